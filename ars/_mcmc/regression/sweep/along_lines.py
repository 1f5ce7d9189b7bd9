"""The update that draws along each of some fixed lines through the coefficients and effects."""

from __future__ import annotations

from typing import Any

import numpy as np

from ars._base.arguments import Floats

try:
    import cython
except ModuleNotFoundError:
    from ars._base import shim as cython

if not cython.compiled:
    from ars._core.ask_tell import begin, needs_value, tell
    from ars._core.buffers import Bits, uniform
    from ars._core.floats import INF, divide, log, nextafter, sqrt
    from ars._core.state import DERIVATIVE, LOG_CONCAVE, SECANT, SLICE, hull_after
    from ars._formula.evaluate.lanes import NO_ROWS, address, integers
    from ars._mcmc.regression.sweep.columns import Columns
    from ars._mcmc.regression.sweep.evaluator import Evaluator
    from ars._mcmc.regression.sweep.lines import RUN_LINES, RUN_TERMS, Lines
    from ars._mcmc.regression.sweep.normal import NormalBlock
    from ars._mcmc.regression.sweep.workspace import Update, Workspace

# In standard deviations, the scales that cost the fewest evaluations.
HULL_SCALE, SLICE_SCALE = 1.15, 5.0


def standard_normal(bits: Bits) -> float:
    """Return a normal variate by Marsaglia's polar method."""
    while True:
        u = 2.0 * uniform(bits) - 1.0
        v = 2.0 * uniform(bits) - 1.0
        square = u * u + v * v
        if 0.0 < square < 1.0:
            return u * sqrt(-2.0 * log(square) / square)


