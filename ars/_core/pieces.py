"""Lines, their masses and their inverses. No other module knows what a shape means.

A line is a value and a slope of the log-density at one place. From there it goes on straight in
the scale on which the target is concave:

| Shape | Straight in | Log-density at a distance d |
|---|---|---|
| EXPONENTIAL | log f | value + slope * d |
| INVERSE_SQUARE | -1 / sqrt(f) (Hörmann 1995) | value - 2 log(1 - slope * d / 2) |
| GEOMETRIC | log f, on the whole numbers from ``begin`` up to but not ``end`` | value + slope * d |
"""

from __future__ import annotations

try:
    import cython
except ModuleNotFoundError:
    from ars._base import shim as cython

if not cython.compiled:
    from ars._core.floats import INF, divide, exp, expm1, fabs, floor, log, log1p
    from ars._core.state import GEOMETRIC, INVERSE_SQUARE, Curve, Piece, piece

SPENT_DEPTH = 1500.0  # a piece this far below the top has no mass, however wide it is
SAME_LINE = 2.0**-40  # lines that stay this close are laid out as one piece


def quick_expm1(x: float) -> float:
    """Return expm1. exp and log are twice as quick, and as good where nothing cancels."""
    return expm1(x) if fabs(x) < 0.1 else exp(max(x, -40.0)) - 1.0


def rise(shape: int, run: float) -> float:
    """Return how far a line rises over a distance that, times its slope, is ``run``."""
    if shape != INVERSE_SQUARE:
        return run
    # A height needs a small absolute error, not a small relative one, so log1p is not needed.
    return -2.0 * log(1.0 - run / 2.0) if run < 2.0 else INF


def run_for(shape: int, change: float) -> float:
    """Return the inverse of `rise`. Over a chord's width, it gives the slope at its start."""
    if shape != INVERSE_SQUARE:
        return change
    return 2.0 - 2.0 * exp(max(-change / 2.0, -40.0))


def parallel_slope(shape: int, slope: float, change: float) -> float:
    """Return the slope of a parallel line, through a point whose value is higher by ``change``."""
    if shape != INVERSE_SQUARE or not 0.0 < fabs(slope) < INF:
        return slope
    return slope * exp(change / 2.0)


def line_at(shape: int, x: float, value: float, slope: float, place: float) -> float:
    return value if place == x else value + rise(shape, slope * (place - x))


def chord_at(shape: int, xa: float, fa: float, xb: float, fb: float, place: float) -> float:
    # From the lower end, a huge value would cancel and leave its rounding error behind.
    if fa < fb:
        xa, fa, xb, fb = xb, fb, xa, fa
    return fa + rise(shape, run_for(shape, fb - fa) * ((place - xa) / (xb - xa)))


def high_end(shape: int, part: Piece) -> float:
    if part.slope > 0.0:
        return part.end - 1.0 if shape == GEOMETRIC else part.end
    return part.begin


def greatest_height(shape: int, part: Piece) -> float:
    """Return the height of a piece at its high end."""
    height = line_at(shape, part.x, part.value, part.slope, high_end(shape, part))
    return height if height == height else INF


def clear(curve: Curve, shape: int, top: float) -> None:
    curve.count, curve.shape, curve.top, curve.total = 0, shape, top, 0.0


def append(curve: Curve, x: float, value: float, slope: float, begin: float, end: float) -> None:
    """Add the line through ``(x, value)`` from ``begin`` to ``end``, unless that is empty."""
    if not begin < end:
        return
    if begin == x and curve.count > 0 and curve.shape != INVERSE_SQUARE:
        # A tangent's two slopes differ by their tilt, which matters only far from the point. (Near
        # the pole of an inverse square, it matters however small it is.)
        last = piece(curve, curve.count - 1)
        if last.x == x and last.end == x and last.value == value:
            if fabs(slope - last.slope) * (end - x) < SAME_LINE:
                last.end = end
                return
            if fabs(slope - last.slope) * (x - last.begin) < SAME_LINE:
                last.end, last.slope = end, slope
                return
    curve.count += 1
    part = piece(curve, curve.count - 1)
    part.begin, part.end, part.x, part.value = begin, end, x, value
    part.slope = 0.0 if curve.shape == GEOMETRIC and begin == x == end - 1.0 else slope


