"""Find each row's support and enclose its mode. `ars._hull.start` does the same for one target."""

from __future__ import annotations

import numpy as np

from ars._arguments import Floats
from ars._batch.state import Chunk, Group, usable
from ars._faults import IMPROPER, NO_SUPPORT
from ars._hull.envelope import Indices, move_inside
from ars._hull.points import VALUE, Points, X
from ars._hull.start import ENCLOSED, ENCLOSED_BY_SPAN, FAR, GOLDEN, SEARCH_PROBES, STEP, STRIDE
from ars._rounding import HUGE

_TOWERING = HUGE * 1e-10  # a value from which further steps could overflow
_MANY_LOST = 32  # rows without a finite value, from which on one of them is searched first


def first_points(lower: Floats, upper: Floats, x0: Floats, scale: Floats) -> Floats:
    """Return each ``x0`` that is inside its domain, and for the others a point near it that is."""
    x0 = np.minimum(np.maximum(x0, -FAR), FAR)
    inside = (lower < x0) & (x0 < upper)
    if inside.all():
        return x0
    end, sign = np.where(x0 <= lower, lower, upper), np.where(x0 <= lower, 1.0, -1.0)
    step = np.minimum(np.maximum(scale, np.abs(end) * 2.0**-48), upper / 2 - lower / 2)
    return move_inside(np.where(inside, x0, end + sign * step), lower, upper)


def search_probes(lower: Floats, upper: Floats, x0: Floats, scale: Floats, count: int) -> Floats:
    """Return probe number ``count`` in each search for a finite value; it may miss the domain."""
    sign = 1.0 if count & 1 else -1.0
    family, turn = (count >> 1) & 3, count >> 3
    probes: Floats
    if family == 0:  # outwards from the guess
        probes = x0 + sign * scale * GOLDEN * 2.0 ** (turn * (1 + turn / 50))
    elif family == 1:  # in towards each end, or towards 0 where an end is infinite
        end = lower if sign > 0.0 else upper
        step = np.minimum(upper - lower, 1.0) * GOLDEN ** (1 + turn**1.5)
        probes = np.where(np.isfinite(end), end, 0.0) + sign * step
    else:  # evenly over the domain, or over the magnitudes from 0.01 to 1e6
        share = (2 * turn + family + 0.5 * (count & 1)) * GOLDEN % 1.0
        probes = np.where(
            upper - lower < (np.inf if family == 2 else 1e3),
            lower + share * (upper - lower),
            np.minimum(np.maximum(0.0, lower), upper) + sign * 10.0 ** (8 * share - 2),
        )
    return probes


def find_support(chunk: Chunk, rows: Indices, x: Floats, value: Floats) -> None:
    """Replace ``x`` and the unusable ``value`` of some rows by a point with a finite value."""
    for count in range(SEARCH_PROBES):
        lower, upper = chunk.ends.take(rows, axis=1)
        probes = search_probes(lower, upper, x[rows], chunk.steps[0, rows], count)
        tried = ((lower < probes) & (probes < upper) & (probes != x[rows])).nonzero()[0]
        values = chunk.values(rows[tried], probes[tried])
        is_finite = usable(values)
        if is_finite.any():
            found = tried[is_finite]
            x[rows[found]], value[rows[found]] = probes[found], values[is_finite]
            rows = np.delete(rows, found)
            if len(rows) == 0:
                return
    chunk.fail(NO_SUPPORT, rows[0], x[rows[0]], value[rows[0]], [])


def start(chunk: Chunk, x0: Floats) -> Group:
    """Return all the rows of a new chunk, each with its first point."""
    np.minimum(STEP * chunk.steps, FAR, out=chunk.steps)
    rows = np.arange(len(x0))
    x = first_points(chunk.ends[0], chunk.ends[1], x0, chunk.steps[0])
    value = chunk.values(rows, x)
    is_finite = usable(value)
    if not is_finite.all():
        chunk.failed_guess = np.where(is_finite, np.nan, x), value.copy()
        lost = rows[~is_finite]
        if len(lost) >= _MANY_LOST:
            # If logpdf is finite nowhere, one row shows it at a fraction of the cost.
            find_support(chunk, lost[:1], x, value)
            lost = lost[1:]
        find_support(chunk, lost, x, value)
    # A step too short to reach the next float would only take rounds to grow.
    np.maximum(chunk.steps, np.abs(x) * 2.0**-52, out=chunk.steps)
    return Group(chunk, rows, Points.first(x, value, chunk.slopes_at(rows, x)))


def step_out(group: Group, columns: Indices, places: Floats) -> None:
    """Put each column's next step outwards in ``places``, or mark its mode as enclosed.

    A side is enclosed once its outer line falls well, or its end is within a step.
    """
    chunk, rows = group.chunk, group.rows.take(columns)
    x, decay = group.points.outermost(X, columns), group.points.decay(columns)
    step = chunk.steps.take(rows, axis=1)
    fall = decay * step
    # On a normal with this scale, the mode lies -fall steps ahead. With no slope yet, take one.
    ahead = (1.0 - fall).clip(1.0, 4.0)
    ahead[decay == -np.inf] = 1.0
    ahead *= step
    np.negative(ahead[0], out=ahead[0])
    ahead += x
    lower, upper = chunk.ends.take(rows, axis=1)
    is_open = (fall <= ENCLOSED) & (lower < ahead) & (ahead < upper)
    is_open &= ~(decay * (x[1] - x[0]) > ENCLOSED_BY_SPAN)
    goes_right = is_open[1] & ~(is_open[0] & (decay[1] > 0.0))  # uphill first
    goes = is_open[0] | is_open[1]
    chunk.stepping[rows] = goes

    going = goes.nonzero()[0]
    side = goes_right.take(going)
    chosen = side * len(columns) + going
    ahead = ahead.take(chosen)
    endless = np.abs(ahead) > HUGE
    if group.points.top.max() > _TOWERING:
        endless |= group.points.outermost(VALUE, columns).take(chosen) > _TOWERING
    if endless.any():
        i = endless.argmax()
        group.fail(IMPROPER, columns[going[i]], ahead[i], np.inf)
    places[columns.take(going)] = ahead
    taken = side * len(chunk.stepping) + rows.take(going)
    growth = chunk.growth.take(taken)
    chunk.steps.reshape(-1)[taken] = step.take(chosen) * growth
    chunk.growth.reshape(-1)[taken] = np.minimum(2.0 * growth, STRIDE)

    if chunk.failed_guess is not None and len(going) < len(columns):
        # Only now: had a failed guess ended the support, mass on its far side would go unseen.
        guess, failure = chunk.failed_guess
        group.record_failures(columns[~goes], guess[rows[~goes]], failure[rows[~goes]])
