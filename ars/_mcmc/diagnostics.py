"""Say so when a run has clearly not mixed."""

from __future__ import annotations

import logging
from collections.abc import Callable

import numpy as np

from ars._base.arguments import Floats

_SHORTEST = 50  # draws a chain; fewer say nothing about mixing
_BLOCKS = 256  # a chain is averaged down to about this length, which bounds the cost
_ENOUGH = 100  # effective draws
_SLOW = 10  # sweeps for one effective draw


def warn_unless_mixed(path: Floats, advice: Callable[[int], tuple[str, str]]) -> None:
    """Log a warning if some coordinate has few effective draws, and not for want of sweeps."""
    chains, draws, size = path.shape
    if draws < _SHORTEST:
        return
    with np.errstate(all="ignore"):
        sizes = [_effective_sizes(path[:, :, at : at + 256]) for at in range(0, size, 256)]
    found = np.concatenate(sizes)  # NaN if it never moved, which may be right for some integers
    found = np.nan_to_num(found, nan=1.0 if size > 1 and np.isnan(found).all() else np.inf)
    index = int(found.argmin())
    if found[index] < min(_ENOUGH, chains * draws / _SLOW):
        name, remedy = advice(index)
        logging.getLogger("ars").warning(
            "The run has not mixed: its %d draws of %s are worth about %.0f independent ones. %s",
            *(chains * draws, name, found[index], remedy),
        )


def _effective_sizes(path: Floats) -> Floats:
    """Estimate them by the initial monotone sequence of Geyer (1992).

    All chains are centred on one mean, so chains that disagree count as correlated at every lag.
    """
    chains, draws, size = path.shape
    width = -(-draws // _BLOCKS)
    count = draws // width // 2 * 2
    path = path[:, -count * width :] - path.mean(axis=(0, 1))
    path /= np.abs(path).max(axis=(0, 1))
    blocks = path.reshape(chains, count, width, size).mean(axis=2)
    power = (np.abs(np.fft.rfft(blocks, 2 * count, axis=1)) ** 2).mean(axis=0)
    covariances = np.fft.irfft(power, axis=0)[:count] / count
    pairs = np.minimum.accumulate(covariances[::2] + covariances[1::2]).clip(min=0)
    long_run = (2 * pairs.sum(axis=0) - covariances[0]).clip(min=0)
    sizes: Floats = chains * count * (path**2).mean(axis=(0, 1)) / long_run
    return sizes
