"""Arithmetic as C does it: an infinity or NaN where Python would raise.

Compiled modules take these from the C library, through ``floats.pxd``. This file is never compiled.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from math import copysign, fabs, isfinite, isnan, nextafter

__all__ = [
    "INF",
    "NAN",
    "copysign",
    "divide",
    "exp",
    "expm1",
    "fabs",
    "floor",
    "isfinite",
    "isnan",
    "log",
    "log1p",
    "nextafter",
    "power",
    "sqrt",
]

INF, NAN = math.inf, math.nan


def _total(function: Callable[[float], float], pole: float = NAN) -> Callable[[float], float]:
    def total(x: float) -> float:
        try:
            return function(x)
        except OverflowError:
            return INF
        except ValueError:
            return -INF if x == pole else NAN

    return total


exp, expm1, sqrt = _total(math.exp), _total(math.expm1), _total(math.sqrt)
log, log1p = _total(math.log, 0.0), _total(math.log1p, -1.0)


def divide(a: float, b: float) -> float:
    """Return ``a / b`` where ``b`` may be zero."""
    return a / b if b else a * copysign(INF, b)


def floor(x: float) -> float:
    return float(math.floor(x)) if isfinite(x) else x


def power(base: float, exponent: float) -> float:
    """Return ``base ** exponent`` for a positive base."""
    try:
        return math.pow(base, exponent)
    except OverflowError:
        return INF
