"""What `Regression.fit` takes and returns, and how it runs its chains."""

import copy
import multiprocessing
import pickle
import signal
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import ars
from ars._mcmc import runner
from tests.support.family_cases import CASES
from tests.support.multilevel_cases import crossed
from tests.support.regression_cases import COUNT, DESIGN, DOSE, EVENT, EXPOSURE, LEVEL

CODES = np.arange(30) * 7 % 4
NAMES = np.array(["ash", "elm", "fir", "oak"])[CODES].tolist()


def poisson(x, y):
    return y * x - np.exp(x)


def model(loglik="poisson", groups=NAMES, design=DESIGN, y=COUNT, **options):
    effects = {"tree": ars.Effects(groups, scale=ars.Unknown("-x^2/2"), **options)}
    return ars.Regression(loglik, design, args=(y,), offset=np.log(EXPOSURE), effects=effects)


def short(model, **options):
    return model.fit(30, **{"burn": 10, "chains": 3, "rng": 1} | options)


@pytest.fixture(scope="module")
def plain():
    return short(model())


@pytest.mark.parametrize(
    "groups",
    [
        CODES * 10,
        pd.Series(NAMES, index=range(30, 0, -1)),
        pd.Series(NAMES, dtype=pd.CategoricalDtype(["yew", "oak", "fir", "elm", "ash"])),
        pl.Series(NAMES),
        pl.Series(NAMES, dtype=pl.Categorical),
    ],
    ids=["numbers", "pandas", "pandas categories", "Polars", "Polars categories"],
)
def test_the_kind_of_labels_changes_no_draw(plain, groups):
    assert short(model(groups=groups)) == plain


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame])
def test_a_frame_names_the_results(make):
    frame = make({"one": np.ones(30), "dose": DOSE, "tree": NAMES, "count": COUNT})
    design = frame[["one", "dose"]]
    fit = short(model("poisson", frame["tree"], design, frame["count"], by=design))
    assert fit == short(model(by=DESIGN))
    assert {key: draws.shape for key, draws in fit.items()} == {
        "coefficients": (3, 30, 2),
        "tree": (3, 30, 4, 2),
        "tree_scale": (3, 30, 2),
        "tree_correlation": (3, 30, 2, 2),
    }
    assert (fit.names, list(fit.levels["tree"])) == (["one", "dose"], sorted(set(NAMES)))
    assert "tree_correlation[one, dose]" in str(fit)
    effects = {"tree": (frame["tree"], frame)}
    again = fit.predict(frame, effects=effects, offset=np.log(EXPOSURE))
    np.testing.assert_allclose(again, fit.predict(), atol=1e-12)


def test_the_summary_lists_default_priors_under_the_names_of_its_table():
    effects = {"tree": ars.Effects(NAMES, by=pd.DataFrame(DESIGN, columns=["one", "dose"]))}
    text = str(short(ars.Regression("normal", DESIGN, args=(LEVEL,), effects=effects)))
    for name, unit in ("sigma", LEVEL.std()), ("tree_scale[dose]", LEVEL.std() / DOSE.std()):
        assert f"  {name}: half-Student-t(3 degrees of freedom, scale {unit:.3g})" in text


def test_three_columns_give_correlation_matrices_and_may_mix_their_scales():
    by, scale = np.c_[DESIGN, LEVEL], [ars.Unknown("-x"), 0.25, ars.Unknown("-x")]
    effects = {"tree": ars.Effects(NAMES, by=by, scale=scale)}
    fit = short(ars.Regression("poisson", DESIGN, args=(COUNT,), effects=effects))
    correlations = fit["tree_correlation"]
    np.testing.assert_allclose(correlations, correlations.swapaxes(2, 3))
    np.testing.assert_allclose(np.diagonal(correlations, 0, 2, 3), 1)
    assert np.linalg.eigvalsh(correlations).min() > 0
    assert (fit["tree_scale"][..., 1] == 0.25).all()
    assert "tree_scale[2]" in str(fit)


def test_the_predictor_has_the_offset_and_the_effects(plain):
    expected = plain["coefficients"] @ DESIGN.T + plain["tree"][..., CODES] + np.log(EXPOSURE)
    np.testing.assert_allclose(plain.predict(), expected, atol=1e-12)


@pytest.mark.parametrize("name", CASES)
def test_a_familys_pointwise_log_likelihood_is_complete(name):
    args, log_density = CASES[name]
    data = tuple(arg for arg in args if not isinstance(arg, float))
    effects = {"g": ars.Effects([0, 0, 1, 1])}
    fit = short(ars.Regression(name, np.ones((4, 1)), args=data, prior="-x^2/2", effects=effects))
    parameters = [fit[key][..., None] for key in ("sigma", "df", "size", "shape") if key in fit]
    assert len(data) + len(parameters) == len(args)
    exported = pickle.loads(pickle.dumps(fit)).to_arviz(log_likelihood=True)
    (found,) = exported["log_likelihood"].data_vars.values()
    np.testing.assert_allclose(found, log_density(fit.predict(), *data, *parameters), atol=1e-7)
    (observed,) = exported["observed_data"].data_vars.values()
    assert np.array_equal(observed, data[0])


