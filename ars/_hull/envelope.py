"""The hull on NumPy arrays. `ars._hull.kernel` is the same maths on floats, and explains it.

Points run along the first axis. A second axis, if there is one, runs over a batch of targets: a
hull for a single draw has few points, so with the batch last every operation sweeps long,
contiguous rows. Callers silence floating-point warnings, since infinite slopes and ends are
ordinary cases here.
"""

from __future__ import annotations

from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ars._arguments import Floats
from ars._rounding import CROSSING_ERROR

Indices: TypeAlias = NDArray[np.intp]
Flags: TypeAlias = NDArray[np.bool_]


def count_true(flags: Flags) -> Indices:
    """Count down the first axis. Adding bytes is several times faster than ``sum``."""
    small = np.uint8 if len(flags) < 256 else np.intp
    counts: Indices = np.add.reduce(flags.view(np.uint8), dtype=small).astype(np.intp)
    return counts


def move_inside(x: Floats, lower: Floats, upper: Floats) -> Floats:
    """Move what rounding put on or beyond an end back into the open domain."""
    if lower.ndim and ((lower < x) & (x < upper)).all():  # nextafter is slow on a whole batch
        return x
    inner: Floats = np.minimum(
        np.maximum(x, np.nextafter(lower, upper)), np.nextafter(upper, lower)
    )
    return inner


def tighten_slopes(left: Floats, right: Floats, chord: Floats, error: Floats) -> None:
    """Tighten the slopes in place by the chords, each uncertain by ``error``."""
    np.fmax(left[:-1], chord - error, out=left[:-1])
    np.fmin(right[1:], chord + error, out=right[1:])


def line_masses(height: Floats, rate: Floats, width: Floats) -> Floats:
    """Return the integrals of ``exp(height - rate * t)`` over ``0 < t < width``."""
    slope = -rate
    rise = slope * width
    masses: Floats = np.exp(height) * np.where(rise < -1e-17, np.expm1(rise) / slope, width)
    return masses


def _crossings(x: Floats, gaps: Floats, chords: Floats, right: Floats, left: Floats) -> Floats:
    """Return where each point's line with slope ``right`` meets the next one's with ``left``."""
    before, after = chords - left, right - chords
    bend = before + after
    # Measuring from the nearer end keeps it accurate when the other is very far away.
    offset = gaps * np.fmax(np.minimum(before, after) / bend, 0.0)
    places: Floats = np.where(before < after, x[:-1] + offset, x[1:] - offset)
    is_sharp = (bend * gaps > 1e3) & (bend < np.inf)
    if np.count_nonzero(is_sharp):
        # A steep line that overshoots the crossing by one float can rise sky-high, so it is cut
        # short, by the rounding error of the place and of its own run.
        run = np.where(right < -left, x[1:], x[:-1]) - places
        nudge = np.minimum(CROSSING_ERROR * (np.abs(places) + np.abs(run)), np.abs(run))
        np.add(places, np.copysign(nudge, run), out=places, where=is_sharp)
    return places


def _running_sums(masses: Floats) -> Floats:
    if masses.size < 200 * len(masses):
        return np.add.accumulate(masses)
    # accumulate would take the columns of a large batch one by one, at twenty times the cost.
    sums = masses.copy()
    for row in range(1, len(sums)):
        sums[row] += sums[row - 1]
    return sums


