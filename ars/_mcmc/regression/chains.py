"""A regression as a model for the runner of chains, and where its chains start."""

from __future__ import annotations

from typing import Any

import numpy as np

from ars._base.arguments import Floats
from ars._mcmc.regression.posterior import Posterior
from ars._mcmc.regression.sweep.queue import Queue
from ars._mcmc.regression.walk import Walker
from ars._mcmc.runner import Chain

_THINNING = 3  # sweeps of warm-up between two starts
_APART = 2.0  # how much further than posterior draws the starts lie from their middle
_LEAST_BURN = 20  # sweeps in which a chain forgets such a start


class Chains:
    def __init__(self, walker: Walker, is_learnt: bool) -> None:
        self.walker, self.posterior, self.is_learnt = walker, walker.posterior, is_learnt

    @property
    def releases_gil(self) -> bool:
        with self.walker.lend() as sweeper:
            return bool(sweeper.is_quiet)

    def height(self, x: Floats) -> float:
        return self.posterior.height(x)

    def fill(self, chain: Chain, path: Floats) -> None:
        if chain.learnt is None:
            chain.learnt = Queue()
        with self.walker.lend() as sweeper:
            sweeper.space.queue = chain.learnt
            try:
                sweeper.run(chain.x, path, chain.rng)
            finally:
                chain.sweeps += sweeper.done

    def inputs(self) -> dict[str, Any]:
        posterior = self.posterior
        found: dict[str, Any] = {}
        for terms in posterior.loglik, *posterior.priors, *(p.prior for p in posterior.parameters):
            found.setdefault(terms.role.name, []).append(terms.given)
            found.setdefault(terms.role.args_name, []).append(terms.args)
        return found

    def advice(self, index: int) -> tuple[str, str]:
        remedy = "Coefficients may be correlated: pass directions='learn', or raise draws."
        if self.is_learnt:
            remedy = "Raise draws, or choose a firmer prior."
        return self.posterior.label(index), remedy


def starts_of(posterior: Posterior, path: Floats, chains: int, burn: int) -> Floats:
    """Return states from the warm-up's ``path``. With enough ``burn``, they are moved apart.

    R-hat can see a chain that is stuck only if the chains start further apart than the posterior.
    """
    states = path[::-_THINNING]
    starts = states[np.arange(chains) % len(states)]
    if burn < _LEAST_BURN or chains == 1:
        return starts
    lower, upper = np.repeat([[-np.inf], [np.inf]], path.shape[1], axis=1)
    lower[: posterior.n_coefficients], upper[: posterior.n_coefficients] = posterior.bounds
    for parameter in posterior.parameters:
        lower[parameter.place], upper[parameter.place] = parameter.lower, parameter.upper
    middle = np.sort(path, axis=0)[len(path) // 2]
    for start in starts:
        moved = middle + _APART * (start - middle)
        moved = np.where((lower < moved) & (moved < upper), moved, start)
        priors = [each.prior.at(moved[[each.place]])[0] for each in posterior.parameters]
        if np.isfinite(posterior.height(moved) + sum(priors)):
            start[:] = moved
    return starts
