"""Refuse a target that loses mass where ``logpdf`` overflows or underflows to -inf."""

from __future__ import annotations

import math

import numpy as np

from ars._base.arguments import Floats
from ars._base.rounding import CANCELLATION
from ars._samplers.rejection.block_function import BlockFunction
from ars._samplers.rejection.proposer import Proposer
from ars._targets.overflow.walls import LOST_RANGE
from ars._targets.results import evaluation_error, show

_ASKED = 1024  # candidates at a time; 32 times fewer if each is a Python call
_PAUSE = 4  # the factor by which the count of zeros grows between two looks
_FURTHER = 1e-4
_EDGES = 16
_HALVINGS = 64
_LOWEST_RATE = 1e-6  # A small block may have missed the mass, so its own rate is not believed.


class Losses:
    """Asks why candidates are at -inf. To ask of them all would cost ten times the sampling.

    It asks ever more seldom, and whenever one lies further out than any before, since range is
    mostly lost in the tails. Outside ``lower`` and ``upper`` the target is never evaluated.
    """

    def __init__(self, target: BlockFunction, law: Proposer, lower: float, upper: float) -> None:
        self._target, self._law, self._lower, self._upper = target, law, lower, upper
        self.progress = 0, 0, math.inf, -math.inf  # zeros seen and due; the range asked

    def check(self, points: Floats, log_shares: Floats, log_bound: float) -> None:
        """Look at a block, with ``log_shares`` the log of target / envelope."""
        zero = log_shares == -math.inf
        if not zero.any() or zero.all():
            return
        if points.size == len(points) and (self._lower, self._upper) != (-math.inf, math.inf):
            zero &= (self._lower <= points.ravel()) & (points.ravel() <= self._upper)
        count, rows = int(np.count_nonzero(zero)), np.arange(0)
        zeros, due, lowest, highest = self.progress
        low, high = points.min(), points.max()
        # A bounded proposal sets ever finer records, which say nothing new.
        if max(lowest - low, high - highest) > _FURTHER * (high - low):
            ends = np.array([points.argmin(), points.argmax()]) // (points.size // len(points))
            rows, lowest, highest = ends[zero[ends]], min(low, lowest), max(high, highest)
        if zeros + count > due:
            most = _ASKED if self._target.vectorized else _ASKED // 32
            rows, due = np.union1d(rows, np.flatnonzero(zero)[:most]), _PAUSE * (zeros + count)
        if len(rows) and len(lost := rows[self._target.lost(points[rows])]):
            rate = max(np.exp(log_shares).mean(), _LOWEST_RATE)
            chance = len(lost) / len(rows) * count / len(points)
            # Beyond its edge, the lost part is taken to keep the ratio that it has there.
            harmless = log_bound + math.log(CANCELLATION * rate / chance)
            alive = log_shares > -math.inf
            self._check_edges(points[lost], points[alive], log_shares[alive] + log_bound, harmless)
        # Only now, so that a block that was interrupted is looked at again.
        self.progress = zeros + count, due, lowest, highest

    def _check_edges(self, lost: Floats, finite: Floats, ratios: Floats, harmless: float) -> None:
        """Bisect from some lost points to their nearest finite ones, while the ratio matters."""
        order = np.argsort(lost.reshape(len(lost), -1)[:, 0])
        outer = lost[order[np.unique(np.linspace(0, len(lost) - 1, _EDGES).astype(int))]]
        rows = finite.reshape(len(finite), -1)
        near = [np.abs(rows - point).sum(axis=1).argmin() for point in outer]
        inner, ratios = finite[near], ratios[near]
        for _ in range(_HALVINGS):
            matters = ratios > harmless
            if not matters.any():
                return
            inner, outer, ratios = inner[matters], outer[matters], ratios[matters]
            middle = inner / 2 + outer / 2
            middle = middle if self._law.project is None else self._law.project(middle)
            found = self._target.probe(middle) - self._law.logpdf.probe(middle)
            inside = np.isfinite(found)
            inner[inside], ratios[inside] = middle[inside], found[inside]
            outer[~inside] = middle[~inside]
        # The way may have led to a true wall, behind which nothing is lost.
        if len(cut := outer[(ratios > harmless) & self._target.lost(outer)]):
            raise evaluation_error(
                f"logpdf drops to -inf at x={show(cut[0])}, where the target still has mass:"
                f" {LOST_RANGE}. Discard any draws that this sampler has already returned.",
                cut[0],
                -math.inf,
            )
