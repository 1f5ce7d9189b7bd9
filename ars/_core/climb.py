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
    from ars._core.points import ask, count_below, envelope_at, highest_point, insert
    from ars._core.state import (
        ADD,
        CLIMBING,
        DESCENDING,
        FAILED,
        NOT_CONCAVE,
        STEPPING,
        VALUE_ONLY,
        Hull,
        outermost,
        point,
        remove_point,
    )
    from ars._core.variable import fail

CLIMB_STEPS = 60
SHALLOW = 0.25  # the depth below the top at which `descend` stops


def add_point(hull: Hull, place: float, value: float, slope: float) -> bool:
    """Add a point unless the hull has it, within its capacity. Return False for a dent."""
    index = count_below(hull, place)
    if index < hull.count and point(hull, index).x == place:
        return True
    hull.is_stale = True
    if not insert(hull, index, place, value, slope):
        remove_point(hull, index)
        return False
    if hull.count > hull.capacity:
        drop_point(hull, index)
    return True


def report_fault(hull: Hull, fault: int, place: float, value: float) -> None:
    """Fail, but first climb if no draw has been handed out on the strength of this hull."""
    status = hull.status
    fail(hull, fault, place, value)
    if hull.accepted > 0 or hull.stage == DESCENDING:
        return
    hull.status, hull.stage, hull.turns = status, CLIMBING, 0
    hull.difference_place = NAN
    best = highest_point(hull)
    hull.peak_place, hull.peak_value = best.x, best.value
    if fault == NOT_CONCAVE and best.value < value < HUGE:
        hull.peak_place, hull.peak_value = place, value
    peak = hull.peak_place
    reach = max(peak - outermost(hull, 0).x, outermost(hull, 1).x - peak)
    hull.step = max(reach, fabs(peak - place), fabs(peak) / 64)


def climb(hull: Hull) -> None:
    """Take one step of a search by values alone, which doubles uphill and turns back otherwise."""
    if hull.turns > 0:
        if hull.peak_value <= hull.value < HUGE:
            hull.peak_place, hull.peak_value = hull.place, hull.value
            hull.step *= 2.0
        else:
            hull.step /= -1.5
    hull.turns += 1
    hull.value = -INF
    ahead = hull.peak_place + hull.step
    if hull.turns > CLIMB_STEPS:
        _judge_again(hull)
    elif hull.ends[0] < ahead < hull.ends[1]:
        ask(hull, ahead, VALUE_ONLY)


def _judge_again(hull: Hull) -> None:
    """Let the fault stand, unless the points are concave by the allowance of the new top."""
    if not _peak_may_excuse_fault(hull):
        hull.status = FAILED
        return
    if hull.peak_value > envelope_at(hull, hull.peak_place):
        hull.candidate = NAN  # noise had made its envelope false
    hull.top = hull.judged = max(hull.top, hull.peak_value)
    is_concave = _insert_points_again(hull)
    if is_concave and hull.fault == NOT_CONCAVE:
        is_concave = add_point(hull, hull.fault_place, hull.fault_value, NAN)
    if not is_concave:
        hull.status = FAILED
    elif not add_point(hull, hull.peak_place, hull.peak_value, NAN):
        fail(hull, NOT_CONCAVE, hull.peak_place, hull.peak_value)
    else:
        hull.stage, hull.failed_guess = DESCENDING, NAN
        _descend_from(hull, 0)


def _peak_may_excuse_fault(hull: Hull) -> bool:
    """Whether the climb has ended on a top far enough above the fault to put it in a new light."""
    is_still_striding = fabs(hull.step) > fabs(hull.peak_place - hull.fault_place) / 4
    if is_still_striding and hull.peak_value > hull.top + 1e4:  # there is no top
        return False
    if hull.fault != NOT_CONCAVE:
        return hull.peak_value > hull.top + 1.0
    lowest = min(hull.fault_value, outermost(hull, 0).value, outermost(hull, 1).value)
    return hull.peak_value > hull.judged + 1.0 and hull.peak_value - lowest >= DEEP


def _insert_points_again(hull: Hull) -> bool:
    """Rebuild the hull from its own values, in place. Return False for a dent."""
    count, hull.count = hull.count, 0
    for index in range(count):
        if not insert(hull, index, point(hull, index).x, point(hull, index).value, NAN):
            hull.count = count
            return False
    return True


def _descend_from(hull: Hull, side: int) -> None:
    hull.side, hull.place, hull.value = side, outermost(hull, side).x, outermost(hull, side).value


def descend(hull: Hull) -> None:
    """Halve the way from each outermost point to the top, where the allowance is small.

    The allowance that forgave a deep dent would forgive a heavy tail too. This exposes one.
    """
    last = hull.place
    ahead = hull.peak_place + (last - hull.peak_place) / 2
    if hull.value < hull.top - SHALLOW and ahead != hull.peak_place:
        ask(hull, ahead, ADD)
        if hull.place != last:
            return
    if hull.side == 0:
        _descend_from(hull, 1)
    else:  # the outer lines may fall no longer
        hull.stage, hull.turns = STEPPING, 0
