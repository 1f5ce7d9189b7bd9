"""What has been seen during one call of the user's function with a watched ``x``."""

from __future__ import annotations

import threading
from typing import Any

import numpy as np

from ars._base.second_call import SECOND_CALL
from ars._targets.overflow.flags import OVERFLOW, POLE, ROUNDING, UNDERFLOW, take_events


class Watch:
    """A context in which NumPy is silent, and floating-point events are kept as evidence.

    Attributes
    ----------
    rows : int
        The number of results that the call is to give.
    has_mended : bool
        Whether a result that had lost its range was put right.
    has_lost_x : bool
        Whether ``x`` became a plain number, or met a zero or an infinity computed out of sight.
    has_hidden_pole : bool
        Whether there was a log of zero, or the like, out of sight.
    has_cancelled : bool
        Whether a difference was exactly zero, as ``1 - p`` is once ``p`` has rounded to 1.
    has_chosen_wall : bool
        Whether a condition on ``x`` chose an infinity in every row, as in ``np.where``.
    is_at_branch : bool
        Whether the last thing that happened was a comparison of ``x``.
    outcomes : list of int
        For each comparison of ``x`` in turn, the number of entries for which it held.
    """

    has_mended = has_lost_x = has_hidden_pole = has_cancelled = False
    has_chosen_wall = is_at_branch = False

    def __init__(self, rows: int) -> None:
        self.rows = rows
        self.outcomes: list[int] = []
        self._reported = self._kept = 0
        self._errstate = np.errstate(all="call", invalid="ignore", call=self._report)

    def __enter__(self) -> Watch:
        self._outer, CURRENT.watch = CURRENT.watch, self
        SECOND_CALL.is_running, SECOND_CALL.lost_range = True, False
        self._errstate.__enter__()
        self.take_events()
        return self

    def __exit__(self, *error: Any) -> None:
        self.catch_up()
        if SECOND_CALL.lost_range:
            self.keep(OVERFLOW)
        SECOND_CALL.is_running = self._outer is not None
        CURRENT.watch = self._outer
        self._errstate.__exit__(*error)

    def _report(self, kind: str, status: int) -> None:
        self._reported |= status

    def take_events(self) -> int:
        """Return the events since the last time, from NumPy's reports and from the processor."""
        events, self._reported = self._reported | take_events(), 0
        return events

    def catch_up(self) -> None:
        """Take in the events of whatever has been computed without ``x``."""
        events = self.take_events()
        if events:
            self.keep(events)
            if events & POLE:
                self.has_hidden_pole = True
            if events & ROUNDING:
                self.is_at_branch = False

    def keep(self, events: int) -> None:
        """Keep events that were not mended. A pole counts only as the log of an underflow."""
        self._kept |= events & ~POLE
        if self._kept & UNDERFLOW:
            self._kept |= events & POLE

    @property
    def may_have_rounded(self) -> bool:
        """Whether an infinity may be the log of a number that was rounded to zero."""
        return self.has_hidden_pole or self.has_cancelled

    def shows_loss(self, density: bool) -> bool:
        """Whether something overflowed, or underflowed before a log, which a density awaits."""
        return bool(self._kept & (OVERFLOW | (UNDERFLOW if density else POLE)))


class _Current(threading.local):
    watch: Watch | None = None


CURRENT = _Current()
