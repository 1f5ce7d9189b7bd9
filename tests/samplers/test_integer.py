"""Draws of whole numbers. Each `assert_exact` has a false-alarm rate of 1e-6."""

import math
import pickle
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats
from scipy.stats._distr_params import distdiscrete

import ars
from tests.support.gof import assert_exact, assert_rejected, spread_out
from tests.support.strategies import concave_functions, powers_of_ten


def by_summing(logpmf, lower, upper):
    """The CDF of a mass function that lives on ``lower`` to ``upper``."""
    logs = logpmf(np.arange(lower, upper + 1.0))
    sums = np.r_[0, np.cumsum(np.exp(logs - special.logsumexp(logs)))]
    return lambda k: sums[np.clip(k - int(lower) + 1, 0, len(sums) - 1)]


def conway_maxwell(x):
    return x * math.log(2) - 1.5 * special.gammaln(x + 1)


def _summed(logpmf, domain, lower, upper):
    return logpmf, domain, by_summing(logpmf, lower, upper)


# name: (logpmf, domain, cdf)
LAWS = {
    "conway-maxwell-poisson": _summed(conway_maxwell, (0, None), 0, 60),
    "domain forgotten": _summed(conway_maxwell, None, 0, 60),
    "geometric": (lambda x: -x / 1e6, (1, None), stats.geom(-math.expm1(-1e-6)).cdf),
    "steep": _summed(lambda x: -5.0 * x, (0, None), 0, 30),
    "uniform": _summed(lambda x: 0.0 * x, (-3, 4), -3, 4),
    "ends between whole numbers": _summed(lambda x: 0.3 * x, (-2.5, 1.5), -2, 1),
    "coin": _summed(lambda x: 0.7 * x, (0, 1), 0, 1),
    "one value": _summed(lambda x: 0.0 * x, (3, 3), 3, 3),
    "narrow": _summed(lambda x: -30 * (x - 0.49) ** 2, None, -5, 5),
    "near 1e12": _summed(lambda x: -((x - 1e12) ** 2) / 50, None, 1e12 - 99, 1e12 + 99),
    "wide": (lambda x: -((x / 1e12) ** 2) / 2, None, stats.norm(-0.5, 1e12).cdf),
    # Concave on the whole numbers only, so that a tangent would be no bound.
    "wavy": _summed(lambda x: -x * x / 9 + 3 * np.sin(2 * np.pi * x), None, -50, 50),
}


@pytest.fixture
def rng(request):
    return np.random.default_rng(zlib.crc32(request.node.name.encode()))


@pytest.mark.parametrize("name", LAWS)
def test_many_draws(name, rng):
    logpmf, domain, cdf = LAWS[name]
    sampler = ars.AdaptiveRejectionSampler(logpmf, domain=domain, integer=True, rng=rng)
    singles = [sampler.sample() for _ in range(300)]
    assert {type(k) for k in singles} == {int}
    assert_exact(spread_out(np.append(singles, sampler.sample(30_000)), cdf, rng), lambda u: u)


@pytest.mark.parametrize("name", LAWS)
def test_first_draws(name, rng):
    logpmf, domain, cdf = LAWS[name]
    x0, scale = 10.0 ** rng.uniform(-2, 3, (2, 2000))
    keywords = {"domain": domain, "integer": True, "rng": rng}
    rows = ars.draw_batch(logpmf, x0 * rng.choice([-1, 1], 2000), scale=scale, **keywords)
    singles = [ars.draw(logpmf, **keywords) for _ in range(50)]
    assert {type(k) for k in singles} == {int}
    assert_exact(spread_out(np.append(rows, singles), cdf, rng), lambda u: u)


def test_rounding_a_continuous_draw_is_rejected(rng):
    cdf = LAWS["conway-maxwell-poisson"][2]
    draws = ars.sample(conway_maxwell, 300_000, domain=(0, None), integer=True, rng=rng)
    assert draws.mean() == pytest.approx(1.395779, abs=5 * 1.03625 / math.sqrt(300_000))
    rounded = ars.sample(conway_maxwell, 300_000, domain=(-0.5, None), rng=rng).round()
    assert_rejected(spread_out(rounded.astype(np.int64), cdf, rng), lambda u: u)


def test_logpdf_sees_only_whole_numbers_of_the_domain(rng):
    seen = []

    def logpmf(k):
        seen.append(k)
        return math.log(math.comb(40, k))

    sampler = ars.AdaptiveRejectionSampler(logpmf, [0.5, 40], domain=(0, 40), integer=True, rng=rng)
    assert_exact(spread_out(sampler.sample(5000), stats.binom(40, 0.5).cdf, rng), lambda u: u)
    assert {type(k) for k in seen} == {int}
    assert (min(seen), max(seen), len(seen)) == (0, 40, len(set(seen)))
    low, high = sampler.log_normalizer(1e-9)
    assert low <= 40 * math.log(2) <= high <= low + 1e-9
    assert sampler.envelope.domain == (0, 40)


