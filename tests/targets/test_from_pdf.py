"""Targets on the density scale."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy
import sympy.stats
from scipy import stats

import ars
from tests.support.gof import assert_exact

X = sympy.Symbol("x")


def bell(x):
    return np.exp(-x * x / 2)


@pytest.mark.parametrize(
    ("pdf", "domain", "law"),
    [
        ("x**999 * exp(-x)", (0, None), stats.gamma(1000)),
        ("x**999 * exp(-x)", None, stats.gamma(1000)),
        ("x^5000 * (1 - x)^3000", (0, 1), stats.beta(5001, 3001)),
        ("exp(-x^2/2)/sqrt(2*pi)", (100, None), stats.truncnorm(100, np.inf)),
        ("(x - 1)*(0 - x)", (0, 1), stats.beta(2, 2)),
        ("(x > 0)*sqrt(x)*exp(-x)", None, stats.gamma(1.5)),
        (sympy.exp(-(X**2) / 2), None, stats.norm()),
        (ars.Formula("1/cosh(x)"), None, stats.hypsecant()),
        ("log(1 + exp(-x))", (800, None), stats.expon(800)),
        (sympy.stats.density(sympy.stats.Uniform("u", 1, 3))(X), None, stats.uniform(1, 2)),
        (bell, None, stats.norm()),
        (lambda x: 1e300 * math.exp(-x), (600, None), stats.expon(600)),
        (lambda x: 1e-250 * math.exp(-x * x / 2), None, stats.norm()),
        (lambda x: math.exp(-x) if x > 0 else 0, None, stats.expon()),
        (lambda x: max(0.0, 1 - abs(x)), None, stats.triang(0.5, -1, 2)),
        (lambda x: x**1.5 * math.exp(-x), None, stats.gamma(2.5)),
        (stats.norm(2, 3).pdf, None, stats.norm(2, 3)),
    ],
)
def test_sample(pdf, domain, law):
    assert_exact(ars.sample(ars.from_pdf(pdf), 10_000, domain=domain, rng=1), law.cdf)


def test_parameters_and_arrays():
    shapes = np.linspace(1, 40, 3000)
    for logpdf in (
        ars.from_pdf("x**(a - 1)*exp(-x)", params="a"),
        ars.from_pdf(lambda x, a: x ** (a - 1) * np.exp(-x)),
    ):
        draws = ars.draw_batch(logpdf, shapes, domain=(0, None), args=(shapes,), rng=1)
        assert_exact(draws, stats.gamma(shapes).cdf)


def test_rejection_sampler_takes_underflow_as_zero_density():
    sampler = ars.RejectionSampler(ars.from_pdf(bell), stats.cauchy(), rng=1)
    assert_exact(sampler.sample(20_000), stats.norm.cdf)


@pytest.mark.parametrize(
    ("pdf", "domain"),
    [
        (bell, (37.6, None)),
        (bell, (38.4, None)),
        (bell, (40, None)),
        (lambda x: 1e-306 * bell(x), None),
        (lambda x: 1e-322 * bell(x), None),
        # Only a factor underflows: the density is 5e-24 up to 745.13, and then zero.
        (lambda x: 1e300 * np.exp(-x), (744.5, None)),
        (np.vectorize(lambda x: 1e300 * math.exp(-x)), (744.5, None)),
    ],
)
def test_underflow_never_cuts_the_mass_short(pdf, domain):
    logpdf, rng = ars.from_pdf(pdf), np.random.default_rng(1)
    start = np.full(1000, domain[0] + 0.01 if domain else 0.0)
    with pytest.raises(ars.EvaluationError, match="pdf underflows"):
        ars.sample(logpdf, 1000, domain=domain, rng=rng)
    with pytest.raises(ars.EvaluationError, match="pdf underflows"):
        [ars.draw(logpdf, x0, domain=domain, rng=rng) for x0 in start]
    with pytest.raises(ars.EvaluationError, match="pdf underflows"):
        ars.draw_batch(logpdf, start, domain=domain, rng=rng)


def test_underflow_in_the_math_module_is_seen():
    with pytest.raises(ars.EvaluationError, match="pdf underflows"):
        ars.sample(ars.from_pdf(lambda x: 1e300 * math.exp(-x)), domain=(744.5, None))


def test_a_batch_tells_the_end_of_the_support_from_underflow():
    rates = np.geomspace(1, 1e3, 4000)
    logpdf = ars.from_pdf(lambda x, rate: np.where(x > 0, np.exp(-rate * abs(x)), 0))
    draws = ars.draw_batch(logpdf, np.full(4000, 0.1), args=(rates,), rng=1)
    assert_exact(draws * rates, stats.expon.cdf)


def test_a_negative_density_is_an_error():
    with pytest.raises(ars.EvaluationError, match="pdf is negative") as caught:
        ars.sample(ars.from_pdf(math.sin), 1000, domain=(0, 2 * math.pi), rng=1)
    assert math.pi < caught.value.points[0] < 2 * math.pi
    with pytest.raises(ars.EvaluationError, match=r"x=4\.0.*already a log-density"):
        ars.from_pdf(np.sin)(np.array([1.0, 4.0]))
    with pytest.raises(ars.EvaluationError, match=r"x=\(-2\.0, 1\.0\)"):
        ars.from_pdf(lambda points: points.sum(axis=1))(np.array([[1.0, 1.0], [-2.0, 1.0]]))


@pytest.mark.parametrize(
    ("density", "expected"),
    [
        (0, -math.inf),
        (True, 0),
        (Fraction(1, 2), -math.log(2)),
        (10**400, 400 * math.log(10)),
        (math.inf, math.inf),
        (math.nan, math.nan),
        (1j, math.nan),
        (np.ma.masked, math.nan),
    ],
    ids=range(8),
)
def test_odd_values(density, expected):
    assert ars.from_pdf(lambda x: density)(1.0) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("density", ["1.0", None])
def test_a_density_that_is_no_number(density):
    with pytest.raises(ars.EvaluationError, match="pdf returned"):
        ars.sample(ars.from_pdf(lambda x: density))


def test_pickle():
    assert pickle.loads(pickle.dumps(ars.from_pdf(bell)))(2.0) == -2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((3,), "pdf must be"),
        ((stats.norm(),), "needs no from_pdf"),
        ((ars.from_pdf(bell),), "already"),
        ((ars.from_pdf("exp(-x)"),), "already"),
        ((bell, "x"), "var and params"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(TypeError, match=message):
        ars.from_pdf(*arguments)
