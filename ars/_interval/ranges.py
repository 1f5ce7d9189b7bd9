"""The range of each library function over an interval, from its values at the ends.

`accuracy` says how far those values are trusted. A result comes with the cells in which the
function may be, or is, undefined.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ars._base.arguments import Floats
from ars._formula.operations import OPERATIONS, operations_where
from ars._interval.accuracy import ACCURACY, SPECIAL, Accuracy, Arguments, between_values
from ars._interval.arithmetic import (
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

_SIGNED_UNIT, _FROM_ONE = between(-1, 1), between(1, np.inf)
_PI = exactly(math.pi).widened(0)


class Range(NamedTuple):
    value: Interval
    may_be_undefined: Flags = False  # somewhere in the cell; or it may jump at a pole
    is_undefined: Flags = False  # throughout the cell


def _limits(ends: tuple[float, float]) -> Interval:
    return REALS if ends == (-math.inf, math.inf) else between(*ends)


_UNKNOWN = Range(REALS, True)

# The domain and the range of each function that only rises or only falls.
MONOTONE = {
    op: (_limits(row.monotone.domain), _limits(row.monotone.values))
    for op, row in OPERATIONS.items()
    if row.monotone
}
_FALLING = operations_where(lambda row: row.falls)


def _monotone(
    op: str,
    u: Interval,
    order: Floats | None = None,
    *,
    falls: bool = False,
    accuracy: Accuracy | None = None,
) -> Interval:
    """Return the range of a function that only rises, or only falls, over ``u``."""
    low, high = Arguments(u.low + 0.0, order), Arguments(u.high + 0.0, order)  # never -0.0
    if falls or op in _FALLING:
        low, high = high, low
    return between_values(op, low, high, accuracy)


def _at_both_ends(op: str, u: Interval, order: Floats | None = None) -> Interval:
    return _monotone(op, u, order) | _monotone(op, u, order, falls=True)


def _at_corners(op: str, order: Interval, u: Interval) -> Interval:
    """Return the range of a function that moves one way with its order and the other with ``u``."""
    least_order = np.minimum(order.low, ACCURACY[op].largest_order)
    low, high = Arguments(u.low, order.high), Arguments(u.high, least_order)
    if op in _FALLING:
        low, high = high, low
    return between_values(op, low, high)


def _inside(u: Interval, domain: Interval) -> Range:
    """Return the part of ``u`` within a function's domain."""
    if domain is REALS:
        return Range(u)
    sticks_out = (u.ends > domain.ends).any(axis=0)
    if not sticks_out.any():
        return Range(u)
    return Range(u.clipped(domain), sticks_out, (u.high < domain.low) | (u.low > domain.high))


def _known_if(is_known: Flags, value: Interval) -> Range:
    return Range(select(is_known, value, REALS), np.logical_not(is_known))


def function(op: str, *args: Interval) -> Range:
    """Return the range of an operation other than arithmetic."""
    if len(args) == 2:
        return _with_order(op, *args)
    (u,) = args
    if op in MONOTONE:
        domain, limits = MONOTONE[op]
        inside = _inside(u, domain)
        value = _monotone(op, inside.value)
        return inside._replace(value=value if limits is REALS else value & limits)
    match op:
        case "cosh":
            return Range(_monotone(op, abs(u)) & _FROM_ONE)
        case "sin" | "cos":
            return Range(_wave(op, u))
        case "tan":
            return _known_if(_excludes_zero(_wave("cos", u)), _monotone(op, u))
        case "lgamma":
            return Range(_log_gamma(u))
        case "gammasgn":
            return _sign_of_gamma(u)
        case "gamma":
            sign = _sign_of_gamma(u)
            return sign._replace(value=sign.value * of("exp", _log_gamma(u)))
        case "digamma":
            return _known_if(u.low >= 0, _monotone(op, u))
        case "zeta":
            return _known_if(u.low >= 1, _monotone(op, u, falls=True))
        case "expi":  # below zero it has no root, and so its error needs no floor
            below_zero = _monotone(op, u, falls=True, accuracy=SPECIAL)
            is_one_sided = (u.low >= 0) | (u.high <= 0)
            return _known_if(is_one_sided, select(u.low >= 0, _monotone(op, u), below_zero))
    return _UNKNOWN


def of(op: str, *args: Interval) -> Interval:
    """Return the range of an operation over the part of each cell in which it is defined."""
    return function(op, *args).value


