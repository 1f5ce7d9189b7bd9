"""Run the chains of any model, a stretch at a time so that any worker can carry one on."""

from __future__ import annotations

import copy
import math
import os
import pickle
from collections.abc import Callable
from contextlib import suppress
from time import monotonic
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, TypeVar, cast

import numpy as np

from ars._base.arguments import Floats, Seed, as_generator
from ars._base.errors import EvaluationError
from ars._base.pickling import PickleSafe
from ars._base.progress import Progress
from ars._mcmc.diagnostics import warn_unless_mixed

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

Result = TypeVar("Result")

_STRETCH = 0.2  # seconds for which a chain runs before it reports back
_GRACE = 1.0  # seconds by which a stretch may be late, once an error has ended the run
_MOST_GROWTH = 4.0  # a batch of sweeps is at most this many times those timed so far


class Chain:
    """All that the next sweep depends on."""

    def __init__(self, number: int, x: Floats, rng: np.random.Generator) -> None:
        self.number = number
        self.x = x
        self.rng = rng
        self.sweeps = 0
        self.learnt: Any = None  # the model's own
        self.height = math.nan  # the log-density at the start, as the caller's process has it


Stretch: TypeAlias = tuple[Chain, Floats]  # a chain after some sweeps, and their path


class Model(Protocol):
    """What all chains share and none changes."""

    def fill(self, chain: Chain, path: Floats) -> None:
        """Write a sweep into each row of ``path``, counting each in ``chain.sweeps``.

        A row may be shorter than ``chain.x``, and then takes its first entries.
        """

    def height(self, x: Floats) -> float:
        """Return the log-density at ``x``, or NaN where it cannot be computed."""

    def inputs(self) -> dict[str, Any]:
        """Return, by the name of its argument, whatever of the user's may fail to pickle."""

    def advice(self, index: int) -> tuple[str, str]:
        """Return what to call a coordinate that mixes slowly, and the remedy."""


def run(
    model: Model,
    starts: Floats,
    draws: int,
    burn: int,
    rng: Seed,
    executor: Any,
    progress: bool,
    *,
    width: int | None = None,
    threads: bool = False,
    finish: Callable[[Floats], Result] | None = None,
) -> Result:
    """Run a chain from each of ``starts``; return the kept sweeps, as (chains, draws, width).

    An exception leaves with each chain's finished sweeps as its ``draws``.

    Parameters
    ----------
    width : int, optional
        How many entries of the state to record; by default all.
    threads : bool
        Whether the sweeps release the GIL, so that threads pay if there is no ``executor``.
    finish : callable, optional
        Takes the place of the check of mixing, and makes the result from the kept sweeps.
    """
    if executor is not None:
        executor = _as_executor(executor, model)
    chains = _new_chains(starts, rng)
    out = np.empty((len(chains), draws, starts.shape[1] if width is None else width))
    if draws == 0:
        return cast(Result, out) if finish is None else finish(out)
    sweeps = burn + draws
    record = _Record(out, burn, Progress(len(chains) * sweeps, "sweeps", show=progress))
    try:
        with record.bar:
            if executor is not None:
                _on_executor(model, chains, sweeps, executor, record)
            elif threads and len(chains) > 1 and _usable_cores() > 1:
                _on_own_threads(model, chains, sweeps, record)
            else:
                _in_turn(model, chains, sweeps, record)
        if finish is not None:
            return finish(out)
        warn_unless_mixed(out, model.advice)
    except BaseException as error:
        record.rescue(error)
        vars(error)["draws"] = record.kept()
        raise
    return cast(Result, out)


def _new_chains(starts: Floats, rng: Seed) -> list[Chain]:
    # Generator.spawn looks only at the original seed, so it would ignore a restored state.
    entropy = as_generator(rng).integers(2**32, size=8).tolist()
    seeds = np.random.SeedSequence(entropy).spawn(len(starts))
    return [
        Chain(number, starts[number], np.random.default_rng(seed))
        for number, seed in enumerate(seeds)
    ]


class _Record:
    """The sweeps that have come back so far."""

    def __init__(self, out: Floats, burn: int, bar: Progress) -> None:
        self.out = out
        self.width = out.shape[2]
        self.bar = bar
        self.ends = [-burn] * len(out)  # each chain's next row of out; negative during warm-up
        self.done = 0

    def add(self, number: int, path: Floats) -> None:
        """Append a stretch to a chain, without the sweeps that belong to its warm-up."""
        end = self.ends[number] + len(path)
        if end > 0:
            kept = path[-end:]
            self.out[number, end - len(kept) : end] = kept
        self.ends[number] = end
        self.done += len(path)
        self.bar.update(self.done)

    def rescue(self, error: BaseException) -> None:
        """Add the sweeps that a stretch had finished before ``error`` ended it."""
        stretch = vars(error).pop("_stretch", None)
        if stretch is not None:
            self.add(*stretch)

    def kept(self) -> list[Floats]:
        return [path[: max(end, 0)] for path, end in zip(self.out, self.ends, strict=True)]


