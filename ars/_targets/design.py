"""Read the data of a regression: a matrix of predictors, and a column of labels."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ars._base import frames
from ars._base.arguments import Floats, real_array


def as_design(design: Any, name: str = "design") -> tuple[Any, list[Any] | None]:
    """Return a copy of a design in finite floats, and the names of its columns if it has any.

    The copy is a Fortran-ordered array or, if the design is sparse, a ``csc_array``.
    """
    design = frames.collected(design)
    names = frames.column_names(design)
    design = frames.unwrapped(design)
    is_sparse = hasattr(design.__class__, "tocsc")
    if is_sparse:
        matrix = design if design.dtype.kind in "biuf" else None
    elif names is not None and frames.is_frame(design):
        matrix = np.empty((len(design), len(names)), order="F")
        for position, column in enumerate(frames.columns_of(design)):
            matrix[:, position] = _as_predictor(column, name, names[position])
    else:
        matrix = real_array(design, bools=True)
    if matrix is None:
        raise TypeError(
            f"{name} must be an array, a data frame or a SciPy sparse matrix of real numbers, not"
            f" {design!r:.60}"
        )
    if matrix.ndim != 2 or matrix.shape[1] == 0:
        remedy = " For one predictor, pass it as a column." if matrix.ndim == 1 else ""
        raise ValueError(
            f"{name} must have a row for each observation and a column for each coefficient, but"
            f" its shape is {matrix.shape}.{remedy}"
        )
    matrix = _compressed(matrix) if is_sparse else np.asfortranarray(matrix)
    if not np.isfinite(matrix.data if is_sparse else matrix).all():
        raise _not_finite(matrix, name, names)
    return matrix, names


def _as_predictor(column: Any, design_name: str, name: Any) -> Floats:
    values = frames.as_numpy(column)
    if frames.is_categorical(column):
        kind = "category"
    elif (numbers := real_array(values, bools=True)) is not None:
        return numbers
    elif any(isinstance(item, str) for item in values):
        kind = "string"
    else:
        kind = str(values.dtype)
    texts = (str(item) for item in values if isinstance(item, str))
    example = next(texts, next(iter(values), None))
    raise TypeError(
        f"{design_name} must hold real numbers, but column {name!r} holds {kind} values such as"
        f" {example!r:.30}. Encode it, as pandas.get_dummies and Polars' to_dummies do."
    )


def _compressed(sparse: Any) -> Any:
    from scipy.sparse import csc_array

    matrix = csc_array(sparse, dtype=float, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def _not_finite(matrix: Any, name: str, names: list[Any] | None) -> ValueError:
    with np.errstate(invalid="ignore"):  # Zero times an infinity is NaN too.
        column = int(np.isnan((matrix * 0.0).sum(axis=0)).argmax())
    values = matrix[:, [column]] @ np.ones(1)
    row = int(np.isfinite(values).argmin())
    return ValueError(
        f"{name} must be finite, but column {names[column] if names else column!r} holds"
        f" {'NaN' if np.isnan(values[row]) else values[row]} in row {row}; drop or fill in"
        " missing values"
    )


class Labels(NamedTuple):
    """A column of labels. That of row ``i`` is ``levels[codes[i]]``."""

    levels: NDArray[Any]  # the distinct labels that occur, sorted
    codes: NDArray[np.intp]  # -1 where the label is missing
    name: Any  # that of the column, or None

    @property
    def missing(self) -> NDArray[np.intp]:
        """The rows that have no label."""
        return np.flatnonzero(self.codes < 0)


def as_labels(labels: Any, name: str = "groups") -> Labels:
    """Read a column of strings, categories, numbers or dates.

    None, NaN, NaT, a masked entry and each library's null count as missing.
    """
    values, missing = _values_and_missing(labels, name)
    codes = np.full(len(values), -1, np.intp)
    try:
        levels, codes[~missing] = np.unique(values[~missing], return_inverse=True)
    except TypeError:
        kinds = " and ".join(sorted({type(item).__name__ for item in values[~missing]}))
        raise TypeError(
            f"{name} must hold labels of one kind, which can be sorted, but it holds {kinds}."
            " Convert them all to strings."
        ) from None
    names = frames.column_names(labels)
    return Labels(levels, codes, names[0] if names else None)


def _values_and_missing(labels: Any, name: str) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    if isinstance(labels, list | tuple) and any(isinstance(item, str) for item in labels):
        values = np.array(labels, dtype=object)  # NumPy would make text of a NaN among strings.
    else:
        values = np.asanyarray(frames.as_numpy(labels))
    if values.ndim != 1:
        found = f"of shape {values.shape}" if values.ndim else f"{labels!r:.60}"
        raise ValueError(f"{name} must be one column with a label for each row, not {found}")
    missing = np.zeros(len(values), dtype=bool) | getattr(values, "mask", False)
    values = np.asarray(values)
    if values.dtype.kind in "OT":  # objects, or NumPy's strings that may be missing
        values = values.astype(object)
        missing |= np.array([_is_missing(item) for item in values], dtype=bool)
    else:
        missing |= values != values
    return values, missing


def _is_missing(label: Any) -> bool:
    try:
        return label is None or bool(label != label)
    except TypeError:  # pandas.NA is neither equal nor unequal to itself
        return True
