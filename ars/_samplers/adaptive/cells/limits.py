"""The mass that cells cannot cover.

Cells stop at +-FAR at the latest, and at the last floats around a pole. Beyond them the density is
taken to go on as the power law through two points before the stop. That mass must be negligible.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from ars._base.arguments import Floats
from ars._base.rounding import OUT_OF_REACH
from ars._samplers.adaptive.cells.cell import Cells, Mask, cells_at, heights

FAR, NEAR = 1e280, 1e-300
LOG_LOSS = math.log(OUT_OF_REACH)  # the share of the mass that floats may fail to hold or compute

# The least fall of log(mass per log(distance)), per log(distance), that is told from none.
LEAST_FALL = 1e-5

# Gives a lower and an upper bound on the log-density at each point.
BoundsAt: TypeAlias = Callable[[Floats], tuple[Floats, Floats]]


class Stop(NamedTuple):
    """A place where the cells end while the density goes on."""

    place: float  # a pole, or an infinity
    side: int  # -1 if what is left out lies to the left of the cells, else 1
    reach: float  # how far the last cell is from the pole, or from zero
    room: float  # how far from the pole the domain extends

    def probes(self, *factors: float) -> tuple[Floats, Floats]:
        """Return points ever further back from the stop, and their log distances."""
        if math.isinf(self.place):
            distances = self.reach / np.array(factors) ** 4
            return self.side * distances, np.log(distances)
        scale = min(math.log(self.room / self.reach) / math.log(2 * max(factors)), 1)
        x = self.place - self.side * self.reach * np.array(factors) ** max(scale, 0.01)
        return x, np.log(np.abs(x - self.place))


def tails(lower: float, upper: float) -> list[Stop]:
    ends = (-1, lower), (1, upper)
    return [Stop(end, side, FAR, math.inf) for side, end in ends if math.isinf(end)]


def runs(mask: Mask) -> Mask:
    """Return a row for each run of true values: its first index, and the index after its last."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def poles(cells: Cells, is_pole: Mask) -> list[Stop]:
    """Return a stop on each side of each run of cells that floats cannot cut or bound."""
    lower, upper = cells["begin"][0], cells["end"][-1]
    stops = []
    for begin, end in np.append(cells["begin"], upper)[runs(is_pole)].tolist():
        if begin <= 0 <= end:
            place = 0.0
        elif begin == lower:
            place = lower
        elif end == upper:
            place = upper
        else:
            place = begin + (end - begin) / 2
        reach = max(place - begin, end - place)
        rooms = (1, place - lower), (-1, upper - place)
        stops += [Stop(place, side, reach, room) for side, room in rooms if room > 0]
    return stops


def log_mass_beyond(bounds_at: BoundsAt, stop: Stop, cells: Cells) -> float:
    """Return the log of the mass left out at a stop, with a factor of two to spare."""
    x, logs = stop.probes(4, 2.0**24 if math.isinf(stop.place) else 256)
    values = np.fmin(bounds_at(x)[1], heights(cells_at(cells, x)["upper"], x))
    return log_power_mass(values, logs, stop.reach)


def log_power_mass(values: Floats, log_distances: Floats, reach: float) -> float:
    """Return the log of twice the mass beyond ``reach`` of the power law through two points.

    The first point is the nearer one.
    """
    near, back = values + log_distances
    if near == -math.inf:
        return -math.inf
    fall = LEAST_FALL
    if back < math.inf:
        fall = np.fmax((back - near) / np.ptp(log_distances), LEAST_FALL)
    return float(near - fall * abs(log_distances[0] - math.log(reach)) - np.log(fall / 2))
