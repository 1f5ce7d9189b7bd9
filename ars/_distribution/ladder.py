"""Lay the first panels, from the middle to each end, until the mass or the floats run out."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ars._base.arguments import Floats
from ars._distribution.panels import NARROW, LogDensity, spacing

_RUNG = 64.0  # the ratio of distances across a first panel
_DEPTH = 750.0  # A mass this far below the greatest, on the log scale, underflows.
_FAR = 1e30  # A value lost this many scales out, or this near an end, overflowed: it is no wall.
# So did one that plunges from near the least float: a mixture has lost its heavy term.
PLUNGE, _TINY = 1e20, -600.0
_HUGE = 1e300
_BENT = 0.01  # a drift in the power that a first-order correction cannot follow


def nearest_to(end: float) -> float:
    """Return how near a finite end the panels go."""
    return max(NARROW * math.ulp(end), 1 / _HUGE)


class PowerCap(NamedTuple):
    """The mass between the last panel and an end, which goes as a power of the distance."""

    start: float
    end: float
    anchor: float
    value: float  # the log-density at the start
    power: float  # positive at a finite end, and negative at an infinite one
    drift: float  # the change in the power, from the start to twice as far from the end

    @property
    def tilt(self) -> float:
        """The rise of the log-density, beyond the power's, from a finite end to the start."""
        return (
            self.drift * math.log(2) if math.isfinite(self.end) and abs(self.drift) < _BENT else 0
        )

    @property
    def log_mass(self) -> float:
        width = math.log(abs(self.start - self.anchor)) - math.log(abs(self.power))
        return self.value + width - self.tilt / (abs(self.power) + 1)

    def log_ratio(self, x: Floats) -> Floats:
        """Return the log of the distance from the anchor, over that of the start."""
        return np.log(np.abs(x - self.anchor)) - math.log(abs(self.start - self.anchor))

    def log_share(self, x: Floats) -> Floats:
        """Return the log of the share of the mass that lies between ``x`` and the end."""
        log_ratio = self.log_ratio(x)
        return np.minimum(self.power * (log_ratio + self._bend(log_ratio)), 0)

    def place(self, share: Floats) -> Floats:
        """Invert `log_share`."""
        log_ratio = plain = np.log(share) / self.power
        for _ in range(3):
            log_ratio = plain - self._bend(log_ratio)
        return self.anchor + (self.start - self.anchor) * np.exp(log_ratio)

    def _bend(self, log_ratio: Floats) -> Floats:
        return self.tilt / (abs(self.power) + 1) * np.expm1(np.minimum(log_ratio, 0))

    def mean_of(self, func: Any, slack: float) -> Any:
        """Return the mean of ``func`` towards a finite end, taking it to follow a power too."""
        near, middle, far = (func(self.end + (self.start - self.end) * k) for k in (1, 2, 4))
        if abs(middle - far) <= slack or not (near - middle) / (middle - far) > 0:
            return near
        growth = math.log((near - middle) / (middle - far))  # each time the distance halves
        spare = self.power * math.log(2) - growth
        if not spare > 1e-9:
            return math.nan
        return near + (near - middle) / spare * (-growth / math.expm1(-growth) if growth else 1.0)

    def holds(self, x: Floats) -> Any:
        return (min(self.start, self.end) <= x) & (x <= max(self.start, self.end))


