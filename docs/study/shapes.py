"""The targets of the study."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import ars

Function: TypeAlias = Callable[[float], float]


@dataclass(frozen=True)
class Shape:
    """A log-density with what the theory needs to know of it."""

    name: str
    logpdf: Function
    dlogpdf: Function
    curvature: Function  # minus the second derivative, away from any kink
    domain: tuple[float, float]
    span: tuple[float, float]  # a finite range that holds all the mass that matters
    starts: tuple[float, float]  # roughly the mean less and plus a standard deviation
    kink: float | None = None

    def sampler(self, **changes: Any) -> ars.AdaptiveRejectionSampler:
        """Return a sampler with tangents, the two starts and no check, but for ``changes``."""
        settings: dict[str, Any] = {
            "logpdf": self.logpdf,
            "initial_points": self.starts,
            "dlogpdf": self.dlogpdf,
            "domain": self.domain,
            "check": False,
        }
        return ars.AdaptiveRejectionSampler(**settings | changes)


class Recorder:
    """A function that keeps the points at which it was called, in order."""

    def __init__(self, function: Function) -> None:
        self.function = function
        self.points: list[float] = []

    def __call__(self, x: float) -> float:
        self.points.append(x)
        return self.function(x)


def evaluations(sampler: ars.AdaptiveRejectionSampler | ars.RejectionSampler, n: int) -> int:
    """Make ``n`` more draws, and return the sampler's evaluations so far."""
    sampler.sample(n)
    return sampler.stats.evaluations


LINE = (-math.inf, math.inf)

NORMAL = Shape(
    "symmetric",
    logpdf=lambda x: -x * x / 2,
    dlogpdf=lambda x: -x,
    curvature=lambda x: 1.0,
    domain=LINE,
    span=(-12, 12),
    starts=(-1, 1),
)
GAMMA = Shape(
    "skewed",
    logpdf=lambda x: 2 * math.log(x) - x,
    dlogpdf=lambda x: 2 / x - 1,
    curvature=lambda x: 2 / x**2,
    domain=(0, math.inf),
    span=(0, 60),
    starts=(1.3, 4.7),
)
KINKED = Shape(
    "kinked",
    logpdf=lambda x: -2 * abs(x) - x * x,
    dlogpdf=lambda x: -math.copysign(2, x) - 2 * x,
    curvature=lambda x: 2.0,
    domain=LINE,
    span=(-8, 8),
    starts=(-0.4, 0.4),
    kink=0.0,
)
EXPONENTIAL = Shape(
    "linear",
    logpdf=lambda x: -x,
    dlogpdf=lambda x: -1.0,
    curvature=lambda x: 0.0,
    domain=(0, math.inf),
    span=(0, 60),
    starts=(0.2, 2),
)
BETA = Shape(
    "bounded",
    logpdf=lambda x: 4 * math.log(x) + math.log1p(-x),
    dlogpdf=lambda x: 4 / x - 1 / (1 - x),
    curvature=lambda x: 4 / x**2 + 1 / (1 - x) ** 2,
    domain=(0, 1),
    span=(0, 1),
    starts=(0.55, 0.87),
)
FAR_TAIL = Shape(
    "far tail",
    logpdf=NORMAL.logpdf,
    dlogpdf=NORMAL.dlogpdf,
    curvature=NORMAL.curvature,
    domain=(35, math.inf),
    span=(35, 37),
    starts=(35.005, 35.057),
)
SHAPES = NORMAL, GAMMA, KINKED, EXPONENTIAL, BETA, FAR_TAIL
