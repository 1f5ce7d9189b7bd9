"""Draws against their target, and what they cost."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ars._base.arguments import Floats, as_count
from ars._plot import style
from ars._plot.envelope import grid, target_profile
from ars._plot.range import Range, pad, spread_of, widen
from ars._plot.view import Sampler, View, restart, view_of
from ars._samplers.rejection.sampler import RejectionSampler

_MOST_DOTS = 5000
_MOST_MASSES = 60  # whole numbers that get a bar each
_CELLS = 120  # along each side of the grid for contours
_REFERENCE = 20_000  # candidates that show where a bivariate target has its mass
_SHARES = 0.5, 0.9, 0.99  # of that mass, inside the contours
_CHECKPOINTS = 20  # for each factor of ten in the number of draws
_CANDIDATES_A_DRAW = 100  # A replay that needs more on average is cut short.


def samples(sampler: Sampler, draws: ArrayLike, ax: Axes | None = None) -> Axes:
    """Plot ``draws`` against the normalised target.

    In one dimension this is a histogram under the density. In two it is a scatter of the first
    5,000 draws, with the contours that hold 50%, 90% and 99% of the target's mass.

    Parameters
    ----------
    sampler : AdaptiveRejectionSampler, or RejectionSampler in one or two dimensions
    draws : array_like
        Of any shape; in two dimensions, the last axis holds the coordinates.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import ars, ars.plot
    >>> from matplotlib.figure import Figure
    >>> sampler = ars.AdaptiveRejectionSampler(lambda x: -x * x / 2, domain=(35, None), rng=1)
    >>> ax = ars.plot.samples(sampler, sampler.sample(5000), Figure().subplots())
    >>> [round(float(end), 1) for end in ax.get_xlim()]
    [35.0, 35.2]
    """
    style.check_axes(ax)
    with np.errstate(all="ignore"):
        view = view_of(sampler, 2)
        points = _as_draws(draws, view.dimension)
        ax = _histogram(view, points, ax) if view.dimension == 1 else _scatter(view, points, ax)
    names = getattr(draws, "columns", [getattr(draws, "name", None)])  # of a frame or a Series
    if len(names) == view.dimension:
        for axis, name in zip((ax.xaxis, ax.yaxis), names, strict=False):
            if isinstance(name, str):
                axis.set_label_text(name)
    return ax


def _histogram(view: View, draws: Floats, ax: Axes | None) -> Axes:
    target = target_profile(view)
    # Draws that lie where the target has no mass are what this plot should show.
    body = widen(target.body, tuple(np.quantile(draws, [0.05, 0.95])))
    shown = pad(body)
    x = grid(view, shown, target)
    density = np.exp(view.target(x) - target.log_mass)

    edges = _bin_edges(view, body, len(draws))
    heights = np.histogram(draws, edges)[0] / len(draws) / np.diff(edges)

    ax = style.axes(ax)
    if view.integer and len(x) <= _MOST_MASSES:
        look, gap = style.MASSES, 0.2
    else:
        look, gap = style.TARGET, 0.0
    ax.plot(x, density, label="target", **look)
    lefts, widths = edges[:-1] + gap / 2, np.diff(edges) - gap
    ax.bar(lefts, heights, widths, align="edge", color=style.PALE, label=f"{len(draws):,} draws")
    peak = math.exp(target.ceiling - target.log_mass)
    top = max(heights.max(), min(peak, 4 * heights.max())) or peak  # A spike would dwarf the bars.
    return style.finish(ax, shown, (0.0, top), ("x", view.noun), integer=view.integer)


def _bin_edges(view: View, body: Range, count: int) -> Floats:
    """Return the edges of a histogram of ``count`` draws."""
    bins = int(np.clip(2.5 * count ** (1 / 3), 5, 120))
    if view.integer:  # Each bin holds as many whole numbers as the next.
        first, last = round(body[0] + 0.01), round(body[1] - 0.01)
        width = 1 + (last - first) // max(bins, _MOST_MASSES)
        return np.arange(first, last + width + 1, width, dtype=float) - 0.5
    # A bin that straddled the end of the support would look too low.
    left, right = (_snap(end, (view.lower, view.upper), pad(body)) for end in body)
    return np.unique(np.linspace(left, right, bins + 1))


def _snap(x: float, ends: Range, shown: Range) -> float:
    """Return the one of ``ends`` that is next to ``x``, or else ``x``."""
    near = [end for end in ends if abs(end - x) < (shown[1] - shown[0]) / 100]
    return near[0] if near else x


def _scatter(view: View, draws: Floats, ax: Axes | None) -> Axes:
    # Candidates resampled by their weights stand in for the target, however few the draws are.
    pool = view.candidates(_REFERENCE)
    log_weights = np.nan_to_num(view.target(pool) - view.envelope(pool), nan=-1e300, neginf=-1e300)
    weights = np.exp(log_weights - log_weights.max())
    reference = view.rng.choice(pool, _MOST_DOTS, p=weights / weights.sum())
    if weights.sum() < min(len(draws), 30) or log_weights.max() <= -1e300:
        reference = draws
    x_range, y_range = (widen(spread_of(reference[:, j]), spread_of(draws[:, j])) for j in range(2))

    sides = np.linspace(*pad(x_range), _CELLS), np.linspace(*pad(y_range), _CELLS)
    density = np.zeros((_CELLS, _CELLS))
    if view.has_volume:
        values = view.target(np.stack(np.meshgrid(*sides), axis=-1).reshape(-1, 2))
        density = np.nan_to_num(np.exp(values - values.max())).reshape(_CELLS, _CELLS)

    ax = style.axes(ax)
    dots = draws[:_MOST_DOTS]
    label = f"{len(draws):,} draws"
    if len(dots) < len(draws):
        label = f"{len(dots):,} of {label}"
    ax.scatter(dots[:, 0], dots[:, 1], style.marker_area(len(dots)), label=label, **style.DRAWS)
    if density.min() < density.max():
        low, high = [side[0] for side in sides], [side[-1] for side in sides]
        seen = float(np.mean(np.all((low <= reference) & (reference <= high), axis=1)))
        _draw_contours(ax, sides, density, seen)
    return style.finish_plane(ax, x_range, y_range, columns=1)


def _draw_contours(ax: Axes, sides: tuple[Floats, Floats], density: Floats, seen: float) -> None:
    """Draw the contours of ``density``, whose grid holds the share ``seen`` of its mass."""
    ordered = np.sort(density.ravel())[::-1]
    inside = seen * np.cumsum(ordered) / ordered.sum()
    names = {}
    for share in _SHARES:
        lower = ordered[ordered < ordered[min(inside.searchsorted(share), len(ordered) - 1)]]
        if share < seen and len(lower):
            # On a plateau no contour holds just this share, so it is named for what it does hold.
            last = len(ordered) - len(lower) - 1
            names[(ordered[last] + lower[0]) / 2] = f"{inside[last]:.0%}"
    if names:
        ax.contour(*sides, density, sorted(names), colors=style.INK, linewidths=1.1)
        ax.plot([], [], label=f"{', '.join(names.values())} of target", **style.TARGET)


def _as_draws(draws: Any, dimension: int) -> Floats:
    try:
        points = np.asarray(draws, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(f"draws must be an array of numbers, not {draws!r:.60}") from None
    if not points.size or not np.isfinite(points).all():
        raise ValueError("draws must hold at least one draw, and only finite numbers")
    if dimension == 1:
        return points.ravel()
    if points.shape[-1:] != (dimension,):
        raise ValueError(f"draws must have shape (n, {dimension}), not {points.shape}")
    return points.reshape(-1, dimension)


def efficiency(sampler: Sampler, ax: Axes | None = None, *, n: int = 10_000) -> Axes:
    """Plot the rates so far against the number of draws, from the first draw to the n-th.

    The draws are made by a new sampler, built like this one, on a stream of its own. The plot
    shows the acceptance rate and the share of candidates that the squeeze accepted. Beside them
    are the evaluations for each draw if the sampler adapts, or else the rate that theory predicts.

    Parameters
    ----------
    sampler : AdaptiveRejectionSampler, or RejectionSampler in any dimension
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.
    n : int, default 10,000
        The number of draws. With an acceptance rate under 1%, the plot ends after about
        ``100 * n`` candidates.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import ars, ars.plot
    >>> from matplotlib.figure import Figure
    >>> sampler = ars.AdaptiveRejectionSampler(lambda x: -x * x / 2)
    >>> ax = ars.plot.efficiency(sampler, Figure().subplots())
    >>> bool(ax.lines[0].get_ydata()[-1] > 0.99), sampler.stats.accepted
    (True, 0)
    """
    n = as_count("n", n, least=1)
    style.check_axes(ax)
    replay = restart(sampler)
    history = []
    checkpoints = np.geomspace(1, n, 2 + int(_CHECKPOINTS * math.log10(n)))
    for draws in np.unique(checkpoints.round()):
        replay.sample(int(draws) - replay.stats.accepted)
        history.append(replay.stats)
        if history[-1].proposed > _CANDIDATES_A_DRAW * n:
            break

    ax = style.axes(ax)
    x = [counts.accepted for counts in history]
    rates = [counts.acceptance_rate for counts in history]
    ax.plot(x, rates, label="acceptance rate", **style.TARGET)
    if history[-1].squeezed:
        squeeze_rates = [counts.squeeze_rate for counts in history]
        ax.plot(x, squeeze_rates, label="squeeze rate", **style.SQUEEZE)
    if isinstance(replay, RejectionSampler):
        expected = replay.diagnostics.expected_rate
        ax.axhline(expected, label=f"mass / bound = {expected:.3g}", **style.THEORY)
        top = max(*rates, min(1.0, 2 * expected))
    else:
        costs = [counts.evaluations / counts.accepted for counts in history]
        ax.plot(x, costs, label="evaluations / draw", **style.ENVELOPE)
        top = max(1.0, *costs)
        if top > 2:  # The set-up weighs on the first draws, and would flatten the rates.
            ax.set_yscale("symlog", linthresh=1, linscale=2)
            ticks = [0, 0.25, 0.5, 0.75, *10 ** np.arange(2 + int(math.log10(top)))]
            ax.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
            ax.axhspan(1, 1e9, color="0.96", zorder=0)
    ax.set_xscale("log")
    return style.finish(ax, (1, max(x[-1], 10)), (0.0, top), ("draws", "rate so far"))
