"""A line above and a line below the log-density on each cell.

Bounds on the slope give a line through either end of the cell. Bounds on the curvature give a
parabola there, which a line then bounds, and tell how far the target may stray from its chord.
Of these and the constant bound, the line with the least mass wins; for the squeeze, the most.
"""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from ars._base.arguments import Floats
from ars._base.rounding import HUGE
from ars._formula.tree import Node
from ars._interval import forms
from ars._interval.arithmetic import LARGEST, POSITIVE, ZERO, Interval, between, exactly
from ars._interval.enclosure import Enclosure, Values
from ars._interval.rules import Bounds, negative
from ars._samplers.adaptive.cells.cell import BLURRED, CELL, LINE, Cells

_HALF, _EIGHTH = exactly(0.5), exactly(0.125)
_CALL_COST = 1000  # what NumPy spends on a call, in units of what it spends on an element


class Bounder:
    """Bounds one density, and counts the work.

    Parameters
    ----------
    tree : Node
        The formula as it is computed in floats.
    values : mapping
        Its parameters.
    """

    def __init__(self, tree: Node, values: Values) -> None:
        self.tree, self.values = forms.with_scalars(tree, values), values
        self.plain = Enclosure(self.tree, values)
        self.paired = self._enclosure(self.tree)
        self.cost = len(self.plain.steps) * self.plain.observations + 10  # of one cell
        self.work = 0

    def _enclosure(self, tree: Node) -> Enclosure:
        form = forms.with_ratios(tree, self.values)
        return self.plain if form is self.tree else Enclosure(form, self.values)

    @functools.cached_property
    def far_forms(self) -> list[Enclosure]:
        """Forms that are dearer than the tree itself, but neither overflow nor underflow."""
        trees = dict.fromkeys((forms.in_logs(self.tree), -forms.by_magnitude(-self.tree)))
        return [self._enclosure(tree) for tree in trees if tree is not self.tree]

    @functools.cached_property
    def point_forms(self) -> list[Enclosure]:
        """With these, a point at which the tree overflows upwards is bounded too."""
        return [*self.far_forms, self._enclosure(forms.by_magnitude(self.tree))]

    def cells(self, begin: Floats, end: Floats, log_floor: float) -> Cells:
        """Bound the cells. Those whose envelope holds less than ``log_floor`` may stay loose."""
        cells = self._cells(self.plain, self.paired, begin, end)

        def wanting() -> Any:
            upper, lower = cells["upper"]["log_mass"], cells["lower"]["log_mass"]
            is_loose = upper > np.maximum(lower + 1, log_floor)
            return np.flatnonzero(is_loose & (cells["noise"] > BLURRED))

        for form in self.far_forms if len(wanting()) else ():
            if len(rows := wanting()):
                other = self._cells(form, form, begin[rows], end[rows], is_whole=False)
                for side, is_better in ("upper", np.less), ("lower", np.greater):
                    wins = is_better(other[side]["log_mass"], cells[side]["log_mass"][rows])
                    cells[side][rows[wins]] = other[side][wins]
        return cells

    def at(self, x: Floats) -> Bounds:
        """Return the best bounds on the value at each point; -inf where it is undefined."""
        found = self._over(self.paired, x, x, 0)
        value = found.value
        if not np.all(found.is_undefined | (value.high - value.low < BLURRED)):
            for form in self.point_forms:
                other = self._over(form, x, x, 0)
                value &= Interval(np.where(other.may_be_undefined, np.inf, other.value.ends))
        low = np.where(found.may_be_undefined, -np.inf, value.low)
        return found._replace(value=between(low, np.where(found.is_undefined, -np.inf, value.high)))

    def _over(self, form: Enclosure, begin: Floats, end: Floats, order: int) -> Bounds:
        self.work += len(form.steps) * (len(begin) * form.observations + _CALL_COST)
        return form.over(begin, end, order=order)

    def _cells(
        self, on_ends: Enclosure, form: Enclosure, begin: Floats, end: Floats, is_whole: bool = True
    ) -> Cells:
        """Bound the cells by a form. Unless it ``is_whole``, it counts only where it is defined."""
        x, places = np.unique([begin, end], return_inverse=True)
        points, inside = self._over(on_ends, x, x, 1), self._over(form, begin, end, 2)
        self.work += 10 * (len(begin) + _CALL_COST)
        ends = [
            Bounds(Interval(points.value.ends[:, rows]), Interval(points.slope.ends[:, rows]))
            for rows in places.reshape(2, -1)
        ]
        cells = np.zeros(len(begin), CELL)
        cells["begin"], cells["end"] = begin, end
        cells["void"] = points.is_undefined[places.reshape(2, -1).T, 0]
        widths = np.where(points.may_be_undefined, np.inf, points.value.ends.sum(axis=0))
        cells["noise"] = np.fmin.reduce(widths[places.reshape(2, -1), 0], initial=np.inf)

        is_partly_undefined, void = np.ravel(inside.may_be_undefined), np.ravel(inside.is_undefined)
        cells["upper"] = _best_line(begin, end, inside, ends, 1)
        cells["lower"] = _best_line(begin, end, negative(inside), [*map(negative, ends)], -1)
        cells["lower"][is_partly_undefined] = 0, -np.inf, 0, -np.inf
        if is_whole:
            cells["upper"][void] = 0, -np.inf, 0, -np.inf
        else:
            cells["upper"][is_partly_undefined] = 0, np.inf, 0, np.inf
        return cells


