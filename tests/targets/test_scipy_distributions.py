"""SciPy's distributions as targets, and all of them as an outside test of the sampler."""

import pickle

import numpy as np
import pytest
from scipy import stats
from scipy.stats._distr_params import distcont  # the shapes that SciPy tests itself with

import ars
from ars._targets.source import unpack
from tests.support.gof import assert_exact, assert_rejected
from tests.support.scipy_cases import has_dent, quietly

newer = pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")


def truncated(law, lower, upper=np.inf):
    """The CDF of ``law`` cut to an interval, accurate in the upper tail."""
    top = law.logsf(lower)
    return lambda x: np.expm1(law.logsf(x) - top) / np.expm1(law.logsf(upper) - top)


@pytest.mark.parametrize(
    ("law", "domain"),
    [
        (stats.gamma(3), (200, np.inf)),
        (stats.norm(5, 2), (500, np.inf)),
        (stats.beta(2, 3, loc=10, scale=5), (11, 99)),
        (stats.laplace(), (600, np.inf)),
        (stats.laplace(scale=1e-100), (6e-98, np.inf)),
    ],
)
def test_truncation(law, domain):
    assert_exact(ars.sample(law, 20_000, domain=domain, rng=1), truncated(law, *domain))


def test_a_slightly_wrong_truncation_is_noticed():
    draws = ars.sample(stats.gamma(3), 20_000, domain=(200, 205), rng=1)
    assert_rejected(draws, truncated(stats.gamma(3), 200))


@pytest.mark.parametrize("lower", [688, 730, 744, 800])
def test_a_logpdf_that_underflows_is_refused_or_right(lower):
    # SciPy takes the log of the Laplace density, which is zero beyond 745.
    try:
        draws = ars.sample(stats.laplace(), 20_000, domain=(lower, None), rng=1)
    except ars.EvaluationError:
        return
    assert_exact(draws, stats.expon(lower).cdf)


@pytest.mark.parametrize(
    ("law", "args"),
    [
        (stats.laplace(1e6, 0.01), ()),
        (stats.laplace(scale=0.01, loc=1e6), ()),
        (stats.laplace, (1e6, 0.01)),
    ],
)
def test_a_narrow_distant_distribution_needs_no_hint(law, args):
    assert_exact(ars.sample(law, 5000, args=args, rng=1), stats.laplace(1e6, 0.01).cdf)
    assert ars.draw(law, args=args, rng=1) == pytest.approx(1e6, abs=0.3)


def test_rounding_noise_is_not_taken_for_a_dent():
    assert_exact(ars.sample(stats.gamma(1e10), 5000, rng=1), stats.norm(1e10, 1e5).cdf)


def test_the_support():
    assert unpack(stats.beta(2, 3, loc=1, scale=4), 0, arrays=False)[2:] == (1, 5)
    assert unpack(stats.pearson3(-2, 1, 3), 0, arrays=False)[2:] == (-np.inf, 4)
    with pytest.raises(ValueError, match="outside the target's support"):
        ars.sample(stats.gamma(3), domain=(None, -1))


def test_draw_and_draw_batch():
    law, rng = stats.gamma(3), np.random.default_rng(1)
    assert_exact([ars.draw(law, 2.0, rng=rng) for _ in range(800)], law.cdf)
    assert_exact(ars.draw_batch(law, np.ones(5000), rng=rng), law.cdf)


def test_a_family_takes_its_parameters_from_args():
    assert_exact(ars.sample(stats.norm, 5000, rng=1), stats.norm.cdf)
    assert_exact(ars.sample(stats.gamma, 5000, args=(3, 1, 2), rng=1), stats.gamma(3, 1, 2).cdf)
    shapes = np.linspace(1, 30, 5000)
    draws = ars.draw_batch(stats.gamma, shapes, args=(shapes,), rng=1)
    assert_exact(draws, stats.gamma(shapes).cdf)


def test_a_kernel_estimate_gives_its_logpdf_although_it_is_callable():
    estimate = stats.gaussian_kde([-1.0, 1.0], bw_method=2)
    width = np.sqrt(estimate.covariance[0, 0])
    draws = ars.sample(estimate, 5000, rng=1)
    assert_exact(draws, lambda x: (stats.norm.cdf(x, -1, width) + stats.norm.cdf(x, 1, width)) / 2)


@newer
def test_the_newer_classes():
    normal = stats.Normal(mu=3, sigma=2)
    laplace = stats.make_distribution(stats.laplace)()
    for law in normal, stats.Uniform(a=1, b=4), 2 * stats.truncate(normal, 0, 4) + 1, laplace:
        assert_exact(ars.sample(law, 5000, rng=1), law.cdf)
    assert_exact(ars.sample(laplace / 1000 + 50, 5000, rng=1), stats.laplace(50, 0.001).cdf)
    draws = ars.sample(normal, 5000, domain=(300, None), rng=1)
    assert_exact(draws, truncated(stats.norm(3, 2), 300))
    with pytest.raises(ars.EvaluationError):
        ars.sample(laplace, 5000, domain=(742, None), rng=1)
    with pytest.raises(ars.NotLogConcaveError):
        ars.sample(stats.Mixture([normal, normal + 10]), 5000, rng=1)
    with pytest.raises(TypeError, match=r"Normal\(\.\.\.\)"):
        ars.sample(stats.Normal)
    with pytest.raises(ValueError, match="array parameters"):
        ars.sample(stats.Normal(mu=[0, 1], sigma=1))


