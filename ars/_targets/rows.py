"""Arguments with an entry for each row: each density of a batch, or each term of a regression."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ars._base import frames
from ars._base.arguments import Floats, real_array


def as_row_argument(label: str, arg: Any, count: int, noun: str) -> Any:
    """Return one argument of a function, checked to be a scalar or to have ``count`` rows.

    A frame, a sparse matrix and any single object stay as they are. All else becomes an array,
    which may share its memory with ``arg``. Messages call the argument ``label``, as in "args[0]",
    and the rows ``noun``, as in "observations".
    """
    if isinstance(arg, float | int):
        return arg
    if type(arg) is not np.ndarray and not frames.is_frame(arg):
        try:
            array = np.asanyarray(frames.as_numpy(arg))
        except ValueError:
            raise ValueError(
                f"{label} is ragged. Keep it in a closure and pass np.arange({count}) in its"
                f" place, which tells the function the {noun} of each call."
            ) from None
        arg = array if array.ndim else arg  # NumPy takes a sparse matrix for one object.
    if has_rows(arg) and arg.shape[0] != count:
        raise ValueError(
            f"{_wrong_shape(label, arg.shape, count, noun)}. Data that they all share goes in a"
            " closure, as in lambda x, a: f(x, a, data)."
        )
    return arg


def as_row_numbers(label: str, arg: Any, count: int, noun: str) -> float | Floats:
    """Return one parameter of a formula as a float, or as a new array of ``count`` floats.

    A frame of one column stands for that column. Missing values are refused.
    """
    numbers = real_array(arg, bools=True)
    if numbers is None or arg is None:
        raise TypeError(f"{label} must hold real numbers, not {arg!r:.60}")
    is_one_column = frames.is_frame(arg) and numbers.shape == (count, 1)
    if numbers.shape not in ((), (count,)) and not is_one_column:
        raise ValueError(_wrong_shape(label, numbers.shape, count, noun))
    refuse_missing(label, numbers)
    return numbers.reshape(count) if numbers.ndim else numbers.item()


def _wrong_shape(label: str, shape: tuple[int, ...], count: int, noun: str) -> str:
    return (
        f"{label} has shape {shape}, but must be a scalar or have an entry for each of the {count}"
        f" {noun}"
    )


def refuse_missing(label: str, arg: Any) -> None:
    """Raise if an argument that consists of numbers has a NaN, a null or a masked entry."""
    numbers = None if arg is None else real_array(arg, bools=True)
    if numbers is not None and np.isnan(numbers).any():
        where = f" in row {np.argwhere(np.isnan(numbers))[0, 0]}" if numbers.ndim else ""
        raise ValueError(f"{label} holds NaN{where}; drop or fill in missing values")


def has_rows(arg: Any) -> bool:
    """Whether a result of `as_row_argument` has rows, and is not shared by them all."""
    shape = getattr(arg, "shape", None)
    return isinstance(shape, tuple) and len(shape) > 0


def cut(args: Sequence[Any], rows: NDArray[np.intp]) -> list[Any]:
    """Return the arguments of some rows, as copies that the function may write to."""
    parts = []
    for arg in args:
        if type(arg) is np.ndarray:
            parts.append(arg[rows] if arg.ndim else arg)
        elif isinstance(arg, float | int) or not has_rows(arg):
            parts.append(arg)
        else:
            parts.append(frames.take_rows(arg, rows) if frames.is_frame(arg) else arg[rows])
    return parts


def numbers_in_a_row(args: Sequence[Any]) -> int:
    """Return how many numbers `cut` copies for each row."""
    return sum([math.prod(arg.shape[1:]) for arg in args if has_rows(arg)])
