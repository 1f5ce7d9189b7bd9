"""Fit the proposal of the whole-vector steps, and decide how many to take, if any.

The proposal is a multivariate t around the normal that is closest to the posterior. Its tails are
heavier than those of any log-concave density, so a chain cannot stick in a tail for ever. A trial
shows how long it would stay, and the steps are kept only if they cost clearly less than a sweep.
"""

from __future__ import annotations

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ars._base.arguments import Floats
from ars._mcmc.directions import whiten
from ars._mcmc.regression.posterior import Posterior
from ars._mcmc.regression.sweep.whole_vector import WholeVector
from ars._mcmc.regression.terms import Terms
from ars._mcmc.regression.walk import Walker
from ars._mcmc.regression.warm_up import Plan

_MOST_COEFFICIENTS = 200
_NODE = math.sqrt(3)  # of the three-point Gauss-Hermite rule
_MOST_UPDATES = 15
_DEGREES = np.array([8.0, 16, 32, 64, 256, 2048])  # of freedom, from which one is chosen
_FIRST_TRIAL, _LONGEST_TRIAL = 64, 1024
_AUTOCORRELATION_TIME = 1.02  # the most that is allowed of the returned draws
_MOST_STEPS = 256
_LINE_SHARE = 0.2  # the cost of the exact draws, relative to that of the steps
_MOST_COST = 0.7  # of a draw, relative to a sweep

# Costs, in evaluations of one term.
_MULTIPLY, _COORDINATE, _STEP = 0.03, 4.0, 50.0
_LINE, _LINE_TERM = 150.0, 4.5
_CALL, _LINE_CALLS = 1000.0, 5.0


class Proposal(NamedTuple):
    """The distribution of ``mean + root @ t``, where t is a standard multivariate t."""

    mean: Floats
    root: Floats
    inverse: Floats  # of the root
    df: float

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        normal = rng.standard_normal((count, len(self.mean)))
        normal *= np.sqrt(self.df / rng.chisquare(self.df, (count, 1)))
        return self.mean + normal @ self.root.T  # type: ignore[no-any-return]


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
    most = min(int(_MOST_COST * size * line_cost / step_cost / (1 + _LINE_SHARE)), _MOST_STEPS)
    with np.errstate(all="ignore"):
        proposal = _closest_normal(plan) if most else None
        found = None if proposal is None else _trial(plan, proposal, most)
    if found is None:
        return walker
    proposal, steps = found
    # After an exact draw, the predictors and the present point's weight are computed again.
    line_rate = _LINE_SHARE * steps * step_cost / (line_cost + 2 * step_cost)
    mixed = partial(WholeVector, proposal=proposal, steps=steps, line_rate=line_rate, lines=lines)
    return walker.with_steps([mixed, *rest])


def _costs(posterior: Posterior, lines: Any) -> tuple[float, float]:
    """Return that of a step, and that of a draw along a line."""
    count, size = posterior.design.shape
    calls = _CALL * sum(terms.program is None for terms in (posterior.loglik, *posterior.priors))
    step = count + _MULTIPLY * (posterior.design.size + 4 * size**2) + _COORDINATE * size + _STEP
    terms = (len(lines.paces.arrays.weights) + len(lines.moves.arrays.weights)) / lines.count
    return step + calls, _LINE_TERM * terms + _LINE + _LINE_CALLS * calls


def _closest_normal(plan: Plan) -> Proposal | None:
    """Return the normal under which the mean slope is zero and the mean curvature its precision.

    That minimises the Kullback-Leibler divergence (Opper and Archambeau 2009). Each term sees a
    normal in one dimension, so three values of it give both means. Newton's method does the rest.
    """
    posterior, state = plan.walker.posterior, plan.curvatures.state.copy()
    design, size = posterior.design, posterior.n_coefficients
    mean = state[:size]
    mean[:] = plan.path[:, :size].mean(axis=0)
    root = _root(design, plan.curvatures.loglik, plan.curvatures.prior, np.eye(size))
    for _ in range(_MOST_UPDATES):
        if root is None:
            return None
        paces = design @ root
        (loglik, predictors), *priors = posterior.parts(state)
        slopes, bends = _means(loglik, predictors, np.sqrt(np.einsum("ij,ij->i", paces, paces)))
        own = [_means(terms, beta, np.linalg.norm(root, axis=1)) for terms, beta in priors]
        own_slopes, own_bends = sum(own, np.zeros((2, size)))
        pull = root.T @ (slopes @ design + own_slopes)
        old, root = root, _root(paces, bends, own_bends, root)
        if root is None or not np.isfinite(pull).all():
            return None
        change = np.linalg.solve(old, root)
        move = change.T @ pull  # in SDs
        mean += root @ move / max(1.0, np.linalg.norm(move) / math.sqrt(size))
        if move @ move + np.square(change - np.eye(size)).sum() < 1e-3:
            break
    return Proposal(mean, root, np.linalg.inv(root), 0.0)


