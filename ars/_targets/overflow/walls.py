"""The second look at an infinity: is it a true wall, where the density is zero, or lost range?

``-log(1 + exp(x))`` is -inf beyond 709 only because of an overflow. Taken for the end of the
support, that would cut off a wide target without a word. So the function is called again, with an
``x`` that watches what is computed from it, and mends each result that rounding has pushed to a
limit. There are three answers:

LOST
    Mending made the result finite, or the processor's flags show an overflow, or an underflow and
    then a log of zero. The sampler backs off, or refuses the target.
WALL
    A condition on ``x`` chose the infinity, or ``x`` was watched all the way to it.
UNKNOWN
    The infinity arose out of sight, as inside ``scipy.stats``. It is believed, but the sampler
    hands it to a `cuts.CutWarning`.
"""

from __future__ import annotations

import enum
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ars._targets.overflow.watch import CURRENT, Watch
from ars._targets.overflow.watched import is_watched, unwatched, watched

LOG_SCALE_REMEDY = "stay on the log scale, as with np.logaddexp, gammaln or log_ndtr"
LOST_RANGE = (
    f"an overflow or underflow, or rounding to 0 or 1, made it infinite; {LOG_SCALE_REMEDY}"
)
_MOST_CALLS = 400
_FEW_ROWS = 32


class Verdict(enum.IntEnum):
    WALL = 0
    UNKNOWN = 1
    LOST = 2


class Look(NamedTuple):
    """What one second look has found."""

    is_mended: Any  # for each row, whether its result is now finite
    shows_loss: bool  # whether the flags show lost range in some row
    is_wall: bool  # whether the other rows are seen to be true walls
    watch: Watch

    @property
    def verdict_if_unmended(self) -> Verdict:
        if self.shows_loss:
            return Verdict.LOST
        return Verdict.WALL if self.is_wall else Verdict.UNKNOWN


def judge(function: Callable[[Any], Any], x: Any, *, density: bool = False) -> Verdict:
    """Say why ``function(x)`` was infinite at one point: a float or a vector.

    A ``density`` is asked why it was zero.
    """
    look = second_look(function, x, 1, density)
    return Verdict.LOST if look.is_mended else look.verdict_if_unmended


def judge_rows(
    call: Callable[[Any, Any], Any], x: NDArray[np.float64], *, density: bool = False
) -> NDArray[np.int8]:
    """Return the `Verdict` on each row of ``x``, all of which gave an infinity.

    ``call(x[rows], rows)`` evaluates some of them. The flags name no row, so the rows under a flag
    are halved, in order of ``x``. Those still under one when the calls run out count as lost.
    """
    verdicts, calls = np.zeros(len(x), np.int8), 0

    def shows_loss(rows: Any) -> bool:
        nonlocal calls
        calls += 1
        look = second_look(lambda part: call(part, rows), x[rows], len(rows), density)
        verdicts[rows] = np.where(look.is_mended, Verdict.LOST, look.verdict_if_unmended)
        return look.shows_loss

    def is_lost_throughout(rows: Any) -> bool:
        some = np.linspace(0, len(rows) - 1, 5).astype(int)
        return len(rows) > _FEW_ROWS and all(shows_loss(rows[[i]]) for i in some)

    if len(x) == 0 or not shows_loss(np.arange(len(x))):
        return verdicts
    groups = [np.argsort(x.reshape(len(x), -1)[:, 0])]
    for rows in groups:  # which grow
        if len(rows) == 1 or calls > _MOST_CALLS or is_lost_throughout(rows):
            verdicts[rows] = Verdict.LOST
        else:
            groups += [half for half in np.array_split(rows, 2) if shows_loss(half)]
    return verdicts


def pass_on(verdicts: Any) -> None:
    """Tell a second look at the log of a density what was found at the density's zeros."""
    if CURRENT.watch is not None and np.all(np.equal(verdicts, Verdict.WALL)):
        CURRENT.watch.has_chosen_wall = True


def second_look(call: Callable[[Any], Any], x: Any, rows: int, density: bool) -> Look:
    """Call again with ``x`` watched. The call gives one result for each of so many ``rows``."""
    x = unwatched(x) if is_watched(x) else x
    result, watch = _run(call, watched(_copy(x)), rows)
    is_moved = _is_off_wall(result, rows, density)
    if is_moved is None or (not watch.has_mended and np.count_nonzero(is_moved)):
        # The function will not take such an x, or does something else with it.
        _, watch = _run(call, _copy(x), rows)
        return Look(False, watch.shows_loss(density), False, watch)

    if type(result) in (float, int):  # as from "return -math.inf"
        is_explained = watch.is_at_branch
    else:
        is_explained = is_watched(result) and not watch.may_have_rounded
    is_wall = watch.has_chosen_wall or (is_explained and not watch.has_lost_x)
    return Look(is_moved, watch.shows_loss(density), is_wall, watch)


def comparisons(call: Callable[[Any], Any], x: Any) -> list[int]:
    """Return the outcomes of the comparisons that a call makes with ``x``."""
    return _run(call, watched(_copy(x)), 1)[1].outcomes


def _copy(x: Any) -> Any:
    return x.copy() if isinstance(x, np.ndarray) else x


def _run(call: Callable[[Any], Any], x: Any, rows: int) -> tuple[Any, Watch]:
    with Watch(rows) as watch:
        try:
            return call(x), watch
        except Exception:
            return None, watch


def _is_off_wall(result: Any, rows: int, density: bool) -> Any:
    """Return whether each row's result has left the wall, or None if there are no results."""
    if isinstance(result, float):
        return float(result) != 0 if density else not math.isinf(result)
    if result is None:
        return None
    try:
        values = np.asarray(result, dtype=float).reshape(rows)
    except Exception:
        return None
    is_off = values != 0 if density else ~np.isinf(values)
    return is_off if rows > 1 else bool(is_off[0])
