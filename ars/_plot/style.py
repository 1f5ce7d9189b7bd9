"""One look for every plot. Series differ in dashes or markers and in lightness, not only in hue."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.ticker import ScalarFormatter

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

DRAWS: dict[str, Any] = {"marker": "o", "color": "#6fa8d2", "linewidths": 0, "alpha": 0.6}
SQUEEZED: dict[str, Any] = {"marker": "o", "color": "#8cc3e8", "linewidths": 0}
EVALUATED: dict[str, Any] = {"marker": "^", "color": "#0b3954", "linewidths": 0}
REJECTED: dict[str, Any] = {"marker": "x", "color": ORANGE, "linewidths": 0.7, "zorder": 0.9}

_LARGEST_MARKER = 24.0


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


def finish(ax: Axes, across: Range, up: Range, labels: tuple[str, str], columns: int = 2) -> Axes:
    """Set the limits and labels, and put the legend in room of its own above the range ``up``."""
    ax.set_xlabel(labels[0])
    ax.set_ylabel(labels[1])
    for axis in ax.xaxis, ax.yaxis:
        formatter = axis.get_major_formatter()
        if isinstance(formatter, ScalarFormatter):
            formatter.set_powerlimits((-3, 5))  # Longer tick labels run into each other.
    if ax.get_xscale() == "linear":
        ax.locator_params(axis="x", nbins=6)
    legend = ax.legend(
        loc="upper center", ncols=columns, fontsize="small", handlelength=2.6, columnspacing=1.0
    )
    for handle in legend.legend_handles:
        if isinstance(handle, PathCollection):
            handle.set_sizes(np.array([_LARGEST_MARKER]))
    share = min(legend.get_window_extent().height / ax.bbox.height + 0.07, 0.5)
    ax.set_xlim(across)
    ax.set_ylim(up[0], up[0] + (up[1] - up[0]) / (1 - share))
    return ax


def finish_plane(ax: Axes, across: Range, up: Range, columns: int) -> Axes:
    """Do the same for a plot of two coordinates."""
    return finish(ax, pad(across), pad(up), ("x[0]", "x[1]"), columns)
