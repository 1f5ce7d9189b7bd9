"""Where to look for the mass of a function of which nothing is known.

The first points are round numbers of every magnitude, since modes are often put at them, and
points that close in on each finite end. They go outwards to `_ALWAYS`, and further only while the
mass goes on: far beyond it, terms that cancel leave values that mean nothing.
"""

from __future__ import annotations

import functools
import logging
import math
import time

import numpy as np

from ars._base.arguments import Floats
from ars._base.rounding import GOLDEN, HUGE
from ars._samplers.adaptive.cells.cell import Cells, log_sum
from ars._samplers.adaptive.cells.limits import FAR, NEAR, runs
from ars._samplers.adaptive.cells.reader import Reader

LAST_WHOLE = 2.0**53 - 1  # beyond this, floats miss whole numbers
LOG_ENDED = math.log(2.0**-34)  # a share of the mass, for each log(distance), at which a tail ends

_ALWAYS = 12  # the power of ten to which the scan goes, whatever it has found
_FINE_POWERS = range(6)  # here the points are at most 1% apart
_EVEN = 2048  # points of an even scan
_EVEN_WHOLE = 4096  # the same for whole numbers, any one of which may be special
_MOST_EVEN = 1 << 16
_FEW_HINTS = 32  # so many get points that close in on them

# The leading digits of the points within a power of ten, times 100.
_FINE = np.r_[100:200:1, 200:500:2, 500:1000:5]
_MEDIUM = np.r_[100:200:5, 200:500:10, 500:1000:25]
_COARSE = np.array([100, 150, 200, 300, 500, 700])

_BATCH = 32  # points between two looks at the clock
_SLOW_BATCH, _SLOWER = 0.02, 50  # in seconds, and as a multiple of the first batches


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


def merged(old: Floats, new: Floats, spacing: Floats | float) -> Floats:
    """Return both sets of points in order, less the new that an old one all but stands for."""
    return np.union1d(old, _apart(old, new, spacing))


def _apart(old: Floats, new: Floats, spacing: Floats | float) -> Floats:
    """Return the new points that are further from any old one than a third of their spacing."""
    padded = np.concatenate([[-np.inf], old, [np.inf]])
    after = np.searchsorted(padded, new)
    room = np.minimum(new - padded[after - 1], padded[after] - new)
    return new[room > spacing / 3]  # type: ignore[no-any-return]


def _evenly(begin: float, end: float, count: int, integer: bool) -> tuple[Floats, float]:
    """Return about ``count`` points that are not round numbers, and their spacing."""
    spacing = (end - begin) / count
    if integer and spacing <= 1:
        return np.arange(math.ceil(begin), end, dtype=float), 1.0
    x = begin + spacing * (np.arange(count) + GOLDEN)
    return np.floor(x) if integer else x, spacing


def first_points(
    first: float, last: float, hints: Floats, integer: bool, is_sparse: bool
) -> Floats:
    """Return the points of the first scan. It ``is_sparse`` if the hints show all of the mass."""
    decimals = _decimals(is_sparse)
    if integer:
        near_zero = np.arange(-64.0, 65.0) if is_sparse else np.arange(-512.0, 513.0)
        decimals = np.union1d(np.floor(decimals), near_zero)
    x = merged(np.unique(hints), decimals, np.gradient(decimals))

    reach = LAST_WHOLE if integer else FAR
    ends = [end for end in (first, last) if abs(end) < reach]
    for origin in [*ends, *(hints.tolist() if len(hints) <= _FEW_HINTS and not is_sparse else ())]:
        if origin != 0:
            closest = 1 if integer else max(min(abs(origin), last - first) * 1e-12, NEAR)
            distances = closest * 2.0 ** np.arange(int(math.log2(abs(origin) / closest) + 1))
            for side in -1, 1:
                x = merged(x, origin + side * distances, distances)
    if len(ends) == 2 and not is_sparse:
        x = merged(x, *_evenly(first, last, _EVEN_WHOLE if integer else _EVEN, integer))
    inner = x[(first < x) & (x < last)]
    if integer:
        return np.union1d(inner, [first, last])
    return inner if len(inner) else np.array([first + (last - first) / 2])


