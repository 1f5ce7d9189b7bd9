"""The rejection loop on a batch. `ars._hull.adapt` does the same for one target.

In each round every unfinished row names the one point that it needs next: a step outwards, a step
back from a failure, a cut in a loose envelope, or a candidate. One call evaluates them all. No row
waits for another, and a finished row costs nothing more. Rows share a stream of variates but never
a variate, so their draws are independent.
"""

from __future__ import annotations

import numpy as np

from ars._arguments import Floats
from ars._batch.appeal import climb, visit
from ars._batch.start import step_out
from ars._batch.state import Group, usable
from ars._faults import NO_SLOPE, STUCK, UNCOMPUTABLE
from ars._hull.adapt import ATTEMPTS, DIFFERENCE_STEP, LOOSE
from ars._hull.envelope import ArrayHull, Indices, line_masses
from ars._hull.points import VALUE, X
from ars._inputs.target import DERIVATIVE, FINITE_DIFFERENCE
from ars._rounding import COARSE, HUGE, NEGLIGIBLE

_HOPELESS = 700.0  # an envelope this far above every known value gives no candidates
_MOST_POINTS = 1 << 18  # a group that outgrows this is halved, which bounds the memory
_SUSPECT_ROUNDS = 16  # a row still stepping out or backing off after these may be at fault
_MANY_SUSPECTS = 200  # from this many on, one of them goes ahead alone


def settle(group: Group, columns: Indices, places: Floats) -> None:
    """Back off from each failure, unless the envelope proves that the mass beyond it is nil."""
    chunk, points, rows = group.chunk, group.points, group.rows[columns]
    x, value = points.outermost(X, columns), points.outermost(VALUE, columns)
    decay = points.decay(columns)
    end, limit = chunk.ends.take(rows, axis=1), chunk.limits.take(rows, axis=1)
    height = value - points.top[columns] - decay * np.abs(np.where(decay > 0.0, end, limit) - x)
    beyond = line_masses(height, np.abs(decay), np.abs(limit - end))
    is_open = (end != limit) & ~(beyond < NEGLIGIBLE * points.squeeze_mass(columns))
    chunk.limits[:, rows] = np.where(is_open, limit, end)
    goes = chunk.unsettled[rows] = is_open[0] | is_open[1]

    going = goes.nonzero()[0]
    side = is_open[1, going].astype(np.intp)
    x, end = x[side, going], end[side, going]
    if group.rounds % _SUSPECT_ROUNDS == 0:
        # An end may have been blamed for the overflow of another row, which has settled since.
        edges = (chunk.values(rows[going], end) == -np.inf).nonzero()[0]
        chunk.limits[side[edges], rows[going[edges]]] = end[edges]
    middle = np.where(np.sign(x) * np.sign(end) < 0.0, 0.0, x + (end - x) / 2)
    spent = ((middle == x) | (middle == end)).nonzero()[0]
    if len(spent):
        # The mass beyond may seem to matter only because the row has yet to see its top.
        stuck, side = columns[going[spent]], side[spent]
        middle[spent], top = climb(group, stuck, x[spent], value[side, going[spent]])
        for i in (top <= points.top[stuck] + 1.0).nonzero()[0]:
            row, edge = group.rows[stuck[[i]]], end[spent[[i]]]
            failure = chunk.values(row, edge).item()  # alone, it has no other row's overflow
            if failure != -np.inf:
                group.fail(UNCOMPUTABLE, stuck[i], edge.item(), failure)
            chunk.limits[side[i], row], middle[spent[i]] = edge, x[spent[i]]
    places[columns[going]] = middle


def narrow(
    group: Group, columns: Indices, hull: ArrayHull, loose: Indices, attempts: Indices
) -> Floats:
    """Return points that split the intervals where the ``loose`` envelopes are highest.

    Candidates alone can crawl: under a steep line they all land next to the same point.
    """
    near, near_value, far, far_value = hull.highest_interval(loose)
    x = near + (far - near) / 2
    # Where a parabola that peaks at the higher end has fallen by 1.
    leap = near + (far - near) / np.sqrt(near_value - far_value)
    x = np.where((attempts & 3 == 1) & (near_value - far_value > 16.0) & (leap != near), leap, x)
    a, b = np.minimum(near, far), np.maximum(near, far)
    tight = (~((a < x) & (x < b))).nonzero()[0]
    if len(tight):
        # No float lies in these intervals, but the lines over each come from those beside it.
        a, b, columns = a[tight], b[tight], columns[tight]
        ends = group.chunk.ends[:, group.rows[columns]]
        known = np.concatenate([group.points.table[X][:, columns], ends])
        gaps = np.array([a - known, known - b])
        gaps = np.where(gaps > 0.0, gaps, np.inf).min(axis=1)
        before, after = np.where(gaps < np.inf, gaps, 0.0)
        x[tight] = beside = np.where(before > after, a - before / 2, b + after / 2)
        splits = ((a - before < beside) & (beside < a)) | ((b < beside) & (beside < b + after))
        for i in (~splits).nonzero()[0][:1]:
            group.fail(STUCK, columns[i], near[tight[i]], near_value[tight[i]])
    return x


