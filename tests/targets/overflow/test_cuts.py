"""No cut of the support is silent, and a wall that is plainly written stays quiet."""

import cProfile
import math
import re

import numpy as np
import pytest
from scipy import special, stats

import ars
from tests.support.wall_cases import HIDDEN, HIDDEN_SCALAR, INF, quiet
from tests.support.wall_entries import COUNT, ENTRIES, cut_normal

NEED_ARRAYS = {"draw_batch", "slice rows", "loglik", "prior", "sweep", "rejection"}
EDGE = math.pi / 3  # not a round number, which alone would pass for a written wall


def cuts(caplog):
    return [message for message in caplog.messages if "drops to -inf" in message]


def is_announced(caplog, run, *target):
    """Whether a run is refused, or warned of exactly once."""
    caplog.clear()
    try:
        run(*target)
    except ars.ARSError:
        return True
    return len(cuts(caplog)) == 1


def in_the_quick_suite(names, *chosen):
    return [pytest.param(n, marks=() if n in chosen else pytest.mark.slow) for n in names]


def with_tiny_share(function, wall):
    """Like `cut_normal`, but the infinity is the function's own, and so is the result's type."""
    with np.errstate(all="ignore"):
        x0 = next(x for x in (1.0, 2.0) if np.isfinite(function(x)))
    scale = abs(wall - x0)
    return lambda x: 1e-12 * function(x) - ((x - wall) / scale) ** 2 / 2, x0, scale


@pytest.mark.parametrize("name", in_the_quick_suite(HIDDEN, "gamma in where"))
@pytest.mark.parametrize(
    "build", [cut_normal, pytest.param(with_tiny_share, marks=pytest.mark.slow)]
)
def test_hidden_loss_of_range_is_announced_at_every_entry(name, build, caplog):
    silent = [e for e in ENTRIES if not is_announced(caplog, ENTRIES[e], *build(*HIDDEN[name]))]
    assert silent == []


@pytest.mark.parametrize("name", in_the_quick_suite(HIDDEN_SCALAR, "math, guarded"))
def test_hidden_loss_of_range_in_a_function_of_floats(name, caplog):
    for entry in sorted(ENTRIES.keys() - NEED_ARRAYS):
        assert is_announced(caplog, ENTRIES[entry], *with_tiny_share(*HIDDEN_SCALAR[name])), entry


def gamma_of_float(x):
    x = float(x)
    return x * math.log(170) - math.log(special.gamma(x)) if x > 0 else -INF


def wide_logistic(x):
    p = special.expit(np.asarray(x))
    with np.errstate(divide="ignore"):
        return 0.98 * np.log(p) + 0.02 * np.log(1 - p)


# name: (logpdf, keywords)
NATURAL = {
    "gamma": (gamma_of_float, {}),
    "1 - p": (wide_logistic, {"method": "piecewise"}),
    "logsf": (lambda x: stats.gamma.logsf(x, 3) + stats.norm.logpdf(x, 1600, 30), {}),
    "beta.pdf": (lambda x: np.log(stats.beta.pdf(x, 900, 3)) - 2000 * x, {"domain": (0, 1)}),
    "factorial": (
        lambda k: k * np.log(170) - np.log(special.factorial(np.array(abs(k)))),
        {"integer": True},
    ),
    "poisson.logsf": (
        lambda k: stats.poisson.logsf(k, 3) + stats.norm.logpdf(k, 640, 10),
        {"integer": True},
    ),
    "1 - poisson.cdf": (
        lambda k: 0.01 * np.log(1 - stats.poisson.cdf(k, 3)) - (k - 25) ** 2 / 8,
        {"integer": True, "method": "piecewise"},
    ),
    "density": (
        ars.from_pdf(lambda x: (1 - stats.norm.cdf(x)) ** 0.001),
        {"domain": (0, None), "method": "piecewise"},
    ),
}