def _advance(model: Model, chain: Chain, until: int, width: int, seconds: float) -> Stretch:
    """Sweep for about ``seconds``, or up to sweep ``until``; return the new chain and its path.

    The draws do not depend on where a stretch ends. ``chain`` is left as it is, since a cluster
    may run a task twice.
    """
    chain = copy.deepcopy(chain)
    began = monotonic()
    first = chain.sweeps
    parts = [np.empty((0, width))]
    batch = 1  # sweeps between two looks at the clock
    try:
        while True:
            parts.append(np.empty((min(batch, until - chain.sweeps), width)))
            model.fill(chain, parts[-1])
            spent = monotonic() - began
            if chain.sweeps == until or spent >= seconds:
                return chain, np.concatenate(parts)
            # Aim at the end of the stretch, but do not trust the pace of a few sweeps too far.
            growth = min(_MOST_GROWTH, (seconds - spent) / max(spent, 1e-9))
            batch = 1 + int(growth * (chain.sweeps - first))
    except BaseException as error:
        finished = np.concatenate(parts)[: chain.sweeps - first]
        vars(error)["_stretch"] = chain.number, finished
        raise


def _in_turn(model: Model, chains: list[Chain], sweeps: int, record: _Record) -> None:
    for chain in chains:
        while chain.sweeps < sweeps:
            chain, path = _advance(model, chain, sweeps, record.width, _STRETCH)
            record.add(chain.number, path)


def _on_worker(sent: PickleSafe, chain: Chain, until: int, width: int, seconds: float) -> Stretch:
    """Check that the model is the one that was sent, then advance ``chain``."""
    model = sent.value
    if chain.sweeps == 0 and math.isfinite(chain.height):
        height = model.height(chain.x)
        if not math.isclose(height, chain.height, rel_tol=1e-5, abs_tol=1e-5):
            raise EvaluationError(
                f"The log-density at the start is {chain.height:.8g} here but {height:.8g} on a"
                " worker, so the worker has other data: a global variable differs there, or an"
                " object does not survive pickling. Pass plain numbers and arrays in args.",
                points=[tuple(chain.x.tolist())],
                values=[height],
            )
    return _advance(model, chain, until, width, seconds)


def _in_process_pool(*task: Any) -> Stretch:
    """Replace an exception that would break the pool, and take the finished sweeps with it."""
    try:
        return _on_worker(*task)
    except Exception as error:
        try:
            pickle.loads(pickle.dumps(error))
        except Exception:
            stand_in = RuntimeError(f"a worker raised {error!r}, which does not survive pickling")
            vars(stand_in)["_stretch"] = vars(error).get("_stretch")
            raise stand_in from error
        raise


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _on_own_threads(model: Model, chains: list[Chain], sweeps: int, record: _Record) -> None:
    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(min(len(chains), _usable_cores()), thread_name_prefix="ars")

    def submit(chain: Chain) -> Future[Stretch]:
        return pool.submit(_advance, model, chain, sweeps, record.width, _STRETCH)

    try:
        _side_by_side(submit, chains, sweeps, record, pool, lambda: _STRETCH)
    except BaseException:
        pool.shutdown(wait=False)  # A thread in the middle of a long sweep ends after it.
        raise
    pool.shutdown()


def _on_executor(
    model: Model, chains: list[Chain], sweeps: int, executor: Executor, record: _Record
) -> None:
    from concurrent.futures import BrokenExecutor, ProcessPoolExecutor

    work = _in_process_pool if isinstance(executor, ProcessPoolExecutor) else _on_worker
    sent = PickleSafe(model)
    for chain in chains:
        chain.height = model.height(chain.x)
    began = monotonic()

    def seconds() -> float:
        """Each stretch sends the user's data again, so a long run takes longer ones."""
        return _STRETCH * (1 + 2 * math.sqrt(monotonic() - began))

    def submit(chain: Chain) -> Future[Stretch]:
        return executor.submit(work, sent, chain, sweeps, record.width, seconds())

    try:
        _side_by_side(submit, chains, sweeps, record, executor, seconds)
    except BrokenExecutor as error:
        error.add_note(
            "A worker process must be able to import your functions. Define them in a module,"
            " not in a notebook, and before the pool starts."
        )
        raise


def _side_by_side(
    submit: Callable[[Chain], Future[Stretch]],
    chains: list[Chain],
    sweeps: int,
    record: _Record,
    executor: Executor,
    seconds: Callable[[], float],
) -> None:
    """Submit each chain a stretch at a time: that moves the bar, and lets an error stop all."""
    from concurrent.futures import FIRST_COMPLETED, wait

    running: set[Future[Stretch]] = set()
    try:
        for chain in chains:
            running.add(submit(chain))
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                running.remove(future)
                chain, path = future.result()
                record.add(chain.number, path)
                if chain.sweeps < sweeps:
                    running.add(submit(chain))
    except BaseException:
        _collect_under_way(running, executor, seconds() + _GRACE, record)
        raise


def _collect_under_way(
    running: set[Future[Stretch]], executor: Executor, patience: float, record: _Record
) -> None:
    """Wait for the stretches that have begun, since they hold finished sweeps too."""
    from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor, wait

    # The standard pools cancel only what has not begun. Dask would throw away the rest as well.
    if isinstance(executor, ThreadPoolExecutor | ProcessPoolExecutor):
        running = {future for future in running if not future.cancel()}
    with suppress(KeyboardInterrupt):  # A second Ctrl-C gives them up.
        wait(running, timeout=patience)
    for future in running:
        if future.cancel() or not future.done():
            continue
        failure = future.exception()
        if failure is None:
            chain, path = future.result()
            record.add(chain.number, path)
        else:
            record.rescue(failure)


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
        _check_pickling(model)
    return executor  # type: ignore[no-any-return]


def _check_pickling(model: Model) -> None:
    for name, value in model.inputs().items():
        try:
            pickle.dumps(value)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise TypeError(
                f"{name} cannot be pickled, so a process pool cannot receive it ({error})."
                " Define functions with def at the top level of a module and pass their data"
                " in args, or leave executor out."
            ) from error
