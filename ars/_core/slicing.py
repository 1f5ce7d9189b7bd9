"""A step of slice sampling with doubling (Neal 2003), as a stage of `ask_tell`.

It draws a level under the density at x, doubles an interval until both ends lie outside that
slice, and shrinks the interval until a trial lies inside and passes the acceptance test. The hull
only carries the questions and answers. The step's own state is in `slice_state`.
"""

from __future__ import annotations

from ars._base.rounding import COARSE, HUGE

try:
    import cython
except ModuleNotFoundError:
    from ars._base import shim as cython

if not cython.compiled:
    from ars._core.floats import INF, NAN, fabs, log
    from ars._core.slice_state import (
        BEGINNING,
        DOUBLING,
        SHRINKING,
        TESTING,
        VERIFYING,
        Site,
        SliceStep,
        new_slice_step,
        slice_step_of,
    )
    from ars._core.start import check_hints
    from ars._core.state import (
        ABSENT,
        ASKING,
        BAD_GUESS,
        DRAWN,
        IDLE,
        IMPROPER,
        NO_SUPPORT,
        SLICING,
        STUCK,
        UNCOMPUTABLE,
        VALUE_ONLY,
        Hull,
    )
    from ars._core.variable import fail

DIED_OUT = 28.0  # a density this far below the slice is under 1e-12 of it


def start_slice(hull: Hull, x: float, scale: float) -> None:
    if not check_hints(hull, x, scale):
        return
    if not hull.least <= x <= hull.greatest:
        fail(hull, BAD_GUESS, x, NAN)
        return
    hull.stage = SLICING
    step = new_slice_step(hull)
    step.phase, step.x, step.value = BEGINNING, x, -INF
    step.scale = 1.0 if scale == ABSENT else min(scale, 1e290)
    step.verified[0], step.verified[1] = hull.lower, hull.upper
    step.is_waiting = step.has_neighbour = False
    _move(step.trial, 0.0, NAN)


def advance_slice(hull: Hull) -> None:
    """Do the next thing that needs no chance."""
    step = slice_step_of(hull)
    if step.is_waiting:
        _take_answer(hull, step)
    if step.phase == BEGINNING:
        _begin(hull, step)
    elif step.phase == DOUBLING:
        _check_doubled(hull, step)
    elif step.phase == VERIFYING:
        _verify_failure(hull, step)
    elif step.phase == TESTING:
        _test_acceptance(hull, step)
    elif step.trial.offset != step.trial.offset:
        hull.status = IDLE
    elif not _asks_for(hull, step, step.trial):
        _judge_trial(hull, step)


def slice_by_chance(hull: Hull, u: float, v: float) -> None:
    """Do the next thing that needs uniform variates."""
    step = slice_step_of(hull)
    left, right = step.doubled[0], step.doubled[1]
    if step.phase == BEGINNING:
        step.level, step.phase = step.value + log(v), DOUBLING
        _move(left, -u * step.scale, NAN)
        _move(right, (1.0 - u) * step.scale, NAN)
    elif step.phase == SHRINKING:
        low, high = step.shrunken[0], step.shrunken[1]
        _move(step.trial, low + u * (high - low), NAN)
    elif right.offset - left.offset > HUGE:
        end = right if right.value > step.level else left
        fail(hull, IMPROPER, step.x + end.offset, end.value)
    elif u < 0.5:
        _move(left, 2.0 * left.offset - right.offset, NAN)
    else:
        _move(right, 2.0 * right.offset - left.offset, NAN)


def abandon_slice(hull: Hull) -> None:
    fail(hull, STUCK, hull.point, slice_step_of(hull).value)


def _move(site: Site, offset: float, value: float) -> None:
    site.offset, site.value = offset, value


def _ask(hull: Hull, step: SliceStep, site: Site, x: float) -> None:
    hull.status, hull.point = ASKING, x
    hull.request_kind, hull.wants_slope = VALUE_ONLY, False
    step.asked, step.is_waiting = site, True


def _asks_for(hull: Hull, step: SliceStep, site: Site) -> bool:
    """Ask for the value at a site, unless it is known or lies outside the domain."""
    if site.value == site.value:
        return False
    x = step.x + site.offset
    if not hull.least <= x <= hull.greatest:
        site.value, site.failure = -INF, 0.0
        return False
    _ask(hull, step, site, x)
    return True


