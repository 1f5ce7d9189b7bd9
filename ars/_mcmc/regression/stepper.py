"""Single sweeps with changing arguments, for `Regression.sweep`."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ars._base.arguments import Floats, as_args
from ars._mcmc.domain import move_inside
from ars._mcmc.regression.assemble import as_offset, as_vector
from ars._mcmc.regression.basis import axes_in, basis_lines, whitening
from ars._mcmc.regression.curvature import unit_curvatures
from ars._mcmc.regression.matrices import as_columns
from ars._mcmc.regression.posterior import Posterior
from ars._mcmc.regression.priors import refuse_prior_args
from ars._mcmc.regression.refusal import STOPS, refusal
from ars._mcmc.regression.schedule import along, missing_axes
from ars._mcmc.regression.sweep.gauge import WhenMoved
from ars._mcmc.regression.walk import Walker
from ars._mcmc.regression.warm_up import Plan

_WEAK = 1e-6  # the share of the prior's curvature that the lines for a far weaker prior assume


def planned_walker(plan: Plan, directions: str | Floats) -> Walker:
    """Return the plan's sweep. If we chose its lines, it has more for when the prior moves far."""
    posterior, curvatures = plan.walker.posterior, plan.curvatures
    if not (posterior.priors and isinstance(directions, str) and directions != "axes"):
        return plan.walker.with_steps(plan.walker.steps)
    weak = curvatures._replace(prior=_WEAK * curvatures.prior)
    with np.errstate(all="ignore"):
        basis = whitening(posterior, weak, weigh=True)
    if basis is None:  # Then the axes suit a weak prior.
        if_weaker = missing_axes(posterior, plan.basis, curvatures)
    else:
        has = np.arange(posterior.n_coefficients) if plan.basis is None else axes_in(plan.basis)
        is_new = ~np.isin(axes_in(basis), has[has >= 0])
        if_weaker = along(posterior, basis_lines(posterior, basis[:, is_new]), curvatures)
    predictors, coefficients = plan.ranges
    when_moved = partial(
        WhenMoved,
        predictors=predictors,
        coefficients=coefficients,
        if_stiffer=missing_axes(posterior, plan.basis, curvatures),
        if_weaker=if_weaker,
    )
    return plan.walker.with_steps([*plan.walker.steps, when_moved])


def unplanned_walker(posterior: Posterior, directions: str | Floats, state: Floats) -> Walker:
    """Return a sweep for a model whose own arguments are mere stand-ins, and allow no warm-up."""
    lines = basis_lines(posterior, None if isinstance(directions, str) else directions)
    steps = [along(posterior, lines, unit_curvatures(posterior, state))]
    return Walker(posterior, as_columns(posterior.design), steps, state)


def without_proofs(walker: Walker) -> Walker:
    """Return the same sweep, with slice steps wherever new arguments could break concavity."""
    own = walker.posterior
    priors = tuple(terms.without_proof() for terms in own.priors)
    posterior = replace(own, loglik=own.loglik.without_proof(), priors=priors)
    return Walker(posterior, walker.design, walker.steps, walker.state)


def checked_beta(posterior: Posterior, beta: Any) -> Floats:
    """Return a copy of ``beta`` that lies strictly inside the bounds."""
    vector = as_vector("beta", beta, posterior.n_coefficients, "coefficients")
    return move_inside("beta", vector, posterior.bounds)


def rebound(posterior: Posterior, args: Any, prior_args: Any, offset: Any) -> Posterior:
    """Return the posterior with whichever of these is not None in place of its own."""
    if args is not None:
        posterior = replace(posterior, loglik=posterior.loglik.without_proof().rebound(args))
    if prior_args is not None:
        priors = [
            each.without_proof().rebound(prior_args) if each.takes_args else each
            for each in posterior.priors
        ]
        posterior = replace(posterior, priors=tuple(priors))
    if offset is not None:
        posterior = replace(posterior, offset=as_offset(offset, len(posterior.offset)))
    return posterior


def check_prior_args(posterior: Posterior, prior_args: Any) -> None:
    if not any(each.takes_args for each in posterior.priors) and as_args(prior_args, "prior_args"):
        refuse_prior_args()


def step(walker: Walker, beta: Any, args: Any, prior_args: Any, offset: Any, rng: Any) -> Floats:
    """Return the coefficients after one sweep. This is `Walker.lend` by hand, which is quicker."""
    posterior, sweeper = walker.posterior, walker.borrow()
    new: Floats = beta.copy() if sweeper.holds(beta) else checked_beta(posterior, beta)
    if offset is not None:
        offset = as_offset(offset, len(posterior.offset))
    if prior_args is not None and not sweeper.takers:
        check_prior_args(posterior, prior_args)
    try:
        sweeper.step(new, args, prior_args, offset, rng)
    except STOPS as stop:
        error = refusal(stop, sweeper)
        raise error from error.__cause__
    walker.idle.append(sweeper)
    return new
