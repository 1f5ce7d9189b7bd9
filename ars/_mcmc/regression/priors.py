"""Sort the priors of the coefficients into blocks, each of which is one function."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ars._base.arguments import Floats, as_args
from ars._formula.formula import Formula
from ars._mcmc.regression.parameters import positional_parameters
from ars._mcmc.regression.terms import Rows
from ars._mcmc.regression.unknown import Unknown, refuse_named_prior
from ars._targets.scipy_distribution import is_distribution
from ars._targets.scipy_families import FormulaForm, as_formula
from ars._targets.source import is_formula


class Block(NamedTuple):
    given: Any
    args: tuple[Any, ...]
    members: Rows | None
    takes_args: bool


def prior_blocks(
    prior: Any, prior_args: Any, size: int, names: list[Any] | None
) -> tuple[list[Block], Floats]:
    """Return the blocks, and the ends of each coefficient's support that its block does not show.

    In a list or mapping, ``prior_args`` go to each prior that has parameters.
    """
    prior_args = () if prior_args is None else as_args(prior_args, "prior_args")
    supports = np.repeat([[-np.inf], [np.inf]], size, axis=1)
    if isinstance(prior, Unknown):
        raise TypeError("prior cannot be an Unknown. For an unknown scale of it, use prior_args.")
    if prior is not None and not isinstance(prior, Mapping | list | tuple | np.ndarray):
        refuse_named_prior(prior)
        return [Block(prior, prior_args, None, True)], supports

    sharing: dict[Any, list[int]] = {}
    entries, forms = _one_for_each(prior, size, names), {}
    for at, entry in enumerate(entries):
        refuse_named_prior(entry)
        form = as_formula(entry) if _is_frozen(entry) else None
        if form is not None and not form.is_discrete and not any(map(np.ndim, form.args)):
            forms[at], supports[:, at] = form, (form.lower, form.upper)
            sharing.setdefault(form.formula, []).append(at)
        elif entry is not None:
            sharing.setdefault(entry if isinstance(entry, str) else id(entry), []).append(at)

    blocks = []
    for members in sharing.values():
        given, args, takes_args = entries[members[0]], (), False
        if members[0] in forms:
            given, args = _stacked({at: forms[at] for at in members}, size)
        elif prior_args and _has_parameters(given):
            args, takes_args = prior_args, True
        some = np.array(members) if len(members) < size else None
        blocks.append(Block(given, args, some, takes_args))
    if prior_args and not any(block.takes_args for block in blocks):
        refuse_prior_args()
    return blocks, supports


def refuse_prior_args() -> None:
    raise ValueError("prior_args must be left out, since there is no prior to take them")


def _one_for_each(prior: Any, size: int, names: list[Any] | None) -> list[Any]:
    if prior is None:
        return [None] * size
    if not isinstance(prior, Mapping):
        if len(prior) != size:
            raise ValueError(
                f"prior must have an entry for each of the {size} coefficients, with None for a"
                f" flat one, but it has {len(prior)}"
            )
        return list(prior)
    if names is None:
        raise ValueError("prior is a mapping, but design has no column names; pass a list instead")
    for name in prior:
        if name not in names:
            raise ValueError(f"prior names {name!r}, but the columns of design are {names!r:.200}")
    return [prior.get(name) for name in names]


def _is_frozen(prior: Any) -> bool:
    return is_distribution(prior) and not hasattr(prior, "numargs")


def _stacked(forms: dict[int, FormulaForm], size: int) -> tuple[Formula, Any]:
    """Return the formula that some SciPy distributions share, and arrays of their parameters."""
    first = next(iter(forms.values()))
    table = np.array([forms.get(at, first).args for at in range(size)])
    return first.formula, tuple(table.T)


def _has_parameters(prior: Any) -> bool:
    if isinstance(prior, Formula):
        return bool(prior.params)
    if is_formula(prior):
        try:
            return bool(Formula(prior).params)
        except ValueError:  # Several parameters want an order, and `Terms` will say so.
            return True
    if is_distribution(prior):
        return not _is_frozen(prior)
    shown = positional_parameters(prior)
    return len(shown) != 1 or shown[0].kind is shown[0].VAR_POSITIONAL
