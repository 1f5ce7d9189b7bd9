"""Search for the least bound on target / proposal, and refuse a ratio that has none."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ars._base.arguments import Floats
from ars._base.errors import BoundError
from ars._samplers.rejection.block_function import OVERFLOW_REMEDY
from ars._samplers.rejection.candidates import Problem, bound_error
from ars._samplers.rejection.maximize import RESOLUTION, peaks, polish
from ars._samplers.rejection.proposer import private_generator, reach
from ars._samplers.rejection.warp import Warp
from ars._targets.results import show

MARGIN = 0.002  # added to the log of the highest ratio found

_PILOT = 8192  # candidates that map the proposal; four times fewer if each is a Python call
_MOST_PILOTS = 64
_STARTS = 8
_MOST_DIMENSIONS = 256
_FARTHEST = 1e9  # in spreads of the proposal; beyond, differences of log-gammas are noise
_DEEPEST = 1e8  # below the proposal's top; beyond, stand-ins for -inf such as -1e10 would win
_SUBNORMAL = (-775.0, -708.0)  # log(exp(t)) is wrong by up to log(2) here
_NOISE = 1e-10  # error for each unit of depth; an ill-conditioned covariance loses digits
_REMOTE = 100.0  # a depth below every pilot candidate that no draw will reach
_RISE = 1e-3  # the least growth that counts as a trend
_SLOWING = 0.8  # Growth that shrinks by this factor from step to step has a limit.


class _Pilot(NamedTuple):
    """Real candidates, with a row of coordinates each, and both log-densities at them."""

    points: Floats
    target: Floats
    proposal: Floats


def find_log_bound(problem: Problem) -> float:
    """Return a log-bound a little above the highest ratio that a wide search finds."""
    if problem.law.dimension > _MOST_DIMENSIONS:
        raise ValueError(
            f"log_bound must be given in more than {_MOST_DIMENSIONS} dimensions, where a search"
            " means little"
        )
    rng = private_generator()
    count = _PILOT if problem.target.vectorized else _PILOT // 4
    count = min(count, 2**19 // problem.law.dimension)
    pilot = _pilot(problem, count, rng)
    candidates = pilot.points.reshape(-1, *problem.law.shape)
    ratio = _Ratio(problem, *pilot)
    probes = ratio.scan(count, rng)
    heights, imprecise = ratio.measure(probes)
    # Kept as holes in a slope, imprecise probes would make false peaks of their neighbours.
    points = np.concatenate([ratio.pilot, probes[~imprecise]])
    heights = np.concatenate([ratio.pilot_heights, heights[~imprecise]])
    tried = count
    while ratio.top == -math.inf:
        if tried >= _MOST_PILOTS * count:
            within = (problem.lower <= pilot.points) & (pilot.points <= problem.upper)
            inside = candidates[within.all(axis=1)]
            raise _nothing_found(tried, problem.target.lost(inside[:8]).any())
        points, heights = ratio.score(*_pilot(problem, count, rng))
        tried += count
    for start, step in peaks(points, heights, _STARTS):
        polish(ratio, start, step, rng)
    if ratio.is_remote or len(ratio.best) > 1:
        # An optimiser stops short on a slope that never ends.
        ratio(ratio.best * np.geomspace(1, _FARTHEST, 300)[:, None])
    _refuse_pole(ratio)
    log_bound = ratio.needed + _rest_of_tail(ratio) + MARGIN
    problem.losses.check(candidates, pilot.target - pilot.proposal - log_bound, log_bound)
    return log_bound


def _pilot(problem: Problem, count: int, rng: np.random.Generator) -> _Pilot:
    """Draw real candidates: unlike at a probe, a fault at one of these is an error."""
    points, proposal = problem.law.draw(count, rng)
    proposal = np.array(np.broadcast_to(proposal, count))
    target = problem.log_target(points).copy()
    problem.check_values(points, target)
    problem.check_squeeze(points, target, problem.log_squeeze(points))
    return _Pilot(points.reshape(count, -1), target, proposal)


class _Ratio:
    """log(target / proposal), less its possible error, in standardised coordinates.

    It is -inf wherever it cannot be trusted, and remembers its highest point.

    Attributes
    ----------
    top, needed : float
        The greatest height so far, and the log-bound that it calls for.
    best, point : ndarray
        Where that is, in standardised coordinates and in the user's.
    value : float
        The target's log-density there.
    is_remote : bool
        Whether it lies where no candidate will ever come.
    """

    def __init__(self, problem: Problem, points: Floats, target: Floats, proposal: Floats) -> None:
        self._problem = problem
        lower, upper = reach(problem.law, points)
        self.warp = warp = Warp(points)
        self._ends = np.array([np.maximum(lower, problem.lower), np.minimum(upper, problem.upper)])
        low, self._centre, high = np.quantile(warp.inward(points), [0.16, 0.5, 0.84], axis=0)
        self._scale = np.where(high > low, (high - low) / 2, 1.0)
        # Stay a little inside: at an end itself a density may be 0 * log(0), and a few floats
        # from it, 1 - x * x has no correct digit.
        ends = np.abs([*warp.inward(self._ends), self._centre])
        spacing = np.spacing(np.where(ends < math.inf, ends, 0.0).max(axis=0))
        inset = np.clip(1e4 * spacing / self._scale, RESOLUTION, 1e-9)
        self.inset = np.maximum(inset, 2 * spacing / self._scale)
        self._lower = self._standardise(self._ends[0]) + self.inset
        self._upper = self._standardise(self._ends[1]) - self.inset
        self._extent = float(np.abs(self._standardise(points)).max())
        self._farthest = max(_FARTHEST, 1e4 * self._extent)
        finite = (proposal + warp.log_jacobian(points))[np.isfinite(proposal)]
        self._highest, self._lowest = finite.max(initial=-1e300), finite.min(initial=1e300)
        self.target_top, self._proposal_top = target.max(), proposal.max()

        self.top = self.needed = self.value = -math.inf
        self.best = self.point = self._centre
        self.is_remote = False
        self.pilot, self.pilot_heights = self.score(points, target, proposal)

    def _standardise(self, points: Floats) -> Floats:
        return np.asarray((self.warp.inward(points) - self._centre) / self._scale)

    def __call__(self, standard: Floats) -> Floats:
        return self.measure(standard)[0]

    def measure(self, standard: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        """Return the heights, and which are -inf only because a density may be subnormal."""
        law = self._problem.law
        inside = self.clip(standard)
        points = np.clip(self.warp.outward(self._centre + self._scale * inside), *self._ends)
        if law.project is not None:
            points = law.project(points)
        shaped = points.reshape(-1, *law.shape)
        proposal, target = np.full((2, len(points)), math.nan)
        is_near = np.abs(inside).max(axis=1) <= self._farthest
        known = np.flatnonzero(is_near & np.isfinite(points).all(axis=1))
        proposal[known] = law.logpdf.probe(shaped[known])
        known = np.flatnonzero(proposal > self._highest - _DEEPEST)
        target[known] = self._problem.target.probe(shaped[known])
        imprecise = np.zeros(len(points), dtype=bool)
        least, greatest = _SUBNORMAL
        for values, top in (target, self.target_top), (proposal, self._proposal_top):
            if top > greatest + _REMOTE:
                imprecise |= (least < values) & (values < greatest)
        target[imprecise] = math.nan
        return self.score(points, target, proposal)[1], imprecise

    def score(self, points: Floats, target: Floats, proposal: Floats) -> tuple[Floats, Floats]:
        """Return ``points`` standardised, and the height at each."""
        standard = self._standardise(points)
        # Far out, the ratio is a small difference of huge terms, and its noise must not win. Nor
        # must a remote point that merely ties with a near one.
        density = proposal + self.warp.log_jacobian(points)
        remote = density < self._lowest - _REMOTE
        remote |= np.abs(standard).max(axis=1) > self._farthest / 1e3
        relative = self._problem.rounding_share
        noise = (_NOISE + relative) * np.abs(self._highest - density)
        heights = target - proposal - noise - _RISE / 10 * remote
        heights[~np.isfinite(heights)] = -math.inf  # At a probe, +inf is an overflow.
        i = heights.argmax()
        if heights[i] > self.top:
            self.top, self.best, self.is_remote = heights[i], standard[i], remote[i]
            self.point, self.value = points[i].reshape(self._problem.law.shape), target[i]
            # A ratio that nears its limit like 1/x peaks, once the noise is taken off, where it
            # still has twice the noise to gain.
            self.needed = float(target[i] - proposal[i] + 2 * noise[i] + relative * abs(target[i]))
        return standard, heights

    def scan(self, count: int, rng: np.random.Generator) -> Floats:
        """Return probes for where candidates seldom go: tails, edges, corners, the centre."""
        d = len(self._centre)
        low = np.where(self._lower > -math.inf, self._lower, np.minimum(self._upper, 0) - 8)
        high = np.where(self._upper < math.inf, self._upper, np.maximum(self._lower, 0) + 8)
        if d == 1:
            steps = np.geomspace(self.inset[0], self._farthest, count // 16)
            outer = np.sinh(np.linspace(0, math.asinh(self._farthest), count // 4))
            parts = [np.linspace(low[0], high[0], count), outer, -outer, low + steps, high - steps]
            return np.unique(self.clip(np.concatenate(parts)))[:, None]
        axes = np.eye(d)[: count // 64]
        signs = rng.choice([-1.0, 1.0], (16, d))
        directions = np.concatenate([axes, -axes, signs, -signs, self.pilot[:32]])
        rays = directions * np.geomspace(0.25, self._farthest, 40)[:, None, None]
        wider = self.pilot * np.exp(rng.uniform(-1, 3, (count, 1)))
        even = rng.uniform(low, high, (count // 2, d)) if np.all(low < high) else wider[:0]
        probes = np.concatenate([np.zeros((1, d)), rays.reshape(-1, d), wider, even])
        return np.unique(self.clip(probes), axis=0)

    def try_ends(self, steep: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Move the best point onto the ends that it is next to, along the ``steep`` coordinates.

        Return where that gave a higher finite ratio. ``1/x`` above 1e-15 only looks like a pole.
        """
        below, above = self.best - self._lower < self.inset, self._upper - self.best < self.inset
        point = np.select([steep & below, steep & above], list(self._ends), self.point.ravel())
        shaped, top = point.reshape(1, *self.point.shape), self.top
        target, proposal = self._problem.target, self._problem.law.logpdf
        self.score(point[None], target.probe(shaped), proposal.probe(shaped))
        return np.asarray((below | above) & (self.top > top))

    def peek(self, standard: Floats) -> Floats:
        """Return the heights, and leave the best point as it is."""
        top, self.top = self.top, math.inf
        heights = self(standard)
        self.top = top
        return heights

    def clip(self, standard: Floats) -> Floats:
        """Move points onto the box that is searched."""
        return np.asarray(np.minimum(np.maximum(standard, self._lower), self._upper))


