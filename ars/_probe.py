"""Look for what candidates would take long to find: heavy tails, far modes, a wrong derivative."""

from __future__ import annotations

from math import inf

from ars._adapt import record_failure, refine
from ars._kernel import Hull, lay_out, locate
from ars._rounding import HUGE
from ars._target import DERIVATIVE, FINITE_DIFFERENCE, SECANT, Target, value_at

# With a ratio above 3, three probes could straddle a second mode and still look concave.
_RATIO = 2.5
_STEPS = 15  # so the probes reach about half a million interquartile ranges
_APPROACH = (1 / 4, 1 / 32, 1 / 1024, 1e-6)  # shares of the way that is left to a finite end


def probe(target: Target, hull: Hull, domain: tuple[float, float]) -> None:
    """Raise if the tails of the target contradict its tight hull, which stays as it is."""
    hull = hull.copy()
    hull.capacity += 4 * _STEPS
    if hull.slopes == FINITE_DIFFERENCE:
        hull.slopes = SECANT
    total = lay_out(hull)
    quartiles = locate(hull, total / 4)[0], locate(hull, 3 * total / 4)[0]
    width = quartiles[1] - quartiles[0]
    for side, step in (0, -width), (-1, width):
        origin = x = quartiles[side]
        if hull.slopes == DERIVATIVE:
            # Only a short chord is close enough to the tangents to expose a slightly wrong factor.
            _inside(target, hull, origin)
            _inside(target, hull, origin - step / 1024)
        for power in range(_STEPS):
            ahead = origin + step * _RATIO**power
            if not domain[0] < ahead < domain[1]:
                break
            if _inside(target, hull, ahead):
                x = ahead
            elif ahead != hull.ends[side]:
                _beyond(target, hull, side, ahead)
        if abs(domain[side]) < inf:
            for share in _APPROACH:
                _inside(target, hull, domain[side] + (x - domain[side]) * share)


def _inside(target: Target, hull: Hull, x: float) -> bool:
    """Check ``x`` against the hull if it is in the known support, and say whether it was."""
    return hull.ends[0] < x < hull.ends[-1] and -HUGE < refine(target, hull, x) < HUGE


def _beyond(target: Target, hull: Hull, side: int, x: float) -> None:
    """Raise if the target comes back to life at ``x``, past what seemed its end."""
    value = value_at(target, x)
    if -HUGE < value < HUGE:
        gap, hull.ends[side] = hull.ends[side], x
        hull.points.insert(len(hull.points) if side else 0, (x, value, -inf, inf))
        record_failure(hull, gap, hull.failures[side])
