"""Find a state at which every term is finite, and refuse a model that is plainly at fault there."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ars._base.arguments import Floats
from ars._base.errors import EvaluationError
from ars._mcmc.regression.concavity import check_concave
from ars._mcmc.regression.posterior import Posterior
from ars._mcmc.regression.proper import check_proper
from ars._mcmc.regression.terms import LOGLIK, Terms

_LOW = -1e6  # a log-density below which the start values of the parameters are worth improving


def checked_start(posterior: Posterior, hint: Floats | None) -> Floats:
    """Return where to start, unless the posterior is improper or has a dent there.

    With a lost minus sign a term is convex at the start, yet straight where the chain ends up.
    """
    with np.errstate(all="ignore"):
        state = _find_start(posterior, hint)
        for terms, x in posterior.parts(state):
            check_concave(terms, x, np.full(len(x), 0.25), reach(posterior, terms))
        check_proper(posterior, state)
    return state


def reach(posterior: Posterior, terms: Terms) -> Floats | None:
    """Return the least and the greatest x that any bounds allow each term."""
    if not np.isfinite(posterior.bounds).any():
        return None
    ends = posterior.bounds.clip(-1e150, 1e150)
    if terms.role != LOGLIK:
        return ends
    if posterior.groupings:
        return None
    rising = (abs(posterior.design) + posterior.design) / 2
    falling = posterior.design - rising
    return np.array([rising @ a + falling @ b + posterior.offset for a, b in (ends, ends[::-1])])


def _find_start(posterior: Posterior, hint: Floats | None) -> Floats:
    """Return a state at which every term is finite: ``hint``, if nothing else serves."""
    first, origin = None, posterior.origin
    for beta in _inside_bounds(posterior):
        state = np.r_[beta, origin[len(beta) :]]
        if first is None:
            first = origin = state = _with_better_parameters(posterior, state)
        if np.isfinite(posterior.height(state)):
            return state  # type: ignore[no-any-return]
    if hint is not None and np.isfinite(posterior.height(hint)):
        return hint.copy()
    assert first is not None
    for terms, x in posterior.parts(first):
        values = terms.at(x)
        at = int(np.isfinite(values).argmin())
        if not np.isfinite(values[at]):
            break
    name, args_name, noun = terms.role
    remedy = "If the support is narrow, first call sweep once from coefficients inside it."
    if len(first) > posterior.n_coefficients:
        remedy = "If the support is narrow, pass a domain for the coefficients or the unknowns."
    raise EvaluationError(
        f"No coefficients were found at which every term is finite: {name} is {values[at]} for"
        f" {noun} {at} at x={x[at]:.6g}. Check its data in {args_name}. {remedy}",
        points=[x[at]],
        values=[values[at]],
    )


def _with_better_parameters(posterior: Posterior, state: Floats) -> Floats:
    """Give the likelihood's unknowns the size that the data ask for, if they are far from it."""
    for parameter in posterior.parameters:
        if parameter.place in posterior.loglik.slots.values():
            if posterior.height(state) > _LOW:
                break
            trials = np.tile(state, (len(parameter.candidates()) + 1, 1))
            trials[1:, parameter.place] = parameter.candidates()
            heights = [
                posterior.height(trial) + parameter.prior.at(trial[[parameter.place]])[0]
                for trial in trials
            ]
            state = trials[np.where(np.isfinite(heights), heights, -np.inf).argmax()]
    return state


def _inside_bounds(posterior: Posterior) -> Iterator[Floats]:
    lower, upper = posterior.bounds
    margin = upper / 2 - lower / 2
    for guess in _guesses(posterior):
        for gap in (1.0, 1e-4) if np.isfinite(posterior.bounds).any() else (1.0,):
            step = np.minimum(np.maximum(gap, 2.0**-48 * np.abs(guess.clip(lower, upper))), margin)
            yield guess.clip(lower + step, upper - step)


def _guesses(posterior: Posterior) -> Iterator[Floats]:
    """Yield zero, then coefficients that bring every predictor to one level, or are all equal."""
    design, offset = posterior.design, posterior.offset
    count, size = design.shape
    yield np.zeros(size)
    from scipy.sparse.linalg import lsqr

    def closest_to(predictors: Floats) -> Floats:
        return lsqr(design, predictors, 0.0, 1e-12, 1e-12, 1e14, 200)[0]  # type: ignore[no-any-return]

    unit, shift = closest_to(np.ones(count)), closest_to(offset)
    for magnitude in 0.5, 2.0, 1e-2, 10.0, 1e2, 1e-4, 1e4, 1e6, 1e9:
        for level in magnitude, -magnitude:
            yield level * unit - shift
            yield np.full(size, level)
            yield np.where(abs(unit) > 1e-6 * abs(unit).max(), level * unit, 1e-6) - shift
