"""A hull's points: asking for one, testing it against concavity, and the bounds that they give."""

from __future__ import annotations

from ars._base.rounding import ARGUMENT, CANCELLATION, DEEP, DEPTH_SHARE, NOISE_DEPTH, RELATIVE

try:
    import cython
except ModuleNotFoundError:
    from ars._base import shim as cython

if not cython.compiled:
    from ars._core.floats import INF, exp, fabs
    from ars._core.pieces import chord_at, line_at, parallel_slope, run_for
    from ars._core.state import (
        ADD_WITHOUT_SLOPE,
        ASKING,
        DERIVATIVE,
        EXPONENTIAL,
        INVERSE_SQUARE,
        LOG_CONCAVE,
        UNCHANGED,
        Hull,
        Point,
        open_slot,
        point,
    )
    from ars._core.variable import place_sensitivity, snap, to_point

# So many points at most inherit a better slope. With no limit, a long hull takes quadratic time.
MOST_HEIRS = 40


def count_below(hull: Hull, place: float) -> int:
    """Count the points below ``place``."""
    low, count = 0, hull.count
    if count > 16 and not point(hull, 0).x < place <= point(hull, count - 1).x:
        return count if point(hull, 0).x < place else 0  # as for each rung of the probe
    while count > 8:
        half = count >> 1
        low += half if point(hull, low + half - 1).x < place else 0
        count -= half
    below = low
    for index in range(low, low + count):
        below += point(hull, index).x < place
    return below


def highest_point(hull: Hull) -> Point:
    best = point(hull, 0)
    for index in range(1, hull.count):
        if point(hull, index).value > best.value:
            best = point(hull, index)
    return best


def ask(hull: Hull, place: float, request_kind: int) -> bool:
    """Ask the driver for the value at ``place``. If it is known, note it and return False."""
    is_same = hull.method == LOG_CONCAVE  # two calls fewer show in the time of a draw
    hull.place = place = place if is_same else snap(hull, place)
    index = count_below(hull, place)
    if index < hull.count and point(hull, index).x == place:
        hull.value = point(hull, index).value
        return False
    hull.status, hull.request_kind = ASKING, request_kind
    hull.point = place if is_same else to_point(hull, place)
    hull.wants_slope = hull.slopes == DERIVATIVE and request_kind < ADD_WITHOUT_SLOPE
    return True


def squeeze_at(hull: Hull, place: float) -> float:
    index = count_below(hull, place)
    if index == hull.count:
        return -INF
    b = point(hull, index)
    if b.x == place:
        return b.value
    if index == 0:
        return -INF
    a = point(hull, index - 1)
    return chord_at(hull.shape, a.x, a.value, b.x, b.value, place)


def envelope_at(hull: Hull, place: float) -> float:
    index, height = count_below(hull, place), INF
    if index > 0:
        a = point(hull, index - 1)
        height = line_at(hull.shape, a.x, a.value, a.right, place)
    if index < hull.count:
        b = point(hull, index)
        other = line_at(hull.shape, b.x, b.value, b.left, place)
        height = other if b.x == place else min(height, other)
    return height


def deep_noise(depth: float) -> float:
    """Return the extra error allowed in a value that lies ``depth`` below the top."""
    if not depth > DEEP:
        return 0.0
    most = DEPTH_SHARE * depth
    return most if depth > NOISE_DEPTH + 1.0 else min(exp(depth - NOISE_DEPTH), most)


def allowance(hull: Hull, xa: float, fa: float, xb: float, fb: float) -> float:
    """Return the error that rounding may have put into ``fb - fa``; `rounding` explains."""
    change, width = fabs(fb - fa), fabs(xb - xa)  # their ratio may overflow
    error = CANCELLATION + RELATIVE * (fabs(fa) + fabs(fb)) + ARGUMENT * fabs(xa) / width * change
    if hull.variable != UNCHANGED:
        sensitivity = max(place_sensitivity(hull, xa), place_sensitivity(hull, xb))
        error += ARGUMENT * sensitivity / width * (change + width)
    return error + deep_noise(hull.top - min(fa, fb))


