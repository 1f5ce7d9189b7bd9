"""Shape a hull that will serve many draws: start it, tighten it, and keep it to its size."""

from __future__ import annotations

from itertools import chain
from math import inf, log, nan, nextafter

import numpy as np

from ars._arguments import Floats
from ars._faults import STUCK
from ars._hull.adapt import ATTEMPTS, narrow, record_failure, refine, settle, visit, vouch
from ars._hull.envelope import ArrayHull
from ars._hull.kernel import Hull, fail, lay_out, line_mass, locate, squeeze_mass
from ars._hull.start import FAR, GOLDEN, enclose, find_support, start
from ars._inputs.target import Target
from ars._rounding import HUGE

TIGHT = 1 / 16  # the squeeze ratio from which a hull shows the target's place and scale
_WORTH_A_POINT = 2.0  # undecided candidates that cost as much as a point placed in advance
_MOST_PARTS = 5  # in one round, so that a kink is not given the points of a curve
_SPREAD_ROUNDS = 8
_FEW = 12  # among so few points, every choice of one to drop can be tried


def columns(hull: Hull) -> Floats:
    """Return the places, values, left slopes and right slopes of the points, as four rows."""
    flat = np.fromiter(chain.from_iterable(hull.points), float, 4 * len(hull.points))
    return flat.reshape(-1, 4).T.copy()


def freeze(hull: Hull) -> ArrayHull:
    """Return the array form of ``hull``."""
    x, values, left, right = columns(hull)
    return ArrayHull(x, values, left, right, hull.ends[0], hull.ends[1])


def start_from(
    target: Target, hull: Hull, guesses: list[float] | None, default: tuple[float, float]
) -> None:
    """Fill an empty hull from the user's sorted starting points, or a ``default`` x0 and scale."""
    if guesses is None:
        start(target, hull, *default)
        tighten(target, hull)
        return
    lower, upper = nextafter(hull.ends[0], inf), nextafter(hull.ends[-1], -inf)
    guesses = [min(max(x, lower), upper) for x in guesses]
    step = min(guesses[-1] - guesses[0], FAR) or 1.0
    hull.capacity += 2 * len(guesses)
    failed = []
    for x in dict.fromkeys(guesses):
        # A failed guess must not end the support before the guesses beyond it are known.
        ends, limits = hull.ends.copy(), hull.limits.copy()
        value = visit(target, hull, x)
        if not -HUGE < value < HUGE:
            failed.append((x, value))
            hull.ends, hull.limits = ends, limits
    if not hull.points:
        find_support(target, hull, *failed[0], step)
    enclose(target, hull, step * (GOLDEN if failed else 1.0))
    for x, value in failed:
        record_failure(hull, x, value)
    settle(target, hull)
    tighten(target, hull, until_bounded=True)


def _is_bounded(hull: Hull) -> bool:
    return all(piece[2] < inf for piece in hull.pieces)


def tighten(target: Target, hull: Hull, *, until_bounded: bool = False) -> None:
    """Add points, with no use of random numbers, until the squeeze ratio reaches TIGHT."""
    for attempt in range(ATTEMPTS):
        total = lay_out(hull)
        if until_bounded and _is_bounded(hull):
            return
        if squeeze_mass(hull) > TIGHT * total:
            vouch(hull)
            return
        if not narrow(target, hull, attempt):
            if not 0.0 < total < inf:
                break
            refine(target, hull, locate(hull, total * ((0.5 + attempt * GOLDEN) % 1.0))[0])
    fail(STUCK, hull, nan, nan)


def spread(target: Target, hull: Hull, draws: int, most_points: int, audit: bool) -> None:
    """Add well-placed points to a tight hull, where they will spare ``draws`` draws more work.

    Cutting an interval into m parts costs m - 1 evaluations, and divides the number of its
    undecided candidates by m * m. The estimates here are rough; they affect only the cost.

    An ``audit`` also puts points on straight stretches, about as closely as a curve would get
    them. They spare nothing, but without them a hole or a step there would never be seen.
    """
    most_in_interval = draws ** (2 / 3) if audit else inf
    for _ in range(_SPREAD_ROUNDS):
        rate = draws / squeeze_mass(hull)  # candidates for each unit of mass
        places: list[float] = []
        # The undecided candidates that this round leaves, but another could spare.
        left_over = _extend(hull, 0, rate, places) + _extend(hull, -1, rate, places)
        xa, fa, _, right = hull.points[0]
        for xb, fb, left, next_right in hull.points[1:]:
            width = xb - xa
            chord = (fb - fa) / width
            before, after = chord - left, right - chord
            inside = rate * line_mass((fa if fa > fb else fb) - hull.top, abs(chord), width)
            cuts = min(inside, draws) / most_in_interval
            if before > 0.0 and after > 0.0:
                bulge = width / (1 / before + 1 / after)  # the envelope's most above the chord
                undecided = inside * bulge / 2
                if undecided > _WORTH_A_POINT:
                    cuts = max(cuts, min(undecided / _WORTH_A_POINT, HUGE) ** (1 / 3))
            if cuts > _MOST_PARTS:
                left_over += _WORTH_A_POINT * (cuts**3 / _MOST_PARTS**2 - cuts)
            if cuts > 1.0:
                parts = int(min(cuts, _MOST_PARTS - 1)) + 1
                places += [xa + width * (part / parts) for part in range(1, parts)]
            xa, fa, right = xb, fb, next_right
        if len(hull.points) + 2 * len(places) > most_points:
            return
        for x in places:
            if hull.ends[0] < x < hull.ends[1]:
                refine(target, hull, x)
        if 5 * left_over < len(hull.points):  # another round would not pay for itself
            return


def _extend(hull: Hull, side: int, rate: float, places: list[float]) -> float:
    """Add a place beyond the outermost point if enough candidates fall there; return how many."""
    x, value, left, right = hull.points[side]
    decay, width = -right if side else left, abs(hull.ends[side] - x)
    undecided = rate * line_mass(value - hull.top, max(decay, 0.0), width)
    if not undecided > _WORTH_A_POINT:
        return 0.0
    reach = min(0.97 * width, min(1 + log(undecided), 5.0) / decay if decay > 0.0 else inf)
    places.append(x + reach if side else x - reach)
    return undecided


def prune(hull: Hull, count: int) -> None:
    """Drop the points that do least for the squeeze ratio until ``count`` are left."""

    def ratio_without(index: int) -> float:
        trial.points = hull.points[:index] + hull.points[index + 1 :]
        total = lay_out(trial)
        # A bounded envelope beats an unbounded one even if both ratios underflow.
        return squeeze_mass(trial) / total if 0.0 < total < inf else -2.0 + _is_bounded(trial)

    while len(hull.points) > max(count, _FEW):
        _thin(hull, len(hull.points) - max(count, _FEW))
    trial = hull.copy()
    while len(hull.points) > count:
        hull.points.pop(max(range(len(hull.points)), key=ratio_without))


def _thin(hull: Hull, most: int) -> None:
    """Drop up to ``most`` inner points, judged by their neighbours alone, and no two in a row."""
    x, values = columns(hull)[:2]
    gaps = np.diff(x)
    bends = -np.diff(np.diff(values) / gaps)
    losses = np.exp(values[1:-1] - hull.top) * bends * gaps[:-1] * gaps[1:]
    dropped: set[int] = set()
    for index in (losses.argsort()[: min(most, len(x) // 2)] + 1).tolist():
        if index - 1 not in dropped and index + 1 not in dropped:
            dropped.add(index)
    hull.points[:] = [point for index, point in enumerate(hull.points) if index not in dropped]
