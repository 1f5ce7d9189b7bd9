"""A message offers only remedies that fit the input and the evidence, the likeliest first."""

import math
import re

import numpy as np
import pytest
from scipy import special, stats

import ars
from tests.support.advice import advice_of
from tests.support.gof import assert_exact

NOISE, FROM_PDF, LOG_SCALE, SLOPE = "noise", "from_pdf", "log-scale", "dlogpdf"


def message(call, logpdf, **keywords):
    rng = np.random.default_rng(1)
    with pytest.raises(ars.ARSError) as caught:
        [call(logpdf, rng=rng, **keywords) for _ in range(2000)]
    return advice_of(caught.value)


def in_rows(logpdf, **keywords):
    return ars.draw_batch(logpdf, np.full(3, 0.7), **keywords)


def bernoulli(x):
    p = 1 / (1 + np.exp(-x))
    return 1 * np.log(p) + (1 - 1) * np.log(1 - p) - (x / 100) ** 2


def cancelling(x):
    return -1e6 * (np.exp(2 * x) - 1) - 2e8 * np.sqrt(np.exp(2 * x) - 1)


def single_precision(x):
    return float(np.float32(1e3 - x * x / 2))


@pytest.mark.parametrize("call", [ars.sample, ars.draw])
@pytest.mark.parametrize(
    ("logpdf", "domain", "wanted", "unwanted"),
    [
        (ars.from_pdf("x^-1.3*exp(-x)"), (1e-10, 100), LOG_SCALE, [SLOPE, FROM_PDF, NOISE]),
        (stats.cauchy(1, 0.01), (0, 10), "'heavy-tailed'", [NOISE, FROM_PDF, LOG_SCALE]),
        (stats.beta(0.5, 0.5), None, "'unconstrained'", [NOISE, FROM_PDF, LOG_SCALE]),
        ("(x/0.1)**2/2", None, "minus sign", [FROM_PDF, SLOPE]),
        (lambda x: (x / 0.1) ** 2 / 2, None, "minus sign", [FROM_PDF]),
        ("-(x^2 - 4)^2", None, "'interval'", [SLOPE, NOISE, "'heavy-tailed'"]),
        (stats.poisson(3).logpmf, None, "looks discrete", ["NaN", "domain"]),
        (lambda x: stats.binom.logpmf(x, 9, 0.5), None, "looks discrete", ["NaN", "domain"]),
        (bernoulli, None, r"0\*log\(0\).*logaddexp.*domain", []),
    ],
)
def test_the_remedy_fits(call, logpdf, domain, wanted, unwanted):
    found = message(call, logpdf, domain=domain)
    assert re.search(wanted, found), found
    assert [word for word in unwanted if word in found] == [], found


@pytest.mark.parametrize(
    ("logpdf", "wanted"),
    [
        (bernoulli, r"0\*log\(0\)"),
        (stats.poisson(3).logpmf, "looks discrete"),
        (lambda x: x * x, "minus sign"),
    ],
)
def test_a_row_gets_the_same(logpdf, wanted):
    assert re.search(f"row .*{wanted}", message(in_rows, logpdf))


@pytest.mark.parametrize("call", [ars.sample, ars.draw, in_rows])
@pytest.mark.parametrize(
    ("logpdf", "domain"),
    [
        (lambda x: 70 - np.log1p(x * x), None),
        (lambda x: 70 + np.logaddexp(-((x - 3) ** 2) / 2, -((x + 3) ** 2) / 2), (-8, 8)),
        (lambda x: 2 + np.sin(3 * x), (0, 9)),
        (lambda x: 70 + 0 * x, None),
        (lambda x: x - np.log(1 - x**2) / 2, (-1, 1)),
        (lambda x: -np.log(1 - x**2) / 2, (-1, 1)),
    ],
)
def test_a_positive_or_convex_logpdf_is_not_taken_for_a_slip(call, logpdf, domain):
    found = message(call, logpdf, domain=domain)
    assert not re.search("from_pdf|minus sign", found), found


@pytest.mark.parametrize("call", [ars.sample, ars.draw, in_rows])
@pytest.mark.parametrize(
    ("logpdf", "domain", "wanted"),
    [
        (lambda x: x * x * np.exp(-x), (0, None), FROM_PDF),
        (lambda x: 30 * x * (1 - x) ** 4, (0, 1), FROM_PDF),
        (lambda x: x - 2 * np.log(x), (0, None), "minus sign"),
        (lambda x: -np.log(x) - 3 * np.log(1 - x), (0, 1), "minus sign"),
        (cancelling, (0, None), "rounding.*expm1"),
        (ars.from_pdf(lambda x: x * np.exp(-x) / special.kv(2, 1000)), (0, None), "underflow"),
        (lambda x: -500 * (x + 1 / x) - np.log(special.kv(2, 1000)), (0, None), "underflow"),
    ],
)
def test_a_slip_is_named(call, logpdf, domain, wanted):
    found = message(call, logpdf, domain=domain)
    assert re.search(wanted, found), found


def test_noise_is_named_only_where_there_is_some():
    assert NOISE in message(lambda f, rng: ars.sample(f, 10**6, rng=rng), single_precision)
    assert NOISE not in message(ars.sample, stats.dgamma(1.1))


@pytest.mark.parametrize("logpdf", ["-2e7*sin(x/2)**2", lambda x: -2e7 * np.sin(x / 2) ** 2])
def test_a_dent_far_below_the_peak_gets_a_domain_that_holds_the_mass(logpdf):
    found = message(ars.sample, logpdf, domain=(-np.pi, np.pi))
    domain = tuple(map(float, re.search(r"domain=\((\S+), (\S+)\)", found).groups()))
    assert_exact(ars.sample(logpdf, 20_000, domain=domain, rng=1), stats.norm(0, 3.1623e-4).cdf)


def test_no_domain_is_offered_that_would_lose_a_mode():
    assert "domain=" not in message(ars.sample, "log(exp(-x^2/2) + exp(-(x - 50)^2/2))")


def test_advice_that_can_be_followed():
    with pytest.raises(ars.NotLogConcaveError, match=r"domain=\(0, inf\).*log-scale"):
        ars.distribution(lambda x: -0.5 * math.log(x) - x)
    with pytest.raises(ars.EvaluationError, match="method='unconstrained'"):
        ars.distribution("-0.7*log(x) - 0.7*log(1 - x)", domain=(0, 1), method="interval")
    with pytest.raises(ars.NotLogConcaveError) as caught:
        ars.sample("-2*log(x)", 2, integer=True, domain=(1, None))
    assert "interval" not in str(caught.value)
    with pytest.raises(ValueError, match=r"if theta is the variable.*var='theta', params=\('y',"):
        ars.sample("sum(y*theta - exp(theta))", 2, args=([1, 2],))
    with pytest.raises(ars.EvaluationError, match=r"0\*log\(0\)"):
        ars.RejectionSampler(
            lambda x: 0 * np.log(1 - special.expit(x)), ars.Box(30, 50), log_bound=4, rng=1
        ).sample(9)
