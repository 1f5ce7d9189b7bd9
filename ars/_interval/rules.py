"""Bounds on the value, slope and curvature of an operation, from those of its arguments.

A kink counts as infinite curvature of the right sign, and zero times infinity as zero. The chain
rule then contains the usual rules, such as "a rising concave function of a concave function is
concave". A jump has every slope and every curvature.

The flags of a result are those that the operation itself adds to its arguments'.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ars._interval import ranges
from ars._interval.arithmetic import (
    ONE,
    POSITIVE,
    REALS,
    SKIPPED,
    TWO,
    UNIT,
    ZERO,
    Flags,
    Interval,
    between,
    exactly,
    select,
)
from ars._interval.ranges import Range, of

_QUARTER = between(0, 0.25)


class Bounds(NamedTuple):
    """Bounds that hold wherever in a cell the tree is defined.

    From ``a`` to ``b`` the value changes by ``slope*(b - a) + jump``. Only sums over data bring
    in a ``jump``, as one term that breaks would otherwise spoil the slope of thousands.
    """

    value: Interval
    slope: Interval = ZERO
    curvature: Interval = ZERO
    jump: Interval = ZERO
    may_be_undefined: Flags = False  # somewhere in the cell
    is_undefined: Flags = False  # throughout the cell


def negative(a: Bounds) -> Bounds:
    return Bounds(-a.value, -a.slope, -a.curvature, -a.jump)


def plus(a: Bounds, b: Bounds) -> Bounds:
    return Bounds(a.value + b.value, a.slope + b.slope, a.curvature + b.curvature, a.jump + b.jump)


def minus(a: Bounds, b: Bounds) -> Bounds:
    return plus(a, negative(b))


def is_constant(a: Bounds) -> bool:
    return a.slope is ZERO and a.curvature is ZERO


def times(a: Bounds, b: Bounds) -> Bounds:
    if a is b:
        return power(a, Bounds(TWO))
    curvature = a.curvature * b.value + a.value * b.curvature
    if curvature is not SKIPPED and ZERO not in (a.slope, b.slope):
        curvature += TWO * a.slope * b.slope
    slope, jump = a.slope * b.value + a.value * b.slope, a.jump * b.value + a.value * b.jump
    return Bounds(a.value * b.value, slope, curvature, jump)


def over(a: Bounds, b: Bounds) -> Bounds:
    value, may_be_undefined = a.value / b.value, ranges.has_pole(b.value)
    if is_constant(b):
        return Bounds(
            value, a.slope / b.value, a.curvature / b.value, a.jump / b.value, may_be_undefined
        )
    # In this form no power of b overflows.
    slope = (a.slope - value * b.slope) / b.value
    curvature = a.curvature - value * b.curvature
    if curvature is not SKIPPED:
        curvature = (curvature - TWO * slope * b.slope) / b.value
    return Bounds(value, slope, curvature, may_be_undefined=may_be_undefined)


def compose(
    u: Bounds, found: Range, first: Callable[[], Interval], second: Callable[[], Interval]
) -> Bounds:
    """Apply the chain rule, computing only those derivatives of the function that are needed."""
    slope, curvature = u.slope, u.curvature
    if slope is not SKIPPED and not is_constant(u):
        rate = first()
        slope = rate * u.slope
        if curvature is not SKIPPED:
            curvature = second() * u.slope.squared() + rate * u.curvature
    return Bounds(found.value, slope, curvature, ZERO, found.may_be_undefined, found.is_undefined)


def exp(u: Bounds) -> Bounds:
    value = of("exp", u.value)
    return compose(u, Range(value), lambda: value, lambda: value)


def log(u: Bounds, op: str = "log") -> Bounds:
    value, may_be_undefined, is_undefined = ranges.function(op, u.value)
    if u.slope is SKIPPED or is_constant(u):
        return Bounds(value, u.slope, u.curvature, ZERO, may_be_undefined, is_undefined)
    inverse = (u.value if op == "log" else u.value + ONE).clipped(POSITIVE).reciprocal()
    slope = u.slope * inverse  # squared as a whole, it neither overflows nor underflows
    curvature = SKIPPED if u.curvature is SKIPPED else u.curvature * inverse - slope.squared()
    return Bounds(value, slope, curvature, ZERO, may_be_undefined, is_undefined)


def _varying_power(base: Bounds, exponent: Bounds) -> Bounds:
    log_base = log(base)
    found = exp(times(exponent, log_base))
    # A negative base needs a whole exponent, which one that moves is only at single points.
    may_be_whole = np.floor(exponent.value.high) >= exponent.value.low
    may_stand_still = (exponent.slope.ends >= 0).all(axis=0)
    is_unknown = log_base.may_be_undefined & may_be_whole & may_stand_still
    return found._replace(
        value=select(is_unknown, REALS, found.value),
        may_be_undefined=log_base.may_be_undefined,
        is_undefined=log_base.is_undefined & ~is_unknown,
    )


def power(base: Bounds, exponent: Bounds) -> Bounds:
    p = exponent.value.point
    if p is None:
        return _varying_power(base, exponent)
    if p.size == 1 and p.item() == 1:
        return base
    found = ranges.power(base.value, p)

    def lowered(by: int) -> Interval:
        # Where p - by is rounded, which needs a fractional p, the rounded power would be wrong.
        is_exact = (p - by) + by == p
        value = ranges.power(base.value, p - by).value
        if is_exact.all():
            return value
        divisor = base.value.clipped(POSITIVE)
        return select(is_exact, value, found.value / (divisor if by == 1 else divisor.squared()))

    factor = exactly(p)
    return compose(
        base, found, lambda: factor * lowered(1), lambda: factor * (factor - ONE) * lowered(2)
    )


def either(is_a: Flags, is_b: Flags, a: Bounds, b: Bounds, mixed: Callable[[], Bounds]) -> Bounds:
    """Return ``a`` or ``b`` where the flags say so, and ``mixed()`` in the remaining cells."""
    rest = b if np.all(is_a | is_b) else mixed()

    def pick(of_a: Interval, of_b: Interval, of_rest: Interval) -> Interval:
        return select(is_a, of_a, select(is_b, of_b, of_rest))

    return Bounds(
        pick(a.value, b.value, rest.value),
        pick(a.slope, b.slope, rest.slope),
        pick(a.curvature, b.curvature, rest.curvature),
    )


def smaller(a: Bounds, b: Bounds) -> Bounds:
    return negative(larger(negative(a), negative(b)))


def larger(a: Bounds, b: Bounds) -> Bounds:
    def kinked() -> Bounds:
        value = between(np.maximum(a.value.low, b.value.low), (a.value | b.value).high)
        return Bounds(value, a.slope | b.slope, (a.curvature | b.curvature) + POSITIVE)

    # Slopes alone are asked for at the ends of cells, where a tie must give those of both sides.
    beats = np.greater if SKIPPED in (a.curvature, b.curvature) else np.greater_equal
    return either(beats(a.value.low, b.value.high), beats(b.value.low, a.value.high), a, b, kinked)


def logaddexp(a: Bounds, b: Bounds) -> Bounds:
    value = ranges.logaddexp(a.value, b.value)
    if SKIPPED in (a.slope, b.slope):
        return Bounds(value, SKIPPED, SKIPPED)
    gap = a.value - b.value
    weight, rest = of("expit", gap), of("expit", -gap)

    def blend(p: Interval, q: Interval) -> Interval:
        if ZERO in (p, q):
            return weight * p + rest * q
        return (weight * p + rest * q) & (q + weight * (p - q)) & (p | q)

    curvature = blend(a.curvature, b.curvature)
    if curvature is not SKIPPED:
        curvature += (weight * rest & _QUARTER) * (a.slope - b.slope).squared()
    smooth = Bounds(value, blend(a.slope, b.slope), curvature)
    return either(b.value.high == -np.inf, a.value.high == -np.inf, a, b, lambda: smooth)


def logsubexp(a: Bounds, b: Bounds) -> Bounds:
    def apart() -> Bounds:
        # max(a, b) + log(1 - exp(-|a - b|))
        top, gap = larger(a, b), absolute(minus(a, b))
        share = of("log", -of("expm1", -gap.value))
        share = select(gap.value.low > 1, of("log1p", -of("exp", -gap.value)), share)
        first = of("expm1", gap.value).reciprocal()
        return plus(
            top, compose(gap, Range(share), lambda: first, lambda: -(first + first.squared()))
        )

    return either(b.value.high == -np.inf, a.value.high == -np.inf, a, b, apart)


def signed(log_size: Bounds, sign: Bounds) -> Bounds:
    """Bound the log of a number. With the wrong sign it is still defined where the size is zero."""
    is_negative, is_zero = sign.value.high <= 0, log_size.value.high == -np.inf
    return log_size._replace(
        value=select(is_negative, exactly(-np.inf), log_size.value),
        may_be_undefined=(sign.value.low <= 0) & ~is_zero,
        is_undefined=is_negative & ~is_zero & (log_size.value.low > -np.inf),
    )


def absolute(a: Bounds) -> Bounds:
    return larger(a, negative(a))._replace(value=abs(a.value))


def total(term: Bounds, count: int) -> Bounds:
    """Return the bounds of a sum over ``count`` observations."""
    value, slope, curvature, jump = term.value, term.slope, term.curvature, term.jump
    breaks = False if curvature is SKIPPED else ~slope.is_finite() & value.is_finite()
    if np.any(breaks):
        # An infinite slope on one side only is an overflow or a pole, and still a useful bound.
        breaks &= (slope.ends == np.inf).all(axis=0)
        slope, curvature = select(breaks, ZERO, slope), select(breaks, REALS, curvature)
        jump = select(breaks, value - value, jump)
    return Bounds(value.total(count), slope.total(count), curvature.total(count), jump.total(count))


def gamma_ratio(u: Bounds, shift: Interval, plain: Bounds) -> Bounds:
    """Narrow ``plain``, the bounds on ``lgamma(u + shift) - lgamma(u)``, for a constant shift.

    The difference is ``shift`` times a slope of lgamma in between, and likewise its derivatives.
    """
    span = u.value | (u.value + shift)
    value, may_be_undefined, _ = ranges.function("digamma", span)
    near = compose(
        u,
        Range(shift * value),
        lambda: shift * of("polygamma", ONE, span),
        lambda: shift * of("polygamma", TWO, span),
    )
    both = Bounds(
        plain.value & near.value, plain.slope & near.slope, plain.curvature & near.curvature
    )
    return either(may_be_undefined, np.logical_not(may_be_undefined), plain, both, lambda: plain)


def hyperbola(u: Bounds, constant: Interval, inside: Interval) -> Bounds:
    """Bound ``sqrt(constant + u**2)`` whole; taken apart, its curvature cancels."""
    root = of("sqrt", inside)
    slopes = UNIT | -UNIT
    return compose(
        u, Range(root), lambda: u.value / root & slopes, lambda: constant / root / inside
    )


def entropy(u: Bounds) -> Bounds:
    """Bound ``u*log(u)`` whole, for the same reason."""
    size = of("log", u.value)
    return compose(u, Range(u.value * size), lambda: size + ONE, u.value.reciprocal)