@pytest.mark.parametrize("name", NATURAL)
@pytest.mark.parametrize("is_profiled", [False, True])
def test_a_cut_is_announced_with_or_without_a_profiler(name, is_profiled, caplog):
    logpdf, keywords = NATURAL[name]

    def run():
        return ars.sample(logpdf, 100, rng=1, **keywords)

    assert is_announced(caplog, *((cProfile.Profile().runcall, run) if is_profiled else (run,)))


def test_compiled_code_that_rounds_to_one(caplog):
    numba = pytest.importorskip("numba")
    logpdf = numba.njit(lambda x: 1e-9 * np.log(1 - 1 / (1 + np.exp(-x))) - (x - 36) ** 2 / 2)
    ars.sample(logpdf, 100, rng=1)
    assert "x=36.7368" in cuts(caplog)[0]
    caplog.clear()
    ars.sample(numba.njit(lambda x: -x if x > EDGE else -np.inf), 100, rng=1)
    assert cuts(caplog) == []


@pytest.mark.parametrize("name", ["gamma", "factorial"])
def test_the_warning_gives_a_domain_that_ends_it(name, caplog):
    logpdf, keywords = NATURAL[name]
    ars.sample(logpdf, 100, rng=1, **keywords)
    (message,) = cuts(caplog)
    upper = float(re.search(r"pass domain=\(None, (.*?)\)", message)[1])
    assert upper == pytest.approx(171.6243769563 if name == "gamma" else 170, abs=1e-9)
    caplog.clear()
    ars.sample(logpdf, 1000, domain=(None, upper), rng=1, **keywords)
    assert cuts(caplog) == []


def test_gibbs_names_the_coordinate_once_for_all_chains(caplog):
    ars.gibbs(lambda v: gamma_of_float(v[1]) - v[0] ** 2, [0, 160], 30, chains=3, rng=1)
    (message,) = cuts(caplog)
    assert "x[1]=171.624" in message


def test_a_loop_is_warned_once_although_it_makes_its_function_afresh(caplog):
    for _ in range(2):
        rng = np.random.default_rng(1)
        for shift in range(30):
            ars.draw(lambda x, shift=shift: gamma_of_float(x - shift), 160 + shift, rng=rng)
    assert len(cuts(caplog)) == 2


def test_one_row_of_many_is_enough(caplog):
    def logpdf(x, mean):
        x = np.asarray(x)
        return np.where(x > 0, -1e-9 * np.log(special.gamma(x)) - (x - mean) ** 2 / 2, -INF)

    means = np.r_[np.zeros(2000), 175.0, np.zeros(2000)]
    ars.draw_batch(logpdf, np.minimum(means + 1, 170), args=(means,), rng=1)
    assert "x=171.624" in cuts(caplog)[0]


@pytest.mark.parametrize("entry", ENTRIES)
def test_lost_range_far_from_the_mass_is_quiet(entry, caplog):
    def logpdf(x):
        return 1e-12 * np.log(1 - special.expit(np.asarray(x))) - x * x / 2

    ENTRIES[entry](logpdf, 1.0, 40.0)
    assert cuts(caplog) == []


def filled(x):
    values = np.full(np.shape(x), -INF)
    np.copyto(values, -x * x / 2, where=np.asarray(x) > -EDGE)
    return values[()]


def after_float(x):
    x = float(x)
    return -INF if x < -EDGE else -x * x / 2


def after_math(x):
    return -INF if math.exp(x / 100) < 0.99 else stats.norm.logpdf(x)


WRITTEN = {
    "where": lambda x: np.where(x > -EDGE, stats.norm.logpdf(x), -INF),
    "where, own errstate": quiet(lambda x: np.where(x > -EDGE, -x * x / 2, -np.inf)),
    "where, after asarray": lambda x: np.where(np.asarray(x) > -EDGE, -x * x / 2, -np.inf),
    "indicator": lambda x: np.log(x > -EDGE) + stats.norm.logpdf(x),
    "filled": filled,
    "vectorize": np.vectorize(after_float),
    "scipy": lambda x: stats.uniform.logpdf(x, -1.25, 4) - x * x / 2,
    "vanishing": lambda x: stats.gamma.logpdf(x + EDGE, 3),
}
OUT_OF_SIGHT = (
    "where, after asarray",
    "filled",
    "vectorize",
    "after float",
    "after math",
    "all math",
)
WRITTEN_SCALAR = {
    "branch": lambda x: -INF if x < -EDGE else stats.norm.logpdf(x),
    "after float": after_float,
    "after math": after_math,
    "all math": lambda x: -INF if math.atan(x) < -0.8 else -math.hypot(x, 1),
}


