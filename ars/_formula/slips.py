"""Recognise formulas that are well formed, yet probably not what their author meant."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ars._formula.evaluate.program import Program
from ars._formula.evaluate.sums import beside_sums
from ars._formula.parse.names import is_usual_for_data, is_usual_for_parameter
from ars._formula.tree import Node, fold, nodes, symbols

_TRIAL_PAIRS = (0.2, 0.7), (1.3, 2.9)
_SIGN_CHECKS = 257  # points of the domain


def misplaced_data(program: Program) -> list[str]:
    """Return a warning if ``x`` seems to stand for the data, in text whose parameter was inferred.

    A textbook writes a likelihood as ``sum(log(rate) - rate*x)``. Here that samples ``x``, and the
    data fill ``rate``. The names are one sign of this. The other is the normalising term, here
    ``log(rate)``, which holds the unknown without the data.
    """
    (name,) = program.names[1:]
    tree = program.typed
    if not program.layout.data or program.variable in beside_sums(tree):
        return []  # the names could not change places
    alone = _symbols_alone_in_a_term(tree)
    if is_usual_for_parameter(name):
        is_suspect = alone != {"x"}
    else:
        is_suspect = alone == {name} and len(name) == 1 and not is_usual_for_data(name)
    if not is_suspect or _is_symmetric(program):
        return []
    return [
        f"the data in args fill {name}, and x is sampled. If x stands for the data, write"
        f" ars.Formula(..., var={name!r}, params='x'). If not, confirm with"
        f" ars.Formula(..., params={name!r})."
    ]


def _symbols_alone_in_a_term(tree: Node) -> set[str]:
    def below(node: Node) -> Sequence[Node]:
        if node.op in ("add", "sub", "neg"):
            return node.args
        return node.args[:1] if node.op == "sum" else ()

    return {found[0] for node in nodes(tree, below) if len(found := symbols(node)) == 1}


def _is_symmetric(program: Program) -> bool:
    """Whether the two symbols may change places with no effect, as in ``-sum((x - mu)^2)``."""
    value = program.for_one(slope=False, safe=False)
    pairs = [(value(a, b), value(b, a)) for a, b in _TRIAL_PAIRS]
    defined = [pair for pair in pairs if any(map(math.isfinite, pair))]
    return bool(defined) and all(math.isclose(*pair) for pair in defined)


def unlogged_density(
    program: Program, args: Sequence[Any], lower: float, upper: float
) -> list[str]:
    """Return a warning if a log-density looks like a density: exponential, and nowhere negative.

    On an unbounded domain such a formula has infinite mass, and samplers refuse it.
    """
    if math.isinf(upper - lower) or not _has_exponential_factor(program.typed, program.variable):
        return []
    points = np.linspace(lower, upper, _SIGN_CHECKS + 2)[1:-1]
    if np.any(program.for_one(slope=False, safe=False)(points, *args) < 0):
        return []
    return [
        "this formula is read as the log of a density, but it looks like the density itself: it has"
        " an exponential factor and is nowhere negative. If so, pass ars.from_pdf(...). If it is"
        " the log, append '- 1', which changes no draw, to silence this warning."
    ]


@functools.lru_cache(512)
def _has_exponential_factor(tree: Node, variable: Node) -> bool:
    """Whether each term has a factor such as ``exp(-x)``, ``p^x`` or ``1/(1 + e^x)``."""
    varying, holding = {variable}, set[Node]()  # the latter hold an exponential anywhere

    def rule(node: Node, has_factor: list[bool]) -> bool:
        if varying.isdisjoint(node.args):
            return False
        varying.add(node)
        if node.op == "exp" or (node.op == "pow" and node.args[0] not in varying):
            holding.add(node)
            return True
        if node.op in ("add", "sub", "mul", "div", "pow") and holding.intersection(node.args):
            holding.add(node)
        match node.op:
            case "add" | "sub":
                return all(has_factor)
            case "mul":
                return any(has_factor)
            case "div":
                return has_factor[0] or node.args[1] in holding
            case "pow" | "sqrt" | "sum":
                return has_factor[0]
            case "choose":
                return has_factor[1] or has_factor[3]
        return False

    return fold(tree, rule)
