"""The hull on plain floats, in the subset of Python that Numba compiles.

A point is ``(x, value, left, right)``. The line through it with slope ``left`` bounds the
log-density everywhere to its left, and the one with slope ``right`` everywhere to its right;
an infinite slope bounds nothing. Slopes only ever tighten, and each stays a true bound whatever
happens to the other points, so an interrupted update leaves a valid hull.

A side is 0 for the left and -1 for the right, so that it indexes points and ends alike.
"""

from __future__ import annotations

from bisect import bisect_left
from math import exp, expm1, inf, log1p, nextafter
from typing import NoReturn, TypeAlias

from ars._faults import Evidence, diagnose
from ars._inputs.target import DERIVATIVE
from ars._rounding import (
    ARGUMENT,
    CANCELLATION,
    CROSSING_ERROR,
    DEEP,
    DEPTH_SHARE,
    NOISE_DEPTH,
    RELATIVE,
)

Point: TypeAlias = tuple[float, float, float, float]
# (mass up to and including this piece, its high end, the height there, slope, its low end)
Piece: TypeAlias = tuple[float, float, float, float, float]

CAPACITY = 64  # points that a hull for a single draw keeps
NO_CANDIDATE = (inf, inf)
SPENT_DEPTH = 1500.0  # beyond a falling line this far below the top there is no mass
SAME_LINE = 2.0**-40  # lines that stay this close are laid out as one piece


class Hull:
    """All that is known of one target. Compiled code keeps the same fields on its stack."""

    __slots__ = (
        "accepted",
        "candidate",  # the place and height of the last one that needed an evaluation
        "capacity",
        "ends",  # the range that the envelope covers
        "failures",  # for each side, the value that could not be used at the end
        "has_slope",  # whether dlogpdf has given a finite number
        "limits",  # beyond these there is no mass; they differ from ends while a failure is open
        "pieces",  # filled by lay_out
        "points",
        "proposed",
        "slopes",  # the source of slopes
        "squeezed",
        "top",  # the highest value seen; masses are relative to exp(top)
    )

    def __init__(self, lower: float, upper: float, slopes: int) -> None:
        self.points: list[Point] = []
        self.pieces: list[Piece] = []
        self.ends = [lower, upper]
        self.limits = [lower, upper]
        self.failures = [0.0, 0.0]
        self.candidate = NO_CANDIDATE
        self.top = -inf
        self.slopes = slopes
        self.has_slope = False
        self.capacity = CAPACITY
        self.proposed = self.accepted = self.squeezed = 0

    def copy(self) -> Hull:
        twin = Hull.__new__(Hull)
        for name in self.__slots__:
            field = getattr(self, name)
            setattr(twin, name, field.copy() if isinstance(field, list) else field)
        return twin


def fail(fault: int, hull: Hull, x: float, value: float) -> NoReturn:
    """Raise the error for ``fault``. Compiled code has a version of its own."""
    known = [point[:2] for point in hull.points]
    lower, upper = hull.ends
    raise diagnose(fault, Evidence(x, value, known, lower, upper, hull.slopes == DERIVATIVE))


def find(rows: list[Point] | list[Piece], key: float) -> int:
    """Count the rows that start below ``key``. Compiled code has a version of its own."""
    return bisect_left(rows, (key,))


def deep_noise(depth: float) -> float:
    """Return the extra error allowed in a value that lies ``depth`` below the top."""
    most = DEPTH_SHARE * depth
    return most if depth > 2 * NOISE_DEPTH else min(exp(depth - NOISE_DEPTH), most)


def chord_range(top: float, xa: float, fa: float, xb: float, fb: float) -> tuple[float, float]:
    """Return the least and greatest slope that the chord can have, given rounding."""
    width = xb - xa
    chord = (fb - fa) / width
    error = CANCELLATION + RELATIVE * (abs(fa) + abs(fb)) + ARGUMENT * abs(xa * chord)
    depth = top - (fa if fa < fb else fb)
    if depth > DEEP:
        error += deep_noise(depth)
    error /= width
    return chord - error, chord + error


def raise_left(points: list[Point], last: int, slope: float) -> None:
    """Give a better left slope to a point, and so to every point before it."""
    for index in range(last, -1, -1):
        x, value, left, right = points[index]
        if left >= slope:
            break
        points[index] = (x, value, slope, right)