def more_points(first: float, last: float, integer: bool) -> list[Floats]:
    """Return ever closer points, for a function that had no finite value at the first ones."""
    near = _round_numbers(_MEDIUM, range(-300, 280))
    grids = [_both_signs(near), _both_signs(np.geomspace(1e-6, 1e9, 1 << 16))]
    if last - first < FAR:
        grids.insert(0, _evenly(first, last, _MOST_EVEN, integer)[0])
    grids = [np.unique(np.floor(x)) if integer else x for x in grids]
    return [x[(first < x) & (x < last)] for x in grids]


def read_outwards(
    reader: Reader, x: Floats, surely: float, reach: float
) -> tuple[Floats, Floats, bool]:
    """Read sorted points from zero outwards to ``reach``, and further as the mass goes on.

    Return those that were read, their raw values, and whether the function became too slow. However
    slow it is, the scan goes to ``surely``.
    """
    sizes, values = np.abs(x), np.full(len(x), np.nan)
    reach = max(10.0**_ALWAYS, reach, 1e3 * sizes.min())
    is_read = np.zeros(len(x), bool)
    is_wanted = sizes <= reach
    while is_wanted.any():
        indices = np.flatnonzero(is_wanted)
        indices = indices[np.argsort(sizes[indices], kind="stable")]
        count = _read_until_slow(reader, x, values, indices, surely)
        is_read[indices[:count]] = True
        if count < len(indices):
            return x[is_read], values[is_read], True
        reach *= 10 if reach < 1e20 else 1e10
        goes_on = _goes_on(x[is_read], values[is_read])
        is_wanted = ~is_read & (sizes <= reach) & np.where(x < 0, *goes_on)
    return x[is_read], values[is_read], False


def _read_until_slow(
    reader: Reader, x: Floats, values: Floats, indices: Floats, surely: float
) -> int:
    """Fill in values at ``indices`` in turn, and return how many.

    ``3**k / math.factorial(k)`` would take days at 1e12. So once the mass has ended, the scan stops
    where single calls have become far slower than they were.
    """
    done, first_time, slow_batches = 0, None, 0
    while done < len(indices):
        size = len(indices) if reader.takes_arrays and done else _BATCH
        batch = indices[done : done + size]
        started = time.thread_time()
        values[batch] = reader.raw(x[batch])
        taken, done = time.thread_time() - started, done + len(batch)
        first_time = taken if first_time is None else first_time
        slow_batches = slow_batches + 1 if taken > max(_SLOW_BATCH, _SLOWER * first_time) else 0
        if slow_batches >= 2 and done < len(indices) and abs(x[batch[-1]]) > surely:
            top = np.fmax.reduce(values)
            if not np.any(values[batch] > top + 2 * LOG_ENDED):
                logging.getLogger("ars").info(
                    "The scan for mass stops at |x|=%g, where logpdf is slow.", abs(x[batch[-1]])
                )
                break
    return done


def _goes_on(x: Floats, values: Floats) -> tuple[bool, bool]:
    """Whether there may be mass beyond the first point, and beyond the last."""
    logs = np.where(np.abs(values) < HUGE, values, -np.inf)
    whole = log_sum(np.minimum(logs[:-1], logs[1:]) + np.log(np.diff(x)))
    if logs.max() == -np.inf:
        return True, True
    masses = logs + np.log(np.abs(x))  # for each log(distance)
    answers = []
    for outwards in masses[::-1], masses:
        near = outwards[-len(_COARSE) :].max()
        back = outwards[-2 * len(_COARSE) : -len(_COARSE)].max(initial=-np.inf)
        answers.append(bool(near > whole + LOG_ENDED or near > back))
    return answers[0], answers[1]


