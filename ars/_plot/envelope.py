"""The envelope over the target, and the candidates under it."""

from __future__ import annotations

import math
from typing import Literal

import numpy as np
from matplotlib.axes import Axes

from ars._base.arguments import Floats, as_count, as_float
from ars._base.errors import ARSError
from ars._plot import style
from ars._plot.range import (
    WHOLE_LINE,
    Flags,
    Profile,
    Range,
    pad,
    profile,
    spread_of,
    widen,
    within,
)
from ars._plot.refusal import plot_error
from ars._plot.view import Curves, Sampler, View, view_of

_GRID = 600
_FEW_POINTS = 60  # More than these get no corners of their own in the grid.
_DEEPEST = 12.0  # how far below the target's top the log scale goes
_NEARLY_ALL = 0.999  # of the envelope's mass sets the heights, so that a needle at a jump does not


def envelope(
    sampler: Sampler | ARSError,
    ax: Axes | None = None,
    *,
    scale: Literal["log", "density"] = "log",
    xlim: tuple[float, float] | None = None,
) -> Axes:
    """Plot the target between its envelope and squeeze, with the points of an adaptive hull.

    Parameters
    ----------
    sampler : AdaptiveRejectionSampler, univariate RejectionSampler, or ARSError
        A sampler may have refused its target; the plot then often shows why. If a constructor or
        `draw` refused it, pass the error, to see the target with the evidence against it.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.
    scale : {"log", "density"}, default "log"
        The values of ``logpdf`` as they are, or densities divided by the target's integral.
    xlim : (float, float), optional
        The range to show. By default it is where the target has its mass.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import ars, ars.plot
    >>> from matplotlib.figure import Figure
    >>> sampler = ars.AdaptiveRejectionSampler(lambda x: -x * x / 2, [-2, 0, 1], check=False)
    >>> ax = ars.plot.envelope(sampler, Figure().subplots(), scale="density")
    >>> [line.get_label() for line in ax.lines]
    ['target', 'envelope', 'squeeze', 'points']
    """
    style.check_axes(ax)
    if scale not in ("log", "density"):
        raise ValueError(f"scale must be 'log' or 'density', not {scale!r}")
    shown = None if xlim is None else _as_range(xlim)
    with np.errstate(all="ignore"):
        if isinstance(sampler, ARSError):
            return plot_error(sampler, ax, scale, shown)
        view = view_of(sampler, 1)
        target, upper = target_profile(view), _envelope_profile(view)
        shown = shown or _own_range(view, target, upper)
        x = grid(view, shown, target)
        curves = view.curves(x)
        points = view.points[within(view.points, shown)]
        touching = view.target(points) if len(points) <= style.FEW_POINTS else view.envelope(points)
        y_range = _log_heights(curves, touching, target, upper.level(_NEARLY_ALL), scale)
        if scale == "density":
            curves = Curves(*(np.exp(curve - target.log_mass) for curve in curves))
            touching = np.exp(touching - target.log_mass)
            y_range = 0.0, math.exp(y_range[1] - target.log_mass) or 1.0

    ax = style.axes(ax)
    _draw_curves(ax, view, x, curves, y_range)
    style.draw_points(ax, points, touching, y_range)
    y_label = f"log-{view.noun}" if scale == "log" else view.noun
    return style.finish(ax, shown, y_range, ("x", y_label), integer=view.integer)


def _own_range(view: View, target: Profile, upper: Profile) -> Range:
    """The target's body, and a little more if the envelope's mass or a few points lie there."""
    shown = widen(target.body, upper.body, 0.25)
    near = view.points[within(view.points, widen(target.body, WHOLE_LINE, 0.5))]
    if 0 < len(near) <= _FEW_POINTS // 4:
        shown = widen(shown, (near[0], near[-1]))
    return pad(shown)


def _log_heights(
    curves: Curves, touching: Floats, target: Profile, envelope_top: float, scale: str
) -> Range:
    """The heights to show: the target's top, and as much of the envelope as does not dwarf it."""
    peak = curves.target.argmax()
    top = min(curves.target[peak], target.ceiling)
    if top == -math.inf:
        top = target.ceiling  # The user's range misses the support.
    lowest = curves.target.min(where=curves.target > -math.inf, initial=top - 1)
    bottom = max(lowest, min(top - _DEEPEST, touching.min(initial=top)), top - 3 * _DEEPEST)
    if target.ceiling == target.values.max():  # There is no pole.
        room = math.log(4)
        if scale == "log":
            room = max(_DEEPEST, np.nan_to_num(curves.envelope[peak] - top) + 1)
        top = np.clip(min(curves.envelope.max(), envelope_top), top, top + room)
    return float(bottom - (top - bottom) / 20), float(top)


