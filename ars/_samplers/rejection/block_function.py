"""Call a user's function on a block of points, and check what comes back."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ars._base.arguments import Floats, as_float
from ars._base.errors import EvaluationError
from ars._base.rounding import RELATIVE
from ars._targets.density import LogOf
from ars._targets.overflow.walls import lost_range, lost_rows
from ars._targets.results import is_math_error

_ONE_AT_A_TIME = "If it takes one point at a time, pass vectorized=False."
UNDEFINED_REMEDY = "Return -inf where the density is zero, or keep the proposal away from there."
OVERFLOW_REMEDY = "It overflows or underflows; stay on the log scale, as with np.logaddexp."


def as_evidence(point: Any) -> float | tuple[float, ...]:
    """Return ``point`` as errors hold it: a float, or a tuple of floats."""
    return tuple(map(float, point)) if np.ndim(point) else float(point)


def evaluation_error(message: str, point: Any, value: float = math.nan) -> EvaluationError:
    """Return an EvaluationError with its evidence: the function is ``value`` at ``point``."""
    return EvaluationError(message, points=[as_evidence(point)], values=[value])


def show(point: Any) -> str:
    """Return ``point`` as messages print it."""
    if not np.ndim(point):
        return f"{point:.6g}"
    return "(" + ", ".join(f"{x:.6g}" for x in point[:6]) + (", ...)" if len(point) > 6 else ")")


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
        density = isinstance(self._function, LogOf)
        function = self._function.pdf if isinstance(self._function, LogOf) else self._function

        def call(x: Any, rows: Any = (0,)) -> Any:
            self.evaluations += len(rows)
            return function(x, *self._args)

        if self.vectorized:
            return lost_rows(call, points, density=density)
        return np.array([bool(lost_range(call, x, density=density)) for x in self._each(points)])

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
        values = result if type(result) is np.ndarray else _as_array(result)
        if values.dtype != np.float64:
            values = self._as_floats(values, points)
        # SciPy's multivariate laws drop an axis of length 1, and (n, 1) points may keep theirs.
        if values.shape != (count,):
            if values.size != count or not (count == 1 or values.shape == points.shape):
                raise self._wrong_shape(values.shape, points.shape)
            values = values.reshape(count)
        self._has_worked = True
        return values

    def _wrong_shape(self, found: tuple[int, ...], given: tuple[int, ...]) -> EvaluationError:
        hint = ""
        if found == given:
            hint = " For independent coordinates, sum over axis=1."
        elif not found:
            hint = " For a constant, return np.full(len(x), value)."
        return EvaluationError(
            f"{self.name} returned shape {found} for points of shape {given}; it must return"
            f" shape {given[:1]}, one value for each point. {_ONE_AT_A_TIME}{hint}"
        )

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
        values = self._as_floats(_as_array(result), np.array([point]))
        if values.size != 1:
            raise evaluation_error(
                f"{self.name} returned shape {values.shape} at x={show(point)}; with"
                " vectorized=False it must return one number.",
                point,
            )
        return float(values.item())

    def _as_floats(self, values: np.ndarray[Any, Any], points: Floats) -> Floats:
        kind = values.dtype.kind
        if kind == "f":
            self.rounding = max(self.rounding, 4 * float(np.finfo(values.dtype).eps))
        if kind in "fiu":
            return values.astype(float)
        if kind == "c":
            return np.where(values.imag == 0, values.real, math.nan).astype(float)
        if kind == "O":
            try:
                return np.reshape([as_float(self.name, v) for v in values.flat], values.shape)
            except TypeError:
                pass
        remedy = "It must return real numbers."
        if kind == "b":
            remedy = "The log of an indicator is np.where(inside, 0.0, -np.inf)."
        found = f"{values.ravel()[:1].tolist()!r:.60} at x={show(points[0])}"
        raise evaluation_error(f"{self.name} returned {found}. {remedy}", points[0])


def _as_array(result: Any) -> np.ndarray[Any, Any]:
    if hasattr(result, "filled") and np.ma.is_masked(result):
        # Under each masked element lies a stand-in number, which asarray would hand out.
        return np.asarray(result.astype(float).filled(math.nan))
    return np.asarray(result)
