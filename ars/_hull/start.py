"""Find the support and enclose the mode, from any guess. Numba compiles this too."""

from __future__ import annotations

from math import inf, isnan, nan

from ars._faults import IMPROPER, NO_SUPPORT
from ars._hull.adapt import ATTEMPTS, record_failure, settle, visit
from ars._hull.kernel import Hull, fail
from ars._inputs.target import Target
from ars._rounding import HUGE

GOLDEN = 0.6180339887498949  # its multiples, modulo 1, fill (0, 1) evenly and never repeat
SEARCH_PROBES = 800  # points tried before the support is given up as not found
FAR = 1e290  # guesses are brought within this range, to leave room for steps
ENCLOSED = 0.3  # the least fall of an outer line over one step
ENCLOSED_BY_SPAN = 0.43  # or over the width of the hull, which serves if the scale is too small
STEP = 0.85  # the first step, in scales
STRIDE = 16.0  # the greatest factor by which steps grow


def first_point(lower: float, upper: float, x0: float, scale: float) -> float:
    """Return ``x0`` if it is inside the domain, or else a point near it that is."""
    if isnan(x0):
        x0 = GOLDEN / 16 * scale  # not 0, where formulas such as sin(x) / x break down
    elif not -FAR < x0 < FAR:
        x0 = FAR if x0 > 0.0 else -FAR
    if lower < x0 < upper:
        return x0
    end, sign = (lower, 1.0) if x0 <= lower else (upper, -1.0)
    return end + sign * min(max(scale, abs(end) * 2.0**-48), upper / 2 - lower / 2)


def search_probe(lower: float, upper: float, x0: float, scale: float, count: int) -> float:
    """Return probe number ``count`` in the search for a finite value; it may miss the domain."""
    sign = 1.0 if count & 1 else -1.0
    family, turn = (count >> 1) & 3, count >> 3
    if family == 0:  # outwards from the guess
        return float(x0 + sign * scale * GOLDEN * 2.0 ** (turn * (1 + turn / 50)))
    if family == 1:  # in towards each end, or towards 0 where an end is infinite
        end = lower if sign > 0.0 else upper
        width = min(upper - lower, 1.0)
        return float((end if abs(end) < inf else 0.0) + sign * width * GOLDEN ** (1 + turn**1.5))
    share = (2 * turn + family + 0.5 * (count & 1)) * GOLDEN % 1.0
    if upper - lower < inf and (family == 2 or upper - lower < 1e3):  # evenly over the domain
        return lower + share * (upper - lower)
    # evenly over the magnitudes from 0.01 to 1e6, seen from 0 or the end nearest to it
    return float(min(max(0.0, lower), upper) + sign * 10.0 ** (8 * share - 2))


def find_support(target: Target, hull: Hull, x0: float, value: float, scale: float) -> None:
    """Look for one finite value, given that the guess ``x0`` had the unusable ``value``."""
    lower, upper = hull.ends[0], hull.ends[1]
    for count in range(SEARCH_PROBES):
        x = search_probe(lower, upper, x0, scale, count)
        if lower < x < upper and x != x0:
            visit(target, hull, x)
            if len(hull.points) > 0:
                return
    fail(NO_SUPPORT, hull, x0, value)


def step_out(target: Target, hull: Hull, side: int, step: float) -> None:
    """Go outwards on one side until the outer line falls well, or the end is within a step."""
    points = hull.points
    growth = 1.0
    for _ in range(ATTEMPTS):
        x, value, left, right = points[side]
        decay = -right if side else left
        if decay * step > ENCLOSED or decay * (points[-1][0] - points[0][0]) > ENCLOSED_BY_SPAN:
            return
        # On a normal with this scale, the mode lies -decay * step steps ahead.
        reach = step
        if -inf < decay < 0.0:
            reach *= 1.0 - decay * step if decay * step > -3.0 else 4.0
        ahead = x + reach if side else x - reach
        if not hull.ends[0] < ahead < hull.ends[1]:
            return
        if abs(ahead) > HUGE or value > HUGE * 1e-10:
            fail(IMPROPER, hull, ahead, nan)
        visit(target, hull, ahead)
        step *= growth
        if growth < STRIDE:
            growth *= 2.0


def enclose(target: Target, hull: Hull, step: float) -> None:
    """Step out on both sides, uphill first, so that the envelope has a finite mass."""
    side = 0 if hull.points[0][3] < 0.0 else -1
    step_out(target, hull, side, step)
    step_out(target, hull, -1 - side, step)


def start(target: Target, hull: Hull, x0: float, scale: float) -> None:
    """Fill an empty hull so that it can be drawn from. ``x0`` is NaN if there is no guess."""
    scale = STEP * scale if scale < FAR else FAR
    if not hull.ends[0] < x0 < hull.ends[1] or not -FAR < x0 < FAR:
        x0 = first_point(hull.ends[0], hull.ends[1], x0, scale)
    value = visit(target, hull, x0)
    if len(hull.points) > 0:
        enclose(target, hull, scale)
    else:
        find_support(target, hull, x0, value, scale)
        enclose(target, hull, scale)
        # Only now: had the failed guess ended the support, mass on its far side would go unseen.
        record_failure(hull, x0, value)
    if hull.ends[0] != hull.limits[0] or hull.ends[1] != hull.limits[1]:
        settle(target, hull)
