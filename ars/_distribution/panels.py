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
NARROW = 256  # floats or integers. In a panel with fewer, two nodes could round to the same one.
_NODES = -np.cos(np.linspace(0, np.pi, ORDER))  # with both ends, so that no kink hides beside one
_RISE = 1.0 - (-1.0) ** np.arange(1, ORDER + 1)  # T_k(1) - T_k(-1)


class Panels(NamedTuple):
    """Arrays with one row a panel. Masses are in units of ``exp(level)``."""

    a: Floats
    b: Floats
    anchor: Floats
    level: Floats
    series: Floats  # of the mass to the left of t, from T_1 on and up to a constant
    x: Floats  # the nodes,
    values: Floats  # the log-density at them,
    weights: Floats  # and the width that each stands for

    @property
    def mass(self) -> Floats:
        return np.maximum(self.series @ _RISE, 0.0)

    @property
    def error(self) -> Floats:
        """A generous estimate: at a jump, the terms left out sum to many times the last."""
        return np.asarray(8 * np.abs(self.series[:, -4:]).sum(axis=1))

    def take(self, rows: Any) -> Panels:
        return Panels(*(column[rows] for column in self))


def join(*parts: Panels) -> Panels:
    """Return the panels of all the parts, in order."""
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    return Panels(*columns).take(np.argsort(columns[0]))


def to_t(x: Any, a: Floats, b: Floats, anchor: Floats) -> Floats:
    return np.asarray(2 * np.log1p((x - a) / (a - anchor)) / np.log1p((b - a) / (a - anchor)) - 1)


def to_x(t: Any, a: Floats, b: Floats, anchor: Floats) -> Floats:
    span = np.log1p((b - a) / (a - anchor))
    return np.asarray(np.clip(a + (a - anchor) * np.expm1((t + 1) / 2 * span), a, b))


def spacing(a: Floats, b: Floats, integer: bool) -> Floats:
    """Return the widest step between neighbouring values of x from ``a`` to ``b``."""
    return np.maximum(np.spacing(np.maximum(np.abs(a), np.abs(b))), float(integer))


def fitted_panels(
    values_at: LogDensity, a: Floats, b: Floats, anchor: Floats, integer: bool
) -> Panels:
    """Return the panels whose series match the density at the nodes."""
    ends = a[:, None], b[:, None], anchor[:, None]
    x = to_x(_NODES, ends[0], ends[1] - integer, ends[2])
    x = np.rint(x) if integer else x
    x[:, -1] = b - integer
    values = _known(values_at(x))
    t = to_t(x, *ends)
    lever = x - ends[2]
    step = np.log1p(1 / lever) if integer else 1 / lever
    stretch = np.log1p((ends[1] - ends[0]) / (ends[0] - ends[2])) / (2 * step)  # dx / dt
    # Far from zero the nodes round, by enough to matter. Such a panel is fitted where they fell.
    moved = integer | (np.abs(t - _NODES).max(axis=1) > 1e-13)
    inverse = np.linalg.inv(_slopes(t[moved], (t + integer / stretch)[moved]))
    logs = values + np.log(stretch)
    level = logs.max(axis=1)
    heights = np.nan_to_num(np.exp(logs - level[:, None]))
    series, weights = heights @ _INVERSE.T, np.tile(_RISE @ _INVERSE, (len(a), 1))
    series[moved] = np.einsum("nkj,nj->nk", inverse, heights[moved])
    weights[moved] = _RISE @ inverse
    return Panels(a, b, anchor, level, series, x, values, weights * stretch)


def flat_panels(a: Floats, b: Floats, x: Floats, values: Floats) -> Panels:
    """Return panels on which the density is constant, each with one node."""
    series, weights = np.zeros((2, len(a), ORDER))
    series[:, 0], weights[:, 0] = 0.5, b - a
    values = _known(values)
    nodes, logs = (np.repeat(column[:, None], ORDER, axis=1) for column in (x, values))
    return Panels(a, b, a - 1e9 * (b - a), values + np.log(b - a), series, nodes, logs, weights)


def _known(values: Floats) -> Floats:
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
