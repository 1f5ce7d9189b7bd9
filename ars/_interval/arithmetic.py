"""Interval arithmetic on arrays: ranges that are certain to hold the exact result.

Results are rounded outwards but keep their sign, so that ``1 - x`` stays non-negative up to
``x = 1``. An infinite end stands for finite numbers without bound, and zero times it is zero. A
range is infinite at both ends only if the exact result is, never through overflow.

Callers silence NumPy's floating-point warnings.
"""

from __future__ import annotations

import math
import sys
from typing import Any, TypeAlias

import numpy as np

from ars._base.arguments import Floats

Flags: TypeAlias = Any  # a bool, or an array of them for cells and observations

LARGEST = sys.float_info.max
TINY = 2 * sys.float_info.min
_SHRINK = 1 - 2.0**-53  # a product with it, or a quotient, is the next float


class Interval:
    """Ranges for a grid of cells by observations, along either of which they may be constant.

    ``ends`` stacks the negated lower ends on the upper ends, so that one operation serves both
    and always rounds upwards. ``point`` is the number itself, where it is known exactly.
    """

    __slots__ = ("ends", "point")

    def __init__(self, ends: Floats, point: Floats | None = None) -> None:
        self.ends, self.point = ends, point

    @property
    def low(self) -> Floats:
        return -self.ends[0]  # type: ignore[no-any-return]

    @property
    def high(self) -> Floats:
        return self.ends[1]  # type: ignore[no-any-return]

    def __neg__(self) -> Interval:
        if self is ZERO or self is SKIPPED:
            return self
        return Interval(self.ends[::-1], None if self.point is None else -self.point)

    def __add__(self, other: Interval) -> Interval:
        if self is ZERO or other is ZERO:
            return other if self is ZERO else self
        if self is SKIPPED or other is SKIPPED:
            return SKIPPED
        return _rounded(self.ends + other.ends, self, other)

    def __sub__(self, other: Interval) -> Interval:
        return self + -other

    def __mul__(self, other: Interval) -> Interval:
        if self is ZERO or other is ZERO:
            return ZERO
        if self is ONE or other is ONE:
            return other if self is ONE else self
        if self is SKIPPED or other is SKIPPED:
            return SKIPPED
        if other.point is not None:
            return self._scaled(other, _product)
        if self.point is not None:
            return other._scaled(self, _product)
        # Of the four products of ends, two come out as they are and two negated.
        low_low, high_high = _product(self.ends, other.ends)
        minus_low_high, minus_high_low = _product(self.ends, other.ends[::-1])
        minus_low = np.maximum(
            np.maximum(minus_low_high, minus_high_low), -np.minimum(low_low, high_high)
        )
        high = np.maximum(
            np.maximum(low_low, high_high), -np.minimum(minus_low_high, minus_high_low)
        )
        return _rounded(_above_underflow(np.array([minus_low, high]), self, other), self, other)

    def __truediv__(self, other: Interval) -> Interval:
        if self is ZERO or self is SKIPPED:
            return self
        if other.point is not None and other.point.all() and np.isfinite(other.point).all():
            return self._scaled(other, np.divide)
        return self * other.reciprocal()

    def _scaled(self, factor: Interval, operation: Any) -> Interval:
        signed = operation(self.ends, factor.point)
        ends = np.maximum(signed, -signed[::-1])
        return _rounded(_above_underflow(ends, self, factor), self, factor)

    def reciprocal(self) -> Interval:
        is_positive, is_negative = self.ends <= 0
        sizes = 1 / np.abs(self.ends[::-1])
        ends = np.where(is_positive, _SIGNS, -_SIGNS) * sizes
        ends = np.where(is_positive == is_negative, np.inf, ends)
        return _rounded(_above_underflow(ends, self, ONE))

    def __abs__(self) -> Interval:
        minus_low, high = self.ends
        minus_least = np.minimum(np.minimum(minus_low, high), 0)
        return Interval(np.array([minus_least, np.maximum(minus_low, high)]))

    def __or__(self, other: Interval) -> Interval:
        """Return the least range that holds both."""
        if self is SKIPPED or other is SKIPPED:
            return SKIPPED
        return self if self is other else Interval(np.maximum(self.ends, other.ends))

    def __and__(self, other: Interval) -> Interval:
        """Return the part that the two have in common."""
        return self if self is other else Interval(np.minimum(self.ends, other.ends))

    def squared(self) -> Interval:
        if self is ZERO or self is ONE:
            return self
        sizes = abs(self).ends
        ends = sizes * np.abs(sizes)
        return _rounded(np.where(np.abs(ends) < TINY, TINY * (sizes > 0), ends), self)

    def clipped(self, limits: Interval) -> Interval:
        """Return the part within ``limits``, or their nearer end if there is none."""
        return Interval(np.minimum(np.maximum(self.ends, -limits.ends[::-1]), limits.ends))

    def widened(self, error: Floats | float) -> Interval:
        """Return the range with room for an absolute error at each finite end."""
        return _rounded(np.where(np.isinf(self.ends), self.ends, self.ends + error), self)

    def total(self, count: int) -> Interval:
        """Return the sum over ``count`` observations, in whatever order NumPy adds them."""
        if self.ends.shape[2] == 1:
            return self * exactly(count)
        total = self.ends.sum(axis=2, keepdims=True)
        error = np.abs(self.ends).sum(axis=2, keepdims=True) * (count * 2.0**-52)
        lowest = self.ends.min(axis=2, keepdims=True)
        # Terms of one sign that overflow stay beyond the floats. With mixed signs nothing is known.
        is_beyond = (total == -np.inf) & (self.ends.max(axis=2, keepdims=True) <= 0)
        ends = np.where(is_beyond, -LARGEST / 2, np.fmin(total + error, np.inf))
        return Interval(np.where(lowest == -np.inf, lowest, ends))

    def is_finite(self) -> Flags:
        return np.isfinite(self.ends).all(axis=0)


