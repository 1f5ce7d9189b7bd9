"""Lend out compiled sweepers for a list of steps, each to one thread at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from ars._base.arguments import Floats
from ars._mcmc.regression.posterior import Posterior
from ars._mcmc.regression.refusal import STOPS, refusal
from ars._mcmc.regression.schedule import Step
from ars._mcmc.regression.sweep.columns import Columns
from ars._mcmc.regression.sweep.sweeper import Sweeper
from ars._mcmc.regression.sweep.workspace import Workspace


class Walker:
    """A sweep of a posterior, which can be shared and pickled.

    Making a `Sweeper` takes longer than a small sweep, so those that are ``idle`` are kept. None
    carries anything from one run to the next. ``design`` is the joint one, and ``state`` any at
    which the density is finite.
    """

    def __init__(
        self, posterior: Posterior, design: Columns, steps: Sequence[Step], state: Floats
    ) -> None:
        self.posterior, self.design, self.steps, self.state = posterior, design, steps, state
        self.idle: list[Sweeper] = []

    def __reduce__(self) -> tuple[Any, ...]:
        return Walker, (self.posterior, self.design, self.steps, self.state)

    def with_steps(self, steps: Sequence[Step]) -> Walker:
        return Walker(self.posterior, self.design, steps, self.state)

    def borrow(self) -> Sweeper:
        """Return a sweeper that no other thread has. Append it to ``idle`` after use."""
        try:
            return self.idle.pop()
        except IndexError:
            pass
        space = Workspace(self.posterior, self.design, self.state)
        return Sweeper(space, [step(space) for step in self.steps])

    @contextmanager
    def lend(self) -> Iterator[Sweeper]:
        """Lend a sweeper, and put whatever stops it into words."""
        sweeper = self.borrow()
        try:
            yield sweeper
        except STOPS as stop:
            error = refusal(stop, sweeper)
            raise error from error.__cause__
        self.idle.append(sweeper)
