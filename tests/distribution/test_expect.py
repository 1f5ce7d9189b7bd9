"""expect of functions that jump, bend or blow up, against closed forms."""

import math
from functools import cache

import numpy as np
import pytest
from scipy import special, stats

import ars

TARGETS = {
    "normal": ("-x^2/2", None, stats.norm()),
    "gamma with a pole": ("-0.5*log(x) - x", (0, None), stats.gamma(0.5)),
    "t(3)": (lambda x: -2 * math.log1p(x * x / 3), None, stats.t(3)),
    "Pareto": (lambda x: -1.5 * math.log(x), (1, None), stats.pareto(0.5)),
    "uniform": (lambda x: 0.0, (0, 1), stats.uniform()),
    "kink": (lambda x: -abs(x - 0.3), None, stats.laplace(0.3)),
}


@cache
def made(name):
    logpdf, domain, reference = TARGETS[name]
    return ars.distribution(logpdf, domain=domain), reference


def close(expected, rel=1e-8):
    return pytest.approx(expected, rel=rel, abs=0)


def between(lower, upper):
    return lambda x: lower < x < upper


def test_indicators_of_a_normal():
    normal = made("normal")[0]
    assert normal.expect(between(0.5, 0.55)) == pytest.approx(0.0173779, abs=5e-8)
    assert normal.expect(lambda x: x > 1.56) == close(stats.norm.sf(1.56))
    assert normal.expect(lambda x: x > 20) == close(stats.norm.sf(20))
    assert normal.expect(lambda x: x > 100) == 0


@pytest.mark.parametrize("name", TARGETS)
def test_a_step_is_found_wherever_it_lies(name):
    law, reference = made(name)
    for p in np.random.default_rng(1).random(5) ** 3:
        assert law.expect(between(reference.isf(p), math.inf)) == close(p)


@pytest.mark.parametrize("name", TARGETS)
def test_a_window_of_a_thousandth_is_seen_beside_other_terms(name):
    law, reference = made(name)
    # 40 windows at once. Each has its own weight, so that no two misses can cancel.
    rng = np.random.default_rng(2)
    starts, weights = (np.arange(40) + 0.9 * rng.random(40)) / 40, 1 + rng.random(40)
    edges = reference.ppf(np.column_stack([starts, starts + 1e-3]).ravel())
    heights = np.append(np.column_stack([0 * weights, weights]), 0)
    found = law.expect(lambda x: 0.01 + heights[edges.searchsorted(x)])
    assert found == close(0.01 + weights.sum() / 1000)


@pytest.mark.parametrize("name", ["normal", "t(3)", "Pareto"])
def test_a_window_of_a_quarter_of_its_tail_is_seen_beside_other_terms(name):
    law, reference = made(name)
    for tail in 1e-4, 3e-9, 1e-40:
        window = between(reference.isf(tail), reference.isf(0.75 * tail))
        assert law.expect(lambda x, f=window, tail=tail: tail + f(x)) == close(1.25 * tail)


def test_a_lone_window_that_only_the_off_grid_node_meets():
    uniform, seen = made("uniform")[0], []
    uniform.expect(lambda x: seen.append(x) or 1.0)
    nodes = np.reshape(seen[: len(seen) // 10 * 10], (-1, 10))
    off_grid = nodes[np.argmin(abs(nodes[:, 0] - 0.4)), -1]
    assert uniform.expect(between(off_grid - 1e-9, off_grid + 2e-5)) == close(2e-5 + 1e-9)


def test_a_lone_window_is_looked_for_more_closely():
    normal = made("normal")[0]
    for p in 0.123, 0.7:
        assert normal.expect(between(*stats.norm.ppf([p, p + 2e-5]))) == close(2e-5)
    lower, upper = 0.3, 0.3 + 1e-7
    chance = (upper - lower) * stats.norm.pdf(lower / 2 + upper / 2)
    assert normal.expect(between(lower, upper), lb=0.29999, ub=0.30001) == close(chance)
    assert normal.expect(between(lower, upper), points=[lower, upper]) == close(chance)


@pytest.mark.parametrize("at", [-2.345, 0.0, 1.56, 7.0])
def test_kinks(at):
    normal, excess = made("normal")[0], stats.norm.pdf(at) - at * stats.norm.sf(at)
    assert normal.expect(lambda x: max(x - at, 0)) == close(excess)
    assert normal.expect(lambda x: abs(x - at)) == close(2 * excess + at)
    assert normal.expect(lambda x: x * (x > at) + 1) == close(stats.norm.pdf(at) + 1)


@pytest.mark.parametrize("steps", [3, 40, 700])
def test_stairs(steps):
    found = made("uniform")[0].expect(lambda x: math.floor(steps * x + 0.3))
    assert found == close((steps - 1) / 2 + 0.3)


def test_poles_of_the_function():
    normal, uniform = made("normal")[0], made("uniform")[0]
    assert normal.expect(lambda x: math.log(abs(x))) == close(-(np.euler_gamma + math.log(2)) / 2)
    assert normal.expect(lambda x: abs(x) ** -0.5) == close(
        special.gamma(0.25) / (2 * np.pi**2) ** 0.25
    )
    assert uniform.expect(lambda x: abs(x - 0.3) ** -0.5) == close(2 * (0.3**0.5 + 0.7**0.5))
    assert uniform.expect(lambda x: (x - 0.3) ** -0.7, lb=0.3) == close(0.7**0.3 / 0.3)
    assert np.isnan([uniform.expect(lambda x, k=k: (x - 0.3) ** -k) for k in (1, 2)]).all()


def test_a_function_that_fails_on_a_stretch():
    with pytest.raises(ValueError, match=r"math domain error|expected a positive"):
        made("normal")[0].expect(math.log)
    assert np.isnan(made("normal")[0].expect(np.log))


def test_a_distant_distribution_is_as_accurate_as_its_floats():
    law = ars.distribution(lambda x: -((x - 1e9) ** 2) / 2)
    assert law.expect(lambda x: (x - 1e9) ** 2) == close(1)
    assert law.expect(lambda x: x > 1e9 + 1) == close(stats.norm.sf(1), 1e-6)


def test_the_valley_between_two_modes():
    law = ars.distribution("log(exp(-x^2/2) + exp(-(x - 40)^2/2))")
    assert law.expect(between(15, 25)) == close(stats.norm.sf(15))
    assert law.expect(lambda x: x, lb=15, ub=25, conditional=True) == close(20)


def test_keywords_of_quad():
    normal = made("normal")[0]
    assert normal.expect(lambda x: 1, weight="cos", wvar=2) == close(math.exp(-2))
    assert normal.expect(lambda x: x > 1.56, epsrel=1e-3, limit=9) == close(stats.norm.sf(1.56))


def test_a_sum_takes_a_function_of_one_integer():
    law, reference = ars.distribution(stats.poisson(3)), stats.poisson(3)
    assert law.expect(between(2, 5)) == close(reference.pmf([3, 4]).sum())
    assert law.expect(lambda k: 1 / math.factorial(k)) == close(special.i0(12**0.5) / math.exp(3))
    assert law.expect(lambda k: max(k - 1, 0)) == close(2 + math.exp(-3))
