"""The methods beyond "log-concave", in every entry point.

Each `assert_exact` has a false-alarm rate of 1e-6. test_mutations.py shows that they bite.
"""

import math
import pickle
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

import ars
from tests.support.cases import SLOPES
from tests.support.gof import assert_exact, assert_rejected
from tests.support.strategies import concave_functions, powers_of_ten
from tests.support.wider import WIDER, concentration

GRID = [(method, name) for method, cases in WIDER.items() for name in cases]
each_target = pytest.mark.parametrize(("method", "name"), GRID)
each_source = pytest.mark.parametrize("slopes", SLOPES)
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning:tests.support.strategies")


@pytest.fixture
def rng(request):
    """A stream that the test's name fixes, so that nobody picks it."""
    return np.random.default_rng(zlib.crc32(request.node.name.encode()))


@each_target
@each_source
def test_many_draws(method, name, slopes, rng):
    case = WIDER[method][name]
    sampler = case.sampler(slopes, method=method, rng=rng)
    assert sampler.method == method
    assert_exact(np.append([sampler.sample() for _ in range(50)], sampler.sample(50_000)), case.cdf)


@each_target
@each_source
def test_first_draws(method, name, slopes, rng):
    case = WIDER[method][name]
    x0, scale = 10.0 ** rng.uniform(-3, 3, (2, 600))
    x0 *= rng.choice([-1, 1], 600)
    keywords = case.keywords(slopes) | {"method": method, "rng": rng}
    rows = ars.draw_batch(case.logpdf, x0, scale=scale, **keywords)
    assert_exact(np.append(rows, [ars.draw(case.logpdf, **keywords) for _ in range(20)]), case.cdf)


@pytest.mark.parametrize(("x0", "scale"), [(1e18, 1e18), (1e20, 1e20), (-1e100, 1.0)])
def test_a_tangent_from_very_far_out_in_a_heavy_tail(x0, scale, rng):
    case = WIDER["heavy-tailed"]["cauchy"]
    keywords = case.keywords("derivative") | {"method": "heavy-tailed", "rng": rng}
    assert_exact(ars.draw_batch(case.logpdf, np.full(200, x0), scale=scale, **keywords), case.cdf)


@each_source
def test_a_loose_envelope_piles_nothing_on_the_last_floats(slopes, rng):
    case = WIDER["unconstrained"]["arcsine"]
    keywords = case.keywords(slopes) | {"method": "unconstrained", "rng": rng}
    draws = ars.draw_batch(case.logpdf, np.full(3000, 1e-5), scale=3e-5, **keywords)
    assert_exact(draws, case.cdf)


def test_a_derivative_that_rounds_near_an_end(rng):
    def place(x):
        return (x - 100) / 1e-4

    draws = ars.sample(
        lambda x: -np.log(place(x) * (1 - place(x))) / 2,
        5000,
        dlogpdf=lambda x: (1 / (1 - place(x)) - 1 / place(x)) / 2e-4,
        domain=(100, 100.0001),
        method="unconstrained",
        rng=rng,
    )
    assert_exact(place(draws), stats.arcsine.cdf)


@pytest.mark.slow
@each_target
@each_source
def test_many_first_draws_from_any_guess(method, name, slopes, rng):
    case = WIDER[method][name]
    x0, scale = 10.0 ** rng.uniform(-12, 12, (2, 30_000))
    x0 *= rng.choice([-1, 1], 30_000)
    keywords = case.keywords(slopes) | {"method": method, "rng": rng}
    assert_exact(ars.draw_batch(case.logpdf, x0, scale=scale, **keywords), case.cdf)


@pytest.mark.parametrize(
    ("method", "name", "wrong"),
    [
        ("heavy-tailed", "cauchy", stats.t(1.03)),
        ("log-scale", "gamma(0.05)", stats.gamma(0.0515)),
        ("unconstrained", "arcsine", stats.beta(0.5, 0.515)),
    ],
)
def test_a_slightly_wrong_law_is_rejected(method, name, wrong, rng):
    draws = WIDER[method][name].sampler("secant", method=method, rng=rng).sample(500_000)
    assert_exact(draws, WIDER[method][name].cdf)
    assert_rejected(draws, wrong.cdf)


