"""Judge what a user's function returns or raises."""

from __future__ import annotations

import functools
import math
import re
import warnings
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ars._base import frames
from ars._base.arguments import Floats
from ars._base.errors import EvaluationError

Function: TypeAlias = Callable[..., Any]

ZERO_LOG_ZERO = (
    "0*log(0) is NaN, as where a probability p rounds to 0 or 1; write log(p) and log(1 - p) with"
    " np.logaddexp"
)
INDICATOR = "The log of an indicator is np.where(inside, 0.0, -np.inf)."
# The functions whose results are not logs. From these, True and False plainly mean 1 and 0.
_NOT_LOGS = ("pdf", "dlogpdf", "grad")
# What other releases of Python, which a worker or a compiled library may speak for, say too.
_MATH_ERROR = re.compile(
    r"math domain error|expected (argument value|a (positive|nonneg|noninteger|finite|number))"
)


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


def as_numbers(name: str, result: Any, point: Any) -> NDArray[np.floating[Any]]:
    """Return what the function called ``name`` gave as an array of floats, of any shape.

    Floats keep their precision and their memory. What is complex, masked or missing becomes NaN.
    An error gives ``point``, the function's first, as its evidence.
    """
    try:
        array = np.asanyarray(frames.as_numpy(result))
    except ValueError:  # a ragged list
        array = np.array(None)
    mask = getattr(array, "mask", None)
    array = np.asarray(array)
    if array.dtype.kind == "O":
        array = _from_objects(array)
    if array.dtype.kind not in "biufc":
        found = f"an array of {array.dtype}" if array.size > 1 else f"{result!r:.60}"
        message = f"{name} returned {found} at x={show(point)}. It must return real numbers."
        raise evaluation_error(message, point)
    if array.dtype.kind == "b" and name not in _NOT_LOGS:
        warnings.warn(
            f"{name} returned True or False, which are taken as the logs 1 and 0. {INDICATOR}",
            stacklevel=2,
        )
    if array.dtype.kind == "c":
        array = np.where(array.imag == 0, array.real, np.nan)
    elif array.dtype.kind != "f":
        array = array.astype(float)
    # Under each masked entry lies a stand-in number.
    return array if mask is None else np.where(mask, np.nan, array)


def _from_objects(objects: NDArray[Any]) -> NDArray[Any]:
    """Return numbers of any class, such as fractions, as complex ones; other objects unchanged."""
    if any(isinstance(item, str | bytes) for item in objects.flat):
        return objects
    try:
        return np.reshape([complex(item) for item in objects.flat], objects.shape)
    except (TypeError, ValueError):
        return objects


def as_value(name: str, x: Any, result: Any) -> float | Exception:
    """Return a function's result at one point as a float, or why it cannot be computed."""
    is_from_where = type(result) is np.ndarray and result.ndim == 0 and result.dtype == float
    if is_from_where or type(result) is int:
        return float(result)
    if isinstance(result, complex) and result.imag:
        return ValueError(f"the result {result:.4g} is complex")
    numbers = as_numbers(name, result, x)
    if numbers.size != 1:
        raise evaluation_error(
            f"{name} returned shape {numbers.shape} at x={show(x)}. It must return one real number,"
            f" not an array of shape {numbers.shape}; sum a likelihood over its observations.",
            x,
        )
    return float(numbers.item())


def as_values(name: str, x: Floats, result: Any, *, if_single: str, if_other: str) -> Floats:
    """Return a function's result at the points ``x`` as a new array, with a float for each.

    The remedy in an error is ``if_single`` for a single number, and ``if_other`` for any other
    wrong shape. One number is never spread over many points: it is usually a sum over them all.
    """
    count = len(x)
    numbers = result
    if type(result) is not np.ndarray or result.dtype.kind != "f":
        numbers = as_numbers(name, result, x[0])
    if numbers.shape == (count,):
        return numbers.astype(float)  # type: ignore[no-any-return]
    # SciPy's multivariate laws drop an axis of length 1, and (n, 1) points may keep theirs.
    if numbers.size == count and (count == 1 or numbers.shape == x.shape):
        return numbers.astype(float).reshape(count)  # type: ignore[no-any-return]
    found = f"shape {numbers.shape}" if numbers.ndim else "a single number"
    raise evaluation_error(
        f"{name} returned {found} for x of shape {x.shape}. It must return a real number for each"
        f" entry of x, in shape {(count,)}. {if_other if numbers.ndim else if_single}",
        x[0],
    )


def as_evidence(point: Any) -> float | tuple[float, ...]:
    """Return ``point`` as errors hold it: a float, or a tuple of floats."""
    return tuple(map(float, point)) if np.ndim(point) else float(point)


def evaluation_error(message: str, point: Any, value: float = math.nan) -> EvaluationError:
    """Return an EvaluationError with its evidence: the function is ``value`` at ``point``."""
    return EvaluationError(message, points=[as_evidence(point)], values=[value])


def show(point: Any) -> str:
    """Return ``point`` as messages print it."""
    if not np.ndim(point):
        return f"{point:.6g}"
    return "(" + ", ".join(f"{x:.6g}" for x in point[:6]) + (", ...)" if len(point) > 6 else ")")
