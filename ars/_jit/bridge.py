"""The two C functions through which Numba's code drives a hull that lies on its own stack.

Each returns what the hull needs next. Its ``point`` is the first double of the memory.
"""

from __future__ import annotations

from threading import get_ident
from typing import Any

try:
    import cython
except ModuleNotFoundError:
    from ars._base import shim as cython

if not cython.compiled:
    from ars._core.ask_tell import begin, needs_value, tell
    from ars._core.buffers import Bits
    from ars._core.state import DRAWN, Hull
    from ars._core.store import evidence_of
    from ars._jit.stack import bytes_needed, hull_at, make_hull

FAILURE, FINISHED, VALUE, VALUE_AND_SLOPE = -1, 0, 1, 2
CODES = FAILURE, FINISHED, VALUE, VALUE_AND_SLOPE  # for Python, which cannot see C's variables
BYTES_NEEDED = bytes_needed()
EVIDENCE: dict[int, Any] = {}  # each thread's last failure, until its exception reaches Python


def open_draw(
    memory: Any,
    bits: Bits,
    method: int,
    slopes: int,
    lower: float,
    upper: float,
    x0: float,
    scale: float,
) -> int:
    hull = make_hull(memory)
    begin(hull, method, slopes, lower, upper, x0, scale)
    return _need(hull, bits)


def answer_draw(memory: Any, bits: Bits, value: float, slope: float) -> int:
    hull = hull_at(memory)
    tell(hull, value, slope)
    return _need(hull, bits)


def _need(hull: Hull, bits: Bits) -> int:
    if needs_value(hull, bits):
        return VALUE_AND_SLOPE if hull.wants_slope else VALUE
    if hull.status == DRAWN:
        return FINISHED
    with cython.gil:
        EVIDENCE[get_ident()] = evidence_of(hull)
    return FAILURE
