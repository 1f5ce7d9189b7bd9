"""Bound a whole tree over many cells at once, and over all the observations of its sums."""

from __future__ import annotations

import functools
import operator
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from ars._base.arguments import Floats
from ars._formula import tree
from ars._formula.operations import on_arrays
from ars._formula.transform.derivative import partial
from ars._formula.tree import CONDITIONS, Node, apply, nodes, opposite, symbol
from ars._interval import ranges, rules
from ars._interval.arithmetic import (
    LARGEST,
    ONE,
    POSITIVE,
    REALS,
    SKIPPED,
    UNIT,
    ZERO,
    Flags,
    Interval,
    between,
    exactly,
    select,
)
from ars._interval.rules import Bounds

Values: TypeAlias = Mapping[str, Any]  # for each parameter a float, or a row of observations
_Known: TypeAlias = dict[Node, Bounds]

_BLOCK = 8192  # cells times observations bounded at once, so that the arrays stay in the cache
_ORDER, _ARGUMENT = symbol("order"), symbol("u")
_RULES: dict[str, Any] = {
    "neg": rules.negative,
    "add": rules.plus,
    "sub": rules.minus,
    "mul": rules.times,
    "scale": rules.times,
    "div": rules.over,
    "pow": rules.power,
    "abs": rules.absolute,
    "max": rules.larger,
    "min": rules.smaller,
    "exp": rules.exp,
    "log": rules.log,
    "log1p": lambda u: rules.log(u, "log1p"),
    "logaddexp": rules.logaddexp,
    "logsubexp": rules.logsubexp,
    "signed": rules.signed,
    "intact": lambda u: u,
}


