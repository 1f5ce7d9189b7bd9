"""The predictions that the page derives. Nothing here uses the sampler."""

from __future__ import annotations

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import quad

from .shapes import Shape

_CELLS = 20_000


@cache
def log_mass(shape: Shape) -> float:
    """Return the log of the integral of ``exp(logpdf)``."""
    level = shape.logpdf(shape.starts[0])
    breaks = [*shape.starts, *([] if shape.kink is None else [shape.kink])]
    mass = quad(lambda x: math.exp(shape.logpdf(x) - level), *shape.span, points=breaks)[0]
    return level + math.log(mass)


@cache
def _need(shape: Shape) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return a grid, and the integral of ``(p c) ** (1/3)`` up to each of its points."""
    lower, upper = shape.span
    # The grid crowds towards the ends, where the integrand may have a pole.
    edges = lower + (upper - lower) * np.sin(np.linspace(0, math.pi / 2, _CELLS + 1)) ** 2
    middles = ((edges[1:] + edges[:-1]) / 2).tolist()
    total = log_mass(shape)
    heights = np.cbrt([math.exp(shape.logpdf(x) - total) * shape.curvature(x) for x in middles])
    return edges, np.concatenate([[0.0], np.cumsum(heights * np.diff(edges))])


def difficulty(shape: Shape) -> float:
    """Return I, the integral of the cube root of density times curvature."""
    return float(_need(shape)[1][-1])


def placed_points(shape: Shape, k: int, first: float, last: float) -> NDArray[np.float64]:
    """Return ``k`` evenly spaced quantiles of the best density of points, with one on a kink."""
    edges, need = _need(shape)
    points: NDArray[np.float64] = np.interp(np.linspace(first, last, k) * need[-1], need, edges)
    if shape.kink is not None:
        points[np.abs(points - shape.kink).argmin()] = shape.kink
    return points


def best_gap(shape: Shape, k: float) -> float:
    """Return the limiting gap of ``k`` tangents at the best places."""
    return difficulty(shape) ** 3 / (8 * k**2)


@cache
def splitting_constant() -> float:
    """Return A: intervals that split at the rate width**3 number ``A * t**(1/3)`` a unit length."""

    def phi(q: NDArray[np.int_]) -> Any:
        return 1 - 8 * (1 - 0.5 ** (q + 2)) / ((q + 2) * (q + 3))

    slope_at_zero = 5 / 6 - math.log(2) / 3
    q = 3 * np.arange(10_000)
    return math.gamma(2 / 3) / slope_at_zero * float(np.prod(phi(q + 2) / phi(q + 3)))


def adaptive_gap(shape: Shape, k: float) -> float:
    """Return the limiting gap of ``k`` tangents where the undecided candidates fell."""
    return splitting_constant() ** 3 / 3 * best_gap(shape, k)


def expected_evaluations(shape: Shape, n: float) -> float:
    """Return the cube-root law's evaluations for ``n`` draws."""
    return splitting_constant() / 2 * difficulty(shape) * math.cbrt(n)
