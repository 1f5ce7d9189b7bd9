"""The lines of one update, as compiled code reads them."""

from __future__ import annotations

from typing import Any

import numpy as np

try:
    import cython
except ModuleNotFoundError:
    from ars._base import shim as cython

if not cython.compiled:
    from ars._formula.evaluate.lanes import integers
    from ars._mcmc.regression.sweep.columns import Columns
    from ars._mcmc.regression.sweep.items import items_of

RUN_LINES, RUN_TERMS = 32, 512  # the most lines, and terms, that are evaluated together


class Lines:
    """Some lines through the coefficients and effects, which all chains share and none changes.

    Parameters
    ----------
    moves : Columns
        What a unit step along each line adds to the coefficients and effects.
    by_block : tuple of Columns
        What it adds to the x of each block of the density, in the order of `Workspace`. The first,
        for the likelihood's predictors, is also called ``paces``.
    axes : array
        The coefficient whose axis each line is, or -1.
    owners : array
        A number for each coefficient and effect, shared by those that the prior ties together.
    """

    def __init__(
        self, moves: Columns, by_block: tuple[Columns, ...], axes: Any, owners: Any
    ) -> None:
        self.moves, self.by_block, self.paces = moves, by_block, by_block[0]
        self.parts, self.count = items_of(by_block), len(axes)
        axes, owners = np.ascontiguousarray(axes, np.intp), np.ascontiguousarray(owners, np.intp)
        self._arrays, self.axes = (axes, owners), integers(axes)
        self._stops = np.zeros(self.count, np.intp)
        self.stops = integers(self._stops)
        self._find_runs(owners)

    def __reduce__(self) -> tuple[Any, ...]:
        return Lines, (self.moves, self.by_block, *self._arrays)

    def _find_runs(self, owners: Any) -> int:
        """Find runs of short lines that share no term, and so are independent given the rest.

        The run that begins with line k ends before line ``stops[k]``.
        """
        # For each owner and each observation, the last run that has touched it.
        owner_marks = np.full(len(owners), -1, np.intp)
        row_marks = np.full(self.paces.arrays.rows.max(initial=0) + 1, -1, np.intp)
        owner, owner_run, row_run = integers(owners), integers(owner_marks), integers(row_marks)
        first = terms = 0
        for line in range(self.count):
            length = self.paces.length(line) + self.moves.length(line)
            is_short = length <= RUN_TERMS and not self.paces.is_full(line)
            joins = is_short and terms + length <= RUN_TERMS and line - first < RUN_LINES
            if joins:
                for i in range(self.moves.length(line)):
                    joins = joins and owner_run[owner[self.moves.row(line, i)]] != first
                for i in range(self.paces.length(line)):
                    joins = joins and row_run[self.paces.row(line, i)] != first
            if not joins:
                first, terms = line, 0
            self.stops[first] = line + 1
            if is_short:
                terms += length
                for i in range(self.moves.length(line)):
                    owner_run[owner[self.moves.row(line, i)]] = first
                for i in range(self.paces.length(line)):
                    row_run[self.paces.row(line, i)] = first
            else:
                terms = RUN_TERMS + 1
        return 0
