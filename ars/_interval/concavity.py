"""Prove a tree concave, or find a witness that it is not, with a fixed amount of work.

The domain is cut into cells until the curvature of each is certainly at most zero. A witness is
a cell of certainly positive curvature, or a point that certainly lies above another's tangent.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ars._base.arguments import Floats
from ars._formula.transform.growth import USUAL, Limits
from ars._formula.transform.stable import stabilize
from ars._formula.tree import MINUS_INF, Node
from ars._interval.arithmetic import Interval, exactly, split
from ars._interval.enclosure import Enclosure, Values
from ars._interval.forms import with_ratios, with_scalars
from ars._interval.rules import Bounds

_WORK = 4e6  # nodes bounded, for each cell and observation, unless six small rounds take more
# The bounds on curvature have a gap wherever a test for underflow changes the form.
_LIMITS = Limits(product=0, sum=USUAL.sum, untested=USUAL.sum)

_CELL = np.dtype([("low", float), ("high", float), ("is_deferred", bool)])
_POINT = np.dtype([("x", float), ("value", float, 2), ("slope", float, 2)])  # as `Interval.ends`
_Points = Any  # an array of _POINT


def is_concave(tree: Node, values: Values, lower: float, upper: float) -> bool | None:
    """Decide on a tree with these parameters, between the first and last floats inside."""
    tree = with_scalars(tree, values)
    # Bounds are loose where terms cancel, and each form has such terms where the other has none.
    for form in dict.fromkeys((stabilize(tree, _LIMITS), tree)):
        form, first, last = _without_indicator(form, lower, upper)
        first, last = math.nextafter(first, math.inf), math.nextafter(last, -math.inf)
        if first < last:
            with np.errstate(all="ignore"):
                verdict = _decide(Enclosure(with_ratios(form, values), values), first, last)
            if verdict is not None:
                return verdict
    return None


def _decide(enclosure: Enclosure, first: float, last: float) -> bool | None:
    n_cut, n_parts = (32, 16) if enclosure.observations < 20 else (4, 4)  # in each round
    work_per_round = 2 * n_cut * n_parts * enclosure.observations * max(len(enclosure.steps), 1)
    low, high = np.array([first]), np.array([last])
    waiting, points, has_given_up = np.empty(0, _CELL), np.empty(0, _POINT), False
    for _ in range(int(np.clip(_WORK / work_per_round, 6, 32))):
        # Neighbours overlap, so that a kink or a pole cannot hide at their joint. The lower end
        # of each cell is bounded too, as a cell of its own, in the second half of the rows.
        below = np.nextafter(np.append(low, low), -np.inf).clip(min=first)
        above = np.nextafter(np.append(high, low), np.inf).clip(max=last)
        found = enclosure.over(below, above)
        points = _with_points(points, low, found)
        if np.any((found.curvature.low > 0) & found.value.is_finite()) or _contradict(points):
            return False

        is_infinite = (found.value.ends == -np.inf).any(axis=0)
        is_proved, is_end_proved = ((found.curvature.high <= 0) & ~is_infinite).reshape(2, -1)
        has_no_values = (found.is_undefined | is_infinite)[: len(low), 0]
        is_hopeless = has_no_values | (np.nextafter(low, np.inf) >= high)
        has_given_up = has_given_up or bool(np.any(is_hopeless & ~is_proved))

        # Where not even a point can be settled, as far out where values overflow, cells multiply
        # to no purpose. They wait for the others.
        is_other_end_proved = np.append(is_end_proved[1:] & (low[1:] == high[:-1]), False)
        cells = np.empty(len(low), _CELL)
        cells["low"], cells["high"] = low, high
        cells["is_deferred"] = ~(is_end_proved | is_other_end_proved)
        waiting = np.concatenate([waiting, cells[~is_proved & ~is_hopeless]])
        if not len(waiting):
            return None if has_given_up else True
        waiting = waiting[np.argsort(waiting["is_deferred"], kind="stable")]
        low, high = split(waiting["low"][:n_cut], waiting["high"][:n_cut], n_parts)
        waiting = waiting[n_cut:]
    return None


def _with_points(points: _Points, x: Floats, found: Bounds) -> _Points:
    """Return the points in order, with those of ``x`` that the last rows of ``found`` bound."""
    rows = slice(len(x), None)
    slope = np.where(found.jump.high > 0, np.inf, found.slope.ends)
    new = np.empty(len(x), _POINT)
    new["x"], new["value"], new["slope"] = x, found.value.ends[:, rows, 0].T, slope[:, rows, 0].T
    is_known = found.value.is_finite() | (found.value.high == -np.inf)
    points = np.concatenate([points, new[(is_known & ~found.may_be_undefined)[rows, 0]]])
    _, order = np.unique(points["x"], return_index=True)
    return points[order]


def _column(points: _Points, field: str) -> Interval:
    return Interval(points[field].T[..., None])


def _contradict(points: _Points) -> bool:
    """Whether points with their values and slopes expose a kink, a jump or a hole."""
    finite = np.flatnonzero(_column(points, "value").high > -np.inf)
    if np.any(np.diff(finite) > 1):  # -inf between two finite values
        return True
    # Two steps as well as one, since a point on a kink has every slope and contradicts nothing.
    left = points[np.append(finite[:-1], finite[:-2])]
    right = points[np.append(finite[1:], finite[2:])]
    if not len(left):
        return False
    rise = _column(right, "value") - _column(left, "value")
    chord = rise / (exactly(right["x"]) - exactly(left["x"]))
    # On a concave function the slope before, the chord and the slope after fall in this order.
    before, after = _column(left, "slope"), _column(right, "slope")
    return bool(np.any((before.high < np.maximum(after.low, chord.low)) | (chord.high < after.low)))


def _without_indicator(tree: Node, lower: float, upper: float) -> tuple[Node, float, float]:
    """Turn "-inf unless a < x < b" into a narrower domain."""
    while tree.op == "choose" and MINUS_INF in tree.args[1::2]:
        first, then, second, otherwise = tree.args
        condition, inside = (first, then) if otherwise is MINUS_INF else (second, otherwise)
        ends = _as_range(condition)
        if ends is None:
            break
        tree, lower, upper = inside, max(lower, ends[0]), min(upper, ends[1])
    return tree, lower, upper


def _as_range(condition: Node) -> tuple[float, float] | None:
    """Return the interval on which a condition holds, if it only compares x with numbers."""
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
