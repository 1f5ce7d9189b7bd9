"""Densities of any shape are sampled exactly, from a cheap cover that holds them."""

import copy
import logging
import math
import pickle
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import interpolate, special, stats

import ars
from ars._samplers.adaptive.cells.piecewise import reader
from tests.support.gof import assert_exact, assert_rejected
from tests.support.shapes import (
    TABLE,
    Shape,
    assert_follows,
    mass_outside,
    of_pdf,
    polya_gamma,
    two_humps,
)

POSITIVE = (0, None)


@pytest.mark.parametrize("name", TABLE)
def test_a_known_case_is_covered_cheaply_and_drawn_exactly(name):
    shape = TABLE[name]
    sampler = shape.sampler("auto", rng=1)
    assert sampler.method == "piecewise"
    assert sampler.stats.evaluations <= 15_000
    assert sampler.envelope.squeeze_ratio > 0.999
    assert mass_outside(sampler, shape.pdf, shape.span, shape.integer) < 1e-7
    draws = sampler.sample(100_000)
    assert_follows(shape, draws)
    if shape.mean is not None:  # five standard errors: a false alarm in two million
        assert abs(draws.mean() - shape.mean) < 5 * draws.std() / math.sqrt(len(draws))


def test_the_checks_notice_a_slightly_wrong_shape():
    def tilted(x):
        return two_humps(x) * np.where(x > 5, 1.1, 1)

    sampler = of_pdf(tilted, (-15, 25)).sampler(rng=1)
    assert_rejected(sampler.sample(100_000), TABLE["two humps"].cdf)
    assert mass_outside(sampler, two_humps, (-15, 25)) > 0.01


def test_first_and_single_draws_are_exact():
    shape, rng = TABLE["wavy"], np.random.default_rng(1)
    unused = shape.sampler()
    assert_exact([unused._sample_with(rng, None) for _ in range(200)], shape.cdf)
    assert_exact([unused.sample() for _ in range(20_000)], shape.cdf)


@pytest.mark.parametrize(("name", "integral"), [("two humps", 3.963327), ("wavy", 5.894340)])
def test_the_normalizer_holds_the_integral_and_leaves_the_draws(name, integral):
    sampler, twin = TABLE[name].sampler(rng=1), TABLE[name].sampler(rng=1)
    low, high = sampler.log_normalizer(1e-5)
    assert low <= math.log(integral) <= high <= low + 1e-5
    assert np.array_equal(sampler.sample(1000), twin.sample(1000))


@pytest.mark.parametrize("name", ["two humps", "noisy series", "two Poissons"])
@pytest.mark.parametrize("clone", [copy.copy, lambda sampler: pickle.loads(pickle.dumps(sampler))])
def test_a_copy_goes_on_with_the_same_draws_and_counts(name, clone):
    sampler = TABLE[name].sampler(rng=1)
    sampler.sample(300)
    twin = clone(sampler)
    assert np.array_equal(twin.sample(50_000), sampler.sample(50_000))
    assert twin.stats == sampler.stats
    assert sampler.stats.squeezed <= sampler.stats.accepted == 50_300 <= sampler.stats.proposed
    assert twin.method == "piecewise"


def normal(x, mean, sd):
    return np.exp(-(((x - mean) / sd) ** 2) / 2) / (sd * math.sqrt(2 * math.pi))


def halves(first, second, **keywords):
    """An even mixture of two of SciPy's distributions, as a plain function."""
    return Shape(
        ars.from_pdf(lambda x: (first.pdf(x) + second.pdf(x)) / 2),
        span=None,
        exact_cdf=lambda x: (first.cdf(x) + second.cdf(x)) / 2,
        **keywords,
    )


def disturbed(pdf, **keywords):
    """The two humps, but for an error that no sample of this size can show."""
    return Shape(ars.from_pdf(pdf), None, exact_cdf=TABLE["two humps"].cdf, **keywords)


def counts(pmf, span, domain=None):
    return Shape(ars.from_pdf(pmf), span, domain, integer=True, pdf=np.vectorize(pmf, [float]))


def single_slit_cdf(x):
    return 0.5 + (special.sici(2 * x)[0] - np.sin(x) ** 2 / x) / np.pi


