"""Look for what candidates would take long to find: heavy tails, far modes, a wrong derivative."""

from __future__ import annotations

from time import perf_counter
from typing import Any

import numpy as np

from ars._base.rounding import CANCELLATION, HUGE

try:
    import cython
except ModuleNotFoundError:
    from ars._base import shim as cython

if not cython.compiled:
    from ars._core.buffers import doubles
    from ars._core.envelope import lay_out
    from ars._core.floats import INF, NAN, copysign, fabs, power
    from ars._core.pieces import chord_at, locate
    from ars._core.points import ask, deep_noise, envelope_at, insert
    from ars._core.state import (
        ADD,
        ADD_WITHOUT_SLOPE,
        DERIVATIVE,
        GEOMETRIC,
        INVERSE_SQUARE,
        NOT_CONCAVE,
        UNCHANGED,
        UNCOMPUTABLE,
        VALUE_ONLY,
        Hull,
        outermost,
        point,
        remove_point,
    )
    from ars._core.store import Store
    from ars._core.variable import fail, snap, to_place
    from ars._samplers.adaptive.shaping import evaluate_at, settle, tighten
    from ars._targets.target import Target

# The places tried in a tail are its rungs. Each lies RATIO times further beyond a quartile than the
# last. With a ratio above 3, three of them could straddle a second mode and still look concave.
RATIO = 2.5
FURTHEST = 4e5  # in interquartile ranges
# The other methods assume less, so a second mode shows only where the values rise. They get so many
# times more rungs, and still more if it is not the user who vouches for the method.
FINER, FINEST = 3, 20
NEAR, LONGEST = 8.0, 0.35  # a changed variable's rungs are sparse in x, so the near ones stay close
BODY = 14  # under a straight stretch the hulls coincide, and no candidate is ever evaluated there
_APPROACH = (0.5, 0.125, 1e-3, 1e-6)  # shares of the way that is left to a finite end

# Depths below the top: of the last rung that the hull takes in, of the last point that it keeps,
# and at which the mass has ended.
USEFUL_DEPTH, KEPT_DEPTH, ENDED_DEPTH = 6.0, 12.0, 25.0
SLOW_SECONDS, SLOWER = 1e-3, 10.0  # a slow rung takes this, plus so many calls in the body

# For `_scan`, quantiles of the envelope: evenly through its body, and out to 1e-12 in each tail.
_TAIL = np.geomspace(1e-12, 1e-3, 128, endpoint=False)
_SHARES = np.concatenate([_TAIL, np.linspace(1e-3, 1 - 1e-3, 768), 1 - _TAIL[::-1]])
LEAST_DEPTH = 1e-4  # among so many close points, rounding alone makes dents: 3e-5 in gamma(1e10)


def probe(live: Store, target: Target, takes_arrays: bool, suspects: Any) -> Store:
    """Raise if the target contradicts a tight hull. Return a copy that has the useful new points.

    A target that is known to take arrays, a formula or a SciPy distribution, is also scanned.
    ``suspects`` are further x to try.
    """
    store = live.copy()
    hull = store.hull
    lay_out(hull)
    low, high = locate(hull.curve, 0.25), locate(hull.curve, 0.75)
    width = max(high - low, 1.0) if hull.shape == GEOMETRIC else high - low
    if suspects:
        ratio = power(RATIO, 1.0 / FINEST)
    elif hull.variable != UNCHANGED or hull.shape == INVERSE_SQUARE:
        ratio = power(RATIO, 1.0 / FINER)
    else:
        ratio = RATIO
    left, right = _rungs(hull, low, -width, ratio), _rungs(hull, high, width, ratio)
    began = perf_counter()
    for step in range(BODY):
        _judge(store, target, low + width * ((step + 0.4) / 7 - 0.5))
    usual_seconds = (perf_counter() - began) / BODY
    if store.hull.slopes == DERIVATIVE:
        _check_derivative(store, target)
    left, right = _follow_tail(store, target, left, 0), _follow_tail(store, target, right, 1)
    store = _look_further(store, target, left, 0, usual_seconds)
    store = _look_further(store, target, right, 1, usual_seconds)
    for x in suspects:
        _judge(store, target, to_place(store.hull, x))
    if takes_arrays:
        _scan(store, target)
    _drop_deep_points(store.hull)
    if store.hull.top > live.hull.top + 1.0:  # what was tight may then be loose
        tighten(store, target, False)
    return store


