"""Candidates in bulk from a table of cells, after the method of Ahrens.

The envelope is cut into cells of equal mass. Each inner cell holds a rectangle that lies under
the target, topped by a cap that reaches above the envelope; the two outer cells are tails of the
envelope itself. Together they cover the envelope, and their area is shared out in equal slots,
one for each cell. A uniform variate picks a slot and a place in it. The cell's rectangle fills
most of its slot, and a place there is a draw after one multiplication and one addition. What the
rectangles leave free, in all slots together, is the area of the caps and tails; so a variate that
misses its rectangle is replaced by a point uniform in those, which is tested as usual.
"""

from __future__ import annotations

import numpy as np

from ars._arguments import Floats
from ars._envelope import ArrayHull, Indices

_CHUNK = 1 << 13  # draws handled at a time, so that the scratch arrays stay in the cache


class Table:
    """The cells of one frozen hull. Their number is a power of two, so scaling by it is exact."""

    def __init__(self, hull: ArrayHull, cells: int) -> None:
        self.hull, self.cells = hull, cells
        edges, piece = hull.locate(np.arange(1, cells) / cells)
        edges = np.maximum.accumulate(hull.inside(edges))
        self.starts = np.concatenate([[0.0], edges])
        self.widths = np.concatenate([[0.0], np.diff(edges), [0.0]])

        # A concave function is lowest at one end of a cell. The envelope is highest at one end
        # too, or where a piece peaks inside the cell.
        low, high = hull.lower(edges, piece), hull.upper(edges, piece)
        floors, roofs = np.full((2, cells), -np.inf)
        floors[1:-1], roofs[1:-1] = np.minimum(low[:-1], low[1:]), np.maximum(high[:-1], high[1:])
        crests = np.where(hull.slopes > 0, hull.edges[1:], np.nextafter(hull.edges[:-1], np.inf))
        np.maximum.at(roofs, edges.searchsorted(crests), hull.heights)
        self.floors = np.exp(floors - hull.peak)
        self.spans = np.maximum(np.exp(roofs - hull.peak) - self.floors, 0.0)

        rectangles, caps = self.floors * self.widths, self.spans * self.widths
        caps[0] = caps[-1] = hull.total / cells
        self.caps = np.cumsum(caps)
        # The second term matters only where cells are a few floats wide, and so unequal.
        slot = max((rectangles.sum() + self.caps[-1]) / cells, rectangles.max())
        self.free = slot * cells - rectangles.sum()
        self.shares = rectangles / slot
        self.stretches = np.where(self.shares > 0, self.widths / self.shares, 0.0)

    def fill(self, out: Floats, rng: np.random.Generator) -> Indices:
        """Fill ``out`` with draws from the rectangles, and return the places that missed."""
        size = min(len(out), _CHUNK)
        place, looked_up, cell = np.empty(size), np.empty(size), np.empty(size, np.intp)
        missed = []
        for begin in range(0, len(out), size):
            chunk = out[begin : begin + size]
            if len(chunk) < size:
                last = slice(len(chunk))
                place, looked_up, cell = place[last], looked_up[last], cell[last]
            rng.random(out=place)
            place *= self.cells
            np.floor(place, out=looked_up)
            cell[:] = looked_up
            place -= looked_up
            # Any mode but the default spares take() a buffered copy.
            self.shares.take(cell, out=looked_up, mode="wrap")
            missed.append((place >= looked_up).nonzero()[0] + begin)
            place *= self.stretches.take(cell, out=looked_up, mode="wrap")
            np.add(place, self.starts.take(cell, out=looked_up, mode="wrap"), out=chunk)
        return np.concatenate(missed)

    def candidates(self, n: int, rng: np.random.Generator) -> tuple[Floats, Floats, Indices]:
        """Return the candidates that replace ``n`` misses: places, heights and pieces."""
        hull = self.hull
        pick, across, up = rng.random((3, n))
        cell = self.caps.searchsorted(pick * self.free)
        void = cell == self.cells
        cell[void] = 1
        x = self.starts[cell] + across * self.widths[cell]
        height = hull.peak + np.log(self.floors[cell] + up * self.spans[cell])
        piece = hull.piece_of(x)

        # A point above the envelope is no candidate, so a new one from the whole envelope takes
        # its place. A tail is the same kind of draw, from one cell's share of the quantiles.
        tail = ((cell == 0) | (cell == self.cells - 1)) & ~void
        again = (tail | void | ~(height < hull.upper(x, piece))).nonzero()[0]
        u = rng.random(len(again))
        u = np.where(tail[again], (cell[again] + u) / self.cells, u)
        x[again], height[again], piece[again] = hull.candidates(u, rng)
        return x, height, piece
