"""Turn whatever was passed as ``logpdf`` into plain functions and a support."""

from __future__ import annotations

import math
from collections.abc import Callable
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from ars._core.state import DERIVATIVE, FINITE_DIFFERENCE, SECANT
from ars._formula import formula
from ars._formula.formula import Formula
from ars._formula.parse import reading
from ars._targets import scipy_distribution as distribution
from ars._targets.density import LogOf
from ars._targets.results import Function
from ars._targets.scipy_families import as_formula

_BY_NAME = {"secant": SECANT, "finite-difference": FINITE_DIFFERENCE}


class Source(NamedTuple):
    """A target as functions of ``(x, *args)``, with the support that it declares."""

    logpdf: Callable[..., Any]
    derivative: Callable[..., Any] | None = None
    lower: float = -math.inf
    upper: float = math.inf


def unpack(
    logpdf: Any,
    n_args: int,
    *,
    arrays: bool,
    hull: bool = True,
    name: str = "logpdf",
    args_name: str = "args",
) -> Source:
    """Return the functions behind ``logpdf``, for calls with arrays or with single floats.

    A sampler that builds a ``hull`` takes -inf for the end of the support, so a value that has
    merely overflowed or underflowed reaches it as "cannot be computed". Plain rejection has no
    hull with which to prove such a value negligible, and gets the rounded value instead.
    Messages call the target ``name``, and its arguments ``args_name``.
    """
    if type(logpdf) is FunctionType:
        return Source(logpdf)
    if is_formula(logpdf):
        return Source(*formula.for_sampler(logpdf, n_args, hull, args_name))
    if isinstance(logpdf, LogOf):
        return Source(logpdf.for_hull if hull else logpdf)
    if distribution.is_distribution(logpdf):
        return Source(*distribution.for_sampler(logpdf, n_args, arrays, hull, name, args_name))
    if callable(logpdf):
        return Source(logpdf)
    raise TypeError(
        f"{name} must be a callable, text, a SymPy expression or a SciPy distribution, not"
        f" {type(logpdf).__name__}"
    )


def family_machine(logpdf: Any, args: tuple[Any, ...], rows: int | None = None) -> Any:
    """Return a machine for one of SciPy's common families, or None. Call `unpack` first.

    It serves one density, or ``rows`` of them. It gives no slopes, since for those SymPy would
    have to be loaded, which takes longer than most calls of a sampler do.
    """
    form = as_formula(logpdf, args)
    if form is None or not all(isinstance(arg, float) or arg.shape == (rows,) for arg in form.args):
        return None
    return formula.program_of(form.formula, len(form.args)).bind(form.args, rows, slopes=False)


def declared_ends(
    logpdf: Any, args: tuple[Any, ...], lower: float, upper: float
) -> tuple[float, float]:
    """Return the declared support; for a SciPy family, what its ``args`` make of it.

    A change of variable needs these. The default method does not, and takes guesses beyond them.
    """
    if args and hasattr(logpdf, "numargs") and distribution.is_distribution(logpdf):
        least, most = logpdf.support(*args)
        if np.size(least) and np.all(least <= most):
            return float(np.min(least)), float(np.max(most))
    return lower, upper


def choose_slopes(dlogpdf: Any, own: Function | None) -> tuple[Function | None, int]:
    """Return the derivative to call, if any, and the source of slopes.

    ``own`` is the derivative that the target brings along, as a formula does.
    """
    if dlogpdf is None:
        return own, SECANT if own is None else DERIVATIVE
    if callable(dlogpdf):
        return dlogpdf, DERIVATIVE
    if isinstance(dlogpdf, str) and dlogpdf in _BY_NAME:
        return None, _BY_NAME[dlogpdf]
    kind = ValueError if isinstance(dlogpdf, str) else TypeError
    raise kind(f"dlogpdf must be callable, 'secant', 'finite-difference' or None, not {dlogpdf!r}")


def is_formula(logpdf: Any) -> bool:
    return isinstance(logpdf, Formula) or reading.is_formula_input(logpdf)


def is_discrete(logpdf: Any) -> bool:
    return type(logpdf) is not FunctionType and distribution.is_discrete(logpdf)


def traits(logpdf: Any) -> tuple[bool, bool]:
    """Return whether ``logpdf`` is a formula, and whether it is certainly the log of a density."""
    is_log = isinstance(logpdf, LogOf) or distribution.is_distribution(logpdf)
    is_log = is_log or (
        getattr(logpdf, "__name__", "") in ("logpmf", "logpdf") and hasattr(logpdf, "__self__")
    )
    return is_formula(logpdf), is_log or (isinstance(logpdf, Formula) and logpdf._recipe.is_density)


def takes_arrays(logpdf: Any) -> bool:
    """Whether ``logpdf`` is certain to work point by point on an array, with no side effects."""
    return type(logpdf) is not FunctionType and (
        is_formula(logpdf) or distribution.is_from_scipy(logpdf)
    )


def guess(logpdf: Any, args: tuple[Any, ...]) -> tuple[float | None, float | None]:
    """Return the ``x0`` and ``scale`` to start from without a hint, if there are any.

    A search would miss a narrow, distant distribution whose log-density underflows elsewhere.
    """
    if type(logpdf) is not FunctionType and distribution.is_from_scipy(logpdf):
        x0, scale = distribution.guess(logpdf, args)
        if math.isfinite(x0) and 0.0 < scale < math.inf:
            return x0, scale
    return None, None