class ArrayHull:
    """The envelope and squeeze of k points, frozen.

    The envelope has 2k pieces: number 2i lies left of point i and number 2i + 1 right of it.
    Masses are relative to ``exp(peak)``, the envelope's highest value.
    """

    def __init__(
        self,
        x: Floats,
        values: Floats,
        left: Floats,
        right: Floats,
        lower: float | Floats,
        upper: float | Floats,
    ) -> None:
        self.x, self.values = x, values
        self.gaps = x[1:] - x[:-1]
        self.chords = chords = (values[1:] - values[:-1]) / self.gaps

        self.slopes = slopes = np.empty((2 * len(x), *x.shape[1:]))
        slopes[0], slopes[-1] = left[0], right[-1]
        # Noise within the allowance must not push a line under the chord.
        right = np.fmax(right[:-1], chords, out=slopes[1:-1:2])
        left = np.fmin(left[1:], chords, out=slopes[2::2])

        self.edges = edges = np.empty((2 * len(x) + 1, *x.shape[1:]))
        edges[0], edges[1::2], edges[-1] = lower, x, upper
        edges[2:-1:2] = _crossings(x, self.gaps, chords, right, left)
        self.widths = edges[1:] - edges[:-1]

        # How far each piece rises, seen from its point. fmax also clears the NaN of an empty piece
        # with an infinite slope; against an array it runs three times as fast as against 0.0.
        self.heights = heights = slopes * self.widths
        np.negative(heights[0::2], out=heights[0::2])
        np.fmax(heights, np.zeros(x.shape[1:]), out=heights)
        pairs = heights.reshape(len(x), 2, *x.shape[1:])
        pairs += values[:, None]
        self.peak = np.maximum.reduce(heights)
        self.masses = line_masses(heights - self.peak, np.abs(slopes), self.widths)
        self.cumulative = _running_sums(self.masses)
        self.total = self.cumulative[-1]

    @cached_property
    def squeeze_masses(self) -> Floats:
        """The mass under each chord."""
        heights = np.maximum(self.values[:-1], self.values[1:])
        return line_masses(heights - self.peak, np.abs(self.chords), self.gaps)

    @cached_property
    def _columns(self) -> Indices:
        return np.arange(self.x.shape[1])

    def _flat(self, index: Indices) -> Indices:
        """Return what ``take`` needs to pick by ``index``: in a batch, one from each column."""
        return index if self.x.ndim == 1 else index * self.x.shape[1] + self._columns

    def _locate(self, u: Floats) -> tuple[Floats, Indices, Floats, Floats]:
        """Return the quantiles at ``u``, their pieces, and the slopes and high ends of those."""
        mass = u * self.total
        if self.x.ndim == 1:
            piece = self.cumulative.searchsorted(mass)
        else:
            piece = count_true(self.cumulative < mass)
        flat = self._flat(piece)
        slope, width = self.slopes.take(flat), self.widths.take(flat)
        rising = slope > 0
        rest = np.fmin((self.cumulative.take(flat) - mass) / self.masses.take(flat), 1.0)
        share = np.where(rising, rest, 1.0 - rest)  # of the piece's mass, from its high end
        fall = np.abs(slope) * width
        shift = np.log1p(np.maximum(share * np.expm1(-fall), 2.0**-53 - 1.0)) / slope
        is_steep = fall > 1e-17
        if not is_steep.all():
            shift = np.where(is_steep, shift, np.where(rising, -share, share) * width)
        high = self.edges.take(self._flat(piece + rising))
        return high + shift, piece, slope, high

    def locate(self, u: Floats) -> tuple[Floats, Indices]:
        """Return the envelope's quantiles at ``u``, and their pieces. A batch takes one each."""
        return self._locate(u)[:2]

    def inside(self, x: Floats) -> Floats:
        """Move what rounding put on or beyond an end back into the open domain."""
        return move_inside(x, self.edges[0], self.edges[-1])

    def upper(self, x: Floats, piece: Indices) -> Floats:
        """Return the envelope at each ``x``, which lies in the given piece."""
        # From the piece's high end, a huge height would cancel and leave its rounding error behind.
        own, slope = self._flat(piece >> 1), self.slopes.take(self._flat(piece))
        line: Floats = self.values.take(own) + slope * (x - self.x.take(own))
        return line

    def lower(self, x: Floats, piece: Indices) -> Floats:
        """Return the squeeze at each ``x``, which lies in the given piece."""
        if len(self.x) < 2:
            return np.full(x.shape, -np.inf)
        interval = (piece - 1) >> 1
        # The tails have no chord, and whatever clipping picks for them is not used.
        chord = self.chords.take(self._flat(interval), mode="clip")
        high = self._flat(interval + (chord > 0))
        line = self.values.take(high, mode="clip") + chord * (x - self.x.take(high, mode="clip"))
        return np.where((piece > 0) & (piece < len(self.slopes) - 1), line, -np.inf)

    def candidates(self, u: Floats, rng: np.random.Generator) -> tuple[Floats, Floats, Indices]:
        """Return candidates at the quantiles ``u``: places, random heights, and pieces."""
        x, piece, slope, high = self._locate(u)
        x = self.inside(x)
        roof = self.heights.take(self._flat(piece)) + slope * (x - high)
        return x, roof - rng.standard_exponential(len(u)), piece

    def highest_interval(self, columns: Indices) -> tuple[Floats, Floats, Floats, Floats]:
        """Return the ends of the intervals where some envelopes of a batch rise above all points.

        They come as place and value of the higher end, then of the other. An end of the domain
        has no value, and is given that of the point next to it.
        """
        is_highest = self.heights[:, columns] == self.peak[columns]
        piece = np.where(is_highest, self.widths[:, columns], -1.0).argmax(axis=0)
        own = piece >> 1
        other = own + 2 * (piece & 1) - 1
        inner = np.minimum(np.maximum(other, 0), len(self.x) - 1)
        a, b = self.x[own, columns], self.x[inner, columns]
        b = np.where(inner == other, b, self.edges[piece + (piece & 1), columns])
        fa, fb = self.values[own, columns], self.values[inner, columns]
        swap = fb > fa
        return np.where(swap, b, a), np.maximum(fa, fb), np.where(swap, a, b), np.minimum(fa, fb)

    def piece_of(self, x: Floats) -> Indices:
        """Return the piece in which each ``x`` lies. This is not for a batch."""
        return self.edges[1:-1].searchsorted(x)
