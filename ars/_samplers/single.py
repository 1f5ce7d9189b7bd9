"""One draw from a density that is used once, as in a Gibbs sweep."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.random import Generator

from ars._base.arguments import Domain, Seed, as_args, as_float, as_generator
from ars._base.silence import restore, silence
from ars._faults.explain import explain
from ars._faults.fault import Fault
from ars._faults.vocabulary import Vocabulary
from ars._samplers.adaptive.advice import refusal_of_draw
from ars._samplers.batch.draw import slice_rows
from ars._targets.results import Function
from ars._targets.source import guess

try:
    import cython
except ModuleNotFoundError:
    from ars._base import shim as cython

if not cython.compiled:
    from ars._core.ask_tell import advance, begin, take_chance
    from ars._core.buffers import bits_of, lock_of, uniform
    from ars._core.state import (
        ABSENT,
        ASKING,
        DRAWN,
        FAILED,
        FEW_POINTS,
        INTEGER,
        SLICE,
        curve_in,
        hull_in,
        new_curve,
        new_hulls,
    )
    from ars._targets.target import Target


def draw(
    logpdf: Any,
    x0: float | None = None,
    *,
    dlogpdf: Function | str | None = None,
    scale: float | None = None,
    domain: Domain = None,
    args: tuple[Any, ...] = (),
    rng: Seed = None,
    method: str = "log-concave",
    integer: bool = False,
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
    method : {"log-concave", "log-scale", "unconstrained", "heavy-tailed"}, optional
        What is assumed of the density; see `AdaptiveRejectionSampler`.
    integer : bool, optional
        Whether ``logpdf`` is the log of a mass function. The draw is then an int.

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
    target = Target(logpdf, dlogpdf, domain, args, method, integer)
    if x0 is None:
        x0, default = guess(logpdf, args)
        scale = default if scale is None else scale
    try:
        x = draw_from(target, _as_hint("x0", x0), _as_hint("scale", scale), rng)
    except Fault as fault:
        raise refusal_of_draw(fault) from fault.cause
    return int(x) if target.method == INTEGER else x


def slice_step(
    logpdf: Any,
    x: Any,
    *,
    scale: Any = None,
    domain: Any = None,
    args: tuple[Any, ...] = (),
    rng: Seed = None,
) -> Any:
    """Move ``x`` by one Markov step that leaves any density invariant (Neal 2003, with doubling).

    The result is **no independent draw**: it follows the density only if ``x`` does. Use it for
    the one conditional of a Gibbs sweep that no method of `draw` fits.

    Parameters
    ----------
    logpdf : callable, str, Formula or SciPy distribution
        ``logpdf(x, *args)`` is the log of the density, up to a constant.
    x : float or array_like of shape (n,)
        The current value, where ``logpdf`` is finite. With an array, each entry is a row, and
        ``logpdf`` and the other arguments are as in `draw_batch`.
    scale : float or array_like, optional
        The first width of the interval, 1 by default; a few standard deviations is best. It must
        not depend on ``x``.
    domain : (lower, upper), optional
        Either end may be infinite or None.
    args : tuple, optional
        Further arguments of ``logpdf``.
    rng : numpy.random.Generator or seed, optional
        In a loop, pass one Generator.

    Returns
    -------
    float or numpy.ndarray
        The next value, like ``x``.

    Examples
    --------
    >>> import numpy as np, ars
    >>> rng, x, signs = np.random.default_rng(1), 1.0, set()
    >>> for _ in range(100):
    ...     x = ars.slice_step(lambda x: -((x * x - 1) ** 2), x, scale=2, rng=rng)
    ...     signs.add(x > 0)
    >>> len(signs)
    2
    """
    if not isinstance(x, float) and np.ndim(x) > 0:
        return slice_rows(logpdf, x, scale, domain, args, rng)
    target = Target(logpdf, "secant", domain, as_args(args))
    if target.method == INTEGER:
        raise TypeError("slice_step needs a continuous density; for a discrete one use ars.draw")
    target.method = SLICE
    try:
        return draw_from(target, as_float("x", x), _as_hint("scale", scale), rng)
    except Fault as fault:
        words = Vocabulary(if_discrete="Try ars.draw with integer=True instead.")
        raise explain(fault, words) from fault.cause


def _as_hint(name: str, hint: Any) -> float:
    if hint is None:
        return ABSENT
    return float(hint) if isinstance(hint, float) else as_float(name, hint)


def draw_from(target: Target, x0: float, scale: float, rng: Seed) -> float:
    """Return one draw, or take one slice step, by the target's method. It may raise a `Fault`."""
    generator = (rng if type(rng) is Generator else as_generator(rng)).bit_generator
    bits, lock = bits_of(generator), lock_of(generator)
    hulls, pieces = new_hulls(1, FEW_POINTS), new_curve(2 * FEW_POINTS + 4)
    hull = hull_in(hulls, 0, FEW_POINTS, curve_in(pieces))
    begin(hull, target.method, target.slopes, target.lower, target.upper, x0, scale)
    token = silence()
    try:
        while advance(hull) != DRAWN:
            if hull.status == ASKING:
                target.answer(hull)
            elif hull.status == FAILED:
                raise target.error(hull)
            else:
                with lock:
                    u, v = 1.0 - uniform(bits), 1.0 - uniform(bits)
                take_chance(hull, u, v)
        target.check_walls(None, rng)
    finally:
        restore(token)
    return hull.point
