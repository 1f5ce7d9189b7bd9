"""The data and the terms of a regression, and a point at which they are finite."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ars._base.arguments import Floats, real_array
from ars._base.errors import EvaluationError
from ars._mcmc.regression.terms import Terms


class Posterior(NamedTuple):
    design: Any  # a Fortran-ordered array, or a SciPy array of compressed columns
    offset: Floats
    loglik: Terms
    prior: Terms | None
    bounds: Floats
    names: list[Any] | None

    def parts(self, beta: Floats) -> list[tuple[Terms, Floats]]:
        """Return the likelihood and any prior, each with the points at which ``beta`` puts it."""
        parts = [(self.loglik, self.design @ beta + self.offset)]
        return parts if self.prior is None else [*parts, (self.prior, beta)]

    def height(self, beta: Floats) -> float:
        with np.errstate(all="ignore"):
            return float(sum(terms.at(x).sum() for terms, x in self.parts(beta)))


def as_design(design: Any) -> tuple[Any, list[Any] | None]:
    """Return a copy of the design in floats, and the names of its columns if it has any."""
    names = list(design.columns) if hasattr(design, "columns") else None
    sparse = hasattr(design, "tocsc")
    if sparse:
        from scipy.sparse import csc_array

        matrix = design if design.dtype.kind in "biuf" else None
    elif names is not None and hasattr(design, "iloc"):
        columns = [_as_column(design.iloc[:, at], name) for at, name in enumerate(names)]
        matrix = np.reshape(columns, (len(names), len(design))).T
    else:
        matrix = real_array(design, bools=True)
    if matrix is None:
        raise TypeError(
            "design must be an array, a data frame or a SciPy sparse matrix of real numbers, not"
            f" {design!r:.60}"
        )
    if matrix.ndim != 2 or matrix.shape[1] == 0:
        raise ValueError(
            "design must have a row for each observation and a column for each coefficient, but"
            f" its shape is {matrix.shape}."
            + " For one predictor, pass it as a column."
            * (matrix.ndim == 1)
        )
    if sparse:
        matrix = csc_array(matrix, dtype=float, copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    else:
        matrix = np.asfortranarray(matrix)
    if not np.isfinite(matrix.data if sparse else matrix).all():
        with np.errstate(invalid="ignore"):
            column = int(np.isnan((matrix * 0.0).sum(axis=0)).argmax())
        values = matrix[:, [column]] @ np.ones(1)
        row = int(np.isfinite(values).argmin())
        raise ValueError(
            f"design must be finite, but column {names[column] if names else column!r} holds"
            f" {'NaN' if np.isnan(values[row]) else values[row]} in row {row}; drop or fill in"
            " missing values"
        )
    return matrix, names


def _as_column(column: Any, name: Any) -> Floats:
    numbers = column.dtype.kind in "biuf" or (
        column.dtype == object and not any(isinstance(item, str | bytes) for item in column)
    )
    try:
        if numbers:
            return np.asarray(column.to_numpy(dtype=float, na_value=np.nan))
    except (TypeError, ValueError):
        pass
    raise TypeError(
        f"design must hold real numbers, but column {name!r} holds {column.dtype} values such as"
        f" {next(iter(column), None)!r:.30}. Encode it, as pandas.get_dummies does."
    )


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


def find_start(posterior: Posterior, hint: Floats | None) -> Floats:
    """Return coefficients at which every term is finite: ``hint``, if nothing else serves."""
    lower, upper = posterior.bounds
    margin = upper / 2 - lower / 2
    tried = []
    for guess in _guesses(posterior):
        for gap in (1.0, 1e-4) if np.isfinite(posterior.bounds).any() else (1.0,):
            step = np.minimum(np.maximum(gap, 2.0**-48 * np.abs(guess.clip(lower, upper))), margin)
            tried.append(guess.clip(lower + step, upper - step))
            if np.isfinite(posterior.height(tried[-1])):
                return tried[-1]
    if hint is not None and np.isfinite(posterior.height(hint)):
        return hint.copy()
    for terms, x in posterior.parts(tried[0]):
        values = terms.at(x)
        at = int(np.isfinite(values).argmin())
        if not np.isfinite(values[at]):
            break
    raise EvaluationError(
        f"No coefficients were found at which every term is finite: {terms.name} is {values[at]}"
        f" for {terms.noun[:-1]} {at} at x={x[at]:.6g}. Check its data in {terms.args_name}. If"
        " the support is narrow, first call sweep once from coefficients inside it.",
        points=[x[at]],
        values=[values[at]],
    )


def _guesses(posterior: Posterior) -> Iterator[Floats]:
    """Yield zero, then coefficients that bring every predictor to one level, or are all equal."""
    design, offset = posterior.design, posterior.offset
    count, size = design.shape
    yield np.zeros(size)
    from scipy.sparse.linalg import lsqr

    unit, shift = (
        lsqr(design, b, 0.0, 1e-12, 1e-12, 1e14, 200)[0] for b in (np.ones(count), offset)
    )
    for magnitude in 0.5, 2.0, 1e-2, 10.0, 1e2, 1e-4, 1e4, 1e6, 1e9:
        for level in magnitude, -magnitude:
            yield level * unit - shift
            yield np.full(size, level)
            yield np.where(abs(unit) > 1e-6 * abs(unit).max(), level * unit, 1e-6) - shift
    if posterior.prior is not None and posterior.prior.bounded:  # Its support may hold none yet.
        lower, upper = posterior.prior.source.lower, posterior.prior.source.upper
        step = min(upper / 2 - lower / 2, max(1.0, 2.0**-20 * min(abs(lower), abs(upper))))
        yield np.full(size, lower + step if np.isfinite(lower) else upper - step)


def label(names: list[Any] | None, index: int) -> str:
    """Return what a message calls a coefficient."""
    return f"beta[{index}]" if names is None else repr(str(names[index]))
