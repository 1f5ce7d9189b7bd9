"""The integral against a density of a function that may jump, bend or blow up.

The panels are halved into strips, each with nine evenly spaced nodes that include its ends. So no
jump lies between two strips, and the halves of a strip see whatever it saw. The open rules of
``scipy.integrate.quad`` have neither property, and miss jumps without a sign.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebval, chebvander
from scipy import integrate

from ars._base.arguments import Floats
from ars._distribution.normalised import NormalisedTarget
from ars._distribution.panels import Spans, log_distance, spacing, to_t, to_x

_STEPS = 8
_EVEN = np.linspace(-1, 1, _STEPS + 1)
_WEIGHTS = integrate.newton_cotes(_STEPS, equal=1)[0] / _STEPS
# A tenth node, off the grid, shows stairs that look like a slope from the other nine.
_NODES = np.append(_EVEN, 0.1 * math.sqrt(2))
_AT_TENTH = chebvander(_NODES[-1], _STEPS)[0] @ np.linalg.inv(chebvander(_EVEN, _STEPS))

# The most probability between two nodes: a share of the whole range, and of the tail beyond them.
_GAP, _GAP_IN_TAIL = 5e-4, 0.25
_CLOSER = 32  # how many times smaller the gaps get, if the function was zero at every node
_TOLERANCE = 3e-10  # for the sum of the errors, over the integral of the absolute value
_MOST_STRIPS = 100_000  # that are evaluated in all
_MOST_POLES = 10  # of the function, that are extrapolated
_FEWEST_FLOATS = 8  # in a strip that is halved
_TRUSTED = 1e9  # times its error: the least density that is taken from the table


class Strips(NamedTuple):
    a: Floats
    b: Floats
    row: Any  # of the panel

    def take(self, which: Any) -> Strips:
        return Strips(*(column[which] for column in self))


class Estimate(NamedTuple):
    """An integral: one number in each field, or one for each strip."""

    value: Any
    size: Any  # the integral of the absolute value
    error: Any


class StripIntegral:
    """The integral of ``func`` times the density of a continuous target."""

    def __init__(self, target: NormalisedTarget, func: Callable[[float], Any]) -> None:
        self.target, self.table, self.func = target, target.table, func
        self.failure: Exception | None = None

    @np.errstate(all="ignore")
    def over(self, strips: Strips) -> Estimate:
        """Return the integral over ``strips``. It is NaN if ``func`` fails on a whole stretch."""
        for closeness in 1, _CLOSER:
            strips = self._narrowed(strips, closeness)
            found = self._estimate(strips)
            if self.failure is not None and np.isnan(found.value).any():
                raise self.failure
            if found.size.any():
                break
        first_strips, evaluated = strips, len(strips.a)
        while evaluated < _MOST_STRIPS:
            errors = np.where(_can_halve(strips), found.error, 0)
            goal = _TOLERANCE * found.size.sum()
            if not errors.sum() > goal:
                break
            is_poor = errors > max(goal / len(errors), errors.max() / 1000)
            halves = self._halves(strips.take(is_poor))
            strips = Strips(*_replaced(strips, is_poor, halves))
            found = Estimate(*_replaced(found, is_poor, self._estimate(halves)))
            evaluated += len(halves.a)
        self._extrapolate_at_poles(first_strips, strips, found)
        # An error that is spread over many strips is noise, which largely cancels.
        return Estimate(
            found.value.sum(), found.size.sum(), np.hypot.reduce(found.error, initial=0)
        )

    def by_quad(self, a: float, b: float, **keywords: Any) -> Estimate:
        """Return SciPy's integral from ``a`` to ``b``. Its error is infinite if that failed."""

        def integrand(x: float, *args: Any) -> Any:
            density = self._density(np.array(x))
            return self.func(x, *args) * density if density else 0.0

        options = {"epsabs": 0, "epsrel": 1e-10, "limit": 200, **keywords, "full_output": True}
        value, error, _, *complaint = integrate.quad(integrand, a, b, **options)
        return Estimate(value, abs(value), math.inf if "diverge" in str(complaint) else error)

    def _spans(self, strips: Strips) -> Spans:
        return Spans(strips.a, strips.b, self.table.spans.anchor[strips.row])

    def _halves(self, strips: Strips) -> Strips:
        middle = to_x(0.0, *self._spans(strips))
        return Strips(
            np.append(strips.a, middle), np.append(middle, strips.b), np.tile(strips.row, 2)
        )

    def _narrowed(self, strips: Strips, closeness: float) -> Strips:
        """Halve strips until little probability lies between any two nodes."""
        heights = np.abs(self._heights(strips))
        whole = heights.mean(axis=1).sum()
        done = []
        while True:
            tail = np.minimum(self.table.tails(strips.a)[0], self.table.tails(strips.b)[1])
            # A closer look at tails of less than 1e-16 would double the cost.
            gap_in_tail = _GAP_IN_TAIL / np.where(tail > 1e-16 * whole, closeness, 1)
            gap = np.minimum(
                _GAP * whole / closeness, gap_in_tail * np.maximum(tail, 1e-101 * whole)
            )
            is_wide = (heights.max(axis=1) / _STEPS > gap) & _can_halve(strips)
            done.append(strips.take(~is_wide))
            if not is_wide.any():
                return Strips(*(np.concatenate(column) for column in zip(*done, strict=True)))
            strips = self._halves(strips.take(is_wide))
            heights = np.abs(self._heights(strips))

    def _shares(self, strips: Strips) -> Floats:
        """Return the share of its panel's width in t that each strip has."""
        a, b, anchor = self.table.spans.take(strips.row)
        return log_distance(strips.b, strips.a, anchor) / log_distance(b, a, anchor)

    def _heights(self, strips: Strips) -> Floats:
        """Return the table's density at the nodes, in units in which each strip is 1 wide."""
        panel = self.table.spans.take(strips.row)
        width = 2 * self._shares(strips)
        t = to_t(strips.a, *panel) + width * (_NODES[:, None] + 1) / 2
        slopes = chebval(t, self.table.slopes[:, strips.row], tensor=False)
        return np.asarray(slopes * self.table.mass[strips.row] * width).T

    def _accurate_heights(self, strips: Strips, x: Floats) -> Floats:
        """Return `_heights`, but from the target where the density is too faint for the table.

        That is where it is far below its tail, as between two modes.
        """
        heights = self._heights(strips)
        errors = self.table.fitting_error[strips.row] * self._shares(strips)
        is_faint = heights < _TRUSTED * errors[:, None]
        a, b, anchor = self._spans(strips).as_columns()
        stretch = (x - anchor) * log_distance(b, a, anchor)
        heights[is_faint] = self._density(x[is_faint]) * stretch[is_faint]
        return heights

    def _density(self, x: Floats) -> Floats:
        values = self.table.normalised(self.target.values(x))
        return np.exp(np.where(np.isfinite(values), values, -np.inf))

    def _estimate(self, strips: Strips) -> Estimate:
        a, b, anchor = self._spans(strips).as_columns()
        x = to_x(_NODES, a, b, anchor)
        x[:, _STEPS] = strips.b
        heights = self._accurate_heights(strips, x)

        values = np.zeros(x.shape)
        values[heights > 0] = np.ravel([self._call(at) for at in x[heights > 0].tolist()])
        is_unknown = ~np.isfinite(values)
        values[is_unknown] = 0  # which is harmless at a single point, as for log(abs(x)) at 0
        found = _by_rule(_at_true_nodes(values, to_t(x, a, b, anchor)) * heights)
        is_broken = (is_unknown.sum(axis=1) > 2) & _can_halve(strips)
        found.value[is_broken] = found.size[is_broken] = np.nan
        return found

    def _call(self, x: float) -> Any:
        try:
            return self.func(x)
        except (ArithmeticError, ValueError) as error:
            self.failure = error
            return math.nan

    def _extrapolate_at_poles(self, first: Strips, strips: Strips, found: Estimate) -> None:
        """Mend ``found`` where floats ran out before a pole of ``func`` was resolved.

        SciPy's extrapolation is taken for the strip that first held the pole, if it agrees with
        what halving found.
        """
        is_stuck = ~_can_halve(strips) & (found.error > _TOLERANCE * found.size.sum())
        for _ in range(_MOST_POLES):
            if not is_stuck.any():
                return
            worst = np.argmax(np.where(is_stuck, found.size, -1))
            x = np.unique(np.linspace(strips.a[worst], strips.b[worst], 4 * _FEWEST_FLOATS))
            sizes = np.abs([self._call(at) for at in x.tolist()])
            pole = x[np.argmax(np.nan_to_num(sizes, nan=np.inf))]
            holders = (first.a <= pole) & (pole <= first.b)
            a, b = first.a[holders].min(), first.b[holders].max()
            within = (a <= strips.a) & (strips.b <= b)
            is_stuck &= ~within
            try:
                value, size, error = self.by_quad(a, b, points=[pole])
            except (ArithmeticError, ValueError):  # it met the pole itself
                continue
            own_error = found.error[within].sum()
            if error < own_error and abs(value - found.value[within].sum()) < 100 * own_error:
                for column, total in zip(found, (value, size, error), strict=True):
                    column[within], column[worst] = 0, total