class AlongLines(Update):
    """Exact draws, or slice steps if the lines touch terms that need them.

    On an axis the variable is the coefficient itself, and otherwise it is the step. The lines of a
    run each have a slot, with a hull and the parabola of the normal priors (``pulls`` and
    ``bends``). Each slot that is ``asking`` has a point (``steps``) and its sums (``values`` and
    ``rises``). Where the parabola is all that there is, the draw is a normal variate.

    ``curvatures`` holds what is typical along each line, without that parabola's.
    """

    def __init__(self, space: Workspace, lines: Lines, curvatures: Floats) -> None:
        Update.__init__(self, space)
        self.lines, self.line, self.lower, self.upper = lines, 0, -INF, INF
        self.touched: list[Any] = [
            evaluator
            for evaluator, columns in zip(space.evaluators, lines.by_block, strict=False)
            if columns.has_entries
        ]
        needs_slices = any([each.terms.needs_slices for each in self.touched])
        self.method = SLICE if needs_slices else LOG_CONCAVE
        self.sloped = not needs_slices and all([each.has_slope for each in self.touched])
        self.slopes = DERIVATIVE if self.sloped else SECANT
        self.needs_predictors = space.loglik in self.touched
        self.is_normal = self.space.n_normals > 0 and not self.touched and not self.space.bounded

        by_slot, by_term = np.zeros((5, RUN_LINES)), np.zeros((4, RUN_TERMS))
        numbers = np.zeros((3, RUN_TERMS), np.intp)
        self._arrays = by_slot, by_term, numbers, curvatures
        self.curvatures = address(curvatures)
        self.pulls, self.bends = address(by_slot[0]), address(by_slot[1])
        self.asking, self.n_asking, self.steps = integers(numbers[0]), 0, address(by_slot[2])
        self.values, self.rises = address(by_slot[3]), address(by_slot[4])
        self.listed, self.owners = integers(numbers[1]), integers(numbers[2])
        self.points, self.paces = address(by_term[0]), address(by_term[1])
        self.term_values, self.term_slopes = address(by_term[2]), address(by_term[3])

    def apply(self) -> int:
        line, has_runs = 0, self._has_runs()
        while line < self.lines.count:
            stop = self.lines.stops[line] if has_runs else line + 1
            self.draw(line, stop)
            line = stop
        return 0

    def _has_runs(self) -> bool:
        """Whether each block that the lines touch can evaluate some of its terms alone."""
        for i in range(self.space.n_evaluators):
            is_touched = cython.cast(Columns, self.lines.parts[i]).has_entries
            if is_touched and cython.cast(Evaluator, self.space.evaluator_items[i]).needs_all:
                return False
        return True

    def draw(self, first: int, stop: int) -> int:
        """Draw along one line, or along a run of independent ones."""
        if self.is_normal:
            for line in range(first, stop):
                self._find_parabola(line, 0)
                noise = standard_normal(self.space.bits) * sqrt(self.bends[0] / self.space.power)
                self._shift(line, divide(self.pulls[0] + noise, self.bends[0]))
            return self.space.spend(stop - first)
        if self.needs_predictors:
            self.space.need_predictors()
        for line in range(first, stop):
            self._begin(line, line - first)
            self.asking[line - first] = line - first
        self.n_asking = stop - first
        while self._ask(first):
            self._answer(first, stop == first + 1)
        for line in range(first, stop):
            self._shift(line, hull_after(self.space.hulls, line - first).point)
            if self.space.bounded:
                self._keep_inside(line)
        return 0

    def _begin(self, line: int, slot: int) -> None:
        axis, place = self.lines.axes[line], 0.0
        if axis >= 0:
            place = self.space.x[axis]
            self._shift(line, -place)
        if self.space.bounded:
            self._find_ends(line)
        self._find_parabola(line, slot)
        # A slice step's scale must not depend on the place along the line, and this does not.
        curvature = self.space.power * (self.curvatures[line] + self.bends[slot])
        scale = SLICE_SCALE if self.method == SLICE else HULL_SCALE
        scale = scale / sqrt(curvature) if 0.0 < curvature < INF else 1.0
        hull = hull_after(self.space.hulls, slot)
        begin(hull, self.method, self.slopes, self.lower, self.upper, place, scale)

    def _find_parabola(self, line: int, slot: int) -> None:
        self.pulls[slot] = self.bends[slot] = 0.0
        for i in range(self.space.n_normals):
            part = self.space.n_evaluators + i
            if not cython.cast(Columns, self.lines.parts[part]).has_entries:
                continue
            cython.cast(NormalBlock, self.space.normal_items[i]).along(
                cython.cast(Columns, self.lines.parts[part]), line
            )
            self.pulls[slot] += cython.cast(NormalBlock, self.space.normal_items[i]).slope
            self.bends[slot] += cython.cast(NormalBlock, self.space.normal_items[i]).curvature

    def _shift(self, line: int, step: float) -> None:
        self.lines.moves.add(line, step, self.space.x)
        self.lines.paces.add(line, step, self.space.eta)

    def _find_ends(self, line: int) -> None:
        self.lower, self.upper = -INF, INF
        for i in range(self.lines.moves.length(line)):
            j, weight = self.lines.moves.row(line, i), self.lines.moves.weights_of(line)[i]
            if weight != 0.0:
                a = (self.space.lower[j] - self.space.x[j]) / weight
                b = (self.space.upper[j] - self.space.x[j]) / weight
                self.lower, self.upper = max(self.lower, min(a, b)), min(self.upper, max(a, b))

    def _keep_inside(self, line: int) -> None:
        """Undo any rounding that has put a coefficient on its bound."""
        for i in range(self.lines.moves.length(line)):
            j = self.lines.moves.row(line, i)
            if self.space.x[j] <= self.space.lower[j]:
                self.space.x[j] = nextafter(self.space.lower[j], INF)
            elif self.space.x[j] >= self.space.upper[j]:
                self.space.x[j] = nextafter(self.space.upper[j], -INF)

    def _ask(self, first: int) -> int:
        """Keep in ``asking`` the slots whose hulls need a value, and return how many those are."""
        kept = 0
        for i in range(self.n_asking):
            slot = self.asking[i]
            hull, self.line = hull_after(self.space.hulls, slot), first + slot
            if needs_value(hull, self.space.bits):
                self.asking[kept], self.steps[kept] = slot, hull.point
                kept += 1
            else:
                self.check_drawn(hull)
        self.n_asking = kept
        return kept

    def _answer(self, first: int, is_alone: bool) -> int:
        for i in range(self.n_asking):
            slot, step = self.asking[i], self.steps[i]
            self.values[i] = step * (self.pulls[slot] - 0.5 * self.bends[slot] * step)
            self.rises[i] = self.pulls[slot] - self.bends[slot] * step
        for i in range(self.space.n_evaluators):
            if not cython.cast(Columns, self.lines.parts[i]).has_entries:
                continue
            if is_alone:
                self._add_one(
                    cython.cast(Evaluator, self.space.evaluator_items[i]),
                    cython.cast(Columns, self.lines.parts[i]),
                    first,
                )
            else:
                self._add_many(
                    cython.cast(Evaluator, self.space.evaluator_items[i]),
                    cython.cast(Columns, self.lines.parts[i]),
                    first,
                )
        for i in range(self.n_asking):
            hull, power = hull_after(self.space.hulls, self.asking[i]), self.space.power
            tell(hull, power * self.values[i], power * self.rises[i])
        return 0

    def _add_one(self, terms: Evaluator, columns: Columns, line: int) -> int:
        """Add one block's terms to the sums of a line that is drawn alone."""
        n = columns.length(line)
        if n:
            pace, rows = columns.weights_of(line), columns.rows_of(line)
            terms.along(terms.start, pace, self.steps[0], rows, n, self.sloped)
            self.values[0] += terms.value
            self.rises[0] += terms.slope
        return self.space.spend(n)

    def _add_many(self, terms: Evaluator, columns: Columns, first: int) -> int:
        """Do that for all that a run asks in one call, at little more than one term's cost."""
        n = 0
        for i in range(self.n_asking):
            line, step = first + self.asking[i], self.steps[i]
            pace, rows = columns.weights_of(line), columns.rows_of(line)
            for entry in range(columns.length(line)):
                row = entry if rows is NO_ROWS else rows[entry]
                self.points[n], self.listed[n] = terms.start[row] + step * pace[entry], row
                self.paces[n], self.owners[n] = pace[entry], i
                n += 1
        if n == 0:
            return 0
        terms.block(self.points, self.listed, n, self.term_values, self.term_slopes, self.sloped)
        values, rises = self.values, self.rises
        for entry in range(n):
            values[self.owners[entry]] += self.term_values[entry]
            rises[self.owners[entry]] += self.term_slopes[entry] * self.paces[entry]
        return self.space.spend(n)
