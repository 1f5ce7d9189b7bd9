"""What is known of one cell: its ends, and a line above and below the log-density."""

from __future__ import annotations

from typing import Any

import numpy as np

from ars._base.arguments import Floats

# Where rounding leaves the log-density less certain than this, floats do not compute it.
BLURRED = 2.0**-6

# A line has `value` at the place `anchor`. One that is infinite has no slope.
LINE = np.dtype([("anchor", float), ("value", float), ("slope", float), ("log_mass", float)])
CELL = np.dtype(
    [
        ("begin", float),
        ("end", float),
        ("upper", LINE),
        ("lower", LINE),
        ("noise", float),  # how uncertain rounding leaves the value at the better end
        ("void", bool, 2),  # whether the target is undefined at each end
    ],
    align=True,  # or NumPy would copy a field before each operation on it
)
Cells = Any  # an array of CELL
Lines = Any  # an array of LINE
Mask = Any  # an array of booleans
Indices = Any  # an array of integers


def heights(lines: Lines, x: Floats) -> Floats:
    """Return the height of each line at its own ``x``."""
    return lines["value"] + lines["slope"] * (x - lines["anchor"])  # type: ignore[no-any-return]


def cells_at(cells: Cells, x: Floats) -> Cells:
    """Return the cell in which each ``x`` lies, or else the nearest."""
    return cells[np.searchsorted(cells["end"][:-1], x, side="right")]


def log_sum(logs: Floats) -> float:
    """Return the log of the sum of ``exp(logs)``."""
    top = logs.max(initial=-np.inf)
    return float(top + np.log(np.exp(logs - top).sum()) if np.isfinite(top) else top)
