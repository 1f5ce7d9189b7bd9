"""One look for every plot. Series differ in dashes or markers and in lightness, not only in hue."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from ars._base.arguments import Floats
from ars._plot.range import Range, pad

INK, ORANGE, BLUE, PALE = "#111111", "#d55e00", "#0072b2", "#b9cbd9"

TARGET: dict[str, Any] = {"color": INK, "linestyle": "-", "linewidth": 1.3, "zorder": 2.5}
ENVELOPE: dict[str, Any] = {"color": ORANGE, "linestyle": "--", "linewidth": 2.0}
SQUEEZE: dict[str, Any] = {"color": BLUE, "linestyle": ":", "linewidth": 2.2}
THEORY: dict[str, Any] = {"color": "0.55", "linestyle": "-.", "linewidth": 1.2, "zorder": 1.5}
POINTS: dict[str, Any] = {
    "linestyle": "none",
    "marker": "o",
    "markerfacecolor": "white",
    "markeredgecolor": INK,
    "zorder": 3,
}
RUG: dict[str, Any] = {**POINTS, "marker": "|", "markersize": 7, "markeredgewidth": 0.5}
MASSES: dict[str, Any] = {**POINTS, "markerfacecolor": INK, "markersize": 4}
EVIDENCE: dict[str, Any] = {**POINTS, "marker": "D", "markerfacecolor": ORANGE, "zorder": 4}

DRAWS: dict[str, Any] = {"marker": "o", "color": "#6fa8d2", "linewidths": 0, "alpha": 0.6}
SQUEEZED: dict[str, Any] = {"marker": "o", "color": "#8cc3e8", "linewidths": 0}
EVALUATED: dict[str, Any] = {"marker": "^", "color": "#0b3954", "linewidths": 0}
REJECTED: dict[str, Any] = {"marker": "x", "color": ORANGE, "linewidths": 0.7, "zorder": 0.9}

FEW_POINTS = 25
_OPAQUE_TICKS = 250  # More would merge into a black bar, so they are made faint.
_LARGEST_MARKER = 24.0
_OFF_SCALE = 1e4  # Values are cut off here, in heights of the plot; Agg mangles far longer lines.


def check_axes(ax: Axes | None) -> None:
    """Refuse what is not an Axes, before any work is done."""
    if ax is not None and not isinstance(ax, Axes):
        raise TypeError(f"ax must be one Matplotlib Axes or None, not {type(ax).__name__}")


def axes(ax: Axes | None) -> Axes:
    """Return ``ax``, or the Axes of a new figure. Only a new figure needs pyplot."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained").add_subplot()


def marker_area(count: int) -> float:
    """Return a marker size at which ``count`` points neither vanish nor merge."""
    return min(max(500 / count**0.5, 2.0), _LARGEST_MARKER)


def clipped(curve: Floats, y_range: Range) -> Floats:
    """Return heights that can be drawn, with a gap wherever the density is zero."""
    room = _OFF_SCALE * (y_range[1] - y_range[0])
    return np.where(
        curve > -math.inf, np.clip(curve, y_range[0] - room, y_range[1] + room), math.nan
    )


def draw_points(ax: Axes, x: Floats, y: Floats, y_range: Range) -> None:
    """Mark a few points on their curve. Many would hide it, and become ticks along the bottom."""
    if len(x) > FEW_POINTS:
        opacity = min(max(_OPAQUE_TICKS / len(x), 0.1), 1.0)
        bottom = np.full(len(x), y_range[0])
        ax.plot(x, bottom, label=f"points ({len(x):,})", alpha=opacity, **RUG)
    elif len(x):
        ax.plot(x, clipped(y, y_range), markersize=5.5, label="points", **POINTS)


def finish(
    ax: Axes,
    x_range: Range,
    y_range: Range,
    labels: tuple[str, str],
    columns: int = 2,
    integer: bool = False,
) -> Axes:
    """Set the limits and labels, and put the legend in room of its own above ``y_range``."""
    ax.set_xlabel(labels[0])
    ax.set_ylabel(labels[1])
    for axis in ax.xaxis, ax.yaxis:
        formatter = axis.get_major_formatter()
        if isinstance(formatter, ScalarFormatter):
            formatter.set_powerlimits((-3, 5))  # Longer tick labels run into each other.
    if ax.get_xscale() == "linear":
        ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=integer))
    legend = ax.legend(
        loc="upper center",
        framealpha=1,
        ncols=columns,
        fontsize="small",
        handlelength=2.6,
        columnspacing=1.0,
    )
    for handle in legend.legend_handles:
        if isinstance(handle, PathCollection):
            handle.set_sizes(np.array([_LARGEST_MARKER]))
        elif handle is not None:
            handle.set_alpha(1.0)
    legend_share = min(legend.get_window_extent().height / ax.bbox.height + 0.07, 0.5)
    ax.set_xlim(x_range)
    scale = ax.yaxis.get_transform()
    low, high = scale.transform(np.array(y_range))
    above_legend = np.array([low + (high - low) / (1 - legend_share)])
    ax.set_ylim(y_range[0], scale.inverted().transform(above_legend)[0])
    return ax


def finish_plane(ax: Axes, x_range: Range, y_range: Range, columns: int) -> Axes:
    """Do the same for a plot of two coordinates."""
    return finish(ax, pad(x_range), pad(y_range), ("x[0]", "x[1]"), columns)
