"""Stand-ins for the pointers into arrays and Generators that ``buffers.pxd`` gives compiled code.

A pointer is valid while its array lives, so take one only of an array that users cannot reach.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, TypeAlias

import numpy as np

Bits: TypeAlias = Callable[[], float]


def bits_of(bit_generator: Any) -> Bits:
    return np.random.Generator(bit_generator).random


def lock_of(bit_generator: Any) -> Any:
    """Return the lock to hold around `uniform`, but never across a call of the user's function."""
    return nullcontext()  # Generator.random takes the real one itself


def uniform(bits: Bits) -> float:
    """Return a variate in [0, 1)."""
    return bits()


def doubles(array: Any) -> Any:
    """Return the entries of a contiguous array of float64."""
    return memoryview(array.reshape(-1))


indices = doubles  # of intp


def check_signals() -> None:
    """Let Ctrl-C raise. The interpreter does that by itself."""
