"""Find the edge between a target's mass and a wall, for many rows at once."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ars._base.arguments import Floats
from ars._base.rounding import OUT_OF_REACH
from ars._targets.overflow.written import rounded

ValuesAt = Callable[[Floats, Any], Floats]  # the log-density of some rows, each at its own point

_MOST_STEPS = 100
_PRECISION = 1e-13
_VAST = 1e6  # a gap this much wider than its near end is halved on the log scale


def edges_with_mass(
    values_at: ValuesAt, walls: Floats, draws: Floats, integer: bool
) -> tuple[Any, Floats, Floats]:
    """Bisect from each draw to its wall. Return the rows that may lose mass, and both ends.

    A row may lose as much as its density at the edge, kept up for as far again as that is from the
    draw. It is dropped as soon as that is negligible.
    """
    rows = np.arange(len(walls))
    inner, outer = draws.astype(float), walls.astype(float)
    heights = values_at(inner, rows)
    least = _log_mass(values_at, inner, heights, outer, integer) + math.log(OUT_OF_REACH)
    for _ in range(_MOST_STEPS):
        risks = heights + np.log(np.abs(outer - draws))
        precision = _PRECISION * (np.abs(inner) + np.abs(draws)) + 1e-300
        rows = np.flatnonzero((risks > least) & (np.abs(outer - inner) > 2 * precision))
        if len(rows) == 0:
            break
        x = _next_points(inner[rows], outer[rows], precision[rows], integer)
        values = values_at(x, rows)
        is_inside = values > -np.inf
        inner[rows[is_inside]], heights[rows[is_inside]] = x[is_inside], values[is_inside]
        outer[rows[~is_inside]] = x[~is_inside]
    return np.flatnonzero(risks > least), inner, outer


def _log_mass(
    values_at: ValuesAt, draws: Floats, heights: Floats, walls: Floats, integer: bool
) -> Floats:
    """Return the log of the mass around each draw, roughly, and rather too low than too high."""
    if integer:
        return heights.copy()
    steps, rows = walls - draws, np.arange(len(draws))
    for _ in range(_MOST_STEPS):
        steps[rows] /= 16
        rows = rows[~(values_at(draws[rows] + steps[rows], rows) >= heights[rows] - 2)]
        if len(rows) == 0:
            break
    return heights + np.log(np.abs(steps))


def _next_points(inner: Floats, outer: Floats, precision: Floats, integer: bool) -> Floats:
    """Return a point within each gap. Round numbers come first, since most edges are at one."""
    gaps, near = outer - inner, np.abs(inner) + 1
    middle = inner + gaps / 2
    leap = np.sign(gaps) * np.sqrt(np.abs(gaps)) * np.sqrt(near)
    middle = np.where(np.abs(gaps) > _VAST * near, inner + leap, middle)
    if integer and np.any(np.abs(gaps) > 1):
        return np.where(np.abs(gaps) > 1, np.floor(middle), middle)

    # In rising order of preference: the middle; just beside a round end; a round number within.
    beside = np.sign(gaps) * precision
    x = np.where(outer == rounded(outer, 3), outer - beside, middle)
    x = np.where(inner == rounded(inner, 3), inner + beside, x)
    short = np.where(np.sign(inner) == -np.sign(outer), 0.0, rounded(middle, 3))
    is_within = (np.minimum(inner, outer) < short) & (short < np.maximum(inner, outer))
    return np.where(is_within & (inner != 0) & (outer != 0), short, x)
