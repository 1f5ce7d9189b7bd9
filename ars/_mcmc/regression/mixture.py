"""Fit the proposal of the whole-vector steps, and decide how many to take, if any.

The proposal is a multivariate t around a normal approximation to the posterior. Its tails are
heavier than those of any log-concave density, so a chain cannot stick in a tail for ever. A trial
shows how long it would stay, and the steps are kept only if they cost clearly less than a sweep.
"""

from __future__ import annotations

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ars._base.arguments import Floats
from ars._mcmc.regression.approximation import Normal, approximate
from ars._mcmc.regression.posterior import Posterior
from ars._mcmc.regression.sweep.whole_vector import WholeVector
from ars._mcmc.regression.sweep.workspace import Workspace
from ars._mcmc.regression.walk import Walker
from ars._mcmc.regression.warm_up import Plan

_MOST_COEFFICIENTS = 200
_DEGREES = 8.0, 24.0, 80.0, 300.0, 3000.0  # of freedom, from which one is chosen
_TRIAL_TERMS, _TRIAL_SIZES = 2**24, (128, 768)  # and the least and most proposals of a trial
_STEPS = np.array([1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 64, 128, 256])
_LEAST_EXCESS, _EXCESS_BY_REJECTION = 0.005, 0.025  # allowed of an autocorrelation time, over 1
_BEYOND = 1.5  # how much further out than in warm-up a parameter is tried
_LINE_SHARE = 0.2  # the cost of the exact draws, relative to that of the steps
_MOST_COST = 0.7  # of a draw, relative to a sweep

# Costs, in evaluations of one term.
_MULTIPLY, _COORDINATE, _STEP = 0.03, 4.0, 50.0
_LINE, _LINE_TERM = 150.0, 4.5
_CALL, _LINE_CALLS = 1000.0, 5.0


class MultivariateT(NamedTuple):
    """The distribution of ``mean + root @ t``, where t is a standard multivariate t."""

    mean: Floats
    root: Floats
    inverse: Floats  # of the root
    df: float

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        normal = rng.standard_normal((count, len(self.mean)))
        normal *= np.sqrt(self.df / rng.chisquare(self.df, (count, 1)))
        return self.mean + normal @ self.root.T


class _Choice(NamedTuple):
    proposal: MultivariateT
    steps: float  # for each draw
    heavy: float  # the weight above which a point needs help


def with_whole_vector_steps(plan: Plan) -> Walker:
    """Return a sweep that mixes such steps with the plan's lines, or else the plan's own."""
    walker, posterior = plan.walker, plan.walker.posterior
    size = posterior.n_coefficients
    if posterior.groupings or posterior.needs_slices or not 1 < size <= _MOST_COEFFICIENTS:
        return walker
    # A prior's unknown changes the shape of the coefficients' conditional, which is fitted once.
    if any(terms.slots for terms in posterior.priors):
        return walker
    lines, *rest = walker.steps
    step_cost, line_cost = _costs(posterior, lines.keywords["lines"])  # type: ignore[attr-defined]
    most = int(_MOST_COST * size * line_cost / step_cost / (1 + _LINE_SHARE))
    if most == 0:
        return walker
    with np.errstate(all="ignore"):
        normal = approximate(posterior, plan.path[:, :size].mean(axis=0), plan.curvatures)
        choice = None if normal is None else _best_choice(plan, normal)
    if choice is None or choice.steps > most:
        return walker
    steps = math.ceil(choice.steps)
    # After an exact draw, the predictors and the present point's weight are computed again.
    rate = _LINE_SHARE * steps * step_cost / (line_cost + 2 * step_cost)
    mixture: dict[str, Any] = {
        "steps": steps,
        "lines": lines,
        "line_rate": rate,
        "heavy": choice.heavy,
    }
    return walker.with_steps([partial(WholeVector, proposal=choice.proposal, **mixture), *rest])


def _costs(posterior: Posterior, lines: Any) -> tuple[float, float]:
    """Return that of a step, and that of a draw along a line."""
    count, size = posterior.design.shape
    calls = _CALL * sum(terms.program is None for terms in (posterior.loglik, *posterior.priors))
    step = count + _MULTIPLY * (posterior.design.size + 4 * size**2) + _COORDINATE * size + _STEP
    terms = (len(lines.paces.arrays.weights) + len(lines.moves.arrays.weights)) / lines.count
    return step + calls, _LINE_TERM * terms + _LINE + _LINE_CALLS * calls


