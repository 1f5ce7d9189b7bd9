"""Decide a block of candidates, and check squeeze <= target <= envelope along the way."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ars._base.arguments import Domain, Floats, as_domain
from ars._base.errors import BoundError
from ars._base.rounding import CANCELLATION
from ars._samplers.rejection.block_function import OVERFLOW_REMEDY, UNDEFINED_REMEDY, BlockFunction
from ars._samplers.rejection.losses import Losses
from ars._samplers.rejection.proposer import (
    Proposer,
    as_proposer,
    family_name,
    private_generator,
    reach,
)
from ars._targets.overflow.cuts import CutWarning
from ars._targets.results import as_evidence, evaluation_error, show, why_nan
from ars._targets.scipy_distribution import is_distribution, loc_and_scale
from ars._targets.scipy_families import as_formula
from ars._targets.source import Source, is_formula, unpack

_ON_ALL_SPACE = "multivariate_normal_frozen", "multivariate_t_frozen"
_AUDITS = 4  # for each block
_DISCARD = " Discard any draws that this sampler has already returned."


class Inputs(NamedTuple):
    """The arguments as the user gave them. These are pickled, not what is built from them."""

    logpdf: Any
    proposal: Any
    log_squeeze: Any
    vectorized: bool
    args: tuple[Any, ...]
    domain: Domain


class Decisions(NamedTuple):
    """A block of candidates, decided."""

    accepted: NDArray[np.bool_]
    squeezed: NDArray[np.bool_] | None
    weights: Floats  # Times exp(log_unit), each has the acceptance rate as its expectation.
    log_unit: float


def bound_error(message: str, point: Any, value: float, needed: float | None) -> BoundError:
    """Return a BoundError with its evidence: ``logpdf`` is ``value`` at ``point``."""
    error = BoundError(message, points=[as_evidence(point)], values=[value])
    error.needed_log_bound = None if needed is None else float(needed)
    return error


class Problem:
    """A target, a proposal and perhaps a squeeze. Call its methods with NumPy's warnings off.

    Attributes
    ----------
    lower, upper : float
        The target is zero outside these, and is never evaluated there.
    declares_support : bool
        Whether the user has said that the target reaches ``lower`` and ``upper``.
    highest : float
        The highest log(target / envelope) among the candidates.
    """

    def __init__(self, inputs: Inputs) -> None:
        logpdf, proposal, log_squeeze, vectorized, args, domain = inputs
        source = unpack(logpdf, len(args), arrays=vectorized, hull=False)
        family = as_formula(logpdf, args)
        if family is None:
            self.target = BlockFunction("logpdf", source.logpdf, args, vectorized)
        else:
            self.target = BlockFunction("logpdf", family.formula, family.args, vectorized)
        self.law = as_proposer(proposal, vectorized)
        self.squeeze = None
        if log_squeeze is not None:
            squeeze = unpack(
                log_squeeze, len(args), arrays=vectorized, hull=False, name="log_squeeze"
            ).logpdf
            self.squeeze = BlockFunction("log_squeeze", squeeze, args, vectorized)

        given, support = as_domain(domain), _declared_support(logpdf, args, source)
        if support and family_name(logpdf) == "vonmises":
            support = _one_turn(logpdf, args, self.law) if domain is None else None
        own = support or (source.lower, source.upper)
        self.lower, self.upper = max(own[0], given[0]), min(own[1], given[1])
        if not self.lower < self.upper:
            raise ValueError(f"domain {given} lies outside the target's support {own}")
        self.declares_support = domain is not None or support is not None
        _check_dimension(inputs, self.law.dimension)
        self._clips = bool(np.any((self.lower > self.law.lower) | (self.upper < self.law.upper)))
        self.highest = -math.inf
        # A formula says itself whether an infinity is lost range.
        is_sure = family is not None or is_formula(logpdf)
        cuts = CutWarning.muted() if is_sure else CutWarning(source.logpdf, args)
        self.losses = Losses(self.target, self.law, self.lower, self.upper, cuts)

    def log_target(self, points: Floats) -> Floats:
        return self._on_domain(self.target, points)

    def log_squeeze(self, points: Floats) -> Floats:
        if self.squeeze is None:
            return np.full(len(points), -math.inf)
        # Where it is NaN, as log(1 - abs(x)) is outside (-1, 1), the target decides: always exact.
        return np.fmax(self._on_domain(self.squeeze, points), -math.inf)

    def _on_domain(self, function: BlockFunction, points: Floats) -> Floats:
        if not self._clips:
            return function(points)
        flat = points.reshape(-1)
        inside = np.flatnonzero((self.lower <= flat) & (flat <= self.upper))
        values = np.full(len(points), -math.inf)
        values[inside] = function(points.take(inside, axis=0))
        return values

    def sketch(self, evidence: Floats) -> tuple[Floats, Floats]:
        """Return a univariate target from its candidates to ``evidence``, to plot a refusal."""
        x = np.sort(self.law.propose(256, private_generator()).ravel())
        x = np.union1d(x, np.linspace(min(x[0], *evidence), max(x[-1], *evidence), 256))
        x = x[(self.lower <= x) & (x <= self.upper)]
        try:
            return x, self.target.probe(x.reshape(-1, *self.law.shape))
        except Exception:  # It must not hide the refusal.
            return x[:0], x[:0]

    @property
    def rounding_share(self) -> float:
        """The relative error of the least precise of the user's functions."""
        return max(f.rounding for f in (self.target, self.law.logpdf, self.squeeze) if f)

    def rounding(self, target: Floats, other: Floats | float) -> Floats:
        """The error to allow in ``target - other``, from the size of the two."""
        size = np.abs(target) + np.abs(other)
        return CANCELLATION + self.rounding_share * np.where(size < math.inf, size, 0.0)

    def decide(self, points: Floats, uniforms: Floats, log_bound: float) -> Decisions:
        """Accept or reject each candidate."""
        proposal = self.law.weigh(points)
        if self.squeeze is None:
            log_shares, top = self.log_shares(points, self.log_target(points), proposal, log_bound)
            if -math.inf < top < -200:
                # Their squares would underflow, and the estimated rate is most needed here.
                weights = np.exp(log_shares - top)
                return Decisions(uniforms < np.exp(log_shares), None, weights, top)
            shares = np.exp(log_shares, out=log_shares)
            return Decisions(uniforms < shares, None, shares, 0.0)

        proposal = np.broadcast_to(proposal, len(points))
        squeeze = self.log_squeeze(points)
        weights = np.exp(squeeze - proposal - log_bound)
        touches = not weights.max() < 1 - CANCELLATION  # True for NaN as well.
        if touches:
            weights[np.isnan(weights)] = 0.0
        squeezed = uniforms < weights
        accepted = squeezed.copy()
        rest = np.flatnonzero(~squeezed)
        if touches:
            # Where the squeeze reaches the envelope, every candidate is squeezed and no fault
            # could ever show. So a few are evaluated all the same, the highest among them.
            touching = np.flatnonzero(squeezed & (weights >= 1 - CANCELLATION))
            if len(touching):
                audit = np.union1d(touching[:_AUDITS], touching[weights[touching].argmax()])
                self._evaluate(points[audit], proposal[audit], squeeze[audit], log_bound)
                squeezed[audit] = False
        shares = self._evaluate(points.take(rest, axis=0), proposal[rest], squeeze[rest], log_bound)
        accepted[rest] = uniforms[rest] < shares
        # The part above the squeeze is seen only with probability 1 - low, so it is scaled up.
        low = weights[rest]
        weights[rest] = low + (shares - low) / (1 - low)
        return Decisions(accepted, squeezed, weights, 0.0)

    def _evaluate(
        self, points: Floats, proposal: Floats, squeeze: Floats, log_bound: float
    ) -> Floats:
        """Return target / envelope, with the target checked against both of its bounds."""
        target = self.log_target(points)
        shares = np.exp(self.log_shares(points, target, proposal, log_bound)[0])
        self.check_squeeze(points, target, squeeze)
        return shares

    def log_shares(
        self, points: Floats, target: Floats, proposal: Floats | float, log_bound: float
    ) -> tuple[Floats, float]:
        """Return log(target / envelope), checked, and its maximum."""
        log_shares = target - (proposal + log_bound)
        top = float(log_shares.max(initial=-math.inf))
        if not top <= CANCELLATION:  # True for NaN as well.
            self.check_values(points, target)
            log_shares[target == -math.inf] = -math.inf
            excess = log_shares - self.rounding(target, proposal)
            worst, top = excess.argmax(), 0.0
            if excess[worst] > 0:
                point, needed = points[worst], (target - proposal)[worst]
                raise _exceeded(point, target[worst], needed, log_bound, self.law)
        self.highest = max(self.highest, top)
        self.losses.check(points, log_shares, log_bound)
        return log_shares, top

    def check_values(self, points: Floats, target: Floats) -> None:
        """Refuse NaN and +inf at candidates: skipping them would cut a hole in the target."""
        usable = target < math.inf
        if usable.all():
            return
        point, value = points[usable.argmin()], target[usable.argmin()]
        remedy = "A pole needs a proposal with a pole there." if value > 0 else UNDEFINED_REMEDY
        overflows = []
        with np.errstate(over="call", call=lambda *event: overflows.append(event)):
            self.target.probe(np.array([point]))
        if overflows or (value > 0 and self.target.lost(np.array([point]))[0]):
            remedy = OVERFLOW_REMEDY
        elif math.isnan(value) and (cause := why_nan(lambda: self.target.probe(np.array([point])))):
            remedy = f"{cause}."
        message = f"logpdf is {value} at the candidate x={show(point)}. {remedy}"
        raise evaluation_error(message, point, value)

    def check_squeeze(self, points: Floats, target: Floats, squeeze: Floats) -> None:
        if not np.any(squeeze > target + CANCELLATION):
            return
        excess = np.fmax(squeeze - target - self.rounding(target, squeeze), -math.inf)
        worst = excess.argmax()
        if excess[worst] > 0:
            raise bound_error(
                f"log_squeeze is above logpdf at x={show(points[worst])}: {squeeze[worst]:.9g}"
                f" against {target[worst]:.9g}. A squeeze lies below the target everywhere, on"
                f" the same scale; lower it or leave it out.{_DISCARD}",
                points[worst],
                target[worst],
                None,
            )


