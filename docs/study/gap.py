"""How the gap between the hulls, and the rates that follow from it, move with the points."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import ars

from . import charts, theory
from .estimate import Estimate, exponent, mean
from .page import table
from .plan import Plan
from .shapes import SHAPES, Recorder, Shape
from .variants import no_look_ahead

SIZES = 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128
CAP = 6  # max_points of the hulls whose rates are also counted
_FITTED_FROM = 16
_SETTLING = 100  # draws; during its first few, a full hull still trades its points for better ones
_COUNTED = 1000
_RATES = "Squeeze / envelope, %", "Accepted, %", "Draws with no evaluation, %"


@dataclass(frozen=True)
class Findings:
    """For one shape. The dictionaries are keyed by the number of points."""

    gap: dict[int, Estimate]  # 1 - squeeze mass / envelope mass
    rejected: dict[int, Estimate]  # 1 - target mass / envelope mass
    evaluated: dict[int, Estimate]  # 1 - squeeze mass / target mass
    placed: dict[int, float]  # the gap of well-placed points; empty for a linear target
    exponent: Estimate | None  # of the gap; None if too few sizes were reached
    rejected_share: Estimate  # of the gap, at the largest size
    capped: list[list[Estimate]]  # for each of the three rates: by masses, and by counting


def arrivals(shape: Shape, k: int, rng: np.random.Generator, most: int = 2**20) -> list[float]:
    """Return the first ``k`` points of one run in order, or those that ``most`` draws gave."""
    logpdf = Recorder(shape.logpdf)
    sampler = shape.sampler(logpdf=logpdf, rng=rng)
    with no_look_ahead():
        while len(logpdf.points) < k and (done := sampler.stats.accepted) < most:
            sampler.sample(max(done, 64))
    return logpdf.points[:k]


def _shortfalls(shape: Shape, envelope: ars.Envelope) -> tuple[float, float, float]:
    lower, mass, upper = envelope.log_lower_mass, theory.log_mass(shape), envelope.log_upper_mass
    return -math.expm1(lower - upper), -math.expm1(mass - upper), -math.expm1(lower - mass)


def _capped(shape: Shape, rng: np.random.Generator) -> list[list[float]]:
    """Return the three rates of a full hull, each by its masses and by counting."""
    sampler = shape.sampler(max_points=CAP, rng=rng)
    while len(sampler.envelope.points) < CAP or sampler.stats.accepted < _SETTLING:
        sampler.sample(_SETTLING)
    before = sampler.stats
    sampler.sample(_COUNTED)
    after = sampler.stats
    proposed, squeezed = after.proposed - before.proposed, after.squeezed - before.squeezed
    counted = squeezed / proposed, _COUNTED / proposed, squeezed / _COUNTED
    missing = _shortfalls(shape, sampler.envelope)
    return [[1 - share, rate] for share, rate in zip(missing, counted, strict=True)]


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
    most_points, most_draws = (32, 2**14) if plan.quick else (SIZES[-1], 2**20)
    runs = [arrivals(shape, most_points, rng, most_draws) for _ in plan.runs(120)]
    # A size that only some runs reach would be measured on their unusually wide gaps.
    sizes = [k for k in SIZES if k <= min(map(len, runs))]
    envelopes = [[shape.sampler(initial_points=run[:k]).envelope for k in sizes] for run in runs]
    shortfalls = np.array([[_shortfalls(shape, each) for each in run] for run in envelopes])
    gap, rejected, evaluated = (
        dict(zip(sizes, map(mean, kind), strict=True)) for kind in shortfalls.T
    )
    fitted = [k for k in sizes if k >= _FITTED_FROM]
    curved = theory.difficulty(shape) > 0
    capped = np.array([_capped(shape, rng) for _ in runs])
    return Findings(
        gap,
        rejected,
        evaluated,
        {k: _placed_gap(shape, k) for k in sizes if curved},
        exponent(fitted, shortfalls[:, -len(fitted) :, 0]) if curved and len(fitted) > 1 else None,
        mean(shortfalls[:, -1, 1] / shortfalls[:, -1, 0]),
        [[mean(way) for way in rate] for rate in capped.transpose(1, 2, 0)],
    )


def measure(plan: Plan) -> dict[Shape, Findings]:
    return {shape: _measure(shape, plan) for shape in SHAPES}


def report(findings: dict[Shape, Findings]) -> charts.Report:
    return {
        "rates": _rates(findings),
        "counted": _counts(findings),
        "gap-law": _law(findings),
        "shares": _rates_figure(findings),
        "gap": _law_figure(findings),
    }


def _rates(findings: dict[Shape, Findings]) -> str:
    rows: list[list[object]] = []
    for shape, found in findings.items():
        for k in (k for k in (4, 8, 16, 64) if k in found.gap):
            missing = found.gap[k], found.rejected[k], found.evaluated[k]
            rates = [Estimate(1, 0).minus(share).times(100) for share in missing]
            rows.append([shape.name if k == 4 else "", k, *rates])
    return table(["Shape", "k", *_RATES], rows)


def _counts(findings: dict[Shape, Findings]) -> str:
    rows = [
        [name, way, *(rate[index].times(100) for rate in found.capped)]
        for shape, found in findings.items()
        for index, (name, way) in enumerate([(shape.name, "masses"), ("", "counts")])
    ]
    return table(["Shape", "From", *_RATES], rows)


def _law(findings: dict[Shape, Findings]) -> str:
    header = ["Shape", "Exponent", "k", "k² gap, adaptive", "Predicted", "k² gap, well placed"]
    rows = []
    for shape, found in findings.items():
        k = max(found.gap)
        if found.placed:
            rows.append(
                [
                    shape.name,
                    found.exponent or "",
                    k,
                    found.gap[k].times(k * k),
                    f"{theory.adaptive_gap(shape, 1):.3g}",
                    f"{found.placed[k] * k * k:.3g}",
                    f"{theory.best_gap(shape, 1):.3g}",
                    found.rejected_share,
                ]
            )
    return table([*header, "Predicted", "Rejected / gap"], rows)


def _panels(height: float, label: str, **sharing: bool) -> tuple[Figure, list[Axes]]:
    figure, axes = charts.panels(2, 3, height, sharex=True, **sharing)
    for ax, shape in zip(axes, SHAPES, strict=True):
        charts.log_axes(ax, shape.name)
        ax.set_xticks(SIZES[1::2], labels=map(str, SIZES[1::2]))
    figure.supxlabel("points k", size="medium")
    figure.supylabel(label, size="medium")
    return figure, axes


def _rates_figure(findings: dict[Shape, Findings]) -> Figure:
    figure, axes = _panels(5.6, "share", sharey=True)
    for ax, found in zip(axes, findings.values(), strict=True):
        charts.curve(ax, 0, "gap: candidates evaluated", found.gap)
        charts.curve(ax, 1, "draws evaluated", found.evaluated)
        if found.placed:  # a linear target rejects nothing
            charts.curve(ax, 2, "candidates rejected", found.rejected)
    charts.legend_above(figure, axes[0], 3)
    return figure


def _law_figure(findings: dict[Shape, Findings]) -> Figure:
    figure, axes = _panels(5.4, "k² × gap")
    for ax, (shape, found) in zip(axes, findings.items(), strict=True):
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
