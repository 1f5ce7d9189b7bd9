"""The state machine that every driver runs. It asks for values and is told them::

    begin(hull, method, slopes, lower, upper, x0, scale)
    while needs_value(hull, bits):
        tell(hull, logpdf(hull.point), dlogpdf(hull.point) if hull.wants_slope else NAN)

The status is then DRAWN, with the draw in ``hull.point``, or FAILED. A driver that is interrupted
between the two calls loses nothing: the hull goes on asking for the same point.
"""

from __future__ import annotations

from ars._base.rounding import CANCELLATION, DEEP, HUGE

try:
    import cython
except ModuleNotFoundError:
    from ars._base import shim as cython

if not cython.compiled:
    from ars._core.bisection import back_off, is_resolved, note_failure, split_if_loose
    from ars._core.buffers import Bits, uniform
    from ars._core.climb import add_point, climb, descend, report_fault
    from ars._core.envelope import lay_out
    from ars._core.floats import INF, NAN
    from ars._core.points import ask, count_below, envelope_at, highest_point
    from ars._core.slicing import abandon_slice, advance_slice, slice_by_chance, start_slice
    from ars._core.start import look_afield, search, start, step_out
    from ars._core.state import (
        ADD_IF_FINITE,
        ADD_WITHOUT_SLOPE,
        ASKING,
        CANDIDATE,
        CLIMBING,
        DERIVATIVE,
        DESCENDING,
        DRAWN,
        FINITE_DIFFERENCE,
        IDLE,
        LOOKING_AFIELD,
        NO_SLOPE,
        NOT_CONCAVE,
        SAMPLING,
        SEARCHING,
        SLICE,
        SLICING,
        STEPPING,
        STUCK,
        UNCHANGED,
        UNSTARTED,
        VALUE_ONLY,
        WORKING,
        Hull,
        point,
    )
    from ars._core.steps import propose, rejection_test
    from ars._core.variable import fail, log_jacobian, reset, to_point, to_slope

# Halving crosses the whole range of doubles in about 2,100 steps; a draw gets room for many such.
ATTEMPTS = 50_000
DIFFERENCE_STEP = 1.0 / 64  # of a finite difference, as a share of the way to the next point


def begin(
    hull: Hull, method: int, slopes: int, lower: float, upper: float, x0: float, scale: float
) -> None:
    """Empty the hull and start it. ``x0`` and ``scale`` may be ABSENT."""
    reset(hull, method, slopes, lower, upper)
    if method == SLICE:
        start_slice(hull, x0, scale)
    else:
        start(hull, x0, scale)


def needs_value(hull: Hull, bits: Bits) -> bool:
    """Work towards a draw, and return whether that has stopped for want of a value."""
    while advance(hull) == IDLE:
        u = 1.0 - uniform(bits)
        take_chance(hull, u, 1.0 - uniform(bits))
    return hull.status == ASKING


def advance(hull: Hull) -> int:
    """Do all that needs neither a value nor chance, and return the status."""
    while hull.status == WORKING:
        hull.attempts += 1
        if hull.attempts > ATTEMPTS:
            _give_up(hull)
        elif hull.difference_place == hull.difference_place:
            place, hull.difference_place = hull.difference_place, NAN
            ask(hull, place, ADD_WITHOUT_SLOPE)
        elif hull.stage == STEPPING:
            step_out(hull)
        elif hull.stage == SAMPLING:
            _between_candidates(hull)
        elif hull.stage == SEARCHING:
            search(hull)
        elif hull.stage == LOOKING_AFIELD:
            look_afield(hull)
        elif hull.stage == CLIMBING:
            climb(hull)
        elif hull.stage == DESCENDING:
            descend(hull)
        elif hull.stage == UNSTARTED:
            hull.status = IDLE
        else:
            advance_slice(hull)
    return hull.status


def _give_up(hull: Hull) -> None:
    if hull.stage == SLICING:
        abandon_slice(hull)
    else:
        fail(hull, STUCK, highest_point(hull).x, hull.top)


def _between_candidates(hull: Hull) -> None:
    """Settle any open failure, and only then hand out a candidate that has been accepted."""
    if hull.ends[0] != hull.limits[0]:
        back_off(hull, 0)
    elif hull.ends[1] != hull.limits[1]:
        back_off(hull, 1)
    elif hull.candidate != hull.candidate:
        hull.status = IDLE
    elif is_sound(hull):
        hull.status, hull.point, hull.candidate = DRAWN, to_point(hull, hull.candidate), NAN
        hull.accepted += 1
        hull.candidates = hull.attempts = 0


def is_sound(hull: Hull) -> bool:
    """Fail if the hull could give draws although the functions behind it are of no use."""
    if not hull.has_slope and hull.slopes == DERIVATIVE:
        fail(hull, NO_SLOPE, point(hull, 0).x, point(hull, 0).value)
        return False
    return is_resolved(hull, hull.top)


def take_chance(hull: Hull, u: float, v: float) -> None:
    """Give an idle hull two uniform variates in (0, 1]."""
    hull.status = WORKING
    if hull.stage == SLICING:
        slice_by_chance(hull, u, v)
        return
    total, turn = lay_out(hull), hull.candidates
    hull.candidates += 1
    is_crawling = turn > 2 and turn & 1  # after three rejections, every other turn may bisect
    if (total == INF or is_crawling) and split_if_loose(hull, turn):
        return
    if total > 0.0:
        propose(hull, u, v)
    else:
        fail(hull, STUCK, highest_point(hull).x, hull.top)


def tell(hull: Hull, value: float, slope: float) -> None:
    """Answer the hull's question. Either number is NaN where it cannot be computed."""
    place, request_kind = hull.place, hull.request_kind
    if not hull.wants_slope:
        slope = NAN
    if hull.variable != UNCHANGED:
        value, slope = value + log_jacobian(hull, place), to_slope(hull, place, slope)
    hull.status, hull.value, hull.is_stale = WORKING, value, True
    if request_kind == CANDIDATE:
        rejection_test(hull, value)
    if request_kind == VALUE_ONLY:
        return
    if not -HUGE < value < HUGE:
        if request_kind != ADD_IF_FINITE:
            note_failure(hull, place, value)
    elif request_kind == CANDIDATE and _excuses_itself(hull, place, value):
        hull.candidate = NAN  # it came from a false envelope
        add_point(hull, place, value, slope)
        report_fault(hull, NOT_CONCAVE, place, value)
    elif not add_point(hull, place, value, slope):
        report_fault(hull, NOT_CONCAVE, place, value)
    elif hull.slopes == FINITE_DIFFERENCE and request_kind != ADD_WITHOUT_SLOPE:
        _plan_difference(hull, place)


def _excuses_itself(hull: Hull, place: float, value: float) -> bool:
    """Whether a value lies above the envelope, and so far above the top that this would pass.

    As the new top, it would leave all other points deep enough for the dent to count as noise.
    """
    return value > hull.top + DEEP and value > envelope_at(hull, place) + CANCELLATION


def _plan_difference(hull: Hull, place: float) -> None:
    """Choose a second point close to a new one. Their secant is a finite difference for both."""
    if hull.stage == DESCENDING:
        return
    index = count_below(hull, place)
    before = point(hull, max(index - 1, 0)).x - place
    after = point(hull, min(index + 1, hull.count - 1)).x - place
    hull.difference_place = place + DIFFERENCE_STEP * (after if after > -before else before)
