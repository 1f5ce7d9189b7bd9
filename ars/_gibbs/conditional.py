"""One draw from a density that is used once, as in a Gibbs sweep."""

from __future__ import annotations

from math import inf
from typing import Any

from numpy.random import Generator

from ars._arguments import Domain, Seed, as_args, as_float, as_generator
from ars._hull import adapt
from ars._hull.kernel import Hull
from ars._hull.start import start
from ars._inputs.overflow import watch
from ars._inputs.source import guess
from ars._inputs.target import Function, Target, resolve


def draw(
    logpdf: Any,
    x0: float | None = None,
    *,
    dlogpdf: Function | str | None = None,
    scale: float | None = None,
    domain: Domain = None,
    args: tuple[Any, ...] = (),
    rng: Seed = None,
) -> float:
    """Return one exact draw from a log-concave density, with the least set-up.

    Every value is checked against concavity, but the far tails are not probed. To probe a
    conditional once, build an `AdaptiveRejectionSampler` from it.

    Parameters
    ----------
    logpdf : callable, str, Formula or SciPy distribution
        ``logpdf(x, *args)`` is the log of the density, up to a constant, at one float.
    x0 : float, optional
        A guess at the draw, such as the last one. It affects the cost, never the distribution.
    dlogpdf : callable, "secant" or "finite-difference", optional
        The source of slopes. The default is a formula's own derivative, or else secants.
    scale : float, optional
        A guess at the standard deviation, 1 by default. It too affects only the cost.
    domain : (lower, upper), optional
        Either end may be infinite or None.
    args : tuple, optional
        Further arguments of ``logpdf`` and ``dlogpdf``.
    rng : numpy.random.Generator or seed, optional
        In a loop, pass one Generator. The same integer seed gives the same variates every time.

    Raises
    ------
    ARSError
        If the target proves not to be log-concave, proper and computable.

    Examples
    --------
    >>> import numpy as np, ars
    >>> rng = np.random.default_rng(1)
    >>> x = 0.0
    >>> for mean in (1.0, 50.0):
    ...     x = ars.draw(lambda x, m: -((x - m) ** 2) / 2, x, args=(mean,), rng=rng)
    >>> 45 < x < 55
    True
    """
    if type(args) is not tuple:
        args = as_args(args)
    target, slopes, lower, upper = resolve(logpdf, dlogpdf, domain, args)
    if x0 is None:
        x0, default = guess(logpdf, args)
        scale = default if scale is None else scale
    else:
        if type(x0) is not float:
            x0 = as_float("x0", x0)
        if not -inf < x0 < inf:
            raise ValueError(f"x0 must be finite, not {x0}")
    if type(scale) is not float:
        scale = 1.0 if scale is None else as_float("scale", scale)
    if not 0.0 < scale < inf:
        raise ValueError(f"scale must be positive and finite, not {scale}")
    if type(rng) is not Generator:
        rng = as_generator(rng)
    return _quiet_draw(target, Hull(lower, upper, slopes), x0, scale, rng)


@watch()  # as a decorator it costs half as much as in a with statement
def _quiet_draw(target: Target, hull: Hull, x0: float, scale: float, rng: Generator) -> float:
    """Start an empty hull and return one draw, with NumPy's warnings off."""
    start(target, hull, x0, scale)
    return adapt.draw(target, hull, rng)
