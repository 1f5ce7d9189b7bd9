"""`ars.Regression`: its law against quadrature, its sweep against the joint law, and its mixing."""

import multiprocessing
import pickle
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from numpy.random import default_rng
from scipy import optimize, sparse, special, stats

import ars
from ars._mcmc import runner
from tests.support.gof import assert_exact, assert_rejected
from tests.support.mcmc import effective_size, grid_moments, moment_failures
from tests.support.regression_cases import (
    COUNT,
    DESIGN,
    DOSE,
    EVENT,
    EXPOSURE,
    LEVEL,
    LOGISTIC,
    NORMAL,
    SEEN,
    TIME,
)

SCALED = ars.Formula("-tau*x^2/2", params="tau")

long = pytest.mark.skipif(not ars.compiled, reason="takes minutes when interpreted")


def weibull(x, t, seen):
    law = stats.weibull_min(1.5, scale=np.exp(x))
    return np.where(seen, law.logpdf(t), law.logsf(t))


# The formula, the same as a NumPy function, the same by SciPy as the reference, and keywords.
MODELS = {
    "logistic": (
        LOGISTIC,
        lambda x, y: y * x - np.logaddexp(0, x),
        lambda x, y: stats.bernoulli.logpmf(y, special.expit(x)),
        {"args": (EVENT,)},
    ),
    "probit": (
        "log(Phi((2*y - 1)*x))",
        lambda x, y: special.log_ndtr((2 * y - 1) * x),
        lambda x, y: np.where(y, stats.norm.logcdf(x), stats.norm.logsf(x)),
        {"args": (EVENT,)},
    ),
    "Poisson with an offset": (
        "y*x - exp(x)",
        lambda x, y: y * x - np.exp(x),
        lambda x, y: stats.poisson.logpmf(y, np.exp(x)),
        {"args": (COUNT,), "offset": np.log(EXPOSURE)},
    ),
    "negative binomial": (
        ars.Formula("y*x - (y + r)*log(r + exp(x))", params=("y", "r")),
        lambda x, y, r: y * x - (y + r) * np.logaddexp(np.log(r), x),
        lambda x, y, r: stats.nbinom.logpmf(y, r, r / (r + np.exp(x))),
        {"args": (COUNT, 3.0)},
    ),
    "upper quartile": (
        "-(abs(y - x) + (y - x)/2)/2",
        lambda x, y: -(y - x) * (0.75 - (y < x)),
        lambda x, y: stats.laplace_asymmetric.logpdf(y, 3**0.5, x, 4 / 3**0.5),
        {"args": (LEVEL,)},
    ),
    "lasso": (
        NORMAL,
        lambda x, y: -((y - x) ** 2) / 2,
        lambda x, y: stats.norm.logpdf(y, x),
        {"args": (LEVEL,), "prior": "-rate*abs(x)", "prior_args": ([1.0, 8.0],)},
    ),
    "censored Weibull": (
        ars.Formula("-1.5*seen*x - t^1.5*exp(-1.5*x)", params=("t", "seen")),
        lambda x, t, seen: -1.5 * seen * x - t**1.5 * np.exp(-1.5 * x),
        weibull,
        {"args": (TIME, SEEN)},
    ),
    "pressed against bounds": (
        NORMAL,
        lambda x, y: -((y - x) ** 2) / 2,
        lambda x, y: stats.norm.logpdf(y, x),
        {"args": (LEVEL,), "domain": [(0.5, None), (None, 0.0)]},
    ),
}


def reference(name, path):
    """Moments by the midpoint rule, over ten of the run's SDs on each side or up to a bound."""
    *_, loglik, keywords = MODELS[name]
    axes = []
    for values, (lower, upper) in zip(
        path.T, keywords.get("domain", [(None, None)] * 2), strict=True
    ):
        ends = values.mean() + 10 * values.std() * np.array([-1, 1])
        edges = np.linspace(
            ends[0] if lower is None else lower, ends[1] if upper is None else upper, 201
        )
        axes.append((edges[1:] + edges[:-1]) / 2)
    grid = np.meshgrid(*axes)
    eta = np.stack(grid, axis=-1) @ DESIGN.T + keywords.get("offset", 0)
    density = loglik(eta, *keywords["args"]).sum(axis=-1)
    if name == "lasso":
        density -= abs(grid[0]) + 8 * abs(grid[1])
    return grid_moments(density, *grid)


