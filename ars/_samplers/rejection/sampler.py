"""Rejection sampling with the user's proposal: any density, in any dimension."""

from __future__ import annotations

import copy
import math
import threading
from array import array
from dataclasses import replace
from typing import Any, NamedTuple, overload

import numpy as np
from numpy.typing import NDArray

from ars._base.arguments import (
    Domain,
    Floats,
    Seed,
    Size,
    as_args,
    as_domain,
    as_float,
    as_generator,
    as_shape,
)
from ars._base.errors import ARSError, BoundError
from ars._base.pickling import PickleSafe
from ars._base.progress import Progress
from ars._base.stats import Stats
from ars._samplers.rejection.bound_search import find_log_bound
from ars._samplers.rejection.candidates import Inputs, Problem
from ars._samplers.rejection.coverage import check_proposal, warn_of_density
from ars._samplers.rejection.diagnostics import Diagnostics, record, summarize

_SMALLEST_BLOCK = 32
_LARGEST_BLOCK = 2**15  # Its arrays stay in the processor's cache.
_MOST_NUMBERS = 2**18  # in a block of points with many coordinates
_READ_AHEAD = 2048
_LOOSE = math.log(100)
_GRACE = 10  # draws' worth of candidates that are tested before a rate counts as hopeless


class _Reserve(NamedTuple):
    """The last block tested, some of whose draws may not have been handed out yet."""

    candidates: Floats
    positions: NDArray[np.intp]  # of the draws among the candidates
    squeezed: NDArray[np.bool_] | None  # for each candidate
    before: Stats  # the counts up to this block
    skipped: int = 0  # rejected candidates that have been left out

    def stats(self, used: int | None = None) -> Stats:
        """The counts up to the last of ``used`` draws, or by default to the end of the block."""
        if used == 0:
            return self.before
        end = len(self.candidates) if used is None else int(self.positions[used - 1]) + 1
        squeezed = 0 if self.squeezed is None else int(np.count_nonzero(self.squeezed[:end]))
        return Stats(
            self.before.proposed + self.skipped + end,
            self.before.accepted + (used or len(self.positions)),
            self.before.squeezed + squeezed,
        )

    def after(self, used: int, draws: Floats, before: Stats) -> _Reserve:
        """Return ``draws``, made since the counts ``before``, and then this block's unused ones."""
        draws = np.concatenate([draws, self.candidates[self.positions[used:]]])
        end, order = self.stats(), np.arange(len(draws))
        skipped = end.proposed - before.proposed - len(draws)
        return _Reserve(draws, order, order < end.squeezed - before.squeezed, before, skipped)


