"""Trees for a second look at the rare points where the value is infinite or the slope is NaN."""

from __future__ import annotations

from ars._formula.operations import OPERATIONS
from ars._formula.transform.building import all_of, any_of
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


def _if(condition: Node, then: Node, otherwise: Node = NAN) -> Node:
    return choose(condition, then, TRUE, otherwise)


def _is_number(u: Node) -> Node:
    return at_most(u, u)  # false only for NaN


def _is_zero(u: Node) -> Node:
    return at_most(apply("abs", u), 0)


def _is_infinite(u: Node) -> Node:
    return at_most(INF, apply("abs", u))


def _is_finite(u: Node) -> Node:
    return less(apply("abs", u), INF)


def _is_genuine(node: Node, genuine: list[Node]) -> Node:
    """Return the condition that ``node`` is not zero or infinite merely by leaving the floats.

    ``genuine`` holds the same condition for each of its arguments.
    """
    args = node.args
    if not args or node.op in CONDITIONS or node.op == "top":
        return TRUE
    if node.op == "choose":
        _, then, _, otherwise = genuine
        return _if(args[0], then, otherwise)
    # Whether each argument is truly infinite, and whether it is truly either zero or infinite.
    infinite, extreme = [], []
    for u, is_genuine in zip(args, genuine, strict=True):
        infinite.append(all_of(_is_infinite(u), is_genuine))
        extreme.append(any_of(all_of(_is_zero(u), is_genuine), infinite[-1]))
    match node.op:
        case "add" | "sub":
            reason = any_of(*infinite, all_of(_is_zero(node), *genuine))
        case "sum":
            walls = apply("sum", _if(infinite[0], ONE, ZERO), *args[1:])
            losses = apply("sum", _if(genuine[0], ZERO, ONE), *args[1:])
            reason = any_of(less(0, walls), all_of(_is_zero(node), at_most(losses, 0)))
        case "mul" | "div" | "pow" | "scale":
            reason = any_of(*extreme)
        case "logaddexp":
            reason = all_of(*extreme)
        case "max" | "min":
            is_passed_over = [opposite(equal(u, node)) for u in args]
            reason = all_of(*map(any_of, is_passed_over, genuine))
        case "lgamma":  # its poles and zeros lie at or below 2
            reason = any_of(extreme[0], all_of(at_most(args[0], 2), genuine[0]))
        case _:
            reason = extreme[-1] if OPERATIONS[node.op].loses_range else all_of(*genuine)
    is_ordinary = all_of(less(0, apply("abs", node)), _is_finite(node))
    return any_of(is_ordinary, reason)


def unless_out_of_range(tree: Node) -> Node:
    """Return ``tree``, with NaN in place of an infinity that an overflow or underflow made.

    The processor's flags cannot tell: a branch not taken, or a harmless term, raises them too.
    """
    return _if(fold_constants(fold(tree, _is_genuine)), tree)


def slope_at_kinks(tree: Node, typed: Node, x: Node, safe: bool) -> Node:
    """Return the slope to the right, or to the left if the target breaks off there.

    If ``safe``, a kink that bends upwards has none.
    """
    sides = []
    for side in LEFT, RIGHT:
        slope = differentiate(tree, x, side)
        # At a zero of a factor the stable form has a log of zero that the typed one lacks.
        slope = _if(_is_number(slope), slope, differentiate(typed, x, side))
        beside = apply("nextafter", x, side * INF.value)
        jump = substitute(tree, {x: beside}) - tree
        allowed = 4 * apply("abs", slope * (beside - x)) + 1e-9 * (1 + apply("abs", tree))
        is_continuous = all_of(at_most(apply("abs", jump), allowed), _is_finite(tree))
        sides.append(_if(is_continuous, slope))
    left, right = sides
    slope = _if(_is_number(right), right, left)
    return _if(less(left, right), NAN, slope) if safe else slope
