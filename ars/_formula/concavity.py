"""Prove a tree concave, or find a witness that it is not, with a fixed amount of work.

The domain is cut into pieces until the curvature of each is certainly at most zero. A witness is
a piece of certainly positive curvature, or a point that certainly lies above another's tangent.
"""

from __future__ import annotations

import bisect
import heapq
import itertools
import math
import struct

from ars._formula.bounds import Bounds, enclose
from ars._formula.constants import fold_constants
from ars._formula.interval import Interval, UnknownError, exactly
from ars._formula.stable import stabilize
from ars._formula.tree import MINUS_INF, Node, nodes

_BUDGET = 12_000  # operations bounded, over all pieces
# Where not even a single point can be settled, as far out where values overflow, pieces multiply
# to no purpose. Each such cut waits for this many rounds of cuts elsewhere.
_PATIENCE = 8


def is_concave(tree: Node, lower: float, upper: float) -> bool | None:
    """Decide on a tree with at most one symbol, between the first and last floats inside."""
    tree = fold_constants(tree)
    # Bounds are loose where terms cancel, and each form has such terms where the other has none.
    for form in dict.fromkeys((stabilize(tree, tame_product=0), tree)):
        verdict = _decide(*_without_indicator(form, lower, upper))
        if verdict is not None:
            return verdict
    return None


def _decide(tree: Node, lower: float, upper: float) -> bool | None:
    whole = Interval(_after(lower), _before(upper))
    if not whole.low < whole.high:
        return None
    order = nodes(tree)
    tangents = _Tangents()
    pieces, settled = [(0, whole.low, whole)], True
    for _ in range(max(_BUDGET // (2 * len(order)), 1)):
        turn, _, piece = heapq.heappop(pieces)
        # Neighbours overlap, so that a kink or a pole cannot hide at their joint.
        bounds = enclose(order, _widened(piece, whole))
        if isinstance(bounds, Bounds) and bounds.curvature.low > 0 and bounds.value.is_finite():
            return False
        middle = _middle(piece)
        place = _widened(exactly(middle), whole)
        at_middle = enclose(order, place)
        if tangents.are_crossed_by(place, at_middle):
            return False
        if not _is_proved(bounds):
            if piece.low < middle < piece.high:
                turn += 1 if _is_proved(at_middle) else _PATIENCE
                for half in Interval(piece.low, middle), Interval(middle, piece.high):
                    heapq.heappush(pieces, (turn, half.low, half))
            else:
                settled = False
        if not pieces:
            return True if settled else None
    return None


def _is_proved(bounds: Bounds | bool | None) -> bool:
    if not isinstance(bounds, Bounds):
        return False
    is_infinite = bounds.value.high == -math.inf or bounds.value.low == math.inf
    return bounds.curvature.high <= 0 and not is_infinite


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


def _before(x: float) -> float:
    return math.nextafter(x, -math.inf)


def _after(x: float) -> float:
    return math.nextafter(x, math.inf)


def _widened(piece: Interval, whole: Interval) -> Interval:
    return Interval(max(_before(piece.low), whole.low), min(_after(piece.high), whole.high))


def _middle(piece: Interval) -> float:
    """Return the float with as many floats below it in ``piece`` as above.

    Halving by count reaches any scale in 11 steps; halving by length would take a thousand.
    """
    ranks = [
        struct.unpack("q", struct.pack("d", abs(end)))[0] * (1 if end > 0 else -1)
        for end in (piece.low, piece.high)
    ]
    rank = sum(ranks) // 2
    return math.copysign(struct.unpack("d", struct.pack("q", abs(rank)))[0], rank)


class _Tangents:
    """Points with their values and slopes. They expose kinks, jumps and holes."""

    def __init__(self) -> None:
        self.known: list[tuple[Interval, Bounds]] = []

    def are_crossed_by(self, place: Interval, bounds: Bounds | bool | None) -> bool:
        """Add a point, and return whether it and its neighbours disprove concavity."""
        if not isinstance(bounds, Bounds):
            return False
        if not (bounds.value.is_finite() or bounds.value.high == -math.inf):
            return False
        index = bisect.bisect(self.known, place.low, key=lambda entry: entry[0].low)
        self.known.insert(index, (place, bounds))
        runs = itertools.groupby(entry[1].value.is_finite() for entry in self.known)
        if sum(finite for finite, _ in runs) > 1:  # -inf between two finite values
            return True
        # Two on each side, since a neighbour on a kink has every slope and contradicts nothing.
        before, after = self.known[max(index - 2, 0) : index], self.known[index + 1 : index + 3]
        return any(_contradict(*other, place, bounds) for other in before) or any(
            _contradict(place, bounds, *other) for other in after
        )


def _contradict(left: Interval, a: Bounds, right: Interval, b: Bounds) -> bool:
    if not (left.high < right.low and a.value.is_finite() and b.value.is_finite()):
        return False
    try:
        chord = (b.value - a.value) / (right - left)
    except UnknownError:
        return False
    return a.slope.high < max(b.slope.low, chord.low) or chord.high < b.slope.low
