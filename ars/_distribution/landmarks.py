"""Points on every part of a formula's density that a small probability could depend on.

The interval method's cells are fine only where draws are likely. A narrow mode of mass 1e-60 lies
inside one of them, and no quadrature would meet it by chance.
"""

from __future__ import annotations

import numpy as np

from ars._base.arguments import Floats
from ars._interval.arithmetic import split
from ars._samplers.adaptive.cells import ProvedCover

_DEPTH = 255.0  # A mass this far below the whole, on the log scale, is 1e-11 of 1e-100.
_LOOSE = 2.0  # the log of envelope mass over squeeze mass, in a cell that could hide a mode
_WORK, _MOST_CELLS = 1e7, 5000


@np.errstate(all="ignore")
def landmarks(cover: ProvedCover) -> Floats:
    """Return the edges of cells that are cut until each is tightly bounded or negligible."""
    cells, bounder = cover.cells, cover.bounder
    floor = np.logaddexp.reduce(cells["lower"]["log_mass"]) - _DEPTH
    limit, edges = bounder.work + _WORK, []
    while True:
        cells = cells[cells["upper"]["log_mass"] > floor]
        edges += [cells["begin"], cells["end"]]
        cells = cells[cells["upper"]["log_mass"] - cells["lower"]["log_mass"] > _LOOSE]
        cells = cells[np.nextafter(cells["begin"], np.inf) < cells["end"]]
        if not 0 < len(cells) < _MOST_CELLS or bounder.work > limit:
            return np.unique(np.concatenate(edges))
        parts = np.full(len(cells), 4)
        cells = bounder.cells(*split(cells["begin"], cells["end"], parts), floor)