def accept_reject(sampler: Sampler, n: int = 1000, ax: Axes | None = None) -> Axes:
    """Plot ``n`` candidates as squeezed, accepted after an evaluation, or rejected.

    They come from a stream of their own, under the envelope as it is now: an adaptive hull does
    not learn from them. In one dimension each is drawn at its random height under the envelope.

    Parameters
    ----------
    sampler : AdaptiveRejectionSampler, or RejectionSampler in one or two dimensions
    n : int, default 1000
        The number of candidates. The legend counts them all, even those too far out to show.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import ars, ars.plot
    >>> from matplotlib.figure import Figure
    >>> sampler = ars.RejectionSampler(lambda x: -x * x, ars.Box(-2, 2))
    >>> ax = ars.plot.accept_reject(sampler, 500, Figure().subplots())
    >>> sum(len(dots.get_offsets()) for dots in ax.collections)
    500
    """
    n = as_count("n", n, least=1)
    style.check_axes(ax)
    with np.errstate(all="ignore"):
        view = view_of(sampler, 2)
        points = view.candidates(n)
        at = view.curves(points)
        heights = at.envelope - view.rng.standard_exponential(n)
        squeezed = heights < at.squeeze
        accepted = squeezed | (heights < at.target)
        if view.dimension == 2:
            ax = style.axes(ax)
            _draw_candidates(ax, view, points, squeezed, accepted)
            x_range, y_range = spread_of(points[:, 0]), spread_of(points[:, 1])
            return style.finish_plane(ax, x_range, y_range, columns=3)

        # Divided by the envelope's mass: the target's may be too small for a float beside it.
        upper = _envelope_profile(view)
        target = profile(view.target, view.landmarks(), view.lower, view.upper) or upper
        shown = pad(widen(upper.body, target.body))
        x = grid(view, shown, target, upper)
        curves = Curves(*(np.exp(curve - upper.log_mass) for curve in view.curves(x)))
        if view.integer:  # spread over the width of their step
            points = points + view.rng.uniform(-0.4, 0.4, n)
        dots = np.column_stack([points, np.exp(heights - upper.log_mass)])

    ax = style.axes(ax)
    y_range = 0.0, math.exp(min(upper.ceiling, upper.level(_NEARLY_ALL)) - upper.log_mass)
    _draw_curves(ax, view, x, curves, y_range)
    _draw_candidates(ax, view, dots, squeezed, accepted)
    return style.finish(
        ax, shown, y_range, ("x", f"{view.noun} of candidates"), integer=view.integer
    )


def target_profile(view: View) -> Profile:
    """Return the profile of a univariate target, or say that there is nothing to plot."""
    found = profile(view.target, view.landmarks(), view.lower, view.upper)
    if found is None:
        raise ValueError(
            "sampler has a target with no mass that a plot can find. Check that the proposal"
            " overlaps its support; ars.plot.accept_reject shows where the candidates fall."
        )
    return found


def _envelope_profile(view: View) -> Profile:
    found = profile(view.envelope, view.landmarks(), *view.envelope_range)
    if found is None:
        raise ValueError("sampler has an envelope that is zero wherever it was evaluated")
    return found


def grid(view: View, shown: Range, *profiles: Profile) -> Floats:
    """Return places at which to draw curves: even ones, and those at jumps and narrow peaks."""
    corners = [view.lower, view.upper, *view.envelope_range]
    if len(view.points) <= _FEW_POINTS:
        corners += list(view.points)
    else:
        corners += [view.points[0], view.points[-1]]
    parts = [np.linspace(*shown, _GRID), corners, np.nextafter(corners, [[-math.inf], [math.inf]])]
    for found in profiles:
        parts += [found.x[:: 1 + len(found.x) // _GRID], found.x[found.values.argmax()]]
    x = np.unique(np.concatenate([np.ravel(part) for part in parts]))
    x = x[within(x, shown)]
    return np.unique(np.round([*x, shown[0] - 1, shown[1] + 1])) if view.integer else x


def _draw_curves(ax: Axes, view: View, x: Floats, curves: Curves, heights: Range) -> None:
    steps = "steps-mid" if view.integer else "default"
    lines = [("target", curves.target, style.TARGET), ("envelope", curves.envelope, style.ENVELOPE)]
    if view.has_squeeze:
        lines.append(("squeeze", curves.squeeze, style.SQUEEZE))
    for label, curve, look in lines:
        ax.plot(x, style.clipped(curve, heights), label=label, drawstyle=steps, **look)


def _draw_candidates(ax: Axes, view: View, dots: Floats, squeezed: Flags, accepted: Flags) -> None:
    kinds = [("accepted", accepted & ~squeezed, style.EVALUATED)]
    if view.has_squeeze:
        kinds.insert(0, ("squeezed", squeezed, style.SQUEEZED))
    kinds.append(("rejected", ~accepted, style.REJECTED))
    area = style.marker_area(len(dots))
    for name, chosen, look in kinds:
        x, y = dots[chosen].T
        ax.scatter(x, y, area, label=f"{name} ({len(x):,})", **look)


def _as_range(xlim: tuple[float, float]) -> Range:
    if np.shape(xlim) != (2,):
        raise ValueError(f"xlim must be a pair (left, right), not {xlim!r}")
    left, right = (as_float("each end of xlim", end) for end in xlim)
    if not 0 < right - left < math.inf:
        raise ValueError(f"xlim must be finite, with left < right, not {xlim!r}")
    return left, right
