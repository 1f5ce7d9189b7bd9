"""Every kind of proposal and target, and the proposals that must be refused."""

import copy
import math
import pickle

import numpy as np
import pytest
from scipy import stats

import ars
from ars import Box, Proposal
from tests.support.gof import assert_exact, quadrature_cdf

N = 20_000
newer = pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")


def normal(x):
    return -x * x / 2


def round_normal(x):
    return -np.sum(x * x, axis=1) / 2


def draw_normal(n, rng):
    return rng.normal(0, 2, n)


def test_box():
    box = Box([0, -1, 5], 9)
    assert (box.lower.tolist(), box.upper.tolist()) == ([0, -1, 5], [9, 9, 9])
    assert box.log_volume == pytest.approx(math.log(360))
    assert box.logpdf([[0, 9, 6], [0, 9, 4]]).tolist() == [-box.log_volume, -math.inf]
    assert repr(box) == "Box([0, -1, 5], [9, 9, 9])"
    assert Box(np.zeros(2000), 1e3).log_volume == pytest.approx(2000 * math.log(1e3))
    with pytest.raises(ValueError, match="read-only"):
        box.lower[0] = 1
    with pytest.raises(ValueError, match=r"shape \(n, 3\)"):
        box.logpdf([1, 2])


@pytest.mark.parametrize("d", [1, 3, 6])
def test_a_box_is_uniform_in_each_coordinate(d):
    lower = np.arange(d) - 2.0
    for j, column in enumerate(Box(lower, lower + np.arange(1, d + 1)).sample(N, rng=1).T):
        assert_exact(column, stats.uniform(j - 2, j + 1).cdf)


@pytest.mark.parametrize(
    ("lower", "upper", "kind", "message"),
    [
        (1, 1, ValueError, "lower must be below upper"),
        ([-4, 4], [-4, 4], ValueError, "opposite corners"),
        (0, math.inf, ValueError, "upper must be finite"),
        (math.nan, 1, ValueError, "lower must be finite"),
        (None, 1, ValueError, "lower must be finite"),
        (-1e308, 1e308, ValueError, "overflows"),
        ([0, 0], [1, 1, 1], ValueError, "same length"),
        ([], [], ValueError, "lower must be a number or a vector"),
        ([[0]], [[1]], ValueError, "lower must be a number or a vector"),
        ("0", 1, TypeError, "lower must be a number"),
        (0, 1j, TypeError, "upper must be a number"),
    ],
)
def test_bad_boxes(lower, upper, kind, message):
    with pytest.raises(kind, match=message):
        Box(lower, upper)


