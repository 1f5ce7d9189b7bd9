"""``method="auto"`` has an answer for whatever some method can sample."""

import logging
import math
import warnings

import numpy as np
import pytest
from scipy import special, stats
from scipy.stats._distr_params import distcont, distdiscrete  # the cases of SciPy's own tests

import ars
from tests.support.gof import assert_exact, spread_out
from tests.support.shapes import TABLE, Shape, mass_outside

SLOPES = np.array([-1, 0.5, 2])
TEXTS = [
    Shape(
        "90*x - 100*log(i0(x))",
        (0, 30),
        (0, None),
        pdf=lambda x: np.exp(-10 * x) / special.i0e(x) ** 100,
    ),
    Shape(
        "x/2 - log(sum(exp(z*x))) - x^2/2",
        (-9, 9),
        pdf=lambda x: np.exp(x / 2 - x * x / 2) / np.exp(np.outer(x, SLOPES)).sum(axis=1),
        keywords={"args": (SLOPES,)},
    ),
    Shape(
        "2*log(x) - 0.6*log(1 - x)",
        (0, 1),
        (0, 1),
        exact_cdf=stats.beta(3, 0.4).cdf,
        pdf=lambda x: x * x * (1 - x) ** -0.6,
    ),
    Shape(
        "log((1 - cos(x))/x^2)", (0, 15), (0, 15), pdf=lambda x: np.sinc(x / (2 * np.pi)) ** 2 / 2
    ),
]


@pytest.mark.parametrize("shape", TEXTS, ids=lambda shape: shape.logpdf)
def test_text_is_sampled_and_one_line_says_if_there_is_no_proof(shape, caplog):
    with caplog.at_level(logging.WARNING, "ars"):
        sampler = shape.sampler("auto", rng=1)
        assert sampler.stats.evaluations <= 15_000
        assert_exact(sampler.sample(50_000), shape.cdf)
    assert mass_outside(sampler, shape.pdf, shape.span) < 1e-7
    lines = [record.getMessage() for record in caplog.records]
    assert len(lines) <= 1
    assert all("no proof" in line and repr(sampler.method) in line for line in lines)
    assert lines or sampler.method in ("interval", "log-concave")


def test_text_that_no_bound_is_known_for_falls_back(caplog):
    with caplog.at_level(logging.WARNING, "ars"):
        ars.AdaptiveRejectionSampler("log(besseli(x, 1))", domain=(1, 2), method="auto")
    (record,) = caplog.records
    assert "no proof" in record.getMessage()


@pytest.mark.slow
def test_a_mixture_of_400_normals_written_out():
    means = np.random.default_rng(1).normal(0, 10, 400).round(3)
    density = ars.from_pdf(" + ".join(f"exp(-(x - ({mean}))^2/2)" for mean in means))
    sampler = ars.AdaptiveRejectionSampler(density, method="auto", rng=1)
    assert sampler.stats.evaluations <= 15_000

    def pdf(x):
        return sum(np.exp(-((x - mean) ** 2) / 2) for mean in means)

    assert mass_outside(sampler, pdf, (-50, 50)) < 1e-7
    assert_exact(sampler.sample(20_000), lambda x: sum(special.ndtr(x - m) for m in means) / 400)


def test_a_table_that_is_nearly_log_concave_is_sampled_whatever_the_seed():
    shape = TABLE["table"]
    draws = [shape.sampler("auto", rng=seed).sample(5000) for seed in range(10)]
    assert_exact(draws, shape.cdf)


def test_the_default_method_still_refuses_and_names_auto():
    with pytest.raises(ars.NotLogConcaveError, match="method='auto'"):
        ars.sample(TABLE["two humps"].logpdf, 1000, rng=1)


@pytest.mark.parametrize(("height", "method"), [(0, "log-concave"), (1e-3, "piecewise")])
def test_a_narrow_method_needs_the_whole_scan_to_agree(height, method):
    def logpdf(x):
        return -x * x / 2 + height * math.exp(-(((x - 1.234) / 0.01) ** 2))

    assert ars.AdaptiveRejectionSampler(logpdf, method="auto").method == method


# SciPy's CDF of these is a quadrature for each point.
_SLOW_CDF = {"gausshyper", "geninvgauss", "genhyperbolic", "norminvgauss"}
_SLOW_CDF |= {"levy_stable", "studentized_range"}


def draws_by_auto(law):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # SciPy's own, far out in the tails
        return ars.sample(law, 20_000, method="auto", rng=1)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(("name", "shapes"), distcont)
def test_each_continuous_case_of_scipy(name, shapes):
    law = getattr(stats, name)(*shapes)
    if name == "vonmises":  # whose density repeats along the whole line
        assert law.pdf(2000 * np.pi) == pytest.approx(law.pdf(0))
        with pytest.raises(ars.ImproperDensityError):
            draws_by_auto(law)
    else:
        judged = 1000 if name in _SLOW_CDF else None
        assert_exact(draws_by_auto(law)[:judged], law.cdf)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "shapes"), distdiscrete)
def test_each_discrete_case_of_scipy(name, shapes):
    law = getattr(stats, name)(*shapes)

    def cdf(k):  # once for each number, as some are slow
        numbers, places = np.unique(k, return_inverse=True)
        return law.cdf(numbers)[places]

    assert_exact(spread_out(draws_by_auto(law), cdf, np.random.default_rng(0)), lambda u: u)
