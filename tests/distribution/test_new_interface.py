"""ars.distribution through stats.make_distribution, against SciPy's own frozen distributions."""

import math
from functools import cache

import numpy as np
import pytest
from scipy import stats

import ars
from tests.support.gof import assert_exact, assert_rejected, spread_out

POSITIVE = {"domain": (0, None)}
COUNTS = {"domain": (0, None), "integer": True}
CONTINUOUS = {
    "normal": ("-x^2/2", {}, stats.norm()),
    "distant normal": (lambda x: -((x - 1e7) ** 2) / 2, {}, stats.norm(1e7)),
    "gamma": (lambda x: 2 * math.log(x) - x, POSITIVE, stats.gamma(3)),
    "arcsine": ("-log(x*(1 - x))/2", {"domain": (0, 1)}, stats.arcsine()),
    "t(3)": ("-2*log1p(x^2/3)", {}, stats.t(3)),
}
DISCRETE = {
    "Poisson": ("x*log(2) - lgamma(x + 1)", COUNTS, stats.poisson(2)),
    "distant Poisson": (stats.poisson(2, loc=10**9), {}, stats.poisson(2, loc=10**9)),
    "binomial": (stats.binom(9, 0.3), {}, stats.binom(9, 0.3)),
    "two-sided": (lambda k: -abs(k) / 3, {"integer": True}, stats.dlaplace(1 / 3)),
}
CASES = CONTINUOUS | DISCRETE
CHANCES = np.array([1e-7, 0.01, 0.3, 0.5, 0.77])


@cache
def made(name):
    needed = "Binomial" if name in DISCRETE else "make_distribution"
    if not hasattr(stats, needed):
        pytest.skip("this SciPy lacks the interface")
    logpdf, keywords, reference = CASES[name]
    return stats.make_distribution(ars.distribution(logpdf, **keywords).dist)(), reference


def close(expected, rel=1e-8, abs=0):
    return pytest.approx(expected, rel=rel, abs=abs)


@pytest.mark.parametrize("name", CASES)
def test_moments(name):
    new, reference = made(name)
    mean, variance, skewness, kurtosis = reference.stats("mvsk")
    assert new.variance() == close(variance)
    assert new.standard_deviation() == close(variance**0.5)
    assert new.mean() == close(mean, abs=1e-9)
    assert new.moment(0) == new.moment(0, "central") == 1
    assert new.moment(2) == close(variance + mean**2)
    assert new.entropy() == close(reference.entropy())
    assert np.exp(new.logentropy()) == close(reference.entropy())
    if name == "t(3)":
        assert not np.isfinite([new.skewness(), new.kurtosis(), new.moment(6)]).any()
        return
    assert new.skewness() == close(skewness, abs=1e-8)
    assert new.kurtosis() == close(kurtosis + 3)


def test_higher_moments():
    assert made("gamma")[0].moment(6) == close(math.factorial(8) / 2)
    assert made("Poisson")[0].moment(5) == close(454)
    assert made("Poisson")[0].moment(5, "central") == close(42)
    assert made("distant normal")[0].moment(4, "central") == close(3)
    # The older interface has every order of a distant distribution too.
    assert ars.distribution("-(x - 1e7)^2/2").moment(6) == close(1e42)


@pytest.mark.parametrize("name", CASES)
def test_probabilities_and_quantiles(name):
    new, reference = made(name)
    x = reference.ppf(CHANCES)
    pairs = {"cdf": "cdf", "ccdf": "sf", "logcdf": "logcdf", "logccdf": "logsf"}
    density = "pmf" if name in DISCRETE else "pdf"
    pairs |= {density: density, f"log{density}": f"log{density}"}
    for ours, theirs in pairs.items():
        assert getattr(new, ours)(x) == close(getattr(reference, theirs)(x), abs=1e-15), ours
    assert new.icdf(CHANCES) == close(x, 1e-9, 1e-12)
    assert new.iccdf(CHANCES) == close(reference.isf(CHANCES), 1e-9, 1e-12)
    if name != "distant normal":  # SciPy searches from zero, and gives up where logcdf is -inf
        with np.errstate(invalid="ignore"):
            assert new.ilogcdf(np.log(CHANCES[1:])) == close(x[1:], 1e-9, 1e-12)
    assert new.median() == close(reference.median(), 1e-9, 1e-12)
    assert new.support() == reference.support()
    assert new.icdf([0, 1]).tolist() == list(reference.support())
    assert new.cdf([-math.inf, math.inf]).tolist() == [0, 1]
    assert np.isnan([new.cdf(math.nan), new.icdf(math.nan), new.icdf(2)]).all()
    assert new.icdf(np.full((2, 3), 0.3)).shape == new.cdf(np.full((2, 3), x[2])).shape == (2, 3)
    if name in DISCRETE:
        assert (new.cdf(x + 0.5) == new.cdf(x)).all()
        assert not new.pmf(x + 0.5).any()
    else:
        assert new.cdf(x[1], x[3]) == close(0.49)


@pytest.mark.parametrize("name", CASES)
def test_draws(name):
    new, reference = made(name)
    draws, cdf = new.sample(20_000, rng=1), reference.cdf
    if name in DISCRETE:
        draws = spread_out(draws.astype(np.int64), cdf, np.random.default_rng(2))
        cdf = stats.uniform.cdf
    assert_exact(draws, cdf)
    assert_rejected(draws + draws.std() / 10, cdf)
    assert np.shape(new.sample(rng=1)) == ()
    assert np.array_equal(new.sample((2, 3), rng=1), new.sample((2, 3), rng=1))


def test_scipy_transforms_it():
    gamma, reference = made("gamma")
    assert gamma.mode() == close(2, 1e-6)
    assert (2 * gamma + 1).variance() == close(12)
    assert stats.truncate(gamma, 1, 4).cdf(2) == close(
        np.diff(reference.cdf([1, 2]))[0] / np.diff(reference.cdf([1, 4]))[0]
    )
    assert stats.Mixture([gamma, made("normal")[0]]).variance() == close(4.25)
    assert stats.order_statistic(gamma, r=2, n=2).cdf(3) == close(reference.cdf(3) ** 2)
