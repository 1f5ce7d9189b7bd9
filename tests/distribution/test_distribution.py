"""ars.distribution against closed forms. test_distributions.py has SciPy's laws as targets."""

import copy
import math
import pickle
from functools import cache
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest
from scipy import special, stats

import ars
from ars._distribution.ladder import Quartiles
from ars._distribution.refine import tabulate
from ars._distribution.survey import Survey
from tests.support.gof import assert_exact, assert_rejected

TAILS = np.array([1e-100, 3e-77, 1e-50, 2e-31, 1e-16, 1e-9, 1e-4, 0.01, 0.1, 0.27, 0.5])
POSITIVE = {"domain": (0, None)}
UNIT = {"domain": (0, 1)}


def close(expected, rel=1e-8, abs=0):
    return pytest.approx(expected, rel=rel, abs=abs, nan_ok=True)


def normal(x):
    return -x * x / 2


def mixture(*parts):
    """The tails and density of weighted laws, with quantiles that only spread the test's points."""

    def summed(name):
        return lambda x: sum(weight * getattr(law, name)(x) for weight, law in parts)

    def spread(name):
        return lambda p: np.concatenate([getattr(law, name)(p) for _, law in parts])

    return SimpleNamespace(
        **{name: summed(name) for name in ("cdf", "sf", "pdf")},
        **{name: spread(name) for name in ("ppf", "isf")},
    )


def mirrored(law, at=0):
    """The law of ``at + X`` or ``at - X``, with equal chances."""
    return SimpleNamespace(
        cdf=lambda x: np.where(x < at, law.sf(at - x) / 2, 0.5 + law.cdf(x - at) / 2),
        sf=lambda x: np.where(x > at, law.sf(x - at) / 2, 0.5 + law.cdf(at - x) / 2),
        pdf=lambda x: law.pdf(abs(x - at)) / 2,
        ppf=lambda p: at - law.isf(p),
        isf=lambda p: at + law.isf(p),
    )


def amended(law, **methods):
    """A SciPy law, with exact forms for the methods in which SciPy loses digits."""
    names = "cdf", "sf", "pdf", "pmf", "ppf", "isf", "stats", "std", "entropy"
    kept = {name: getattr(law, name) for name in names if hasattr(law, name)}
    return SimpleNamespace(**kept | methods)


@np.vectorize
def beyond_35(x):
    with mpmath.workdps(40):
        return max(float(1 - mpmath.ncdf(-x) / mpmath.ncdf(-35)), 0.0)


def laplace_sf(k):
    beyond = np.exp(-abs(k - 1e12 + 0.5) / 1e4) / (2 * math.cosh(0.5e-4))
    return np.where(k < 1e12, 1 - beyond, beyond)


