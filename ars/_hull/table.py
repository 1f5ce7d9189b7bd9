"""Candidates in bulk from a table of cells, after the method of Ahrens.

The middle of the range is cut into cells. Nearly every cell holds a rectangle under the squeeze,
all of the same area, and every cell has a cap that reaches from there to above the envelope. With
the envelope's own two tails, these cover the envelope. One uniform variate picks a point of that
cover. If it falls among the rectangles, its whole part names the cell and the rest is the place,
so a draw takes one multiplication and one addition. Otherwise it is a miss, and is replaced by a
point uniform in the caps and tails, which is tested as usual.
"""

from __future__ import annotations

import numpy as np

from ars._arguments import Floats
from ars._hull.envelope import ArrayHull, Indices

_NARROWEST = 1e-300  # the reciprocal of a narrower width could overflow
_CHUNK = 1 << 14  # draws handled at a time, so that the scratch arrays stay in the cache


def _cut(hull: ArrayHull, cells: int) -> Floats | None:
    """Return edges such that most cells fit a rectangle of ``1 / cells`` of the envelope's mass.

    Any edges give exact draws; good ones give few misses. The result is None where cells would
    be only a few floats wide, so that rounding would change their areas.
    """
    grid, piece = hull.locate(np.arange(1, cells) / cells)
    widths = grid[1:] - grid[:-1]
    if not (widths > 64 * np.spacing(np.abs(grid[1:])) + _NARROWEST).all():
        return None
    density = np.exp(hull.lower(grid, piece) - hull.peak)
    low, high = np.minimum(density[:-1], density[1:]), np.maximum(density[:-1], density[1:])
    # The room under the squeeze, in rectangles, less a margin for the interpolation's error.
    room = widths * low * np.sqrt(np.fmax(low / high, 0.0)) * (0.9999 * cells / hull.total)
    rectangles = np.concatenate([[0.0], room.cumsum()])
    inner = np.interp(np.arange(1, int(rectangles[-1]) + 1), rectangles, grid)
    return np.concatenate([grid[:1], inner, grid[-1:]])


class Table:
    """The cells of one frozen hull, between its quantiles ``1 / cells`` and ``1 - 1 / cells``."""

    def __init__(self, hull: ArrayHull, cells: int, edges: Floats) -> None:
        self.hull, self.cells = hull, cells
        area = hull.total / cells  # of each rectangle, and of each tail
        self.starts, self.widths = edges[:-1], edges[1:] - edges[:-1]

        # A concave function is lowest at one end of a cell. The envelope is highest at one end
        # too, or where a piece peaks inside the cell.
        piece = hull.piece_of(edges)
        low, high = hull.lower(edges, piece), hull.upper(edges, piece)
        roofs = np.full(len(edges) + 1, -np.inf)
        roofs[1:-1] = np.maximum(high[:-1], high[1:])
        crests = np.where(hull.slopes > 0, hull.edges[1:], np.nextafter(hull.edges[:-1], np.inf))
        np.maximum.at(roofs, edges.searchsorted(crests), hull.heights)

        heights = area / self.widths
        fits = heights <= np.exp(np.minimum(low[:-1], low[1:]) - hull.peak)
        self.floors = np.where(fits, heights, 0.0)
        self.spans = np.maximum(np.exp(roofs[1:-1] - hull.peak) - self.floors, 0.0)
        self.caps = np.concatenate([self.spans * self.widths, [area, area]]).cumsum()

        self.stretches = self.widths[fits]
        self.offsets = self.starts[fits] - self.stretches * np.arange(len(self.stretches))
        self.cover = len(self.stretches) + self.caps[-1] / area  # in rectangles

    @classmethod
    def build(cls, hull: ArrayHull, cells: int) -> Table | None:
        """Return a table of about ``cells`` cells, or None if the hull does not lend itself."""
        edges = _cut(hull, cells)
        table = None if edges is None else cls(hull, cells, edges)
        return table if table is not None and len(table.stretches) else None

    def fill(self, out: Floats, rng: np.random.Generator) -> Indices:
        """Fill ``out`` with draws from the rectangles, and return the places of the misses."""
        size = min(len(out), _CHUNK)
        scratch, cells = np.empty(size), np.empty(size, np.intp)
        missed = []
        for begin in range(0, len(out), size):
            chunk = out[begin : begin + size]
            looked_up, cell = scratch[: len(chunk)], cells[: len(chunk)]
            rng.random(out=chunk)
            chunk *= self.cover
            cell[:] = chunk
            missed.append((chunk >= len(self.stretches)).nonzero()[0] + begin)
            chunk *= self.stretches.take(cell, out=looked_up, mode="clip")
            chunk += self.offsets.take(cell, out=looked_up, mode="clip")
        return np.concatenate(missed)

    def candidates(self, n: int, rng: np.random.Generator) -> tuple[Floats, Floats, Indices]:
        """Return the candidates that replace ``n`` misses: places, heights and pieces."""
        hull = self.hull
        pick, across, up = rng.random((3, n))
        part = self.caps.searchsorted(pick * self.caps[-1])
        tail = part - len(self.starts)  # 0 for the left tail, 1 for the right, negative for a cap
        cell = np.minimum(part, len(self.starts) - 1)
        x = self.starts[cell] + across * self.widths[cell]
        height = hull.peak + np.log(self.floors[cell] + up * self.spans[cell])
        piece = hull.piece_of(x)

        # A point above the envelope is no candidate, so a new one from the whole envelope takes
        # its place. A tail is the same kind of draw, from its share of the quantiles.
        again = ((tail >= 0) | ~(height < hull.upper(x, piece))).nonzero()[0]
        u, tail = rng.random(len(again)), tail[again]
        u = np.where(tail >= 0, np.abs(tail - u / self.cells), u)
        x[again], height[again], piece[again] = hull.candidates(u, rng)
        return x, height, piece
