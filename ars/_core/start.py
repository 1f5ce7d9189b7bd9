"""Find the support and enclose the mode, from any guess."""

from __future__ import annotations

from ars._base.rounding import GOLDEN, HUGE

try:
    import cython
except ModuleNotFoundError:
    from ars._base import shim as cython

if not cython.compiled:
    from ars._core.bisection import note_failure
    from ars._core.floats import INF, NAN, exp, fabs, log1p, power
    from ars._core.points import ask
    from ars._core.state import (
        ABSENT,
        ADD,
        ADD_IF_FINITE,
        BAD_GUESS,
        BAD_SCALE,
        DERIVATIVE,
        FAILED,
        GEOMETRIC,
        IMPROPER,
        LOOKING_AFIELD,
        NO_SUPPORT,
        SAMPLING,
        SEARCHING,
        STEPPING,
        UNCHANGED,
        WORKING,
        Hull,
        outermost,
    )
    from ars._core.variable import fail, log_jacobian, snap, to_place

SEARCH_PLACES = 800  # places tried before the support is given up as not found
FAR = 1e290  # guesses are brought within this range, to leave room for steps
ENCLOSED = 0.15  # the least fall of an outer line over one step
ENCLOSED_BY_SPAN = 0.43  # or over the width of the hull, which serves if the scale is too small
STRIDE = 16.0  # the greatest factor by which steps grow
DIFFICULT = 4  # after so many steps, or one surprise, the start looks further afield


def check_hints(hull: Hull, x0: float, scale: float) -> bool:
    """Fail unless the guess and the scale are fit, or ABSENT."""
    if hull.status != FAILED and not fabs(x0) < INF:
        fail(hull, BAD_GUESS, x0, NAN)
    elif hull.status != FAILED and not (0.0 < scale < INF or scale == ABSENT):
        fail(hull, BAD_SCALE, scale, NAN)
    return hull.status != FAILED


def start(hull: Hull, x0: float, scale: float) -> None:
    """Set a hull going from a guess at a draw and at the spread, both in x."""
    if not check_hints(hull, x0, scale):
        return
    guess = x0
    if hull.variable != UNCHANGED and x0 != ABSENT:
        guess = to_place(hull, x0) if hull.least <= x0 <= hull.greatest else ABSENT
    hull.scale = _first_scale(hull, guess, scale)
    hull.status, hull.stage, hull.turns = WORKING, SEARCHING, 0
    if hull.count == 0:
        ask(hull, _first_place(hull, guess), ADD_IF_FINITE)
    elif not hull.has_slope:  # the user's points count as steps
        hull.difficulty = min(hull.count - 1, DIFFICULT - 1)


def _first_scale(hull: Hull, guess: float, scale: float) -> float:
    """Return the length of the first step, in the hull's variable."""
    if scale == ABSENT or (hull.variable != UNCHANGED and guess == ABSENT):
        scale = 1.0
    elif hull.variable != UNCHANGED:
        scale = log1p(scale * exp(-log_jacobian(hull, guess)))
        scale = min(max(scale, 1e-300), 30.0)
    scale = min(scale, FAR)
    if hull.slopes != DERIVATIVE:  # a chord tells of the slope half a step back
        scale *= 0.85
    return max(scale, 1.0) if hull.shape == GEOMETRIC else scale


def _first_place(hull: Hull, guess: float) -> float:
    """Return the guess, or a place near it that lies within the hull's ends."""
    lower, upper = hull.ends[0], hull.ends[1]
    if guess == ABSENT:
        guess = GOLDEN / 16 * hull.scale  # not 0, where formulas such as sin(x) / x break down
    guess = min(max(guess, -FAR), FAR)
    if lower < snap(hull, guess) < upper:
        return guess
    end, inwards = (lower, 1.0) if snap(hull, guess) <= lower else (upper, -1.0)
    inset = max(hull.scale, fabs(end) * 2.0**-48)
    return end + inwards * min(inset, upper / 2 - lower / 2)


def search(hull: Hull) -> None:
    """Look for one finite value, at many magnitudes."""
    if hull.count > 0:
        hull.stage, hull.turns = STEPPING, 0
        return
    if hull.turns == 0:
        hull.failed_guess, hull.failed_guess_value = hull.place, hull.value
        hull.difficulty = DIFFICULT
    if hull.turns == SEARCH_PLACES:
        fail(hull, NO_SUPPORT, hull.failed_guess, hull.failed_guess_value)
        return
    place = snap(hull, _search_place(hull, hull.turns))
    hull.turns += 1
    if hull.ends[0] < place < hull.ends[1] and place != hull.failed_guess:
        ask(hull, place, ADD_IF_FINITE)