class Enclosure:
    """A tree and the values of its parameters; any other symbol is the variable."""

    def __init__(self, root: Node, values: Values) -> None:
        self.root, self.steps = root, []
        self.fixed = {
            symbol(name): _constant(value) for name, value in values.items() if np.size(value)
        }
        with np.errstate(all="ignore"):
            for node in nodes(root):
                if node.op != "symbol" and all(arg in self.fixed for arg in node.args):
                    self.fixed[node] = _bound(node, self.fixed)
                elif node not in self.fixed:
                    self.steps.append(node)
        self.observations = max([1, *map(np.size, values.values())])

    def over(self, low: Floats, high: Floats, *, order: int = 2) -> Bounds:
        """Return bounds in a column, a row a cell, on the value and on ``order`` derivatives."""
        slope = ONE if order >= 1 else SKIPPED
        curvature = ZERO if order >= 2 else SKIPPED
        values, slopes, curvatures, jumps = np.empty((4, 2, len(low), 1))
        may_be_undefined, is_undefined = np.empty((2, len(low), 1), bool)
        rows = max(_BLOCK // self.observations, 1)
        for start in range(0, len(low), rows):
            block, known = slice(start, start + rows), dict(self.fixed)
            with np.errstate(all="ignore"):
                _walk(self.steps, known, Bounds(between(low[block], high[block]), slope, curvature))
            found = known[self.root]
            values[:, block], slopes[:, block] = found.value.ends, found.slope.ends
            curvatures[:, block], jumps[:, block] = found.curvature.ends, found.jump.ends
            may_be_undefined[block], is_undefined[block] = (
                found.may_be_undefined,
                found.is_undefined,
            )
        slopes[:, may_be_undefined] = curvatures[:, may_be_undefined] = np.inf
        return Bounds(
            Interval(values),
            Interval(slopes),
            Interval(curvatures),
            Interval(jumps),
            may_be_undefined,
            is_undefined,
        )


def _walk(steps: Iterable[Node], known: _Known, variable: Bounds) -> None:
    for node in steps:
        if node not in known:
            known[node] = variable if node.op == "symbol" else _bound(node, known)


def _constant(value: Any) -> Bounds:
    value = np.reshape(value, (1, -1))
    is_nan = np.isnan(value)
    flags = is_nan if is_nan.any() else False
    return Bounds(exactly(np.where(is_nan, 0, value)), may_be_undefined=flags, is_undefined=flags)


def _any(flags: Iterable[Flags]) -> Flags:
    return functools.reduce(operator.or_, (flag for flag in flags if flag is not False), False)


def _bound(node: Node, known: _Known) -> Bounds:
    op, args = node.op, [known[arg] for arg in node.args]
    if op == "number":
        return _constant(node.value)
    if not _is_linear(op, args):
        args = [_without_jump(arg) for arg in args]
    if op in CONDITIONS:
        return _condition(op, args)
    if op == "choose":
        return _choose(node, *args)
    if op == "top":  # a shift that cancels, for which any constant will do
        shift = args[0].value.high.max(axis=1, keepdims=True).clip(-LARGEST / 2, LARGEST / 2)
        return Bounds(between(shift, shift))
    found = _hyperbola(node, known) or _entropy(node, known) or _operate(op, args)
    may_be_undefined = _any(bounds.may_be_undefined for bounds in (found, *args))
    is_undefined = _any(bounds.is_undefined for bounds in (found, *args))
    if op == "sum":  # one undefined term is enough
        may_be_undefined = np.atleast_2d(may_be_undefined).any(axis=1, keepdims=True)
        is_undefined = np.atleast_2d(is_undefined).any(axis=1, keepdims=True)
    if all(arg.value.point is not None for arg in args):
        found = _in_floats(op, args, found)
    return Bounds(
        found.value, found.slope, found.curvature, found.jump, may_be_undefined, is_undefined
    )


def _is_linear(op: str, args: list[Bounds]) -> bool:
    if op in ("mul", "div"):
        return rules.is_constant(args[1]) or (op == "mul" and rules.is_constant(args[0]))
    return op in ("neg", "add", "sub", "sum")


def _without_jump(u: Bounds) -> Bounds:
    """Return the bounds with a jump shown as every slope, as all but linear rules need."""
    if u.jump is ZERO:
        return u
    return u._replace(slope=select(u.jump.high > 0, REALS, u.slope), jump=ZERO)


def _in_floats(op: str, args: list[Bounds], found: Bounds) -> Bounds:
    """Return a constant part as the formula computes it, unless that overflows or underflows."""
    points: list[Any] = np.broadcast_arrays(*(arg.value.point for arg in args))  # type: ignore[arg-type, assignment]
    if op == "sum":
        value = np.sum(points[0], keepdims=True)
    elif op == "gamma_ratio":
        return found
    else:
        value = on_arrays(op)(*points)
    is_zero = (found.value.ends == 0).all(axis=0)
    is_sound = np.isfinite(value) & ((np.abs(value) > 1e-300) | is_zero | (op == "lgamma"))
    return Bounds(exactly(value)) if is_sound.all() else found


def _operate(op: str, args: list[Bounds]) -> Bounds:
    if op in _RULES:
        return _RULES[op](*args)  # type: ignore[no-any-return]
    match op:
        case "sum":
            return rules.total(args[0], max(arg.value.ends.shape[2] for arg in args))
        case "betaln":
            a, b = args
            numerator = rules.plus(_function("lgamma", a), _function("lgamma", b))
            return rules.minus(numerator, _function("lgamma", rules.plus(a, b)))
        case "gamma_ratio":  # which `forms.with_ratios` writes
            difference, u, start_of_u, start_of_other = args
            return rules.gamma_ratio(u, start_of_other.value - start_of_u.value, difference)
    return _function(op, *args)


def _hyperbola(node: Node, known: _Known) -> Bounds | None:
    """Bound the node if it is ``sqrt(c + u**2)``."""
    if node.op != "sqrt" or node.args[0].op != "add":
        return None
    inside = node.args[0]
    c, square = sorted(inside.args, key=lambda arg: arg.op != "number")
    if c.op == "number" and c.value > 0 and square.op == "pow" and square.args[1] is tree.TWO:
        u = _without_jump(known[square.args[0]])
        return rules.hyperbola(u, known[c].value, known[inside].value)
    return None


def _entropy(node: Node, known: _Known) -> Bounds | None:
    """Bound the node if it is ``c*u*log(u)``."""
    if node.op != "mul" or node.args[1].op != "log":
        return None
    factor, u = node.args[0], node.args[1].args[0]
    if factor.op == "mul" and factor.args[1] is u and factor.args[0].op == "number":
        c = known[factor.args[0]].value
    elif factor is u:
        c = ONE
    elif factor is -u:
        c = -ONE
    else:
        return None
    return rules.times(Bounds(c), rules.entropy(_without_jump(known[u])))


def _condition(op: str, args: list[Bounds]) -> Bounds:
    """Bound a condition, as a function that is undefined where the condition fails.

    Its value is zero where its operands are defined, so that it or its opposite must hold.
    """
    if op in ("true", "false"):
        return Bounds(ZERO, may_be_undefined=op == "false", is_undefined=op == "false")
    a, b = args
    if op in ("and", "or"):
        join = operator.or_ if op == "and" else operator.and_
        return Bounds(
            a.value | b.value,
            may_be_undefined=join(a.may_be_undefined, b.may_be_undefined),
            is_undefined=join(a.is_undefined, b.is_undefined),
        )
    fails = operator.ge if op == "lt" else operator.gt
    may_be_undefined = a.may_be_undefined | b.may_be_undefined | fails(a.value.high, b.value.low)
    is_undefined = a.is_undefined | b.is_undefined | fails(a.value.low, b.value.high)
    return Bounds(
        select(a.may_be_undefined | b.may_be_undefined, UNIT, ZERO),
        may_be_undefined=may_be_undefined,
        is_undefined=is_undefined,
    )


def _choose(node: Node, first: Bounds, a: Bounds, second: Bounds, b: Bounds) -> Bounds:
    may_be_a = np.logical_not(first.is_undefined)
    may_be_b = first.may_be_undefined & np.logical_not(second.is_undefined)
    has_a, has_b = (
        may_be_a & np.logical_not(a.is_undefined),
        may_be_b & np.logical_not(b.is_undefined),
    )
    may_be_neither = first.may_be_undefined & second.may_be_undefined
    if np.any(may_be_neither) and node.args[2] is opposite(node.args[0]):
        may_be_neither = may_be_neither & (first.value.high > 0)
    found = rules.either(~has_b, ~has_a, a, b, lambda: Bounds(a.value | b.value, REALS, REALS))
    may_be_undefined = (
        may_be_neither | may_be_a & a.may_be_undefined | may_be_b & b.may_be_undefined
    )
    is_undefined = ~(has_a | has_b)
    return found._replace(
        may_be_undefined=np.atleast_2d(may_be_undefined | is_undefined),
        is_undefined=np.atleast_2d(is_undefined),
    )


@functools.cache
def _steps_to_slope(op: str, arity: int) -> list[Node]:
    """Return the nodes of a function's derivative by its last argument, the root last."""
    args = (_ORDER, _ARGUMENT) if arity == 2 else (_ARGUMENT,)
    return nodes(partial(apply(op, *args), arity - 1))


def _function(op: str, *args: Bounds) -> Bounds:
    """Bound a library function, whose derivative is a tree that is bounded in its turn."""
    u, values = args[-1], [arg.value for arg in args]
    if op in ("iv", "log_iv") and (order := values[0].point) is not None:
        values[0] = exactly(np.where(order % 1 == 0, np.abs(order), order))  # I(-n) is I(n)
    found = ranges.function(op, *values)
    if len(args) == 2 and not rules.is_constant(args[0]):
        return Bounds(found.value, REALS, REALS, ZERO, found.may_be_undefined, found.is_undefined)

    @functools.cache
    def derivatives() -> tuple[Interval, Interval]:
        steps, known = _steps_to_slope(op, len(args)), {_ORDER: Bounds(values[0])}
        _walk(steps, known, Bounds(u.value, SKIPPED if u.curvature is SKIPPED else ONE, SKIPPED))
        rate = known[steps[-1]]
        first = select(rate.may_be_undefined, REALS, rate.value)
        second = select(rate.may_be_undefined, REALS, rate.slope)
        return _narrowed(op, found.value, u.value, first, second)

    return rules.compose(u, found, lambda: derivatives()[0], lambda: derivatives()[1])


def _narrowed(
    op: str, value: Interval, u: Interval, first: Interval, second: Interval
) -> tuple[Interval, Interval]:
    """Add what is known of a function's two derivatives, where the terms of their trees cancel."""
    if op == "iv_ratio":
        # It is a sum of terms 2*u/(c + u**2), none steeper than its chord from the origin.
        first &= between(0, 0.5) & UNIT * abs(value / u)
    if op == "log_kv":
        first &= -POSITIVE
    if second is not SKIPPED:
        if op == "log_ndtr":
            second &= -UNIT
        if op == "log_kv":  # K is a mixture of exponentials, and so log-convex
            second &= POSITIVE
    return first, second
