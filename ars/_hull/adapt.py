"""The rejection loop on floats: evaluate, refine, back off, accept. Numba compiles this too."""

from __future__ import annotations

from math import inf, nextafter, sqrt

import numpy as np

from ars._faults import NO_SLOPE, NOT_CONCAVE, STUCK, UNCOMPUTABLE
from ars._hull.kernel import (
    NO_CANDIDATE,
    Hull,
    envelope_at,
    fail,
    find,
    highest_place,
    insert,
    lay_out,
    line_mass,
    locate,
    raise_left,
    squeeze_at,
    squeeze_mass,
)
from ars._inputs.target import DERIVATIVE, FINITE_DIFFERENCE, Target, slope_at, value_at
from ars._rounding import COARSE, DEEP, HUGE, NEGLIGIBLE

# Halving crosses the whole range of doubles in about 2,100 steps; loops get room for several.
ATTEMPTS = 10_000
# An envelope this far above every known value is cut by bisection as well as by candidates.
LOOSE = 4.0
# The step of a finite difference, as a share of the way to the next point.
DIFFERENCE_STEP = 1 / 64
CLIMB_STEPS = 60
SHALLOW = 0.25  # the depth below the top at which `retrace` stops


def record_failure(hull: Hull, x: float, value: float) -> None:
    """Take in a value that is not finite: it ends the support, or opens a case for `settle`."""
    points = hull.points
    if len(points) == 0 or not hull.ends[0] < x < hull.ends[1]:
        return
    if points[0][0] < x < points[-1][0]:
        fail(NOT_CONCAVE if value < 0.0 else UNCOMPUTABLE, hull, x, value)
    side = 0 if x < points[0][0] else -1
    hull.failures[side] = value
    hull.ends[side] = x
    if value < 0.0:
        hull.limits[side] = x


def climb(target: Target, hull: Hull, x: float, value: float) -> tuple[float, float]:
    """Search from ``x`` for the top, by values alone; return its place and value.

    If the target soars without end, there is no top, and the result is ``x`` itself.
    """
    peak, top = x, value
    step = max(abs(x - hull.points[0][0]), abs(x - hull.points[-1][0]), abs(x) / 64)
    for _ in range(CLIMB_STEPS):
        ahead = peak + step
        height = value_at(target, ahead) if hull.ends[0] < ahead < hull.ends[1] else -inf
        if top <= height < HUGE:
            peak, top, step = ahead, height, 2 * step
        else:
            step /= -1.5
    # A climb that is cut short still shows how deep x lies, as where a logarithm rises from 1e-200.
    return (peak, top) if abs(step) < abs(peak - x) / 4 or top - value < 1e4 else (x, value)


def appeal(target: Target, hull: Hull, x: float, value: float) -> None:
    """Refuse the target for a point that `insert` turned down, unless noise explains the dent.

    The allowance for noise grows with the depth below the top, which a start from a bad guess has
    not seen yet. So look for the top, and judge all the points again in its light.
    """
    points = hull.points
    if hull.accepted > 0:
        fail(NOT_CONCAVE, hull, x, value)
    peak, top = climb(target, hull, x, value)
    if top > envelope_at(points, find(points, peak), peak):
        hull.candidate = NO_CANDIDATE  # noise had made its envelope false
    if max(hull.top, top) - min(value, points[0][1], points[-1][1]) < DEEP:
        fail(NOT_CONCAVE, hull, x, value)
    hull.top = max(hull.top, top)
    for index in range(len(points)):
        points[index] = (points[index][0], points[index][1], -inf, inf)
    for index in range(len(points)):
        old = points.pop(index)
        reinsert(target, hull, old[0], old[1])
        raise_left(points, index - 1, points[index][2])
    reinsert(target, hull, x, value)
    reinsert(target, hull, peak, top)
    retrace(target, hull)


def retrace(target: Target, hull: Hull) -> None:
    """Halve the way from each outermost point to the top, where the allowance is small.

    The allowance that forgave a deep dent would forgive a heavy tail too. This exposes one.
    """
    points = hull.points
    peak = highest_place(hull, 0)
    for side in range(-1, 1):
        x, value, _, _ = points[side]
        for _ in range(ATTEMPTS):
            last, x = x, peak + (x - peak) / 2
            if value > hull.top - SHALLOW or x == last or x == peak:  # noqa: SIM109
                break
            value = value_at(target, x)
            if not -HUGE < value < HUGE:
                fail(NOT_CONCAVE if value < 0.0 else UNCOMPUTABLE, hull, x, value)
            reinsert(target, hull, x, value)


def reinsert(target: Target, hull: Hull, x: float, value: float) -> None:
    """Add a point with no right of appeal, unless the hull has it."""
    index = find(hull.points, x)
    is_new = index == len(hull.points) or hull.points[index][0] != x
    if is_new and not insert(hull, index, x, value, slope_at(target, x)):
        fail(NOT_CONCAVE, hull, x, value)


def visit(target: Target, hull: Hull, x: float) -> float:
    """Return ``logpdf`` at ``x`` and add it to the hull, unless the hull already has it."""
    points = hull.points
    index = find(points, x)
    if index < len(points) and points[index][0] == x:
        return points[index][1]
    value = value_at(target, x)
    if -HUGE < value < HUGE:
        if not insert(hull, index, x, value, slope_at(target, x)):
            appeal(target, hull, x, value)
        if hull.slopes == FINITE_DIFFERENCE:
            add_partner(target, hull, x)
    else:
        record_failure(hull, x, value)
    return value