def test_a_formula_and_its_derivative(rng):
    text = "-x^2/9 + 3*sin(2*pi*x)"
    sampler = ars.AdaptiveRejectionSampler(text, integer=True, method="auto", rng=rng)
    low, high = sampler.log_normalizer(1e-8)
    assert low <= special.logsumexp(-(np.arange(-99, 100) ** 2) / 9) <= high
    assert_exact(spread_out(sampler.sample(20_000), LAWS["wavy"][2], rng), lambda u: u)


def test_scipy_implies_it_in_every_call(rng):
    law = stats.poisson(3, loc=-2)
    sampler = pickle.loads(pickle.dumps(ars.AdaptiveRejectionSampler(law, rng=rng)))
    singles = np.array([ars.draw(law, rng=rng) for _ in range(100)])
    for draws in sampler.sample(3000), singles, ars.draw_batch(law, np.zeros(500), rng=rng):
        assert_exact(spread_out(draws, law.cdf, rng), lambda u: u)
    rates = np.geomspace(0.01, 1e6, 1000)
    draws = ars.draw_batch(stats.poisson, rates, args=(rates,), rng=rng)
    assert_exact(spread_out(draws, stats.poisson(rates).cdf, rng), lambda u: u)
    assert set(ars.sample(law, 500, domain=(-9, -1), rng=rng)) == {-2, -1}
    with pytest.raises(ValueError, match="whole numbers"):
        ars.sample(stats.poisson(3, loc=0.5))


@pytest.mark.parametrize(("name", "shapes"), distdiscrete, ids=str)
def test_every_scipy_law_is_exact_or_refused_for_a_true_reason(name, shapes, rng):
    law = (getattr(stats, name) if isinstance(name, str) else name)(*shapes)
    try:
        draws = ars.sample(law, 10_000, rng=rng)
    except ars.NotLogConcaveError as error:
        (xa, x, xb), (fa, f, fb) = error.points, law.logpmf(error.points)
    else:
        values, cdf = np.unique(np.r_[draws, draws - 1]), np.vectorize(law.cdf)
        table = cdf(values)
        assert_exact(spread_out(draws, lambda k: table[values.searchsorted(k)], rng), lambda u: u)
        return
    assert f < (fa * (xb - x) + fb * (x - xa)) / (xb - xa) - 1e-7


def test_a_gap_in_the_support_is_refused():
    with pytest.raises(ars.NotLogConcaveError):
        ars.sample(stats.rv_discrete(values=([0, 1, 2, 9], [0.3, 0.4, 0.2, 0.1])), 10)


@pytest.mark.parametrize(
    ("logpmf", "domain", "kind", "words"),
    [
        (lambda x: 0.0, (0, None), ars.ImproperDensityError, "right"),
        (lambda x: -abs(x - 1e17) / 1e15, None, ars.ARSError, "right|whole numbers"),
        (lambda x: -x / 1e16, (0, None), ars.EvaluationError, "whole numbers"),
        (lambda x: 0.0, (0.2, 0.8), ValueError, "hold a whole number"),
    ],
)
def test_what_cannot_be_drawn(logpmf, domain, kind, words):
    for call in ars.sample, ars.draw:
        with pytest.raises(kind, match=words):
            call(logpmf, domain=domain, integer=True, rng=1)


def test_a_compiled_loop_gives_the_same_ints():
    numba = pytest.importorskip("numba")
    logpmf = numba.njit(lambda x: x * math.log(2) - 1.5 * math.lgamma(x + 1))

    def draws(rng):
        return [
            ars.jit.draw(logpmf, None, 1, None, (0, None), (), rng, integer=True) for _ in range(99)
        ]

    found = numba.njit(draws)(np.random.default_rng(1))
    assert found == draws(np.random.default_rng(1))
    assert {type(k) for k in found} == {int}


@pytest.mark.filterwarnings("ignore::RuntimeWarning:tests.support.strategies")
@given(concave_functions(), powers_of_ten(2.1, 4), st.sampled_from([0, 3, 300]))
def test_target_lies_between_the_hulls(function, scale, draws):
    function = type(function)(function.terms, function.logs, function.ends, 0.3, scale, 0.0)
    lower, upper = function.domain
    domain = np.nextafter(lower, np.inf) + 1e-9, upper - 1e-9
    sampler = ars.AdaptiveRejectionSampler(
        function, domain=domain, integer=True, check=False, rng=0
    )
    sampler.sample(draws)
    envelope = sampler.envelope
    k = np.unique(envelope.ppf(np.linspace(0.0001, 0.9999, 300)))
    assert np.all(k % 1 == 0)
    assert np.all(envelope.lower(k) <= function(k) + function.rounding(k))
    assert np.all(function(k) <= envelope.upper(k) + function.rounding(k))
