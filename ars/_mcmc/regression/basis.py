"""The lines for the coefficients: the axes, or a basis that whitens the curvature if that pays."""

from __future__ import annotations

from typing import Any

import numpy as np

from ars._base.arguments import Floats
from ars._mcmc.directions import whiten
from ars._mcmc.regression.curvature import Curvatures
from ars._mcmc.regression.matrices import as_columns, lengths_of, make_lines, times, unit_columns
from ars._mcmc.regression.posterior import Posterior
from ars._mcmc.regression.sweep.lines import Lines

SMALL = 300  # coordinates whose dense curvature is cheap whatever the design
LARGE = 2000  # and the most for which it is made on request, or for a dense design
ROOM = 16  # the most memory that whitening may take, in designs
_DRAW = 60  # terms that cost as much as the rest of one draw
_ADJUSTED = 30  # the most columns adjusted beyond those limits
_SMALL_FILL = 2e7


def axis_lines(posterior: Posterior, places: Any = None) -> Lines:
    """Return the axes of all the coefficients, or of some."""
    design = posterior.design if places is None else posterior.design[:, places]
    places = np.arange(posterior.n_coefficients) if places is None else places
    return make_lines(posterior, unit_columns(places), as_columns(design), places)


def basis_lines(posterior: Posterior, basis: Any) -> Lines:
    """Return the lines along the columns of ``basis``, or along the axes if it is None."""
    if basis is None:
        return axis_lines(posterior)
    axes = axes_in(basis)
    if isinstance(basis, np.ndarray):
        basis = np.where(axes >= 0, basis != 0, basis)
    else:
        axes[basis.sum(axis=0) != 1] = -1  # On an axis, a unit step must add one.
    moves, paces = as_columns(basis), as_columns(times(posterior.design, basis))
    if posterior.groupings:  # A full column would now have to reach the effects too.
        from scipy.sparse import csc_array

        padded = csc_array(basis, copy=True)
        padded.resize(posterior.n_linear, basis.shape[1])
        moves = as_columns(padded)
    return make_lines(posterior, moves, paces, axes)


def axes_in(basis: Any) -> Any:
    """Return the coefficient whose axis each column is, or -1."""
    return np.where(lengths_of(basis) == 1, np.arange(basis.shape[0]) @ (basis != 0), -1)


def whitening(posterior: Posterior, curvatures: Curvatures, weigh: bool) -> Any:
    """Return a basis in which the coefficients are nearly independent, or None for the axes.

    The basis is triangular, with the sparsest columns first. So columns that share no row, such
    as the levels of a factor, keep their axes, and only the denser ones are adjusted for them.
    Where a full basis would be out of proportion to the design, only the densest are adjusted.
    With ``weigh``, a basis that would gain less than it costs is not returned.
    """
    design, weights, own = posterior.design, curvatures.loglik, curvatures.prior
    size, lengths = design.shape[1], lengths_of(design)
    order = np.lexsort([np.isfinite(posterior.bounds).any(axis=0), lengths])
    diagonal = weights @ (design * design) + own
    n_kept = _count_kept(design, lengths, diagonal, own, weigh)
    if n_kept == size:
        return None
    kept = order[:n_kept]
    basis = np.equal.outer(np.arange(size), order[n_kept:]) * 1.0
    if n_kept:
        from scipy import sparse

        own_of_kept = sparse.diags_array(own[kept])
        basis[kept] = following(design[:, kept], weights, own_of_kept, design @ basis)
    paces = times(design, basis) if n_kept else design[:, order]
    for attempt in range(3):  # Rounding hides the flattest directions from a first attempt.
        gram = paces.T @ (paces * weights[:, None])
        step = whiten(gram + basis.T * own @ basis)
        if step is None:
            return None
        basis = basis @ step
        inflation = (diagonal * (basis**2).sum(axis=1)).max()
        if weigh and attempt == 0 and not _pays(design, lengths, basis, kept, inflation):
            return None
        if inflation < 1e10:
            break
        paces = times(design, basis)
    if not n_kept:
        return basis
    axes = sparse.eye_array(size, format="csc")[:, kept]
    return sparse.csc_array(sparse.hstack([axes, sparse.csc_array(basis)]))


