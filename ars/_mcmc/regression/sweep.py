"""The sweep of a regression: an exact draw along each line, with the predictors kept up to date.

Luu and others (arXiv 2410.03630) keep the predictors likewise. They are recomputed at each sweep,
which costs less than an evaluation of each conditional, so nothing is carried from one to the next.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ars._base.arguments import Floats
from ars._faults.fault import failure

try:
    import cython
except ModuleNotFoundError:
    from ars._base import shim as cython

if not cython.compiled:
    from ars._core.ask_tell import begin, needs_value, tell
    from ars._core.buffers import bits_of, check_signals, lock_of
    from ars._core.floats import INF, nextafter, sqrt
    from ars._core.state import (
        ASKING,
        DERIVATIVE,
        DRAWN,
        FEW_POINTS,
        LOG_CONCAVE,
        curve_in,
        hull_after,
        hull_in,
        new_curve,
        new_hulls,
    )
    from ars._core.store import evidence_of
    from ars._formula.evaluate.lanes import (
        Pointer,
        address,
        after,
        allocate,
        as_integers,
        expand,
        rows_after,
    )
    from ars._formula.evaluate.machine import may_hold_nan
    from ars._mcmc.regression.columns import GROUP, GROUP_TERMS, Lines

_FORMULA = {"is_formula": True, "is_log": True, "brings_slopes": True}
_ARRAY, _FLOAT = np.ndarray, np.dtype(float)
_PATIENCE = 4_000_000  # terms evaluated between two looks for Ctrl-C


class Sweeper:
    """Some sweeps of one chain, which change ``coefficients`` in place.

    Formulas are evaluated by their machines, with no GIL. Otherwise ``other(sweeper, line, place,
    scale, domain)`` makes each draw. The log-density is multiplied by ``power``.
    """

    def __init__(
        self,
        lines: Lines,
        loglik: Any,
        prior: Any,
        other: Callable[..., float] | None,
        offset: Floats,
        coefficients: Floats,
        power: float,
    ) -> None:
        self.lines, self.loglik, self.prior, self.other = lines, loglik, prior, other
        self.is_native, self.has_prior, self.power = other is None, prior is not None, power
        self.observations, self.done, self.line, self.work = len(offset), 0, 0, 0
        self.predictors, self.coefficients = np.empty(len(offset)), coefficients
        self.eta, self.beta = address(self.predictors), address(coefficients)
        self.offset, self.lower, self.upper = address(offset), -INF, INF
        room = GROUP_TERMS + GROUP
        curve, scratch = new_curve(2 * FEW_POINTS + 4), allocate(4 * room)
        self._blocks = new_hulls(GROUP, FEW_POINTS), curve, scratch, offset
        self.hulls = hull_in(self._blocks[0], 0, FEW_POINTS, curve_in(curve))
        self.points = address(scratch)
        self.values, self.slopes = after(self.points, room), after(self.points, 2 * room)
        self.listed = as_integers(after(self.points, 3 * room), room)

    def run(self, path: Floats, rng: np.random.Generator) -> None:
        """Write a sweep into each row of ``path``, counting them in ``done``.

        For a single sweep, ``path`` may be the coefficients themselves.
        """
        out, count = address(path), 1 if path is self.coefficients else len(path)
        if not self.is_native:
            self._sweeps(out, count)
            return
        bit_generator = rng.bit_generator
        self.bits = bits_of(bit_generator)
        with lock_of(bit_generator), cython.nogil:
            self._sweeps(out, count)

    def step(self, beta: Any, loglik: Any, prior: Any, rng: Any) -> Floats | None:
        """Make one more sweep, from ``beta`` and with other machines, unless ``beta`` is unfit."""
        if type(beta) is not _ARRAY or beta.dtype is not _FLOAT:
            return None
        new: Floats = beta.copy()
        if not self.lines.holds(new):
            return None
        self.loglik, self.prior, self.done = loglik, prior, 0
        self.coefficients, self.beta = new, address(new)
        self.run(new, rng)
        return new

    def _sweeps(self, path: Pointer, count: int) -> int:
        while self.done < count:
            expand(self.eta, self.offset, 1, self.observations)
            for j in range(self.lines.size):
                self.lines.design.add(j, self.beta[j], self.eta)
            line = 0
            while line < self.lines.count:
                stop = self.lines.stops[line] if self.is_native else line + 1
                self._update(line, stop)
                line = stop
            expand(after(path, self.done * self.lines.size), self.beta, 1, self.lines.size)
            self.done += 1
        return 0

    def _update(self, first: int, stop: int) -> int:
        """Draw along a run of lines. On an axis the variable is the coefficient, else the step."""
        new = 0.0
        for line in range(first, stop):
            self.line, axis, place = line, self.lines.axes[line], 0.0
            if axis >= 0:
                place = self.beta[axis]
                self._shift(line, -place)
            if self.lines.bounded:
                self._find_ends(line)
            scale = self.lines.scales[line] / sqrt(self.power)
            if self.is_native:
                hull = hull_after(self.hulls, line - first)
                begin(hull, LOG_CONCAVE, DERIVATIVE, self.lower, self.upper, place, scale)
            else:
                new = self._draw_otherwise(line, place, scale)
        while self.is_native and self._ask(first, stop):
            if stop == first + 1:
                self._answer_one(first)
            else:
                self._answer_many(first, stop)
            if self.work > _PATIENCE:
                self._check_interrupt()
        for line in range(first, stop):
            self._shift(line, hull_after(self.hulls, line - first).point if self.is_native else new)
            if self.lines.bounded:
                self._keep_inside(line)
        return 0

    def _shift(self, line: int, step: float) -> None:
        self.lines.moves.add(line, step, self.beta)
        self.lines.effects.add(line, step, self.eta)

    def _find_ends(self, line: int) -> None:
        self.lower, self.upper = -INF, INF
        for i in range(self.lines.moves.length(line)):
            j, weight = self.lines.moves.row(line, i), self.lines.moves.weights_of(line)[i]
            if weight != 0.0:
                a = (self.lines.lower[j] - self.beta[j]) / weight
                b = (self.lines.upper[j] - self.beta[j]) / weight
                self.lower, self.upper = max(self.lower, min(a, b)), min(self.upper, max(a, b))

    def _keep_inside(self, line: int) -> None:
        """Undo any rounding that has put a coefficient on its bound."""
        for i in range(self.lines.moves.length(line)):
            j = self.lines.moves.row(line, i)
            if self.beta[j] <= self.lines.lower[j]:
                self.beta[j] = nextafter(self.lines.lower[j], INF)
            elif self.beta[j] >= self.lines.upper[j]:
                self.beta[j] = nextafter(self.lines.upper[j], -INF)

    def _ask(self, first: int, stop: int) -> int:
        """Return how many hulls of a run need a value."""
        asking = 0
        for line in range(first, stop):
            hull = hull_after(self.hulls, line - first)
            if needs_value(hull, self.bits):
                asking += 1
                self.work += 20 + self.lines.effects.length(line) + self.lines.moves.length(line)
            elif hull.status != DRAWN:
                self.line = line
                with cython.gil:
                    raise failure(evidence_of(hull), None, **_FORMULA)
        return asking

    def _answer_one(self, line: int) -> int:
        self.lines.effects.sum_terms(line, self.hulls.point, self.eta, self.loglik)
        value, slope = self.loglik.value, self.loglik.slope
        if self.has_prior:
            self.lines.moves.sum_terms(line, self.hulls.point, self.beta, self.prior)
            value, slope = value + self.prior.value, slope + self.prior.slope
        tell(self.hulls, self.power * value, self.power * slope)
        return 0

    def _answer_many(self, first: int, stop: int) -> int:
        """Evaluate all that a run of axes asks in one block, at little more than a term's cost."""
        n = count = 0
        for line in range(first, stop):
            hull = hull_after(self.hulls, line - first)
            if hull.status == ASKING:
                rows, weights = (
                    self.lines.effects.rows_of(line),
                    self.lines.effects.weights_of(line),
                )
                for i in range(self.lines.effects.length(line)):
                    self.points[n] = self.eta[rows[i]] + hull.point * weights[i]
                    self.listed[n] = rows[i]
                    n += 1
                at = GROUP_TERMS + count  # the prior's terms follow those of the likelihood
                self.points[at], self.listed[at] = hull.point, self.lines.axes[line]
                self.values[at] = self.slopes[at] = 0.0
                count += 1
        self.loglik.block(self.points, self.listed, n, self.values, self.slopes)
        n, at = 0, GROUP_TERMS
        if self.has_prior:
            points, rows = after(self.points, at), rows_after(self.listed, at)
            self.prior.block(points, rows, count, after(self.values, at), after(self.slopes, at))
        for line in range(first, stop):
            hull = hull_after(self.hulls, line - first)
            if hull.status == ASKING:
                value, slope = self.values[at], self.slopes[at]
                weights = self.lines.effects.weights_of(line)
                for i in range(self.lines.effects.length(line)):
                    value, slope = value + self.values[n], slope + self.slopes[n] * weights[i]
                    n += 1
                tell(hull, self.power * value, self.power * slope)
                at += 1
        return 0

    def _check_interrupt(self) -> int:
        self.work = 0
        with cython.gil:
            check_signals()
        return 0

    def _draw_otherwise(self, line: int, place: float, scale: float) -> float:
        with cython.gil:
            return self.other(self, line, place, scale, (self.lower, self.upper))  # type: ignore[misc]


def plain_machine(terms: Any, args: Any) -> Any:
    """Return the machine of formula ``terms`` for ``args``, if they need no closer look."""
    if type(args) is not tuple or len(args) != len(terms.args):
        return None
    for arg in args:
        if type(arg) is _ARRAY:
            if arg.dtype is not _FLOAT or arg.shape != (terms.count,) or not arg.flags.c_contiguous:
                return None
            if may_hold_nan(arg):
                return None
        elif not (isinstance(arg, float) and arg == arg):
            return None
    return terms.program.bind(args, terms.count)
