"""The peaks among a function's values: those that must be climbed, and those that are poles."""

from __future__ import annotations

import math

import numpy as np

from ars._base.arguments import Floats
from ars._samplers.adaptive.cells.cell import Indices, Mask
from ars._samplers.adaptive.cells.limits import LOG_LOSS
from ars._samplers.adaptive.cells.piecewise.chords import Chords

LOG_TRIFLE = math.log(2.0**-36)  # a share of the mass that needs no care

_STEEP = 16.0  # a peak that stands out by more is no noise, and is climbed however low it lies
_RISE = 8  # a top may lie above its peak by so many times what the peak stands out
_CLIMBS_A_MODE = 8  # see `peaks_to_climb`


def peaks_to_climb(
    x: Floats, logs: Floats, chords: Chords, integer: bool, climbs_left: int
) -> tuple[Indices, Indices]:
    """Return the indices of the peaks whose tops may be far higher and hold mass, in two groups.

    The second group is of lone values between zeros. Such a value may be all that shows of a mode
    whose density underflows, but noise looks the same. So there are only ``climbs_left`` of them,
    and a few more for each mode that is known.
    """
    padded = np.pad(logs, 2, constant_values=-np.inf)
    peaks = np.flatnonzero((logs > padded[1:-3]) & (logs >= padded[3:-1]))
    far_left, left, top, right, far_right = (padded[peaks + step] for step in range(5))
    drop = np.maximum(*(np.where(side > -np.inf, top - side, 0) for side in (left, right)))
    width = x[np.minimum(peaks + 1, len(x) - 1)] - x[np.maximum(peaks - 1, 0)]
    log_shares = top + np.log(width) - chords.log_whole
    may_hold_mass = log_shares + _RISE * drop > LOG_TRIFLE
    # Where most cells are rough, peaks are everywhere, and their envelope is wide already.
    is_erratic = chords.is_erratic[np.minimum(peaks, len(x) - 2)]
    may_hold_mass[is_erratic] = (log_shares + drop > LOG_LOSS)[is_erratic]
    is_sharp = (drop > _STEEP) | ((drop > 1) & may_hold_mass)

    has_zeros = (np.minimum(left, far_left) == -np.inf) & (np.minimum(right, far_right) == -np.inf)
    has_room = width > (2 if integer else 8 * np.spacing(np.abs(x[peaks])))
    is_lone = has_zeros & has_room & ~is_sharp
    highest_first = peaks[is_lone][np.argsort(-top[is_lone])]
    modes = np.count_nonzero(log_shares > LOG_LOSS)
    return peaks[is_sharp], highest_first[: max(climbs_left + _CLIMBS_A_MODE * modes, 0)]


def is_pole(x: Floats, logs: Floats, is_least: Mask) -> Mask:
    """Whether each cell cannot be cut, and lies beside a peak that gets steeper towards its top."""
    is_top = np.zeros(len(x), bool)
    for edge in np.flatnonzero(np.append(is_least, False) | np.append(False, is_least)).tolist():
        if logs[edge] == logs[max(edge - 1, 0) : edge + 2].max():
            is_top[edge] = _steepens(x, logs, edge, -1) or _steepens(x, logs, edge, 1)
    return is_least & (is_top[:-1] | is_top[1:])


def _steepens(x: Floats, logs: Floats, peak: int, side: int) -> bool:
    """Whether the values fall away on one side of a peak, and fastest at first."""
    others = np.clip([peak + side, peak + 3 * side], 0, len(x) - 1)
    near_drop, far_drop = drops = logs[peak] - logs[others]
    near_slope, far_slope = drops / np.abs(x[peak] - x[others])
    keeps_falling = near_drop > 0 and near_drop + 0.01 < far_drop < math.inf
    return bool(keeps_falling and near_slope > 1.2 * far_slope)
