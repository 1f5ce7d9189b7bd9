"""A target that was refused, with the evidence against it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from ars._base.arguments import Floats
from ars._base.errors import ARSError, FailedTarget, ImproperDensityError, NotLogConcaveError
from ars._plot import style
from ars._plot.range import WHOLE_LINE, Flags, Range, pad, profile, widen, within
from ars._plot.view import values_of

_GRID = 600
_BODY = 8.0  # Points that lie less than this below the highest are shown beside the evidence.
_FAR_OUT = 1e15  # Evidence beyond this would shrink the rest of the plot to a dot.


class Points(NamedTuple):
    """Values of the log-density, in increasing order of x."""

    x: Floats
    values: Floats

    @classmethod
    def of(cls, pairs: Iterable[tuple[float, float]]) -> Points:
        value_at = {x: value for x, value in pairs if math.isfinite(x)}
        x = sorted(value_at)
        return cls(np.array(x, dtype=float), np.array([value_at[at] for at in x], dtype=float))

    def where(self, is_kept: Flags) -> Points:
        return Points(self.x[is_kept], self.values[is_kept])

    def finite(self) -> Points:
        return self.where(np.isfinite(self.values))

    def as_densities(self, top: float) -> Points:
        return Points(self.x, np.exp(self.values - top))


def plot_error(error: ARSError, ax: Axes | None, scale: str, shown: Range | None) -> Axes:
    """Plot what ``error`` knows. Call this with NumPy's warnings off."""
    if any(isinstance(point, tuple) for point in error.points):
        raise ValueError("sampler is an error in several dimensions, and this plot shows one")
    pairs: list[Any] = list(zip(error.points, error.values, strict=False))
    hull_pairs = list(zip(*getattr(error, "_seen", None) or (), strict=True))
    evidence, seen = Points.of(pairs), Points.of(hull_pairs + pairs)
    target = getattr(error, "_curve", None)  # which a pickled error has lost

    if target is not None and not hull_pairs:
        own_range = _range_by_search(error, target, evidence)
    else:
        own_range = _range_of_hull(error, target, evidence, seen)
    if own_range is None:
        raise ValueError(
            "sampler is an error that holds too few finite values of logpdf, so there is nothing"
            " to plot. Its message gives the cause."
        )
    shown = shown or own_range
    is_all_shown = within(evidence.x, shown).all()
    evidence, seen = (points.where(within(points.x, shown)) for points in (evidence, seen))
    curve = seen if target is None else _trace(target, shown, evidence, seen)

    if scale == "density":  # There may be no integral to divide by.
        top = _top(curve, seen)
        curve, seen, evidence = (points.as_densities(top) for points in (curve, seen, evidence))
        y_range, label = (-0.04, 1.04), "density / its highest value"
    else:
        y_range, label = _log_heights(curve, seen, evidence), "log-density"

    ax = style.axes(ax)
    ax.plot(curve.x, style.clipped(curve.values, y_range), label="target", **style.TARGET)
    known = evidence.finite()
    if isinstance(error, NotLogConcaveError) and len(known.x) > 1 and is_all_shown:
        ax.plot(known.x[[0, -1]], known.values[[0, -1]], label="chord", **style.SQUEEZE)
    if hull_pairs:
        style.draw_points(ax, *seen.finite(), y_range)
    if len(known.x):
        ax.plot(*known, label="evidence", **style.EVIDENCE)
    for count, x in enumerate(evidence.x[~np.isfinite(evidence.values)]):
        ax.axvline(x, label=None if count else "no finite value", **style.ENVELOPE)
    return style.finish(ax, shown, y_range, ("x", label))


def _range_of_hull(
    error: ARSError, target: FailedTarget | None, evidence: Points, seen: Points
) -> Range | None:
    """Return the range of the evidence, with the highest points unless they shrink it to a dot."""
    x, values = seen.finite()
    if not len(x) or (target is None and len(seen.x) == 1):
        return None
    first, last = np.flatnonzero(values >= values.max() - _BODY)[[0, -1]]
    neighbours = x[max(first - 1, 0)], x[min(last + 1, len(x) - 1)]
    body = widen((x[first], x[last]), neighbours, 0.5)
    if len(evidence.x) > 1:
        body = widen((evidence.x[0], evidence.x[-1]), body, 12.0)
    elif len(evidence.x):
        body = widen(body, (evidence.x[0], evidence.x[0]))
    shown = pad(body if body[0] < body[1] else (x[0], x[-1]))
    if target is None or not isinstance(error, NotLogConcaveError):
        return shown
    # The sampler may have stopped before it came upon the mass.
    around = np.linspace(*widen(shown, WHOLE_LINE, 4.0), _GRID // 4)
    mass = _range_of_mass(target, np.union1d(seen.x, around))
    return shown if mass is None else pad(widen(shown, mass, 4.0))


def _range_by_search(error: ARSError, target: FailedTarget, evidence: Points) -> Range | None:
    """Return a range for the error of a method with cells, which leaves no points of a hull."""
    lower, upper = target.domain
    near = evidence.x[np.abs(evidence.x) < _FAR_OUT]
    centre = float(near[0] if len(near) else np.clip(0.0, lower, upper))
    if isinstance(error, ImproperDensityError):  # No range holds its mass.
        reach = max(abs(centre), 1.0) * (1 if len(near) else 10)
        return pad((max(centre - reach, lower), min(centre + reach, upper)))
    steps = np.geomspace(1e-9, 1e9, _GRID // 4)
    mass = _range_of_mass(target, np.concatenate([centre - steps, centre + steps]))
    if mass is None:
        return None
    return pad(widen(mass, (centre, centre)) if len(near) else mass)


def _range_of_mass(target: FailedTarget, landmarks: Floats) -> Range | None:
    found = profile(lambda x: values_of(target, x), landmarks, *target.domain)
    return None if found is None else found.body


def _trace(target: FailedTarget, shown: Range, evidence: Points, seen: Points) -> Points:
    """Return the target over the whole range, and more finely among the evidence."""
    parts = [np.linspace(*shown, _GRID), seen.x]
    if len(evidence.x):
        parts.append(np.linspace(evidence.x[0], evidence.x[-1], _GRID // 4))
    x = np.concatenate(parts)
    x = np.unique(np.round(x) if target.is_integer else x)
    x = x[within(x, shown) & within(x, target.domain)]
    return Points(x, values_of(target, x))


def _top(curve: Points, seen: Points) -> float:
    return float(max([*curve.finite().values, *seen.finite().values], default=0.0))


def _log_heights(curve: Points, seen: Points, evidence: Points) -> Range:
    """Return heights that take in the top, the evidence and at least half of the curve."""
    top, values = _top(curve, seen), curve.finite().values
    lowest_evidence = evidence.finite().values.min(initial=top)
    median = np.median(values) if len(values) else top
    depth = max(1.5 * _BODY, 1.25 * (top - lowest_evidence), 2 * (top - median))
    lowest = min(values.min(initial=top), seen.finite().values.min(initial=top))
    return pad((float(max(top - depth, lowest)), top))
