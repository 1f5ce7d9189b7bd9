"""The cover of ``method="interval"``: a formula's lines, proved by interval arithmetic."""

from __future__ import annotations

import copy
import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ars._base.arguments import Floats
from ars._base.rounding import COARSE
from ars._formula.formula import program_of
from ars._interval.arithmetic import split
from ars._samplers.adaptive.cells import limits, refusals
from ars._samplers.adaptive.cells.cell import BLURRED, Cells, heights, log_sum
from ars._samplers.adaptive.cells.cover import Cover
from ars._samplers.adaptive.cells.limits import FAR, LOG_LOSS, NEAR
from ars._samplers.adaptive.cells.proved_lines import Bounder

# The slack to aim at; and to go on to where cells are cheap.
SLACK, FINE_SLACK = 0.005, 0.0003
LEAST_RATIO = 0.01  # of squeeze to envelope, to put up with; it costs time, not exactness

# Work is counted in nodes bounded, for each cell and observation. This much takes a second or two;
# a long sum gets enough for so many cells instead.
_WORK, _LEAST_CELLS = 6e6, 3000
_MOST_STOPS = 200
_CHEAP = 500  # work for one cell
_ROUND = 20_000  # the work that a round may spend on cutting finer than in halves


class ProvedCover(Cover):
    """A proved envelope and squeeze for a formula between ``lower`` and ``upper``.

    Raises ARSError if the density is improper, if floats cannot hold or compute it, or if its
    bounds will not close.
    """

    @np.errstate(all="ignore")
    def __init__(self, formula: Any, args: Sequence[Any], lower: float, upper: float) -> None:
        self.formula, self.tails = formula, limits.tails(lower, upper)
        self.parameters = copy.deepcopy(program_of(formula, len(args)).by_name(args))
        first = lower if math.isfinite(lower) else -FAR
        last = upper if math.isfinite(upper) else FAR
        if not first < last:
            raise refusals.beyond_floats(self.tails[0], 0)
        for stop in self.tails:
            refusals.check_proper(self._bounds_at, stop)
        edges = np.unique(np.clip([first, -1, -NEAR, 0, NEAR, 1, last], first, last)) + 0.0
        self.cells = self._bounded(edges[:-1], edges[1:], math.inf)
        is_done = self._cut(SLACK, self._work_limit(1), for_draws=True)
        if is_done and self.bounder.cost < _CHEAP:
            coarse = self.cells
            if not self._cut(FINE_SLACK, self._work_limit(0.05), for_draws=True):
                self.cells = coarse  # halfway, a part may have looser bounds than its whole
        self._check()

    @functools.cached_property
    def bounder(self) -> Bounder:
        return Bounder(program_of(self.formula, len(self.parameters)).tree, self.parameters)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the bounder, which a copy makes anew if it needs one."""
        return {name: value for name, value in vars(self).items() if name != "bounder"}

    @property
    def work(self) -> float:
        return self.bounder.work

    def _work_limit(self, rations: float) -> float:
        return self.work + rations * max(_WORK, _LEAST_CELLS * self.bounder.cost)

    def _most_parts(self, chosen: Any) -> Any:
        least = 2 if len(chosen) > 4 else 4
        return np.clip(_ROUND / self.bounder.cost / len(chosen), least, 32)

    def _split(self, parts: Any, log_allowed: float) -> None:
        is_cut = parts > 1
        old = self.cells[is_cut]
        new = self._bounded(*split(old["begin"], old["end"], parts[is_cut]), log_allowed - 20)
        self.bounder.work += len(self.cells)
        cells = np.concatenate([self.cells[~is_cut], new])
        self.cells = cells[np.argsort(cells["begin"], kind="stable")]

    def _bounded(self, begin: Floats, end: Floats, log_floor: float) -> Cells:
        """Return new cells. Lines that cross prove that a function was not as its bounds say."""
        cells = self.bounder.cells(begin, end, log_floor)
        for x in begin, end:
            upper, lower = heights(cells["upper"], x), heights(cells["lower"], x)
            sizes = np.abs(cells["upper"]["value"]) + np.abs(cells["lower"]["value"])
            rounding = 2.0**-44 * np.nan_to_num(sizes + np.abs(upper) + np.abs(lower), posinf=0)
            is_crossed = lower > upper + rounding
            if is_crossed.any():
                at = np.argmax(is_crossed)
                raise refusals.crossed(float(x[at]), float(lower[at]), float(upper[at]))
        return cells

    def _bounds_at(self, x: Floats) -> tuple[Floats, Floats]:
        value = self.bounder.at(x).value
        return value.low[:, 0], value.high[:, 0]

    def _log_risks(self) -> Floats:
        """Return the log of the share of each cell's gap in which floats may misjudge the target.

        That is all of it where rounding blurs the values. Elsewhere it is a few floats' worth,
        unless the lines leave no room for a spike between two floats.
        """
        cells = self.cells
        step = np.spacing(np.maximum(np.abs(cells["begin"]), np.abs(cells["end"])))
        shares = np.minimum(4 * step / (cells["end"] - cells["begin"]), 1)
        shares[cells["upper"]["log_mass"] < cells["lower"]["log_mass"] + BLURRED] = 0
        return np.where(cells["noise"] > BLURRED, 0, np.log(shares))

    def _stops(self) -> list[limits.Stop]:
        return self.tails + limits.poles(self.cells, self._is_unbounded())

    def _log_masses_beyond(self) -> Floats:
        stops = self._stops()
        return np.array([limits.log_mass_beyond(self._bounds_at, s, self.cells) for s in stops])

    def _check(self) -> None:
        """Raise unless the cells hold all but a negligible mass, closely enough to draw from."""
        cells, stops = self.cells, self._stops()
        if len(stops) > _MOST_STOPS:
            raise refusals.not_closed(self._bounds_at, cells[self._is_unbounded()], [], cells)
        for stop in stops[len(self.tails) :]:
            refusals.check_proper(self._bounds_at, stop)

        upper, lower = self._log_masses()
        if upper < -FAR:
            raise refusals.no_mass()
        if lower > COARSE or upper < -COARSE:
            side = "lower" if lower > 0 else "upper"
            raise refusals.unresolved(cells[np.argmax(cells[side]["log_mass"])], cells)
        if not lower - upper > math.log(LEAST_RATIO):
            raise self._why_loose(upper, lower)

        refusals.check_losses(stops, self._log_masses_beyond() - lower, cells)
        risks = self._log_gaps() + self._log_risks()
        if log_sum(risks) > lower + LOG_LOSS:
            raise refusals.unresolved(cells[np.argmax(risks)], cells)
        self._check_edges()

    def _why_loose(self, upper: float, lower: float) -> Exception:
        """Return the error for an envelope and a squeeze with these log masses, far apart."""
        cells, gaps = self.cells, self._log_gaps()
        worst = np.argmax(gaps)
        if self._is_stuck()[worst]:
            return refusals.unresolved(cells[worst], cells)
        heaviest = np.argmax(cells["lower"]["log_mass"])
        side = slice(heaviest, None) if worst >= heaviest else slice(heaviest)
        is_open = gaps >= (math.inf if upper == math.inf else min(lower - 3, gaps[worst]))
        return refusals.not_closed(self._bounds_at, cells[side][is_open[side]], self.tails, cells)

    def _check_edges(self) -> None:
        """Refuse a formula that becomes undefined where its density has not fallen to nothing."""
        cells = self.cells
        typical = cells["lower"]["value"][np.argmax(cells["lower"]["log_mass"])]
        edges = cells[cells["void"][:, 0] != cells["void"][:, 1]]
        edges = edges[edges["upper"]["value"] > typical + LOG_LOSS]
        for edge in edges[np.argsort(-edges["upper"]["log_mass"])[:8]]:
            outer, last = self._last_floats(edge)
            # Rounding leaves a few floats uncertain at the very edge.
            inner = last + math.copysign(max(4 * math.ulp(last), NEAR), last - outer)
            value = self._bounds_at(np.array([inner]))[1].item()
            if value > typical + LOG_LOSS:
                raise refusals.undefined(
                    "the formula is undefined", outer, inner, value, place=last
                )

    def _last_floats(self, edge: Cells) -> tuple[float, float]:
        """Return two neighbours in a cell: the formula is undefined at the first of them only."""
        x, begins_void = np.array([edge["begin"], edge["end"]]), edge["void"][0]
        while np.nextafter(x[0], np.inf) < x[1]:
            x = np.append(split(x[:1], x[1:], 64)[0], x[1])
            void = np.ravel(self.bounder.plain.over(x, x, order=0).is_undefined)
            change = np.argmax(void != begins_void)
            x = x[change - 1 : change + 1]
        left, right = x.tolist()
        return (left, right) if begins_void else (right, left)
