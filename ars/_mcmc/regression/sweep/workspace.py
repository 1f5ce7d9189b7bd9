"""One chain's state with what evaluates the density there, and the base of the updates."""

from __future__ import annotations

from typing import Any

import numpy as np

from ars._base.arguments import Floats
from ars._mcmc.regression.sweep.evaluator import evaluator_of

try:
    import cython
except ModuleNotFoundError:
    from ars._base import shim as cython

if not cython.compiled:
    from ars._core.buffers import check_signals
    from ars._core.state import DRAWN, FEW_POINTS, Hull, curve_in, hull_in, new_curve, new_hulls
    from ars._core.store import evidence_of
    from ars._formula.evaluate.lanes import NO_ROWS, address, expand, move, rows_after
    from ars._mcmc.regression.sweep.evaluator import Evaluator
    from ars._mcmc.regression.sweep.items import items_of
    from ars._mcmc.regression.sweep.lines import RUN_LINES
    from ars._mcmc.regression.sweep.normal import NormalBlock

_PATIENCE = 4_000_000  # terms evaluated between two looks for Ctrl-C


class FailedDraw(Exception):
    """Carries the evidence of a failed hull, and its update, to where they are put into words."""


class Workspace:
    """All that the updates share, for one thread at a time.

    The ``state``, or ``x`` as a pointer, holds the coefficients, the effects and the parameters.
    The blocks of the density are the ``evaluators``, of the likelihood and then of the priors, and
    after them the ``normals``. The log-density is multiplied by ``power``.
    """

    def __init__(self, posterior: Any, design: Any, state: Floats) -> None:
        self.posterior, self.design, self.state = posterior, design, state.copy()
        self.size, self.n_linear = len(state), posterior.n_linear
        self.shift, self.observations = posterior.offset.copy(), len(posterior.offset)
        self.predictors, pace = np.empty(self.observations), np.empty(self.observations)
        self.x, self.eta = address(self.state), address(self.predictors)
        self.offset, self.pace = address(self.shift), address(pace)
        self.has_predictors, self.power, self.work = False, 1.0, 0
        self.need_predictors()

        bounds = np.repeat([[-np.inf], [np.inf]], self.n_linear, axis=1)
        bounds[:, : posterior.bounds.shape[1]] = posterior.bounds
        self.lower, self.upper = address(bounds[0]), address(bounds[1])
        self.bounded = np.isfinite(bounds).any()

        coefficients = self.state[: posterior.bounds.shape[1]]
        self.loglik = evaluator_of(posterior.loglik, self.predictors)
        priors = [evaluator_of(terms, coefficients) for terms in posterior.priors]
        self.evaluators = (self.loglik, *priors)
        self.normals = tuple([NormalBlock(each, self.state) for each in posterior.groupings])
        self.evaluator_items, self.n_evaluators = items_of(self.evaluators), len(self.evaluators)
        self.normal_items, self.n_normals = items_of(self.normals), len(self.normals)

        hulls, curve = new_hulls(RUN_LINES, FEW_POINTS), new_curve(2 * FEW_POINTS + 4)
        self.hulls = hull_in(hulls, 0, FEW_POINTS, curve_in(curve))
        self._arrays = pace, bounds, hulls, curve
        self.rng: Any = None
        self.lock: Any = None  # the Generator's, which a run holds
        self.queue: Any = None  # the chain's own proposals, if it takes whole-vector steps
        self.bits: Any
        self.load_parameters()

    def need_predictors(self) -> None:
        """Compute the predictors if they are stale. Updates then keep them up to date.

        Luu and others (arXiv 2410.03630) keep them likewise. Each sweep begins with them stale,
        so rounding cannot build up, and nothing is carried from one sweep to the next.
        """
        if not self.has_predictors:
            expand(self.eta, self.offset, 1, self.observations)
            for j in range(self.n_linear):
                self.design.add(j, self.x[j], self.eta)
            self.has_predictors = True

    def clear_pace(self) -> None:
        """Begin a ``pace``: a change of the predictors that an update builds anew each time."""
        self.need_predictors()
        for i in range(self.observations):
            self.pace[i] = 0.0

    def sum_along_pace(self, step: float, sloped: bool) -> int:
        every_row = rows_after(NO_ROWS, 0)
        self.loglik.along(self.eta, self.pace, step, every_row, self.observations, sloped)
        return self.spend(self.observations)

    def take_pace(self, step: float) -> None:
        move(self.eta, self.eta, self.pace, step, self.observations)

    def set_parameter(self, place: int, value: float) -> int:
        """Change one parameter, in the state and in every block that depends on it."""
        self.x[place] = value
        for i in range(self.n_evaluators):
            cython.cast(Evaluator, self.evaluator_items[i]).set_parameter(place, value)
        for i in range(self.n_normals):
            if cython.cast(NormalBlock, self.normal_items[i]).uses(place):
                cython.cast(NormalBlock, self.normal_items[i]).refresh()
        return 0

    def load_parameters(self) -> int:
        """Give every block the parameters that are in the state."""
        for place in range(self.n_linear, self.size):
            self.set_parameter(place, self.x[place])
        return 0

    def spend(self, work: int) -> int:
        """Count some terms as evaluated, and now and then let Ctrl-C raise."""
        self.work += work + 20
        if self.work > _PATIENCE:
            self.work = 0
            with cython.gil:
                check_signals()
        return 0


class Update:
    """One step of a sweep, which leaves the posterior invariant."""

    def __init__(self, space: Workspace) -> None:
        self.space = space

    def apply(self) -> int:
        raise NotImplementedError

    def check_drawn(self, hull: Hull) -> int:
        if hull.status != DRAWN:
            with cython.gil:
                raise FailedDraw(evidence_of(hull), self)
        return 0