def _check_dimension(inputs: Inputs, dimension: int) -> None:
    logpdf = inputs.logpdf
    if dimension > 1 and (inputs.domain is not None or hasattr(logpdf, "support")):
        raise ValueError(
            f"proposal has {dimension} dimensions, but domain and univariate distributions"
            " describe one. Pass a logpdf that is -inf outside its support."
        )
    # SciPy would broadcast a single number to a point of any dimension.
    owner = getattr(logpdf, "__self__", logpdf)
    if type(owner).__name__ in _ON_ALL_SPACE and owner.dim != dimension:
        raise ValueError(
            f"proposal has dimension {dimension}, but the target has dimension {owner.dim}"
        )


def _declared_support(
    logpdf: Any, args: tuple[Any, ...], source: Source
) -> tuple[float, float] | None:
    """Return the range of each coordinate, if ``logpdf`` is a distribution that states one."""
    if type(logpdf).__name__ in _ON_ALL_SPACE:
        return -math.inf, math.inf
    if not (is_distribution(logpdf) and hasattr(logpdf, "support")):
        return None
    if not args:
        return source.lower, source.upper
    lower, upper = logpdf.support(*args)  # a family, with its parameters in args
    if np.ndim(lower) or np.ndim(upper) or not lower < upper:
        raise ValueError(f"args must be valid scalar parameters of the distribution, not {args!r}")
    return float(lower), float(upper)


