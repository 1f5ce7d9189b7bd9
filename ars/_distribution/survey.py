"""What a sampler has learnt of its target, from which the table starts.

No quadrature would meet a narrow mode by chance, so the table must be told where the parts of the
density are. Each kind of method knows that in its own way.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ars._base.arguments import Floats
from ars._distribution.panels import Samples
from ars._interval.arithmetic import split
from ars._samplers.adaptive.cells import CheckedCover, ProvedCover
from ars._samplers.adaptive.cells.piecewise.grids import turns
from ars._samplers.adaptive.sampler import AdaptiveRejectionSampler

_DEPTH = 255.0  # A mass this far below the whole, on the log scale, is 1e-11 of 1e-100.
_LOOSE = 2.0  # the log of envelope mass over squeeze mass, in a cell that could hide a mode
_MOST_WORK, _MOST_CELLS = 1e7, 5000
_CELLS_IN_A_PANEL = 128
_STEEP_RISE = 0.01  # of the log-density, from one float to the next


class Survey(NamedTuple):
    edges: Floats  # for the first panels: in order, and on every part of the density
    seen: Samples = Samples(np.empty(0), np.empty(0))  # the table must agree with these
    log_noise: float = -math.inf  # of the density itself, wherever it is evaluated
    poles: tuple[float, ...] = ()


def survey_of(sampler: AdaptiveRejectionSampler) -> Survey:
    cover = sampler._stream.cover
    if isinstance(cover, ProvedCover):
        return Survey(_edges_of_tight_cells(cover))
    if isinstance(cover, CheckedCover):
        return _from_scan(cover)
    return Survey(np.asarray(sampler.envelope.points, dtype=float))


def _from_scan(cover: CheckedCover) -> Survey:
    """Take a few of the scan's thousands of points as edges, and the rest as checks."""
    is_known = ~np.isnan(cover.values)
    x, values = cover.x[is_known], cover.values[is_known]
    with_mass = np.flatnonzero(values > -np.inf)
    chosen = np.concatenate([with_mass[::_CELLS_IN_A_PANEL], with_mass[-1:], turns(values)])
    poles = () if cover.integer else _poles(cover.x, cover.values)
    return Survey(x[np.unique(chosen)], Samples(x, values), cover.reading.floor, poles)


def _poles(x: Floats, values: Floats) -> tuple[float, ...]:
    """Return the points with no value, towards which the density rises up to the last float."""
    poles = []
    for points, logs in (x, values), (x[::-1], values[::-1]):
        before, last, after = logs[:-2], logs[1:-1], logs[2:]
        rises = (before > -np.inf) & (last > before + _STEEP_RISE) & ~(after > -np.inf)
        is_next_float = np.nextafter(points[1:-1], points[2:]) == points[2:]
        poles += points[2:][rises & is_next_float].tolist()
    return tuple(poles)


@np.errstate(all="ignore")
def _edges_of_tight_cells(cover: ProvedCover) -> Floats:
    """Return the edges of cells that are cut until each is tightly bounded or negligible.

    The sampler's cells are fine only where draws are likely, and a mode of mass 1e-60 lies inside
    one of them.
    """
    cells, bounder = cover.cells, cover.bounder
    floor = np.logaddexp.reduce(cells["lower"]["log_mass"]) - _DEPTH
    limit, edges = bounder.work + _MOST_WORK, []
    while True:
        cells = cells[cells["upper"]["log_mass"] > floor]
        edges += [cells["begin"], cells["end"]]
        cells = cells[cells["upper"]["log_mass"] - cells["lower"]["log_mass"] > _LOOSE]
        cells = cells[np.nextafter(cells["begin"], np.inf) < cells["end"]]
        if not 0 < len(cells) < _MOST_CELLS or bounder.work > limit:
            return np.unique(np.concatenate(edges))
        parts = np.full(len(cells), 4)
        cells = bounder.cells(*split(cells["begin"], cells["end"], parts), floor)