def _with_order(op: str, order: Interval, u: Interval) -> Range:
    """Return the range of a function whose first argument is an order or a shape."""
    match op:
        case "gammainc" | "gammaincc":
            shape, inside = _inside(order, POSITIVE), _inside(u, POSITIVE)
            return Range(
                _at_corners(op, shape.value, inside.value) & UNIT,
                shape.may_be_undefined | inside.may_be_undefined,
                shape.is_undefined | inside.is_undefined,
            )
        case "kv" | "log_kv" | "kv_ratio":
            domain, limits = MONOTONE[op]
            inside = _inside(u, domain)
            return inside._replace(value=_at_corners(op, abs(order), inside.value) & limits)
    if order.point is None:
        return _UNKNOWN
    match op:
        case "polygamma":
            return _polygamma(order.point, u)
        case "jv":
            return _bessel_j(order.point, u)
        case "iv" | "log_iv" | "iv_ratio":
            return _bessel_i(op, order.point, u)
    return _UNKNOWN


def _polygamma(n: Floats, u: Interval) -> Range:
    """Of order n it is ``n! zeta(n + 1, u)``, with alternating signs."""
    right = u.clipped(POSITIVE)  # SciPy's zeta takes a step for each unit below zero
    size = _monotone("zeta", right, n + 1, falls=True) * of("gamma", exactly(n + 1))
    size = select(u.low == 0, size | _FROM_ONE, size) & POSITIVE
    is_known = (n % 1 == 0) & (n > 0) & (u.low >= 0)
    return _known_if(is_known, select(n % 2 == 1, size, -size))


def _bessel_j(order: Floats, u: Interval) -> Range:
    # For these orders neither it nor its slope exceeds one in size.
    is_known = (order % 1 == 0) | (order >= 1) & (u.low >= 0)
    width = (u - u).high
    return _known_if(is_known, _at_both_ends("jv", u, order).widened(width) & _SIGNED_UNIT)


def _bessel_i(op: str, order: Floats, u: Interval) -> Range:
    """From order zero up, I and its ratio rise with ``u``. A whole order makes I even or odd."""
    inside = _inside(u, select(order % 1 == 0, REALS, POSITIVE))
    u = inside.value
    if op == "iv_ratio":
        value = _monotone(op, u, order) & _SIGNED_UNIT
    elif op == "log_iv":
        value = _monotone(op, abs(u), order)
    else:
        size = _monotone(op, abs(u), order) & POSITIVE
        odd = select(u.low >= 0, size, select(u.high <= 0, -size, size | -size))
        value = select(order % 2 == 1, odd, size)
    return Range(
        select(order >= 0, value, REALS), inside.may_be_undefined | (order < 0), inside.is_undefined
    )


def _excludes_zero(u: Interval) -> Flags:
    return (u.low > 0) | (u.high < 0)


def _sign_of_gamma(u: Interval) -> Range:
    sine = _wave("sin", _PI * u)
    sign = select(u.low >= 0, ONE, select(sine.high < 0, -ONE, ONE))
    is_known = (u.low >= 0) | _excludes_zero(sine)
    return Range(select(is_known, sign, _SIGNED_UNIT), ~is_known)


def _wave(op: str, u: Interval) -> Interval:
    def rises_at(end: Floats) -> Flags:
        return np.cos(end) > 0 if op == "sin" else np.sin(end) < 0

    ends, rises_first = _at_both_ends(op, u), rises_at(u.low)
    turns = rises_first != rises_at(u.high)  # at a crest or a trough
    ends = select(turns, ends | select(rises_first, ONE, -ONE), ends)
    return select(u.high - u.low < 3, ends & _SIGNED_UNIT, _SIGNED_UNIT)


def _log_gamma(u: Interval) -> Interval:
    right = u.clipped(POSITIVE)
    at_ends = _monotone("lgamma", right)
    if (right.low < 1.47).any():  # it falls to its least value, then rises
        at_ends |= _monotone("lgamma", right, falls=True)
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
        if exponent.item() == 2:
            return Range(u.squared())
        return Range(u if exponent.item() == 1 else ONE)
    is_whole = exponent % 1 == 0
    u, may_be_undefined, is_undefined = _inside(u, select(is_whole, REALS, POSITIVE))
    base, order = select(exponent % 2 == 1, u, abs(u)), np.abs(exponent)
    value = _monotone("pow", base, order) & select(base.low >= 0, POSITIVE, REALS)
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
