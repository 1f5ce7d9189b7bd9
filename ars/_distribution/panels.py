"""Integrals of a density over panels, each as a Chebyshev series in the panel's own variable.

That variable, t, runs from -1 to 1 and is linear in the log of the distance from an anchor, so a
pole or a heavy tail is as smooth in it as an exponential is in x. A panel of integers runs from
``a`` to ``b - 1``, and its series gives sums.

SciPy's rules do not serve here: ``quad`` takes one limit at a time, ``tanhsinh`` is newer than the
oldest SciPy that we support, and both would call ``logpdf`` anew for every probability.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ars._base.arguments import Floats

LogDensity: TypeAlias = Callable[[Floats], Floats]  # the log-density, NaN where it is unknown

ORDER = 24
TOLERANCE = 1e-10  # for the error of one panel, over the smaller of the masses on its two sides
NARROW = 256  # floats or integers. In a panel with fewer, two nodes could round to the same one.
_NODES = -np.cos(np.linspace(0, np.pi, ORDER))  # with both ends, so that no kink hides beside one
_RISE = 1.0 - (-1.0) ** np.arange(1, ORDER + 1)  # T_k(1) - T_k(-1)


class Samples(NamedTuple):
    """Points in order, and the log-density at them."""

    x: Floats
    values: Floats


class Spans(NamedTuple):
    """Where panels lie: from ``a`` to ``b``, with t linear in the log of ``x - anchor``."""

    a: Floats
    b: Floats
    anchor: Floats

    def take(self, rows: Any) -> Spans:
        return Spans(self.a[rows], self.b[rows], self.anchor[rows])

    def as_columns(self) -> Spans:
        """Return them in a shape that broadcasts against a row of points for each."""
        return Spans(self.a[:, None], self.b[:, None], self.anchor[:, None])


class Panels(NamedTuple):
    """Arrays with one row a panel. Masses are in units of ``exp(level)``."""

    a: Floats
    b: Floats
    anchor: Floats
    level: Floats
    series: Floats  # of the mass to the left of t, from T_1 on and up to a constant
    error: Floats  # of the mass
    x: Floats  # the nodes,
    values: Floats  # the log-density at them,
    weights: Floats  # and the width that each stands for

    @property
    def spans(self) -> Spans:
        return Spans(self.a, self.b, self.anchor)

    @property
    def mass(self) -> Floats:
        return np.maximum(self.series @ _RISE, 0.0)

    @property
    def converges_slowly(self) -> Any:
        """Whether each series falls off as it does for a jump or a kink."""
        middle = np.abs(self.series[:, ORDER // 2 - 4 : ORDER // 2]).sum(axis=1)
        return self.error > middle / 10

    def take(self, rows: Any) -> Panels:
        return Panels(*(column[rows] for column in self))


def join(*parts: Panels) -> Panels:
    """Return the panels of all the parts, in order."""
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    return Panels(*columns).take(np.argsort(columns[0]))


def join_spans(*parts: Spans) -> Spans:
    return Spans(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def masses_beside(mass: Floats) -> tuple[Floats, Floats]:
    """Return the masses to the left and to the right of each panel, each summed from its end."""
    left = np.cumsum(np.append(0.0, mass[:-1]))
    right = np.cumsum(np.append(0.0, mass[:0:-1]))[::-1]
    return left, right


def log_distance(x: Any, a: Floats, anchor: Floats) -> Floats:
    """Return the log of the distance of ``x`` from the anchor, over that of ``a``."""
    return np.asarray(np.log1p((x - a) / (a - anchor)))


def to_t(x: Any, a: Floats, b: Floats, anchor: Floats) -> Floats:
    return 2 * log_distance(x, a, anchor) / log_distance(b, a, anchor) - 1


def to_x(t: Any, a: Floats, b: Floats, anchor: Floats) -> Floats:
    x = a + (a - anchor) * np.expm1((t + 1) / 2 * log_distance(b, a, anchor))
    return np.asarray(np.minimum(np.maximum(x, a), b))


def spacing(a: Any, b: Any, integer: bool) -> Floats:
    """Return the widest step between neighbouring values of x from ``a`` to ``b``."""
    return np.asarray(np.maximum(np.spacing(np.maximum(np.abs(a), np.abs(b))), float(integer)))


def fitted_panels(values_at: LogDensity, spans: Spans, integer: bool) -> Panels:
    """Return the panels whose series match the density at the nodes."""
    a, b, anchor = spans.as_columns()
    last = b - 1 if integer else b
    x = to_x(_NODES, a, last, anchor)
    if integer:
        x = np.rint(x)
    x[:, -1:] = last
    values = unknown_as_no_mass(values_at(x))
    t = to_t(x, a, b, anchor)
    stretch = _stretch(x, a, b, anchor, integer)
    logs = values + np.log(stretch)
    level = logs.max(axis=1)
    heights = np.nan_to_num(np.exp(logs - level[:, None]))
    series = heights @ _INVERSE.T
    weights = np.tile(_RISE @ _INVERSE, (len(a), 1))

    # Far from zero the nodes round, by enough to matter. Such a panel is fitted where they fell.
    # So is one of integers, in which a height is the rise of the series to the next integer.
    moved = integer | (np.abs(t - _NODES).max(axis=1) > 1e-13)
    if moved.any():
        next_t = t + 1 / stretch if integer else t
        inverse = np.linalg.inv(_slopes(t[moved], next_t[moved]))
        series[moved] = np.einsum("nkj,nj->nk", inverse, heights[moved])
        weights[moved] = _RISE @ inverse
    # A generous estimate: at a jump, the terms left out sum to many times the last.
    error = 8 * np.abs(series[:, -4:]).sum(axis=1)
    return Panels(*spans, level, series, error, x, values, weights * stretch)


def checked_against(seen: Samples, panels: Panels, integer: bool) -> Panels:
    """Return fitted panels, with larger errors where they miss values between their nodes."""
    firsts, stops = seen.x.searchsorted(panels.a), seen.x.searchsorted(panels.b)
    rows, place = parts_of(stops - firsts)
    if not len(rows):
        return panels
    x, values = (column[firsts[rows] + place] for column in seen)
    spans = panels.spans.take(rows)
    t, stretch = to_t(x, *spans), _stretch(x, *spans, integer)
    fitted = np.sum(_slopes(t, t + 1 / stretch if integer else t) * panels.series[rows], axis=1)
    misses = np.abs(fitted - stretch * np.exp(values - panels.level[rows]))
    error = panels.error.copy()
    np.fmax.at(error, rows, np.minimum(misses, 1.0) / ORDER)  # as if it were one node's share
    return panels._replace(error=error)


def parts_of(counts: Any) -> tuple[Any, Any]:
    """For rows with ``counts`` parts each, return each part's row and its place in that row."""
    rows = np.repeat(np.arange(len(counts)), counts)
    return rows, np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]


