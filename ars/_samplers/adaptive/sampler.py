"""Many draws from one density."""

from __future__ import annotations

import copy
import math
import threading
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from ars._base.arguments import (
    Domain,
    Floats,
    Seed,
    Size,
    as_args,
    as_count,
    as_float,
    as_generator,
    as_shape,
)
from ars._base.errors import ARSError
from ars._base.pickling import PickleSafe
from ars._base.stats import Stats
from ars._core.methods import NAMES, SCANNING
from ars._core.state import INTEGER, LOG_CONCAVE
from ars._core.store import IS_COMPILED, Store
from ars._faults.explain import attach_curve
from ars._faults.fault import Fault
from ars._faults.vocabulary import AUTO, SAMPLER
from ars._formula.formula import warn_if_density
from ars._samplers.adaptive.advice import refusal
from ars._samplers.adaptive.choice import Start, checked, choose, piecewise
from ars._samplers.adaptive.normalizer import FINEST, bracket
from ars._samplers.adaptive.snapshot import Envelope
from ars._samplers.adaptive.stream import Stream
from ars._targets import source
from ars._targets.results import Function
from ars._targets.target import Target

_T = TypeVar("_T")


class AdaptiveRejectionSampler:
    """Exact, independent draws from a log-concave density known up to a constant.

    A sampler pickles if its functions do, and threads may share one.

    Parameters
    ----------
    logpdf : callable, str, Formula or SciPy distribution
        ``logpdf(x, *args)`` is the log of the density, up to a constant, at one float.
    initial_points : float or sequence of float, optional
        Points of the domain to start from, in any order. More are found as needed.
    dlogpdf : callable, "secant" or "finite-difference", optional
        The source of slopes. The default is a formula's own derivative, or else secants.
    domain : (lower, upper), optional
        Either end may be infinite or None. Draws lie strictly between the ends.
    args : tuple, optional
        Further arguments of ``logpdf`` and ``dlogpdf``.
    rng : numpy.random.Generator or seed, optional
    max_points : int, optional
        The most points that the hull keeps, at least 3. It affects only the cost.
    check : bool, optional
        Whether to probe the body and both tails before the first draw, which takes up to about 50
        evaluations. A formula or SciPy distribution is also scanned for dents, in one call on an
        array. Every value is checked against concavity in any case.
    method : str, optional
        What is assumed of the density. Everything is written in x, whatever the method.

        - ``"log-concave"``: its log is concave.
        - ``"log-scale"``: so is the log-density of ``log(abs(x))``, on one side of zero.
        - ``"unconstrained"``: so is that of the log of the distance from a finite end of the
          domain, or of the logit between two.
        - ``"heavy-tailed"``: ``-1 / sqrt(density)`` is concave.
        - ``"interval"``: nothing, but ``logpdf`` must be a formula.
        - ``"piecewise"``: any shape, as long as a scan of some thousands of points shows each of
          its features. This is checked at further points, not proved. ``initial_points`` tell it
          where else to look. The function may be called with an array.
        - ``"auto"``: for a formula, "log-concave" if that is proved, or else "interval". For a
          function, or a formula whose bounds will not close, the first of the first four that the
          whole scan agrees with, or else "piecewise".
    integer : bool, optional
        Whether ``logpdf`` is the log of a mass function. It then gets an int, the ends of
        ``domain`` are included, and ``dlogpdf`` is not used. A discrete SciPy distribution implies
        it. The method must be "log-concave", "piecewise" or "auto".

    Attributes
    ----------
    method : str
        The method in use; never "auto". If a narrower method that "auto" chose for a function
        fails later, it changes to "piecewise".

    Raises
    ------
    ARSError
        Here or later, if the target proves not to be log-concave, proper and computable. The
        sampler then refuses all further work.

    Examples
    --------
    >>> import math, ars
    >>> sampler = ars.AdaptiveRejectionSampler(
    ...     lambda x: 2 * math.log(x) - x, domain=(0, None), rng=1
    ... )
    >>> float(sampler.sample(100_000).mean().round(1))
    3.0
    """

    def __init__(
        self,
        logpdf: Any,
        initial_points: ArrayLike | None = None,
        *,
        dlogpdf: Function | str | None = None,
        domain: Domain = None,
        args: tuple[Any, ...] = (),
        rng: Seed = None,
        max_points: int = 10_000,
        check: bool = True,
        method: str = "log-concave",
        integer: bool = False,
    ) -> None:
        args = args if type(args) is tuple else as_args(args)
        self._inputs = logpdf, dlogpdf, args
        self._refusal: ARSError | None = None
        self._fine_hull: Store | None = None  # log_normalizer's own, so that draws ignore it
        self._lock, self._is_busy = threading.RLock(), False
        is_formula = source.is_formula(logpdf)
        own = ("interval", *SCANNING) if is_formula else SCANNING
        is_own = type(method) is str and method in own and not (integer and method == "interval")
        asked = "auto" if is_own else method  # a target knows only the methods of a hull
        target = self._target = Target(logpdf, dlogpdf, domain, args, asked, integer, own)
        guesses = _as_guesses(initial_points, target.lower, target.upper)
        max_points = as_count("max_points", max_points, 3)
        if guesses is not None and len(guesses) > max_points:
            raise ValueError(f"max_points must be at least the {len(guesses)} initial_points")
        self._settings = guesses, max_points, check
        self._words = AUTO if is_own else SAMPLER
        generator = as_generator(rng)
        try:
            if is_own:
                start = choose(target, guesses, method)
            else:
                start = Start(NAMES[target.method], *checked(target, guesses, check))
        except Fault as fault:
            raise refusal(fault, self._words) from fault.cause
        except ARSError as error:
            attach_curve(error, target)
            raise
        if is_formula:
            warn_if_density(logpdf, args, target.lower, target.upper)
        self._begin(start, generator)

    def _begin(self, start: Start, rng: np.random.Generator) -> None:
        self._method, store, probed, cover, self._is_provisional = start
        _, max_points, check = self._settings
        self._stream = Stream(store, probed, cover, rng, min(max_points, 1 << 30), bool(check))
        self._first = None if IS_COMPILED else self._stream.store.copy()

    def _give_way(self, fault: Fault) -> None:
        """Go on with "piecewise", as a hull that "auto" chose has failed. Its draws are dropped."""
        target, old = self._target, self._stream
        hints = [*(self._settings[0] or ()), fault.evidence.x]
        method, target.method = target.method, INTEGER if self._integer else LOG_CONCAVE
        try:
            start = piecewise(target, [x for x in hints if target.lower < x < target.upper])
        except BaseException:
            target.method = method
            raise
        if vars(self).get("method") is self._method:
            del self.method
        self._begin(start, old.rng)
        self._stream.take_over_from(old)

    @cached_property  # which, unlike a property, gives way to a subclass's own attribute
    def method(self) -> str:
        """The method in use."""
        return self._method

    @property
    def _integer(self) -> bool:
        return self._target.method == INTEGER

    def _value(self, x: float) -> float:
        """Return ``logpdf`` at ``x``, uncounted, or NaN where it cannot be computed."""
        with self._lock:
            return self._target.look(x)

    def _restart(self, rng: Seed) -> AdaptiveRejectionSampler:
        """Return a new sampler made as this one was."""
        (logpdf, dlogpdf, args), (guesses, max_points, check) = self._inputs, self._settings
        # A subclass's constructor need not know these two.
        more: dict[str, Any] = {"integer": True} if self._integer else {}
        more |= {} if self._method == "log-concave" else {"method": self._method}
        return type(self)(
            logpdf,
            guesses,
            dlogpdf=dlogpdf,
            domain=(self._target.lower, self._target.upper),
            args=args,
            rng=rng,
            max_points=max_points,
            check=check,
            **more,
        )

    def _sample_with(self, rng: np.random.Generator, size: Size | None) -> Any:
        """Return draws by another Generator, from a copy, so that this sampler stays as it is."""
        with self._lock:
            return self._twin(rng).sample(size)

    @overload
    def sample(self, size: None = None) -> float: ...
    @overload
    def sample(self, size: Size) -> Floats: ...
    def sample(self, size: Size | None = None) -> float | Floats:
        """Return one draw as a float, or an array of shape ``size``; with ``integer``, as ints.

        Examples
        --------
        >>> import ars
        >>> ars.AdaptiveRejectionSampler(lambda x: -abs(x), rng=1).sample((2, 3)).shape
        (2, 3)
        """
        if size is None:
            try:
                return self._stream.queue.pop()  # type: ignore[no-any-return]
            except IndexError:
                pass
            return self._guarded(Stream.one, None)  # type: ignore[no-any-return]
        out = np.empty(size if type(size) is int and size >= 0 else as_shape(size))
        flat = out.reshape(-1)
        self._guarded(Stream.fill, flat)
        if self._target.method != INTEGER:
            return out
        for at in range(0, len(flat), 1 << 16):  # in place, a stretch at a time
            flat.view(np.int64)[at : at + (1 << 16)] = flat[at : at + (1 << 16)]
        return out.view(np.int64)

    def log_normalizer(self, tol: float = 1e-6) -> tuple[float, float]:
        """Return ``(low, high)`` around the log of the integral of ``exp(logpdf)``.

        They are the log masses of a squeeze and an envelope, refined until ``high - low <= tol``.
        That takes a few times ``tol ** -0.5`` evaluations, and leaves later draws as they were.

        Examples
        --------
        >>> import math, ars
        >>> low, high = ars.AdaptiveRejectionSampler(lambda x: -x * x / 2).log_normalizer()
        >>> low < math.log(2 * math.pi) / 2 < high <= low + 1e-6
        True
        """
        tol = as_float("tol", tol)
        if not tol >= FINEST:
            raise ValueError(f"tol must be at least {FINEST:g}, not {tol:g}")
        return self._guarded(self._bracket, tol)

    def _bracket(self, stream: Stream, target: Target, tol: float) -> tuple[float, float]:
        if stream.cover is not None:
            return stream.cover.bracket(tol, target)  # type: ignore[no-any-return]
        if self._fine_hull is None:
            self._fine_hull = stream.store.copy()
        with np.errstate(all="ignore"):
            return bracket(self._fine_hull, target, tol)

    def _guarded(self, work: Callable[..., _T], argument: Any) -> _T:
        """Run ``work`` on the stream and the target, alone, unless the target has been refused."""
        with self._lock:
            if self._refusal is not None:
                raise copy.copy(self._refusal)
            if self._is_busy:
                raise RuntimeError("logpdf called the sampler that is calling it; use another one")
            try:
                self._is_busy = True
                arguments = (self._target,) if argument is None else (self._target, argument)
                try:
                    return work(self._stream, *arguments)
                except Fault as fault:
                    if not self._is_provisional:
                        raise
                    self._give_way(fault)
                return work(self._stream, *arguments)
            except Fault as fault:
                raise self._refuse(refusal(fault, self._words)) from fault.cause
            except ARSError as error:
                attach_curve(error, self._target)
                self._refuse(error)
                raise
            except KeyboardInterrupt:
                # Only the interpreter can stop in the middle of an update, so only it starts over.
                if self._first is not None and not self._target.is_calling:
                    self._stream.start_over(self._first.copy())
                    self._fine_hull = None
                raise
            finally:
                self._is_busy = False

    def _refuse(self, error: ARSError) -> ARSError:
        """Drop the draws in hand, keep ``error`` for all later calls, and return it."""
        self._refusal, self._stream.kept = copy.copy(error), None
        self._stream.queue.clear()
        return error

    @property
    def envelope(self) -> Envelope:
        """The two hulls as they are now."""
        with self._lock:
            stream = self._stream
            points = stream.store.known()[0]
            if stream.cover is not None:
                points = np.unique(stream.cover.pieces()[:, :2])
            return Envelope(stream.store.copy(), *stream.outlines(0.0), points[np.isfinite(points)])

    @property
    def stats(self) -> Stats:
        """The counts as they are now."""
        with self._lock:
            return Stats(*self._stream.counts(), self._target.evaluations)

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            state = {name: value for name, value in vars(self).items() if name != "_lock"}
            # Copied here, since pickle reads them after the lock is released.
            target, fine = self._target, self._fine_hull
            return state | {
                "_inputs": PickleSafe(self._inputs),
                "_target": (target.lower, target.upper, target.method, target.evaluations),
                "_stream": self._stream.copy(self._stream.rng),
                "_fine_hull": fine and fine.copy(),
            }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _inputs=state["_inputs"].value)
        (logpdf, dlogpdf, args), (*domain, method, evaluations) = self._inputs, state["_target"]
        self._target = Target(logpdf, dlogpdf, domain, args, integer=method == INTEGER)
        self._target.method, self._target.evaluations = method, evaluations
        self._lock, self._is_busy = threading.RLock(), False

    def _twin(self, rng: np.random.Generator) -> AdaptiveRejectionSampler:
        twin = object.__new__(type(self))
        twin.__setstate__(self.__getstate__() | {"_stream": self._stream.copy(rng)})
        twin._target.cuts = self._target.cuts  # a warning that was given is not repeated
        return twin

    def __copy__(self) -> AdaptiveRejectionSampler:
        with self._lock:
            return self._twin(copy.deepcopy(self._stream.rng))

    def __repr__(self) -> str:
        envelope, stats = self.envelope, self.stats
        return (
            f"<AdaptiveRejectionSampler: {stats.accepted} draws from {stats.evaluations}"
            f" evaluations, {len(envelope.points)} points,"
            f" squeeze_ratio={envelope.squeeze_ratio:.6g}>"
        )