def _at_true_nodes(values: Floats, t: Floats) -> Floats:
    """Move values from ``t`` to the nodes, which far from zero round by enough to matter."""
    slopes = np.gradient(values[:, :-1], _EVEN, axis=1, edge_order=2)
    slopes = np.column_stack([slopes, slopes[:, _STEPS // 2]])  # the tenth is near the middle
    return np.asarray(values + slopes * (_NODES - t))


def _by_rule(integrand: Floats) -> Estimate:
    """Return the integral over each strip, from a row of values at its ten nodes."""
    even, tenth = integrand[:, :-1], integrand[:, -1]
    unevenness = np.abs(np.diff(even, _STEPS - 1)).mean(axis=1)
    miss_at_tenth = np.abs(even @ _AT_TENTH - tenth)
    error = (unevenness + miss_at_tenth) / _STEPS
    return Estimate(even @ _WEIGHTS, np.abs(even).mean(axis=1), error)


def _can_halve(strips: Strips) -> Any:
    return strips.b - strips.a > _FEWEST_FLOATS * spacing(strips.a, strips.b, False)


def _replaced(old: tuple[Any, ...], dropped: Any, new: tuple[Any, ...]) -> list[Any]:
    """Return each column of ``old``, without its ``dropped`` entries and with those of ``new``."""
    return [np.append(kept[~dropped], more) for kept, more in zip(old, new, strict=True)]
