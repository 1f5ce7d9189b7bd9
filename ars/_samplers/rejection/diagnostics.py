"""What the blocks of a RejectionSampler say about its efficiency and the target's integral."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ars._base.arguments import Floats


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics:
    """An immutable summary of every block of candidates that a `RejectionSampler` has tested.

    It includes candidates whose draws are still in reserve, which `Stats` does not count yet.
    Estimates are NaN before the first block.

    Attributes
    ----------
    block_proposed, block_accepted : ndarray of int
        The counts of each block, in order.
    log_integral : float
        The log of an unbiased estimate of the target's integral, from the mean of target /
        proposal over the candidates.
    log_integral_error : float
        Its standard error, which is the relative standard error of `integral`.
    expected_rate : float
        The acceptance rate that theory predicts: ``integral / exp(log_bound)``.
    """

    block_proposed: NDArray[np.int64]
    block_accepted: NDArray[np.int64]
    log_integral: float
    log_integral_error: float
    expected_rate: float

    @property
    def acceptance_history(self) -> Floats:
        """The acceptance rate of each block."""
        return self.block_accepted / self.block_proposed

    @property
    def observed_rate(self) -> float:
        """The acceptance rate of all blocks together."""
        proposed = int(self.block_proposed.sum())
        return int(self.block_accepted.sum()) / proposed if proposed else math.nan

    @property
    def integral(self) -> float:
        """``exp(log_integral)``, which may overflow to inf or underflow to 0."""
        with np.errstate(over="ignore", under="ignore"):
            return float(np.exp(self.log_integral))

    @property
    def integral_error(self) -> float:
        """The standard error of `integral`."""
        return self.integral * self.log_integral_error

    def __repr__(self) -> str:
        return (
            f"<Diagnostics of {self.block_proposed.sum()} candidates: log_integral"
            f" {self.log_integral:.6g} +/- {self.log_integral_error:.2g}, acceptance rate"
            f" {self.observed_rate:.3g} against {self.expected_rate:.3g} expected>"
        )


def record(weights: Floats, log_unit: float, accepted: int) -> tuple[float, ...]:
    """Return the five numbers that are kept of a block. ``weights`` may be overwritten."""
    count = len(weights)
    # einsum is faster than sum and, unlike dot, starts no threads.
    mean = float(np.einsum("i->", weights)) / count
    squares = float(np.einsum("i,i", weights, weights)) - count * mean**2
    if squares < 1e-8 * count * mean**2:  # For a near-perfect proposal, that was all rounding.
        weights -= mean
        squares = float(np.einsum("i,i", weights, weights))
    return count, accepted, log_unit, mean, squares


def summarize(records: Sequence[float], log_bound: float) -> Diagnostics:
    """Pool ``records``, the results of `record` laid end to end."""
    counts, accepted, log_units, means, squares = np.reshape(records, (-1, 5)).T
    total = counts.sum()
    log_rate, error = (-math.inf if total else math.nan), math.nan
    if np.any(means > 0):
        log_unit = log_units[means > 0].max()
        with np.errstate(under="ignore"):
            units = np.exp(np.minimum(log_units - log_unit, 0))
            mean = np.sum(counts * means * units) / total
            spread = np.sum(squares * units**2 + counts * (means * units - mean) ** 2)
        log_rate = float(log_unit) + math.log(mean)
        error = math.sqrt(spread / max(total - 1, 1) / total) / float(mean)
    history = np.array([counts, accepted], dtype=np.int64)
    history.flags.writeable = False
    return Diagnostics(history[0], history[1], log_rate + log_bound, error, math.exp(log_rate))
