"""A batch of targets as the hull maths sees it: guarded calls on some of the rows."""

from __future__ import annotations

import math
import warnings
from contextlib import suppress
from dataclasses import replace
from functools import partial
from types import FunctionType
from typing import Any

import numpy as np

from ars._base import frames
from ars._base.arguments import Floats
from ars._core.state import BAD_DOMAIN, DERIVATIVE, INTEGER, LOG_CONCAVE
from ars._faults.fault import Fault, failure
from ars._faults.vocabulary import DRAW
from ars._formula.formula import program_of
from ars._samplers.adaptive.advice import refusal
from ars._targets import source
from ars._targets.overflow.cuts import CutWarning
from ars._targets.overflow.walls import Verdict, judge_rows
from ars._targets.results import as_values, is_math_error
from ars._targets.rows import as_row_argument, cut, numbers_in_a_row
from ars._targets.target import Target

try:
    import cython  # This is compiled because its calls are a third of a small batch's time.
except ModuleNotFoundError:
    from ars._base import shim as cython  # noqa: F401

Indices = np.ndarray[Any, np.dtype[np.intp]]

_IF_SINGLE = "Sum a likelihood with axis=1; write a constant c as np.full_like(x, c)."
_IF_OTHER = (
    "Sum a likelihood over its observations with axis=1, and pass whatever differs between rows"
    " through args: a call has only the rows still unfinished."
)


