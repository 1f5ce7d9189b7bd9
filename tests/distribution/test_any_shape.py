"""ars.distribution of plain functions with modes, kinks, jumps, gaps and poles."""

import math
import pickle
from functools import cache

import numpy as np
import pytest
from scipy import integrate, special, stats

import ars
from tests.support.gof import assert_exact, assert_rejected, spread_out
from tests.support.shapes import TABLE, two_humps, wavy

CHANCES = (np.arange(200) + 0.5) / 200
TAILS = np.array([1e-100, 1e-50, 1e-16, 1e-9, 1e-4, 0.1])


def close(expected, rel=1e-8, abs=0):
    return pytest.approx(expected, rel=rel, abs=abs)


def of_pdf(pdf, **keywords):
    return ars.distribution(ars.from_pdf(pdf), **keywords)


def evaluations(law):
    return law.dist._target.sampler.stats.evaluations


@cache
def made(name, method="auto"):
    shape = TABLE[name]
    return ars.distribution(shape.logpdf, domain=shape.domain, integer=shape.integer, method=method)


@pytest.mark.parametrize("method", ["auto", pytest.param("piecewise", marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", TABLE)
def test_probabilities_quantiles_and_mean(name, method):
    law, shape = made(name, method), TABLE[name]
    x = law.ppf(CHANCES)
    assert law.cdf(x) == close(shape.cdf(x), abs=2e-8)  # some references are no better than 1e-8
    if shape.integer:
        assert np.all((shape.cdf(x - 1) < CHANCES) & (shape.cdf(x) >= CHANCES))
    else:
        assert law.cdf(x) == close(CHANCES, 1e-10)
        assert law.isf(CHANCES) == close(x[::-1], abs=1e-8)
    density = law.pmf if shape.integer else law.pdf
    total = 1 if shape.exact_cdf else shape.integral
    assert density(x) == close(shape.pdf(x) / total, 2e-8)
    if shape.mean is not None:
        assert law.mean() == close(shape.mean, abs=5e-7)


@pytest.mark.parametrize("name", TABLE)
def test_draws(name):
    law, shape = made(name), TABLE[name]
    draws, cdf = law.rvs(30_000, random_state=1), shape.cdf
    if shape.integer:
        draws, cdf = spread_out(draws, cdf, np.random.default_rng(2)), stats.uniform.cdf
    assert_exact(draws, cdf)
    assert_rejected(draws + draws.std() / 10, cdf)


@pytest.mark.parametrize("name", ["two humps", "two poles", "histogram", "two Poissons"])
def test_expect(name):
    law, shape = made(name), TABLE[name]
    lower, upper = law.ppf([0.2, 0.7])
    chance = shape.cdf(upper) - shape.cdf(lower)
    assert law.expect(lambda x: lower < x <= upper) == close(chance, abs=2e-8)
    assert law.expect(lambda x: x * x) == close(law.moment(2))


@pytest.mark.parametrize("name", ["two humps", "wavy", "two poles", "table", "histogram"])
def test_the_table_takes_few_evaluations(name):
    law = made.__wrapped__(name)
    before = evaluations(law)
    law.mean()
    assert evaluations(law) - before < 20_000


def test_moments_in_closed_form():
    assert made("two humps").stats() == close((7, 2.5 + 21))
    assert made("two humps").pdf(3) == close(two_humps(3) / math.sqrt(5 * math.pi))
    assert made("two normals").stats() == close((55, 250 + 625))
    assert made("two poles").mean() == close(special.i1(1) / special.i0(1))
    assert made("two Poissons").stats() == close((25.2, 25.2 + 0.24 * 37**2))
    assert made("log-convex counts").mean() == close(4.5 / (1 - 0.1**0.5))
    assert made("wavy").std() == close(0.909583, abs=5e-7)
    assert wavy(0) / made("wavy").pdf(0) == close(5.894340, abs=5e-7)


def test_noise_counts_as_zero():
    law = made("noisy series")
    assert not law.pdf([9, 10, 20, 1e3]).any()
    assert law.var() == close(2.7 / 24)


@pytest.mark.slow
def test_text_of_any_shape():
    def mean_of(pdf, upper):
        mass, moment = (integrate.quad(lambda x, k=k: x**k * pdf(x), 0, upper)[0] for k in (0, 1))
        return moment / mass

    bessel = ars.distribution("90*x - 100*log(i0(x))", domain=(0, None))
    assert bessel.mean() == close(mean_of(lambda x: (np.exp(0.9 * x) / special.i0(x)) ** 100, 30))
    sums = ars.distribution("x/2 - log(sum(exp(z*x))) - x^2/2", args=(np.array([-1, 0.5, 2]),))
    assert sums.mean() == close(0, abs=1e-9)
    beta = ars.distribution("2*log(x) - 0.6*log(1 - x)", domain=(0, 1))
    assert beta.stats() == close(stats.beta(3, 0.4).stats())


@pytest.mark.slow
def test_a_mixture_of_400_normals_written_out():
    centres = np.random.default_rng(1).normal(0, 30, 400).round(3)
    law = ars.distribution("log(" + " + ".join(f"exp(-(x - {c})^2/2)" for c in centres) + ")")
    assert law.stats() == close((centres.mean(), 1 + centres.var()))
    x = law.ppf(CHANCES)
    assert special.ndtr(x[:, None] - centres).mean(axis=1) == close(CHANCES)


@pytest.mark.parametrize("bins", [30, pytest.param(1000, marks=pytest.mark.slow)])
def test_a_step_function_with_gaps(bins):
    rng = np.random.default_rng(bins)
    edges = np.sort(rng.uniform(-1, 2, bins + 1))
    heights = rng.uniform(1, 9, bins) * (rng.random(bins) > 0.2)
    padded = np.pad(heights, 1)
    law = of_pdf(lambda x: padded[edges.searchsorted(x)], initial_points=edges)
    masses = heights * np.diff(edges) / (heights @ np.diff(edges))
    sums, middles = np.append(0, masses.cumsum()), edges[:-1] / 2 + edges[1:] / 2

    assert law.cdf(edges) == close(sums, abs=1e-12)
    assert law.cdf(middles) == close(sums[:-1] + masses / 2, abs=1e-12)
    near = 2 * np.spacing(abs(edges))  # the support is closed, so its end counts as inside
    for x in (edges + near)[:-1], (edges - near)[1:]:
        assert law.pdf(x) == close(masses / np.diff(edges))
    for share in 1e-6, 0.5, 1 - 1e-6:
        x = law.ppf((sums[:-1] + share * masses)[heights > 0])
        assert x == close((edges[:-1] + share * np.diff(edges))[heights > 0], abs=1e-9)
    assert law.mean() == close(masses @ middles)
    assert law.entropy() == close(-special.xlogy(masses, masses / np.diff(edges)).sum())
    assert padded[edges.searchsorted(law.rvs(10_000, random_state=1))].all()


def test_a_table_of_a_thousand_kinks():
    x = np.linspace(0, 3, 1000)
    y = 2 + np.sin(5 * x) + np.random.default_rng(1).random(1000) / 20
    sums = integrate.cumulative_trapezoid(y, x, initial=0)
    law = of_pdf(lambda at: np.interp(at, x, y), domain=(0, 3))
    assert law.cdf(x) == close(sums / sums[-1])


MIXTURES = {
    "a slight, narrow box": [(1 - 1e-6, stats.norm()), (1e-6, stats.uniform(0.3, 0.01))],
    "a faint mode": [(1, stats.norm()), (1e-60, stats.norm(100))],
    "two scales": [(0.5, stats.norm(0, 1e-6)), (0.5, stats.norm(0, 1e3))],
    "a jump in a tail": [(1 - 1e-20, stats.expon()), (1e-20, stats.expon(50))],
    "a pole on a tail": [(0.5, stats.norm(-3)), (0.5, stats.gamma(0.5, 1))],
    "a pole after a gap": [(0.5, stats.weibull_max(1, -1)), (0.5, stats.gamma(0.5, 1))],
    "a pole on both sides": [(0.5, stats.weibull_max(0.5, 0.3)), (0.5, stats.gamma(0.5, 0.3))],
    "heavy tails": [(0.5, stats.t(3)), (0.5, stats.t(1.5, 20))],
}


@pytest.mark.parametrize("name", MIXTURES)
def test_both_tails_of_a_mixture(name):
    def mixed(method, x):
        with np.errstate(all="ignore"):
            return sum(weight * getattr(part, method)(x) for weight, part in MIXTURES[name])

    law = of_pdf(lambda x: mixed("pdf", x))
    p = np.append(TAILS, CHANCES)
    x = np.concatenate([[part.ppf(p), part.isf(p)] for _, part in MIXTURES[name]]).ravel()
    for method in "cdf", "sf":
        expected = mixed(method, x)
        is_promised = expected > 1e-100
        assert getattr(law, method)(x[is_promised]) == close(expected[is_promised]), method
    assert mixed("cdf", law.ppf(CHANCES)) == close(CHANCES)
    assert law.mean() == close(sum(w * part.mean() for w, part in MIXTURES[name]), abs=1e-9)


@pytest.mark.parametrize("freedom", [2.001, 4.01])
def test_moments_that_barely_exist_though_the_density_underflows(freedom):
    def pdf(x):
        return (1 + x * x / freedom) ** (-(freedom + 1) / 2)

    law = of_pdf(lambda x: pdf(x) + pdf(x - 20))
    assert law.var() == close(100 + freedom / (freedom - 2))
    assert np.isfinite(law.moment(4)) == (freedom > 4)
    frechet = stats.invweibull(freedom)
    assert ars.distribution(frechet, method="piecewise").var() == close(frechet.var())


@pytest.mark.slow
def test_a_tail_that_cancels_to_stairs_and_then_to_zero_off_and_on():
    law = of_pdf(lambda x: (1 - x / np.sqrt(1 + x * x)) ** 3, domain=(0, None))
    mass = integrate.quad(lambda angle: (1 - np.sin(angle)) ** 3 / np.cos(angle) ** 2, 0, np.pi / 2)
    assert law.pdf(0.5) == close((1 - 0.2**0.5) ** 3 / mass[0])
    assert evaluations(law) < 1_000_000
    with pytest.warns(RuntimeWarning, match="too rough"):
        law.sf(1e7)


@pytest.mark.parametrize("factor", [1e-250, 1e-305, 1e-312])
def test_a_density_near_underflow(factor):
    law = of_pdf(lambda x: factor * two_humps(x))
    assert law.cdf([-2, 5, 11]) == close(made("two humps").cdf([-2, 5, 11]))


def test_a_bump_that_only_the_scan_saw_is_in_the_table():
    """It lies on a slope, so it makes no peak, and between the nodes of the first panels."""
    law = of_pdf(
        lambda x: np.exp(-x) * (1 + 0.002 * np.exp(-(((x - 12) / 1e-3) ** 2))), domain=(0, None)
    )
    assert law.sf(11) == close(math.exp(-11) + 2e-6 * math.sqrt(math.pi) * math.exp(-12))


def test_initial_points_show_a_hidden_mode():
    def pdf(x):
        return stats.norm.pdf(x) + stats.norm.pdf(x, 1234.567, 1e-5)

    assert of_pdf(pdf, initial_points=1234.567).mean() == close(1234.567 / 2)


@pytest.mark.parametrize(
    "pmf",
    [
        lambda k: 0.3 * (k == 0) + 0.7 * math.exp(k * math.log(20) - 20 - math.lgamma(k + 1)),
        lambda k: 0.99**k * (k % 3 == 0),
        lambda k: 0.999**k + 5 * (k == 2000),
        lambda k: 1.0 * (k <= 3 or 1500 < k <= 4000),
    ],
    ids=["extra zeros", "every third", "one special number", "a gap"],
)
def test_any_mass_function(pmf):
    law = of_pdf(pmf, domain=(0, None), integer=True)
    k = np.arange(50_000)
    masses = np.array([pmf(each) for each in k.tolist()])
    masses /= masses.sum()
    some = k[:5000:7]
    assert law.pmf(some) == close(masses[some], abs=1e-300)
    assert law.cdf(some) == close(masses.cumsum()[some])
    assert law.sf(some) == close(masses[::-1].cumsum()[::-1][some + 1], abs=1e-100)
    assert (law.ppf(CHANCES) == masses.cumsum().searchsorted(CHANCES)).all()
    assert law.stats() == close((masses @ k, masses @ (k - masses @ k) ** 2))
    assert masses[law.rvs(5000, random_state=1)].all()


@pytest.mark.parametrize("name", ["two humps", "noisy series", "two Poissons"])
def test_it_pickles(name):
    law = made.__wrapped__(name)
    for _ in "before and after the table is built", "":
        twin = pickle.loads(pickle.dumps(law))
        assert twin.cdf(1) == law.cdf(1)
        assert np.array_equal(twin.rvs(9, random_state=1), law.rvs(9, random_state=1))


@pytest.mark.parametrize("method", ["log-concave", "auto", "piecewise"])
def test_a_factor_that_underflows_far_out_costs_little(method):
    law = of_pdf(lambda x: x**127 * np.exp(-3 * x**2 - 4 * x), domain=(0, None), method=method)
    before = evaluations(law)
    assert law.mean() == close(4.289142, abs=5e-7)
    assert evaluations(law) - before < 11_000