def _check_derivative(store: Store, target: Target) -> None:
    """Add two short chords: no others are close enough to the tangents to expose a small error."""
    lay_out(store.hull)
    a, b = locate(store.hull.curve, 0.1), locate(store.hull.curve, 0.9)
    for place in a, a + (b - a) / 1024, b, b - (b - a) / 1024:
        evaluate_at(store, target, place, ADD)


def _rungs(hull: Hull, origin: float, step: float, ratio: float) -> list[float]:
    """Return places that go outwards from ``origin``, and then close in on a finite end."""
    side = 1 if step > 0.0 else 0
    end = to_place(hull, hull.greatest if side else hull.least)
    reach = min(fabs(end - origin), fabs(step) * FURTHEST)
    longest = INF if hull.variable == UNCHANGED else LONGEST
    rungs, place = [], origin
    while 1e-320 < fabs(step) < reach:
        place = origin + step
        rungs.append(place)
        stride = fabs(step) * (ratio - 1.0)
        step += copysign(min(stride, longest) if fabs(step) < NEAR else stride, step)
    if fabs(to_place(hull, hull.upper if side else hull.lower)) < INF:
        for share in _APPROACH:
            rungs.append(end + (place - end) * share)
    return rungs


def _follow_tail(store: Store, target: Target, rungs: list[float], side: int) -> list[float]:
    """Add rungs to the hull while they may be of use to the draws, and return the rest."""
    for index in range(len(rungs)):
        place = snap(store.hull, rungs[index])
        value = _judge(store, target, place)
        last = outermost(store.hull, side).x
        is_outermost = place >= last if side else place <= last
        if is_outermost and not value > store.hull.top - USEFUL_DEPTH:
            return rungs[index + 1 :]
    return []


def _look_further(
    store: Store, target: Target, rungs: list[float], side: int, usual_seconds: float
) -> Store:
    """Try the far rungs, until the mass has ended and they take far longer than is usual.

    A function may take minutes far out, as factorials of Python's integers do. No fixed distance
    would both spare that one and find the distant modes that a quick function shows at no cost.

    The hull stays as it is, so that no draw depends on the clock. Each rung is compared with the
    two before it. From the first that is not plainly in line, a copy of the hull judges them. That
    is returned only if it has shown the hull unsound.
    """
    hull, judge = store.hull, store
    inner = point(hull, max(hull.count - 2, 0) if side else min(1, hull.count - 1))
    xa, fa, xb, fb = inner.x, inner.value, outermost(hull, side).x, outermost(hull, side).value
    shape, ended = hull.shape, hull.top - ENDED_DEPTH
    slow_in_a_row, before = 0, perf_counter()
    for rung in rungs:
        place = snap(store.hull, rung)
        if place == xb:
            continue
        if judge is store:
            value = evaluate_at(store, target, place, VALUE_ONLY)
            if not _is_in_line(shape, xa, fa, xb, fb, place, value):
                judge = store.copy()
                _judge(judge, target, xa)
                _judge(judge, target, xb)
        if judge is not store:
            value = _judge(judge, target, place)
        xa, fa, xb, fb = xb, fb, place, value
        if value > ended:
            continue
        now = perf_counter()
        is_slow = now - before > SLOW_SECONDS + SLOWER * usual_seconds
        slow_in_a_row, before = slow_in_a_row + 1 if is_slow else 0, now
        if slow_in_a_row == 2:  # one may be a pause of the machine
            break
    return judge if judge.hull.judged > store.hull.judged else store


