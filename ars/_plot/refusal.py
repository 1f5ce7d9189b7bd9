"""A target that was refused, with the evidence against it."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes

from ars._arguments import Floats
from ars._errors import ARSError, NotLogConcaveError
from ars._plot import style
from ars._plot.range import Range, pad, widen, within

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
    if not np.isfinite(seen[1]).any():
        raise ValueError(
            "sampler is an error that holds no finite value of logpdf, so there is nothing to"
            " plot. Its message gives the cause."
        )
    shown = shown or _own_range(seen, evidence[0][np.isfinite(evidence[0])])
    reach = seen[0, 0], seen[0, -1]  # Beyond these, the domain may have ended.
    seen = seen[:, within(seen[0], shown)]
    curve, target = seen, getattr(error, "_target", None)
    if target is not None:
        near = np.linspace(*(evidence[0, [0, -1]] if evidence.size else shown), _GRID // 4)
        x = np.unique(np.concatenate([np.linspace(*shown, _GRID), near, seen[0]]))
        x = x[within(x, shown) & within(x, reach)]
        curve = np.array([x, [_value(target, point) for point in x.tolist()]])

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


def _value(target: Callable[[float], float], x: float) -> float:
    try:
        return target(x)
    except (ArithmeticError, ValueError):  # the very fault that is being shown, perhaps
        return math.nan
