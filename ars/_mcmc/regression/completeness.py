"""Refuse a prior whose integral depends on one of its unknowns.

``-t*x^2/2`` serves as a normal while ``t`` is a number. Once it is unknown, the missing
``log(t)/2`` changes the answer, and nothing in a run would show it.
"""

from __future__ import annotations

import logging
import math
from functools import partial
from typing import Any

import numpy as np

from ars._base.arguments import Floats
from ars._base.errors import ARSError, ImproperDensityError
from ars._mcmc.regression.concavity import arguments_of, distinct_rows
from ars._mcmc.regression.parameters import Parameter
from ars._mcmc.regression.posterior import Posterior
from ars._mcmc.regression.terms import Terms
from ars._samplers.adaptive.sampler import AdaptiveRejectionSampler

_MOST_ROWS = 12  # coefficients with different arguments or bounds that are checked
_TOLERANCE = 1e-3  # of the log of an integral
_PROBES = -1e3, -3.0, -0.1, 1e-3, 0.5, 2.0, 1e3


def check_complete(posterior: Posterior) -> None:
    for terms in posterior.priors:
        rows = distinct_rows(terms, *posterior.bounds) if terms.slots else []
        for parameter in posterior.parameters:
            if parameter.place in terms.slots.values():
                for row in rows[:: 1 + (len(rows) - 1) // _MOST_ROWS]:
                    with np.errstate(all="ignore"):
                        _check_row(posterior, terms, row, parameter)


def _states_around(origin: Floats, parameter: Parameter, go_far: bool) -> Floats:
    """Return states in which the parameter has its start value, and some on either side."""
    start, values = origin[parameter.place], parameter.candidates()
    below, above = values[values < start][::-1], values[values > start]
    some = slice(1, 6, 4) if go_far else slice(1, 2)
    chosen = [start, *below[some], *above[some]] if len(values) > 5 else values
    states = np.tile(origin, (len(chosen), 1))
    states[:, parameter.place] = chosen
    return states


def _check_row(posterior: Posterior, terms: Terms, row: int, parameter: Parameter) -> None:
    lower, upper = domain = tuple(posterior.bounds[:, row].tolist())
    # Bounds may cut off mass only at a far value. Without them, such a value may put mass beyond
    # the range of floats, as 0.001 degrees of freedom do.
    states = _states_around(posterior.origin, parameter, go_far=math.isfinite(upper - lower))
    versions = [terms.given_state(state) for state in states]
    points = [x for x in _PROBES if lower < x < upper] or [lower / 2 + upper / 2]
    table = np.array([[_term(each, row, x) for x in points] for each in versions])
    if (table == table[0]).all():  # This coefficient's prior does not use the unknown.
        return
    found = {}
    for state, version, values in zip(states, versions, table, strict=True):
        if not np.isnan(values).all():
            found[float(state[parameter.place])] = _log_integral(version, row, domain)
    found = {value: log for value, log in found.items() if not math.isnan(log)}
    subject, label = f"The prior of {posterior.label(row)}", parameter.label
    if len(found) < 2:
        logging.getLogger("ars").warning(
            "%s could not be integrated. Check that it holds every term that depends on %s.",
            *(subject, label),
        )
        return
    least, most = min(found, key=found.__getitem__), max(found, key=found.__getitem__)
    if found[most] == math.inf:
        raise ValueError(
            f"{subject} depends on {label}, but has no finite integral at {label}={most:.4g}. Give"
            f" {label} a domain in which it has one. For a flat prior, put None in a list."
        )
    if found[most] - found[least] > 3 * _TOLERANCE:
        within = "" if domain == (-math.inf, math.inf) else f" over {domain}"
        raise ValueError(
            f"{subject} is not complete in {label}: the log of its integral{within} is"
            f" {found[least]:.4g} at {label}={least:.4g} but {found[most]:.4g} at"
            f" {label}={most:.4g}. Add the terms that depend on {label} alone. A normal with the"
            " precision t is 'log(t)/2 - t*x^2/2', and one with the SD s is"
            " '-log(s) - (x/s)^2/2'."
        )


def _term(terms: Terms, row: int, x: float) -> float:
    return float(terms.at(np.full(terms.count, x))[row])


def _log_integral(terms: Terms, row: int, domain: Any) -> float:
    """Return that of one term; inf if it is improper, and NaN if it cannot be found."""
    target: Any = partial(_term, terms, row)
    args: tuple[float, ...] = ()
    if terms.program is not None and not terms.program.layout.data:
        target, args = terms.given, arguments_of(terms, row)[: terms.n_given]
    result = math.nan
    for method in "log-concave", "auto":  # The first is far quicker where it serves.
        try:
            sampler = AdaptiveRejectionSampler(target, domain=domain, args=args, method=method)
            return float(np.mean(sampler.log_normalizer(_TOLERANCE)))
        except ImproperDensityError:
            result = math.inf
        except (ARSError, ValueError):
            result = math.nan
    return result