def _is_in_line(
    shape: int, xa: float, fa: float, xb: float, fb: float, xc: float, fc: float
) -> bool:
    """Whether three points fall in turn, with no dent that the least allowance would not cover."""
    if not (-HUGE < fc <= fb and (xa < xb < xc or xc < xb < xa)):
        return False
    return chord_at(shape, xa, fa, xc, fc, xb) < fb + CANCELLATION


def _drop_deep_points(hull: Hull) -> None:
    """Drop the points beyond the first on each side that is deep and whose line falls outwards."""
    deep = hull.top - KEPT_DEPTH
    while hull.count > 3 and point(hull, 1).value < deep and point(hull, 1).left > 0.0:
        remove_point(hull, 0)
    while hull.count > 3:
        inner = point(hull, hull.count - 2)
        if not (inner.value < deep and inner.right < 0.0):
            break
        remove_point(hull, hull.count - 1)
    hull.is_stale = True


def _judge(store: Store, target: Target, place: float) -> float:
    """Add a point, or look beyond what seemed the end. Return the value, unless it is a fault."""
    hull = store.hull
    place = snap(hull, place)
    if hull.ends[0] < place < hull.ends[1]:
        value = evaluate_at(store, target, place, ADD_WITHOUT_SLOPE)
    else:
        value = _look_beyond_end(store, target, place)
    hull = store.hull
    # SciPy's special functions can overflow with no sign, but only where all mass is long gone.
    if value == INF and envelope_at(hull, place) > hull.top - 700.0:
        fail(hull, UNCOMPUTABLE, place, value)
        settle(store, target)
    return value


def _look_beyond_end(store: Store, target: Target, place: float) -> float:
    """Return the value beyond a failure, and raise if the target has come back to life there."""
    hull = store.reserve(4)
    side = 0 if place <= hull.ends[0] else 1
    end, failure = hull.ends[side], hull.failures[side]
    is_in_domain = to_place(hull, hull.least) <= place <= to_place(hull, hull.greatest)
    if not is_in_domain or failure == 0.0 or place == end or not ask(hull, place, VALUE_ONLY):
        return -INF
    target.answer(hull)
    value = hull.value
    if fabs(value) < HUGE:
        insert(hull, hull.count if side else 0, place, value, NAN)
        fail(hull, NOT_CONCAVE if failure < 0.0 else UNCOMPUTABLE, end, failure)
    settle(store, target)
    return value


def _scan(store: Store, target: Target) -> None:
    """Search a thousand points, in one call, for dents too narrow for candidates to find soon.

    The dip of a double gamma at zero, or a bump in a kernel estimate, can lie under a squeeze for
    thousands of draws. This only names suspects. The hull judges them, with its own allowance.
    """
    points = store.to_points(store.outlines()[0].quantiles(_SHARES))
    places, logs = store.to_places(points)
    heights = np.ascontiguousarray(np.ravel(target.values(points)) + logs, float)
    x, values, hull = doubles(places), doubles(heights), store.hull
    worst, size = 1.0, len(points)
    found: tuple[float, ...] = ()
    for stride in 1, 4, 16, 32, 64:  # a wide, shallow dent is deep enough only under a long chord
        for a in range(0, size - 2 * stride, 1 + stride // 4):
            middle, b = a + stride, a + 2 * stride
            if x[a] < x[middle] < x[b] and fabs(values[a]) < HUGE and fabs(values[b]) < HUGE:
                chord = chord_at(hull.shape, x[a], values[a], x[b], values[b], x[middle])
                depth = chord - values[middle] if values[middle] < HUGE else INF
                depth /= LEAST_DEPTH + 4 * deep_noise(hull.top - min(values[a], values[b]))
                if depth > worst:
                    worst, found = depth, (x[a], x[b], x[middle])
    for place in found:
        evaluate_at(store, target, place, ADD_WITHOUT_SLOPE)
