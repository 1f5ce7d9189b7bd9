"""Interval arithmetic: ranges that are certain to hold the exact result.

Arithmetic rounds outwards, and only when it is inexact, so that ``1 - x`` stays non-negative up
to ``x = 1``. Library functions are taken to be right to a relative 1e-11, far more than they need.
"""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass

from ars._formula.operations import evaluate

_LARGEST = sys.float_info.max
_RELATIVE, _UNDERFLOW = 1e-11, 1e-300


class UnknownError(Exception):
    """The result may be undefined somewhere in the interval, or no bound on it is known."""


def _bracket(value: float, excess: float) -> tuple[float, float]:
    """Return floats around an exact result, given its rounding and the sign of the rest."""
    return (
        math.nextafter(value, -math.inf) if excess < 0 else value,
        math.nextafter(value, math.inf) if excess > 0 else value,
    )


def _sum(a: float, b: float) -> tuple[float, float]:
    total = a + b
    if math.isnan(total):
        raise UnknownError
    if math.isinf(total):
        return _bracket(total, -total if math.isfinite(a) and math.isfinite(b) else 0)
    larger, smaller = (a, b) if abs(a) >= abs(b) else (b, a)
    return _bracket(total, smaller - (total - larger))


def _product(a: float, b: float, divide: bool = False) -> tuple[float, float]:
    # An infinite end stands for finite numbers without bound, so zero times it is zero.
    if a == 0 or (math.isinf(b) if divide else b == 0):
        return 0.0, 0.0
    value = a * math.inf if b == 0 else a / b if divide else a * b
    if math.isinf(value):
        return _bracket(value, -value if b and math.isfinite(a) and math.isfinite(b) else 0)
    (p, q), (r, s), (t, u) = a.as_integer_ratio(), b.as_integer_ratio(), value.as_integer_ratio()
    return _bracket(value, p * s * u - t * q * r if divide else p * r * u - t * q * s)


@dataclass(frozen=True, slots=True)
class Interval:
    low: float
    high: float

    def __add__(self, other: Interval) -> Interval:
        return Interval(_sum(self.low, other.low)[0], _sum(self.high, other.high)[1])

    def __neg__(self) -> Interval:
        return Interval(-self.high, -self.low)

    def __sub__(self, other: Interval) -> Interval:
        return self + -other

    def __mul__(self, other: Interval) -> Interval:
        return self._corners(other, divide=False)

    def __truediv__(self, other: Interval) -> Interval:
        if other.low < 0 < other.high or other.low == other.high == 0:
            raise UnknownError
        return -self / -other if other.low < 0 else self._corners(other, divide=True)

    def _corners(self, other: Interval, divide: bool) -> Interval:
        ends = [
            end
            for a in {self.low, self.high}
            for b in {other.low, other.high}
            for end in _product(a, b, divide)
        ]
        return Interval(min(ends), max(ends))

    def __abs__(self) -> Interval:
        return Interval(max(self.low, -self.high, 0.0), max(-self.low, self.high))

    def __or__(self, other: Interval) -> Interval:
        return Interval(min(self.low, other.low), max(self.high, other.high))

    def squared(self) -> Interval:
        return abs(self) * abs(self)

    def is_finite(self) -> bool:
        return math.isfinite(self.low) and math.isfinite(self.high)


def exactly(value: float) -> Interval:
    if math.isnan(value):
        raise UnknownError
    return Interval(value, value)


REALS, POSITIVE, UNIT = Interval(-math.inf, math.inf), Interval(0, math.inf), Interval(0, 1)
_SIGNED_UNIT = Interval(-1, 1)

