"""The points of a batch of hulls: their slopes, the rounding allowance and the concavity test.

This is the half of the array hull maths that changes; `ars._hull.envelope` is the frozen half, and
`ars._hull.kernel` explains both. Each target has a column. Columns differ in their number of
points, so they are padded with NaN, which fails every comparison and which ``fmin`` and ``fmax``
pass over: a missing neighbour needs no case of its own. Callers silence floating-point
warnings.
"""

from __future__ import annotations

import numpy as np

from ars._arguments import Floats
from ars._hull.envelope import ArrayHull, Flags, Indices, count_true, line_masses
from ars._rounding import ARGUMENT, CANCELLATION, DEEP, DEPTH_SHARE, NOISE_DEPTH, RELATIVE

X, VALUE, LEFT, RIGHT = range(4)  # the fields of a point

_FEW = 7  # points that a column keeps in any case
_SPENT = 1e-3  # a tail with less than this share of the mass gives too few candidates to matter


def deep_noise(depth: Floats) -> Floats:
    """Return the extra error allowed in values that lie ``depth`` below the top."""
    return np.where(depth > DEEP, np.minimum(np.exp(depth - NOISE_DEPTH), DEPTH_SHARE * depth), 0.0)


def chord_range(
    top: Floats, xa: Floats, fa: Floats, xb: Floats, fb: Floats
) -> tuple[Floats, Floats]:
    """Return the least and greatest slope that each chord can have, given rounding."""
    width = xb - xa
    chord = (fb - fa) / width
    error = np.abs(fa)  # the kernel's sum, in place
    error += np.abs(fb)
    error *= RELATIVE
    error += CANCELLATION
    error += ARGUMENT * np.abs(xa * chord)
    depth = top - np.minimum(fa, fb)
    deep = (depth > DEEP).nonzero()[0]
    if len(deep):
        error[deep] += deep_noise(depth[deep])
    error /= width
    return chord - error, chord + error


def tilted(depth: Floats, slope: Floats) -> tuple[Floats, Floats]:
    """Return the left and right slopes that a derivative gives; one that is not finite, none."""
    size = np.abs(slope)
    tilt = size * RELATIVE
    deep = (depth > DEEP).nonzero()[0]
    if len(deep):
        tilt[deep] = size[deep] * (RELATIVE + deep_noise(depth[deep]) / depth[deep])
    left, right = slope - tilt, slope + tilt
    unknown = (~(size < np.inf)).nonzero()[0]
    left[unknown], right[unknown] = -np.inf, np.inf
    return left, right


def _hand_on(slopes: Floats, places: Indices, step: int, better: Floats, gains: Flags) -> None:
    """Give ``better`` slopes to the points that gain by them, and so to every point beyond.

    ``slopes`` is one field, flat. A negative ``step`` raises left slopes, a positive one lowers
    right slopes, and the padding ends both.
    """
    while len(going := gains.nonzero()[0]):
        places, better = places.take(going), better.take(going)
        slopes[places] = better
        places += step
        gains = slopes.take(places) < better if step < 0 else slopes.take(places) > better


