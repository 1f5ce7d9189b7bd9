"""Every target of the grid, by every source of slopes and every route to a draw.

Each `assert_exact` has a false-alarm rate of 1e-6. test_mutations.py shows that they bite.
"""

import dataclasses
import zlib

import numpy as np
import pytest
from scipy import special, stats

import ars
from tests.support.cases import EXACT, LIKELIHOOD, SLOPES, normal
from tests.support.gof import assert_exact, failures
from tests.support.runs import first_requests, mixed_run, single_draws, table_run

each_target = pytest.mark.parametrize("name", EXACT)
each_source = pytest.mark.parametrize("slopes", SLOPES)


@pytest.fixture
def seed(request):
    """A seed that the test's name fixes, so that nobody picks it."""
    return zlib.crc32(request.node.name.encode())


def assert_grid_exact(run, seed):
    """Judge each target alone, and then all together, which shows a small shared bias."""
    quantiles = {
        name: case.cdf(np.ravel(run(case, [seed, number])))
        for number, (name, case) in enumerate(EXACT.items())
    }
    quantiles["all together"] = np.concatenate(list(quantiles.values()))
    found = {name: failures(u, lambda u: u) for name, u in quantiles.items()}
    assert not {name: failed for name, failed in found.items() if failed}


@pytest.mark.parametrize("name", [name for name, case in EXACT.items() if case.moments])
def test_quadrature_references_have_the_known_moments(name):
    case = EXACT[name]
    edges = np.linspace(*case.law, 20_001)
    x, mass = (edges[1:] + edges[:-1]) / 2, np.diff(case.cdf(edges))
    mean, sd = case.moments
    assert x @ mass == pytest.approx(mean, abs=2e-4 * sd)
    assert np.sqrt((x - x @ mass) ** 2 @ mass) == pytest.approx(sd, rel=2e-4)


@each_target
@each_source
def test_table(name, slopes, seed):
    assert_exact(table_run(EXACT[name], slopes, seed, 100_000), EXACT[name].cdf)


@each_source
def test_small_requests(slopes, seed):
    assert_grid_exact(lambda case, seed: mixed_run(case, slopes, seed), seed)


@each_source
def test_first_draws_of_fresh_samplers(slopes, seed):
    assert_grid_exact(lambda case, seed: first_requests(case, slopes, seed, 400, 1), seed)


@each_source
@pytest.mark.parametrize(("magnitudes", "size"), [(0, 500), (8, 60)])
def test_single_draws(slopes, magnitudes, size, seed):
    assert_grid_exact(lambda case, seed: single_draws(case, slopes, seed, size, magnitudes), seed)


@pytest.mark.slow
@each_source
def test_single_draws_from_absurd_guesses(slopes, seed):
    assert_grid_exact(lambda case, seed: single_draws(case, slopes, seed, 100, 300), seed)


@each_source
def test_many_single_draws_from_a_skewed_target(slopes, seed):
    case = EXACT["overflow"]
    assert_exact(single_draws(case, slopes, seed, 30_000), case.cdf)


@pytest.mark.parametrize(("samplers", "size"), [(1000, 40), (150, 250), (40, 5000)])
def test_each_place_of_a_first_request(samplers, size, seed):
    case = normal(starts=(-2, 3))
    draws = first_requests(case, "secant", seed, samplers, size)
    assert_exact(draws, case.cdf)
    assert_exact(draws.T, case.cdf)  # here, a bias that depends on the place shows as a trend


@pytest.mark.parametrize("name", ["normal", "linear", "kink at the mode", "domain forgotten"])
def test_long_run(name, seed):
    assert_exact(table_run(EXACT[name], "secant", seed, 3_000_000), EXACT[name].cdf)


@pytest.mark.slow
@each_target
def test_very_long_run(name, seed):
    assert_exact(table_run(EXACT[name], "secant", seed, 20_000_000), EXACT[name].cdf)


@each_source
@pytest.mark.parametrize("max_points", [3, 8, 40])
def test_a_full_hull(slopes, max_points, seed):
    case = EXACT["eigenvalue gap"]
    sampler = case.sampler(slopes, rng=seed, max_points=max_points)
    assert_exact(sampler.sample(3000 * min(max_points, 10)), case.cdf)
    assert len(sampler.envelope.points) <= max_points


@each_source
def test_a_likelihood_with_rounding_noise(slopes, seed):
    assert_exact(table_run(LIKELIHOOD, slopes, seed), LIKELIHOOD.cdf)
    assert_exact(single_draws(LIKELIHOOD, slopes, seed, 60), LIKELIHOOD.cdf)


@pytest.mark.parametrize(
    "wrap", [np.float64, np.longdouble, np.array, lambda v: np.array([v]), lambda v: v + 0j]
)
def test_any_kind_of_number_may_be_returned(wrap):
    plain = ars.sample(lambda x: -x * x, 50, dlogpdf=lambda x: -2 * x, rng=1)
    wrapped = ars.sample(lambda x: wrap(-x * x), 50, dlogpdf=lambda x: wrap(-2 * x), rng=1)
    assert np.array_equal(plain, wrapped)


