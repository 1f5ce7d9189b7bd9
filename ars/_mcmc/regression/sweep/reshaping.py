"""An update of correlated effects and their covariance that holds the standardised effects fixed.

It maps each level's effects by A = I + t * towards @ source.T, and the covariance C to A C A.T. The
predictors are linear in t. If ``source @ towards`` is 0 the map is a shear. If it is 1, the map
stretches by s = 1 + t. Either kind forms a group, so t can be drawn as in a Gibbs step (Liu and
Sabatti 2000). The caller chooses directions that the data tell apart. Scales and correlations
themselves would not do: for an intercept and an uncentred slope, they can only move together.

The effects' normal density cancels their Jacobian. What remains is the likelihood, the Jacobian
s**(k + 1) of C, the group's measure 1/s, and the prior of C. With scales d and correlations R, that
is prior(d) * det(R)**(lkj - 1) / prod(d)**k, and det(R) is det(C) / prod(d)**2.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ars._base.arguments import Floats
from ars._mcmc.regression.sweep.evaluator import evaluator_of
from ars._mcmc.regression.sweep.workspace import Workspace

try:
    import cython
except ModuleNotFoundError:
    from ars._base import shim as cython

if not cython.compiled:
    from ars._core.floats import INF, divide, log, sqrt
    from ars._formula.evaluate.lanes import address, after, dot, expand, move
    from ars._mcmc.regression.sweep.evaluator import Evaluator
    from ars._mcmc.regression.sweep.items import items_of
    from ars._mcmc.regression.sweep.one_parameter import ParameterUpdate

_BELOW_ONE = 1.0 - 2.0**-53


class Reshape(ParameterUpdate):
    """``parameter`` stands for s if it is positive, and else for t. Its prior is flat.

    ``scales`` holds the `Parameter` of each column of the normal ``block``.
    """

    def __init__(
        self,
        space: Workspace,
        parameter: Any,
        spread: Any,
        block: int,
        scales: Any,
        towards: Floats,
        source: Floats,
    ) -> None:
        ParameterUpdate.__init__(self, space, parameter, spread, False, False)
        self.block, self.k = space.normals[block], len(scales)
        self.lkj = space.posterior.groupings[block].lkj
        self.identity = 1.0 if self.is_logged else 0.0
        ends = [each.lower for each in scales], [each.upper for each in scales]
        vectors = np.array([towards, source, ends[0], ends[1], np.zeros(self.k)])
        scale, rows = np.ones(1), np.zeros(self.k * self.k)
        self._buffers = vectors, scale, rows
        self.towards, self.source = address(vectors[0]), address(vectors[1])
        self.scale_lower, self.scale_upper = address(vectors[2]), address(vectors[3])
        self.turn, self.scale, self.rows = address(vectors[4]), address(scale), address(rows)
        self._scale_priors = tuple([evaluator_of(each.prior, scale) for each in scales])
        self.scale_priors = items_of(self._scale_priors)
        self.priors.extend(self._scale_priors)

    def apply(self) -> int:
        k = self.k
        self.space.clear_pace()
        for level in range(self.block.levels):
            amount = dot(self.source, after(self.block.effects, level * k), k)
            for i in range(k):
                at = self.block.first + level * k + i
                self.space.design.add(at, amount * self.towards[i], self.space.pace)
        step = self.draw(self.identity) - self.identity
        self.space.take_pace(step)
        for level in range(self.block.levels):
            effects = after(self.block.effects, level * k)
            move(effects, effects, self.towards, step * dot(self.source, effects, k), k)
        self._map_root(step)
        return self._set_parameters()

    def evaluate(self, value: float) -> int:
        power = self.k + 2.0 * (self.lkj - 1.0)
        self._map_root(value - self.identity)
        self.value = power * log(value) if self.is_logged else 0.0
        for i in range(self.k):
            self.scale[0] = self._length(i)
            if not self.scale_lower[i] < self.scale[0] < self.scale_upper[i]:
                self.value = -INF
                return 0
            cython.cast(Evaluator, self.scale_priors[i]).sum_at(self.scale)
            self.value += cython.cast(Evaluator, self.scale_priors[i]).value
            self.value -= power * log(self.scale[0])
        self.space.sum_along_pace(value - self.identity, False)
        self.value += self.space.loglik.value
        return 0

    def _map_root(self, step: float) -> None:
        """Put A times the root in ``rows``. That is a root of the new covariance."""
        k = self.k
        for j in range(k):
            total = 0.0
            for i in range(k):
                total += self.source[i] * self.block.root[i * k + j]
            self.turn[j] = total
        expand(self.rows, self.block.root, 1, k * k)
        for i in range(k):
            row = after(self.rows, i * k)
            move(row, row, self.turn, step * self.towards[i], k)

    def _length(self, row: int) -> float:
        entries = after(self.rows, row * self.k)
        return sqrt(dot(entries, entries, self.k))

    def _set_parameters(self) -> int:
        """Read the scales and partial correlations off ``rows``, by Gram and Schmidt's method."""
        k, place = self.k, self.block.first_partial
        for i in range(k):
            row = after(self.rows, i * k)
            self.space.set_parameter(self.block.scales[i], self._length(i))
            for j in range(i):
                unit = after(self.rows, j * k)
                shared = dot(row, unit, k)
                partial = divide(shared, self._length(i))
                self.space.set_parameter(place, min(max(partial, -_BELOW_ONE), _BELOW_ONE))
                move(row, row, unit, -shared, k)
                place += 1
            length = self._length(i)
            for j in range(k):
                row[j] = divide(row[j], length)
        return 0
