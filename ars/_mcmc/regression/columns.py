"""The lines of a sweep, as compiled code reads them."""

from __future__ import annotations

from typing import Any

import numpy as np

from ars._base.arguments import Floats

try:
    import cython
except ModuleNotFoundError:
    from ars._base import shim as cython

if not cython.compiled:
    from ars._formula.evaluate.lanes import (
        NO_ROWS,
        Pointer,
        address,
        after,
        integers,
        move,
        rows_after,
    )
    from ars._formula.evaluate.machine import Machine

GROUP, GROUP_TERMS = 32, 256  # the most lines, and observations, that are evaluated together


class Columns:
    """A matrix by compressed columns.

    Column k has ``weights[starts[k]:starts[k + 1]]`` in ``rows[places[k]:places[k + 1]]``. A full
    column may list no rows.
    """

    def __init__(self, starts: Any, weights: Any, places: Any, rows: Any) -> None:
        starts, places, rows = [np.ascontiguousarray(a, np.intp) for a in (starts, places, rows)]
        weights = np.ascontiguousarray(weights, float)
        self.arrays = starts, weights, places, rows
        self.starts, self.weights = integers(starts), address(weights)
        self.places, self.rows = integers(places), integers(rows)

    def __reduce__(self) -> tuple[Any, ...]:
        return Columns, self.arrays

    def length(self, column: int) -> int:
        return self.starts[column + 1] - self.starts[column]  # type: ignore[no-any-return]

    def is_full(self, column: int) -> bool:
        return self.places[column + 1] - self.places[column] < self.length(column)  # type: ignore[no-any-return]

    def rows_of(self, column: int) -> Pointer:
        if self.is_full(column):
            return rows_after(NO_ROWS, 0)
        return rows_after(self.rows, self.places[column])

    def row(self, column: int, entry: int) -> int:
        return entry if self.is_full(column) else self.rows[self.places[column] + entry]

    def weights_of(self, column: int) -> Pointer:
        return after(self.weights, self.starts[column])

    def add(self, column: int, step: float, target: Pointer) -> None:
        """Add ``step`` times a column to ``target``."""
        n, weights, rows = self.length(column), self.weights_of(column), self.rows_of(column)
        if self.is_full(column):
            move(target, target, weights, step, n)
        else:
            for i in range(n):
                target[rows[i]] += step * weights[i]

    def sum_terms(self, column: int, step: float, start: Pointer, terms: Machine) -> int:
        """Evaluate those of ``terms`` that a column moves, ``step`` along it from ``start``."""
        return terms.along(
            start, self.weights_of(column), step, self.rows_of(column), self.length(column)
        )


class Lines:
    """The lines of a sweep, which all chains share and none changes.

    A unit step along line k adds column k of ``moves`` to the coefficients, and that of
    ``effects`` to the predictors. It is the axis of coefficient ``axes[k]``, unless that is -1.
    """

    def __init__(
        self,
        design: Columns,
        moves: Columns,
        effects: Columns,
        axes: Any,
        scales: Floats,
        bounds: Floats,
    ) -> None:
        self.design, self.moves, self.effects = design, moves, effects
        axes, bounds = np.ascontiguousarray(axes, np.intp), np.ascontiguousarray(bounds)
        self.arrays = axes, scales, bounds
        self.axes, self.scales = integers(axes), address(scales)
        self.lower, self.upper = address(bounds[0]), address(bounds[1])
        self.count, self.size = len(axes), bounds.shape[1]
        self.bounded = np.isfinite(bounds).any()
        self._stops = np.zeros(self.count, np.intp)
        self.stops = integers(self._stops)
        self._group()

    def _group(self) -> int:
        """Find runs of short axes that share no observation, and so are independent given the rest.

        The run that begins with line k ends before line ``stops[k]``.
        """
        marks = np.full(self.size + self.effects.arrays[3].max(initial=0) + 1, -1, np.intp)
        taken, first, terms = integers(marks), 0, 0
        for line in range(self.count):
            axis, n = self.axes[line], self.effects.length(line)
            is_short = axis >= 0 and n <= GROUP_TERMS and not self.effects.is_full(line)
            joins = is_short and terms + n <= GROUP_TERMS and line - first < GROUP
            joins = joins and taken[axis] != first
            for i in range(n if joins else 0):
                joins = joins and taken[self.size + self.effects.row(line, i)] != first
            if not joins:
                first, terms = line, 0 if is_short else GROUP_TERMS + 1
            self.stops[first], terms = line + 1, terms + n
            if is_short:
                taken[axis] = first
                for i in range(n):
                    taken[self.size + self.effects.row(line, i)] = first
        return 0

    def __reduce__(self) -> tuple[Any, ...]:
        return Lines, (self.design, self.moves, self.effects, *self.arrays)

    def holds(self, beta: Floats) -> bool:
        """Whether a contiguous array of floats is a vector strictly inside the bounds."""
        if beta.shape != (self.size,):
            return False
        values = address(beta)
        for j in range(self.size):  # noqa: SIM110 (a generator would not compile to C)
            if not self.lower[j] < values[j] < self.upper[j]:
                return False
        return True