def _root(paces: Any, bends: Floats, own: Floats, basis: Floats) -> Floats | None:
    """Return a root of the covariance, from the curvature along the columns of ``basis``."""
    step = whiten(paces.T @ (paces * bends[:, None]) + basis.T * own @ basis)
    return None if step is None else basis @ step


def _means(terms: Terms, middle: Floats, sd: Floats) -> Floats:
    """Return each term's mean slope, and under it its mean curvature."""
    half = _NODE * sd
    left, centre, right = terms.at(middle - half), terms.at(middle), terms.at(middle + half)
    means = np.array([(right - left) / (2 * half), (2 * centre - left - right) / half**2])
    return np.where(half > 0, means, 0.0)


def _trial(plan: Plan, normal: Proposal, most: int) -> tuple[Proposal, int] | None:
    """Return the best degrees of freedom and the steps that a draw needs, unless above ``most``."""
    size, rng = len(normal.mean), np.random.default_rng(0)
    broad = normal._replace(df=max(16.0, 2.0 * size))
    lines = plan.walker.steps[0]
    trial = partial(WholeVector, proposal=broad, steps=1, line_rate=0.0, lines=lines)
    (update,) = plan.walker.with_steps([trial]).borrow().updates
    # The warm-up's own draws would show a part of the posterior that the proposal misses.
    points = np.ascontiguousarray(plan.path[:, :size])
    n_seen, heights = len(points), update.heights(points)
    longest = min(
        max(2**24 // max(len(plan.curvatures.loglik), 1), 2 * _FIRST_TRIAL), _LONGEST_TRIAL
    )
    for count in _FIRST_TRIAL, longest:
        new = broad.draw(count, rng)
        parts = [
            update.heights(new[at : at + _FIRST_TRIAL]) for at in range(0, count, _FIRST_TRIAL)
        ]
        points, heights = np.vstack([points, new]), np.concatenate([heights, *parts])
        if not (heights < np.inf).all():
            return None
        squares = np.square((points - normal.mean) @ normal.inverse.T).sum(axis=1)
        log_broad = _log_t(squares, size, broad.df)
        needed = [
            _steps_needed(heights, _log_t(squares, size, df), log_broad, squares, n_seen)
            for df in _DEGREES
        ]
        best = int(np.argmin(needed))
        if needed[best] > most:
            return None
    return normal._replace(df=float(_DEGREES[best])), math.ceil(needed[best])


def _log_t(squares: Floats, size: int, df: float) -> Floats:
    return -(df + size) / 2 * np.log1p(squares / df)  # type: ignore[no-any-return]


def _steps_needed(
    heights: Floats, log_proposal: Floats, log_broad: Floats, squares: Floats, n_seen: int
) -> float:
    """Return how many steps make successive draws nearly independent.

    The first ``n_seen`` points are from the posterior, and the rest from the broad proposal. If a
    point rejects a step with the chance r, it is still there after m steps with the chance
    s = r**m. So its autocorrelation time is (1 + s) / (1 - s). Far points count for more, as they
    do in a variance.
    """
    drawn = slice(n_seen, None)
    weights = np.exp(heights - log_proposal - np.median((heights - log_proposal)[:n_seen]))
    chances = _normalised((log_proposal - log_broad)[drawn])
    order = np.argsort(weights[drawn])
    ranked, chances = weights[drawn][order], chances[order]
    below = np.searchsorted(ranked, weights)
    chance_below = np.r_[0.0, np.cumsum(chances)][below]
    rejections = chance_below - np.r_[0.0, np.cumsum(chances * ranked)][below] / weights
    masses = np.r_[np.full(n_seen, 1 / len(heights)), _normalised((heights - log_broad)[drawn])]
    masses = masses * squares / (masses @ squares)
    steps = np.unique(np.geomspace(1, _MOST_STEPS, 32).round())
    stays = np.nan_to_num(rejections).clip(0.0, 1.0) ** steps[:, None]
    times = ((1 + stays) / (1 - stays)) @ masses
    enough = np.flatnonzero(times <= _AUTOCORRELATION_TIME)
    # The fraction breaks ties in favour of the shorter time.
    return float(steps[enough[0]] - 1 / times[enough[0]] / 2) if len(enough) else math.inf


def _normalised(logs: Floats) -> Floats:
    masses = np.exp(logs - logs.max())
    return masses / masses.sum()  # type: ignore[no-any-return]
