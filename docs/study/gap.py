"""How the gap between the hulls falls with the number of points."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from . import charts, theory
from .estimate import Estimate, exponent, mean
from .page import table
from .plan import Plan
from .shapes import SHAPES, Recorder, Shape

SIZES = 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128
_FITTED_FROM = 16
_SHOWN = 4, 8, 16
_FEW = 50  # draws a request; a larger one would place points in advance


@dataclass(frozen=True)
class Findings:
    """For one shape. The dictionaries are keyed by the number of points."""

    gap: dict[int, Estimate]  # 1 - squeeze mass / envelope mass
    placed: dict[int, float]  # the gap of well-placed points; empty for a linear target
    exponent: Estimate | None  # of the gap; None if too few sizes were reached
    rejected_share: Estimate  # of the gap, at the largest size


def arrivals(shape: Shape, k: int, rng: np.random.Generator, most: int = 2**20) -> list[float]:
    """Return the first ``k`` points of one run in order, or those that ``most`` draws gave."""
    logpdf = Recorder(shape.logpdf)
    sampler = shape.sampler(logpdf=logpdf, rng=rng)
    for _ in range(most // _FEW):
        if len(logpdf.points) >= k:
            break
        sampler.sample(_FEW)
    return logpdf.points[:k]


def _shortfalls(shape: Shape, points: list[float]) -> tuple[float, float]:
    """Return the chances that a candidate is evaluated, and that it is rejected."""
    envelope = shape.sampler(initial_points=points).envelope
    return 1 - envelope.squeeze_ratio, -math.expm1(theory.log_mass(shape) - envelope.log_upper_mass)


def _placed_gap(shape: Shape, k: int) -> float:
    """The theory says nothing of the two outermost points, so search for each in turn."""

    def gap(left: float, right: float) -> float:
        points = theory.placed_points(shape, k, left, 1 - right)
        envelope = shape.sampler(initial_points=points).envelope
        return 1 - envelope.squeeze_ratio if len(envelope.points) == k else math.inf

    margins = [share / k for share in (1e-6, 0.01, 0.03, 0.1, 0.2, 0.35, 0.5)]
    left = min(margins, key=lambda margin: gap(margin, 0.2 / k))
    return min(gap(left, margin) for margin in margins)


def _measure(shape: Shape, plan: Plan) -> Findings:
    rng = plan.rng(f"gap {shape.name}")
    reached, most_draws = (32, 2**14) if plan.quick else (SIZES[-1], 2**18)
    runs = []
    for _ in plan.runs(120):
        runs.append(arrivals(shape, reached, rng, most_draws))
        reached = len(runs[-1])
    # A size that only some runs reach would be measured on their unusually wide gaps.
    sizes = [k for k in SIZES if k <= reached]
    shortfalls = np.array([[_shortfalls(shape, run[:k]) for k in sizes] for run in runs])
    gaps, rejected = shortfalls.transpose(2, 0, 1)
    fitted = [k for k in sizes if k >= _FITTED_FROM]
    curved = theory.difficulty(shape) > 0
    return Findings(
        dict(zip(sizes, map(mean, gaps.T), strict=True)),
        {k: _placed_gap(shape, k) for k in sizes if curved},
        exponent(fitted, gaps[:, -len(fitted) :]) if curved and len(fitted) > 1 else None,
        mean(rejected[:, -1] / gaps[:, -1]),
    )


def measure(plan: Plan) -> dict[Shape, Findings]:
    return {shape: _measure(shape, plan) for shape in SHAPES}


def report(findings: dict[Shape, Findings]) -> charts.Report:
    rows = [
        [
            shape.name,
            *(found.gap[k].times(100) if k in found.gap else "" for k in _SHOWN),
            found.exponent or "none",
            f"{found.rejected_share.value:z.2f}",
        ]
        for shape, found in findings.items()
    ]
    header = ["Shape", *(f"Gap at {k}, %" for k in _SHOWN), "Exponent", "Rejected / gap"]
    return {"gap-law": table(header, rows), "gap": _figure(findings)}


def _figure(findings: dict[Shape, Findings]) -> Figure:
    figure, axes = charts.panels(2, 3, 5.4, sharex=True)
    figure.supxlabel("points k", size="medium")
    figure.supylabel("k² × gap", size="medium")
    for ax, (shape, found) in zip(axes, findings.items(), strict=True):
        charts.log_axes(ax, shape.name)
        ax.set_xticks(SIZES[1::2], labels=map(str, SIZES[1::2]))
        charts.curve(ax, 0, "adaptive", {k: gap.times(k * k) for k, gap in found.gap.items()})
        placed = {k: Estimate(gap * k * k, 0) for k, gap in found.placed.items()}
        if placed:
            charts.curve(ax, 1, "well placed", placed)
            ax.axhline(theory.adaptive_gap(shape, 1), label="predicted limits", **charts.THEORY)
            ax.axhline(theory.best_gap(shape, 1), **charts.THEORY)
        if not placed or max(placed.values()).value > 0.1:  # the far tail needs its log scale
            ax.set_yscale("linear")
            ax.set_ylim(0, 12)
    charts.legend_above(figure, axes[0], 3)
    return figure