def test_ones_own_pointwise_log_likelihood_follows_its_unknowns():
    def loglik(x, y, width):
        return stats.logistic.logpdf(y, x, width)

    fit = short(ars.Regression(loglik, DESIGN, args=(LEVEL, ars.Unknown(stats.expon()))))
    (found,) = fit.to_arviz(log_likelihood=True)["log_likelihood"].data_vars.values()
    np.testing.assert_allclose(found, loglik(fit.predict(), LEVEL, fit["width"][..., None]))
    assert pickle.loads(pickle.dumps(fit)) == fit


def test_sample_returns_the_coefficients_alone(plain):
    assert np.array_equal(model().sample(30, burn=10, chains=3, rng=1), plain["coefficients"])


def test_a_seed_decides_the_draws_whatever_the_model_did_before(plain):
    used = model()
    assert short(used, rng=2) != plain
    assert short(used) == plain
    assert short(used, rng=np.random.default_rng(1)) == plain


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))])
def test_a_copy_of_a_model_draws_the_same(plain, clone):
    original = model()
    assert short(clone(original)) == plain
    short(original)
    assert short(clone(original)) == plain


@pytest.mark.parametrize("loglik", ["poisson", poisson])
def test_threads_and_stretches_change_no_draw(loglik, monkeypatch):
    correlated = model(loglik, by=DESIGN)
    monkeypatch.setattr(runner, "_usable_cores", lambda: 1)
    expected = short(correlated)
    monkeypatch.setattr(runner, "_usable_cores", lambda: 3)
    monkeypatch.setattr(runner, "_STRETCH", 0.0)
    assert short(correlated) == expected
    with ThreadPoolExecutor(2) as pool:
        assert short(correlated, executor=pool) == expected


@pytest.mark.slow
def test_processes_change_no_draw(plain):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert short(model(), executor=pool) == plain
        with pytest.raises(TypeError, match="loglik cannot be pickled"):
            short(model(lambda x, y: poisson(x, y)), executor=pool)
        unknown = ars.Unknown(lambda x: -x)
        with pytest.raises(TypeError, match="sigma cannot be pickled"):
            short(ars.Regression("normal", DESIGN, args=(LEVEL, unknown)), executor=pool)


def test_progress_counts_the_sweeps_of_all_chains(plain, capsys):
    assert short(model(), progress=True) == plain
    assert "120/120 sweeps" in capsys.readouterr().err


def assert_begins(found, fit):
    """Each chain's finished draws are the first of ``fit``, with its variables side by side."""
    expected = np.dstack([fit["coefficients"], fit["tree"], fit["tree_scale"]])
    for rows, whole in zip(found, expected, strict=True):
        assert np.array_equal(rows[: len(whole)], whole[: len(rows)])


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer that sends signals")
def test_ctrl_c_stops_compiled_chains_and_keeps_their_draws(plain):
    used = model()
    short(used)
    before = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.3)
        with pytest.raises(KeyboardInterrupt) as caught:
            used.fit(10**6, burn=10, chains=3, rng=1)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
    assert len(caught.value.draws[0]) > 0
    assert_begins(caught.value.draws, plain)
    assert short(used) == plain


def test_an_error_keeps_the_finished_draws():
    calls = [0, np.inf]  # made, and allowed

    def loglik(x, y):
        calls[0] += 1
        if calls[0] > calls[1]:
            raise OSError("the disk is full")
        return poisson(x, y)

    used = model(loglik)
    whole = short(used)
    calls[0] = 0
    short(used)
    calls[:] = 0, calls[0] // 2
    with pytest.raises(OSError, match="disk") as caught:
        short(used)
    first, second, third = map(len, caught.value.draws)
    assert (first, third) == (30, 0)
    assert 0 < second < 30
    assert_begins(caught.value.draws, whole)


def test_chains_start_further_apart_than_the_posterior(monkeypatch):
    used = model()
    spread = used.fit(500, rng=1)["coefficients"].std(axis=(0, 1))
    monkeypatch.setattr("ars._mcmc.regression.model.run", lambda _, starts, *a, **k: starts)
    starts = used.fit(chains=8)
    assert len(np.unique(starts[:, -1])) == 8
    assert (starts[:, :2].std(axis=0) > spread).all()


def test_a_run_that_is_too_short_is_reported_by_name(caplog):
    model().fit(10, chains=2, rng=1)
    (record,) = caplog.records
    assert "tree_scale has an ESS" in record.message


def test_a_separated_outcome_can_be_fitted_under_a_prior():
    effects = {"tree": ars.Effects(NAMES)}
    fit = ars.Regression(
        "bernoulli", DESIGN, args=(EVENT * (CODES != 2),), prior="-x^2/18", effects=effects
    ).fit(300, rng=1)
    assert fit["tree"].mean(axis=(0, 1)).argmin() == 2


@pytest.mark.slow
def test_memory_is_linear_in_the_rows_and_levels():
    crossed(20, 3).model().fit(1)  # so that imports are not counted
    peaks = []
    for size in 1, 4:
        case = crossed(5000 * size, 1000 * size)
        tracemalloc.start()
        case.model().fit(2, burn=2, chains=1, rng=1).predict()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 5 * peaks[0]
    assert peaks[1] < 20_000 * 8_000  # a byte for each entry of a dense matrix