FAR_TAIL = amended(stats.truncnorm(35, np.inf), cdf=beyond_35)
BETA = amended(stats.beta(5, 2), ppf=lambda p: (p / 6) ** 0.2, isf=lambda p: 1 - (p / 15) ** 0.5)
CAUCHY = amended(
    stats.cauchy(),
    cdf=lambda x: np.arctan2(1, -x) / np.pi,
    sf=lambda x: np.arctan2(1, x) / np.pi,
    ppf=lambda p: -1 / np.tan(np.pi * p),
    isf=lambda p: 1 / np.tan(np.pi * p),
)
PARETO = amended(stats.pareto(0.2), cdf=lambda x: -np.expm1(-0.2 * np.log(np.maximum(x, 1))))
GEOMETRIC = amended(stats.geom(1e-9), pmf=lambda k: 1e-9 * np.exp((k - 1) * math.log1p(-1e-9)))
UNIFORM = amended(stats.randint(-5, 10**9 + 1), sf=lambda k: (10**9 - k) / (10**9 + 6))
LAPLACE = amended(stats.dlaplace(1e-4, loc=10**12), sf=laplace_sf)
POISSON = amended(
    stats.poisson(1e4), entropy=lambda: math.log(2e4 * math.pi * math.e) / 2 - 1 / 12e4
)
ARCSINE = "-0.5*log(x) - 0.5*log(1 - x)"
CONTINUOUS = {
    "normal": (normal, {}, stats.norm()),
    "normal, text": ("-(x - m)^2/2", {"args": (3,)}, stats.norm(3)),
    "normal, SciPy": (stats.norm(2, 3), {}, stats.norm(2, 3)),
    "narrow": (lambda x: normal(x / 1e-12), {}, stats.norm(0, 1e-12)),
    "wide": (lambda x: normal(x / 1e12), {}, stats.norm(0, 1e12)),
    "distant": (lambda x: normal(x - 1e9), {}, stats.norm(1e9)),
    "distant and narrow": (lambda x: normal((x + 1e6) * 2**14), {}, stats.norm(-1e6, 2**-14)),
    "offset": (lambda x: normal(x) - 1e6, {}, stats.norm()),
    "vast domain": (normal, {"domain": (-1e300, 1e300)}, stats.norm()),
    "far tail": (normal, {"domain": (35, None)}, FAR_TAIL),
    "uniform": (lambda x: 0.0, UNIT, stats.uniform()),
    "exponential": (lambda x: -x, POSITIVE, stats.expon()),
    "steep at a distant end": (
        lambda x: (1e6 - x) * 1024,
        {"domain": (1e6, None)},
        stats.expon(1e6, 2**-10),
    ),
    "sum": ("sum(-(x - y)^2/2)", {"args": (np.arange(4.0),)}, stats.norm(1.5, 0.5)),
    "wall": (lambda x: -x if x > 0 else -math.inf, {}, stats.expon()),
    "wall elsewhere": (lambda x: -x if x > -3 else -math.inf, {}, stats.expon(-3)),
    "gamma": (lambda x: 2 * math.log(x) - x, POSITIVE, stats.gamma(3)),
    "gamma, no domain": (lambda x: 2 * math.log(x) - x, {}, stats.gamma(3)),
    "beta": (lambda x: 4 * math.log(x) + math.log1p(-x), UNIT, BETA),
    "Gumbel": (lambda x: x - math.exp(x), {}, stats.gumbel_l()),
    "kink": (lambda x: -abs(x - 0.3), {}, stats.laplace(0.3)),
    "kink, SciPy": (stats.laplace(0.3), {}, stats.laplace(0.3)),
    "from_pdf": (ars.from_pdf(lambda x: math.exp(-x * x / 2)), {}, stats.norm()),
    "pole": (lambda x: -0.5 * math.log(x) - x, POSITIVE, stats.gamma(0.5)),
    "sharp pole": (lambda x: -0.95 * math.log(x) - x, POSITIVE, stats.gamma(0.05)),
    "shifted pole": (
        lambda x: -math.log(x - 2) / 2 - x,
        {"domain": (2, None)},
        stats.gamma(0.5, 2),
    ),
    "two poles": (lambda x: -math.log(x * (1 - x)) / 2, UNIT, stats.beta(0.5, 0.5)),
    "two poles, text": (ARCSINE, UNIT, stats.beta(0.5, 0.5)),
    "inner pole": ("-0.5*log(abs(x)) - abs(x)", {}, mirrored(stats.gamma(0.5))),
    "inner pole elsewhere": (
        "-0.5*log(abs(x - 2)) - abs(x - 2)",
        {},
        mirrored(stats.gamma(0.5), 2),
    ),
    "gap": (
        "-0.5*log(abs(x) - 1) - abs(x) if abs(x) > 1 else -inf",
        {},
        mirrored(stats.gamma(0.5, 1)),
    ),
    "log-normal": (lambda x: normal(math.log(x) / 3) - math.log(x), POSITIVE, stats.lognorm(3)),
    "inverse gamma": (lambda x: -4.5 * math.log(x) - 1 / x, POSITIVE, stats.invgamma(3.5)),
    "Cauchy": (lambda x: -math.log1p(x * x), {}, CAUCHY),
    "t(3)": (lambda x: -2 * math.log1p(x * x / 3), {}, stats.t(3)),
    "t(4.1), text": ("-2.55*log1p(x^2/4.1)", {}, stats.t(4.1)),
    "Pareto": (lambda x: -1.2 * math.log(x), {"domain": (1, None)}, PARETO),
    "two modes": (
        "log(exp(-x^2/2) + 3*exp(-(x - 40)^2/2))",
        {},
        mixture((0.25, stats.norm()), (0.75, stats.norm(40))),
    ),
    "spike": (
        "log(exp(-x^2/2) + 1e6*exp(-((x - 1234.5)*1e6)^2/2))",
        {},
        mixture((0.5, stats.norm()), (0.5, stats.norm(1234.5, 1e-6))),
    ),
    "faint spike": (
        "log(exp(-x^2/2) + 1e-57*exp(-((x - 1234.5)*1e3)^2/2))",
        {},
        mixture((1, stats.norm()), (1e-60, stats.norm(1234.5, 1e-3))),
    ),
}


