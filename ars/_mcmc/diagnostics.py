"""Effective sample sizes and R-hat, and a warning when a run has clearly not mixed.

The statistics are those of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021), which ArviZ and
Stan report too. A `path` has the shape (chains, draws, coordinates). The helpers take `series`, of
shape (coordinates, chains, draws), so that they sort and transform along adjacent memory.
"""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ars._base.arguments import Floats

ENOUGH_EFFECTIVE_DRAWS = 100
_SLOW = 10  # sweeps for one effective draw
_FEWEST_FOR_A_WARNING = 50  # draws a chain; fewer say nothing about mixing
_FEWEST_FOR_STATISTICS = 4  # draws a chain, so that each half has a variance
_BLOCKS = 256  # the warning averages a chain down to about this length, which bounds its cost
_BATCH = 2**16  # numbers treated at a time, which keeps the work in the cache
_TAIL = 0.05  # the tail ESS is that of this quantile or its mirror image, whichever is less


class Mixing(NamedTuple):
    """The statistics of each coordinate: NaN if it is constant, or there are too few draws."""

    bulk_ess: Floats
    tail_ess: Floats
    r_hat: Floats


@np.errstate(all="ignore")
def measure_mixing(path: Floats) -> Mixing:
    """Return the rank-normalised bulk and tail ESS and the split R-hat of each coordinate."""
    chains, draws, size = path.shape
    mixing = Mixing(*np.full((3, size), np.nan))
    if draws < _FEWEST_FOR_STATISTICS:
        return mixing
    table = _score_table(chains * (draws // 2) * 2)
    for batch, series in _in_batches(path):
        halves = _split(series)
        scores, ordered = _normal_scores(halves, table)
        low, median, high = (_quantile(ordered, level) for level in (_TAIL, 0.5, 1 - _TAIL))
        spread_scores, _ = _normal_scores(np.abs(halves - median), table)
        mixing.bulk_ess[batch] = _effective_size(scores)
        mixing.tail_ess[batch] = np.fmin(
            _effective_size(halves <= low), _effective_size(halves <= high)
        )
        mixing.r_hat[batch] = np.fmax(_r_hat(scores), _r_hat(spread_scores))
    return mixing


def warn_unless_mixed(path: Floats, advice: Callable[[int], tuple[str, str]]) -> None:
    """Log a warning if some coordinate has few effective draws, and not for want of sweeps.

    ``advice`` gives the name of a coordinate and the remedy. This check follows every run, so it
    does without ranks, whose sorting would cost a good part of what the sweeps did.
    """
    chains, draws, size = path.shape
    if draws < _FEWEST_FOR_A_WARNING:
        return
    with np.errstate(all="ignore"):
        sizes = np.concatenate([_quick_effective_size(series) for _, series in _in_batches(path)])
    # It may be right that some integers never move, but not that all of several coordinates stay.
    never_moved = np.isnan(sizes)
    sizes[never_moved] = 1.0 if size > 1 and never_moved.all() else np.inf
    worst = int(sizes.argmin())
    if sizes[worst] < min(ENOUGH_EFFECTIVE_DRAWS, chains * draws / _SLOW):
        name, remedy = advice(worst)
        logging.getLogger("ars").warning(
            "The run has not mixed: its %d draws of %s are worth about %.0f independent ones. %s",
            chains * draws,
            name,
            sizes[worst],
            remedy,
        )


def _in_batches(path: Floats) -> Iterator[tuple[slice, Floats]]:
    """Yield some coordinates at a time, with a copy of their series."""
    chains, draws, size = path.shape
    step = max(8, _BATCH // (chains * draws))  # eight floats fill a line of the cache
    for first in range(0, size, step):
        batch = slice(first, first + step)
        yield batch, np.array(np.moveaxis(path[:, :, batch], 2, 0), dtype=float, order="C")


def _split(series: Floats) -> Floats:
    """Make two chains of each, so that a drift shows as a disagreement."""
    half = series.shape[2] // 2
    return np.concatenate([series[:, :, :half], series[:, :, -half:]], axis=1)


def _score_table(count: int) -> Floats:
    """Return Blom's normal score of each rank among ``count``, halves included: 1, 1.5, 2 ..."""
    from scipy.special import ndtri

    ranks = 1 + np.arange(2 * count - 1) / 2
    return np.asarray(ndtri((ranks - 3 / 8) / (count + 1 / 4)))


def _normal_scores(series: Floats, table: Floats) -> tuple[Floats, Floats]:
    """Return each draw's score by its rank in all chains, and each coordinate's sorted draws."""
    pooled = series.reshape(len(series), -1)
    order = pooled.argsort(axis=1)
    scores, ordered = np.empty_like(pooled), np.empty_like(pooled)
    for row, places in enumerate(order):
        ordered[row] = pooled[row][places]
        scores[row][places] = _scores_of_sorted(ordered[row], table)
    return scores.reshape(series.shape), ordered


def _scores_of_sorted(values: Floats, table: Floats) -> Floats:
    """Return the scores of sorted values. A run of equal ones shares its average rank."""
    rises = values[1:] != values[:-1]
    if rises.all():
        return table[::2]
    edges = np.flatnonzero(np.concatenate([[True], rises, [True]]))
    firsts, lasts = edges[:-1], edges[1:] - 1
    return np.repeat(table[firsts + lasts], lasts - firsts + 1)


def _quantile(ordered: Floats, level: float) -> Floats:
    """Return the quantile of each sorted row, in a shape that broadcasts against series."""
    place = level * (ordered.shape[1] - 1)
    middle: Floats = (ordered[:, math.floor(place)] + ordered[:, math.ceil(place)]) / 2
    return middle[:, None, None]


def _r_hat(series: Floats) -> Floats:
    draws = series.shape[2]
    within = series.var(axis=2, ddof=1).mean(axis=1)
    between = series.mean(axis=2).var(axis=1, ddof=1)
    return np.asarray(np.sqrt(between / within + (draws - 1) / draws))


def _effective_size(series: np.ndarray) -> Floats:
    """Estimate it by the initial monotone sequence of Geyer (1992)."""
    _, chains, draws = series.shape
    correlations = _autocorrelations(series)
    # For a reversible chain, the sums of neighbouring lags are positive and fall. Their estimates
    # are cut off where they first fail to be positive.
    count = max(1, (draws - 1) // 2)
    even, odd = correlations[:, 0 : 2 * count : 2], correlations[:, 1 : 2 * count : 2]
    pairs = np.minimum.accumulate(even + odd, axis=1)
    is_kept = pairs > 0
    is_kept[:, -1] = False
    # The first even lag beyond the cut steadies the estimate for an antithetic chain.
    next_even = even[np.arange(len(even)), is_kept.sum(axis=1)].clip(min=0)
    draws_for_one = 2 * (pairs * is_kept).sum(axis=1) - 1 + next_even
    total = chains * draws
    return np.asarray(total / np.maximum(draws_for_one, 1 / math.log10(total)))


def _autocorrelations(series: np.ndarray) -> Floats:
    """Return them by coordinate and lag. Chains that disagree count as correlated at every lag."""
    _, chains, draws = series.shape
    means = series.mean(axis=2, keepdims=True)
    padded = 2 ** math.ceil(math.log2(2 * draws))  # so that no lag wraps around
    spectrum = np.fft.rfft(series - means, padded)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    covariances = np.fft.irfft(power, padded)[:, :draws] / draws
    within = covariances[:, :1] * draws / (draws - 1)
    between = means.var(axis=1, ddof=1) if chains > 1 else 0.0
    correlations: Floats = 1 - (within - covariances) / (covariances[:, :1] + between)
    correlations[:, 0] = 1.0
    return correlations


def _quick_effective_size(series: Floats) -> Floats:
    """Estimate the effective size from the means of blocks of draws."""
    size, chains, draws = series.shape
    width = math.ceil(draws / _BLOCKS)
    count = draws // width
    centred = series[:, :, -count * width :] - series[:, :1, :1]
    centred /= np.abs(centred).max(axis=(1, 2), keepdims=True)  # so that no square overflows
    blocks = centred.reshape(size, chains, count, width).mean(axis=3)
    # The blocks have the same mean as the draws, and so the same variance of that mean.
    variance_of_mean = blocks.var(axis=(1, 2)) / _effective_size(blocks)
    sizes = np.where(variance_of_mean > 0, centred.var(axis=(1, 2)) / variance_of_mean, np.inf)
    return np.where(np.isnan(centred[:, 0, 0]), np.nan, sizes)
