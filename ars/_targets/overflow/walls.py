"""Tell a true wall, where the density is zero, from an infinity that comes from lost range.

``-log(1 + exp(x))`` is -inf beyond 709 only because of an overflow. Taken for the end of the
support, that would cut off a wide target without a word. So the function is called again, with an
``x`` that mends each result that rounding has pushed to a limit (see `watch`). A true
wall stays infinite. What ``x`` cannot follow, such as compiled code, is judged by the processor's
flags: an overflow, or an underflow and then a log of zero.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ars._targets.overflow.watch import Watch, flag_bits, watched

__all__ = ["LOST_RANGE", "flag_bits", "lost_range", "lost_rows"]

LOST_RANGE = (
    "an overflow or underflow, or rounding to 0 or 1, made it infinite; stay on the log scale, as"
    " with np.logaddexp, gammaln or log_ndtr"
)
_MOST_CALLS = 400
_FEW_ROWS = 32


def lost_range(
    function: Callable[..., Any], x: Any, args: tuple[Any, ...] = (), *, density: bool = False
) -> str | None:
    """Return why ``function(x, *args)`` was infinite, or None if it is truly so.

    ``x`` is one point: a float or a vector. A ``density`` is asked why it was zero.
    """
    moved, flagged = _ask(lambda point: function(point, *args), x, 1, density)
    return LOST_RANGE if flagged or moved else None


def lost_rows(
    call: Callable[[Any, Any], Any], x: NDArray[np.float64], *, density: bool = False
) -> NDArray[np.bool_]:
    """Return which rows of ``x``, all of which gave an infinity, owe it to lost range.

    ``call(x[rows], rows)`` evaluates some of them. The flags name no row, so the rows under a flag
    are halved, in order of ``x``. Those still in doubt when the calls run out count as lost.
    """
    lost, calls = np.zeros(len(x), dtype=bool), 0

    def is_flagged(rows: Any) -> bool:
        nonlocal calls
        calls += 1
        lost[rows], flagged = _ask(lambda part: call(part, rows), x[rows], len(rows), density)
        return flagged

    if not (len(x) and is_flagged(np.arange(len(x)))):
        return lost
    order = np.argsort(x.reshape(len(x), -1)[:, 0])
    groups = [order[~lost[order]]]
    for rows in groups:
        many, some = len(rows) > _FEW_ROWS, np.linspace(0, len(rows) - 1, 5).astype(int)
        if calls > _MOST_CALLS or (many and all(is_flagged(rows[[i]]) for i in some)):
            lost[rows] = True
        elif len(rows) == 1:
            lost[rows] |= is_flagged(rows) or lost[rows]
        else:
            groups += [half for half in np.array_split(rows, 2) if len(half) and is_flagged(half)]
    return lost


def _ask(call: Callable[[Any], Any], x: Any, size: int, density: bool) -> tuple[Any, bool]:
    """Return where mending moves the result off the wall, and whether the flags show lost range."""

    def run(point: Any, profile: bool = False) -> tuple[Any, Watch]:
        with Watch(profile) as watch:
            try:
                value = call(point)
            except Exception:
                return None, watch
        try:
            if isinstance(value, float):
                return float(value) != 0 if density else not math.isinf(value), watch
            values = np.asarray(value, dtype=float).reshape(size)
        except Exception:
            return None, watch
        moved = values != 0 if density else ~np.isinf(values)
        return moved if size > 1 else bool(moved[0]), watch

    def plain() -> Any:
        return x.copy() if isinstance(x, np.ndarray) else x

    moved, watch = run(watched(plain()))
    if moved is None or (moved is not False and not watch.mended and np.any(moved)):
        moved, watch = False, run(plain())[1]  # The function will not take such an x.
        watch.suspicious = True
    flagged = watch.shows_loss(density)
    if moved is not True and not flagged and (watch.suspicious or density):
        also, closer = run(plain(), profile=True)
        moved = moved | also if closer.mended and also is not None else moved
        flagged = closer.lost_in_library or (
            closer.underflow_in_library and (watch.pole or density)
        )
    return moved, flagged
