"""Look for what candidates would take long to find: heavy tails, far modes, a wrong derivative."""

from __future__ import annotations

from math import inf
from typing import Any

from ars._faults import UNCOMPUTABLE
from ars._hull.adapt import record_failure, refine
from ars._hull.kernel import Hull, Point, envelope_at, fail, find, lay_out, locate
from ars._inputs.target import DERIVATIVE, FINITE_DIFFERENCE, SECANT, Target, value_at
from ars._rounding import CANCELLATION, HUGE

# Distances beyond each quartile, in interquartile ranges. With a ratio above 3, three probes
# could straddle a second mode and still look concave.
_OUTWARDS = [2.5**power for power in range(15)]
# Under a straight stretch the hulls coincide, and no candidate would ever be evaluated there.
_BODY = [(step + 0.4) / 7 - 0.5 for step in range(14)]  # from the lower quartile
_APPROACH = (1 / 2, 1 / 8, 1 / 1024, 1e-6)  # shares of the way that is left to a finite end


def probe(target: Target, hull: Hull, domain: tuple[float, float]) -> None:
    """Raise if the target contradicts its tight hull, which stays as it is."""
    hull = hull.copy()
    hull.capacity += 100
    if hull.slopes == FINITE_DIFFERENCE:
        hull.slopes = SECANT
    total = lay_out(hull)
    low, high = locate(hull, total / 4)[0], locate(hull, 3 * total / 4)[0]
    width = high - low
    if hull.slopes == DERIVATIVE:
        # Only a short chord is close enough to the tangents to expose a slightly wrong factor.
        for x in low, low + width / 1024, high, high - width / 1024:
            _judge(target, hull, x)
    places = [low + width * share for share in _BODY]
    places += _tail(low, -width, domain[0]) + _tail(high, width, domain[1])
    known = {point[0] for point in hull.points}
    values = {
        x: value_at(target, x)
        for x in dict.fromkeys(places)
        if domain[0] < x < domain[1] and x not in known and x not in hull.ends
    }
    if not _is_plainly_concave(hull, values):
        logpdf, derivative, args = target

        def recall(x: float, *rest: Any) -> Any:
            return values[x] if x in values else logpdf(x, *rest)

        for x in values:
            _judge((recall, derivative, args), hull, x)
        for x, value in values.items():
            # SciPy's special functions overflow with no sign, but only where all mass is long gone.
            if value == inf and envelope_at(hull.points, find(hull.points, x), x) > hull.top - 700:
                fail(UNCOMPUTABLE, hull, x, value)


def _tail(origin: float, step: float, end: float) -> list[float]:
    """Return places from ``origin`` outwards, and then closing in on ``end`` if it is finite."""
    room = abs(end - origin)
    places = [origin + step * times for times in _OUTWARDS if abs(step) * times < room]
    if room < inf:
        last = places[-1] if places else origin
        places += [end + (last - end) * share for share in _APPROACH]
    return places


def _is_plainly_concave(hull: Hull, values: dict[float, float]) -> bool:
    """Whether the new values fit the hull beyond doubt. This is far quicker than adding them."""
    points: list[Point] = hull.points.copy()
    lower, upper = hull.ends
    for x, value in values.items():
        if lower < x < upper and -HUGE < value < HUGE:
            points.append((x, value, -inf, inf))
        elif lower < x < upper or -HUGE < value < HUGE:
            return False
    points.sort()
    xa, fa, _, bound = points[0]
    for xb, fb, left, right in points[1:]:
        chord, error = (fb - fa) / (xb - xa), CANCELLATION / (xb - xa)
        if not left - error <= chord <= bound + error:
            return False
        xa, fa, bound = xb, fb, chord if chord < right else right
    return True


def _judge(target: Target, hull: Hull, x: float) -> None:
    """Add ``x`` to the hull. Beyond what seemed the end, raise if the target comes back to life."""
    if hull.ends[0] < x < hull.ends[-1]:
        refine(target, hull, x)
    elif x not in hull.ends and -HUGE < (value := value_at(target, x)) < HUGE:
        side = 0 if x < hull.ends[0] else -1
        gap, hull.ends[side] = hull.ends[side], x
        hull.points.insert(len(hull.points) if side else 0, (x, value, -inf, inf))
        record_failure(hull, gap, hull.failures[side])
