"""Divide panels until each is accurate beside the smaller of the masses on its two sides."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ars._base.arguments import Floats
from ars._distribution.breaks import cut_at_breaks
from ars._distribution.caps import PowerCap
from ars._distribution.ladder import Quartiles, first_spans
from ars._distribution.panels import (
    NARROW,
    TOLERANCE,
    LogDensity,
    Panels,
    Spans,
    checked_against,
    fitted_panels,
    flat_panels,
    join,
    join_spans,
    masses_beside,
    parts_of,
    spacing,
    to_x,
)
from ars._distribution.probabilities import ProbabilityTable, Roughness
from ars._distribution.survey import Survey

_PROMISE, _PROMISED_TO = 1e-8, 1e-100
_NOISY = 1e-6  # the accuracy that the sampler asks of logpdf
_LEAST_TAIL = 1e-300  # Smaller probabilities get no relative accuracy.
_STEEPEST = 1e4  # the most mass in a panel, over that beyond it: more would lose digits
_DETAIL = 10.0  # With less, a panel spans little of the fall of its tail.
_FALL = 5.0  # of the log mass, across a panel that is likely to pass
_MOST_IN_A_ROUND, _MOST_SPLITS = 512, 20_000


@np.errstate(all="ignore")
def tabulate(
    values_at: LogDensity,
    survey: Survey,
    quartiles: Quartiles,
    support: tuple[float, float],
    integer: bool,
) -> ProbabilityTable:
    """Return the table of a density, from what the sampler knows of it."""
    # Cuts are the ends of stretches of support. Panels close in on each, and a cap finishes it.
    cuts, points = {*support, *survey.poles}, survey.edges
    if not integer and points[0] < 0 < points[-1] and not np.isfinite(values_at(np.zeros(1))[0]):
        cuts.add(0.0)  # Halving would take a thousand rounds to reach a pole here.
    while True:
        spans, caps = first_spans(values_at, points, quartiles, sorted(cuts), integer)
        refinement = Refinement(values_at, survey, caps, integer)
        roughness = refinement.run(spans)
        if refinement.singular <= cuts:
            roughness.warn_for(_NOISY)  # so large a share bears on every result
            return ProbabilityTable(refinement.panels, caps, roughness, integer)
        cuts |= refinement.singular


class PanelShares(NamedTuple):
    """For each panel, as shares of the whole mass:"""

    mass: Floats
    error: Floats
    tail: Floats  # the smaller of the masses on its two sides

    @property
    def is_steep(self) -> Any:
        return self.mass > _STEEPEST * self.tail

    @property
    def is_poor(self) -> Any:
        # Beyond the promise, follow the fall of a tail but not its detail. That is as a rule the
        # stairs of a factor that is about to underflow, and there are millions of them.
        is_detail = (self.tail < _PROMISE * _PROMISED_TO) & (self.mass < _DETAIL * self.tail)
        return self.is_steep | ((self.error > TOLERANCE * self.tail) & ~is_detail)


class Refinement:
    """The panels of one density, while they are being divided."""

    def __init__(
        self, values_at: LogDensity, survey: Survey, caps: list[PowerCap], integer: bool
    ) -> None:
        self.values_at, self.survey, self.integer = values_at, survey, integer
        self.panels = _stand_ins(caps)
        self.settled = self.panels.a.tolist()  # the starts of those that dividing cannot improve
        self.singular: set[float] = set()  # poles and walls that were found inside panels

    def run(self, spans: Spans) -> Roughness:
        """Fit panels to ``spans`` and divide them. Return where they still fall short."""
        splits = 0
        while True:
            self._add(spans)
            shares = self._shares()
            is_poor = shares.is_poor & ~np.isin(self.panels.a, self.settled)
            rows = np.flatnonzero(is_poor)
            rows = rows[np.argsort(-shares.error[rows])[:_MOST_IN_A_ROUND]]
            if not len(rows) or splits > _MOST_SPLITS:
                return self._roughness(shares, is_poor)
            noisy = self._noisy(rows, shares)
            self.settled += self.panels.a[noisy].tolist()
            rows = np.setdiff1d(rows, noisy)
            spans = self._divided(rows, shares)
            splits += len(spans.a) - len(rows)
            self.panels = self.panels.take(np.delete(np.arange(len(is_poor)), rows))

    def _divided(self, rows: Any, shares: PanelShares) -> Spans:
        """Return the spans that are to replace the panels ``rows``."""
        panels, falls = self.panels.take(rows), np.log(shares.mass[rows] / shares.tail[rows])
        parts, parents = _divide(panels.spans, falls, self.integer)
        may_break = (panels.converges_slowly & ~shares.is_steep[rows])[parents]
        if self.integer or not may_break.any():
            return parts
        cut = cut_at_breaks(self.values_at, parts.take(may_break))
        return join_spans(parts.take(~may_break), cut)

    def _add(self, spans: Spans) -> None:
        is_narrow = spans.b - spans.a < NARROW * spacing(spans.a, spans.b, self.integer)
        narrow = spans.take(is_narrow)
        singles = [self._one_panel_each(a, b) for a, b in zip(narrow.a, narrow.b, strict=True)]
        fitted = fitted_panels(self.values_at, spans.take(~is_narrow), self.integer)
        fitted = checked_against(self.survey.seen, fitted, self.integer)
        self.panels = join(self.panels, fitted, *singles)

    def _one_panel_each(self, a: float, b: float) -> Panels:
        """Return a panel for each integer or float from ``a`` to ``b``. Note where values end."""
        step = float(spacing(a, b, self.integer))
        x = np.unique(np.append(a + step * np.arange(math.ceil((b - a) / step)), b))
        starts, stops = x[:-1], x[1:]
        self.settled += starts.tolist()
        if self.integer:
            return flat_panels(starts, stops, self.values_at(starts))
        values = self.values_at(x)
        is_known = np.isfinite(values)
        changes = np.flatnonzero(is_known[:-1] != is_known[1:])
        if len(changes) <= 2:  # more are the stutter of rounding
            for i in changes:
                inside, outside = (i, i + 1) if is_known[i] else (i + 1, i)
                if not self._is_level_at_wall(x[inside], x[outside], values[inside]):
                    self.singular.add(x[outside])
        return flat_panels(starts, stops, np.logaddexp(values[:-1], values[1:]) - math.log(2))

    def _is_level_at_wall(self, inside: float, outside: float, value: float) -> bool:
        """Whether the density just drops to zero, as at an empty bin. Such a wall needs no cap."""
        further = self.values_at(np.array([inside + NARROW * (inside - outside)]))[0]
        return bool(abs(further - value) < _NOISY)

    def _shares(self) -> PanelShares:
        unit = np.exp(self.panels.level - self.panels.level.max())
        mass = self.panels.mass * unit
        total = mass.sum()
        tail = np.maximum(np.minimum(*masses_beside(mass)) / total, _LEAST_TAIL)
        return PanelShares(mass / total, self.panels.error * unit / total, tail)

    def _noisy(self, rows: Any, shares: PanelShares) -> Any:
        """Return those of ``rows`` whose error the rounding of the log-density accounts for."""
        rows = rows[~shares.is_steep[rows]]
        panels, relative_error = self.panels.take(rows), shares.error[rows] / shares.mass[rows]
        # The scan may have seen noise of a fixed size in the density,
        log_density_error = np.log(panels.error / (panels.b - panels.a)) + panels.level
        is_noisy = log_density_error < self.survey.log_noise
        # and noise in proportion to it is measured here.
        is_open = ~is_noisy & (relative_error < 0.1)
        noise = _noise(self.values_at, panels.spans.take(is_open), self.integer)
        is_noisy[is_open] = relative_error[is_open] <= noise
        return rows[is_noisy]

    def _roughness(self, shares: PanelShares, is_poor: Any) -> Roughness:
        mass, error, tail = shares
        if error.sum() > _NOISY:
            return Roughness(1.0, self.panels.a[np.argmax(error)])
        rows = np.flatnonzero(is_poor & (error > _PROMISE * tail) & (tail > _PROMISED_TO))
        if not len(rows):
            return Roughness(0.0, math.nan)
        worst = rows[np.argmax(tail[rows])]
        return Roughness(tail[worst] + mass[worst], self.panels.a[worst])


def _stand_ins(caps: list[PowerCap]) -> Panels:
    """Return panels without nodes, which hold the caps' masses and their places in the order."""
    starts = np.array([cap.start for cap in caps])
    ends = np.array([cap.end for cap in caps])
    panels = flat_panels(starts, starts + 1, np.full(len(caps), -np.inf))
    return panels._replace(
        a=np.minimum(starts, ends),
        b=np.maximum(starts, ends),
        level=np.array([cap.log_mass for cap in caps]),
        weights=np.zeros_like(panels.weights),
    )


