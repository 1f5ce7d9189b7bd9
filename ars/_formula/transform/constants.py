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
    args = node.args
    if node.op == "choose":
        if args[0] is FALSE and args[2] in (TRUE, FALSE):
            return args[3] if args[2] is TRUE else NAN
        return args[1] if args[0] is TRUE else node
    if node.op in ("and", "or"):
        neutral, decisive = (TRUE, FALSE) if node.op == "and" else (FALSE, TRUE)
        if decisive in args:
            return decisive
        return args[1] if args[0] is neutral else args[0] if args[1] is neutral else node
    if not _is_constant(node):
        return node
    value = evaluate(node.op, *(arg.value for arg in args))
    if node.op in CONDITIONS:
        return TRUE if value else FALSE
    if all(math.isfinite(arg.value) for arg in args):
        if not math.isfinite(value) and not (value < 0 and node.op.startswith("log")):
            return node
        if abs(value) < sys.float_info.min and OPERATIONS[node.op].underflows and ZERO not in args:
            return node
    return number(value)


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
