"""Past the mass, the probe gives up on a function that grows slow, and on no other."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

import ars
from ars._samplers.adaptive import probe
from tests.support.gof import assert_exact, spread_out

COUNTS = {"integer": True, "domain": (0, None)}


@pytest.mark.parametrize("upper", [None, 10**12])
@pytest.mark.parametrize(
    ("logpdf", "law"),
    [
        (ars.from_pdf(lambda k: 3**k / math.factorial(k)), stats.poisson(3)),
        (ars.from_pdf(lambda k: Fraction(40**k, math.factorial(k))), stats.poisson(40)),
        (lambda k: k * math.log(500) - math.log(math.factorial(k)), stats.poisson(500)),
        (lambda k: k - sum(math.log(i) for i in range(1, k + 1)), stats.poisson(math.e)),
    ],
    ids=["underflows", "fraction", "stays finite", "loop"],
)
def test_factorials_are_not_asked_for_far_out(logpdf, law, upper):
    def guarded(k):
        assert k < 500_000, "this would take seconds, and the next rung a minute"
        return inner(k)

    inner = getattr(logpdf, "pdf", logpdf)
    target = guarded if inner is logpdf else ars.from_pdf(guarded)
    draws = ars.sample(target, 20_000, integer=True, domain=(0, upper), rng=1)
    assert_exact(spread_out(draws, law.cdf, np.random.default_rng(2)), stats.uniform.cdf)


@pytest.fixture
def costing(monkeypatch):
    """Make the probe's clock advance only by the seconds that ``cost(x)`` gives for each call."""
    spent = [0.0]
    monkeypatch.setattr(probe, "perf_counter", lambda: spent[0])

    def wrap(function, cost, seen=None):
        def wrapped(x):
            spent[0] += cost(x)
            if seen is not None:
                seen.append(x)
            return function(x)

        return wrapped

    return wrap


def two_poissons(k):
    return np.logaddexp(stats.poisson.logpmf(k, 3), stats.poisson.logpmf(k, 200_000))


def two_normals(x):
    """A density that underflows to zero between its modes."""
    return math.exp(-x * x / 2) + math.exp(-(((x - 1e5) / 2000) ** 2) / 2)


@pytest.mark.parametrize(
    "cost",
    [lambda x: 1e-6, lambda x: 0.5, lambda x: 1.0 if 1000 < x <= 2400 else 1e-6],
    ids=["quick", "slow everywhere", "one pause"],
)
def test_a_distant_mode_is_still_found(costing, cost):
    with pytest.raises(ars.NotLogConcaveError):
        ars.AdaptiveRejectionSampler(costing(two_poissons, cost), 3, **COUNTS)
    with pytest.raises(ars.ARSError, match=r"underflows|not concave"):
        ars.AdaptiveRejectionSampler(ars.from_pdf(costing(two_normals, cost)))


def test_a_slow_tail_is_followed_while_it_has_mass(costing):
    def light_then_heavy(x):
        return np.logaddexp(-abs(x) / 100, -20.0 - math.log1p((x / 1e4) ** 2))

    with pytest.raises(ars.NotLogConcaveError):
        ars.AdaptiveRejectionSampler(costing(light_then_heavy, lambda x: float(abs(x) > 300)))


@pytest.mark.parametrize("method", ["log-concave", "heavy-tailed"])
def test_the_clock_changes_no_draw(costing, method):
    def run(cost):
        seen = []
        logpdf = costing(lambda x: -x - math.exp(-x), cost, seen)
        return ars.sample(logpdf, 5000, method=method, rng=1), max(seen)

    quick, quick_reach = run(lambda x: 0.0)
    slow, slow_reach = run(lambda x: 1e-6 * x * x)
    assert slow_reach < 1000 < 100_000 < quick_reach
    np.testing.assert_array_equal(quick, slow)
