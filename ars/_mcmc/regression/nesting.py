"""Find the coefficients and effects whose change the effects under them can take back exactly.

An intercept is such, and so is a predictor that is constant within levels, or the effect of a
factor in which another is nested. Raising it and lowering those effects leaves every predictor as
it is. The data cannot tell such moves apart, so the axes hardly make them, yet they cost no pass
over the data (Gelfand, Sahu and Carlin 1995 call this centring).
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ars._mcmc.directions import whiten
from ars._mcmc.regression.basis import ROOM, SMALL
from ars._mcmc.regression.curvature import Curvatures
from ars._mcmc.regression.matrices import as_columns, empty_columns, lengths_of, make_lines
from ars._mcmc.regression.posterior import Grouping, Posterior
from ars._mcmc.regression.sweep.lines import Lines

_ROUNDING = 1e-14


class Nesting(NamedTuple):
    """The joint design's columns ``parents`` are those of the children, times ``shares``."""

    block: int  # the number of the children's grouping
    column: int  # and which of its k effects they are
    parents: Any
    shares: Any  # a csc_array, with a row for each level and a column for each parent

    def among(self, first: int, stop: int) -> Nesting:
        """Return the part whose parents lie between two places of the state."""
        kept = slice(*np.searchsorted(self.parents, [first, stop]))
        return self._replace(parents=self.parents[kept], shares=self.shares[:, kept])


def find_nestings(posterior: Posterior) -> list[Nesting]:
    found = [
        _nesting(posterior, block, grouping, column)
        for block, grouping in enumerate(posterior.groupings)
        for column in range(grouping.k if grouping.factor.matrix is None else 0)
    ]
    return [nesting for nesting in found if len(nesting.parents)]


def _nesting(posterior: Posterior, block: int, grouping: Grouping, column: int) -> Nesting:
    """Regress each other column on these, which share no row, and keep those that fit exactly."""
    from scipy import sparse

    joint, children = posterior.joint, grouping.design[:, column :: grouping.k]
    norms = (children * children).sum(axis=0)
    products = sparse.csc_array(children.T @ joint)
    shares = products.copy()
    shares.data /= norms[shares.indices]
    # The fit of all columns could be far denser than the design, so sums of squares sift them.
    totals = (joint * joint).sum(axis=0)
    is_close = (totals > 0) & ((shares * products).sum(axis=0) > (1 - 1e-8) * totals)
    is_close[grouping.span] = False
    close = np.flatnonzero(is_close)
    misfit = joint[:, close] - children @ shares[:, close]
    # The rounding of a share grows with the rows that it is summed over.
    rounding = _ROUNDING * np.sqrt(np.diff(children.indptr).max())
    parents = close[(misfit * misfit).sum(axis=0) <= rounding**2 * totals[close]]
    return Nesting(block, column, parents, shares[:, parents])


def centring_lines(posterior: Posterior, nesting: Nesting, curvatures: Curvatures | None) -> Lines:
    """Return a line for each parent. Coefficients come with ``curvatures``, to whiten them."""
    from scipy import sparse

    grouping, count = posterior.groupings[nesting.block], len(nesting.parents)
    order = np.argsort(lengths_of(nesting.shares), kind="stable")  # so that whitening fills little
    parents, shares = nesting.parents[order], nesting.shares[:, order].tocoo()
    rows = np.r_[parents, grouping.places(nesting.column)[shares.row]]
    entries = np.r_[np.ones(count), -shares.data], (rows, np.r_[np.arange(count), shares.col])
    moves = sparse.csc_array(entries, shape=(posterior.n_linear, count))
    if curvatures is not None and 1 < count <= SMALL:
        precision = curvatures.precision(grouping)[nesting.column, nesting.column]
        gram = precision * (shares.T @ shares).toarray()
        step = whiten(gram + np.diag(curvatures.prior[parents]))
        if step is not None and _fill(moves, step, grouping.levels) <= ROOM * posterior.joint.size:
            moves = moves @ sparse.csc_array(step)
    return make_lines(posterior, as_columns(moves), empty_columns(count))


def _fill(moves: Any, step: Any, levels: int) -> int:
    """Return about how many entries ``moves @ step`` has."""
    return int(np.minimum(lengths_of(moves) @ (step != 0), levels).sum())
