"""Check the arguments of `Regression`, and put its posterior together."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ars._base.arguments import Floats, as_args, real_array
from ars._mcmc.regression.concavity import is_proved_concave
from ars._mcmc.regression.effects import Effects
from ars._mcmc.regression.families import Family
from ars._mcmc.regression.parameters import Parameters, argument_names
from ars._mcmc.regression.posterior import Grouping, Posterior
from ars._mcmc.regression.priors import prior_blocks
from ars._mcmc.regression.terms import LOGLIK, PRIOR, Role, Rows, Terms
from ars._mcmc.regression.unknown import Unknown, as_key
from ars._targets.scipy_families import as_formula

METHODS = ("log-concave", "slice")


def assemble(
    loglik: Any,
    family: Family | None,
    design: Any,
    names: list[Any] | None,
    *,
    args: Any,
    prior: Any,
    prior_args: Any,
    offset: Any,
    domain: Floats,
    effects: Any,
    method: Any,
) -> Posterior:
    if not (isinstance(method, str) and method in METHODS):
        raise ValueError(f"method must be 'log-concave' or 'slice', not {method!r}")
    count, size = design.shape
    offset, effects = as_offset(offset, count), _as_effects(effects, count)
    n_effects = sum(each._factor.n_levels * each._factor.k for each in effects.values())
    parameters = Parameters(size + n_effects)

    if family is not None:
        loglik, args = family.formula, family.bind(args, count, offset)
    likelihood = _terms(LOGLIK, loglik, args, count, None, parameters)
    blocks, supports = prior_blocks(prior, prior_args, size, names)
    priors = []
    for block in blocks:
        priors.append(_terms(PRIOR, block.given, block.args, size, block.members, parameters))
        priors[-1].takes_args = block.takes_args
    bounds = _within_supports(domain, supports, priors)

    groupings: list[Grouping] = []
    for key, each in effects.items():
        scale = each._scale
        if scale is None:
            if family is None:
                raise ValueError(
                    f"The effects {key!r} need a scale, since a loglik of your own has no units"
                    " from which to choose a prior. Pass scale=ars.Unknown(prior), or a number."
                )
            scale = family.default_scale(args, each._factor, offset)
        first = groupings[-1].span.stop if groupings else size
        groupings.append(_grouping(key, each, scale, first, parameters))
    _check_keys(groupings, parameters)

    if family is not None:
        likelihood.needs_slices = not family.is_concave
    elif method == "slice":
        _slice_unless_proved(likelihood, None)
    if method == "slice" or likelihood.needs_slices:
        for terms in priors:
            _slice_unless_proved(terms, bounds)
    for parameter in parameters.unknowns:
        if any(parameter.place in each.scales for each in groupings) and not parameter.is_integer:
            ends = np.array([[parameter.lower], [parameter.upper]])
            _slice_unless_proved(parameter.prior, ends)
    origin = np.r_[np.zeros(parameters.first), parameters.starts]
    return Posterior(
        design,
        _joint_design(design, groupings),
        names,
        offset,
        likelihood,
        tuple(priors),
        bounds,
        tuple(groupings),
        tuple(parameters.unknowns),
        origin,
    )


def _slice_unless_proved(terms: Terms, bounds: Floats | None) -> None:
    terms.is_proved = is_proved_concave(terms, bounds)
    terms.needs_slices = not terms.is_proved


def _joint_design(design: Any, groupings: list[Grouping]) -> Any:
    if not groupings:
        return design
    from scipy import sparse

    parts = [sparse.csc_array(design), *(each.design for each in groupings)]
    return sparse.hstack(parts, format="csc")


def as_vector(name: str, value: Any, size: int, noun: str) -> Floats:
    """Return a new array of ``size`` finite floats."""
    vector = real_array(value, bools=True)
    if vector is None:
        raise TypeError(f"{name} must hold real numbers, not {value!r:.60}")
    if vector.shape != (size,):
        raise ValueError(
            f"{name} must have an entry for each of the {size} {noun}, but its shape is"
            f" {vector.shape}"
        )
    if not np.isfinite(vector).all():
        at = int(np.isfinite(vector).argmin())
        found = "NaN" if np.isnan(vector[at]) else vector[at]
        raise ValueError(f"{name} must be finite, but entry {at} is {found}")
    return vector


def as_offset(offset: Any, count: int) -> Floats:
    if offset is None:
        return np.zeros(count)
    if isinstance(offset, Unknown):
        raise TypeError("offset cannot be an Unknown; add a column of ones to design instead")
    if np.ndim(offset) == 0:
        return np.repeat(as_vector("offset", [offset], 1, "observations"), count)
    return as_vector("offset", offset, count, "observations")


def _terms(
    role: Role, given: Any, args: Any, count: int, members: Rows | None, parameters: Parameters
) -> Terms:
    """Return terms in which each unknown has a slot, and for now its start value."""
    args = list(as_args(args, role.args_name))
    for arg in args:
        if isinstance(arg, list | tuple) and any(isinstance(entry, Unknown) for entry in arg):
            raise TypeError(
                f"An Unknown must be a whole entry of {role.args_name}, not part of a list. To give"
                " some coefficients another prior, pass a list as prior."
            )
    positions = [at for at, arg in enumerate(args) if isinstance(arg, Unknown)]
    slots = {}
    if positions:
        names = argument_names(role, given, len(args))
        for at in positions:
            unknown = args[at]
            if _must_be_positive(given, args, at):
                unknown = unknown._narrowed(0.0, math.inf, f"{names[at]} of {role.name}")
            slots[at] = parameters.add_argument(unknown, names[at])
        for at, place in slots.items():
            args[at] = parameters.start_at(place)
    terms = Terms(role, given, tuple(args), count, members)
    terms.slots = slots
    return terms


def _must_be_positive(given: Any, args: list[Any], position: int) -> bool:
    """Whether ``given`` is a SciPy family that takes no negative value in that position."""
    trial = [1.0 if isinstance(arg, Unknown) else arg for arg in args]
    if as_formula(given, trial) is None:
        return False
    trial[position] = -1e-300
    return as_formula(given, trial) is None


def _within_supports(domain: Floats, supports: Floats, priors: list[Terms]) -> Floats:
    """Return the bounds on the coefficients: their domain, cut to where their priors have mass."""
    for terms in priors:
        members = slice(None) if terms.members is None else terms.members
        supports[0, members] = np.maximum(supports[0, members], terms.support[0])
        supports[1, members] = np.minimum(supports[1, members], terms.support[1])
    bounds = np.array([np.maximum(domain[0], supports[0]), np.minimum(domain[1], supports[1])])
    if not (bounds[0] < bounds[1]).all():
        at = int((bounds[0] < bounds[1]).argmin())
        raise ValueError(
            f"The domain of coefficient {at}, {tuple(domain[:, at].tolist())}, lies outside the"
            f" support of its prior, {tuple(supports[:, at].tolist())}"
        )
    return bounds


def _as_effects(effects: Any, count: int) -> dict[str, Effects]:
    if effects is None:
        return {}
    if not isinstance(effects, Mapping):
        raise TypeError(
            "effects must map names to Effects, as in effects={'herd': ars.Effects(labels)}, not"
            f" {effects!r:.60}"
        )
    for key, each in effects.items():
        if not isinstance(each, Effects):
            raise TypeError(
                f"effects[{key!r}] must be an Effects, not {type(each).__name__}. Pass"
                " ars.Effects(labels)."
            )
        if each._factor.n_rows != count:
            raise ValueError(
                f"effects[{key!r}] must have a row for each of the {count} observations of design,"
                f" but it has {each._factor.n_rows}"
            )
    return {as_key("A key of effects", key): each for key, each in effects.items()}


def _grouping(
    key: str, effects: Effects, scale: Any, first: int, parameters: Parameters
) -> Grouping:
    factor, k = effects._factor, effects._factor.k
    scales, alias, names = [], None, factor.column_names or range(k)
    if isinstance(scale, Unknown) and k > 1:  # Each column has its own, so the name is of them all.
        alias, scale = scale._name, copy.copy(scale)
        scale._name, scale._origin = None, scale
    for column, each in enumerate(scale if isinstance(scale, list) else [scale] * k):
        label = f"{key}_scale[{names[column]}]" if factor.is_vector else f"{key}_scale"
        is_unknown = isinstance(each, Unknown)
        scales.append(
            parameters.add_scale(each, label) if is_unknown else parameters.add_known(each)
        )
    partials = []
    if effects._lkj is not None:
        for row, column in np.transpose(np.tril_indices(k, -1)).tolist():
            # These shapes give the LKJ distribution (Lewandowski, Kurowicka and Joe 2009, 2.4).
            shape = effects._lkj + (k - 2 - column) / 2
            label = f"{key}_correlation[{names[column]}, {names[row]}]"
            partials.append(parameters.add_partial_correlation(shape, label))
    return Grouping(key, factor, factor.design(), first, scales, partials, effects._lkj, alias)


def _check_keys(groupings: list[Grouping], parameters: Parameters) -> None:
    keys = ["coefficients", *(each.key for each in parameters.unknowns if each.key is not None)]
    for grouping in groupings:
        keys += [grouping.key, f"{grouping.key}_scale", f"{grouping.key}_correlation"]
        if grouping.alias not in (None, f"{grouping.key}_scale"):
            keys.append(str(grouping.alias))
    for grouping in groupings:  # A scale may be given the name that it would have anyway.
        own = [each for each in parameters.unknowns if each.key == f"{grouping.key}_scale"]
        if own and grouping.scales == [own[0].place]:
            keys.remove(f"{grouping.key}_scale")
    for key in keys:
        if keys.count(key) > 1:
            raise ValueError(
                f"Two results would be named {key!r}. Choose another key in effects, or another"
                " name for the Unknown."
            )
