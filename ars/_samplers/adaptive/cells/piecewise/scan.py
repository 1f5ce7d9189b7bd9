"""The first scan of a function: from zero outwards, for as long as its mass goes on.

It always goes to ``10**ALWAYS``. Far beyond the mass, terms that cancel leave values that mean
nothing, so it goes further only where it must.
"""

from __future__ import annotations

import logging
import math
import time
from typing import NamedTuple

import numpy as np

from ars._base.arguments import Floats
from ars._base.rounding import HUGE
from ars._samplers.adaptive.cells import refusals
from ars._samplers.adaptive.cells.cell import Indices, log_sum
from ars._samplers.adaptive.cells.limits import FAR, Stop
from ars._samplers.adaptive.cells.piecewise import grids
from ars._samplers.adaptive.cells.piecewise.chords import NOISY
from ars._samplers.adaptive.cells.piecewise.grids import ALWAYS, LAST_WHOLE, LOG_ENDED, PER_DECADE
from ars._samplers.adaptive.cells.piecewise.reader import Reader
from ars._targets.landmarks import landmarks

_BATCH, _WHOLE_BATCH = 256, 32  # points between two looks at the clock
_SLOW_BATCH, _SLOWER = 0.02, 50  # in seconds, and as a multiple of the first batches
_FAR_END = 1e100  # the scan need not reach an end of the domain beyond this


class Scan(NamedTuple):
    """Points in order, their raw values, and the sides (-1, 1) on which the domain goes on."""

    x: Floats
    values: Floats
    open_sides: list[int]


def first_scan(reader: Reader, guesses: list[float]) -> Scan:
    """Read the target at all magnitudes, and around the ``guesses`` and its own landmarks."""
    target, integer = reader.target, reader.integer
    marks = landmarks(target.given, target.args)
    hints = np.append(guesses, marks.points)
    limit = LAST_WHOLE if integer else FAR
    first, last = max(target.lower, -limit), min(target.upper, limit)
    if integer:
        first, last, hints = float(math.ceil(first)), float(math.floor(last)), np.round(hints)
    if first > last or (first == last and not integer):
        side = 1 if target.lower > 0 else -1
        raise refusals.beyond_floats(Stop(side * math.inf, side, limit, 0), 0)

    points = grids.first_points(first, last, hints, integer, marks.are_enough)
    surely = float(np.abs(hints).max(initial=0))
    ends = [abs(end) for end in (target.lower, target.upper) if abs(end) < _FAR_END]
    x, values, is_slow = _read_outwards(reader, points, surely, max([surely, *ends]))
    if not is_slow and not _has_value(values):
        x, values = _search(reader, x, values, grids.more_points(first, last, integer))

    _check_repeatable(reader, x, values)

    open_sides = []
    if x[0] > points[0] or target.lower <= -limit:
        open_sides.append(-1)
    if x[-1] < points[-1] or target.upper >= limit:
        open_sides.append(1)
    return Scan(x, values, open_sides)


def _check_repeatable(reader: Reader, x: Floats, values: Floats) -> None:
    """Refuse a function that gives other values when it is asked again, at its highest points."""
    finite = np.flatnonzero(np.abs(values) < HUGE)
    for index in finite[np.argsort(-values[finite])[:2]]:
        first, second = float(values[index]), float(reader.raw(x[[index]])[0])
        if abs(first - second) > NOISY + 1e-9 * abs(first):
            raise refusals.not_a_function(float(x[index]), first, second)


def _has_value(values: Floats) -> bool:
    return bool(np.any(np.abs(values) < HUGE))


def _search(reader: Reader, x: Floats, values: Floats, more: list[Floats]) -> tuple[Floats, Floats]:
    """Add ever closer points to a scan, until one has a finite value."""
    for grid in more:
        if len(grid) and not _has_value(values):
            more_x, more_values, _ = _read_outwards(reader, grid, 0, FAR)
            x, kept = np.unique(np.append(x, more_x), return_index=True)
            values = np.append(values, more_values)[kept]
    return x, values


def _read_outwards(
    reader: Reader, x: Floats, surely: float, reach: float
) -> tuple[Floats, Floats, bool]:
    """Read sorted points from zero outwards to ``reach``, and further as the mass goes on.

    Return those that were read, their raw values, and whether the function became too slow. However
    slow it is, the scan goes to ``surely``.
    """
    sizes, values = np.abs(x), np.full(len(x), np.nan)
    reach = max(10.0**ALWAYS, reach, 1e3 * sizes.min())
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
    reader: Reader, x: Floats, values: Floats, indices: Indices, surely: float
) -> int:
    """Fill in values at ``indices`` in turn, and return how many.

    ``3**k / math.factorial(k)`` would take days at 1e12. So once the mass has ended, the scan stops
    where single calls have become far slower than they were.
    """
    done, first_time, slow_batches = 0, None, 0
    while done < len(indices):
        size = _WHOLE_BATCH if reader.integer else _BATCH
        if reader.reading.takes_arrays and done:
            size = len(indices)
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
        near = outwards[-PER_DECADE:].max()
        back = outwards[-2 * PER_DECADE : -PER_DECADE].max(initial=-np.inf)
        answers.append(bool(near > whole + LOG_ENDED or near > back))
    return answers[0], answers[1]
