"""The cover of ``method="piecewise"``: any function's lines, checked at points but not proved."""

from __future__ import annotations

import copy
import logging
import math
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ars._base.arguments import Floats
from ars._base.rounding import COARSE, HUGE, OUT_OF_REACH, PILE
from ars._interval.arithmetic import split
from ars._samplers.adaptive.cells import limits, refusals
from ars._samplers.adaptive.cells.cell import Cells, Mask, cells_at, heights, log_sum
from ars._samplers.adaptive.cells.cover import Cover
from ars._samplers.adaptive.cells.limits import LOG_LOSS
from ars._samplers.adaptive.cells.piecewise import ends, grids, noise, peaks
from ars._samplers.adaptive.cells.piecewise.chords import NEARBY, chords, count_nearby
from ars._samplers.adaptive.cells.piecewise.peaks import LOG_TRIFLE
from ars._samplers.adaptive.cells.piecewise.reader import Reader
from ars._samplers.adaptive.cells.piecewise.scan import first_scan
from ars._targets.target import Target

SLACK = 0.001
MOST_SHARE = 1 / 256  # of the mass in one cell
MOST_STEP = 4  # from the width of one cell to that of the next
DEAD = 1500.0  # values this far below the top matter to nothing, however wide their cell

_LOG_RISK = math.log(8)  # an irregular gap counts as so much of a loss: all of them hold 6e-8
_LEAST_ACCEPTANCE = 1e-3
_NEAR_UNDERFLOW = 600.0  # so far below the top, zeros may alternate with values
_CLIMBS = 200  # rounds times peaks that may be spent on lone values that could be noise

# Work is counted in evaluations. A round counts too, and more if it has many cells to lay out.
_WORK = 400_000  # one ration
_ROUND_WORK, _CELL_WORK = 500, 0.125

_NO_NEWS = 2.0**-26  # a scan that moves less of the mass outside the lines has found nothing
_MOST_SCANS = 10
_LONGEST_SCAN = 1 << 17  # one with more new points is the last
_MOST_NEWS = 2.0**-13  # if even the last scan finds more than this, the target is refused


