"""Prove a tree concave, or find a witness that it is not, with a fixed amount of work.

The domain is cut into cells until the curvature of each is certainly at most zero. A witness is
a cell of certainly positive curvature, or a point that certainly lies above another's tangent.
"""

from __future__ import annotations

import math

import numpy as np

from ars._base.arguments import Floats
from ars._formula.transform.stable import stabilize
from ars._formula.tree import MINUS_INF, Node
from ars._interval.arithmetic import Interval, exactly, split
from ars._interval.enclosure import Enclosure, Values
from ars._interval.forms import with_ratios, with_scalars
from ars._interval.rules import Bounds

_WORK = 4e6  # nodes bounded, for each cell and observation, unless six small rounds take more


def is_concave(tree: Node, values: Values, lower: float, upper: float) -> bool | None:
    """Decide on a tree with these parameters, between the first and last floats inside."""
    tree = with_scalars(tree, values)
    # Bounds are loose where terms cancel, and each form has such terms where the other has none.
    for form in dict.fromkeys((stabilize(tree, tame_product=0), tree)):
        form, first, last = _without_indicator(form, lower, upper)
        first, last = math.nextafter(first, math.inf), math.nextafter(last, -math.inf)
        if first < last:
            with np.errstate(all="ignore"):
                verdict = _decide(Enclosure(with_ratios(form, values), values), first, last)
            if verdict is not None:
                return verdict
    return None


def _decide(enclosure: Enclosure, first: float, last: float) -> bool | None:
    # Each round cuts so many cells into so many parts.
    cuts, parts = (32, 16) if enclosure.observations < 20 else (4, 4)
    rounds = _WORK / (2 * cuts * parts * enclosure.observations * max(len(enclosure.steps), 1))
    low, high = np.array([first]), np.array([last])
    waiting, points, settled = np.empty((0, 3)), np.empty((0, 5)), True
    for _ in range(int(np.clip(rounds, 6, 32))):
        # Neighbours overlap, so that a kink or a pole cannot hide at their joint. The lower end
        # of each cell is bounded too, as a cell of its own.
        below, above = np.nextafter(low, -np.inf), np.nextafter([*high, *low], np.inf)
        found = enclosure.over(np.tile(below, 2).clip(first), above.clip(max=last))
        is_finite = found.value.is_finite()
        if np.any((found.curvature.low > 0) & is_finite):
            return False
        is_infinite = (found.value.ends == -np.inf).any(axis=0)
        is_proved, is_hopeful = ((found.curvature.high <= 0) & ~is_infinite).reshape(2, -1)
        points = _with_points(points, low, found)
        if _contradict(points):
            return False
        is_dead = (found.void | is_infinite)[: len(low), 0] | (np.nextafter(low, np.inf) >= high)
        settled = settled and not np.any(is_dead & ~is_proved)
        # Where not even a point can be settled, as far out where values overflow, cells multiply
        # to no purpose. They wait for the others.
        is_hopeful |= np.append(is_hopeful[1:] & (low[1:] == high[:-1]), False)
        new = np.column_stack([low, high, ~is_hopeful])[~is_proved & ~is_dead]
        waiting = np.concatenate([waiting, new])
        if not len(waiting):
            return True if settled else None
        waiting = waiting[np.argsort(waiting[:, 2], kind="stable")]
        low, high = split(waiting[:cuts, 0], waiting[:cuts, 1], parts)
        waiting = waiting[cuts:]
    return None


def _with_points(points: Floats, x: Floats, found: Bounds) -> Floats:
    """Add rows of a place and the ends of its value and slope, from the last rows of ``found``."""
    slope = np.where(found.jump.high > 0, np.inf, found.slope.ends)
    new = np.column_stack([x, *found.value.ends[:, len(x) :], *slope[:, len(x) :]])
    is_known = np.isfinite(new[:, 1:3]).all(axis=1) | (new[:, 2] == -np.inf)
    points = np.concatenate([points, new[is_known & ~np.ravel(found.doubt)[len(x) :]]])
    return points[np.unique(points[:, 0], return_index=True)[1]]


def _contradict(points: Floats) -> bool:
    """Whether points with their values and slopes expose a kink, a jump or a hole."""
    finite = np.flatnonzero(points[:, 2] > -np.inf)
    if np.any(np.diff(finite) > 1):  # -inf between two finite values
        return True
    # Two steps as well as one, since a point on a kink has every slope and contradicts nothing.
    left, right = np.append(finite[:-1], finite[:-2]), np.append(finite[1:], finite[2:])
    if not len(left):
        return False
    a, b = points[left].T[..., None], points[right].T[..., None]
    chord = (Interval(b[1:3]) - Interval(a[1:3])) / (exactly(b[0]) - exactly(a[0]))
    before, after = Interval(a[3:]), Interval(b[3:])
    return bool(np.any((before.high < np.maximum(after.low, chord.low)) | (chord.high < after.low)))


def _without_indicator(tree: Node, lower: float, upper: float) -> tuple[Node, float, float]:
    """Turn "-inf unless a < x < b" into a narrower domain."""
    while tree.op == "choose" and MINUS_INF in tree.args[1::2]:
        condition, inside = tree.args[:2] if tree.args[3] is MINUS_INF else tree.args[2:]
        ends = _as_range(condition)
        if ends is None:
            break
        tree, lower, upper = inside, max(lower, ends[0]), min(upper, ends[1])
    return tree, lower, upper


def _as_range(condition: Node) -> tuple[float, float] | None:
    lower, upper, parts = -math.inf, math.inf, [condition]
    while parts:
        part = parts.pop()
        kinds = [arg.op for arg in part.args]
        if part.op == "and":
            parts += part.args
        elif kinds == ["number", "symbol"]:
            lower = max(lower, part.args[0].value)
        elif kinds == ["symbol", "number"]:
            upper = min(upper, part.args[1].value)
        elif kinds == ["abs", "number"] and part.args[0].args[0].op == "symbol":
            lower, upper = max(lower, -part.args[1].value), min(upper, part.args[1].value)
        else:
            return None
    return lower, upper
