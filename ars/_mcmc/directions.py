"""The directions along which a sweep draws: the columns of a matrix.

A draw along a line from the target restricted to that line leaves the target invariant, whatever
the line, as long as its direction does not depend on the present point. So directions bear only on
how fast a chain mixes, and nothing here has to be accurate.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from ars._base.arguments import Floats, real_array

_JITTER = 1e-12  # on a unit diagonal: above the rounding of a sum of squares
_OLD_WEIGHT = 5.0  # in draws, the weight of the old directions against a new covariance


def as_directions(directions: Any, size: int, names: Sequence[str]) -> str | Floats:
    """Return one of ``names``, or a matrix whose columns span all ``size`` coordinates."""
    if isinstance(directions, str) and directions in names:
        return directions
    matrix = real_array(directions, bools=True)
    if matrix is None or matrix.ndim != 2 or len(matrix) != size:
        shown = f"{directions!r:.60}" if matrix is None or not matrix.ndim else matrix.shape
        raise ValueError(
            f"directions must be {', '.join(map(repr, names))} or a matrix of {size} rows with a"
            f" direction in each column, not {shown}"
        )
    if not (np.isfinite(matrix).all() and matrix.any(axis=0).all()):
        raise ValueError("directions must be finite, with no column of zeros")
    if not _spans_all_coordinates(matrix):
        raise ValueError(
            f"directions must have {size} independent columns, or the chain cannot reach every"
            " point"
        )
    return matrix


def _spans_all_coordinates(matrix: Floats) -> bool:
    if not matrix.any(axis=1).all():
        return False
    # Units must not decide the rank, so each row and then each column is scaled.
    scaled = matrix / np.abs(matrix).max(axis=1, keepdims=True)
    scaled /= np.abs(scaled).max(axis=0)
    return bool(np.linalg.matrix_rank(scaled) == len(matrix))


def whiten(curvature: Floats) -> Floats | None:
    """Return the upper triangular V with ``V.T @ curvature @ V`` the identity, if there is one."""
    diagonal = curvature.diagonal()
    if not (np.isfinite(curvature).all() and (diagonal > 0).all()):
        return None
    scales = diagonal**-0.5
    unit = curvature * scales * scales[:, None] + _JITTER * np.eye(len(scales))
    try:
        root = np.linalg.cholesky(unit, upper=True)
    except np.linalg.LinAlgError:
        return None
    basis: Floats = scales[:, None] * np.triu(np.linalg.inv(root))
    return basis


class Window:
    """The moments of the points that a chain has seen since its directions last changed."""

    def __init__(self, origin: Floats) -> None:
        self.origin = origin.copy()  # from which the moments are taken, so that they do not cancel
        self.count = 0
        self.sums = np.zeros(len(origin))
        self.products = np.zeros((len(origin), len(origin)))

    def add(self, x: Floats) -> None:
        step = x - self.origin
        self.count += 1
        self.sums += step
        self.products += step * step[:, None]

    def improve(
        self, steps: Floats, group: list[int], x: Floats, height: Callable[[Floats], float]
    ) -> Floats:
        """Return better columns than ``steps``, which move only the coordinates in ``group``.

        Both old and new are about one conditional standard deviation long. The curvature serves
        even while the chain is all but stuck. Where walls or kinks hide it, or it would cost
        more than the window did, the covariance serves.
        """
        is_curvature_affordable = len(group) <= 4 * self.count
        if is_curvature_affordable:
            centre = x.copy()
            centre[group] = (self.origin + self.sums / self.count)[group]
            curvature = 4 * _curvature(height, centre, steps.T / 2)  # measured over half steps
            basis = whiten(curvature)
            if basis is not None:
                return steps @ basis
        basis = whiten(self._covariance(steps, group))
        return steps if basis is None else steps @ np.linalg.inv(basis).T

    def _covariance(self, steps: Floats, group: list[int]) -> Floats:
        """Return the covariance of the coordinates in ``group``, in the basis ``steps``."""
        mean = self.sums / self.count
        on_axes = (self.products / self.count - mean * mean[:, None])[np.ix_(group, group)]
        seen = np.linalg.solve(steps[group], np.linalg.solve(steps[group], on_axes).T)
        # In few draws, much of the correlation seen is noise, so it is shrunk towards none.
        share = self.count / (self.count + _OLD_WEIGHT + len(group))
        shrunk: Floats = share * seen + (1 - share) * np.eye(len(group))
        return shrunk


def _curvature(height: Callable[[Floats], float], centre: Floats, steps: Floats) -> Floats:
    """Return minus the second differences of ``height`` along the rows of ``steps``."""
    top = height(centre)

    def fall(step: Floats) -> float:
        return 2 * top - height(centre + step) - height(centre - step)

    found = np.diag([fall(step) for step in steps])
    if np.isfinite(found).all():
        for i, j in combinations(range(len(steps)), 2):
            found[i, j] = found[j, i] = (fall(steps[i] + steps[j]) - found[i, i] - found[j, j]) / 2
    return found
