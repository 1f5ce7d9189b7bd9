"""The normal prior of one set of effects, which is a parabola along any line."""

from __future__ import annotations

from typing import Any

import numpy as np

from ars._base.arguments import Floats

try:
    import cython
except ModuleNotFoundError:
    from ars._base import shim as cython

if not cython.compiled:
    from ars._core.floats import divide, log, sqrt
    from ars._formula.evaluate.lanes import address, after, expand, integers
    from ars._mcmc.regression.sweep.columns import Columns


class NormalBlock:
    """The prior of a `Grouping`: at each level, k effects ``root @ z`` with z standard normal.

    ``root`` is the Cholesky factor of the covariance. Row i is its scale times a unit vector, which
    the partial correlations of that row build as in breaking a stick (Lewandowski, Kurowicka and
    Joe 2009). All matrices are k by k, by rows.
    """

    def __init__(self, grouping: Any, state: Floats) -> None:
        self.first, self.levels, self.k = grouping.first, grouping.levels, grouping.k
        self.first_partial = grouping.partials[0] if grouping.partials else -1
        scales, matrices = np.array(grouping.scales, np.intp), np.zeros((4, self.k * self.k))
        self._arrays = state, scales, matrices
        self.scales, self.state = integers(scales), address(state)
        self.effects = after(self.state, self.first)
        self.root, self.inverse = address(matrices[0]), address(matrices[1])
        self.precision, self.squares = address(matrices[2]), address(matrices[3])
        self.slope = self.curvature = 0.0

    def uses(self, place: int) -> bool:
        """Whether the entry ``place`` of the state is one of the scales or correlations."""
        for c in range(self.k):
            if self.scales[c] == place:
                return True
        if self.first_partial < 0:
            return False
        return bool(0 <= place - self.first_partial < self.k * (self.k - 1) // 2)

    def refresh(self) -> None:
        """Compute the root, its inverse and the precision from the parameters in the state."""
        k, partial = self.k, self.first_partial
        for i in range(k):
            left = self.state[self.scales[i]]
            if partial >= 0:
                for j in range(i):
                    self.root[i * k + j] = left * self.state[partial]
                    left *= sqrt((1.0 - self.state[partial]) * (1.0 + self.state[partial]))
                    partial += 1
            self.root[i * k + i] = left
            for j in range(i + 1):
                total = 1.0 if j == i else 0.0
                for m in range(j, i):
                    total -= self.root[i * k + m] * self.inverse[m * k + j]
                self.inverse[i * k + j] = divide(total, left)
        for i in range(k):
            for j in range(i + 1):
                total = 0.0
                for m in range(i, k):
                    total += self.inverse[m * k + i] * self.inverse[m * k + j]
                self.precision[i * k + j] = self.precision[j * k + i] = total

    def sum_squares(self) -> None:
        """Sum the products of the effects over the levels: all that `log_density` needs of them."""
        k = self.k
        for i in range(k):
            for j in range(i + 1):
                total = 0.0
                for level in range(self.levels):
                    total += self.effects[level * k + i] * self.effects[level * k + j]
                self.squares[i * k + j] = self.squares[j * k + i] = total

    def log_density(self) -> float:
        total = 0.0
        for i in range(self.k):
            total -= self.levels * log(self.root[i * self.k + i])
        for i in range(self.k * self.k):
            total -= 0.5 * self.precision[i] * self.squares[i]
        return total

    def along(self, moves: Columns, line: int) -> None:
        """Set ``slope`` and ``curvature`` for a line, whose ``moves`` list rows in this block.

        A step t changes the log-density by ``slope * t - curvature * t**2 / 2``.
        """
        k, n = self.k, moves.length(line)
        weights, rows = moves.weights_of(line), moves.rows_of(line)
        slope = curvature = 0.0
        if k == 1:
            for i in range(n):
                slope -= weights[i] * self.state[rows[i]]
                curvature += weights[i] * weights[i]
            self.slope, self.curvature = slope * self.precision[0], curvature * self.precision[0]
            return
        for i in range(n):
            at = rows[i] - self.first
            column = at % k
            begin = at - column  # the first effect of this level
            pull = 0.0
            for j in range(k):
                pull += self.precision[column * k + j] * self.effects[begin + j]
            slope -= weights[i] * pull
            curvature += weights[i] * weights[i] * self.precision[column * k + column]
            for j in range(max(i - column, 0), i):  # the other moves of this level come just before
                other = rows[j] - self.first - begin
                if other >= 0:
                    curvature += 2.0 * weights[i] * weights[j] * self.precision[column * k + other]
        self.slope, self.curvature = slope, curvature


def roots_of(grouping: Any, parameters: Floats, first: int) -> Any:
    """Return a grouping's root for each row of ``parameters``, a state from ``first`` on."""
    parameters = np.ascontiguousarray(parameters)
    count, size = parameters.shape
    roots, state = np.empty((count, grouping.k, grouping.k)), np.zeros(first + size)
    block, rows, out = NormalBlock(grouping, state), address(parameters), address(roots)
    for at in range(count):
        expand(after(block.state, first), after(rows, at * size), 1, size)
        block.refresh()
        expand(after(out, at * block.k * block.k), block.root, 1, block.k * block.k)
    return roots
