"""The functions made from one formula: its value and slope, on floats and on arrays.

Floats take straight-line code over the math module. Anything else, and any float at which that
code raises or finds a kink, takes the NumPy code, which gives NaN or an infinity instead.

Samplers and direct calls get separate functions. To a sampler -inf ends the support and a slope
is a promise about both sides, so there an overflow stays "cannot be computed", and so does the
slope at a kink that bends upwards.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from ars._arguments import Floats, as_float
from ars._formula import codegen
from ars._formula.constants import check_constants, fold_constants
from ars._formula.derivative import LEFT, RIGHT, differentiate, has_derivative
from ars._formula.stable import stabilize
from ars._formula.tree import Node, nodes, symbol

Function: TypeAlias = Callable[..., Any]

_ARRAYS = """
def formula({args}):
    {body}
    return {value}
"""
_FLOATS = """
def formula({args}):{checks}
    try:
        {body}
        {finish}
    except {errors}:
        pass
    return otherwise({args})
"""
# Left as they are, float32 would drag the whole formula down to its precision. Reading
# __class__ is quicker than calling type.
_CHECK = """
    if v{0}.__class__ is not float:
        if type(v{0}) not in scalars:
            return {1}
        v{0} = float(v{0})"""
# A slope of NaN marks a kink, where the sides need a closer look.
_UNLESS_NAN = """result = {value}
        if result == result:
            return result"""
_SCALARS = frozenset({int, bool, np.float64, np.float32, np.int64, np.int32})


class Program:
    """The compiled forms of ``typed``, a tree in ``names``: the variable, then the parameters."""

    def __init__(self, typed: Node, names: Sequence[str], support: tuple[float, float]) -> None:
        self.names, self.support = names, support
        self.typed = fold_constants(typed)
        self.tree = stabilize(self.typed)
        check_constants(self.tree)
        self.slope = differentiate(self.tree, symbol(names[0]))
        self.has_slope = has_derivative(self.tree, symbol(names[0]))
        self._compiled: dict[Node, Function] = {}

    def direct(self, *, slope: bool) -> Function:
        """Return the function for direct calls, which takes floats and arrays alike."""
        on_arrays = self.slopes if slope else self.values

        def otherwise(*args: Any) -> Any:
            result = on_arrays(*args)
            return result if result.ndim else float(result)

        checks = self._checks(0, "otherwise({args})")
        made = self._floats(slope, checks, "(ArithmeticError, ValueError)", otherwise=otherwise)
        # With the user's names in place, keywords work and Python itself names a missing value.
        code = made.__code__
        own = tuple(f".{name}" for name in code.co_varnames[len(self.names) :])
        made.__code__ = code.replace(co_varnames=(*self.names, *own))
        made.__name__ = made.__qualname__ = "derivative" if slope else "formula"
        return made

    def on_floats(self, *, slope: bool) -> Function:
        """Return the function that a sampler calls with single floats. Overflow raises."""
        on_arrays = self.safe_slopes if slope else self.values

        def otherwise(*args: float) -> float:
            return float(on_arrays(*args))

        def converted(*args: Any) -> Any:
            return made(*map(as_float, self._labels, args))

        checks = self._checks(1, "converted({args})")  # the variable is a float already
        errors = "(ZeroDivisionError, ValueError)"
        made = self._floats(slope, checks, errors, otherwise=otherwise, converted=converted)
        return made

    def values(self, *args: Any) -> Floats:
        with np.errstate(all="ignore"):
            return self._run(self.tree, self._as_arrays(args))

    def safe_values(self, *args: Any) -> Floats:
        """Return `values`, with NaN in place of an infinity that comes from overflow."""
        arrays = self._as_arrays(args)
        try:
            with np.errstate(all="ignore", over="raise"):
                return self._run(self.tree, arrays)
        except FloatingPointError:
            result = self.values(*arrays)
        suspect = np.isinf(result)
        rows = zip(*(a[suspect].tolist() for a in np.broadcast_arrays(*arrays)), strict=True)
        result[suspect] = [self._value_or_nan(*row) for row in rows]
        return result

    def slopes(self, *args: Any, safe: bool = False) -> Floats:
        arrays = self._as_arrays(args)
        with np.errstate(all="ignore"):
            result = self._run(self.slope, arrays)
            missing = np.isnan(result)
            if missing.any() and self.has_slope:
                rows = [array[missing] for array in np.broadcast_arrays(*arrays)]
                result[missing] = self._at_kinks(rows, safe)
        return result

    def safe_slopes(self, *args: Any) -> Floats:
        return self.slopes(*args, safe=True)

    def _at_kinks(self, rows: list[Floats], safe: bool) -> Floats:
        """Return the slope to the right, or to the left if the target breaks off there."""
        value = self._run(self.tree, rows)
        if not np.isfinite(value).any():
            return np.full_like(value, np.nan)
        sides = []
        for side, (stable, typed) in self._one_sided.items():
            slope = self._run(stable, rows)
            # At a zero of a factor the stable form has a log of zero that the typed one lacks.
            if np.isnan(slope).any():
                slope = np.where(np.isnan(slope), self._run(typed, rows), slope)
            step = np.nextafter(rows[0], side * np.inf) - rows[0]
            jump = self._run(self.tree, [rows[0] + step, *rows[1:]]) - value
            joined = np.abs(jump) <= 4 * np.abs(slope * step) + 1e-9 * (1 + np.abs(value))
            sides.append(np.where(joined & np.isfinite(value), slope, np.nan))
        left, right = sides
        return np.where(safe & (left < right), np.nan, np.where(np.isnan(right), left, right))

    @functools.cached_property
    def _one_sided(self) -> dict[int, list[Node]]:
        variable, trees = symbol(self.names[0]), (self.tree, self.typed)
        return {side: [differentiate(t, variable, side) for t in trees] for side in (LEFT, RIGHT)}

    @functools.cached_property
    def _labels(self) -> list[str]:
        return [self.names[0], *(f"the parameter {name}" for name in self.names[1:])]

    @functools.cached_property
    def _float_value(self) -> Function:
        return self.on_floats(slope=False)

    def _value_or_nan(self, *args: float) -> Any:
        try:
            return self._float_value(*args)
        except OverflowError:
            return math.nan

    def _checks(self, first: int, fallback: str) -> str:
        return "".join(_CHECK.format(index, fallback) for index in range(first, len(self.names)))

    def _floats(self, slope: bool, checks: str, errors: str, **helpers: Function) -> Function:
        tree = self.slope if slope else self.tree
        has_kinks = slope and any(node.op == "choose" for node in nodes(tree))
        frame = _FLOATS.replace("{checks}", checks).replace("{errors}", errors)
        frame = frame.replace("{finish}", _UNLESS_NAN if has_kinks else "return {value}")
        return codegen.function(tree, self.names, frame, arrays=False, scalars=_SCALARS, **helpers)

    def _as_arrays(self, args: Sequence[Any]) -> list[Floats]:
        arrays = []
        for label, arg in zip(self._labels, args, strict=True):
            array = np.asarray(arg)
            if array.dtype.kind not in "fiub":
                numbers = [as_float(label, item) for item in array.ravel().tolist()]
                array = np.reshape(numbers, array.shape)
            arrays.append(array.astype(float, copy=False))
        return arrays

    def _run(self, tree: Node, arrays: list[Floats]) -> Floats:
        """Return a fresh array of the broadcast shape, whichever arguments the tree uses."""
        if tree not in self._compiled:
            self._compiled[tree] = codegen.function(tree, self.names, _ARRAYS, arrays=True)
        result = self._compiled[tree](*arrays)
        shapes = {array.shape for array in arrays} - {()}
        shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
        if shape and result.shape == shape and not any(result is array for array in arrays):
            return np.asarray(result)
        return np.full(shape, result)
