"""How evaluations grow with the number of draws."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from . import charts, theory
from .estimate import Estimate, exponent, mean
from .page import count, table
from .plan import Plan
from .shapes import SHAPES, Shape, evaluations

_FITTED = 3  # the largest sizes


@dataclass(frozen=True)
class Growth:
    """Evaluations by number of draws, and their exponent over the largest sizes."""

    evaluations: dict[int, Estimate]
    exponent: Estimate


def _measure(shape: Shape, plan: Plan) -> Growth:
    rng = plan.rng(f"growth {shape.name}")
    sizes = plan.sizes(*(10**power for power in range(8)))
    runs = np.array(
        [[evaluations(shape.sampler(rng=rng), n) for n in sizes] for _ in plan.runs(16)]
    )
    means = dict(zip(sizes, map(mean, runs.T), strict=True))
    return Growth(means, exponent(sizes[-_FITTED:], runs[:, -_FITTED:]))


def measure(plan: Plan) -> dict[Shape, Growth]:
    return {shape: _measure(shape, plan) for shape in SHAPES}


def report(findings: dict[Shape, Growth]) -> charts.Report:
    sizes = list(findings[SHAPES[0]].evaluations)
    shown = 100, 1000, sizes[-1]
    rows = [
        [
            shape.name,
            *(found.evaluations[n] for n in shown),
            round(theory.expected_evaluations(shape, sizes[-1])) or "none",
            found.exponent,
        ]
        for shape, found in findings.items()
    ]
    header = ["Shape", *(f"n = {count(n)}" for n in shown), "Law", "Exponent"]
    return {"cube-root": table(header, rows), "growth": _figure(findings, sizes)}


def _figure(findings: dict[Shape, Growth], sizes: list[int]) -> Figure:
    figure, axes = charts.panels(2, 3, 5.6, sharex=True, sharey=True)
    for ax, (shape, found) in zip(axes, findings.items(), strict=True):
        charts.curve(ax, 0, "sample(n)", found.evaluations)
        law = [theory.expected_evaluations(shape, n) or np.nan for n in sizes]
        ax.plot(sizes, law, label="cube-root law", **charts.THEORY)
        charts.log_axes(ax, shape.name)
        ax.set(xlabel="draws n", ylabel="evaluations", ylim=(1.5, 1000))
        ax.label_outer()
    charts.legend_above(figure, axes[0], 3)
    return figure