def add_partner(target: Target, hull: Hull, x: float) -> None:
    """Add a point close to ``x``. Their secant is a one-sided finite difference for both."""
    points = hull.points
    index = find(points, x)
    before = points[max(index - 1, 0)][0] - x
    after = points[min(index + 1, len(points) - 1)][0] - x
    partner = x + DIFFERENCE_STEP * (after if after > -before else before)
    if partner != x:
        value = value_at(target, partner)
        if not -HUGE < value < HUGE:
            record_failure(hull, partner, value)
        elif not insert(hull, find(points, partner), partner, value, inf):
            appeal(target, hull, partner, value)


def between(a: float, b: float) -> float:
    """Return a point that halves the search between two: zero if they enclose it."""
    return 0.0 if a < 0.0 < b or b < 0.0 < a else a + (b - a) / 2


def settle(target: Target, hull: Hull) -> None:
    """Back off from each failure until the envelope proves that the mass beyond it is nil."""
    for side in range(-1, 1):
        for _ in range(ATTEMPTS):
            end, limit = hull.ends[side], hull.limits[side]
            if end == limit:
                break
            x, value, left, right = hull.points[side]
            decay = -right if side else left
            height = value - hull.top - decay * abs((end if decay > 0.0 else limit) - x)
            beyond = line_mass(height, abs(decay), abs(limit - end))
            if beyond < NEGLIGIBLE * squeeze_mass(hull):
                hull.limits[side] = end
                break
            middle = between(x, end)
            if middle == x or middle == end:  # noqa: SIM109 (a tuple is slower)
                # The mass beyond may seem to matter only because the top has yet to be seen.
                middle, top = climb(target, hull, x, value)
                if top < hull.top + 1.0:
                    break
            visit(target, hull, middle)
        if hull.ends[side] != hull.limits[side]:
            fail(UNCOMPUTABLE, hull, hull.ends[side], hull.failures[side])


def refine(target: Target, hull: Hull, x: float) -> float:
    """Like `visit`, and leave no failure open."""
    value = visit(target, hull, x)
    if not value < HUGE:
        settle(target, hull)
    return value


def narrow(target: Target, hull: Hull, attempt: int) -> bool:
    """Split the interval where the envelope is highest, if it is loose there; say if it was.

    Candidates alone can crawl: under a steep line they all land next to the same point.
    """
    points, pieces = hull.points, hull.pieces
    _, high, height, _, low = pieces[0]
    for index in range(1, len(pieces)):
        piece = pieces[index]
        if (piece[2], abs(piece[4] - piece[1])) > (height, abs(low - high)):
            _, high, height, _, low = piece
    if height < -COARSE or hull.top > COARSE:  # the target's maximum lies between the two
        fail(STUCK, hull, low, hull.top)
    if height - hull.top < LOOSE:
        return False
    index = find(points, nextafter(high, inf) if high < low else high)
    near, near_value, _, _ = points[max(index - 1, 0)]
    far, far_value, _, _ = points[min(index, len(points) - 1)]
    if near == far:
        far = hull.ends[-1 if index else 0]
    if far_value > near_value:
        near, far, near_value, far_value = far, near, far_value, near_value
    x = near + (far - near) / 2
    if attempt & 3 == 1 and near_value - far_value > 16.0:
        # Where a parabola that peaks at the higher end has fallen by 1.
        leap = near + (far - near) / sqrt(near_value - far_value)
        x = x if leap == near else leap
    if not min(near, far) < x < max(near, far):
        # No float lies in this interval, but the lines over it come from those beside it.
        a, b = min(near, far), max(near, far)
        before = a - (points[index - 2][0] if index > 1 else hull.ends[0])
        after = (points[index + 1][0] if index + 1 < len(points) else hull.ends[1]) - b
        before, after = before if before < inf else 0.0, after if after < inf else 0.0
        x = a - before / 2 if before > after else b + after / 2
        if not (a - before < x < a or b < x < b + after):
            fail(STUCK, hull, near, near_value)
    refine(target, hull, x)
    return True


def vouch(hull: Hull) -> None:
    """Refuse a hull that hands out draws although the functions behind it are of no use."""
    if abs(hull.top) > COARSE:
        fail(STUCK, hull, hull.points[0][0], hull.top)
    if not hull.has_slope and hull.slopes == DERIVATIVE:
        fail(NO_SLOPE, hull, hull.points[0][0], hull.points[0][1])


def decide(target: Target, hull: Hull, x: float, height: float) -> bool:
    """Whether the candidate ``x`` at ``height``, uniform under the envelope, is a draw."""
    points = hull.points
    if height < squeeze_at(points, find(points, x), x):
        hull.proposed += 1
        hull.accepted += 1
        hull.squeezed += 1
        return True
    hull.candidate = (x, height)
    value = refine(target, hull, x)
    hull.proposed += 1
    if hull.candidate[1] < value < HUGE:
        hull.accepted += 1
        return True
    return False


def draw(target: Target, hull: Hull, rng: np.random.Generator) -> float:
    """Return one exact draw, refining a started hull on the way."""
    for attempt in range(ATTEMPTS):
        total = lay_out(hull)
        if (total == inf or (attempt > 2 and attempt & 1)) and narrow(target, hull, attempt):
            continue
        if not 0.0 < total < inf:
            break
        x, height = locate(hull, rng.random() * total)
        if decide(target, hull, x, height - rng.standard_exponential()):
            vouch(hull)
            return x
    fail(STUCK, hull, hull.points[0][0], hull.top)
