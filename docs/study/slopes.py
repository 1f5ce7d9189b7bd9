"""Tangents against finite differences against secants."""

from __future__ import annotations

from typing import TypeAlias

from .charts import Report
from .estimate import Estimate, mean
from .page import count, table
from .plan import Plan
from .shapes import GAMMA, NORMAL, Shape, evaluations

SOURCES = "tangents", "finite-difference", "secant"
_RUNS = {1: 2000, 100: 400, 10_000: 100, 1_000_000: 40}  # by number of draws

Findings: TypeAlias = dict[tuple[Shape, int], list[Estimate]]  # in the order of SOURCES


def measure(plan: Plan) -> Findings:
    rng = plan.rng("slopes")

    def cost(shape: Shape, source: str, n: int) -> Estimate:
        dlogpdf = shape.dlogpdf if source == "tangents" else source
        runs = plan.runs(_RUNS[n])
        return mean([evaluations(shape.sampler(dlogpdf=dlogpdf, rng=rng), n) for _ in runs])

    return {
        (shape, n): [cost(shape, source, n) for source in SOURCES]
        for shape in (NORMAL, GAMMA)
        for n in plan.sizes(*_RUNS)
    }


def report(findings: Findings) -> Report:
    header = ["Shape", "n", "Tangents", "Finite differences", "Secants"]
    rows = [
        [shape.name, count(n), *costs, *(cost.over(costs[0]) for cost in costs[1:])]
        for (shape, n), costs in findings.items()
    ]
    return {"slopes": table([*header, "Differences / tangents", "Secants / tangents"], rows)}
