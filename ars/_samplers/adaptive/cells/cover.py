"""Cells that cover the domain, cut until the envelope is close to the squeeze."""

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
from ars._interval.concavity import is_concave
from ars._samplers.adaptive.cells import limits
from ars._samplers.adaptive.cells.limits import FAR, LOG_LOSS, NEAR
from ars._samplers.adaptive.cells.lines import BLURRED, Bounder

# The mass between the lines, over the squeeze's, to aim at; and to go on to where cells are cheap.
SLACK, FINE_SLACK = 0.005, 0.0003
LEAST_RATIO = 0.01  # of squeeze to envelope, to put up with; it costs time, not exactness

# Work is counted in nodes bounded, for each cell and observation. This much takes a second or two;
# a long sum gets enough for so many cells instead.
_WORK, _LEAST_CELLS, _MOST_CELLS = 6e6, 3000, 2_000_000
_MOST_STOPS = 200
_CHEAP = 500  # work for one cell
_ROUND = 20_000  # the work that a round may spend on cutting finer than in halves


def cover_of(
    formula: Any, args: Sequence[Any], lower: float, upper: float, only_if_needed: bool
) -> Cover | None:
    """Return a formula's cover; with ``only_if_needed``, None if it is proved log-concave."""
    if only_if_needed:
        program = program_of(formula, len(args))
        if is_concave(program.typed, program.by_name(args), lower, upper):
            return None
    return Cover(formula, args, lower, upper)