@pytest.mark.parametrize(
    ("form", "draws", "wrong"), [pytest.param(0, 40_000, 1.06, marks=long), (1, 2500, 1.25)]
)
@pytest.mark.parametrize("name", MODELS)
def test_the_posterior_is_that_of_quadrature(name, form, draws, wrong):
    (path,) = ars.Regression(MODELS[name][form], DESIGN, **MODELS[name][3]).sample(draws, rng=1)
    expected = reference(name, path)
    assert not moment_failures(path, **expected)
    assert moment_failures(path * wrong, **expected)


@pytest.mark.parametrize("directions", ["axes", "learn", [[1, 0, 2.5], [0, 2, -1]]])
@pytest.mark.parametrize("form", [np.asarray, sparse.coo_matrix])
@pytest.mark.parametrize("name", ["logistic", "pressed against bounds"])
@long
def test_any_directions_give_the_same_law(name, form, directions):
    model = ars.Regression(MODELS[name][0], form(DESIGN), **MODELS[name][3], directions=directions)
    (path,) = model.sample(30_000, rng=2)
    assert not moment_failures(path, **reference(name, path))


def standardised(path, design, y, precision):
    """Draws of a normal linear model, mapped to what must be independent unit normals."""
    q, root = np.linalg.qr(np.vstack([design, np.sqrt(precision) * np.eye(design.shape[1])]))
    return path @ root.T - y @ q[: len(y)]


def hard_design(name):
    rng = default_rng(3)
    year = rng.uniform(1990, 2020, 100)
    groups = np.column_stack([np.ones(300), np.eye(20)[rng.integers(20, size=300)]])
    design, level, precision = {
        "time stamps": (np.column_stack([year**0, 1.7e9 + year]), 0, 0),
        "raw cubic": (np.vander(year, 4), 0, 0),
        "wild units": (rng.normal(size=(50, 3)) * [1e-12, 1, 1e12], 0, 0),
        "distant response": (np.column_stack([year**0, year]), 1e8, 0),
        "more coefficients than observations": (10 * rng.normal(size=(8, 20)), 0, 1),
        "collinear, with a prior": (np.column_stack([year, 2 * year]), 0, 1e-4),
        "groups": (groups, 5, 0.01),
    }[name]
    return design, level + rng.normal(size=len(design)), precision


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(
    "name",
    [
        *("time stamps", "raw cubic", "wild units", "distant response", "groups"),
        *("more coefficients than observations", "collinear, with a prior"),
    ],
)
@long
def test_a_hard_normal_model_gives_independent_draws_from_the_first(name, form):
    design, y, precision = hard_design(name)
    prior = {"prior": SCALED, "prior_args": (precision,)}
    (path,) = ars.Regression(NORMAL, form(design), args=(y,), **prior).sample(2000, burn=0, rng=4)
    found = standardised(path, design, y, precision)
    assert_exact(found.T, stats.norm.cdf)
    assert_rejected(found.T * 1.2, stats.norm.cdf)


def test_a_likelihood_with_walls():
    """Exponential errors: the intercept is the least observation, less an exponential."""
    y = default_rng(5).exponential(size=10) - 40
    model = ars.Regression(
        lambda x, y: np.where(x < y, x - y, -np.inf), np.ones((10, 1)), args=(y,)
    )
    assert_exact(y.min() - model.sample(600, rng=1), stats.expon(scale=0.1).cdf)


@pytest.mark.parametrize(
    ("prior", "domain", "law"),
    [
        ("2*log(x) - x", (0, None), stats.gamma(3)),
        (stats.gamma(3), None, stats.gamma(3)),
        (lambda x: -abs(x), None, stats.laplace),
        (None, optimize.Bounds(1e6, 1e6 + 1), stats.uniform(1e6)),
    ],
)
def test_without_data_the_posterior_is_the_prior(prior, domain, law):
    model = ars.Regression(NORMAL, np.empty((0, 2)), args=([],), prior=prior, domain=domain)
    assert_exact(model.sample(500, rng=1), law.cdf)


