"""The state machine that every driver runs. It asks for values and is told them::

    begin(hull, method, slopes, lower, upper, x0, scale)
    while needs_value(hull, bits):
        tell(hull, logpdf(hull.point), dlogpdf(hull.point) if hull.wants_slope else NAN)

The status is then DRAWN, with the draw in ``hull.point``, or FAILED. A driver that is interrupted
between the two calls loses nothing: the hull goes on asking for the same point.
"""

from __future__ import annotations

from ars._base.rounding import HUGE

try:
    import cython
except ModuleNotFoundError:
    from ars._base import shim as cython

if not cython.compiled:
    from ars._core.bisection import back_off, is_resolved, narrow, note_failure
    from ars._core.buffers import Bits, uniform
    from ars._core.climb import add, climb, descend, report_fault
    from ars._core.envelope import lay_out
    from ars._core.floats import INF, NAN
    from ars._core.points import ask, find, highest
    from ars._core.slicing import slice_by_chance, slice_on, start_slice
    from ars._core.start import look_afield, search, start, step_out
    from ars._core.state import (
        ASKING,
        BARE,
        CANDIDATE,
        CLIMBING,
        DERIVATIVE,
        DESCENDING,
        DRAWN,
        FINITE_DIFFERENCE,
        IDLE,
        LOOKING,
        NO_SLOPE,
        NOT_CONCAVE,
        OFFER,
        OPEN,
        PEEK,
        SAME,
        SAMPLING,
        SEARCHING,
        SLICE,
        SLICING,
        STEPPING,
        STUCK,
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
            fail(hull, STUCK, hull.point if hull.stage == SLICING else highest(hull).x, hull.top)
        elif hull.partner == hull.partner:
            place, hull.partner = hull.partner, NAN
            ask(hull, place, BARE)
        elif hull.stage == STEPPING:
            step_out(hull)
        elif hull.stage == SAMPLING:
            _between_candidates(hull)
        elif hull.stage == SEARCHING:
            search(hull)
        elif hull.stage == LOOKING:
            look_afield(hull)
        elif hull.stage == CLIMBING:
            climb(hull)
        elif hull.stage == DESCENDING:
            descend(hull)
        elif hull.stage == OPEN:
            hull.status = IDLE
        else:
            slice_on(hull)
    return hull.status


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
        hull.tries = hull.attempts = 0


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
    total, turn = lay_out(hull), hull.tries
    hull.tries += 1
    if (total == INF or (turn > 2 and turn & 1)) and narrow(hull, turn):
        return
    if total > 0.0:
        propose(hull, u, v)
    else:
        fail(hull, STUCK, highest(hull).x, hull.top)


def tell(hull: Hull, value: float, slope: float) -> None:
    """Answer the hull's question. Either number is NaN where it cannot be computed."""
    place, request_kind = hull.place, hull.request_kind
    if not hull.wants_slope:
        slope = NAN
    if hull.variable != SAME:
        value, slope = value + log_jacobian(hull, place), to_slope(hull, place, slope)
    hull.status, hull.value, hull.is_stale = WORKING, value, True
    if request_kind == CANDIDATE:
        rejection_test(hull, value)
    if request_kind == PEEK:
        return
    if not -HUGE < value < HUGE:
        if request_kind != OFFER:
            note_failure(hull, place, value)
    elif not add(hull, place, value, slope):
        report_fault(hull, NOT_CONCAVE, place, value)
    elif hull.slopes == FINITE_DIFFERENCE and request_kind != BARE and hull.stage != DESCENDING:
        # The secant to a close partner is a one-sided finite difference for both.
        index = find(hull, place)
        before = point(hull, max(index - 1, 0)).x - place
        after = point(hull, min(index + 1, hull.count - 1)).x - place
        hull.partner = place + DIFFERENCE_STEP * (after if after > -before else before)