def _search_place(hull: Hull, count: int) -> float:
    """Return place number ``count`` of the search; it may miss the domain.

    The two sides take turns, and so do four families of places.
    """
    lower, upper = hull.ends[0], hull.ends[1]
    sign = 1.0 if count & 1 else -1.0
    family, turn = (count >> 1) & 3, 1.0 * (count >> 3)
    if family == 0:  # outwards from the guess
        distance = hull.scale * GOLDEN * power(2.0, turn * (1 + turn / 50))
        return hull.failed_guess + sign * distance
    if family == 1:  # in towards each end, or towards 0 where an end is infinite
        end = lower if sign > 0.0 else upper
        if hull.shape == GEOMETRIC:
            return (end if fabs(end) < 2.0**53 else 0.0) + sign * turn
        inset = min(upper - lower, 1.0) * power(GOLDEN, 1 + power(turn, 1.5))
        return (end if fabs(end) < INF else 0.0) + sign * inset
    share = (2 * turn + family + 0.5 * (count & 1)) * GOLDEN % 1.0
    if upper - lower < INF and (family == 2 or upper - lower < 1e3):  # evenly over the domain
        return lower + share * (upper - lower)
    # evenly over the magnitudes from 0.01 to 1e6, seen from 0 or the end nearest to it
    return min(max(0.0, lower), upper) + sign * power(10.0, 8 * share - 2)


def step_out(hull: Hull) -> None:
    """Go outwards, uphill first, until both outer lines fall well or the ends are within a step."""
    if hull.turns == 0:
        _turn_to_side(hull, 0 if outermost(hull, 0).right < 0.0 else 1)
    elif not fabs(hull.value) < HUGE:
        hull.difficulty += DIFFICULT
    while not _take_step(hull):
        if hull.turns != 1:
            _finish_stepping(hull)
            return
        _turn_to_side(hull, 1 - hull.side)


def _finish_stepping(hull: Hull) -> None:
    if not hull.has_slope and _has_cliff(hull):  # a tangent would have shown up a stair
        hull.difficulty += DIFFICULT
    hull.stage = SAMPLING if hull.difficulty < DIFFICULT else LOOKING_AFIELD
    hull.side = 0
    # Only now: had a failed guess ended the support, mass on its far side would go unseen.
    if hull.failed_guess == hull.failed_guess:
        place, hull.failed_guess = hull.failed_guess, NAN
        note_failure(hull, place, hull.failed_guess_value)


def _has_cliff(hull: Hull) -> bool:
    """Whether one side falls far, and much more steeply than the other."""
    a, b = outermost(hull, 0), outermost(hull, 1)
    fall = hull.top - (a.value if a.left > -b.right else b.value)
    return fall > 1.5 and fall * max(a.left, -b.right) > 6.0 * min(a.left, -b.right)


def _turn_to_side(hull: Hull, side: int) -> None:
    hull.side, hull.step, hull.growth = side, hull.scale, 1.0
    hull.turns += 1


def _take_step(hull: Hull) -> bool:
    """Take a step on the side in hand, unless it is enclosed."""
    last, step = outermost(hull, hull.side), hull.step
    decay = -last.right if hull.side else last.left
    span = outermost(hull, 1).x - outermost(hull, 0).x
    if decay * step > ENCLOSED or decay * span > ENCLOSED_BY_SPAN:
        return False
    # On a normal with this scale, the mode lies -fall steps ahead. The best place is about a step
    # beyond it, and further if the last point is so close to the mode that its line is nearly flat.
    reach, fall = step, decay * step
    if decay > -INF:
        reach *= 1.1 + min(-fall, 3.0) + max(0.5 - fabs(fall), 0.0)
    ahead = snap(hull, last.x + reach if hull.side else last.x - reach)
    if not hull.ends[0] < ahead < hull.ends[1]:
        return False
    if fabs(ahead) > HUGE or last.value > HUGE * 1e-10:
        fail(hull, IMPROPER, ahead, NAN)
        return True
    ask(hull, ahead, ADD)
    hull.step, hull.growth = step * hull.growth, min(2.0 * hull.growth, STRIDE)
    hull.difficulty += 1
    return True


def look_afield(hull: Hull) -> None:
    """Look once on each side, far beyond the points, for higher ground.

    Deep in a tail, a stair of rounding beside a cliff or the end of the support can pass for the
    peak. A value that is not finite is passed over, since no draw depends on it yet.
    """
    side, last = hull.side, outermost(hull, hull.side)
    decay = -last.right if side else last.left
    span = outermost(hull, 1).x - outermost(hull, 0).x
    reach = max(2.0 * span, 8.0 / decay) if decay > 0.0 else INF
    place = snap(hull, last.x + reach if side else last.x - reach)
    hull.stage = SAMPLING if side else LOOKING_AFIELD
    hull.side, hull.difficulty = 1, 0
    if hull.ends[0] < place < hull.ends[1] and fabs(place) < HUGE:
        ask(hull, place, ADD_IF_FINITE)
