"""Metropolis steps that move all the coefficients at once, mixed with exact draws along lines.

The proposals are independent of the chain, so they are made and evaluated ahead, many at a time.
BLAS then computes their predictors in blocks that stay in the cache. A proposal's weight is the log
of the posterior over the proposal's density, and a step is accepted by the ratio of the weights.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ars._base.arguments import Floats

try:
    import cython
except ModuleNotFoundError:
    from ars._base import shim as cython

if not cython.compiled:
    from ars._core.buffers import uniform
    from ars._core.floats import INF, NAN, isnan, log, log1p
    from ars._formula.evaluate.lanes import Pointer, address, after, dot, expand, move
    from ars._mcmc.regression.sweep.evaluator import Evaluator
    from ars._mcmc.regression.sweep.workspace import Update, Workspace

_BLOCK = 32768  # predictors that are computed at a time
_FEWEST, _MOST = 16, 256  # proposals that are evaluated together


class WholeVector(Update):
    """Some ``steps`` from a `MultivariateT`, after ``line_rate`` of the ``lines`` on average.

    The steps seldom leave a point whose weight is above ``heavy``. From there, many more lines are
    drawn along, and each draw is kept only if its weight is above ``heavy`` too. That is a
    reversible step among the heavy points. It leads to their usual weights, from which the steps
    soon escape.

    A proposal at which the density cannot be computed may or may not lie where there is mass. Only
    a hull can tell, so the chain then goes back for good to sweeping all the lines.
    """

    def __init__(
        self,
        space: Workspace,
        proposal: Any,
        steps: int,
        lines: Any,
        line_rate: float = 0.0,
        heavy: float = np.inf,
    ) -> None:
        Update.__init__(self, space)
        self.along = lines(space)
        self.proposal, self.steps, self.line_rate = proposal, steps, line_rate
        self.size, self.df = self.space.n_linear, proposal.df
        self._arrays = (
            proposal.mean,
            np.ascontiguousarray(proposal.inverse),
            np.empty((2, self.size)),
        )
        self.mean, self.inverse = address(self._arrays[0]), address(self._arrays[1])
        self.gap, self.before = address(self._arrays[2][0]), address(self._arrays[2][1])

        # A change of the parameters makes every weight stale, so then none is computed ahead.
        self.has_parameters = self.space.size > self.space.n_linear
        count, design = self.space.observations, space.posterior.design
        self.batch = min(max(_BLOCK // max(count, 1), _FEWEST), _MOST)
        self.heavy = heavy
        if self.has_parameters:
            self.batch, self.heavy = steps, INF
        rows = max(_BLOCK // self.batch if self.space.loglik.is_compiled else count, 1)
        design = design if isinstance(design, np.ndarray) else design.tocsr()
        self.blocks = [design[first : first + rows].T for first in range(0, count, rows)]

    def apply(self) -> int:
        due = self.line_rate + uniform(self.space.bits)
        if self.space.queue.is_abandoned:
            return self.along.apply()  # type: ignore[no-any-return]
        if due >= 1.0 or self.has_parameters:
            self.space.queue.present = NAN
        while due >= 1.0:
            self._draw_along_any()
            due -= 1.0
        if isnan(self.space.queue.present):
            self.space.queue.present = self._weigh()
        if self.space.queue.present > self.heavy:
            self._move_among_heavy()
        for _ in range(self.steps):
            self._step()
        return self.space.spend(self.steps * self.space.observations)

    def _draw_along_any(self) -> int:
        line = int(uniform(self.space.bits) * self.along.lines.count)
        return self.along.draw(line, line + 1)  # type: ignore[no-any-return]

    def _weigh(self) -> float:
        """Return the weight of the present point."""
        self.space.need_predictors()
        self.space.loglik.sum_at(self.space.eta)
        height = self.space.loglik.value + self._log_prior(self.space.x)
        return height - self._log_proposal(self.space.x)

    def _move_among_heavy(self) -> int:
        for _ in range(self.along.lines.count):
            expand(self.before, self.space.x, 1, self.size)
            self._draw_along_any()
            weight = self._weigh()
            if weight > self.heavy:
                self.space.queue.present = weight
            else:
                expand(self.space.x, self.before, 1, self.size)
                self.space.has_predictors = False
        return 0

    def _step(self) -> int:
        if self.space.queue.left == 0:
            with cython.gil:
                self._refill()
        self.space.queue.left -= 1
        weight = self.space.queue.weights[self.space.queue.left]
        if isnan(weight) or weight == INF:
            self.space.queue.is_abandoned = True
        elif log(uniform(self.space.bits)) < weight - self.space.queue.present:
            point = after(self.space.queue.points, self.space.queue.left * self.size)
            expand(self.space.x, point, 1, self.size)
            self.space.queue.present, self.space.has_predictors = weight, False
        return 0

    def _log_proposal(self, point: Pointer) -> float:
        move(self.gap, point, self.mean, -1.0, self.size)
        squares = 0.0
        for i in range(self.size):
            z = dot(after(self.inverse, i * self.size), self.gap, self.size)
            squares += z * z
        return -0.5 * (self.df + self.size) * log1p(squares / self.df)  # type: ignore[no-any-return]

    def _log_prior(self, point: Pointer) -> float:
        if self.space.bounded:
            for i in range(self.size):
                if not self.space.lower[i] < point[i] < self.space.upper[i]:
                    return -INF
        total = 0.0
        for i in range(1, self.space.n_evaluators):
            cython.cast(Evaluator, self.space.evaluator_items[i]).sum_at(point)
            total += cython.cast(Evaluator, self.space.evaluator_items[i]).value
        return total

    def _refill(self) -> int:
        self.space.lock.__exit__(None, None, None)
        try:
            points = self.proposal.draw(self.batch, self.space.rng)
        finally:
            self.space.lock.__enter__()
        weights = self.heights(points)
        rows, out, count = address(points), address(weights), self.batch
        with cython.nogil:
            for at in range(count):
                out[at] -= self._log_proposal(after(rows, at * self.size))
        return self.space.queue.fill(points, weights)  # type: ignore[no-any-return]

    def heights(self, points: Floats) -> Any:
        """Return the log-posterior at each row of ``points``, a contiguous array."""
        count, first = len(points), 0
        heights = np.empty(count)
        rows, out = address(points), address(heights)
        with cython.nogil:
            for at in range(count):
                out[at] = self._log_prior(after(rows, at * self.size))
        for block in self.blocks:
            product, n = np.ascontiguousarray(points @ block), block.shape[1]
            paces = address(product)
            with cython.nogil:
                for at in range(count):
                    if out[at] > -INF:
                        x = after(paces, at * n)
                        move(x, x, after(self.space.offset, first), 1.0, n)
                        self.space.loglik.sum_run(x, first, n)
                        out[at] += self.space.loglik.value
            first += n
        return heights
