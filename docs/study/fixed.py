"""A fixed envelope against an adaptive one, on Beta(5, 2)."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

import ars

from . import charts
from .estimate import Estimate, mean
from .page import count, table
from .plan import Plan
from .shapes import BETA

MODE = 0.8
KNOTS = np.array([0.3, 0.55, MODE, 0.95])  # of the fixed squeeze
_RUNS = {1: 400, 10: 200, 100: 200, 100_000: 20}  # by number of draws


def _logpdf(x: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.asarray(4 * np.log(x) + np.log1p(-x))


def _chords(x: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.interp(x, KNOTS, _logpdf(KNOTS), left=-np.inf, right=-np.inf)


_uniform = partial(ars.RejectionSampler, _logpdf, ars.Box(0, 1), log_bound=BETA.logpdf(MODE))

SAMPLERS: dict[str, Callable[..., ars.RejectionSampler | ars.AdaptiveRejectionSampler]] = {
    "uniform": _uniform,
    "uniform with a squeeze": partial(_uniform, log_squeeze=_chords),
    "adaptive": BETA.sampler,
    "adaptive, no hints": partial(ars.AdaptiveRejectionSampler, BETA.logpdf, domain=BETA.domain),
}


def _cost(name: str, n: int, rng: Generator) -> float:
    """A fixed envelope's blocks run ahead of the request; do not hold that against it."""
    sampler = SAMPLERS[name](rng=rng)
    sampler.sample(n)
    stats = sampler.stats
    return (stats.evaluations if "adaptive" in name else stats.proposed - stats.squeezed) / n


def measure(plan: Plan) -> dict[str, dict[int, Estimate]]:
    """Return the evaluations a draw, by sampler and number of draws."""
    rng = plan.rng("fixed")
    return {
        name: {n: mean([_cost(name, n, rng) for _ in plan.runs(_RUNS[n])]) for n in _RUNS}
        for name in SAMPLERS
    }


def report(findings: dict[str, dict[int, Estimate]]) -> charts.Report:
    header = ["Envelope", *(f"n = {count(n)}" for n in _RUNS)]
    return {"fixed": table(header, ([name, *row.values()] for name, row in findings.items()))}
