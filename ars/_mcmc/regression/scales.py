"""Refuse a prior on a scale of effects under which the posterior cannot be proper.

A chain would not show it: it looks well for thousands of sweeps (Hobert and Casella 1996). As a
scale goes to zero, the likelihood tends to that of the model without those effects. So the prior
must have a finite integral there. As it grows, the likelihood falls at most as the scale to the
power of minus the number of levels, less one for each coefficient with a flat prior that the
effects can take up.
"""

from __future__ import annotations

import math

import numpy as np

from ars._base.errors import ImproperDensityError
from ars._mcmc.regression.nesting import Nesting
from ars._mcmc.regression.parameters import Parameter
from ars._mcmc.regression.posterior import Posterior

_REMEDY = "Give it a proper prior, such as a half-normal: ars.Unknown(stats.halfnorm(scale=...))."


def check_scales(posterior: Posterior, nestings: list[Nesting]) -> None:
    """``nestings`` are those whose parents are coefficients."""
    is_flat = np.isinf(posterior.bounds[0]) & np.isinf(posterior.bounds[1])
    for terms in posterior.priors:
        is_flat[slice(None) if terms.members is None else terms.members] = False
    for parameter in posterior.parameters:
        scaled = posterior.scaled_by(parameter)
        if not scaled or parameter.is_integer:
            continue
        if parameter.lower == 0 and _power(parameter, 1e-60) <= -1 + 1e-9:
            raise _improper(
                parameter,
                "its prior has infinite mass near zero, and no data can mend that",
                "left",
            )
        if parameter.upper < math.inf:
            continue
        has_rows = np.diff(posterior.joint.indptr) > 0
        levels = sum(int(has_rows[grouping.places(column)].sum()) for grouping, column in scaled)
        taken_up = {
            parent
            for nesting in nestings
            for grouping, column in scaled
            if posterior.groupings[nesting.block] is grouping and nesting.column == column
            for parent in nesting.parents[is_flat[nesting.parents]]
        }
        if _power(parameter, 1e60) - (levels - len(taken_up)) >= -1 - 1e-9:
            raise _improper(
                parameter,
                f"its prior does not fall fast enough for only {levels} levels with data",
                "right",
            )


def _power(parameter: Parameter, place: float) -> float:
    """Return the power of the scale to which its prior is proportional there, or NaN."""
    low, high = (parameter.prior.at(np.array([value]))[0] for value in (place, 1e10 * place))
    return float(high - low) / math.log(1e10) if math.isfinite(high - low) else math.nan


def _improper(parameter: Parameter, reason: str, side: str) -> ImproperDensityError:
    error = ImproperDensityError(
        f"The posterior of {parameter.label} has no finite integral: {reason}. {_REMEDY}"
    )
    error.side = side
    return error
