"""Split a tree into the log of its size and its sign, without computing the number itself."""

from __future__ import annotations

import functools
import math

from ars._formula.transform import growth, log_numbers
from ars._formula.transform.building import other_operand, settled_where, times
from ars._formula.transform.constants import fold_one
from ars._formula.transform.growth import EXPONENTIAL, FRAGILE, SLOPES_AT_ZERO, USUAL, Limits
from ars._formula.transform.log_numbers import LogNumber, plain_log, sign_of
from ars._formula.tree import (
    MINUS_ONE,
    ONE,
    TRUE,
    Node,
    apply,
    at_most,
    equal,
    fold,
    number,
    where,
)

_SUMS = frozenset({"add", "sub", "max", "min"})
_PRODUCTS = frozenset({"neg", "abs", "mul", "div", "scale"})
_MANY_TERMS = 12  # fewer are added in the order in which they were typed
# This lies well above the least trusted result of a special function, so that bounds can show
# that a multiple of one is below it.
_SMALLEST_HELD = 1e-250


class Splitter:
    """Turns trees into `LogNumber`s.

    Given a ``general`` splitter to fall back on, it takes every part of unknown sign to be
    non-negative, and notes in ``assumed`` the conditions under which that is right.
    """

    def __init__(self, limits: Limits, general: Splitter | None = None) -> None:
        self.limits, self.general = limits, general
        self.assumed: dict[Node, None] = {}  # a set that keeps its order
        self._degrees: dict[Node, float] = general._degrees if general else {}
        self._done: dict[Node, LogNumber] = {}

    def split(self, u: Node) -> LogNumber:
        return fold(u, self._combine, self._operands, self._done)

    def degree(self, u: Node) -> float:
        return fold(u, growth.degree, done=self._degrees)

    def is_safe(self, u: Node) -> bool:
        """Whether ``u`` may be computed as it stands before its log is taken."""
        return not (self._operands(u) or u.op in EXPONENTIAL or self._when_tiny(u))

    def _may_underflow(self, u: Node) -> bool:
        """Whether ``u`` needs a test, as ``x**2`` does and ``a*x`` does not."""
        degree, limit = self.degree(u), self.limits.untested
        if limit < degree <= USUAL.sum:
            return growth.degree_in_one_symbol(u) > limit
        return degree > limit

    def _operands(self, u: Node) -> tuple[Node, ...]:
        """Return the arguments of ``u`` that the logarithm is pushed into."""
        if u.op in ("pow", "sqrt") or (u.op == "signed" and self._may_underflow(u)):
            return u.args[:1]
        if terms := self._many_terms(u):
            return tuple(term for term, _ in terms)
        if _is_reciprocal(u) or _is_one_less_a_power(u) or self._may_be_zero_over_zero(u):
            return u.args
        if u.op in _SUMS:
            return u.args if self.degree(u) > self.limits.sum else ()
        if u.op in _PRODUCTS:
            return u.args if self.degree(u) > self.limits.product else ()
        # Nothing is assumed of a branch, as it may be undefined where it is not taken, or of the
        # terms of a sum over data, each of which would need its own branch.
        if self.general is not None:
            return ()
        if u.op == "sum" and self.degree(u) > USUAL.sum:
            return u.args[:1]
        if u.op == "choose":
            _, then, _, otherwise = u.args
            return then, otherwise
        return ()

    def _may_be_zero_over_zero(self, u: Node) -> bool:
        """Whether ``u`` is like ``sin(x)**2/x**2``, where both parts may underflow."""
        return u.op == "div" and all(map(self._may_underflow, u.args))

    def _many_terms(self, u: Node) -> list[tuple[Node, bool]]:
        """Return the terms of a long run of + and -, each with whether it is subtracted."""
        terms = []
        while u.op in ("add", "sub") and self.degree(u) > self.limits.sum:
            terms.append((u.args[1], u.op == "sub"))
            u = u.args[0]
        return [(u, False), *reversed(terms)] if len(terms) >= _MANY_TERMS else []

    def _combine(self, u: Node, parts: list[LogNumber]) -> LogNumber:
        """Return ``u``, given its `_operands`."""
        if not parts:
            return self._leaf(u)
        if terms := self._many_terms(u):
            signed_parts = [
                part.negated() if is_subtracted else part
                for (_, is_subtracted), part in zip(terms, parts, strict=True)
            ]
            return log_numbers.add_many(signed_parts)
        a, b = parts[0], parts[-1]
        match u.op:
            case "neg":
                return a.negated()
            case "abs":
                return LogNumber(a.log_size)
            case "sqrt":
                return LogNumber(a.log() / 2)
            case "mul" | "scale":
                return log_numbers.product(a, b)
            case "div":
                return log_numbers.quotient(a, b)
            case "pow":
                return log_numbers.power(a, u.args[1])
            case "signed":
                return LogNumber(apply("signed", a.log_size, u.args[1]), a.sign)
            case "add":
                return log_numbers.add(a, b)
            case "sub" if u.args[0] is ONE and b.sign is ONE:  # as in 1 - Phi(x)**n
                return self._leaf(apply("expm1", b.log_size)).negated()
            case "sub" if u.args[1] is ONE and a.sign is ONE:
                return self._leaf(apply("expm1", a.log_size))
            case "sub":
                return log_numbers.add(a, b.negated())
            case "sum":
                return log_numbers.sum_over_data(a, u.args[1:])
            case "max":
                return log_numbers.larger(a, b)
            case "min":
                return log_numbers.larger(a.negated(), b.negated()).negated()
        first, _, second, _ = u.args
        return log_numbers.chosen(first, a, second, b)

    def _assume_not_negative(self, u: Node) -> bool:
        """Take ``u`` to be non-negative, and return whether this splitter may."""
        if u.op == "number":
            return bool(u.value >= 0)
        if u.op == "abs":
            return True
        if self.general is None:
            return False
        self.assumed[at_most(0, u)] = None
        return True

    def _when_tiny(self, u: Node) -> Node | None:
        """Return a number that may underflow, and equals ``u`` to the last digit where it does."""
        if u.op in SLOPES_AT_ZERO and self._may_underflow(u.args[0]):
            return times(number(SLOPES_AT_ZERO[u.op]), u.args[0])
        return growth.vanishing_tail(u)

    def _leaf(self, u: Node) -> LogNumber:
        """Return a part that has no `_operands`, with a second form for where it underflows.

        An example is ``1 - exp(-x**2)`` near zero, which is then ``x**2``.
        """
        is_product = u.op in _PRODUCTS and self._may_underflow(u)
        tiny = u if is_product else self._when_tiny(u)
        usual = self._function(u)
        if tiny is None:
            return usual
        is_held = at_most(_SMALLEST_HELD, apply("abs", tiny))
        if self.general is not None:
            self.assumed[is_held] = None
            return usual
        return log_numbers.chosen(is_held, usual, TRUE, self._thorough.split(tiny))

    @functools.cached_property
    def _thorough(self) -> Splitter:
        """A splitter that leaves no product whole."""
        return self if self.limits.product == 0 else Splitter(self.limits._replace(product=0))

    def _function(self, u: Node) -> LogNumber:
        """Return ``u`` by a formula for the log of its function, if one is known."""
        t = u.args[-1] if u.args else u
        match u.op:
            case "choose" | "sum" if self.general is not None:
                return self.general.split(u)
            case "exp":
                return LogNumber(t)
            case "expm1":
                return LogNumber(apply("logsubexp", t, 0), sign_of(t))
            case "cosh":
                return LogNumber(apply("logaddexp", t, -t) - math.log(2))
            case "sinh":
                sign = ONE if self._assume_not_negative(t) else sign_of(t)
                return LogNumber(apply("logsubexp", t, -t) - math.log(2), sign)
            case "gamma":
                sign = ONE if self._assume_not_negative(t) else apply("gammasgn", t)
                return LogNumber(apply("lgamma", t), sign)
            case "expit":
                return LogNumber(-apply("logaddexp", 0, -t))
            case "ndtr":
                return LogNumber(apply("log_ndtr", t))
            case "erfc":
                return LogNumber(apply("log_ndtr", -math.sqrt(2) * t) + math.log(2))
            case "iv":
                return LogNumber(apply("log_iv", *u.args), self._sign_of_iv(*u.args))
            case "kv":
                return LogNumber(apply("log_kv", *u.args))
        if u.op in FRAGILE:
            # No way round underflow is known for these, and -inf would cut the support short.
            checked = where(equal(t, 0), u, apply("intact", u))
            return LogNumber(apply("log", apply("abs", checked)), sign_of(u))
        if self._assume_not_negative(u):
            return LogNumber(plain_log(u))
        if plain_log(u).op == "log1p":  # which keeps its digits near one
            return LogNumber(where(at_most(0, u), plain_log(u), apply("log", -u)), sign_of(u))
        return LogNumber(plain_log(fold_one(apply("abs", u))), sign_of(u))

    def _sign_of_iv(self, order: Node, t: Node) -> Node:
        """Return the sign of a Bessel function whose value may have underflowed."""
        is_even = order.op == "number" and order.value % 2 == 0
        if is_even:
            return ONE
        sign = ONE
        if not self._assume_not_negative(t):
            sign = settled_where(at_most(0, t), ONE, _sign_below_zero(order))
        if not self._assume_not_negative(order):
            # Only a fractional order below -1 makes it negative, and then it is not small.
            value = apply("iv", order, apply("abs", t))
            sign = times(sign, settled_where(at_most(-1, order), ONE, sign_of(value)))
        return sign


def _is_reciprocal(u: Node) -> bool:
    return u.op == "div" and u.args[0] is ONE


def _is_one_less_a_power(u: Node) -> bool:
    """Whether ``u`` is like ``1 - (1 - t)**3`` or ``sqrt(1 + t) - 1``, which cancel for small t."""
    if u.op != "sub" or ONE not in u.args:
        return False
    power = other_operand(u, ONE)
    base = power.args[1] if _is_reciprocal(power) else power
    if base.op in ("pow", "sqrt"):
        base = base.args[0]
    return base is not power and plain_log(base).op == "log1p"


def _sign_below_zero(order: Node) -> Node:
    """Return ``(-1)**order``. For a fractional order any will do, as the size is undefined."""
    return MINUS_ONE if order.op == "number" else apply("pow", -1, order)
