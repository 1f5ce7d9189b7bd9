"""Arithmetic on trees for numbers that are held as the log of their size, and a sign.

The familiar rules, such as ``log(a*b) = log(a) + log(b)``, hold only for positive numbers. With the
sign kept apart they hold for all, so the support stays as it was typed.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ars._formula.transform.building import other_operand, plus, settled_where, times
from ars._formula.transform.constants import fold_one
from ars._formula.tree import (
    MINUS_INF,
    MINUS_ONE,
    ONE,
    TRUE,
    ZERO,
    Node,
    apply,
    at_most,
    choose,
    less,
    where,
)


class LogNumber(NamedTuple):
    """``sign * exp(log_size)``. The sign is 1 or -1; the log is NaN for an undefined number."""

    log_size: Node
    sign: Node = ONE

    def log(self) -> Node:
        return self.log_size if self.sign is ONE else apply("signed", self.log_size, self.sign)

    def negated(self) -> LogNumber:
        return LogNumber(self.log_size, -self.sign)


def plain_log(u: Node) -> Node:
    """Return the log of a number that floats can hold."""
    if u.op == "add" and ONE in u.args:
        return apply("log1p", other_operand(u, ONE))
    if u.op == "sub" and u.args[0] is ONE:
        return apply("log1p", -u.args[1])
    return fold_one(apply("log", u))


def sign_of(u: Node) -> Node:
    """Return -1 for a negative number, and otherwise 1."""
    return settled_where(at_most(0, u), ONE, MINUS_ONE)


def product(a: LogNumber, b: LogNumber) -> LogNumber:
    return LogNumber(plus(a.log_size, b.log_size), times(a.sign, b.sign))


def quotient(a: LogNumber, b: LogNumber) -> LogNumber:
    return LogNumber(plus(a.log_size, -b.log_size), times(a.sign, b.sign))


def power(base: LogNumber, exponent: Node) -> LogNumber:
    if exponent.op == "number" and exponent is not ZERO:
        if exponent.value % 1 != 0:
            return LogNumber(times(exponent, base.log()))
        is_odd = exponent.value % 2 == 1
        return LogNumber(times(exponent, base.log_size), base.sign if is_odd else ONE)
    log_size = apply("scale", exponent, base.log_size)
    if base.sign is ONE:
        return LogNumber(log_size)
    # NaN for a negative base unless the exponent is whole; the size must then be NaN as well.
    sign = apply("pow", where(less(MINUS_INF, base.log_size), base.sign, ONE), exponent)
    return LogNumber(apply("signed", log_size, sign * sign), sign)


def add(a: LogNumber, b: LogNumber) -> LogNumber:
    if_alike = apply("logaddexp", a.log_size, b.log_size)
    if a.sign is b.sign:
        return LogNumber(if_alike, a.sign)
    if_opposed = apply("logsubexp", a.log_size, b.log_size)
    log_size = settled_where(less(0, times(a.sign, b.sign)), if_alike, if_opposed)
    return LogNumber(log_size, where(at_most(b.log_size, a.log_size), a.sign, b.sign))


def add_many(terms: list[LogNumber]) -> LogNumber:
    """Add the terms of one sign first, since each change of sign costs a case of its own."""
    by_sign: dict[Node, LogNumber] = {}
    for term in terms:
        by_sign[term.sign] = add(by_sign[term.sign], term) if term.sign in by_sign else term
    total, *others = by_sign.values()
    for other in others:
        total = add(total, other)
    return total


def sum_over_data(term: LogNumber, data: tuple[Node, ...]) -> LogNumber:
    """Add the term for each observation, with the largest taken out."""
    top = apply("top", term.log_size, *data)
    shift = choose(less(apply("abs", top), math.inf), top, TRUE, ZERO)
    rest = apply("sum", times(term.sign, apply("exp", term.log_size - shift)), *data)
    if term.sign is ONE:
        return LogNumber(shift + apply("log", rest))
    return LogNumber(shift + apply("log", apply("abs", rest)), sign_of(rest))


def larger(a: LogNumber, b: LogNumber) -> LogNumber:
    if a.sign is b.sign and a.sign in (ONE, MINUS_ONE):
        return LogNumber(apply("max" if a.sign is ONE else "min", a.log_size, b.log_size), a.sign)
    is_a = less(0, add(a, b.negated()).sign)
    return LogNumber(where(is_a, a.log_size, b.log_size), where(is_a, a.sign, b.sign))


def chosen(first: Node, then: LogNumber, second: Node, otherwise: LogNumber) -> LogNumber:
    """Return `choose` between two numbers."""
    log_size = choose(first, then.log_size, second, otherwise.log_size)
    if then.sign is otherwise.sign:
        return LogNumber(log_size, then.sign)
    return LogNumber(log_size, choose(first, then.sign, second, otherwise.sign))