@newer
def test_a_sampler_of_a_newer_class_pickles():
    sampler = ars.AdaptiveRejectionSampler(stats.Normal(mu=3, sigma=2), rng=1)
    assert_exact(pickle.loads(pickle.dumps(sampler)).sample(5000), stats.norm(3, 2).cdf)


@pytest.mark.parametrize(
    "law",
    [
        stats.dgamma(1.1, -40, 7),
        stats.dweibull(1.01),
        stats.invgauss(0.145, -40, 7),  # convex from 9 standard deviations on
        stats.gaussian_kde([-0.72, 0.72], bw_method=0.7),
    ],
)
def test_a_narrow_dent_is_found_before_the_first_draw(law):
    with pytest.raises(ars.NotLogConcaveError) as caught:
        ars.AdaptiveRejectionSampler(law)
    assert has_dent(law, caught.value.points)


def test_multivariate_distributions_serve_plain_rejection_only():
    law = stats.multivariate_normal([0, 0])
    points = np.array([[0.2, 0.8], [0.5, 0.5], [0.9, 0.1]])
    source = unpack(law, 0, arrays=True)
    assert source[1:] == (None, -np.inf, np.inf)
    np.testing.assert_array_equal(source.logpdf(points), law.logpdf(points))
    found = unpack(stats.dirichlet([2, 3]), 0, arrays=True).logpdf(points)
    np.testing.assert_allclose(found, stats.beta(2, 3).logpdf(points[:, 0]))
    with pytest.raises(ValueError, match="multivariate"):
        ars.sample(law)


def test_a_discrete_distribution_of_vectors_is_refused():
    with pytest.raises(TypeError, match="discrete"):
        ars.sample(stats.multinomial(3, [0.5, 0.5]))


@pytest.mark.parametrize(
    ("law", "args", "message"),
    [
        (stats.gamma(-1), (), "invalid parameters"),
        (stats.norm(0, -1), (), "invalid parameters"),
        (stats.norm([0, 1]), (), "array parameters"),
        (stats.gamma([2, 3]), (), "array parameters"),
        (stats.gamma(3), (1,), "args must be empty"),
        (stats.gamma, (), r"stats\.gamma\(a\)"),
        (stats.norm, (1, 2, 3), "norm takes"),
    ],
)
def test_bad_distributions(law, args, message):
    with pytest.raises(ValueError, match=message):
        ars.sample(law, args=args)


def judge(name, shapes, size, loc=0.0, scale=1.0, rng=1):
    """Sample a distribution, check the draws or the refusal, and say which it was."""
    law = getattr(stats, name)(*shapes, loc=loc, scale=scale)
    try:
        draws = ars.sample(law, size, rng=rng)
    except ars.NotLogConcaveError as error:
        evidence = error.points
    else:
        assert_exact(draws, lambda x: quietly(law.cdf, x))
        # A small dent would pass that test, so SciPy's density must be free of them as well.
        points = np.sort(draws[:3000])
        assert not has_dent(law, [points[:-2], points[1:-1], points[2:]])
        return "sampled"
    assert has_dent(law, evidence)
    return "not log-concave"


# One of each kind: bounded, with a kink, underflowing, with a wrong support, heavy, bimodal.
QUICK = {
    **dict.fromkeys(["anglit", "triang", "laplace", "pearson3", "moyal", "skewnorm"], "sampled"),
    **dict.fromkeys(["cauchy", "lognorm", "dweibull", "arcsine", "vonmises"], "not log-concave"),
}


@pytest.mark.parametrize(("name", "shapes"), [case for case in distcont if case[0] in QUICK])
def test_some_distributions(name, shapes):
    assert judge(name, shapes, 10_000) == QUICK[name]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "shapes"), distcont, ids=[name for name, _ in distcont])
def test_every_distribution_is_sampled_exactly_or_refused_for_a_true_reason(name, shapes):
    verdict = judge(name, shapes, 20_000)
    print(f"verdict on {name}: {verdict}")
    assert judge(name, shapes, 5000, loc=-40.0, scale=7.0, rng=2) == verdict


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
def test_wrappers_keep_a_normal_whole_in_pickles():
    law = stats.Normal(mu=50.0, sigma=2.0)
    logpdf, proposal = pickle.loads(
        pickle.dumps([ars.from_pdf(law.pdf), ars.Proposal(law.sample, law.logpdf)])
    )
    assert [logpdf(50.0), proposal.logpdf(50.0)] == pytest.approx([law.logpdf(50.0)] * 2)


@pytest.mark.parametrize(
    ("family", "args", "method"),
    [(stats.gamma, (0.5,), "log-scale"), (stats.beta, (0.5, 0.7, 2, 3), "unconstrained")],
)
def test_a_family_brings_its_support_to_a_change_of_variable(family, args, method):
    cdf = family(*args).cdf
    assert_exact(ars.sample(family, 2000, args=args, method=method, rng=1), cdf)
    assert_exact(ars.distribution(family, args=args).rvs(2000, random_state=2), cdf)
    assert_exact(ars.draw_batch(family, np.full(2000, 2.5), args=args, method=method, rng=3), cdf)