@pytest.mark.parametrize("where", ["closure", "position", "args", "frame"])
def test_a_function_gets_the_right_data_for_a_sparse_column(where):
    pandas = pytest.importorskip("pandas")
    rng = default_rng(6)
    design, y = np.eye(3)[rng.integers(3, size=300)], rng.normal(size=300)
    loglik, args = {
        "closure": (lambda x: -((y - x) ** 2) / 2, ()),
        "position": (lambda x: -((y[: len(x)] - x) ** 2) / 2, ()),
        "args": (lambda x, y: -((y - x) ** 2) / 2, (pandas.Series(y, index=y),)),
        "frame": (lambda x, d: -((d.y.values - x) ** 2) / 2, (pandas.DataFrame({"y": y}),)),
    }[where]
    (path,) = ars.Regression(loglik, sparse.csc_array(design), args=args).sample(300, rng=1)
    assert_exact(standardised(path, design, y, 0), stats.norm.cdf)


def geweke(sweeps, directions, stale=False):
    """Alternate data given coefficients with the sweep: the prior must be left invariant."""
    rng, design = default_rng(7), np.array([[1, 0.5, 0], [1, 1, 0], [1, 0, 2], [0, -1, 1.0]])
    model = ars.Regression(
        LOGISTIC,
        design,
        args=([0, 1, 0, 1],),
        prior=SCALED,
        prior_args=(1.0,),
        directions=directions,
    )
    beta, path = np.zeros(3), np.empty((sweeps, 4))
    for row in path:
        shift = rng.normal(size=4)
        y = rng.random(4) < special.expit(design @ beta + shift)
        tau = rng.gamma(5 + 1.5, 1 / (5 + beta @ beta / 2))
        beta = model.sweep(
            beta, args=(y,), prior_args=None if stale else (tau,), offset=shift, rng=rng
        )
        row[:] = *beta, tau
    return moment_failures(path, [0, 0, 0, 1], [*[stats.t(10).std()] * 3, stats.gamma(5).std() / 5])


@pytest.mark.parametrize("directions", ["axes", "learn"])
@long
def test_the_sweep_keeps_the_joint_law_of_geweke(directions):
    assert not geweke(20_000, directions)


@long
def test_that_check_sees_a_stale_hyperparameter():
    assert geweke(20_000, "axes", stale=True)


def logistic(**keywords):
    return ars.Regression(LOGISTIC, DESIGN, args=(EVENT,), **keywords)


def test_a_sweep_remembers_nothing_and_changes_nothing():
    model, beta = logistic(prior=SCALED, prior_args=(1.0,)), np.zeros(2)
    first = model.sweep(beta, rng=1), model.sweep(beta, prior_args=(9.0,), rng=1)
    model.sweep([50, -50], args=(1 - EVENT,), prior_args=([1e4, 1e-4],), offset=3, rng=2)
    model.sample(10, rng=3)
    again = model.sweep([0, 0], rng=1), model.sweep(beta, prior_args=(9.0,), rng=1)
    assert np.array_equal(first, again)
    assert not beta.any()


def test_later_sweeps_take_a_shorter_path_to_the_same_draws():
    def make():
        return logistic(prior=SCALED, prior_args=(1.0,), domain=(-9, 9))

    used, beta = make(), np.array([-1.0, 0.5])
    calls = [{}, {"offset": 1}, {"args": (1 - EVENT,)}, {"args": (np.repeat(EVENT, 2)[:30][::-1],)}]
    calls += [{"prior_args": (tau,)} for tau in (50.0, 2, np.array([9.0, 0.1]), [3, 4])]
    for keywords in calls * 2:
        assert np.array_equal(
            used.sweep(beta, **keywords, rng=1), make().sweep(beta, **keywords, rng=1)
        )
    for keywords in {"beta": beta * 99}, {"prior_args": (np.nan,)}, {"args": (EVENT * np.nan,)}:
        with pytest.raises(ValueError, match=r"NaN|must lie"):
            used.sweep(**{"beta": beta} | keywords)
    with pytest.raises(ars.NotLogConcaveError, match=r"beta\[.*loglik \+ prior"):
        used.sweep(beta, prior_args=(-1e4,), rng=1)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda seed: used.sweep(beta, rng=seed), range(200)))
    assert np.array_equal(
        found, [pickle.loads(pickle.dumps(used)).sweep(beta, rng=seed) for seed in range(200)]
    )


