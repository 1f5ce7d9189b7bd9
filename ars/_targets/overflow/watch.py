"""Follow one call of the user's function, and mend the results that have lost their range.

To mend is to step back from the limit: an overflow becomes the largest float, an underflow the
smallest, and a probability that has rounded to 1 a little less.
"""

from __future__ import annotations

import contextlib
import ctypes
import functools
import operator
import sys
import threading
import warnings
from collections.abc import Callable
from types import FrameType
from typing import Any, cast

import numpy as np

from ars._base.second_call import SECOND_CALL

_POLE, _OVERFLOW, _UNDERFLOW = 1, 2, 4  # NumPy's status bits
_ALL = -1  # C libraries ignore the bits that stand for no flag
_STEP = 2.0**-20
# In units of rounding. A result so near its limit may yet be rounded onto it, as erf is in 1 + erf.
_MARGIN = 256
_ANY_ARRAY = np.empty(0)
_IGNORE = ("ignore", None, Warning, None, 0)
# These keep their range, or are constant over whole stretches by definition.
_EXACT = {
    *("log", "log1p", "log2", "log10", "sqrt", "negative", "absolute", "maximum", "minimum"),
    *("fmax", "fmin", "sign", "copysign", "heaviside", "floor", "ceil", "rint", "trunc"),
    *("floor_divide", "remainder", "entr", "rel_entr", "kl_div", "gammaln", "gammasgn"),
}


@functools.cache
def _processor() -> tuple[Any, Any, tuple[int, int, int]] | None:
    """Return C's functions that clear and read the flags, and the bits, found by provoking each."""
    try:
        library = ctypes.PyDLL("ucrtbase" if sys.platform == "win32" else None)
        clear, read = library.feclearexcept, library.fetestexcept
    except (OSError, AttributeError):
        return None

    def raised(function: Callable[..., Any], *arguments: float) -> int:
        clear(_ALL)
        with contextlib.suppress(ValueError):
            function(*arguments)
        return int(read(_ALL))

    inexact = raised(operator.truediv, 1.0, 3.0)
    overflow = raised(operator.mul, 1e300, 1e300) & ~inexact
    underflow = raised(operator.mul, 1e-300, 1e-300) & ~inexact
    pole = raised(ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(("log", library)), 0.0)
    bits = overflow, underflow, pole & ~inexact
    return (clear, read, bits) if all(bits) and sum(bits) == bits[0] | bits[1] | bits[2] else None


def flag_bits() -> tuple[int, int, int] | None:
    """Return the processor's bits for overflow, underflow and a pole, or None if unreadable."""
    processor = _processor()
    return processor and processor[2]


class _Current(threading.local):
    watch: Watch | None = None


_CURRENT = _Current()


