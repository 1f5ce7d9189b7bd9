"""RejectionSampler where it could be silently wrong: lost range, exceptions, circles, decades."""

import copy
import math

import numpy as np
import pytest
from numpy import inf, log
from scipy import special, stats

import ars
from ars import Box, Proposal, RejectionSampler
from tests.support.gof import assert_exact, assert_rejected, quadrature_cdf

N = 20_000


def softplus(x):
    return 0.999 * x - log(1 + np.exp(x))


# name: (logpdf, proposal, a valid log-bound, where the mass is cut)
CUT = {
    "overflow": (softplus, stats.expon(0, 1500), 7.4, 709.78),
    "own errstate": (np.errstate(all="ignore")(softplus), Box(0, 3000), 8.1, 709.78),
    "gamma": (lambda x: x * log(170) - log(special.gamma(x)), Box(100, 250), 177, 171.62),
    "saturation": (lambda x: 0.99 * x + log(1 - special.expit(x)), Box(0, 99), 6, 36.74),
    "underflow": (lambda x: log(np.exp(-x)) + x, Box(600, 800), 6.5, 745.13),
    "from_pdf": (ars.from_pdf(lambda x: np.exp(-x) * np.exp(x / 2)), Box(744, 750), -369, 745.13),
    "beside a wall": (
        lambda x: np.where(x > 0, softplus(x), -inf),
        stats.uniform(-5000, 5720),
        8.7,
        709.78,
    ),
}


@pytest.mark.parametrize("name", CUT)
@pytest.mark.parametrize(("given", "vectorized"), [(False, True), (True, True), (True, False)])
def test_mass_that_lost_range_cuts_off_is_refused(name, given, vectorized):
    logpdf, proposal, bound, edge = CUT[name]
    keywords = {"log_bound": bound if given else None, "vectorized": vectorized, "rng": 1}
    with pytest.raises(ars.EvaluationError, match="overflow or underflow") as caught:
        RejectionSampler(logpdf, proposal, **keywords).sample(2000 * given)
    assert caught.value.points[0] == pytest.approx(edge, abs=0.01)


@pytest.mark.parametrize("vectorized", [True, False])
def test_mass_that_may_be_cut_off_inside_scipy_is_warned_of_once(vectorized, caplog):
    keywords = {"log_bound": -740, "vectorized": vectorized, "rng": 1}
    RejectionSampler(stats.laplace.logpdf, Box(742, 748), **keywords).sample(50)
    (message,) = caplog.messages
    assert "drops to -inf at x=744.03" in message


def test_lost_range_in_the_plane_under_a_squeeze_and_in_compiled_code():
    with pytest.raises(ars.EvaluationError, match="overflow"):
        RejectionSampler(lambda x: softplus(x.sum(1)), Box([0, 0], 400))
    sampler = RejectionSampler(
        softplus, Box(0, 800), log_bound=7, log_squeeze=lambda x: log(x < 700) - 2, rng=1
    )
    for _ in range(2):
        with pytest.raises(ars.EvaluationError, match="overflow"):
            sampler.sample(1000)
    compiled = pytest.importorskip("numba").njit(lambda x: 0.999 * x - np.log(1 + np.exp(x)))
    with pytest.raises(ars.EvaluationError, match="overflow"):
        RejectionSampler(compiled, Box(0, 800), log_bound=7, vectorized=False, rng=1).sample(1000)


@pytest.mark.parametrize(
    ("logpdf", "proposal", "law"),
    [
        (lambda x: log(stats.norm.pdf(x)), Box(-1000, 1000), stats.norm),
        (lambda x: x - 2 * log(1 + np.exp(x)), stats.cauchy(0, 5), stats.logistic),
        (lambda x: log(1 - np.tanh(x / 2) ** 2), Box(-500, 500), stats.logistic),
        (
            lambda x: np.where(x > 0, -x + 0 / np.exp(-np.asarray(x)), -inf),
            Box(-900, 30),
            stats.expon,
        ),
    ],
    ids=["underflow", "overflow", "saturation", "overflow behind a wall"],
)
def test_lost_range_where_there_is_no_mass_does_no_harm(logpdf, proposal, law):
    sampler = RejectionSampler(logpdf, proposal, rng=2)
    assert_exact(sampler.sample(3000), law.cdf)
    for seed in range(10):  # small blocks, most of which miss the mass
        RejectionSampler(logpdf, proposal, log_bound=sampler.log_bound, rng=seed).sample()


def retried(sampler, size, calls):
    draws = []
    while len(draws) < calls:
        try:
            draws.append(sampler.sample(size))
        except (TimeoutError, KeyboardInterrupt):
            continue
    return np.hstack(draws)


