"""The cover of ``method="piecewise"``: any function's lines, checked at points but not proved."""

from __future__ import annotations

import copy
import math
from typing import Any, Self

import numpy as np

from ars._base.arguments import Floats
from ars._base.rounding import CANCELLATION, COARSE, GOLDEN, HUGE, PILE, RELATIVE
from ars._interval.arithmetic import split
from ars._samplers.adaptive.cells import ends, limits, scan
from ars._samplers.adaptive.cells.cell import Mask, cells_at, heights, log_sum
from ars._samplers.adaptive.cells.chords import NEARBY, chords
from ars._samplers.adaptive.cells.cover import Cover
from ars._samplers.adaptive.cells.limits import FAR, LOG_LOSS
from ars._samplers.adaptive.cells.reader import Reader
from ars._targets.landmarks import landmarks
from ars._targets.target import Target

SLACK = 0.001
MOST_SHARE = 1 / 256  # of the mass in one cell
MOST_STEP = 4  # from the width of one cell to that of the next
LOG_TRIFLE = math.log(2.0**-36)  # a cell with less of the mass need not follow those two rules

_LOG_RISK = math.log(8)  # an irregular gap counts as so much of a loss: all of them hold 6e-8
_LEAST_ACCEPTANCE = 1e-3
_WORK = 250_000  # evaluations in one ration
_ROUND_WORK = 500  # what a round counts as, so that the number of rounds is limited too
_DEAD = 1500.0  # values this far below the top matter to nothing, however wide their cell
_NEAR_UNDERFLOW = 600.0  # so far below the top, zeros may alternate with values
_STEEP = 16.0  # a peak that stands out by more is no noise, and is climbed however low it lies
_CLIMBS = 200  # rounds times peaks that may be spent on lone values that could be noise
_MOST_SCANS = 6
_FIRST_AUDIT = 256
_MOST_MENDS = 12  # in a row