def test_the_model_copies_its_data_and_a_sweep_reads_its_own_afresh():
    design, y = DESIGN.copy(order="F"), LEVEL.copy()
    model = ars.Regression(NORMAL, design, args=(y,))
    before = model.sample(5, rng=1), model.sweep([0, 0], args=(y,), rng=1)
    design[:] = 0
    y += 100
    assert np.array_equal(model.sample(5, rng=1), before[0])
    assert (DESIGN @ (model.sweep([0, 0], args=(y,), rng=1) - before[1])).min() > 90


def test_the_constructors_arguments_may_be_stand_ins():
    model = ars.Regression(LOGISTIC, DESIGN, args=(np.zeros(30),))
    assert np.isfinite(model.sweep([0, 0], args=(EVENT,), rng=1)).all()
    with pytest.raises(ars.ImproperDensityError):
        model.sweep([0, 0], rng=1)


def test_a_sweep_may_start_on_a_bound():
    assert (logistic(domain=(0, None)).sweep(np.zeros(2), rng=1) > 0).all()


@pytest.mark.parametrize("loglik", MODELS["logistic"][:2])
def test_a_function_may_use_the_generator_of_the_sweep(loglik):
    rng = default_rng(1)
    model = ars.Regression(loglik, DESIGN, args=(EVENT,), prior=lambda x: 0 * rng.random() - x * x)
    assert np.isfinite(model.sweep([0, 0], rng=rng)).all()


@long
def test_thirty_correlated_raw_predictors_mix_well():
    data = pytest.importorskip("sklearn.datasets").load_breast_cancer()
    design = np.column_stack([np.ones(569), data.data])
    model = ars.Regression(LOGISTIC, design, args=(data.target,), prior="-x^2/200")
    assert min(map(effective_size, model.sample(1000, rng=1)[0].T)) > 250


@pytest.mark.parametrize(
    "form", [sparse.csr_array, pytest.param(lambda m: m.toarray(), marks=pytest.mark.slow)]
)
@long
def test_an_intercept_beside_many_crossed_effects_mixes_well(form):
    rng = default_rng(8)
    factors = [sparse.eye_array(size).tocsr()[rng.integers(size, size=1000)] for size in (300, 200)]
    design, y = sparse.hstack([np.ones((1000, 1)), *factors]), rng.normal(size=1000)
    model = ars.Regression(NORMAL, form(design), args=(y,), prior=SCALED, prior_args=(1.0,))
    (path,) = model.sample(1500, rng=1)
    covariance = np.linalg.inv((design.T @ design).toarray() + np.eye(501))
    means, sds = covariance @ (design.T @ y), np.sqrt(covariance.diagonal())
    assert not moment_failures(path[:, ::100], means[::100], sds[::100])
    assert effective_size(path[:, 0]) > 1000


def test_a_run_that_has_not_mixed_says_so(caplog):
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame({"one": 1, "year": 2000 + DOSE})
    ars.Regression(LOGISTIC, frame, args=(EVENT,)).sample(1000, rng=1)
    assert not caplog.records
    ars.Regression(LOGISTIC, frame, args=(EVENT,), directions="axes").sample(1000, rng=1)
    (record,) = caplog.records
    assert "'one'" in record.message or "'year'" in record.message
    assert "directions='learn'" in record.message


