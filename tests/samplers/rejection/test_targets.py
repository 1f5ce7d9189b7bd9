"""RejectionSampler against closed forms: the law of the draws, the bound and the rate."""

import math

import numpy as np
import pytest
from scipy import special, stats

import ars
from tests.support.gof import ALPHA, assert_exact, assert_rejected, quadrature_cdf

N = 30_000
Z = stats.norm.isf(ALPHA / 2)


def assert_rate(sampler, rate):
    """Given the number of draws, the number of rejections is negative binomial."""
    counts = sampler.stats
    law, rejected = stats.nbinom(counts.accepted, rate), counts.proposed - counts.accepted
    assert min(law.cdf(rejected), law.sf(rejected - 1)) > ALPHA / 2, (counts, rate)


def assert_integral(sampler, integral):
    found = sampler.diagnostics
    assert abs(found.integral - integral) < Z * found.integral_error + 1e-13 * integral


def assert_tight(sampler, log_bound):
    assert 0 <= sampler.log_bound - log_bound < math.log(1.01)


def two_modes(x):
    return np.log(0.3 * np.exp(-0.2 * x**2) + 0.7 * np.exp(-0.2 * (x - 10) ** 2))


def two_modes_cdf(x, weight=0.3):
    law = stats.norm(scale=math.sqrt(2.5))
    return weight * law.cdf(x) + (1 - weight) * law.cdf(x - 10)


@pytest.mark.parametrize(
    "proposal", [ars.Box(-10, 20), stats.uniform(-10, 30)], ids=["box", "scipy"]
)
@pytest.mark.parametrize("log_bound", [math.log(21), None])
def test_two_modes(proposal, log_bound):
    sampler = ars.RejectionSampler(two_modes, proposal, log_bound=log_bound, rng=1)
    assert_exact(sampler.sample(N), two_modes_cdf)
    assert_tight(sampler, math.log(21))
    assert_rate(sampler, math.sqrt(5 * math.pi) / math.exp(sampler.log_bound))
    assert_integral(sampler, math.sqrt(5 * math.pi))


def test_the_checks_would_catch_a_slightly_wrong_sampler():
    sampler = ars.RejectionSampler(two_modes, ars.Box(-10, 20), log_bound=math.log(21), rng=1)
    assert_rejected(sampler.sample(100_000), lambda x: two_modes_cdf(x, 0.315))
    with pytest.raises(AssertionError):
        assert_rate(sampler, 1.03 * math.sqrt(5 * math.pi) / 21)
    with pytest.raises(AssertionError):
        assert_integral(sampler, 1.03 * math.sqrt(5 * math.pi))


def test_a_bound_that_is_low_by_rounding_passes_even_at_the_peak():
    peak = ars.Proposal(lambda n, rng: np.full(n, 10.0), lambda x: np.full(len(x), -math.log(30)))
    assert two_modes(10.0) + math.log(30) > math.log(21)
    assert ars.RejectionSampler(two_modes, peak, log_bound=math.log(21)).sample() == 10


def two_normals(x):
    return np.logaddexp(stats.norm.logpdf(x, 30, 10), stats.norm.logpdf(x, 80, 20))


def test_two_normals_of_mass_two():
    sampler = ars.RejectionSampler(two_normals, stats.norm(50, 30), rng=2)
    draws = sampler.sample(N)
    assert_exact(draws, lambda x: (stats.norm.cdf(x, 30, 10) + stats.norm.cdf(x, 80, 20)) / 2)
    assert_tight(sampler, math.log(3.91613))
    assert_rate(sampler, 2 / math.exp(sampler.log_bound))
    assert_integral(sampler, 2)


def test_the_maximum_over_a_grid_is_refused():
    low = math.log(3.91463)
    sampler = ars.RejectionSampler(two_normals, stats.norm(50, 30), log_bound=low, rng=3)
    with pytest.raises(ars.BoundError, match="exceeds the envelope") as caught:
        sampler.sample(N)
    assert caught.value.points[0] == pytest.approx(27.70, abs=0.05)
    assert math.exp(caught.value.needed_log_bound) == pytest.approx(3.91613, abs=3e-5)


@pytest.mark.parametrize(("a", "b", "bound"), [(2.5, 2.5, 1.69765), (4, 2, 135 / 64)])
def test_beta(a, b, bound):
    law = stats.beta(a, b)
    sampler = ars.RejectionSampler(law.logpdf, stats.uniform(), rng=4)
    assert_exact(sampler.sample(N), law.cdf)
    assert_tight(sampler, math.log(bound))
    assert_rate(sampler, math.exp(-sampler.log_bound))


@pytest.mark.parametrize(("bound", "rate"), [(16 / (3 * math.pi), 0.5890), (1.875, 1 / 1.875)])
def test_a_loose_bound_costs_only_time(bound, rate):
    law = stats.beta(2.5, 2.5)
    sampler = ars.RejectionSampler(law.logpdf, ars.Box(0, 1), log_bound=math.log(bound), rng=5)
    assert_exact(sampler.sample(N), law.cdf)
    assert_rate(sampler, rate)