def _best_line(begin: Floats, end: Floats, inside: Bounds, ends: list[Bounds], sign: int) -> Any:
    """Return the best line above ``inside``, which bounds ``sign`` times the log-density."""
    width, (left, right) = exactly(end) - exactly(begin), ends
    bend = _top(inside.curvature)
    # A parabola that opens downwards lies below its tangent at the middle of the cell, and one
    # that opens upwards below its chord. The slopes are the same.
    turn = bend * width * _HALF
    lift = (-bend).clipped(POSITIVE) * width * width * _EIGHTH
    sag = _top(-inside.curvature).clipped(POSITIVE) * width * width * _EIGHTH
    first, last = _top(left.value), _top(right.value)
    chord = (last - first) / width
    has_parabola, has_chord = bend.is_finite(), (first + last).is_finite()
    # A value at one end, a slope away from that end, and where the line applies. The ends take
    # turns, the left one first.
    lines = [
        (first + inside.jump, inside.slope, True),
        (last + inside.jump, -inside.slope, True),
        (first + lift, left.slope + turn, has_parabola),
        (last + lift, turn - right.slope, has_parabola),
        (first + sag, chord, has_chord),
        (last + sag, -chord, has_chord),
        (inside.value, ZERO, True),
    ]
    table = [np.broadcast_arrays(a.high, b.high, applies) for a, b, applies in lines]
    value, rate, applies = map(np.hstack, zip(*table, strict=True))
    # An end at which the target is infinite or undefined anchors nothing.
    is_sound = applies & (rate < HUGE) & (value > -np.inf) & np.logical_not(inside.may_be_undefined)
    is_sound[:, -1] = True

    # Anchored where the density is higher, a line loses no digits in the part that has the mass.
    rate = np.maximum(rate, -HUGE)
    is_moved, is_left = sign * rate > 0, np.arange(len(lines)) % 2 == 0
    moved = between(value, value) + between(rate, rate) * width
    value = np.where(is_moved, moved.high, value)
    value = sign * np.where(is_sound & (value < HUGE), value, np.inf)
    value = np.where(np.abs(value) < np.inf, value.clip(-HUGE, HUGE), value)
    fall = np.abs(rate) * width.high
    span = np.where(fall > 1e-17, -np.expm1(-fall) / np.abs(rate), (end - begin)[:, None])
    log_mass = np.where(np.isfinite(value), value + np.log(span), value)

    best = np.arange(len(begin)), np.argmin(sign * log_mass, axis=1)
    line = np.empty(len(begin), LINE)
    line["anchor"] = np.where((is_left != is_moved)[best], begin, end)
    line["value"], line["log_mass"] = value[best], log_mass[best]
    line["slope"] = np.where(np.isfinite(value), np.where(is_left, sign, -sign) * rate, 0)[best]
    return line


def _top(u: Interval) -> Interval:
    """Return the upper end of a range as a range, in which infinity means a lack of bounds."""
    return between(np.minimum(u.high, LARGEST), u.high)
