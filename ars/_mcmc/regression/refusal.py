"""Say why a sweep has stopped, in the terms of a regression."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ars._base.arguments import Floats
from ars._base.errors import ARSError, ImproperDensityError, located
from ars._faults.dent import find_dent
from ars._faults.explain import explain
from ars._faults.fault import Fault, failure
from ars._faults.vocabulary import Vocabulary, vector_text
from ars._mcmc.regression.concavity import NOT_CONCAVE, dent_error
from ars._mcmc.regression.matrices import entries_of
from ars._mcmc.regression.sweep.along_lines import AlongLines
from ars._mcmc.regression.sweep.one_parameter import ParameterUpdate, RanAway
from ars._mcmc.regression.sweep.sweeper import Sweeper
from ars._mcmc.regression.sweep.workspace import FailedDraw, Workspace

STOPS = FailedDraw, RanAway

_ASTRAY = 1e8  # the factor by which an unknown must have moved to be blamed for a failed draw

_ROUNDED = 1e4  # a predictor from which rounding may pass for a dent
_RECENTRE = (
    "A predictor is {:.3g}. If that is 1e8 times the noise or more, rounding may be the cause:"
    " subtract a constant from the response."
)
_WORDS = Vocabulary(
    methods=(),
    any_shape=NOT_CONCAVE,
    if_discrete="Use a continuous density.",
    if_support_ends=(
        "If a term's support ends there, give it -inf beyond, as in 'y*log(x) if x > 0 else -inf'."
    ),
    if_density="",
)


def refusal(stop: Exception, sweeper: Sweeper) -> Exception:
    """Return the error for one of `STOPS`."""
    if isinstance(stop, RanAway):
        return _ran_away(*stop.args)
    evidence, update = stop.args
    causes = [each.cause for each in sweeper.evaluators if each.cause is not None]
    cause = causes[0] if causes else None
    is_formula = all(each.is_compiled for each in sweeper.evaluators)
    fault = failure(evidence, cause, is_formula=is_formula, is_log=True, brings_slopes=True)
    if not isinstance(fault, Fault):
        return fault
    if isinstance(update, ParameterUpdate):
        error = _of_parameter(fault, update)
    else:
        error = _of_line(fault, update, sweeper.space)
    error.__cause__ = cause
    astray = _unknown_astray(sweeper.space)
    if astray is not None and cause is None:
        astray.__cause__ = error
        return astray
    return error


def _unknown_astray(space: Workspace) -> ImproperDensityError | None:
    """Blame an unknown of the likelihood that has left its start far behind.

    Where a model fits its data exactly, sigma falls until rounding looks like a dent.
    """
    posterior = space.posterior
    for parameter in posterior.parameters:
        if parameter.lower == 0 and parameter.place in posterior.loglik.slots.values():
            value, start = space.state[parameter.place], posterior.origin[parameter.place]
            if not start / _ASTRAY < value < start * _ASTRAY:
                return _ran_away(parameter.label, value)
    return None


def _ran_away(label: str, value: float) -> ImproperDensityError:
    return ImproperDensityError(
        f"{label} has run away to {value:.3g}, so its posterior seems to have no finite integral."
        f" Check that loglik and prior hold every term that depends on {label}, such as the -log(s)"
        " of a normal, and that the model does not fit the data exactly. If so, give it a proper"
        " prior with little mass out there.",
        points=[value],
    )


def _of_parameter(fault: Fault, update: ParameterUpdate) -> Exception:
    label = update.parameter.label
    words = replace(
        _WORDS,
        function="the log-posterior",
        place=label,
        if_support_ends=f"If {label} cannot have such a value, pass a domain to its Unknown.",
    )
    error = explain(fault, words)
    meaning = f"the log of the distance of {label} from its bound" if update.is_logged else label
    error.add_note(
        f"Here x stands for {meaning}. Check that loglik and prior hold every term that depends on"
        " it, and that its own prior is proper."
    )
    return error


def _of_line(fault: Fault, update: AlongLines, space: Workspace) -> Exception:
    posterior = space.posterior
    numbers, rows, weights = entries_of(update.lines.moves)
    direction = np.zeros(len(space.state))
    direction[rows[numbers == update.line]] = weights[numbers == update.line]
    is_one = np.count_nonzero(direction) == 1
    of_coefficients = abs(direction[: posterior.n_coefficients])
    index = int(of_coefficients.argmax() if of_coefficients.any() else abs(direction).argmax())
    name = posterior.label(index)
    function = " + ".join(dict.fromkeys(each.terms.role.name for each in update.touched))
    dent = _dent_of_a_term(fault, update, space, direction) if fault.is_not_concave else None
    if dent is not None:
        return located(dent, f"{name}: {function} cannot be sampled", index)
    words = replace(_WORDS, function=function, place=name, index=index)
    largest = abs(space.predictors).max(initial=0.0)
    if largest > _ROUNDED:
        words = replace(words, any_shape=f"{_RECENTRE.format(largest)} {NOT_CONCAVE}")
    error = explain(fault, words)
    meaning = f"the step along {vector_text(direction[: posterior.n_linear])}"
    if is_one:
        meaning = name if space.state[index] == 0 else f"the change in {name}"
    error.add_note(f"Here x stands for {meaning}, with the rest at {vector_text(space.state)}.")
    return error


def _dent_of_a_term(
    fault: Fault, update: AlongLines, space: Workspace, direction: Floats
) -> ARSError | None:
    """Return the error for a single term that is not concave where the sum was seen not to be."""
    steps = np.array([step for step, _ in find_dent(fault.evidence).pairs])
    if len(steps) < 3:
        return None
    for evaluator in update.touched:
        terms = evaluator.bound_terms().given_state(space.state)
        if evaluator is space.loglik:
            points = space.predictors + steps[:, None] * space.posterior.pace(direction)
        else:
            points = (space.state + steps[:, None] * direction)[:, : terms.count]
        with np.errstate(all="ignore"):
            values = np.array([terms.at(row) for row in points])
            found = dent_error(terms, steps, points, values, 0.0)
        if found is not None:
            return found
    return None
