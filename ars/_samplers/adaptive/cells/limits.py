"""The mass that cells cannot cover, and the error for each way in which a proof can fail.

Cells stop at +-FAR, and at the last floats around a pole. Beyond them the density is taken to go
on as the power law through two points before the stop. That mass must be negligible.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ars._base.arguments import Floats
from ars._base.errors import ARSError, EvaluationError, ImproperDensityError
from ars._base.rounding import COARSE, HUGE, PILE
from ars._interval.arithmetic import split
from ars._samplers.adaptive.cells.lines import BLURRED, Bounder, Cells

FAR, NEAR = 1e280, 1e-300
LOG_LOSS = math.log(2.0**-20)  # the share of the mass that floats may fail to hold or compute

# The least fall of log(mass per log(distance)), per log(distance), that is told from none.
_LEAST_FALL = 1e-5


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


def poles(cells: Cells, is_pole: np.ndarray) -> list[Stop]:
    """Return a stop on each side of each run of cells that floats cannot cut or bound."""
    lower, upper = cells["begin"][0], cells["end"][-1]
    edges = np.append(cells["begin"], upper)[np.flatnonzero(np.diff(is_pole, prepend=0, append=0))]
    stops = []
    for begin, end in edges.reshape(-1, 2).tolist():
        place = lower if begin == lower else upper if end == upper else begin + (end - begin) / 2
        place = 0.0 if begin <= 0 <= end else place
        reach = max(place - begin, end - place)
        rooms = (1, place - lower), (-1, upper - place)
        stops += [Stop(place, side, reach, room) for side, room in rooms if room > 0]
    return stops


def check_proper(bounder: Bounder, stop: Stop) -> None:
    """Refuse a density whose mass per log(distance) certainly does not fall towards the stop."""
    x, logs = stop.probes(16, 2.0**16, 2.0**40 if math.isinf(stop.place) else 2.0**24)
    value = bounder.at(x).value
    low, high = value.low[:, 0], value.high[:, 0]
    falls = (high[1:] + logs[1:] - low[:-1] - logs[:-1]) / np.abs(np.diff(logs))
    # The nearest point's distance from a pole is rough. It only rules out a narrow peak.
    is_level = falls[1] < _LEAST_FALL and (math.isinf(stop.place) or falls[0] < 0.1)
    if low[1] > FAR or (low[1] > -FAR and is_level):
        raise _improper(stop, x, low)


def log_mass_beyond(bounder: Bounder, stop: Stop, cells: Cells) -> float:
    """Return the log of the mass left out at a stop, with a factor of two to spare."""
    x, logs = stop.probes(4, 2.0**24 if math.isinf(stop.place) else 256)
    line = cells["upper"][np.searchsorted(cells["end"][:-1], x)]
    values = np.fmin(
        bounder.at(x).value.high[:, 0], line["value"] + line["slope"] * (x - line["anchor"])
    )
    near, back = values + logs
    if near == -math.inf:
        return -math.inf
    fall = np.fmax((back - near) / np.ptp(logs), _LEAST_FALL) if back < math.inf else _LEAST_FALL
    return float(near - fall * abs(logs[0] - math.log(stop.reach)) - np.log(fall / 2))


def _improper(stop: Stop, x: Floats, values: Floats) -> ImproperDensityError:
    side = "left" if stop.side < 0 else "right"
    if math.isinf(stop.place):
        fault = f"does not fall off faster than 1/|x| to the {side}, as far as x={x[0]:.3g}"
        remedy = "a finite end there"
    else:
        fault = f"rises towards x={stop.place:.12g} as fast as 1/distance or faster"
        remedy = "an end short of that point"
    error = ImproperDensityError(
        f"the density {fault}, so its integral is infinite. Check the formula's signs and"
        f" parameters, or give domain {remedy}.",
        points=x.tolist(),
        values=values,
    )
    error.side = side
    return error


def beyond_floats(stop: Stop, log_share: float) -> ARSError:
    share = f"about {math.exp(log_share) / 2:.1g}" if log_share < -1 else "much"
    if math.isinf(stop.place):
        where, remedy = f"beyond x={stop.side * FAR:g}, where floats overflow", "log(abs(x))"
    elif stop.place == 0:
        where, remedy = f"within {stop.reach:.1g} of x=0, where floats underflow", "log(abs(x))"
    else:
        where = f"within {stop.reach:.1g} of x={stop.place:.12g}, too close for floats to tell"
        remedy = "the log of the distance from that point"
    remedies = f"Write the density of {remedy} and sample that, or cut the part off with domain."
    if 0 < abs(stop.place) < math.inf and log_share < math.log(PILE):
        remedies = (
            "If that is an end of domain, try method='unconstrained', which rounds so little to the"
            f" last float. Or write the density of {remedy} and sample that."
        )
    return EvaluationError(
        f"{share} of the mass lies {where}. {remedies}",
        points=[stop.place],
        values=[math.nan],
    )


def check_edges(bounder: Bounder, cells: Cells, log_typical: float) -> None:
    """Refuse a formula that becomes undefined where its density has not fallen to nothing."""
    edges = cells[cells["void"][:, 0] != cells["void"][:, 1]]
    edges = edges[edges["upper"]["value"] > log_typical + LOG_LOSS]
    for edge in edges[np.argsort(-edges["upper"]["log_mass"])[:8]]:
        x, rises = np.array([edge["begin"], edge["end"]]), int(edge["void"][0])
        while np.nextafter(x[0], np.inf) < x[1]:
            x = np.append(split(x[:1], x[1:], 64)[0], x[1])
            void = np.ravel(bounder.plain.over(x, x, order=0).is_undefined)
            x = x[np.argmax(void != rises) - 1 :][:2]
        # Rounding leaves a few floats in doubt at the very edge.
        inner = x[rises] + (2 * rises - 1) * np.maximum(np.abs(np.spacing(x[:1])) * 4, NEAR)
        value = bounder.at(inner).value.high.item()
        if value > log_typical + LOG_LOSS:
            place = 0.0 if abs(x[0]) < NEAR else x[rises]
            raise EvaluationError(
                f"the formula is undefined just {'below' if rises else 'above'} x={place:.12g},"
                " where its density is not negligible. If the support ends there, pass domain,"
                " or write '... if condition else -inf'.",
                points=[x[1 - rises].item(), inner.item()],
                values=[math.nan, value],
            )


def no_mass() -> ARSError:
    return EvaluationError(
        "the formula is -inf, undefined or below -1e280 throughout the domain. Check domain, and"
        " look for a NaN among the parameters."
    )


def unresolved(cell: Cells) -> ARSError:
    """Return the error for mass in a cell that no cut would improve."""
    x, value, noise = float(cell["upper"]["anchor"]), cell["upper"]["value"], cell["noise"]
    if COARSE < abs(value) < HUGE or cell["lower"]["value"] > COARSE:
        size = value if value < HUGE else cell["lower"]["value"]
        fault = f"the formula reaches {size:.3g}, too large for floats to resolve"
        remedy = "Check that it is the log of the density, and leave out large constants."
    elif not noise > BLURRED:
        fault = "the density changes too much from one float to the next"
        remedy = "Shift the variable, so that the mass lies near zero."
    elif noise < math.inf:
        fault = f"rounding may change the formula's value by {noise:.2g}"
        remedy = "Leave out large constants, and rewrite large terms that cancel."
    else:
        fault = "the formula is infinite, or overflows or underflows"
        remedy = "Rewrite it on the log scale, or cut that part off with domain."
    return EvaluationError(
        f"near x={x:.12g}, where the mass is not negligible, {fault}. {remedy}",
        points=[x],
        values=[value],
    )


def not_closed(bounder: Bounder, cells: Cells, stops: list[Stop]) -> ARSError:
    """Return the error for ``cells`` whose bounds are still wide when the work is spent."""
    for stop in stops:
        # Rounding can hide a flat tail from the test at FAR, so look as far as values are sharp.
        x = stop.side * 10.0 ** np.arange(1, 30)
        found = bounder.at(x).value
        sharp = np.flatnonzero(found.high - found.low < 1)[-4:]
        masses = found.low[sharp, 0] + np.log(np.abs(x[sharp]))
        if len(sharp) == 4 and sharp[0] > 4 and np.all(np.diff(masses) > 1):
            return _improper(stop, x[sharp[::-1]], found.low[sharp[::-1], 0])
    x = np.array([cells["begin"][0], cells["end"][-1]])
    first, last = np.where(np.abs(x) < FAR, x, x * np.inf)
    return ARSError(
        f"interval arithmetic cannot bound the formula closely between x={first:.6g} and"
        f" {last:.6g}: its terms cancel"
        " there, it oscillates too fast, or no bound is known for one of its functions. Pass a"
        " domain that leaves that part out if it holds no mass, or rewrite the formula so that x"
        " appears fewer times.",
        points=x.tolist(),
        values=bounder.at(x).value.high[:, 0],
    )
