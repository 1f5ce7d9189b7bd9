"""Measure how curved each term is over the range that some sweeps have visited.

Differences over that range need no derivative, and are not upset by kinks, walls or bounds.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ars._base.arguments import Floats
from ars._mcmc.regression.posterior import Grouping, Posterior
from ars._mcmc.regression.sweep.normal import roots_of
from ars._mcmc.regression.terms import Terms

_FLOOR = 1e-3


class Visited(NamedTuple):
    """Where each of some points has been."""

    middle: Floats
    half: Floats  # of the width


class Curvatures(NamedTuple):
    """Minus the second derivative of each term, at a typical ``state``."""

    loglik: Floats
    prior: Floats
    state: Floats

    def root(self, grouping: Grouping) -> Floats:
        """Return the Cholesky factor of the covariance of a level's effects."""
        return roots_of(grouping, self.state[None], 0)[0]  # type: ignore[no-any-return]

    def precision(self, grouping: Grouping) -> Floats:
        inverse = np.linalg.inv(self.root(grouping))
        return inverse.T @ inverse


def unit_curvatures(posterior: Posterior, state: Floats) -> Curvatures:
    count, size = posterior.design.shape
    return Curvatures(np.ones(count), np.ones(size), state)


def ranges_of(posterior: Posterior, path: Floats) -> tuple[Visited, Visited]:
    """Return those of the predictors and of the coefficients."""
    low = posterior.pace(path[0])
    high = low.copy()
    for state in path[1:]:
        pace = posterior.pace(state)
        np.minimum(low, pace, out=low)
        np.maximum(high, pace, out=high)
    coefficients = path[:, : posterior.n_coefficients]
    return (
        _between(low + posterior.offset, high + posterior.offset),
        _between(coefficients.min(axis=0), coefficients.max(axis=0)),
    )


def _between(low: Floats, high: Floats) -> Visited:
    return Visited(low / 2 + high / 2, high / 2 - low / 2)


def terms_over(
    posterior: Posterior, state: Floats, ranges: tuple[Visited, Visited]
) -> list[tuple[Terms, Visited]]:
    """Return the likelihood and each block of the prior, with its range."""
    predictors, coefficients = ranges
    priors = [(terms.given_state(state), coefficients) for terms in posterior.priors]
    return [(posterior.loglik.given_state(state), predictors), *priors]


def measure_curvatures(
    posterior: Posterior, path: Floats, ranges: tuple[Visited, Visited]
) -> Curvatures:
    state = np.sort(path, axis=0)[len(path) // 2]
    loglik, *priors = [
        _averaged(*part, posterior.n_linear) for part in terms_over(posterior, state, ranges)
    ]
    # Pressed against a bound, a coefficient is about exponential: its mean distance is its SD.
    mean = path[:, : posterior.n_coefficients].mean(axis=0)
    walls = ((posterior.bounds - mean) ** -2.0).sum(axis=0)
    return Curvatures(loglik, sum(priors, walls), state)


def _averaged(terms: Terms, seen: Visited, size: int) -> Any:
    middle, half = seen
    top = 2 * terms.at(middle)

    def bend_over(reach: Floats) -> Any:
        return np.fmax(top - terms.at(middle - reach) - terms.at(middle + reach), 0.0)

    bend = bend_over(half)
    # A chain stops short of a steep wall, as with separated data, so the wall shows only further
    # out. However steep they are, the walls narrow each dimension about as a bend of one would.
    wall = np.fmin(np.fmax(bend_over(2 * half) / 4 - bend, 0.0), 1.0)
    wall *= size / max(size, wall.sum())
    # Terms that are straight between kinks get a little, in view of their range.
    curvature = (bend + wall + _FLOOR / max(len(half), 1)) / half**2
    curvature[~np.isfinite(curvature)] = 0.0
    return curvature
