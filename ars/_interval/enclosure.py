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
_SLOTS = symbol("order"), symbol("u")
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
    "min": lambda a, b: rules.negative(rules.larger(rules.negative(a), rules.negative(b))),
    "exp": rules.exp,
    "log": rules.log,
    "log1p": lambda u: rules.log(u, "log1p"),
    "logaddexp": rules.logaddexp,
    "logsubexp": rules.logsubexp,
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
        variable = (ONE, ZERO)[:order] + (SKIPPED,) * (2 - order)
        ends, flags = np.empty((4, 2, len(low), 1)), np.empty((2, len(low), 1), bool)
        rows = max(_BLOCK // self.observations, 1)
        for start in range(0, len(low), rows):
            block, known = slice(start, start + rows), dict(self.fixed)
            with np.errstate(all="ignore"):
                _walk(self.steps, known, Bounds(between(low[block], high[block]), *variable))
            found = known[self.root]
            for part, bounds in zip(ends, found[:4], strict=True):
                part[:, block] = bounds.ends
            flags[0, block], flags[1, block] = found.doubt, found.void
        ends[1:3, :, flags[0]] = np.inf
        value, slope, curvature, jump = map(Interval, ends)
        return Bounds(value, slope, curvature, jump, flags[0], flags[1])


def _walk(steps: Iterable[Node], known: _Known, variable: Bounds) -> None:
    for node in steps:
        if node not in known:
            known[node] = variable if node.op == "symbol" else _bound(node, known)


def _constant(value: Any) -> Bounds:
    value = np.reshape(value, (1, -1))
    void = np.isnan(value)
    return Bounds(
        exactly(np.where(void, 0, value)), *(ZERO,) * 3, *(void if void.any() else False,) * 2
    )


def _any(flags: Iterable[Flags]) -> Flags:
    return functools.reduce(operator.or_, (flag for flag in flags if flag is not False), False)


def _bound(node: Node, known: _Known) -> Bounds:
    op, args = node.op, [known[arg] for arg in node.args]
    if op == "number":
        return _constant(node.value)
    if not _is_linear(op, args):
        args = [_without_jump(arg) for arg in args]
    if op in CONDITIONS:
        return _decide(op, args)
    if op == "choose":
        return _choose(node, *args)
    if op == "top":  # a shift that cancels, for which any constant will do
        shift = args[0].value.high.max(axis=1, keepdims=True).clip(-LARGEST / 2, LARGEST / 2)
        return Bounds(between(shift, shift))
    found = _idiom(node, known) or _operate(op, args)
    doubt, void = (_any(bounds[index] for bounds in (found, *args)) for index in (4, 5))
    if op == "sum":
        doubt, void = (np.atleast_2d(flag).any(axis=1, keepdims=True) for flag in (doubt, void))
    if all(arg.value.point is not None for arg in args):
        found = _in_floats(op, args, found)
    return Bounds(found.value, found.slope, found.curvature, found.jump, doubt, void)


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
    a, b = args[0], args[-1]
    match op:
        case "sum":
            return rules.total(a, max(arg.value.ends.shape[2] for arg in args))
        case "signed":  # with the wrong sign it is still defined where the size is -inf
            is_wrong, is_zero = b.value.high <= 0, a.value.high == -np.inf
            void = is_wrong & (a.value.low > -np.inf)
            value = select(is_wrong, exactly(-np.inf), a.value)
            return a._replace(value=value, doubt=(b.value.low <= 0) & ~is_zero, void=void)
        case "betaln":
            first, second, both = (_function("lgamma", u) for u in (a, b, rules.plus(a, b)))
            return rules.minus(rules.plus(first, second), both)
        case "gamma_ratio":
            return rules.gamma_ratio(args[1], b.value - args[2].value, a)
    return _function(op, *args)


def _idiom(node: Node, known: _Known) -> Bounds | None:
    """Recognise ``sqrt(c + u**2)`` and ``c*u*log(u)``."""
    if node.op == "sqrt" and node.args[0].op == "add":
        c, square = sorted(node.args[0].args, key=lambda arg: arg.op != "number")
        if c.op == "number" and c.value > 0 and square.op == "pow" and square.args[1] is tree.TWO:
            u = _without_jump(known[square.args[0]])
            return rules.hyperbola(u, known[c].value, known[node.args[0]].value)
    if node.op == "mul" and node.args[1].op == "log":
        factor, t = node.args[0], node.args[1].args[0]
        scale = ONE if factor is t else -ONE if factor is -t else None
        if factor.op == "mul" and factor.args[1] is t and factor.args[0].op == "number":
            scale = known[factor.args[0]].value
        if scale:
            return rules.times(Bounds(scale), rules.entropy(_without_jump(known[t])))
    return None


def _decide(op: str, args: list[Bounds]) -> Bounds:
    """Bound a condition: ``doubt`` where it may fail, ``void`` where it fails throughout.

    Its value is zero where its operands are defined, so that it or its opposite must hold.
    """
    if op in ("true", "false"):
        return Bounds(ZERO, doubt=op == "false", void=op == "false")
    a, b = args
    if op in ("and", "or"):
        join = operator.or_ if op == "and" else operator.and_
        return Bounds(a.value | b.value, doubt=join(a.doubt, b.doubt), void=join(a.void, b.void))
    fails = operator.ge if op == "lt" else operator.gt
    doubt = a.doubt | b.doubt | fails(a.value.high, b.value.low)
    void = a.void | b.void | fails(a.value.low, b.value.high)
    return Bounds(select(a.doubt | b.doubt, UNIT, ZERO), doubt=doubt, void=void)


def _choose(node: Node, first: Bounds, a: Bounds, second: Bounds, b: Bounds) -> Bounds:
    may_be_a = np.logical_not(first.void)
    may_be_b = first.doubt & np.logical_not(second.void)
    has_a, has_b = may_be_a & np.logical_not(a.void), may_be_b & np.logical_not(b.void)
    may_be_neither = first.doubt & second.doubt
    if np.any(may_be_neither) and node.args[2] is opposite(node.args[0]):
        may_be_neither = may_be_neither & (first.value.high > 0)
    found = rules.either(~has_b, ~has_a, a, b, lambda: Bounds(a.value | b.value, REALS, REALS))
    doubt = may_be_neither | may_be_a & a.doubt | may_be_b & b.doubt
    void = ~(has_a | has_b)
    return found._replace(doubt=np.atleast_2d(doubt | void), void=np.atleast_2d(void))


@functools.cache
def _derivative(op: str, count: int) -> list[Node]:
    return nodes(partial(apply(op, *_SLOTS[-count:]), count - 1))


def _function(op: str, *args: Bounds) -> Bounds:
    """Bound a library function, whose derivative is a tree that is bounded in its turn."""
    u, found = args[-1], ranges.function(op, *(arg.value for arg in args))
    if len(args) == 2 and not rules.is_constant(args[0]):
        return Bounds(found.value, REALS, REALS, ZERO, found.doubt, found.void)

    @functools.cache
    def derivative() -> tuple[Interval, Interval]:
        steps, known = _derivative(op, len(args)), {_SLOTS[0]: Bounds(args[0].value)}
        _walk(steps, known, Bounds(u.value, SKIPPED if u.curvature is SKIPPED else ONE, SKIPPED))
        rate = known[steps[-1]]
        first, second = (select(rate.doubt, REALS, part) for part in (rate.value, rate.slope))
        # log_ndtr is known to be concave; the terms of its second derivative nearly cancel.
        return first, second & -UNIT if op == "log_ndtr" and second is not SKIPPED else second

    return rules.compose(u, found, lambda: derivative()[0], lambda: derivative()[1])