def lower_right(points: list[Point], first: int, slope: float) -> None:
    """Give a better right slope to a point, and so to every point after it."""
    for index in range(first, len(points)):
        x, value, left, right = points[index]
        if right <= slope:
            break
        points[index] = (x, value, left, slope)


def insert(hull: Hull, index: int, x: float, value: float, slope: float) -> bool:
    """Add a point at position ``index``, or return False if it contradicts concavity.

    ``value`` is finite, and ``slope`` is NaN if unknown. Each point's lines must pass above its
    neighbours. That one test compares the new value with the envelope and the squeeze, and the
    new slope with both chords.
    """
    points = hull.points
    top = hull.top
    if value > top:
        top = hull.top = value
    left, right = -inf, inf
    if left < slope < right:
        hull.has_slope = True
        # The tangent of a distant point reaches the mode by cancelling a huge value, and would
        # be off there by that value's error. Tilting it by the relative error covers this.
        depth = top - value
        tilt = abs(slope) * (RELATIVE + deep_noise(depth) / depth if depth > DEEP else RELATIVE)
        left, right = slope - tilt, slope + tilt
    if index > 0:
        xa, fa, left_a, right_a = points[index - 1]
        # Two tangents that clear their chord, as nearly all do, pass the test and tighten nothing.
        if right == inf or not left <= right <= (value - fa) / (x - xa) <= left_a <= right_a:
            least, greatest = chord_range(top, xa, fa, x, value)
            if right_a < least or left > greatest:
                return False
            if greatest < right:
                right = greatest
            if right_a < right:
                right = right_a
            if least > left_a:
                raise_left(points, index - 1, least)
    if index < len(points):
        xb, fb, left_b, right_b = points[index]
        if left == -inf or not left_b <= right_b <= (fb - value) / (xb - x) <= left <= right:
            least, greatest = chord_range(top, x, value, xb, fb)
            if right < least or left_b > greatest:
                return False
            if least > left:
                left = least
            if left_b > left:
                left = left_b
            if greatest < right_b:
                lower_right(points, index, greatest)
    points.insert(index, (x, value, left, right))
    if len(points) > hull.capacity:
        points.pop(least_useful(hull, index))
    return True


def highest_place(hull: Hull, default: int) -> float:
    """Return the place of the top, or of point ``default`` if the hull has no point that high."""
    points = hull.points
    place = points[default][0]
    for index in range(len(points)):
        if points[index][1] == hull.top:
            place = points[index][0]
    return place


def least_useful(hull: Hull, keep: int) -> int:
    """Return an inner point to drop, other than ``keep``. The trail of a bad guess goes first."""
    points, floor = hull.points, hull.top - SPENT_DEPTH
    if points[2][1] < floor and points[2][2] > 0.0 and keep != 1:
        return 1
    if points[-3][1] < floor and points[-3][3] < 0.0 and keep != len(points) - 2:
        return len(points) - 2
    return most_crowded(hull, keep)


def most_crowded(hull: Hull, keep: int) -> int:
    """Return the inner point, other than ``keep``, whose neighbours lie closest together.

    Distances count relative to that from the highest point, so what stays is spread over all
    scales around it. The outermost points stay too, since their slopes enclose the mode.
    """
    points = hull.points
    centre = highest_place(hull, keep)
    choice, least = 1, inf
    for index in range(1, len(points) - 1):
        xa, xb = points[index - 1][0], points[index + 1][0]
        room = (xb - xa) / max(xb - centre, centre - xa)
        if room < least and index != keep:
            choice, least = index, room
    return choice


def line_mass(height: float, rate: float, width: float) -> float:
    """Return the integral of ``exp(height - rate * t)`` over ``0 < t < width``, ``rate >= 0``."""
    if not height < 700.0:
        return inf
    fall = rate * width
    return exp(height) * (-expm1(-fall) / rate if fall > 1e-17 else width)


def add_piece(
    hull: Hull, total: float, x: float, value: float, slope: float, begin: float, end: float
) -> float:
    """Append the line through a point from ``begin`` to ``end``; return the new total mass."""
    if slope > 0.0:
        high, low, rate = end, begin, slope
    else:
        high, low, rate = begin, end, -slope
    if high != x:
        value += slope * (high - x)
    height, fall = value - hull.top, rate * (end - begin)
    if fall > 1e-17 and height < 700.0:  # line_mass() in the usual case, less the cost of a call
        total -= exp(height) * expm1(-fall) / rate
    else:
        total += line_mass(height, rate, end - begin)
    hull.pieces.append((total, high, value, slope, low))
    return total


