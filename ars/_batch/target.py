"""A batch of targets as the hull maths sees it: guarded calls on some of the rows."""

from __future__ import annotations

import math
import numbers
from typing import Any

import numpy as np

from ars._arguments import Floats
from ars._errors import EvaluationError
from ars._faults import Uncomputable
from ars._hull.envelope import Indices
from ars._inputs.overflow import EVENTS, LOST_RANGE, lost_range
from ars._inputs.target import Function, is_math_error


class BatchTarget:
    """Two functions, and the arguments that are cut down to the rows of each call."""

    def __init__(
        self, logpdf: Function, derivative: Function | None, args: tuple[Any, ...], size: int
    ) -> None:
        self.logpdf, self.derivative, self.size = logpdf, derivative, size
        self.args = [_as_argument(position, arg, size) for position, arg in enumerate(args)]
        # The numbers that a call copies for each row.
        self.width = sum(math.prod(arg.shape[1:]) for arg, by_row in self.args if by_row)

    def values(self, rows: Indices, x: Floats) -> Floats:
        """Return ``logpdf`` of each row at its ``x``, and NaN where it cannot be computed."""
        values = self._evaluate("logpdf", self.logpdf, rows, x)
        if lost_range() and len(nil := (values == -np.inf).nonzero()[0]):
            # NumPy names no row, so those at -inf are asked again. One that is blamed for another's
            # overflow only backs off, and is asked again before it is refused.
            if len(nil) < len(x):
                self._evaluate("logpdf", self.logpdf, rows[nil], x[nil])
            if lost_range():
                values[nil] = np.nan
        return values

    def slopes(self, rows: Indices, x: Floats) -> Floats | None:
        """Return ``dlogpdf`` likewise, or None if there is no derivative."""
        if self.derivative is None:
            return None
        return self._evaluate("dlogpdf", self.derivative, rows, x)

    def explain(self, row: int, x: float) -> float:
        """Return a NaN that knows why ``logpdf`` gave one. Arrays cannot carry that along."""
        try:
            result = self._call(self.logpdf, np.array([row]), np.array([x]))
        except Exception as error:
            if is_math_error(error):
                return Uncomputable.because(error)
            raise
        if lost_range() and np.all(result == -np.inf):
            return Uncomputable.because(FloatingPointError(LOST_RANGE))
        number = complex(np.ravel(result)[0]) if np.iscomplexobj(result) else 0j
        if number.imag:
            return Uncomputable.because(ValueError(f"the result {number:.4g} is complex"))
        return math.nan

    def _call(self, function: Function, rows: Indices, x: Floats) -> Any:
        EVENTS.seen = 0
        # Copies all, so that a function that works in place harms nothing.
        return function(x.copy(), *[arg[rows] if by_row else arg for arg, by_row in self.args])

    def _evaluate(self, name: str, function: Function, rows: Indices, x: Floats) -> Floats:
        if len(x) == 0:
            return np.empty(0)
        try:
            result = self._call(function, rows, x)
        except Exception as error:
            if not is_math_error(error):
                if type(error) in (TypeError, ValueError, IndexError):
                    error.add_note(
                        f"draw_batch called {name} with an array x for {len(x)} of the {self.size}"
                        " rows. It must use NumPy functions, not math or if, and get whatever"
                        " differs between rows through args."
                    )
                raise
        else:
            return _as_values(name, result, x)
        # One row's overflow has cost all of them their values. Halving finds the rows to blame.
        if len(x) == 1:
            return np.full(1, np.nan)
        halves = slice(len(x) // 2), slice(len(x) // 2, None)
        return np.concatenate([self._evaluate(name, function, rows[h], x[h]) for h in halves])


def _as_argument(position: int, arg: Any, size: int) -> tuple[Any, bool]:
    """Return the argument as it is to be used, and whether it has an entry for each row."""
    try:
        array = np.asanyarray(arg)
    except ValueError:
        raise ValueError(
            f"args[{position}] is ragged. Keep it in a closure and pass np.arange({size}) in its"
            " place, which tells logpdf the rows of each call."
        ) from None
    if array.ndim == 0:
        if not isinstance(getattr(arg, "shape", None), tuple) or arg.shape == ():
            return arg, False
        array = arg  # a sparse matrix, which NumPy takes for one object
    if array.shape[0] != size:
        raise ValueError(
            f"args[{position}] has shape {array.shape}, but its first axis must run over the {size}"
            " rows of x0. Data that all rows share goes in a closure, as in"
            " lambda x, a: logpdf(x, a, data)."
        )
    return array, True


def _as_values(name: str, result: Any, x: Floats) -> Floats:
    """Return ``result`` as a new array of floats: the function may write to its own again."""
    try:
        array = np.asarray(result)
    except ValueError:  # a ragged list
        array = np.array(None)
    if array.dtype == object and all(isinstance(item, numbers.Number) for item in array.flat):
        array = array.astype(complex)
    # One number for many rows is never spread over them: it is usually a sum over all of them.
    fits = array.shape == x.shape or (array.ndim == 0 and len(x) == 1)
    if fits and array.dtype.kind in "biufc":
        if array.dtype.kind == "c":
            array = np.where(array.imag == 0, array.real, np.nan)
        if hasattr(result, "mask") and isinstance(result, np.ma.MaskedArray):
            array = np.where(result.mask, np.nan, array)
        return array.astype(float).reshape(len(x))
    found = f"an array of shape {array.shape}" if array.ndim else f"{result!r:.60}"
    if array.dtype.kind not in "biufc":
        found += f" and type {array.dtype}" if array.ndim else ""
        remedy = ""
    elif array.ndim == 0:
        remedy = " Sum a likelihood with axis=1; write a constant c as np.full_like(x, c)."
    else:
        remedy = (
            " Sum a likelihood over its observations with axis=1, and pass whatever differs"
            " between rows through args: a call has only the rows still unfinished."
        )
    raise EvaluationError(
        f"{name} returned {found} for x of shape {x.shape}. It must return one real number for"
        f" each element of x.{remedy}",
        points=[float(x[0])],
        values=[math.nan],
    )
