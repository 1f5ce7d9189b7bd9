"""Tell rounding noise in a far tail from a true dent, like `ars._hull.adapt.appeal`.

The allowance for noise grows with the depth below the top, which a row that starts from a bad guess
has not seen yet. So before a row is refused, its top is sought and its points are judged again.
"""

from __future__ import annotations

import numpy as np

from ars._arguments import Floats
from ars._batch.state import Group
from ars._faults import NOT_CONCAVE
from ars._hull.adapt import ATTEMPTS, CLIMB_STEPS, SHALLOW
from ars._hull.envelope import Indices
from ars._hull.points import LEFT, RIGHT, VALUE, X
from ars._rounding import DEEP, HUGE

_FEW = 20


def visit(group: Group, x: Floats) -> tuple[Indices, Floats]:
    """Like `Group.add`, and refuse the rows whose dents noise does not explain.

    A point that needed an appeal is given the value -inf, so that it is no draw: the envelope that
    proposed it was not a true bound.
    """
    kept, value, dented = group.add(x)
    if len(dented):
        appeal(group, dented, x[kept[dented]], value[dented])
        value[dented] = -np.inf
    return kept, value


def appeal(group: Group, columns: Indices, x: Floats, value: Floats) -> None:
    """Mend the hulls of the columns that have a dent at ``x``, or refuse one of them."""
    if len(columns) > _FEW:  # if the target is at fault, one row shows it at a fraction of the cost
        appeal(group, columns[:1], x[:1], value[:1])
        columns, x, value = columns[1:], x[1:], value[1:]
    peak, top = climb(group, columns, x, value)
    top = np.maximum(group.points.top[columns], top)
    lowest = np.minimum(group.points.outermost(VALUE, columns).min(axis=0), value)
    for i in (top - lowest < DEEP).nonzero()[0][:1]:
        group.fail(NOT_CONCAVE, columns[i], x[i], value[i])
    group.points.top[columns] = top
    judge_again(group, columns)
    add_strictly(group, columns, peak)
    retrace(group, columns)
    group.chunk.stepping[group.rows[columns]] = True  # the outer lines may fall no longer


def add_strictly(group: Group, columns: Indices, x: Floats) -> Floats:
    """Add a point to some columns with no right of appeal, and return their values."""
    places = group.points.table[X, 0].copy()  # a point already known costs the others nothing
    places[columns] = x
    _, values, dented = group.add(places)
    for column in dented[:1]:
        group.fail(NOT_CONCAVE, column, places[column], values[column])
    return values[columns]


def retrace(group: Group, columns: Indices) -> None:
    """Halve the way from each outermost point to the top, which exposes a heavy tail."""
    table = group.points.table
    peaks = table[X, np.nanargmax(table[VALUE][:, columns], axis=0), columns]
    starts = group.points.outermost(X, columns), group.points.outermost(VALUE, columns)
    for x, value in zip(*starts, strict=True):
        going, peak = columns, peaks
        for _ in range(ATTEMPTS):
            middle = peak + (x - peak) / 2
            goes = (value <= group.points.top[going] - SHALLOW) & (middle != x) & (middle != peak)
            if not goes.any():
                break
            going, peak, x = going[goes], peak[goes], middle[goes]
            value = add_strictly(group, going, x)


def climb(group: Group, columns: Indices, x: Floats, value: Floats) -> tuple[Floats, Floats]:
    """Search from each ``x`` for a higher place, by values alone; return these and their values."""
    rows = group.rows[columns]
    lower, upper = group.chunk.ends.take(rows, axis=1)
    step = np.maximum(np.abs(group.points.outermost(X, columns) - x).max(axis=0), np.abs(x) / 64)
    for _ in range(CLIMB_STEPS):
        ahead, height = x + step, np.full(len(x), -np.inf)
        inside = (lower < ahead) & (ahead < upper)
        height[inside] = group.chunk.values(rows[inside], ahead[inside])
        rises = (value <= height) & (height < HUGE)
        x, value = np.where(rises, ahead, x), np.where(rises, height, value)
        step *= np.where(rises, 2.0, -1 / 1.5)
    return x, value


def judge_again(group: Group, columns: Indices) -> None:
    """Forget the slopes of some columns, and take in their points anew from left to right."""
    points = group.points
    is_point = ~np.isnan(points.table[X][:, columns])
    for field, unknown in (LEFT, -np.inf), (RIGHT, np.inf):
        points.table[field][:, columns] = np.where(is_point, unknown, np.nan)
    for index in range(points.count[columns].max()):
        having = columns[is_point[index]]
        x, value = points.table[:LEFT, index].take(having, axis=1)
        slope = group.chunk.slopes_at(group.rows[having], x)
        dents = points.fill(having, np.full(len(having), index), x, value, slope)
        for i in dents.nonzero()[0][:1]:
            group.fail(NOT_CONCAVE, having[i], x[i], value[i])