@cache
def made(name):
    logpdf, keywords, reference = (CONTINUOUS | DISCRETE)[name]
    return ars.distribution(logpdf, **keywords, integer=name in DISCRETE), reference


@pytest.mark.parametrize("name", CONTINUOUS)
def test_probabilities_in_both_tails(name):
    law, reference = made(name)
    with np.errstate(all="ignore"):
        x = np.concatenate([reference.ppf(TAILS), reference.isf(TAILS)])
        x = x[(reference.cdf(x) > 5e-101) & (reference.sf(x) > 5e-101) & (abs(x) > 1e-305)]
        expected = {method: getattr(reference, method)(x) for method in ("cdf", "sf", "pdf")}
    assert len(x) > 8
    for method, values in expected.items():
        assert getattr(law, method)(x) == close(values), method
    assert law.logsf(x) == close(np.where(law.cdf(x) < 1e-9, -law.cdf(x), np.log(law.sf(x))), 1e-6)


@pytest.mark.parametrize("name", CONTINUOUS)
def test_quantiles_in_both_tails(name):
    law, reference = made(name)
    for p in TAILS, 1 - TAILS[-5:]:
        for x, tail in (law.ppf(p), reference.cdf), (law.isf(p), reference.sf):
            step = 2 * np.spacing(abs(x))  # as near as floats allow
            with np.errstate(all="ignore"):
                sides = np.sort([tail(np.nan_to_num(x - step)), tail(np.nan_to_num(x + step))], 0)
            assert np.all(
                ((sides[0] <= p * (1 + 1e-8)) & (p * (1 - 1e-8) <= sides[1])) | np.isinf(x)
            )
            assert np.isinf(x).sum() <= 2 * (name == "Pareto")


@pytest.mark.parametrize("name", [n for n in CONTINUOUS if hasattr(CONTINUOUS[n][2], "stats")])
def test_moments(name):
    law, reference = made(name)
    ours, theirs = np.array(law.stats("mvsk")), np.array(reference.stats("mvsk"))
    if name == "far tail":  # SciPy's own cancel
        with mpmath.workdps(30):
            raw = [
                mpmath.quad(lambda y, k=k: y**k * mpmath.exp(-35 * y - y * y / 2), [0, 1, 9])
                for k in range(3)
            ]
            mean = raw[1] / raw[0]
            assert ours[:2] == close([35 + float(mean), float(raw[2] / raw[0] - mean**2)])
        return
    exists = np.isfinite(theirs)
    assert np.isfinite(ours).tolist() == exists.tolist()
    for k, slack in enumerate([1e-8 * reference.std(), 0, 1e-8, 1e-8]):
        assert not exists[k] or ours[k] == close(theirs[k], abs=slack)
    assert law.entropy() == close(reference.entropy(), abs=1e-8)


def test_high_moments_exist_or_not():
    assert made("normal")[0].moment(20) == close(special.factorial2(19))
    assert made("uniform")[0].moment(12) == close(1 / 13)
    assert made("log-normal")[0].moment(5) == close(math.exp(25 * 9 / 2))
    assert made("inverse gamma")[0].moment(5) == math.inf
    assert not any(np.isfinite(made("t(3)")[0].moment(k)) for k in (3, 4, 5, 6))
    # The mean diverges as slowly as log(log(x)).
    slow = ars.distribution("-2*log(x) - log(log(x))", domain=(3, None))
    assert not np.isfinite(slow.mean())


