"""Candidates in bulk from a table of cells, after the method of Ahrens.

Rectangles of one area stand side by side under the squeeze. The rest of the envelope is covered by
a cap on each rectangle and, where none fits, by strips of the envelope itself. One uniform variate
picks a point of that cover. Among the rectangles, its whole part names the cell and the rest is the
place, so a draw takes one multiplication and one addition. Otherwise it is a miss: a point uniform
in the caps and strips, which is tested as usual. The table is an exact decomposition.
"""

from __future__ import annotations

from typing import Any

from ars._base.release import stamped

try:
    import cython
except ModuleNotFoundError:
    from ars._base import shim as cython

if not cython.compiled:
    from ars._core.buffers import Bits, uniform
    from ars._core.floats import INF, exp, fabs, log
    from ars._core.pieces import height_from, invert, line_at, locate_from, mass_of
    from ars._core.state import GEOMETRIC, Curve, Piece, piece
    from ars._core.store import Outline
    from ars._core.table_state import (
        Note,
        cell_at,
        cells_in,
        new_cells,
        new_notes,
        note_at,
        notes_in,
    )


class Table:
    """About ``cells`` cells between an envelope and its squeeze, in the hull's variable."""

    def __init__(self, envelope: Outline, squeeze: Outline, cells: int) -> None:
        if envelope is None or squeeze is None or cells < 1:
            raise ValueError("a table needs an envelope, a squeeze and at least one cell")
        self.envelope, self.squeeze, self.cells = envelope, squeeze, cells
        self.area = self.envelope.curve.total / self.cells
        if not 0.0 < self.area < INF:
            raise ValueError("a table needs an envelope of positive, finite mass")
        room = self._room()
        self._rest = Outline(self.envelope.curve.shape, None, room)  # the caps and strips
        self._rest.curve.top = self.envelope.curve.top
        self._blocks = new_cells(self.cells + 1), new_notes(room + 1)
        self._cells, self._notes = cells_in(self._blocks[0]), notes_in(self._blocks[1])
        self._envelope_at = self._squeeze_at = 0  # the pieces that `_cut` has reached
        self.count = self.misses = 0
        self.place = self.height = 0.0
        with cython.nogil:
            self._cut()
            self._write_guide()
        self.cover = self.count + self._rest.curve.total / self.area  # in rectangles

    def __reduce__(self) -> tuple[Any, ...]:
        state = self.misses, self.place, self.height
        return *stamped(Table, self.envelope, self.squeeze, self.cells), state

    def __setstate__(self, state: tuple[int, float, float]) -> None:
        self.misses, self.place, self.height = state

    def _room(self) -> int:
        """Each part but the last of a piece takes at least a cell's share of the envelope."""
        return self.cells + self.envelope.curve.count + 8

    def _cut(self) -> None:
        """March from left to right, with a rectangle wherever one fits well."""
        curve, rest, place = self.envelope.curve, self._rest.curve, -INF
        squeeze = self.squeeze.curve
        while self._envelope_at < curve.count:
            part = piece(curve, self._envelope_at)
            if place >= part.end:
                self._envelope_at += 1
                continue
            place = max(place, part.begin)
            # Room is kept for one part of every piece that is left.
            may_cut = rest.count + (curve.count - self._envelope_at) < self._room()
            may_cut = may_cut and self.count < self.cells and curve.shape != GEOMETRIC
            rest.count += 1
            made = piece(rest, rest.count - 1)
            made.begin = place
            while (
                self._squeeze_at < squeeze.count and piece(squeeze, self._squeeze_at).end <= place
            ):
                self._squeeze_at += 1
            note = note_at(self._notes, rest.count - 1)
            note.envelope_piece, note.squeeze_piece = self._envelope_at, self._squeeze_at
            mass = self._make_cap(made, note) if may_cut else INF
            if mass < 2.0 * self.area:
                cell = cell_at(self._cells, self.count)
                cell.begin, cell.width = place, made.end - place
                self.count += 1
            else:
                note.floor = 0.0
                mass = self._make_strip(made, part, may_cut)
            made.cumulative_mass = rest.total = rest.total + mass
            place = made.end

    def _write_guide(self) -> None:
        """Note where the search of the rest may start, for each of its equal shares of mass."""
        rest, index = self._rest.curve, 0
        for share in range(rest.count + 1):
            mass = (share - 0.01) / rest.count * rest.total
            while piece(rest, index).cumulative_mass < mass and index + 1 < rest.count:
                index += 1
            note_at(self._notes, share).guide = index

    def _make_cap(self, made: Piece, note: Note) -> float:
        """Make the cap of a rectangle and return its mass, which is infinite if none fits."""
        made.end = self._rectangle_end(made.begin)
        width = made.end - made.begin
        if width == 0.0 or width != width:
            return INF
        made.x, made.value = made.begin, self._greatest_envelope(made.begin, made.end)
        made.slope = made.rate = made.fall_expm1 = 0.0
        note.floor = self.area / width
        note.thickness = max(exp(made.value - self._rest.curve.top) - note.floor, 0.0)
        return note.thickness * width

    def _make_strip(self, made: Piece, part: Piece, may_cut: bool) -> float:
        """Make a strip with a cell's share of the envelope, or all that is left of a piece."""
        made.end = part.end
        made.x, made.value, made.slope = part.x, part.value, part.slope
        mass = mass_of(self._rest.curve, made)
        if may_cut and mass > 1.5 * self.area:
            cut = invert(self._rest.curve.shape, made, self.area / mass, 1.0 - self.area / mass)
            if cut > made.begin:
                made.end = cut
                return mass_of(self._rest.curve, made)
        return mass

    def _rectangle_end(self, begin: float) -> float:
        """Return the end of a rectangle from ``begin`` under the squeeze, or ``begin``."""
        top = self.envelope.curve.top
        needed = self.area * exp(top - self._least_squeeze(begin, begin))
        width = needed * 1.000000001
        for _ in range(4):
            end = begin + width
            # In a cell only a few floats wide, rounding would move a share of the draws.
            if not 2.0**-46 * fabs(begin) + 1e-300 < width < INF:
                break
            needed = self.area * exp(top - self._least_squeeze(begin, end))
            if needed <= end - begin:
                return end
            # The wider it gets, the lower a falling squeeze is at its end.
            excess = needed / width - 1.0
            if excess > 0.4:
                break
            width = needed * (1.0 + excess * (0.01 + 3.0 * excess)) + 2.0**-51 * fabs(end)
        return begin

    def _least_squeeze(self, begin: float, end: float) -> float:
        """Return the least of the squeeze over a stretch, and -inf if it has a gap there."""
        curve, least, reached = self.squeeze.curve, INF, begin
        for index in range(self._squeeze_at, curve.count):
            part = piece(curve, index)
            if part.begin > reached:
                break
            low = reached if part.slope > 0.0 else min(part.end, end)
            least = min(least, line_at(curve.shape, part.x, part.value, part.slope, low))
            reached = part.end
            if reached >= end:
                return least
        return -INF

    def _greatest_envelope(self, begin: float, end: float) -> float:
        curve, most = self.envelope.curve, -INF
        for index in range(self._envelope_at, curve.count):
            part = piece(curve, index)
            if part.begin >= end:
                break
            high = min(part.end, end) if part.slope > 0.0 else max(part.begin, begin)
            most = max(most, line_at(curve.shape, part.x, part.value, part.slope, high))
        return most

    def fill(self, out: Any, done: int, stop: int, bits: Bits) -> int:
        """Write places from ``out[done]`` on, up to ``stop`` or the first undecided candidate.

        Return how far that got. The undecided one is left in ``place`` and ``height``.
        """
        cells, cover, count = self._cells, self.cover, self.count
        while done < stop:
            pick = uniform(bits) * cover
            index = int(pick)
            if index < count:
                cell = cell_at(cells, index)
                out[done] = cell.begin + (pick - index) * cell.width
            else:
                u = 1.0 - uniform(bits)
                note = self._pick_from_rest(self._rest.curve, u, 1.0 - uniform(bits))
                place, height = self.place, self.height
                if height < height_from(self.squeeze.curve, place, note.squeeze_piece):
                    out[done] = place
                elif height < height_from(self.envelope.curve, place, note.envelope_piece):
                    return done
                else:  # the corner of a cap, which is no candidate
                    continue
            done += 1
        return done

    def _pick_from_rest(self, rest: Curve, u: float, v: float) -> Note:
        """Put a point of the caps and strips in ``place`` and ``height``. Return its note."""
        self.misses += 1
        share = int(u * rest.count)
        self.place = locate_from(rest, u, note_at(self._notes, share).guide)
        part, note = piece(rest, rest.found), note_at(self._notes, rest.found)
        if note.floor > 0.0:
            self.height = rest.top + log(note.floor + v * note.thickness)
        else:
            self.height = line_at(rest.shape, part.x, part.value, part.slope, self.place) + log(v)
        return note
