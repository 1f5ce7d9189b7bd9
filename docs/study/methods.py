"""The squeezes of the methods, on targets that several of them take."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

import ars

from .charts import Report
from .estimate import Estimate, mean
from .page import table
from .plan import Plan

DRAWS = 100_000
METHODS = "log-concave", "log-scale", "unconstrained", "heavy-tailed", "interval", "piecewise"
TARGETS = {
    "Gamma(3)": ("2*log(x) - x", (0, None)),
    "Beta(5, 2)": ("4*log(x) + log1p(-x)", (0, 1)),
    "arcsine": ("-log(x)/2 - log1p(-x)/2", (0, 1)),
    "t(3)": ("-2*log1p(x^2/3)", None),
    "two modes": ("-(x^2 - 4)^2", None),
}


class Squeeze(NamedTuple):
    """After the draws."""

    points: Estimate
    gap: Estimate


Findings: TypeAlias = dict[tuple[str, str], Squeeze]  # by target and method, where it fits


def measure(plan: Plan) -> Findings:
    rng, findings = plan.rng("methods"), {}
    for name, (formula, domain) in TARGETS.items():
        for method in METHODS:
            runs = []
            try:
                for _ in plan.runs(16):
                    sampler = ars.AdaptiveRejectionSampler(
                        formula, domain=domain, method=method, rng=rng
                    )
                    sampler.sample(DRAWS)
                    runs.append((len(sampler.envelope.points), 1 - sampler.envelope.squeeze_ratio))
            except (ars.ARSError, ValueError):
                continue
            findings[name, method] = Squeeze(*map(mean, zip(*runs, strict=True)))
    return findings


def report(findings: Findings) -> Report:
    def by_method(cells: dict[tuple[str, str], str]) -> str:
        rows = ([name, *(cells.get((name, m), "unfit") for m in METHODS)] for name in TARGETS)
        return table(["Target", *METHODS], rows)

    gaps = {case: f"{100 * found.gap.value:.2g}%" for case, found in findings.items()}
    points = {case: f"{found.points.value:,.0f}" for case, found in findings.items()}
    return {"methods": by_method(gaps), "methods-points": by_method(points)}
