"""Choose the lines of a sweep: the axes, or a basis that whitens the curvature if that pays."""

from __future__ import annotations

from typing import Any

import numpy as np

from ars._base.arguments import Floats
from ars._mcmc.directions import whiten
from ars._mcmc.regression.columns import Columns, Lines
from ars._mcmc.regression.posterior import Posterior

_SCALE = 1.15  # in standard deviations, the scale that costs the fewest evaluations
_DRAW = 60  # terms that cost as much as the rest of one draw
_SMALL = 300  # coefficients whose dense curvature is cheap whatever the design
_LARGE = 2000  # and the most for which it is made on request, or for a dense design
_ADJUSTED = 30  # the most columns adjusted beyond those limits
_ROOM = 16  # the most memory that whitening may take, in designs
_SMALL_FILL = 2e7


def as_columns(matrix: Any) -> Columns:
    """Return ``matrix`` by compressed columns. One that is nearly full is stored in full."""
    (count, size), lengths = matrix.shape, _lengths(matrix)
    if isinstance(matrix, np.ndarray):
        full = lengths > 0.7 * count
        kept = (matrix != 0).T
        rows = np.nonzero(kept[~full])[1]
        weights = matrix.T.ravel() if full.all() else matrix.T[kept | full[:, None]]
        lengths[full] = count
    else:
        weights = matrix.data
        full, rows = np.zeros(size, bool), matrix.indices
    starts, places = (np.r_[0, np.cumsum(part)] for part in (lengths, lengths * ~full))
    return Columns(starts, weights, places, rows)


def make_lines(
    posterior: Posterior, design: Columns, basis: Any, curvatures: list[Floats]
) -> Lines:
    """Return the lines along the columns of ``basis``, or along the axes if it is None."""
    size = posterior.design.shape[1]
    if basis is None:
        numbers, effect, own = np.arange(size + 1), posterior.design, curvatures[1]
        moves, effects, axes = (
            Columns(numbers, np.ones(size), numbers, numbers[:-1]),
            design,
            numbers[:-1],
        )
    else:
        if isinstance(basis, np.ndarray):
            basis = np.where(_lengths(basis) == 1, basis != 0, basis)
        is_axis = (_lengths(basis) == 1) & (basis.sum(axis=0) == 1)
        axes = np.where(is_axis, np.arange(size) @ (basis != 0), -1)
        effect, own = _times(posterior.design, basis), curvatures[1] @ (basis * basis)
        moves, effects = as_columns(basis), as_columns(effect)
    scales = _SCALE * (own + curvatures[0] @ (effect * effect)) ** -0.5
    scales[~((scales > 0) & (scales < np.inf))] = 1.0
    return Lines(design, moves, effects, axes, scales, posterior.bounds)


def _lengths(matrix: Any) -> Any:
    dense = isinstance(matrix, np.ndarray)
    return np.count_nonzero(matrix, axis=0) if dense else np.diff(matrix.indptr)


def _times(design: Any, basis: Any) -> Any:
    if isinstance(design, np.ndarray):
        return (basis.T @ design.T).T
    return design @ type(design)(basis)


def whitening(posterior: Posterior, curvatures: list[Floats], weigh: bool) -> Any:
    """Return a basis in which the coefficients are nearly independent, or None for the axes.

    The basis is triangular, with the sparsest columns first. So columns that share no row, such
    as the levels of a factor, keep their axes, and only the denser ones are adjusted for them.
    Where a full basis would be out of proportion to the design, only the densest are adjusted.
    """
    design, (weights, own) = posterior.design, curvatures
    (count, size), lengths = design.shape, _lengths(design)
    order = np.lexsort([np.isfinite(posterior.bounds).any(axis=0), lengths])
    diagonal, kept = weights @ (design * design) + own, 0
    # A coefficient's variance is at most its prior's, which bounds what a full basis could gain.
    price = 1 + size / 4 / (count + _DRAW)
    may_pay = isinstance(design, np.ndarray) and (diagonal > own * price).any()
    most = _SMALL if weigh and not may_pay else _LARGE
    if size > most and size**2 > _ROOM * design.size:
        kept = size - min(np.count_nonzero(lengths > _ROOM * np.median(lengths)), _ADJUSTED)
    if kept == size:
        return None
    basis = np.equal.outer(np.arange(size), order[kept:]) * 1.0
    if kept:
        _adjust(basis, order[:kept], design, curvatures, diagonal)
    effect = _times(design, basis) if kept else design[:, order]
    for attempt in range(3):  # Rounding hides the flattest directions from a first attempt.
        gram = effect.T @ (effect * weights[:, None])
        step = whiten(gram + basis.T * own @ basis)
        if step is None:
            return None
        basis = basis @ step
        if weigh and not attempt:
            fill = np.minimum(lengths @ (basis != 0), count).sum() + lengths[order[:kept]].sum()
            cost = (fill + np.count_nonzero(basis) + _DRAW * size) / (lengths.sum() + _DRAW * size)
            # Along the axes, an effective draw takes about 2 * inflation - 1 sweeps.
            inflation = (diagonal * (basis**2).sum(axis=1)).max()
            if 2 * inflation - 1 < 1.1 * cost or fill > max(_ROOM * design.size, _SMALL_FILL):
                return None
        if (diagonal * (basis**2).sum(axis=1)).max() < 1e10:
            break
        effect = _times(design, basis)
    if not kept:
        return basis
    from scipy import sparse

    axes = sparse.eye_array(size, format="csc")[:, order[:kept]]
    return sparse.csc_array(sparse.hstack([axes, sparse.csc_array(basis)]))


def _adjust(
    basis: Floats, others: Any, design: Any, curvatures: list[Floats], diagonal: Floats
) -> None:
    """Let the coefficients ``others`` follow each column of ``basis`` as their mean would."""
    from scipy import sparse

    weights, own = curvatures[0], curvatures[1][others]
    part, shape = design[:, others], (len(others), len(others))
    curvature = sparse.linalg.LinearOperator(
        shape, lambda v: weights * (part @ v) @ part + own * v, dtype=float
    )
    scaling = sparse.diags_array(1 / diagonal[others])
    for column in basis.T:
        pull = weights * (design @ column) @ part
        column[others] = -sparse.linalg.cg(curvature, pull, rtol=1e-4, maxiter=50, M=scaling)[0]
