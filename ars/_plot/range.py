"""Find where a univariate density has its mass, whatever its place, scale and offset."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ars._base.arguments import Floats

Flags: TypeAlias = NDArray[np.bool_]
Range: TypeAlias = tuple[float, float]

WHOLE_LINE: Range = -math.inf, math.inf

_ROUNDS = 200
_ZOOM = 0.25 ** np.arange(2, 16)
_FINE = 1e-2  # the largest share of the mass that an interval may hold
_STEP = 1e-4  # the largest share by which its two ends may disagree
_MOST_POINTS = 20_000
_FADED = 25.0  # A tail is followed until its log mass is this far below the heaviest interval's.
_FAINT = math.log(200)  # A density this far below its typical level cannot be seen.
_TALLEST = 12  # A pole is cut off at this multiple of the average density.
_TAIL = 2e-4  # the share of the mass that may be left out on each side
_MARGIN = 0.04


class Profile(NamedTuple):
    """A log-density on a grid that is fine where its mass is."""

    x: Floats
    values: Floats
    shares: Floats  # of the mass, for each point
    log_mass: float

    def level(self, share: float) -> float:
        """Return the value below which ``share`` of the mass lies."""
        order = np.argsort(self.values)
        return float(self.values[order[np.cumsum(self.shares[order]).searchsorted(share)]])

    @property
    def ceiling(self) -> float:
        """The highest value, unless that is a pole or a spike which would dwarf the rest."""
        highest, ample = float(self.values.max()), self.level(0.8) + math.log(4)
        if highest <= ample:
            return highest
        left, right = self.body
        return min(ample, self.log_mass + math.log(_TALLEST) - math.log(right - left))

    @property
    def body(self) -> Range:
        """The range in which the density can be seen. Quantiles would let heavy tails rule."""
        below = np.cumsum(self.shares)
        is_central = (below > _TAIL) & (below - self.shares < 1 - _TAIL)
        is_visible = self.values >= self.level(0.5) - _FAINT
        first, last = np.flatnonzero(is_central & is_visible)[[0, -1]]
        return float(self.x[max(first - 1, 0)]), float(self.x[min(last + 1, len(self.x) - 1)])


def profile(
    logpdf: Callable[[Floats], Floats], landmarks: Floats, lower: float, upper: float
) -> Profile | None:
    """Refine a grid from ``landmarks``, within the two ends. Return None if no mass shows."""
    ends = [end for end in (lower, upper) if math.isfinite(end)]
    # Only just inside an end is the density sure to be defined.
    inner = np.nextafter([lower, upper], [upper, lower])
    x = np.unique(np.clip([*landmarks[np.isfinite(landmarks)], *ends], *inner))
    values = logpdf(x)
    if len(x) < 2 or values.max() == -math.inf:
        return None
    for _ in range(_ROUNDS):
        new = np.setdiff1d(np.clip(_next_points(x, values), *inner), x)
        if not len(new) or len(x) > _MOST_POINTS:
            break
        places = x.searchsorted(new)
        x, values = np.insert(x, places, new), np.insert(values, places, logpdf(new))
    widths = np.diff(x, prepend=x[0]) / 2 + np.diff(x, append=x[-1]) / 2
    log_masses = values + np.log(widths)
    masses = np.exp(log_masses - log_masses.max())
    return Profile(x, values, masses / masses.sum(), log_masses.max() + math.log(masses.sum()))


def _next_points(x: Floats, values: Floats) -> Floats:
    """Return places inside the intervals that are too coarse, and beyond ends that hold mass."""
    widths = np.diff(x)
    high, low = np.maximum(values[:-1], values[1:]), np.minimum(values[:-1], values[1:])
    log_masses = high - values.max() + np.log(widths)
    shares = np.exp(log_masses - log_masses.max())
    shares /= shares.sum()
    disagreements = shares * np.expm1(low - high) ** 2
    coarse = np.flatnonzero((shares > _FINE) | (disagreements > _STEP))
    new = [(x[coarse] + widths[coarse] * [[0.25], [0.5], [0.75]]).ravel()]

    heaviest = shares.argmax()
    if disagreements[heaviest] > 0.5:  # next to a pole or a needle, which quartering would crawl to
        steps = widths[heaviest] * _ZOOM
        if values[heaviest] < values[heaviest + 1]:
            new.append(x[heaviest + 1] - steps)
        else:
            new.append(x[heaviest] + steps)

    peak = x[values.argmax()]
    for end, neighbour in (0, 1), (-1, -2):
        outward = x[end] - (x[neighbour] if x[end] == peak else peak)
        if values[end] - values.max() + np.log(abs(outward)) > log_masses.max() - _FADED:
            new.append(x[end] + outward * np.array([0.25, 1, 3]))
    return np.concatenate(new)


def widen(body: Range, other: Range, most: float = math.inf) -> Range:
    """Take in ``other``, but no further than ``most`` times the width of ``body`` on each side."""
    room = most * (body[1] - body[0])
    return (
        max(min(body[0], other[0]), body[0] - room),
        min(max(body[1], other[1]), body[1] + room),
    )


def within(x: Floats, shown: Range) -> Flags:
    """Return which of ``x`` lie in the range."""
    return (shown[0] <= x) & (x <= shown[1])


def pad(body: Range) -> Range:
    """Add a margin, which also keeps the two ends apart for Matplotlib."""
    margin = max(_MARGIN * (body[1] - body[0]), 1e-14 * max(map(abs, body))) or 1.0
    return body[0] - margin, body[1] + margin


def spread_of(points: Floats) -> Range:
    """Return the range of the points of one coordinate, less what lies far out in a heavy tail."""
    first, low, high, last = np.quantile(points, [0, 0.05, 0.95, 1]).tolist()
    return widen((low, high), (first, last), 1.0)
