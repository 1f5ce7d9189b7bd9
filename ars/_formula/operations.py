"""The table of the operations that a tree may hold, with all the facts about each.

To add a function, add its row here, its names to `parse.functions` and its measured error to
`ars._interval.accuracy`. If it is not monotone, give its range in `ars._interval.ranges`. The tests
of the table then say whether anything is missing.
"""

from __future__ import annotations

import enum
import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ars._formula import identities, special
from ars._formula.tree import MINUS_ONE, ONE, ZERO, Node, apply, fold, symbol


class Growth(enum.Enum):
    """How a function grows or shrinks, which tells the stable rewriting where logs must go."""

    PLAIN = "no faster than its arguments"
    SLOW = "bounded, or like a logarithm"
    FAST = "like an exponential"
    FRAGILE = "like an exponential, and no form is known for its log"


class Monotone(NamedTuple):
    """The domain and the range of a function that only rises or falls with its last argument."""

    domain: tuple[float, float]
    values: tuple[float, float]


class Sigmoid(NamedTuple):
    """``f(u) = low + (high - low) * cdf(stretch * u)``"""

    cdf: str
    stretch: float
    low: float
    high: float


class Operation(NamedTuple):
    """A row of the table.

    Attributes
    ----------
    function : callable or str, optional
        Computes it on arrays. A string names a function of ``scipy.special``.
    arity : int or None
        The number of its arguments; None for a sum, which lists its data after its term.
    computed_as : callable, optional
        Takes the trees of the arguments, and returns the tree that a machine runs in its place.
    slopes : callable, optional
        Takes those trees, and returns the derivative by each.
    in_sympy : str or callable, optional
        Without ``slopes``, SymPy gives them. This is its name there, or a function of the module
        and the arguments. An operation with neither has its own case in the chain rule.
    falls : bool
        Whether it falls as its last argument rises.
    slope_at_zero : float, optional
        For a function that passes through the origin.
    loses_range : bool
        Whether it reaches zero or infinity, at an ordinary last argument, only by rounding.
    underflows : bool
        Whether a constant that it makes too small for a float is refused, and not taken for zero.
    is_cheap : bool
        Whether computing it takes no longer than fetching a result computed ahead.
    infix : str, optional
        Its sign in messages.
    """

    function: Callable[..., Any] | str | None = None
    arity: int | None = 1
    computed_as: Callable[..., Node] | None = None
    slopes: Callable[..., tuple[Node, ...]] | None = None
    in_sympy: Callable[..., Any] | str | None = None
    monotone: Monotone | None = None
    falls: bool = False
    growth: Growth = Growth.PLAIN
    sigmoid: Sigmoid | None = None
    slope_at_zero: float | None = None
    loses_range: bool = False
    underflows: bool = False
    is_cheap: bool = False
    infix: str | None = None


def _row(function: Any = None, arity: int | None = 1, **facts: Any) -> Operation:
    """Return a row. Whatever grows like an exponential can leave the range of floats."""
    facts.setdefault("loses_range", facts.get("growth") in (_FAST, _FRAGILE))
    return Operation(function, arity, **facts)


_SLOW, _FAST, _FRAGILE = Growth.SLOW, Growth.FAST, Growth.FRAGILE
_REALS, _POSITIVE, _NEGATIVE = (-math.inf, math.inf), (0.0, math.inf), (-math.inf, 0.0)
_UNIT, _SIGNED_UNIT, _FROM_MINUS_ONE = (0.0, 1.0), (-1.0, 1.0), (-1.0, math.inf)
_UNLIMITED = Monotone(_REALS, _REALS)
_ERF_SLOPE = 2 / math.sqrt(math.pi)

