"""Lay the first panels, from the middle to each end, until the mass or the floats run out."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ars._base.arguments import Floats
from ars._distribution.caps import LARGE_DRIFT, PowerCap, measure_cap
from ars._distribution.panels import NARROW, LogDensity, Spans, join_spans, spacing

_RUNG = 64.0  # the ratio of distances across a first panel
_UNDERFLOW = 750.0  # A mass this far below the greatest, on the log scale, underflows.
_REMOTE = 1e30  # A value lost this many scales out, or this near an end, overflowed: it is no wall.
# So did one that plunges from near the least float: a mixture has lost its heavy term.
_PLUNGE, _LOG_TINY = 1e20, -600.0
_MOST_WALLS = 4  # More, each inside the last, are a density that rounding makes zero off and on.
_FARTHEST = 1e300  # distance of a panel from its anchor; its inverse is the nearest


class Quartiles(NamedTuple):
    """Rough quartiles, which give a place to start from and a scale."""

    lower: float
    median: float
    upper: float

    @property
    def spread(self) -> float:
        return self.upper - self.lower


def first_spans(
    values_at: LogDensity, points: Floats, quartiles: Quartiles, cuts: list[float], integer: bool
) -> tuple[Spans, list[PowerCap]]:
    """Return the spans of the first panels and the caps, for every stretch between two cuts."""
    spans, caps = [], []
    stretches = itertools.pairwise(cuts) if len(cuts) > 1 else [(cuts[0], cuts[0])]
    for lower, upper in stretches:
        first, last = lower, upper
        if not integer and math.isfinite(lower):
            first += 4 * _nearest_approach(lower)
        if not integer and math.isfinite(upper):
            last -= 4 * _nearest_approach(upper)
        if first > last:  # too few floats for caps
            edges = np.linspace(lower, upper, 17)
            spans.append(Spans(edges[:-1], edges[1:], edges[:-1] - (upper - lower)))
            continue
        inside = points[(lower <= points) & (points <= upper)]
        inside = _with_mass(values_at, np.unique(np.clip(inside, first, last)))
        if not len(inside):
            continue
        start = _index_of_middle(inside, quartiles, lower, upper)
        middle = inside[start]
        least = NARROW * float(spacing(middle, middle, integer))
        if integer:
            scale = max(math.ceil(quartiles.spread), least)
            spans.append(Spans(*np.array([[middle], [middle + 1], [middle - scale]])))
        else:
            scale = min(max(quartiles.spread, least), middle - lower, upper - middle)
        for end, outwards in (lower, inside[start::-1]), (upper, inside[start:]):
            if end == middle:
                continue
            edges, anchors, cap = Ladder(values_at, outwards, scale, integer).lay(end)
            if cap is not None:
                caps.append(cap)
            if integer and end == upper:  # a panel of integers stops one past its last
                edges = edges + 1
            starts, stops = np.sort([edges[:-1], edges[1:]], axis=0)
            spans.append(Spans(starts, stops, anchors))
    return join_spans(*spans), caps


def _nearest_approach(end: float) -> float:
    """Return how near a finite end the panels go."""
    return max(NARROW * math.ulp(end), 1 / _FARTHEST)


def _with_mass(values_at: LogDensity, points: Floats) -> Floats:
    """Return the points at which the log-density is finite, less outer ones where it plunged."""
    values = values_at(points)
    is_finite = np.isfinite(values)
    points, values = points[is_finite], values[is_finite]
    if not len(points):
        return points
    kept = np.flatnonzero(values >= values.max() - _PLUNGE)
    return points[kept[0] : kept[-1] + 1]


def _index_of_middle(points: Floats, quartiles: Quartiles, lower: float, upper: float) -> int:
    """Choose a point near the median, or near another quartile if the median is at a pole."""
    preferred = np.array([quartiles.median, quartiles.lower, quartiles.upper])
    nearest = np.abs(points - preferred[:, None]).argmin(axis=1)
    room = np.minimum(points[nearest] - lower, upper - points[nearest])
    return int(nearest[np.argmax(room.clip(max=quartiles.spread / 4))])


class Ladder:
    """The edges of the panels from the middle of a stretch of support to one of its ends."""

    def __init__(self, values_at: LogDensity, points: Floats, scale: float, integer: bool) -> None:
        """``points`` are known to have mass, and run from the middle outwards."""
        self.values_at, self.points, self.scale, self.integer = values_at, points, scale, integer
        self.middle = float(points[0])

    def value(self, x: float) -> float:
        return float(self.values_at(np.array([x]))[0])

    def lay(self, end: float, walls: int = 0) -> tuple[Floats, Floats, PowerCap | None]:
        """Return the edges from the middle outwards, the anchor of each panel, and the cap.

        A wall on the way becomes the end. ``walls`` is how often that has happened.
        """
        way = math.copysign(1.0, end - self.middle)
        behind = self.middle - way * self.scale  # the anchor, until the end is near
        rungs, last_anchor, last_value = [self.middle], behind, self.value(self.middle)
        greatest_mass = last_value + math.log(self.scale)
        for x, anchor in self._rungs(end, behind, way):
            distance, value = abs(x - anchor), self.value(x)
            is_past_points = way * (x - self.points[-1]) > 0
            if is_past_points and self._has_lost_range(distance, value, last_value):
                break
            if is_past_points and not math.isfinite(value) and walls < _MOST_WALLS:
                inside = way * max(way * rungs[-1], way * self.points[-1])
                return self.lay(self._wall(inside, x), walls + 1)
            rungs.append(x)
            last_anchor, last_value = anchor, value
            log_mass = value + math.log(distance)
            greatest_mass = max(greatest_mass, log_mass)
            if is_past_points and log_mass < greatest_mass - _UNDERFLOW:
                break

        passed = self.points[way * self.points < way * rungs[-1]]
        edges = self._spaced(np.unique([*rungs, *passed])[:: int(way)])
        anchors = np.full(len(edges) - 1, behind)
        if self.integer:
            return edges, anchors, None
        if math.isfinite(end):
            anchors[np.abs(end - edges[:-1]) <= abs(end - self._turn(end, behind))] = end
            if last_anchor != end:  # the mass ran out on the way
                return edges, anchors, None
        cap = measure_cap(self.values_at, rungs[-1], end, last_anchor)
        is_floats_away = math.isfinite(end) and abs(end - rungs[-1]) <= 2 * NARROW * math.ulp(end)
        is_power = cap is not None and abs(cap.drift) <= max(LARGE_DRIFT, abs(cap.power - 1))
        if is_floats_away and not is_power:
            # The density is so narrow that it bends within these few floats, so take them singly.
            edges = np.append(edges, [rungs[-1] / 2 + end / 2, end])
            return edges, np.append(anchors, [behind, behind]), None
        return edges, anchors, cap

    def _has_lost_range(self, distance: float, value: float, last_value: float) -> bool:
        is_remote = not 1 / _REMOTE < distance / self.scale < _REMOTE
        has_plunged = last_value < _LOG_TINY and value < last_value - _PLUNGE
        return is_remote and (has_plunged or not math.isfinite(value))

    def _turn(self, end: float, behind: float) -> float:
        """Return where distances start to count from the end, and no longer from the middle."""
        return self.middle if abs(end - self.middle) < 2 * self.scale else behind / 2 + end / 2

    def _rungs(self, end: float, behind: float, way: float) -> Iterator[tuple[float, float]]:
        """Yield edges with their anchors: steps that grow, then steps that close in on the end."""
        turn = end if self.integer else self._turn(end, behind)
        farthest = min(abs(turn - behind), 2.0**53 if self.integer else _FARTHEST)
        distance = 4 * self.scale
        while distance < farthest:
            yield behind + way * distance, behind
            distance *= _RUNG
        if math.isinf(end):
            return
        if turn != self.middle:
            yield turn, behind
        nearest, distance = _nearest_approach(end), abs(end - turn)
        while distance > 2 * nearest:
            distance = max(distance / _RUNG, nearest)
            yield end - way * distance, end
        if distance and distance == abs(end - self.middle):
            yield self.middle, end

    def _wall(self, inside: float, outside: float) -> float:
        """Return the end of the support between two points: the last integer, or the next float."""
        while True:
            spans_zero = min(inside, outside) < 0 < max(inside, outside)
            middle = 0.0 if spans_zero else inside / 2 + outside / 2
            if self.integer:
                middle = float(math.floor(middle))
            if middle in (inside, outside):
                return inside if self.integer else outside
            if math.isfinite(self.value(middle)):
                inside = middle
            else:
                outside = middle

    def _spaced(self, edges: Floats) -> Floats:
        """Drop edges that lie needlessly near the one before, which keeps panels few and wide."""
        least = NARROW * spacing(edges, edges, self.integer)
        kept = [0]
        for i in range(1, len(edges)):
            if i == len(edges) - 1 or abs(edges[i] - edges[kept[-1]]) >= least[i]:
                kept.append(i)
        return edges[kept]
