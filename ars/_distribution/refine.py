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
_FALL = 7.0  # of the log mass, across a panel that is likely to pass
_MOST_IN_A_ROUND, _MOST_SPLITS = 512, 20_000
# Detail far out in a tail is as a rule rounding: the millions of stairs of a factor that cancels or
# is about to underflow. So it gets fewer splits, and none beyond the promise.
_FAR_TAIL, _MOST_FAR_SPLITS, _MOST_FAR_WALLS = 1e-12, 2000, 8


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
        singular = refinement.singular_points()
        if singular <= cuts:
            roughness.warn_for(_NOISY)  # so large a share bears on every result
            return ProbabilityTable(refinement.panels, caps, roughness, integer)
        cuts |= singular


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
        return self.is_steep | (self.error > TOLERANCE * self.tail)

    def is_detail_beyond(self, tail: float) -> Any:
        """Whether each panel lies beyond this tail, and spans little of the fall of its own."""
        return (self.tail < tail) & (self.mass < 10 * self.tail)


class Refinement:
    """The panels of one density, while they are being divided."""

    def __init__(
        self, values_at: LogDensity, survey: Survey, caps: list[PowerCap], integer: bool
    ) -> None:
        self.values_at, self.survey, self.integer = values_at, survey, integer
        self.panels = _stand_ins(caps)
        self.settled = self.panels.a.tolist()  # the starts of those that dividing cannot improve
        self.walls: list[float] = []  # where values were found to end inside a panel

    def run(self, spans: Spans) -> Roughness:
        """Fit panels to ``spans`` and divide them. Return where they still fall short."""
        splits = far_splits = 0
        while True:
            self._add(spans)
            shares = self._shares()
            is_poor = shares.is_poor & ~np.isin(self.panels.a, self.settled)
            reach = _PROMISE * _PROMISED_TO if far_splits < _MOST_FAR_SPLITS else _FAR_TAIL
            rows = np.flatnonzero(is_poor & ~shares.is_detail_beyond(reach))
            rows = rows[np.argsort(-shares.error[rows])[:_MOST_IN_A_ROUND]]
            if not len(rows) or splits > _MOST_SPLITS:
                return self._roughness(shares, is_poor)
            noisy = self._noisy(rows, shares)
            self.settled += self.panels.a[noisy].tolist()
            rows = np.setdiff1d(rows, noisy)
            spans = self._divided(rows, shares)
            splits += len(spans.a) - len(rows)
            far_splits += int(shares.is_detail_beyond(_FAR_TAIL)[rows].sum())
            self.panels = self.panels.take(np.delete(np.arange(len(is_poor)), rows))

    def singular_points(self) -> set[float]:
        """Return the poles and walls that need caps. Many in a far tail are only rounding."""
        walls = np.unique(self.walls)
        rows = np.maximum(self.panels.a.searchsorted(walls, "right") - 1, 0)
        is_far = self._shares().tail[rows] < _FAR_TAIL
        if np.count_nonzero(is_far) > _MOST_FAR_WALLS:
            walls = walls[~is_far]
        return set(walls.tolist())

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
        fitted = fitted_panels(self.values_at, spans.take(~is_narrow), self.integer)
        parts = [checked_against(self.survey.seen, fitted, self.integer)]
        if is_narrow.any():
            parts.append(self._one_panel_each(spans.take(is_narrow)))
        self.panels = join(self.panels, *parts)

    def _one_panel_each(self, spans: Spans) -> Panels:
        """Return a panel for each integer or float in ``spans``. Note where values end."""
        step = spacing(spans.a, spans.b, self.integer)
        rows, place = parts_of(np.ceil((spans.b - spans.a) / step).astype(int))
        starts = spans.a[rows] + step[rows] * place
        stops = np.minimum(spans.a[rows] + step[rows] * (place + 1), spans.b[rows])
        is_real = starts < stops  # not so if a step has rounded to nothing
        rows, starts, stops = rows[is_real], starts[is_real], stops[is_real]
        self.settled += starts.tolist()
        if self.integer:
            return flat_panels(starts, stops, self.values_at(starts))

        x, places = np.unique(np.append(starts, stops), return_inverse=True)
        at_starts, at_stops = np.split(self.values_at(x)[places], 2)
        has_start = np.isfinite(at_starts)
        is_wall = has_start != np.isfinite(at_stops)
        is_wall &= np.bincount(rows, is_wall)[rows] <= 2  # more are the stutter of rounding
        inside, outside = np.where(has_start, [starts, stops], [stops, starts])
        self._note_walls(inside[is_wall], outside[is_wall])
        return flat_panels(starts, stops, np.logaddexp(at_starts, at_stops) - math.log(2))

    def _note_walls(self, inside: Floats, outside: Floats) -> None:
        """Note those that need a cap: not where the density just drops, as at an empty bin."""
        if len(inside):
            further = inside + NARROW * (inside - outside)
            is_level = np.abs(self.values_at(further) - self.values_at(inside)) < _NOISY
            self.walls += outside[~is_level].tolist()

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
