"""The functions made from one formula: its value and slope, on floats and on arrays.

Single floats take straight-line code over the math module. Arrays, sums over data, long
formulas, the compiled samplers, and any float at which that code raises or finds a kink, take a
`Machine`, which gives NaN or an infinity instead.

Samplers and direct calls get separate functions. To a sampler -inf ends the support and a slope
is a promise about both sides, so there an overflow stays "cannot be computed", and so does the
slope at a kink that bends upwards.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Collection, Sequence
from typing import Any, TypeAlias

import numpy as np

from ars._base.arguments import Floats
from ars._formula.evaluate import codegen
from ars._formula.evaluate.machine import Machine, Part
from ars._formula.evaluate.sums import Layout, as_array, levels
from ars._formula.evaluate.tape import Tape
from ars._formula.operations import operations_where
from ars._formula.transform.constants import check_constants, fold_constants
from ars._formula.transform.derivative import differentiate, has_derivative
from ars._formula.transform.second_look import slope_at_kinks, unless_out_of_range
from ars._formula.transform.stable import stabilize
from ars._formula.tree import NAN, ZERO, Node, apply, nodes, substitute, symbol

Function: TypeAlias = Callable[..., Any]

_PASS_ON = """
def formula({args}):
    {body}
    return otherwise({args})
"""
_FLOATS = """
def formula({args}):{checks}
    try:
        {body}
        {finish}
    except (ArithmeticError, ValueError):
        pass
    return otherwise({args})