def _stretch(x: Floats, a: Floats, b: Floats, anchor: Floats, integer: bool) -> Floats:
    """Return dx / dt, or for integers one over the step in t to the next."""
    log_step = np.log1p(1 / (x - anchor)) if integer else 1 / (x - anchor)
    return log_distance(b, a, anchor) / (2 * log_step)


def flat_panels(a: Floats, b: Floats, values: Floats) -> Panels:
    """Return panels on which the density is constant, each with one node, at its start."""
    series, weights = np.zeros((2, len(a), ORDER))
    series[:, 0] = 0.5
    weights[:, 0] = b - a
    values = unknown_as_no_mass(values)
    anchor = a - 1e9 * (b - a)  # so far that t is linear in x
    x, node_values = (np.repeat(column[:, None], ORDER, axis=1) for column in (a, values))
    level, error = values + np.log(b - a), np.zeros(len(a))
    return Panels(a, b, anchor, level, series, error, x, node_values, weights)


def unknown_as_no_mass(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, -np.inf)


def _slopes(t: Floats, s: Floats) -> Floats:
    """Return ``(T_k(s) - T_k(t)) / (s - t)`` for k from 1, which at ``s = t`` is the derivative."""
    slopes = [np.zeros_like(t), np.ones_like(t)]
    before, now = np.ones_like(t), s
    for _ in range(ORDER - 1):
        slopes.append(2 * now + 2 * t * slopes[-1] - slopes[-2])
        before, now = now, 2 * s * now - before
    return np.stack(slopes[1:], axis=-1)


_INVERSE = np.linalg.inv(_slopes(_NODES, _NODES))