def _divide(spans: Spans, falls: Floats, integer: bool) -> tuple[Spans, Any]:
    """Cut each span into two parts, or more where the log of the mass ``falls`` far across it.

    Return the parts, and the index of the span that each came from.
    """
    room = (spans.b - spans.a) / (NARROW * spacing(spans.a, spans.b, integer))
    counts = np.fmin(np.ceil(falls / _FALL), room).clip(2, 16).astype(int)
    # From here on there is a row for each part.
    rows, place = parts_of(counts)
    parent, count = spans.take(rows), counts[rows]
    starts = to_x(2 * place / count - 1, *parent)
    if integer:
        starts = np.rint(starts)
    stops = np.where(place == count - 1, parent.b, np.roll(starts, -1))
    return Spans(starts, stops, parent.anchor), rows


def _noise(values_at: LogDensity, spans: Spans, integer: bool) -> Floats:
    """Return the rounding noise of the log-density in some panels, from fourth differences."""
    a, b, anchor = spans.as_columns()
    least = spacing(a, b, integer)
    starts = least * np.rint(to_x(np.array([-0.3, 0.2, 0.5]), a, b, anchor) / least)
    room = np.minimum(starts - a, b - starts)
    steps = least * np.ceil(room * [3e-4, 3e-4, 1e-8] / least)
    values = values_at(starts[..., None] + steps[..., None] * np.arange(11))
    # A kink spoils three differences of the seven, and two kinks seldom spoil two places. Long
    # steps are needed to cross the stairs of a large offset, but may take a ripple for noise.
    long, other_long, short = np.median(np.abs(np.diff(values, 4)), axis=2).T
    return np.asarray(np.fmax(np.minimum(long, other_long).clip(max=_NOISY), short))
