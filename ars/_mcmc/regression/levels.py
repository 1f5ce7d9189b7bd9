"""The lines for one grouping's effects, given all else."""

from __future__ import annotations

from typing import Any

import numpy as np

from ars._base.arguments import Floats
from ars._mcmc.regression.basis import LARGE, ROOM
from ars._mcmc.regression.curvature import Curvatures
from ars._mcmc.regression.matrices import as_columns, make_lines, unit_columns
from ars._mcmc.regression.posterior import Grouping, Posterior
from ars._mcmc.regression.sweep.lines import Lines


def has_plain_axes(grouping: Grouping) -> bool:
    """Whether its effects keep their axes, whatever the curvature."""
    design = grouping.design
    if grouping.factor.matrix is None:
        return grouping.k == 1
    return bool(grouping.levels > LARGE or np.prod(design.shape) > ROOM * design.size)


def level_lines(posterior: Posterior, grouping: Grouping, curvatures: Curvatures) -> Lines:
    if has_plain_axes(grouping):
        return make_lines(posterior, unit_columns(grouping.places(0)), as_columns(grouping.design))
    from scipy import sparse

    if grouping.factor.matrix is None:
        basis = _within_levels(grouping, curvatures)
    else:
        # The prior is the same in every direction, so these are independent at any scale.
        gram = grouping.design.T @ (grouping.design * curvatures.loglik[:, None])
        basis = sparse.csc_array(np.linalg.eigh(gram.toarray()).eigenvectors)
    shape = posterior.n_linear, basis.shape[1]
    moves = sparse.csc_array((basis.data, basis.indices + grouping.first, basis.indptr), shape)
    return make_lines(posterior, as_columns(moves), as_columns(grouping.design @ basis))


def _within_levels(grouping: Grouping, curvatures: Curvatures) -> Any:
    """Return k directions for each level that are independent under its data and under the prior.

    Each level's first direction comes first, then each one's second, so that they form runs.
    """
    from scipy import sparse

    levels, k, root = grouping.levels, grouping.k, curvatures.root(grouping)
    directions = root @ np.linalg.eigh(_grams(grouping, curvatures, root)).eigenvectors
    weights, rows = directions.transpose(2, 0, 1).ravel(), np.tile(np.arange(levels * k), k)
    return sparse.csc_array((weights, rows, np.arange(levels * k + 1) * k))


def common_directions(grouping: Grouping, curvatures: Curvatures) -> Floats:
    """Return such directions for all the levels together, the best known first."""
    root = curvatures.root(grouping)
    gram = _grams(grouping, curvatures, root).sum(axis=0)
    return root @ np.linalg.eigh(gram).eigenvectors[:, ::-1]  # type: ignore[no-any-return]


def _grams(grouping: Grouping, curvatures: Curvatures, root: Floats) -> Floats:
    """Return the likelihood's curvature in each level's standardised effects."""
    levels, k, codes = grouping.levels, grouping.k, grouping.factor.codes
    assert codes is not None
    assert grouping.factor.by is not None
    by, grams = grouping.factor.by @ root, np.empty((levels, k, k))
    for i, j in np.ndindex(k, k):
        grams[:, i, j] = np.bincount(codes, curvatures.loglik * by[:, i] * by[:, j], levels)
    return np.nan_to_num(grams)