class CheckedCover(Cover):
    """An envelope and a squeeze for any target, from its values at the edges of the cells.

    Attributes
    ----------
    x, values : ndarray
        The edges, and the values there as a `Reader` gives them. A finite end of the domain is an
        edge with the value -inf.
    caution : float
        A factor on the margin of all lines, which grows if values keep falling outside them.
    audited : int
        The number of further points at which the lines have been checked.
    """

    reader: Reader  # only while work is done: it holds the target, which is pickled elsewhere

    def __init__(self, target: Target, integer: bool) -> None:
        self.integer, self.reader = integer, Reader(target, integer)
        self.reading = self.reader.reading
        self.x = self.values = np.empty(0)
        self.audited, self.caution = 0, 1.0
        self._work = 0.0
        self._climbs_left = _CLIMBS
        self._fineness = 1  # of the next scan around the mass
        self._is_spent = False  # whether there is more detail than a ration of work resolves
        self._is_for_bracket = False
        self._tails: list[tuple[limits.Stop, float]] = []  # each with the log of the mass beyond

    @np.errstate(all="ignore")
    def build(self, hints: list[float]) -> None:
        """Find the mass and cover it, or raise ARSError. Either way the values stay to be seen."""
        self._scan(hints)
        self._lay_out()
        self._cut_finely(for_draws=False)
        self._look_around()
        self._cut_finely(for_draws=True)
        self._check()

    def take_in(self, x: Floats, values: Floats) -> float:
        """Mend the lines of a `copy_for`, outside which these values lie. Silence NumPy first.

        Return roughly the share of the mass by which the lines were wrong.
        """
        before = self.cells
        self._insert(x, values)
        self._lay_out()
        self._cut_finely(for_draws=False)
        if self.share_missed_by(before) > _NO_NEWS:  # there may be more of the kind
            self._look_around()
        self._cut_finely(for_draws=True)
        self._check()
        return self.share_missed_by(before)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "reader"}

    def copy_for(self, target: Target) -> Self:
        """Return a copy that can read the target, and may be changed."""
        twin = copy.copy(self)
        twin.reader = self.reader_for(target)
        return twin

    def _copy_for_bracket(self, target: Target | None) -> Self:
        assert target is not None
        twin = self.copy_for(target)
        twin._is_for_bracket = True
        return twin

    def reader_for(self, target: Target) -> Reader:
        """Return a reader that gives the target's values as this cover understands them."""
        return Reader(target, self.integer, self.reading)

    # What it has seen

    @np.errstate(all="ignore")
    def read(self, target: Target, x: Floats) -> Floats:
        """Return the values at some points of the domain, with -inf wherever there is no mass."""
        return np.fmax(self.reader_for(target).read(x), -np.inf)

    def logs(self) -> Floats:
        """Return the values, with -inf for those that cannot be computed."""
        return np.where(self.values > -HUGE, self.values, -np.inf)

    def unbroken_values(self) -> tuple[Floats, Floats] | None:
        """Return the points with finite values and those values; None if noise or a gap is seen."""
        finite = np.flatnonzero(self.values > -HUGE)
        top = self.values[finite].max(initial=-np.inf)
        high = finite[self.values[finite] > top - _NEAR_UNDERFLOW]
        has_gap = len(high) and np.any(self.values[high[0] : high[-1]] == -np.inf)
        if has_gap or self.reader.negatives or self.reading.floor > -HUGE:
            return None
        return self.x[finite], self.values[finite]

    def quantiles(self, shares: ArrayLike) -> Floats:
        """Return rough quantiles of the envelope."""
        masses = self.cells["upper"]["log_mass"]
        sums = np.append(0, np.cumsum(np.exp(masses - masses.max())))
        return np.asarray(np.interp(np.multiply(shares, sums[-1]), sums, self.x))

    def share_missed_by(self, cells: Cells) -> float:
        """Return roughly the share of the mass by which the lines of earlier cells were wrong."""
        return float(self._masses_missed_by(cells).sum())

    def _masses_missed_by(self, cells: Cells) -> Floats:
        x, logs, whole = self.x[:-1], self.logs()[:-1], self._log_whole()
        around = cells_at(cells, x)
        inside = np.clip(logs, heights(around["lower"], x), heights(around["upper"], x))
        errors: Floats = np.abs(np.exp(logs - whole) - np.exp(inside - whole)) * np.diff(self.x)
        return np.where(np.isnan(errors), 0.0, errors)

    # Looking

    def _scan(self, hints: list[float]) -> None:
        reader, target = self.reader, self.reader.target
        x, raw, open_sides = first_scan(reader, hints)
        self.x, self.values = x, np.where(raw < HUGE, raw, np.nan)
        noise.set_floor(reader, x, self.logs())
        if not np.any(self.values > -HUGE):
            raise refusals.nothing_found(len(x))
        is_noise = self.reading.is_noise(x, raw)
        raw[is_noise] = self.values[is_noise] = -np.inf
        self._tails = [ends.tail(reader, x, raw, side) for side in open_sides]
        if self.integer:  # the last cell holds the last number
            edges = [x[-1] + 1]
        else:
            sides = (-1, target.lower), (1, target.upper)
            edges = [end for side, end in sides if side not in open_sides]
        self._insert(np.array(edges), np.full(len(edges), -np.inf))

    def _look_around(self) -> None:
        """Scan around the mass, ever more closely, until a scan brings up nothing new."""
        for _ in range(_MOST_SCANS):
            if not abs(self._log_whole()) < COARSE:
                return
            before = self.cells
            new = grids.around_mass(before, self.x, self.logs(), self.integer, self._fineness)
            self._fineness *= 2
            self._add(new)
            self._cut_finely(for_draws=False)
            missed = self._masses_missed_by(before)
            if missed.sum() <= _NO_NEWS or len(new) > _LONGEST_SCAN:
                break
        share, place = missed.sum(), float(self.x[np.argmax(missed)])
        if share > _MOST_NEWS:
            self._check()  # which may know a better reason
            raise refusals.too_rough(place)
        if share > OUT_OF_REACH:
            logging.getLogger("ars").warning(
                "The closest scan still found new detail, such as near x=%.6g, with %.1g of the"
                " mass. About as much again may have been missed.",
                place,
                share,
            )

    def _insert(self, x: Floats, values: Floats) -> None:
        self.x, kept = np.unique(np.append(self.x, x), return_index=True)
        self.values = np.append(self.values, values)[kept]

    def _add(self, x: Floats) -> None:
        """Read new points, and lay the cells out anew."""
        self._work += len(x) + _ROUND_WORK + _CELL_WORK * len(self.x)
        self._insert(x, self.reader.read(x))
        self._lay_out()

    def _lay_out(self) -> None:
        """Make the cells, from all points but those in the midst of a dead, monotone stretch."""
        logs = self.logs()
        is_falling = logs[1:] < logs[:-1]
        is_needed = logs > logs.max() - DEAD
        is_needed[1:-1] |= is_falling[1:] != is_falling[:-1]
        is_needed[1:] |= np.diff(np.isnan(self.values))
        is_needed[[0, -1]] = True
        is_kept = (count_nearby(is_needed, NEARBY + 2) > 0) | (self.x == 0)
        self.x, self.values = self.x[is_kept], self.values[is_kept]
        self._chords = chords(self.x, logs[is_kept], self.integer, self.caution)
        self.cells = self._chords.cells

    # Cutting

    def _cut_finely(self, *, for_draws: bool) -> None:
        """Cut until the slack is reached. Once a ration has not been enough, cut only a little."""
        rations = 0.4 if for_draws else 1
        if self._is_spent:
            rations = 0.05
        if not self._cut(SLACK, self._work_limit(rations), for_draws=for_draws):
            self._is_spent = True

    @property
    def work(self) -> float:
        return self._work

    def _work_limit(self, rations: float) -> float:
        return self._work + rations * _WORK

    def _log_whole(self) -> float:
        return self._chords.log_whole

    def _log_risks(self) -> Floats:
        return np.where(self._chords.is_irregular, _LOG_RISK, -np.inf)

    def _is_stuck(self) -> Mask:
        if self._is_for_bracket:  # what looks like noise may be fine detail that it needs
            return super()._is_stuck()
        return super()._is_stuck() | self._chords.is_noisy

    def _most_parts(self, chosen: Any) -> Any:
        """A jump or a kink is in one part only, so few parts find it with few evaluations."""
        is_irregular = self._chords.is_irregular[chosen]
        return np.where(is_irregular, 4 if np.count_nonzero(is_irregular) < 64 else 2, 16)

    def _parts(self, slack: float, log_allowed: float, for_draws: bool) -> Any:
        """Beside the cells with large gaps, cut those whose lines cannot be trusted yet."""
        parts, whole = super()._parts(slack, log_allowed, for_draws), self._log_whole()
        if whole > COARSE:
            return parts
        wanted = self._parts_by_size()
        sharp, lone = peaks.peaks_to_climb(
            self.x, self.logs(), self._chords, self.integer, self._climbs_left
        )
        self._climbs_left -= len(lone)
        beside_peaks = np.concatenate([sharp - 1, sharp, lone - 1, lone])
        wanted[beside_peaks.clip(0, len(parts) - 1)] = 4
        if for_draws:
            indices, risks = self._failure_risks()
            wanted[indices[risks > whole + LOG_LOSS]] = 8
        wanted[self._is_least()] = 1
        return np.maximum(parts, wanted)

    def _parts_by_size(self) -> Any:
        """Return the parts that keep each cell near `MOST_SHARE` and `MOST_STEP`."""
        log_shares = self.cells["upper"]["log_mass"] - self._log_whole()
        by_mass = np.minimum(np.exp(np.fmin(log_shares, 0)) / MOST_SHARE, 32)
        by_mass[self._chords.is_irregular] = 0  # their gaps have them cut, in fewer parts
        width = np.diff(self.x)
        narrower = np.minimum(np.append(width[1:], np.inf), np.append(np.inf, width[:-1]))
        by_step = np.minimum(np.sqrt(width / narrower / MOST_STEP), 4)
        by_step[~(log_shares > LOG_TRIFLE) | self._chords.is_erratic] = 0
        return np.ceil(np.maximum(by_mass, by_step) - 1e-9).astype(int)

    def _split(self, parts: Any, log_allowed: float) -> None:
        is_cut = parts > 1
        begin, end, parts = self.x[:-1][is_cut], self.x[1:][is_cut], parts[is_cut]
        if self.integer:
            shares = np.minimum(np.arange(1, parts.max()) / parts[:, None], 1)
            edges = np.floor(begin[:, None] + (end - begin)[:, None] * shares)
        else:
            edges, next_edges = split(begin, end, parts)
            is_inner = ~np.isin(edges, begin)
            steps = np.minimum(next_edges - edges, np.abs(edges))[is_inner]
            edges = edges[is_inner] + steps * grids.jitter(len(steps))
        self._add(np.setdiff1d(edges, np.append(begin, end)))

    # Checks

    def _bounds_at(self, x: Floats) -> tuple[Floats, Floats]:
        values = np.fmax(self.reader.raw(x), -np.inf)
        return values, values

    def _poles(self) -> list[limits.Stop]:
        if self.integer:
            return []
        is_heavy = self.cells["upper"]["log_mass"] > self._log_whole() + LOG_TRIFLE
        is_pole = peaks.is_pole(self.x, self.logs(), self._is_least() & is_heavy)
        return limits.poles(self.cells, is_pole)

    def _log_masses_beyond(self) -> Floats:
        poles = [limits.log_mass_beyond(self._bounds_at, s, self.cells) for s in self._poles()]
        return np.array([*(mass for _, mass in self._tails), *poles])

    def _bulk(self) -> tuple[float, float]:
        """Return the median of the envelope, and the distance between its outer deciles."""
        low, middle, high = self.quantiles(np.array([0.1, 0.5, 0.9]))
        return middle, max(high - low, self.integer)

    def _failure_risks(self) -> tuple[Any, Floats]:
        if not np.isnan(self.values).any():
            return np.empty(0, int), np.empty(0)
        return ends.failure_risks(self.x, self.values, *self._bulk())

    def _check(self) -> None:
        """Raise unless the cells hold all but a negligible mass, closely enough to draw from."""
        noise.check_negatives(self.reader, self.x, self.logs())
        cells, whole, poles = self.cells, self._log_whole(), self._poles()
        heaviest = cells[np.argmax(cells["upper"]["log_mass"])]
        for stop in poles:
            refusals.check_proper(self._bounds_at, stop)
        if abs(heaviest["upper"]["value"]) > COARSE:
            raise refusals.unresolved(heaviest, cells)
        stops = [*(stop for stop, _ in self._tails), *poles]
        refusals.check_losses(stops, self._log_masses_beyond() - whole, cells)
        self._check_where_values_end()

        gaps = self._log_gaps()
        if log_sum(gaps[self._is_least()]) > whole + math.log(PILE):
            raise refusals.unresolved(heaviest, cells)
        if whole < self._log_masses()[0] + math.log(_LEAST_ACCEPTANCE):
            raise refusals.too_rough(float(cells["begin"][np.argmax(gaps)]))

    def _check_where_values_end(self) -> None:
        """Raise if mass may lie where the function fails, or where it is zero by lost range."""
        negligible = self._log_whole() + LOG_LOSS
        indices, risks = self._failure_risks()
        if np.any(risks > negligible):
            cell = indices[np.argmax(risks)]
            outer, inner = (cell, cell + 1) if np.isnan(self.values[cell]) else (cell + 1, cell)
            x, value = self.x, float(self.values[inner])
            raise ends.failed(self.reader, float(x[outer]), float(x[inner]), value)
        least = negligible - math.log(self._bulk()[1] + limits.NEAR)
        ends.check_walls(self.reader, self.x, self.values, least)
