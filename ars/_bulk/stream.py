"""Many draws from one hull: when to draw singly, in blocks or from the table.

A block of candidates comes from a frozen hull, but those that its squeeze leaves undecided are
put to the live hull one by one. A candidate above the live envelope is thrown away, as if it had
never been made; the rest are then uniform under that envelope. So a block costs no more
evaluations than the one-at-a-time algorithm, and gives the same counts.

A place whose candidate fails is filled by a later draw. Which place a draw goes to is settled
before its value is known, so the output is independent and identically distributed in any order.

An exception from ``logpdf`` loses nothing. Only undecided candidates can meet one, so dropping
them, or the requests that hold them, would favour the squeezed. The next call takes up the work.
"""

from __future__ import annotations

import math
from typing import TypeAlias

import numpy as np

from ars._arguments import Floats
from ars._bulk.prepare import freeze, prune, spread, tighten
from ars._hull import adapt
from ars._hull.envelope import ArrayHull, Indices
from ars._hull.kernel import NO_CANDIDATE, Hull, envelope_at, find
from ars._hull.table import Table
from ars._inputs.target import Target

_Undecided: TypeAlias = tuple[int, float, float]  # index in the output, place, height

_SINGLES = 16  # first draws, made one by one: freezing a hull costs as much as they do
_POOR = 0.2  # below this squeeze ratio, too, draws are made one by one
_SPREAD_FROM = 200  # a request this large first gets well-placed points
_SPREAD_ROOM = 16  # if the hull has room for this many
_TABLE_FROM = 4000  # a block this large repays building a table; without one, none is larger
_MOST_CELLS = 8192
_LARGEST_BLOCK = 1 << 21
_FEW = 32  # so few draws come from the queue, which a block tops up by as many
_LARGEST_QUEUE = 4096


