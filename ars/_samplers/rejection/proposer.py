"""One interface to every kind of proposal: a Box, a Proposal, or any of SciPy's."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from ars._base.arguments import Floats, real_array
from ars._samplers.rejection.block_function import BlockFunction
from ars._samplers.rejection.proposal import Box, Proposal
from ars._targets.results import evaluation_error, show
from ars._targets.scipy_distribution import is_discrete

_Sample: TypeAlias = Callable[[int, np.random.Generator], Any]

_NAME = "the proposal's logpdf"
_OUTERMOST = 32
_TINY = float(np.finfo(float).tiny)


def private_generator() -> np.random.Generator:
    """A fixed stream for set-up, which so neither uses the user's stream nor depends on it."""
    return np.random.default_rng(1951)


@dataclass(frozen=True)
class Proposer:
    """A proposal as the sampler sees it."""

    sample: _Sample
    logpdf: BlockFunction
    shape: tuple[int, ...]  # of one point
    lower: Floats | float = -math.inf  # The support lies in this box; it need not fill it.
    upper: Floats | float = math.inf
    level: float | None = None  # the log-density, if it is constant
    project: Callable[[Floats], Floats] | None = None  # onto a support that has no volume
    home_made: bool = False  # Nothing vouches that sample and logpdf agree.

    @property
    def dimension(self) -> int:
        return math.prod(self.shape)

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats | float]:
        """Return ``count`` candidates and the log-density at them."""
        points = self.propose(count, rng)
        return points, self.weigh(points)

    def propose(self, count: int, rng: np.random.Generator) -> Floats:
        """Return ``count`` candidates."""
        points: Floats = self.sample(count, rng)
        return points if self.level is not None else _as_points(points, count, self.shape)

    def weigh(self, points: Floats) -> Floats | float:
        """Return the log-density at candidates, and move those on an edge just inside it."""
        if self.level is not None:
            return self.level
        values = self.logpdf(points)
        if np.isfinite(values).all():
            return values
        # Beta(0.1, 0.1) rounds 1% of its draws to exactly 1, where the density is infinite and
        # a ratio means nothing. Such a draw stands for the numbers just inside.
        odd, values = np.flatnonzero(~np.isfinite(values)), values.copy()
        x = points[odd]
        middle = points.min(axis=0) / 2 + points.max(axis=0) / 2
        inward = np.sign(np.where(x == self.lower, 1, np.where(x == self.upper, -1, middle - x)))
        points[odd] = x + inward * np.maximum(4 * np.spacing(np.abs(x)), _TINY)
        values[odd] = self.logpdf(points[odd])
        if np.isnan(values).any():
            point = points[np.isnan(values).argmax()]
            raise evaluation_error(
                f"{_NAME} is nan at x={show(point)}, which the proposal itself drew. Check its"
                " parameters, and that sample and logpdf describe the same distribution.",
                point,
            )
        return values


def reach(law: Proposer, points: Floats) -> tuple[Floats, Floats]:
    """Return the corners of a box around the proposal's support; ``points`` are its draws.

    A hand-written logpdf often leaves out the -inf: ``-x`` for the exponential, a constant for
    the uniform. Such an edge shows as draws that stop where the density does not fall.
    """
    d = law.dimension
    corners = np.array([np.broadcast_to(law.lower, d), np.broadcast_to(law.upper, d)])
    if not law.home_made:
        return corners[0], corners[1]
    rows = points.reshape(-1, d)
    for side, sign in enumerate((-1, 1)):
        order = np.argsort(-sign * rows, axis=0)
        last = rows[order[0]]  # Row j is the outermost draw in coordinate j.
        span = last.diagonal() - rows[order[_OUTERMOST], np.arange(d)]
        here = law.logpdf.probe(last.reshape(-1, *law.shape))
        beyond = law.logpdf.probe((last + 4 * np.diag(span)).reshape(-1, *law.shape))
        stops = beyond > here - math.log(2)
        # The true edge lies further out than this with probability 2e-6.
        corners[side, stops] = (last.diagonal() + span / 2)[stops]
    return corners[0], corners[1]


def as_proposer(proposal: Any, vectorized: bool) -> Proposer:
    """Return the Proposer of ``proposal``. SciPy's are known by their methods, with no import."""
    if isinstance(proposal, Box):
        lower, upper = proposal.lower, proposal.upper
        logpdf = _on_blocks(proposal.logpdf)
        return Proposer(proposal.sample, logpdf, lower.shape, lower, upper, -proposal.log_volume)
    if isinstance(proposal, Proposal):
        return _from_functions(proposal, vectorized)
    if isinstance(proposal, type):
        raise TypeError(f"proposal must be an instance: write {proposal.__name__}(...)")
    if hasattr(proposal, "logpdf") and not is_discrete(proposal):
        can_draw = hasattr(proposal, "rvs") or hasattr(proposal, "sample")
        if hasattr(proposal, "support") and can_draw:
            return _from_univariate(proposal)
        if hasattr(proposal, "rvs"):
            return _from_multivariate(proposal)
        if hasattr(proposal, "resample"):
            return _from_kernel_estimate(proposal)
    raise TypeError(
        "proposal must be a continuous SciPy distribution, ars.Box(lower, upper) or"
        f" ars.Proposal(sample, logpdf), not {type(proposal).__name__}"
    )


def family_name(distribution: Any) -> str | None:
    """Return the name of one of SciPy's classic univariate distributions, frozen or not."""
    return getattr(getattr(distribution, "dist", distribution), "name", None)


