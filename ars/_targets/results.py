"""Judge what a user's function returns or raises."""

from __future__ import annotations

import contextvars
import functools
import math
import re
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from ars._base.errors import EvaluationError

Function: TypeAlias = Callable[..., Any]

ZERO_LOG_ZERO = (
    "0*log(0) is NaN, as where a probability p rounds to 0 or 1; write log(p) and log(1 - p) with"
    " np.logaddexp"
)
# What other releases of Python, which a worker or a compiled library may speak for, say too.
_MATH_ERROR = re.compile(
    r"math domain error|expected (argument value|a (positive|nonneg|noninteger|finite|number))"
)


def _silence() -> list[Any]:
    with np.errstate(all="ignore"):
        return list(contextvars.copy_context().items())


# NumPy keeps its error state in a context variable. Setting that costs a tenth of np.errstate.
((ERROR_STATE, SILENT),) = contextvars.Context().run(_silence)


@functools.cache
def _math_messages() -> frozenset[str]:
    """Return how this Python words a math-domain error, by provoking each kind."""
    functions = [getattr(math, name) for name in ("log", "log1p", "log2", "sqrt", "acos", "acosh")]
    functions += [math.atanh, math.lgamma, math.gamma, math.sin, math.factorial]
    functions += [lambda x: math.pow(x, 0.5), lambda x: math.comb(x, 1), lambda x: math.comb(1, x)]
    found = set()
    for function in functions:
        for x in -2, -2.0, -math.inf, 1j:
            try:
                function(x)
            except (ValueError, TypeError) as error:
                if isinstance(error, ValueError) or (x == 1j and function is math.log):
                    found.add(_wording(error))
    return frozenset(found)


def _wording(error: Exception) -> str:
    return str(error).partition(", got ")[0]


def is_math_error(error: Exception) -> bool:
    """Whether ``error`` says that a value cannot be computed, and not that the code is wrong."""
    if isinstance(error, ArithmeticError):
        return True
    return type(error) in (ValueError, TypeError) and (
        _wording(error) in _math_messages() or _MATH_ERROR.match(str(error)) is not None
    )


def why_nan(call: Callable[[], Any]) -> Exception | None:
    """Return the cause of a NaN that came with no exception, if a second call shows one."""
    events: list[str] = []
    with np.errstate(all="call", call=lambda kind, _: events.append(kind)):
        try:
            call()
        except Exception:
            return None
    is_product = "divide by zero" in events and "invalid value" in events
    return FloatingPointError(ZERO_LOG_ZERO) if is_product else None


def as_value(name: str, x: float, value: Any) -> float | Exception:
    """Return the result of the function called ``name`` as a float, or why it is not one."""
    if isinstance(value, list | tuple) or hasattr(value, "__array__"):
        try:
            array = np.asanyarray(value)
        except ValueError:  # a ragged list
            array = np.empty(len(value))
        # A masked element has a stand-in number underneath, which item() would hand out.
        is_masked = np.any(getattr(array, "mask", False))
        value = array if array.size != 1 else math.nan if is_masked else array.item()
    if not isinstance(value, str | bytes | np.ndarray):
        try:
            number = complex(value)
        except (TypeError, ValueError):
            pass
        else:
            return ValueError(f"the result {number:.4g} is complex") if number.imag else number.real
    found = f"an array of shape {value.shape}" if isinstance(value, np.ndarray) else repr(value)
    raise EvaluationError(
        f"{name} returned {found:.60} at x={x:.6g}. It must return one real number; sum a"
        " likelihood over its observations.",
        points=[x],
        values=[math.nan],
    )
