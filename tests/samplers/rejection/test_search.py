"""The search for a bound: what it must find, and what it must refuse."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy import inf, log
from scipy import special, stats

import ars
from ars import Box, Proposal

UNIT, SQUARE = Box(0, 1), Box([0, 0], [1, 1])
NORMAL = stats.norm()
ROOT = math.log(2 * math.pi) / 2
mvn = stats.multivariate_normal


def tilted_ball(x):
    return np.where(np.sum(x * x, 1) <= 1, 3 * x.sum(1) / math.sqrt(x.shape[1]), -inf)


def table(x):
    if np.any(abs(x) > 50):
        raise ValueError("outside the table")
    return -x * x


# name: (logpdf, proposal, the true log-bound)
BOUNDED = {
    "peak at an end": (lambda x: -50 * x, UNIT, 0),
    "peak at a jump": (lambda x: np.where(x < 0.3, 300 * x, -inf), UNIT, 90),
    "cusp": (lambda x: -np.sqrt(abs(x - 0.3)), UNIT, 0),
    "needle": (lambda x: np.logaddexp(0, log(5) - ((x - 0.7123) / 1e-4) ** 2), UNIT, log(6)),
    "needle beside a hill": (
        lambda x: np.maximum(-x * x, 0.1 - ((x - 0.81234) / 3e-5) ** 2),
        UNIT,
        0.1,
    ),
    "eighty peaks": (lambda x: np.sin(500 * x) - (x - 0.0031416) ** 2 / 10, UNIT, 1),
    "constant ratio": (NORMAL.logpdf, NORMAL, 0),
    "subnormal densities": (lambda x: log(NORMAL.pdf(x)), NORMAL, 0),
    "support in a tail": (lambda x: np.where(x > 6, NORMAL.logpdf(x), -inf), NORMAL, 0),
    "limit at infinity": (lambda x: NORMAL.logpdf(x) + special.log_expit(x / 5), NORMAL, 0),
    "limit reached like 1/x": (lambda x: NORMAL.logpdf(x) - log(1 + 30 / abs(x)), NORMAL, 0),
    "equal power tails": (stats.t(3).logpdf, stats.t(3, scale=0.5), log(8)),
    "distant mode": (lambda x: -((x - 1000) ** 2) / 2, stats.cauchy(), log(math.pi * 1e6)),
    "tiny scale": (lambda x: -(((x - 1) / 1e-9) ** 2), stats.norm(1, 1e-9), log(1e-9) + ROOT),
    "huge scale": (lambda x: -((x / 1e20) ** 2), stats.norm(0, 1e20), log(1e20) + ROOT),
    "coarse floats": (lambda x: x - 1e9, Box(1e9, 1e9 + 1), 1),
    "equal poles": (stats.beta(0.1, 0.1).logpdf, stats.beta(0.1, 0.1), 0),
    "pole under a pole": (lambda x: -log(x) / 2 - 2 * x, stats.gamma(0.5), log(math.pi) / 2),
    "cancellation at an end": (lambda x: log(x - x * x), stats.beta(2, 2), -log(6)),
    "stand-in for -inf": (lambda x: np.where(abs(x) < 1, 0, -1e10), NORMAL, 0.5 + ROOT),
    "single precision": (lambda x: (-x * x / 2).astype(np.float32), NORMAL, ROOT),
    "raises far out": (table, NORMAL, ROOT),
    "exponential with no -inf": (
        lambda x: -x * x / 2 - x * (x < 0) * 50,
        Proposal(lambda n, rng: rng.exponential(size=n), lambda x: -x),
        0.5,
    ),
    "square with no -inf": (
        lambda x: x.sum(1),
        Proposal(lambda n, rng: rng.random((n, 2)), lambda x: np.zeros(len(x))),
        2,
    ),
    "needle in the plane": (
        lambda x: np.maximum(-np.sum(x * x, 1), 1 - np.sum(((x - 0.7) / 5e-3) ** 2, 1)),
        SQUARE,
        1,
    ),
    "curved ridge": (
        lambda x: -((1 - x[:, 0]) ** 2) - 100 * (x[:, 1] - x[:, 0] ** 2) ** 2,
        Box([-3, -3], [3, 9]),
        log(72),
    ),
    "flat direction": (
        lambda x: stats.cauchy.logpdf(x[:, 0]) - x[:, 1] ** 2,
        stats.cauchy([0, 0]),
        log(math.pi),
    ),
    "edge of a disc": (tilted_ball, Box([-1, -1], 1), 3 + 2 * log(2)),
    "edge of a ball in 6": (tilted_ball, Box(-np.ones(6), 1), 3 + 6 * log(2)),
    "tip of a simplex": (
        lambda x: np.where(x.sum(1) < 1, x @ [1, 2, 3], -inf),
        Box(np.zeros(3), 1),
        3,
    ),
    "corner in 40": (lambda x: x.sum(1), Box(np.zeros(40), 1), 40),
    "kinks in 4": (lambda x: -abs(x - 0.3).sum(1), Box(np.zeros(4), 1), 0),
    "normals in 8": (
        lambda x: -np.sum((x - 0.1) ** 2, 1) / 2,
        mvn(np.zeros(8), 1.21),
        8 * (0.01 / 0.42 + log(1.1) + ROOT),
    ),
    "on a simplex": (lambda x: log(x) @ [1, 2, 3], stats.dirichlet([1, 1, 1]), -log(864)),
    "on a sphere": (
        lambda x: 3 * x[:, 0],
        stats.vonmises_fisher([0, 0, 1], 1),
        math.sqrt(10) + log(4 * math.pi * math.sinh(1)),
    ),
}

LIGHTER_TAILS = {
    "Cauchy over normal": (stats.cauchy.logpdf, stats.norm(0, 10)),
    "barely narrower": (NORMAL.logpdf, stats.norm(0, 0.999)),
    "barely shifted": (NORMAL.logpdf, stats.norm(0.01, 1)),
    "target underflows": (lambda x: log(NORMAL.pdf(x)), stats.norm(0, 0.99)),
    "proposal underflows": (
        stats.cauchy.logpdf,
        Proposal(lambda n, rng: rng.normal(size=n), lambda x: log(NORMAL.pdf(x))),
    ),
    "only far out": (lambda x: -abs(x), stats.norm(0, 100)),
    "power against power": (stats.t(2.9).logpdf, stats.t(3)),
    "by a factor of x": (stats.gamma(2).logpdf, stats.expon()),
    "improper": (lambda x: 0 * x, stats.cauchy()),
    "along a diagonal": (mvn([0, 0], [[1, 0.9], [0.9, 1]]).logpdf, mvn([0, 0], 1.8)),
    "in a narrow cone": (mvn(np.zeros(6), np.eye(6) / 2 + 0.1).logpdf, mvn(np.zeros(6))),
    "along the axes": (lambda x: -2 * log(3 + x * x).sum(1), stats.multivariate_t([0, 0], df=3)),
}

POLES = {
    "at 0": (stats.beta(0.5, 2).logpdf, UNIT),
    "weak, at 1": (stats.beta(2, 0.95).logpdf, UNIT),
    "logarithmic": (lambda x: log(-log(x)), UNIT),
    "inside": (lambda x: -log(abs(x - 0.3)) / 2, UNIT),
    "inside, at the centre": (lambda x: -log(abs(x)) / 2 - x * x, Box(-1, 1)),
    "where the target starts": (stats.gamma(0.5).logpdf, stats.cauchy()),
    "proposal vanishes": (lambda x: 0 * x, stats.beta(2, 2)),
    "in the plane": (lambda x: -log(np.sum((x - 0.3) ** 2, 1)) / 2, SQUARE),
    "along a line": (lambda x: -log(abs(x[:, 0] - x[:, 1])) / 2, SQUARE),
}


def named(names):
    costly = "edge of a ball in 6", "in a narrow cone", "along a line"
    return [pytest.param(n, marks=pytest.mark.slow) if n in costly else n for n in names]


@pytest.mark.parametrize("name", named(BOUNDED))
def test_the_bound_holds_and_is_within_one_percent(name):
    logpdf, proposal, true = BOUNDED[name]
    assert 0 <= ars.RejectionSampler(logpdf, proposal).log_bound - true < log(1.01)


@pytest.mark.parametrize("name", named(LIGHTER_TAILS | POLES))
def test_a_ratio_with_no_bound_is_refused(name):
    cause = "tails are lighter" if name in LIGHTER_TAILS else "grows without limit"
    with pytest.raises(ars.BoundError, match=cause) as caught:
        ars.RejectionSampler(*(LIGHTER_TAILS | POLES)[name])
    assert caught.value.needed_log_bound == inf
    assert len(caught.value.points) == len(caught.value.values) == 1


def test_a_density_in_place_of_its_log():
    with pytest.raises(ars.BoundError, match="from_pdf"):
        ars.RejectionSampler(NORMAL.pdf, stats.norm(0, 2))


def test_one_point_at_a_time_with_errors_far_out():
    def logpdf(x):
        return math.log(math.exp(-x * x / 2) / math.cosh(x))

    sampler = ars.RejectionSampler(logpdf, NORMAL, vectorized=False)
    assert 0 <= sampler.log_bound - ROOT < log(1.01)
    with pytest.raises(ars.BoundError, match="tails are lighter"):
        ars.RejectionSampler(lambda x: math.log(math.exp(-abs(x))), NORMAL, vectorized=False)


def test_the_search_neither_uses_nor_depends_on_the_stream():
    logpdf, proposal, _ = BOUNDED["square with no -inf"]
    rng = np.random.default_rng(1)
    state = rng.bit_generator.state
    bounds = {ars.RejectionSampler(logpdf, proposal, rng=r).log_bound for r in (rng, 2, None)}
    assert len(bounds) == 1
    assert rng.bit_generator.state == state


def test_the_target_is_probed_only_inside_the_proposal_and_the_domain():
    seen = []

    def logpdf(x):
        seen.extend([x.min(), x.max()])
        return -x

    ars.RejectionSampler(logpdf, stats.expon(2, 2))
    assert min(seen) >= 2
    seen.clear()
    ars.RejectionSampler(logpdf, NORMAL, domain=(0.5, 1)).sample(100)
    assert 0.5 <= min(seen) < max(seen) <= 1


def test_no_search_in_hundreds_of_dimensions():
    with pytest.raises(ValueError, match="log_bound must be given"):
        ars.RejectionSampler(lambda x: x.sum(1), Box(np.zeros(1000), 1))


def test_disjoint_supports():
    with pytest.raises(ars.BoundError, match=r"acceptance rate is below \de-06") as caught:
        ars.RejectionSampler(lambda x: np.where(x > 2, 0, -inf), UNIT)
    assert caught.value.acceptance_rate == 0


def test_the_search_checks_values_and_the_squeeze():
    with pytest.raises(ars.EvaluationError, match="nan at the candidate"):
        ars.RejectionSampler(log, NORMAL)
    # A squeeze that equals the envelope leaves no candidate to evaluate.
    with pytest.raises(ars.BoundError, match="log_squeeze is above"):
        ars.RejectionSampler(lambda x: -x, UNIT, log_squeeze=lambda x: 0 * x)


@settings(max_examples=settings.default.max_examples // 10)
@given(
    st.lists(
        st.tuples(st.floats(-8, 8), st.floats(0.01, 3), st.floats(-5, 5)), min_size=1, max_size=5
    )
)
def test_no_point_of_a_fine_grid_tops_the_bound(bumps):
    def logpdf(x):
        return np.logaddexp.reduce([h - ((x - m) / s) ** 2 / 2 for m, s, h in bumps])

    grid = np.linspace(-30, 30, 60_001)
    top = np.max(logpdf(grid) + log(math.pi * (1 + grid**2)))
    assert 0 <= ars.RejectionSampler(logpdf, stats.cauchy()).log_bound - top < log(1.01)
