"""What is known of each row of a batch, and how a new value joins it.

A chunk is the rows that are started together; it keeps what takes a fixed room for each row. A
group is the unfinished rows of a chunk, or some of them, with their points: one column each. Rows
are numbered within their chunk. Arrays with two sides have them on the first axis, left first.
"""

from __future__ import annotations

import math
from typing import NoReturn

import numpy as np

from ars._arguments import Floats
from ars._batch.target import BatchTarget
from ars._errors import ARSError, at_index
from ars._faults import NOT_CONCAVE, UNCOMPUTABLE, Evidence, diagnose
from ars._hull.envelope import Flags, Indices
from ars._hull.kernel import CAPACITY
from ars._hull.points import VALUE, Points, X
from ars._inputs.target import DERIVATIVE
from ars._rounding import HUGE


class Chunk:
    """The state of consecutive rows, from row ``offset`` of the batch on."""

    def __init__(
        self, target: BatchTarget, slopes: int, offset: int, ends: Floats, scale: Floats
    ) -> None:
        size = ends.shape[1]
        self.target, self.slopes, self.offset = target, slopes, offset
        self.draws = np.full(size, np.nan)
        self.ends = ends  # the range that the envelope covers
        self.limits = ends.copy()  # beyond these there is no mass
        self.unsettled = np.zeros(size, bool)  # whether ends and limits may differ
        self.failed_guess: tuple[Floats, Floats] | None = None  # places (or NaN) and values
        self.stepping = np.ones(size, bool)  # whether the mode has yet to be enclosed
        self.is_scouted = False  # whether a suspect row has had its chance to go ahead alone
        self.steps = np.full((2, size), scale)
        self.growth = np.ones((2, size))  # the factor by which a step grows once it is taken
        self.attempts = np.zeros(size, np.intp)
        self.has_slope = np.zeros(size, bool)  # whether dlogpdf has given a finite number

    def values(self, rows: Indices, x: Floats) -> Floats:
        """Return ``logpdf`` of each row at its ``x``."""
        return self.target.values(rows + self.offset, x)

    def slopes_at(self, rows: Indices, x: Floats) -> Floats | None:
        """Return ``dlogpdf`` of each row at its ``x``, if there is a derivative."""
        slope = self.target.slopes(rows + self.offset, x)
        if slope is not None and not self.has_slope.all():
            self.has_slope[rows] |= np.isfinite(slope)
        return slope

    def fail(
        self, fault: int, row: int, x: float, value: float, known: list[tuple[float, float]]
    ) -> NoReturn:
        """Raise the error for ``fault``, marked with its row."""
        lower, upper = self.ends[:, row].tolist()
        row, x, value = int(row) + self.offset, float(x), float(value)
        if math.isnan(value):
            value = self.target.explain(row, x)
        error = diagnose(fault, Evidence(x, value, known, lower, upper, self.slopes == DERIVATIVE))
        if isinstance(error, ARSError):
            raise at_index(error, "row", row)
        error.add_note(f"This arose in row {row} of draw_batch, at x={x:.6g}.")
        raise error


def usable(value: Floats) -> Flags:
    """Say which values count as finite."""
    return np.abs(value) < HUGE


class Group:
    """Rows that take their rounds together. Only the ``live`` columns are unfinished."""

    def __init__(self, chunk: Chunk, rows: Indices, points: Points, rounds: int = 0) -> None:
        self.chunk, self.rows, self.points, self.rounds = chunk, rows, points, rounds
        self.live = np.ones(len(rows), bool)

    def part(self, columns: Indices) -> Group:
        """Return a new group of some live columns."""
        return Group(self.chunk, self.rows[columns], self.points.select(columns), self.rounds)

    def fail(self, fault: int, column: int, x: float, value: float) -> NoReturn:
        """Raise the error for ``fault`` in one column."""
        known = self.points.known(column)
        if fault == NOT_CONCAVE:  # the point at fault is no part of what was known before it
            known = [pair for pair in known if pair[0] != x]
        self.chunk.fail(fault, self.rows[column], x, value, known)

    def add(self, x: Floats) -> tuple[Indices, Floats, Indices]:
        """Drop the finished columns, and add to each of the others its point in ``x``.

        Return the old numbers of the columns kept, ``logpdf`` there, and the new numbers of those
        in which it contradicts concavity. A point that a hull already has is not evaluated again.
        """
        chunk, old = self.chunk, self.points
        kept = self.live.nonzero()[0]
        rows, x = self.rows.take(kept), x.take(kept)
        index, is_known = old.find(kept, x)
        if is_known.any():
            value = old.at(index, kept)[VALUE]
            value[~is_known] = chunk.values(rows[~is_known], x[~is_known])
        else:
            value = chunk.values(rows, x)
        is_finite = usable(value)
        grows = is_finite & ~is_known
        self.rows, self.live = rows, np.ones(len(rows), bool)
        self.points = points = old.with_room(kept, index, grows)

        new = grows.nonzero()[0]
        which = slice(None) if len(new) == len(rows) else new
        slope = chunk.slopes_at(rows[which], x[which])
        dented = new[points.fill(new, index[which], x[which], value[which], slope)]
        if len(dented) == 0:  # or the evidence could be dropped
            points.prune(CAPACITY, index)
        if len(new) < len(rows):
            failed = (~is_finite).nonzero()[0]
            self.record_failures(failed, x[failed], value[failed])
        return kept, value, dented

    def record_failures(self, columns: Indices, x: Floats, value: Floats) -> None:
        """Take in values that are not finite: each ends a support, or opens a case to settle."""
        chunk = self.chunk
        lower, upper = chunk.ends.take(self.rows[columns], axis=1)
        inside = (lower < x) & (x < upper)
        columns, x, value = columns[inside], x[inside], value[inside]
        first, last = self.points.outermost(X, columns)
        for i in ((first < x) & (x < last)).nonzero()[0][:1]:
            self.fail(NOT_CONCAVE if value[i] < 0.0 else UNCOMPUTABLE, columns[i], x[i], value[i])
        rows = self.rows[columns]
        end = (x > first).astype(np.intp), rows
        chunk.ends[end] = x
        chunk.limits[end] = np.where(value < 0.0, x, chunk.limits[end])
        chunk.unsettled[rows] |= ~(value < 0.0)