def turns(logs: Floats) -> Floats:
    """Return the indices of the points from which the values begin to rise, or to fall."""
    levels = np.floor(16 * np.maximum(logs, -HUGE) + GOLDEN)  # so that rounding makes no turns
    steps = np.sign(np.diff(levels))
    moves = np.flatnonzero(steps)
    return moves[np.diff(steps[moves], prepend=0) != 0]  # type: ignore[return-value]


def around_mass(cells: Cells, x: Floats, logs: Floats, integer: bool) -> Floats:
    """Return new points around the mass that has been found, wherever the old ones are sparse.

    They are evenly spread over the bulk and as far again on each side. If the density rises and
    falls often, as a histogram does, they are close enough to meet any feature like those seen.
    """
    masses = cells["upper"]["log_mass"]
    shares = np.exp(masses - masses.max())
    sums = np.cumsum(shares)
    first, last = np.searchsorted(sums, [1e-3 * sums[-1], (1 - 1e-3) * sums[-1]])
    low, high = x[first], x[last + 1]
    count = _EVEN_WHOLE if integer else _EVEN
    grids = [_evenly(2 * low - high, 2 * high - low, count, integer)]

    places = x[turns(np.where(logs > logs[np.argmax(shares)] + LOG_ENDED, logs, -np.inf)) + 1]
    if len(places) > 3:
        span, feature = places[-1] - places[0], np.quantile(np.diff(places), 0.2)
        begin, end = max(places[0] - span, x[0]), min(places[-1] + span, x[-1])
        count = min(2.5 * (end - begin) / feature, 512 * len(places), _MOST_EVEN)
        grids.append(_evenly(begin, end, math.ceil(count), integer))

    # Other modes are likely to be of the same magnitude as those found.
    power = math.floor(math.log10(max(abs(low), abs(high), NEAR)))
    if not -1 <= power <= _FINE_POWERS[-1] and not integer:
        decimals = _round_numbers(_FINE, range(power - 1, power + 2))
        grids.append((math.copysign(1, low + high) * decimals, np.gradient(decimals)))

    new = np.empty(0)
    for grid, spacing in grids:
        new = np.union1d(new, _apart(np.union1d(x, new), grid, spacing))
    return new[(x[0] < new) & (new < x[-1])]


def noise_level(x: Floats, logs: Floats) -> float:
    """Return the value below which the density may be noise, or -inf if there is none.

    That is 2**-24 of the mean height of all that lies above it. The highest value would not do as
    the measure, since beside a pole it is as large as one likes.
    """
    order = np.argsort(-logs)[: np.count_nonzero(logs > -np.inf)]
    if len(x) < 2 or not len(order):
        return -math.inf
    widths, heights = np.gradient(x)[order], logs[order]
    means = np.logaddexp.accumulate(heights + np.log(widths)) - np.log(np.cumsum(widths))
    levels = means + math.log(2.0**-24)
    return float(levels[np.argmax(np.append(heights[1:], -np.inf) < levels)])


def erratic_ends(x: Floats, logs: Floats) -> list[float]:
    """Return the highest value at each far end of the scan where the values jump up and down."""
    stretch = 6 * len(_COARSE)
    ends = [logs[:stretch]] if x[0] <= -(10.0**_ALWAYS) else []
    ends += [logs[-stretch:]] if x[-1] >= 10.0**_ALWAYS else []
    return [float(end.max()) for end in ends if len(turns(end)) > stretch / 4]


def is_cut_off(logs: Floats, level: float) -> Floats:
    """Whether each point is parted from every value above ``level`` by a long stretch below it."""
    is_near = np.zeros(len(logs), bool)
    for begin, end in runs(logs > level):
        is_near[max(begin - 8, 0) : end + 8] = True
    return ~is_near  # type: ignore[return-value]
