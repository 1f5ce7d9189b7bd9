"""Find the C loop that applies a function to a block of floats: NumPy's, SciPy's or glibc's."""

from __future__ import annotations

import ctypes
import functools
import sys
from typing import Any

import numpy as np

from ars._formula.evaluate.machine import vector_loop

# Without AVX-512, NumPy computes these one number at a time, and they are most of a likelihood's
# cost. glibc's libmvec takes four at once, with an error of at most 4 units in the last place.
_ONE_BY_ONE = np.exp, np.expm1, np.log, np.log1p


class _Ufunc(ctypes.Structure):
    """The start of ``PyUFuncObject``, as NumPy's C API documents it."""

    _fields_ = (
        ("head", ctypes.c_byte * object.__basicsize__),
        *((name, ctypes.c_int) for name in ("nin", "nout", "nargs", "identity")),
        ("functions", ctypes.POINTER(ctypes.c_ssize_t)),
        ("data", ctypes.POINTER(ctypes.c_ssize_t)),
        ("ntypes", ctypes.c_int),
    )


@functools.cache
def inner_loop(function: Any, n_inputs: int) -> tuple[int, int]:
    """Return the addresses of a C loop over floats and of its data, or zeros."""
    if function in _ONE_BY_ONE and vector_loop() and (pair := _from_glibc(function.__name__)):
        return vector_loop(), ctypes.addressof(pair)
    signature = "d" * n_inputs + "->d"
    if isinstance(function, np.ufunc) and sys.implementation.name == "cpython":
        ufunc = _Ufunc.from_address(id(function))
        as_expected = (ufunc.nin, ufunc.nout, ufunc.ntypes) == (n_inputs, 1, function.ntypes)
        if as_expected and signature in function.types and ufunc.functions:
            index = function.types.index(signature)
            return ufunc.functions[index], ufunc.data[index] if ufunc.data else 0
    return 0, 0


@functools.cache  # which keeps the array alive
def _from_glibc(name: str) -> Any:
    """Return the addresses of a function of four floats and of its scalar form, or None."""
    try:
        forms = ctypes.CDLL("libmvec.so.1")[f"_ZGVdN4v_{name}"], ctypes.CDLL("libm.so.6")[name]
    except (OSError, AttributeError):  # another C library, or one too old for this function
        return None
    return (ctypes.c_void_p * 2)(*(ctypes.cast(form, ctypes.c_void_p) for form in forms))
