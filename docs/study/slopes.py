"""What the source of slopes, the size of a request and the check each do to evaluations."""

from __future__ import annotations

from typing import Any, TypeAlias

from .charts import Report
from .estimate import Estimate, mean
from .page import count, table
from .plan import Plan
from .shapes import NORMAL, evaluations

SINGLY = "tangents, one draw a call"
SETTINGS: dict[str, dict[str, Any]] = {
    "tangents": {},
    SINGLY: {},
    "tangents, `check=True`": {"check": True},
    "secants": {"dlogpdf": "secant"},
    "finite differences": {"dlogpdf": "finite-difference"},
}
_RUNS = {1: 2000, 100: 400, 100_000: 100}  # by number of draws

Findings: TypeAlias = dict[str, dict[int, Estimate]]


def measure(plan: Plan) -> Findings:
    rng = plan.rng("slopes")

    def cost(name: str, n: int) -> int:
        sampler = NORMAL.sampler(rng=rng, **SETTINGS[name])
        if name != SINGLY:
            return evaluations(sampler, n)
        for _ in range(n):
            sampler.sample()
        return sampler.stats.evaluations

    return {
        name: {n: mean([cost(name, n) for _ in plan.runs(_RUNS[n])]) for n in _RUNS}
        for name in SETTINGS
    }


def report(findings: Findings) -> Report:
    header = ["Sampler", *(f"n = {count(n)}" for n in _RUNS)]
    return {"slopes": table(header, ([name, *row.values()] for name, row in findings.items()))}
