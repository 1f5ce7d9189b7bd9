"""Differentiate a tree: SymPy's derivative of each function, joined by the chain rule.

Handing SymPy the whole expression would let it rearrange the stable form into an unstable one,
and its time would grow much faster than the length of the formula.
"""

from __future__ import annotations

from ars._formula.identities import side_of_zero
from ars._formula.operations import OPERATIONS, SLOTS, operations_where
from ars._formula.transform import symbolic
from ars._formula.transform.constants import fold_constants, fold_one
from ars._formula.tree import (
    CONDITIONS,
    MINUS_ONE,
    NAN,
    ONE,
    ZERO,
    Node,
    apply,
    at_most,
    choose,
    fold,
    less,
    nodes,
    rebuild,
    substitute,
)

LEFT, NEITHER, RIGHT = -1, 0, 1
_KINKED = frozenset({"abs", "max", "min"})
_BUILT_IN = operations_where(lambda row: not (row.slopes or row.in_sympy))


def differentiate(tree: Node, variable: Node, side: int = NEITHER) -> Node:
    """Return the derivative of ``tree``; at a kink, the slope on ``side``, or NaN for NEITHER.

    Every kink takes the same side. A rule such as "the slope of abs is 1 at zero" would give
    ``abs(-x) - 2*abs(x)`` a slope of -3 there, which belongs to neither side.
    """

    def rule(node: Node, slopes: list[Node]) -> Node:
        if node is variable:
            return ONE
        if node.op in CONDITIONS:
            return _just_beside(node, slopes, side)
        if node.op == "choose":
            first, then, second, otherwise = slopes
            # A step between two constants has no slope, which only its conditions can show.
            if then is otherwise is ZERO and (first, second) == node.args[::2]:
                return ZERO
            return choose(first, then, second, otherwise)
        if node.op == "top" or all(slope is ZERO for slope in slopes):
            return ZERO
        if node.op in _KINKED:
            return _kink(node, slopes, side)
        return _chain(node, slopes)

    return fold_constants(fold(tree, rule))


def has_derivative(tree: Node, variable: Node) -> bool:
    """Whether every derivative needed has a closed form; a Bessel function's by order has none."""
    varying = {variable}
    for node in nodes(tree):
        for index, arg in enumerate(node.args):
            if arg in varying:
                varying.add(node)
                if node.op not in _BUILT_IN and partial(node, index) is NAN:
                    return False
    return True


def partial(node: Node, index: int) -> Node:
    """Return the derivative of the operation at ``node`` by one of its arguments."""
    if own := OPERATIONS[node.op].slopes:
        return own(*node.args)[index]
    general = symbolic.partial(node.op, index)
    changes = dict(zip(SLOTS, node.args, strict=False))
    return fold(general, _tidy, done=changes) if general.args else substitute(general, changes)


def _tidy(node: Node, args: list[Node]) -> Node:
    if node.op == "pow" and args[1] in (ZERO, ONE):
        return ONE if args[1] is ZERO else args[0]
    return _times(*args) if node.op == "mul" else fold_one(rebuild(node, args))


def _chain(node: Node, slopes: list[Node]) -> Node:
    a, b = node.args[0], node.args[-1]
    da, db = slopes[0], slopes[-1]
    match node.op:
        case "neg":
            return -da
        case "sum":
            return apply("sum", da, *node.args[1:])
        case "add":
            return _plus(da, db)
        case "sub":
            return _minus(da, db)
        case "mul":
            return _plus(_times(da, b), _times(a, db))
        case "div":
            return _over(_minus(da, _times(node, db)), b)  # b**2 would overflow long before b
    total = ZERO
    for index, slope in enumerate(slopes):
        if slope is not ZERO:
            total = _plus(total, _times(partial(node, index), slope))
    return total


def _kink(node: Node, slopes: list[Node], side: int) -> Node:
    if node.op == "abs" and side == NEITHER:
        # With the inner slope in two branches, nested calls would double the code at each level.
        return _times(side_of_zero(node.args[0]), slopes[0])
    # The first slope applies where a > b, and the second where a < b.
    if node.op == "abs":
        a, b = node.args[0], ZERO
        first, second = slopes[0], -slopes[0]
    else:
        a, b = node.args if node.op == "max" else reversed(node.args)
        first, second = slopes
    if side == NEITHER:
        return choose(less(b, a), first, less(a, b), second)
    # To the right of a tie a maximum follows the steeper rise, and to the left the steeper fall.
    takes_larger = side == (LEFT if node.op == "min" else RIGHT)
    at_tie = apply("max" if takes_larger else "min", first, second)
    otherwise = choose(less(a, b), second, at_most(a, b), at_tie)
    return choose(less(b, a), first, at_most(a, b), otherwise)


def _just_beside(condition: Node, below: list[Node], side: int) -> Node:
    """Return the condition as it holds an instant to one side, given its operands' slopes."""
    if condition.op not in ("lt", "le"):
        return rebuild(condition, below)
    (a, b), (da, db) = condition.args, below
    if da is db is ZERO:
        return condition
    if side == NEITHER:
        return less(a, b)
    parting = apply(condition.op, da, db) if side == RIGHT else apply(condition.op, db, da)
    return apply("or", less(a, b), apply("and", at_most(a, b), parting))


# Unlike the value, the derivative may drop terms: the value alone decides the support.


def _plus(a: Node, b: Node) -> Node:
    if a is ZERO or b is ZERO:
        return b if a is ZERO else a
    return fold_one(a - b.args[0] if b.op == "neg" else a + b)


def _minus(a: Node, b: Node) -> Node:
    return _plus(a, -b)


def _times(a: Node, b: Node) -> Node:
    if a is ZERO or b is ZERO:
        return ZERO
    for one, other in (a, b), (b, a):
        if one in (ONE, MINUS_ONE):
            return other if one is ONE else -other
    for one, other in (a, b), (b, a):
        if one.op == "div" and one.args[0] is ONE:
            return _over(other, one.args[1])
    return fold_one(a * b)


def _over(a: Node, b: Node) -> Node:
    return ZERO if a is ZERO else fold_one(a / b)