@pytest.mark.parametrize("vectorized", [True, False])
def test_beta_with_a_squeeze(vectorized):
    top = 30 * 0.8**4 * 0.2

    def tent(x):
        return np.log(top * np.minimum((x - 0.6) / 0.2, (1 - x) / 0.2))  # NaN below 0.6

    sampler = ars.RejectionSampler(
        lambda x: np.log(30 * x**4 * (1 - x)),
        ars.Box(0, 1),
        log_bound=math.log(top),
        log_squeeze=tent,
        vectorized=vectorized,
        rng=6,
    )
    assert_exact(sampler.sample(N), stats.beta(5, 2).cdf)
    counts = sampler.stats
    assert stats.binomtest(counts.squeezed, counts.proposed, 0.2).pvalue > ALPHA
    assert 0 <= counts.evaluations - (counts.proposed - counts.squeezed) < 500
    assert_rate(sampler, 1 / top)
    assert_integral(sampler, 1)


@pytest.mark.parametrize("uniform", [True, False], ids=["uniform", "untruncated"])
@pytest.mark.parametrize(
    ("law", "a", "b"),
    [(stats.norm(), -1, 2), (stats.norm(), 1.5, 3), (stats.expon(scale=2), 1, 4)],
    ids=["normal", "normal tail", "exponential"],
)
def test_truncated_laws(law, a, b, uniform):
    proposal = ars.Box(a, b) if uniform else law
    sampler = ars.RejectionSampler(law.logpdf, proposal, domain=(a, b), rng=7)
    mass = law.cdf(b) - law.cdf(a)
    assert_exact(sampler.sample(N), lambda x: (law.cdf(x) - law.cdf(a)) / mass)
    assert_tight(sampler, law.logpdf(max(a, 0)) + math.log(b - a) if uniform else 0)
    assert_rate(sampler, mass / math.exp(sampler.log_bound))


def test_a_far_tail_against_the_adaptive_sampler():
    def logpdf(x):
        return -x * x / 2

    cdf = stats.truncnorm(8, 12).cdf
    uniform = ars.RejectionSampler(logpdf, ars.Box(8, 12), rng=8)
    adaptive = ars.AdaptiveRejectionSampler(logpdf, domain=(8, 12), rng=8)
    assert_exact(uniform.sample(N), cdf)
    assert_exact(adaptive.sample(N), cdf)
    assert uniform.stats.acceptance_rate < 0.04
    assert adaptive.stats.acceptance_rate > 0.95
    untruncated = ars.RejectionSampler(logpdf, stats.norm(), domain=(8, 12), rng=8)
    with pytest.raises(ars.BoundError, match="acceptance rate"):
        untruncated.sample(max_tries=10_000)


CONCENTRATIONS = [1e-8, 1e-3, 0.5, 2, 10, 100]


def von_mises(x, kappa):
    return kappa * np.cos(x)


def von_mises_cdf(kappa):
    return quadrature_cdf(lambda x: kappa * math.cos(x), -math.pi, math.pi, 4001)


@pytest.mark.parametrize("kappa", CONCENTRATIONS)
def test_von_mises_from_a_uniform(kappa):
    box, bound = ars.Box(-math.pi, math.pi), kappa + math.log(2 * math.pi)
    assert_tight(ars.RejectionSampler(von_mises, box, args=(kappa,)), bound)
    sampler = ars.RejectionSampler(von_mises, box, log_bound=bound, args=(kappa,), rng=9)
    assert_exact(sampler.sample(N), von_mises_cdf(kappa))
    assert_rate(sampler, special.i0e(kappa))
    assert_integral(sampler, 2 * math.pi * special.i0(kappa))


@pytest.mark.parametrize("kappa", CONCENTRATIONS)
def test_von_mises_from_a_wrapped_cauchy(kappa):
    root = math.sqrt(1 + 4 * kappa**2)
    rho = 2 * kappa / (1 + root + math.sqrt(2 + 2 * root))

    def sample(n, rng):
        return 2 * np.arctan((1 - rho) / (1 + rho) * rng.standard_cauchy(n))

    def logpdf(x):  # periodic: it does not say that the support ends at pi
        return np.log((1 - rho**2) / (2 * math.pi * (1 + rho**2 - 2 * rho * np.cos(x))))

    # In c = cos(x) the ratio is exp(kappa c) (1 + rho^2 - 2 rho c), which peaks at this c.
    peak = math.acos(np.clip((1 + rho**2) / (2 * rho) - 1 / kappa, -1, 1))
    sampler = ars.RejectionSampler(von_mises, ars.Proposal(sample, logpdf), args=(kappa,), rng=10)
    assert_exact(sampler.sample(N), von_mises_cdf(kappa))
    assert_tight(sampler, von_mises(peak, kappa) - logpdf(peak))
    assert_rate(sampler, 2 * math.pi * special.i0e(kappa) * math.exp(kappa - sampler.log_bound))
    assert sampler.stats.acceptance_rate > 0.64


