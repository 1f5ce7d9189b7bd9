"""Gibbs sampling of a joint log-density that is concave in each coordinate."""

from __future__ import annotations

import math
import pickle
from collections.abc import Generator, Sequence
from contextlib import closing
from time import monotonic
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ars._arguments import (
    Domain,
    Floats,
    Seed,
    as_args,
    as_count,
    as_domain,
    as_generator,
    real_array,
)
from ars._gibbs.chain import Chain, Model, advance
from ars._hull.start import first_point
from ars._inputs.target import Function
from ars._progress import Progress

if TYPE_CHECKING:
    from concurrent.futures import Executor

_Stretches: TypeAlias = Generator[tuple[Chain, Floats], None, None]

_STRETCH = 0.2  # seconds for which a chain runs before it reports back
_OFF_BOUND = (
    2.0**-20
)  # small, so as not to break a constraint that logpdf holds between coordinates


def gibbs(
    logpdf: Function,
    x0: ArrayLike,
    draws: int,
    *,
    burn: int = 0,
    chains: int = 1,
    grad: Function | None = None,
    domain: Domain | Sequence[Domain] = None,
    args: tuple[Any, ...] = (),
    rng: Seed = None,
    executor: Executor | None = None,
    progress: bool = False,
) -> Floats:
    """Run Gibbs chains on a joint log-density that is concave in each coordinate.

    A sweep replaces each coordinate in turn by an exact draw from its conditional, so there is
    nothing to tune. Successive sweeps are correlated, as in any Markov chain. As in `draw`, every
    value is checked against concavity, but the far tails are not probed.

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
    domain : (lower, upper) or a sequence of d such pairs, optional
        One pair for all coordinates, or a pair (or None) for each. An end may be infinite or None.
    args : tuple, optional
        Further arguments of ``logpdf`` and ``grad``.
    rng : numpy.random.Generator or seed, optional
    executor : concurrent.futures.Executor or Dask client, optional
        Where to run the chains side by side. The result is the same as without it.
    progress : bool, optional
        Whether to show a bar on standard error.

    Returns
    -------
    ndarray of shape (chains, draws, d)
        In the layout that ArviZ reads.

    Raises
    ------
    ARSError
        If a conditional proves not to be log-concave, proper and computable. Its ``index`` is
        the coordinate.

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
    model = Model(logpdf, grad, as_args(args), _as_domains(domain, starts.shape[1]))
    _move_inside(starts, model.domains)
    if executor is not None:
        executor = _as_executor(executor, model)
    # Generator.spawn looks only at the original seed, so it would ignore a restored state.
    seeds = np.random.SeedSequence(as_generator(rng).integers(2**32, size=8).tolist())
    states = [
        Chain(number, starts[number], np.random.default_rng(seed))
        for number, seed in enumerate(seeds.spawn(len(starts)))
    ]
    out = np.empty((len(states), draws, starts.shape[1]))
    if draws == 0:
        return out
    sweeps, done = burn + draws, 0
    stretches = (
        _in_turn(model, states, sweeps)
        if executor is None
        else _side_by_side(model, states, sweeps, executor)
    )
    with Progress(len(states) * sweeps, "sweeps", show=progress) as bar, closing(stretches):
        for chain, path in stretches:
            end = chain.sweeps - burn
            if end > 0:
                out[chain.number, max(end - len(path), 0) : end] = path[-end:]
            done += len(path)
            bar.update(done)
    return out


def _in_turn(model: Model, chains: list[Chain], sweeps: int) -> _Stretches:
    for chain in chains:
        while chain.sweeps < sweeps:
            chain, path = advance(model, chain, sweeps, _STRETCH)
            yield chain, path


def _side_by_side(model: Model, chains: list[Chain], sweeps: int, executor: Executor) -> _Stretches:
    """Submit each chain a stretch at a time: that moves the bar, and lets an error stop all."""
    from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait

    began = monotonic()
    running = set()
    try:
        for chain in chains:
            running.add(executor.submit(advance, model, chain, sweeps, _STRETCH))
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                running.remove(future)
                chain, path = future.result()
                if chain.sweeps < sweeps:
                    # Each stretch sends the user's data again, so a long run takes longer ones.
                    seconds = _STRETCH * (1 + 2 * math.sqrt(monotonic() - began))
                    running.add(executor.submit(advance, model, chain, sweeps, seconds))
                yield chain, path
    except BrokenExecutor as error:
        error.add_note(
            "A worker process must be able to import logpdf and grad. Define them in a module,"
            " not in a notebook, and before the pool starts."
        )
        raise
    finally:
        for future in running:
            future.cancel()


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


def _as_domains(domain: Any, size: int) -> list[tuple[float, float]]:
    """Return the two ends of each of ``size`` coordinates."""
    entries = list(domain) if np.iterable(domain) else []
    if not any(np.iterable(entry) for entry in entries) and (len(entries) == 2 or not entries):
        return [as_domain(entries or domain)] * size
    if len(entries) != size:
        raise ValueError(
            f"domain must be one pair (lower, upper) or a pair for each of the {size} coordinates,"
            f" not {domain!r:.60}"
        )
    return [as_domain(entry) for entry in entries]


def _move_inside(starts: Floats, domains: list[tuple[float, float]]) -> None:
    """Move each start that is on a bound, where ``logpdf`` need not be defined, off it."""
    for row in starts:
        for index, (x, (lower, upper)) in enumerate(zip(row.tolist(), domains, strict=True)):
            if not lower <= x <= upper:
                raise ValueError(
                    f"x0 must lie in the domain, but coordinate {index} is {x}, outside"
                    f" {(lower, upper)}"
                )
            row[index] = first_point(lower, upper, x, _OFF_BOUND)


def _as_executor(executor: Any, model: Model) -> Executor:
    from concurrent.futures import ProcessPoolExecutor

    if hasattr(executor, "get_executor"):  # a Dask client, whose own futures are of another kind
        executor = executor.get_executor()
    if isinstance(executor, type) or not hasattr(executor, "submit"):
        raise TypeError(
            "executor must be a concurrent.futures executor, such as ProcessPoolExecutor(),"
            f" not {executor!r}"
        )
    if isinstance(executor, ProcessPoolExecutor):
        for name in "logpdf", "grad", "args":
            try:
                pickle.dumps(getattr(model, name))
            except (pickle.PicklingError, AttributeError, TypeError) as error:
                raise TypeError(
                    f"{name} cannot be pickled, so a process pool cannot receive it ({error})."
                    " Define functions with def at the top level of a module and pass their data"
                    " in args, or leave executor out."
                ) from error
    return executor  # type: ignore[no-any-return]
