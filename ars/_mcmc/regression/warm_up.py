"""Find the mass of a posterior, and a sweep that suits it, by short rounds of sweeps.

Each round measures the curvature of every term over the range that it visited, and the next
follows the lines which that curvature suggests. On a smooth posterior this converges much as
Newton's method does. The stream is fixed, so the outcome depends on the model alone.
"""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from ars._base.arguments import Floats
from ars._mcmc.regression.basis import whitening
from ars._mcmc.regression.concavity import check_concave
from ars._mcmc.regression.curvature import (
    Curvatures,
    Visited,
    measure_curvatures,
    ranges_of,
    terms_over,
    unit_curvatures,
)
from ars._mcmc.regression.matrices import as_columns
from ars._mcmc.regression.posterior import Posterior
from ars._mcmc.regression.scales import check_scales
from ars._mcmc.regression.schedule import Schedule, Spreads, Step
from ars._mcmc.regression.start import checked_start, reach
from ars._mcmc.regression.sweep.along_lines import AlongLines
from ars._mcmc.regression.sweep.one_parameter import ParameterUpdate
from ars._mcmc.regression.sweep.sweeper import Sweeper
from ars._mcmc.regression.walk import Walker

_MOST_SHORT_ROUNDS, _SHORT = 40, 4  # and the sweeps of each
_LAST_ROUNDS = 8, 24
_DEEP, _TEMPERED = 2.0**36, 2.0**20  # a log-density below the first is shrunk to the second


class Plan(NamedTuple):
    """All that warm-up has found. None of it changes afterwards."""

    path: Floats  # some states from the bulk of the posterior
    walker: Walker
    basis: Any  # for the coefficients, or None for the axes
    curvatures: Curvatures
    ranges: tuple[Visited, Visited]
    is_learnt: bool  # so that directions='learn' is no remedy


def warm_up(posterior: Posterior, directions: str | Floats, hint: Floats | None) -> Plan:
    state = checked_start(posterior, hint)
    with np.errstate(all="ignore"):
        name = directions if isinstance(directions, str) else "given"
        rounds = _Rounds(posterior, state, weigh=name != "learn")
        rounds.reach_the_bulk()
        for sweeps in _LAST_ROUNDS:
            rounds.run(sweeps)
        for terms, seen in terms_over(posterior, rounds.curvatures.state, rounds.ranges):
            check_concave(terms, *seen, reach(posterior, terms))
        is_ours = name in ("auto", "learn")
        basis = rounds.basis if is_ours else None if name == "axes" else directions
        steps = rounds.schedule.steps(rounds.curvatures, basis, rounds.spreads, is_ours)
    walker = Walker(posterior, rounds.design, steps, rounds.curvatures.state)
    is_learnt = name == "learn" or (is_ours and (basis is not None or bool(posterior.groupings)))
    return Plan(rounds.path, walker, basis, rounds.curvatures, rounds.ranges, is_learnt)


class _Rounds:
    def __init__(self, posterior: Posterior, state: Floats, weigh: bool) -> None:
        self.posterior, self.state, self.weigh = posterior, state, weigh
        self.schedule, self.design = Schedule(posterior), as_columns(posterior.joint)
        check_scales(posterior, self.schedule.of_coefficients)
        self.rng = np.random.default_rng(0)
        self.curvatures = unit_curvatures(posterior, state.copy())
        self.basis: Any = None
        self.spreads: Spreads = {}
        self.has_run = False

    def reach_the_bulk(self) -> None:
        """Run short rounds until two in a row have not climbed."""
        height, calm, is_climbing = self.posterior.height(self.state), 0, True
        for _ in range(_MOST_SHORT_ROUNDS):
            is_deep = is_climbing and -math.inf < height < -_DEEP
            self.run(_SHORT, _TEMPERED / -height if is_deep else 1.0)
            before, height = height, self.posterior.height(self.state)
            is_climbing = height > before / 2
            # In the bulk, the log-density has a standard deviation of at most the root of d.
            calm = calm + 1 if height - before < 2 * math.sqrt(len(self.state)) else 0
            if calm == 2:
                return

    def run(self, sweeps: int, power: float = 1.0) -> None:
        """Sweep with the log-density times ``power``, and learn from the path."""
        steps = self.schedule.steps(self.curvatures, self.basis, self.spreads, self.has_run)
        if power < 1:
            steps = [step for step in steps if _is_along_lines(step)]
        self.path = np.empty((sweeps, len(self.state)))
        walker = Walker(self.posterior, self.design, steps, self.state)
        with walker.lend() as sweeper:
            sweeper.run(self.state, self.path, self.rng, power)
            self.spreads = {**self.spreads, **_spreads_seen(sweeper)}
        self.ranges = ranges_of(self.posterior, self.path)
        self.curvatures = measure_curvatures(self.posterior, self.path, self.ranges)
        self.basis = whitening(self.posterior, self.curvatures, self.weigh)
        self.has_run = True


def _is_along_lines(step: Step) -> bool:
    return getattr(step, "func", None) is AlongLines


def _spreads_seen(sweeper: Sweeper) -> Spreads:
    """Return the SDs of the draws, whose jumps have twice their variance."""
    variances = defaultdict(list)
    for update in sweeper.updates:
        if isinstance(update, ParameterUpdate) and 0 < update.squared_jumps < math.inf:
            key = type(update), update.parameter.place
            variances[key].append(update.squared_jumps / update.jumps / 2)
    return {key: math.sqrt(sum(each) / len(each)) for key, each in variances.items()}
