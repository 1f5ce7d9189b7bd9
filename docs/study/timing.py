"""At what cost of logpdf the squeeze pays in time. Only these findings depend on the machine."""

from __future__ import annotations

import platform
import time
import timeit
from dataclasses import dataclass

import numpy as np

from .charts import Report
from .estimate import Estimate, mean
from .page import count, table
from .plan import Plan
from .shapes import NORMAL, Function
from .variants import one_at_a_time

_SAMPLERS = {1: 400, 10: 100, 100: 30, 10_000: 1}  # timed together, by draws from each
_DATA = np.linspace(-1, 1, 1000)


def likelihood(x: float) -> float:
    """The standard normal again, at the price of a sum over 1,000 observations."""
    return -float(np.mean((_DATA - x) ** 2)) / 2


@dataclass(frozen=True)
class Row:
    """Times are in microseconds a draw, with the cheap logpdf unless said."""

    without: Estimate
    with_squeeze: Estimate
    saved: Estimate  # evaluations a draw
    break_even: Estimate  # the cost of a call at which the two times are equal
    speed_up: Estimate  # from the squeeze, with the dear logpdf
    shipped: Estimate


@dataclass(frozen=True)
class Findings:
    rows: dict[int, Row]
    cheap: Estimate  # microseconds a call
    dear: Estimate
    hardware: str


def _run(logpdf: Function, n: int, samplers: int, seed: int, squeeze: bool | None) -> list[float]:
    """Return microseconds and evaluations a draw. With ``squeeze=None`` it is ``sample(n)``."""
    rng = np.random.default_rng(seed)
    batch = [NORMAL.sampler(logpdf=logpdf, rng=rng) for _ in range(samplers)]
    start = time.process_time()
    for sampler in batch:
        if squeeze is None:
            sampler.sample(n)
        else:
            one_at_a_time(sampler, n, squeeze=squeeze)
    elapsed = time.process_time() - start
    calls = sum(sampler.stats.evaluations for sampler in batch)
    return [1e6 * elapsed / (n * samplers), calls / (n * samplers)]


def _call_cost(logpdf: Function, plan: Plan) -> Estimate:
    timer = timeit.Timer("f(0.5)", timer=time.process_time, globals={"f": logpdf})
    return mean([timer.timeit(1000) * 1000 for _ in plan.runs(40)])


def _row(n: int, cheap: float, plan: Plan) -> Row:
    samplers = _SAMPLERS[n] // 10 if plan.quick else _SAMPLERS[n]
    seeds = plan.rng(f"timing {n}").integers(2**63, size=len(plan.runs(20))).tolist()
    jobs: list[tuple[Function, bool | None]]
    jobs = [(f, squeeze) for f in (NORMAL.logpdf, likelihood) for squeeze in (False, True)]
    jobs.append((NORMAL.logpdf, None))
    # The jobs take turns, so that a drift in the machine's speed favours none of them.
    runs = [[_run(f, n, samplers, seed, squeeze) for f, squeeze in jobs] for seed in seeds]
    (without, with_squeeze, dear_without, dear_with, shipped), calls = np.transpose(runs)
    saved = mean(calls[0] - calls[1])
    extra = mean(with_squeeze - without).over(saved)
    return Row(
        mean(without),
        mean(with_squeeze),
        saved,
        Estimate(cheap + extra.value, extra.error),
        mean(dear_without / dear_with),
        mean(shipped),
    )


def measure(plan: Plan) -> Findings:
    cheap, dear = _call_cost(NORMAL.logpdf, plan), _call_cost(likelihood, plan)
    sizes = list(_SAMPLERS)[:-1] if plan.quick else list(_SAMPLERS)
    return Findings({n: _row(n, cheap.value, plan) for n in sizes}, cheap, dear, plan.hardware)


def report(findings: Findings) -> Report:
    header = [
        "n",
        "No squeeze, µs a draw",
        "Squeeze, µs a draw",
        "Evaluations saved a draw",
        "Break-even, µs a call",
        "Speed-up, dear `logpdf`",
        "`sample(n)`, µs a draw",
    ]
    rows = ([count(n), *vars(row).values()] for n, row in findings.rows.items())
    note = (
        f"CPU time on {findings.hardware}, with Python {platform.python_version()} and NumPy"
        f" {np.__version__}.\nA call of the cheap `logpdf` takes {findings.cheap} µs, and of the"
        f" dear one {findings.dear} µs."
    )
    return {"timing": f"{table(header, rows)}\n\n{note}"}