class Watch:
    """A silent context that notes the floating-point events that were not mended.

    With ``profile`` it also looks at what ``math`` and SciPy's Python functions return. They turn
    their argument into a plain number, and the next ufunc would clear the flags that they leave.
    """

    pole = mended = suspicious = lost_in_library = underflow_in_library = False

    def __init__(self, profile: bool) -> None:
        self._profile = profile and sys.getprofile() is None
        self._pending = self._seen = 0
        self._errstate = np.errstate(all="call", invalid="ignore", call=self._report)

    def __enter__(self) -> Watch:
        self._outer, _CURRENT.watch = _CURRENT.watch, self
        SECOND_CALL.is_running, SECOND_CALL.lost_range = True, False
        # catch_warnings is not safe in threads: it could leave this filter in place for good.
        self._filters = cast("list[Any]", warnings.filters)
        self._filters.insert(0, _IGNORE)
        self._errstate.__enter__()
        self.take()
        if self._profile:
            sys.setprofile(self._on_event)
        return self

    def __exit__(self, *error: Any) -> None:
        if self._profile:
            sys.setprofile(None)
        self.note(self.take() | _OVERFLOW * SECOND_CALL.lost_range)
        SECOND_CALL.is_running = self._outer is not None
        _CURRENT.watch = self._outer
        self._errstate.__exit__(*error)
        with contextlib.suppress(ValueError):
            self._filters.remove(_IGNORE)

    def _report(self, kind: str, status: int) -> None:
        self._pending |= status

    def take(self) -> int:
        """Return the events since the last time, as NumPy's status bits."""
        events, self._pending = self._pending, 0
        if processor := _processor():
            clear, read, (overflow, underflow, pole) = processor
            if flags := read(overflow | underflow | pole):
                clear(_ALL)
                events |= _OVERFLOW * bool(flags & overflow) | _POLE * bool(flags & pole)
                events |= _UNDERFLOW * bool(flags & underflow)
        return events

    def note(self, events: int) -> None:
        """Keep events as evidence. A pole counts only if it may be the log of an underflow."""
        self._seen |= events if (self._seen | events) & _UNDERFLOW else events & ~_POLE
        if events:
            self.pole, self.suspicious = self.pole or bool(events & _POLE), True

    def shows_loss(self, density: bool) -> bool:
        """Whether something overflowed, or underflowed before a log, which a density awaits."""
        return bool(self._seen & (_OVERFLOW | (_UNDERFLOW if density else _POLE)))

    def _on_event(self, frame: FrameType, event: str, value: Any) -> None:
        if event[0] == "c" and event != "call" and getattr(value, "__module__", "") == "math":
            events = self.take()
            self.underflow_in_library |= event == "c_return" and bool(events & _UNDERFLOW)
        elif event == "return" and str(frame.f_globals.get("__name__")).startswith("scipy."):
            name, kind = frame.f_code.co_name, getattr(value, "dtype", None)
            if name in ("factorial", "factorial2", "comb", "perm") and kind == np.float64:
                self.lost_in_library |= bool(np.isinf(value).any())
            elif name == "_pdf" and self.take() & _UNDERFLOW:  # logpdf silences its log of zero
                self.lost_in_library |= not np.all(value)
            # These two are called only strictly inside the support, where 0 and 1 are roundings.
            elif name in ("_cdf", "_sf") and kind == np.float64 and np.ndim(value):
                self.mended = True
                np.clip(value, sys.float_info.min, 1 - 2.0**-48, out=value)


def watched(value: Any) -> Any:
    """Return a float, or an array of them, as one that mends whatever is computed from it."""
    if type(value) in (float, np.float64):
        return _Number(value)
    return value.view(_Array) if type(value) is np.ndarray and value.dtype.kind == "f" else value


def is_watched(value: Any) -> bool:
    return isinstance(value, _Follower)


def _plain(value: Any) -> Any:
    if type(value) is _Number:
        return np.float64(float(value))
    if type(value) in (tuple, list):
        return type(value)(map(_plain, value))
    return value.view(np.ndarray) if type(value) is _Array else value


@functools.lru_cache(512)
def _may_round(ufunc: Any) -> bool:
    """Whether a plateau of this ufunc is lost range. One of the user's own may mean it."""
    name, homes = ufunc.__name__, (np, sys.modules.get("scipy.special"))
    known = any(getattr(home, name, None) is ufunc for home in homes)
    return known and not ufunc.signature and name not in _EXACT


class _Follower:
    __pandas_priority__ = 5000  # A Series would make a plain array of it.

    def __array_ufunc__(self, ufunc: Any, method: str, *given: Any, **options: Any) -> Any:
        watch, inputs = _CURRENT.watch, _plain(given)
        options = options and {key: _plain(value) for key, value in options.items()}
        if watch is None:  # The function has kept its argument.
            return getattr(ufunc, method)(*inputs, **options)
        watch.note(watch.take())
        inputs = [np.asarray(value) if hasattr(value, "iloc") else value for value in inputs]
        if "out" in options and method == "__call__":
            inputs = [np.copy(value) for value in inputs]
        result = getattr(ufunc, method)(*inputs, **options)
        events = watch.take()
        if method == "__call__" and _may_round(ufunc) and options.keys() <= {"out"}:
            with np.errstate(all="ignore"):
                result, events = _mend(watch, ufunc, inputs, result, events)
            watch.take()
        watch.note(events)
        return watched(result)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        return watched(_ANY_ARRAY.__array_function__(function, (np.ndarray,), args, options))


class _Array(_Follower, np.ndarray):
    def __getitem__(self, index: Any) -> Any:
        return watched(super().__getitem__(index))


