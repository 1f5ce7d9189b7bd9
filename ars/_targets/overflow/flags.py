"""The processor's floating-point flags, which compiled code and Python's own floats raise too."""

from __future__ import annotations

import contextlib
import ctypes
import functools
import operator
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

# Events. The first three are NumPy's status bits.
POLE, OVERFLOW, UNDERFLOW, ROUNDING = 1, 2, 4, 16
_ALL = -1  # C libraries ignore the bits that stand for no flag


class _Processor(NamedTuple):
    """C's functions that clear and read the flags, and the bit that stands for each event."""

    clear: Any
    read: Any
    bits: dict[int, int]


@functools.cache
def _processor() -> _Processor | None:
    """Find the bits by provoking each event. Return None if that does not work here."""
    try:
        library = ctypes.PyDLL("ucrtbase" if sys.platform == "win32" else None)
        clear, read = library.feclearexcept, library.fetestexcept
        log = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(("log", library))
    except (OSError, AttributeError):
        return None

    def raised(function: Callable[..., Any], *arguments: float) -> int:
        clear(_ALL)
        with contextlib.suppress(ValueError):
            function(*arguments)
        return int(read(_ALL))

    rounding = raised(operator.truediv, 1.0, 3.0)
    bits = {
        ROUNDING: rounding,
        OVERFLOW: raised(operator.mul, 1e300, 1e300) & ~rounding,
        UNDERFLOW: raised(operator.mul, 1e-300, 1e-300) & ~rounding,
        POLE: raised(log, 0.0) & ~rounding,
    }
    are_distinct = sum(bits.values()) == functools.reduce(operator.or_, bits.values())
    return _Processor(clear, read, bits) if all(bits.values()) and are_distinct else None


def flag_bits() -> tuple[int, int, int] | None:
    """Return the processor's bits for overflow, underflow and a pole, or None if unreadable."""
    processor = _processor()
    if processor is None:
        return None
    return processor.bits[OVERFLOW], processor.bits[UNDERFLOW], processor.bits[POLE]


def take_events() -> int:
    """Return the events that the flags show, and clear them."""
    processor = _processor()
    if processor is None:
        return 0
    flags, events = processor.read(_ALL), 0
    if flags:
        processor.clear(_ALL)
        for event, bit in processor.bits.items():
            if flags & bit:
                events |= event
    return events