def _best_choice(plan: Plan, normal: Normal) -> _Choice | None:
    """Return the proposal that needs the fewest steps at the worst of the `_states`."""
    states = _states(plan)
    trials = [_Trial(plan, normal, state) for state in states]
    if not (trials and all((trial.heights < np.inf).all() for trial in trials)):
        return None
    steps, df = min((max(trial.steps_needed(df) for trial in trials), df) for df in _DEGREES)
    # A point of this weight outlasts the steps of a draw about half of the time.
    heavy = trials[0].log_mean_weight(df) + math.log(1 + 1.5 * steps)
    return _Choice(trials[0].broad._replace(df=df), steps, heavy)


def _states(plan: Plan) -> list[Floats]:
    """Return the typical state, and some with one parameter far out; or none, if one is vague."""
    typical = plan.curvatures.state
    states = [typical]
    for parameter in plan.walker.posterior.parameters:
        seen, middle = plan.path[:, parameter.place], typical[parameter.place]
        for value in middle + _BEYOND * (np.array([seen.min(), seen.max()]) - middle):
            if not parameter.lower < value < parameter.upper or parameter.is_integer:
                return []
            states.append(typical.copy())
            states[-1][parameter.place] = value
    return states


class _Trial:
    """The posterior's heights at draws from a broad proposal, which can stand for any other.

    The warm-up's own draws come first. They would show a part that the proposal misses.
    """

    def __init__(self, plan: Plan, normal: Normal, state: Floats) -> None:
        walker, self.size, self.n_seen = plan.walker, len(normal.mean), len(plan.path)
        inverse = np.asarray(np.linalg.inv(normal.root), float)
        self.broad = MultivariateT(normal.mean, normal.root, inverse, max(16.0, 2.0 * self.size))
        n_rows = max(len(walker.posterior.offset), 1)
        count = np.clip(_TRIAL_TERMS // n_rows, *_TRIAL_SIZES)
        drawn = self.broad.draw(count, np.random.default_rng(0))
        points = np.vstack([plan.path[:, : self.size], drawn])
        self.squares = np.square((points - normal.mean) @ self.broad.inverse.T).sum(axis=1)
        self.log_broad = self._log_t(self.broad.df)

        space = Workspace(walker.posterior, walker.design, state)
        update = WholeVector(space, self.broad, 1, walker.steps[0])
        batches = np.array_split(points, 1 + len(points) // (4 * update.batch))
        self.heights = np.concatenate([update.heights(batch) for batch in batches])

    def _log_t(self, df: float) -> Floats:
        return -(df + self.size) / 2 * np.log1p(self.squares / df)  # type: ignore[no-any-return]

    def _masses(self, log_density: Floats) -> Floats:
        """Return the share of a distribution for which each of the drawn points stands."""
        logs = log_density - self.log_broad
        logs[: self.n_seen] = -np.inf
        masses = np.exp(logs - logs.max())
        return masses / masses.sum()  # type: ignore[no-any-return]

    def log_mean_weight(self, df: float) -> float:
        log_proposal = self._log_t(df)
        terms = self.heights - log_proposal + np.log(self._masses(log_proposal))
        return float(np.logaddexp.reduce(terms))

    def steps_needed(self, df: float) -> float:
        """Return about how many steps make successive draws as independent as sweeps would.

        If a point rejects a step with the chance r, it is still there after m steps with the chance
        s = r**m. So its autocorrelation time is (1 + s) / (1 - s). Far points count for more, as
        they do in a variance. The less normal the posterior, the more steps are rejected, and the
        less independent are the sweeps too.
        """
        log_proposal, masses = self._log_t(df), self._masses(self.heights)
        masses[: self.n_seen] = 1 / len(masses)
        rejections = _rejections(self.heights - log_proposal, self._masses(log_proposal))
        allowed = _LEAST_EXCESS + _EXCESS_BY_REJECTION * np.average(rejections, weights=masses)
        stays = np.exp(np.outer(_STEPS, np.log(rejections)))
        excesses = np.average(2 * stays / (1 - stays), axis=1, weights=masses * self.squares)
        steps = np.interp(-np.log(allowed), -np.log(excesses + 1e-300), _STEPS, right=math.inf)
        return math.inf if np.isnan(steps) else float(steps)


def _rejections(log_weights: Floats, chances: Floats) -> Floats:
    """Return how often each point rejects a step, if the points are proposed with ``chances``."""
    order = np.argsort(log_weights)
    weights, chances = np.exp(log_weights[order] - log_weights.max()), chances[order]
    # A heavier proposal is always accepted, and a lighter one by the ratio of the weights.
    rejections = np.empty(len(order))
    rejections[order] = np.cumsum(chances) - np.cumsum(chances * weights) / weights
    return np.nan_to_num(rejections).clip(0.0, 1.0)
