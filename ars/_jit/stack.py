"""Stand-ins for ``stack.pxd``, so that compiled callers can reach an interpreted core too."""

from __future__ import annotations

import ctypes
import functools
from collections.abc import Callable
from threading import get_ident
from typing import Any

from ars._core.state import FEW_POINTS, Hull, curve_in, hull_in, new_curve, new_hulls

# The doubles that compiled code sets aside: for a hull and its curve, its points, and its pieces.
WORDS = 64 + 4 * (FEW_POINTS + 1) + 8 * (2 * FEW_POINTS + 4)
_HULLS: dict[int, Hull] = {}  # by the address of the memory that stands for them
_NEXT_DOUBLE = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p)


def hull_at(memory: int) -> Hull:
    return _HULLS[memory]


def make_hull(memory: int) -> Hull:
    curve = curve_in(new_curve(2 * FEW_POINTS + 4))
    _HULLS[memory] = hull_in(new_hulls(1, FEW_POINTS), 0, FEW_POINTS, curve)
    return _HULLS[memory]


def bytes_needed() -> int:
    """Return how much of that memory the core uses. Interpreted, it is just the hull's point."""
    return ctypes.sizeof(ctypes.c_double)


def as_callback(function: Callable[..., int], kinds: list[Any], failures: dict[int, Any]) -> Any:
    """Return a function of `bridge` as one that C can call."""

    def callback(memory: int, bit_generator: int, *rest: Any) -> int:
        try:
            state, _, _, next_double = (ctypes.c_void_p * 4).from_address(bit_generator)
            need = function(memory, functools.partial(_NEXT_DOUBLE(next_double or 0), state), *rest)
            hull = _HULLS[memory] if need > 0 else _HULLS.pop(memory)
            ctypes.c_double.from_address(memory).value = hull.point
        except BaseException as error:  # such as Ctrl-C, which ctypes would swallow
            failures[get_ident()] = error
            return -1
        return need

    return ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p, *kinds)(callback)
