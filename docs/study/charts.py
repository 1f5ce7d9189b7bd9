"""One look for the study's figures. Series differ in marker and dashes, not only in colour."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeAlias

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .estimate import Estimate

# By name: Markdown for a marker in the page, or a figure for a file.
Report: TypeAlias = dict[str, str | Figure]

SERIES: list[dict[str, Any]] = [
    {"color": "#111111", "marker": "o", "linestyle": "-"},
    {"color": "#d55e00", "marker": "s", "linestyle": "--", "markerfacecolor": "white"},
    {"color": "#0072b2", "marker": "^", "linestyle": ":"},
    {"color": "#777777", "marker": "D", "linestyle": "-.", "markerfacecolor": "white"},
]
THEORY: dict[str, Any] = {"color": "0.8", "linewidth": 4, "zorder": 1}


def panels(rows: int, columns: int, height: float, **sharing: Any) -> tuple[Figure, list[Axes]]:
    """Return a figure as wide as the page, and its axes row by row."""
    figure = Figure(figsize=(9.6, height), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
        ax.set_axisbelow(True)
        ax.grid(color="0.93")
    return figure, axes


def curve(ax: Axes, series: int, label: str, values: Mapping[Any, Estimate]) -> None:
    """Plot estimates against their keys, with bars of two standard errors."""
    ax.errorbar(
        list(values),
        [estimate.value for estimate in values.values()],
        [2 * estimate.error for estimate in values.values()],
        label=label,
        markersize=4,
        linewidth=1.1,
        capsize=2,
        **SERIES[series],
    )


def log_axes(ax: Axes, title: str) -> None:
    ax.set(xscale="log", yscale="log", title=title)
    ax.minorticks_off()


def legend_above(figure: Figure, ax: Axes, columns: int) -> None:
    """Give the whole figure the legend of one of its axes."""
    handles, labels = ax.get_legend_handles_labels()
    figure.legend(
        handles, labels, loc="outside upper center", ncols=columns, frameon=False, handlelength=3
    )
