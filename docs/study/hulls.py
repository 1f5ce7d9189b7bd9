"""How the hulls close in, in pictures."""

from __future__ import annotations

from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import ars.plot

from . import charts
from .gap import arrivals
from .plan import Plan
from .shapes import GAMMA

_RUNS = 25
_SIZES = 3, 6, 12, 24
_SHOWN = 0.0, 10.0
_BANNER = [1.0, 3.3, 6.2, 0.45, 2.05, 8.4, 4.6, 1.5, 0.2, 2.65, 0.7, 5.4]


def measure(plan: Plan) -> list[float]:
    """Return the points of a typical run: the one nearest to the median gap at every size."""
    rng = plan.rng("hulls")
    runs = [arrivals(GAMMA, _SIZES[-1], rng) for _ in range(_RUNS)]
    gaps = [[_gap(points[:k]) for k in _SIZES] for points in runs]
    medians = [sorted(column)[_RUNS // 2] for column in zip(*gaps, strict=True)]
    distances = [max(abs(g / m - 1) for g, m in zip(row, medians, strict=True)) for row in gaps]
    return runs[distances.index(min(distances))]


def report(points: list[float]) -> charts.Report:
    return {"hulls": _banner(), "closing-in": _both_scales(points)}


def _gap(points: list[float]) -> float:
    return 1 - GAMMA.sampler(initial_points=points).envelope.squeeze_ratio


def _panel(ax: Axes, points: list[float], scale: Literal["log", "density"]) -> None:
    ars.plot.envelope(GAMMA.sampler(initial_points=points), ax, scale=scale, xlim=_SHOWN)
    if legend := ax.get_legend():
        legend.remove()
    bottom, top = (-5.0, 0.4) if scale == "log" else (0.0, 0.42)
    lines = {line.get_label(): line.get_xydata() for line in ax.lines}
    (x, upper), lower = np.transpose(lines["envelope"]), np.transpose(lines["squeeze"])[1]
    ax.fill_between(
        x, np.fmax(lower, bottom), upper, color="#fbdcc2", linewidth=0, label="needs an evaluation"
    )
    ax.set_ylim(bottom, top)
    ax.grid(False)
    ax.label_outer()


def _banner() -> Figure:
    """The README's picture. Its points are chosen, so that no seed can spoil it."""
    figure, axes = charts.panels(1, 3, 3.0, sharey=True)
    for ax, k in zip(axes, (3, 6, 12), strict=True):
        points = _BANNER[:k]
        _panel(ax, points, "density")
        ax.set(xlabel="", ylabel="", xticks=[], yticks=[])
        ax.spines["left"].set_visible(False)
        ax.text(0.96, 0.8, f"{k} points", size=15, ha="right", transform=ax.transAxes)
        caption = f"{1 - _gap(points):.0%} of candidates\nneed no evaluation"
        ax.text(0.96, 0.76, caption, color="0.3", ha="right", va="top", transform=ax.transAxes)
    charts.legend_above(figure, axes[0], 5)
    return figure


def _both_scales(points: list[float]) -> Figure:
    figure, axes = charts.panels(2, len(_SIZES), 5.0, sharex=True, sharey="row")
    for k, above, below in zip(_SIZES, axes, axes[len(_SIZES) :], strict=False):
        _panel(above, points[:k], "log")
        _panel(below, points[:k], "density")
        above.set_title(f"k = {k}, gap {_gap(points[:k]):.1%}")
    charts.legend_above(figure, axes[0], 5)
    return figure
