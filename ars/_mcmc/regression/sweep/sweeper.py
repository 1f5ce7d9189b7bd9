"""Run a list of updates, sweep after sweep, without the GIL."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ars._base.arguments import Floats

try:
    import cython
except ModuleNotFoundError:
    from ars._base import shim as cython

if not cython.compiled:
    from ars._core.buffers import bits_of, lock_of
    from ars._formula.evaluate.lanes import Pointer, address, after, expand
    from ars._mcmc.regression.sweep.evaluator import is_flat_array
    from ars._mcmc.regression.sweep.items import items_of
    from ars._mcmc.regression.sweep.workspace import Update, Workspace


class Sweeper:
    """Some updates of one workspace, for one thread at a time.

    Attributes
    ----------
    done : int
        The sweeps that the last run finished.
    """

    def __init__(self, space: Workspace, updates: Sequence[Update]) -> None:
        self.space, self.updates, self.done = space, tuple(updates), 0
        self.items, self.n_updates = items_of(self.updates), len(self.updates)
        self.evaluators = list(space.evaluators)
        for update in updates:
            self.evaluators += getattr(update, "priors", [])
        self.is_quiet = cython.compiled and all([each.is_compiled for each in self.evaluators])
        self.takers = [each for each in space.evaluators[1:] if each.terms.takes_args]
        self.own_offset, self.is_shifted = space.posterior.offset, False

    def run(
        self, state: Floats, path: Floats, rng: np.random.Generator, power: float = 1.0
    ) -> None:
        """Move ``state`` by a sweep for each row of ``path``, which takes its first entries."""
        self._run(address(state), address(path), len(path), path.shape[1], rng, power)

    def holds(self, state: Any) -> bool:
        """Whether ``state`` is an array of floats inside the bounds, so needs no closer look."""
        if not is_flat_array(state, self.space.n_linear):
            return False
        x = address(state)
        for i in range(self.space.n_linear):
            if not self.space.lower[i] < x[i] < self.space.upper[i]:
                return False
        return True

    def step(self, state: Floats, args: Any, prior_args: Any, offset: Any, rng: Any) -> None:
        """Move ``state`` by one sweep, with what is not None in place of the model's own."""
        if offset is not None or self.is_shifted:
            self.space.shift[:] = self.own_offset if offset is None else offset
            self.is_shifted = offset is not None
        x = address(state)
        if not self.is_quiet:  # A function is tried at the present point as it is bound.
            expand(self.space.x, x, 1, self.space.size)
            self.space.has_predictors = False
            self.space.need_predictors()
        self.space.loglik.rebind(args)
        for evaluator in self.takers:
            evaluator.rebind(prior_args)
        self._run(x, x, 1, 0, rng, 1.0)

    def _run(
        self, state: Pointer, path: Pointer, count: int, width: int, rng: Any, power: float
    ) -> int:
        bit_generator = rng.bit_generator
        lock = lock_of(bit_generator)
        self.space.rng, self.space.bits, self.space.power = rng, bits_of(bit_generator), power
        self.space.lock, self.done = lock, 0
        expand(self.space.x, state, 1, self.space.size)
        if self.is_quiet:
            with lock, cython.nogil:
                self._sweeps(path, count, width)
        else:
            for evaluator in self.evaluators:
                evaluator.lock, evaluator.cause = lock, None
            try:
                with np.errstate(all="ignore"), lock:
                    self._sweeps(path, count, width)
            finally:
                for evaluator in self.evaluators:
                    evaluator.lock = None
        expand(state, self.space.x, 1, self.space.size)
        return 0

    def _sweeps(self, path: Pointer, count: int, width: int) -> int:
        self.space.load_parameters()
        while self.done < count:
            self.space.has_predictors = False
            for at in range(self.n_updates):
                cython.cast(Update, self.items[at]).apply()
            expand(after(path, self.done * width), self.space.x, 1, width)
            self.done += 1
        return 0