def _take_answer(hull: Hull, step: SliceStep) -> None:
    site, step.is_waiting = step.asked, False
    if hull.value < HUGE:
        site.value, site.failure = hull.value, 0.0
    else:
        site.value, site.failure = -INF, hull.value
    if site.value > -INF and hull.point != step.x:
        step.has_neighbour = True


def _lies_outside(hull: Hull, step: SliceStep, site: Site) -> bool:
    """Whether a site is known to lie outside the slice. It may ask for the value instead."""
    return not _asks_for(hull, step, site) and site.value <= step.level


def _begin(hull: Hull, step: SliceStep) -> None:
    if _asks_for(hull, step, step.trial):
        return
    step.value = step.trial.value
    if step.value == -INF:
        fail(hull, NO_SUPPORT, step.x, hull.value)
    elif fabs(step.value) > COARSE:
        fail(hull, STUCK, step.x, step.value)
    else:
        hull.status = IDLE


def _check_doubled(hull: Hull, step: SliceStep) -> None:
    left, right = step.doubled[0], step.doubled[1]
    if _lies_outside(hull, step, left) and _lies_outside(hull, step, right):
        step.shrunken[0], step.shrunken[1] = left.offset, right.offset
        step.phase = SHRINKING
    if hull.status != ASKING:
        hull.status = IDLE


def _judge_trial(hull: Hull, step: SliceStep) -> None:
    trial = step.trial
    x = step.x + trial.offset
    if x == step.x and not step.has_neighbour:  # as for a mass function
        fail(hull, STUCK, step.x, step.value)
    elif x == step.x or trial.value > step.level:
        for side in range(2):
            _move(step.tested[side], step.doubled[side].offset, step.doubled[side].value)
        step.phase, step.has_parted = TESTING, False
    elif trial.failure != 0.0 and step.verified[0] < x < step.verified[1]:
        step.phase = VERIFYING
        step.safe_x, step.failing_x, step.failure = step.x, x, trial.failure
        _ask_for_middle(hull, step)
    else:
        _shrink(step)


def _shrink(step: SliceStep) -> None:
    side = 0 if step.trial.offset < 0.0 else 1
    step.shrunken[side] = step.trial.offset
    step.phase, step.trial.offset = SHRINKING, NAN


def _test_acceptance(hull: Hull, step: SliceStep) -> None:
    """Accept the trial if doubling from it could have given the same interval."""
    left, right, offset = step.tested[0], step.tested[1], step.trial.offset
    if step.has_parted and _lies_outside(hull, step, left) and _lies_outside(hull, step, right):
        _shrink(step)  # doubling from the trial would have stopped here
        return
    if hull.status == ASKING:
        return
    middle = (left.offset + right.offset) / 2
    can_halve = left.offset < middle < right.offset
    if can_halve and right.offset - left.offset > 1.1 * step.scale:
        if (middle > 0.0) != (offset < middle):
            step.has_parted = True
        _move(right if offset < middle else left, middle, NAN)
    else:
        hull.status, hull.point = DRAWN, step.x + offset


def _verify_failure(hull: Hull, step: SliceStep) -> None:
    """Let a trial that cannot be computed count as outside only if the density dies out before it.

    This bisects in x itself, since a support often ends at zero, and has no effect on the chain.
    """
    x = hull.point
    if step.middle.failure != 0.0:
        step.failing_x, step.failure = x, step.middle.failure
        _ask_for_middle(hull, step)
    elif step.middle.value < step.level - DIED_OUT:
        step.verified[1 if x > step.x else 0] = x
        _shrink(step)
    else:
        step.safe_x = x
        _ask_for_middle(hull, step)


def _ask_for_middle(hull: Hull, step: SliceStep) -> None:
    low, high = min(step.safe_x, step.failing_x), max(step.safe_x, step.failing_x)
    middle = 0.0 if low < 0.0 < high else low + (high - low) / 2
    if low < middle < high and fabs(middle) < INF:
        _ask(hull, step, step.middle, middle)
    else:
        fail(hull, UNCOMPUTABLE, step.failing_x, step.failure)