def lay_out(hull: Hull) -> float:
    """Cut the envelope into pieces and return its mass, which is infinite if it is hopeless."""
    points = hull.points
    hull.pieces.clear()
    total, begin, count = 0.0, hull.ends[0], len(points)
    x, value, left, right = points[0]
    for index in range(1, count + 1):
        if index == count:
            next_x = next_value = next_left = next_right = end = hull.ends[1]
        else:
            next_x, next_value, next_left, next_right = points[index]
            width = next_x - x
            chord = (next_value - value) / width
            # Noise within the allowance must not push a line under the chord.
            if right < chord:
                right = chord
            if next_left > chord:
                next_left = chord
            # Either line is a bound on the whole interval, so an inexact crossing is no bias.
            # Measuring from the nearer end keeps it accurate when the other is very far away.
            before, after = chord - next_left, right - chord
            if before < after:
                end = x + width * (before / (before + after))
            elif 0.0 < after < inf:
                end = next_x - width * (after / (before + after))
            else:
                end = x if right == inf and next_left > -inf else next_x
            if 1e3 / width < before + after < inf:
                # A steep line that overshoots the crossing by one float can rise sky-high.
                nudge = CROSSING_ERROR * (abs(end) + width)
                end = min(end + nudge, next_x) if right < -next_left else max(end - nudge, x)
        # A tangent's two slopes differ by their tilt, which matters only far from the point.
        if (right - left) * (end - x) < SAME_LINE:
            total = add_piece(hull, total, x, value, left, begin, end)
        elif (right - left) * (x - begin) < SAME_LINE:
            total = add_piece(hull, total, x, value, right, begin, end)
        else:
            if begin < x:
                total = add_piece(hull, total, x, value, left, begin, x)
            if x < end:
                total = add_piece(hull, total, x, value, right, x, end)
        begin, x, value = end, next_x, next_value
        left, right = next_left, next_right
    return total


def locate(hull: Hull, mass: float) -> tuple[float, float]:
    """Return the place with ``mass`` of the envelope to its left, and the height there."""
    pieces = hull.pieces
    index = find(pieces, mass)
    after, high, height, slope, low = pieces[index]
    before = pieces[index - 1][0] if index > 0 else 0.0
    share = (after - mass if low < high else mass - before) / (after - before) if mass else 0.0
    fall = slope * (low - high)
    if fall < -1e-17:
        lost = share * expm1(fall)
        x = high + log1p(lost if lost > -1.0 else 2.0**-53 - 1.0) / slope
    else:
        x = high + share * (low - high)
    # logpdf is never called on a bound, where it need not be defined.
    if x <= hull.ends[0]:
        x = nextafter(hull.ends[0], inf)
    elif x >= hull.ends[1]:
        x = nextafter(hull.ends[1], -inf)
    return x, height + slope * (x - high)


def squeeze_at(points: list[Point], index: int, x: float) -> float:
    """Return the squeeze at ``x``, where ``index`` is ``find(points, x)``."""
    if index == 0 or index == len(points):
        return -inf
    xa, fa, _, _ = points[index - 1]
    xb, fb, _, _ = points[index]
    # From the lower end, a huge value would cancel and leave its rounding error behind.
    if fa > fb:
        return fa + (fb - fa) * ((x - xa) / (xb - xa))
    return fb + (fa - fb) * ((xb - x) / (xb - xa))


def envelope_at(points: list[Point], index: int, x: float) -> float:
    """Return the envelope at ``x``, where ``index`` is ``find(points, x)``."""
    height = inf
    if index > 0:
        xa, fa, _, right = points[index - 1]
        height = fa + right * (x - xa)
    if index < len(points):
        xb, fb, left, _ = points[index]
        height = min(height, fb + left * (x - xb)) if x < xb else fb
    return height


def squeeze_mass(hull: Hull) -> float:
    """Return the mass under the squeeze, on the scale of `lay_out`."""
    points = hull.points
    total = 0.0
    for index in range(1, len(points)):
        xa, fa, _, _ = points[index - 1]
        xb, fb, _, _ = points[index]
        total += line_mass(max(fa, fb) - hull.top, abs(fb - fa) / (xb - xa), xb - xa)
    return total