class BatchTarget:
    """Two functions, and the arguments that are cut down to the rows of each call."""

    def __init__(self, logpdf: Any, dlogpdf: Any, args: tuple[Any, ...], size: int) -> None:
        self.given, self.dlogpdf, self.size, self.method = logpdf, dlogpdf, size, LOG_CONCAVE
        self.logpdf, derivative, *self.support = source.unpack(logpdf, len(args), arrays=True)
        self.derivative, self.slopes = source.choose_slopes(dlogpdf, derivative)
        self.machine = None  # a formula's, which the rounds call by themselves
        if type(logpdf) is not FunctionType and source.is_formula(logpdf):
            self.machine = program_of(logpdf, len(args)).bind(args, size)
        elif type(logpdf) is not FunctionType:
            self.machine = source.family_machine(logpdf, args, size)
        if self.machine is not None and not callable(dlogpdf):
            args, self.derivative = (), None
        checked = [
            as_row_argument(f"args[{position}]", arg, size, "rows of x0")
            for position, arg in enumerate(args)
        ]
        self.args = {"logpdf": checked, "dlogpdf": checked}
        self.undecided = set(self.args) if any(map(frames.is_frame, args)) else set()
        self.width = numbers_in_a_row(checked)
        self.unknown_walls: list[tuple[Indices, Floats]] = []  # rows, and their points

    def evaluate(self, x: Floats, rows: Indices, sloped: int) -> tuple[Floats, Floats]:
        """Return ``logpdf`` of each row at its ``x``, and the slopes if any row wants one."""
        if self.machine is not None:
            values = self.machine.evaluate(x, rows)[0]
        else:
            values = self._evaluate("logpdf", rows, x)
        finite = np.isfinite(values)
        is_usual = np.count_nonzero(finite) == len(x)
        if not is_usual and self.machine is None:
            self._judge_infinities(x, rows, values)
        if not sloped or self.derivative is None:
            return values, values
        if is_usual:
            return values, self._evaluate("dlogpdf", rows, x)
        slopes = values.copy()
        slopes[finite] = self._evaluate("dlogpdf", rows[finite], x[finite])
        return values, slopes

    def _judge_infinities(self, x: Floats, rows: Indices, values: Floats) -> None:
        """Put NaN for each infinite value that is lost range, and note those that may be."""
        at = np.flatnonzero(np.isinf(values))
        verdicts = judge_rows(lambda part, some: self._call("logpdf", rows[at[some]], part), x[at])
        values[at[verdicts == Verdict.LOST]] = np.nan
        unknown = at[(verdicts == Verdict.UNKNOWN) & (values[at] < 0)]
        if len(unknown) and not source.takes_arrays(self.given):
            self.unknown_walls.append((rows[unknown], x[unknown]))

    def check_walls(self, draws: Floats, rng: Any) -> None:
        """Warn if a wall that the second look could not explain has mass beside it."""
        if not self.unknown_walls:
            return
        rows, walls = map(np.concatenate, zip(*self.unknown_walls[::-1], strict=True))
        # One for each side of each row: the last, which is the nearest.
        _, last = np.unique(2 * rows + (walls > draws[rows]), return_index=True)
        rows, walls = rows[last], walls[last]
        cuts = CutWarning(self.given, tuple(self.args["logpdf"]))
        cuts.loop = self.given, rng
        cuts.check_rows(
            lambda x, some: self._evaluate("logpdf", rows[some], x),
            lambda index: partial(self._value_in_row, rows[index]),
            walls,
            draws[rows],
            self.method == INTEGER,
        )

    def _value_in_row(self, row: int, x: Any) -> Any:
        if self.machine is not None:
            return self.machine.evaluate(np.array([x], float), np.array([row]))[0]
        return self._call("logpdf", np.array([row]), np.reshape(x, 1) * 1.0)

    def error(self, evidence: Any, row: int) -> Exception:
        """Return the exception for a failed row, as `ars.draw` would explain it."""
        if evidence.fault >= BAD_DOMAIN:
            return ValueError(f"{failure(evidence)} (row {row})")

        one_row = partial(self._value_in_row, row)
        slopes = one_row if self.slopes == DERIVATIVE and self.dlogpdf else None  # it is not called
        target = Target(one_row, slopes, (evidence.lower, evidence.upper), ())
        target.given, target.method = self.given, self.method
        if math.isnan(evidence.value) and math.isfinite(evidence.x):
            target.value(evidence.x, self.machine is None)  # arrays cannot carry the cause along
        error: Exception = target.failure(evidence)
        if isinstance(error, Fault):
            target.given = one_row  # on which remedies are tried
            return refusal(error, replace(DRAW, place=f"row {row}", index=row))
        error.add_note(f"This arose in row {row} of draw_batch, at x={evidence.x:.6g}.")
        return error

    def _call(self, name: str, rows: Indices, x: Floats, args: Any = None) -> Any:
        function = self.logpdf if name == "logpdf" else self.derivative
        # Copies all, so that a function that works in place harms nothing.
        return function(x.copy(), *cut(args or self.args[name], rows))  # type: ignore[misc]

    def _choose_reading(self, name: str, rows: Indices, x: Floats) -> None:
        """Hand on arrays for data frames, unless the function needs the frames.

        One written for arrays may run on frames too, and be wrong: pandas aligns columns by name.
        """
        framed, results = self.args[name], []
        plain = [frames.as_numpy(arg) for arg in framed]
        self.undecided.remove(name)
        with suppress(Exception):  # If it matters, the real call raises it again.
            for args in plain, framed:
                results.append(_as_values(name, x, self._call(name, rows, x, args)))
        if len(results) == 2 and not _are_close(*results):
            from_arrays, from_frames = results
            tables = [frames.as_numpy(arg) for arg in framed if frames.is_frame(arg)]
            has_gaps = any(np.any(table != table) for table in tables)
            if has_gaps and np.isnan(from_arrays).any() and not np.isnan(from_frames).any():
                return  # It counts on pandas to skip missing values.
            warnings.warn(
                f"{name} gives other values for the data frames in args than for their arrays,"
                " and gets the arrays. To confirm that, pass frame.to_numpy(). To keep a frame,"
                " use what only frames have, such as frame.loc.",
                stacklevel=2,
            )
        self.args[name] = plain if results else framed

    def _evaluate(self, name: str, rows: Indices, x: Floats) -> Floats:
        if len(x) == 0:
            return np.empty(0)
        if name in self.undecided:
            self._choose_reading(name, rows, x)
        try:
            result = self._call(name, rows, x)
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
            return _as_values(name, x, result)
        # One row's overflow has cost all of them their values. Halving finds the rows to blame.
        if len(x) == 1:
            return np.full(1, np.nan)
        halves = slice(len(x) // 2), slice(len(x) // 2, None)
        return np.concatenate([self._evaluate(name, rows[h], x[h]) for h in halves])


def _are_close(one: Floats, other: Floats) -> bool:
    return np.allclose(one, other, rtol=1e-9, atol=1e-9, equal_nan=True)


def _as_values(name: str, x: Floats, result: Any) -> Floats:
    if type(result) is np.ndarray and result.shape == x.shape and result.dtype.kind == "f":
        return result.astype(float)  # the usual case, with no call of Python code
    return as_values(name, x, result, if_single=_IF_SINGLE, if_other=_IF_OTHER)
