"""Trees for a second look at the rare points where the value is infinite or the slope is NaN."""

from __future__ import annotations

import functools

from ars._formula.operations import OPERATIONS
from ars._formula.transform.constants import fold_constants
from ars._formula.transform.derivative import LEFT, RIGHT, differentiate
from ars._formula.tree import (
    CONDITIONS,
    INF,
    NAN,
    ONE,
    TRUE,
    ZERO,
    Node,
    apply,
    at_most,
    choose,
    equal,
    fold,
    less,
    opposite,
    substitute,
)


def _all(*conditions: Node) -> Node:
    return functools.reduce(functools.partial(apply, "and"), conditions)


def _any(*conditions: Node) -> Node:
    return functools.reduce(functools.partial(apply, "or"), conditions)


def _if(condition: Node, then: Node, otherwise: Node = NAN) -> Node:
    return choose(condition, then, TRUE, otherwise)


def _is_zero(u: Node) -> Node:
    return at_most(apply("abs", u), 0)


def _is_infinite(u: Node) -> Node:
    return at_most(INF, apply("abs", u))


def _is_finite(u: Node) -> Node:
    return less(apply("abs", u), INF)


def _is_sound(node: Node, sound: list[Node]) -> Node:
    """Return the condition that ``node`` is not zero or infinite merely by leaving the floats."""
    args = node.args
    if not args or node.op in CONDITIONS or node.op == "top":
        return TRUE
    if node.op == "choose":
        return _if(args[0], sound[1], sound[3])
    infinite = [_all(_is_infinite(u), ok) for u, ok in zip(args, sound, strict=True)]
    extreme = [_any(_all(_is_zero(u), sound[i]), infinite[i]) for i, u in enumerate(args)]
    match node.op:
        case "add" | "sub":
            reason = _any(*infinite, _all(_is_zero(node), *sound))
        case "sum":
            walls = apply("sum", _if(infinite[0], ONE, ZERO), *args[1:])
            losses = apply("sum", _if(sound[0], ZERO, ONE), *args[1:])
            reason = _any(less(0, walls), _all(_is_zero(node), at_most(losses, 0)))
        case "mul" | "div" | "pow" | "scale":
            reason = _any(*extreme)
        case "logaddexp":
            reason = _all(*extreme)
        case "max" | "min":
            reason = _all(*(_any(opposite(equal(u, node)), sound[i]) for i, u in enumerate(args)))
        case "lgamma":  # its poles and zeros lie at or below 2
            reason = _any(extreme[0], _all(at_most(args[0], 2), sound[0]))
        case _:
            reason = extreme[-1] if OPERATIONS[node.op].loses_range else _all(*sound)
    return _any(_all(less(0, apply("abs", node)), _is_finite(node)), reason)


def unless_out_of_range(tree: Node) -> Node:
    """Return ``tree``, with NaN in place of an infinity that an overflow or underflow made.

    The processor's flags cannot tell: a branch not taken, or a harmless term, raises them too.
    """
    return _if(fold_constants(fold(tree, _is_sound)), tree)


def slope_at_kinks(tree: Node, typed: Node, x: Node, safe: bool) -> Node:
    """Return the slope to the right, or to the left if the target breaks off there.

    If ``safe``, a kink that bends upwards has none.
    """
    sides = []
    for side in LEFT, RIGHT:
        slope = differentiate(tree, x, side)
        # At a zero of a factor the stable form has a log of zero that the typed one lacks.
        slope = _if(at_most(slope, slope), slope, differentiate(typed, x, side))
        beside = apply("nextafter", x, side * INF.value)
        jump = substitute(tree, {x: beside}) - tree
        allowed = 4 * apply("abs", slope * (beside - x)) + 1e-9 * (1 + apply("abs", tree))
        sides.append(_if(_all(at_most(apply("abs", jump), allowed), _is_finite(tree)), slope))
    left, right = sides
    slope = _if(at_most(right, right), right, left)
    return _if(less(left, right), NAN, slope) if safe else slope