_KNOTS = np.linspace(0, 10, 30)
_SPLINE = interpolate.PchipInterpolator(_KNOTS, normal(_KNOTS, 3, 1) + normal(_KNOTS, 7, 0.7))
RELATIVES = {
    "a distant mode": halves(stats.norm(), stats.norm(1234.5)),
    "a spike": halves(stats.norm(), stats.norm(0.7371, 1e-3)),
    "a spike with a hint": halves(
        stats.norm(), stats.norm(0.7371, 1e-9), keywords={"initial_points": 0.7371}
    ),
    "tiny": halves(stats.norm(1.6e-19, 1e-20), stats.norm(3e-19, 1e-20)),
    "huge": halves(stats.norm(2e30, 1e29), stats.norm(4e30, 1e29)),
    "very heavy tails": halves(stats.t(0.5), stats.t(0.5, 20)),
    "a pole inside": halves(stats.dgamma(0.5), stats.norm(6)),
    "four poles and no domain": halves(stats.arcsine(), stats.arcsine(2)),
    "a gap": halves(stats.uniform(), stats.uniform(5)),
    "a wall where another mode underflows": Shape(
        ars.from_pdf(lambda x: np.where((x > 0) & (x < 1), 1.0, 0.0) + normal(x, 100, 1)),
        span=None,
        exact_cdf=lambda x: (np.clip(x, 0, 1) + special.ndtr(x - 100)) / 2,
    ),
    "a very distant mode, as a log": Shape(
        lambda x: np.logaddexp(-(x**2) / 2, -((x - 1234567.6) ** 2) / 2),
        span=None,
        exact_cdf=lambda x: (special.ndtr(x) + special.ndtr(x - 1234567.6)) / 2,
    ),
    "a kernel whose end is rounded": of_pdf(lambda x: np.maximum(1 - (x - 1e-20) ** 2, 0), (-1, 1)),
    "a saw": of_pdf(lambda x: x % 1, (0, 8), (0, 8)),
    "a spline": of_pdf(_SPLINE, (0, 10), (0, 10)),
    "zeros at the round numbers": of_pdf(lambda x: np.sinc(x) ** 4, (-300, 300)),
    "single precision": disturbed(lambda x: np.float32(two_humps(x))),
    "relative noise": disturbed(lambda x: two_humps(x) * (1 + 1e-5 * np.sin(1e9 * x))),
    "absolute noise": disturbed(lambda x: two_humps(x) + 1e-12 * np.sin(1e9 * x)),
    "positive noise": disturbed(lambda x: two_humps(x) + 1e-16 * abs(np.sin(1e9 * x))),
    "slightly negative": disturbed(lambda x: two_humps(x) - 1e-14),
    "a series that is cut short": of_pdf(lambda x: polya_gamma(x, 8, 20), (0, 10), POSITIVE),
    "a dictionary": counts(lambda k: {1: 0.2, 5: 0.3, 1000: 0.5}.get(k, 0), (0, 1000)),
    "even numbers": counts(lambda k: (k % 2 == 0) * normal(k, 1000, 100), (0, 2000)),
    "heaps at the hundreds": counts(
        lambda k: (1 + 9 * (k % 100 == 0)) * math.exp(-(((k - 20_000) / 1000) ** 2) / 2),
        (10_000, 30_000),
    ),
    "zeros and large counts": counts(
        lambda k: (k == 0) + np.exp(k * math.log(5000) - 5000 - math.lgamma(k + 1)),
        (0, 6000),
        POSITIVE,
    ),
    "exact factorials": counts(
        lambda k: (3**k * 10**7 + 20**k) / (10**7 * math.factorial(k)), (0, 100), POSITIVE
    ),
}


@pytest.mark.parametrize("name", RELATIVES)
def test_a_relative_of_the_known_cases_is_drawn_exactly(name):
    shape = RELATIVES[name]
    sampler = shape.sampler("auto", rng=1)
    assert_follows(shape, sampler.sample(30_000))


def test_every_one_of_many_narrow_heaps_is_found():
    shape = RELATIVES["heaps at the hundreds"]
    assert mass_outside(shape.sampler(), shape.pdf, shape.span, integer=True) < 1e-7


@pytest.mark.slow
def test_an_endless_wave_with_a_heavy_tail(caplog):
    with caplog.at_level(logging.WARNING, "ars"):
        slit = ars.from_pdf(lambda x: (np.sin(x) / x) ** 2)
        draws = ars.sample(slit, 2_000_000, method="auto", rng=1)
    assert_exact(draws, single_slit_cdf)
    assert not caplog.records


@pytest.mark.parametrize(
    "pdf",
    [
        lambda x: np.sum(normal(x, np.array([0, 10, 0, 10, 0]), 1)),  # as long as the first array
        lambda x: 3 * normal(np.max(x), 0, 1) + 2 * normal(x, 10, 1),
        lambda x: np.atleast_1d(3 * normal(x, 0, 1) + 2 * normal(x, 10, 1)),
    ],
)
def test_a_function_that_misreads_arrays_is_called_with_floats(pdf):
    draws = ars.sample(ars.from_pdf(pdf), 20_000, method="piecewise", rng=1)
    assert_exact(draws, lambda x: 0.6 * special.ndtr(x) + 0.4 * special.ndtr(x - 10))


@pytest.mark.parametrize(("cost", "least", "most"), [(1e-3, 20, 160), (1e-6, 2048, 2048)])
def test_a_function_that_is_slow_on_arrays_gets_short_ones(cost, least, most, monkeypatch):
    lengths = []

    def pdf(x):
        lengths.append(np.size(x))
        return two_humps(x)

    monkeypatch.setattr(reader, "time", SimpleNamespace(thread_time=lambda: cost * sum(lengths)))
    ars.AdaptiveRejectionSampler(ars.from_pdf(pdf), method="piecewise")
    assert least <= max(lengths) <= most
