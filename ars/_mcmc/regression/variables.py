"""The named arrays of a fit, and what their axes stand for."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from ars._base.arguments import Floats
from ars._mcmc.regression.factor import Factor

Kind = Literal["coefficients", "unknown", "effects", "scale", "correlation"]


class Variable(NamedTuple):
    """``draws`` begins (chains, draws). ``dims`` names its other axes; ``coords`` labels them."""

    name: str
    draws: Floats
    dims: tuple[str, ...] = ()
    coords: Mapping[str, Sequence[Any]] = {}
    kind: Kind = "unknown"

    def path(self) -> Floats:
        """Return the draws of its distinct entries, as (chains, draws, entries)."""
        if self.kind == "correlation":
            return self.draws[:, :, *np.triu_indices(self.draws.shape[-1], 1)]
        chains, draws, *shape = self.draws.shape
        return self.draws.reshape(chains, draws, int(np.prod(shape)))

    def label(self, entry: int) -> str:
        """Return what to call an entry of `path`, such as ``herd[7]``."""
        if not self.dims:
            return self.name
        if self.kind == "correlation":
            index = tuple(axis[entry] for axis in np.triu_indices(self.draws.shape[-1], 1))
        else:
            index = np.unravel_index(entry, self.draws.shape[2:])
        labels = [self.coords[dim][at] for dim, at in zip(self.dims, index, strict=True)]
        if self.kind == "coefficients" and isinstance(labels[0], str):
            return str(labels[0])
        return f"{self.name}[{', '.join(map(str, labels))}]"


def coefficient_variable(draws: Floats, names: Sequence[Any] | None) -> Variable:
    """Return the variable for draws of shape (chains, draws, d)."""
    coords = {"coefficient": range(draws.shape[2]) if names is None else names}
    return Variable("coefficients", draws, ("coefficient",), coords, "coefficients")


def effect_variables(
    key: str,
    factor: Factor,
    effects: Floats,
    scales: Floats | None = None,
    correlations: Floats | None = None,
) -> list[Variable]:
    """Return the variables of one factor, shaped as the user's ``by`` was.

    After (chains, draws), the shapes are (levels*k,) or (levels, k); (k,); and (k, k).
    """
    level, column, other_column = f"{key}_level", f"{key}_column", f"{key}_other_column"
    columns = factor.column_names or range(factor.k)
    coords: dict[str, Any] = {level: factor.levels, column: columns, other_column: columns}
    trailing = (column,) if factor.is_vector else ()

    def variable(name: str, draws: Floats, dims: tuple[str, ...], kind: Kind) -> Variable:
        shape = (*draws.shape[:2], *(len(coords[dim]) for dim in dims))
        return Variable(name, draws.reshape(shape), dims, {dim: coords[dim] for dim in dims}, kind)

    variables = [variable(key, effects, (level, *trailing), "effects")]
    if scales is not None:
        variables.append(variable(f"{key}_scale", scales, trailing, "scale"))
    if correlations is not None:
        dims = column, other_column
        variables.append(variable(f"{key}_correlation", correlations, dims, "correlation"))
    return variables