def _as_guesses(initial_points: Any, lower: float, upper: float) -> list[float] | None:
    """Return the distinct starting points in order, or None if there are none."""
    if initial_points is None:
        return None
    if hasattr(initial_points, "__array__"):  # a data frame would iterate over its columns
        initial_points = np.ravel(initial_points).tolist()
    elif isinstance(initial_points, str) or not np.iterable(initial_points):
        initial_points = [initial_points]
    guesses = {as_float("each of initial_points", x) for x in initial_points}
    for x in guesses:
        if not (math.isfinite(x) and lower <= x <= upper):
            raise ValueError(
                f"initial_points must be finite and within the domain {(lower, upper)}; {x} is not"
            )
    return sorted(guesses) or None


@overload
def sample(logpdf: Any, size: None = None, **keywords: Any) -> float: ...
@overload
def sample(logpdf: Any, size: Size, **keywords: Any) -> Floats: ...
def sample(logpdf: Any, size: Size | None = None, **keywords: Any) -> float | Floats:
    """Return exact, independent draws from a log-concave density.

    This is ``AdaptiveRejectionSampler(logpdf, **keywords).sample(size)``.

    Examples
    --------
    >>> import ars
    >>> draws = ars.sample(lambda x: -x * x / 2, 1000, domain=(35, None), rng=1)
    >>> float(draws.mean().round(2))
    35.03
    """
    if size is not None and not (type(size) is int and size >= 0):
        size = as_shape(size)
    return AdaptiveRejectionSampler(logpdf, **keywords).sample(size)
