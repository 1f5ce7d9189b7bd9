"""Turn whatever was passed as ``logpdf`` into plain functions and a support."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from types import FunctionType
from typing import Any, NamedTuple

from ars._formula import Formula, formula, reading
from ars._inputs import distribution
from ars._inputs.density import LogOf


class Source(NamedTuple):
    """A target as functions of ``(x, *args)``, with the support that it declares."""

    logpdf: Callable[..., Any]
    derivative: Callable[..., Any] | None = None
    lower: float = -math.inf
    upper: float = math.inf


def unpack(
    logpdf: Any, n_args: int, *, arrays: bool, hull: bool = True, rows: bool = False
) -> Source:
    """Return the functions behind ``logpdf``, for calls with arrays or with single floats.

    A sampler that builds a ``hull`` takes -inf for the end of the support, so a value that has
    merely overflowed or underflowed reaches it as "cannot be computed". Plain rejection has no
    hull with which to prove such a value negligible, and gets the rounded value instead.
    With ``rows``, the first axis of an argument runs over the points, as in a batch.
    """
    if type(logpdf) is FunctionType:
        return Source(logpdf)
    if isinstance(logpdf, (str, Formula)) or reading.is_formula_input(logpdf):
        formula.program_of(logpdf, n_args)  # for its warnings, which the cache would swallow
        return _unpack_formula(logpdf, n_args, arrays, hull, rows)
    if isinstance(logpdf, LogOf):
        return Source(logpdf.for_hull if hull else logpdf)
    if distribution.is_distribution(logpdf):
        return Source(*distribution.for_sampler(logpdf, n_args, arrays, hull))
    if callable(logpdf):
        return Source(logpdf)
    raise TypeError(
        "logpdf must be a callable, text, a SymPy expression or a SciPy distribution, not"
        f" {type(logpdf).__name__}"
    )


def takes_arrays(logpdf: Any) -> bool:
    """Whether ``logpdf`` is certain to work point by point on an array, with no side effects."""
    if isinstance(logpdf, Formula) or reading.is_formula_input(logpdf):
        return True
    return distribution.is_from_scipy(logpdf)


def guess(logpdf: Any, args: tuple[Any, ...]) -> tuple[float, float]:
    """Return the ``x0`` and ``scale`` to start from without a hint; ``x0`` is NaN if unknown.

    A search would miss a narrow, distant distribution whose log-density underflows elsewhere.
    """
    if type(logpdf) is not FunctionType and distribution.is_from_scipy(logpdf):
        x0, scale = distribution.guess(logpdf, args)
        if math.isfinite(x0) and 0.0 < scale < math.inf:
            return x0, scale
    return math.nan, 1.0


@functools.lru_cache(formula.CACHE_SIZE)
def _unpack_formula(logpdf: Any, n_args: int, arrays: bool, hull: bool, rows: bool) -> Source:
    return Source(*formula.for_sampler(logpdf, n_args, arrays, hull, rows))
