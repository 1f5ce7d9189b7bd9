"""Bounds on the value, slope and curvature of a tree while its variable ranges over an interval.

A kink counts as infinite curvature of the right sign, and zero times infinity as zero. The chain
rule then contains the usual rules, such as "a rising concave function of a concave function is
concave", and holds over unbounded intervals too.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from ars._formula import interval
from ars._formula.derivative import differentiate
from ars._formula.interval import POSITIVE, REALS, UNIT, Interval, UnknownError, exactly
from ars._formula.tree import CONDITIONS, ONE, TWO, Node, apply, nodes, symbol

_ZERO, _ONE, _TWO = exactly(0), exactly(1), exactly(2)


class Bounds(NamedTuple):
    value: Interval
    slope: Interval = _ZERO
    curvature: Interval = _ZERO


# What is known of a node: its bounds, or whether a condition holds throughout, or nothing.
_Known: TypeAlias = Bounds | bool | None


def enclose(order: Sequence[Node], span: Interval) -> _Known:
    """Return what is known of the last of ``order``, the `nodes` of a tree with one symbol."""
    return _walk(order, Bounds(span, _ONE))


def _walk(order: Sequence[Node], variable: Bounds) -> _Known:
    known: dict[Node, _Known] = {}
    for node in order:
        try:
            if node.op == "symbol":
                known[node] = variable
            else:
                known[node] = _idiom(node, known) or _step(node, [known[a] for a in node.args])
        except UnknownError:
            known[node] = None
    return known[order[-1]]


def _idiom(node: Node, known: dict[Node, _Known]) -> Bounds | None:
    """Bound ``sqrt(c + u**2)`` and ``c*u*log(u)`` whole; taken apart, their curvature cancels."""
    if node.op == "sqrt" and node.args[0].op == "add":
        c, square = sorted(node.args[0].args, key=lambda arg: arg.op != "number")
        is_square = square.op == "pow" and square.args[1] is TWO
        if c.op == "number" and c.value > 0 and is_square:
            u, inside = known[square.args[0]], known[node.args[0]]
            if isinstance(u, Bounds) and isinstance(inside, Bounds):
                root = interval.function("sqrt", inside.value)
                return _compose(u, root, u.value / root, exactly(c.value) / root / inside.value)
    if node.op == "mul" and node.args[1].op == "log":
        factor, t = node.args[0], node.args[1].args[0]
        u, scale = known[t], _ONE if factor is t else -_ONE if factor is -t else None
        if factor.op == "mul" and factor.args[1] is t and factor.args[0].op == "number":
            scale = exactly(factor.args[0].value)
        if scale and isinstance(u, Bounds):
            log = interval.function("log", u.value)
            return _times(Bounds(scale), _compose(u, u.value * log, log + _ONE, _ONE / u.value))
    return None


def _step(node: Node, below: list[_Known]) -> _Known:
    if node.op == "number":
        return Bounds(exactly(node.value))
    if node.op in CONDITIONS:
        return _decide(node.op, below)
    if node.op == "choose":
        return below[1] if below[0] else below[3] if below[0] is False and below[2] else None
    args = [arg for arg in below if isinstance(arg, Bounds)]
    if len(args) < len(below):
        return None
    a, b = args[0], args[-1]
    match node.op:
        case "neg":
            return _negative(a)
        case "add":
            return _plus(a, b)
        case "sub":
            return _minus(a, b)
        case "mul" | "scale":
            return _times(a, b)
        case "div":
            return _over(a, b)
        case "pow":
            return _power(a, b)
        case "abs":
            return _larger(a, _negative(a))._replace(value=abs(a.value))
        case "max":
            return _larger(a, b)
        case "min":
            return _negative(_larger(_negative(a), _negative(b)))
        case "logaddexp":
            return _logaddexp(a, b)
        case "logsubexp":
            return _logsubexp(a, b)
        case "signed":
            return a if b.value.low > 0 else None
        case "polygamma" if node.args[0] is ONE and b.slope == _ZERO:
            return Bounds(interval.function("trigamma", b.value))
    return _function(node.op, a) if len(args) == 1 else None


def _decide(op: str, below: list[_Known]) -> bool | None:
    if op in ("true", "false"):
        return op == "true"
    a, b = below
    if op in ("and", "or"):
        decisive = op == "or"
        return decisive if decisive in below else None if None in below else not decisive
    if not (isinstance(a, Bounds) and isinstance(b, Bounds)):
        return None
    if op == "lt":
        return (
            True if a.value.high < b.value.low else False if a.value.low >= b.value.high else None
        )
    return True if a.value.high <= b.value.low else False if a.value.low > b.value.high else None


def _negative(a: Bounds) -> Bounds:
    return Bounds(-a.value, -a.slope, -a.curvature)


def _plus(a: Bounds, b: Bounds) -> Bounds:
    return Bounds(a.value + b.value, a.slope + b.slope, a.curvature + b.curvature)


def _minus(a: Bounds, b: Bounds) -> Bounds:
    return _plus(a, _negative(b))


def _times(a: Bounds, b: Bounds) -> Bounds:
    if a is b:
        return _power(a, Bounds(_TWO))
    curvature = a.curvature * b.value + _TWO * a.slope * b.slope + a.value * b.curvature
    return Bounds(a.value * b.value, a.slope * b.value + a.value * b.slope, curvature)


def _over(a: Bounds, b: Bounds) -> Bounds:
    if b.slope == _ZERO:
        return Bounds(*(part / b.value for part in a))
    return _times(a, _power(b, Bounds(-_ONE)))


def _compose(u: Bounds, value: Interval, first: Interval, second: Interval) -> Bounds:
    return Bounds(value, first * u.slope, second * u.slope.squared() + first * u.curvature)


def _power(base: Bounds, exponent: Bounds) -> Bounds:
    p = exponent.value.low
    if p != exponent.value.high:
        return _function("exp", _times(exponent, _function("log", base)))
    value = interval.power(base.value, p)
    if p == 1:
        return base
    if p == 0 or base.slope == _ZERO:
        return Bounds(value)
    first = exactly(p) * interval.power(base.value, p - 1)
    second = exactly(p) * (exactly(p) - _ONE) * interval.power(base.value, p - 2)
    return _compose(base, value, first, second)


def _blend(a: Interval, b: Interval, weight: Interval) -> Interval:
    """Return a range for ``weight*a + (1 - weight)*b``."""
    mixed, either = weight * a + (_ONE - weight) * b, a | b
    return Interval(max(mixed.low, either.low), min(mixed.high, either.high))


def _larger(a: Bounds, b: Bounds) -> Bounds:
    if a.value.low >= b.value.high:
        return a
    if b.value.low >= a.value.high:
        return b
    value = Interval(max(a.value.low, b.value.low), max(a.value.high, b.value.high))
    return Bounds(value, a.slope | b.slope, (a.curvature | b.curvature) + POSITIVE)


def _logaddexp(a: Bounds, b: Bounds) -> Bounds:
    gap = a.value - b.value
    weight, rest = interval.function("expit", gap), interval.function("expit", -gap)
    bonus = interval.function("log1p", interval.function("exp", -abs(gap)))
    spread = weight * rest
    spread = Interval(spread.low, min(spread.high, 0.25))
    curvature = _blend(a.curvature, b.curvature, weight) + spread * (a.slope - b.slope).squared()
    return Bounds(_larger(a, b).value + bonus, _blend(a.slope, b.slope, weight), curvature)


def _logsubexp(a: Bounds, b: Bounds) -> Bounds:
    gap = _minus(a, b)
    if gap.value.low < 0:
        a, gap = b, _negative(gap)
    if gap.value.low < 0:
        raise UnknownError
    # a + log(1 - exp(-gap))
    share = -interval.function("expm1", -gap.value)
    value = interval.function("log", share)
    first = _ONE / interval.function("expm1", gap.value)
    return _plus(a, _compose(gap, value, first, -(first + first.squared())))


@functools.cache
def _derivatives(op: str) -> tuple[list[Node], list[Node]]:
    u = symbol("u")
    first = differentiate(apply(op, u), u)
    return nodes(first), nodes(differentiate(first, u))


def _function(op: str, u: Bounds) -> Bounds:
    value = interval.function(op, u.value)
    if u.slope == _ZERO or value.high == -math.inf:
        return Bounds(value)
    found = (_walk(order, Bounds(u.value)) for order in _derivatives(op))
    first, second = (known.value if isinstance(known, Bounds) else REALS for known in found)
    if op == "log_ndtr":  # known to be concave; the terms of its second derivative nearly cancel
        second = -UNIT
    return _compose(u, value, first, second)
