"""Make code that Numba cached under ars 0.2.0 raise an error, where it would crash the process.

That code names two symbols, which must exist before Numba loads it. A program need not have
imported `ars.jit` by then, so ``pyproject.toml`` also lists `refuse_old_caches` as an entry point
that Numba calls when it starts.
"""

from __future__ import annotations

import ctypes

from llvmlite import binding

# On -1, such code raises `ars._jit.faults.Fault`.
_FAIL = ctypes.CFUNCTYPE(ctypes.c_int)(lambda: -1)


def refuse_old_caches() -> None:
    for name in "ars_open_draw", "ars_answer_draw":
        binding.add_symbol(name, ctypes.cast(_FAIL, ctypes.c_void_p).value)