class RejectionSampler:
    """Exact, independent draws from any density, by rejection from a proposal of your choice.

    The envelope is ``exp(log_bound)`` times the proposal's density, and must lie above the
    target. Every evaluated candidate checks that it does.

    Parameters
    ----------
    logpdf : callable, str, Formula or SciPy distribution
        ``logpdf(x, *args)`` is the log of the target up to a constant, and ``-inf`` where the
        target is zero. It maps points of shape ``(n,)``, or ``(n, d)`` in d dimensions, to shape
        ``(n,)``. A target that declares no support is truncated to the proposal's.
    proposal : SciPy distribution, Box or Proposal
        Where candidates come from.
    log_bound : float, optional
        An upper bound on ``logpdf(x) - proposal.logpdf(x)``. By default it is searched for, which
        gives the same result whatever ``rng`` is, but is not a proof.
    log_squeeze : callable, optional
        A cheap lower bound on ``logpdf``, with the same arguments. Candidates under it are
        accepted with no evaluation of the target.
    vectorized : bool, default True
        If false, ``logpdf`` and ``log_squeeze`` get one point at a time: a float, or an array of
        shape ``(d,)``.
    args : tuple, optional
        Further arguments of ``logpdf`` and ``log_squeeze``.
    domain : (lower, upper), optional
        Truncates a univariate target. Candidates outside are rejected with no evaluation, and
        the proposal must cover what is inside.
    rng : int or numpy.random.Generator, optional
        Passed to `numpy.random.default_rng`.

    Raises
    ------
    BoundError
        If the proposal misses part of the declared support, or the search finds that no bound
        exists.
    EvaluationError
        If the search meets a candidate at which ``logpdf`` gives no usable value, or finds that an
        overflow or underflow cuts off mass.

    Examples
    --------
    Two modes, then a disc:

    >>> import ars
    >>> import numpy as np
    >>> from scipy import stats
    >>> sampler = ars.RejectionSampler(lambda x: -((x * x - 1) ** 2), stats.norm(), rng=1)
    >>> sampler.sample(1000).shape
    (1000,)
    >>> def disc(x):
    ...     return np.where(np.sum(x * x, axis=1) < 1, 0.0, -np.inf)
    >>> sampler = ars.RejectionSampler(disc, ars.Box([-1, -1], [1, 1]), rng=1)
    >>> sampler.sample(100_000).shape
    (100000, 2)
    >>> round(sampler.diagnostics.integral, 1)
    3.1
    """

    def __init__(
        self,
        logpdf: Any,
        proposal: Any,
        *,
        log_bound: float | None = None,
        log_squeeze: Any = None,
        vectorized: bool = True,
        args: tuple[Any, ...] = (),
        domain: Domain = None,
        rng: Seed = None,
    ) -> None:
        if not isinstance(vectorized, bool | np.bool_):
            raise TypeError(f"vectorized must be True or False, not {vectorized!r}")
        if log_bound is not None:
            log_bound = as_float("log_bound", log_bound)
            if not math.isfinite(log_bound):
                raise ValueError(f"log_bound must be finite, or None to search, not {log_bound}")
        self._rng = as_generator(rng)
        domain = None if domain is None else as_domain(domain)
        self._inputs = Inputs(
            logpdf, proposal, log_squeeze, bool(vectorized), as_args(args), domain
        )
        with np.errstate(all="ignore"):
            self._problem = Problem(self._inputs)
            try:
                check_proposal(self._problem)
                self._log_bound = find_log_bound(self._problem) if log_bound is None else log_bound
            except ARSError as error:
                if self._problem.law.dimension == 1 and error.points:
                    error._seen = self._problem.sketch(np.ravel(error.points))
                raise
            warn_of_density(self._problem, logpdf, self._inputs.args)
        self._is_bound_given = log_bound is not None
        self._lock = threading.RLock()
        self._records = array("d")
        self._tested = self._passed = 0  # in all blocks; these only steer the size of the next
        self._fault: ARSError | None = None
        empty = _Reserve(np.empty((0, *self._problem.law.shape)), np.arange(0), None, Stats())
        # The last block, and how many of its draws have been handed out.
        # Replaced in one assignment as a call ends, so an interrupted call leaves no half state.
        self._cursor = empty, 0
        # Candidates and their uniforms, drawn and not yet decided, and how many to take at once.
        self._pending, self._stride = (empty.candidates, np.empty(0)), 0

    @property
    def log_bound(self) -> float:
        """The log of the bound in use, given or found."""
        return self._log_bound

    @property
    def stats(self) -> Stats:
        """The counts so far. ``evaluations`` may run ahead, since blocks are tested whole."""
        reserve, used = self._cursor
        return replace(reserve.stats(used), evaluations=self._problem.target.evaluations)

    @property
    def diagnostics(self) -> Diagnostics:
        """The acceptance history by block, and the estimate of the target's integral."""
        return summarize(self._records[:], self._log_bound)

    @overload
    def sample(
        self, size: None = None, *, max_tries: float | None = None, progress: bool = False
    ) -> Any: ...
    @overload
    def sample(
        self, size: Size, *, max_tries: float | None = None, progress: bool = False
    ) -> Floats: ...
    def sample(
        self, size: Size | None = None, *, max_tries: float | None = None, progress: bool = False
    ) -> Any:
        """Return draws, in the order in which they were proposed.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result; in d dimensions an axis of length d is added at the end. By
            default there is one draw: a float, or an array of shape ``(d,)``.
        max_tries : float, optional
            The most candidates that a draw may cost on average; ``inf`` for no limit. The call
            gives up after ``max_tries * (draws so far + 10)`` candidates. The default is a
            million, or 50,000 with ``vectorized=False``, and at most ``1e7 / d``.
        progress : bool, default False
            Show a progress bar on standard error.

        Raises
        ------
        BoundError
            If a candidate shows the target above the envelope or below the squeeze; the sampler
            then refuses every later call. Also if ``max_tries`` is exceeded.
        EvaluationError
            If ``logpdf`` gives no usable value at a candidate, or an overflow or underflow cuts
            off mass; this too is final.

        Examples
        --------
        >>> import ars
        >>> sampler = ars.RejectionSampler(lambda x: -x, ars.Box(0, 1), log_bound=0.0, rng=1)
        >>> sampler.sample((2, 3)).shape, sampler.stats.accepted
        ((2, 3), 6)
        """
        shape = () if size is None else as_shape(size)
        limit = None if max_tries is None else _as_limit(max_tries)
        with self._lock:
            if self._fault is not None:
                raise copy.copy(self._fault)  # Raising one object again would grow its traceback.
            reserve, used = self._cursor
            if size is None and used < len(reserve.positions) and not progress:
                draw = reserve.candidates[reserve.positions[used]]
                draw = draw.copy() if draw.ndim else float(draw)
                self._cursor = reserve, used + 1
                return draw
            point = self._problem.law.shape
            draws = np.empty((math.prod(shape), *point))
            with Progress(len(draws), "draws", show=progress) as bar, np.errstate(all="ignore"):
                cursor = self._fill(draws, limit or self._default_limit(), bar)
            result = float(draws[0]) if size is None and not point else draws.reshape(shape + point)
            self._cursor = cursor
            return result

    def _fill(self, draws: Floats, limit: float, bar: Progress) -> tuple[_Reserve, int]:
        """Fill ``draws``, and return the last block with the count of its draws that are used."""
        reserve, used = self._cursor
        # Many small calls share their blocks; one large call wastes hardly a candidate.
        least = max(_SMALLEST_BLOCK, min(self._tested // 4, _READ_AHEAD))
        before, done, tested = reserve.stats(used), 0, 0
        try:
            while True:
                positions = reserve.positions[used : used + len(draws) - done]
                count = len(positions)
                # With its default mode, take would write to a buffer and copy that.
                out = draws[done : done + count]
                reserve.candidates.take(positions, axis=0, out=out, mode="clip")
                done, used = done + count, used + count
                bar.update(done, f"{tested:,} candidates")
                if done == len(draws):
                    return reserve, used
                if tested >= limit * (done + _GRACE):
                    raise self._hopeless(done, tested, limit)
                size = self._block_size(len(draws) - done, least, limit * (done + _GRACE) - tested)
                reserve, used = self._test_block(size, reserve.stats()), 0
                tested += len(reserve.candidates)
        except BaseException:
            # Nothing is dropped. A retry would else favour the points at which logpdf succeeds.
            self._cursor = reserve.after(used, draws[:done], before), 0
            raise

    def _block_size(self, missing: int, least: int, allowed: float) -> int:
        """Enough candidates for the missing draws at the rate seen so far, within the limits."""
        wanted = missing * (self._tested + 1) / (self._passed + 1)
        most = min(_LARGEST_BLOCK, _MOST_NUMBERS // self._problem.law.dimension, allowed)
        if not self._problem.target.vectorized:
            most = min(most, _READ_AHEAD)  # Larger blocks would only stall the progress bar.
        return math.ceil(max(_SMALLEST_BLOCK, min(max(wanted, least), most)))

    def _test_block(self, size: int, before: Stats) -> _Reserve:
        try:
            points, uniforms = self._pending
            if len(points) == 0:
                points = self._problem.law.propose(size, self._rng)
                uniforms = self._rng.random(size)
                self._pending, self._stride = (points, uniforms), size
            size = min(self._stride, len(points))
            self._stride = (size + 1) // 2  # A function that often fails may manage fewer.
            block = self._problem.decide(points[:size], uniforms[:size], self._log_bound)
        except ARSError as error:
            # A retry that happened to miss the faulty region would return biased draws.
            self._fault = copy.copy(error)
            raise
        self._pending, self._stride = (points[size:], uniforms[size:]), 2 * size
        positions = np.flatnonzero(block.accepted)
        self._records.extend(record(block.weights, block.log_unit, len(positions)))
        self._tested, self._passed = self._tested + size, self._passed + len(positions)
        return _Reserve(points[:size], positions, block.squeezed, before)

    def _default_limit(self) -> float:
        problem = self._problem
        on_blocks = problem.target.vectorized and problem.law.logpdf.vectorized
        return min(1e6 if on_blocks else 5e4, 1e7 // problem.law.dimension)

    def _hopeless(self, done: int, tested: int, limit: float) -> BoundError:
        found, remedy = self.diagnostics, "Use a proposal closer to the target"
        if self._is_bound_given and -math.inf < self._problem.highest < -_LOOSE:
            remedy = "No candidate came near log_bound: leave it out, to have one found"
        if found.expected_rate > 0:
            estimate = f"about {found.expected_rate:.2g}"
        elif found.log_integral > -math.inf:
            estimate = f"about exp({found.log_integral - self._log_bound:.4g})"
        else:
            estimate = f"below {3 / self._tested:.1g}, as logpdf was -inf at every candidate"
        error = BoundError(
            f"{done:,} of {tested:,} candidates were accepted: the estimated acceptance rate is"
            f" {estimate}. {remedy}. To go on regardless, pass sample a max_tries above"
            f" {limit:g}, the limit on candidates for each draw."
        )
        error.acceptance_rate = found.expected_rate
        return error

    def _restart(self, rng: Seed) -> RejectionSampler:
        """Return a sampler as this one was when new, on another stream."""
        return RejectionSampler(**self._inputs._asdict(), log_bound=self._log_bound, rng=rng)

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            # The Generator is not copied: samplers that share one must still share it afterwards.
            state = {**vars(self), "_records": self._records[:]}
            state["_pending"] = tuple(map(np.copy, self._pending))
            state["_inputs"] = PickleSafe(self._inputs)
            state["_problem"] = self._problem.target.evaluations, self._problem.losses.progress
        del state["_lock"]
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._inputs = state["_inputs"].value
        with np.errstate(all="ignore"):
            self._problem = Problem(self._inputs)
        self._problem.target.evaluations, self._problem.losses.progress = state["_problem"]
        self._lock = threading.RLock()

    def __copy__(self) -> RejectionSampler:
        """Share the user's functions and data, but not the Generator or the counts."""
        twin = object.__new__(type(self))
        with self._lock:
            twin.__setstate__({**self.__getstate__(), "_rng": copy.deepcopy(self._rng)})
        return twin

    def __repr__(self) -> str:
        stats = self.stats
        rate = f", acceptance rate {stats.acceptance_rate:.3g}" if stats.proposed else ""
        return (
            f"<RejectionSampler: dimension {self._problem.law.dimension}, log_bound"
            f" {self._log_bound:.6g}, {stats.accepted} draws{rate}>"
        )


def _as_limit(max_tries: float) -> float:
    limit = as_float("max_tries", max_tries)
    if not limit >= 1:
        raise ValueError(f"max_tries must be at least 1, not {max_tries!r}")
    return limit
