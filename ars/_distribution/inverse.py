"""Quantiles in a few operations on arrays: the panels' variable t as a polynomial in the log-odds.

The log-odds, ``log(cdf / sf)``, keep the relative accuracy of both tails, and t is nearly linear in
them. Each panel is cut into pieces, which interpolate it and are checked between their nodes. Where
the density vanishes or jumps no polynomial serves, and the table solves for the quantile instead.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from ars._base.arguments import Floats
from ars._distribution.panels import ORDER, to_x
from ars._distribution.probabilities import ProbabilityTable

_DEGREE = 10
# Places within a piece: the nodes, and then those at which it is checked.
_NODES = (1 - np.cos(np.linspace(0, np.pi, _DEGREE + 1))) / 2
_PLACES = np.append(_NODES, [_NODES[1] / 2, 0.43, 1 - _NODES[1] / 2])
_COUNTS = 4, 16, 64  # of pieces in a panel, tried in turn
_SLIGHT = 1e-4  # of its tail. A panel with less mass is too seldom asked for to get more pieces.
_ROUNDING = 4e-15  # of the log-odds
_DEEPEST_TAIL = 1e-110  # Quantiles beyond this are solved for.
_BLOCK = 4096  # values at a time, whose coefficients stay in the cache


class InversePieces(NamedTuple):
    """Polynomials for t, each over a range of log-odds. One that failed its check is NaN."""

    start: Floats
    stop: Floats
    coefficients: Floats  # a column a piece, in the log-odds less the start; highest power first
    row: Any  # of the panel

    def take(self, columns: Any) -> InversePieces:
        return InversePieces(*(part.take(columns, axis=-1, mode="clip") for part in self))

    def t_at(self, log_odds: Floats) -> Floats:
        offset = log_odds - self.start
        t = self.coefficients[0] * offset
        for coefficient in self.coefficients[1:-1]:
            t += coefficient
            t *= offset
        return np.asarray(t + self.coefficients[-1])


class InverseTable:
    """The quantiles of a continuous distribution, as accurate as its table's probabilities."""

    @np.errstate(all="ignore")
    def __init__(self, table: ProbabilityTable) -> None:
        self.table = table
        tail = np.minimum(table.left, table.right)
        rows = np.flatnonzero((tail > _DEEPEST_TAIL) & (table.mass > 0))
        parts = []
        for count in _COUNTS:
            pieces = _interpolate(table, rows, count)
            failed = np.unique(pieces.row[np.isnan(pieces.coefficients[0])])
            rows = failed[(table.mass[failed] > _SLIGHT * tail[failed]) & (count < _COUNTS[-1])]
            parts.append(pieces.take(np.flatnonzero(~np.isin(pieces.row, rows))))
            if not len(rows):
                break
        pieces = InversePieces(*(np.concatenate(p, axis=-1) for p in zip(*parts, strict=True)))
        self.pieces = pieces.take(np.argsort(pieces.row, kind="stable"))

    @np.errstate(all="ignore")
    def quantile(self, p: Floats, upper: bool) -> Floats:
        """Return the x at which the lower tail, or the upper one, has the probability ``p``."""
        log_odds = np.log((1 - p) / p if upper else p / (1 - p))
        x = np.full(len(p), np.nan)
        if len(self.pieces.row):
            for start in range(0, len(p), _BLOCK):
                x[start : start + _BLOCK] = self._look_up(log_odds[start : start + _BLOCK])
        missing = np.isnan(x)
        if missing.any():
            x[missing] = self.table.quantile(p[missing], upper)
        return x

    def _look_up(self, log_odds: Floats) -> Floats:
        """Return quantiles, or NaN where no piece gives them."""
        pieces = self.pieces.take(self.pieces.start.searchsorted(log_odds, "right") - 1)
        x = to_x(pieces.t_at(log_odds), *self.table.spans.take(pieces.row))
        is_covered = (pieces.start <= log_odds) & (log_odds <= pieces.stop)
        return np.where(is_covered, x, np.nan)


def _interpolate(table: ProbabilityTable, rows: Any, count: int) -> InversePieces:
    """Return ``count`` pieces, of equal width in t, for each of the panels ``rows``."""
    grid = 2 * (_PLACES[:, None] + np.arange(count)) / count - 1
    share = table.series[:, rows].T @ chebvander(grid, ORDER).transpose(0, 2, 1)
    share[0, :, 0], share[_DEGREE, :, -1] = 0, 1  # so that neighbouring panels meet exactly
    # From here on there is a row for each place, and a column for each piece.
    share = share.reshape(len(_PLACES), -1)
    t, row = np.tile(grid, len(rows)), np.repeat(rows, count)
    mass = table.mass[row]
    below, above = table.left[row] + mass * share, table.right[row] + mass * (1 - share)
    log_odds = np.log(below / above)

    nodes = log_odds[: _DEGREE + 1]
    pieces = InversePieces(nodes[0], nodes[-1], _through(nodes - nodes[0], t[: _DEGREE + 1]), row)

    miss_in_t = np.abs(pieces.t_at(log_odds[_DEGREE + 1 :]) - t[_DEGREE + 1 :]).max(axis=0)
    miss = miss_in_t * (nodes[-1] - nodes[0]) * count / 2
    rounding = _ROUNDING * (1 + np.abs(nodes[0]) + mass / np.minimum(below[0], above[_DEGREE]))
    is_good = (miss <= rounding) & (np.diff(nodes, axis=0) > 0).all(axis=0)
    pieces.coefficients[0, ~is_good] = np.nan
    return pieces


def _through(x: Floats, y: Floats) -> Floats:
    """Return the polynomial through each column of points, highest power first.

    This is Björck and Pereyra's method: divided differences, then Newton's form multiplied out.
    """
    coefficients = y.copy()
    for k in range(1, len(x)):
        coefficients[k:] = (coefficients[k:] - coefficients[k - 1 : -1]) / (x[k:] - x[:-k])
    for k in range(len(x) - 2, -1, -1):
        coefficients[k:-1] -= x[k] * coefficients[k + 1 :]
    return coefficients[::-1]
