"""A step of slice sampling with doubling (Neal 2003), as a stage of the machine.

Places are offsets from the current x, so that an interval narrower than the floats there still
doubles and shrinks. The hull's points hold three pairs of ends, each with its value or NaN if that
is yet to be asked for: the doubled interval, the shrunken one, and the one of the acceptance test.
"""

from __future__ import annotations

from ars._base.rounding import COARSE, HUGE

try:
    import cython
except ModuleNotFoundError:
    from ars._base import shim as cython

if not cython.compiled:
    from ars._core.floats import INF, NAN, fabs, log
    from ars._core.start import check_hints
    from ars._core.state import (
        ABSENT,
        ASKING,
        BAD_GUESS,
        DRAWN,
        IDLE,
        IMPROPER,
        NO_SUPPORT,
        PEEK,
        SLICING,
        STUCK,
        UNCOMPUTABLE,
        Hull,
        Point,
        open_place,
        point,
    )
    from ars._core.variable import fail

DOUBLED, SHRUNKEN, TESTED, TRIAL, SAFE, FAILING = 0, 2, 4, 6, 7, 8  # points
BEGINNING, DOUBLING, SHRINKING, VERIFYING, TESTING = 0, 1, 2, 3, 4  # values of hull.turns
NIL = 28.0  # a density this far below the slice is under 1e-12 of it


def start_slice(hull: Hull, x: float, scale: float) -> None:
    if not check_hints(hull, x, scale):
        return
    if not hull.least <= x <= hull.greatest:
        fail(hull, BAD_GUESS, x, NAN)
        return
    for index in range(FAILING + 1):
        open_place(hull, index)
    hull.stage, hull.origin, hull.scale = SLICING, x, 1.0 if scale == ABSENT else min(scale, 1e290)
    _move(point(hull, TRIAL), 0.0, NAN)
    hull.side = -1  # the point whose value has been asked for


def _move(end: Point, offset: float, value: float) -> None:
    end.x, end.value = offset, value


def _lacks(hull: Hull, index: int) -> bool:
    """Ask for the value of a point, unless it is known or lies outside the domain."""
    end = point(hull, index)
    if end.value == end.value:
        return False
    hull.point = hull.origin + end.x
    if not hull.least <= hull.point <= hull.greatest:
        end.value, end.left = -INF, 0.0
        return False
    hull.status, hull.request_kind, hull.side, hull.wants_slope = ASKING, PEEK, index, False
    return True


def _is_outside(hull: Hull, pair: int) -> bool:
    """Whether both ends of a pair lie outside the slice. It may ask for a value instead."""
    for index in range(pair, pair + 2):
        if _lacks(hull, index) or point(hull, index).value > hull.height:
            return False
    return True


def slice_on(hull: Hull) -> None:
    """Do what needs no chance."""
    if hull.side >= 0:  # what cannot be computed lies outside the slice, but `left` remembers it
        told, is_usable = point(hull, hull.side), hull.value < HUGE
        told.value, told.left = hull.value if is_usable else -INF, 0.0 if is_usable else hull.value
        hull.side = -1
        hull.tries += told.value > -INF and hull.point != hull.origin  # finite values beside x
    trial = point(hull, TRIAL)
    if hull.turns == BEGINNING:
        if _lacks(hull, TRIAL):
            return
        if trial.value == -INF:
            fail(hull, NO_SUPPORT, hull.origin, hull.value)
            return
        hull.top = trial.value
        if fabs(hull.top) > COARSE:
            fail(hull, STUCK, hull.origin, hull.top)
            return
    elif hull.turns == DOUBLING:
        if _is_outside(hull, DOUBLED):
            for side in range(2):
                point(hull, SHRUNKEN + side).x = point(hull, DOUBLED + side).x
            hull.turns = SHRINKING
            _move(trial, NAN, 0.0)
    elif hull.turns == VERIFYING:
        _verify(hull)
        return
    elif hull.turns == TESTING:
        _test(hull)
        return
    elif trial.x == trial.x and not _lacks(hull, TRIAL):
        _judge(hull, trial)
        return
    if hull.status != ASKING:
        hull.status = IDLE


