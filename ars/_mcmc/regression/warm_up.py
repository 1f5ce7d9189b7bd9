"""Find the mass of a posterior, and lines along which to sweep it, by short rounds of sweeps.

Each round measures the curvature of every term over the range that it visited, and the next
follows the lines which that curvature suggests. On a smooth posterior this converges much as
Newton's method does, but it needs no derivative and is not upset by kinks, walls or bounds.
The stream is fixed, so the outcome depends on the model alone.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ars._base.arguments import Floats
from ars._base.errors import NotLogConcaveError
from ars._mcmc.regression.basis import as_columns, make_lines, whitening
from ars._mcmc.regression.columns import Lines
from ars._mcmc.regression.posterior import Posterior, find_start
from ars._mcmc.regression.proper import check_proper
from ars._mcmc.regression.terms import Terms
from ars._mcmc.regression.walk import NOT_CONCAVE, walk

_ROUNDS, _SHORT, _LAST = 40, 4, (8, 24)  # the most short rounds, and the sweeps of each round
_DEEP, _TEMPERED = 2.0**36, 2.0**20  # a log-density below the first is shrunk to the second
_FLOOR = 1e-3
_PROBES = np.array([-8.0, -4, -1, 0, 1, 4, 8])  # in half-widths of a term's range

_Range = tuple[Terms, Floats, Floats]


class Plan(NamedTuple):
    starts: Floats  # some points from the bulk of the posterior
    lines: Lines
    is_learnt: bool  # so that directions='learn' is no remedy


def checked_start(posterior: Posterior, hint: Floats | None) -> Floats:
    """Return where to start, unless the posterior is improper or has a dent there.

    With a lost minus sign a term is convex at the start, yet straight where the chain ends up.
    """
    with np.errstate(all="ignore"):
        beta = find_start(posterior, hint)
        for terms, x in posterior.parts(beta):
            _check_concave(posterior, terms, x, np.full(len(x), 0.25))
        check_proper(posterior, beta)
    return beta


def warm_up(posterior: Posterior, directions: str | Floats, hint: Floats | None) -> Plan:
    beta, rng = checked_start(posterior, hint), np.random.default_rng(0)
    with np.errstate(all="ignore"):
        learn = isinstance(directions, str) and directions == "learn"
        design = as_columns(posterior.design)
        curvatures = [np.ones(count) for count in posterior.design.shape]
        lines = make_lines(posterior, design, None, curvatures)
        height, last, calm, falling = posterior.height(beta), list(_LAST), 0, True
        for number in range(_ROUNDS + len(_LAST)):
            path = np.empty((last.pop(0) if calm >= 2 or number >= _ROUNDS else _SHORT, len(beta)))
            power = _TEMPERED / -height if falling and -np.inf < height < -_DEEP else 1.0
            walk(posterior, lines, beta, path, rng, power=power)
            ranges = _ranges(posterior, path)
            curvatures = _curvatures(posterior, ranges, path.mean(axis=0))
            basis = whitening(posterior, curvatures, weigh=not learn)
            if not last:
                break
            lines = make_lines(posterior, design, basis, curvatures)
            before, height = height, posterior.height(beta)
            falling = height > before / 2
            # In the bulk, the log-density has a standard deviation of at most the root of d.
            calm = calm + 1 if calm >= 2 or height - before < 2 * np.sqrt(len(beta)) else 0
        for seen in ranges:
            _check_concave(posterior, *seen)
        is_learnt = learn or basis is not None
        if not isinstance(directions, str):
            basis, is_learnt = directions, False
        elif directions == "axes":
            basis, is_learnt = None, False
        lines = make_lines(posterior, design, basis, curvatures)
    return Plan(path[::-3].copy(), lines, is_learnt)


def _ranges(posterior: Posterior, path: Floats) -> list[_Range]:
    """Return the likelihood and any prior, with the middle and half-width of each term's range."""
    ends = [(terms, x.copy(), x.copy()) for terms, x in posterior.parts(path[0])]
    for beta in path[1:]:
        for (_, low, high), (_, x) in zip(ends, posterior.parts(beta), strict=True):
            np.minimum(low, x, out=low)
            np.maximum(high, x, out=high)
    return [(terms, low / 2 + high / 2, high / 2 - low / 2) for terms, low, high in ends]


def _curvatures(posterior: Posterior, ranges: list[_Range], mean: Floats) -> list[Floats]:
    """Return minus the second derivative of each term, averaged over its range."""
    found = [np.zeros(count) for count in posterior.design.shape]
    for curvature, (terms, middle, half) in zip(found, ranges, strict=False):
        bend = 2 * terms.at(middle) - terms.at(middle - half) - terms.at(middle + half)
        # Terms that are straight between walls or kinks get a little, in view of their range.
        curvature[:] = (np.fmax(bend, 0.0) + _FLOOR / max(len(half), 1)) / half**2
        curvature[~np.isfinite(curvature)] = 0.0
    # Pressed against a bound, a coefficient is about exponential: its mean distance is its SD.
    found[1] += ((posterior.bounds - mean) ** -2.0).sum(axis=0)
    return found


def _reach(posterior: Posterior, terms: Terms) -> tuple[Floats, Floats]:
    """Return the least and the greatest x that the bounds allow each term."""
    ends = posterior.bounds.clip(-1e150, 1e150)
    if terms is posterior.prior:
        return ends[0], ends[1]
    rising = (abs(posterior.design) + posterior.design) / 2
    falling = posterior.design - rising
    least, greatest = (rising @ a + falling @ b + posterior.offset for a, b in (ends, ends[::-1]))
    return least, greatest


def _check_concave(posterior: Posterior, terms: Terms, middle: Floats, half: Floats) -> None:
    """Refuse a term with a clear dent. The sum may hide it here, and have a mode elsewhere."""
    points = middle + _PROBES[:, None] * half
    values = np.array([terms.at(row) for row in points])
    if np.isfinite(posterior.bounds).any():
        least, greatest = _reach(posterior, terms)
        values[(points < least) | (points > greatest)] = np.nan
    for first in range(len(_PROBES) - 2):
        steps, three = _PROBES[first : first + 3], values[first : first + 3]
        chords = three[0] + (three[2] - three[0]) * (steps[1] - steps[0]) / (steps[2] - steps[0])
        # The last allowance is for the log of a probability that has been clipped or rounded.
        noise = 1e-4 + 1e-9 * abs(three).max(axis=0) + np.exp(-three.min(axis=0) - 24)
        dents = chords - three[1] - noise
        if not (dents > 0).any():
            continue
        at = int(np.nanargmax(dents))
        (a, x, b), (fa, value, fb) = points[first : first + 3, at].tolist(), three[:, at].tolist()
        raise NotLogConcaveError(
            f"{terms.name} is not concave for {terms.noun[:-1]} {at}: at x={x:.6g} it is"
            f" {value:.6g}, below the chord from x={a:.6g} to x={b:.6g} ({chords[at]:.6g})."
            f" {NOT_CONCAVE}",
            points=[a, x, b],
            values=[fa, value, fb],
        )
