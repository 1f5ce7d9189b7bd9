"""Turn dense or sparse matrices into the `Columns` and `Lines` that the sweep reads."""

from __future__ import annotations

from typing import Any

import numpy as np

from ars._mcmc.regression.posterior import Posterior
from ars._mcmc.regression.sweep.columns import Columns
from ars._mcmc.regression.sweep.lines import Lines

_NEARLY_FULL = 0.7


def lengths_of(matrix: Any) -> Any:
    """Return how many entries each column holds."""
    if isinstance(matrix, np.ndarray):
        return np.count_nonzero(matrix, axis=0)
    return np.diff(matrix.indptr)


def times(matrix: Any, basis: Any) -> Any:
    """Return the product, by columns. It is sparse if ``matrix`` is."""
    if isinstance(matrix, np.ndarray):
        return (basis.T @ matrix.T).T
    return matrix @ type(matrix)(basis)


def as_columns(matrix: Any) -> Columns:
    """Return ``matrix`` by compressed columns. A dense one that is nearly full counts as full."""
    count, lengths = matrix.shape[0], lengths_of(matrix)
    if isinstance(matrix, np.ndarray):
        is_full = lengths > _NEARLY_FULL * count
        if is_full.all():
            rows, weights = np.zeros(0, np.intp), matrix.T.ravel()
        else:
            is_entry = (matrix != 0).T
            rows, weights = np.nonzero(is_entry[~is_full])[1], matrix.T[is_entry | is_full[:, None]]
        lengths[is_full] = count
    else:
        matrix.sort_indices()
        is_full = lengths == count
        rows, weights = matrix.indices[np.repeat(~is_full, lengths)], matrix.data
    return Columns(_starts(lengths), weights, _starts(lengths * ~is_full), rows)


def unit_columns(places: Any) -> Columns:
    """Return a column for each of ``places``, with a one in that row."""
    numbers = np.arange(len(places) + 1)
    return Columns(numbers, np.ones(len(places)), numbers, places)


def empty_columns(count: int) -> Columns:
    return Columns(np.zeros(count + 1), np.zeros(0), np.zeros(count + 1), np.zeros(0))


def make_lines(posterior: Posterior, moves: Columns, paces: Columns, axes: Any = None) -> Lines:
    """Return the lines that add ``moves`` to the state, and so ``paces`` to the predictors."""
    size, count = posterior.n_linear, len(moves.arrays.starts) - 1
    coefficients = np.arange(posterior.n_coefficients)
    blocks = [
        coefficients if terms.members is None else terms.members for terms in posterior.priors
    ]
    owners = np.arange(size)
    for grouping in posterior.groupings:
        blocks.append(np.arange(grouping.first, grouping.span.stop))
        owners[grouping.span] -= np.arange(len(blocks[-1])) % grouping.k
    by_block = paces, *(_restricted(moves, members, size) for members in blocks)
    return Lines(moves, by_block, np.full(count, -1) if axes is None else axes, owners)


def entries_of(columns: Columns) -> tuple[Any, Any, Any]:
    """Return the column, the row and the weight of each entry."""
    starts, weights, places, listed = columns.arrays
    lengths = np.diff(starts)
    numbers = np.repeat(np.arange(len(lengths)), lengths)
    rows = np.arange(len(weights)) - starts[numbers]  # which is right for the full columns
    rows[(np.diff(places) == lengths)[numbers]] = listed
    return numbers, rows, weights


def _restricted(columns: Columns, members: Any, size: int) -> Columns:
    """Return the entries of ``columns`` that lie in the rows ``members``, of ``size`` in all."""
    if len(members) == size:
        return columns
    is_member = np.zeros(size, bool)
    is_member[members] = True
    numbers, rows, weights = entries_of(columns)
    kept = is_member[rows] & (weights != 0)
    starts = _starts(np.bincount(numbers[kept], minlength=len(columns.arrays.starts) - 1))
    return Columns(starts, weights[kept], starts, rows[kept])


def _starts(lengths: Any) -> Any:
    return np.concatenate([[0], np.cumsum(lengths)])
