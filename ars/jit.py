"""`ars.draw` and `ars.slice_step` inside functions that Numba compiles. Needs the extra ``jit``."""

from __future__ import annotations

from typing import Any

from ars._base.arguments import Domain, Seed
from ars._samplers import single as _single
from ars._targets.results import Function

try:
    import numba as _numba  # noqa: F401
except ImportError as error:
    raise ImportError(
        f"ars.jit needs Numba ({error}). Install the extra 'jit': run pip install '.[jit]' in a"
        " clone of ars, or pip install numba.",
        name=error.name,
    ) from error

from ars._jit.internals import check_numba as _check_numba

_check_numba()

from ars._jit.call import install as _install  # noqa: E402 (it uses what was just checked)

__all__ = ["draw", "slice_step"]


def draw(
    logpdf: Function,
    dlogpdf: Function | str | None,
    x0: float | None,
    scale: float | None,
    domain: Domain,
    args: tuple[Any, ...],
    rng: Seed,
    method: str = "log-concave",
    integer: bool = False,
) -> float:
    """Return one exact draw from a log-concave density, inside a ``numba.njit`` function.

    It drives the same core as `ars.draw`: it makes the same checks, raises the same
    errors and, from the same state of ``rng``, returns the same draw up to rounding.

    Put the whole loop in the compiled function, since handing a Generator from Python to compiled
    code costs far more than a draw. For that reason a call from Python runs `ars.draw`.

    Parameters
    ----------
    logpdf : function compiled by numba.njit
        ``logpdf(x, *args)`` is the log of the density, up to a constant, at one float.
    dlogpdf : function compiled by numba.njit, "secant", "finite-difference" or None
        The source of slopes. None means secants.
    x0 : float or None
        A guess at the draw, such as the last one. It affects the cost, never the distribution.
    scale : float or None
        A guess at the standard deviation; None means 1. It too affects only the cost.
    domain : (lower, upper) or None
        Either end may be infinite or None.
    args : tuple
        Further arguments of ``logpdf`` and ``dlogpdf``, of any types that Numba supports.
    rng : numpy.random.Generator
        Threads must not share one.
    method : {"log-concave", "log-scale", "unconstrained", "heavy-tailed"}, optional
        What is assumed of the density; see `ars.AdaptiveRejectionSampler`.
    integer : bool, optional
        Whether ``logpdf`` is the log of a mass function. It then gets whole numbers as floats.
        The draw is an int if this is the constant True, and a whole float if it is a variable.

    Raises
    ------
    ARSError
        If the target proves not to be log-concave, proper and computable. Numba cannot carry
        an exception out of a ``prange`` loop: there it is printed, and iterations are skipped.

    Examples
    --------
    >>> import numba, numpy as np, ars.jit
    >>> @numba.njit
    ... def logpdf(x, mean):
    ...     return -((x - mean) ** 2) / 2
    >>> @numba.njit
    ... def walk(steps, rng):
    ...     x = 0.0
    ...     for _ in range(steps):
    ...         x = ars.jit.draw(logpdf, None, x, 1.0, None, (x + 1,), rng)
    ...     return x
    >>> 9500 < walk(10_000, np.random.default_rng(1)) < 10_500
    True
    """
    return _single.draw(
        logpdf,
        x0,
        dlogpdf=dlogpdf,
        scale=scale,
        domain=domain,
        args=args,
        rng=rng,
        method=method,
        integer=integer,
    )


def slice_step(
    logpdf: Function,
    x: float,
    scale: float | None,
    domain: Domain,
    args: tuple[Any, ...],
    rng: Seed,
) -> float:
    """Return `ars.slice_step` of one float, inside a ``numba.njit`` function.

    It is a Markov step and no independent draw. The arguments are as in `draw`, but ``x`` is the
    current value and ``scale`` must not depend on it.

    Examples
    --------
    >>> import numba, numpy as np, ars.jit
    >>> logpdf = numba.njit(lambda x: -np.log1p(x * x))
    >>> step = numba.njit(lambda x, rng: ars.jit.slice_step(logpdf, x, 3.0, (0, None), (), rng))
    >>> step(1.0, np.random.default_rng(1)) > 0
    True
    """
    step: float = _single.slice_step(logpdf, x, scale=scale, domain=domain, args=args, rng=rng)
    return step


_install(draw, slice_step)
