"""Targets on which SciPy's functions are wrong, overflow or underflow: exact draws, or none."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from ars import AdaptiveRejectionSampler, ARSError, from_pdf, sample
from ars._formula.operations import on_arrays
from ars._interval import accuracy
from tests.support.gof import assert_exact, assert_rejected, spread_out
from tests.support.special_reference import mp, value_at

POSITIVE = (0, math.inf)
EI = "-1e-305*Ei(x) + 20*(x - 710)"
BESSEL_K = "-1e-305*besselk(150, x) - 100*x"


def bracket(text, domain):
    return AdaptiveRejectionSampler(text, domain=domain, method="interval").log_normalizer()


def reference_cdf(text, lower, upper):
    """mpmath is slow, so a polynomial through a few of its values stands in for the density."""
    top = value_at(text, (lower + upper) / 2)
    density = np.vectorize(lambda x: float(mp.exp(value_at(text, x) - top)))
    mass = np.polynomial.Chebyshev.interpolate(density, 40, (lower, upper)).integ(lbnd=lower)
    return lambda x: np.clip(mass(np.clip(x, lower, upper)) / mass(upper), 0, 1)


def test_the_bracket_of_an_incomplete_gamma_function_of_large_shape():
    low, high = bracket("log(gammainc(1e7, x))", (9971540, 9984189))
    antiderivative = "x*gammainc(1e7, x) - 1e7*gammainc(1e7 + 1, x)"
    truth = mp.log(value_at(antiderivative, 9984189) - value_at(antiderivative, 9971540))
    assert float(truth) == pytest.approx(-8.699268, abs=1e-6)
    assert low <= truth <= high < low + 1e-3


@pytest.mark.parametrize(("text", "domain"), [(BESSEL_K, (0.9, 1.2)), (EI, (705, 720))])
def test_there_is_no_proof_at_the_end_of_the_floats(text, domain):
    with pytest.raises(ARSError, match=r"overflows|no bound is known"):
        bracket(text, domain)


def test_an_early_overflow_is_not_taken_for_the_end_of_the_support():
    with pytest.raises(ARSError, match=r"709\.78"):
        sample(EI, 100, domain=(705, 720), rng=0)


def test_a_bessel_function_is_computed_up_to_the_end_of_the_floats():
    draws = sample(BESSEL_K, 20_000, domain=(0.9, 1.2), rng=0)
    assert_exact(draws, reference_cdf(BESSEL_K, 0.97, 1.2))


def test_a_function_that_breaks_its_bounds_is_noticed(monkeypatch):
    def with_falling_erf(op):
        return (lambda u: -on_arrays(op)(u)) if op == "erf" else on_arrays(op)

    monkeypatch.setattr(accuracy, "on_arrays", with_falling_erf)
    with pytest.raises(ARSError, match="above its upper bound"):
        bracket("erf(x) - x^2", (-2, 2))


def test_skellam():
    target = from_pdf("1000^(x/2)*besseli(abs(x), 2*sqrt(1000))")
    draws, rng = sample(target, 100_000, integer=True, rng=0), np.random.default_rng(1)
    assert_exact(spread_out(draws, stats.skellam(1000, 1).cdf, rng), stats.uniform.cdf)
    assert_rejected(spread_out(draws, stats.skellam(1001, 1).cdf, rng), stats.uniform.cdf)


@pytest.mark.parametrize(
    ("text", "span"),
    [
        ("20*(149*log(x) - log(besseli(149, x))) + 0.4*x", (0, 35)),
        ("log(besseli(999, x)) - 2*x", (440, 720)),
        ("log(besselk(999, x)) + 1000*log(x)", (0, 280)),
        ("log((1 - cos(x))/x**2) - 4*x**2", (0, 2.5)),
    ],
)
def test_draws_are_exact(text, span):
    domain = (0, span[1]) if "cos" in text else POSITIVE  # beyond, that one is not log-concave
    cdf = reference_cdf(text, *span)
    for method in "log-concave", "interval":
        assert_exact(sample(text, 50_000, domain=domain, method=method, rng=0), cdf)


def test_a_quotient_that_is_undefined_at_the_end_of_the_domain():
    text = "log((1 - exp(-x))/x) - x"
    low, high = bracket(text, POSITIVE)
    assert low <= math.log(math.log(2)) <= high < low + 0.01
    draws = sample(text, 100_000, domain=POSITIVE, method="interval", rng=0)
    # Five standard errors: a false alarm for 6 seeds in 10 million.
    assert draws.mean() == pytest.approx(0.721348, abs=5 * draws.std() / math.sqrt(len(draws)))


def test_a_quotient_that_underflows_in_the_middle():
    low, high = bracket("log((1 - exp(-x^2/2))/x^2)", (-math.inf, math.inf))
    assert low <= math.log(2 * math.pi) / 2 <= high < low + 0.01


def test_a_tail_is_bounded_beyond_the_underflow_of_its_function():
    low, high = bracket("log(1 - Phi(x)**3) + x", (-math.inf, math.inf))
    mass, _ = integrate.quad(lambda x: math.exp(x) * (1 - stats.norm.cdf(x) ** 3), -30, 8)
    assert low <= math.log(mass) <= high < low + 0.01
