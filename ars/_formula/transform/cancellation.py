"""Replace a difference or a quotient that loses its digits in a tail by a form that keeps them."""

from __future__ import annotations

import math
from typing import NamedTuple

from ars._formula.operations import OPERATIONS
from ars._formula.transform.building import other_operand, times
from ars._formula.transform.constants import fold_one
from ars._formula.tree import MINUS_ONE, ONE, TWO, Node, apply, number, rebuild

_DEEPEST_SIGMOID = 6  # the shifts and scalings around one that are seen through


def without_cancellation(node: Node) -> Node:
    """Return a safer form of one operation, whose arguments have been rewritten, or the same."""
    if node.op == "pow" and node.args[0].op == "exp":
        base, exponent = node.args
        return apply("exp", exponent * base.args[0])
    if node.op == "div":
        return _as_expit(*node.args) or node
    if node.op in ("add", "sub"):
        return _as_cdf(node) or _as_difference_of_cdfs(node) or _as_complement(node) or node
    return node


def _as_expit(numerator: Node, denominator: Node) -> Node | None:
    """Rewrite ``exp(t)/(1 + exp(t))`` and ``c/(1 + exp(t))``."""
    if denominator.op != "add" or ONE not in denominator.args:
        return None
    odds = other_operand(denominator, ONE)
    if odds.op != "exp":
        return None
    if numerator is odds:
        return apply("expit", odds.args[0])
    if numerator.op == "number":
        return times(numerator, apply("expit", -odds.args[0]))
    return None


def _as_complement(node: Node) -> Node | None:
    """Rewrite ``c - c*u``, in either order and however its signs are written."""
    first, second = node.args
    if node.op == "add":
        second = -second
    for c, multiple, sign in (first, second, ONE), (second, first, MINUS_ONE):
        u = _without_factor(multiple, c)
        if u is not None and (complement := _one_minus(u)):
            return _with_factor(complement, times(sign, c))
    return None


def _without_factor(product: Node, c: Node) -> Node | None:
    """Return ``u`` if ``product`` is ``c*u``."""
    if c in (ONE, MINUS_ONE):
        return _with_factor(product, c)
    for factor, unsigned in (c, product), (-c, -product):
        if unsigned.op == "mul" and factor in unsigned.args:
            return other_operand(unsigned, factor)
    return None


def _with_factor(u: Node, c: Node) -> Node:
    return -u if c is MINUS_ONE else times(c, u)


def _one_minus(u: Node) -> Node | None:
    match u.op:
        case "exp":
            return -apply("expm1", *u.args)
        case "cos":
            return 2 * apply("pow", apply("sin", u.args[0] / 2), 2)
        case "cosh":
            return -2 * apply("pow", apply("sinh", u.args[0] / 2), 2)
        case "gammainc":
            return apply("gammaincc", *u.args)
        case "gammaincc":
            return apply("gammainc", *u.args)
        case "pow" if u.args[0].op == "tanh" and u.args[1] is TWO:
            twice = 2 * u.args[0].args[0]
            return 4 * apply("expit", twice) * apply("expit", -twice)
    return None


class _Sigmoid(NamedTuple):
    """``low + (high - low) * cdf(argument)``"""

    cdf: str
    argument: Node
    low: float
    high: float


def _as_sigmoid(node: Node, depth: int = 0) -> _Sigmoid | None:
    """Recognise a function such as ``erf``, shifted and scaled by numbers."""
    row = OPERATIONS.get(node.op)
    if row and row.sigmoid:
        cdf, stretch, low, high = row.sigmoid
        return _Sigmoid(cdf, times(number(stretch), node.args[0]), low, high)
    if node.op not in ("add", "sub", "mul", "div", "neg") or depth > _DEEPEST_SIGMOID:
        return None
    varying = [arg for arg in node.args if arg.op != "number"]
    if len(varying) != 1 or (node.op == "div" and varying[0] is node.args[1]):
        return None
    inner = _as_sigmoid(varying[0], depth + 1)
    if inner is None:
        return None

    def value_at(end: float) -> Node:
        args = [number(end) if arg is varying[0] else arg for arg in node.args]
        return fold_one(rebuild(node, args))

    at_low, at_high = value_at(inner.low), value_at(inner.high)
    if at_low.op != "number" or at_high.op != "number":
        return None
    return inner._replace(low=at_low.value, high=at_high.value)


def _as_cdf(node: Node) -> Node | None:
    """Rewrite the likes of ``1 - Phi(t)`` and ``1 + erf(t)``, which cancel in one tail.

    ``Phi(t) - 1/2`` cancels in the middle instead.
    """
    sigmoid = _as_sigmoid(node)
    if sigmoid is None:
        return None
    cdf, argument, low, high = sigmoid
    if low == 0:
        return times(number(high), apply(cdf, argument))
    if high == 0:
        return times(number(low), apply(cdf, -argument))
    if low == -high:
        return times(number(high), _centred(cdf, argument))
    return None


def _centred(cdf: str, t: Node) -> Node:
    """Return ``2*cdf(t) - 1``."""
    return apply("erf", t / math.sqrt(2)) if cdf == "ndtr" else apply("tanh", t / 2)


def _as_difference_of_cdfs(node: Node) -> Node | None:
    """Rewrite ``Phi(s) - Phi(t)``, so that in the upper tail it is ``Phi(-t) - Phi(-s)``."""
    a, b = node.args
    first, second = _as_sigmoid(a), _as_sigmoid(b if node.op == "sub" else -b)
    if first is None or second is None:
        return None
    if (first.cdf, first.low, first.high) != (second.cdf, second.low, second.high):
        return None
    s, t = first.argument, second.argument
    if s is -t:
        return times(number(first.high - first.low), _centred(first.cdf, s))
    larger, smaller = apply("min", s, -t), apply("min", t, -s)
    difference = apply(first.cdf, larger) - apply(first.cdf, smaller)
    return times(number(first.high - first.low), difference)