def _refuse_pole(ratio: _Ratio) -> None:
    """Close to a peak the ratio levels off. Close to a pole it gains as much at every zoom."""
    d = len(ratio.best)
    unit = np.maximum(ratio.inset, RESOLUTION * np.abs(ratio.best))
    offsets = np.array([30, -30, 900, -900])[:, None, None] * np.diag(unit)
    around = (ratio.clip(ratio.best) + offsets).reshape(-1, d)
    heights = np.where(np.all(ratio.clip(around) == around, axis=1), ratio.peek(around), -math.inf)
    close, further = heights.reshape(2, 2, d).max(axis=1)
    last, before = ratio.top - close, close - further
    steep = (before > _RISE) & (before < math.inf) & (last > _SLOWING * before)
    if steep.any() and np.any(steep & ~ratio.try_ends(steep)):
        raise _pole(ratio)


def _pole(ratio: _Ratio) -> BoundError:
    vanishes = ratio.value < ratio.target_top + _RISE
    remedy = "does not vanish there" if vanishes else "has a pole at least as strong there"
    message = (
        f"no bound exists: target / proposal grows without limit towards x={show(ratio.point)}."
        f" Use a proposal that {remedy}, or change the variable."
    )
    return bound_error(message, ratio.point, ratio.value, math.inf)


