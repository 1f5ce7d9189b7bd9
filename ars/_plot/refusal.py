"""A target that was refused, with the evidence against it."""

from __future__ import annotations

import contextlib
import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ars._base.arguments import Floats
from ars._base.errors import ARSError, NotLogConcaveError
from ars._plot import style
from ars._plot.range import Range, pad, profile, widen, within

_GRID = 600
_BODY = 8.0  # Points that lie less than this below the highest are shown beside the evidence.


def plot_error(error: ARSError, ax: Axes | None, scale: str, shown: Range | None) -> Axes:
    """Plot what ``error`` knows. Call this with NumPy's warnings off."""
    if any(isinstance(point, tuple) for point in error.points):
        raise ValueError("sampler is an error in several dimensions, and this plot shows one")
    evidence = np.array(sorted(zip(error.points, error.values, strict=False))).reshape(-1, 2).T
    seen = np.column_stack([getattr(error, "_seen", None) or np.empty((2, 0)), evidence])
    seen = seen[:, np.unique(seen[0], return_index=True)[1]]
    seen = seen[:, np.isfinite(seen[0])]
    target = _Curve(*error._curve) if hasattr(error, "_curve") else None
    if not np.isfinite(seen[1]).any() or (target is None and seen.shape[1] == 1):
        raise ValueError(
            "sampler is an error that holds too few finite values of logpdf, so there is nothing"
            " to plot. Its message gives the cause."
        )
    if shown is None:
        shown = _own_range(seen, evidence[0][np.isfinite(evidence[0])])
        # The sampler may have stopped before it came upon the mass.
        if target and isinstance(error, NotLogConcaveError):
            found = profile(target, np.union1d(seen[0], target.around(shown)), *target.domain)
            shown = pad(widen(shown, found.body, 4.0)) if found else shown
    curve = seen = seen[:, within(seen[0], shown)]
    if target:
        first, last = evidence[0, [0, -1]] if evidence.size else shown
        near = np.linspace(first, last, _GRID // 4)
        x = np.unique(target.snap(np.concatenate([np.linspace(*shown, _GRID), near, seen[0]])))
        x = x[within(x, shown) & within(x, target.domain)]
        curve = np.array([x, target(x)])

    finite = np.concatenate([part[1][np.isfinite(part[1])] for part in (curve, seen)])
    top = finite.max() if len(finite) else 0.0
    if scale == "density":  # There may be no integral to divide by.
        curve, seen, evidence = (np.array([x, np.exp(y - top)]) for x, y in (curve, seen, evidence))
        up, label = (-0.04, 1.04), "density / its highest value"
    else:
        lowest = np.min(evidence[1], where=np.isfinite(evidence[1]), initial=top)
        middle = np.median(finite[: np.isfinite(curve[1]).sum() or None]) if len(finite) else top
        bottom = min(top - 1.5 * _BODY, top - 1.25 * (top - lowest), top - 2 * (top - middle))
        bottom = max(bottom, finite.min(initial=top))
        up, label = pad((float(bottom), float(top))), "log-density"

    ax = style.axes(ax)
    ax.plot(curve[0], style.clipped(curve[1], up), label="target", **style.TARGET)
    known = np.isfinite(evidence[1])
    if isinstance(error, NotLogConcaveError) and known.sum() > 1:
        ax.plot(*evidence[:, known][:, [0, -1]], label="chord", **style.SQUEEZE)
    seen = seen[:, np.isfinite(seen[1])]
    style.draw_points(ax, seen[0], seen[1], up)
    if known.any():
        ax.plot(*evidence[:, known], label="evidence", **style.EVIDENCE)
    for i, x in enumerate(evidence[0, ~known]):
        ax.axvline(x, label="_" * bool(i) + "no finite value", **style.ENVELOPE)
    return style.finish(ax, shown, up, ("x", label))


def _own_range(seen: Floats, evidence: Floats) -> Range:
    """The evidence, and the highest points unless they would shrink it to a dot."""
    x, values = seen[:, np.isfinite(seen[1])]
    first, last = np.flatnonzero(values >= values.max() - _BODY)[[0, -1]]
    body = x[first], x[last]
    body = widen(body, (x[max(first - 1, 0)], x[min(last + 1, len(x) - 1)]), 0.5)
    if len(evidence) > 1:
        body = widen((evidence[0], evidence[-1]), body, 12.0)
    elif len(evidence):
        body = widen(body, (evidence[0], evidence[0]))
    return pad(body if body[0] < body[1] else (x[0], x[-1]))


class _Curve:
    """The log-density behind an error, -inf wherever it gives no number."""

    def __init__(self, look: Any, domain: Range, is_integer: bool) -> None:
        self._look, self.domain = look, domain
        self.snap: Any = np.round if is_integer else np.asarray

    def around(self, shown: Range) -> Floats:
        """Return places on both sides of a range."""
        return np.linspace(*widen(shown, (-math.inf, math.inf), 4.0), _GRID // 4)

    def __call__(self, points: Floats) -> Floats:
        values = np.full(len(points), -math.inf)
        for i, x in enumerate(self.snap(points).tolist()):
            # An exception may be the very fault that is being shown.
            with contextlib.suppress(ArithmeticError, ValueError):
                values[i] = self._look(x) if self.domain[0] <= x <= self.domain[1] else -math.inf
        return np.where(values < math.inf, values, -math.inf)