@pytest.mark.parametrize(
    "name",
    in_the_quick_suite(WRITTEN | WRITTEN_SCALAR, "after float"),
)
def test_a_written_wall_is_quiet_at_every_entry(name, caplog):
    entries = set(ENTRIES) if name in WRITTEN else ENTRIES.keys() - NEED_ARRAYS
    if name in OUT_OF_SIGHT:
        entries -= {"from_pdf"}  # A zero that arises out of sight leaves no trace either way.
    if name == "after math":
        # A known limit: there its -inf is added to another term, which hides the plain return.
        entries = {entry for entry in entries if not entry.startswith("gibbs")}
    noisy = []
    for entry in sorted(entries):
        caplog.clear()
        assert np.size(ENTRIES[entry]((WRITTEN | WRITTEN_SCALAR)[name], 1.0, 2.0)) == COUNT
        noisy += [entry] * len(cuts(caplog))
    assert noisy == []


@pytest.mark.parametrize(
    ("logpdf", "keywords"),
    [
        (lambda k: stats.binom.logpmf(k, 10, 0.9), {"integer": True}),
        (ars.from_pdf(lambda k: stats.binom.pmf(k, 10, 0.9)), {"integer": True}),
        (ars.from_pdf(lambda k: math.comb(10, k) if k >= 0 else 0), {"integer": True}),
        (lambda x: np.log(stats.expon.pdf(x)), {}),
        (ars.from_pdf(stats.expon(0.3).pdf), {}),
        (ars.from_pdf(lambda x: math.exp(-x) if x > EDGE else 0), {}),
        (ars.from_pdf(lambda x: np.where(x > EDGE, np.exp(-x), 0.0)), {}),
        (ars.from_pdf(lambda x: (x > EDGE) * np.exp(-x)), {}),
        (stats.truncnorm(-EDGE, EDGE), {}),
    ],
)
@pytest.mark.parametrize("method", ["log-concave", "piecewise"])
def test_the_end_of_an_everyday_support_is_quiet(logpdf, keywords, method, caplog):
    ars.sample(logpdf, 200, method=method, rng=1, **keywords)
    assert cuts(caplog) == []


def test_a_region_in_the_plane(caplog):
    def disc(x):
        return np.where(np.linalg.norm(np.asarray(x), axis=1) < 1, 0.0, -INF)

    ars.RejectionSampler(disc, ars.Box([-1, -1], 1), rng=1).sample(500)
    assert cuts(caplog) == []

    def rounds(x):
        return 1e-9 * np.log(1 - stats.norm.cdf(x.sum(axis=1)))

    ars.RejectionSampler(rounds, ars.Box([0, 0], 8), log_bound=5, rng=1).sample(500)
    assert len(cuts(caplog)) == 1


@pytest.mark.parametrize(
    "logpdf",
    [
        "-x if x > pi/3 else -inf",
        lambda x, formula=ars.Formula("-x if x > pi/3 else -inf"): formula(x),  # noqa: B008
        stats.truncnorm(EDGE, 3).logpdf,
        stats.rv_histogram(([1, 0, 1], [0, EDGE, 2 * EDGE, 3]), density=True),
    ],
    ids=["text", "a formula in a function", "a method of SciPy's", "an empty bin"],
)
def test_the_walls_of_formulas_and_scipy_densities_are_quiet(logpdf, caplog):
    ars.RejectionSampler(logpdf, ars.Box(0, 3), rng=1).sample(100)
    ars.sample(logpdf, 100, domain=(0, 3), method="piecewise", rng=1)
    assert cuts(caplog) == []
