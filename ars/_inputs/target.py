"""The target as the hull maths sees it: two functions, their arguments, and guarded calls."""

from __future__ import annotations

import re
from collections.abc import Callable
from math import inf, nan
from types import FunctionType
from typing import Any, TypeAlias

import numpy as np

from ars._arguments import Domain, as_domain
from ars._errors import EvaluationError
from ars._faults import Uncomputable
from ars._inputs.overflow import EVENTS, LOST_RANGE, lost_range
from ars._inputs.source import unpack

Function: TypeAlias = Callable[..., Any]
Target: TypeAlias = tuple[Function, Function | None, tuple[Any, ...]]  # logpdf, dlogpdf, args

# Where slopes come from.
SECANT, FINITE_DIFFERENCE, DERIVATIVE = range(3)
_BY_NAME = {"secant": SECANT, "finite-difference": FINITE_DIFFERENCE}

# What the math module says of an argument outside its domain (the wording changed in Python
# 3.14), and of a complex one, such as a fractional power of a negative number.
_MATH_ERROR = re.compile(
    r"math domain error|expected a (positive|nonneg|noninteger|finite|number)"
    r"|must be real number, not complex"
)


def choose_slopes(dlogpdf: Any, own: Function | None) -> tuple[Function | None, int]:
    """Return the derivative to call, if any, and the source of slopes.

    ``own`` is the derivative that the target brings along, as a formula does.
    """
    if dlogpdf is None:
        return own, SECANT if own is None else DERIVATIVE
    if callable(dlogpdf):
        return dlogpdf, DERIVATIVE
    if isinstance(dlogpdf, str) and dlogpdf in _BY_NAME:
        return None, _BY_NAME[dlogpdf]
    kind = ValueError if isinstance(dlogpdf, str) else TypeError
    raise kind(f"dlogpdf must be callable, 'secant', 'finite-difference' or None, not {dlogpdf!r}")


def resolve(
    logpdf: Any, dlogpdf: Any, domain: Domain, args: tuple[Any, ...]
) -> tuple[Target, int, float, float]:
    """Return the target, its source of slopes, and the ends of its domain."""
    function: Function
    if type(logpdf) is FunctionType:  # the usual case, and unpack() shows in a single draw's time
        function, derivative, lower, upper = logpdf, None, -inf, inf
    else:
        function, derivative, lower, upper = unpack(logpdf, len(args), arrays=False)
    derivative, slopes = choose_slopes(dlogpdf, derivative)
    if domain is not None:
        given = as_domain(domain)
        if not (given[0] < upper and lower < given[1]):
            raise ValueError(f"domain {given} lies outside the target's support {(lower, upper)}")
        lower, upper = max(lower, given[0]), min(upper, given[1])
    return (function, derivative, args), slopes, lower, upper


def is_math_error(error: Exception) -> bool:
    """Whether ``error`` says that a value cannot be computed, and not that the code is wrong."""
    if isinstance(error, ArithmeticError):
        return True
    return type(error) in (ValueError, TypeError) and _MATH_ERROR.match(str(error)) is not None


def value_at(target: Target, x: float) -> float:
    """Return ``logpdf`` at ``x``, or NaN where it cannot be computed."""
    logpdf, _, args = target
    EVENTS.seen = 0
    try:
        # A call with a star takes three times as long as a plain one.
        if not args:
            value = logpdf(x)
        else:
            value = logpdf(x, args[0]) if len(args) == 1 else logpdf(x, *args)
        if type(value) is not float:
            if type(value) in (np.float32, np.float16) and type(x) is float:
                # A Python float adopts the type of what it meets, such as float32 data or the
                # float16 of np.log(x > 0). NumPy's own float keeps the sum in double precision.
                return value_at(target, np.float64(x))
            value = as_value("logpdf", x, value)
    except Exception as error:
        if is_math_error(error):
            return Uncomputable.because(error)
        raise
    if value == -inf and lost_range():
        return Uncomputable.because(FloatingPointError(LOST_RANGE))
    if value == inf and lost_range():
        return Uncomputable.because(FloatingPointError("an overflow made it +inf"))
    return value


def slope_at(target: Target, x: float) -> float:
    """Return ``dlogpdf`` at ``x``, or NaN where there is none or it cannot be computed."""
    _, derivative, args = target
    if derivative is None:
        return nan
    try:
        if not args:
            slope = derivative(x)
        else:
            slope = derivative(x, args[0]) if len(args) == 1 else derivative(x, *args)
        return slope if type(slope) is float else as_value("dlogpdf", x, slope)
    except Exception as error:
        if is_math_error(error):
            return nan
        raise


def as_value(name: str, x: float, value: Any) -> float:
    """Return the result of the function called ``name`` as a float, or refuse it."""
    if isinstance(value, float):
        return value if type(value) is Uncomputable else float(value)
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        # A masked element has a stand-in number underneath, which item() would hand out.
        value = nan if np.any(getattr(value, "mask", False)) else value.item()
    if not isinstance(value, str | bytes | np.ndarray):
        try:
            number = complex(value)
        except (TypeError, ValueError):
            pass
        else:
            if number.imag == 0:
                return number.real
            return Uncomputable.because(ValueError(f"the result {number:.4g} is complex"))
    found = f"an array of shape {value.shape}" if isinstance(value, np.ndarray) else repr(value)
    raise EvaluationError(
        f"{name} returned {found:.60} at x={x:.6g}. It must return one real number; sum a"
        " likelihood over its observations.",
        points=[x],
        values=[nan],
    )
