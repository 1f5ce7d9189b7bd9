"""Many draws from one log-concave density."""

from __future__ import annotations

import copy
import math
import threading
from collections.abc import Callable
from typing import Any, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from ars._arguments import (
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
from ars._bulk.normalizer import FINEST, bracket
from ars._bulk.prepare import freeze, start_from, tighten
from ars._bulk.probe import probe
from ars._bulk.scan import scan
from ars._bulk.snapshot import Envelope
from ars._bulk.stream import Stream
from ars._errors import ARSError
from ars._hull.adapt import settle
from ars._hull.kernel import Hull
from ars._inputs.overflow import watch
from ars._inputs.source import guess
from ars._inputs.target import Function, Target, resolve
from ars._pickling import Faithful
from ars._stats import Stats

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
    ) -> None:
        self._inputs = (logpdf, dlogpdf, as_args(args))
        self._evaluations = 0
        self._refusal: ARSError | None = None
        self._fine_hull: Hull | None = None  # log_normalizer's own, so that draws ignore it
        slopes, lower, upper = self._connect(domain)
        guesses = _as_guesses(initial_points, lower, upper)
        max_points = as_count("max_points", max_points, 3)
        if guesses is not None and len(guesses) > max_points:
            raise ValueError(f"max_points must be at least the {len(guesses)} initial_points")
        generator = as_generator(rng)
        hull = Hull(lower, upper, slopes)
        with watch():
            start_from(self._target, hull, guesses, guess(logpdf, self._inputs[2]))
            if check:
                tighten(self._target, hull)
                probe(self._target, hull, (lower, upper))
                scan(logpdf, self._target, hull)
        self._settings: dict[str, Any] = {
            "initial_points": guesses,
            "domain": (lower, upper),
            "max_points": max_points,
            "check": check,
        }
        self._stream = Stream(hull, max_points, generator, audit=bool(check))

    def _connect(self, domain: Domain) -> tuple[int, float, float]:
        """Make the parts that are not pickled: the lock, and the target with its counter."""
        logpdf, dlogpdf, args = self._inputs
        self._plain_target, slopes, lower, upper = resolve(logpdf, dlogpdf, domain, args)
        self._lock = threading.RLock()
        return slopes, lower, upper

    def _restart(self, rng: Seed) -> AdaptiveRejectionSampler:
        """Return a new sampler made as this one was."""
        logpdf, dlogpdf, args = self._inputs
        return type(self)(logpdf, dlogpdf=dlogpdf, args=args, rng=rng, **self._settings)

    @property
    def _target(self) -> Target:
        # Made for each call: kept, it would be a reference cycle that holds on to the user's data.
        function, derivative, args = self._plain_target

        def counted(x: float, *rest: Any) -> Any:
            self._evaluations += 1
            return function(x, *rest) if rest else function(x)

        return counted, derivative, args

    @overload
    def sample(self, size: None = None) -> float: ...
    @overload
    def sample(self, size: Size) -> Floats: ...
    def sample(self, size: Size | None = None) -> float | Floats:
        """Return one draw as a float, or an array of draws of shape ``size``.

        Examples
        --------
        >>> import ars
        >>> ars.AdaptiveRejectionSampler(lambda x: -abs(x), rng=1).sample((2, 3)).shape
        (2, 3)
        """
        stream = self._stream
        with self._lock:
            if size is None:
                queue = stream.queue
                if queue and type(queue[-1]) is float and stream.unfinished is None:
                    stream.squeezed += 1
                    return queue.pop()  # type: ignore[return-value]
                return self._guarded(stream.one)
            out = np.empty(as_shape(size))
            self._guarded(stream.fill, out.reshape(-1))
            return out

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
        with self._lock:
            if self._fine_hull is None:
                self._fine_hull = self._stream.hull.copy()
            return self._guarded(bracket, self._fine_hull, tol)

    def _guarded(self, work: Callable[..., _T], *args: Any) -> _T:
        """Run ``work(target, *args)``, unless the target has been refused."""
        if self._refusal is not None:
            raise copy.copy(self._refusal)
        target = self._target
        try:
            with watch():
                settle(target, self._stream.hull)  # in case the last call was interrupted
                return work(target, *args)
        except ARSError as error:
            self._refusal = copy.copy(error)
            self._stream.queue.clear()
            self._stream.unfinished = None
            raise

    @property
    def envelope(self) -> Envelope:
        """The two hulls as they are now."""
        with self._lock, np.errstate(all="ignore"):
            return Envelope(freeze(self._stream.hull))

    @property
    def stats(self) -> Stats:
        """The counts as they are now."""
        with self._lock:
            hull, quick = self._stream.hull, self._stream.squeezed
            return Stats(
                proposed=hull.proposed + quick,
                accepted=hull.accepted + quick,
                squeezed=hull.squeezed + quick,
                evaluations=self._evaluations,
            )

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            state = {k: v for k, v in vars(self).items() if k not in ("_lock", "_plain_target")}
            state["_inputs"] = Faithful(self._inputs)
            # Copied here, since pickle reads them after the lock is released. The Generator is not:
            # two samplers that share it would come back with a copy each, and draw in step.
            rng = self._stream.rng
            for name in "_stream", "_fine_hull":
                state[name] = copy.deepcopy(state[name], {id(rng): rng})
            return state

    def __copy__(self) -> AdaptiveRejectionSampler:
        twin = object.__new__(type(self))
        with self._lock:
            twin.__setstate__(self.__getstate__())
            twin._stream.rng = copy.deepcopy(self._stream.rng)
        return twin

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _inputs=state["_inputs"].value)
        self._connect(None)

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
    if isinstance(initial_points, np.ndarray):
        initial_points = initial_points.ravel().tolist()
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
    if size is not None:
        size = as_shape(size)
    return AdaptiveRejectionSampler(logpdf, **keywords).sample(size)
