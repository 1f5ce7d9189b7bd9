"""Put right a ufunc's result that has lost its range, by stepping back from the limit.

An overflow becomes the largest float, an underflow the smallest, and a probability that has
rounded to 1 a little less. A log-density that was infinite for such a reason is then finite.
"""

from __future__ import annotations

import functools
import operator
import sys
from typing import Any

import numpy as np

from ars._targets.overflow.flags import POLE
from ars._targets.overflow.watch import Watch

_STEP = 2.0**-20
# In units of rounding. A result so near its limit may yet be rounded onto it, as erf is in 1 + erf.
_MARGIN = 256
_ROOTS = (np.power, np.float_power, np.sqrt, np.cbrt)
# These keep their range, or are constant over whole stretches by definition.
_EXACT = {
    *("log", "log1p", "log2", "log10", "negative", "absolute", "maximum", "minimum"),
    *("fmax", "fmin", "sign", "copysign", "heaviside", "floor", "ceil", "rint", "trunc"),
    *("floor_divide", "remainder", "entr", "rel_entr", "kl_div", "gammaln", "gammasgn"),
}


@functools.lru_cache(512)
def may_round(ufunc: Any) -> bool:
    """Whether a plateau of this ufunc is lost range. One of the user's own may mean it."""
    name, homes = ufunc.__name__, (np, sys.modules.get("scipy.special"))
    is_known = any(getattr(home, name, None) is ufunc for home in homes)
    return is_known and not ufunc.signature and name not in _EXACT


def mend(watch: Watch, ufunc: Any, inputs: Any, result: Any, events: int) -> tuple[Any, int]:
    """Return the result of a ufunc, mended, and those of its events that this does not explain."""
    if type(result) not in (np.ndarray, np.float64, np.float32) or result.dtype.kind != "f":
        return result, events
    out = np.asarray(result)
    sizes, is_sum = np.abs(out), ufunc in (np.add, np.subtract)
    is_at_limit = sizes == np.inf
    if not is_sum:
        short = _short_of_one(out)
        is_at_limit |= sizes == 0
        is_at_limit |= (short < sizes) & (sizes <= 1)
        is_at_limit |= (2 * short < sizes) & (sizes <= 2)  # erfc tends to 2

    if not is_at_limit.any():
        events = 0
    elif _mend_limits(watch, ufunc, inputs, out, is_at_limit):
        events &= POLE
    if is_sum and np.any((out == inputs[0]) | (sizes == np.abs(inputs[1]))):
        _mend_sum(watch, inputs[0], np.multiply(inputs[1], 1.0 if ufunc is np.add else -1.0), out)
    return out if isinstance(result, np.ndarray) else out[()], events


def _short_of_one(like: Any) -> Any:
    return 1 - _MARGIN * np.finfo(like.dtype).eps


def _mend_limits(watch: Watch, ufunc: Any, inputs: Any, out: Any, is_at_limit: Any) -> bool:
    """Mend ``out`` in place. Return whether that leaves no new zero or infinity in it."""
    values = out[is_at_limit]
    operands = [np.broadcast_to(operand, out.shape)[is_at_limit] for operand in inputs]
    is_new = functools.reduce(operator.and_, map(np.isfinite, operands))
    if not is_new.any():
        return True
    is_lost = is_new & _is_on_plateau(ufunc, operands, values)
    if ufunc in _ROOTS:
        # p**0.1 rounds to 1 before p does. On some processors the ufunc is then still just short
        # of 1, although the operator on a plain float was not.
        base = operands[0]
        is_lost |= (values <= 1) & (_short_of_one(out) < base) & (base < 1) & (operands[-1] != 0)
    if is_lost.any():
        info = np.finfo(out.dtype)
        inward = np.clip(np.abs(values) * _short_of_one(out), info.tiny, info.max)
        out[is_at_limit] = np.where(is_lost, np.copysign(inward, values), values)
        watch.has_mended = True
    return not np.any(is_new & ~is_lost & ((values == 0) | np.isinf(values)))


def _mend_sum(watch: Watch, a: Any, b: Any, out: Any) -> None:
    """Let a term that was swallowed whole, as in ``1 + exp(-40)``, move the sum a little."""
    is_swallowed = np.isfinite(out) & (((out == a) & (b != 0)) | ((out == b) & (a != 0)))
    if is_swallowed.any():
        info = np.finfo(out.dtype)
        nudged = out + 16 * info.eps * np.abs(out) * np.sign(np.where(out == a, b, a))
        np.copyto(out, np.clip(nudged, -info.max, info.max), where=is_swallowed)
        watch.has_mended = True


def _is_on_plateau(ufunc: Any, inputs: list[Any], values: Any) -> Any:
    """Return where no input moves the result. A true pole or zero is isolated, or at an edge."""
    is_flat = inputs[0] != 0 if "power" in ufunc.__name__ else np.ones(len(values), dtype=bool)
    for i, value in enumerate(inputs):
        step = _STEP * np.where(value == 0, 1.0, value)
        up = ufunc(*inputs[:i], value + step, *inputs[i + 1 :])
        down = ufunc(*inputs[:i], value - step, *inputs[i + 1 :])
        is_edge = np.isnan(up) != np.isnan(down)
        must_be_whole = np.isnan(up) & np.isnan(down)
        is_flat &= ~is_edge & ((up == values) | (down == values) | must_be_whole)
        if not is_flat.any():
            break
    return is_flat
