"""Compile the kernel's own source, once for all targets, and keep the result on disk."""

# Numba has no type annotations.
# mypy: allow-untyped-decorators

from __future__ import annotations

import functools
import hashlib
from inspect import isfunction
from math import inf, nan, nextafter
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import register_jitable

from ars._hull import adapt, kernel, start
from ars._jit.faults import BadArguments
from ars._jit.hull import OPTIONS, new_hull
from ars._jit.target import TARGET

GENERATOR = numba.typeof(np.random.default_rng(0))
MAYBE = types.Optional(types.float64)
SIGNATURE = types.float64(TARGET, types.intp, MAYBE, MAYBE, MAYBE, MAYBE, GENERATOR)


def _register_kernel() -> None:
    replaced = (kernel.fail, kernel.find)
    for module in kernel, adapt, start:
        for item in vars(module).values():
            if isfunction(item) and item.__module__ == module.__name__ and item not in replaced:
                register_jitable(**OPTIONS)(item)


_register_kernel()


@register_jitable(**OPTIONS)
def _given(value: float | None, default: float) -> float:
    return default if value is None else value * 1.0  # the product is no longer optional


def _source_digest() -> str:
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


@functools.cache
def compiled_draw() -> Any:
    """Return the counterpart of `ars.draw`, compiled for SIGNATURE."""
    digest = _source_digest()

    def draw(
        target: Any,
        slopes: int,
        x0: float | None,
        scale: float | None,
        lower: float | None,
        upper: float | None,
        rng: np.random.Generator,
    ) -> float:
        # Numba's cache would not notice a change in another file, but its key holds the closure.
        digest  # noqa: B018
        guess, step = _given(x0, 0.0), _given(scale, 1.0)
        low, high = _given(lower, -inf), _given(upper, inf)
        if not (-inf < guess < inf and 0.0 < step < inf and nextafter(low, inf) < high):
            raise BadArguments(guess, step, low, high)
        hull = new_hull()
        hull.ends[0] = hull.limits[0] = low
        hull.ends[1] = hull.limits[1] = high
        hull.slopes = slopes
        start.start(target, hull, _given(x0, nan), step)
        return adapt.draw(target, hull, rng)

    try:
        return numba.njit(SIGNATURE, cache=True, **OPTIONS)(draw)
    except (RuntimeError, OSError):  # there is nowhere to write
        return numba.njit(SIGNATURE, **OPTIONS)(draw)
