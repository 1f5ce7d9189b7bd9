"""A float or an array that sees each operation on it, and whose results are watched in turn.

It tells the current `Watch` what it sees, and has results that lose their range mended. It goes no
further than ``float``, ``math``, ``np.asarray`` or compiled code, which take its plain value.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ars._targets.overflow.mend import may_round, mend
from ars._targets.overflow.watch import CURRENT, Watch

_ANY_ARRAY = np.empty(0)
# A branch on these only hands on an infinity that was there before, so they are not watched.
_TESTS_OF_RANGE = (np.isinf, np.isfinite, np.isnan)


def watched(value: Any) -> Any:
    """Return floats, or truth values, as watched ones; anything else as it is."""
    kind = type(value)
    if kind is float or kind is np.float64:
        return _Number(value)
    # The log of a truth value is a float16.
    if kind in (np.bool_, np.float16) or (kind is np.ndarray and value.dtype.kind in "fb"):
        return np.asarray(value).view(_Array)
    return value


def is_watched(value: Any) -> bool:
    return isinstance(value, _Watched)


def unwatched(value: Any) -> Any:
    kind = type(value)
    if kind is _Number:
        return np.float64(float.__float__(value))
    if kind is tuple or kind is list:
        return kind(map(unwatched, value))
    return value.view(np.ndarray) if kind is _Array else value


class _Watched:
    __pandas_priority__ = 5000  # A Series would make a plain array of it.

    def __array_ufunc__(self, ufunc: Any, method: str, *given: Any, **options: Any) -> Any:
        watch, inputs = CURRENT.watch, unwatched(given)
        options = {key: unwatched(value) for key, value in options.items()}
        if watch is None:  # The function has kept its argument.
            return getattr(ufunc, method)(*inputs, **options)
        watch.catch_up()
        inputs = [np.asarray(value) if hasattr(value, "iloc") else value for value in inputs]
        if "out" in options and method == "__call__":
            inputs = [np.copy(value) for value in inputs]
        result = getattr(ufunc, method)(*inputs, **options)
        events = watch.take_events()

        kind = result.dtype.kind if isinstance(result, np.ndarray | np.generic) else None
        if kind == "f" and method == "__call__":
            with np.errstate(all="ignore"):
                if may_round(ufunc) and options.keys() <= {"out"}:
                    result, events = mend(watch, ufunc, inputs, result, events)
                if _holds_limit(result):
                    _trace_limit(watch, ufunc, given, inputs, result)
            watch.take_events()
        watch.keep(events)
        if ufunc in _TESTS_OF_RANGE:
            watch.is_at_branch = False
            return result
        watch.is_at_branch = kind == "b"
        if watch.is_at_branch:
            watch.outcomes.append(int(np.count_nonzero(result)))
        return watched(result)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        watch = CURRENT.watch
        if watch is not None and function is np.where and len(args) == 3 and is_watched(args[0]):
            _trace_choice(watch, *args)
        elif watch is not None and _brings_limit(args):
            watch.has_lost_x = True
        return watched(_ANY_ARRAY.__array_function__(function, (np.ndarray,), args, options))


class _Array(_Watched, np.ndarray):
    def __getitem__(self, index: Any) -> Any:
        return watched(super().__getitem__(index))

    def __setitem__(self, index: Any, value: Any) -> None:
        if CURRENT.watch is not None and _brings_limit(value):
            CURRENT.watch.has_lost_x = True
        super().__setitem__(index, value)


class _Number(_Watched, np.lib.mixins.NDArrayOperatorsMixin, float):  # type: ignore[misc]
    # Not derived from np.float64, which NumPy cannot safely mix with other classes.
    __hash__ = float.__hash__

    def __getattr__(self, name: str) -> Any:
        return getattr(unwatched(self), "" if name.startswith("__") else name)

    def __float__(self) -> float:
        if CURRENT.watch is not None:
            CURRENT.watch.is_at_branch = False
        return float.__float__(self)


def _holds_limit(values: Any) -> bool:
    """Whether any of these floats is zero or infinite."""
    if values.ndim == 0:
        return bool(values == 0) or math.isinf(values)
    return not values.all() or bool(np.isinf(values).any())


def _brings_limit(value: Any) -> bool:
    """Whether an operand holds a zero or an infinity that was not computed under watch."""
    if type(value) in (tuple, list):
        return any(map(_brings_limit, value))
    if type(value) is float:
        return math.isinf(value)  # a zero is as a rule written out, as in np.maximum(x, 0.0)
    if is_watched(value) or not hasattr(value, "dtype"):
        return False
    values = np.asarray(value)
    return values.dtype.kind == "f" and _holds_limit(values)


def _trace_limit(watch: Watch, ufunc: Any, given: Any, inputs: Any, result: Any) -> None:
    """Note where a zero or an infinity in the result of a ufunc comes from."""
    is_zero_factor = ufunc is np.multiply and any(type(v) is float and v == 0 for v in given)
    if is_zero_factor or _brings_limit(given):
        watch.has_lost_x = True
    elif ufunc is np.log and np.result_type(inputs[0]).kind == "b":  # the log of an indicator
        _note_chosen(watch, np.isinf(result))
    elif ufunc in (np.add, np.subtract):
        if np.any((result == 0) & (inputs[0] != 0)):  # as in 1 - p
            watch.has_cancelled = True
    elif not ufunc.signature and np.any(np.isinf(result) & (np.abs(inputs[-1]) == 1)):  # log1p(-p)
        watch.has_cancelled = True


def _trace_choice(watch: Watch, condition: Any, if_true: Any, if_false: Any) -> None:
    """Note whether ``np.where`` chooses an infinity that is written out, or a computed one."""
    is_written = [type(value) is float and math.isinf(value) for value in (if_true, if_false)]
    if is_written[0] != is_written[1]:
        _note_chosen(watch, np.asarray(unwatched(condition), bool) == is_written[0])
    if _brings_limit(if_false if is_written[0] else if_true) or (
        not any(is_written) and _brings_limit(if_false)
    ):
        watch.has_lost_x = True


def _note_chosen(watch: Watch, is_wall: Any) -> None:
    # A single result is a sum over the entries, and one infinite term settles it.
    if np.any(is_wall) if watch.rows == 1 else np.all(is_wall):
        watch.has_chosen_wall = True


def _quick_comparison(name: str) -> Callable[[Any, Any], Any]:
    """Return an operator that needs no ufunc for two numbers."""
    quick, slow = getattr(float, name), getattr(_Number, name)

    def compare(self: float, other: Any) -> Any:
        watch = CURRENT.watch
        if watch is None or not isinstance(other, float | int):
            return slow(self, other)
        watch.catch_up()
        outcome = quick(self, other)
        watch.is_at_branch = True
        watch.outcomes.append(outcome)
        return np.array(outcome).view(_Array)

    return compare


def _quick_arithmetic(name: str) -> Callable[[Any, Any], Any]:
    """Return an operator that needs no ufunc for two numbers with an ordinary result."""
    quick, slow = getattr(float, name), getattr(_Number, name)

    def compute(self: float, other: Any) -> Any:
        if isinstance(other, float | int):
            sizes = math.fabs(self), math.fabs(other)
            if 1e-150 < min(sizes) <= max(sizes) < 1e150:  # Nothing can overflow or underflow.
                result = quick(self, other)
                if result != 0 and abs(result) not in sizes:
                    return _Number(result)
        return slow(self, other)

    return compute


for _name in "lt", "le", "gt", "ge":
    setattr(_Number, f"__{_name}__", _quick_comparison(f"__{_name}__"))
for _name in "add", "radd", "sub", "rsub", "mul", "rmul", "truediv", "rtruediv":
    setattr(_Number, f"__{_name}__", _quick_arithmetic(f"__{_name}__"))
for _name in "add", "sub", "mul", "truediv", "floordiv", "mod", "pow":  # A float is immutable.
    setattr(_Number, f"__i{_name}__", getattr(_Number, f"__{_name}__"))
