"""Turn whatever was passed as ``logpdf`` into plain functions and a support."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple


class Source(NamedTuple):
    """A target as functions of ``(x, *args)``, with the support that it declares."""

    logpdf: Callable[..., Any]
    derivative: Callable[..., Any] | None = None
    lower: float = -math.inf
    upper: float = math.inf


def unpack(logpdf: Any, n_args: int, *, arrays: bool) -> Source:
    """Return the functions behind ``logpdf``, for calls with arrays or with single floats."""
    if callable(logpdf):
        return Source(logpdf)
    raise TypeError(f"logpdf must be callable, not {type(logpdf).__name__}")
