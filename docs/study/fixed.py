"""A fixed envelope against an adaptive one, on Beta(5, 2)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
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
_RUNS = {1: 400, 10: 200, 100: 200, 1000: 100, 10_000: 50, 100_000: 20}  # by number of draws


@dataclass(frozen=True)
class Findings:
    """For one sampler. The rates are those of the largest size."""

    cost: dict[int, Estimate]  # evaluations a draw, by number of draws
    accepted: Estimate
    squeezed: Estimate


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


def _stats(name: str, n: int, rng: Generator) -> ars.Stats:
    sampler = SAMPLERS[name](rng=rng)
    sampler.sample(n)
    return sampler.stats


def _needed(name: str, stats: ars.Stats) -> int:
    """A fixed envelope's blocks run ahead of the request; do not hold that against it."""
    return stats.evaluations if "adaptive" in name else stats.proposed - stats.squeezed


def _measure(name: str, plan: Plan) -> Findings:
    rng = plan.rng(f"fixed {name}")
    runs = {n: [_stats(name, n, rng) for _ in plan.runs(full)] for n, full in _RUNS.items()}
    largest = runs[max(runs)]
    return Findings(
        {n: mean([_needed(name, stats) / n for stats in runs[n]]) for n in runs},
        mean([stats.acceptance_rate for stats in largest]),
        mean([stats.squeeze_rate for stats in largest]),
    )


def measure(plan: Plan) -> dict[str, Findings]:
    return {name: _measure(name, plan) for name in SAMPLERS}


def report(findings: dict[str, Findings]) -> charts.Report:
    columns = findings.values()
    rows = [
        [f"Evaluations a draw, n = {count(n)}", *(found.cost[n] for found in columns)]
        for n in _RUNS
    ]
    last = count(max(_RUNS))
    rows.append([f"Accepted, %, n = {last}", *(found.accepted.times(100) for found in columns)])
    rows.append([f"Squeezed, %, n = {last}", *(found.squeezed.times(100) for found in columns)])
    return {"fixed": table(["", *findings], rows)}
