"""A text progress bar on standard error."""

from __future__ import annotations

import sys
from time import monotonic
from typing import Self

_WIDTH = 24
_PAUSE_ON_TERMINAL = 0.1
_PAUSE_ELSEWHERE = 1.0  # A log file keeps every redraw.


class Progress:
    """Show how much of ``total`` is done, on one line that is redrawn now and then.

    Use it in a ``with`` block, which ends the line even after an error. When ``show`` is false
    nothing is printed. `update` is cheap enough to call at every step of a Python loop.
    """

    def __init__(self, total: int, unit: str, *, show: bool = True) -> None:
        self._total = total
        self._unit = unit
        self._stream = sys.stderr if show else None
        self._done = 0
        self._note = ""
        self._length = 0
        self._start = self._due = monotonic()

    def __enter__(self) -> Self:
        self._draw()
        return self

    def __exit__(self, *error: object) -> None:
        self._draw("\n")

    def update(self, done: int, note: str = "") -> None:
        """Record that ``done`` units are finished in all; ``note`` is shown after the times."""
        self._done, self._note = done, note
        if self._stream is not None and monotonic() >= self._due:
            self._draw()

    def _line(self, elapsed: float) -> str:
        done, total = self._done, self._total
        percent = 100 * done // total if total else 100
        bar = "#" * (_WIDTH * percent // 100)
        parts = [f"{percent:3d}% [{bar:<{_WIDTH}}] {done:,}/{total:,} {self._unit}"]
        parts.append(_clock(elapsed))
        if 0 < done < total:
            parts.append(f"{_clock(elapsed * (total - done) / done)} left")
        if self._note:
            parts.append(self._note)
        return ", ".join(parts)

    def _draw(self, end: str = "") -> None:
        if self._stream is None:
            return
        now = monotonic()
        line = self._line(now - self._start)
        try:
            self._stream.write(f"\r{line:<{self._length}}{end}")
            self._stream.flush()
            self._due = now + (_PAUSE_ON_TERMINAL if self._stream.isatty() else _PAUSE_ELSEWHERE)
        except (OSError, ValueError, AttributeError):
            self._stream = None  # A closed stream or a broken pipe must not cost the draws.
        self._length = len(line)


def _clock(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02}:{seconds:02}" if hours else f"{minutes}:{seconds:02}"