def _one_turn(von_mises: Any, args: tuple[Any, ...], law: Proposer) -> tuple[float, float] | None:
    """SciPy's von Mises states the whole line, and means any one turn of the circle.

    Return the turn around its mode, or None if the proposal makes one whole turn of its own.
    """
    mode, scale = loc_and_scale(von_mises, args)
    half, points = math.pi * scale, law.propose(8192, private_generator())
    low, high = reach(law, points)
    width = np.max(high - low) / (2 * half)
    drawn = np.ptp(points) / (2 * half) if law.home_made else width
    return None if width > 1 - 1e-6 and drawn < 1 + 1e-6 else (mode - half, mode + half)


def _exceeded(
    point: Any, value: float, needed: float, log_bound: float, law: Proposer
) -> BoundError:
    if needed == math.inf:
        message = (
            f"the proposal drew x={show(point)}, where its own density is zero and the target's"
            " is not. Its sample and logpdf must describe the same distribution."
        )
    else:
        message = (
            f"the target exceeds the envelope at x={show(point)}: log_bound is {log_bound:.12g},"
            f" and this point needs {needed:.12g}. Build a new sampler with a log_bound above"
            " that."
        )
        if np.any(np.isinf(law.upper - law.lower)):
            message += " If the need keeps growing, use a proposal with heavier tails."
    return bound_error(message + _DISCARD, point, value, needed)
