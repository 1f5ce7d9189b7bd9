"""The functions and constants that a formula may name, each as a tree of operations."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from ars._formula.tree import (
    CONDITIONS,
    MINUS_ONE,
    NAN,
    ONE,
    ZERO,
    Node,
    apply,
    at_most,
    choose,
    less,
    number,
    where,
)

CONSTANTS = {"e": math.e, "pi": math.pi, "π": math.pi, "inf": math.inf, "oo": math.inf}
MAX_PIECES = 50

Builder: TypeAlias = Callable[..., Node]


class Function(NamedTuple):
    build: Builder
    fewest: int = 1
    most: float = 1


def as_number(node: Node) -> Node:
    """Return ``node``, or for a condition its indicator: one where it holds, zero elsewhere."""
    return where(node, ONE, ZERO) if node.op in CONDITIONS else node


def _is_indicated(node: Node) -> bool:
    return node.op == "choose" and node.args[3] is ZERO


def multiply(a: Node, b: Node) -> Node:
    """Return ``a*b``. A factor that is switched off, as in ``(x > 0)*sqrt(x)``, makes it zero."""
    for switch, other in (a, b), (b, a):
        if _is_indicated(switch):
            on, value, off, _ = switch.args
            if value is not ONE:
                other = value * other if switch is a else other * value
            return choose(on, other, off, ZERO)
    return a * b


def divide(a: Node, b: Node) -> Node:
    return choose(a.args[0], a.args[1] / b, a.args[2], ZERO) if _is_indicated(a) else a / b


def power(base: Node, exponent: Node) -> Node:
    return apply("exp", exponent) if base is number(math.e) else apply("pow", base, exponent)


def piecewise(pieces: Sequence[tuple[Node, Node]]) -> Node:
    """Return the first value whose condition holds, and NaN if none does."""
    if len(pieces) > MAX_PIECES:
        raise ValueError(f"Piecewise has {len(pieces)} pieces; the limit is {MAX_PIECES}")
    result = NAN
    for value, condition in reversed(pieces):
        result = where(condition, value, result)
    return result


def _log(u: Node, base: Node | None = None) -> Node:
    return apply("log", u) if base is None else apply("log", u) / apply("log", base)


def _gamma(u: Node) -> Node:
    return apply("gamma", u)


def _step(u: Node, at_zero: Node | None = None) -> Node:
    middle = number(0.5) if at_zero is None else at_zero
    return where(at_most(0, u), ONE if middle is ONE else where(less(0, u), ONE, middle), ZERO)


def _direct(op: str, count: int = 1) -> Function:
    return Function(functools.partial(apply, op), count, count)


def _chained(op: str) -> Function:
    return Function(lambda *us: functools.reduce(functools.partial(apply, op), us), 2, math.inf)


_SAME_NAME = "exp expm1 log1p sqrt sin cos tan sinh cosh tanh erf erfc erfcx erfi log_ndtr zeta"
_INVERSE = "sin cos tan sinh cosh tanh"

# Each key lists the spellings of one function: SymPy's, NumPy's, SciPy's and the textbook's.
_SPELLINGS = {
    **{name: _direct(name) for name in _SAME_NAME.split()},
    **{f"a{name} arc{name}": _direct("a" + name) for name in _INVERSE.split()},
    "log ln": Function(_log, 1, 2),
    "log2": Function(lambda u: _log(u, number(2))),
    "log10": Function(lambda u: _log(u, number(10))),
    "sum": _direct("sum"),
    "pow power": Function(power, 2, 2),
    "abs Abs fabs": _direct("abs"),
    "max Max maximum": _chained("max"),
    "min Min minimum": _chained("min"),
    "sign": Function(lambda u: where(less(0, u), ONE, where(less(u, 0), MINUS_ONE, ZERO))),
    "Heaviside heaviside": Function(_step, 1, 2),
    "cot": Function(lambda u: 1 / apply("tan", u)),
    "sec": Function(lambda u: 1 / apply("cos", u)),
    "csc": Function(lambda u: 1 / apply("sin", u)),
    "coth": Function(lambda u: 1 / apply("tanh", u)),
    "sech": Function(lambda u: 1 / apply("cosh", u)),
    "csch": Function(lambda u: 1 / apply("sinh", u)),
    "logaddexp": _chained("logaddexp"),
    "softplus": Function(lambda u: apply("logaddexp", 0, u)),
    "expit sigmoid": _direct("expit"),
    "log_expit": Function(lambda u: -apply("logaddexp", 0, -u)),
    "logit": Function(lambda u: _log(u) - apply("log1p", -u)),
    "Phi Φ ndtr normcdf": _direct("ndtr"),
    "gamma Gamma Γ": Function(_gamma),
    "lgamma gammaln": _direct("lgamma"),
    "loggamma": Function(lambda u: where(at_most(0, u), apply("lgamma", u), NAN)),
    "factorial": Function(lambda n: _gamma(n + 1)),
    "binomial": Function(lambda n, k: _gamma(n + 1) / (_gamma(k + 1) * _gamma(n - k + 1)), 2, 2),
    "beta Beta": Function(lambda a, b: _gamma(a) * _gamma(b) / _gamma(a + b), 2, 2),
    "betaln": _direct("betaln", 2),
    "digamma": _direct("digamma"),
    "trigamma": Function(lambda u: apply("polygamma", 1, u)),
    "polygamma": Function(
        lambda n, u: apply("digamma", u) if n is ZERO else apply("polygamma", n, u), 2, 2
    ),
    "gammainc": _direct("gammainc", 2),
    "gammaincc": _direct("gammaincc", 2),
    "lowergamma": Function(lambda a, u: apply("gammainc", a, u) * _gamma(a), 2, 2),
    "uppergamma": Function(lambda a, u: apply("gammaincc", a, u) * _gamma(a), 2, 2),
    "Ei expi": _direct("expi"),
    "besseli iv": _direct("iv", 2),
    "besselk kv": _direct("kv", 2),
    "besselj jv": _direct("jv", 2),
    "i0": Function(lambda u: apply("iv", 0, u)),
}
FUNCTIONS = {name: function for names, function in _SPELLINGS.items() for name in names.split()}
