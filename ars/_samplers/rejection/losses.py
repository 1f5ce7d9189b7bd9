"""Refuse a target that loses mass where ``logpdf`` overflows to -inf, or warn that it may."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ars._base.arguments import Floats
from ars._base.rounding import CANCELLATION
from ars._samplers.rejection.block_function import BlockFunction
from ars._samplers.rejection.proposer import Proposer
from ars._targets.overflow.cuts import CutWarning
from ars._targets.overflow.walls import LOST_RANGE, Verdict
from ars._targets.results import evaluation_error, show

_ASKED = 1024  # candidates at a time; 32 times fewer if each is a Python call
_PAUSE = 4  # the factor by which the count of zeros grows between two looks
_FURTHER = 1e-4
_EDGES = {Verdict.LOST: 16, Verdict.UNKNOWN: 3}  # that are searched for; most unknown ones are true
_HALVINGS = 64
_LOWEST_RATE = 1e-6  # A small block may have missed the mass, so its own rate is not believed.


class Asked(NamedTuple):
    """How far the asking has come."""

    zeros: int = 0  # candidates at -inf so far
    due: int = 0  # the count of them at which to ask again
    lowest: float = math.inf  # the range of the coordinates that have been asked about
    highest: float = -math.inf


class Edges(NamedTuple):
    """Pairs of points that bisection has brought together, where the values drop to -inf."""

    inner: Floats
    outer: Floats
    start: Floats  # the candidates from which it set out


class Losses:
    """Asks why candidates are at -inf. To ask of them all would cost ten times the sampling.

    It asks ever more seldom, and whenever one lies further out than any before, since range is
    mostly lost in the tails. Outside ``lower`` and ``upper`` the target is never evaluated.
    """

    def __init__(
        self, target: BlockFunction, law: Proposer, lower: float, upper: float, cuts: CutWarning
    ) -> None:
        self._target, self._law, self._lower, self._upper = target, law, lower, upper
        self._cuts = cuts
        self.progress = Asked()

    def check(self, points: Floats, log_shares: Floats, log_bound: float) -> None:
        """Look at a block, with ``log_shares`` the log of target / envelope."""
        is_zero = log_shares == -math.inf
        if not is_zero.any() or is_zero.all():
            return
        if points.size == len(points) and (self._lower, self._upper) != (-math.inf, math.inf):
            is_zero &= (self._lower <= points.ravel()) & (points.ravel() <= self._upper)
        rows, progress = self._rows_to_ask(points, is_zero)
        verdicts = self._target.verdicts(points[rows])
        for verdict in (Verdict.LOST,) if self._cuts.is_given else (Verdict.LOST, Verdict.UNKNOWN):
            suspects = rows[verdicts == verdict]
            if len(suspects):
                rate = max(np.exp(log_shares).mean(), _LOWEST_RATE)
                chance = len(suspects) / len(rows) * is_zero.mean()
                # Beyond its edge, the lost part is taken to keep the ratio that it has there.
                harmless = log_bound + math.log(CANCELLATION * rate / chance)
                is_alive = log_shares > -math.inf
                ratios = log_shares[is_alive] + log_bound
                chosen = _spread_out(points[suspects], _EDGES[verdict])
                edges = self._edges(chosen, points[is_alive], ratios, harmless)
                self._refuse_if_lost(edges)
                self._warn(edges)
        # Only now, so that a block that was interrupted is looked at again.
        self.progress = progress

    def _rows_to_ask(self, points: Floats, is_zero: Any) -> tuple[Any, Asked]:
        """Return some of the rows at -inf, and the progress once they have been asked about."""
        zeros, due, lowest, highest = self.progress
        zeros += int(np.count_nonzero(is_zero))
        rows, low, high = np.arange(0), points.min(), points.max()
        # A bounded proposal sets ever finer records, which say nothing new.
        if max(lowest - low, high - highest) > _FURTHER * (high - low):
            ends = np.array([points.argmin(), points.argmax()]) // (points.size // len(points))
            rows, lowest, highest = ends[is_zero[ends]], min(low, lowest), max(high, highest)
        if zeros > due:
            most = _ASKED if self._target.vectorized else _ASKED // 32
            rows, due = np.union1d(rows, np.flatnonzero(is_zero)[:most]), _PAUSE * zeros
        return rows, Asked(zeros, due, lowest, highest)

    def _edges(self, outer: Floats, finite: Floats, ratios: Floats, harmless: float) -> Edges:
        """Bisect from points at -inf to their nearest finite ones, while the ratio matters."""
        coordinates = finite.reshape(len(finite), -1)
        nearest = [np.abs(coordinates - point).sum(axis=1).argmin() for point in outer]
        start, inner, ratios = finite[nearest], finite[nearest], ratios[nearest]
        for halving in range(_HALVINGS + 1):
            matters = ratios > harmless
            start, inner, outer = start[matters], inner[matters], outer[matters]
            ratios = ratios[matters]
            if halving == _HALVINGS or len(ratios) == 0:
                break
            middle = inner / 2 + outer / 2
            if self._law.project is not None:
                middle = self._law.project(middle)
            found = self._target.probe(middle) - self._law.logpdf.probe(middle)
            is_inside = np.isfinite(found)
            inner[is_inside], ratios[is_inside] = middle[is_inside], found[is_inside]
            outer[~is_inside] = middle[~is_inside]
        return Edges(inner, outer, start)

    def _refuse_if_lost(self, edges: Edges) -> None:
        # The way may have led to a true wall, behind which nothing is lost.
        cut = edges.outer[self._target.lost(edges.outer)]
        if len(cut):
            raise evaluation_error(
                f"logpdf drops to -inf at x={show(cut[0])}, where the target still has mass:"
                f" {LOST_RANGE}. Discard any draws that this sampler has already returned.",
                cut[0],
                -math.inf,
            )

    def _warn(self, edges: Edges) -> None:
        function = self._target.unchecked
        for inner, outer, start in zip(*edges, strict=True):
            if np.ndim(inner):
                self._cuts.remedy = "return np.where(inside, value, -np.inf), with a test of x"
                self._cuts.check_edge(function, inner, outer, start, False)
            elif abs(outer - inner) == 1:  # a discrete proposal
                self._cuts.check(function, (), float(outer), float(inner), True)
            else:
                self._cuts.check_edge(function, float(inner), float(outer), float(start), False)


def _spread_out(points: Floats, count: int) -> Floats:
    """Return a copy of at most so many points, from all over the range of the first coordinate."""
    order = np.argsort(points.reshape(len(points), -1)[:, 0])
    ranks = np.unique(np.linspace(0, len(points) - 1, count).astype(int))
    return np.asarray(points[order[ranks]])
