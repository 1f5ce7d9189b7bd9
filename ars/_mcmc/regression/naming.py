"""Make a `Fit` from the states of a regression's chains."""

from __future__ import annotations

from functools import partial

import numpy as np

from ars._base.arguments import Floats
from ars._mcmc.regression.families import Family
from ars._mcmc.regression.fit import Fit, warn_of_poor_mixing
from ars._mcmc.regression.posterior import Grouping, Posterior
from ars._mcmc.regression.sweep.normal import roots_of
from ars._mcmc.regression.terms import Terms
from ars._mcmc.regression.variables import Variable, coefficient_variable, effect_variables


def as_fit(posterior: Posterior, family: Family | None, states: Floats) -> Fit:
    """Return the fit for ``states`` of shape (chains, draws, size), and log any poor mixing."""
    variables = [coefficient_variable(states[..., : posterior.n_coefficients], posterior.names)]
    of_effects = []
    for grouping in posterior.groupings:
        of_effects += _of_grouping(posterior, grouping, states)
    taken = {variable.name for variable in of_effects}
    for parameter in posterior.parameters:
        if parameter.key is not None and parameter.key not in taken:
            variables.append(Variable(parameter.key, states[..., parameter.place]))
    places = list(posterior.loglik.slots.values())
    fit = Fit(
        variables + of_effects,
        design=posterior.design,
        names=posterior.names,
        offset=posterior.offset,
        factors={grouping.key: grouping.factor for grouping in posterior.groupings},
        log_likelihood=partial(_pointwise, posterior.loglik, states[..., places]),
        observed=None if family is None else (family.params[0], posterior.loglik.args[0]),
        default_priors=[
            f"{each.label}: {each.description}" for each in posterior.parameters if each.description
        ],
    )
    warn_of_poor_mixing(fit)
    return fit


def _of_grouping(posterior: Posterior, grouping: Grouping, states: Floats) -> list[Variable]:
    scales = correlations = None
    if any(each.place in grouping.scales for each in posterior.parameters):
        scales = states[..., grouping.scales]
    if grouping.partials:
        first, k = posterior.n_linear, grouping.k
        parameters = states[..., first:].reshape(-1, states.shape[2] - first).copy()
        parameters[:, np.subtract(grouping.scales, first)] = 1.0
        roots = roots_of(grouping, parameters, first)
        correlations = (roots @ roots.transpose(0, 2, 1)).reshape(*states.shape[:2], k, k)
        correlations[..., range(k), range(k)] = 1.0
    effects = states[..., grouping.span]
    variables = effect_variables(grouping.key, grouping.factor, effects, scales, correlations)
    if grouping.alias not in (None, *(variable.name for variable in variables)):
        variables.append(variables[1]._replace(name=str(grouping.alias)))
    return variables


def _pointwise(loglik: Terms, unknowns: Floats, fit: Fit) -> Floats:
    """Return each observation's log-likelihood at each draw. ``unknowns`` fill the slots."""
    values = fit.predict()
    places = list(loglik.slots.values())
    with np.errstate(all="ignore"):
        for draw in np.ndindex(values.shape[:2]):
            state = dict(zip(places, unknowns[draw], strict=True))
            values[draw] = loglik.given_state(state).at(values[draw])
    return values
