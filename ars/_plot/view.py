"""What a plot may ask of either sampler, answered with no effect on that sampler.

A view has its own random stream and calls the user's functions past the sampler's counter.
"""

from __future__ import annotations

import contextlib
import functools
import math
from typing import NamedTuple, TypeAlias

import numpy as np

from ars._base.arguments import Floats
from ars._base.errors import FailedTarget
from ars._samplers.adaptive.sampler import AdaptiveRejectionSampler
from ars._samplers.rejection.block_function import BlockFunction
from ars._samplers.rejection.candidates import Problem
from ars._samplers.rejection.proposer import private_generator, reach
from ars._samplers.rejection.sampler import RejectionSampler

Sampler: TypeAlias = AdaptiveRejectionSampler | RejectionSampler

_PILOT = 4096


class Curves(NamedTuple):
    """Three functions at some points, on the log scale; -inf where they are zero or unknown."""

    target: Floats
    envelope: Floats
    squeeze: Floats


class AdaptiveView:
    """An AdaptiveRejectionSampler with its hull as it is now.

    A distribution on the whole numbers is seen as a density with one step around each.
    """

    dimension = 1
    has_volume = True

    def __init__(self, sampler: AdaptiveRejectionSampler) -> None:
        self.integer = sampler._integer
        self.noun = "probability" if self.integer else "density"
        self._hulls = sampler.envelope
        self.rng = private_generator()
        self.points = np.asarray(self._hulls.points, dtype=float)
        lower, upper = self._hulls.domain
        if self.integer:
            lower, upper = float(np.ceil(lower)) - 0.5, float(np.floor(upper)) + 0.5
        self.lower, self.upper = self.envelope_range = lower, upper
        self.has_squeeze = len(self.points) > 1
        inside = math.nextafter(lower, upper), math.nextafter(upper, lower)
        self._target = FailedTarget(functools.cache(sampler._value), inside, self.integer)

    def candidates(self, count: int) -> Floats:
        return self._snap(np.asarray(self._hulls.ppf(self.rng.random(count)), dtype=float))

    def _snap(self, points: Floats) -> Floats:
        return np.round(points) if self.integer else points

    def landmarks(self) -> Floats:
        """Return places from which a search will find the target's mass."""
        quantiles = self._hulls.ppf(np.linspace(0.001, 0.999, 32))
        top = self.points[np.argmax(self._hulls.lower(self.points))]
        return np.concatenate([quantiles, self.points[:: 1 + len(self.points) // 64], [top]])

    def target(self, points: Floats) -> Floats:
        return values_of(self._target, points)

    def envelope(self, points: Floats) -> Floats:
        return _known(self._hulls.upper(self._snap(points)))

    def curves(self, points: Floats) -> Curves:
        squeeze = self._hulls.lower(self._snap(points))
        return Curves(self.target(points), self.envelope(points), squeeze)


class RejectionView:
    """A RejectionSampler. With one dimension, its points have shape (n,) even if draws have not."""

    integer, noun = False, "density"

    def __init__(self, sampler: RejectionSampler) -> None:
        self._problem = problem = Problem(sampler._inputs)
        self._law = problem.law
        self.rng = private_generator()
        self.points = np.empty(0)
        self.dimension = self._law.dimension
        self.has_volume = self._law.project is None
        self.has_squeeze = problem.squeeze is not None
        self._log_bound = sampler.log_bound
        self._pilot = self.candidates(_PILOT)
        self._corners = reach(self._law, self._pilot)
        low, high = float(self._corners[0].min()), float(self._corners[1].max())
        self.envelope_range = low, high
        self.lower, self.upper = max(low, problem.lower), min(high, problem.upper)

    def candidates(self, count: int) -> Floats:
        # Asked for one point, SciPy's multivariate laws drop an axis.
        points = self._law.draw(max(count, 2), self.rng)[0][:count]
        return points.ravel() if self.dimension == 1 else points

    def landmarks(self) -> Floats:
        """Return places from which a search will find the target's mass."""
        low, high = self._pilot.min(), self._pilot.max()
        steps = (high - low) * np.geomspace(1e-3, 1e3, 128)
        return np.concatenate([self._pilot, low - steps, high + steps])

    def target(self, points: Floats) -> Floats:
        return self._on_support(self._problem.target, points, self.envelope(points))

    def envelope(self, points: Floats) -> Floats:
        rows = points.reshape(-1, self.dimension)
        inside = np.all((self._corners[0] <= rows) & (rows <= self._corners[1]), axis=1)
        values = np.full(len(points), -math.inf)
        values[inside] = self._law.logpdf.probe(rows[inside].reshape(-1, *self._law.shape))
        return _known(values) + self._log_bound

    def curves(self, points: Floats) -> Curves:
        envelope = self.envelope(points)
        target = self._on_support(self._problem.target, points, envelope)
        return Curves(target, envelope, self._on_support(self._problem.squeeze, points, envelope))

    def _on_support(
        self, function: BlockFunction | None, points: Floats, envelope: Floats
    ) -> Floats:
        values = np.full(len(points), -math.inf)
        if function is None:
            return values
        inside = envelope > -math.inf
        if self.dimension == 1:
            inside &= (self.lower <= points) & (points <= self.upper)
        values[inside] = function.probe(points[inside].reshape(-1, *self._law.shape))
        return _known(values)


View: TypeAlias = AdaptiveView | RejectionView


def values_of(target: FailedTarget, points: Floats) -> Floats:
    """Return the log-density at ``points``, and -inf wherever it gives no number."""
    lower, upper = target.domain
    values = np.full(len(points), -math.inf)
    for index, x in enumerate((np.round(points) if target.is_integer else points).tolist()):
        if lower <= x <= upper:
            # This may be the very fault that is being shown, or a density's noise below zero.
            with contextlib.suppress(ArithmeticError, ValueError):
                values[index] = target.logpdf(x)
    return _known(values)


def _known(values: Floats) -> Floats:
    """Put -inf in the place of NaN and +inf."""
    return np.where(values < math.inf, values, -math.inf)


def _as_sampler(sampler: object) -> Sampler:
    """Return ``sampler``, or refuse it."""
    if isinstance(sampler, AdaptiveRejectionSampler | RejectionSampler):
        return sampler
    raise TypeError(
        "sampler must be an AdaptiveRejectionSampler or a RejectionSampler, not"
        f" {type(sampler).__name__}"
    )


def view_of(sampler: Sampler, most_dimensions: int) -> View:
    """Return the view of ``sampler``. Call this and the view's methods with warnings off."""
    sampler = _as_sampler(sampler)
    if isinstance(sampler, AdaptiveRejectionSampler):
        return AdaptiveView(sampler)
    view = RejectionView(sampler)
    if view.dimension > most_dimensions:
        others = "samples or accept_reject" if view.dimension == 2 else "efficiency"
        raise ValueError(
            f"sampler has {view.dimension} dimensions, and this plot shows at most"
            f" {most_dimensions}. Use {others}, or plot single coordinates of the draws."
        )
    return view


def restart(sampler: Sampler) -> Sampler:
    """Return a new sampler of the same target, on a stream of its own."""
    return _as_sampler(sampler)._restart(private_generator())
