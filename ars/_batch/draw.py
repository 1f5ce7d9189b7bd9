"""One draw from each of many densities, as for the random effects of a Gibbs sweep."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ars._arguments import Floats, Seed, as_args, as_generator, domain_ends
from ars._batch.adapt import finish
from ars._batch.start import start
from ars._batch.state import Chunk
from ars._batch.target import BatchTarget
from ars._hull.envelope import Flags
from ars._inputs.overflow import watch
from ars._inputs.source import unpack
from ars._inputs.target import Function, choose_slopes

# Rows started at a time: enough to repay the calls of NumPy, and few enough for the cache.
CHUNK = 1 << 15
_MOST_DATA, _LEAST_CHUNK = 1 << 22, 256  # where args hold many numbers for a row, it is shorter
_FLOATS_PER_ROW = 100  # about what a chunk has in use at once


def draw_batch(
    logpdf: Any,
    x0: ArrayLike,
    *,
    dlogpdf: Function | str | None = None,
    scale: ArrayLike | None = None,
    domain: tuple[ArrayLike | None, ArrayLike | None] | ArrayLike | None = None,
    args: tuple[Any, ...] = (),
    rng: Seed = None,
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
        Each end is a number, an array of shape (n,) or None, and may be infinite.
    args : tuple, optional
        Further arguments of ``logpdf`` and ``dlogpdf``. A scalar is passed on as it is. An array
        has the n rows on its first axis, and is cut down to those in the call. Data that all rows
        share goes in a closure. For ragged data, pass ``np.arange(n)`` and look the rows up.
    rng : numpy.random.Generator or seed, optional
        In a loop, pass one Generator. The same integer seed gives the same variates every time.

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
    args = as_args(args)
    function, derivative, least, greatest = unpack(logpdf, len(args), arrays=True, rows=True)
    derivative, slopes = choose_slopes(dlogpdf, derivative)
    x0 = _as_floats("x0", x0)
    if x0.ndim != 1:
        raise ValueError(
            f"x0 must be one-dimensional, with one entry for each density, not of shape {x0.shape}."
            " Flatten it and args alike; for a single density use ars.draw."
        )
    size = len(x0)
    _require(np.isfinite(x0), "x0 must be finite", x0)
    scale = _as_rows("scale", 1.0 if scale is None else scale, size)
    _require((scale > 0.0) & (scale < np.inf), "scale must be positive and finite", scale)
    target = BatchTarget(function, derivative, args, size)
    generator = as_generator(rng)
    draws = np.empty(size)
    length = min(max(_MOST_DATA // max(target.width, 1), _LEAST_CHUNK), CHUNK)
    # glibc gives free memory back to the system once there is twice as much as in the largest block
    # yet freed, and every round would then fault its arrays in anew: a third of the time. Freeing
    # one block like a chunk's needs, never touched, prevents that. Elsewhere it does nothing.
    np.empty(_FLOATS_PER_ROW * min(size, length))
    with watch():
        lower, upper = _as_ends(domain, size, least, greatest)
        for begin in range(0, size, length):
            rows = slice(begin, min(begin + length, size))
            ends = np.empty((2, rows.stop - begin))
            ends[0], ends[1] = _cut(lower, rows), _cut(upper, rows)
            chunk = Chunk(target, slopes, begin, ends, _cut(scale, rows))
            finish(start(chunk, x0[rows]), generator)
            draws[rows] = chunk.draws
    return draws


def _cut(values: Floats, rows: slice) -> Floats:
    return values[rows] if values.ndim else values


def _as_floats(name: str, value: Any) -> Floats:
    """Return ``value`` as an array of floats. Text is refused, although NumPy would read it."""
    try:
        array = np.asarray(value)
        if array.dtype.kind in "biuf" or all(isinstance(item, numbers.Real) for item in array.flat):
            return array.astype(float, copy=False)
    except (ValueError, OverflowError):
        pass
    raise TypeError(f"{name} must hold real numbers, not {value!r:.60}")


def _as_rows(name: str, value: Any, size: int) -> Floats:
    """Return ``value`` as one float for all rows, or one for each."""
    array = _as_floats(name, value)
    if array.shape not in ((), (size,)):
        raise ValueError(
            f"{name} must be a number or have the shape of x0, {(size,)}, not {array.shape}"
        )
    return array


def _as_ends(domain: Any, size: int, least: float, greatest: float) -> tuple[Floats, Floats]:
    """Return the ends of ``domain``, brought within the target's own support."""
    given = [_as_rows("each end of domain", end, size) for end in domain_ends(domain)]
    _require(given[0] < given[1], "domain must be (lower, upper) with lower < upper", *given)
    lower, upper = np.maximum(given[0], least), np.minimum(given[1], greatest)
    _require(lower < upper, f"domain must overlap the target's support {(least, greatest)}", *given)
    _require(np.nextafter(lower, upper) < upper, "domain must have a float inside it", *given)
    return lower, upper


def _require(holds: Flags, demand: str, *values: Floats) -> None:
    """Raise a ValueError that shows the first row in which a demand is not met."""
    if not holds.all():
        row = int(holds.argmin())
        found = tuple(float(value[row] if value.ndim else value) for value in values)
        place = f" (row {row})" if holds.ndim else ""
        raise ValueError(f"{demand}, not {found if len(found) > 1 else found[0]}{place}")