def test_many_kinks():
    """A Laplace likelihood is piecewise exponential, so its integral is a finite sum."""
    data = np.sort(np.random.default_rng(1).normal(size=301))
    law = ars.distribution(lambda x: -np.abs(data - x).sum() / 30)
    heights = np.exp([-np.abs(data - x).sum() / 30 for x in data])
    slopes = (301 - 2 * np.arange(302)) / 30
    masses = np.diff([0, *heights, 0]) / slopes
    assert law.cdf(data) == close(masses.cumsum()[:-1] / masses.sum())


@pytest.mark.parametrize(
    ("logpdf", "domain", "reference"),
    [
        (lambda x: (1 - x) * 2**48, (1, None), stats.expon(1, 2**-48)),
        (lambda x: normal((x - 1) * 2**45), None, stats.norm(1, 2**-45)),
        (lambda x: 0.0, (1, 1 + 2**-43), stats.uniform(1, 2**-43)),
    ],
)
def test_a_law_of_few_floats_is_right_to_a_float(logpdf, domain, reference):
    p = np.linspace(0.01, 0.99, 50)
    assert ars.distribution(logpdf, domain=domain).ppf(p) == close(reference.ppf(p), 0, 2**-52)


def test_a_ripple_is_followed_or_reported():
    x = np.linspace(0.1, 0.9, 9)
    law = ars.distribution("log(1 + sin(3000*x)/10)", **UNIT)
    assert law.cdf(x) == close((3e4 * x + 1 - np.cos(3000 * x)) / (3e4 + 1 - math.cos(3000)))
    with pytest.warns(RuntimeWarning, match="too rough"):
        # Directly, since the sampler would spend seconds on this ripple.
        tabulate(
            lambda x: np.sin(3e6 * x) / 10, Survey(x), Quartiles(*x[2:7:2]), (0, 1), integer=False
        )


def test_a_rough_tail_is_reported_to_those_who_ask_for_it():
    law = ars.distribution(lambda x: math.log(1 + math.cos(x)), domain=(-math.pi, math.pi))
    assert law.cdf(-3) == close(stats.cosine.cdf(-3))
    assert law.expect(math.cos) == close(0.5)
    with pytest.warns(RuntimeWarning, match="too rough near x=-?3.14"):
        law.cdf(3e-8 - math.pi)


def test_noise_in_logpdf_costs_only_its_own_size():
    x, costs = np.linspace(-20, 20, 41), []
    for offset in 0, 1e9:
        calls = []
        law = ars.distribution(
            lambda x, c, f: f(x) or normal(x) + c - c, args=(offset, calls.append)
        )
        assert law.cdf(x) == close(stats.norm.cdf(x), 2e-7)
        costs.append(len(calls))
    assert costs[1] < 5 * costs[0]


DISCRETE = {
    "Poisson": (lambda k: k * math.log(3) - math.lgamma(k + 1), POSITIVE, stats.poisson(3)),
    "Poisson, no domain": ("x*log(3) - lgamma(x + 1)", {}, stats.poisson(3)),
    "Poisson, SciPy": (stats.poisson(1e4), {}, POISSON),
    "binomial": (stats.binom(40, 0.3), {}, stats.binom(40, 0.3)),
    "coin": (lambda k: k * math.log(3), UNIT, stats.bernoulli(0.75)),
    "wide geometric": (lambda k: k * math.log1p(-1e-9), {"domain": (1, None)}, GEOMETRIC),
    "wide uniform": (lambda k: 0.0, {"domain": (-5, 10**9)}, UNIFORM),
    "wide kink": (lambda k: -abs(k - 1e12) / 1e4, {}, LAPLACE),
    "integer wall": (lambda k: -k / 50 if k > 6 else -math.inf, {}, stats.planck(0.02, loc=7)),
}