# The domain and the range of each function that only rises or only falls.
MONOTONE = {
    **dict.fromkeys(("sinh", "asinh", "atan"), (REALS, REALS)),
    **dict.fromkeys(("exp", "erfc", "erfcx"), (REALS, POSITIVE)),
    **dict.fromkeys(("tanh", "erf"), (REALS, _SIGNED_UNIT)),
    **dict.fromkeys(("ndtr", "expit"), (REALS, UNIT)),
    **dict.fromkeys(("asin", "acos", "atanh"), (_SIGNED_UNIT, REALS)),
    **dict.fromkeys(("log", "digamma"), (POSITIVE, REALS)),
    "expm1": (REALS, Interval(-1, math.inf)),
    "log1p": (Interval(-1, math.inf), REALS),
    "sqrt": (POSITIVE, POSITIVE),
    "acosh": (Interval(1, math.inf), POSITIVE),
    "log_ndtr": (REALS, -POSITIVE),
}


def _computed(op: str, *args: float) -> Interval:
    """Return a range around a library function's result that keeps its sign."""
    value = evaluate(op, *args)
    if math.isnan(value):
        raise UnknownError
    if math.isinf(value):
        if op in ("log", "log1p"):
            return exactly(value)
        return Interval(_LARGEST / 2, value) if value > 0 else Interval(value, -_LARGEST / 2)
    if op in ("lgamma", "digamma"):  # next to their zeros the error is not relative
        slack = _RELATIVE * (1 + abs(value))
        return Interval(value - slack, value + slack)
    if value == 0:
        return exactly(0) if args[0] in (0, 1) else Interval(-_UNDERFLOW, _UNDERFLOW)
    slack = _RELATIVE * abs(value) + _UNDERFLOW
    return _within(Interval(value - slack, value + slack), POSITIVE if value > 0 else -POSITIVE)


def _within(u: Interval, limits: Interval) -> Interval:
    return Interval(max(u.low, limits.low), min(u.high, limits.high))


def power(u: Interval, exponent: float) -> Interval:
    if exponent in (0, 1, 2):
        return (exactly(1), u, u.squared())[int(exponent)]
    if not abs(exponent) < 2**52:
        raise UnknownError
    if exponent < 0:
        return exactly(1) / power(u, -exponent)
    if u.low < 0:
        if exponent % 1:
            raise UnknownError
        if exponent % 2 == 0:
            return power(abs(u), exponent)
        below = -power(_within(-u, POSITIVE), exponent)
        return below | power(_within(u, POSITIVE), exponent) if u.high > 0 else below
    ends = _computed("pow", u.low, exponent) | _computed("pow", u.high, exponent)
    return _within(ends, Interval(1 if u.low >= 1 else 0, 1 if u.high <= 1 else math.inf))


def function(op: str, u: Interval) -> Interval:
    """Return the range over ``u`` of a function of one argument."""
    if op in MONOTONE:
        domain, limits = MONOTONE[op]
        if _within(u, domain) != u:
            raise UnknownError
        if op == "digamma" and u.low == 0:
            return Interval(-math.inf, _computed(op, u.high).high)
        return _within(_computed(op, u.low) | _computed(op, u.high), limits)
    if op == "cosh":
        return _computed(op, abs(u).low) | _computed(op, abs(u).high)
    if op in ("sin", "cos"):
        if not u.high - u.low < 3:
            return _SIGNED_UNIT
        ends = _computed(op, u.low) | _computed(op, u.high)
        slopes = [math.cos(end) if op == "sin" else -math.sin(end) for end in (u.low, u.high)]
        if (slopes[0] > 0) != (slopes[1] > 0):  # a crest or a trough lies between
            ends |= exactly(1 if slopes[0] > 0 else -1)
        return _within(ends, _SIGNED_UNIT)
    if op == "lgamma" and u.low >= 0:
        ends = _computed(op, u.low) | _computed(op, u.high)
        return ends | exactly(-0.1215) if u.low < 1.47 and u.high > 1.46 else ends  # its minimum
    if op == "trigamma" and u.low >= 0:
        ends = _computed("polygamma", 1, u.low) | _computed("polygamma", 1, u.high)
        return _within(ends, POSITIVE)
    raise UnknownError
