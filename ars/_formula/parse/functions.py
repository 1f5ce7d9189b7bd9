"""The functions and constants that a formula may name, each as a tree of operations."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from ars._formula.tree import (
    CONDITIONS,
    MINUS_ONE,
    NAN,
    ONE,
    TRUE,
    ZERO,
    Node,
    apply,
    at_most,
    choose,
    equal,
    fold,
    less,
    number,
    opposite,
    rebuild,
    where,
)

CONSTANTS = {"e": math.e, "pi": math.pi, "π": math.pi, "inf": math.inf, "oo": math.inf}
MAX_PIECES = 50
_FEW_FACTORS = 20
# The operations through which the stable rewriting pushes a log.
_PASS_LOGS = frozenset("neg abs sqrt pow mul div add sub max min choose".split())  # noqa: SIM905

Builder: TypeAlias = Callable[..., Node]

COMPARISONS: dict[str, Builder] = {
    "<": less,
    "<=": at_most,
    ">": lambda a, b: less(b, a),
    ">=": lambda a, b: at_most(b, a),
    "==": equal,
    "!=": lambda a, b: opposite(equal(a, b)),
}


class Builtin(NamedTuple):
    """A function that text may call: how to build its tree, and what arguments it takes."""

    build: Builder
    fewest: int = 1
    most: float = 1
    order: tuple[str, ...] = ()  # the names of the arguments
    keywords: Mapping[str, str] = {}  # those names, by each spelling
    takes_condition: bool = False  # as its first argument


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


def without_gamma_ratios(tree: Node) -> Node:
    """Return ``tree`` with each ``beta`` and ``binomial`` written in operations.

    Inside a log they are ratios of gammas, which become sums of ``lgamma``. Elsewhere each gamma
    would overflow beyond 171, long before the ratio does.
    """

    def children(key: tuple[Node, bool]) -> list[tuple[Node, bool]]:
        node, logged = key
        logged = node.op in ("log", "log1p") or (logged and node.op in _PASS_LOGS)
        kept = {"pow": (0,), "choose": (1, 3)}.get(node.op, (0, 1))
        return [(arg, logged and index in kept) for index, arg in enumerate(node.args)]

    def rule(key: tuple[Node, bool], args: list[Node]) -> Node:
        node, logged = key
        build = {"beta": _beta, "binomial": _binomial}.get(node.op)
        return build(args[0], args[1], logged) if build else rebuild(node, args)

    return fold((tree, False), rule, children)


def _beta(a: Node, b: Node, logged: bool) -> Node:
    if logged:
        return _gamma(a) * _gamma(b) / _gamma(a + b)
    for u, count in (a, b), (b, a):
        if count.value in range(1, _FEW_FACTORS):
            return math.prod((i / (u + i) for i in range(1, int(count.value))), start=1 / u)
    size = apply("exp", apply("betaln", a, b))
    return size * (_sign_of_gamma(a + b) / (apply("gammasgn", a) * apply("gammasgn", b)))


def _binomial(n: Node, k: Node, logged: bool) -> Node:
    a, b = k + 1, n - k + 1
    if logged:
        return _gamma(n + 1) / (_gamma(a) * _gamma(b))
    if k.value in range(_FEW_FACTORS):
        return functools.reduce(lambda part, i: part * (n - i) / (i + 1), range(int(k.value)), ONE)
    size = apply("exp", -apply("betaln", a, b)) / apply("abs", n + 1)
    return size * (_sign_of_gamma(a) * _sign_of_gamma(b) / apply("gammasgn", n + 1))


def _sign_of_gamma(u: Node) -> Node:
    """Return 1 or -1, even at a pole: in a denominator that gives zero, whatever the sign."""
    return choose(less(apply("gammasgn", u), 0), MINUS_ONE, TRUE, ONE)


def _step(u: Node, at_zero: Node | None = None) -> Node:
    middle = number(0.5) if at_zero is None else at_zero
    return where(at_most(0, u), ONE if middle is ONE else where(less(0, u), ONE, middle), ZERO)


def _direct(op: str, count: int = 1) -> Builtin:
    return Builtin(functools.partial(apply, op), count, count)


def _chained(op: str) -> Builtin:
    return Builtin(lambda *us: functools.reduce(functools.partial(apply, op), us), 2, math.inf)


_SAME_NAME = "exp expm1 log1p sqrt sin cos tan sinh cosh tanh erf erfc erfcx erfi log_ndtr zeta"
_INVERSE = "sin cos tan sinh cosh tanh"

# Each key lists the spellings of one function: SymPy's, NumPy's, SciPy's and the textbook's.
_SPELLINGS = {
    **{name: _direct(name) for name in _SAME_NAME.split()},
    **{f"a{name} arc{name}": _direct("a" + name) for name in _INVERSE.split()},
    "log ln": Builtin(_log, 1, 2, ("u", "base"), {"base": "base"}),
    "log2": Builtin(lambda u: _log(u, number(2))),
    "log10": Builtin(lambda u: _log(u, number(10))),
    "sum": _direct("sum"),
    "pow power": Builtin(power, 2, 2),
    "abs Abs fabs": _direct("abs"),
    "max Max maximum": _chained("max"),
    "min Min minimum": _chained("min"),
    "sign": Builtin(lambda u: where(less(0, u), ONE, where(less(u, 0), MINUS_ONE, ZERO))),
    "Heaviside heaviside": Builtin(_step, 1, 2),
    "cot": Builtin(lambda u: 1 / apply("tan", u)),
    "sec": Builtin(lambda u: 1 / apply("cos", u)),
    "csc": Builtin(lambda u: 1 / apply("sin", u)),
    "coth": Builtin(lambda u: 1 / apply("tanh", u)),
    "sech": Builtin(lambda u: 1 / apply("cosh", u)),
    "csch": Builtin(lambda u: 1 / apply("sinh", u)),
    "logaddexp": _chained("logaddexp"),
    "softplus": Builtin(lambda u: apply("logaddexp", 0, u)),
    "expit sigmoid": _direct("expit"),
    "log_expit": Builtin(lambda u: -apply("logaddexp", 0, -u)),
    "logit": Builtin(lambda u: _log(u) - apply("log1p", -u)),
    "Phi Φ ndtr normcdf": _direct("ndtr"),
    "gamma Gamma Γ": Builtin(_gamma),
    "lgamma gammaln": _direct("lgamma"),
    "loggamma": Builtin(lambda u: where(at_most(0, u), apply("lgamma", u), NAN)),
    "factorial": Builtin(lambda n: _gamma(n + 1)),
    "binomial": _direct("binomial", 2),
    "beta Beta": _direct("beta", 2),
    "betaln": _direct("betaln", 2),
    "digamma": _direct("digamma"),
    "trigamma": Builtin(lambda u: apply("polygamma", 1, u)),
    "polygamma": Builtin(
        lambda n, u: apply("digamma", u) if n is ZERO else apply("polygamma", n, u), 2, 2
    ),
    "gammainc": _direct("gammainc", 2),
    "gammaincc": _direct("gammaincc", 2),
    "lowergamma": Builtin(lambda a, u: apply("gammainc", a, u) * _gamma(a), 2, 2),
    "uppergamma": Builtin(lambda a, u: apply("gammaincc", a, u) * _gamma(a), 2, 2),
    "Ei expi": _direct("expi"),
    "besseli iv": _direct("iv", 2),
    "besselk kv": _direct("kv", 2),
    "besselj jv": _direct("jv", 2),
    "i0": Builtin(lambda u: apply("iv", 0, u)),
}
FUNCTIONS = {name: function for names, function in _SPELLINGS.items() for name in names.split()}