@pytest.mark.parametrize(
    ("method", "name", "mean", "sd"),
    [
        ("heavy-tailed", "spike on an interval", 1.007019, 0.178311),
        ("log-scale", "narrow power law", 3.98853e-6, 2.5e-6),
        ("log-scale", "concentration", 11.80116, 1.43444),
    ],
)
def test_known_means(method, name, mean, sd, rng):
    draws = WIDER[method][name].sampler("secant", method=method, rng=rng).sample(10**6)
    assert draws.mean() == pytest.approx(mean, abs=5 * sd / 1000)  # five standard errors


@pytest.mark.parametrize("method", WIDER)
def test_compiled_loops_give_the_same_draws(method):
    numba = pytest.importorskip("numba")
    logpdf = numba.njit(lambda x: -1.5 * math.log1p(x * x))

    def draws(name, rng):
        return [ars.jit.draw(logpdf, None, 1.0, None, (0, None), (), rng, name) for _ in range(50)]

    compiled = numba.njit(draws)
    expected = draws(method, np.random.default_rng(1))
    assert compiled(method, np.random.default_rng(1)) == pytest.approx(expected)
    with pytest.raises(ValueError, match="'heavy-tailed'"):
        compiled("auto", np.random.default_rng(1))


def transformed(function, method):
    """Return the log-density, derivative and domain of an x for which ``method`` holds."""
    if method == "heavy-tailed":  # -1 / sqrt(f) is the concave function, brought below zero
        top = function(ars.sample(function, 2000, domain=function.domain, rng=0)).max() + 1
        return (
            lambda x: -2 * np.log(top - function(x)),
            lambda x: 2 * function.derivative(x) / (top - function(x)),
            function.domain,
        )
    if method == "log-scale":
        place, jacobian, slope, point = np.log, lambda x: 1 / x, lambda x: -1 / x, np.exp
    else:
        place, point = special.logit, special.expit
        jacobian, slope = lambda x: 1 / (x * (1 - x)), lambda x: 1 / (1 - x) - 1 / x

    def logpdf(x):
        y = place(x)
        inside = (function.domain[0] < y) & (y < function.domain[1])
        return np.where(inside, function(y) - y * y / 8 + np.log(jacobian(x)), -np.inf)[()]

    def derivative(x):
        return (function.derivative(place(x)) - place(x) / 4) * jacobian(x) + slope(x)

    return logpdf, derivative, point(function.domain) if method == "log-scale" else (0, 1)


@pytest.mark.parametrize("method", WIDER)
@given(
    concave_functions(), st.sampled_from(SLOPES), st.sampled_from([0, 3, 300]), powers_of_ten(-2, 0)
)
def test_target_lies_between_the_hulls(method, function, slopes, draws, scale):
    function = type(function)(function.terms, function.logs, function.ends, 0.0, scale / 10, 0.0)
    logpdf, derivative, domain = transformed(function, method)
    if method == "unconstrained":  # its own ends are walls, so it needs a point between them
        starts = special.expit(ars.sample(function, domain=function.domain, rng=0))
    else:
        starts = None
    sampler = ars.AdaptiveRejectionSampler(
        logpdf,
        starts,
        dlogpdf=derivative if slopes == "derivative" else slopes,
        domain=domain,
        method=method,
        check=False,
        rng=0,
    )
    sampler.sample(draws)
    envelope = sampler.envelope
    x = envelope.ppf(np.r_[1e-6, np.linspace(0.001, 0.999, 200), 1 - 1e-6])
    with np.errstate(all="ignore"):
        values = logpdf(x)
    x, values = x[np.isfinite(values)], values[np.isfinite(values)]
    rounding = 1e-7 * (1 + np.abs(values))
    assert np.all(envelope.lower(x) <= values + rounding)
    assert np.all(values <= envelope.upper(x) + rounding)


