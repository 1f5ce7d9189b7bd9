"""Cells that cover the domain, cut until the envelope is close to the squeeze."""

from __future__ import annotations

import abc
import copy
import math
from typing import Any, Self

import numpy as np

from ars._base.arguments import Floats
from ars._base.rounding import COARSE
from ars._samplers.adaptive.cells.cell import BLURRED, Cells, Mask, log_sum
from ars._samplers.adaptive.cells.limits import LOG_LOSS, NEAR
from ars._targets.target import Target

_MOST_CELLS = 2_000_000
_LOG_NOTHING = 20.0  # gaps this far below what is allowed add up to nothing, even in so many cells


class Cover(abc.ABC):
    """An envelope and a squeeze, as two lines on each cell. A subclass supplies the lines.

    A cell's *gap* is the mass between its lines, and the *slack* is the sum of the gaps over the
    whole mass. A finished cover never changes: further work is done on a copy.
    """

    cells: Cells  # in order, each beginning where the last ends
    integer = False  # if so, a cell holds the whole numbers from its beginning to before its end

    @property
    @abc.abstractmethod
    def work(self) -> float:
        """The work done so far, in the subclass's own units."""

    @abc.abstractmethod
    def _work_limit(self, rations: float) -> float:
        """Return the `work` at which to give up, for a task that may take so many rations."""

    @abc.abstractmethod
    def _split(self, parts: Any, log_allowed: float) -> None:
        """Cut each cell into its number of ``parts``. All gaps may add up to ``log_allowed``."""

    @abc.abstractmethod
    def _most_parts(self, chosen: Any) -> Any:
        """Return into how many parts one round may cut the cells with these indices."""

    @abc.abstractmethod
    def _log_risks(self) -> Floats:
        """Return the log of the share of each gap in which the draws may be wrong."""

    @abc.abstractmethod
    def _log_masses_beyond(self) -> Floats:
        """Return the log of the mass that is left out at each tail and pole."""

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def pieces(self, side: str = "upper", least_share: float = 0.0) -> Floats:
        """Return the ends, anchor, value and slope of each "upper" or "lower" line, in rows.

        Lines with less than ``least_share`` of the squeeze's mass are left out.
        """
        cells, line = self.cells, self.cells[side]
        is_kept = np.isfinite(cells["upper"]["value"]) & (line["value"] > -np.inf)
        if least_share:
            is_kept &= line["log_mass"] > self._log_masses()[1] + math.log(least_share)
        columns = cells["begin"], cells["end"], line["anchor"], line["value"], line["slope"]
        return np.column_stack(columns)[is_kept]  # type: ignore[no-any-return]

    def _copy_for_bracket(self, target: Target | None) -> Self:
        """Return a copy that may be cut further."""
        return copy.copy(self)

    @np.errstate(all="ignore")
    def bracket(self, tol: float, target: Target | None = None) -> tuple[float, float]:
        """Return bounds on the log of the integral that are at most ``tol`` apart."""
        finer = self._copy_for_bracket(target)
        limit = finer._work_limit(5)
        slack, width, is_done = math.inf, math.inf, True
        while True:
            high, low = finer._log_masses()
            beyond = log_sum(finer._log_masses_beyond())
            rounding = 2.0**-44 + 2.0**-51 * abs(high)  # of the masses and their sum
            low, high = low - rounding, float(np.logaddexp(high, beyond)) + rounding
            width = min(width, high - low)
            if width <= tol:
                return low, high
            # What no cut removes shows early, so approach tol in steps and give up in time.
            lasting = np.logaddexp(finer._log_lasting_gap(), beyond)
            least_width = 2 * rounding + float(np.exp(lasting - low))
            if not least_width <= 0.95 * tol or not is_done or slack < tol / 100:
                break
            needed = min(0.95 * (tol - least_width), slack / 2)
            slack = max(needed, min(width, slack) / 1000)
            is_done = finer._cut(slack, limit, for_draws=False)
        reason = ", as floats are too coarse" if is_done else " in reasonable time"
        within_reach = 10.0 ** np.ceil(np.log10(4 * least_width if is_done else width))
        raise ValueError(
            f"the log of the integral cannot be bounded to within {tol:g} here{reason}. Pass a"
            f" larger tol, such as {within_reach:g}."
        )

    def _log_lasting_gap(self) -> float:
        """Return the log of the part of the gaps that rounding keeps, however they are cut."""
        gaps = self._log_gaps()
        blur = self.cells["lower"]["log_mass"] + np.log(self.cells["noise"])
        return log_sum(np.where(self._is_stuck(), gaps, np.fmin(gaps, blur)))

    def _is_least(self) -> Mask:
        """Whether each cell has no point inside, or none of normal size."""
        begin, end = self.cells["begin"], self.cells["end"]
        if self.integer:
            return end - begin <= 1
        is_least = (begin >= -NEAR) & (end <= NEAR)
        narrow = np.flatnonzero(end - begin <= 2.0**-51 * np.abs(begin))  # as nextafter is slow
        is_least[narrow] |= np.nextafter(begin[narrow], np.inf) >= end[narrow]
        return is_least

    def _is_unbounded(self) -> Mask:
        """Whether each cell has no envelope and cannot be cut. It is left out, as a pole."""
        is_infinite = self.cells["upper"]["value"] == np.inf
        return is_infinite & self._is_least() if is_infinite.any() else is_infinite

    def _is_stuck(self) -> Mask:
        """Whether to cut each cell would be in vain."""
        cells = self.cells
        distance = cells["upper"]["log_mass"] - cells["lower"]["log_mass"]
        return self._is_least() | (distance < 3 * np.minimum(cells["noise"], BLURRED))

    def _log_masses(self) -> tuple[float, float]:
        """Return the log masses of the envelope and of the squeeze."""
        is_kept = ~self._is_unbounded()
        upper, lower = (self.cells[side]["log_mass"][is_kept] for side in ("upper", "lower"))
        return log_sum(upper), log_sum(lower)

    def _log_whole(self) -> float:
        """Return the log of the mass against which gaps are measured."""
        return log_sum(self.cells["lower"]["log_mass"])

    def _log_gaps(self) -> Floats:
        upper, lower = self.cells["upper"]["log_mass"], self.cells["lower"]["log_mass"]
        gaps = upper + np.log(-np.expm1(np.fmin(lower - upper, -1e-300)))
        return np.where(self._is_unbounded(), -np.inf, gaps)

    def _cut(self, slack: float, limit: float, *, for_draws: bool) -> bool:
        """Cut cells until the slack is reached, or return False once the work reaches ``limit``."""
        while self.work < limit and len(self.cells) < _MOST_CELLS:
            log_allowed = self._log_whole() + math.log(slack)
            parts = self._parts(slack, log_allowed, for_draws)
            if parts.max() == 1:
                return True
            self._split(parts, log_allowed)
        return False

    def _parts(self, slack: float, log_allowed: float, for_draws: bool) -> Any:
        """Return into how many parts to cut each cell in this round: 1 to leave it."""
        gaps = self._log_gaps()
        if for_draws:  # a risky gap counts so much more that it must become negligible
            gaps += np.maximum(self._log_risks() + math.log(2 * slack) - LOG_LOSS, 0)
        gaps[self._is_stuck()] = -np.inf
        parts, total = np.ones(len(gaps), int), log_sum(gaps)
        # Masses too large to resolve end the work, unless a pole is yet to be found.
        is_too_large = COARSE < log_allowed < total < math.inf
        if is_too_large or total <= max(log_allowed, -2 * COARSE):
            return parts
        # Cut the worst, leaving those that together take up a third of what is allowed.
        order = np.flatnonzero(gaps > log_allowed - _LOG_NOTHING)
        order = order[np.argsort(gaps[order])]
        sums = np.logaddexp.accumulate(gaps[order])
        chosen = order[sums > log_allowed - 1.1][-max(len(gaps) // 2, 8) :]
        if not len(chosen):  # rounding has swallowed the difference
            return parts
        # In k parts a smooth cell keeps 1/k**2 of its gap, and this spreads the cuts best.
        thirds = (gaps[chosen] - log_allowed) / 3
        best = np.exp(thirds + log_sum(thirds) / 2 + 0.35)
        parts[chosen] = np.ceil(np.fmin(best, self._most_parts(chosen))).clip(2)
        return parts
