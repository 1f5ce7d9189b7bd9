"""Find the peaks of a function that may be rough, flat, or -inf over most of its range.

The function maps an array of shape (n, d) to n heights, in units in which 1 is a typical
distance. It remembers its own best point, so `polish` returns nothing.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ars._base.arguments import Floats

Height: TypeAlias = Callable[[Floats], Floats]

RESOLUTION = 1e-13  # the least distance that is told apart
_FLAT = 1e-5  # a difference in height too small to chase
_NEIGHBOURS = 16
_MODERATE_DIMENSION = 32  # Up to here, d by d matrices are cheap.


def peaks(points: Floats, heights: Floats, most: int) -> list[tuple[Floats, float]]:
    """Return the highest points that top their neighbours, each with the distance to those.

    Simply the highest points would all sit on one peak, and miss a narrow one of which only the
    flanks have been seen.
    """
    from scipy.spatial import KDTree

    d = points.shape[1]
    if d == 1:
        line, first = np.unique(points[:, 0], return_index=True)
        points, heights = points[first], heights[first]
        index = np.arange(len(line))
        near = np.stack([index - 1, index + 1], axis=1).clip(0, len(line) - 1)
        distances = np.abs(line[near] - line[:, None]).max(axis=1)
    else:
        # In many dimensions a tree is no faster than comparing all pairs.
        index = np.argsort(-heights)[: len(heights) if d <= 3 else 1500]
        index = index[heights[index] > -math.inf]
        _, first = np.unique(heights[index], return_index=True)
        index = index[first]
        count = min(_NEIGHBOURS, len(points))
        pool = np.arange(len(points)) if d <= 3 or len(index) < count else index
        spans, near = KDTree(points[pool]).query(points[index], k=range(1, count + 1))
        near, distances = pool[near], spans[:, -1]
    tops = np.flatnonzero((heights[index] >= heights[near].max(axis=1)) & (heights[index] > -1e300))
    # A plateau is one peak, however many points lie on it.
    _, first = np.unique(np.round(-heights[index[tops]] / _FLAT), return_index=True)
    chosen = [tops[heights[index[tops]].argmax()], *tops[first[1:most]]]
    return [(points[index[i]], max(float(distances[i]), RESOLUTION)) for i in chosen]


def polish(height: Height, start: Floats, step: float, rng: np.random.Generator) -> None:
    """Climb from ``start``, near which nothing higher is known within ``step``."""
    if len(start) == 1:
        _bisect(height, start, step)
        return
    start = _follow_gradient(height, start)
    if len(start) <= _MODERATE_DIMENSION:
        _evolve(height, start, step / math.sqrt(len(start)), rng)


def _bisect(height: Height, start: Floats, step: float) -> None:
    """In one dimension, a simplex halves its way up to a jump or a pole; Brent's method stalls."""
    from scipy.optimize import minimize

    minimize(
        lambda z: min(-height(z[None])[0], 1e300),
        start,
        method="Nelder-Mead",
        options={
            "initial_simplex": [start, start + step / 2],
            "xatol": step / 256,
            "fatol": _FLAT / 100,
            "maxfev": 200,
        },
    )


def _follow_gradient(height: Height, start: Floats) -> Floats:
    from scipy.optimize import minimize

    d = len(start)
    base = height(start[None])[0]
    offsets = np.concatenate([np.zeros((1, d)), np.eye(d), -np.eye(d)])

    def loss(z: Floats) -> tuple[float, Floats]:
        steps = 1e-6 * np.maximum(1.0, np.abs(z))
        found = height(z + offsets * steps) - base
        if not found[0] > -math.inf:
            return 1.0, np.zeros(d)  # Worse than the start; with inf the line search gives up.
        found[found == -math.inf] = found[0]
        return -found[0], (found[d + 1 :] - found[1 : d + 1]) / (2 * steps)

    if base == -math.inf:
        return start
    # L-BFGS-B wakes the BLAS threads at every step, which on a busy machine costs tenfold.
    method = "BFGS" if d <= _MODERATE_DIMENSION else "L-BFGS-B"
    result = minimize(
        loss, start, jac=True, method=method, options={"maxiter": min(20 + 2 * d, 150)}
    )
    return np.asarray(result.x) if result.fun < 0 else start


def _evolve(height: Height, start: Floats, step: float, rng: np.random.Generator) -> None:
    """Move a cloud of points uphill. It slides along edges and ridges where gradients fail."""
    d = len(start)
    size = 32 + 16 * d
    mean, spread = start, step**2 * np.eye(d)
    best = start
    for _ in range(120 + 30 * d):
        variances, axes = np.linalg.eigh(spread)
        if variances[-1] < (RESOLUTION * max(1.0, np.abs(mean).max())) ** 2:
            return
        cloud = mean + (rng.standard_normal((size, d)) * np.sqrt(np.abs(variances))) @ axes.T
        cloud[0] = best
        heights = height(cloud)
        elite = np.argsort(-heights, kind="stable")[: size // 5]
        if heights[elite[0]] - heights[elite[-1]] < _FLAT:
            return
        best = cloud[elite[0]]
        elite = elite[heights[elite] > -math.inf]
        if len(elite) < 3:
            mean, spread = best, spread / 4
            continue
        # Measured from the old mean, the spread grows on a slope instead of collapsing early.
        moves = cloud[elite] - mean
        mean = cloud[elite].mean(axis=0)
        spread = (spread + moves.T @ moves / len(elite)) / 2