INTEGRALS = [
    ("heavy-tailed", "cauchy", math.pi),
    ("heavy-tailed", "pareto", 1.0),
    ("heavy-tailed", "normal", math.sqrt(2 * math.pi)),
    ("log-scale", "gamma(0.05)", math.gamma(0.05)),
    ("log-scale", "negative", math.gamma(0.3)),
    ("unconstrained", "arcsine", math.pi),
]


@each_source
@pytest.mark.parametrize(("method", "name", "integral"), INTEGRALS)
def test_envelope_normalizer_and_pickles_speak_of_x(method, name, integral, slopes, rng):
    case = WIDER[method][name]
    sampler = case.sampler(slopes, method=method, rng=rng)
    low, high = sampler.log_normalizer()
    assert low <= math.log(integral) <= high <= low + 1e-6
    envelope = pickle.loads(pickle.dumps(sampler.envelope))
    assert envelope.log_lower_mass < math.log(integral) < envelope.log_upper_mass
    assert envelope.upper(envelope.points) == pytest.approx(case.logpdf(envelope.points))
    a, b = envelope.ppf([0.6, 0.7])
    inner = [x for x in envelope.points if a < x < b]
    mass = integrate.quad(lambda x: math.exp(envelope.upper(x)), a, b, points=inner, epsrel=1e-5)[0]
    assert mass == pytest.approx(0.1 * math.exp(envelope.log_upper_mass), rel=1e-3)


@pytest.mark.parametrize("method", [*WIDER, "interval", "auto"])
def test_a_pickled_sampler_goes_on_with_the_same_stream(method):
    sampler = ars.AdaptiveRejectionSampler("-2*log1p(x^2)", domain=(0, None), method=method, rng=1)
    sampler.sample(500), sampler.sample()
    twin = pickle.loads(pickle.dumps(sampler))
    assert np.array_equal(twin.sample(5000), sampler.sample(5000))
    assert (twin.method, twin.stats) == (sampler.method, sampler.stats)


CALLS = [
    ars.sample,
    ars.draw,
    lambda logpdf, **keywords: ars.draw_batch(logpdf, [0.5, 0.7], **keywords),
]


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize(
    ("logpdf", "method", "domain", "words"),
    [
        (lambda x: concentration(x, 0.0001), "log-scale", (0, None), "underflow"),
        (lambda x: -0.999 * np.log(x) - x, "unconstrained", (0, None), "underflow"),
        (lambda x: -1.001 * np.log(x), "log-scale", (1, None), "overflow"),
        (lambda x: -np.log(x) - (np.log(x) + 2000) ** 2, "log-scale", (0, None), "underflow"),
        (lambda x: -0.95 * np.log1p(-x), "unconstrained", (0, 1), "last float"),
    ],
)
def test_mass_beyond_the_floats_is_an_error(call, logpdf, method, domain, words):
    with pytest.raises(ars.EvaluationError, match=words):
        call(logpdf, method=method, domain=domain, rng=1)


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize(
    ("logpdf", "method", "domain", "side"),
    [
        (lambda x: -np.log(x) - x, "log-scale", (0, None), "left"),
        (lambda x: -0.5 * np.log(x), "log-scale", (0, None), "right"),
        (lambda x: -1.5 * np.log1p(-x), "unconstrained", (0, 1), "right"),
        (lambda x: -np.logaddexp(0, x), "heavy-tailed", None, "left"),
    ],
)
def test_an_improper_density_is_named(call, logpdf, method, domain, side):
    with pytest.raises(ars.ImproperDensityError) as caught:
        call(logpdf, method=method, domain=domain, rng=1)
    assert caught.value.side == side


def test_a_dent_is_shown_in_x():
    def logpdf(x):
        return np.logaddexp(-((x - 100) ** 2), -((x - 110) ** 2))

    for method in WIDER:
        with pytest.raises(ars.NotLogConcaveError) as caught:
            ars.sample(logpdf, 1000, domain=(0, None), method=method, rng=1)
        assert caught.value.values == pytest.approx(logpdf(np.array(caught.value.points)))


