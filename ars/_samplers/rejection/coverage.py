"""Check that a proposal is what it claims to be, and that it covers the declared support."""

from __future__ import annotations

import math
import re
import warnings
from typing import Any

import numpy as np

from ars._base.arguments import Floats
from ars._base.errors import BoundError
from ars._formula.formula import warn_if_density
from ars._samplers.rejection.candidates import Problem, bound_error
from ars._samplers.rejection.proposer import private_generator, reach
from ars._targets.results import show
from ars._targets.source import is_formula

_DRAWS = 8192
_GROUPS = 8
_MISMATCH = 0.45  # eight standard errors of the difference between two groups
_FADED = -70.0
_NAME_OF_DENSITY = re.compile(r"(?!.*(log|ln))(.*_)?(pdf|density)")


def check_proposal(problem: Problem) -> None:
    """Refuse what no bound can repair. The target is evaluated only where the proposal is zero."""
    law = problem.law
    if problem.declares_support:
        _check_ends(problem, np.max(law.lower), np.min(law.upper))
    if law.dimension > 1 or law.level is not None:
        return
    if not (law.home_made or problem.declares_support):
        return
    points, values = law.draw(_DRAWS, private_generator())
    if law.home_made:
        _check_agreement(points.ravel(), np.ravel(values))
    if problem.declares_support:
        lower, upper = reach(law, points)
        _check_ends(problem, lower[0], upper[0])
        _check_gaps(problem, np.sort(points.ravel()))


def warn_of_density(problem: Problem, logpdf: Any, args: tuple[Any, ...]) -> None:
    """Warn of a density in place of its log. Values alone cannot show it; names or text help."""
    name = str(getattr(logpdf, "__name__", ""))
    if is_formula(logpdf) and not problem.law.shape:
        lower = max(problem.lower, float(problem.law.lower))
        upper = min(problem.upper, float(problem.law.upper))
        warn_if_density(logpdf, args, lower, upper)
    elif _NAME_OF_DENSITY.fullmatch(name.lower()):
        values = problem.log_target(problem.law.draw(256, private_generator())[0])
        values = values[values > -math.inf]
        if len(values) and 0 <= values.min() < values.max():
            message = (
                f"logpdf is called {name} and is nowhere negative, but it is taken as the log of"
                f" a density. If it is the density itself, pass ars.from_pdf({name})."
            )
            warnings.warn(message, stacklevel=3)


def _remedy(problem: Problem) -> str:
    way = "a domain that the proposal covers" if problem.law.dimension == 1 else "its logpdf method"
    return f"Use a proposal that covers it. To truncate the target, pass {way}."


def _check_agreement(points: Floats, values: Floats) -> None:
    """Catch a gross mismatch between sample and logpdf, such as a variance taken for an SD.

    The gap between neighbouring draws, times the density, has the same law everywhere.
    """
    order = np.argsort(points)
    logs = np.log(np.diff(points[order])) + (values[order][1:] + values[order][:-1]) / 2
    if not np.isfinite(logs).all():
        return  # Tied draws have no gaps to judge.
    levels = np.array([part.mean() for part in np.array_split(logs, _GROUPS)])
    if np.ptp(levels) > _MISMATCH:
        middles = [np.median(part) for part in np.array_split(points[order], _GROUPS)]
        raise BoundError(
            "the proposal's sample and logpdf describe different distributions: relative to"
            f" logpdf, draws are {np.exp(np.ptp(levels)):.2g} times as dense near"
            f" x={middles[levels.argmin()]:.3g} as near x={middles[levels.argmax()]:.3g}. Check"
            " that both use the same parameters, and that logpdf returns a logarithm."
        )


def _check_ends(problem: Problem, lower: float, upper: float) -> None:
    # SciPy computes an end as loc + scale, so (0.1, 0.2) ends at 0.30000000000000004.
    slack = 4 * max((math.ulp(end) for end in (lower, upper) if math.isfinite(end)), default=0)
    if problem.lower < lower - slack or upper + slack < problem.upper:
        end = lower if problem.lower < lower - slack else upper
        raise bound_error(
            f"the proposal covers ({lower:.9g}, {upper:.9g}) and misses part of the target's"
            f" support ({problem.lower:.9g}, {problem.upper:.9g}). {_remedy(problem)}",
            end,
            math.nan,
            math.inf,
        )


def _check_gaps(problem: Problem, draws: Floats) -> None:
    """Look for places where the proposal's density drops to zero and the target's does not."""
    law = problem.law
    width = draws[-1] - draws[0]
    steps = width * np.geomspace(1e-6, 1e3, 400)
    grid = np.concatenate(
        [draws[0] - steps[::-1], np.linspace(draws[0], draws[-1], 2000), draws[-1] + steps]
    )
    grid = grid[(problem.lower < grid) & (grid < problem.upper)]
    values = law.logpdf.probe(grid.reshape(-1, *law.shape))
    zero = ~(values > -math.inf)
    if not zero.any():
        return
    points = grid.reshape(-1, *law.shape)
    target = np.full(len(grid), -math.inf)
    target[zero] = np.fmax(problem.target.probe(points[zero]), -math.inf)
    for side in grid < draws[0], grid > draws[-1]:
        if np.any(values[side & ~zero] < _FADED):
            # This zero may be an underflow, which does no harm where the target has faded too.
            body = problem.log_target(draws[:: len(draws) // 64].reshape(-1, *law.shape))
            target[side & (target < np.fmax.reduce(body) + _FADED)] = -math.inf
    if np.any(target > -math.inf):
        point, value = points[target.argmax()], target.max()
        raise bound_error(
            f"the proposal misses part of the target's support: at x={show(point)} its density is"
            f" zero and logpdf is {value:.6g}. {_remedy(problem)}",
            point,
            value,
            math.inf,
        )
