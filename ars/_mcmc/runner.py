"""Run the chains of any model, a stretch at a time so that any worker can carry one on."""

from __future__ import annotations

import copy
import math
import pickle
from contextlib import suppress
from time import monotonic
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from ars._base.arguments import Floats, Seed, as_generator
from ars._base.errors import EvaluationError
from ars._base.pickling import PickleSafe
from ars._base.progress import Progress
from ars._mcmc.diagnostics import warn_unless_mixed

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

_STRETCH = 0.2  # seconds for which a chain runs before it reports back


class Chain:
    """All that the next sweep depends on."""

    def __init__(self, number: int, x: Floats, rng: np.random.Generator) -> None:
        self.number, self.x, self.rng = number, x, rng
        self.sweeps = 0
        self.learnt: Any = None  # the model's own
        self.height = math.nan  # the log-density at the start, as the caller's process has it


class Model(Protocol):
    """What all chains share and none changes."""

    def fill(self, chain: Chain, path: Floats) -> None:
        """Write a sweep into each row of ``path``, counting each in ``chain.sweeps``."""

    def height(self, x: Floats) -> float:
        """Return the log-density at ``x``, or NaN where it cannot be computed."""

    def inputs(self) -> dict[str, Any]:
        """Return, by the name of its argument, whatever of the user's may fail to pickle."""

    def advice(self, index: int) -> tuple[str, str]:
        """Return what to call a coordinate that mixes slowly, and the remedy."""


def run(
    model: Model, starts: Floats, draws: int, burn: int, rng: Seed, executor: Any, progress: bool
) -> Floats:
    """Return the kept sweeps of a chain from each of ``starts``."""
    if executor is not None:
        executor = _as_executor(executor, model)
    # Generator.spawn looks only at the original seed, so it would ignore a restored state.
    seeds = np.random.SeedSequence(as_generator(rng).integers(2**32, size=8).tolist())
    chains = [
        Chain(number, starts[number], np.random.default_rng(seed))
        for number, seed in enumerate(seeds.spawn(len(starts)))
    ]
    out = np.empty((len(chains), draws, starts.shape[1]))
    if draws == 0:
        return out
    sweeps = burn + draws
    record = _Record(out, burn, Progress(len(chains) * sweeps, "sweeps", show=progress))
    try:
        with record.bar:
            if executor is None:
                for chain in chains:
                    while chain.sweeps < sweeps:
                        chain, path = _advance(model, chain, sweeps, _STRETCH)
                        record.add(chain.number, path)
            else:
                _side_by_side(model, chains, sweeps, executor, record)
        warn_unless_mixed(out, model.advice)
    except BaseException as error:
        record.rescue(error)
        vars(error)["draws"] = record.kept()
        raise
    return out


class _Record:
    """The sweeps that have come back so far."""

    def __init__(self, out: Floats, burn: int, bar: Progress) -> None:
        self.out, self.bar = out, bar
        self.ends, self.done = [-burn] * len(out), 0

    def add(self, number: int, path: Floats) -> None:
        end = self.ends[number] + len(path)
        if end > 0:
            self.out[number, max(end - len(path), 0) : end] = path[-end:]
        self.ends[number] = end
        self.done += len(path)
        self.bar.update(self.done)

    def rescue(self, error: BaseException) -> None:
        """Add the sweeps that a stretch had finished before ``error`` ended it."""
        if stretch := vars(error).pop("_stretch", None):
            self.add(*stretch)

    def kept(self) -> list[Floats]:
        return [path[: max(end, 0)] for path, end in zip(self.out, self.ends, strict=True)]


def _advance(model: Model, chain: Chain, until: int, seconds: float) -> tuple[Chain, Floats]:
    """Sweep for about ``seconds``, or up to sweep ``until``; return the new chain and its path.

    The draws do not depend on where a stretch ends. ``chain`` is left as it is, since a cluster
    may run a task twice.
    """
    chain = copy.deepcopy(chain)
    began, first, size = monotonic(), chain.sweeps, 1
    parts = [np.empty((0, len(chain.x)))]
    try:
        while True:
            parts.append(np.empty((min(size, until - chain.sweeps), len(chain.x))))
            model.fill(chain, parts[-1])
            spent, done = monotonic() - began, chain.sweeps - first
            if chain.sweeps == until or spent >= seconds:
                return chain, np.concatenate(parts)
            size = 1 + int(done * min(4.0, (seconds - spent) / (spent + 1e-9)))
    except BaseException as error:
        vars(error)["_stretch"] = chain.number, np.concatenate(parts)[: chain.sweeps - first]
        raise


def _on_worker(sent: PickleSafe, chain: Chain, until: int, seconds: float) -> tuple[Chain, Floats]:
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
    return _advance(model, chain, until, seconds)


def _in_process_pool(*task: Any) -> tuple[Chain, Floats]:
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


def _side_by_side(
    model: Model, chains: list[Chain], sweeps: int, executor: Executor, record: _Record
) -> None:
    """Submit each chain a stretch at a time: that moves the bar, and lets an error stop all."""
    from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, ProcessPoolExecutor, wait

    work = _in_process_pool if isinstance(executor, ProcessPoolExecutor) else _on_worker
    began, seconds, sent = monotonic(), _STRETCH, PickleSafe(model)
    running: set[Future[tuple[Chain, Floats]]] = set()
    try:
        for chain in chains:
            chain.height = model.height(chain.x)
            running.add(executor.submit(work, sent, chain, sweeps, seconds))
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                running.remove(future)
                chain, path = future.result()
                record.add(chain.number, path)
                if chain.sweeps < sweeps:
                    # Each stretch sends the user's data again, so a long run takes longer ones.
                    seconds = _STRETCH * (1 + 2 * math.sqrt(monotonic() - began))
                    running.add(executor.submit(work, sent, chain, sweeps, seconds))
    except BrokenExecutor as error:
        error.add_note(
            "A worker process must be able to import your functions. Define them in a module,"
            " not in a notebook, and before the pool starts."
        )
        raise
    finally:
        # Stretches under way hold finished sweeps too. A second Ctrl-C gives them up.
        under_way = [future for future in running if not future.cancel()]
        with suppress(KeyboardInterrupt):
            wait(under_way, timeout=seconds + 1)
        for future in under_way:
            if future.done() and not future.cancelled():
                if (failure := future.exception()) is not None:
                    record.rescue(failure)
                else:
                    chain, path = future.result()
                    record.add(chain.number, path)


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
        for name, value in model.inputs().items():
            try:
                pickle.dumps(value)
            except (pickle.PicklingError, AttributeError, TypeError) as error:
                raise TypeError(
                    f"{name} cannot be pickled, so a process pool cannot receive it ({error})."
                    " Define functions with def at the top level of a module and pass their data"
                    " in args, or leave executor out."
                ) from error
    return executor  # type: ignore[no-any-return]