def propose(
    group: Group, columns: Indices, places: Floats, heights: Floats, rng: np.random.Generator
) -> None:
    """Put each column's candidate in ``places`` and ``heights``, and accept the squeezed ones."""
    chunk, rows = group.chunk, group.rows.take(columns)
    lower, upper = chunk.ends.take(rows, axis=1)
    hull = group.points.freeze(columns, lower, upper)
    x, height, piece = hull.candidates(rng.random(len(columns)), rng)
    attempts = chunk.attempts.take(rows)
    chunk.attempts[rows] = attempts + 1

    top = group.points.top.take(columns)
    # The target's maximum lies between the two. At such a size no candidate need ever be accepted.
    for column in columns[(hull.peak < -COARSE) | (top > COARSE)][:1]:
        group.fail(STUCK, column, *group.points.known(column)[0])
    excess = hull.peak - top
    has_mass = (hull.total > 0.0) & (hull.total < np.inf)
    doubtful = (~(has_mass & (excess < LOOSE))).nonzero()[0]
    if len(doubtful):
        # Which rows give up their candidate does not depend on the candidates, so it is no bias.
        excess, attempts, has_mass = excess[doubtful], attempts[doubtful], has_mass[doubtful]
        for column in columns[doubtful[excess < LOOSE]][:1]:
            group.fail(STUCK, column, *group.points.known(column)[0])
        is_due = ~(has_mass & (excess < _HOPELESS)) | ((attempts > 2) & (attempts & 1 == 1))
        loose = doubtful[is_due]
        if len(loose):
            x[loose] = narrow(group, columns[loose], hull, loose, attempts[is_due])
            height[loose] = np.inf
    places[columns], heights[columns] = x, height
    squeezed = (height < hull.lower(x, piece)).nonzero()[0]
    accept(group, columns.take(squeezed), x.take(squeezed))


def accept(group: Group, columns: Indices, x: Floats) -> None:
    """Finish some columns with the draws ``x``, unless the functions behind them are of no use."""
    chunk, rows = group.chunk, group.rows.take(columns)
    for column in columns[np.abs(group.points.top.take(columns)) > COARSE][:1]:
        group.fail(STUCK, column, *group.points.known(column)[0])
    if chunk.slopes == DERIVATIVE:
        for column in columns[~chunk.has_slope.take(rows)][:1]:
            group.fail(NO_SLOPE, column, *group.points.known(column)[0])
    chunk.draws[rows] = x
    group.live[columns] = False


def add_partners(group: Group, x: Floats, value: Floats) -> None:
    """Add a point close to each new ``x``. Their secant is a one-sided finite difference."""
    points, columns = group.points, np.arange(len(x))
    index = points.find(columns, x)[0]
    before = np.fmin(points.at(index - 1, columns)[X] - x, 0.0)
    after = np.fmax(points.at(np.minimum(index + 1, points.count), columns)[X] - x, 0.0)
    partner = x + DIFFERENCE_STEP * np.where(after > -before, after, before)
    # Where x failed there is nothing to pair, and a point already known costs nothing.
    visit(group, np.where(usable(value), partner, points.table[X, 0]))


def advance(group: Group, rng: np.random.Generator) -> None:
    """Take one round."""
    chunk, rows = group.chunk, group.rows
    places, heights = np.empty(len(rows)), np.full(len(rows), np.inf)
    # Each stage passes on to the next the rows that it is through with.
    ready = group.live.copy()
    for flags, stage in (chunk.stepping, step_out), (chunk.unsettled, settle):
        columns = (ready & flags.take(rows)).nonzero()[0]
        if len(columns):
            stage(group, columns, places)
            ready &= ~flags.take(rows)
    columns = ready.nonzero()[0]
    if len(columns):
        propose(group, columns, places, heights, rng)
        if not group.live.any():
            return
    kept, value = visit(group, places)
    if len(columns):
        accepted = ((heights.take(kept) < value) & (value < HUGE)).nonzero()[0]
        accept(group, accepted, places.take(kept.take(accepted)))
    if chunk.slopes == FINITE_DIFFERENCE and group.live.any():
        add_partners(group, places.take(kept), value)


def _put_off(group: Group, size: int) -> Indices | None:
    """Return the live columns, if any, that should wait until the others have finished."""
    if size * group.points.table.shape[1] > _MOST_POINTS:
        return group.live.nonzero()[0][size // 2 :]
    chunk = group.chunk
    if group.rounds >= _SUSPECT_ROUNDS and size >= _MANY_SUSPECTS and not chunk.is_scouted:
        # It can take hundreds of steps out or back to show a fault, and one row is enough for that.
        chunk.is_scouted = True
        columns = group.live.nonzero()[0]
        suspects = (chunk.stepping | chunk.unsettled)[group.rows[columns]].nonzero()[0]
        if len(suspects) >= _MANY_SUSPECTS:
            return np.delete(columns, suspects[0])
    return None


def finish(group: Group, rng: np.random.Generator) -> None:
    """Take rounds until every row of a started group has its draw."""
    waiting = [group]
    while waiting:
        group = waiting.pop()
        while size := int(np.count_nonzero(group.live)):
            if group.rounds == ATTEMPTS:
                column = int(group.live.argmax())
                group.fail(STUCK, column, *group.points.known(column)[0])
            if (columns := _put_off(group, size)) is not None:
                waiting.append(group.part(columns))
                group.live[columns] = False
            group.rounds += 1
            advance(group, rng)
