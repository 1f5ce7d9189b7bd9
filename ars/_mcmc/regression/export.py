"""Hand a fit to ArviZ, whose versions 0.x and 1.x take their groups in different ways."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from ars._base.arguments import Floats
from ars._mcmc.regression.variables import Variable

_SAMPLE_DIMS = ("chain", "draw")


def import_arviz() -> Any:
    try:
        import arviz
    except ModuleNotFoundError as error:
        if error.name != "arviz":
            raise
        raise ModuleNotFoundError(
            "to_arviz needs ArviZ, which is not installed: pip install arviz", name="arviz"
        ) from None
    return arviz


def to_arviz(
    variables: Sequence[Variable], observed: Variable | None, log_likelihood: Floats | None
) -> Any:
    """Return an InferenceData under ArviZ 0.x, and a DataTree under 1.x."""
    arviz = import_arviz()
    groups = {"posterior": _dataset(variables, _SAMPLE_DIMS)}
    if observed is not None:
        groups["observed_data"] = _dataset([observed], ())
    if log_likelihood is not None:
        pointwise = per_observation("y" if observed is None else observed.name, log_likelihood)
        groups["log_likelihood"] = _dataset([pointwise], _SAMPLE_DIMS)
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(**groups)
    import xarray

    return xarray.DataTree.from_dict(groups)


def per_observation(name: str, values: Floats) -> Variable:
    return Variable(name, values, ("observation",), {"observation": range(values.shape[-1])})


def _dataset(variables: Sequence[Variable], leading: tuple[str, ...]) -> Any:
    """Return an xarray Dataset, in which no variable can share its name with a dimension."""
    import xarray

    names = {variable.name for variable in variables}
    lengths = variables[0].draws.shape
    coords = {dim: np.arange(length) for dim, length in zip(leading, lengths, strict=False)}
    arrays = {}
    for variable in variables:
        dims = [_unlike(dim, names) for dim in variable.dims]
        for dim, given in zip(dims, variable.dims, strict=True):
            coords[dim] = _as_coordinate(variable.coords[given])
        name = _unlike(variable.name, names) if variable.name in leading else variable.name
        arrays[name] = (*leading, *dims), variable.draws
    attrs = {"inference_library": "ars"}
    return xarray.Dataset(arrays, coords, attrs)


def _unlike(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name += "_"
    return name


def _as_coordinate(labels: Sequence[Any]) -> Any:
    """Return distinct labels that ArviZ can select by and save: numbers, dates or text."""
    if isinstance(labels, np.ndarray) and labels.dtype.kind in "iufUM":
        return labels
    if all(type(label) is int for label in labels) and len(set(labels)) == len(labels):
        return np.array(labels)
    distinct: dict[str, None] = {}
    for label in labels:
        distinct[_unlike(str(label), distinct)] = None
    return np.array(list(distinct))