@pytest.mark.parametrize("name", DISCRETE)
def test_discrete_laws(name):
    law, reference = made(name)
    assert isinstance(law.dist, stats.rv_discrete)
    k = np.concatenate([law.ppf(TAILS), law.isf(TAILS)])
    for method in "cdf", "sf", "pmf":
        assert getattr(law, method)(k) == close(getattr(reference, method)(k)), method
    assert (law.cdf(k + 0.5) == law.cdf(k)).all()
    assert not law.pmf(k + 0.5).any()
    lower, upper = np.split(k, 2)
    assert np.all((law.cdf(lower - 1) < TAILS) & (law.cdf(lower) >= TAILS))
    assert np.all((law.sf(upper - 1) > TAILS) & (law.sf(upper) <= TAILS))
    assert (law.ppf(law.cdf(lower)) == lower).all()
    assert law.stats("mv") == close(reference.stats("mv"))
    assert law.entropy() == close(reference.entropy())
    draws = law.rvs(20_000, random_state=1)
    assert draws.dtype.kind == "i"
    below = reference.cdf(draws - 1)
    spread = below + np.random.default_rng(2).random(len(draws)) * (reference.cdf(draws) - below)
    assert_exact(spread, lambda u: u)


def test_a_discrete_law_with_no_closed_form():
    law = ars.distribution("x*log(2) - 1.5*lgamma(x + 1)", **POSITIVE, integer=True)
    assert (law.mean(), law.std()) == close((1.395779, 1.03625), 5e-6)
    assert law.support() == (0, math.inf)


def test_a_discrete_scipy_law_implies_integer():
    assert ars.distribution(stats.poisson(3)).pmf(2) == close(stats.poisson(3).pmf(2))


def test_a_single_integer():
    law = ars.distribution(lambda k: 0.0 if k == 0 else -math.inf, integer=True)
    assert (law.pmf(0), law.cdf(-1), law.cdf(0), law.median(), law.var()) == (1, 0, 1, 0, 0)


def test_expect():
    assert made("normal")[0].expect(lambda x: math.exp(3 * x)) == close(math.exp(4.5))
    assert made("narrow")[0].expect(abs) == close(1e-12 * math.sqrt(2 / math.pi))
    assert made("normal")[0].expect(lambda x: x > 1) == close(stats.norm.sf(1))
    assert made("normal")[0].expect(lambda x: 1, 1, 0) == close(0.5 - stats.norm.cdf(1))
    assert made("normal")[0].expect(lb=100) == 0
    tail = made("normal")[0].expect(lb=20, conditional=True)
    assert tail == close(stats.norm.pdf(20) / stats.norm.sf(20))
    assert made("two poles")[0].expect(lambda x: x * x) == close(3 / 8)
    assert made("spike")[0].expect(lambda x: x) == close(1234.5 / 2)
    assert made("t(3)")[0].expect(np.square) == close(3)
    assert not np.isfinite([made("Cauchy")[0].expect(f) for f in (None, abs, np.square)]).any()
    counts = made("Poisson")[0]
    assert counts.expect(lambda k: k % 2) == close(-math.expm1(-6) / 2)
    assert counts.expect(lb=1, ub=2, conditional=True) == close(12 / 7.5)
    with pytest.raises(ValueError, match="lb and ub"):
        made("wide geometric")[0].expect(np.sqrt)


def test_shapes_and_edges():
    law = made("exponential")[0]
    for method in law.pdf, law.logpdf, law.cdf, law.sf, law.logcdf, law.ppf, law.isf:
        assert method(np.full((2, 3), 0.3)).shape == (2, 3)
        assert isinstance(method(0.3), float)
        assert method([]).shape == (0,)
        assert math.isnan(method(math.nan))
    assert law.support() == law.interval(1) == (0, math.inf)
    assert law.pdf([-1, 0, math.inf]) == close([0, 1, 0])
    assert law.cdf([-1, 0, 1e308, math.inf]).tolist() == [0, 0, 1, 1]
    assert law.logpdf(1e5) == close(-1e5)
    assert np.isnan(law.ppf([-0.1, 1.1])).all()
    assert made("gamma")[0].pdf(0) == made("gamma, no domain")[0].pdf(-1) == 0
    assert made("two poles")[0].pdf([0, 1]).tolist() == [math.inf, math.inf]
    assert made("Cauchy")[0].logpdf(1e200) == close(-400 * math.log(10) - math.log(math.pi))


