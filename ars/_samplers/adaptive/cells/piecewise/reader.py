"""The values of any target at many points, with noise counted as zero."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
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

# A function may spread each point over all of its data. So that it cannot fill the memory, its
# arrays start short, and grow only while a call is quick.
_TRIAL, _GROWTH, _BLOCK = 5, 8, 2048  # the first length, its factor, and the last
_QUICK = 0.02  # seconds
_SPOTS = 128  # of so many values from an array, one is compared with a call on a single float
_AGREEMENT = 1e-9


@dataclass
class CallStyle:
    """What has been learnt about how to read a target. Unlike the target, it always pickles."""

    takes_arrays: bool
    has_taken_arrays: bool
    length: int = _TRIAL  # of the next array
    floor: float = -HUGE  # values below this are noise, and read as -inf
    far_floor: float = -HUGE  # the same outside `body`, where the noise may be greater
    body: tuple[float, float] = (-math.inf, math.inf)
    noise_limit: float = -math.inf  # the most that noise may be, if the first scan showed any

    def is_noise(self, x: Any, values: Any) -> Any:
        """Whether a value, or each of an array, is too low to be told from zero."""
        is_far = (x < self.body[0]) | (x > self.body[1])
        return (values < self.floor) | (is_far & (values < self.far_floor))


class Reader:
    """Reads one target. A value is a float, -inf for zero, or NaN where it cannot be computed.

    A function is promised one float at a time. It is tried on arrays too, and gets them for as long
    as spot checks agree. A mass function gets ints alone, since arrays of them overflow silently.

    Attributes
    ----------
    reading : CallStyle
    negatives : dict
        The log of the size of each negative density that was met, by its place. It reads as -inf.
    """

    def __init__(self, target: Target, integer: bool, reading: CallStyle | None = None) -> None:
        self.target, self.integer = target, integer
        self.negatives: dict[float, float] = {}
        given = target.given
        self.is_density = isinstance(given, LogOf)
        self.is_from_scipy = source.takes_arrays(given) and not source.is_formula(given)
        self._is_trusted = source.takes_arrays(given)
        if self._is_trusted:
            self.reading = reading or CallStyle(True, True, _BLOCK)
        else:
            self.reading = reading or CallStyle(not integer, False, _TRIAL)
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
        if self.reading.is_noise(x, value):
            return -math.inf
        return value if value < HUGE else math.nan

    def read(self, x: Floats) -> Floats:
        """Return the values at many points. Silence NumPy first."""
        values = self.raw(x)
        values[self.reading.is_noise(x, values)] = -np.inf
        values[values >= HUGE] = np.nan
        return values

    def raw(self, x: Floats) -> Floats:
        """Like `read`, but keep noise and overflows as they are."""
        values, done, reading = np.empty(len(x)), 0, self.reading
        while done < len(x):
            block = x[done : done + (reading.length if reading.takes_arrays else _BLOCK)]
            # An array of one or two could pass for a number, or for a pair of coordinates.
            found = self._together(block) if reading.takes_arrays and len(block) > 2 else None
            if found is None:
                found = self._one_by_one(block)
            values[done : done + len(block)] = found
            done += len(block)
        return values

    def why_no_value(self, x: float) -> Exception | None:
        """Return the cause of a failure at ``x``, if a second call shows one."""
        target = self.target
        if source.is_formula(target.given):  # it raises nothing
            return None

        def call() -> Any:
            return target.function(int(x) if self.integer else x, *target.args)

        try:
            is_infinite = np.all(np.isinf(as_numbers("logpdf", call(), x)))
        except (ArithmeticError, ValueError, TypeError) as error:
            return error
        return FloatingPointError(LOST_RANGE) if is_infinite else why_nan(call)

    def float_faults(self, x: float) -> set[str]:
        """Return what NumPy reports in a call at ``x``, such as "underflow"."""
        faults: set[str] = set()
        with np.errstate(all="call", call=lambda fault, _: faults.add(fault)):
            self._single(x)
        return faults

    def _one_by_one(self, x: Floats) -> Floats:
        if self._is_plain:
            value = self.target.value
            return np.array([value(point, False) for point in x.tolist()])
        values = self._all_floats(x) if len(x) > _TRIAL and not self.integer else None
        return np.array([self._single(point) for point in x.tolist()]) if values is None else values

    def _all_floats(self, x: Floats) -> Floats | None:
        """Return the values by a quick loop, or None if some point needs the care of `_single`."""
        function, args, results = self._function, self.target.args, []
        try:
            for point in x.tolist():
                result = function(point, *args) if args else function(point)
                if not isinstance(result, float):
                    return None
                results.append(result)
        except Exception as error:
            if not is_math_error(error):
                raise
            return None
        finally:
            self.target.evaluations += min(len(results) + 1, len(x))
        return self._as_logs(x, np.array(results))

    def _as_logs(self, x: Floats, results: Floats) -> Floats:
        """Return the values for the function's results, and note those that are negative."""
        if not self.is_density:
            return results
        is_negative = results < 0
        sizes = np.log(-results[is_negative])
        self.negatives.update(zip(x[is_negative].tolist(), sizes.tolist(), strict=True))
        return np.log(np.maximum(results, 0))

    def _single(self, x: float) -> float:
        target = self.target
        if self._is_plain:
            return target.value(x, False)
        target.evaluations += 1
        try:
            result = self._function(int(x) if self.integer else x, *target.args)
            if not isinstance(result, float):
                if self.is_density and isinstance(result, Rational) and int(result.numerator) > 0:
                    return math.log(result.numerator) - math.log(result.denominator)  # of any size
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
        reading, started = self.reading, time.thread_time()
        try:
            result = self._function(x.copy(), *self.target.args)
        except Exception as error:
            # A function that has worked on arrays may still fail at one of these points.
            reading.takes_arrays = is_math_error(error) and reading.has_taken_arrays
            return None
        if not (type(result) is np.ndarray and result.shape == x.shape and result.dtype == float):
            reading.takes_arrays = False
            return None
        self.target.evaluations += len(x)
        if time.thread_time() - started < _QUICK:
            reading.length = max(reading.length, min(_GROWTH * len(x), _BLOCK))
        result = result.copy()  # the function may use its array again
        values = np.log(np.maximum(result, 0)) if self.is_density else result
        if not self._is_trusted and not self._agrees(x, values):
            reading.takes_arrays = False
            return None
        reading.has_taken_arrays = True
        return self._as_logs(x, result)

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
