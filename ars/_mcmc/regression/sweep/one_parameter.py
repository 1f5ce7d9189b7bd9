"""Updates of one parameter: what they all share, and the one that holds the rest fixed."""

from __future__ import annotations

from typing import Any

import numpy as np

from ars._mcmc.regression.sweep.evaluator import evaluator_of

try:
    import cython
except ModuleNotFoundError:
    from ars._base import shim as cython

if not cython.compiled:
    from ars._core.ask_tell import begin, needs_value, tell
    from ars._core.buffers import uniform
    from ars._core.floats import INF, exp, fabs, floor, log
    from ars._core.state import DERIVATIVE, LOG_CONCAVE, SECANT, SLICE
    from ars._formula.evaluate.lanes import address
    from ars._mcmc.regression.sweep.along_lines import HULL_SCALE, SLICE_SCALE
    from ars._mcmc.regression.sweep.evaluator import Evaluator
    from ars._mcmc.regression.sweep.normal import NormalBlock
    from ars._mcmc.regression.sweep.workspace import Update, Workspace

_WINDOW = 16.0  # the widest slice on the log scale
_RUNAWAY = 1e100  # a size, or the inverse of a distance from a bound, that no real parameter has


class RanAway(Exception):
    """Carries the label and the value of a parameter that has left every plausible range."""


class ParameterUpdate(Update):
    """Draws a `Parameter` from its prior times whatever a subclass's `evaluate` gives.

    The draw is exact if both are concave, and otherwise it is a slice step. With one bound, a
    slice step is in the log of the distance from it. ``spread`` is the typical SD of the draw, on
    that scale, which warm-up learns from the jumps. Until then it is None.
    """

    def __init__(
        self, space: Workspace, parameter: Any, spread: Any, is_concave: bool, sloped: bool
    ) -> None:
        Update.__init__(self, space)
        self.parameter, self.place = parameter, parameter.place
        self.lower, self.upper = parameter.lower, parameter.upper
        point, unit = self._arrays = np.array([space.state[self.place]]), np.ones(1)
        self.point, self.unit = address(point), address(unit)
        self.prior = evaluator_of(parameter.prior, point)
        self.priors, self.is_integer = [self.prior], parameter.is_integer
        self.is_exact = is_concave and not parameter.prior.needs_slices
        self.sloped = self.is_exact and sloped and self.prior.has_slope
        has_one_bound = (self.lower > -INF) != (self.upper < INF)
        self.is_logged = has_one_bound and not (self.is_exact or self.is_integer)
        self.origin, self.sign = (self.lower, 1.0) if self.lower > -INF else (self.upper, -1.0)
        if spread is None:
            spread = 0.5 if self.is_logged else 0.3 * (abs(self.point[0]) or 1.0)
        if parameter.modes is not None:  # Only a slice that spans them all can cross the gaps.
            first, last = parameter.modes
            spread = max(spread, _WINDOW / SLICE_SCALE if self.is_logged else (last - first) / 2)
        self.spread = spread
        self.value = self.slope = self.squared_jumps = 0.0
        self.jumps = 0

    def evaluate(self, value: float) -> int:
        """Set ``value``, and ``slope`` if ``sloped``, for all but the parameter's own prior."""
        raise NotImplementedError

    def draw(self, present: float) -> float:
        """Return the parameter's new value."""
        here, lower, upper = present, self.lower, self.upper
        if self.is_integer:  # Each integer is spread evenly over the unit interval around it.
            here += uniform(self.space.bits) - 0.5
        elif self.is_logged:
            # A slice from far out in a tail can span hundreds of powers of ten. A window that is
            # placed at random around the present point confines it, and keeps the step reversible.
            here = log(self.sign * (here - self.origin))
            lower = here - _WINDOW * uniform(self.space.bits)
            upper = lower + _WINDOW
        if not lower < here < upper:  # by rounding alone
            return present
        hull = self.space.hulls
        method = LOG_CONCAVE if self.is_exact else SLICE
        scale = self.spread * (HULL_SCALE if self.is_exact else SLICE_SCALE)
        begin(hull, method, DERIVATIVE if self.sloped else SECANT, lower, upper, here, scale)
        while needs_value(hull, self.space.bits):
            height = self._height(hull.point)
            tell(hull, height, self.prior.slope + self.slope if height > -INF else 0.0)
        self.check_drawn(hull)
        self.squared_jumps += (hull.point - here) * (hull.point - here)
        self.jumps += 1
        value = self._to_value(hull.point)
        self._check_near(value)
        return value

    def _height(self, place: float) -> float:
        """Return the log-density of the hull's variable."""
        value = self._to_value(place)
        if not self.lower < value < self.upper:
            return -INF
        self.point[0] = value
        self.prior.along(self.point, self.unit, 0.0, self.prior.members, 1, self.sloped)
        if self.prior.value == -INF:
            return -INF
        self.evaluate(value)
        height = self.prior.value + self.value
        if self.is_logged:
            height += place  # the log of the Jacobian
        return height

    def _to_value(self, place: float) -> float:
        if self.is_integer:
            return floor(place + 0.5)
        return self.origin + self.sign * exp(place) if self.is_logged else place

    def _check_near(self, value: float) -> int:
        gap = min(value - self.lower, self.upper - value)
        if fabs(value) > _RUNAWAY or gap < 1.0 / _RUNAWAY:
            with cython.gil:
                raise RanAway(self.parameter.label, value)
        return 0


class GivenTheRest(ParameterUpdate):
    """A parameter given all else. A scale or correlation needs only sums of squares."""

    def __init__(self, space: Workspace, parameter: Any, spread: Any) -> None:
        ParameterUpdate.__init__(self, space, parameter, spread, False, False)

    def apply(self) -> int:
        if self.space.loglik.uses(self.place):
            self.space.need_predictors()
        for i in range(self.space.n_normals):
            if cython.cast(NormalBlock, self.space.normal_items[i]).uses(self.place):
                cython.cast(NormalBlock, self.space.normal_items[i]).sum_squares()
        return self.space.set_parameter(self.place, self.draw(self.space.x[self.place]))

    def evaluate(self, value: float) -> int:
        self.space.set_parameter(self.place, value)
        self.value = 0.0
        for i in range(self.space.n_evaluators):
            self._add(cython.cast(Evaluator, self.space.evaluator_items[i]))
        for i in range(self.space.n_normals):
            if cython.cast(NormalBlock, self.space.normal_items[i]).uses(self.place):
                self.value += cython.cast(NormalBlock, self.space.normal_items[i]).log_density()
        return self.space.spend(0)

    def _add(self, terms: Evaluator) -> int:
        if terms.uses(self.place):
            terms.sum_at(terms.start)
            self.value += terms.value
            self.space.spend(terms.count)
        return 0
