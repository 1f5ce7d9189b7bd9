"""Compute the constant parts of a tree ahead of time, in floats."""

from __future__ import annotations

import math
import sys

from ars._formula.operations import OPERATIONS, evaluate
from ars._formula.tree import (
    CONDITIONS,
    FALSE,
    NAN,
    TRUE,
    ZERO,
    Node,
    fold,
    nodes,
    number,
    rebuild,
)


def _is_constant(node: Node) -> bool:
    is_computable = node.op in OPERATIONS and OPERATIONS[node.op].arity in (1, 2)
    return is_computable and node.args[0].op == node.args[-1].op == "number"


def fold_one(node: Node) -> Node:
    """Return ``node`` computed, if its arguments are known and a float can hold the result."""
    if node.op == "choose":
        return _fold_choice(node)
    if node.op in ("and", "or"):
        return _fold_logic(node)
    if not _is_constant(node):
        return node
    value = evaluate(node.op, *(arg.value for arg in node.args))
    if node.op in CONDITIONS:
        return TRUE if value else FALSE
    return node if _is_lost(node, value) else number(value)


def _fold_choice(node: Node) -> Node:
    first, then, second, otherwise = node.args
    if first is TRUE:
        return then
    if first is FALSE and second is TRUE:
        return otherwise
    if first is FALSE and second is FALSE:
        return NAN
    return node


def _fold_logic(node: Node) -> Node:
    a, b = node.args
    neutral, decisive = (TRUE, FALSE) if node.op == "and" else (FALSE, TRUE)
    if decisive in (a, b):
        return decisive
    if a is neutral:
        return b
    return a if b is neutral else node


def _is_lost(node: Node, value: float) -> bool:
    """Whether finite arguments gave a result that is undefined, or beyond the range of floats."""
    if not all(math.isfinite(arg.value) for arg in node.args):
        return False
    if not math.isfinite(value):
        is_log_of_zero = value < 0 and node.op.startswith("log")
        return not is_log_of_zero
    may_underflow = OPERATIONS[node.op].underflows and ZERO not in node.args
    return may_underflow and abs(value) < sys.float_info.min


def fold_constants(tree: Node) -> Node:
    """Return ``tree`` with its constant parts computed.

    Parts that floats cannot hold stay as they are: the log of ``gamma(1000)`` may yet be taken.
    """
    return fold(tree, lambda node, args: fold_one(rebuild(node, args)))


def check_constants(tree: Node) -> None:
    """Refuse a folded tree in which a constant part is left."""
    for node in filter(_is_constant, nodes(tree)):
        values = [arg.value for arg in node.args]
        if sign := OPERATIONS[node.op].infix:
            shown = sign.join(f"({v:.12g})" if v < 0 else f"{v:.12g}" for v in values)
        else:
            shown = f"{node.op}({', '.join(f'{v:.12g}' for v in values)})"
        if math.isnan(evaluate(node.op, *values)) or ZERO in node.args:
            raise ValueError(f"the formula holds {shown}, which is not a real number")
        raise ValueError(
            f"the formula holds {shown}, which is outside the range of floats, 2.3e-308 to"
            " 1.7e308. Leave out constant factors, or rescale."
        )