class CheckedCover(Cover):
    """An envelope and a squeeze for any target, from its values at the edges of the cells.

    Attributes
    ----------
    x, values : ndarray
        The edges, and the values there as a `Reader` gives them. A finite end of the domain is an
        edge with the value -inf.
    audited : int
        The number of further points at which the lines have been checked.
    """

    reader: Reader  # only while work is done: it holds the target, which is pickled elsewhere

    def __init__(self, target: Target, integer: bool) -> None:
        self.integer, self.reader = integer, Reader(target, integer)
        self.x = self.values = np.empty(0)
        self.audited, self.caution = 0, 1.0
        self._work = 0.0
        self._climbs_left = _CLIMBS
        self._tails: list[tuple[limits.Stop, float]] = []  # each with the log of the mass beyond
        self._noise_level = -math.inf

    @np.errstate(all="ignore")
    def build(self, hints: list[float]) -> None:
        """Find the mass and cover it, or raise ARSError. Either way the values stay to be seen."""
        self._scan(hints)
        self._lay_out()
        self._refine()
        self._check()
        self._audit(_FIRST_AUDIT)

    def __getstate__(self) -> dict[str, Any]:
        state = {name: value for name, value in vars(self).items() if name != "reader"}
        if "reader" in vars(self):
            state["_reading"] = self.reader.floor, self.reader.takes_arrays
        return state

    def reader_for(self, target: Target) -> Reader:
        """Return a reader that gives the target's values as this cover understands them."""
        floor, takes_arrays = self.__getstate__()["_reading"]
        reader = Reader(target, self.integer, floor)
        reader.takes_arrays = takes_arrays
        return reader

    @np.errstate(all="ignore")
    def read(self, target: Target, x: Floats) -> Floats:
        """Return the values at some points of the domain, with -inf wherever there is no mass."""
        return np.fmax(self.reader_for(target).read(x), -np.inf)

    def unbroken_values(self) -> list[tuple[float, float]] | None:
        """Return the points with finite values and those values; None if noise or a gap is seen."""
        finite = np.flatnonzero(self.values > -HUGE)
        top = self.values[finite].max(initial=-np.inf)
        high = finite[self.values[finite] > top - _NEAR_UNDERFLOW]
        has_gap = len(high) and np.any(self.values[high[0] : high[-1]] == -np.inf)
        if has_gap or self.reader.negatives or self.reader.floor > -HUGE:
            return None
        return list(zip(self.x[finite].tolist(), self.values[finite].tolist(), strict=True))

    @np.errstate(all="ignore")
    def share_missed_by(self, old: CheckedCover) -> float:
        """Return roughly the share of the mass by which an earlier cover's lines were wrong."""
        x, whole = self.x[:-1], self._log_whole()
        around, logs = cells_at(old.cells, x), self._logs()[:-1]
        inside = np.clip(logs, heights(around["lower"], x), heights(around["upper"], x))
        errors = np.abs(np.exp(logs - whole) - np.exp(inside - whole))
        return float(np.nansum(errors * np.diff(self.x)))

    def _working_copy(self, target: Target | None) -> Self:
        assert target is not None
        twin = copy.copy(self)
        twin.reader = self.reader_for(target)
        return twin

    # The first scan

    def _scan(self, guesses: list[float]) -> None:
        reader, lower, upper = self.reader, self.reader.target.lower, self.reader.target.upper
        marks = landmarks(reader.target.given, reader.target.args)
        hints = np.append(guesses, marks.points)
        first, last = max(lower, -FAR), min(upper, FAR)
        if self.integer:
            first = float(math.ceil(max(lower, -scan.LAST_WHOLE)))
            last = float(math.floor(min(upper, scan.LAST_WHOLE)))
            hints = np.round(hints)
        if first > last or (first == last and not self.integer):
            raise limits.beyond_floats(limits.Stop(math.inf, 1 if lower > 0 else -1, FAR, 0), 0)
        surely = float(np.abs(hints).max(initial=0))
        points = scan.first_points(first, last, hints, self.integer, marks.are_enough)
        reach = max([surely, *(abs(end) for end in (lower, upper) if abs(end) < 1e100)])
        x, values, is_slow = scan.read_outwards(reader, points, surely, reach)
        if not np.any(np.abs(values) < HUGE) and not is_slow:
            x, values = self._search(x, values, scan.more_points(first, last, self.integer))

        self.x, self.values = x, np.where(values < HUGE, values, np.nan)
        self._find_noise()
        if not np.any(self.values > -HUGE):
            raise ends.nothing_found(len(x))
        values[values < reader.floor] = self.values[values < reader.floor] = -np.inf
        for side, end, is_reached in (
            (-1, lower, x[0] == points[0]),
            (1, upper, x[-1] == points[-1]),
        ):
            if is_reached and abs(end) < (scan.LAST_WHOLE if self.integer else FAR):
                if not self.integer:
                    self._insert(np.array([end]), np.array([-np.inf]))
            else:
                self._tails.append(ends.tail(x, values, side))
        if self.integer:  # the last cell holds the last number
            self._insert(self.x[-1:] + 1, np.array([-np.inf]))

    def _search(self, x: Floats, values: Floats, grids: list[Floats]) -> tuple[Floats, Floats]:
        """Add ever closer points to a scan, until one has a finite value."""
        for grid in grids:
            if len(grid) and not np.any(np.abs(values) < HUGE):
                more_x, more_values, _ = scan.read_outwards(self.reader, grid, 0, FAR)
                x, kept = np.unique(np.append(x, more_x), return_index=True)
                values = np.append(values, more_values)[kept]
        return x, values

    def _find_noise(self) -> None:
        """Set the reader's floor, if the scan shows negative values or a tail that is erratic."""
        logs, negatives = self._logs(), self.reader.negatives
        noise = scan.erratic_ends(self.x, logs)
        if not noise and not negatives:
            return
        self._noise_level = level = scan.noise_level(self.x, logs)
        noise = [size for size in (*noise, *negatives.values()) if size < level]
        if noise:
            self.reader.floor = min(max(noise) + 2, level)
        # Where the mass has long ended, a series that is cut short can give anything.
        if level > -math.inf:
            for x in self.x[scan.is_cut_off(logs, level)].tolist():
                negatives.pop(x, None)
        self._check_negatives()

    def _check_negatives(self) -> None:
        negatives, logs = self.reader.negatives, self._logs()
        if negatives:
            level = self._noise_level
            level = level if level > -math.inf else scan.noise_level(self.x, logs)
            peak = self.x[np.argmax(logs)]
            too_large = [x for x, size in negatives.items() if size > level]
            if too_large:
                nearest = min(too_large, key=lambda x: abs(x - peak))
                raise ends.negative(nearest, negatives[nearest])

    # Cutting

    def _logs(self) -> Floats:
        """Return the values, with -inf for those that cannot be computed."""
        return np.where(self.values > -HUGE, self.values, -np.inf)

    def _insert(self, x: Floats, values: Floats) -> None:
        self.x, kept = np.unique(np.append(self.x, x), return_index=True)
        self.values = np.append(self.values, values)[kept]

    def _add(self, x: Floats) -> None:
        """Read new points, and lay the cells out anew."""
        self._work += len(x) + _ROUND_WORK
        self._insert(x, self.reader.read(x))
        self._lay_out()

    def _lay_out(self) -> None:
        """Make the cells, from all points but those in the midst of a dead, monotone stretch."""
        logs = self._logs()
        is_falling = logs[1:] < logs[:-1]
        is_needed = logs > logs.max() - _DEAD
        is_needed[1:-1] |= is_falling[1:] != is_falling[:-1]
        is_needed[1:] |= np.diff(np.isnan(self.values))
        is_needed[[0, -1]] = True
        spread = NEARBY + 2
        is_kept = np.convolve(is_needed, np.ones(2 * spread + 1))[spread:-spread] > 0
        is_kept |= self.x == 0
        self.x, self.values = self.x[is_kept], self.values[is_kept]
        self._chords = chords(self.x, logs[is_kept], self.integer, self.caution)
        self.cells = self._chords.cells

    def _refine(self) -> None:
        """Cut the cells, and look around the mass, until that brings up nothing new."""
        limit = self._work_limit(1)
        for _ in range(_MOST_SCANS):
            is_done = self._cut(SLACK, limit, for_draws=False)
            if not is_done or not abs(self._log_whole()) < COARSE:
                break
            new = scan.around_mass(self.cells, self.x, self._logs(), self.integer)
            coarse = self.cells
            self._add(new)
            found = self.values[np.isin(self.x, new)], self.x[np.isin(self.x, new)]
            if not self._is_outside(coarse, *found).any():
                break
        self._cut(SLACK, min(limit, self._work_limit(0.4)), for_draws=True)

    @property
    def work(self) -> float:
        return self._work

    def _work_limit(self, rations: float) -> float:
        return self._work + rations * _WORK

    def _log_whole(self) -> float:
        return self._chords.log_whole

    def _log_risks(self) -> Floats:
        return np.where(self._chords.is_irregular, _LOG_RISK, -np.inf)

    def _most_parts(self, chosen: Any) -> Any:
        """A jump or a kink is in one part only, so few parts find it with few evaluations."""
        is_irregular = self._chords.is_irregular[chosen]
        return np.where(is_irregular, 4 if np.count_nonzero(is_irregular) < 64 else 2, 16)

    def _parts(self, slack: float, log_allowed: float, for_draws: bool) -> Any:
        parts = super()._parts(slack, log_allowed, for_draws)
        whole, width = self._log_whole(), np.diff(self.x)
        if whole > COARSE:
            return parts
        log_shares = self.cells["upper"]["log_mass"] - whole
        by_mass = np.exp(np.fmin(log_shares, 0)) / MOST_SHARE
        by_mass[self._chords.is_irregular] = 0  # their gaps have them cut, in fewer parts
        narrower = np.minimum(np.append(width[1:], np.inf), np.append(np.inf, width[:-1]))
        by_step = np.where(log_shares > LOG_TRIFLE, np.sqrt(width / narrower / MOST_STEP), 0)
        wanted = np.ceil(np.maximum(np.minimum(by_mass, 32), np.minimum(by_step, 4)) - 1e-9)
        is_peak = self._is_peak_to_climb()
        wanted[is_peak[:-1] | is_peak[1:]] = 4
        if for_draws:
            indices, risks = self._failure_risks()
            wanted[indices[risks > whole + LOG_LOSS]] = 8
        wanted[self._is_least()] = 1
        return np.maximum(parts, wanted.astype(int))

    def _is_peak_to_climb(self) -> Mask:
        """Whether each point is a peak whose top may be far higher, and hold mass."""
        logs = self._logs()
        padded = np.pad(logs, 2, constant_values=-np.inf)
        left, right = padded[1:-3], padded[3:-1]
        peaks = np.flatnonzero((logs > left) & (logs >= right))
        left, right, top = left[peaks], right[peaks], logs[peaks]
        drop = np.maximum(*(np.where(side > -np.inf, top - side, 0) for side in (left, right)))
        width = self.x[np.minimum(peaks + 1, len(logs) - 1)] - self.x[np.maximum(peaks - 1, 0)]
        log_shares = top + np.log(width) - self._log_whole()
        is_wanted = (drop > _STEEP) | ((drop > 1) & (log_shares + 8 * drop > LOG_TRIFLE))

        # A value between zeros may be all that shows of a mode whose density underflows.
        is_lone = (np.minimum(left, padded[peaks]) == -np.inf) & ~is_wanted
        is_lone &= np.minimum(right, padded[peaks + 4]) == -np.inf
        is_lone &= width > (2 if self.integer else 8 * np.spacing(np.abs(self.x[peaks])))
        modes = np.count_nonzero(log_shares > LOG_LOSS)
        lone = np.flatnonzero(is_lone)[np.argsort(-top[is_lone])]
        lone = lone[: max(self._climbs_left + 8 * modes, 0)]
        self._climbs_left -= len(lone)
        is_wanted[lone] = True

        is_peak = np.zeros(len(logs), bool)
        is_peak[peaks[is_wanted]] = True
        return is_peak

    def _split(self, parts: Any, log_allowed: float) -> None:
        is_cut = parts > 1
        begin, end, parts = self.x[:-1][is_cut], self.x[1:][is_cut], parts[is_cut]
        if self.integer:
            shares = np.minimum(np.arange(1, parts.max()) / parts[:, None], 1)
            edges = np.floor(begin[:, None] + (end - begin)[:, None] * shares)
        else:
            edges = split(begin, end, parts)[0]
        self._add(np.setdiff1d(edges, np.append(begin, end)))

    # Checks

    def _bounds_at(self, x: Floats) -> tuple[Floats, Floats]:
        values = np.fmax(self.reader.raw(x), -np.inf)
        return values, values

    def _poles(self) -> list[limits.Stop]:
        if self.integer:
            return []
        is_heavy = self.cells["upper"]["log_mass"] > self._log_whole() + LOG_TRIFLE
        return limits.poles(
            self.cells, ends.is_pole(self.x, self._logs(), self._is_least() & is_heavy)
        )

    def _log_masses_beyond(self) -> Floats:
        poles = [limits.log_mass_beyond(self._bounds_at, s, self.cells) for s in self._poles()]
        return np.array([*(mass for _, mass in self._tails), *poles])

    def _bulk(self) -> tuple[float, float]:
        """Return the median of the envelope, and the distance between its outer deciles."""
        low, middle, high = self._quantiles(np.array([0.1, 0.5, 0.9]))
        return middle, max(high - low, self.integer)

    def _quantiles(self, shares: Floats) -> Floats:
        """Return rough quantiles of the envelope."""
        masses = self.cells["upper"]["log_mass"]
        sums = np.append(0, np.cumsum(np.exp(masses - masses.max())))
        return np.interp(shares * sums[-1], sums, self.x)

    def _failure_risks(self) -> tuple[Any, Floats]:
        if not np.isnan(self.values).any():
            return np.empty(0, int), np.empty(0)
        return ends.failure_risks(self.x, self.values, *self._bulk())

    def _check(self) -> None:
        """Raise unless the cells hold all but a negligible mass, closely enough to draw from."""
        self._check_negatives()
        cells, whole, poles = self.cells, self._log_whole(), self._poles()
        heaviest = cells[np.argmax(cells["upper"]["log_mass"])]
        for stop in poles:
            limits.check_proper(self._bounds_at, stop)
        if abs(heaviest["upper"]["value"]) > COARSE:
            raise limits.unresolved(heaviest, cells)
        stops = [*(stop for stop, _ in self._tails), *poles]
        limits.check_losses(stops, self._log_masses_beyond() - whole, cells)

        indices, risks = self._failure_risks()
        if np.any(risks > whole + LOG_LOSS):
            cell = indices[np.argmax(risks)]
            outer, inner = (cell, cell + 1) if np.isnan(self.values[cell]) else (cell + 1, cell)
            raise ends.failed(self.reader, *self.x[[outer, inner]].tolist(), self.values[inner])
        least = whole + LOG_LOSS - math.log(self._bulk()[1] + limits.NEAR)
        ends.check_walls(self.reader, self.x, self.values, least)

        gaps = self._log_gaps()
        if log_sum(gaps[self._is_least()]) > whole + math.log(PILE):
            raise limits.unresolved(heaviest, cells)
        if whole < self._log_masses()[0] + math.log(_LEAST_ACCEPTANCE):
            raise ends.too_rough(float(cells["begin"][np.argmax(gaps)]))

    # The audit

    def _is_outside(self, cells: Any, values: Floats, x: Floats) -> Mask:
        """Whether each value lies outside the lines of ``cells`` by more than rounding."""
        around, logs = cells_at(cells, x), np.fmax(values, -np.inf)
        upper, lower = heights(around["upper"], x), heights(around["lower"], x)
        is_outside = (logs - allowance(logs) > upper) | (lower - allowance(lower) > logs)
        return is_outside & (np.maximum(logs, lower) > self._logs().max() - _DEAD)

    def _audit(self, count: int) -> bool:
        """Check fresh points and mend the lines, until a check passes. Return whether all did.

        Most of the points follow the mass, and the rest are evenly spread around it.
        """
        for attempt in range(_MOST_MENDS):
            shares = (self.audited + np.arange(1, count + 1)) * GOLDEN % 1
            low, high = self._quantiles(np.array([1e-3, 1 - 1e-3]))
            even = count // 4
            x = np.append(
                self._quantiles(shares[even:]), low + (high - low) * (3 * shares[:even] - 1)
            )
            x = np.floor(x) if self.integer else x
            x = np.setdiff1d(x[(self.x[0] < x) & (x < self.x[-1])], self.x)
            values = self.reader.read(x)
            self.audited += count
            self._check_negatives()
            is_outside = self._is_outside(self.cells, values, x)
            if not is_outside.any() or not self._mend(x[is_outside], values[is_outside], attempt):
                return attempt == 0 and not is_outside.any()
        raise ends.too_rough(float(x[is_outside][0]))

    def _mend(self, x: Floats, values: Floats, attempt: int) -> bool:
        """Take in values that lay outside the lines. Return whether they bear on the mass."""
        around, before = cells_at(self.cells, x), self._log_whole()
        masses = np.fmax(values + np.log(around["end"] - around["begin"]), -np.inf)
        matters = np.maximum(masses, around["upper"]["log_mass"]).max() > before + LOG_TRIFLE
        if attempt >= _MOST_MENDS // 3:  # single cells are not the trouble
            self.caution *= 1.5
        self._insert(x, values)
        self._lay_out()
        self._refine()
        self._check()
        return bool(matters or self._log_whole() > before + SLACK)

    @np.errstate(all="ignore")
    def audited_for(self, target: Target, draws: float) -> tuple[Self, bool]:
        """Return a cover that is audited enough for so many draws, and whether it is unmended."""
        wanted = int(2 * math.sqrt(draws))
        if wanted <= self.audited:
            return self, True
        twin = self._working_copy(target)
        return twin, twin._audit(max(wanted - self.audited, self.audited // 2))

    @np.errstate(all="ignore")
    def mended(self, target: Target, x: float, value: float, attempt: int) -> Self:
        """Return a cover that holds a value which lay outside this one, for a request's attempt."""
        if attempt >= _MOST_MENDS:
            raise ends.too_rough(x)
        twin = self._working_copy(target)
        twin._mend(np.array([x]), np.array([value]), attempt)
        twin._audit(_FIRST_AUDIT)
        return twin


def allowance(value: Any) -> Any:
    """Return by how much rounding may put a value outside its lines."""
    return CANCELLATION + RELATIVE * np.minimum(np.abs(value), HUGE)