class Ladder:
    """The edges of the panels from the middle of a stretch of support to one of its ends."""

    def __init__(self, values_at: LogDensity, points: Floats, scale: float, integer: bool) -> None:
        """``points`` are those of the hull, from the middle outwards."""
        self.values_at, self.points, self.scale, self.integer = values_at, points, scale, integer
        self.middle = float(points[0])

    def value(self, x: float) -> float:
        return float(self.values_at(np.array([x]))[0])

    def lay(self, end: float) -> tuple[Floats, Floats, PowerCap | None]:
        """Return the edges from the middle outwards, the anchor of each panel, and the cap."""
        way = math.copysign(1.0, end - self.middle)
        behind = self.middle - way * self.scale
        rungs, anchor, last = [self.middle], behind, self.value(self.middle)
        highest = last + math.log(self.scale)
        for x, towards in self._rungs(end, behind, way):
            distance, value = abs(x - towards), self.value(x)
            beyond = way * (x - self.points[-1]) > 0
            is_remote = not 1 / _FAR < distance / self.scale < _FAR
            has_plunged = last < _TINY and value < last - PLUNGE
            if beyond and is_remote and (has_plunged or not math.isfinite(value)):
                break
            if beyond and not math.isfinite(value):
                inside = way * max(way * rungs[-1], way * self.points[-1])
                return self.lay(self._wall(inside, x))
            rungs.append(x)
            anchor, last = towards, value
            highest = max(highest, value + math.log(distance))
            if beyond and value + math.log(distance) < highest - _DEPTH:
                break
        edges = np.unique([*rungs, *self.points[way * self.points < way * rungs[-1]]])[:: int(way)]
        edges = self._apart(edges)
        inwards = np.abs(end - edges[:-1]) <= abs(end - self._turn(end, behind))
        anchors = np.where(inwards & math.isfinite(end) & (not self.integer), end, behind)
        if self.integer or (math.isfinite(end) and anchor != end):
            return edges, anchors, None
        cap = self._cap(rungs[-1], end, anchor)
        if (
            abs(end - rungs[-1]) <= 2 * NARROW * math.ulp(end) < math.inf
            and (cap is None or abs(cap.drift) > max(_BENT, abs(cap.power - 1)))
        ):  # The distribution is so narrow that it bends within these few floats, so take them singly.
            return (
                np.append(edges, [rungs[-1] / 2 + end / 2, end]),
                np.append(anchors, [behind] * 2),
                None,
            )
        return edges, anchors, cap

    def _turn(self, end: float, behind: float) -> float:
        """Return where distances start to count from the end, and no longer from the middle."""
        return self.middle if abs(end - self.middle) < 2 * self.scale else behind / 2 + end / 2

    def _rungs(self, end: float, behind: float, way: float) -> Iterator[tuple[float, float]]:
        """Yield edges with their anchors: steps that grow, then steps that close in on the end."""
        last = end if self.integer else self._turn(end, behind)
        distance = 4 * self.scale
        while distance < min(abs(last - behind), 2.0**53 if self.integer else _HUGE):
            yield behind + way * distance, behind
            distance *= _RUNG
        if math.isinf(end):
            return
        if last != self.middle:
            yield last, behind
        nearest, distance = nearest_to(end), abs(end - last)
        while distance > 2 * nearest:
            distance = max(distance / _RUNG, nearest)
            yield end - way * distance, end
        if distance and distance == abs(end - self.middle):
            yield self.middle, end

    def _wall(self, inside: float, outside: float) -> float:
        """Return the end of the support between two points: the last integer, or the next float."""
        while True:
            middle = (
                0.0 if min(inside, outside) < 0 < max(inside, outside) else inside / 2 + outside / 2
            )
            middle = float(math.floor(middle)) if self.integer else middle
            if middle in (inside, outside):
                return inside if self.integer else outside
            if math.isfinite(self.value(middle)):
                inside = middle
            else:
                outside = middle

    def _apart(self, edges: Floats) -> Floats:
        """Drop edges that lie needlessly near the one before, which keeps panels few and wide."""
        least = NARROW * spacing(edges, edges, self.integer)
        kept = [0]
        for i in range(1, len(edges)):
            if i == len(edges) - 1 or abs(edges[i] - edges[kept[-1]]) >= least[i]:
                kept.append(i)
        return edges[kept]

    def _cap(self, start: float, end: float, anchor: float) -> PowerCap | None:
        """Measure the power at three points, which cancels the first correction to it."""
        ratio = 2.0 if math.isfinite(end) else 0.5
        x = anchor + (start - anchor) * ratio ** np.arange(3.0)
        values = self.values_at(x)
        outer, inner = np.diff(values) / np.log((x[1:] - anchor) / (x[:-1] - anchor))
        power = float(2 * outer - inner + 1)
        if not (math.isfinite(power) and (power > 0) == math.isfinite(end)):
            return None
        drift = float(inner - outer)
        is_rounding = abs(drift) < 8 * math.ulp(values[0])
        return PowerCap(start, end, anchor, float(values[0]), power, 0.0 if is_rounding else drift)