@pytest.mark.parametrize("size", [None, 200])
@pytest.mark.parametrize("where", ["target", "squeezed target", "proposal", "one at a time"])
def test_draws_stay_exact_when_calls_are_retried(where, size):
    coins, armed = np.random.default_rng(3), []

    def flaky(function):
        def call(x):
            if armed and np.any((x > 0.9) & (coins.random(np.shape(x)) < 0.6)):
                raise KeyboardInterrupt if size else TimeoutError
            return function(x)

        return call

    flat = Proposal(lambda n, rng: rng.random(n), flaky(lambda x: 0 * x))
    sampler = RejectionSampler(
        log if where == "proposal" else flaky(log),
        flat if where == "proposal" else Box(0, 1),
        log_bound=0,
        log_squeeze=(lambda x: log(x / 2)) if where == "squeezed target" else None,
        vectorized=where != "one at a time",
        rng=3,
    )
    armed.append(True)
    draws = retried(sampler, size, 4000 // (size or 1))
    assert_exact(draws, lambda x: x * x)
    assert_rejected(draws, lambda x: x**1.7)
    assert len(set(draws)) == sampler.stats.accepted == 4000
    assert sampler.stats.acceptance_rate == pytest.approx(0.5, abs=0.03)  # five standard errors


def test_a_region_that_always_raises_cannot_be_skipped_by_retrying():
    def logpdf(x):
        if np.any(x > 0.99):
            raise TimeoutError
        return 0 * x

    sampler = RejectionSampler(logpdf, Box(0, 1), log_bound=0, rng=4)
    for _ in range(50):
        with pytest.raises(TimeoutError):
            sampler.sample(2000)
        sampler = copy.copy(sampler)
    assert sampler.stats.accepted == 0


@pytest.mark.parametrize("log_bound", [None, 5])
@pytest.mark.parametrize(
    "proposal",
    [
        Box(-1, 1),
        Box(-3.1, 3.1),
        stats.uniform(0, 7),
        stats.expon(),
        Proposal(lambda n, rng: rng.uniform(-2, 2, n), lambda x: 0 * x),
    ],
)
def test_a_von_mises_is_never_truncated(proposal, log_bound):
    for target, args in (stats.vonmises(2), ()), (stats.vonmises, (2,)):
        with pytest.raises(ars.BoundError, match="misses part"):
            RejectionSampler(target, proposal, args=args, log_bound=log_bound)


@pytest.mark.parametrize(
    ("proposal", "domain", "ends"),
    [
        (Box(0, 2 * math.pi), None, (0, 2 * math.pi)),
        (
            Proposal(lambda n, rng: rng.random(n) * 2 * math.pi, lambda x: 0 * x),
            None,
            (0, 2 * math.pi),
        ),
        (stats.vonmises(1, 1), None, (-math.pi, math.pi)),
        (Box(-5, 5), None, (1 - math.pi, 1 + math.pi)),
        (stats.norm(1, 2), None, (1 - math.pi, 1 + math.pi)),
        (Box(-1, 1), (-1, 1), (-1, 1)),
    ],
)
def test_a_von_mises_takes_one_turn(proposal, domain, ends):
    draws = RejectionSampler(stats.vonmises(2, 1), proposal, domain=domain, rng=5).sample(N)
    assert_exact(draws, quadrature_cdf(lambda x: 2 * math.cos(x - 1), *ends, 2001))


def test_a_power_law_over_twelve_decades():
    sampler = RejectionSampler("-1.3*log(x) - x", stats.loguniform(1e-10, 100), rng=6)
    assert 0 <= sampler.log_bound - 10.226694 < 0.003
    cdf = quadrature_cdf(lambda t: -0.3 * t - math.exp(t), log(1e-10), log(100), 4001)
    assert_exact(log(sampler.sample(N)), cdf)
    assert sampler.stats.acceptance_rate == pytest.approx(0.12, abs=0.005)


def bump(at, width=1.0):
    """The log-density of a variable whose log is normal."""
    return lambda x: -(((log(abs(x)) - log(at)) / width) ** 2) / 2 - log(abs(x))


def decades(low, high):
    return log(log(high) - log(low))


MIRRORED = Proposal(
    lambda n, rng: -stats.loguniform(1e-30, 1).rvs(n, rng),
    lambda x: stats.loguniform(1e-30, 1).logpdf(-x),
)
WIDE = {
    "600 decades": (
        lambda x: -1.001 * log(x),
        stats.loguniform(1e-300, 1e300),
        0.6908 + decades(1e-300, 1e300),
    ),
    "rising": (lambda x: -0.9 * log(x), stats.loguniform(1, 1e20), log(100) + decades(1, 1e20)),
    "peak inside": (bump(1e-15, 1e-3), stats.loguniform(1e-20, 1), decades(1e-20, 1)),
    "negative": (bump(1e-25, 1e-2), MIRRORED, decades(1e-30, 1)),
    "log-normal": (
        bump(1e-13, 0.01),
        stats.lognorm(15),
        (log(1e-13) / 15) ** 2 / 2 + log(15 * 2.506628),
    ),
    "plane": (
        lambda x: bump(1e-15, 0.1)(x[:, 0]) - 1.1 * log(x[:, 1]),
        stats.loguniform([1e-20, 1e-20], 1),
        log(100) + 2 * decades(1e-20, 1),
    ),
    "box": (lambda x: -0.1 * log(x), Box(1e-20, 1), log(100)),
    "softened pole": (lambda x: -0.1 * log(1 - x + 1e-20), Box(0, 1), log(100)),
    "shifted": (
        lambda x: -1.1 * log(x - 1),
        stats.loguniform(2.0**-44, 1, loc=1),
        4.4 * log(2) + decades(2.0**-44, 1),
    ),
}


@pytest.mark.parametrize("name", WIDE)
def test_the_bound_over_many_decades(name):
    logpdf, proposal, true = WIDE[name]
    assert 0 <= RejectionSampler(logpdf, proposal).log_bound - true < log(1.01)


@pytest.mark.parametrize(
    ("logpdf", "proposal"),
    [
        (bump(1, 11), stats.lognorm(10)),
        (stats.gamma(0.05).logpdf, stats.gamma(0.1)),
        (stats.gamma(0.1).logpdf, stats.gamma(0.2)),
        (stats.gamma(0.02).logpdf, stats.gamma(0.03)),
        (stats.beta(0.1, 0.05).logpdf, stats.beta(0.1, 0.1)),
        (lambda x: -0.9 * log(abs(x - 1e-15)), stats.loguniform(1e-20, 1)),
    ],
)
def test_no_bound_over_many_decades(logpdf, proposal):
    with pytest.raises(ars.BoundError, match="no bound exists"):
        RejectionSampler(logpdf, proposal)


def test_pandas():
    pd = pytest.importorskip("pandas")
    data = pd.DataFrame({"y": [1.0, 2.0, 6.0]}, index=[7, 8, 9])

    def on_blocks(x, d):
        return pd.Series(
            np.where(x > 0, -len(d) * (x - d.y.mean()) ** 2 / 2, -inf), dtype="Float64"
        )

    def at_a_point(x, d):
        return -((d[["y"]] - x) ** 2).sum() / 2  # a Series of one element

    law, box = stats.norm(3, 3**-0.5), Box(-1, 7)
    assert_exact(RejectionSampler(on_blocks, box, args=(data,), rng=7).sample(N), law.cdf)
    sampler = RejectionSampler(
        at_a_point, box, log_bound=-4.9, args=(data,), vectorized=False, rng=7
    )
    assert_exact(sampler.sample(60), law.cdf)
    box = Box(pd.Series([0, 0], index=["a", "b"]), pd.Series([1, 2], dtype="Int64"))
    frames = Proposal(lambda n, rng: pd.DataFrame(box.sample(n, rng), dtype="Float64"), box.logpdf)
    draws = RejectionSampler(lambda x: log(x[:, 0]), frames, log_bound=0.7, rng=7).sample(N)
    assert_exact(draws[:, 0], lambda x: x * x)


def target_density(x):
    return np.exp(-x * x / 2)


@pytest.mark.parametrize("pdf", [stats.norm.pdf, stats.beta(2, 2).pdf, target_density])
def test_a_density_under_a_box_gets_a_warning(pdf):
    with pytest.warns(UserWarning, match="from_pdf") as caught:
        RejectionSampler(pdf, Box(-3, 3), log_bound=5)
    assert caught[0].filename == __file__
    RejectionSampler(ars.from_pdf(pdf), Box(-3, 3), log_bound=5)


@pytest.mark.parametrize(
    ("logpdf", "proposal", "keywords", "said", "unsaid"),
    [
        (lambda x: x * x / 2, stats.norm(), {}, "check its sign", "heavier"),
        (stats.norm.pdf, stats.cauchy(), {}, "from_pdf", "heavier"),
        (stats.cauchy.logpdf, stats.norm(), {}, "heavier", "from_pdf"),
        (lambda x: 0 * x, stats.beta(2, 2), {}, "does not vanish", "pole"),
        (lambda x: -log(x) / 2, Box(0, 1), {}, "has a pole", "vanish"),
        (lambda x: x, Box(0, 1), {"log_bound": 0}, "log_bound above", "tails"),
        (lambda x: -x, Box(0, 1), {"log_bound": 30}, "leave it out", "closer"),
        (lambda x: -x * x, Box(0, 1e5), {}, "closer", "log_bound"),
        (lambda x: log(np.exp(-800 - x)), Box(0, 1), {}, "underflows", "overlaps"),
        (lambda x: log(np.exp(x) / (1 + np.exp(x))), Box(0, 999), {}, "overflows", "-inf"),
        (lambda x: log(x) + np.exp(-x * x), Box(-99, 1), {}, "Return -inf", "overflows"),
        (lambda x: -math.exp(x), Box(0, 999), {"vectorized": False}, "overflows", "-inf"),
        (stats.multivariate_normal([0, 0]), Box([0, 0], 1), {}, "logpdf method", "domain"),
    ],
)
def test_advice_fits_the_evidence(logpdf, proposal, keywords, said, unsaid):
    with pytest.raises(ars.ARSError, match=said) as caught:
        RejectionSampler(logpdf, proposal, rng=8, **keywords).sample(100, max_tries=100)
    assert unsaid not in str(caught.value)