def _on_blocks(logpdf: Callable[..., Any]) -> BlockFunction:
    return BlockFunction(_NAME, logpdf, (), vectorized=True)


def _from_functions(proposal: Proposal, vectorized: bool) -> Proposer:
    try:
        trials = _trials(proposal.sample)
    except (TypeError, AttributeError) as error:
        error.add_note("The proposal's sample is called as sample(n, rng), with a NumPy Generator.")
        raise
    first, second = (np.unique(points) for points in trials)
    if len(first) == trials[0].size and np.isin(first, second).all() and np.any(first % 1):
        raise ValueError(
            "the proposal's sample gave the same points twice, so draws would repeat. It must take"
            " its randomness from the rng that it is given, and not from a fixed seed."
        )
    logpdf = _on_blocks(proposal.logpdf)
    if not vectorized:
        # The flag speaks of the target, so this function may be written either way.
        try:
            for points in trials:
                logpdf(points)
        except (TypeError, ValueError, IndexError):
            logpdf = BlockFunction(_NAME, proposal.logpdf, (), vectorized=False)
    return Proposer(proposal.sample, logpdf, trials[0].shape[1:], home_made=True)


def _from_univariate(proposal: Any) -> Proposer:
    """With vectors for parameters, a univariate law has independent coordinates."""
    if getattr(proposal, "numargs", 0):
        raise TypeError(f"proposal must be frozen: write {proposal.name}({proposal.shapes})")
    lower, upper = (np.array(end, dtype=float) for end in np.broadcast_arrays(*proposal.support()))
    if not np.all(lower < upper):
        raise ValueError("proposal has invalid parameters: SciPy reports no support for it")
    shape = lower.shape
    if len(shape) > 1:
        raise ValueError(f"proposal must have numbers or vectors for parameters, not shape {shape}")
    family = family_name(proposal)
    if family == "vonmises":
        # Its support is given as the whole line, but rvs wraps every draw into this interval.
        lower, upper = np.full(shape, -math.pi), np.full(shape, math.pi)
        if not np.allclose(proposal.logpdf(lower + 1), proposal.logpdf(upper + 1)):
            raise ValueError(
                "proposal must have scale=1: SciPy's vonmises wraps its draws by 2 pi whatever"
                " the scale. Use vonmises_line."
            )

    def sample(count: int, rng: np.random.Generator) -> Any:
        if family == "wrapcauchy":
            # Its rvs wraps into (0, 2 pi) even when loc has moved the density elsewhere.
            return proposal.ppf(rng.random((count, *shape)))
        if hasattr(proposal, "rvs"):
            return proposal.rvs(size=(count, *shape), random_state=rng)
        return proposal.sample(count, rng=rng)

    def joint(points: Floats) -> Any:
        return proposal.logpdf(points).sum(axis=1)

    return Proposer(sample, _on_blocks(joint if shape else proposal.logpdf), shape, lower, upper)


def _from_multivariate(proposal: Any) -> Proposer:
    family = type(proposal).__name__
    if family.endswith("_gen"):
        raise TypeError(f"proposal must be frozen: write {family.removesuffix('_gen')}(...)")

    def sample(count: int, rng: np.random.Generator) -> Any:
        return proposal.rvs(size=count, random_state=rng)

    shape = _trials(sample)[0].shape[1:]
    if family == "dirichlet_frozen":  # It takes points as columns.
        logpdf = _on_blocks(lambda points: proposal.logpdf(points.T))
        return Proposer(sample, logpdf, shape, 0.0, 1.0, project=partial(_normalize, 1))
    project = partial(_normalize, 2) if family == "vonmises_fisher_frozen" else None
    return Proposer(sample, _on_blocks(proposal.logpdf), shape, project=project)


def _from_kernel_estimate(kde: Any) -> Proposer:
    """``gaussian_kde`` keeps its points in columns."""
    shape = (kde.d,) if kde.d > 1 else ()

    def sample(count: int, rng: np.random.Generator) -> Any:
        return kde.resample(count, seed=rng).T.reshape(count, *shape)

    return Proposer(sample, _on_blocks(lambda points: kde.logpdf(points.T)), shape)


def _normalize(order: int, points: Floats) -> Floats:
    return np.asarray(points / np.linalg.norm(points, order, axis=1, keepdims=True))


def _trials(sample: _Sample) -> list[Floats]:
    """Draw two small blocks. With one, (d, n) would pass for (n, d) if n happened to be d."""
    rng = private_generator()
    first = _as_points(sample(5, rng), 5, None)
    return [first, _as_points(sample(7, rng), 7, first.shape[1:])]


def _as_points(result: Any, count: int, shape: tuple[int, ...] | None) -> Floats:
    points = real_array(result, bools=False)  # a copy, since a sampler may reuse its array
    if points is None or result is None:
        raise TypeError(f"proposal must draw real numbers, not {result!r:.60}")
    if shape is None:
        fits = points.ndim in (1, 2) and len(points) == count and points.size > 0
    else:
        fits = points.shape == (count, *shape)
    if not fits:
        raise ValueError(
            f"proposal must draw n points as shape (n,), or (n, d) with one point in each row;"
            f" for n={count} it gave shape {points.shape}"
        )
    if not np.isfinite(points).all():
        raise ValueError("proposal drew a point that is not finite; check its parameters")
    return np.ascontiguousarray(points)