def riemannian(r, sigma):
    gap = r[:, 0] - r[:, 1]
    return np.where(gap >= 0, np.log(np.sinh(gap / 2)) - np.sum(r * r, 1) / (2 * sigma**2), -np.inf)


@pytest.mark.parametrize("sigma", [0.05, 0.5, 1, 3, 10])
def test_riemannian_gaussian(sigma):
    proposal = stats.multivariate_normal([sigma**2 / 2, -(sigma**2) / 2], sigma**2)
    bound = math.log(math.pi * sigma**2) + sigma**2 / 4
    assert_tight(ars.RejectionSampler(riemannian, proposal, args=(sigma,)), bound)
    sampler = ars.RejectionSampler(riemannian, proposal, log_bound=bound, args=(sigma,), rng=11)
    r1, r2 = sampler.sample(N // 2).T
    assert_rate(sampler, special.erf(sigma / 2))
    assert_exact(r1 + r2, stats.norm(0, math.sqrt(2) * sigma).cdf)
    gap_cdf = quadrature_cdf(
        lambda gap: np.log(np.sinh(gap / 2)) - gap**2 / (4 * sigma**2),
        0,
        sigma * (sigma + 12),
        4001,
    )
    assert_exact(r1 - r2, gap_cdf)


def test_two_modes_in_the_plane():
    laws = [stats.multivariate_normal([m, m], [[0.5, -0.2 * m], [-0.2 * m, 0.5]]) for m in (-1, 1)]

    def logpdf(x):
        return np.log((laws[0].pdf(x) + laws[1].pdf(x)) / 2)

    box = ars.Box([-4, -4], [4, 4])
    diagonal = np.linspace(-2, 2, 40_001)[:, None] * [1, 1]  # Both modes lie on it, by symmetry.
    found = ars.RejectionSampler(logpdf, box)
    assert_tight(found, logpdf(diagonal).max() + math.log(64))
    assert found.log_bound < math.log(0.2 * 64)
    sampler = ars.RejectionSampler(logpdf, box, log_bound=math.log(0.2 * 64), rng=12)
    draws = sampler.sample(N)
    assert_rate(sampler, 1 / (0.2 * 64))
    for way in np.array([[1, 0], [0, 1], [1, 1], [1, -1]]):
        parts = [stats.norm(way @ law.mean, math.sqrt(way @ law.cov @ way)) for law in laws]
        assert_exact(draws @ way, lambda x, parts=parts: (parts[0].cdf(x) + parts[1].cdf(x)) / 2)


def ball(x):
    return np.where(np.einsum("ij,ij->i", x, x) <= 1, 0.0, -np.inf)


@pytest.mark.parametrize(
    "d", [d if d <= 14 else pytest.param(d, marks=pytest.mark.slow) for d in range(1, 21)]
)
def test_ball_in_its_cube(d):
    rate = math.pi ** (d / 2) / (math.gamma(d / 2 + 1) * 2**d)
    sampler = ars.RejectionSampler(ball, ars.Box(-np.ones(d), 1), log_bound=d * math.log(2), rng=d)
    size = int(np.clip(5e5 * rate, 4, N))
    draws = sampler.sample(size, max_tries=math.inf)
    assert draws.shape == (size, d)
    assert_rate(sampler, rate)
    assert stats.kstest(np.linalg.norm(draws, axis=1) ** d, "uniform").pvalue > ALPHA


@pytest.mark.parametrize("d", [1, 2, 3, 5, 10, 15, 20])
def test_the_bound_of_a_ball_is_found(d):
    assert_tight(ars.RejectionSampler(ball, ars.Box(-np.ones(d), 1)), d * math.log(2))


@pytest.mark.parametrize("offset", [-1e9, -735, 1e4, 1e9])
def test_a_constant_in_logpdf_changes_nothing(offset):
    sampler = ars.RejectionSampler(lambda x: offset - x * x / 2, stats.norm(0, 2), rng=13)
    assert_exact(sampler.sample(N), stats.norm.cdf)
    assert_tight(sampler, offset + math.log(2 * math.sqrt(2 * math.pi)))
    found = sampler.diagnostics
    error = found.log_integral - offset - math.log(2 * math.pi) / 2
    assert abs(error) < Z * found.log_integral_error


def test_single_draws_and_small_calls_follow_the_target():
    sampler = ars.RejectionSampler(two_modes, ars.Box(-10, 20), log_bound=math.log(21), rng=14)
    draws = np.hstack([sampler.sample(size) for size in [None, None, 3, None, 0, 14] * 1500])
    assert_exact(draws, two_modes_cdf)
    assert_rate(sampler, math.sqrt(5 * math.pi) / 21)
