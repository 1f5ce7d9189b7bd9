"""Find a normal with nearly the mean and covariance of the coefficients.

Each term is replaced by a parabola, and their sum is the log of the normal. Under that normal a
term's x is normal in one dimension, so a few values of the term tell how to improve its parabola.
Far from the answer, it takes the term's mean slope and curvature, which is Newton's method. Near
it, the parabola is chosen so that x has the mean and variance that the term itself would give. That
is expectation propagation (Minka 2001). It matters where the posterior is skewed: the mean
curvature then gives a normal that is too narrow, and a chain sticks in the long tail.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ars._base.arguments import Floats
from ars._mcmc.directions import whiten
from ars._mcmc.regression.curvature import Curvatures
from ars._mcmc.regression.posterior import Posterior
from ars._mcmc.regression.terms import Terms

_N_NODES = 7
_MOST_UPDATES = 15
_DAMPING = 0.8
_SETTLED = 0.005  # the squared change of the mean and the root, in SDs


class Normal(NamedTuple):
    """The distribution of ``mean + root @ z``, where z is standard normal."""

    mean: Floats
    root: Floats


def approximate(posterior: Posterior, start: Floats, curvatures: Curvatures) -> Normal | None:
    """Return the normal at the parameters of ``curvatures``, or None if the search fails."""
    design, size = posterior.design, posterior.n_coefficients
    state = np.r_[start, curvatures.state[size:]]
    root = _root(design, curvatures.loglik, curvatures.prior, np.eye(size))
    nodes, masses = np.polynomial.hermite_e.hermegauss(_N_NODES)
    rule = _Rule(nodes, masses / masses.sum())
    parabolas = [_Parabolas(rule) for _ in range(1 + len(posterior.priors))]
    is_near = False
    for _ in range(_MOST_UPDATES):
        if root is None:
            return None
        paces = design @ root
        sds = [_lengths(paces)] + [_lengths(root)] * len(posterior.priors)
        for each, (terms, middle), sd in zip(parabolas, posterior.parts(state), sds, strict=True):
            each.improve(terms, middle, sd, is_near)
        loglik, *priors = parabolas
        slopes = loglik.slopes @ design + sum(each.slopes for each in priors)
        own = sum((each.bends for each in priors), np.zeros(size))
        old, root = root, _root(paces, loglik.bends, own, root)
        if root is None or not np.isfinite(slopes).all():
            return None
        move = root.T @ slopes  # in SDs
        distance = move @ move
        state[:size] += root @ move / max(1.0, np.sqrt(distance / size))
        if (
            is_near
            and distance + np.square(np.linalg.solve(old, root) - np.eye(size)).sum() < _SETTLED
        ):
            break
        is_near = is_near or distance < size
    return None if root is None else Normal(state[:size], root)


def _lengths(rows: Floats) -> Floats:
    return np.sqrt(np.einsum("ij,ij->i", rows, rows))  # type: ignore[no-any-return]


def _root(paces: Floats, bends: Floats, own: Floats, basis: Floats) -> Floats | None:
    """Return a root of the covariance, from the curvature along the columns of ``basis``."""
    step = whiten(paces.T @ (paces * bends[:, None]) + basis.T * own @ basis)
    return None if step is None else basis @ step


class _Rule(NamedTuple):
    """Gauss-Hermite quadrature for the standard normal."""

    nodes: Floats
    masses: Floats


class _Parabolas:
    """One for each term, with its slope at ``middle`` and minus its second derivative."""

    def __init__(self, rule: _Rule) -> None:
        self.rule = rule
        self.middle: Floats
        self.slopes: Floats
        self.bends: Floats

    def improve(self, terms: Terms, middle: Floats, sd: Floats, is_near: bool) -> None:
        z, masses = self.rule
        values = np.array([terms.at(middle + node * sd) for node in z])
        values -= values[len(z) // 2]
        sd = np.where(sd > 0, sd, np.inf)  # A term that no coefficient moves gets no parabola.
        if is_near:
            self.slopes = self.slopes - self.bends * (middle - self.middle)
            misfits = (
                values - np.outer(z, self.slopes * sd) + np.outer(z**2, self.bends * sd**2 / 2)
            )
            tilted = masses[:, None] * np.exp(np.nan_to_num(misfits, nan=0.0))
            tilted /= tilted.sum(axis=0)
            mean = z @ tilted
            variance = z**2 @ tilted - mean**2
            self.slopes += _DAMPING * mean / variance / sd
            self.bends += _DAMPING * (1 / variance - 1) / sd**2
        else:  # The means of the derivatives, integrated by parts.
            self.slopes = masses * z @ values / sd
            self.bends = masses * (1 - z**2) @ values / sd**2
        self.middle = middle.copy()
