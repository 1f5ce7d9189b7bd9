"""The values of any target at many points, with noise counted as zero."""

from __future__ import annotations

import math
from collections.abc import Callable
from numbers import Rational
from typing import Any

import numpy as np

from ars._base.arguments import Floats
from ars._base.rounding import HUGE
from ars._targets import source
from ars._targets.density import LogOf
from ars._targets.overflow.walls import LOST_RANGE
from ars._targets.results import as_numbers, as_value, is_math_error, why_nan
from ars._targets.target import Target

_TRIAL = 5  # points in the first array, so that a function that takes none cannot fill the memory
_BLOCK = 2048  # points in one call
_SPOTS = 128  # of so many values from an array, one is compared with a call on a single float
_AGREEMENT = 1e-9


class Reader:
    """Reads one target. A value is a float, -inf for zero, or NaN where it cannot be computed.

    A function is promised one float at a time. It is tried on arrays too, and gets them for as long
    as spot checks agree. A mass function gets ints alone, since arrays of them overflow silently.

    Attributes
    ----------
    floor : float
        Values below this are noise, and read as -inf.
    negatives : dict
        The log of the size of each negative density that was met, by its place. It reads as -inf.
    """

    def __init__(self, target: Target, integer: bool, floor: float = -HUGE) -> None:
        self.target, self.integer, self.floor = target, integer, floor
        self.negatives: dict[float, float] = {}
        given = target.given
        self.is_density = isinstance(given, LogOf)
        self.is_from_scipy = source.takes_arrays(given) and not source.is_formula(given)
        self._is_trusted, self._is_tried = source.takes_arrays(given), False
        self.takes_arrays = self._is_trusted or not integer
        self._function: Callable[..., Any] = target.function
        if self.is_density:
            self._function = given.pdf
        elif source.is_formula(given):
            self._function = lambda x, *args: target.values(x)
        elif source.is_discrete(given):
            self._function = given.logpmf
        elif self.is_from_scipy:
            self._function = source.unpack(given, len(target.args), arrays=True, hull=False).logpdf
        self._is_plain = not (self.is_density or self.is_from_scipy)

    def at(self, x: float) -> float:
        """Return the value at one point. Silence NumPy first."""
        value = self._single(x)
        if value < self.floor:
            return -math.inf
        return value if value < HUGE else math.nan

    def read(self, x: Floats) -> Floats:
        """Return the values at many points. Silence NumPy first."""
        values = self.raw(x)
        values[values < self.floor] = -np.inf
        values[values >= HUGE] = np.nan
        return values

    def raw(self, x: Floats) -> Floats:
        """Like `read`, but keep noise and overflows as they are."""
        values, done = np.empty(len(x)), 0
        while done < len(x):
            block = x[done : done + (_BLOCK if self._is_trusted or self._is_tried else _TRIAL)]
            # An array of one or two could pass for a number, or for a pair of coordinates.
            found = self._together(block) if self.takes_arrays and len(block) > 2 else None
            if found is None:
                found = np.array([self._single(point) for point in block.tolist()])
            values[done : done + len(block)] = found
            done += len(block)
        return values

    def why_no_value(self, x: float) -> Exception | None:
        """Return the cause of a failure at ``x``, if a second call shows one."""
        target = self.target

        def call() -> Any:
            return target.function(int(x) if self.integer else x, *target.args)

        try:
            is_infinite = np.all(np.isinf(as_numbers("logpdf", call(), x)))
        except (ArithmeticError, ValueError, TypeError) as error:
            return error
        return FloatingPointError(LOST_RANGE) if is_infinite else why_nan(call)

    def _single(self, x: float) -> float:
        target = self.target
        if self._is_plain:
            return target.value(x, False)
        target.evaluations += 1
        try:
            result = self._function(int(x) if self.integer else x, *target.args)
            if self.is_density and isinstance(result, Rational) and int(result.numerator) > 0:
                return math.log(result.numerator) - math.log(result.denominator)  # of any size
            if not isinstance(result, float):
                result = as_value("pdf" if self.is_density else "logpdf", x, result)
        except Exception as error:
            if not is_math_error(error):
                raise
            return math.nan
        if not isinstance(result, float):
            return math.nan
        if not self.is_density:
            return float(result)
        if result < 0:
            self.negatives[x] = math.log(-result)
        return -math.inf if result <= 0 else math.log(result)

    def _together(self, x: Floats) -> Floats | None:
        """Return the values from one call, or None if the points must be taken one by one."""
        try:
            result = self._function(x.copy(), *self.target.args)
        except Exception as error:
            # A function that has worked on arrays may still fail at one of these points.
            is_point_fault = is_math_error(error) and (self._is_trusted or self._is_tried)
            self.takes_arrays = is_point_fault
            return None
        if not (type(result) is np.ndarray and result.shape == x.shape and result.dtype == float):
            self.takes_arrays = False
            return None
        self.target.evaluations += len(x)
        values = np.log(np.maximum(result, 0)) if self.is_density else result.copy()
        if not self._is_trusted and not self._agrees(x, values):
            self.takes_arrays = False
            return None
        if self.is_density:
            is_negative = result < 0
            sizes = np.log(-result[is_negative])
            self.negatives.update(zip(x[is_negative].tolist(), sizes.tolist(), strict=True))
        self._is_tried = True
        return values

    def _agrees(self, x: Floats, values: Floats) -> bool:
        """Whether single calls give the same at the highest point and at some others."""
        highest = int(np.argmax(np.fmax(values, -np.inf)))
        for index in {highest, *range(len(x) // 2 % _SPOTS, len(x), _SPOTS)}:
            single, value = self._single(float(x[index])), float(values[index])
            if math.isfinite(single):
                is_same = abs(single - value) <= _AGREEMENT * (1 + abs(single))
                # Far down, rounding that differs in the two calls can be all that there is.
                if not is_same and not (np.isfinite(value) and single < values[highest] - 16):
                    return False
            elif math.isfinite(value):
                return False
        return True