def mass_of(curve: Curve, part: Piece) -> float:
    """Return the mass of a piece, infinite if it is hopeless, and prepare it for `invert`."""
    height, width = greatest_height(curve.shape, part) - curve.top, part.end - part.begin
    part.rate = rate = fabs(part.slope)
    if not -SPENT_DEPTH < height < 700.0:
        return 0.0 if height < 0.0 else INF
    if curve.shape == INVERSE_SQUARE:
        distance = high_end(curve.shape, part) - part.x
        if distance != 0.0:  # the line has grown steeper on its way up
            part.rate = rate / (1.0 - part.slope * distance / 2.0)
        inverse_span = 1.0 / width + part.rate / 2.0
        return exp(height) / inverse_span if inverse_span > 0.0 else INF
    fall = rate * width
    if not fall > 1e-17:
        part.fall_expm1 = 0.0
        return exp(height) * width if width < INF else INF
    part.fall_expm1 = quick_expm1(-fall)
    first_fall = expm1(-rate) if curve.shape == GEOMETRIC else -rate  # for a sum, or an integral
    return exp(height) * part.fall_expm1 / first_fall


def weigh(curve: Curve) -> float:
    """Add up the masses, and return the total."""
    total = 0.0
    for index in range(curve.count):
        part = piece(curve, index)
        part.cumulative_mass = total = total + mass_of(curve, part)
    curve.total = total
    return total


def invert(shape: int, part: Piece, before: float, after: float) -> float:
    """Return the place with these shares of a weighed piece before and after it.

    They add up to 1, and both are given since either may be too small to follow from the other.
    """
    near, far = (after, before) if part.slope > 0.0 else (before, after)  # from the high end
    width, far = part.end - part.begin, max(far, 1e-300)
    if part.slope == 0.0 or (shape != INVERSE_SQUARE and part.fall_expm1 == 0.0):
        distance = near * width
    elif shape == INVERSE_SQUARE:
        distance = divide(near, 1.0 / width + far * part.rate / 2.0)
    elif near * part.fall_expm1 > -0.1:
        distance = -log1p(near * part.fall_expm1) / part.rate
    else:
        distance = -log(far + near * (1.0 + part.fall_expm1)) / part.rate
    if shape == GEOMETRIC:
        distance = min(floor(distance), width - 1.0)
    if part.slope > 0.0:
        return max(high_end(shape, part) - distance, part.begin)
    return min(part.begin + distance, part.end)


def locate(curve: Curve, share: float) -> float:
    """Return the quantile at ``0 < share <= 1`` of a weighed curve, and note its piece."""
    low, count, mass = 0, curve.count, share * curve.total
    while count > 4:
        half = count >> 1
        low += half if piece(curve, low + half - 1).cumulative_mass < mass else 0
        count -= half
    return locate_from(curve, share, low)


def locate_from(curve: Curve, share: float, index: int) -> float:
    """Like `locate`, given a piece that is not beyond the right one."""
    mass = max(share * curve.total, 5e-324)
    while piece(curve, index).cumulative_mass < mass and index + 1 < curve.count:
        index += 1
    part, curve.found = piece(curve, index), index
    before = piece(curve, index - 1).cumulative_mass if index > 0 else 0.0
    own = part.cumulative_mass - before
    after = part.cumulative_mass - mass
    return invert(curve.shape, part, divide(mass - before, own), divide(after, own))


def height_at(curve: Curve, x: float) -> float:
    """Return the curve at ``x``, and -inf where it has no piece."""
    low, count = 0, curve.count
    while count > 4:
        half = count >> 1
        low += half if piece(curve, low + half).begin <= x else 0
        count -= half
    return height_from(curve, x, low)


def height_from(curve: Curve, x: float, index: int) -> float:
    """Like `height_at`, given a piece that is not beyond the right one."""
    while index + 1 < curve.count and piece(curve, index + 1).begin <= x:
        index += 1
    if index >= curve.count:
        return -INF
    part = piece(curve, index)
    if not part.begin <= x <= part.end or (curve.shape == GEOMETRIC and x == part.end):
        return -INF
    return line_at(curve.shape, part.x, part.value, part.slope, x)
