"""Further lines for when the prior is far from the one that warm-up saw.

Lines that suit one prior can be useless under another. A line that moves many coefficients is
stuck as soon as the prior pins one of them, and the axes are stuck when it frees coefficients that
the data tie together. The choice looks only at arguments and scales, which the lines leave as they
are, and never at the coefficients. So the sweep stays a valid step.
"""

from __future__ import annotations

from typing import Any

import numpy as np

try:
    import cython
except ModuleNotFoundError:
    from ars._base import shim as cython

if not cython.compiled:
    from ars._core.floats import INF, divide, fabs
    from ars._formula.evaluate.lanes import address, integers, move
    from ars._mcmc.regression.sweep.evaluator import Evaluator
    from ars._mcmc.regression.sweep.workspace import Update, Workspace

_FACTOR = 3.0  # by which a prior's stiffness must change
_SLACK = 0.3  # a stiffness that is too small to matter
_ROWS = 64  # observations from which the likelihood's curvature is judged


class WhenMoved(Update):
    """For new arguments, applies ``if_stiffer``, ``if_weaker``, both or neither. Each may be None.

    A prior's stiffness is how much it changes from the middle of the ``coefficients``' range to its
    two ends. It counts relative to the likelihood's curvature over the ``predictors``' range.
    """

    def __init__(
        self, space: Workspace, predictors: Any, coefficients: Any, if_stiffer: Any, if_weaker: Any
    ) -> None:
        Update.__init__(self, space)
        self.if_stiffer: Any = None if if_stiffer is None else if_stiffer(space)
        self.if_weaker: Any = None if if_weaker is None else if_weaker(space)
        self.size = self.space.size
        rows = np.arange(
            0, self.space.observations, 1 + self.space.observations // _ROWS, dtype=np.intp
        )
        numbers, paces = np.arange(self.size, dtype=np.intp), predictors.half[rows]
        scratch = np.zeros((6, self.size))
        self._arrays = predictors, coefficients, rows, numbers, paces, scratch
        self.rows, self.n_rows, self.numbers = integers(rows), len(rows), integers(numbers)
        self.predictors, self.paces = address(predictors.middle), address(paces)
        self.middle, self.half = address(coefficients.middle), address(coefficients.half)
        self.points, self.centre = address(scratch[0]), address(scratch[1])
        self.values, self.slopes = address(scratch[2]), address(scratch[3])
        self.present, self.usual = address(scratch[4]), address(scratch[5])
        with np.errstate(all="ignore"):
            self._measure_priors()
            self.usual_bend = self._bend_of_loglik()
        scratch[5] = scratch[4]

    def apply(self) -> int:
        if not self._is_any_rebound():
            return 0
        ratio = 1.0
        if self.space.loglik.is_rebound:
            ratio = divide(self.usual_bend, self._bend_of_loglik())
            if not 0.0 < ratio < INF:
                ratio = 1.0
        self._measure_priors()
        is_stiffer = is_weaker = False
        for i in range(self.size):
            present = ratio * self.present[i]
            is_stiffer = is_stiffer or present > _FACTOR * self.usual[i] + _SLACK
            is_weaker = is_weaker or self.usual[i] > _FACTOR * present + _SLACK
        if is_stiffer and self.if_stiffer is not None:
            self.if_stiffer.apply()
        if is_weaker and self.if_weaker is not None:
            self.if_weaker.apply()
        return 0

    def _is_any_rebound(self) -> bool:
        for i in range(self.space.n_evaluators):
            if cython.cast(Evaluator, self.space.evaluator_items[i]).is_rebound:
                return True
        return False

    def _measure_priors(self) -> int:
        for i in range(1, self.space.n_evaluators):
            self._measure(cython.cast(Evaluator, self.space.evaluator_items[i]))
        return 0

    def _measure(self, terms: Evaluator) -> int:
        terms.block(self.middle, self.numbers, self.size, self.centre, self.slopes, False)
        for side in range(2):
            move(self.points, self.middle, self.half, 2.0 * side - 1.0, self.size)
            terms.block(self.points, self.numbers, self.size, self.values, self.slopes, False)
            for i in range(terms.n_members):
                at = terms.members[i] if terms.n_members < self.size else i
                if side == 0:
                    self.present[at] = 0.0
                self.present[at] += fabs(self.values[at] - self.centre[at])
        return 0

    def _bend_of_loglik(self) -> float:
        bend = 0.0
        for step in range(-1, 2):
            self.space.loglik.along(
                self.predictors, self.paces, step, self.rows, self.n_rows, False
            )
            bend += self.space.loglik.value * (2.0 if step == 0 else -1.0)
        return bend


class WhenShrunk(Update):
    """Applies ``step`` if one of the scales at ``places`` in the state is below its limit."""

    def __init__(self, space: Workspace, places: Any, limits: Any, step: Any) -> None:
        Update.__init__(self, space)
        self.update, self.count = step(space), len(places)
        self._arrays = np.array(places, np.intp), np.array(limits, float)
        self.places, self.limits = integers(self._arrays[0]), address(self._arrays[1])

    def apply(self) -> int:
        for i in range(self.count):
            if self.space.x[self.places[i]] < self.limits[i]:
                return self.update.apply()  # type: ignore[no-any-return]
        return 0
