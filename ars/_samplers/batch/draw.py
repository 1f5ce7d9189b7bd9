"""One draw from each of many densities, as for the random effects of a Gibbs sweep."""

from __future__ import annotations

import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ars._base import frames
from ars._base.arguments import Floats, Seed, as_args, as_generator, domain_ends, real_array
from ars._base.silence import restore, silence
from ars._core.methods import code_of
from ars._core.state import ABSENT, INTEGER, SLICE
from ars._samplers.batch.rounds import Rounds
from ars._samplers.batch.target import BatchTarget
from ars._targets.results import Function
from ars._targets.source import declared_ends, is_discrete

# Rows in work at a time: enough to repay the calls of NumPy, and few enough for the cache.
SLOTS, _NATIVE_SLOTS = 2048, 128
_MOST_DATA, _LEAST_SLOTS = 1 << 22, 256  # where args hold many numbers for a row, they are fewer


def draw_batch(
    logpdf: Any,
    x0: ArrayLike,
    *,
    dlogpdf: Function | str | None = None,
    scale: ArrayLike | None = None,
    domain: tuple[ArrayLike | None, ArrayLike | None] | ArrayLike | None = None,
    args: tuple[Any, ...] = (),
    rng: Seed = None,
    method: str = "log-concave",
    integer: bool = False,
) -> Floats:
    """Return one exact draw from each of many log-concave densities, the rows of the batch.

    As in `draw`, every value is checked against concavity, but the far tails are not probed.

    Parameters
    ----------
    logpdf : callable, str, Formula or SciPy distribution
        ``logpdf(x, *args)`` takes one point for each of some rows, those still unfinished, and
        returns an array of their log-densities, each up to a constant.
    x0 : array_like, shape (n,)
        A guess at each draw, such as the last one. It affects the cost, never the distribution.
    dlogpdf : callable, "secant" or "finite-difference", optional
        The source of slopes. The default is a formula's own derivative, or else secants.
    scale : float or array_like of shape (n,), optional
        A guess at each standard deviation, 1 by default. It too affects only the cost.
    domain : (lower, upper), optional
        Each end is a number, an array of shape (n,) or None, and may be infinite. A
        ``scipy.optimize.Bounds`` serves too.
    args : tuple, optional
        Further arguments of ``logpdf`` and ``dlogpdf``. A scalar is passed on as it is. An array
        or a data frame has the n rows on its first axis, and is cut down to those in the call.
        Data that all rows share goes in a closure. For ragged data, pass ``np.arange(n)`` and look
        the rows up.
    rng : numpy.random.Generator or seed, optional
        In a loop, pass one Generator. The same integer seed gives the same variates every time.
    method : {"log-concave", "log-scale", "unconstrained", "heavy-tailed"}, optional
        What is assumed of the densities; see `AdaptiveRejectionSampler`.
    integer : bool, optional
        Whether ``logpdf`` is the log of a mass function. It then gets whole numbers as floats,
        and the draws are int64.

    Returns
    -------
    numpy.ndarray, shape (n,)
        Independent draws.

    Raises
    ------
    ARSError
        If a target proves not to be log-concave, proper and computable. Its ``index`` is the row.

    Examples
    --------
    >>> import numpy as np, ars
    >>> means = np.array([-100.0, 0.0, 100.0])
    >>> draws = ars.draw_batch(lambda x, m: -((x - m) ** 2) / 2, np.zeros(3), args=(means,), rng=1)
    >>> bool(np.all(abs(draws - means) < 5))
    True
    """
    x0 = _as_guesses("x0", x0)
    args = as_args(args)
    target = BatchTarget(logpdf, dlogpdf, args, len(x0))
    if method != "log-concave":
        target.support = list(declared_ends(logpdf, args, *target.support))
    ends = _as_ends(domain, x0, target)
    if method == "log-concave" and integer is False and not is_discrete(logpdf):
        return _run(target, ends, x0, scale, rng)
    span = float(ends[0].min(initial=math.inf)), float(ends[1].max(initial=-math.inf))
    target.method = code_of(method, is_discrete(logpdf) or integer, *span)
    draws = _run(target, ends, x0, scale, rng)
    return draws.astype(np.int64) if target.method == INTEGER else draws


