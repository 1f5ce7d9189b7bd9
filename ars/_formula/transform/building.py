"""Small steps that the rewritings share. None drops a part that may be undefined."""

from __future__ import annotations

import functools

from ars._formula.transform.constants import fold_one
from ars._formula.tree import ONE, ZERO, Node, apply, choose, opposite


def times(a: Node, b: Node) -> Node:
    if a is ONE:
        return b
    return a if b is ONE else fold_one(a * b)


def plus(a: Node, b: Node) -> Node:
    if a is ZERO:
        return b
    return a if b is ZERO else fold_one(a + b)


def all_of(*conditions: Node) -> Node:
    return functools.reduce(functools.partial(apply, "and"), conditions)


def any_of(*conditions: Node) -> Node:
    return functools.reduce(functools.partial(apply, "or"), conditions)


def settled_where(condition: Node, then: Node, otherwise: Node) -> Node:
    """Return `where`, settled if it can be. Folding all below it would take quadratic time."""
    return fold_one(choose(fold_one(condition), then, fold_one(opposite(condition)), otherwise))


def other_operand(node: Node, operand: Node) -> Node:
    """Return the one of a node's two arguments that is not ``operand``."""
    first, second = node.args
    return second if first is operand else first
