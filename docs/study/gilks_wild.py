"""Table 1 of Gilks and Wild (1992): evaluations for one normal draw, by starting points."""

from __future__ import annotations

from .charts import Report
from .estimate import Estimate, mean
from .page import table
from .plan import Plan
from .shapes import NORMAL, evaluations

PUBLISHED: dict[tuple[float, float], float] = {
    (-0.5, 0.5): 3.1,
    (-1, 1): 2.8,
    (-2, 2): 3.3,
    (-5, 5): 4.4,
    (-10, 10): 5.1,
    (-9, 1): 4.3,
    (-8, 2): 4.4,
    (-7, 3): 4.5,
    (-6, 4): 4.4,
}


def measure(plan: Plan) -> dict[tuple[float, float], Estimate]:
    rng = plan.rng("gilks and wild")
    return {
        starts: mean(
            [
                evaluations(NORMAL.sampler(initial_points=starts, rng=rng), 1)
                for _ in plan.runs(5000)
            ]
        )
        for starts in PUBLISHED
    }


def report(findings: dict[tuple[float, float], Estimate]) -> Report:
    rows = [
        ["Published", *PUBLISHED.values()],
        ["Here", *(f"{ours.value:.2f}" for ours in findings.values())],
    ]
    return {"gilks-wild": table(["Starts", *(f"{a:g}, {b:g}" for a, b in findings)], rows)}