def _rest_of_tail(ratio: _Ratio) -> float:
    """Return how much more the ratio gains beyond the farthest point that can be computed."""
    at_zero = ratio.warp.is_at_zero(ratio.point)
    if not (ratio.is_remote or at_zero):
        return 0.0
    outward = np.where(np.abs(ratio.best) > np.abs(ratio.best).max() / 100, ratio.best, 0.0)
    if ratio.peek((ratio.best + outward / 4)[None])[0] > -math.inf:
        return 0.0  # A distant peak, or the end of the support.
    for factor in 0.5, 0.7, 0.9:
        inner = ratio.best - outward * (1 - np.array([[factor], [factor**2]]))
        close, further = ratio.peek(inner)
        if min(close, further) > -math.inf:
            break
    else:
        return 0.0
    last, before = ratio.top - close, close - further
    if last < _RISE:
        return 0.0
    if last < _SLOWING ** math.log2(1 / factor) * before:
        return float(last**2 / (before - last))  # the rest of a geometric series
    if at_zero:
        raise _pole(ratio)
    remedy = "Use a proposal with heavier tails, such as Student's t with few degrees of freedom."
    if 0 <= ratio.value < min(_RISE, ratio.target_top):
        remedy = "If logpdf is the density and not its log, use ars.from_pdf."
    elif ratio.value >= ratio.target_top:
        remedy = (
            "logpdf does not fall off: check its sign, and that it is -inf outside its support."
        )
    raise bound_error(
        "no bound exists: the proposal's tails are lighter than the target's. At"
        f" x={show(ratio.point)} logpdf is {ratio.value:.6g}, and log(target / proposal) is"
        f" {ratio.top:.6g} and still rising. {remedy}",
        ratio.point,
        ratio.value,
        math.inf,
    )


def _nothing_found(count: int, lost: np.bool_) -> BoundError:
    remedies = (
        "Use a proposal that overlaps the target's support. If it does, pass log_bound, and raise"
        " max_tries in sample."
    )
    error = BoundError(
        f"logpdf is -inf at all of {count:,} candidates and at every probe, so the acceptance rate"
        f" is below {3 / count:.1g}. {OVERFLOW_REMEDY if lost else remedies}"
    )
    error.acceptance_rate = 0.0
    return error
