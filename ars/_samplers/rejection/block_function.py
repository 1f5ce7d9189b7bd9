"""Call a user's function on a block of points, and check what comes back."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ars._base.arguments import Floats
from ars._base.rounding import RELATIVE
from ars._targets.density import LogOf
from ars._targets.overflow.walls import Verdict, judge, judge_rows
from ars._targets.results import (
    INDICATOR,
    as_numbers,
    as_value,
    as_values,
    evaluation_error,
    is_math_error,
    show,
)

_ONE_AT_A_TIME = "If it takes one point at a time, pass vectorized=False."
_IF_SINGLE = f"{_ONE_AT_A_TIME} For a constant, return np.full(len(x), value)."
_INDEPENDENT = " For independent coordinates, sum over axis=1."
UNDEFINED_REMEDY = "Return -inf where the density is zero, or keep the proposal away from there."
OVERFLOW_REMEDY = "It overflows or underflows; stay on the log scale, as with np.logaddexp."


class BlockFunction:
    """A function of one point or of many, seen as a map from n points to n floats.

    Attributes
    ----------
    evaluations : int
        Points passed to the function, whether or not the call returned.
    rounding : float
        The relative error to allow in its values, which depends on their type.
    """

    def __init__(
        self, name: str, function: Callable[..., Any], args: tuple[Any, ...], vectorized: bool
    ) -> None:
        self.name = name
        self.vectorized = vectorized
        self.evaluations = 0
        self.rounding = RELATIVE
        self._function = function
        self._args = args
        self._has_worked = False

    def __call__(self, points: Floats) -> Floats:
        if not len(points):
            return np.empty(0)
        if not self.vectorized:
            return np.array([self._at_point(point) for point in self._each(points)])
        if points.ndim == 2 and len(points) == points.shape[1] > 1:
            # Given a square block, a function that reads x[0] and x[1] as coordinates returns
            # the right shape and the wrong values.
            return np.array([*self._at_block(points[:-1]), *self._at_block(points[-1:])])
        return self._at_block(points)

    def probe(self, points: Floats) -> Floats:
        """Evaluate at points that no candidate may ever reach: NaN where the function balks."""
        if self.vectorized:
            try:
                return self(points).copy()
            except (ArithmeticError, ValueError):
                if len(points) == 1:
                    return np.full(1, math.nan)
        values = np.full(len(points), math.nan)
        for i, point in enumerate(self._each(points)):
            try:
                values[i] = self(points[i : i + 1])[0] if self.vectorized else self._at_point(point)
            except (ArithmeticError, ValueError):
                continue
        return values

    def lost(self, points: Floats) -> NDArray[np.bool_]:
        """Return which of ``points``, where the values are infinite, owe that to lost range."""
        return self.verdicts(points) == Verdict.LOST  # type: ignore[no-any-return]

    def verdicts(self, points: Floats) -> NDArray[np.int8]:
        """Return the `Verdict` on each of ``points``, where the values are infinite."""
        density = isinstance(self._function, LogOf)
        function = self._function.pdf if isinstance(self._function, LogOf) else self._function

        def call(x: Any, rows: Any = (0,)) -> Any:
            self.evaluations += len(rows)
            return function(x, *self._args)

        if self.vectorized:
            return judge_rows(call, points, density=density)
        return np.array([judge(call, x, density=density) for x in self._each(points)], np.int8)

    def unchecked(self, point: Any) -> Any:
        """Return the result at one point, which may be watched, just as the function gives it."""
        self.evaluations += 1
        if self.vectorized:
            point = np.reshape(point, (1, *np.shape(point)))
        function = self._function.for_hull if isinstance(self._function, LogOf) else self._function
        return function(copy.copy(point) if np.ndim(point) else point, *self._args)

    @staticmethod
    def _each(points: Floats) -> Any:
        return points.tolist() if points.ndim == 1 else points.copy()

    def _at_block(self, points: Floats) -> Floats:
        count = len(points)
        self.evaluations += count
        try:
            # A copy, or a function that works in place (x -= mean) would move the candidates.
            result = self._function(points.copy(), *self._args)
        except (TypeError, ValueError, IndexError) as error:
            if not self._has_worked:
                error.add_note(
                    f"{self.name} was called with an array of shape {points.shape}, which holds"
                    f" {count} points. {_ONE_AT_A_TIME}"
                )
            raise
        if not (type(result) is np.ndarray and result.dtype == float and result.shape == (count,)):
            numbers = self._as_numbers(result, points[0])
            hint = _INDEPENDENT if numbers.shape == points.shape else ""
            result = as_values(
                self.name, points, numbers, if_single=_IF_SINGLE, if_other=_ONE_AT_A_TIME + hint
            )
        self._has_worked = True
        return result  # type: ignore[no-any-return]

    def _at_point(self, point: Any) -> float:
        self.evaluations += 1
        try:
            result = self._function(point, *self._args)
        except Exception as error:
            if not is_math_error(error) or isinstance(error, ZeroDivisionError):
                raise
            remedy = OVERFLOW_REMEDY if isinstance(error, OverflowError) else UNDEFINED_REMEDY
            message = f"{self.name} cannot be computed at x={show(point)}: {error}. {remedy}"
            raise evaluation_error(message, point) from error
        if isinstance(result, float):
            return result
        value = as_value(self.name, point, self._as_numbers(result, point))
        return value if isinstance(value, float) else math.nan

    def _as_numbers(self, result: Any, point: Any) -> NDArray[np.floating[Any]]:
        """Read a result, and note its precision.

        The other samplers only warn of True and False. Here they are refused, since the usual
        target of this sampler is a region, and its indicator would give draws outside it.
        """
        if _is_boolean(result):
            message = f"{self.name} returned True or False at x={show(point)}. {INDICATOR}"
            raise evaluation_error(message, point)
        numbers = as_numbers(self.name, result, point)
        self.rounding = max(self.rounding, 4 * float(np.finfo(numbers.dtype).eps))
        return numbers


def _is_boolean(result: Any) -> bool:
    try:
        return bool(np.asarray(result).dtype == bool)
    except ValueError:  # a ragged list
        return False
