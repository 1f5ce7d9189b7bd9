"""Trees with the same values as a given one, whose bounds are tight where its own are not."""

from __future__ import annotations

import numpy as np

from ars._formula.evaluate.sums import REDUCTIONS
from ars._formula.transform.building import other_operand
from ars._formula.transform.constants import fold_constants
from ars._formula.transform.derivative import differentiate
from ars._formula.transform.growth import Limits
from ars._formula.transform.stable import stabilize
from ars._formula.tree import (
    ZERO,
    Node,
    apply,
    fold,
    nodes,
    number,
    rebuild,
    substitute,
    symbol,
    symbols,
)
from ars._interval.enclosure import Values

_CHAINED = frozenset({"add", "sub", "neg", "betaln"})
_ARITHMETIC = frozenset({"add", "sub", "neg", "mul", "div", "number", "symbol"})
_MOST_TERMS = 10_000  # shared parts can make a short chain stand for exponentially many terms


def with_scalars(tree: Node, values: Values) -> Node:
    """Return the tree with a number for each parameter that is not an array, and no empty sum."""
    known = {symbol(name): number(value) for name, value in values.items() if not np.ndim(value)}
    empty = {symbol(name) for name, value in values.items() if not np.size(value)}
    if empty:
        sums = (node for node in nodes(tree) if node.op in REDUCTIONS)
        known |= {node: ZERO for node in sums if empty.intersection(node.args)}
    return fold_constants(substitute(tree, known))


def in_logs(tree: Node) -> Node:
    """Push every logarithm all the way down, so that ``log(1 + x**2)`` cannot overflow."""
    return stabilize(tree, Limits(product=0, sum=0))


def by_magnitude(tree: Node) -> Node:
    """Return a form, defined where the tree is positive, in which its terms cannot overflow.

    Far out, ``x**6 - x**5`` is infinity less infinity, while the logs of its terms are moderate.
    """
    return apply("exp", in_logs(apply("log", tree)))


def with_ratios(tree: Node, values: Values) -> Node:
    """Rewrite the two ratios of nearly equal numbers that likelihoods are full of.

    Each ``lgamma(a*x + b)`` is paired with a ``-lgamma(a*x + c)`` in the same chain of terms.
    Apart, each grows like ``x*log(x)``, and their bounds hide a difference of size ``log(x)``.
    And ``log(u/(u + c))`` becomes ``-log1p(c/u)``.
    """
    free = [name for name in symbols(tree) if name not in values]
    if not free or not any(node.op in ("lgamma", "betaln", "div") for node in nodes(tree)):
        return tree
    variable = symbol(free[0])

    def rule(node: Node, args: list[Node]) -> Node:
        if node.op == "log" and (log := _as_log1p(args[0], variable)):
            return log
        if node.op not in _CHAINED:
            return rebuild(node, args)
        terms = [(sign, arg) for (sign, _), arg in zip(_terms(node), args, strict=True)]
        if paired := _paired(terms, variable):
            return paired
        return substitute(node, dict(zip(below(node), args, strict=True)))

    def below(node: Node) -> list[Node]:
        return [term for _, term in _terms(node)] if node.op in _CHAINED else list(node.args)

    return fold(tree, rule, below)


def _as_log1p(ratio: Node, variable: Node) -> Node | None:
    """Return the log of ``u/(u + c)`` or of its reciprocal, if ``ratio`` is one of these."""
    if ratio.op != "div":
        return None
    numerator, denominator = ratio.args
    for u, total in (numerator, denominator), (denominator, numerator):
        if total.op == "add" and u in total.args:
            c = other_operand(total, u)
            if variable not in nodes(c):
                log = apply("log1p", c / u)
                return -log if u is numerator else log
    return None


def _terms(chain: Node) -> list[tuple[int, Node]]:
    """Return the terms of a chain of sums and differences, each with its sign."""
    terms: list[tuple[int, Node]] = []
    stack = [(1, chain)]
    while stack:
        sign, node = stack.pop()
        if node.op == "betaln":
            a, b, both = (apply("lgamma", u) for u in (*node.args, apply("add", *node.args)))
            stack.append((sign, a + b - both))
        elif node.op in _CHAINED and len(terms) < _MOST_TERMS:
            stack.append((sign if node.op == "add" else -sign, node.args[-1]))
            stack += [(sign, arg) for arg in node.args[:-1]]
        else:
            terms.append((sign, node))
    return terms


def _paired(terms: list[tuple[int, Node]], variable: Node) -> Node | None:
    """Return the sum of the terms with its pairs marked, or None if it has none.

    A pair is ``gamma_ratio(difference, u, u at zero, v at zero)``, where ``difference`` is
    ``lgamma(v) - lgamma(u)``. It has that value, and the other arguments help to bound it.
    """
    total, has_pairs = ZERO, False
    unpaired: dict[tuple[int, Node], list[Node]] = {}  # by sign and rate
    for sign, term in terms:
        rate = _rate(term.args[0], variable) if term.op == "lgamma" else None
        if rate is not None and not unpaired.get((-sign, rate)):
            unpaired.setdefault((sign, rate), []).append(term)
            continue
        if rate is not None:
            other, has_pairs = unpaired[-sign, rate].pop(), True
            starts = (substitute(t.args[0], {variable: ZERO}) for t in (other, term))
            term = apply("gamma_ratio", term - other, other.args[0], *starts)
        total = total + term if sign > 0 else total - term
    for (sign, _), left_over in unpaired.items():
        for term in left_over:
            total = total + term if sign > 0 else total - term
    return total if has_pairs else None


def _rate(u: Node, variable: Node) -> Node | None:
    """Return ``a`` if ``u`` is ``a*variable + b``."""
    if any(node.op not in _ARITHMETIC for node in nodes(u)):
        return None
    rate = differentiate(u, variable)
    return None if rate is ZERO or variable in nodes(rate) else rate
