"""What a poor x0 or scale costs in a Gibbs draw."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TypeAlias

from matplotlib.figure import Figure

import ars

from . import charts
from .estimate import Estimate, mean
from .page import table
from .plan import Plan
from .shapes import NORMAL, Function, Recorder

OFFSETS = 0, 1, 3, 10, 100, 1e4, 1e6
FACTORS = 1e-6, 1e-4, 0.01, 0.1, 0.3, 1, 3, 10, 100, 1e4, 1e6

# Searches fall back on 0, so a mode there would flatter them.
_MODE = 1234.5
_GUMBEL_SD = math.pi / math.sqrt(6)


def _gumbel(x: float) -> float:
    return x - math.exp(x)


# logpdf, dlogpdf and the standard deviation. Each is moved from 0 to the mode above.
CASES: dict[str, tuple[Function, Function | None, float]] = {
    "normal, tangents": (NORMAL.logpdf, NORMAL.dlogpdf, 1.0),
    "normal, secants": (NORMAL.logpdf, None, 1.0),
    "Gumbel, tangents": (_gumbel, lambda x: -math.expm1(x), _GUMBEL_SD),
    "Gumbel, secants": (_gumbel, None, _GUMBEL_SD),
}

Costs: TypeAlias = dict[str, dict[float, Estimate]]


@dataclass(frozen=True)
class Findings:
    """Evaluations for one draw, by case and by how wrong the guess is."""

    x0: Costs
    scale: Costs


def measure(plan: Plan) -> Findings:
    rng = plan.rng("guesses")

    def calls(case: str, offset: float, factor: float) -> int:
        logpdf, dlogpdf, sd = CASES[case]
        recorder = Recorder(lambda x: logpdf(x - _MODE))
        slope = None if dlogpdf is None else lambda x: dlogpdf(x - _MODE)
        x0 = _MODE + sd * (rng.standard_normal() + math.copysign(offset, rng.random() - 0.5))
        ars.draw(recorder, x0, dlogpdf=slope, scale=factor * sd, rng=rng)
        return len(recorder.points)

    def cost(case: str, offset: float, factor: float) -> Estimate:
        return mean([calls(case, offset, factor) for _ in plan.runs(500)])

    return Findings(
        {case: {offset: cost(case, offset, 1) for offset in OFFSETS} for case in CASES},
        {case: {factor: cost(case, 0, factor) for factor in FACTORS} for case in CASES},
    )


def report(findings: Findings) -> charts.Report:
    rows = (
        [case, findings.x0[case][0], findings.x0[case][1e6], findings.scale[case][10]]
        for case in CASES
    )
    header = ["Target", "Good guesses", "`x0` off by 1e6 SD", "`scale` of 10 SD"]
    return {"poor-guesses": table(header, rows), "guesses": _figure(findings)}


def _figure(findings: Findings) -> Figure:
    figure, (left, right) = charts.panels(1, 2, 3.8, sharey=True)
    for series, case in enumerate(CASES):
        charts.curve(left, series, case, findings.x0[case])
        charts.curve(right, series, case, findings.scale[case])
    left.set_xscale("symlog", linthresh=1, linscale=0.5)
    left.set(xlabel="error of x0, in standard deviations", ylabel="evaluations for one draw")
    left.set(xlim=(-0.3, 2e6), ylim=(0, None))
    right.set(xscale="log", xlabel="scale / standard deviation")
    charts.legend_above(figure, left, 4)
    return figure
