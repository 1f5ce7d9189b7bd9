"""Sums over data: which parts of a tree lie within them, and how deeply.

``apply("sum", term, *extent)`` adds ``term`` over the observations of the parameters in ``extent``.
It names them because the term may lose them: the slope of ``sum(y - x)`` is ``sum(-1)``. ``"top"``
takes the largest term instead. Only the stable rewriting uses it, as a shift that cancels.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

from ars._formula.tree import Node, fold, nodes

REDUCTIONS = frozenset({"sum", "top"})


class Level(NamedTuple):
    is_observed: bool  # whether it differs between observations
    depth: int  # how deeply sums are nested in it


def levels(tree: Node, data: Collection[Node]) -> dict[Node, Level]:
    """Return the level of each node, where the symbols in ``data`` run over observations."""

    def rule(node: Node, below: list[Level]) -> Level:
        if node.op in REDUCTIONS:
            return Level(False, below[0].depth + 1)
        is_observed = node in data or any(level.is_observed for level in below)
        return Level(is_observed, max((level.depth for level in below), default=0))

    done: dict[Node, Level] = {}
    fold(tree, rule, done=done)
    return done


def beside_sums(tree: Node) -> list[Node]:
    """Return the nodes of a tree, less what lies only within its sums."""
    return nodes(tree, lambda node: () if node.op == "sum" else node.args)
