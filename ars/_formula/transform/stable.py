"""Rewrite a tree so that it neither overflows nor underflows on the way to a logarithm.

``log(u)`` is pushed down through the products, powers and sums in ``u`` until it meets ``exp``,
``gamma`` and the like. The familiar rules, such as ``log(a*b) = log(a) + log(b)``, hold only for
positive numbers, so each part is carried as the log of its size and, apart from that, its sign.
The result is NaN exactly where ``u`` is negative or undefined, and -inf where it is zero.
"""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

from ars._formula.operations import OPERATIONS, Growth, operations_where
from ars._formula.transform.constants import fold_constants, fold_one
from ars._formula.tree import (
    MINUS_INF,
    MINUS_ONE,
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

# A part that grows no faster than these powers of its inputs is left as it was typed, which is
# quicker and, where terms cancel, more accurate.
_TAME_PRODUCT, _TAME_SUM = 4, 12
_MANY_TERMS = 12  # fewer are added in the order in which they were typed
_SLOW = operations_where(lambda row: row.growth is Growth.SLOW)
_FRAGILE = operations_where(lambda row: row.growth is Growth.FRAGILE)
_WILD = _FRAGILE | operations_where(lambda row: row.growth is Growth.FAST)
_THROUGH_ZERO = {op: row.slope_at_zero for op, row in OPERATIONS.items() if row.slope_at_zero}
_SIGMOIDS = {op: row.sigmoid for op, row in OPERATIONS.items() if row.sigmoid}


def stabilize(tree: Node, tame_product: float = _TAME_PRODUCT, tame_sum: float = _TAME_SUM) -> Node:
    """Return a tree with the same values and support that is safe to compute in floats."""
    general = _Splitter(tame_product, tame_sum, None)

    def rule(node: Node, args: list[Node]) -> Node:
        node = fold_one(rebuild(node, args))
        if node.op == "log":
            return _log(args[0], general)
        if node.op == "log1p" and general.degree(args[0]) > tame_sum:
            return _log(_simplify(1 + args[0]), general)
        return _simplify(node)

    return fold_constants(fold(tree, rule))


def _log(u: Node, general: _Splitter, depth: int = 0) -> Node:
    if u.op == "choose" and depth < 100:
        first, then, second, otherwise = u.args
        then, otherwise = _log(then, general, depth + 1), _log(otherwise, general, depth + 1)
        return choose(first, then, second, otherwise)
    if not general.operands(u) and u.op not in _WILD and not general.when_tiny(u):
        return _plain_log(u)
    # Signs cost time, and nearly always every part is positive. So that case gets its own branch.
    hopeful = _Splitter(general.tame_product, general.tame_sum, general)
    quick = hopeful.split(u).log()
    if not hopeful.assumed:
        return quick
    all_hold = functools.reduce(functools.partial(apply, "and"), hopeful.assumed)
    return choose(all_hold, quick, TRUE, general.split(u).log())


def _plain_log(u: Node) -> Node:
    if u.op == "add" and ONE in u.args:
        return apply("log1p", u.args[u.args[0] is ONE])
    if u.op == "sub" and u.args[0] is ONE:
        return apply("log1p", -u.args[1])
    return fold_one(apply("log", u))


class _Sigmoid(NamedTuple):
    """``low + (high - low) * cdf(argument)``"""

    cdf: str
    argument: Node
    low: float
    high: float


def _as_sigmoid(node: Node, depth: int = 0) -> _Sigmoid | None:
    if node.op in _SIGMOIDS:
        cdf, stretch, low, high = _SIGMOIDS[node.op]
        return _Sigmoid(cdf, _times(number(stretch), node.args[0]), low, high)
    if node.op not in ("add", "sub", "mul", "div", "neg") or depth > 6:
        return None
    rest = [arg for arg in node.args if arg.op != "number"]
    if len(rest) != 1 or (node.op == "div" and rest[0] is node.args[1]):
        return None
    inner = _as_sigmoid(rest[0], depth + 1)
    if inner is None:
        return None
    ends = [
        fold_one(rebuild(node, [number(end) if arg is rest[0] else arg for arg in node.args])).value
        for end in (inner.low, inner.high)
    ]
    return None if None in ends else _Sigmoid(inner.cdf, inner.argument, *ends)


def _odds(node: Node) -> Node | None:
    """Return t if ``node`` is ``1 + exp(t)``."""
    if node.op == "add" and ONE in node.args:
        other = node.args[node.args[0] is ONE]
        return other.args[0] if other.op == "exp" else None
    return None


def _simplify(node: Node) -> Node:
    """Apply the rules that need no logarithm around them."""
    if node.op == "pow" and node.args[0].op == "exp":
        return apply("exp", node.args[1] * node.args[0].args[0])
    if node.op == "div" and (t := _odds(node.args[1])) is not None:
        if node.args[0] is apply("exp", t):
            return apply("expit", t)
        if node.args[0].op == "number":
            return _times(node.args[0], apply("expit", -t))
    if node.op not in ("add", "sub"):
        return node
    # 1 - Phi(t) and 1 + erf(t) cancel to nothing in one tail; as a CDF of their own they do not.
    whole = _as_sigmoid(node)
    if whole and whole.low == 0:
        return _times(number(whole.high), apply(whole.cdf, whole.argument))
    if whole and whole.high == 0:
        return _times(number(whole.low), apply(whole.cdf, -whole.argument))
    a, b = node.args
    first, second = _as_sigmoid(a), _as_sigmoid(b if node.op == "sub" else -b)
    if first and second and (first.cdf, *first[2:]) == (second.cdf, *second[2:]):
        # Likewise Phi(s) - Phi(t) in the upper tail, where it equals Phi(-t) - Phi(-s).
        s, t = first.argument, second.argument
        larger, smaller = apply("min", s, -t), apply("min", t, -s)
        difference = apply(first.cdf, larger) - apply(first.cdf, smaller)
        return _times(number(first.high - first.low), difference)
    if node.op == "sub" and a.op == "exp" and b is ONE:
        return apply("expm1", *a.args)
    if node.op == "sub" and b.op == "exp" and a is ONE:
        return -apply("expm1", *b.args)
    return node


def _times(a: Node, b: Node) -> Node:
    return b if a is ONE else a if b is ONE else fold_one(a * b)


def _plus(a: Node, b: Node) -> Node:
    return b if a is ZERO else a if b is ZERO else fold_one(a + b)


def _sign(u: Node) -> Node:
    return _where(at_most(0, u), ONE, MINUS_ONE)


def _where(condition: Node, then: Node, otherwise: Node) -> Node:
    """Return `where`, settled if it can be. Folding all below it would take quadratic time."""
    return fold_one(choose(fold_one(condition), then, fold_one(opposite(condition)), otherwise))


class _Parts(NamedTuple):
    """``sign * exp(size)``. The sign is 1 or -1; the size is NaN where the number is undefined."""

    size: Node
    sign: Node = ONE

    def log(self) -> Node:
        return self.size if self.sign is ONE else apply("signed", self.size, self.sign)

    def negated(self) -> _Parts:
        return _Parts(self.size, -self.sign)


class _Splitter:
    """Splits numbers into size and sign.

    Given a ``general`` splitter to fall back on, it takes every part of unknown sign to be
    non-negative, and notes in ``assumed`` the conditions under which that is right.
    """

    def __init__(self, tame_product: float, tame_sum: float, general: _Splitter | None) -> None:
        self.tame_product, self.tame_sum, self.general = tame_product, tame_sum, general
        self.degrees: dict[Node, float] = general.degrees if general else {}
        self.assumed: dict[Node, None] = {}
        self.done: dict[Node, _Parts] = {}

    def degree(self, u: Node) -> float:
        return fold(u, _degree, done=self.degrees)

    def split(self, u: Node) -> _Parts:
        return fold(u, self.combine, self.operands, self.done)

    def operands(self, u: Node) -> tuple[Node, ...]:
        """Return the arguments of ``u`` that the logarithm is pushed into."""
        if u.op == "pow" or (u.op == "signed" and self.degree(u) > _TAME_SUM):
            return u.args[:1]
        limit = self.tame_sum if u.op in ("add", "sub", "max", "min") else self.tame_product
        if terms := self.many_terms(u):
            return tuple(term for term, _ in terms)
        if u.op in ("neg", "abs", "sqrt", "mul", "div", "add", "sub", "max", "min"):
            return u.args if self.degree(u) > limit else ()
        # Nothing is assumed of a branch, as it may be undefined where it is not taken, or of the
        # terms of a sum over data, each of which would need its own branch.
        if self.general is not None:
            return ()
        if u.op == "sum" and self.degree(u) > _TAME_SUM:
            return u.args[:1]
        return u.args[1::2] if u.op == "choose" else ()

    def many_terms(self, u: Node) -> list[tuple[Node, bool]]:
        """Return the terms of a long run of + and -, each with whether it is subtracted."""
        terms = []
        while u.op in ("add", "sub") and self.degree(u) > self.tame_sum:
            terms.append((u.args[1], u.op == "sub"))
            u = u.args[0]
        return [(u, False), *reversed(terms)] if len(terms) >= _MANY_TERMS else []

    def combine(self, u: Node, parts: list[_Parts]) -> _Parts:
        if not parts:
            return self.leaf(u)
        if terms := self.many_terms(u):
            # Terms of one sign are added first: each change of sign costs a case of its own.
            totals: dict[Node, _Parts] = {}
            for (_, is_subtracted), part in zip(terms, parts, strict=True):
                part = part.negated() if is_subtracted else part
                totals[part.sign] = _sum(totals[part.sign], part) if part.sign in totals else part
            return functools.reduce(_sum, totals.values())
        a, b = parts[0], parts[-1]
        match u.op:
            case "neg":
                return a.negated()
            case "abs":
                return _Parts(a.size)
            case "sqrt":
                return _Parts(a.log() / 2)
            case "mul":
                return _Parts(_plus(a.size, b.size), _times(a.sign, b.sign))
            case "div":
                return _Parts(_plus(a.size, -b.size), _times(a.sign, b.sign))
            case "pow":
                return _power(a, u.args[1])
            case "signed":
                return _Parts(apply("signed", a.size, u.args[1]), a.sign)
            case "add":
                return _sum(a, b)
            case "sub":
                return _sum(a, b.negated())
            case "sum":
                return _sum_over_data(a, u.args[1:])
            case "max":
                return _larger(a, b)
            case "min":
                return _larger(a.negated(), b.negated()).negated()
        first, _, second, _ = u.args
        sign = a.sign if a.sign is b.sign else choose(first, a.sign, second, b.sign)
        return _Parts(choose(first, a.size, second, b.size), sign)

    def assumes(self, u: Node) -> bool:
        """Take ``u`` to be non-negative, if this splitter may."""
        if u.op == "number":
            return bool(u.value >= 0)
        if u.op == "abs":
            return True
        if self.general is not None:
            self.assumed[at_most(0, u)] = None
        return self.general is not None

    def sign(self, u: Node) -> Node:
        return ONE if self.assumes(u) else _sign(u)

    def when_tiny(self, u: Node) -> Node | None:
        """Return a number that may underflow, and equals ``u`` to the last digit where it does."""
        if u.op in _THROUGH_ZERO and self.degree(u.args[0]) > _TAME_SUM:
            return _times(number(_THROUGH_ZERO[u.op]), u.args[0])
        return _tail(u)

    def leaf(self, u: Node) -> _Parts:
        tiny = self.when_tiny(u)
        if tiny is None:
            return self.function(u)
        # As in 1 - exp(-exp(x)) far to the left, or log(1 + exp(x)) there.
        general = self.general or self
        small, usual = general.split(tiny), general.function(u)
        is_tiny = less(small.size, -40)
        sign = small.sign if small.sign is usual.sign else where(is_tiny, small.sign, usual.sign)
        return _Parts(where(is_tiny, small.size, usual.size), sign)

    def function(self, u: Node) -> _Parts:
        t = u.args[-1] if u.args else u
        match u.op:
            case "choose" | "sum" if self.general is not None:
                return self.general.split(u)
            case "exp":
                return _Parts(t)
            case "expm1":
                return _Parts(apply("logsubexp", t, 0), _sign(t))
            case "cosh":
                return _Parts(apply("logaddexp", t, -t) - math.log(2))
            case "sinh":
                return _Parts(apply("logsubexp", t, -t) - math.log(2), self.sign(t))
            case "gamma":
                return _Parts(apply("lgamma", t), ONE if self.assumes(t) else apply("gammasgn", t))
            case "expit":
                return _Parts(-apply("logaddexp", 0, -t))
            case "ndtr":
                return _Parts(apply("log_ndtr", t))
            case "erfc":
                return _Parts(apply("log_ndtr", -math.sqrt(2) * t) + math.log(2))
            case "iv" | "kv":
                size, sign = self.leaf(apply(u.op + "e", *u.args))
                return _Parts(size + apply("abs", t) if u.op == "iv" else size - t, sign)
        if u.op in _FRAGILE:
            # No way round underflow is known for these, and -inf would cut the support short.
            size = apply("log", apply("abs", where(equal(t, 0), u, apply("intact", u))))
            return _Parts(size, _sign(u))
        if self.assumes(u):
            return _Parts(_plain_log(u))
        return _Parts(_plain_log(fold_one(apply("abs", u))), _sign(u))


def _tail(u: Node) -> Node | None:
    """Return what ``u`` tends to, if it is the log of a number that tends to one in a tail."""
    if u.op == "log_ndtr":
        return -apply("ndtr", -u.args[0])
    if u.op in ("logaddexp", "logsubexp") and ZERO in u.args:
        term = apply("exp", u.args[u.args[0] is ZERO])
        return term if u.op == "logaddexp" else -term
    return None


def _power(base: _Parts, exponent: Node) -> _Parts:
    if exponent.op == "number" and exponent is not ZERO:
        if exponent.value % 1:
            return _Parts(_times(exponent, base.log()))
        return _Parts(_times(exponent, base.size), base.sign if exponent.value % 2 else ONE)
    size = apply("scale", exponent, base.size)
    if base.sign is ONE:
        return _Parts(size)
    # NaN for a negative base unless the exponent is whole; the size must then be NaN as well.
    sign = apply("pow", where(less(MINUS_INF, base.size), base.sign, ONE), exponent)
    return _Parts(apply("signed", size, sign * sign), sign)


def _sum(a: _Parts, b: _Parts) -> _Parts:
    same, opposed = apply("logaddexp", a.size, b.size), apply("logsubexp", a.size, b.size)
    if a.sign is b.sign:
        return _Parts(same, a.sign)
    size = _where(less(0, _times(a.sign, b.sign)), same, opposed)
    return _Parts(size, where(at_most(b.size, a.size), a.sign, b.sign))


def _sum_over_data(term: _Parts, extent: tuple[Node, ...]) -> _Parts:
    top = apply("top", term.size, *extent)
    shift = choose(less(apply("abs", top), math.inf), top, TRUE, ZERO)
    rest = apply("sum", _times(term.sign, apply("exp", term.size - shift)), *extent)
    if term.sign is ONE:
        return _Parts(shift + apply("log", rest))
    return _Parts(shift + apply("log", apply("abs", rest)), _sign(rest))


def _larger(a: _Parts, b: _Parts) -> _Parts:
    if a.sign is b.sign and a.sign in (ONE, MINUS_ONE):
        return _Parts(apply("max" if a.sign is ONE else "min", a.size, b.size), a.sign)
    gap = _sum(a, b.negated())
    first = less(0, gap.sign)
    return _Parts(where(first, a.size, b.size), where(first, a.sign, b.sign))


def _degree(u: Node, below: list[float]) -> float:
    """Return the power of its inputs that ``u`` may grow or shrink like."""
    if u.op == "number":
        return abs(math.log10(abs(u.value))) / 25 if 0 < abs(u.value) < math.inf else 0
    if u.op in ("mul", "div"):
        return sum(below)
    if u.op == "pow":
        exponent = u.args[1]
        return below[0] * abs(exponent.value) if exponent.op == "number" else math.inf
    if u.op == "choose":
        return max(below[1::2])
    if u.op == "signed":
        return below[0]
    if u.op in _WILD or _tail(u) or (u.op in _THROUGH_ZERO and below[0] > _TAME_SUM):
        return math.inf
    return 1 if u.op in _SLOW else max(below, default=1)
