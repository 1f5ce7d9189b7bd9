"""Before a target is refused, climb to its top and look again from there.

The allowance for noise grows with the depth below the top, and so does the mass that may be
neglected. A start from a bad guess has not seen the top yet, so its verdict may be unjust.
"""

from __future__ import annotations

from ars._base.rounding import DEEP, HUGE

try:
    import cython
except ModuleNotFoundError:
    from ars._base import shim as cython

if not cython.compiled:
    from ars._core.envelope import drop_point
    from ars._core.floats import INF, NAN, fabs
    from ars._core.points import ask, envelope_at, find, highest, insert
    from ars._core.state import (
        ADD,
        CLIMBING,
        DESCENDING,
        FAILED,
        NOT_CONCAVE,
        PEEK,
        STEPPING,
        Hull,
        close_place,
        outermost,
        point,
    )
    from ars._core.variable import fail

CLIMB_STEPS = 60
SHALLOW = 0.25  # the depth below the top at which `descend` stops


def add(hull: Hull, place: float, value: float, slope: float) -> bool:
    """Add a point unless the hull has it, within its capacity. Return False for a dent."""
    index = find(hull, place)
    if index < hull.count and point(hull, index).x == place:
        return True
    hull.is_stale = True
    if not insert(hull, index, place, value, slope):
        close_place(hull, index)
        return False
    if hull.count > hull.capacity:
        drop_point(hull, index)
    return True


def report_fault(hull: Hull, fault: int, place: float, value: float) -> None:
    """Fail, but first climb if no draw has been handed out on the strength of this hull."""
    status = hull.status
    fail(hull, fault, place, value)
    if hull.accepted == 0 and hull.stage != DESCENDING:
        best = highest(hull)
        hull.status, hull.stage, hull.turns, hull.partner = status, CLIMBING, 0, NAN
        hull.peak, hull.summit = best.x, best.value
        if best.value < value < HUGE and fault == NOT_CONCAVE:
            hull.peak, hull.summit = place, value
        reach = max(hull.peak - outermost(hull, 0).x, outermost(hull, 1).x - hull.peak)
        hull.step = max(reach, fabs(hull.peak - place), fabs(hull.peak) / 64)


def climb(hull: Hull) -> None:
    """Take one step of a search by values alone, which doubles uphill and turns back otherwise."""
    if hull.turns > 0:
        if hull.summit <= hull.value < HUGE:
            hull.peak, hull.summit, hull.step = hull.place, hull.value, 2 * hull.step
        else:
            hull.step /= -1.5
    hull.turns += 1
    hull.value = -INF
    if hull.turns > CLIMB_STEPS:
        _judge_again(hull)
    elif hull.ends[0] < hull.peak + hull.step < hull.ends[1]:
        ask(hull, hull.peak + hull.step, PEEK)


def _judge_again(hull: Hull) -> None:
    """Let the fault stand, unless the top that was found puts it in a new light."""
    place, value, is_dent = hull.suspect, hull.suspect_value, hull.fault == NOT_CONCAVE
    lowest = hull.top
    if is_dent:
        lowest = min(value, outermost(hull, 0).value, outermost(hull, 1).value)
    is_higher = hull.summit > (hull.judged if is_dent else hull.top) + 1.0
    soars = fabs(hull.step) > fabs(hull.peak - place) / 4 and hull.summit > hull.top + 1e4
    if soars or not is_higher or (is_dent and hull.summit - lowest < DEEP):
        hull.status = FAILED
        return
    if hull.summit > envelope_at(hull, hull.peak):
        hull.candidate = NAN  # noise had made its envelope false
    hull.top = hull.judged = max(hull.top, hull.summit)
    count, hull.count = hull.count, 0
    for index in range(count):
        x, height = point(hull, index).x, point(hull, index).value
        if not insert(hull, index, x, height, NAN):
            hull.count, hull.status = count, FAILED
            return
    if is_dent and not add(hull, place, value, NAN):
        hull.status = FAILED
    elif not add(hull, hull.peak, hull.summit, NAN):
        fail(hull, NOT_CONCAVE, hull.peak, hull.summit)
    else:
        hull.stage, hull.side, hull.suspect = DESCENDING, 0, NAN
        hull.place, hull.value = outermost(hull, 0).x, outermost(hull, 0).value


def descend(hull: Hull) -> None:
    """Halve the way from each outermost point to the top, where the allowance is small.

    The allowance that forgave a deep dent would forgive a heavy tail too. This exposes one.
    """
    last = hull.place
    ahead = hull.peak + (last - hull.peak) / 2
    if hull.value < hull.top - SHALLOW and ahead != hull.peak:
        ask(hull, ahead, ADD)
        if hull.place != last:
            return
    if hull.side == 0:
        hull.side, hull.place, hull.value = 1, outermost(hull, 1).x, outermost(hull, 1).value
    else:  # the outer lines may fall no longer
        hull.stage, hull.turns = STEPPING, 0