class _Number(_Follower, np.lib.mixins.NDArrayOperatorsMixin, float):  # type: ignore[misc]
    # Not derived from np.float64, which NumPy cannot safely mix with other classes.
    __hash__ = float.__hash__

    def __getattr__(self, name: str) -> Any:
        return getattr(_plain(self), "" if name.startswith("__") else name)


def _shortcut(name: str, kind: Callable[[Any], Any] | None) -> Callable[[Any, Any], Any]:
    """Return an operator that needs no ufunc for two plain numbers with an ordinary result."""
    quick, slow = getattr(float, name), getattr(_Number, name)

    def method(self: float, other: Any) -> Any:
        if isinstance(other, float | int):
            if kind:
                return kind(quick(self, other))
            sizes = abs(float(self)), abs(float(other))
            if 1e-150 < min(sizes) <= max(sizes) < 1e150:  # No flag can be raised.
                result = quick(self, other)
                if abs(result) not in sizes:
                    return _Number(result)
        return slow(self, other)

    return method


for _name in "lt", "le", "gt", "ge":
    setattr(_Number, f"__{_name}__", _shortcut(f"__{_name}__", np.bool_))
for _name in "add", "radd", "sub", "rsub", "mul", "rmul", "truediv", "rtruediv":
    setattr(_Number, f"__{_name}__", _shortcut(f"__{_name}__", None))
for _name in "add", "sub", "mul", "truediv", "floordiv", "mod", "pow":  # A float is immutable.
    setattr(_Number, f"__i{_name}__", getattr(_Number, f"__{_name}__"))


def _mend(watch: Watch, ufunc: Any, inputs: Any, result: Any, events: int) -> tuple[Any, int]:
    """Return the result of a ufunc, mended, and those of its events that this does not explain."""
    if type(result) not in (np.ndarray, np.float64, np.float32) or result.dtype.kind != "f":
        return result, events
    out, info = np.asarray(result), np.finfo(result.dtype)
    size, is_sum = np.abs(out), ufunc in (np.add, np.subtract)
    at, short = size == np.inf, 1 - _MARGIN * info.eps
    if not is_sum:  # The limits to which a function may round; erfc tends to 2.
        at |= (size == 0) | (short < size) & (size <= 1) | (2 * short < size) & (size <= 2)
    if at.any():
        values, parts = out[at], [np.broadcast_to(v, out.shape)[at] for v in inputs]
        finite = functools.reduce(operator.and_, map(np.isfinite, parts))
        watch.suspicious |= not finite.all()
        lost = finite & _on_plateau(ufunc, parts, values) if finite.any() else finite
        if not np.any(finite & ~lost & ((values == 0) | np.isinf(values))):
            events &= _POLE
        if lost.any():
            inward = np.clip(np.abs(values) * short, info.tiny, info.max)
            out[at], watch.mended = np.where(lost, np.copysign(inward, values), values), True
    else:
        events = 0
    if is_sum and np.any((out == inputs[0]) | (size == np.abs(inputs[1]))):
        # A term that is swallowed whole, as in 1 + exp(-40), moves the sum a little.
        a, b = inputs[0], np.multiply(inputs[1], 1.0 if ufunc is np.add else -1.0)
        if (swallowed := (size < np.inf) & ((out == a) & (b != 0) | (out == b) & (a != 0))).any():
            nudged = out + 16 * info.eps * size * np.sign(np.where(out == a, b, a))
            np.copyto(out, np.clip(nudged, -info.max, info.max), where=swallowed)
            watch.mended = True
    return out if isinstance(result, np.ndarray) else out[()], events


def _on_plateau(ufunc: Any, inputs: list[Any], values: Any) -> Any:
    """Return where no input moves the result. A true pole or zero is isolated, or at an edge."""
    flat = inputs[0] != 0 if "power" in ufunc.__name__ else np.ones(len(values), dtype=bool)
    for i, value in enumerate(inputs):
        step = _STEP * np.where(value == 0, 1.0, value)
        up, down = (ufunc(*inputs[:i], value + s, *inputs[i + 1 :]) for s in (step, -step))
        undefined = np.isnan(up), np.isnan(down)  # on both sides, if it must be a whole number
        flat &= (undefined[0] == undefined[1]) & ((up == values) | (down == values) | undefined[0])
        if not flat.any():
            break
    return flat