_ARITHMETIC = {
    "add": _row(np.add, 2, is_cheap=True, infix="+"),
    "sub": _row(np.subtract, 2, is_cheap=True, infix="-"),
    "mul": _row(np.multiply, 2, is_cheap=True, infix="*", underflows=True),
    "div": _row(np.divide, 2, computed_as=identities.quotient, infix="/", underflows=True),
    "pow": _row(
        np.power, 2, computed_as=identities.power, in_sympy="Pow", infix="**", underflows=True
    ),
    # The machine has a short cut for a single product.
    "neg": _row(np.negative, computed_as=lambda u: MINUS_ONE * u, is_cheap=True),
    "abs": _row(np.abs, computed_as=identities.absolute, is_cheap=True),
    "max": _row(np.maximum, 2, is_cheap=True),
    "min": _row(np.minimum, 2, is_cheap=True),
}

# A machine holds a condition as 1 or 0.
_CASES = {
    "lt": _row(np.less, 2, is_cheap=True),
    "le": _row(np.less_equal, 2, is_cheap=True),
    "and": _row(arity=2, computed_as=lambda a, b: a * b, is_cheap=True),
    "or": _row(arity=2, computed_as=lambda a, b: apply("max", a, b), is_cheap=True),
    "true": _row(arity=0, computed_as=lambda: ONE, is_cheap=True),
    "false": _row(arity=0, computed_as=lambda: ZERO, is_cheap=True),
    "choose": _row(arity=4, computed_as=identities.choice),
}

# `evaluate.sums` explains these, and the machine has loops for them.
_OVER_DATA = {"sum": _row(arity=None), "top": _row(arity=None)}

_ELEMENTARY = {
    "exp": _row(
        np.exp, in_sympy="exp", monotone=Monotone(_REALS, _POSITIVE), growth=_FAST, underflows=True
    ),
    "expm1": _row(
        np.expm1,
        in_sympy=lambda sympy, u: sympy.exp(u) - 1,
        monotone=Monotone(_REALS, _FROM_MINUS_ONE),
        growth=_FAST,
        slope_at_zero=1.0,
    ),
    "log": _row(np.log, in_sympy="log", monotone=Monotone(_POSITIVE, _REALS), growth=_SLOW),
    "log1p": _row(
        np.log1p,
        in_sympy=lambda sympy, u: sympy.log(1 + u),
        monotone=Monotone(_FROM_MINUS_ONE, _REALS),
        growth=_SLOW,
        slope_at_zero=1.0,
    ),
    "sqrt": _row(np.sqrt, in_sympy="sqrt", monotone=Monotone(_POSITIVE, _POSITIVE)),
    "sin": _row(np.sin, in_sympy="sin", growth=_SLOW, slope_at_zero=1.0),
    "cos": _row(np.cos, in_sympy="cos", growth=_SLOW),
    "tan": _row(np.tan, in_sympy="tan", slope_at_zero=1.0),
    "sinh": _row(np.sinh, in_sympy="sinh", monotone=_UNLIMITED, growth=_FAST, slope_at_zero=1.0),
    "cosh": _row(np.cosh, in_sympy="cosh", growth=_FAST),
    "tanh": _row(
        np.tanh,
        slopes=identities.tanh_slopes,
        monotone=Monotone(_REALS, _SIGNED_UNIT),
        growth=_SLOW,
        sigmoid=Sigmoid("expit", 2.0, -1.0, 1.0),
        slope_at_zero=1.0,
    ),
    "asin": _row(
        np.arcsin,
        in_sympy="asin",
        monotone=Monotone(_SIGNED_UNIT, _REALS),
        growth=_SLOW,
        slope_at_zero=1.0,
    ),
    "acos": _row(
        np.arccos,
        in_sympy="acos",
        monotone=Monotone(_SIGNED_UNIT, _POSITIVE),
        falls=True,
        growth=_SLOW,
    ),
    "atan": _row(np.arctan, in_sympy="atan", monotone=_UNLIMITED, growth=_SLOW, slope_at_zero=1.0),
    "asinh": _row(np.arcsinh, in_sympy="asinh", monotone=_UNLIMITED, slope_at_zero=1.0),
    "acosh": _row(np.arccosh, in_sympy="acosh", monotone=Monotone((1.0, math.inf), _POSITIVE)),
    "atanh": _row(
        np.arctanh, in_sympy="atanh", monotone=Monotone(_SIGNED_UNIT, _REALS), slope_at_zero=1.0
    ),
    "expit": _row(
        computed_as=identities.expit,
        slopes=identities.expit_slopes,
        monotone=Monotone(_REALS, _UNIT),
        growth=_FAST,
        sigmoid=Sigmoid("expit", 1.0, 0.0, 1.0),
        underflows=True,
    ),
    "logaddexp": _row(
        arity=2, computed_as=identities.logaddexp, slopes=identities.logaddexp_slopes, growth=_SLOW
    ),
}

