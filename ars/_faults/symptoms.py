"""Look at a refused target again, for signs of why it is not concave."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from ars._core.store import Evidence
from ars._faults.dent import Dent, Pair
from ars._faults.remedies import NARROW, SHALLOW, values_seen

Look: TypeAlias = Callable[[float], float]  # the log-density, or NaN where it cannot be computed

_NEGLIGIBLE = 50.0  # so far below the top, no draw will ever fall


def is_noisy(look: Look, dent: Dent) -> bool:
    """Whether close points near the dent are rougher than a smooth curve would leave them."""
    left, right = dent.pairs[0][0], dent.pairs[-1][0]

    def fourth_difference(share: float, parts: int) -> float:
        a, b, c, d, e = (look(left + (right - left) * (share + step / parts)) for step in range(5))
        return abs(a - 4 * b + 6 * c - 4 * d + e)

    rough = max(dent.depth / 100, 1e-8)
    for parts in 32, 4096:
        found = [fourth_difference(share, parts) for share in (0.05, 0.2, 0.35, 0.5, 0.65, 0.8)]
        if sum(difference > rough for difference in found) > 1:  # a kink is rough in one place only
            return True
    return False


def has_tiny_steps(look: Look, dent: Dent) -> bool:
    """Whether the target jumps within a dent so narrow that rounding is the likely cause."""
    (left, left_value), (right, right_value) = dent.pairs[0], dent.pairs[-1]
    if not (0 < dent.depth < math.inf and right - left < NARROW):
        return False
    # Follow the larger change. A jump is still there when the two points have all but met.
    for _ in range(40):
        middle = (left + right) / 2
        value = look(middle)
        if abs(value - left_value) > abs(right_value - value):
            right, right_value = middle, value
        else:
            left, left_value = middle, value
    is_jump = SHALLOW < abs(right_value - left_value) < math.inf
    # So is the steep side of a pole, which unlike a step is no flatter just outside the two.
    width = max(right - left, math.ulp(left))
    return (
        is_jump
        and abs(look(left - width) - left_value) + abs(look(right + width) - right_value) < 1e-6
    )


def has_strong_pole(look: Look, lower: float, upper: float) -> bool:
    """Whether the density rises too steeply towards a finite end to have a finite integral."""
    for end, inwards in (lower, 1), (upper, -1):
        step = inwards * max(1024 * math.ulp(end), (upper - lower) * 1e-100)
        if 1024 * abs(step) >= upper - lower:
            continue  # the domain holds too few floats to tell
        rise = look(end + step) - look(end + 1024 * step)
        if rise > 0.999 * math.log(1024):  # as for one over the distance
            return True
    return False


def values_towards_the_ends(look: Look, evidence: Evidence) -> list[Pair]:
    """Return finite values from beyond the hull's points, out to each end of the domain."""
    seen = values_seen(evidence)
    first, last = seen[0][0], seen[-1][0]
    points: list[float] = []
    for start, end in (first, evidence.lower), (last, evidence.upper):
        if math.isinf(end):
            step = math.copysign(last - first, end)
            points += (start + step * np.geomspace(1, 1e30, 16)).tolist()
        else:
            points += (end + (start - end) * np.geomspace(0.75, 1e-9, 16)).tolist()
    pairs = [(x, look(x)) for x in points if evidence.lower < x < evidence.upper]
    return [pair for pair in pairs if math.isfinite(pair[1])]


class Body(NamedTuple):
    domain: tuple[float, float]
    peak: float


def body_without_dent(look: Look, evidence: Evidence, dent: Dent) -> Body | None:
    """Return a domain that holds all the mass seen and not the dent, if there is one."""
    seen = list(evidence.known)
    if not math.isnan(evidence.summit[0]):
        seen.append(evidence.summit)
    peak, top = max(seen, key=lambda pair: pair[1])
    floor = top - _NEGLIGIBLE
    if max(value for _, value in dent.pairs[1:] if value < math.inf) > floor - _NEGLIGIBLE:
        return None

    def cut(sign: int, end: float) -> float:
        """Return a round number on one side of the peak, where the target is below the floor."""
        distances = [sign * (x - peak) for x, value in seen if value < floor]
        reach = min((distance for distance in distances if distance > 0), default=None)
        if reach is None:
            return end
        while look(peak + sign * reach / 2) < floor:
            reach /= 2
        digits = 2 - math.floor(math.log10(reach))
        return round(peak + sign * reach * 1.01, digits)

    lower, upper = cut(-1, evidence.lower), cut(1, evidence.upper)
    loses_mass = any(value > floor and not lower < x < upper for x, value in seen + dent.pairs)
    return None if loses_mass else Body((lower, upper), peak)
