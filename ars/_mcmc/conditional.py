"""One update of one variable in a sweep, by the name of its method."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ars._core.state import SLICE
from ars._samplers.single import draw_from
from ars._targets.overflow.cuts import CutWarning
from ars._targets.target import Target


def update(
    method: str,
    logpdf: Callable[[float], Any],
    slope: Callable[[float], Any] | None,
    place: float,
    scale: float,
    domain: Any,
    rng: np.random.Generator,
    cuts: CutWarning | None = None,
) -> float:
    """Return the next value of a variable that stands at ``place``.

    ``method`` is one of `ars.draw`'s, "integer" or "slice". A refusal is raised as a `Fault`, for
    the caller to explain in its own names. ``cuts`` words the warning of a wall that may cut mass.
    """
    if method == "slice":
        target = Target(logpdf, None, domain, ())
        target.method = SLICE
    elif method == "integer":
        target = Target(logpdf, None, domain, (), "log-concave", True)
    else:
        target = Target(logpdf, slope, domain, (), method)
        # Near a pole, a spread that is usual in x would be a huge step in the transformed variable.
        if method == "log-scale" and place != 0:
            scale = min(scale, 3 * abs(place))
        elif method == "unconstrained":
            scale = min(scale, 3 * (place - domain[0]), 3 * (domain[1] - place))
    target.cuts = cuts
    return draw_from(target, place, scale, rng)
