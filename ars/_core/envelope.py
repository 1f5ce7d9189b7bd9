"""Lay out a hull's envelope and squeeze as pieces, and drop the point that they need least.

An interval is named by the points at its ends. Point -1 and point ``count`` are the hull's ends.
"""

from __future__ import annotations

try:
    import cython
except ModuleNotFoundError:
    from ars._base import shim as cython

if not cython.compiled:
    from ars._core.floats import INF, fabs, floor, nextafter
    from ars._core.pieces import append, clear, line_at, parallel_slope, run_for, weigh
    from ars._core.state import (
        GEOMETRIC,
        INVERSE_SQUARE,
        Curve,
        Hull,
        Point,
        point,
        remove_point,
    )

WINDOW = 64  # points among which one is dropped, so that thinning a long hull takes linear time


def append_envelope(hull: Hull, curve: Curve, first: int, second: int) -> None:
    """Append the envelope over an interval: the lower of the two lines that face each other."""
    whole = 1.0 if hull.shape == GEOMETRIC else 0.0
    if first < 0:
        b = point(hull, second)
        append(curve, b.x, b.value, b.left, hull.ends[0] + whole, b.x)
        return
    a = point(hull, first)
    if second == hull.count:
        append(curve, a.x, a.value, a.right, a.x, hull.ends[1])
        return
    b = point(hull, second)
    width, change = b.x - a.x, b.value - a.value
    at_a = at_b = change / width  # the chord's slopes
    if hull.shape == INVERSE_SQUARE:
        at_a, at_b = run_for(hull.shape, change) / width, -run_for(hull.shape, -change) / width
    # Noise within the allowance must not push a line under the chord.
    right, left = max(a.right, at_a), min(b.left, at_b)
    after, before = right - at_a, at_b - left  # how fast each line leaves the chord
    if hull.shape == INVERSE_SQUARE:  # compare the two at the height of the lower point
        if change > 0.0:
            before = parallel_slope(hull.shape, b.left, -change)
            before = at_a - before if before < at_a else 0.0
        else:
            after = parallel_slope(hull.shape, a.right, change)
            after = after - at_b if after > at_b else 0.0
    # Either line is a bound on the whole interval, so an inexact crossing is no bias. Measuring
    # from the nearer end keeps it accurate when the other is very far away.
    if before < after:
        crossing = a.x + width * (before / (before + after))
    elif 0.0 < after < INF:
        crossing = b.x - width * (after / (before + after))
    else:
        crossing = a.x if right == INF and left > -INF else b.x
    if right < INF and left > -INF and change > 0.0:
        crossing = _stop_short(hull.shape, crossing, a, right, b, left)
    elif right < INF and left > -INF:
        crossing = _stop_short(hull.shape, crossing, b, left, a, right)
    if whole:
        crossing = min(floor(crossing) + 1.0, b.x)
    append(curve, a.x, a.value, right, a.x, crossing)
    append(curve, b.x, b.value, left, crossing, b.x)


def _stop_short(
    shape: int, crossing: float, low: Point, low_slope: float, high: Point, high_slope: float
) -> float:
    """Move a crossing a little towards the lower point, if that point's line overshoots there.

    The line of a much lower point climbs so fast that it may be sky-high one float beyond the
    crossing, as for x - exp(x) with a point at 600. An inverse square has a pole there, which
    is that close after a smaller climb too, if the climb is squeezed into few floats.
    """
    way = low.x - crossing
    if not high.value - low.value > 30.0 and (
        shape != INVERSE_SQUARE or fabs(way) > 2.0**-20 * fabs(crossing)
    ):
        return crossing
    short = nextafter(crossing + way * 2.0**-40, low.x)
    from_low = line_at(shape, low.x, low.value, low_slope, crossing)
    from_high = line_at(shape, high.x, high.value, high_slope, short)
    return short if from_low > from_high else crossing


def append_squeeze(hull: Hull, curve: Curve, first: int, second: int) -> None:
    """Append the squeeze over an interval: the chord, from its higher end."""
    if first < 0:
        return
    a = point(hull, first)
    if second < hull.count:
        b = point(hull, second)
        high, low = (a, b) if a.value > b.value else (b, a)
        slope = run_for(hull.shape, low.value - high.value) / (low.x - high.x)
        append(curve, high.x, high.value, slope, a.x, b.x)
    elif hull.shape == GEOMETRIC:
        append(curve, a.x, a.value, 0.0, a.x, a.x + 1.0)


def lay_out(hull: Hull) -> float:
    """Put the envelope in the hull's curve. Return its mass, infinite if it is hopeless."""
    if hull.is_stale:
        clear(hull.curve, hull.shape, hull.top)
        for index in range(hull.count + 1):
            append_envelope(hull, hull.curve, index - 1, index)
        weigh(hull.curve)
        hull.is_stale = False
    return hull.curve.total


def scratch_curve(hull: Hull) -> Curve:
    """Return the hull's curve, emptied for some other use."""
    hull.is_stale = True
    clear(hull.curve, hull.shape, hull.top)
    return hull.curve


def squeeze_mass(hull: Hull) -> float:
    """Put the squeeze in the hull's curve, and return its mass."""
    curve = scratch_curve(hull)
    for index in range(hull.count):
        append_squeeze(hull, curve, index, index + 1)
    return weigh(curve)


def gap_mass(hull: Hull, first: int, second: int) -> float:
    """Return the mass between the hulls over an interval. The curve is left with its envelope."""
    append_squeeze(hull, scratch_curve(hull), first, second)
    inner = weigh(hull.curve)
    append_envelope(hull, scratch_curve(hull), first, second)
    return weigh(hull.curve) - inner


def drop_point(hull: Hull, keep: int) -> None:
    """Drop the point whose loss widens the gap least, other than point ``keep``.

    The trail of a bad guess adds nothing, and so goes first. While the hull is at work on point
    ``keep``, the outermost stay too: they may be closing in on something.
    """
    first = 0
    if hull.count > WINDOW:  # the window hops about, with no use of chance
        first = (hull.count + hull.proposed) * 61 % (hull.count - WINDOW + 1)
    choice, least = (1 if keep != 1 else 2), INF
    after = gap_mass(hull, first - 1, first)
    for index in range(first, min(first + WINDOW, hull.count)):
        before, after = after, gap_mass(hull, index, index + 1)
        # The factor keeps rounding from favouring a point beside a huge gap.
        loss = gap_mass(hull, index - 1, index + 1) * 1.000001 - before - after
        may_go = keep < 0 or (index != keep and 0 < index < hull.count - 1)
        if may_go and loss < least:
            choice, least = index, loss
            if least == 0.0 and point(hull, index).value < hull.top:
                break
    remove_point(hull, choice)