@pytest.mark.parametrize(
    "make",
    [
        pytest.param(lambda: stats.t(3), id="frozen"),
        pytest.param(lambda: stats.gaussian_kde([-1.0, 1.0], 1.0), id="kernel estimate"),
        pytest.param(lambda: stats.cauchy, id="no parameters"),
        pytest.param(lambda: stats.multivariate_normal(0, 2), id="multivariate in 1"),
        pytest.param(lambda: Proposal(draw_normal, lambda x: -x * x / 8), id="unnormalised"),
        pytest.param(lambda: stats.Normal(mu=0.5, sigma=2), id="Normal", marks=newer),
        pytest.param(lambda: 2 * stats.Normal() + 1, id="transformed", marks=newer),
        pytest.param(
            lambda: stats.Mixture([stats.Normal(mu=m, sigma=1.5) for m in (-1, 1)]),
            id="Mixture",
            marks=newer,
        ),
    ],
)
def test_univariate_proposals(make):
    draws = ars.RejectionSampler(normal, make(), rng=2).sample(N // 2)
    assert draws.shape == (N // 2,)
    assert_exact(draws, stats.norm.cdf)


@pytest.mark.parametrize(
    "make",
    [
        pytest.param(lambda: stats.multivariate_normal([0, 0], [[2, 0.5], [0.5, 2]]), id="normal"),
        pytest.param(
            lambda: stats.gaussian_kde([[-1, 1, 0], [0, 0, 2]], 2.0), id="kernel estimate"
        ),
        pytest.param(lambda: stats.multivariate_t([0, 0], df=4), id="t"),
        pytest.param(lambda: stats.laplace([0, 0.5], [1, 2]), id="vector parameters"),
        pytest.param(lambda: stats.Normal(mu=[0, 0.5], sigma=2), id="Normal", marks=newer),
    ],
)
def test_multivariate_proposals(make):
    draws = ars.RejectionSampler(round_normal, make(), rng=3).sample(N // 2)
    assert_exact(draws[:, 1], stats.norm.cdf)
    assert_exact(np.sum(draws**2, axis=1), stats.chi2(2).cdf)


def test_a_dirichlet_proposal():
    sampler = ars.RejectionSampler(
        lambda x: np.log(x) @ [1, 2, 3], stats.dirichlet([1, 2, 2]), rng=4
    )
    assert_exact(sampler.sample(N)[:, 0], stats.beta(2, 7).cdf)


@pytest.mark.parametrize(
    "proposal",
    [stats.wrapcauchy(0.2, loc=-math.pi), stats.vonmises(1, loc=2.5)],
    ids=["wrapcauchy", "vonmises"],
)
def test_circular_proposals_whose_rvs_wraps(proposal):
    def logpdf(x):
        return 2 * np.cos(x - 3) + x / 4

    sampler = ars.RejectionSampler(logpdf, proposal, rng=5)
    assert_exact(sampler.sample(N), quadrature_cdf(logpdf, -math.pi, math.pi, 4001))


def test_candidates_that_round_onto_a_pole():
    law = stats.beta(2, 0.1)
    draws = ars.RejectionSampler(law.logpdf, stats.beta(1, 0.1), rng=6).sample(N)
    assert np.mean(draws > 1 - 1e-14) > 0.03
    share = law.sf(1 - 1e-14)
    assert stats.binomtest(np.sum(draws > 1 - 1e-14), N, share).pvalue > 1e-6


def test_a_proposal_that_reuses_its_array():
    buffer = np.empty(2**16)
    proposal = Proposal(lambda n, rng: rng.random(out=buffer[:n]), lambda x: 0 * x)
    sampler = ars.RejectionSampler(lambda x: 0 * x, proposal, log_bound=0, rng=7)
    sampler.sample()
    buffer[:] = -1
    assert sampler.sample(5).min() >= 0


@pytest.mark.parametrize(
    "logpdf", [lambda x: -math.log(2), lambda x: np.full(len(x), -math.log(2))]
)
def test_with_vectorized_false_the_proposal_may_be_written_either_way(logpdf):
    proposal = Proposal(lambda n, rng: rng.uniform(0, 2, n), logpdf)
    sampler = ars.RejectionSampler(math.log, proposal, vectorized=False, rng=8)
    assert_exact(sampler.sample(5000), lambda x: x * x / 4)
    assert sampler.log_bound == pytest.approx(math.log(4), abs=0.01)


@pytest.mark.parametrize(
    ("proposal", "kind", "message"),
    [
        ((0, 1), TypeError, r"ars\.Box"),
        (normal, TypeError, r"ars\.Proposal"),
        (Box, TypeError, r"write Box\(\.\.\.\)"),
        (stats.poisson(3), TypeError, "continuous"),
        (stats.gamma, TypeError, r"frozen: write gamma\(a\)"),
        (stats.multivariate_normal, TypeError, "frozen"),
        (stats.norm(0, -1), ValueError, "invalid parameters"),
        (stats.norm(np.zeros((2, 2))), ValueError, "numbers or vectors"),
        (stats.vonmises(1, scale=2), ValueError, "scale=1"),
        (stats.wishart(3, np.eye(2)), ValueError, "one point in each row"),
        (Proposal(lambda n, rng: rng.random(), normal), ValueError, r"gave shape \(\)"),
        (Proposal(lambda n, rng: rng.random((2, n)), normal), ValueError, "each row"),
        (Proposal(lambda n, rng: rng.random((5, n)), normal), ValueError, "each row"),
        (Proposal(lambda n, rng: None, normal), TypeError, "real numbers"),
        (Proposal(lambda n, rng: np.full(n, np.nan), normal), ValueError, "not finite"),
        (Proposal(lambda n: np.zeros(n), normal), TypeError, r"sample\(n, rng\)"),
        (Proposal(lambda rng, n: rng.random(n), normal), AttributeError, r"sample\(n, rng\)"),
        (
            Proposal(lambda n, rng: np.random.default_rng(0).random(n), normal),
            ValueError,
            "fixed seed",
        ),
        (Proposal(draw_normal, np.log), ars.EvaluationError, "proposal's logpdf is nan"),
        (Proposal(draw_normal, lambda x: 0.0), ars.EvaluationError, "vectorized=False"),
        (Proposal(draw_normal, lambda x: -x * x / 4), ars.BoundError, "different distributions"),
        (Proposal(draw_normal, stats.norm(0, 2).pdf), ars.BoundError, "returns a logarithm"),
    ],
)
def test_bad_proposals(proposal, kind, message):
    with pytest.raises(kind, match=message):
        ars.RejectionSampler(normal, proposal, log_bound=10)


def test_a_proposal_needs_functions():
    with pytest.raises(TypeError, match="logpdf must be callable"):
        Proposal(draw_normal, 0.0)


def test_a_proposal_that_draws_where_its_density_is_zero():
    proposal = Proposal(draw_normal, stats.halfnorm(0, 2).logpdf)
    with pytest.raises(ars.BoundError, match="its own density is zero"):
        ars.RejectionSampler(normal, proposal, log_bound=10).sample(100)


def draw_exponential(n, rng):
    return rng.exponential(size=n)


@pytest.mark.parametrize("log_bound", [None, 10])
@pytest.mark.parametrize(
    "proposal",
    [
        Box(-1, 2.9),
        stats.expon(),
        Proposal(draw_exponential, stats.expon.logpdf),
        Proposal(draw_exponential, lambda x: -x),
        Proposal(lambda n, rng: rng.lognormal(0, 0.3, n), stats.lognorm(0.3).logpdf),
        stats.rv_histogram(([1, 0, 1], [-1, 0, 1, 3]), density=True),
    ],
    ids=["box", "scipy", "functions", "no -inf", "fades", "gap"],
)
def test_a_proposal_that_misses_the_declared_support(proposal, log_bound):
    with pytest.raises(ars.BoundError, match="misses part of the target's support") as caught:
        ars.RejectionSampler(normal, proposal, domain=(-1, 3), log_bound=log_bound)
    assert caught.value.needed_log_bound == math.inf


@pytest.mark.parametrize(
    ("proposal", "domain"),
    [
        (stats.uniform(0.1, 0.7), (0.1, 0.8)),  # It ends at 0.7999999999999999.
        (Proposal(draw_exponential, lambda x: -x), (0, None)),
        (Proposal(draw_normal, lambda x: np.log(stats.norm.pdf(x, 0, 2))), (None, None)),
    ],
    ids=["rounding", "no -inf", "underflow"],
)
def test_a_proposal_that_just_covers_it(proposal, domain):
    draws = ars.RejectionSampler(normal, proposal, domain=domain, rng=9).sample(N)
    lower, upper = -np.inf if domain[0] is None else domain[0], domain[1] or np.inf
    assert_exact(draws, stats.truncnorm(lower, upper).cdf)


@newer
@pytest.mark.parametrize("clone", [lambda x: pickle.loads(pickle.dumps(x)), copy.deepcopy])
def test_scipys_normal_keeps_its_parameters_in_a_copy(clone):
    target, proposal = stats.Normal(mu=5, sigma=1), stats.Normal(mu=5, sigma=2)
    sampler = ars.RejectionSampler(target.logpdf, proposal, rng=10)
    assert np.array_equal(clone(sampler).sample(100), sampler.sample(100))


GAMMA = stats.gamma(3)


@pytest.mark.parametrize("vectorized", [True, False])
@pytest.mark.parametrize(
    ("target", "keywords"),
    [
        pytest.param("2*log(x) - x", {}, id="text"),
        pytest.param(
            ars.Formula("(a - 1)*log(x) - x", params=("a",)), {"args": (3,)}, id="Formula"
        ),
        pytest.param(ars.from_pdf("x**2 * exp(-x)"), {}, id="from_pdf"),
        pytest.param(GAMMA, {}, id="frozen"),
        pytest.param(stats.gamma, {"args": (3,)}, id="family"),
    ],
)
def test_every_form_of_target(target, keywords, vectorized):
    log_bound = None if vectorized else 2.0
    sampler = ars.RejectionSampler(
        target, stats.expon(0, 3), log_bound=log_bound, vectorized=vectorized, rng=11, **keywords
    )
    twin = pickle.loads(pickle.dumps(sampler))
    assert_exact(sampler.sample(N if vectorized else 200), GAMMA.cdf)
    assert twin.sample(N if vectorized else 200).max() > 5
    assert twin.stats == sampler.stats


@pytest.mark.parametrize(
    ("target", "cdf"),
    [("x - exp(x)", stats.gumbel_l.cdf), (stats.laplace(), stats.laplace.cdf), (GAMMA, GAMMA.cdf)],
    ids=["overflow", "underflow", "narrower support"],
)
def test_targets_under_a_proposal_that_reaches_far(target, cdf):
    assert_exact(ars.RejectionSampler(target, stats.cauchy(), rng=12).sample(N), cdf)


def test_a_squeeze_as_text():
    sampler = ars.RejectionSampler("-x**2/2", Box(-2, 2), log_squeeze="log(1 - x**2/2)", rng=13)
    assert_exact(sampler.sample(N), stats.truncnorm(-2, 2).cdf)
    assert sampler.stats.squeeze_rate == pytest.approx(math.sqrt(2) / 3, abs=0.02)


@pytest.mark.parametrize(
    ("target", "proposal", "args"),
    [
        (stats.norm(), Box(-5, 5), ()),
        (GAMMA, stats.expon(1), ()),
        (stats.gamma, Box(0, 50), (3,)),
        (stats.multivariate_normal([0, 0]), Box([-5, -5], 5), ()),
    ],
)
def test_a_distribution_declares_its_support(target, proposal, args):
    with pytest.raises(ars.BoundError, match="misses part"):
        ars.RejectionSampler(target, proposal, args=args)


def test_distributions_that_the_proposal_covers():
    draws = ars.RejectionSampler(stats.norm(), Box(0, 1), domain=(0, 1), rng=14).sample(N)
    assert_exact(draws, stats.truncnorm(0, 1).cdf)
    draws = ars.RejectionSampler(stats.vonmises(2), Box(-math.pi, math.pi), rng=14).sample(N)
    assert_exact(draws, stats.vonmises(2).cdf)
    target, proposal = stats.multivariate_normal([0, 0]), stats.multivariate_t([0, 0], df=5)
    draws = ars.RejectionSampler(target, proposal, rng=14).sample(N)
    assert_exact(np.sum(draws**2, axis=1), stats.chi2(2).cdf)
