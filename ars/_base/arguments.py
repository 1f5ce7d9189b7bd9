"""Checks of the plain arguments that several entry points share."""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ars._base import frames

Floats: TypeAlias = NDArray[np.float64]
Size: TypeAlias = int | np.integer[Any] | Sequence[int]
Domain: TypeAlias = Sequence[float | None] | Floats | None
Seed: TypeAlias = (
    "int | Sequence[int] | np.random.SeedSequence | np.random.BitGenerator"
    " | np.random.Generator | None"
)
_NOT_REAL = (str, bytes, complex, np.complexfloating)


def as_generator(rng: Seed) -> np.random.Generator:
    """Return the Generator that ``rng`` stands for, following SPEC 7."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng must be None, a non-negative integer seed or a NumPy Generator, not {rng!r}"
        ) from error


def as_count(name: str, value: Any, least: int = 0) -> int:
    """Return ``value`` as an int of at least ``least``."""
    try:
        count = operator.index(None if isinstance(value, bool) else value)  # type: ignore[arg-type]
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {value!r}") from None
    if count < least:
        raise ValueError(f"{name} must be at least {least}, not {count}")
    return count


def as_shape(size: Size) -> tuple[int, ...]:
    """Return ``size`` as the shape of an array."""
    if isinstance(size, tuple | list) or (isinstance(size, np.ndarray) and size.ndim):
        return tuple(as_count("size", length) for length in size)
    return (as_count("size", size),)


def as_float(name: str, value: Any) -> float:
    """Return ``value`` as a float. Text is refused, although ``float`` would read it."""
    if isinstance(value, float) or (type(value) is int and abs(value) < 1e300):
        return float(value)
    if not isinstance(value, _NOT_REAL):
        try:
            is_array = isinstance(value, np.ndarray) or np.ndim(value) > 0  # or a list, or a Series
            return as_float(name, np.asarray(value).item()) if is_array else float(value)
        except (TypeError, ValueError, OverflowError):
            pass
    raise TypeError(f"{name} must be a real number, not {value!r}")


def unmasked(value: Any) -> Any:
    """Put NaN for any masked entries, which hide stand-in numbers."""
    if hasattr(value, "mask") and isinstance(value, np.ma.MaskedArray):  # np.ma loads on first use
        return np.ma.filled(value.astype(float), np.nan)
    return value


def real_array(value: Any, *, bools: bool) -> Floats | None:
    """Return ``value`` as a new array of floats, or None if it does not hold real numbers.

    Missing entries become NaN. Text is refused, although NumPy would read "10" as a number.
    """
    try:
        array = np.asanyarray(frames.as_numpy(value))
        if array.dtype.kind not in ("biufO" if bools else "iufO"):
            return None
        if array.dtype.kind == "O" and any(isinstance(item, _NOT_REAL) for item in array.flat):
            return None
        return np.asarray(unmasked(array)).astype(float)
    except (TypeError, ValueError, OverflowError):
        return None


def as_args(args: Any, name: str = "args") -> tuple[Any, ...]:
    """Return ``args`` as a tuple. A bare array is refused: it would be spread out by rows."""
    if isinstance(args, tuple | list):
        return tuple(args)
    raise TypeError(f"{name} must be a tuple, not {type(args).__name__}; write {name}=(value,)")


def domain_ends(domain: Any) -> tuple[Any, Any]:
    """Return the two ends of ``domain``, unchecked, with infinities in place of None."""
    if domain is None:
        return -math.inf, math.inf
    if hasattr(domain, "lb") and hasattr(domain, "ub"):  # scipy.optimize.Bounds
        domain = [_alone(domain.lb), _alone(domain.ub)]
    elif frames.is_frame(domain):  # which has a pair in each row
        domain = [_alone(end) for end in frames.as_numpy(domain).T]
    try:
        lower, upper = domain
    except (TypeError, ValueError) as error:
        raise type(error)(f"domain must be a pair (lower, upper), not {domain!r}") from None
    return -math.inf if lower is None else lower, math.inf if upper is None else upper


def _alone(end: Any) -> Any:
    return np.asarray(end).item() if np.size(end) == 1 else end


def as_domain(domain: Domain) -> tuple[float, float]:
    """Return ``domain`` as two floats with ``lower < upper``."""
    lower, upper = domain_ends(domain)
    lower, upper = as_float("each end of domain", lower), as_float("each end of domain", upper)
    if not math.nextafter(lower, math.inf) < upper:
        raise ValueError(
            f"domain must be (lower, upper) with lower < upper and a float between, not {domain!r}"
        )
    return lower, upper