_ERROR_FUNCTIONS = {
    "erf": _row(
        "erf",
        in_sympy="erf",
        monotone=Monotone(_REALS, _SIGNED_UNIT),
        growth=_SLOW,
        sigmoid=Sigmoid("ndtr", math.sqrt(2), -1.0, 1.0),
        slope_at_zero=_ERF_SLOPE,
    ),
    "erfc": _row(
        "erfc",
        in_sympy="erfc",
        monotone=Monotone(_REALS, _POSITIVE),
        falls=True,
        growth=_FAST,
        sigmoid=Sigmoid("ndtr", math.sqrt(2), 2.0, 0.0),
        underflows=True,
    ),
    "erfcx": _row(
        "erfcx",
        slopes=identities.erfcx_slopes,
        monotone=Monotone(_REALS, _POSITIVE),
        falls=True,
        growth=_FRAGILE,
    ),
    "erfi": _row(
        "erfi", in_sympy="erfi", monotone=_UNLIMITED, growth=_FRAGILE, slope_at_zero=_ERF_SLOPE
    ),
    "ndtr": _row(
        "ndtr",
        in_sympy=lambda sympy, u: sympy.erfc(-u / sympy.sqrt(2)) / 2,
        monotone=Monotone(_REALS, _UNIT),
        growth=_FAST,
        sigmoid=Sigmoid("ndtr", 1.0, 0.0, 1.0),
        underflows=True,
    ),
    "log_ndtr": _row(
        "log_ndtr",
        slopes=identities.log_ndtr_slopes,
        monotone=Monotone(_REALS, _NEGATIVE),
        growth=_SLOW,
        loses_range=True,
    ),
}

_GAMMA_FUNCTIONS = {
    "gamma": _row("gamma", in_sympy="gamma", growth=_FAST, underflows=True),
    "lgamma": _row("gammaln", in_sympy="loggamma", growth=_SLOW),  # log(abs(gamma(u)))
    "gammasgn": _row("gammasgn", slopes=lambda u: (ZERO,)),
    "betaln": _row(
        "betaln",
        2,
        in_sympy=lambda sympy, a, b: sympy.loggamma(a) + sympy.loggamma(b) - sympy.loggamma(a + b),
    ),
    "digamma": _row("digamma", in_sympy="digamma"),
    "polygamma": _row("polygamma", 2, in_sympy="polygamma", growth=_FRAGILE),
    "gammainc": _row(
        special.gammainc,
        2,
        computed_as=functools.partial(identities.incomplete_gamma, "gammainc"),
        slopes=identities.gammainc_slopes,
        growth=_FRAGILE,
    ),
    "gammaincc": _row(
        special.gammaincc,
        2,
        computed_as=functools.partial(identities.incomplete_gamma, "gammaincc"),
        slopes=identities.gammaincc_slopes,
        falls=True,
        growth=_FRAGILE,
    ),
    "zeta": _row("zeta", in_sympy="zeta"),
    "expi": _row("expi", in_sympy="Ei", growth=_FRAGILE),
}

_BESSEL_FUNCTIONS = {
    "iv": _row(
        special.iv,
        2,
        computed_as=functools.partial(identities.bessel, "iv"),
        in_sympy="besseli",
        growth=_FAST,
        underflows=True,
    ),
    "kv": _row(
        special.kv,
        2,
        computed_as=functools.partial(identities.bessel, "kv"),
        in_sympy="besselk",
        monotone=Monotone(_POSITIVE, _POSITIVE),
        falls=True,
        growth=_FAST,
        underflows=True,
    ),
    "jv": _row("jv", 2, in_sympy="besselj", growth=_FRAGILE, loses_range=False),
}