_SIGNS = np.array([-1.0, 1.0]).reshape(2, 1, 1)


def _product(a: Floats, b: Floats) -> Floats:
    """Multiply, with zero for zero times infinity."""
    result = a * b
    if math.isnan(result.max()):
        result[np.isnan(result)] = 0
    return result


def _above_underflow(ends: Floats, a: Interval, b: Interval) -> Floats:
    """Replace the ends of a product that have lost digits by TINY, or by zero if that bounds it."""
    sizes = np.abs(ends)
    if sizes.min() >= TINY:
        return ends
    a_may_be_negative, a_may_be_positive = a.ends > 0
    b_passes_zero = b.ends > 0  # downwards, then upwards
    may_exceed_zero = (a_may_be_negative & b_passes_zero[::-1]) | (
        a_may_be_positive & b_passes_zero
    )
    return np.where(sizes < TINY, TINY * may_exceed_zero, ends)


def _rounded(ends: Floats, *operands: Interval) -> Interval:
    """Move each end to the next float outwards, and take back an infinity due to overflow."""
    ends = np.maximum(ends * _SHRINK, ends / _SHRINK)
    if not ends.min() > -np.inf:
        floor: Any = -LARGEST
        for operand in operands:
            floor = np.where(operand.ends.min(axis=0) == -np.inf, -np.inf, floor)
        ends = np.fmax(ends, floor)
    return Interval(ends)


def between(low: Any, high: Any) -> Interval:
    ends = np.array(np.broadcast_arrays(-np.asarray(low, float), high), float)
    return Interval(ends if ends.ndim == 3 else ends.reshape(2, -1, 1))


def exactly(value: Any) -> Interval:
    ends = between(value, value).ends
    return Interval(ends, ends[1])


def select(flags: Flags, a: Interval, b: Interval) -> Interval:
    """Return ``a`` where the flags are set and ``b`` elsewhere."""
    if a is b or flags is False or not np.any(flags):
        return b
    if a is SKIPPED or b is SKIPPED:
        return SKIPPED
    return a if np.all(flags) else Interval(np.where(flags, a.ends, b.ends))


def _rank(x: Floats) -> Any:
    """Return the number of floats from zero to ``x``, with its sign."""
    return np.abs(x).view(np.int64) * np.where(x < 0, -1, 1)


def split(low: Floats, high: Floats, parts: Any) -> tuple[Floats, Floats]:
    """Cut each cell into at most ``parts`` cells that hold equally many floats.

    Halving by count reaches any scale in 11 steps; halving by length would take a thousand.
    """
    first, last = _rank(low), _rank(high)
    parts = np.broadcast_to(parts, low.shape)
    step = np.maximum(last // parts - first // parts, 1)
    counts = np.arange(parts.max() + 1)
    ranks = first[:, None] + step[:, None] * np.minimum(counts, parts[:, None] - 1)
    ranks = np.where(counts < parts[:, None], np.minimum(ranks, last[:, None]), last[:, None])
    edges = np.copysign(np.abs(ranks).view(float), ranks)
    is_cell = ranks[:, :-1] < ranks[:, 1:]
    return edges[:, :-1][is_cell], edges[:, 1:][is_cell]


ZERO, ONE, TWO = exactly(0), exactly(1), exactly(2)
REALS, POSITIVE, UNIT = between(-np.inf, np.inf), between(0, np.inf), between(0, 1)
SKIPPED = between(-np.inf, np.inf)  # stands for a derivative that is not wanted, and costs nothing
