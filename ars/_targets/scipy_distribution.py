"""SciPy's distributions as targets. They are told apart without importing SciPy."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

# The log of the smallest normal float is -708; this leaves room for a density's constant factors.
LOG_UNDERFLOW = -690.0
_DISCRETE = {"rv_discrete", "rv_discrete_frozen", "DiscreteDistribution"}


@functools.lru_cache(256)
def _scipy_classes(kind: type) -> frozenset[str]:
    """Return the names of the classes from scipy.stats that ``kind`` derives from."""
    modules = ((base.__name__, str(base.__module__)) for base in kind.__mro__)
    return frozenset(name for name, module in modules if module.startswith("scipy.stats"))


def is_from_scipy(target: Any) -> bool:
    """Whether ``target`` is a SciPy distribution, or the class of one."""
    kind: type = target if isinstance(target, type) else type(target)
    return bool(_scipy_classes(kind)) and (hasattr(target, "logpdf") or hasattr(target, "logpmf"))


def is_distribution(target: Any) -> bool:
    """Whether to use ``target.logpdf``. Calling a SciPy object would freeze it, or give its pdf."""
    if is_from_scipy(target):
        return True
    return not callable(target) and callable(getattr(target, "logpdf", None))


def is_discrete(target: Any) -> bool:
    """Whether ``target`` is a SciPy distribution of one whole number."""
    kind: type = type(target)
    return bool(_scipy_classes(kind) & _DISCRETE)


def for_sampler(
    target: Any, n_args: int, arrays: bool, hull: bool, name: str, args_name: str
) -> tuple[Callable[..., Any], None, float, float]:
    """Return the log-density, no derivative, and the support of a distribution."""
    if isinstance(target, type):
        given = target.__name__
        raise TypeError(f"{name} is the class {given}; pass a distribution made by {given}(...)")
    kind: type = type(target)
    classes = _scipy_classes(kind)
    if not (hull if is_discrete(target) else hasattr(target, "logpdf")):
        raise TypeError(
            f"{name} is a discrete distribution, which cannot be sampled here. Use its own rvs or"
            " sample method."
        )
    is_family = bool(classes & {"rv_continuous", "rv_discrete"})
    if is_family:
        _check_shapes(target, n_args, args_name)
        if n_args:
            return _family(target, n_args, hull)
    elif n_args and "multi_rv_generic" not in classes:
        raise ValueError(f"{args_name} must be empty: this distribution holds its own parameters")
    if not hasattr(target, "support"):
        return _multivariate(target, classes, arrays or not hull, name), None, -math.inf, math.inf
    lower, upper = _support(target, name, args_name)
    if not (hull and classes) or hasattr(getattr(target, "dist", target), "xk"):  # a table
        return _log_of(target), None, lower, upper
    return _guarded(target, lower, upper), None, lower, upper


def _support(target: Any, name: str, args_name: str) -> tuple[float, float]:
    ends = target.support()
    takes_vector = getattr(getattr(target, "dist", None), "name", None) == "poisson_binom"
    if any(np.size(end) != 1 for end in ends) or (
        _has_array_parameters(target) and not takes_vector
    ):
        remedy = f"give {name}=stats.norm with {args_name}"
        if name == "logpdf":
            remedy = (
                "give draw_batch the family and its parameters:"
                " draw_batch(stats.gamma, x0, args=(shapes,))"
            )
        raise ValueError(
            f"{name} is a distribution with array parameters, which stands for many. Pass one with"
            f" scalar parameters, or {remedy}."
        )
    lower, upper = (float(np.ravel(end)[0]) for end in ends)
    if not lower <= upper:
        raise ValueError(f"{name} is a distribution with invalid parameters: its support is NaN")
    if is_discrete(target):
        values = getattr(getattr(target, "dist", target), "xk", 0)
        if np.any(np.append(values, loc_and_scale(target)[0]) % 1):
            raise ValueError(f"{name} is discrete, but its values are not whole numbers")
    if getattr(getattr(target, "dist", None), "name", None) == "pearson3":
        # This shifted gamma declares the whole line as its support, but ends on one side.
        mean, variance, skew = map(float, target.stats("mvs"))
        if abs(skew) > 1e-4:
            end = mean - 2 * math.sqrt(variance) / skew
            return (end, upper) if skew > 0 else (lower, end)
    return lower, upper


def _has_array_parameters(target: Any) -> bool:
    given = (*getattr(target, "args", ()), *getattr(target, "kwds", {}).values())
    return any(not isinstance(value, float | int) and np.size(value) != 1 for value in given)


def _check_shapes(family: Any, n_args: int, args_name: str) -> None:
    if not family.numargs <= n_args <= family.numargs + 2 - is_discrete(family):
        shapes = f"{family.shapes}, loc=0" if family.shapes else "loc=0"
        shapes += "" if is_discrete(family) else ", scale=1"
        raise ValueError(
            f"{args_name} holds {n_args} values, but {family.name} takes ({shapes}). Pass"
            f" these in {args_name}, or freeze it: stats.{family.name}({family.shapes or ''})."
        )


def _family(family: Any, n_args: int, hull: bool) -> tuple[Callable[..., Any], None, float, float]:
    """Return a family such as ``stats.gamma``, whose parameters and support come with each call."""
    computes_log, wide = _computes_log(family, 0.0), float(is_discrete(family))

    def logpdf(x: Any, *args: Any) -> Any:
        value = _log_of(family)(x, *args)
        if not hull or np.all(value > LOG_UNDERFLOW / 2):
            return value
        scale = args[-1] if n_args == family.numargs + 2 else 1.0
        floor = -math.inf if computes_log else LOG_UNDERFLOW - np.log(scale)
        lower, upper = family.support(*args)
        return _above_floor(x, value, floor, lower - wide, upper + wide)

    return logpdf, None, -math.inf, math.inf


def _log_of(target: Any) -> Any:
    return target.logpmf if is_discrete(target) else target.logpdf


def _computes_log(target: Any, x: float) -> bool:
    """Whether the log-density has a formula of its own, and is not just the log of the density."""
    from scipy.stats import rv_continuous, rv_discrete

    family = getattr(target, "dist", target)
    if isinstance(family, rv_continuous):  # _logpdf is the documented hook for subclasses
        return bool(type(family)._logpdf is not rv_continuous._logpdf)
    if isinstance(family, rv_discrete):
        return bool(type(family)._logpmf is not rv_discrete._logpmf)
    try:
        _log_of(target)(x, method="formula")
    except (NotImplementedError, ValueError):
        return False
    return True


def _guarded(target: Any, lower: float, upper: float) -> Callable[..., Any]:
    """Return the log-density, guarded against underflow in SciPy's code."""
    function, wide = _log_of(target), float(is_discrete(target))  # its ends hold mass too

    def logpdf(x: Any) -> Any:
        value = function(x)
        if np.all(value > LOG_UNDERFLOW / 2):
            return value
        floor = -math.inf
        if not _computes_log(target, x):
            floor = LOG_UNDERFLOW - math.log(loc_and_scale(target)[1])
        return _above_floor(x, value, floor, lower - wide, upper + wide)

    return logpdf


