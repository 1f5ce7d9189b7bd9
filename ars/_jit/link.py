"""Connect the user's compiled code to the core, in whichever process that code comes to run.

Numba's cache outlives a process and a release. Code that named the functions of `bridge` as symbols
would crash a process that has not loaded them, and code from another release would hand them too
little memory. So the code names no symbol. On its first call it asks the interpreter for their
addresses, and says what it was compiled for.
"""

from __future__ import annotations

import ctypes
from typing import Any

from numba.extending import get_cython_function_address

from ars._base.release import VERSION
from ars._core import state
from ars._core.methods import CODES
from ars._core.store import IS_COMPILED
from ars._jit import bridge, stack

# The functions of the bridge, with their arguments after the memory and the bit generator.
SIGNATURES: dict[str, list[Any]] = {
    "open_draw": [ctypes.c_int] * 2 + [ctypes.c_double] * 4,
    "answer_draw": [ctypes.c_double] * 2,
}
_CODES = (*CODES.values(), state.INTEGER, state.SLICE, state.SECANT, state.DERIVATIVE)
STAMP = f"{VERSION} {stack.WORDS} {_CODES} {bridge.CODES}"  # what compiled code has built into it
assert bridge.BYTES_NEEDED <= 8 * stack.WORDS, "a hull has outgrown the memory set aside for it"

_CALLBACKS: list[Any] = []  # into an interpreted core; C calls them for as long as they live


def _address(name: str) -> int | None:
    if IS_COMPILED:
        return int(get_cython_function_address(bridge.__name__, name))
    callback = stack.as_callback(getattr(bridge, name), SIGNATURES[name], bridge.EVIDENCE)
    _CALLBACKS.append(callback)
    return ctypes.cast(callback, ctypes.c_void_p).value


_ADDRESSES = (ctypes.c_void_p * len(SIGNATURES))(*map(_address, SIGNATURES))


def find_bridge(stamp: bytes) -> int:
    """Return where the addresses of the bridge lie, or 0 for code with another stamp.

    Caches call this by its name, so it must never move.
    """
    return ctypes.addressof(_ADDRESSES) if stamp == STAMP.encode() else 0
