"""Coordinates in which a proposal that spans many decades has an even resolution."""

from __future__ import annotations

import math

import numpy as np

from ars._base.arguments import Floats

_DECADES = 1e3  # A coordinate is wide if the middle two thirds of its draws span this factor.
_TINY = float(np.finfo(float).tiny)


class Warp:
    """Writes each wide coordinate as ``unit * softplus(u)``, and leaves the others as they are.

    That is logarithmic up to the largest of the draws ``points``, and linear in the tail beyond.
    """

    def __init__(self, points: Floats) -> None:
        sizes = np.abs(points)
        low, high = np.quantile(sizes, [0.16, 0.84], axis=0)
        positive, negative = points.min(axis=0) > 0, points.max(axis=0) < 0
        self._wide = np.flatnonzero((positive | negative) & (high > _DECADES * low))
        self._sign = np.where(positive, 1.0, -1.0)[self._wide]
        self._log_unit = np.log(sizes.max(axis=0))[self._wide]

    def inward(self, points: Floats) -> Floats:
        warped = np.array(points)
        logs = np.log(np.maximum(self._sign * points[..., self._wide], 0)) - self._log_unit
        u = np.where(logs < -40, logs, np.exp(logs) + np.log(-np.expm1(-np.exp(logs))))
        warped[..., self._wide] = self._sign * u
        return warped

    def outward(self, warped: Floats) -> Floats:
        if len(self._wide):
            u = self._sign * warped[:, self._wide]
            sizes = np.exp(np.where(u < -40, u, np.log(np.logaddexp(0, u))) + self._log_unit)
            warped[:, self._wide] = self._sign * np.where(sizes < _TINY, math.nan, sizes)
        return warped

    def is_at_zero(self, point: Floats) -> bool:
        """Whether ``point`` lies far down a logarithmic scale, in a tail that ends at zero."""
        return bool(np.any(np.abs(point.ravel()[self._wide]) < 1e-200))

    def log_jacobian(self, points: Floats) -> Floats | float:
        """Return roughly what turns a log-density of the points into one of the coordinates."""
        if not len(self._wide):
            return 0.0
        return np.asarray(
            np.fmin(np.log(np.abs(points[:, self._wide])), self._log_unit).sum(axis=1)
        )