"""
# Left as they are, float32 would drag the whole formula down to its precision. Reading
# __class__ is quicker than calling type.
_CHECK = """
    if v{0}.__class__ is not float:
        if type(v{0}) not in scalars:
            return otherwise({{args}})
        v{0} = float(v{0})"""
# A slope of NaN marks a kink, where the sides need a closer look.
_UNLESS_NAN = """result = {value}
        if result == result:
            return result"""
_SCALARS = frozenset({int, bool, np.float64, np.float32, np.int64, np.int32})
_MOST_NODES = 500  # beyond which a machine is quicker than Python, to make and to run
_CHEAP = operations_where(lambda row: row.is_cheap) | {"number", "symbol"}
# The numbers in an argument from which the parts free of x are computed ahead.
_WORTH_PREPARING = 300


class Program:
    """The compiled forms of ``typed``, a tree in ``names``: the variable, then the parameters."""

    def __init__(self, typed: Node, names: Sequence[str], support: tuple[float, float]) -> None:
        self.names, self.support, self.variable = names, support, symbol(names[0])
        self.layout = Layout(typed, names[1:])
        self.typed = fold_constants(self.layout.tree)
        self.tree = stabilize(self.typed)
        check_constants(self.tree)
        self._tapes: dict[Any, Tape] = {}
        self._plans: dict[bool, tuple[list[tuple[Tape, frozenset[int], bool]], Tape]] = {}

    @functools.cached_property
    def slope(self) -> Node:
        return differentiate(self.tree, self.variable)

    @functools.cached_property
    def has_slope(self) -> bool:
        return has_derivative(self.tree, self.variable)

    def bind(
        self,
        args: Sequence[Any],
        rows: int | None = None,
        *,
        reused: bool = False,
        noun: str = "rows of x0",
        changing: Collection[int] = (),
        slopes: bool = True,
    ) -> Machine:
        """Return a sampler's machine for one density, or for ``rows`` of them, called ``noun``.

        ``reused`` says that it will be run so often that any preparation pays. ``changing`` holds
        the positions of the parameters, each a single number, that `Machine.set_parameter` will
        change. Without ``slopes`` only values are computed, and every slope is NaN.
        """
        layout = self.layout
        checked = layout.for_one(args) if rows is None else layout.for_rows(args, rows, noun)
        for index in changing:
            if np.size(checked[index]) != 1:
                raise ValueError(f"{layout.labels[index]} is to change, so it must be one number")
        parts: list[Part] = []
        if reused or rows is not None or layout.data:
            parts = self._parts(checked, reused, slopes)
        if parts:
            tape = self._prepared(slopes)[1]
        else:
            tape = self._for_sampler if slopes else self._tape(self.tree, NAN, True)
        machine = Machine(tape, checked)
        if parts or changing:
            machine.prepare(parts, changing)
        return machine

    def by_name(self, args: Sequence[Any]) -> dict[str, Any]:
        """Return the parameters of one density: floats, and data of shape ``(1, m)``."""
        return dict(zip(self.names[1:], self.layout.for_one(args), strict=True))

    def direct(self, *, slope: bool) -> Function:
        """Return the function for direct calls, which takes floats and arrays alike."""
        otherwise = functools.partial(self._evaluate, slope, False, True)
        made = self._on_floats(slope, otherwise)
        made = made or codegen.function(ZERO, self.names, _PASS_ON, otherwise=otherwise)
        # With the user's names in place, keywords work and Python itself names a missing value.
        code = made.__code__
        own = tuple(f".{name}" for name in code.co_varnames[len(self.names) :])
        made.__code__ = code.replace(co_varnames=(*self.names, *own))
        made.__name__ = made.__qualname__ = "derivative" if slope else "formula"
        return made

    def for_one(self, *, slope: bool, safe: bool) -> Function:
        """Return a function of x and the parameters of one density, for a sampler in Python."""
        return functools.partial(self._evaluate, slope, safe, False)

    def _on_floats(self, slope: bool, otherwise: Function) -> Function | None:
        if self.layout.data or len(nodes(self.tree)) > _MOST_NODES:
            return None
        tree = self.slope if slope else self.tree
        has_kinks = slope and any(node.op == "choose" for node in nodes(tree))
        frame = _FLOATS.replace("{checks}", "".join(map(_CHECK.format, range(len(self.names)))))
        frame = frame.replace("{finish}", _UNLESS_NAN if has_kinks else "return {value}")
        try:
            return codegen.function(tree, self.names, frame, scalars=_SCALARS, otherwise=otherwise)
        except codegen.TooLargeError:
            return None

    def _evaluate(self, slope: bool, safe: bool, is_direct: bool, *args: Any) -> Floats | float:
        """Return the values or the slopes, as a fresh array or a float."""
        layout, x = self.layout, as_array(self.names[0], args[0])
        tape = self._tape(*((ZERO, self.slope) if slope else (self.tree, ZERO)), safe)
        if not layout.extents:
            x, *checked = _flattened([x, *map(as_array, layout.labels, args[1:])])
        elif is_direct and x.ndim:
            checked = layout.for_points(x.shape, args[1:])
        else:
            checked = layout.for_one(args[1:])
        result: Floats = Machine(tape, checked).evaluate(x, None, not slope, slope)[slope]
        # A sampler that doubts an infinity calls again, listening to NumPy for an overflow.
        if np.geterrcall() and not (slope or safe) and np.isinf(result).any():
            sound = self._evaluate(False, True, is_direct, *args)
            if np.any(np.isinf(result) & np.isnan(sound)) and np.geterr()["over"] == "call":
                np.exp(1000.0)
        return result if result.ndim else float(result)

    def _tape(self, value: Node, slope: Node, safe: bool, extra: Sequence[Node] = ()) -> Tape:
        """Return a tape that looks again at kinks, and at infinities if it is to be ``safe``."""
        if (value, slope, safe) not in self._tapes:
            names = (*self.names, *(_name(index) for index in range(len(extra))))
            observed = levels(apply("all", *extra), self.layout.data)
            data = {symbol(_name(i)) for i, part in enumerate(extra) if observed[part].is_observed}
            has_kinks = slope is not NAN and self.has_slope
            self._tapes[value, slope, safe] = Tape(
                value,
                slope,
                names,
                data | self.layout.data,
                functools.partial(self._second_tape, False, True) if safe else None,
                functools.partial(self._second_tape, True, safe) if has_kinks else None,
            )
        return self._tapes[value, slope, safe]

    def _second_tape(self, slope: bool, safe: bool) -> Tape:
        if (slope, safe) not in self._tapes:
            if slope:
                tree = slope_at_kinks(self.tree, self.typed, self.variable, safe)
            else:
                tree = unless_out_of_range(self.tree)
            self._tapes[slope, safe] = Tape(tree, ZERO, self.names, self.layout.data)
        return self._tapes[slope, safe]

    @functools.cached_property
    def _for_sampler(self) -> Tape:
        return self._tape(self.tree, self.slope if self.has_slope else NAN, True)

    def _prepared(self, slopes: bool) -> tuple[list[tuple[Tape, frozenset[int], bool]], Tape]:
        """Return tapes for the costly parts that are free of x, and one that is given their values.

        With each part go the positions of its parameters, and whether it runs over observations.
        """
        if slopes in self._plans:
            return self._plans[slopes]
        both = apply("both", self.tree, self.slope if slopes and self.has_slope else NAN)
        level, varying = levels(both, self.layout.data), {self.variable, both}
        costly: set[Node] = set()
        for node in nodes(both):
            if varying.intersection(node.args) or all(level[node]):  # or a sum within a term
                varying.add(node)
            if node.op not in _CHEAP or costly.intersection(node.args):
                costly.add(node)
        reached = nodes(both, lambda node: node.args if node in varying else ())
        parts = [node for node in reached if node in costly and node not in varying]
        tapes = []
        for part in parts:
            used = [i for i, name in enumerate(self.layout.symbols) if name in nodes(part)]
            tapes.append((self._tape(part, NAN, False), frozenset(used), level[part].is_observed))
        value, slope = substitute(both, {p: symbol(_name(i)) for i, p in enumerate(parts)}).args
        self._plans[slopes] = tapes, self._tape(value, slope, True, parts)
        return self._plans[slopes]

    def _parts(self, checked: list[Any], reused: bool, slopes: bool) -> list[Part]:
        """Return the parts to prepare: none if that does not pay, or one outgrows the arguments."""
        plans = self._prepared(slopes)[0]
        if not plans:
            return []
        size = max([arg.size for arg in checked if type(arg) is not float], default=1)
        if size < _WORTH_PREPARING and not reused:
            return []
        parts = []
        for tape, used, is_observed in plans:
            shapes = [(1, 1), *(checked[i].shape for i in used if type(checked[i]) is not float)]
            shape = np.broadcast_shapes(*(s if is_observed else (s[0], 1) for s in shapes))
            if math.prod(shape) > size:
                return []
            arrange = functools.partial(_by_observation, used, shape) if is_observed else list
            parts.append(Part(tape, used, arrange, shape))
        return parts


def _by_observation(used: Collection[int], shape: tuple[int, ...], args: list[Any]) -> list[Any]:
    """Return the ``used`` arguments with a row for each observation of each row."""
    own = [np.asarray(arg if index in used else 0.0) for index, arg in enumerate(args)]
    return _flattened([np.zeros(shape), *own])[1:]


def _name(index: int) -> str:
    return f"part {index}"


def _flattened(arrays: list[Floats]) -> list[Any]:
    """Return x at the shape to which all broadcast, and the others with a row for each point."""
    shapes = {array.shape for array in arrays} - {()}
    shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)

    def spread(array: Floats) -> Floats:
        return np.asarray(
            array if array.shape == shape else np.broadcast_to(array, shape), order="C"
        )

    rest = [(array if array.size == 1 else spread(array)).reshape(-1, 1) for array in arrays[1:]]
    return [spread(arrays[0]), *rest]
