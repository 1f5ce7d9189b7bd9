"""A line above and a line below the log-density on each cell, from its values at the edges alone.

Suppose that the log-density changes between concave and convex at most once over three neighbouring
cells. On the middle one it then lies between the least and the greatest of three lines: its own
chord, and its neighbours' chords extended. The envelope and the squeeze are the parallels to its
own chord that hold those three, each moved out by the distance between them once more.

That is assumed, not proved, so two kinds of cell are trusted less:

- A cell is *rough* if the values around it change between concave and convex more often, as at a
  kink or a cusp. Its lines move out by the largest distance among its neighbours.
- A cell is *loose* if some cell near it has lines far apart, or an edge with no finite value, as
  at a jump, a zero or a pole. It has no squeeze, and a level envelope above all the values near it.

Cells of both kinds are cut until their gaps are negligible, as far as the work allows. No cut
resolves noise or an endless wave, so where most cells are rough, many more count as near. If their
lines are close all the same, those cells are *noisy*, and need not be cut.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ars._base.arguments import Floats
from ars._base.rounding import RELATIVE
from ars._samplers.adaptive.cells.cell import CELL, Cells, Mask, log_sum

_LOOSE = 0.25  # a greater distance between the lines makes the cells nearby loose
_SMOOTH = 2.0**-16  # with a smaller distance, changes of curvature are taken for rounding
_EXACT = 2.0**-26  # with a smaller distance, they do not even count as noise
NOISY = 2.0**-9  # the greatest distance that is put down to noise
NEARBY, _ERRATIC_NEARBY = 2, 8  # how many cells on each side count as near


class Chords(NamedTuple):
    """Cells with their lines, and how far to trust them."""

    cells: Cells
    is_irregular: Mask  # rough or loose, but not noisy
    is_erratic: Mask  # among cells of which most are rough
    is_noisy: Mask
    log_whole: float  # an estimate of the log of the whole mass


def chords(x: Floats, logs: Floats, integer: bool, caution: float) -> Chords:
    """Return the cells between the points ``x``, at which the values are finite or -inf.

    ``caution`` multiplies the margin by which the lines move out.
    """
    width, first, last = np.diff(x), logs[:-1], logs[1:]
    slope = (last - first) / width
    bend = np.diff(slope, prepend=np.nan, append=np.nan)  # at each point; negative if concave
    # A neighbour's chord is furthest from the cell's own at the far edge.
    above = np.maximum(-np.minimum(bend[:-1], bend[1:]), 0) * width
    below = np.maximum(np.maximum(bend[:-1], bend[1:]), 0) * width
    distance = above + below
    distance[np.isnan(distance)] = np.inf

    high = np.maximum(first, last)
    noise = RELATIVE * (np.abs(high) + 1)
    changes_twice = _changes_twice(bend)
    rough_nearby = count_nearby(changes_twice & (distance > _EXACT), _ERRATIC_NEARBY)
    is_erratic = rough_nearby > _ERRATIC_NEARBY
    largest = _largest_nearby(distance, is_erratic)
    is_loose = largest * caution > _LOOSE
    is_noisy = is_erratic & (largest < NOISY) & ~is_loose
    is_rough = is_erratic | (changes_twice & (distance > _SMOOTH + 16 * noise))
    margin = caution * np.where(is_rough, largest, distance) + noise / 4

    upper = np.where(is_loose, _largest_nearby(high, is_erratic) + caution, high + above + margin)
    lower = np.where(is_loose, -np.inf, high - below - margin)
    slope[is_loose] = 0
    anchor = np.where(slope > 0, x[1:], x[:-1])
    if integer:  # a cell of one number is known exactly
        is_single = width == 1
        upper[is_single] = lower[is_single] = first[is_single]
        anchor[is_single], slope[is_single] = x[:-1][is_single], 0
        is_loose, is_rough = is_loose & ~is_single, is_rough & ~is_single
    log_span = _log_span(width, slope, integer)

    cells = np.zeros(len(width), CELL)
    cells["begin"], cells["end"], cells["noise"] = x[:-1], x[1:], np.minimum(noise, 1)
    for line, value in (cells["upper"], upper), (cells["lower"], lower):
        line["anchor"], line["value"], line["slope"] = anchor, value, slope
        line["log_mass"] = value + log_span
    least = np.where(is_loose, np.minimum(first, last), lower)
    is_irregular = (is_loose | is_rough) & ~is_noisy
    return Chords(cells, is_irregular, is_erratic, is_noisy, log_sum(least + log_span))


def count_nearby(mask: Mask, reach: int) -> Floats:
    """Return how many entries are true within ``reach`` places of each."""
    return np.convolve(mask, np.ones(2 * reach + 1))[reach:-reach]


def _largest_nearby(values: Floats, is_erratic: Mask) -> Floats:
    largest = _largest_within(values, NEARBY)
    if is_erratic.any():
        largest[is_erratic] = _largest_within(values, _ERRATIC_NEARBY)[is_erratic]
    return largest


def _largest_within(values: Floats, reach: int) -> Floats:
    largest = values.copy()
    for step in range(1, reach + 1):
        np.maximum(largest[step:], values[:-step], out=largest[step:])
        np.maximum(largest[:-step], values[step:], out=largest[:-step])
    return largest


def _changes_twice(bend: Floats) -> Mask:
    """Whether the curvature changes its sign twice over each cell and its two neighbours."""
    return count_nearby(np.diff(bend > 0), 1) >= 2


def _log_span(width: Floats, slope: Floats, integer: bool) -> Floats:
    """Return the log of the mass under a line that is zero at the higher edge of its cell."""
    rate = np.abs(slope)
    fall = rate * width
    if not integer:
        return np.log(np.where(fall > 1e-17, -np.expm1(-fall) / rate, width))
    sums = np.where(fall > 1e-17, np.expm1(-fall) / np.expm1(-rate), width)
    return np.log(sums) - np.maximum(slope, 0)  # the end is left out
