"""The data of a set of random effects: which level each row has, and what multiplies its effect."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ars._base import frames
from ars._base.arguments import Floats, real_array
from ars._targets.design import Labels, as_design, as_labels

_NEW_LEVEL = -1  # the code of a label that the model has not seen


@dataclass(frozen=True, eq=False)
class Factor:
    """Row ``i`` adds ``by[i] @ u[codes[i]]`` to the predictor, or else ``matrix[i] @ u``."""

    levels: NDArray[Any]  # the sorted labels, or the names or numbers of a matrix's columns
    codes: NDArray[np.intp] | None = None  # (n,)
    by: Floats | None = None  # (n, k); ones for intercepts
    matrix: Any = None  # a csc_array of basis functions, in place of codes and by
    has_slopes: bool = False  # whether the user gave by
    is_vector: bool = False  # whether by had two axes, so that results have an axis of length k
    column_names: list[Any] | None = None  # of by, or of the matrix, if it has any

    @property
    def n_rows(self) -> int:
        return int(self.matrix.shape[0] if self.codes is None else len(self.codes))

    @property
    def n_levels(self) -> int:
        return len(self.levels)

    @property
    def k(self) -> int:
        """The number of effects that each level has."""
        return 1 if self.by is None else int(self.by.shape[1])

    def design(self) -> Any:
        """Return a new ``csc_array`` whose column ``level*k + j`` multiplies ``u[level, j]``."""
        from scipy.sparse import csc_array

        if self.codes is None or self.by is None:
            return self.matrix.copy()
        rows, j = np.nonzero((self.by != 0) & (self.codes != _NEW_LEVEL)[:, None])
        places = rows, self.codes[rows] * self.k + j
        return csc_array((self.by[rows, j], places), shape=(self.n_rows, self.n_levels * self.k))

    def describe(self) -> str:
        noun = "level" if self.matrix is None else "basis function"
        text = f"1 {noun}" if self.n_levels == 1 else f"{self.n_levels:,} {noun}s"
        return f"{text} by {self.k}" if self.k > 1 else text

    def for_new_rows(self, given: Any, n_rows: int, name: str) -> Factor:
        """Return the same levels on other rows: labels, ``(labels, by)`` or a matrix."""
        if self.matrix is not None:
            matrix = matching_columns(given, self.column_names, self.n_levels, name)
            _check_length(name, matrix.shape[0], n_rows)
            return replace(self, matrix=_compressed(matrix))
        if not self.has_slopes:
            if _is_pair(given) and np.ndim(given[0]):
                raise ValueError(f"{name} has no slopes, so pass its labels alone, not a pair")
            return replace(self, codes=self._coded(given, n_rows, name), by=np.ones((n_rows, 1)))
        if not _is_pair(given):
            raise ValueError(f"{name} has slopes, so pass the pair (labels, by)")
        labels, by = given
        name_of_by = f"by of {name}"
        if self.is_vector:
            by = _dense(matching_columns(by, self.column_names, self.k, name_of_by))
        else:
            by = _as_slopes(by if np.ndim(by) else [by] * n_rows, name_of_by)[0]
            _check_width(name_of_by, by.shape[1], 1)
        _check_length(name_of_by, len(by), n_rows)
        return replace(self, codes=self._coded(labels, n_rows, name), by=by)

    def _coded(self, given: Any, n_rows: int, name: str) -> NDArray[np.intp]:
        """Return the code of each new label. One label alone stands for all the rows."""
        is_one = not isinstance(given, list | tuple) and np.ndim(given) == 0
        labels = _complete_labels([given] * n_rows if is_one else given, name)
        _check_length(name, len(labels.codes), n_rows)
        known, new = _comparable(self.levels, labels.levels, name)
        code_of = {level: code for code, level in enumerate(known)}
        codes = np.array([code_of.get(level, _NEW_LEVEL) for level in new], dtype=np.intp)
        return codes[labels.codes]


def as_factor(groups: Any, by: Any) -> Factor:
    """Return a checked copy of the data of `Effects`."""
    if _is_matrix(groups):
        if by is not None:
            raise ValueError(
                "by needs labels, but groups is a matrix. Multiply its rows by the predictor."
            )
        return _basis_functions(groups)
    labels = _complete_labels(groups, "groups")
    n_rows = len(labels.codes)
    if n_rows == 0:
        raise ValueError("groups must hold at least one label")
    if by is None:
        return Factor(labels.levels, labels.codes, np.ones((n_rows, 1)))
    slopes, names, is_vector = _as_slopes(by, "by")
    if len(slopes) != n_rows:
        raise ValueError(
            f"groups and by must have the same length, but groups has {n_rows} labels and by has"
            f" {len(slopes)} rows"
        )
    return Factor(labels.levels, labels.codes, slopes, None, True, is_vector, names)


def matching_columns(given: Any, names: list[Any] | None, width: int, name: str) -> Any:
    """Return new rows of a matrix, with its columns matched by name if both have names."""
    given = frames.collected(given)
    found = frames.column_names(given)
    if names is None or found is None or found == names:
        matrix = as_design(given, name)[0]
        _check_width(name, matrix.shape[1], width)
        return matrix
    for column in names:
        if column not in found:
            raise ValueError(f"{name} lacks the column {column!r}; its columns are {found!r:.200}")
        if found.count(column) > 1 or names.count(column) > 1:
            raise ValueError(
                f"{name} cannot be matched by name, since several columns are named {column!r}."
                " Pass an array, with the columns in the order of the fit."
            )
    positions = [found.index(column) for column in names]
    if frames.is_frame(given):  # The columns that are not wanted need not be numbers.
        return as_design(frames.take_columns(given, positions), name)[0]
    return as_design(given, name)[0][:, positions]


def _basis_functions(groups: Any) -> Factor:
    try:
        matrix, names = as_design(groups, "groups")
    except TypeError as error:
        error.add_note(
            "A matrix holds basis functions. For labels, pass one column, as df['g']; for"
            " combinations of two, pass list(zip(df['a'], df['b']))."
        )
        raise
    if matrix.shape[1] == 1 and isinstance(matrix, np.ndarray) and (matrix % 1 == 0).all():
        raise ValueError(
            "groups is a matrix with one column of whole numbers, which may be labels or a basis"
            " function. Pass labels with one axis, as df['g'], and a basis function as a sparse"
            " matrix."
        )
    levels = np.arange(matrix.shape[1]) if names is None else _as_objects(names)
    return Factor(levels, matrix=_compressed(matrix), column_names=names)


def _is_matrix(groups: Any) -> bool:
    if isinstance(groups, list | tuple):  # Its rows are lists or arrays. A tuple is one label.
        return len(groups) > 0 and isinstance(groups[0], list | np.ndarray)
    return len(getattr(frames.collected(groups), "shape", ())) == 2


def _is_pair(given: Any) -> bool:
    return isinstance(given, tuple) and len(given) == 2


def _complete_labels(given: Any, name: str) -> Labels:
    if isinstance(given, list | tuple) and any(isinstance(label, tuple) for label in given):
        given = _as_objects(given)
    labels = as_labels(given, name)
    missing = labels.missing
    if missing.size:
        column = "" if labels.name is None else f" (column {labels.name!r})"
        others = f" and {missing.size - 1:,} more" if missing.size > 1 else ""
        raise ValueError(
            f"{name}{column} has a missing label in row {missing[0]}{others}; drop such rows, or"
            " give them a label of their own"
        )
    return labels


def _as_slopes(by: Any, name: str) -> tuple[Floats, list[Any] | None, bool]:
    """Return ``by`` with two axes, the names of its columns, and whether it had two already."""
    numbers = real_array(by, bools=True)
    is_categorical = frames.is_series(by) and frames.is_categorical(by)
    if not _is_matrix(by) and (numbers is None or is_categorical):
        raise TypeError(f"{name} must hold real numbers, not {by!r:.60}")
    if numbers is not None and numbers.ndim == 0:
        raise ValueError(f"{name} must have an entry or a row for each observation, not {by!r}")
    if numbers is not None and numbers.ndim == 1:
        return as_design(numbers[:, None], name)[0], None, False
    matrix, names = as_design(by, name)
    return _dense(matrix), names, True


def _comparable(known: NDArray[Any], new: NDArray[Any], name: str) -> tuple[list[Any], list[Any]]:
    """Return both sets of levels as objects that are equal where the labels are the same."""
    if len(new) and isinstance(known[0], str) != isinstance(new[0], str):
        raise TypeError(
            f"{name} holds labels such as {new[:1].tolist()[0]!r}, but the model's are such as"
            f" {known[:1].tolist()[0]!r}, so that every level would be new. Convert them."
        )
    if "M" in (known.dtype.kind, new.dtype.kind):  # Equal dates may come in different units.
        known, new = known.astype("datetime64[us]"), new.astype("datetime64[us]")
    elif "m" in (known.dtype.kind, new.dtype.kind):
        known, new = known.astype("timedelta64[us]"), new.astype("timedelta64[us]")
    return known.tolist(), new.tolist()


def _check_length(name: str, length: int, n_rows: int) -> None:
    if length != n_rows:
        raise ValueError(f"{name} has {length} rows, but the design has {n_rows}")


def _check_width(name: str, found: int, width: int) -> None:
    if found != width:
        raise ValueError(f"{name} has {found} columns, but the model was fitted with {width}")


def _as_objects(items: Any) -> NDArray[Any]:
    """Return an array with one axis, although NumPy would spread out tuples over a second."""
    return np.fromiter(items, dtype=object, count=len(items))


def _dense(matrix: Any) -> Floats:
    return np.ascontiguousarray(matrix if isinstance(matrix, np.ndarray) else matrix.toarray())


def _compressed(matrix: Any) -> Any:
    from scipy.sparse import csc_array

    return csc_array(matrix)
