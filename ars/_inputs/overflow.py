"""Silence NumPy's floating-point warnings, but remember what they said.

``-log(1 + exp(x))`` is -inf beyond 709 only because of an overflow. Taken for the end of the
support, that would cut off a wide target without a word.
"""

from __future__ import annotations

import threading

import numpy as np

LOST_RANGE = "an overflow or underflow made it -inf; np.logaddexp may avoid that"
_DIVIDE, _OVERFLOW, _UNDERFLOW = 1, 2, 4  # NumPy's status bits


class _Events(threading.local):
    seen = 0


EVENTS = _Events()  # callers set ``seen`` to 0 before the call that they want to watch


def _note(kind: str, status: int) -> None:
    EVENTS.seen |= status


def watch() -> np.errstate:
    """Return a context, or decorator, in which events are noted and not reported."""
    return np.errstate(all="call", invalid="ignore", call=_note)


def lost_range() -> bool:
    """Whether the watched call overflowed, or took the log of something that had underflowed."""
    seen = EVENTS.seen
    return bool(seen & _OVERFLOW or (seen & _UNDERFLOW and seen & _DIVIDE))
