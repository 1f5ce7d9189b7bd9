"""Where to look for the mass of a function of which nothing is known.

The first points are round numbers of every magnitude, since modes are often put at them, and
points that close in on each finite end. Later ones are spread evenly around the mass that is found.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from ars._base.arguments import Floats
from ars._base.rounding import GOLDEN, HUGE
from ars._samplers.adaptive.cells.cell import Cells, Indices
from ars._samplers.adaptive.cells.limits import FAR, NEAR

LAST_WHOLE = 2.0**53 - 1  # beyond this, floats miss whole numbers
LOG_ENDED = math.log(2.0**-34)  # a share of the mass, for each log(distance), at which a tail ends

ALWAYS = 12  # the power of ten to which the scan goes, whatever it has found
_FINE_POWERS = range(6)  # here the points are at most 1% apart
_EVEN = 2048  # points of an even scan
_EVEN_WHOLE = 4096  # the same for whole numbers, any one of which may be special
_MOST_EVEN = 1 << 20
_SEARCH = 1 << 16  # points of a search for any finite value
_FEW_HINTS = 32  # so many get points that close in on them

# The leading digits of the points within a power of ten, times 100.
_FINE = np.r_[100:200:1, 200:500:2, 500:1000:5]
_MEDIUM = np.r_[100:200:5, 200:500:10, 500:1000:25]
_COARSE = np.array([100, 150, 200, 300, 500, 700])

PER_DECADE = len(_COARSE)  # the points of the first scan in each far power of ten


def _round_numbers(digits: Floats, powers: range) -> Floats:
    """Return the floats that these decimals are read as: a quotient rounds correctly."""
    decades = [digits * 10.0 ** (p - 2) if p >= 2 else digits / 10.0 ** (2 - p) for p in powers]
    return np.concatenate(decades)


def _both_signs(magnitudes: Floats) -> Floats:
    return np.concatenate([-magnitudes[::-1], [0.0], magnitudes])


@functools.cache
def _decimals(is_sparse: bool) -> Floats:
    stretches = [
        (np.array([100]), range(-30, -12)),
        (_COARSE, range(-12, -4)),
        (_COARSE if is_sparse else _MEDIUM, range(-4, 0)),
        (_COARSE if is_sparse else _FINE, _FINE_POWERS),
        (_COARSE if is_sparse else _MEDIUM, range(6, 9)),
        (_COARSE, range(9, 280)),
    ]
    return _both_signs(np.concatenate([_round_numbers(*stretch) for stretch in stretches]))


def _merged(old: Floats, new: Floats, spacing: Floats | float) -> Floats:
    """Return both sets of points in order, less the new that an old one all but stands for."""
    return np.union1d(old, _apart(old, new, spacing))


def _apart(old: Floats, new: Floats, spacing: Floats | float) -> Floats:
    """Return the new points that are further from any old one than a third of their spacing."""
    padded = np.concatenate([[-np.inf], old, [np.inf]])
    after = np.searchsorted(padded, new)
    room = np.minimum(new - padded[after - 1], padded[after] - new)
    return new[room > spacing / 3]  # type: ignore[no-any-return]


def jitter(count: int) -> Floats:
    """Return irregular shares of a step, under 0.3, by which to move evenly spread points.

    At equal steps, a fast wave can pass for a slow one.
    """
    return 0.3 * (np.arange(1, count + 1) ** 2 * GOLDEN % 1)


def _evenly(begin: float, end: float, count: int, integer: bool) -> tuple[Floats, float]:
    """Return about ``count`` points that are not round numbers, and their spacing."""
    spacing = (end - begin) / count
    if integer and spacing <= 1:
        return np.arange(math.ceil(begin), end, dtype=float), 1.0
    x = begin + spacing * (np.arange(count) + 0.5 + jitter(count))
    return np.floor(x) if integer else x, spacing


def first_points(
    first: float, last: float, hints: Floats, integer: bool, is_sparse: bool
) -> Floats:
    """Return the points of the first scan. It ``is_sparse`` if the hints show all of the mass."""
    decimals = _decimals(is_sparse)
    if integer:
        near_zero = np.arange(-64.0, 65.0) if is_sparse else np.arange(-512.0, 513.0)
        decimals = np.union1d(np.floor(decimals), near_zero)
    x = _merged(np.unique(hints), decimals, np.gradient(decimals))

    reach = LAST_WHOLE if integer else FAR
    ends = [end for end in (first, last) if abs(end) < reach]
    for origin in [*ends, *(hints.tolist() if len(hints) <= _FEW_HINTS and not is_sparse else ())]:
        if origin != 0:
            closest = 1 if integer else max(min(abs(origin), last - first) * 1e-12, NEAR)
            distances = closest * 2.0 ** np.arange(int(math.log2(abs(origin) / closest) + 1))
            for side in -1, 1:
                x = _merged(x, origin + side * distances, distances)
    if len(ends) == 2 and not is_sparse:
        x = _merged(x, *_evenly(first, last, _EVEN_WHOLE if integer else _EVEN, integer))
    inner = x[(first < x) & (x < last)]
    if integer:
        return np.union1d(inner, [first, last])
    return inner if len(inner) else np.array([first + (last - first) / 2])


def more_points(first: float, last: float, integer: bool) -> list[Floats]:
    """Return ever closer points, for a function that had no finite value at the first ones."""
    near = _round_numbers(_MEDIUM, range(-300, 280))
    grids = [_both_signs(near), _both_signs(np.geomspace(1e-6, 1e9, _SEARCH))]
    if last - first < FAR:
        grids.insert(0, _evenly(first, last, _SEARCH, integer)[0])
    grids = [np.unique(np.floor(x)) if integer else x for x in grids]
    return [x[(first < x) & (x < last)] for x in grids]


def turns(logs: Floats) -> Indices:
    """Return the indices of the points from which the values begin to rise, or to fall."""
    levels = np.floor(16 * np.maximum(logs, -HUGE) + GOLDEN)  # so that rounding makes no turns
    steps = np.sign(np.diff(levels))
    moves = np.flatnonzero(steps)
    return moves[np.diff(steps[moves], prepend=0) != 0]


def around_mass(cells: Cells, x: Floats, logs: Floats, integer: bool, fineness: int) -> Floats:
    """Return new points around the mass that has been found, wherever the old ones are sparse.

    They are evenly spread over the bulk and as far again on each side. If the density rises and
    falls often, as a histogram does, they are close enough to meet any feature like those seen.
    ``fineness`` multiplies their number.
    """
    masses = cells["upper"]["log_mass"]
    shares = np.exp(masses - masses.max())
    sums = np.cumsum(shares)
    first, last = np.searchsorted(sums, [1e-3 * sums[-1], (1 - 1e-3) * sums[-1]])
    low, high = x[first], x[last + 1]
    count = min(fineness * (_EVEN_WHOLE if integer else _EVEN), _MOST_EVEN)
    grids: list[tuple[Floats, Floats | float]] = [
        _evenly(2 * low - high, 2 * high - low, count, integer)
    ]

    places = x[turns(np.where(logs > logs[np.argmax(shares)] + LOG_ENDED, logs, -np.inf)) + 1]
    if len(places) > 3:
        span, feature = places[-1] - places[0], np.quantile(np.diff(places), 0.2)
        begin, end = max(places[0] - span, x[0]), min(places[-1] + span, x[-1])
        wanted = min(2.5 * (end - begin) / feature, 512 * len(places), _SEARCH)
        count = min(math.ceil(fineness * wanted), _MOST_EVEN)
        grids.append(_evenly(begin, end, count, integer))

    # Other modes are likely to be of the same magnitude as those found.
    power = math.floor(math.log10(max(abs(low), abs(high), NEAR)))
    if not -1 <= power <= _FINE_POWERS[-1] and not integer:
        decimals = _round_numbers(_FINE, range(power - 1, power + 2))
        grids.append((math.copysign(1, low + high) * decimals, np.gradient(decimals)))

    new = np.empty(0)
    for grid, spacing in grids:
        new = np.union1d(new, _apart(np.union1d(x, new), grid, spacing))
    return np.extract((x[0] < new) & (new < x[-1]), new)