@pytest.mark.parametrize("scale", [1e-140, 1e140])
def test_extreme_scales(scale, seed):
    case = normal(sd=scale)
    assert_exact(table_run(case, "secant", seed, 20_000), case.cdf)
    draws = ars.sample(lambda x: x / scale - np.exp(x / scale), 5000, rng=seed)
    assert_exact(draws / scale, stats.gumbel_l.cdf)


def test_a_domain_as_narrow_as_doubles_allow(seed):
    draws = ars.sample(lambda x: 0.0, 30_000, domain=(0, 1e-307), rng=seed)
    assert_exact(draws, lambda x: x * 1e307)


def test_a_tangent_from_far_down_a_cliff(seed):
    """Rounding can put such a line sky-high just beyond where it meets its neighbour's."""
    rng = np.random.default_rng(seed)
    draws = ars.draw_batch(
        lambda x: x - 1234.5 - np.exp(x - 1234.5),
        np.full(300, 1234.0),
        dlogpdf=lambda x: -np.expm1(x - 1234.5),
        scale=10 ** rng.uniform(2, 7, 300),
        rng=rng,
    )
    assert_exact(draws, stats.gumbel_l(1234.5).cdf)


def test_sums_that_a_python_float_would_leave_in_low_precision(seed):
    rng = np.random.default_rng(seed)
    draws = [ars.draw(lambda x: np.log(x > 0) - x * x / 2 - 3e4, 1, rng=rng) for _ in range(500)]
    assert_exact(draws, stats.halfnorm.cdf)
    data = rng.normal(3, 1, 10_000).astype(np.float32)
    draws = ars.sample(lambda m: -np.sum((data - m) ** 2) / 2, 10_000, rng=rng)
    assert_exact(draws, stats.norm(data.mean(dtype=float), 0.01).cdf)


def test_a_special_function_that_overflows_far_out(seed):
    draws = ars.sample(lambda x: np.log(x * special.i0(x)) - x * x / 2, 5000, rng=seed)
    assert_exact(draws, stats.rice(1).cdf)


def test_an_int_may_be_returned(seed):
    draws = ars.sample(lambda x: 0, 10_000, dlogpdf=lambda x: 0, domain=(1, 20), rng=seed)
    assert_exact(draws, stats.uniform(1, 19).cdf)


@each_source
@pytest.mark.parametrize(
    "starts", [[5, 6, 7], [-40, -30], [2, 2, 2], [3, -1, 0.5], [-50, 50], 0, [], [1, 1 + 2e-16]]
)
def test_any_starting_points(starts, slopes, seed):
    case = normal(domain=(-50, 50), starts=starts)
    assert_exact(first_requests(case, slopes, seed, 40, 50), stats.norm.cdf)


@each_source
def test_starting_points_where_the_density_is_zero(slopes, seed):
    case = EXACT["domain too wide"]
    draws = ars.sample(
        case.logpdf, 5000, initial_points=[-2, 0, 1, 5], rng=seed, **case.keywords(slopes)
    )
    assert_exact(draws, case.cdf)


@each_source
@pytest.mark.parametrize(("name", "zone"), [("noisy tail", (18, 40)), ("underflow", (26, 28))])
@pytest.mark.parametrize("offset", [0, 1000])
def test_guesses_where_rounding_dents_logpdf(name, zone, offset, slopes, seed):
    case, rng = EXACT[name], np.random.default_rng(seed)
    case = dataclasses.replace(case, logpdf=lambda x: EXACT[name].logpdf(x) + offset)
    guesses = zip(rng.uniform(*zone, 200), 10 ** rng.uniform(-9, 4, 200), strict=True)
    keywords = case.keywords(slopes)
    draws = [ars.draw(case.logpdf, x0, scale=scale, rng=rng, **keywords) for x0, scale in guesses]
    assert_exact(draws, case.cdf)
    draws = ars.draw_batch(case.logpdf, rng.uniform(*zone, 200), rng=rng, **keywords)
    assert_exact(draws, case.cdf)
    draws = ars.sample(
        case.logpdf, 1000, initial_points=np.linspace(*zone, 30), rng=rng, **keywords
    )
    assert_exact(draws, case.cdf)


@pytest.mark.parametrize(
    ("name", "slopes", "x0", "scale"),
    [
        ("laplace", "finite-difference", 4.481659177805168e34, 1.0),
        ("overflow", "derivative", 9.17142282749518e-139, 1.746608218562531e232),
        ("overflow", "derivative", 0.0, 12800.0),
        ("overflow, numpy", "derivative", -0.83, 1280000.0),
        ("domain forgotten, complex", "secant", 1.3e-215, 1e-217),
        ("cliff and overflow", "secant", 1.0, 189.72794240076777),
        ("eigenvalue gap", "secant", 1420.9288, 1e8),
        ("domain forgotten, math", "secant", 1.2565e-9, 1.68e-17),
    ],
)
def test_guesses_that_strain_the_hull(name, slopes, x0, scale, seed):
    case, rng = EXACT[name], np.random.default_rng(seed)
    keywords = case.keywords(slopes)
    draws = [ars.draw(case.logpdf, x0, scale=scale, rng=rng, **keywords) for _ in range(40)]
    assert_exact(draws, case.cdf)
