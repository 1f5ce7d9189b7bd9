"""Candidates in bulk from a table of cells, after the method of Ahrens.

Rectangles of one area stand side by side under the squeeze. The rest of the envelope is covered by
a cap on each rectangle and, where none fits, by slices of the envelope itself. One uniform variate
picks a point of that cover. Among the rectangles, its whole part names the cell and the rest is the
place, so a draw takes one multiplication and one addition. Otherwise it is a miss: a point uniform
in the caps and slices, which is tested as usual. The table is an exact decomposition.
"""

from __future__ import annotations

from typing import Any

import numpy as np

try:
    import cython
except ModuleNotFoundError:
    from ars._base import shim as cython

if not cython.compiled:
    from ars._core.buffers import Bits, doubles, indices, uniform
    from ars._core.floats import INF, exp, fabs, log
    from ars._core.pieces import height_from, invert, line_at, locate_from, mass_of
    from ars._core.state import GEOMETRIC, Curve, Piece, piece
    from ars._core.store import Outline


class Table:
    """About ``cells`` cells between an envelope and its squeeze, in the hull's variable."""

    def __init__(self, envelope: Outline, squeeze: Outline, cells: int) -> None:
        self.envelope, self.squeeze, self.cells = envelope, squeeze, cells
        self.area = self.envelope.curve.total / self.cells
        self._rest = Outline(self.envelope.curve.shape, None, self._room())
        self._rest.curve.top = self.envelope.curve.top
        self._blocks = np.empty(2 * self.cells + 2), np.empty(3 * self._room() + 3, np.intp)
        self._spans = doubles(self._blocks[0])  # the start and the width of each rectangle
        # For part i of the rest, its first pieces of envelope and squeeze, and a guide entry.
        self._hints = indices(self._blocks[1])
        self.count = self._over = self._under = self.misses = 0
        self.place = self.height = 0.0
        with cython.nogil:
            self._cut()
        self.cover = self.count + self._rest.curve.total / self.area  # in rectangles

    def __reduce__(self) -> tuple[Any, ...]:
        return (
            Table,
            (self.envelope, self.squeeze, self.cells),
            (self.misses, self.place, self.height),
        )

    def __setstate__(self, state: tuple[int, float, float]) -> None:
        self.misses, self.place, self.height = state

    def _room(self) -> int:
        """Each part but the last of a piece takes at least a cell's share of the envelope."""
        return self.cells + self.envelope.curve.count + 8

    def _cut(self) -> None:
        """March from left to right, with a rectangle wherever one fits well."""
        curve, rest, place = self.envelope.curve, self._rest.curve, -INF
        squeeze = self.squeeze.curve
        while self._over < curve.count:
            part = piece(curve, self._over)
            if place >= part.end:
                self._over += 1
                continue
            place = max(place, part.begin)
            # Room is kept for one part of every piece that is left.
            may_cut = rest.count + (curve.count - self._over) < self._room()
            may_cut = may_cut and self.count < self.cells and curve.shape != GEOMETRIC
            rest.count += 1
            made = piece(rest, rest.count - 1)
            made.begin = place
            while self._under < squeeze.count and piece(squeeze, self._under).end <= place:
                self._under += 1
            self._hints[3 * rest.count - 3] = self._over
            self._hints[3 * rest.count - 2] = self._under
            mass = self._cap(made) if may_cut else INF
            if not mass < 2.0 * self.area:
                mass = self._slice(made, part, may_cut)
            else:
                self._spans[2 * self.count] = place
                self._spans[2 * self.count + 1] = made.end - place
                self.count += 1
            made.mass = rest.total = rest.total + mass
            place = made.end
        index = 0
        for guide in range(rest.count + 1):
            mass = (guide - 0.01) / rest.count * rest.total
            while piece(rest, index).mass < mass and index + 1 < rest.count:
                index += 1
            self._hints[3 * guide + 2] = index

    def _cap(self, made: Piece) -> float:
        """Make the cap of a rectangle and return its mass, which is infinite if none fits."""
        made.end = self._fit(made.begin)
        width = made.end - made.begin
        if width == 0.0 or width != width:
            return INF
        made.x, made.value = made.begin, self._highest(made.begin, made.end)
        made.slope = made.lost = 0.0
        made.floor = self.area / width
        made.rate = max(exp(made.value - self._rest.curve.top) - made.floor, 0.0)  # its thickness
        return made.rate * width

    def _slice(self, made: Piece, part: Piece, may_cut: bool) -> float:
        """Make a slice with a cell's share of the envelope, or all that is left of a piece."""
        made.end, made.floor = part.end, 0.0
        made.x, made.value, made.slope = part.x, part.value, part.slope
        mass = mass_of(self._rest.curve, made)
        if may_cut and mass > 1.5 * self.area:
            cut = invert(self._rest.curve.shape, made, self.area / mass, 1.0 - self.area / mass)
            if cut > made.begin:
                made.end = cut
                return mass_of(self._rest.curve, made)
        return mass

    def _fit(self, begin: float) -> float:
        """Return the end of a rectangle from ``begin`` under the squeeze, or ``begin``."""
        top = self.envelope.curve.top
        needed = self.area * exp(top - self._lowest(begin, begin))
        width = needed * 1.000000001
        for _ in range(4):
            end = begin + width
            # In a cell only a few floats wide, rounding would move a share of the draws.
            if not 2.0**-46 * fabs(begin) + 1e-300 < width < INF:
                break
            needed = self.area * exp(top - self._lowest(begin, end))
            if needed <= end - begin:
                return end
            # The wider it gets, the lower a falling squeeze is at its end.
            excess = needed / width - 1.0
            if excess > 0.4:
                break
            width = needed * (1.0 + excess * (0.01 + 3.0 * excess)) + 2.0**-51 * fabs(end)
        return begin

    def _lowest(self, begin: float, end: float) -> float:
        """Return the least of the squeeze over a stretch, and -inf if it has a gap there."""
        curve, least, reached = self.squeeze.curve, INF, begin
        for index in range(self._under, curve.count):
            part = piece(curve, index)
            if part.begin > reached:
                break
            low = reached if part.slope > 0.0 else min(part.end, end)
            least = min(least, line_at(curve.shape, part.x, part.value, part.slope, low))
            reached = part.end
            if reached >= end:
                return least
        return -INF

    def _highest(self, begin: float, end: float) -> float:
        curve, most = self.envelope.curve, -INF
        for index in range(self._over, curve.count):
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
        spans, cover, count = self._spans, self.cover, self.count
        while done < stop:
            pick = uniform(bits) * cover
            cell = int(pick)
            if cell < count:
                out[done] = spans[2 * cell] + (pick - cell) * spans[2 * cell + 1]
            else:
                u = 1.0 - uniform(bits)
                hints = 3 * self._miss(self._rest.curve, u, 1.0 - uniform(bits))
                place, height = self.place, self.height
                if height < height_from(self.squeeze.curve, place, self._hints[hints + 1]):
                    out[done] = place
                elif height < height_from(self.envelope.curve, place, self._hints[hints]):
                    return done
                else:  # the corner of a cap, which is no candidate
                    continue
            done += 1
        return done

    def _miss(self, rest: Curve, u: float, v: float) -> int:
        """Pick a point of the caps and slices, and return its part."""
        self.misses += 1
        guide = int(u * rest.count)
        self.place = locate_from(rest, u, self._hints[3 * guide + 2])
        part = piece(rest, rest.found)
        if part.floor > 0.0:
            self.height = rest.top + log(part.floor + v * part.rate)
        else:
            self.height = line_at(rest.shape, part.x, part.value, part.slope, self.place) + log(v)
        return rest.found
