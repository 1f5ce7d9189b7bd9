"""Gibbs sampling of a joint log-density: `ars.gibbs` and its arguments."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ars._base.arguments import Domain, Floats, Seed, as_args, as_count, real_array
from ars._mcmc.directions import as_directions
from ars._mcmc.domain import as_bounds, move_inside
from ars._mcmc.gibbs.chain import SHORTEST_WINDOW, Sweeps
from ars._mcmc.gibbs.line import ON_ANY_LINE, JointTarget, Line
from ars._mcmc.runner import run

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from scipy.optimize import Bounds

_METHODS = ("log-concave", "log-scale", "unconstrained", "heavy-tailed", "integer", "slice")


def gibbs(
    logpdf: Callable[..., Any],
    x0: ArrayLike,
    draws: int,
    *,
    burn: int = 0,
    chains: int = 1,
    grad: Callable[..., Any] | None = None,
    domain: Domain | Sequence[Domain] | Bounds = None,
    args: tuple[Any, ...] = (),
    rng: Seed = None,
    executor: Executor | None = None,
    progress: bool = False,
    directions: str | ArrayLike = "axes",
    method: str | Sequence[str] = "log-concave",
) -> Floats:
    """Run Gibbs chains on a joint log-density that is concave in each coordinate.

    A sweep replaces each coordinate in turn by an exact draw from its conditional, so there is
    nothing to tune. Successive sweeps are correlated, as in any Markov chain. As in `draw`, every
    value is checked against concavity, but the far tails are not probed. A run that has clearly
    not mixed logs a warning to the logger "ars".

    Parameters
    ----------
    logpdf : callable
        ``logpdf(x, *args)`` is the log of the joint density, up to a constant, at the vector
        ``x``. It gets a new array at each call.
    x0 : array_like of shape (d,) or (chains, d)
        Where all chains start, or where each does. ``logpdf`` should be finite there. A start
        so far down that double precision cannot resolve a conditional is first moved uphill.
    draws : int
        Sweeps to keep from each chain.
    burn : int, optional
        Sweeps to discard before those.
    chains : int, optional
        The number of chains. Each has its own stream, spawned from ``rng``.
    grad : callable, optional
        ``grad(x, *args)`` is the gradient of ``logpdf``, of length d. Without it, secants serve.
    domain : (lower, upper), a sequence of d such pairs, or scipy.optimize.Bounds, optional
        One pair for all coordinates, or a pair (or None) for each. An end may be infinite or None.
    args : tuple, optional
        Further arguments of ``logpdf`` and ``grad``.
    rng : numpy.random.Generator or seed, optional
    executor : concurrent.futures.Executor or Dask client, optional
        Where to run the chains side by side. The result is the same as without it.
    progress : bool, optional
        Whether to show a bar on standard error.
    directions : "axes", "learn" or array_like of shape (d, k), optional
        The lines along which a sweep draws: the axes, a basis that each chain learns during
        ``burn`` and then keeps, or the columns of a matrix, such as the Cholesky factor of a
        covariance. Off the axes, ``logpdf`` must be concave jointly in the coordinates that move.
    method : str or a sequence of d of them, optional
        How to update all coordinates, or each: "log-concave", "log-scale", "unconstrained" or
        "heavy-tailed" as in `draw`, "integer" for its ``integer=True``, or "slice" for
        `slice_step`. A direction combines only coordinates that share "log-concave",
        "heavy-tailed" or "slice"; the others keep their axes.

    Returns
    -------
    ndarray of shape (chains, draws, d)
        In the layout that ArviZ reads.

    Raises
    ------
    ARSError
        If a conditional proves not to be log-concave, proper and computable. Its ``index`` is
        the coordinate. On any exception that ends a run, KeyboardInterrupt too, ``draws`` is a
        list of each chain's finished sweeps after ``burn``.

    Examples
    --------
    >>> import numpy as np, ars
    >>> def logpdf(x):  # two unit normals with a correlation of 0.6
    ...     return -(x[0] ** 2 - 1.2 * x[0] * x[1] + x[1] ** 2) / 1.28
    >>> path = ars.gibbs(logpdf, [0, 0], 2000, burn=50, chains=2, rng=1)
    >>> path.shape
    (2, 2000, 2)
    >>> float(np.corrcoef(path.reshape(-1, 2).T)[0, 1].round(1))
    0.6
    """
    if not callable(logpdf):
        raise TypeError(f"logpdf must be a function of the vector x, not {type(logpdf).__name__}")
    if not (grad is None or callable(grad)):
        raise TypeError(f"grad must be a function of the vector x or None, not {grad!r}")
    draws, burn = as_count("draws", draws), as_count("burn", burn)
    starts = _as_starts(x0, as_count("chains", chains, 1))
    size = starts.shape[1]
    bounds, methods = as_bounds(domain, size), _as_methods(method, size)
    is_integer = np.equal(methods, "integer")
    if (starts[:, is_integer] % 1).any():
        raise ValueError(f"x0 must be a whole number where method is 'integer', not {x0!r:.60}")
    starts = np.where(is_integer, starts, move_inside("x0", starts, bounds))
    basis = as_directions(directions, size, ("axes", "learn"))
    learn = isinstance(basis, str) and basis == "learn"
    if learn and burn < SHORTEST_WINDOW:
        raise ValueError(
            f"burn must be at least {SHORTEST_WINDOW} for directions='learn', which learns during"
            f" the burn-in, not {burn}. Try burn=200."
        )
    if isinstance(basis, str):
        lines = [Line(index, name) for index, name in enumerate(methods)]
    else:
        lines = [_as_line(column, methods) for column in basis.T]
    target = JointTarget(logpdf, grad, as_args(args), bounds, is_integer)
    return run(Sweeps(target, lines, burn, learn), starts, draws, burn, rng, executor, progress)


def _as_starts(x0: ArrayLike, chains: int) -> Floats:
    """Return a new array with one row for each chain."""
    given = real_array(x0, bools=True)
    if given is None:
        raise TypeError(f"x0 must be an array of real numbers, not {x0!r:.60}")
    if given.size == 0 or not (given.ndim == 1 or given.shape[:-1] == (chains,)):
        raise ValueError(
            f"x0 must have the shape (d,), or ({chains}, d) for one start a chain, with d >= 1;"
            f" its shape is {given.shape}"
        )
    if not np.isfinite(given).all():
        raise ValueError(f"x0 must be finite, not {x0!r:.60}")
    return np.broadcast_to(given, (chains, given.shape[-1])).copy()


def _as_methods(method: Any, size: int) -> list[str]:
    """Return the name of a method for each coordinate."""
    is_sequence = np.iterable(method) and not isinstance(method, str)
    names = list(method) if is_sequence else [method] * size
    if len(names) != size:
        raise ValueError(
            f"method must be one name or a name for each of the {size} coordinates, not"
            f" {len(names)} names"
        )
    for name in names:
        if not (isinstance(name, str) and name in _METHODS):
            raise ValueError(
                f"method must be one of {', '.join(map(repr, _METHODS))} in gibbs, not {name!r:.60}"
            )
    return [str(name) for name in names]


def _as_line(direction: Floats, methods: list[str]) -> Line:
    """Return the line for one column of ``directions``: an axis, if it moves one coordinate."""
    moved = np.flatnonzero(direction).tolist()
    index = int(np.abs(direction).argmax())
    if len(moved) == 1:
        return Line(index, methods[index])
    names = sorted({methods[at] for at in moved})
    if len(names) > 1 or names[0] not in ON_ANY_LINE:
        raise ValueError(
            "directions must combine only coordinates that share one of the methods"
            f" {', '.join(map(repr, ON_ANY_LINE))}, but a column moves those with"
            f" {' and '.join(map(repr, names))}. Give the others their own axes."
        )
    return Line(index, names[0], direction.copy())