def slice_by_chance(hull: Hull, u: float, v: float) -> None:
    """Take the next step that needs uniform variates."""
    left, right = point(hull, DOUBLED), point(hull, DOUBLED + 1)
    if hull.turns == BEGINNING:
        hull.height, hull.turns = hull.top + log(v), DOUBLING
        _move(left, -u * hull.scale, NAN)
        _move(right, (1.0 - u) * hull.scale, NAN)
    elif hull.turns == SHRINKING:
        low, high = point(hull, SHRUNKEN).x, point(hull, SHRUNKEN + 1).x
        _move(point(hull, TRIAL), low + u * (high - low), NAN)
    elif right.x - left.x > HUGE:
        end = right if right.value > hull.height else left
        fail(hull, IMPROPER, hull.origin + end.x, end.value)
    elif u < 0.5:
        _move(left, 2.0 * left.x - right.x, NAN)
    else:
        _move(right, 2.0 * right.x - left.x, NAN)


def _judge(hull: Hull, trial: Point) -> None:
    if hull.tries == 0 and hull.origin + trial.x == hull.origin:  # as for a mass function
        fail(hull, STUCK, hull.origin, hull.top)
    elif trial.value > hull.height or hull.origin + trial.x == hull.origin:
        for side in range(2):
            end = point(hull, DOUBLED + side)
            _move(point(hull, TESTED + side), end.x, end.value)
        hull.turns, hull.doubt = TESTING, False
    elif trial.left != 0.0 and hull.ends[0] < hull.origin + trial.x < hull.ends[1]:
        _move(point(hull, SAFE), 0.0, hull.top)
        hull.turns, hull.suspect, hull.suspect_value = VERIFYING, trial.x, trial.left
        _move(point(hull, FAILING), NAN, 0.0)
    else:
        _shrink(hull)


def _shrink(hull: Hull) -> None:
    trial = point(hull, TRIAL)
    point(hull, SHRUNKEN if trial.x < 0.0 else SHRUNKEN + 1).x = trial.x
    hull.turns, trial.x = SHRINKING, NAN


def _test(hull: Hull) -> None:
    """Accept the trial if doubling from it could have given the same interval."""
    left, right, offset = point(hull, TESTED), point(hull, TESTED + 1), point(hull, TRIAL).x
    if hull.doubt and _is_outside(hull, TESTED):
        _shrink(hull)
    elif hull.status == ASKING:
        return
    elif right.x - left.x > 1.1 * hull.scale and left.x < (left.x + right.x) / 2 < right.x:
        middle = (left.x + right.x) / 2
        hull.doubt = hull.doubt or (middle > 0.0) != (offset < middle)
        _move(right if offset < middle else left, middle, NAN)
    else:
        hull.status, hull.point = DRAWN, hull.origin + offset


def _verify(hull: Hull) -> None:
    """Let a trial that cannot be computed count as outside only if the density dies out before it.

    This bisects in x itself, since a support often ends at zero, and has no effect on the chain.
    """
    safe, probe = point(hull, SAFE), point(hull, FAILING)
    if probe.x != probe.x:
        safe.x, hull.suspect = hull.origin, hull.origin + hull.suspect
    elif probe.left != 0.0:
        hull.suspect, hull.suspect_value = probe.x, probe.left
    elif probe.value < hull.height - NIL:
        hull.ends[1 if probe.x > hull.origin else 0] = probe.x  # once is enough
        _shrink(hull)
        return
    else:
        safe.x = probe.x
    a, b = min(safe.x, hull.suspect), max(safe.x, hull.suspect)
    middle = 0.0 if a < 0.0 < b else a + (b - a) / 2
    if a < middle < b and fabs(middle) < INF:
        probe.x = hull.point = middle
        hull.status, hull.request_kind, hull.side = ASKING, PEEK, FAILING
    else:
        fail(hull, UNCOMPUTABLE, hull.suspect, hull.suspect_value)
