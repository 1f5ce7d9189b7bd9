"""Signs that a wall which arose out of sight is meant, so that it needs no warning."""

from __future__ import annotations

import math
from numbers import Number
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from ars._base.arguments import Floats
from ars._formula.formula import Formula

_DIGITS = 6
_TOLERANCE = 1e-11
_DEPTH = 6  # of the references that are followed
_HIDING_NAMES = {"errstate", "seterr", "scipy", "scipy.special", "scipy.stats"}


def rounded(x: Floats, digits: int) -> Floats:
    """Return the nearest numbers with so many significant digits."""
    unit = 10.0 ** (np.floor(np.log10(np.maximum(np.abs(x), 1e-290))) + 1 - digits)
    return np.round(x / unit) * unit  # type: ignore[no-any-return]


def is_round(edge: Floats, start: Floats) -> Any:
    """Whether each edge, found by bisection from ``start``, is at zero or at a short decimal.

    Supports end at such numbers. Range is lost at others, such as 36.7368005696771.
    """
    error = np.minimum(np.abs(edge - rounded(edge, _DIGITS)), np.abs(edge))
    return error <= _TOLERANCE * (np.abs(edge) + np.abs(start))


def reports_infinities(inputs: Any, depth: int = _DEPTH) -> bool:
    """Whether functions and their data use only ``math`` and NumPy, and do not silence NumPy.

    An infinity that they compute then leaves a trace, so one without a trace is written in them.
    SciPy's special functions leave none: ``gamma(200)`` just returns inf.
    """
    if inputs is np or inputs is math or isinstance(inputs, Number | str | Formula | None):
        return True
    if isinstance(inputs, np.ndarray):
        return bool(inputs.dtype.kind != "O")
    name = getattr(inputs, "__name__", None)
    if isinstance(name, str) and (inputs is vars(np).get(name) or inputs is vars(math).get(name)):
        return name not in _HIDING_NAMES
    parts = inputs if isinstance(inputs, tuple | list) else _used_by(inputs)
    if parts is None or depth == 0:
        return False
    return all(reports_infinities(part, depth - 1) for part in parts)


def _used_by(function: Any) -> list[Any] | None:
    """Return the objects that a Python function refers to, or None if it may hide an infinity."""
    for wrapped in "py_func", "pyfunc":  # by Numba, and by np.vectorize
        function = getattr(function, wrapped, function)
    if type(function) is not FunctionType:
        return None
    names = _names(function.__code__)
    if not names.isdisjoint(_HIDING_NAMES):
        return None
    try:
        used = [cell.cell_contents for cell in function.__closure__ or ()]
    except ValueError:  # a variable that has no value yet
        return None
    used += [function.__globals__[name] for name in names & function.__globals__.keys()]
    return [*used, *(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]


def _names(code: CodeType) -> set[str]:
    """Return the globals and attributes that code names, its comprehensions included."""
    inner = [_names(constant) for constant in code.co_consts if isinstance(constant, CodeType)]
    return set(code.co_names).union(*inner)
