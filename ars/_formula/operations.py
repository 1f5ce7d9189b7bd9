"""The operations that a tree may hold, as code for floats and as functions of arrays."""

from __future__ import annotations

import functools
import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

_MATH = ("exp", "expm1", "log", "log1p", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh")
_INVERSE = ("asin", "acos", "atan", "asinh", "acosh", "atanh")
_FROM_MATH = (*_MATH, *_INVERSE, "gamma", "lgamma", "erf", "erfc")  # lgamma is log(abs(gamma))
_SPECIAL = ("erfcx", "erfi", "log_ndtr", "digamma", "expi", "zeta", "gammasgn")
_SPECIAL_OF_TWO = ("betaln", "gammainc", "gammaincc", "iv", "ive", "kv", "kve", "jv", "polygamma")

# Templates, in which {0} and {1} stand for the arguments. They may raise where a function of
# arrays gives NaN or an infinity.
OPERATIONS = {
    "add": "({0} + {1})",
    "sub": "({0} - {1})",
    "mul": "({0} * {1})",
    "div": "({0} / {1})",
    "neg": "(-{0})",
    "pow": "pow({0}, {1})",  # ** gives a complex number for a negative base
    # The built-in max and min would swallow a NaN.
    "max": "({0} if {0} >= {1} else {1} if {0} < {1} else nan)",
    "min": "({0} if {0} <= {1} else {1} if {0} > {1} else nan)",
    "lt": "({0} < {1})",
    "le": "({0} <= {1})",
    "and": "({0} and {1})",
    "or": "({0} or {1})",
    "true": "True",
    "false": "False",
    **{name: name + "({0})" for name in ("abs", *_FROM_MATH)},
    **{name: f"float(special.{name}({{0}}))" for name in _SPECIAL},
    **{name: f"float(special.{name}({{0}}, {{1}}))" for name in _SPECIAL_OF_TWO},
    "ndtr": f"(0.5 * erfc({-math.sqrt(0.5)!r} * {{0}}))",
    "expit": "(1.0 / (1.0 + exp(-{0})) if {0} > -700.0 else exp({0}))",
    "logaddexp": (
        "({0} + log1p(exp({1} - {0})) if {0} > {1} else {1} + log1p(exp({0} - {1})) if {0} != {1}"
        f" else {{0}} + {math.log(2)!r})"
    ),
    # The rest are written only by the stable rewriting.
    "logsubexp": "logsubexp({0}, {1})",
    # A product in which zero times infinity is zero, as log(0**0) is.
    "scale": "({0} * {1} if {0} or {1} != {1} else 0.0)",
    # The log of a number, given the log of its size and its sign.
    "signed": "({0} if {1} > 0.0 or {0} == -inf else nan)",
    # The argument, unless it has underflowed or overflowed.
    "intact": "({0} if tiny <= abs({0}) < inf else nan)",
}
_IN_NUMPY = {
    **{name: name for name in (*_MATH, "add", "abs", "nextafter")},
    **{name: "arc" + name[1:] for name in _INVERSE},
    **{"sub": "subtract", "mul": "multiply", "div": "divide", "neg": "negative", "pow": "power"},
    **{"max": "maximum", "min": "minimum"},
}


def on_arrays(op: str) -> Any:
    """Return NumPy's or SciPy's function for an operation. `tape` spells out those with none."""
    if op in _IN_NUMPY:
        return getattr(np, _IN_NUMPY[op])
    from scipy import special

    return getattr(special, "gammaln" if op == "lgamma" else op)


def _logsubexp(a: float, b: float) -> float:
    """Return ``log(abs(exp(a) - exp(b)))``."""
    top, gap = (a, b - a) if a > b else (b, a - b)
    if a == b < math.inf:
        return -math.inf
    # Each form loses its digits where the other is used (Maechler's log1mexp).
    return top + (math.log(-math.expm1(gap)) if gap > -0.7 else math.log1p(-math.exp(gap)))


def namespace(source: str) -> dict[str, Any]:
    """Return the global names that ``source``, made from the templates, needs."""
    names = {name: getattr(math, name) for name in (*_FROM_MATH, "pow", "inf", "nan")}
    names.update(tiny=sys.float_info.min, logsubexp=_logsubexp)
    if "special." in source:
        from scipy import special

        names["special"] = special
    return names


@functools.cache
def _on_floats(op: str) -> Callable[..., Any]:
    code = f"lambda *a: {OPERATIONS[op].format('a[0]', 'a[1]')}"
    function: Callable[..., Any] = eval(code, namespace(code))
    return function


def evaluate(op: str, *values: float) -> float:
    """Return the result of one operation, with NaN or an infinity in place of an error."""
    try:
        return float(_on_floats(op)(*values))
    except (ArithmeticError, ValueError):
        with np.errstate(all="ignore"):
            return float(on_arrays(op)(*values))
