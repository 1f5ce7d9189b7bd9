"""Check the shapes of a formula's arguments, and put them in the form that a `Machine` takes."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ars._base.arguments import Floats, as_float, unmasked
from ars._formula.evaluate.quick_checks import usual_arguments
from ars._formula.evaluate.sums import beside_sums
from ars._formula.tree import Node, apply, fold, nodes, rebuild, symbol


def as_array(label: str, value: Any) -> Floats:
    array = np.asarray(value)
    if array.dtype.kind not in "fiub":
        array = np.reshape([as_float(label, item) for item in array.ravel().tolist()], array.shape)
    return array.astype(float, copy=False)


def with_a_row_for_each_point(shape: tuple[int, ...], arrays: Sequence[Floats]) -> list[Floats]:
    """Return arrays that broadcast to ``shape`` as columns. A single number stays one."""
    return [(a if a.size == 1 else _spread(a, shape)).reshape(-1, 1) for a in arrays]


def _spread(array: Floats, shape: tuple[int, ...]) -> Floats:
    if array.shape != shape:
        array = np.broadcast_to(array, shape)
    return np.asarray(array, order="C")


class Layout:
    """The parameters of a formula. Those that appear only within sums may hold data.

    Attributes
    ----------
    tree : Node
        The formula, with the extent of each sum filled in.
    data : set of Node
    extents : list of lists of int
        For each sum, the positions of its parameters among all.
    """

    def __init__(self, tree: Node, params: Sequence[str]) -> None:
        self.params, self.symbols = params, [symbol(name) for name in params]
        self.labels = [f"the parameter {name}" for name in params]
        used = set(self.symbols).intersection(nodes(tree))
        self.data = used.difference(beside_sums(tree))
        self.is_data = [name in self.data for name in self.symbols]
        self.extents: list[list[int]] = []
        self.tree = fold(tree, self._with_extent)
        if self.data and [] in self.extents:
            self.extents = [extent for extent in self.extents if extent]
            for node in nodes(tree):
                if node.op == "sum" and not set(self.symbols) & set(nodes(node)):
                    raise ValueError(
                        "one sum holds no parameter, so it has no observations to run over. Join"
                        " it to another sum, or multiply by their number, as in n*exp(x)."
                    )

    def _with_extent(self, node: Node, args: list[Node]) -> Node:
        if node.op != "sum":
            return rebuild(node, args)
        used = self.data.intersection(beside_sums(args[0]))
        extent = [index for index, name in enumerate(self.symbols) if name in used]
        if extent not in self.extents:
            self.extents.append(extent)
        return apply("sum", args[0], *(self.symbols[i] for i in extent)) if extent else args[0]

    def for_one(self, args: Sequence[Any]) -> list[Any]:
        """Return the parameters of one density: floats, and data of shape ``(1, m)``."""
        checked: list[Any] | None = usual_arguments(args, self.is_data, None)
        if checked is not None:
            return checked
        checked = [self._array(index, arg) for index, arg in enumerate(args)]
        for index, array in enumerate(checked):
            if array.size != 1 and not self.is_data[index]:
                raise self._outside(index, array.shape)
        if any(array.ndim > 1 for array in checked):
            self._broadcast(checked)
        return self._matched([a.item() if a.size == 1 else a.reshape(1, -1) for a in checked])

    def for_rows(self, args: Sequence[Any], n: int, noun: str) -> list[Any]:
        """Return the parameters of n densities: floats, and arrays of rows by observations."""
        checked: list[Any] | None = usual_arguments(args, self.is_data, n)
        if checked is not None and not self.data:
            return checked
        checked = list(args)
        flat = []  # the positions of arrays with one number for each row
        for index, arg in enumerate(args):
            array, is_data = self._array(index, arg), self.is_data[index]
            if array.shape == (n,):
                checked[index] = array.reshape(n, 1)
                flat.append(index)
            elif array.ndim == 0 or (is_data and array.ndim == 2 and len(array) in (1, n)):
                checked[index] = array if array.ndim else float(array)
            elif array.ndim > 1 and not is_data:
                raise self._outside(index, array.shape, f" or one for each of the {n} {noun}")
            else:
                raise self._wrong_rows(index, array.shape, f"{n} {noun}")
        for extent in self.extents:
            arrays = [index for index in extent if type(checked[index]) is not float]
            if arrays and set(arrays) <= set(flat):
                name = self.params[arrays[0]]
                raise ValueError(
                    f"the parameter {name} has one number for each of the {n} {noun}, which"
                    f" leaves sum() nothing to run over. Pass {name}[None, :] if all share these"
                    f" data, or {name}[:, None] if each has one term."
                )
        return self._matched(checked)

    def for_points(self, shape: tuple[int, ...], args: Sequence[Any]) -> list[Any]:
        """Return the parameters of a direct call on an array x, with a row for each point.

        The last axis of data runs over the observations. All other axes broadcast to ``shape``.
        """
        checked = []
        for index, arg in enumerate(args):
            array, is_data = self._array(index, arg), self.is_data[index]
            table = array if is_data and array.ndim else array[..., None]
            width = table.shape[-1]
            if math.prod(table.shape[:-1]) == 1:
                checked.append(table.reshape(1, width))
                continue
            try:
                table = np.broadcast_to(table, (*shape, width))
            except ValueError:
                if not is_data:
                    raise self._outside(index, array.shape, " or one for each x") from None
                raise ValueError(
                    f"{self.labels[index]} has shape {array.shape}. Its last axis runs over the"
                    f" observations, and the others must match x, of shape {shape}."
                ) from None
            checked.append(np.ascontiguousarray(table).reshape(math.prod(shape), width))
        return self._matched(checked)

    def broadcast_with(self, x: Floats, args: Sequence[Any]) -> tuple[Floats, list[Floats]]:
        """Return x and the parameters of a formula without sums, broadcast against each other."""
        arrays = list(map(as_array, self.labels, args))
        shapes = {x.shape, *[array.shape for array in arrays]} - {()}
        shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
        return _spread(x, shape), with_a_row_for_each_point(shape, arrays)

    def _array(self, index: int, arg: Any) -> Floats:
        label, arg = self.labels[index], unmasked(arg)
        try:
            array = np.asarray(as_array(label, arg), order="C")
        except ValueError:
            raise ValueError(
                f"{label} is ragged. Pad its rows to one length, and multiply the term by a"
                " parameter that is 0 for the padding and 1 elsewhere."
            ) from None
        if self.is_data[index] and np.isnan(array).any():
            place = f" at {np.argwhere(np.isnan(array))[0].tolist()}" if array.ndim else ""
            raise ValueError(
                f"{label} holds NaN{place}. Drop the observations with missing values, or fill"
                " them in."
            )
        return array

    def _wrong_rows(self, index: int, shape: tuple[int, ...], rows: str) -> ValueError:
        problem = f"{self.labels[index]} has shape {shape}, but its first axis must run over the"
        if not self.is_data[index]:
            return ValueError(f"{problem} {rows}.")
        message = f"{problem} {rows}, and a second over the terms of sum()."
        if len(shape) == 1:
            message += f" Pass data that all share as {self.params[index]}[None, :]."
        return ValueError(message)

    def _outside(self, index: int, shape: tuple[int, ...], other: str = "") -> TypeError:
        return TypeError(
            f"{self.labels[index]} must be a real number{other}, not an array of shape {shape},"
            " since it is used outside sum(). Write a sum over data as in sum(y*x - exp(x))."
        )

    def _mismatch(self, shapes: Mapping[int, Any]) -> ValueError:
        listed = " and ".join(f"{self.params[index]} has {size}" for index, size in shapes.items())
        return ValueError(f"the parameters in one sum() must match, but {listed}")

    def _broadcast(self, arrays: list[Any]) -> None:
        """Spread data of several axes to the shape of the largest array in their sum.

        A column beside a row is refused: the table of all their pairs is hardly ever meant.
        """
        shapes = [np.shape(array) for array in arrays]
        spread_to: dict[int, tuple[int, ...]] = {}  # an array may be in several sums
        for extent in self.extents:
            varied = [index for index in extent if math.prod(shapes[index]) != 1]
            whole = max(
                (shapes[i] for i in varied), key=lambda s: (math.prod(s), len(s)), default=()
            )
            for index in varied:
                try:
                    arrays[index] = np.ascontiguousarray(np.broadcast_to(arrays[index], whole))
                    fits = spread_to.setdefault(index, whole) == whole
                except ValueError:
                    fits = False
                if not fits:
                    raise self._mismatch({i: f"shape {shapes[i]}" for i in varied})

    def _matched(self, checked: list[Any]) -> list[Any]:
        """Return ``checked``, if the arrays in each sum have the same number of observations."""
        for extent in self.extents:
            widths = {i: checked[i].shape[1] for i in extent if type(checked[i]) is not float}
            if len(set(widths.values()) - {1}) > 1:
                raise self._mismatch({i: f"{m} observations" for i, m in widths.items() if m != 1})
        return checked
