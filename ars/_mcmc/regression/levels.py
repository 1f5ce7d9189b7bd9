"""The lines for one grouping's effects, given all else."""

from __future__ import annotations

from typing import Any

import numpy as np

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

    levels, k, codes = grouping.levels, grouping.k, grouping.factor.codes
    assert codes is not None
    root = curvatures.root(grouping)
    by = grouping.factor.by @ root
    grams = np.empty((levels, k, k))
    for i, j in np.ndindex(k, k):
        grams[:, i, j] = np.bincount(codes, curvatures.loglik * by[:, i] * by[:, j], levels)
    directions = root @ np.linalg.eigh(np.nan_to_num(grams)).eigenvectors
    weights, rows = directions.transpose(2, 0, 1).ravel(), np.tile(np.arange(levels * k), k)
    return sparse.csc_array((weights, rows, np.arange(levels * k + 1) * k))
