"""The range of each library function over an interval, from its values at the ends.

This is all that a proof takes on trust: that NumPy's and SciPy's functions are right to the errors
stated here. A result comes with the cells in which the function may be, or is, undefined.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ars._base.arguments import Floats
from ars._formula.operations import OPERATIONS, on_arrays, operations_where
from ars._interval.arithmetic import (
    LARGEST,
    ONE,
    POSITIVE,
    REALS,
    TINY,
    UNIT,
    Flags,
    Interval,
    between,
    exactly,
    select,
)

ELEMENTARY_ERROR, SPECIAL_ERROR = 2.0**-47, 1e-11
_SPECIAL_UNDERFLOW = 1e-300  # SciPy's functions may return zero for any smaller result
_SIGNED_UNIT, _FROM_ONE = between(-1, 1), between(1, np.inf)
_PI = exactly(math.pi).widened(0)


class Range(NamedTuple):
    value: Interval
    may_be_undefined: Flags = False  # somewhere in the cell; or it may jump at a pole
    is_undefined: Flags = False  # throughout the cell


def _limits(ends: tuple[float, float]) -> Interval:
    return REALS if ends == (-math.inf, math.inf) else between(*ends)


# The domain and the range of each function that only rises or only falls.
MONOTONE = {
    op: (_limits(row.monotone.domain), _limits(row.monotone.values))
    for op, row in OPERATIONS.items()
    if row.monotone
}
_FALLING = operations_where(lambda row: row.falls)


@functools.cache
def _library(op: str) -> tuple[Callable[..., Floats], float]:
    """Return a function on arrays, and its relative error."""
    if op == "expit":
        return lambda u: 1 / (1 + np.exp(-u)), ELEMENTARY_ERROR
    if op == "raised":
        return lambda order, u: np.power(u, order), ELEMENTARY_ERROR
    is_special = isinstance(OPERATIONS[op].function, str) and op != "lgamma"
    return on_arrays(op), SPECIAL_ERROR if is_special else ELEMENTARY_ERROR


def _computed(op: str, low: tuple[Any, ...], high: tuple[Any, ...], floor: float = 0) -> Interval:
    """Return the range from ``op(*low)`` to ``op(*high)``, with room for the library's error.

    The error is relative to the result, or to ``floor`` if that is larger.
    """
    compute, error = _library(op)
    ends = np.array([-compute(*low), compute(*high)])
    sizes = np.abs(ends)
    if floor:
        sizes = np.maximum(sizes, floor)
    least = TINY if error == ELEMENTARY_ERROR else _SPECIAL_UNDERFLOW
    if sizes.min() > least and sizes.max() < LARGEST:
        return Interval(ends + error * sizes)
    at = np.array(np.broadcast_arrays(low[-1], high[-1]))
    # Zero at 0 or 1 is exact, as is an infinite log. Other zeros and infinities are near misses.
    is_exact = (ends == 0) & ((at == 0) | (at == 1) & (op in ("log", "acos", "acosh")))
    if op in ("log", "log1p"):
        is_exact |= np.isinf(ends)
    inexact = np.where(sizes > least, ends + error * sizes, np.where(ends < 0, 0, 2 * least))
    inexact = np.where(ends == -np.inf, -LARGEST / 2, np.fmin(inexact, np.inf))
    return Interval(np.where(is_exact, ends, inexact))


def _monotone(
    op: str, u: Interval, *orders: Any, falls: bool = False, floor: float = 0
) -> Interval:
    low, high = (u.high, u.low) if falls or op in _FALLING else (u.low, u.high)
    return _computed(op, (*orders, low + 0.0), (*orders, high + 0.0), floor)  # never -0.0


def _inside(u: Interval, domain: Interval) -> Range:
    if domain is REALS or not (beyond := u.ends > domain.ends).any():
        return Range(u)
    return Range(u.clipped(domain), beyond.any(axis=0), (u.ends < -domain.ends[::-1]).any(axis=0))


def _known_if(is_known: Flags, value: Interval) -> Range:
    return Range(select(is_known, value, REALS), np.logical_not(is_known))


def function(op: str, *args: Interval) -> Range:
    """Return the range of an operation other than arithmetic."""
    u = args[-1]
    if op in MONOTONE:
        domain, limits = MONOTONE[op]
        u, may_be_undefined, is_undefined = _inside(u, domain)
        value = _monotone(op, u)
        return Range(value if limits is REALS else value & limits, may_be_undefined, is_undefined)
    match op:
        case "cosh":
            return Range(_monotone(op, abs(u)) & _FROM_ONE)
        case "sin" | "cos":
            return Range(_wave(op, u))
        case "tan":
            cosine = _wave("cos", u)
            return _known_if((cosine.ends < 0).any(axis=0), _monotone(op, u))
        case "lgamma":
            return Range(_log_gamma(u))
        case "gammasgn":
            sine = _wave("sin", _PI * u)
            sign = select(sine.high < 0, -ONE, ONE)
            is_known = (u.low >= 0) | (sine.ends < 0).any(axis=0)
            return Range(select(is_known, select(u.low >= 0, ONE, sign), _SIGNED_UNIT), ~is_known)
        case "gamma":
            sign, may_be_undefined, _ = function("gammasgn", u)
            return Range(sign * of("exp", _log_gamma(u)), may_be_undefined)
        case "digamma":
            return _known_if(u.low >= 0, _monotone(op, u, floor=1))
        case "zeta":
            return _known_if(u.low >= 1, _monotone(op, u, falls=True))
        case "expi":
            value = select(u.low >= 0, _monotone(op, u, floor=1), _monotone(op, u, falls=True))
            return _known_if((u.ends <= 0).any(axis=0), value)
        case "gammainc" | "gammaincc":
            (a, may_be_undefined, is_undefined), (u, *flags) = (
                _inside(args[0], POSITIVE),
                _inside(u, POSITIVE),
            )
            corners = (a.high, u.low), (a.low, u.high)
            value = _computed(op, *(corners[::-1] if op in _FALLING else corners))
            return Range(value & UNIT, may_be_undefined | flags[0], is_undefined | flags[1])
        case "kv" | "kve":
            order, (u, may_be_undefined, is_undefined) = abs(args[0]), _inside(u, POSITIVE)
            value = _computed(op, (order.low, u.high), (order.high, u.low))
            if op == "kve":  # SciPy gives up on large arguments, but it falls
                value &= -POSITIVE + _monotone(op, u.clipped(between(0, 1e9)), order.high)
            return Range(value & POSITIVE, may_be_undefined, is_undefined)
    if len(args) == 2 and args[0].point is not None:
        return _of_fixed_order(op, args[0].point, u)
    return Range(REALS, True)


def of(op: str, *args: Interval) -> Interval:
    """Return the range of an operation over the part of each cell in which it is defined."""
    return function(op, *args).value


def _of_fixed_order(op: str, order: Floats, u: Interval) -> Range:
    is_whole = order % 1 == 0
    if op == "polygamma":  # of order n, it is n! zeta(n + 1, u) with alternating signs
        right = u.clipped(POSITIVE)  # SciPy's zeta takes a step for each unit below zero
        size = _monotone("zeta", right, order + 1, falls=True) * of("gamma", exactly(order + 1))
        size = select(u.low == 0, size | _FROM_ONE, size) & POSITIVE
        return _known_if(is_whole & (order > 0) & (u.low >= 0), select(order % 2 == 1, size, -size))
    if op == "jv":  # for these orders neither it nor its slope exceeds one in size
        ends = _monotone(op, u, order, floor=1) | _monotone(op, u, order, falls=True, floor=1)
        value = ends.widened((u - u).high) & _SIGNED_UNIT
        return _known_if(is_whole | (order >= 1) & (u.low >= 0), value)
    if op not in ("iv", "ive"):
        return Range(REALS, True)
    size = abs(u)
    value = _monotone(op, size, np.abs(order)) & POSITIVE
    if op == "ive":  # iv rises, so ive falls no faster than exp(-u); and it is below 1/sqrt(u)
        value = value * of("exp", size - size) & UNIT & of("sqrt", size.reciprocal()) * UNIT
    odd = select(u.low >= 0, value, select(u.high <= 0, -value, value | -value))
    return _known_if(is_whole | (order >= 0) & (u.low >= 0), select(order % 2 == 1, odd, value))


def _wave(op: str, u: Interval) -> Interval:
    ends = _monotone(op, u) | _monotone(op, u, falls=True)
    first, last = (np.cos(end) > 0 if op == "sin" else np.sin(end) < 0 for end in (u.low, u.high))
    ends = select(first != last, ends | select(first, ONE, -ONE), ends)  # a crest or a trough
    return select(u.high - u.low < 3, ends & _SIGNED_UNIT, _SIGNED_UNIT)


def _log_gamma(u: Interval) -> Interval:
    right = u.clipped(POSITIVE)
    at_ends = _monotone("lgamma", right, floor=1)
    if (right.low < 1.47).any():  # it falls to its least value, then rises
        at_ends |= _monotone("lgamma", right, falls=True, floor=1)
        has_least = (u.low < 1.4616321450) & (u.high > 1.4616321449)
        at_ends = select(has_least, at_ends | exactly(-0.12148629053585), at_ends)
    if (u.low >= 0).all():
        return at_ends
    left = u.clipped(-POSITIVE)
    reflected = of("log", _PI / abs(_wave("sin", _PI * left))) - _log_gamma(ONE - left)
    return select(u.low >= 0, at_ends, select(u.high < 0, reflected, reflected | at_ends))


def power(u: Interval, exponent: Floats) -> Range:
    """Return the range of ``u`` to a fixed power, which may differ between observations."""
    if exponent.size == 1 and exponent.item() in (0, 1, 2):
        return Range(u.squared() if exponent.item() == 2 else u if exponent.item() else ONE)
    is_whole = exponent % 1 == 0
    u, may_be_undefined, is_undefined = _inside(u, select(is_whole, REALS, POSITIVE))
    base, order = select(exponent % 2 == 1, u, abs(u)), np.abs(exponent)
    value = _monotone("raised", base, order) & select(base.low >= 0, POSITIVE, REALS)
    value &= select(abs(base).high <= 1, _SIGNED_UNIT, select(base.low >= 1, _FROM_ONE, REALS))
    if (exponent >= 0).all():
        return Range(value, may_be_undefined, is_undefined)
    may_be_undefined = may_be_undefined | (exponent < 0) & has_pole(u)
    return Range(select(exponent < 0, value.reciprocal(), value), may_be_undefined, is_undefined)


def has_pole(divisor: Interval) -> Flags:
    """Whether a quotient may jump from one infinity to the other, or be 0/0."""
    return (divisor.ends > 0).all(axis=0) | (divisor.ends == 0).all(axis=0)


def logaddexp(a: Interval, b: Interval) -> Interval:
    ends = []
    for sign, p, q in (-1, a.low, b.low), (1, a.high, b.high):
        top, bonus = np.maximum(p, q), np.log1p(np.exp(np.fmin(-np.abs(p - q), 0)))
        # Rounding a difference of up to 745 changes its exponential by as many units.
        bonus = np.maximum(bonus + sign * (bonus * 2.0**-42 + TINY), 0)
        ends.append(sign * (top + bonus))
    return Interval(np.array(ends)).widened(0)