def test_scipy_takes_it():
    law, reference = made("gamma")
    data = reference.rvs(500, random_state=1)
    assert isinstance(law, stats.distributions.rv_frozen)
    assert stats.kstest(data, law.cdf).pvalue == close(stats.kstest(data, reference.cdf).pvalue)
    assert stats.probplot(data, dist=law)[1] == close(stats.probplot(data, dist=reference)[1])
    assert law.interval(0.9) == close(reference.interval(0.9))
    assert stats.monte_carlo_test(data, made("gamma")[0].rvs, np.mean, n_resamples=9).pvalue > 0
    assert_exact(ars.sample(law, 5000, domain=(0, None), rng=1), reference.cdf)


@pytest.mark.parametrize("name", ["gamma", "two poles", "Cauchy", "two modes"])
def test_draws_are_exact(name):
    law, reference = made(name)
    assert_exact(law.rvs(100_000, random_state=1), reference.cdf)
    assert_rejected(law.rvs(100_000, random_state=1) * 1.1, reference.cdf)
    state = np.random.RandomState(2)
    assert_exact([law.rvs(random_state=state) for _ in range(2000)], reference.cdf)


@pytest.mark.parametrize("seed", [int, np.random.RandomState, np.random.default_rng])
@pytest.mark.parametrize("size", [None, 5, 5000])
def test_a_seed_fixes_the_draws_whatever_came_before(seed, size):
    law = ars.distribution(normal)
    first = law.rvs(size, random_state=seed(1))
    assert np.shape(first) == (() if size is None else (size,))
    law.rvs(100_000), law.cdf(0)
    assert np.array_equal(law.rvs(size, random_state=seed(1)), first)
    assert not np.array_equal(law.rvs(size, random_state=seed(2)), first)
    law.random_state = seed(1)
    assert np.array_equal(law.rvs(size), first)
    assert not np.array_equal(law.rvs(size), first)


def test_no_seed_means_numpys_global_state():
    law = ars.distribution(normal)
    assert law.random_state is stats.norm().random_state
    twin = copy.deepcopy(law.random_state)
    assert law.rvs() == law.rvs(random_state=twin)


def test_draws_pay_for_no_table_and_do_not_change_it():
    calls = []
    law = ars.distribution(lambda x: calls.append(x) or normal(x))
    law.rvs(10_000, random_state=1)
    assert len(calls) < 300
    assert law.sf(1.5) == ars.distribution(normal).sf(1.5)
    calls.clear()
    law.cdf(1), law.ppf(0.3), law.stats("mvsk")
    assert not calls


@pytest.mark.parametrize("target", [normal, "-log1p(x^2)", "cos(3*x) - x^2", stats.poisson(3)])
def test_it_pickles(target):
    law = ars.distribution(target)
    for _ in "before and after the table is built", "":
        twin = pickle.loads(pickle.dumps(law))
        assert twin.cdf(1) == law.cdf(1)
        assert np.array_equal(twin.rvs(9, random_state=1), law.rvs(9, random_state=1))


def test_refusals_come_at_once():
    with pytest.raises(ars.ImproperDensityError):
        ars.distribution(lambda x: x)
    with pytest.raises(ars.NotLogConcaveError):
        ars.distribution(lambda x: -math.log1p(x * x), method="log-concave")
    with pytest.raises(ValueError, match="method"):
        ars.distribution(normal, method="best")


@pytest.mark.parametrize("kind", [np.array, list])
@pytest.mark.parametrize(
    "logpdf", ["-2*sum(log(1 + (x - a)^2))", lambda x, a: -sum((x - y) ** 2 for y in a)]
)
def test_data_that_change_later_leave_the_law_as_it_was(logpdf, kind):
    data = kind([1.0, 2.0, 3.0])
    law = ars.distribution(logpdf, args=(data,))
    data[:] = [11.0, 12.0, 13.0]
    assert law.mean() == pytest.approx(2, rel=1e-8)  # by symmetry