def _count_kept(design: Any, lengths: Any, diagonal: Floats, own: Floats, weigh: bool) -> int:
    """Return how many columns must keep their axes, since a full basis would be too large."""
    count, size = design.shape
    # A coefficient's variance is at most its prior's, which bounds what a full basis could gain.
    price = 1 + size / 4 / (count + _DRAW)
    may_pay = isinstance(design, np.ndarray) and (diagonal > own * price).any()
    most = SMALL if weigh and not may_pay else LARGE
    if size <= most or size**2 <= ROOM * design.size:
        return 0
    n_dense = np.count_nonzero(lengths > ROOM * np.median(lengths))
    return int(size - min(n_dense, _ADJUSTED))


def _pays(design: Any, lengths: Any, basis: Floats, kept: Any, inflation: float) -> bool:
    count, size = design.shape
    fill = np.minimum(lengths @ (basis != 0), count).sum() + lengths[kept].sum()
    cost = (fill + np.count_nonzero(basis) + _DRAW * size) / (lengths.sum() + _DRAW * size)
    # Along the axes, an effective draw takes about 2 * inflation - 1 sweeps.
    return bool(2 * inflation - 1 >= 1.1 * cost and fill <= max(ROOM * design.size, _SMALL_FILL))


def following(columns: Any, weights: Floats, precision: Any, paces: Floats) -> Any:
    """Return how the conditional mean of some coordinates moves as ``paces`` join the predictors.

    They enter the predictors by ``columns``, and their prior has the sparse matrix ``precision``.
    """
    from scipy.sparse import diags_array, linalg

    size, across = columns.shape[1], columns.T
    pulls = across @ (paces * weights[:, None])
    if size <= SMALL:
        gram = across @ (columns * weights[:, None]) + precision.toarray()
        root = whiten(np.asarray(gram))
        return np.zeros(pulls.shape) if root is None else -root @ (root.T @ pulls)

    def curve(move: Floats) -> Any:
        return across @ (weights * (columns @ move)) + precision @ move

    curvature = linalg.LinearOperator((size, size), curve, dtype=float)
    scaling = diags_array(1 / ((across * across) @ weights + precision.diagonal()))
    found = [linalg.cg(curvature, pull, rtol=1e-4, maxiter=50, M=scaling)[0] for pull in pulls.T]
    return -np.nan_to_num(np.transpose(found), posinf=0.0, neginf=0.0)


def following_lines(posterior: Posterior, curvatures: Curvatures, basis: Any) -> Lines:
    """Return whitened lines for the coefficients, on which the effects follow their mean.

    Such a line is dense. If all would be out of proportion, only the last and densest are such.
    """
    from scipy import sparse

    count, size = posterior.design.shape
    basis = sparse.eye_array(size, format="csc") if basis is None else sparse.csc_array(basis)
    basis = basis[:, np.argsort(abs(basis).T @ lengths_of(posterior.design), kind="stable")]
    room = ROOM * posterior.joint.size / (count + posterior.n_linear)
    n_kept = max(size - int(min(max(room, _ADJUSTED), SMALL)), 0)

    own = basis[:, n_kept:].toarray()
    weights, effects = curvatures.loglik, posterior.joint[:, size:]
    blocks = [
        sparse.kron(sparse.eye_array(each.levels), curvatures.precision(each), format="csr")
        for each in posterior.groupings
    ]
    precision = sparse.block_diag(blocks, format="csr")
    paces = posterior.design @ own
    followers = following(effects, weights, precision, paces)
    paces += effects @ followers
    gram = paces.T * weights @ paces + own.T * curvatures.prior @ own
    step = whiten(gram + followers.T @ (precision @ followers))
    moves = np.vstack([own, followers])
    if step is not None:
        moves = moves @ step
    if n_kept:
        rest = basis[:, :n_kept]
        rest.resize(posterior.n_linear, n_kept)
        moves = sparse.hstack([rest, sparse.csc_array(moves)], format="csc")
    return make_lines(posterior, as_columns(moves), as_columns(posterior.joint @ moves))
