"""A matrix, dense or sparse, as compiled code reads it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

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


class Compressed(NamedTuple):
    """Column k has ``weights[starts[k]:starts[k + 1]]`` in ``rows[places[k]:places[k + 1]]``.

    The rows of a column ascend. A full column may list none.
    """

    starts: Any
    weights: Any
    places: Any
    rows: Any


class Columns:
    """A matrix by compressed columns, whose ``arrays`` are a `Compressed`."""

    def __init__(self, starts: Any, weights: Any, places: Any, rows: Any) -> None:
        starts, places, rows = [np.ascontiguousarray(a, np.intp) for a in (starts, places, rows)]
        weights = np.ascontiguousarray(weights, float)
        self.arrays = Compressed(starts, weights, places, rows)
        self.has_entries = len(weights) > 0
        self.starts, self.weights = integers(starts), address(weights)
        self.places, self.rows = integers(places), integers(rows)

    def __reduce__(self) -> tuple[Any, ...]:
        return Columns, tuple(self.arrays)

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

    def weighted_squares(self, by_row: Any) -> Any:
        """Return the sum of each column's squares, weighted by a contiguous array of floats."""
        sums = np.empty(len(self.arrays.starts) - 1)
        out, factors = address(sums), address(by_row)
        for column in range(len(sums)):
            weights, total = self.weights_of(column), 0.0
            for i in range(self.length(column)):
                total += factors[self.row(column, i)] * weights[i] * weights[i]
            out[column] = total
        return sums
