"""The mean of a user's function: right to the table's accuracy, or NaN."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ars._base.arguments import Floats
from ars._distribution.normalised import NormalisedTarget
from ars._distribution.panels import Spans
from ars._distribution.strips import Estimate, StripIntegral, Strips

_REACH = 1e-100  # of each tail, beyond which a user's function may well overflow
_ACCURACY = 1e-8
_MOST_TERMS = 10**7
_ACCURACY_KEYWORDS = {"points", "epsabs", "epsrel", "limit", "full_output"}  # those of quad


class Bound(NamedTuple):
    """One end of the range of an integral or sum."""

    x: float
    dropped: float  # the probability beyond it that was asked for, but is out of reach


def expectation(
    target: NormalisedTarget,
    func: Callable[..., Any],
    lower: float,
    upper: float,
    conditional: bool,
    keywords: dict[str, Any],
) -> Any:
    """Return the mean of ``func`` times the indicator of ``lower <= X <= upper``, or given it."""
    table = target.table
    if target.integer:
        lower, upper = np.ceil(lower) - 1, np.floor(upper)
    (below, up_to), (from_on, above) = table.tails(np.array([lower, upper], dtype=float))
    at_most = min(up_to, from_on)  # the chance of the range, which may be lost in a difference
    if not (at_most > 0 and lower < upper):
        return math.nan if conditional else 0.0
    least = np.array([max(_REACH * at_most, 1e-300)])
    start = max(lower, table.quantile(least, upper=False)[0] - target.integer)
    stop = min(upper, table.quantile(least, upper=True)[0])
    (before, _), (_, after) = table.tails(np.array([start, stop]))
    first, last = Bound(start, before - below), Bound(stop, after - above)

    def total(of: Callable[..., Any], options: dict[str, Any]) -> Any:
        if target.integer:
            return _sum(target, of, first, last)
        return _integral(target, of, first, last, options)

    result = total(func, keywords)
    if not conditional:
        return result
    with np.errstate(all="ignore"):
        return result / total(lambda x: 1.0, {})


def _integral(
    target: NormalisedTarget, func: Any, first: Bound, last: Bound, keywords: dict[str, Any]
) -> Any:
    table = target.table
    strips = _first_strips(table.spans, first.x, last.x, keywords.get("points"))
    is_cap = np.isin(strips.row, table.cap_rows)
    body, integral = strips.take(~is_cap), StripIntegral(target, func)
    if keywords.keys() <= _ACCURACY_KEYWORDS:
        parts = [integral.over(body)]
    else:  # such as a weight, which only quad can apply
        keywords = {name: value for name, value in keywords.items() if name != "points"}
        parts = [integral.by_quad(a, b, **keywords) for a, b in zip(body.a, body.b, strict=True)]

    def value_at(x: float) -> float:
        with np.errstate(all="ignore"):
            return float(np.asarray(func(float(x), *keywords.get("args", ()))).item())

    slack = 1e-13 * sum(part.size for part in parts)
    parts += [
        _over_cap(target, value_at, *cap, slack) for cap in zip(*strips.take(is_cap), strict=True)
    ]
    value, size, error = np.reshape(parts, (-1, 3)).sum(axis=0)
    for x, dropped in first, last:
        if 0 < dropped < 2 * _REACH:
            error += abs(value_at(x)) * dropped
    # No jump can be placed more finely than the floats lie.
    rounding = 100 * math.ulp(target.quartiles.median) / max(target.quartiles.spread, 1e-300)
    allowed = max(_ACCURACY, min(rounding, 0.01)) * size
    return value if error <= allowed else np.float64(math.nan)


def _first_strips(panels: Spans, start: float, stop: float, points: Any) -> Strips:
    """Return the parts of the panels from ``start`` to ``stop``, cut at the user's ``points``."""
    points = [] if points is None else np.ravel(points)
    edges = np.unique([*panels.a, *panels.b, *points, start, stop])
    edges = edges[(start <= edges) & (edges <= stop)]
    rows = panels.a.searchsorted(edges[:-1], "right") - 1
    is_in_panel = (rows >= 0) & (edges[1:] <= panels.b[rows])  # and not in a gap between two
    return Strips(edges[:-1], edges[1:], rows).take(is_in_panel)


def _over_cap(
    target: NormalisedTarget, func: Any, a: float, b: float, row: int, slack: float
) -> Estimate:
    """Return the integral over a part of a cap, which is beyond the reach of quadrature."""
    table = target.table
    cap = table.caps[table.cap_rows.index(row)]
    with np.errstate(all="ignore"):
        mass = table.mass[row] * np.ptp(np.exp(cap.log_share(np.array([a, b]))))
    if not mass > 0:
        return Estimate(0.0, 0.0, 0.0)
    if math.isinf(cap.end):
        value = func(cap.start) * mass
        return Estimate(value, abs(value), abs(value))
    value = cap.mean_of(func, slack / mass) * mass
    return Estimate(value, abs(value), 0.0)


def _sum(target: NormalisedTarget, func: Any, first: Bound, last: Bound) -> Any:
    """Return the sum over the integers after ``first``, up to ``last``."""
    if last.x - first.x > _MOST_TERMS:
        raise ValueError(
            f"expect would sum {last.x - first.x:.2g} terms. Use mean, var or moment, or narrow the"
            " range with lb and ub."
        )
    k = np.arange(first.x + 1, last.x + 1)  # as floats, since powers of integers wrap round
    with np.errstate(all="ignore"):
        chances = np.exp(target.log_density(k))
    terms = np.zeros(len(k))
    terms[chances > 0] = _at_integers(func, k[chances > 0]) * chances[chances > 0]
    unknown = 0.0  # The terms that are out of reach may be as large as the outermost.
    if len(k) > 1 and first.dropped > 0:
        unknown += abs(terms[0])
    if len(k) > 1 and last.dropped > 0:
        unknown += abs(terms[-1])
    return np.float64(math.nan) if unknown > 1e-10 * np.abs(terms).sum() else np.sum(terms)


def _at_integers(func: Any, k: Floats) -> Any:
    """Call ``func`` on the array, as SciPy does, or failing that in whatever way it takes."""
    try:
        return func(k)
    except (IndexError, TypeError, ValueError):
        pass
    try:
        return func(k.astype(np.int64))  # It looks k up, or takes its bits.
    except (TypeError, ValueError):
        return np.array([func(int(each)) for each in k.tolist()], dtype=float)  # It branches on k.
