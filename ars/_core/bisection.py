"""Two safeguards that bisect: backing off from a failure, and narrowing a loose envelope."""

from __future__ import annotations

from ars._base.rounding import COARSE, NEGLIGIBLE, OUT_OF_REACH, PILE

try:
    import cython
except ModuleNotFoundError:
    from ars._base import shim as cython

if not cython.compiled:
    from ars._core.climb import report_fault
    from ars._core.envelope import scratch_curve, squeeze_mass
    from ars._core.floats import INF, copysign, fabs, nextafter, sqrt
    from ars._core.pieces import append, greatest_height, weigh
    from ars._core.points import ask, count_below, highest_point
    from ars._core.state import (
        ADD,
        NOT_CONCAVE,
        OUT_OF_RANGE,
        STEPPING,
        STUCK,
        UNCHANGED,
        UNCOMPUTABLE,
        Hull,
        Piece,
        outermost,
        piece,
        point,
    )
    from ars._core.variable import fail, snap

LOOSE = 4.0  # an envelope this far above every known value is cut by bisection too
VAST = 1e6  # an interval whose ends differ by this factor is halved on the log scale


def bisect(hull: Hull, a: float, b: float, place: float) -> bool:
    """Ask for ``place``, or failing that for the middle of two others, if it lies between them."""
    low, high = min(a, b), max(a, b)
    if not low < snap(hull, place) < high:
        place = _middle(low, high)
    return low < snap(hull, place) < high and ask(hull, place, ADD)


def _middle(low: float, high: float) -> float:
    """Halve an interval, or its range of magnitudes: plain halving takes 1,000 steps from 1e300."""
    near = min(fabs(low), fabs(high)) + 1.0
    far = high if high > -low else low
    if fabs(far) > VAST * near:
        return copysign(sqrt(fabs(far)) * sqrt(near), far)
    return low + (high - low) / 2


def note_failure(hull: Hull, place: float, value: float) -> None:
    """Take in a value that is not finite: -inf ends the support, and any other opens a failure."""
    if hull.count == 0 or not hull.ends[0] < place < hull.ends[1]:
        return
    if outermost(hull, 0).x < place < outermost(hull, 1).x:
        fail(hull, NOT_CONCAVE if value < 0.0 else UNCOMPUTABLE, place, value)
        return
    side = 0 if place < outermost(hull, 0).x else 1
    hull.failures[side], hull.ends[side], hull.is_stale = value, place, True
    if value < 0.0:
        hull.limits[side] = place


def back_off(hull: Hull, side: int) -> None:
    """Close in on an open failure, until the envelope proves that the mass beyond it is nil."""
    end, limit, last = hull.ends[side], hull.limits[side], outermost(hull, side)
    failure = hull.failures[side]  # 0 where the floats end
    inner = point(hull, max(hull.count - 2, 0) if side else min(1, hull.count - 1)).x
    beyond = mass_beyond_end(hull, side, limit)
    share = beyond if beyond == 0.0 else beyond / (squeeze_mass(hull) + 5e-324)
    if share < (OUT_OF_REACH if failure == 0.0 else NEGLIGIBLE):
        hull.limits[side] = end
    elif bisect(hull, last.x, end, 0.0):  # supports often end at zero
        return
    elif failure != 0.0:
        report_fault(hull, UNCOMPUTABLE, end, failure)
    elif fabs(inner - last.x) > 8.0 and bisect(hull, last.x, inner, INF):
        return  # so long a chord gives a poor slope, and a poor squeeze
    elif share < PILE and _ends_off_zero(hull, side):
        hull.ends[side] = limit  # draws beyond the last float round to it
    else:
        report_fault(hull, OUT_OF_RANGE, last.x, last.value)


def mass_beyond_end(hull: Hull, side: int, limit: float) -> float:
    """Return the mass under the outer line, from the hull's end out to ``limit``."""
    end, last, curve = hull.ends[side], outermost(hull, side), scratch_curve(hull)
    slope = last.right if side else last.left
    append(curve, last.x, last.value, slope, min(end, limit), max(end, limit))
    return weigh(curve)


def _ends_off_zero(hull: Hull, side: int) -> bool:
    end = hull.upper if side else hull.lower
    return hull.variable != UNCHANGED and 0.0 < fabs(end) < INF


def is_resolved(hull: Hull, greatest: float) -> bool:
    """Fail if the target's maximum, between the top and ``greatest``, is too large for floats."""
    if greatest < -COARSE or hull.top > COARSE:
        fail(hull, STUCK, highest_point(hull).x, hull.top)
        return False
    return True


def split_if_loose(hull: Hull, turn: int) -> bool:
    """Split the interval where the envelope, laid out, is highest if it is loose; say if it was.

    Candidates alone can crawl: under a steep line they all land next to the same point.
    """
    worst = _highest_piece(hull)
    height = greatest_height(hull.shape, worst)
    if not is_resolved(hull, height):
        return True
    if height - hull.top < LOOSE and hull.curve.total < INF:
        return False
    high = worst.end if worst.slope > 0.0 else nextafter(worst.begin, INF)
    after = count_below(hull, high)
    a, b = point(hull, max(after - 1, 0)), point(hull, min(after, hull.count - 1))
    begin = a.x if after > 0 else hull.ends[0]
    end = b.x if after < hull.count else hull.ends[1]
    if end - begin == INF:  # an outer line has been lost
        hull.stage, hull.turns = STEPPING, 0
        return True
    place = INF
    if turn & 3 == 1 and fabs(a.value - b.value) > 16.0:
        # Where a parabola that peaks at the higher end has fallen by 1.
        leap = (end - begin) / sqrt(fabs(a.value - b.value))
        place = begin + leap if a.value > b.value else end - leap
    if not bisect(hull, begin, end, place) and not _bisect_neighbour(hull, after, begin, end):
        fail(hull, STUCK, a.x, a.value)
    return True


def _highest_piece(hull: Hull) -> Piece:
    """Return the piece of the envelope that reaches highest, and of several the widest."""
    best, height = piece(hull.curve, 0), -INF
    for index in range(hull.curve.count):
        part = piece(hull.curve, index)
        own = greatest_height(hull.shape, part)
        if own > height or (own == height and part.end - part.begin > best.end - best.begin):
            best, height = part, own
    return best


def _bisect_neighbour(hull: Hull, after: int, begin: float, end: float) -> bool:
    """Bisect an interval beside the one that ends at point ``after``, the wider first.

    That one holds no float, but the lines over it come from its neighbours.
    """
    before = point(hull, after - 2).x if after > 1 else hull.ends[0]
    beyond = point(hull, after + 1).x if after + 1 < hull.count else hull.ends[1]
    if begin - before > beyond - end and bisect(hull, before, begin, INF):
        return True
    return bisect(hull, end, beyond, INF) or bisect(hull, before, begin, INF)
