"""Noise far below the mass, as a series or a quadrature leaves it. It counts as zero.

Two things show it: negative densities, and values that jump up and down at a far end of the scan.
"""

from __future__ import annotations

import math

import numpy as np

from ars._base.arguments import Floats
from ars._samplers.adaptive.cells import refusals
from ars._samplers.adaptive.cells.cell import Mask
from ars._samplers.adaptive.cells.limits import LOG_LOSS, runs
from ars._samplers.adaptive.cells.piecewise.chords import count_nearby
from ars._samplers.adaptive.cells.piecewise.grids import ALWAYS, PER_DECADE, turns
from ars._samplers.adaptive.cells.piecewise.reader import Reader

_HEADROOM = 2.0  # from the largest noise that was seen up to the floor, on the log scale
_FLICKER = 5.0  # by so much the noise may pass its limit, where it is apart from the mass
_LONG = 8  # points in a long stretch


def set_floor(reader: Reader, x: Floats, logs: Floats) -> None:
    """Have the reader count noise as zero, if the first scan shows any."""
    reading, negatives = reader.reading, reader.negatives
    sizes = [*_erratic_ends(x, logs), *negatives.values()]
    if not sizes:
        return
    reading.noise_limit = limit = _noise_limit(x, logs)
    is_mass = logs > limit
    if min(sizes) < limit:
        is_mass &= ~_is_flicker(x, logs, negatives, limit)
        reading.body = first, last = _body(x, logs, is_mass)
        near = [size for place, size in negatives.items() if first <= place <= last]
        reading.floor = _floor(near or sizes, limit)
        reading.far_floor = _floor(sizes, limit)
        flickers = logs[(logs > limit) & ~is_mass & ((x < first) | (x > last))]
        if len(flickers):
            reading.far_floor = float(flickers.max()) + _HEADROOM
    # Where the mass has long ended, a series that is cut short can give anything.
    if is_mass.any():
        for place in x[count_nearby(is_mass, _LONG) == 0].tolist():
            negatives.pop(place, None)
    check_negatives(reader, x, logs)


def check_negatives(reader: Reader, x: Floats, logs: Floats) -> None:
    """Raise if the reader has met a negative density that is too large for noise."""
    if not reader.negatives:
        return
    limit = reader.reading.noise_limit
    if limit == -math.inf:
        limit = _noise_limit(x, logs)
    too_large = [place for place, size in reader.negatives.items() if size > limit]
    if too_large:
        peak = x[np.argmax(logs)]
        nearest = min(too_large, key=lambda place: abs(place - peak))
        raise refusals.negative(nearest, reader.negatives[nearest])


def _floor(sizes: list[float], limit: float) -> float:
    largest = max((size for size in sizes if size < limit), default=limit)
    return min(largest + _HEADROOM, limit)


def _body(x: Floats, logs: Floats, is_mass: Mask) -> tuple[float, float]:
    """Return the range of the mass, widened to a little past the next zeros."""
    high, zeros = np.flatnonzero(is_mass), np.flatnonzero(logs == -np.inf)
    before, after = zeros[zeros < high[0]][-_LONG:], zeros[zeros > high[-1]][:_LONG]
    first = float(x[before[0]]) if len(before) else -math.inf
    last = float(x[after[-1]]) if len(after) else math.inf
    return first, last


def _noise_limit(x: Floats, logs: Floats) -> float:
    """Return the value below which the density may be noise, or -inf if there is none.

    That is a negligible share of the mean height of all that lies above it. The highest value would
    not do as the measure: beside a pole it is as large as one likes, and a heavy tail holds much
    mass far below it.
    """
    order = np.argsort(-logs)[: np.count_nonzero(logs > -np.inf)]
    if len(x) < 2 or not len(order):
        return -math.inf
    widths, heights = np.gradient(x)[order], logs[order]
    means = np.logaddexp.accumulate(heights + np.log(widths)) - np.log(np.cumsum(widths))
    limits = means + LOG_LOSS
    next_heights = np.append(heights[1:], -np.inf)
    return float(limits[np.argmax(next_heights < limits)])


def _erratic_ends(x: Floats, logs: Floats) -> list[float]:
    """Return the highest value at each far end of the scan where the values jump up and down."""
    count, sizes = 6 * PER_DECADE, []
    for side in -1, 1:
        outwards, values = side * x[::side], logs[::side]
        ends = np.flatnonzero((values > -np.inf) & (outwards >= 10.0 ** (ALWAYS - 1)))
        if len(ends):
            last = values[: ends[-1] + 1][-count:]
            if len(turns(last)) > count / 4:
                sizes.append(float(last.max()))
    return sizes


def _is_flicker(x: Floats, logs: Floats, negatives: dict[float, float], limit: float) -> Mask:
    """Whether each value is in a run only a little above ``limit``, beside negatives as large."""
    depths = np.array([negatives.get(place, -math.inf) for place in x.tolist()])
    is_flicker = np.zeros(len(logs), bool)
    for begin, end in runs(logs > limit):
        height, depth = logs[begin:end].max(), depths[max(begin - _LONG, 0) : end + _LONG].max()
        is_flicker[begin:end] = height < min(limit + _FLICKER, depth + _HEADROOM)
    return is_flicker
