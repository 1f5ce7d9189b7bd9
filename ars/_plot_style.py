"""One look for every plot. Series differ in dashes or markers and in lightness, not only in hue."""

from __future__ import annotations

from typing import Any

from matplotlib.axes import Axes

INK, ORANGE, BLUE, PALE = "#111111", "#d55e00", "#0072b2", "#b9cbd9"

TARGET: dict[str, Any] = {"color": INK, "linestyle": "-", "linewidth": 1.3, "zorder": 2.5}
ENVELOPE: dict[str, Any] = {"color": ORANGE, "linestyle": (0, (5, 2)), "linewidth": 2.0}
SQUEEZE: dict[str, Any] = {"color": BLUE, "linestyle": (0, (1, 1.2)), "linewidth": 2.2}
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
REJECTED: dict[str, Any] = {"marker": "x", "color": ORANGE, "linewidths": 0.7}

HEADROOM = 0.3  # above the curves, as a share of their height, for the legend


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
    return min(max(500 / count**0.5, 2.0), 24.0)


def finish(ax: Axes, xlabel: str, ylabel: str, columns: int = 2, loc: Any = "upper center") -> Axes:
    """Label the axes and add the legend."""
    ax.set_xlabel(xlabel)
    ax.set_ylabel(ylabel)
    if ax.get_xscale() == "linear":
        ax.locator_params(axis="x", nbins=6)  # At a tiny scale, tick labels are long.
    legend = ax.legend(loc=loc, ncols=columns, fontsize="small", handlelength=2.6, framealpha=0.9)
    for handle in legend.legend_handles:
        if handle is not None and hasattr(handle, "set_sizes"):
            handle.set_sizes([24])
    return ax