class Stream:
    """The state of a sampler. Methods take the target, which is rebuilt after pickling."""

    def __init__(self, hull: Hull, max_points: int, rng: np.random.Generator, audit: bool) -> None:
        self.hull, self.max_points, self.rng, self._audit = hull, max_points, rng, audit
        # The draws of a request under way or interrupted, and what is undecided among them.
        self.unfinished: tuple[Floats, list[_Undecided]] | None = None
        # Candidates not yet used, last first: a float if squeezed, or else (place, height).
        self.queue: list[float | tuple[float, float]] = []
        self.squeezed = 0  # draws that a frozen squeeze accepted; the hull counts the others
        self._frozen: ArrayHull | None = None
        self._table: Table | None = None
        self._credit = 0  # candidates that the frozen hull may still give
        self._singles = _SINGLES
        self._queue_size = 2 * _FEW
        self._spread_from = _SPREAD_FROM
        hull.capacity = max_points + hull.capacity  # room to back off in before pruning
        prune(hull, max_points)

    def one(self, target: Target) -> float:
        """Return one draw."""
        if self.unfinished is None:
            return self._next_draw(target)
        out = np.empty(1)
        self.fill(target, out)
        return out.item()

    def fill(self, target: Target, out: Floats) -> None:
        """Fill ``out`` with draws."""
        done = 0
        if self.unfinished is not None:
            kept = self.unfinished[0]
            self._finish(target, *self.unfinished)
            done = min(len(kept), len(out))
            out[:done] = kept[:done]
            if done < len(kept):
                self.unfinished = kept[done:], []
                return
        if len(out) - done >= self._spread_from:
            self._spread(target, len(out) - done)
        while done < len(out):
            size, undecided = self._propose(target, out, done)
            done += size
            self.unfinished = out[:done], undecided
            self._finish(target, out, undecided)
        self.unfinished = None

    def _propose(self, target: Target, out: Floats, done: int) -> tuple[int, list[_Undecided]]:
        """Write candidates from ``out[done]`` on; return their number, and the undecided."""
        frozen = self._source() if len(out) - done > _FEW else None
        if frozen is None:
            out[done] = self._next_draw(target)
            return 1, []
        size = min(len(out) - done, self._credit, _LARGEST_BLOCK)
        table = self._table_for(frozen, size)
        block = out[done : done + (min(size, _TABLE_FROM) if table is None else size)]
        if table is None:
            places, heights = self._block(frozen, block, 0 if self.queue else _FEW)
        else:
            places, heights = self._tabulated_block(table, block)
        self._credit -= len(block)
        self.squeezed += len(block) - len(places)
        fields = (places + done).tolist(), block[places].tolist(), heights.tolist()
        return len(block), list(zip(*fields, strict=True))[::-1]

    def _finish(self, target: Target, out: Floats, undecided: list[_Undecided]) -> None:
        while undecided:
            index, x, height = undecided[-1]
            if not self._decide(target, x, height):
                undecided[-1] = index, *NO_CANDIDATE
                out[index] = self._next_draw(target)
            undecided.pop()

    def _next_draw(self, target: Target) -> float:
        queue = self.queue
        while True:  # ends because a frozen hull accepts at least the share _POOR
            while queue:
                candidate = queue[-1]
                if isinstance(candidate, float):
                    self.squeezed += 1
                    queue.pop()
                    return candidate
                is_draw = self._decide(target, *candidate)
                queue.pop()
                if is_draw:
                    return candidate[0]
            frozen = self._source()
            if frozen is None:
                return self._single(target)
            self._block(frozen, np.empty(0), min(self._credit, self._queue_size))
            self._queue_size = min(2 * self._queue_size, _LARGEST_QUEUE)

    def _block(self, frozen: ArrayHull, out: Floats, spare: int) -> tuple[Indices, Floats]:
        """Fill ``out`` with candidates, and return the places and heights of the undecided.

        ``spare`` more go to the queue.
        """
        size = len(out)
        x, heights, pieces = frozen.candidates(self.rng.random(size + spare), self.rng)
        places = (~(heights < frozen.lower(x, pieces))).nonzero()[0]
        out[:] = x[:size]
        first_spare = places.searchsorted(size)
        spares = x[size:].tolist()
        for place in places[first_spare:].tolist():
            spares[place - size] = (spares[place - size], float(heights[place]))
        self._credit -= spare
        self.queue += spares[::-1]
        return places[:first_spare], heights[places[:first_spare]]

    def _tabulated_block(self, table: Table, out: Floats) -> tuple[Indices, Floats]:
        """Do the same from the table."""
        missed = table.fill(out, self.rng)
        x, heights, pieces = table.candidates(len(missed), self.rng)
        out[missed] = x
        undecided = ~(heights < table.hull.lower(x, pieces))
        return missed[undecided], heights[undecided]

    def _spread(self, target: Target, draws: int) -> None:
        hull = self.hull
        self._spread_from = 4 * draws
        if len(hull.points) + _SPREAD_ROOM < self.max_points:
            tighten(target, hull)
            spread(target, hull, draws, self.max_points, self._audit)
            prune(hull, self.max_points)
            self._singles = self._credit = 0

    def _single(self, target: Target) -> float:
        self._singles -= 1
        self.hull.candidate = NO_CANDIDATE
        try:
            return adapt.draw(target, self.hull, self.rng)
        except BaseException:
            self.queue.insert(0, self.hull.candidate)  # if rejected already, it is so again
            raise
        finally:
            if len(self.hull.points) > self.max_points:
                prune(self.hull, self.max_points)

    def _source(self) -> ArrayHull | None:
        """Return the frozen hull to draw from, or None if the next draw is to be made singly."""
        if self._singles > 0:
            return None
        if self._credit <= 0:
            frozen = freeze(self.hull)
            ratio = frozen.squeeze_masses.sum() / frozen.total
            if not ratio >= _POOR:
                self._singles = _SINGLES
                return None
            # Freezing again pays once it costs no more than the candidates left undecided.
            undecided = 64 + 3 * len(frozen.x)
            self._frozen, self._table = frozen, None
            self._credit = int(undecided / max(1 - ratio, 1e-12))
        return self._frozen

    def _table_for(self, frozen: ArrayHull, size: int) -> Table | None:
        if size < _TABLE_FROM:
            return None
        # A cell costs about as much to build as a miss does to replace, and misses go as 1/cells.
        cells = min(math.isqrt(16 * size), _MOST_CELLS)
        if self._table is None or 2 * self._table.cells < cells:
            self._table = Table.build(frozen, cells)
        return self._table

    def _decide(self, target: Target, x: float, height: float) -> bool:
        hull = self.hull
        points = hull.points
        if not hull.ends[0] < x < hull.ends[-1] or height > envelope_at(points, find(points, x), x):
            return False
        if len(points) < self.max_points - 1:
            accepted = adapt.decide(target, hull, x, height)
            if len(points) > self.max_points:
                prune(hull, self.max_points)
            return accepted
        # A full hull still checks each value, in a copy of its points.
        hull.points = points.copy()
        try:
            return adapt.decide(target, hull, x, height)
        finally:
            if len(hull.points) > self.max_points:
                hull.points = points