def test_tails_heavier_than_the_cauchy_are_refused():
    with pytest.raises(ars.NotLogConcaveError):
        ars.AdaptiveRejectionSampler(stats.t(0.9), method="heavy-tailed")


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize(
    ("keywords", "fitting", "unfit"),
    [
        ({"method": "tdr"}, "heavy-tailed", "'log-scale'"),
        ({"method": "tdr", "domain": (0, 1)}, "log-scale", "'interval'"),
        ({"method": "log-scale", "domain": (-1, 1)}, "unconstrained", "'interval'"),
        ({"method": "interval"}, "log-concave", "'log-scale'"),
        ({"method": "heavy-tailed", "integer": True}, "log-concave", "'unconstrained'"),
    ],
)
def test_an_unfit_method_lists_those_that_fit(call, keywords, fitting, unfit):
    with pytest.raises(ValueError, match=f"'{fitting}'") as caught:
        call(lambda x: -x * x, **keywords)
    assert type(caught.value) is ValueError
    assert unfit not in str(caught.value).partition(". ")[2]


@pytest.mark.parametrize(
    ("logpdf", "domain", "method"),
    [
        ("-x^2", None, "log-concave"),
        ("-log1p(x^2)", None, "interval"),
        (lambda x: -x * x, None, "log-concave"),
        (stats.gamma(0.5), None, "log-scale"),
        (stats.beta(0.5, 0.5), None, "unconstrained"),
        (stats.cauchy(1, 0.01), (0, 10), "heavy-tailed"),
    ],
)
def test_auto_takes_the_first_method_that_fits(logpdf, domain, method):
    assert ars.AdaptiveRejectionSampler(logpdf, domain=domain, method="auto").method == method


@pytest.mark.parametrize("gap", [4, 7, 20, 50, 300, 1000, 1e5])
@pytest.mark.parametrize("domain", [None, (-3, None), (0, None)])
def test_a_second_mode_is_found_by_every_method(gap, domain, rng):
    def logpdf(x):
        return np.logaddexp(-((x - 1) ** 2) / 2, -((x - 1 - gap) ** 2) / 2)

    with pytest.raises(ars.NotLogConcaveError):
        ars.AdaptiveRejectionSampler(logpdf, domain=domain, method="heavy-tailed")

    def sums(x):
        return special.ndtr(x - 1) + special.ndtr(x - 1 - gap)

    cut = sums(domain[0]) if domain else 0
    draws = ars.sample(logpdf, 5000, domain=domain, method="auto", rng=rng)
    assert_exact(draws, lambda x: (sums(x) - cut) / (2 - cut))


@pytest.mark.parametrize(
    ("logpdf", "mode", "method"),
    [
        (lambda x: -0.5 * np.log(x) - x, 40, "log-scale"),
        (lambda x: -0.5 * np.log(x) - x, 200, "log-scale"),
        (lambda x: -1.5 * np.log1p(x * x), 200, "heavy-tailed"),
    ],
)
def test_a_distant_bump_on_a_wide_law_is_found(logpdf, mode, method):
    def bumped(x):
        return np.logaddexp(logpdf(x), -((x - mode) ** 2) / 8 - 3)

    if mode == 40:
        with pytest.raises(ars.NotLogConcaveError):
            ars.AdaptiveRejectionSampler(bumped, domain=(0, None), method=method)
    assert (
        ars.AdaptiveRejectionSampler(logpdf, domain=(0, None), method="auto").method != "piecewise"
    )
    low, high = ars.AdaptiveRejectionSampler(
        bumped, domain=(0, None), method="auto"
    ).log_normalizer()
    plain = math.sqrt(math.pi) if method == "log-scale" else 1
    assert low <= math.log(plain + math.exp(-3) * math.sqrt(8 * math.pi)) <= high


def test_auto_gives_the_reason_of_the_method_that_fits():
    with pytest.raises(ars.EvaluationError, match="underflow"):
        ars.sample(lambda x: -0.99 * np.log(x) - x, domain=(0, None), method="auto")
    with pytest.raises(ars.ImproperDensityError):
        ars.sample(lambda x: -np.log(x), domain=(0, 1), method="auto")
