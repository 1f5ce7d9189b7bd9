"""Operations, and derivatives of operations, written in terms of others. `operations` uses them.

The first half holds the forms in which a machine computes an operation: because NumPy has no loop
for it, or a slow one (its logaddexp is not vectorised). Their results are not rewritten again.
"""

from __future__ import annotations

import math
import sys

from ars._formula.special import LARGE_SHAPE, LARGEST_TRUSTED, SMALLEST_TRUSTED
from ars._formula.tree import (
    INF,
    MINUS_INF,
    MINUS_ONE,
    NAN,
    ONE,
    TRUE,
    ZERO,
    Node,
    apply,
    at_most,
    choose,
    less,
)


def select(test: Node, then: Node | float, otherwise: Node | float) -> Node:
    """Return ``then`` where the number ``test`` is not zero, and ``otherwise`` elsewhere."""
    return apply("select", test, then, otherwise)


def _minus_abs(u: Node) -> Node:
    """Return ``-abs(u)``, the same tree for u and -u, so that a value and its slope share it."""
    if u.op == "mul" and u.args[0] is MINUS_ONE:
        return _minus_abs(u.args[1])
    if u.op == "sub" and ZERO in u.args:
        return _minus_abs(_other(u.args, ZERO))
    if u.op == "sub":
        u = apply("sub", *sorted(u.args, key=id))
    return apply("minus_abs", u)


def _other(pair: tuple[Node, ...], one: Node) -> Node:
    return pair[1] if pair[0] is one else pair[0]


def choice(first: Node, then: Node, second: Node, otherwise: Node) -> Node:
    if second is not ONE:
        otherwise = select(second, otherwise, NAN)
    return select(first, then, otherwise)


def absolute(u: Node) -> Node:
    return MINUS_ONE * _minus_abs(u)


def quotient(a: Node, b: Node) -> Node:
    if b.op == "number" and b.value in (2, 4, 8):  # the same result, and quicker
        return apply("mul", a, 1 / b.value)
    return a / b


def power(base: Node, exponent: Node) -> Node:
    plain = apply("pow", base, exponent)
    if exponent.op != "number" or exponent is ZERO:  # C makes nan**0 and 1**nan one
        return select(at_most(base, base) * at_most(exponent, exponent), plain, NAN)
    square = base * base
    return {1: base, 2: square, 3: square * base, 4: square * square}.get(exponent.value, plain)


def expit(u: Node) -> Node:
    small = apply("exp", _minus_abs(u))
    return apply("if_negative", u, small) / (1 + small)


def _top_and_gap(a: Node, b: Node) -> tuple[Node, Node]:
    gap = _minus_abs(a - b)
    return apply("max", a, b), select(at_most(gap, 0), gap, 0)  # NaN between equal infinities


def logaddexp(a: Node, b: Node) -> Node:
    if ZERO in (a, b):
        rest = apply("log1p", apply("exp", _minus_abs(a - b)))
        return apply("ramp_plus", _other((a, b), ZERO), rest)
    top, gap = _top_and_gap(a, b)
    return top + apply("log1p", apply("exp", gap))


def logsubexp(a: Node, b: Node) -> Node:
    top, gap = _top_and_gap(a, b)
    # Each form loses its digits where the other is used (Maechler's log1mexp).
    near, far = apply("log", -apply("expm1", gap)), apply("log1p", -apply("exp", gap))
    return top + select(less(-0.7, gap), near, far)


def scale(a: Node, b: Node) -> Node:
    is_zero_times_infinity = at_most(apply("abs", a), 0) * at_most(INF, apply("abs", b))
    return select(is_zero_times_infinity, 0, a * b)


def signed(size: Node, sign: Node) -> Node:
    return select(apply("max", less(0, sign), at_most(size, MINUS_INF)), size, NAN)


def intact(u: Node) -> Node:
    size = apply("abs", u)
    return select(at_most(sys.float_info.min, size) * less(size, INF), u, NAN)


# These run SciPy's compiled loop, and call into `special` only where that is not to be trusted.


def _is_trusted(value: Node) -> Node:
    size = absolute(value)
    return less(SMALLEST_TRUSTED, size) * less(size, LARGEST_TRUSTED)


def bessel(op: str, order: Node, u: Node) -> Node:
    value = apply("scipy_" + op, order, u)
    return select(_is_trusted(value), value, apply(op, order, u))


def log_iv(order: Node, u: Node) -> Node:
    scaled = apply("ive", order, u)
    value = apply("log", absolute(scaled)) + absolute(u)
    return select(_is_trusted(scaled), value, apply("log_iv", order, u))