@pytest.mark.parametrize(
    ("text", "domain"),
    [
        ("log(0.5*exp(-x^2/2) + 0.5*(1 + x^2/2)^-1.5)", None),
        ("log(0.5*exp(-x) + 0.5/(1 + x)^3)", (0, None)),
        ("log(exp(-x^2/2) + 1e-20/(1 + x^2))", None),
        ("log(exp(-x) + 0.1/(1 + x)^1.5)", (0, None)),
    ],
)
def test_a_heavy_term_that_underflows_still_takes_the_variance_away(text, domain):
    assert not np.isfinite(ars.distribution(text, domain=domain).var())


def test_a_true_cliff_far_out_is_no_underflow():
    law = ars.distribution("-1.5*log(x) - (x/1e40)^20", domain=(1, None))
    assert law.mean() == pytest.approx(1e20 * math.gamma(1.025))


def test_a_moment_that_barely_exists():
    assert ars.distribution("-2.001*log(x)", domain=(1, None)).mean() == pytest.approx(1001)
    assert ars.distribution(stats.t(2.001)).var() == pytest.approx(2001)


def test_an_expected_sum_is_right_or_nan():
    poisson = ars.distribution("x*log(3) - lgamma(x + 1)", domain=(0, None), integer=True)
    assert poisson.expect(lambda k: k**20) == pytest.approx(stats.poisson(3).moment(20))
    assert poisson.expect(lambda k: np.exp(2 * k)) == pytest.approx(np.exp(3 * np.expm1(2)))
    assert np.isnan(poisson.expect(lambda k: np.exp(3.2 * k)))
    assert poisson.expect(lambda k: k & 1) == pytest.approx(-np.expm1(-6) / 2)
    geometric = ars.distribution("-x*log(2)", domain=(0, None), integer=True)
    assert np.isnan(geometric.expect(lambda k: 2.0**k))


def test_an_expected_integral_is_right_or_nan():
    uniform, normal = ars.distribution("0*x", domain=(0, 1)), ars.distribution("-x^2/2")
    for b in 1, 0.5, 0.3:
        law = ars.distribution(stats.beta(1, b))
        assert law.expect(lambda x: np.log1p(-x)) == pytest.approx(-1 / b)
    assert np.isnan(uniform.expect(lambda x: 1 / (1 - x)))
    assert np.isnan(normal.expect(lambda x: 1 / x**2))
    assert normal.expect(lambda x: x > 0.3) == pytest.approx(stats.norm.sf(0.3))
    assert normal.expect(lambda x: np.floor(2 * x)) == pytest.approx(-0.5)
    narrow = normal.expect(lambda x: abs(x - 0.3) < 0.001, points=[0.299, 0.301])
    assert narrow == pytest.approx(stats.norm.cdf(0.301) - stats.norm.cdf(0.299))


@pytest.mark.parametrize("name", CONTINUOUS)
def test_interpolated_quantiles_are_those_that_the_table_solves_for(name):
    target = made(name)[0].dist._target
    rng = np.random.default_rng(1)
    p = np.concatenate([rng.random(5000), 10 ** rng.uniform(-120, 0, 1000)])
    for upper in False, True:
        fast, solved = target.quantile(p, upper), target.table.quantile(p, upper)
        tails = [np.min(target.table.tails(x), axis=0) for x in (fast, solved)]
        is_next_float = np.isclose(fast, solved, rtol=1e-15, atol=0)
        assert np.all(is_next_float | np.isclose(*tails, rtol=1e-10, atol=0))


def test_quantiles_take_every_kind_of_argument():
    law = made("gamma")[0]
    p = np.array([[0.1, 0.5], [0.7, 0.9]])
    for method in "ppf", "isf":
        frozen, family = getattr(law, method), getattr(law.dist, method)
        assert (frozen(p) == frozen(p.tolist())).all()
        assert (frozen(p.T) == frozen(p).T).all()
        assert type(frozen(0.1)) is type(frozen(np.array(0.1))) is np.float64
        assert family(p, 1, 2) == close(1 + 2 * frozen(p))
        assert family(p, loc=1, scale=2) == close(1 + 2 * frozen(p))
        assert np.isnan(frozen(np.array([0.5, math.nan, 1.5]))).tolist() == [False, True, True]
    assert law.ppf(np.array([0.0, 1.0])).tolist() == [0, math.inf]