class Points:
    """The points of many hulls.

    ``table[field, i, column]`` belongs to point i of a column. The last i is padding in every
    column, and so stands in for the neighbour at -1 too.
    """

    def __init__(self, table: Floats, count: Indices, top: Floats) -> None:
        self.table, self.count, self.top = table, count, top

    @classmethod
    def first(cls, x: Floats, value: Floats, slope: Floats | None) -> Points:
        """Return hulls of one point each."""
        table = np.empty((4, 2, len(x)))
        table[X, 0], table[VALUE, 0], table[:, 1] = x, value, np.nan
        slopes = (-np.inf, np.inf) if slope is None else tilted(np.zeros(len(x)), slope)
        table[LEFT, 0], table[RIGHT, 0] = slopes
        return cls(table, np.ones(len(x), np.intp), value.copy())

    def at(self, index: Indices, columns: Indices) -> Floats:
        """Return the four fields of the points at ``index`` in ``columns``, which broadcast."""
        return self.table.reshape(4, -1).take(index * len(self.count) + columns, axis=1)

    def known(self, column: int) -> list[tuple[float, float]]:
        """Return the places and values of one column."""
        x, values = self.table[:LEFT, : self.count[column], column].tolist()
        return list(zip(x, values, strict=True))

    def outermost(self, field: int, columns: Indices) -> Floats:
        """Return a field of the first and of the last point in ``columns``, as two rows."""
        return self._sides(field, field, columns)

    def decay(self, columns: Indices) -> Floats:
        """Return how fast the outer lines fall outwards, on the left and on the right."""
        slopes = self._sides(LEFT, RIGHT, columns)
        np.negative(slopes[1], out=slopes[1])
        return slopes

    def _sides(self, on_left: int, on_right: int, columns: Indices) -> Floats:
        last = (self.count.take(columns) - 1) * len(self.count) + columns
        sides = np.empty((2, len(columns)))
        # Any mode but the default spares take() a buffered copy.
        self.table[on_left].take(columns, out=sides[0], mode="clip")
        self.table[on_right].take(last, out=sides[1], mode="clip")
        return sides

    def find(self, columns: Indices, x: Floats) -> tuple[Indices, Flags]:
        """Count each column's points below its ``x``, and say whether ``x`` is one already."""
        places = self.table[X, :-1].take(columns, axis=1)
        return count_true(places < x), np.logical_or.reduce(places == x)

    def select(self, columns: Indices) -> Points:
        """Return a copy of some columns."""
        return Points(self.table.take(columns, axis=2), self.count[columns], self.top[columns])

    def with_room(self, columns: Indices, index: Indices, grows: Flags) -> Points:
        """Return a copy of some columns; those that grow have a place at ``index`` to `fill`."""
        count = self.count.take(columns)
        if not grows.all():
            index = np.where(grows, index, count)
        count += grows
        place = np.arange(count.max())[:, None]
        source = (place - (place > index)) * len(self.count) + columns
        table = np.empty((4, len(place) + 1, len(columns)))
        table[:, -1] = np.nan
        for old, new in zip(self.table, table, strict=True):
            old.take(source, out=new[:-1], mode="clip")
        return Points(table, count, self.top.take(columns))

    def fill(
        self, columns: Indices, index: Indices, x: Floats, value: Floats, slope: Floats | None
    ) -> Flags:
        """Put points in the places made for them, and say which of them disprove concavity.

        Each point's lines must pass above its neighbours. That one test compares the new value
        with the envelope and the squeeze, and the new slope with both chords.
        """
        fields, stride = self.table.reshape(4, -1), len(self.count)
        here = index * stride + columns
        before, after = here - stride, here + stride
        xa, fa, left_a, right_a = fields.take(before, axis=1)
        xb, fb, left_b, right_b = fields.take(after, axis=1)
        top = self.top[columns] = np.maximum(self.top.take(columns), value)
        left, right = (-np.inf, np.inf) if slope is None else tilted(top - value, slope)

        least, greatest = chord_range(top, xa, fa, x, value)
        broken: Flags = (right_a < least) | (left > greatest)
        right = np.fmin(np.fmin(right, greatest), right_a)
        _hand_on(fields[LEFT], before, -stride, least, least > left_a)

        least, greatest = chord_range(top, x, value, xb, fb)
        broken |= (right < least) | (left_b > greatest)
        left = np.fmax(np.fmax(left, least), left_b)
        _hand_on(fields[RIGHT], after, stride, greatest, greatest < right_b)

        for field, new in zip(fields, (x, value, left, right), strict=True):
            field[here] = new
        return broken

    def prune(self, capacity: int, newest: Indices) -> None:
        """Drop at most one inner point from each column. The other slopes stay true bounds.

        A round costs in proportion to the longest column, and a bad guess leaves a long trail. So
        a point goes once its inner neighbour's line leaves next to no mass on that side.
        Failing that, a column beyond ``capacity`` loses its `most_crowded`.
        """
        if self.table.shape[1] <= _FEW + 1:
            return
        count, columns = self.count, np.arange(len(self.count))
        third = np.array([np.full_like(count, 2), np.maximum(count - 3, 0)])
        _, value, decay, right = self.at(third, columns)
        decay[1] = -right[1]
        # Depth alone is not enough: under a weak slope, candidates would land there for ever.
        is_slight = np.exp(value - self.top) < _SPENT * decay * self.squeeze_mass(columns)
        on_left, on_right = is_slight & (value < self.top - 1.0)
        drops = (on_left | on_right) & (count > _FEW)
        drop = np.where(on_left, 1, count - 2)
        full = (~drops & (count > capacity)).nonzero()[0]
        if len(full):
            drops[full], drop[full] = True, self.most_crowded(full, newest[full])
        if drops.any():
            self.count = count - drops
            place = np.arange(self.count.max() + 1)[:, None]
            self.table = self.at(np.minimum(place + (drops & (place >= drop)), count), columns)

    def most_crowded(self, columns: Indices, keep: Indices) -> Indices:
        """Return each inner point, other than ``keep``, whose neighbours lie closest together.

        Distances count relative to that from the highest point, so what stays is spread over all
        scales around it.
        """
        x, values = self.table[:LEFT].take(columns, axis=2)
        each = np.arange(len(columns))
        centre = x[np.fmax(values, -np.inf).argmax(axis=0), each]
        room = np.full(x.shape, np.inf)
        np.fmin((x[2:] - x[:-2]) / np.maximum(x[2:] - centre, centre - x[:-2]), np.inf, room[1:-1])
        room[keep, each] = np.inf
        choice: Indices = room[1:].argmin(axis=0) + 1
        return choice

    def squeeze_mass(self, columns: Indices) -> Floats:
        """Return the mass under each squeeze, relative to ``exp(top)``."""
        x, values = self.table[:LEFT].take(columns, axis=2)
        gaps = x[1:] - x[:-1]
        heights = np.maximum(values[:-1], values[1:]) - self.top[columns]
        masses = line_masses(heights, np.abs(values[1:] - values[:-1]) / gaps, gaps)
        total: Floats = np.fmax(masses, 0.0).sum(axis=0)
        return total

    def freeze(self, columns: Indices, lower: Floats, upper: Floats) -> ArrayHull:
        """Return the hulls of some columns. Short ones repeat their last point, at no mass."""
        last = self.count.take(columns) - 1
        x, values, left, right = self.at(
            np.minimum(np.arange(last.max() + 1)[:, None], last), columns
        )
        return ArrayHull(x, values, left, right, lower, upper)
