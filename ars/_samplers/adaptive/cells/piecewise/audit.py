"""Check a cover's lines at fresh points, and mend them where a value lies outside.

A request for n draws is backed by 2 * sqrt(n) such points. So a fault that they miss is likely to
hold under 1 / sqrt(n) of the mass, which is about the least that n draws can show.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ars._base.arguments import Floats
from ars._base.rounding import CANCELLATION, GOLDEN, HUGE, NEGLIGIBLE, RELATIVE
from ars._samplers.adaptive.cells import refusals
from ars._samplers.adaptive.cells.cell import Mask, cells_at, heights
from ars._samplers.adaptive.cells.piecewise import noise
from ars._samplers.adaptive.cells.piecewise.checked import DEAD, CheckedCover
from ars._targets.target import Target

FIRST_AUDIT = 256
MOST_MENDS = 12  # in a row
_PATIENCE = 4  # after so many, single cells are not the trouble, and all margins grow


def is_outside(value: Any, lower: Any, upper: Any) -> Any:
    """Whether a value lies outside its lines by more than rounding. NaN counts as -inf."""
    value = np.fmax(value, -np.inf)
    return (value - _allowance(value) > upper) | (lower - _allowance(lower) > value)


def _allowance(value: Any) -> Any:
    return CANCELLATION + RELATIVE * np.minimum(np.abs(value), HUGE)


@np.errstate(all="ignore")
def audited_for(cover: CheckedCover, target: Target, draws: float) -> tuple[CheckedCover, bool]:
    """Return a cover that is audited enough for so many draws, and whether its lines held."""
    wanted = int(2 * math.sqrt(draws))
    if wanted <= cover.audited:
        return cover, True
    twin = cover.copy_for(target)
    return twin, audit(twin, max(wanted - cover.audited, cover.audited // 2))


@np.errstate(all="ignore")
def mended(
    cover: CheckedCover, target: Target, x: float, value: float, attempt: int
) -> CheckedCover:
    """Return a cover that holds a value which lay outside ``cover``, in a request's ``attempt``."""
    if attempt >= MOST_MENDS:
        raise refusals.too_rough(x)
    twin = cover.copy_for(target)
    _mend(twin, np.array([x]), np.array([value]), attempt)
    audit(twin, FIRST_AUDIT)
    return twin


@np.errstate(all="ignore")
def audit(cover: CheckedCover, count: int) -> bool:
    """Check ``count`` points and mend the cover in place, until a check passes.

    Return whether the first one did.
    """
    for attempt in range(MOST_MENDS):
        x = _fresh_points(cover, count)
        values = cover.reader.read(x)
        cover.audited += count
        noise.check_negatives(cover.reader, cover.x, cover.logs())
        is_wrong = _shows_cover_wrong(cover, x, values)
        if not is_wrong.any():
            return attempt == 0
        if _mend(cover, x[is_wrong], values[is_wrong], attempt) < NEGLIGIBLE:
            return False
    raise refusals.too_rough(float(x[is_wrong][0]))


def _fresh_points(cover: CheckedCover, count: int) -> Floats:
    """Return points of which most follow the mass, and the rest are evenly spread around it."""
    shares = (cover.audited + np.arange(1, count + 1)) * GOLDEN % 1
    low, high = cover.quantiles(np.array([1e-3, 1 - 1e-3]))
    even = count // 4
    x = np.append(cover.quantiles(shares[even:]), low + (high - low) * (3 * shares[:even] - 1))
    if cover.integer:
        x = np.floor(x)
    return np.setdiff1d(x[(cover.x[0] < x) & (x < cover.x[-1])], cover.x)


def _shows_cover_wrong(cover: CheckedCover, x: Floats, values: Floats) -> Mask:
    around = cells_at(cover.cells, x)
    upper, lower = heights(around["upper"], x), heights(around["lower"], x)
    is_alive = np.fmax(values, lower) > cover.logs().max() - DEAD
    return is_alive & is_outside(values, lower, upper)


def _mend(cover: CheckedCover, x: Floats, values: Floats, attempt: int) -> float:
    if attempt >= _PATIENCE:
        cover.caution *= 1.5
    return cover.take_in(x, values)