# Only the stable rewriting writes these.
_STABLE_FORMS = {
    # log(abs(exp(a) - exp(b)))
    "logsubexp": _row(
        arity=2, computed_as=identities.logsubexp, slopes=identities.logsubexp_slopes, growth=_SLOW
    ),
    # A product in which zero times infinity is zero, as log(0**0) is.
    "scale": _row(arity=2, computed_as=identities.scale, slopes=lambda a, b: (b, a)),
    # The log of a number, given the log of its size and its sign.
    "signed": _row(arity=2, computed_as=identities.signed, slopes=lambda size, sign: (ONE, ZERO)),
    # The argument, unless it has underflowed or overflowed.
    "intact": _row(computed_as=identities.intact, slopes=lambda u: (ONE,)),
    # The logs of the Bessel functions I and K, and the ratios that their derivatives need.
    "log_iv": _row(
        special.log_iv,
        2,
        computed_as=identities.log_iv,
        slopes=identities.log_iv_slopes,
        loses_range=True,
    ),
    "log_kv": _row(
        special.log_kv,
        2,
        computed_as=identities.log_kv,
        slopes=identities.log_kv_slopes,
        monotone=Monotone(_POSITIVE, _REALS),
        falls=True,
        loses_range=True,
    ),
    "iv_ratio": _row(
        special.iv_ratio, 2, computed_as=identities.iv_ratio, slopes=identities.iv_ratio_slopes
    ),
    "kv_ratio": _row(
        special.kv_ratio,
        2,
        computed_as=identities.kv_ratio,
        slopes=identities.kv_ratio_slopes,
        monotone=Monotone(_POSITIVE, (1.0, math.inf)),
        falls=True,
    ),
}

# These appear only in trees that are about to be run, so none is differentiated or bounded.
MACHINE_ONLY = {
    "select": _row(lambda test, then, otherwise: np.where(test != 0, then, otherwise), 3),
    "minus_abs": _row(lambda u: -np.abs(u)),
    "ramp_plus": _row(lambda a, b: np.fmax(a, 0.0) + b, 2),
    "if_negative": _row(lambda a, b: np.where(a < 0, b, 1.0), 2),
    "nextafter": _row(np.nextafter, 2),
    **{name: _row(name, 2) for name in ("ive", "kve")},
    **{"scipy_" + name: _row(name, 2) for name in ("iv", "kv", "gammainc", "gammaincc")},
}

OPERATIONS = {
    **_ARITHMETIC,
    **_CASES,
    **_OVER_DATA,
    **_ELEMENTARY,
    **_ERROR_FUNCTIONS,
    **_GAMMA_FUNCTIONS,
    **_BESSEL_FUNCTIONS,
    **_STABLE_FORMS,
    **MACHINE_ONLY,
}

# The arguments of an operation, in trees that hold for any.
SLOTS = tuple(symbol(name) for name in "abcd")


def operations_where(test: Callable[[Operation], Any]) -> frozenset[str]:
    """Return the names of the rows that pass a test."""
    return frozenset(name for name, row in OPERATIONS.items() if test(row))


@functools.cache
def on_arrays(op: str) -> Callable[..., Any]:
    """Return a function that computes an operation on arrays. Callers silence NumPy's warnings."""
    row = OPERATIONS[op]
    if isinstance(row.function, str):
        import scipy.special

        function: Callable[..., Any] = getattr(scipy.special, row.function)
        return function
    if row.function is not None:
        return row.function
    assert row.computed_as is not None
    return functools.partial(_compute_tree, row.computed_as(*SLOTS[: row.arity]))


def _compute_tree(tree: Node, *args: Any) -> Any:
    def rule(node: Node, below: list[Any]) -> Any:
        if node.op == "number":
            return node.value
        return np.asarray(on_arrays(node.op)(*below), float)

    return fold(tree, rule, done=dict(zip(SLOTS, args, strict=False)))


def evaluate(op: str, *values: float) -> float:
    """Return the result of one operation on numbers, which may be NaN or an infinity."""
    with np.errstate(all="ignore"):
        return float(on_arrays(op)(*values))
