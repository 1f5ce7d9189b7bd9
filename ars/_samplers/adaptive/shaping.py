"""Shape a hull that will serve many draws: start it, tighten it, and add well-placed points."""

from __future__ import annotations

from typing import Any

from ars._base.rounding import GOLDEN, HUGE

try:
    import cython
except ModuleNotFoundError:
    from ars._base import shim as cython

if not cython.compiled:
    from ars._core.ask_tell import advance, is_sound
    from ars._core.bisection import note_failure, split_if_loose
    from ars._core.envelope import drop_point, gap_mass, lay_out, squeeze_mass
    from ars._core.floats import INF, fabs, floor, power
    from ars._core.pieces import greatest_height, locate
    from ars._core.points import ask, highest_point
    from ars._core.start import start
    from ars._core.state import (
        ABSENT,
        ADD,
        ADD_IF_FINITE,
        ASKING,
        FAILED,
        GEOMETRIC,
        IDLE,
        STUCK,
        WORKING,
        Hull,
        piece,
        point,
    )
    from ars._core.store import Store
    from ars._core.variable import fail, reset, snap, to_place
    from ars._targets.target import Target

TIGHT = 1.0 / 16  # the squeeze ratio from which a hull shows the target's place and scale
MOST_TURNS = 10_000
MOST_PARTS = 5  # of an interval in one round, so that a kink is not given the points of a curve
WORTH_A_POINT = 3.0  # undecided candidates that cost as much as a point placed in advance


def settle(store: Store, target: Target) -> Hull:
    """Answer the hull until it needs chance or has a draw. It may move, so use the one returned."""
    while True:
        hull = store.reserve(4)
        if advance(hull) == ASKING:
            target.answer(hull)
        elif hull.status == FAILED:
            raise target.error(hull)
        else:
            return hull


def evaluate_at(store: Store, target: Target, place: float, request_kind: int) -> float:
    """Return the value at a place, which an idle hull takes in. Beyond its ends, do nothing."""
    hull = store.reserve(4)
    if not hull.ends[0] < snap(hull, place) < hull.ends[1]:
        return -INF
    hull.attempts = 0
    if ask(hull, place, request_kind):
        target.answer(hull)
    value = hull.value
    settle(store, target)
    return value


def started(target: Target, guesses: list[float] | None, x0: Any, scale: Any) -> Store:
    """Return a hull from the user's sorted starting points, or else from a guess, or from none."""
    store = Store()
    reset(store.hull, target.method, target.slopes, target.lower, target.upper)
    hull = settle(store, target)
    if guesses is None:
        hull.status = WORKING
        start(hull, ABSENT if x0 is None else x0, ABSENT if scale is None else scale)
        settle(store, target)
        tighten(store, target, False)
        return store
    failed = []
    for x in guesses:
        # A failed guess must not end the support before the guesses beyond it are known.
        place = snap(
            store.hull, to_place(store.hull, min(max(x, store.hull.least), store.hull.greatest))
        )
        value = evaluate_at(store, target, place, ADD_IF_FINITE)
        if not fabs(value) < HUGE:
            failed.append((place, value))
    hull, span = store.hull, min(guesses[len(guesses) - 1] - guesses[0], HUGE)
    start(hull, guesses[len(guesses) // 2], span * (GOLDEN if failed else 1.0) or ABSENT)
    hull = settle(store, target)
    for place, value in failed:
        if hull.status != FAILED:
            hull.status = WORKING
            note_failure(hull, place, value)
    settle(store, target)
    tighten(store, target, True)
    return store


def _is_bounded(hull: Hull) -> bool:
    for index in range(hull.curve.count):
        if greatest_height(hull.shape, piece(hull.curve, index)) == INF:
            return False
    return True


def tighten(store: Store, target: Target, until_bounded: bool) -> None:
    """Add points, with no use of chance, until the squeeze ratio reaches TIGHT."""
    for turn in range(MOST_TURNS):
        hull = settle(store, target)
        inner = squeeze_mass(hull)
        total = lay_out(hull)
        if until_bounded and _is_bounded(hull):
            return
        hull.status, hull.attempts = WORKING, 0
        if inner > TIGHT * total:
            is_sound(hull)
            settle(store, target)
            return
        if not split_if_loose(hull, turn):
            if not total > 0.0:
                break
            hull.status = IDLE
            evaluate_at(store, target, locate(hull.curve, 1.0 - (0.5 + turn * GOLDEN) % 1.0), ADD)
    fail(store.hull, STUCK, highest_point(store.hull).x, store.hull.top)
    settle(store, target)


def splitting_places(hull: Hull, unit: float, most_mass: float) -> list[float]:
    """Return places that split each interval whose gap exceeds ``unit``, or mass ``most_mass``.

    Cutting an interval into m parts divides its gap by m * m. This affects only the cost.
    """
    places = []
    for index in range(hull.count + 1):
        excess = gap_mass(hull, index - 1, index) / unit
        parts = max(power(excess, 1.0 / 3) if excess > 1.0 else 0.0, hull.curve.total / most_mass)
        if not 1.0 < parts < INF:
            continue
        count = min(floor(parts) + 1.0, MOST_PARTS)
        is_tail = index == 0 or index == hull.count
        for part in range(1, int(count)):
            share = part / count
            if is_tail:  # all of it is gap, so go well out
                share = power(max(0.3 / max(excess, 1.0), 0.003), part / (count - 1.0))
            place = locate(hull.curve, 1.0 - share if index else share)
            is_known = index > 0 and place == point(hull, index - 1).x
            # On whole numbers, the point at the interval's start is part of it.
            places.append(place + 1.0 if is_known and hull.shape == GEOMETRIC else place)
    return places


def spread(store: Store, target: Target, draws: float, most_points: int, audit: bool) -> None:
    """Add points to a tight hull where they will spare ``draws`` draws more work.

    An ``audit`` also puts points on straight stretches, about as closely as a curve would get
    them. They spare nothing, but without them a hole or a step there would never be seen.
    """
    for _ in range(8):
        hull = store.hull
        count, mass = hull.count, squeeze_mass(hull)
        most_mass = mass * power(draws, -1.0 / 3) if audit else INF
        places = splitting_places(hull, WORTH_A_POINT * mass / draws, most_mass)
        if count + 2 * len(places) > most_points:
            return
        for place in places:
            evaluate_at(store, target, place, ADD)
        if 2 * store.hull.count < 3 * count:  # another round would not pay for itself
            return


def prune(hull: Hull, count: int) -> None:
    while hull.count > count:
        drop_point(hull, -1)