def slice_rows(logpdf: Any, x: Any, scale: Any, domain: Any, args: Any, rng: Seed) -> Floats:
    """Return `ars.slice_step` of each entry of ``x``."""
    if is_discrete(logpdf):
        raise TypeError("slice_step needs a continuous density; for a discrete one use ars.draw")
    x = _as_guesses("x", x)
    target = BatchTarget(logpdf, "secant", as_args(args), len(x))
    target.method = SLICE
    return _run(target, _as_ends(domain, x, target), x, scale, rng)


def _run(target: BatchTarget, ends: list[Floats], x0: Floats, scale: Any, rng: Seed) -> Floats:
    size = len(x0)
    scale = _as_rows("scale", ABSENT if scale is None else scale, size)
    if target.machine is None:
        slots = min(max(_MOST_DATA // max(target.width, 1), _LEAST_SLOTS), SLOTS)
    else:
        slots = min(_NATIVE_SLOTS, SLOTS)
    slots = min(slots, max(size, 1))
    rounds = Rounds(target.method, target.slopes, [*ends, x0, scale], size, slots)
    generator = as_generator(rng).bit_generator
    token = silence()
    try:
        draws = rounds.run(target, generator)
        target.check_walls(draws, rng)
    finally:
        restore(token)
    return draws


def _as_floats(name: str, value: Any) -> Floats:
    """Return ``value`` as a new, contiguous array of floats."""
    if type(value) is float or (type(value) is np.ndarray and value.dtype == float):
        return np.array(value, order="C")
    array = real_array(value, bools=True)
    if array is None or value is None:
        raise TypeError(f"{name} must hold real numbers, not {value!r:.60}")
    return np.asarray(array, order="C")


def _as_rows(name: str, value: Any, size: int) -> Floats:
    """Return ``value`` as one float for all rows, or one for each."""
    array = _as_floats(name, value)
    if array.shape not in ((), (size,)):
        raise ValueError(
            f"{name} must be a number or have the shape of x0, {(size,)}, not {array.shape}"
        )
    return array


def _as_guesses(name: str, value: Any) -> Floats:
    array = _as_floats(name, value)
    if array.ndim != 1:
        raise ValueError(
            f"{name} must be one-dimensional, with one entry for each density, not of shape"
            f" {array.shape}. Flatten it and args alike; for a single density use ars.draw."
        )
    return array


def _as_ends(domain: Any, x0: Floats, target: BatchTarget) -> list[Floats]:
    """Return the ends of ``domain``, brought within the target's own support."""
    if domain is None:
        return [np.array(end) for end in target.support]
    lower, upper = (_as_rows("each end of domain", end, len(x0)) for end in domain_ends(domain))
    if lower.shape == upper.shape == (2,) and _spelled_as_pairs(domain, lower, upper, x0):
        warnings.warn(
            f"domain was read as (lower ends, upper ends): {float(lower[0]), float(upper[0])} for"
            f" the first row and {float(lower[1]), float(upper[1])} for the second. To say which"
            " is meant, pass scipy.optimize.Bounds(lower ends, upper ends).",
            stacklevel=3,
        )
    least, greatest = target.support
    if least == -math.inf and greatest == math.inf:
        return [lower, upper]
    if np.any((lower < upper) & ((upper < least) | (greatest < lower))):
        raise ValueError(f"domain must overlap the target's support {target.support} in every row")
    return [np.array(np.maximum(lower, least)), np.array(np.minimum(upper, greatest))]


def _spelled_as_pairs(domain: Any, lower: Floats, upper: Floats, x0: Floats) -> bool:
    """Whether the ends of two rows look like a pair for each, and would differ if read so."""
    (a, b), (c, d) = lower, upper
    if hasattr(domain, "lb") or frames.is_frame(domain) or b == c or not (a < b and c < d):
        return False
    if not np.all((lower <= x0) & (x0 <= upper)) and a <= x0[0] <= b and c <= x0[1] <= d:
        return True
    is_list = isinstance(domain, list)
    return all(isinstance(end, tuple) or (is_list and isinstance(end, list)) for end in domain)
