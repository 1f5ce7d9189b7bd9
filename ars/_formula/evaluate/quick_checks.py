"""Checks of arguments that are compiled, because a Gibbs sampler passes them at every draw."""

from __future__ import annotations

from typing import Any

import numpy as np

try:
    import cython
except ModuleNotFoundError:
    from ars._base import shim as cython

if not cython.compiled:
    from ars._core.floats import isnan
    from ars._formula.evaluate.lanes import address, total

_ARRAY = np.ndarray


def is_plain_number(arg: Any) -> bool:
    """Whether ``arg`` is a float other than NaN, or an int that a float can hold."""
    if isinstance(arg, float):
        return not isnan(arg)
    return isinstance(arg, int) and abs(arg) < 1e308


def is_plain_array(arg: Any) -> bool:
    """Whether ``arg`` is an array of real numbers, and of no subclass, which might mask some."""
    return type(arg) is _ARRAY and arg.dtype.kind in "fiub"


def may_hold_nan(array: Any) -> bool:
    """A quick test of a contiguous array. Infinities of both signs pass for NaN as well."""
    return isnan(total(address(array), array.size))


def usual_arguments(args: Any, is_data: list[bool], rows: int | None) -> Any:
    """Return arguments as a `Machine` takes them, or None if `Layout` must look more closely.

    Usual are numbers, and flat arrays of one length: the data of one density, or else a number for
    each of ``rows``.
    """
    is_one_density = rows is None
    checked = list(args)
    length = -1 if rows is None else rows  # -1 until an array has been seen
    for i in range(len(checked)):
        arg = checked[i]
        if is_plain_number(arg):
            checked[i] = float(arg)
            continue
        if not is_plain_array(arg) or arg.ndim != 1 or is_data[i] != is_one_density:
            return None
        size = len(arg)
        if length not in (-1, size):
            return None
        arg, length = np.ascontiguousarray(arg, float), size
        if is_one_density and may_hold_nan(arg):
            return None
        checked[i] = arg[None, :] if is_one_density else arg[:, None]
    return checked


if not cython.compiled:  # C does not warn
    may_hold_nan = np.errstate(all="ignore")(may_hold_nan)