class Cover:
    """A proved envelope and squeeze for a formula between ``lower`` and ``upper``.

    Raises ARSError if the density is improper, if floats cannot hold or compute it, or if its
    bounds will not close.
    """

    def __init__(self, formula: Any, args: Sequence[Any], lower: float, upper: float) -> None:
        self.formula, self.tails = formula, limits.tails(lower, upper)
        self.values = copy.deepcopy(program_of(formula, len(args)).by_name(args))
        first, last = (
            end if math.isfinite(end) else math.copysign(FAR, end) for end in (lower, upper)
        )
        if not first < last:
            raise limits.beyond_floats(self.tails[0], 0)
        edges = np.unique(np.clip([first, -1, -NEAR, 0, NEAR, 1, last], first, last)) + 0.0
        with np.errstate(all="ignore"):
            for stop in self.tails:
                limits.check_proper(self.bounder, stop)
            self.cells = self.bounder.cells(edges[:-1], edges[1:], math.inf)
            is_done = self._cut(SLACK, self._work_limit(1), for_draws=True)
            if is_done and self.bounder.cost < _CHEAP:
                coarse = self.cells
                if not self._cut(FINE_SLACK, self._work_limit(0.05), for_draws=True):
                    self.cells = coarse  # halfway, a part may have looser bounds than its whole
            self._check()

    @functools.cached_property
    def bounder(self) -> Bounder:
        return Bounder(program_of(self.formula, len(self.values)).tree, self.values)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the bounder, which a copy makes anew if it needs one."""
        return {name: value for name, value in vars(self).items() if name != "bounder"}

    def pieces(self) -> Floats:
        """Return a row a piece: its ends, then anchor, value and slope of each line."""
        cells = self.cells[np.isfinite(self.cells["upper"]["value"])]
        lines = [
            cells[side][part]
            for side in ("upper", "lower")
            for part in ("anchor", "value", "slope")
        ]
        return np.column_stack([cells["begin"], cells["end"], *lines])

    def bracket(self, tol: float) -> tuple[float, float]:
        """Return bounds on the log of the integral, and leave the cover as it is."""
        finer, slack, width, is_done = copy.copy(self), math.inf, math.inf, True
        limit = finer._work_limit(5)
        with np.errstate(all="ignore"):
            while True:
                high, low = finer._log_masses()
                beyond, (gaps, is_stuck) = _log_sum(finer._log_masses_beyond()), finer._gaps()
                rounding = 2.0**-44 + 2.0**-51 * abs(high)  # of the masses and their sum
                low, high = low - rounding, float(np.logaddexp(high, beyond)) + rounding
                if (width := min(width, high - low)) <= tol:
                    return low, high
                # What no cut removes shows early, so approach tol in steps and give up in time.
                blur = finer.cells["lower"]["log_mass"] + np.log(finer.cells["noise"])
                kept = _log_sum(np.append(np.where(is_stuck, gaps, np.fmin(gaps, blur)), beyond))
                fixed = 2 * rounding + math.exp(kept - low)
                if fixed > 0.95 * tol or not is_done or slack < tol / 100:
                    break
                slack = max(min(0.95 * (tol - fixed), slack / 2), min(width, slack) / 1000)
                is_done = finer._cut(slack, limit, for_draws=False)
        raise ValueError(
            f"the log of the integral cannot be proved to within {tol:g} here"
            f"{', as floats are too coarse' if is_done else ' in reasonable time'}. Pass a larger"
            f" tol, such as {10 ** math.ceil(math.log10(4 * fixed if is_done else width)):g}."
        )

    def _is_pole(self) -> Any:
        """Whether each cell has no bound, and no float inside or none of normal size."""
        begin, end = self.cells["begin"], self.cells["end"]
        is_least = (np.nextafter(begin, np.inf) >= end) | (begin >= -NEAR) & (end <= NEAR)
        return is_least & (self.cells["upper"]["value"] == np.inf)

    def _log_masses(self) -> tuple[float, float]:
        cells = self.cells[~self._is_pole()]
        return _log_sum(cells["upper"]["log_mass"]), _log_sum(cells["lower"]["log_mass"])

    def _gaps(self) -> tuple[Floats, Any]:
        """Return the log of the mass between each cell's lines, and whether to cut is in vain."""
        cells = self.cells
        upper, lower = cells["upper"]["log_mass"], cells["lower"]["log_mass"]
        gaps = upper + np.log(-np.expm1(np.fmin(lower - upper, -1e-300)))
        is_stuck = np.nextafter(cells["begin"], np.inf) >= cells["end"]
        is_stuck |= upper - lower < 3 * np.minimum(cells["noise"], BLURRED)
        return np.where(self._is_pole(), -np.inf, gaps), is_stuck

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

    def _work_limit(self, rations: float) -> float:
        return self.bounder.work + rations * max(_WORK, _LEAST_CELLS * self.bounder.cost)

    def _cut(self, slack: float, limit: float, *, for_draws: bool) -> bool:
        """Cut cells until the mass between the lines is under ``slack`` times the squeeze's.

        Return False if the work reached ``limit`` first.
        """
        bounder = self.bounder
        while bounder.work < limit and len(self.cells) < _MOST_CELLS:
            cells, (gaps, is_stuck) = self.cells, self._gaps()
            if for_draws:  # what floats may misjudge must be shown to be negligible
                gaps += np.maximum(self._log_risks() + math.log(2 * slack) - LOG_LOSS, 0)
            gaps[is_stuck] = -np.inf
            allowed = _log_sum(cells["lower"]["log_mass"]) + math.log(slack)
            order = np.argsort(gaps)
            bounder.work += len(cells)
            sums = np.logaddexp.accumulate(gaps[order])
            # Masses too large to resolve end the work, unless a pole is yet to be found.
            if sums[-1] <= max(allowed, -2 * COARSE) or COARSE < allowed < sums[-1] < math.inf:
                return True
            # Cut the worst, leaving those that together take up a third of what is allowed.
            most = max(len(cells) // 2, 8)
            chosen = order[(sums > allowed - 1.1) & (gaps[order] > -np.inf)][-most:]
            # In k parts a smooth cell keeps 1/k**2 of its gap, and this spreads the cuts best.
            thirds = (gaps[chosen] - allowed) / 3
            parts = np.exp(thirds + _log_sum(thirds) / 2 + 0.35)
            finest = np.clip(_ROUND / bounder.cost / len(chosen), 2 if len(chosen) > 4 else 4, 32)
            parts = np.ceil(np.fmin(parts, finest)).clip(2).astype(int)
            new = bounder.cells(
                *split(cells["begin"][chosen], cells["end"][chosen], parts), allowed - 20
            )
            cells = np.concatenate([np.delete(cells, chosen), new])
            self.cells = cells[np.argsort(cells["begin"], kind="stable")]
        return False

    def _stops(self) -> list[limits.Stop]:
        return self.tails + limits.poles(self.cells, self._is_pole())

    def _log_masses_beyond(self) -> Floats:
        return np.array(
            [limits.log_mass_beyond(self.bounder, s, self.cells) for s in self._stops()]
        )

    def _check(self) -> None:
        cells, (gaps, is_stuck) = self.cells, self._gaps()
        upper, lower = self._log_masses()
        stops = self._stops()
        if len(stops) > _MOST_STOPS:
            raise limits.not_closed(self.bounder, cells[self._is_pole()], [])
        for stop in stops[len(self.tails) :]:
            limits.check_proper(self.bounder, stop)
        if upper < -FAR:
            raise limits.no_mass()
        if lower > COARSE or upper < -COARSE:
            side = "lower" if lower > 0 else "upper"
            raise limits.unresolved(cells[np.argmax(cells[side]["log_mass"])])
        if not lower - upper > math.log(LEAST_RATIO):
            worst = np.argmax(gaps)
            if is_stuck[worst]:
                raise limits.unresolved(cells[worst])
            heart = np.argmax(cells["lower"]["log_mass"])
            half = slice(heart, None) if worst >= heart else slice(heart)
            is_open = gaps >= (math.inf if upper == math.inf else min(lower - 3, gaps[worst]))
            raise limits.not_closed(self.bounder, cells[half][is_open[half]], self.tails)
        if len(stops) and (beyond := self._log_masses_beyond() - lower).max() > LOG_LOSS:
            raise limits.beyond_floats(stops[np.argmax(beyond)], beyond.max())
        if _log_sum(risks := gaps + self._log_risks()) > lower + LOG_LOSS:
            raise limits.unresolved(cells[np.argmax(risks)])
        squeezed = cells["lower"]
        typical = squeezed["value"][np.argmax(squeezed["log_mass"])]
        limits.check_edges(self.bounder, cells, typical)


def _log_sum(logs: Floats) -> float:
    top = logs.max(initial=-np.inf)
    return float(top + np.log(np.exp(logs - top).sum()) if np.isfinite(top) else top)
