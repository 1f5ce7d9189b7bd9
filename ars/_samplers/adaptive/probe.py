"""Look for what candidates would take long to find: heavy tails, far modes, a wrong derivative."""

from __future__ import annotations

from typing import Any

import numpy as np

from ars._base.rounding import HUGE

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
        point,
        remove_point,
    )
    from ars._core.store import Store
    from ars._core.variable import fail, snap, to_place
    from ars._samplers.adaptive.shaping import evaluate_at, settle, tighten
    from ars._targets.target import Target

# Each rung lies so many times further beyond a quartile than the last. With a ratio above 3, three
# of them could straddle a second mode and still look concave.
RATIO, FURTHEST = 2.5, 4e5
# The other methods assume less, so a second mode shows only where the values rise. They get so many
# times more rungs, and still more if it is not the user who vouches for the method.
FINER, FINEST = 3, 20
NEAR, LONGEST = 8.0, 0.35  # a changed variable's rungs are sparse in x, so the near ones stay close
BODY = 14  # under a straight stretch the hulls coincide, and no candidate is ever evaluated there
KEPT_DEPTH = 12.0  # deeper points are of no use to the draws
_APPROACH = (0.5, 0.125, 1e-3, 1e-6)  # shares of the way that is left to a finite end

# For `scan`, quantiles of the envelope: evenly through its body, and out to 1e-12 in each tail.
_TAIL = np.geomspace(1e-12, 1e-3, 128, endpoint=False)
_SHARES = np.concatenate([_TAIL, np.linspace(1e-3, 1 - 1e-3, 768), 1 - _TAIL[::-1]])
LEAST_DEPTH = 1e-4  # among so many close points, rounding alone makes dents: 3e-5 in gamma(1e10)


def probe(live: Store, target: Target, scans: bool, suspects: Any) -> Store:
    """Raise if the target contradicts a tight hull. Return a copy that has the useful new points.

    It ``scans`` only a target that is known to take arrays. ``suspects`` are further x to try.
    """
    store = live.copy()
    hull = store.hull
    lay_out(hull)
    low, high = locate(hull.curve, 0.25), locate(hull.curve, 0.75)
    width = max(high - low, 1.0) if hull.shape == GEOMETRIC else high - low
    for step in range(BODY):
        _judge(store, target, low + width * ((step + 0.4) / 7 - 0.5))
    if store.hull.slopes == DERIVATIVE:
        # Only a short chord is close enough to the tangents to expose a slightly wrong factor.
        lay_out(store.hull)
        a, b = locate(store.hull.curve, 0.1), locate(store.hull.curve, 0.9)
        for place in a, a + (b - a) / 1024, b, b - (b - a) / 1024:
            evaluate_at(store, target, place, ADD)
    is_plain = store.hull.variable == UNCHANGED and store.hull.shape != INVERSE_SQUARE
    finer = FINEST if suspects else (1 if is_plain else FINER)
    _follow_tail(store, target, low, -width, power(RATIO, 1.0 / finer))
    _follow_tail(store, target, high, width, power(RATIO, 1.0 / finer))
    for x in suspects:
        _judge(store, target, to_place(store.hull, x))
    if scans:
        _scan(store, target)
    hull = store.hull
    while (
        hull.count > 3 and point(hull, 1).value < hull.top - KEPT_DEPTH and point(hull, 1).left > 0
    ):
        remove_point(hull, 0)
    while hull.count > 3:
        last = point(hull, hull.count - 2)
        if not (last.value < hull.top - KEPT_DEPTH and last.right < 0.0):
            break
        remove_point(hull, hull.count - 1)
    hull.is_stale = True
    tighten(store, target, False)
    return store


def _follow_tail(store: Store, target: Target, origin: float, step: float, ratio: float) -> None:
    """Go outwards from ``origin``, and then close in on the end of the domain if it is finite."""
    hull, side, furthest = store.hull, 1 if step > 0.0 else 0, fabs(step) * FURTHEST
    longest = INF if hull.variable == UNCHANGED else LONGEST
    end = to_place(hull, hull.greatest if side else hull.least)
    place, is_finite = origin, fabs(to_place(hull, hull.upper if side else hull.lower)) < INF
    while 1e-320 < fabs(step) < min(fabs(end - origin), furthest):
        place = origin + step
        _judge(store, target, place)
        stride = fabs(step) * (ratio - 1.0)
        step += copysign(min(stride, longest) if fabs(step) < NEAR else stride, step)
    if is_finite:
        for share in _APPROACH:
            _judge(store, target, end + (place - end) * share)


def _judge(store: Store, target: Target, place: float) -> None:
    """Add a point. Beyond what seemed the end, raise if the target comes back to life."""
    hull = store.reserve(4)
    place = snap(hull, place)
    if hull.ends[0] < place < hull.ends[1]:
        value = evaluate_at(store, target, place, ADD_WITHOUT_SLOPE)
    else:
        side = 0 if place <= hull.ends[0] else 1
        gap, failure = hull.ends[side], hull.failures[side]
        is_beyond = to_place(hull, hull.least) <= place <= to_place(hull, hull.greatest)
        if not is_beyond or failure == 0.0 or place == gap or not ask(hull, place, VALUE_ONLY):
            return
        target.answer(hull)
        value = hull.value
        if fabs(value) < HUGE:
            insert(hull, hull.count if side else 0, place, value, NAN)
            fail(hull, NOT_CONCAVE if failure < 0.0 else UNCOMPUTABLE, gap, failure)
    hull = store.hull
    # SciPy's special functions can overflow with no sign, but only where all mass is long gone.
    if value == INF and envelope_at(hull, place) > hull.top - 700.0:
        fail(hull, UNCOMPUTABLE, place, value)
    settle(store, target)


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
