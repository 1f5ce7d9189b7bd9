"""The operations that a tree may hold, and the code for each on floats and on arrays."""

from __future__ import annotations

import functools
import math
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


class Operation(NamedTuple):
    """Code templates, in which ``{0}`` and ``{1}`` stand for the arguments.

    The code for floats may raise where the code for arrays gives NaN or an infinity.
    """

    floats: str
    arrays: str


def _both(code: str) -> Operation:
    return Operation(code, code)


def _elementary(name: str, in_numpy: str = "") -> Operation:
    return Operation(f"{name}({{0}})", f"np.{in_numpy or name}({{0}})")


def _special(call: str) -> Operation:
    return Operation(f"float(special.{call})", f"special.{call}")


_MATH = ("exp", "expm1", "log", "log1p", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh")
_INVERSE = ("asin", "acos", "atan", "asinh", "acosh", "atanh")
_SPECIAL = ("erfcx", "erfi", "log_ndtr", "digamma", "expi", "zeta")
_SPECIAL_OF_TWO = ("betaln", "gammainc", "gammaincc", "iv", "ive", "kv", "kve", "jv")

OPERATIONS = {
    "add": _both("({0} + {1})"),
    "sub": _both("({0} - {1})"),
    "mul": _both("({0} * {1})"),
    "div": _both("({0} / {1})"),
    "neg": _both("(-{0})"),
    # On floats ** gives a complex number for a negative base. On arrays it makes nan**0 one.
    "pow": Operation("pow({0}, {1})", "np.where(({0} == {0}) & ({1} == {1}), {0} ** {1}, nan)"),
    "abs": _elementary("abs"),
    # The built-in max and min would swallow a NaN.
    "max": Operation("({0} if {0} >= {1} else {1} if {0} < {1} else nan)", "np.maximum({0}, {1})"),
    "min": Operation("({0} if {0} <= {1} else {1} if {0} > {1} else nan)", "np.minimum({0}, {1})"),
    "lt": _both("({0} < {1})"),
    "le": _both("({0} <= {1})"),
    "and": Operation("({0} and {1})", "({0} & {1})"),
    "or": Operation("({0} or {1})", "({0} | {1})"),
    "true": Operation("True", "np.True_"),
    "false": Operation("False", "np.False_"),
    **{name: _elementary(name) for name in _MATH},
    **{name: _elementary(name, "arc" + name[1:]) for name in _INVERSE},
    **{name: _special(name + "({0})") for name in _SPECIAL},
    **{name: _special(name + "({0}, {1})") for name in _SPECIAL_OF_TWO},
    "polygamma": _special("polygamma({0}, {1})"),
    "gamma": Operation("gamma({0})", "special.gamma({0})"),
    "lgamma": Operation("lgamma({0})", "special.gammaln({0})"),  # log(abs(gamma))
    "gammasgn": _special("gammasgn({0})"),
    "erf": Operation("erf({0})", "special.erf({0})"),
    "erfc": Operation("erfc({0})", "special.erfc({0})"),
    "ndtr": Operation(f"(0.5 * erfc({-math.sqrt(0.5)!r} * {{0}}))", "special.ndtr({0})"),
    "expit": Operation(
        "(1.0 / (1.0 + exp(-{0})) if {0} > -700.0 else exp({0}))", "special.expit({0})"
    ),
    "logaddexp": Operation(
        "({0} + log1p(exp({1} - {0})) if {0} > {1} else {1} + log1p(exp({0} - {1})) if {0} != {1}"
        f" else {{0}} + {math.log(2)!r})",
        "np.logaddexp({0}, {1})",
    ),
    # The rest are written only by the stable rewriting.
    "logsubexp": Operation("logsubexp({0}, {1})", "logsubexp_arrays({0}, {1})"),
    # A product in which zero times infinity is zero, as log(0**0) is.
    "scale": Operation(
        "({0} * {1} if {0} or {1} != {1} else 0.0)",
        "np.where(({0} == 0) & np.isinf({1}), 0.0, {0} * {1})",
    ),
    # The log of a number, given the log of its size and its sign.
    "signed": Operation(
        "({0} if {1} > 0.0 or {0} == -inf else nan)",
        "np.where(({1} > 0) | ({0} == -inf), {0}, nan)",
    ),
    # The argument, unless it has underflowed or overflowed.
    "intact": Operation(
        "({0} if tiny <= abs({0}) < inf else nan)",
        "np.where((tiny <= abs({0})) & (abs({0}) < inf), {0}, nan)",
    ),
}


def _logsubexp(a: float, b: float) -> float:
    """Return ``log(abs(exp(a) - exp(b)))``."""
    top, gap = (a, b - a) if a > b else (b, a - b)
    if a == b < math.inf:
        return -math.inf
    # Each form loses its digits where the other is used (Maechler's log1mexp).
    return top + (math.log(-math.expm1(gap)) if gap > -0.7 else math.log1p(-math.exp(gap)))


def _logsubexp_arrays(a: Any, b: Any) -> Any:
    top, gap = np.maximum(a, b), -np.abs(a - b)
    value = top + np.where(gap > -0.7, np.log(-np.expm1(gap)), np.log1p(-np.exp(gap)))
    return np.where(top == -np.inf, top, value)


def namespace(source: str) -> dict[str, Any]:
    """Return the global names that ``source``, made from the templates, needs."""
    from_math = (*_MATH, *_INVERSE, "pow", "gamma", "lgamma", "erf", "erfc", "inf", "nan")
    names = {name: getattr(math, name) for name in from_math}
    names.update(np=np, tiny=sys.float_info.min)
    names.update(logsubexp=_logsubexp, logsubexp_arrays=_logsubexp_arrays)
    if "special." in source:
        from scipy import special

        names["special"] = special
    return names


@functools.cache
def _functions(op: str) -> list[Callable[..., Any]]:
    codes = [f"lambda *a: {template.format('a[0]', 'a[1]')}" for template in OPERATIONS[op]]
    return [eval(code, namespace(code)) for code in codes]


def evaluate(op: str, *values: float) -> float:
    """Return the result of one operation, with NaN or an infinity in place of an error."""
    on_floats, on_arrays = _functions(op)
    try:
        return float(on_floats(*values))
    except (ArithmeticError, ValueError):
        with np.errstate(all="ignore"):
            return float(on_arrays(*map(np.float64, values)))