def log_kv(order: Node, u: Node) -> Node:
    scaled = apply("kve", absolute(order), u)
    return select(_is_trusted(scaled), apply("log", scaled) - u, apply("log_kv", order, u))


def iv_ratio(order: Node, u: Node) -> Node:
    this, next_ = apply("ive", order, u), apply("ive", order + 1, u)
    return select(_is_trusted(this) * _is_trusted(next_), next_ / this, apply("iv_ratio", order, u))


def kv_ratio(order: Node, u: Node) -> Node:
    this, next_ = apply("kve", absolute(order), u), apply("kve", absolute(order) + 1, u)
    return select(_is_trusted(this) * _is_trusted(next_), next_ / this, apply("kv_ratio", order, u))


def incomplete_gamma(op: str, shape: Node, u: Node) -> Node:
    value = apply("min", apply("scipy_" + op, shape, u), 1)  # it exceeds one for a tiny shape
    return select(at_most(shape, LARGE_SHAPE), value, apply(op, shape, u))


# The derivatives, by each argument, that SymPy lacks or would write unstably. NaN stands for one
# that has no closed form.


def side_of_zero(u: Node) -> Node:
    """Return 1 or -1, and NaN at zero."""
    return choose(less(0, u), ONE, less(u, 0), MINUS_ONE)


def _difference(a: Node, b: Node) -> Node:
    if a is ZERO:
        return -b
    return a if b is ZERO else a - b


def expit_slopes(u: Node) -> tuple[Node, ...]:
    return (apply("expit", u) * apply("expit", -u),)


def tanh_slopes(u: Node) -> tuple[Node, ...]:
    return (4 * apply("expit", 2 * u) * apply("expit", -2 * u),)


def logaddexp_slopes(a: Node, b: Node) -> tuple[Node, ...]:
    return apply("expit", _difference(a, b)), apply("expit", _difference(b, a))


def logsubexp_slopes(a: Node, b: Node) -> tuple[Node, ...]:
    return _one_over_1mexp(_difference(b, a)), _one_over_1mexp(_difference(a, b))


def _one_over_1mexp(t: Node) -> Node:
    """Return ``1/(1 - exp(t))``, which does not overflow for large t."""
    return apply("exp", -apply("max", t, 0)) / apply("expm1", -apply("abs", t)) * side_of_zero(t)


def log_ndtr_slopes(u: Node) -> tuple[Node, ...]:
    """Return the density over the CDF, in a form that holds where both underflow."""
    return (math.sqrt(2 / math.pi) / apply("erfcx", -math.sqrt(0.5) * u),)


def erfcx_slopes(u: Node) -> tuple[Node, ...]:
    """The two terms of the usual form cancel as u grows, so an asymptotic series takes over."""
    usual = 2 * u * apply("erfcx", u) - 2 / math.sqrt(math.pi)
    w = 0.5 / u / u
    series = w * (1 - 3 * w * (1 - 5 * w * (1 - 7 * w * (1 - 9 * w))))
    return (choose(less(u, 100), usual, TRUE, -2 / math.sqrt(math.pi) * series),)


def _gamma_density(a: Node, u: Node) -> Node:
    """For a large shape the terms of the usual form cancel, and Stirling's series joins them."""
    usual = apply("scale", a - 1, apply("log", u)) - u - apply("lgamma", a)
    gap = (u - a) / a
    at_mean = -0.5 * apply("log", 2 * math.pi * a) - 1 / (12 * a)
    joined = at_mean + ((a - 1) * apply("log1p", gap) - (u - a))
    return apply("exp", choose(at_most(a, LARGE_SHAPE), usual, TRUE, joined))


def gammainc_slopes(a: Node, u: Node) -> tuple[Node, ...]:
    return NAN, _gamma_density(a, u)


def gammaincc_slopes(a: Node, u: Node) -> tuple[Node, ...]:
    return NAN, -_gamma_density(a, u)


def log_iv_slopes(order: Node, u: Node) -> tuple[Node, ...]:
    order_over_u = choose(at_most(apply("abs", order), 0), ZERO, TRUE, order / u)  # even at u = 0
    return NAN, order_over_u + apply("iv_ratio", order, u)


def log_kv_slopes(order: Node, u: Node) -> tuple[Node, ...]:
    return NAN, apply("abs", order) / u - apply("kv_ratio", order, u)


def iv_ratio_slopes(order: Node, u: Node) -> tuple[Node, ...]:
    ratio = apply("iv_ratio", order, u)
    return NAN, 1 - ratio * (ratio + (2 * order + 1) / u)


def kv_ratio_slopes(order: Node, u: Node) -> tuple[Node, ...]:
    ratio = apply("kv_ratio", order, u)
    return NAN, ratio * (ratio - (2 * apply("abs", order) + 1) / u) - 1
