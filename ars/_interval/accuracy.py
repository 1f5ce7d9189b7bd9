"""How far the library functions are trusted, and the range between two of their values.

This table is all that a proof takes on trust. tests/interval/test_library_functions.py measures
each row against mpmath, over the whole range of floats.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ars._base.arguments import Floats
from ars._formula.operations import on_arrays
from ars._formula.special import LARGEST_TRUSTED, SMALLEST_TRUSTED
from ars._interval.arithmetic import LARGEST, TINY, Interval


class Accuracy(NamedTuple):
    """What is taken to be true of a function's results.

    Attributes
    ----------
    error : float
        The greatest error, relative to the result or to a floor if that is larger.
    floor, floor_per_order : float
        That floor is ``floor + floor_per_order*order``. A function needs one if terms cancel in it.
    smallest_result, largest_result : float
        A result beyond these may have underflowed or overflowed, and says only that the true one
        is beyond them too.
    smallest_argument, largest_argument, largest_order : float
        Beyond these, a result says nothing. An argument of zero is always trusted.
    """

    error: float
    floor: float = 0
    floor_per_order: float = 0
    smallest_result: float = TINY
    largest_result: float = LARGEST
    smallest_argument: float = 0
    largest_argument: float = math.inf
    largest_order: float = math.inf


ELEMENTARY = Accuracy(2.0**-47)
SPECIAL = Accuracy(1e-11, smallest_result=SMALLEST_TRUSTED, largest_result=LARGEST_TRUSTED)
_BESSEL = SPECIAL._replace(largest_order=1e4)
_LOG_BESSEL = ELEMENTARY._replace(floor=1400, floor_per_order=4)  # 1e-11 at small orders
_INCOMPLETE_GAMMA = SPECIAL._replace(error=1e-10, largest_order=1e15)

_ELEMENTARY_FUNCTIONS = (
    *("exp", "expm1", "log", "log1p", "sqrt", "pow", "expit"),
    *("sin", "cos", "tan", "asin", "acos", "atan"),
    *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
)
ACCURACY = {
    **dict.fromkeys(_ELEMENTARY_FUNCTIONS, ELEMENTARY),
    **dict.fromkeys(("erf", "erfc", "erfcx", "erfi", "ndtr", "log_ndtr", "zeta"), SPECIAL),
    "lgamma": ELEMENTARY._replace(floor=1, smallest_argument=TINY),
    "digamma": SPECIAL._replace(floor=1),
    "expi": SPECIAL._replace(floor=1),
    "gammainc": _INCOMPLETE_GAMMA,
    "gammaincc": _INCOMPLETE_GAMMA,
    "iv": _BESSEL,
    "kv": _BESSEL,
    "jv": _BESSEL._replace(floor=1, largest_argument=1e15),
    "log_iv": _LOG_BESSEL,
    "log_kv": _LOG_BESSEL,
    "iv_ratio": SPECIAL,
    "kv_ratio": SPECIAL,
}

_ZERO_AT_ONE = frozenset({"log", "acos", "acosh"})
_INFINITE_ONLY_IF_EXACT = frozenset({"log", "log1p"})


class Arguments(NamedTuple):
    """The arguments of a function; the order is also a shape, or an exponent."""

    argument: Floats
    order: Floats | None = None


def between_values(
    op: str, low: Arguments, high: Arguments, accuracy: Accuracy | None = None
) -> Interval:
    """Return the range from the function's value at ``low`` to that at ``high``."""
    accuracy = accuracy or ACCURACY[op]
    ends = np.array([-_value(op, low, accuracy), _value(op, high, accuracy)])
    sizes = np.abs(ends)
    if accuracy.floor:
        sizes = np.maximum(sizes, np.array([_floor(low, accuracy), _floor(high, accuracy)]))
    widened = ends + accuracy.error * sizes
    if sizes.min() > accuracy.smallest_result and sizes.max() < accuracy.largest_result:
        return Interval(widened)

    # Each end is an upper bound: on minus the function, or on the function. NaN is no bound.
    if_small = np.where(ends < 0, 0, 2 * accuracy.smallest_result)
    if_large = np.where(ends < 0, -accuracy.largest_result / 2, np.inf)
    widened = np.where(sizes <= accuracy.smallest_result, if_small, widened)
    widened = np.where(sizes < accuracy.largest_result, widened, if_large)
    arguments = np.array(np.broadcast_arrays(low.argument, high.argument))
    return Interval(np.where(_is_exact(op, arguments, ends), ends, widened))


def _value(op: str, point: Arguments, accuracy: Accuracy) -> Floats:
    """Return the function's value, or NaN where it is not trusted."""
    u, order = point
    args = (u,) if order is None else (order, u)
    if op == "pow":  # the exponent comes last
        args = args[::-1]
    value: Floats = on_arrays(op)(*args)
    if accuracy.smallest_argument > 0 or accuracy.largest_argument < math.inf:
        size = np.abs(u)
        is_trusted = (size >= accuracy.smallest_argument) & (size <= accuracy.largest_argument)
        value = np.where(is_trusted | (u == 0), value, np.nan)
    if order is not None and accuracy.largest_order < math.inf:
        value = np.where(np.abs(order) <= accuracy.largest_order, value, np.nan)
    return value


def _floor(point: Arguments, accuracy: Accuracy) -> Floats:
    order = np.zeros((1, 1)) if point.order is None else np.abs(point.order)
    return accuracy.floor + accuracy.floor_per_order * order


def _is_exact(op: str, arguments: Floats, values: Floats) -> Any:
    """Return where a zero or an infinity is the true value, and no near miss."""
    is_exact = (values == 0) & (arguments == 0)
    if op in _ZERO_AT_ONE:
        is_exact |= (values == 0) & (arguments == 1)
    if op in _INFINITE_ONLY_IF_EXACT:
        is_exact |= np.isinf(values)
    if op in ("log_iv", "log_kv"):
        is_exact |= np.isinf(values) & (arguments == 0)
    return is_exact