def inherited_slope(hull: Hull, inner: Point, outer: Point, side: int) -> float:
    """Return the slope that ``inner``, and the chord from it, give ``outer`` towards ``side``."""
    error = allowance(hull, inner.x, inner.value, outer.x, outer.value)
    change = outer.value - inner.value
    chord = -run_for(hull.shape, -change - error) / (outer.x - inner.x)
    slope = inner.right if side else -inner.left
    if hull.shape == INVERSE_SQUARE:
        slope = parallel_slope(hull.shape, slope, change + error if slope > 0.0 else change - error)
    return min(chord, slope) if side else max(chord, -slope)


def pass_slopes_on(hull: Hull, index: int, side: int) -> None:
    """Give the points beyond point ``index`` the better slopes that follow from it."""
    beyond = hull.count - 1 - index if side else index
    for _ in range(min(MOST_HEIRS, beyond)):
        inner = point(hull, index)
        index += 1 if side else -1
        outer = point(hull, index)
        slope = inherited_slope(hull, inner, outer, side)
        gain = outer.right - slope if side else slope - outer.left
        if gain > 0.0 and side:
            outer.right = slope
        elif gain > 0.0:
            outer.left = slope
        if not gain > 1e-3 * fabs(slope):  # too little to be worth handing further
            return


def is_dent(hull: Hull, a: Point, b: Point) -> bool:
    """Whether either of two neighbours lies above the other's line, by more than rounding."""
    error = allowance(hull, a.x, a.value, b.x, b.value)
    change, width = b.value - a.value, b.x - a.x
    if a.right < INF and a.right < run_for(hull.shape, change - error) / width:
        return True
    return b.left > -INF and b.left > -run_for(hull.shape, -change - error) / width


def tangents_clear_chord(hull: Hull, a: Point, b: Point) -> bool:
    """Whether two tangents clear their chord, as nearly all do. They then tighten nothing."""
    return (
        hull.shape == EXPONENTIAL
        and b.left <= b.right <= (b.value - a.value) / (b.x - a.x) <= a.left <= a.right
    )


def _tangent_tilt(hull: Hull, place: float, value: float, slope: float) -> float:
    """Return how far a tangent is turned upwards on each side, to allow for rounding.

    The tangent of a distant point reaches the mode by cancelling a huge value, and would be off
    there by that value's error. Tilting it by the relative error covers this.
    """
    depth = hull.top - value
    tilt = fabs(slope) * (RELATIVE + deep_noise(depth) / depth if depth > DEEP else RELATIVE)
    if hull.variable != UNCHANGED:
        tilt += ARGUMENT * place_sensitivity(hull, place) * (fabs(slope) + 1.0)
    return tilt


def insert(hull: Hull, index: int, place: float, value: float, slope: float) -> bool:
    """Add a point at ``index``, and return False if it contradicts concavity.

    ``value`` is finite, and ``slope`` is NaN if unknown. Each point's lines must pass above its
    neighbours. That one test compares the new value with the envelope and the squeeze, and the
    new slope with both chords. A point that fails it is left in, for the caller to take out.
    """
    hull.top = max(hull.top, value)
    open_slot(hull, index)
    new = point(hull, index)
    new.x, new.value, new.left, new.right = place, value, -INF, INF
    if fabs(slope) < INF:
        tilt = _tangent_tilt(hull, place, value, slope)
        new.left, new.right, hull.has_slope = slope - tilt, slope + tilt, True
    checks_left = index > 0 and not tangents_clear_chord(hull, point(hull, index - 1), new)
    checks_right = index + 1 < hull.count and not tangents_clear_chord(
        hull, new, point(hull, index + 1)
    )
    if checks_left:
        if is_dent(hull, point(hull, index - 1), new):
            return False
        new.right = min(new.right, inherited_slope(hull, point(hull, index - 1), new, 1))
    if checks_right:
        if is_dent(hull, new, point(hull, index + 1)):
            return False
        new.left = max(new.left, inherited_slope(hull, point(hull, index + 1), new, 0))
    if checks_left:
        pass_slopes_on(hull, index, 0)
    if checks_right:
        pass_slopes_on(hull, index, 1)
    return True
