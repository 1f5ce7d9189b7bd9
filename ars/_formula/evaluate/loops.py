"""Borrow the C loop that applies a function to a block of floats: NumPy's, SciPy's or glibc's.

A loop is used only if it agrees with its function on a trial. Without one, the interpreter calls
the function through Python, which is slower and as right.
"""

from __future__ import annotations

import ctypes
import functools
import sys
from typing import Any, NamedTuple

import numpy as np

from ars._formula.evaluate.interpreter import run_loop, vector_loop

# Without AVX-512, NumPy computes these one number at a time, and they are most of a likelihood's
# cost. glibc's libmvec takes four at once, with an error of at most 4 units in the last place.
_ONE_BY_ONE = np.exp, np.expm1, np.log, np.log1p
_TRIAL_SIZE = 39  # several vectors of any width, and some left over


class Loop(NamedTuple):
    """The addresses of a function with the signature of a ufunc's inner loop, and of its data."""

    function: int
    data: int


NO_LOOP = Loop(0, 0)


class _Ufunc(ctypes.Structure):
    """The start of ``PyUFuncObject``, which is public in NumPy's C API and fixed within 2.x."""

    _fields_ = (
        ("head", ctypes.c_byte * object.__basicsize__),
        *((name, ctypes.c_int) for name in ("nin", "nout", "nargs", "identity")),
        ("functions", ctypes.POINTER(ctypes.c_ssize_t)),
        ("data", ctypes.POINTER(ctypes.c_ssize_t)),
        ("ntypes", ctypes.c_int),
        ("reserved", ctypes.c_int),
        ("name", ctypes.c_char_p),
        ("types", ctypes.POINTER(ctypes.c_byte)),
    )


@functools.cache
def inner_loop(function: Any, n_inputs: int) -> Loop:
    """Return the quickest loop over floats that passes the trial, or `NO_LOOP`."""
    for loop in _from_glibc(function), _from_ufunc(function, n_inputs):
        if loop != NO_LOOP and _passes_trial(loop, function, n_inputs):
            return loop
    return NO_LOOP


def _passes_trial(loop: Loop, function: Any, n_inputs: int) -> bool:
    # Distinct numbers, so that a misplaced lane shows, at which none of SciPy's functions fails.
    points = np.arange(1, _TRIAL_SIZE + 1) / 16
    operands = [points, points[::-1].copy()][:n_inputs]
    found = np.zeros(_TRIAL_SIZE)
    if not run_loop(*loop, operands, found):
        return False
    with np.errstate(all="ignore"):
        return np.allclose(found, function(*operands), rtol=1e-14, atol=0.0, equal_nan=True)


def _from_ufunc(function: Any, n_inputs: int) -> Loop:
    ufunc = _as_struct(function)
    signature = "d" * n_inputs + "->d"
    if ufunc is None or signature not in function.types:
        return NO_LOOP
    index = function.types.index(signature)
    types = ufunc.types[index * ufunc.nargs : (index + 1) * ufunc.nargs]
    if types != [np.dtype(float).num] * ufunc.nargs or not ufunc.functions[index]:
        return NO_LOOP
    return Loop(ufunc.functions[index], ufunc.data[index] if ufunc.data else 0)


def _as_struct(function: Any) -> _Ufunc | None:
    """Return a ufunc's C struct, if that says what its attributes do.

    No pointer is followed until the plain numbers on both sides of the loops have matched.
    """
    if type(function) is not np.ufunc or sys.implementation.name != "cpython":
        return None
    if not np.__version__.startswith("2.") or np.ufunc.__basicsize__ < ctypes.sizeof(_Ufunc):
        return None
    ufunc = _Ufunc.from_address(id(function))  # in CPython an id is an address
    for count in "nin", "nout", "nargs", "ntypes":
        if getattr(ufunc, count) != getattr(function, count):
            return None
    if not (ufunc.functions and ufunc.types) or ufunc.name != function.__name__.encode():
        return None
    return ufunc


def _from_glibc(function: Any) -> Loop:
    if function in _ONE_BY_ONE and vector_loop():
        forms = _glibc_forms(function.__name__)
        if forms is not None:
            return Loop(vector_loop(), ctypes.addressof(forms))
    return NO_LOOP


@functools.cache  # which keeps the array alive
def _glibc_forms(name: str) -> Any:
    """Return the addresses of a function of four floats and of its scalar form, or None."""
    try:
        forms = ctypes.CDLL("libmvec.so.1")[f"_ZGVdN4v_{name}"], ctypes.CDLL("libm.so.6")[name]
    except (OSError, AttributeError):  # another C library, or one too old for this function
        return None
    return (ctypes.c_void_p * 2)(*(ctypes.cast(form, ctypes.c_void_p) for form in forms))