def loc_and_scale(target: Any, args: tuple[Any, ...] = ()) -> tuple[float, float]:
    """Return those of a frozen distribution, or of a family with ``args``; 0 and 1 for others."""
    family = getattr(target, "dist", target)
    if not hasattr(family, "numargs"):
        return 0.0, 1.0
    in_order = getattr(target, "args", args)[family.numargs :]
    given = {"loc": 0.0, "scale": 1.0, **getattr(target, "kwds", {})}
    given.update(zip(("loc", "scale"), in_order, strict=False))
    return float(np.ravel(given["loc"])[0]), float(np.ravel(given["scale"])[0])


def guess(target: Any, args: tuple[Any, ...]) -> tuple[float, float]:
    """Return a point near the mass of a SciPy distribution, and its rough spread."""
    if hasattr(target, "icdf"):
        low, high = np.ravel([target.icdf(0.25), target.icdf(0.75)]).tolist()
        place, spread = low, high - low
    else:  # the older classes can take seconds over a quantile
        place, spread = loc_and_scale(target, args)
    return place + 0.4 * spread, spread


def _above_floor(x: Any, value: Any, floor: Any, lower: Any, upper: Any) -> Any:
    # stats.laplace gives -inf beyond 745 and a staircase before it. Taken at its word, that would
    # silently cut a far tail short.
    lost = (value <= floor) & (lower < x) & (x < upper)
    return without_underflow(value, lost, "SciPy's density underflows; write its log as a formula")


def without_underflow(logs: Any, lost: Any, reason: str) -> Any:
    """Return ``logs`` with NaN where ``lost``. A single value raises, so that errors can say why.

    A sampler takes both for "cannot be computed", and goes on if the mass there is negligible.
    """
    if not np.any(lost):
        return logs
    if np.size(logs) == 1:
        raise FloatingPointError(reason)
    return np.where(lost, np.nan, logs)


def _multivariate(
    target: Any, classes: frozenset[str], allowed: bool, name: str
) -> Callable[..., Any]:
    """Return the log-density of points whose coordinates run along the last axis."""
    is_dirichlet = "dirichlet_frozen" in classes
    dimension = 2 if is_dirichlet else getattr(target, "dim", getattr(target, "d", 1))
    if classes and dimension > 1 and not allowed:
        raise ValueError(
            f"{name} is a multivariate distribution. Use RejectionSampler, or pass its logpdf"
            " method to gibbs."
        )
    if is_dirichlet or "gaussian_kde" in classes:  # these two want the coordinates first
        return lambda x: target.logpdf(np.transpose(x))
    logpdf: Callable[..., Any] = target.logpdf
    return logpdf
