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
from .variants import no_look_ahead

_FITTED = 3  # the largest sizes


@dataclass(frozen=True)
class Growth:
    """Evaluations by number of draws, and their exponent over the largest sizes."""

    evaluations: dict[int, Estimate]
    exponent: Estimate

    @classmethod
    def of(cls, sizes: list[int], runs: list[list[int]]) -> Growth:
        counts = np.array(runs)
        means = dict(zip(sizes, map(mean, counts.T), strict=True))
        return cls(means, exponent(sizes[-_FITTED:], counts[:, -_FITTED:]))


@dataclass(frozen=True)
class Findings:
    """For one shape."""

    shipped: Growth  # one call of sample(n) on a new sampler
    classic: Growth  # with no points placed in advance, as the theory assumes


def _measure(shape: Shape, plan: Plan) -> Findings:
    rng = plan.rng(f"growth {shape.name}")
    sizes = plan.sizes(*(10**power for power in range(8)))
    shipped, classic = [], []
    for _ in plan.runs(16):
        shipped.append([evaluations(shape.sampler(rng=rng), n) for n in sizes])
        sampler = shape.sampler(rng=rng)
        with no_look_ahead():
            classic.append([evaluations(sampler, n - sampler.stats.accepted) for n in sizes])
    return Findings(Growth.of(sizes, shipped), Growth.of(sizes, classic))


def measure(plan: Plan) -> dict[Shape, Findings]:
    return {shape: _measure(shape, plan) for shape in SHAPES}


def report(findings: dict[Shape, Findings]) -> charts.Report:
    sizes = list(findings[SHAPES[0]].shipped.evaluations)
    counts = [
        [count(n), *(found.shipped.evaluations[n] for found in findings.values())] for n in sizes
    ]
    n = sizes[-1]
    header = ["Shape", "I", "Exponent, `sample(n)`", "Exponent, no look-ahead"]
    law = [
        [
            shape.name,
            f"{theory.difficulty(shape):.3f}",
            found.shipped.exponent,
            found.classic.exponent,
            found.classic.evaluations[n],
            round(theory.expected_evaluations(shape, n)) or "none",
        ]
        for shape, found in findings.items()
    ]
    return {
        "evaluations": table(["n", *(shape.name for shape in findings)], counts),
        "cube-root": table([*header, f"Evaluations at {count(n)}, no look-ahead", "Law"], law),
        "growth": _figure(findings, sizes),
    }


def _figure(findings: dict[Shape, Findings], sizes: list[int]) -> Figure:
    figure, axes = charts.panels(2, 3, 5.6, sharex=True, sharey=True)
    for ax, (shape, found) in zip(axes, findings.items(), strict=True):
        charts.curve(ax, 0, "sample(n)", found.shipped.evaluations)
        charts.curve(ax, 1, "no look-ahead", found.classic.evaluations)
        law = [theory.expected_evaluations(shape, n) or np.nan for n in sizes]
        ax.plot(sizes, law, label="cube-root law", **charts.THEORY)
        charts.log_axes(ax, shape.name)
        ax.set(xlabel="draws n", ylabel="evaluations", ylim=(1.5, 1000))
        ax.label_outer()
    charts.legend_above(figure, axes[0], 3)
    return figure