def test_executors_pickles_and_bars_change_no_draw(monkeypatch, capsys):
    model, keywords = logistic(prior="-x^2/2"), {"burn": 5, "chains": 3, "rng": 1}
    fresh = pickle.dumps(model)
    serial = model.sample(400, **keywords)
    assert serial.shape == (3, 400, 2)
    for data in fresh, pickle.dumps(model):
        assert np.array_equal(pickle.loads(data).sample(400, progress=True, **keywords), serial)
    assert "1,215/1,215 sweeps" in capsys.readouterr().err
    monkeypatch.setattr(runner, "_STRETCH", 1e-4)
    for pool in ThreadPoolExecutor(2), ProcessPoolExecutor(1, multiprocessing.get_context("spawn")):
        with pool:
            assert np.array_equal(model.sample(400, executor=pool, **keywords), serial)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer signal")
def test_ctrl_c_stops_a_compiled_run():
    model = logistic()
    whole = model.sample(20, rng=1)
    before = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.3)
        with pytest.raises(KeyboardInterrupt) as caught:
            model.sample(10**7, rng=1)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
    (path,) = caught.value.draws
    assert np.array_equal(path[:20], whole[0])
    assert abs(path[-1]).min() > 0


def test_an_interrupt_keeps_the_finished_sweeps():
    calls = [-np.inf]

    def loglik(x, y):
        calls[0] += 1
        if calls[0] > 500:
            raise KeyboardInterrupt
        return y * x - np.logaddexp(0, x)

    model = ars.Regression(loglik, DESIGN, args=(EVENT,))
    whole = model.sample(200, burn=5, chains=2, rng=1)
    calls[0] = 0
    with pytest.raises(KeyboardInterrupt) as caught:
        model.sample(200, burn=5, chains=2, rng=1)
    first, second = caught.value.draws
    assert len(first) > 20
    assert np.array_equal(first, whole[0, : len(first)])
    assert second.shape == (0, 2)


def test_a_prior_may_treat_a_coefficient_by_its_position():
    def wall(b):
        return np.r_[-np.inf if b[0] < 0 else -(b[0] ** 2) / 2, -(b[1:] ** 2) / 2]

    design = sparse.eye_array(400)
    draws = ars.Regression("-x^2/2", design, prior=wall).sweep(np.ones(400), rng=1)
    assert_exact(draws[1:], stats.norm(0, 0.5**0.5).cdf)

    def ridge(b, tau):  # which the stand-in of zero makes alike for all
        return np.r_[0.0, -tau * b[1:] ** 2 / 2]

    model = ars.Regression("-x^2/2", design, prior=ridge, prior_args=(0.0,))
    for seed in 2, 3:
        draws = model.sweep(np.zeros(400), prior_args=(99.0,), rng=seed)
        assert_exact(draws[1:], stats.norm(0, 0.1).cdf)


def test_a_function_may_write_to_its_arguments_and_reuse_its_result():
    buffer = np.empty(9)

    def loglik(x, y):
        y -= x
        return np.multiply(y, -y / 2, out=buffer)

    model = ars.Regression(loglik, np.ones((9, 1)), args=(np.arange(9.0),))
    assert_exact(model.sample(1000, rng=1).ravel(), stats.norm(4, 1 / 3).cdf)


def test_a_sweep_shows_the_way_into_a_narrow_support():
    model = ars.Regression("0 if abs(y - x) < 1 else -inf", [[1], [1]], args=([77, 78],))
    with pytest.raises(ars.EvaluationError, match="call sweep once"):
        model.sample(1)
    model.sweep([77.5], rng=1)
    assert_exact(model.sample(1000, rng=1).ravel(), stats.uniform(77, 1).cdf)


def test_a_wide_dense_design_is_whitened():
    design = np.random.default_rng(1).normal(size=(15, 320))
    draws = ars.Regression("-50*x^2", design, prior="-x^2/2").sample(100, burn=0, rng=1)[0]
    spread = np.linalg.inv(100 * design.T @ design + np.eye(320)).diagonal() ** 0.5
    assert np.median(draws.std(axis=0) / spread) == pytest.approx(1, abs=0.05)  # 0.2 on the axes
