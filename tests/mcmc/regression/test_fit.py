"""`Fit`, built from known draws: its mapping, summary, predictions and export."""

import copy
import pickle
import re
import sys
from collections.abc import Mapping

import arviz
import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse, stats

import ars
from ars._mcmc.regression.fit import warn_of_poor_mixing
from ars._mcmc.regression.variables import Variable, coefficient_variable, effect_variables

HERDS = ["b", "a", "c", "a", "b", "c"]
PENS = [7, 7, 10, 10, 7, 10]
DESIGN = pd.DataFrame({"one": 1.0, "t": np.arange(6.0)})
BASIS = pd.DataFrame({"left": np.linspace(0, 1, 6), "right": np.linspace(1, 0, 6) ** 2})
OFFSET = np.linspace(-1, 1, 6)
Y = np.array([0.5, -1.0, 2.0, 0.0, 1.5, 3.0])


def pointwise(fit):
    return stats.norm.logpdf(Y, fit.predict(), 20 * fit["sigma"][..., None])


def made(chains=2, draws=400, names=("one", "t"), **options):
    """Independent draws for intercepts, slopes, correlated pairs and basis functions."""
    rng = np.random.default_rng(1)

    def normal(*shape):
        return rng.normal(size=(chains, draws, *shape))

    given = {
        "herd": ars.Effects(HERDS),
        "slope": ars.Effects(HERDS, by=DESIGN["t"]),
        "pen": ars.Effects(PENS, by=DESIGN),
        "curve": ars.Effects(BASIS),
    }
    factors = {key: effects._factor for key, effects in given.items()}
    names = names and list(names)
    variables = [coefficient_variable(normal(2), names), Variable("sigma", 5 + normal() / 10)]
    for key, factor in factors.items():
        correlations = None
        if factor.k == 2:
            correlations = np.where(np.eye(2), 1.0, np.tanh(normal(1, 1)))
        effects, scales = normal(factor.n_levels * factor.k), np.exp(normal(factor.k))
        variables += effect_variables(key, factor, effects, scales, correlations)
    options = {"log_likelihood": pointwise, "observed": ("y", Y)} | options
    return ars.Fit(
        variables, design=DESIGN.to_numpy(), names=names, offset=OFFSET, factors=factors, **options
    )


@pytest.fixture(scope="module")
def fit():
    return made(default_priors=["sigma ~ something weak"])


def fixed_part(fit, design=DESIGN):
    return fit["coefficients"] @ np.asarray(design).T


def test_it_is_a_mapping_that_cannot_be_changed(fit):
    assert isinstance(fit, Mapping)
    shapes = {key: draws.shape[2:] for key, draws in fit.items() if not key.startswith("curve")}
    assert shapes == {
        "coefficients": (2,),
        "sigma": (),
        "herd": (3,),
        "herd_scale": (),
        "slope": (3,),
        "slope_scale": (),
        "pen": (2, 2),
        "pen_scale": (2,),
        "pen_correlation": (2, 2),
    }
    assert (fit.names, fit.levels["herd"].tolist()) == (["one", "t"], ["a", "b", "c"])
    assert fit == made()
    assert fit != made(draws=5)
    with pytest.raises(TypeError):
        fit["sigma"] = 0
    with pytest.raises(KeyError, match=r"keys 'coefficients'.*fit\['coefficients'\]\[..., 1\]"):
        fit["t"]


def row_of(text, name):
    (line,) = (line for line in text.splitlines() if line.startswith(f"{name}  "))
    return [float(figure) for figure in line.removeprefix(name).split()]


def test_the_summary_has_the_right_figures(fit):
    text = str(fit)
    assert text == repr(fit)
    for name, draws in {
        "t": fit["coefficients"][..., 1],
        "sigma": fit["sigma"],
        "pen_scale[one]": fit["pen_scale"][..., 0],
        "pen_correlation[one, t]": fit["pen_correlation"][..., 0, 1],
    }.items():
        *estimates, bulk, _, r_hat = row_of(text, name)
        expected = [draws.mean(), draws.std(), *np.quantile(draws, [0.025, 0.975])]
        assert estimates == pytest.approx(expected, abs=draws.std() / 200)
        assert bulk == pytest.approx(arviz.ess(draws), abs=0.5)
        assert r_hat == pytest.approx(arviz.rhat(draws), abs=0.005)
    assert "herd[" not in text
    assert re.search(r"^herd: 3 levels, .*ESS", text, re.M)
    assert re.search(r"^pen: 2 levels by 2, .*\ncurve: 2 basis functions", text, re.M)
    assert text.endswith("Default priors:\n  sigma ~ something weak")


@pytest.mark.parametrize(("centre", "unit"), [(0, 1e-200), (0, 1e200), (1e9, 1e-3), (1e20, 1e9)])
def test_the_summary_shows_enough_digits_in_any_units(centre, unit):
    fit = made()
    noise = fit["coefficients"][..., 0]
    fit["sigma"][:] = centre + unit * noise
    mean, sd, *_ = row_of(str(fit), "sigma")
    assert ((mean - centre) / unit, sd / unit) == pytest.approx((noise.mean(), 1), abs=0.05)


@pytest.mark.parametrize(("chains", "draws"), [(1, 0), (1, 1), (2, 3), (1, 4), (1, 101)])
def test_a_short_run_prints_and_predicts(chains, draws):
    fit = made(chains, draws, names=None)
    assert ("coefficients[1]" if draws else "coefficients") in str(fit)
    assert fit.predict().shape == (chains, draws, 6)


def test_many_coefficients_share_a_line():
    variable = coefficient_variable(np.random.default_rng(1).normal(size=(2, 200, 80)), None)
    fit = ars.Fit([variable], design=np.eye(80), names=None, offset=np.zeros(80), factors={})
    assert "coefficients[49]" in str(fit)
    assert "coefficients: 30 more" in str(fit)


def test_poor_mixing_is_logged_by_name(fit, caplog):
    warn_of_poor_mixing(fit)
    assert not caplog.records
    poor = made()
    poor["pen"][:, :, 1, 1] = poor["pen"][:, :, 1, 1].cumsum(axis=1)
    poor["sigma"][0] = 5 + (poor["sigma"][0] - 5) * 5  # Only the spread differs between chains.
    warn_of_poor_mixing(poor)
    (record,) = caplog.records
    assert (record.name, record.levelname) == ("ars", "WARNING")
    assert re.search(r"pen\[10, t\] has an ESS of \d and.*; sigma has .* R-hat of 1\.", caplog.text)
    assert record.message in str(poor)


def test_the_fitted_predictor_has_every_term(fit):
    herd, pen, t = [1, 0, 2, 0, 1, 2], [0, 0, 1, 1, 0, 1], DESIGN["t"].to_numpy()
    expected = fixed_part(fit) + OFFSET + fit["herd"][..., herd] + fit["slope"][..., herd] * t
    expected += fit["pen"][..., pen, 0] + fit["pen"][..., pen, 1] * t
    expected += fit["curve"] @ BASIS.to_numpy().T
    np.testing.assert_allclose(fit.predict(), expected, atol=1e-12)
    effects = {"herd": HERDS, "slope": (HERDS, t), "pen": (PENS, DESIGN), "curve": BASIS}
    again = fit.predict(DESIGN, effects=effects, offset=OFFSET)
    np.testing.assert_allclose(again, expected, atol=1e-12)


def test_what_is_left_out_or_new_counts_as_zero(fit):
    np.testing.assert_allclose(fit.predict(DESIGN), fixed_part(fit), atol=1e-12)
    np.testing.assert_allclose(fit.predict(effects={}), fixed_part(fit) + OFFSET, atol=1e-12)
    found = fit.predict(np.zeros((3, 2)), effects={"herd": ["new", "c", "other"]}, offset=2)
    np.testing.assert_allclose(found, 2 + fit["herd"][..., [2]] * [0, 1, 0], atol=1e-12)


@pytest.mark.parametrize(
    "labels", [("c", "c"), "c", pd.Categorical(["c", "c"], ["z", "c"]), pl.Series(["c", "c"])]
)
def test_new_labels_come_in_any_form(fit, labels):
    found = fit.predict(np.zeros((2, 2)), effects={"herd": labels})
    assert np.array_equal(found, fit["herd"][..., [2, 2]])


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_frames_are_matched_by_name(fit, frame):
    new = frame({"herd": ["a"], "right": [3.0], "t": [5.0], "left": [0.0], "one": [1]})
    found = fit.predict(new, effects={"pen": ([10.0], new), "curve": new})
    expected = fixed_part(fit, [[1, 5]]) + fit["pen"][..., [1], :] @ [1, 5]
    np.testing.assert_allclose(found, expected + 3 * fit["curve"][..., [1]], atol=1e-12)


def test_without_names_columns_go_by_position(fit):
    swapped = DESIGN[["t", "one"]]
    expected = fixed_part(fit, swapped)
    np.testing.assert_allclose(made(names=None).predict(swapped), expected, atol=1e-12)
    np.testing.assert_allclose(fit.predict(sparse.csr_matrix(swapped)), expected, atol=1e-12)


def test_dates_match_in_any_unit():
    days = np.array(["2020-01-02", "2020-01-01"], "datetime64[D]")
    factor = ars.Effects(days)._factor
    for new in days.astype("datetime64[ns]"), days.tolist(), pl.Series(days):
        assert factor.for_new_rows(new, 2, "day").codes.tolist() == [1, 0]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"design": np.ones((2, 3))}, ValueError, "3 columns, but the model was fitted with 2"),
        ({"design": DESIGN[["t"]]}, ValueError, "lacks the column 'one'"),
        ({"design": DESIGN[["t", "t", "one"]]}, ValueError, "several columns are named 't'"),
        ({"design": [[1, np.nan]]}, ValueError, "design must be finite"),
        ({"effects": {"flock": HERDS}}, ValueError, "no effects named 'flock'; it has 'herd'"),
        ({"effects": HERDS}, TypeError, "must map keys to labels"),
        ({"effects": {"herd": ["a"]}}, ValueError, "has 1 rows, but the design has 6"),
        ({"effects": {"herd": [None] * 6}}, ValueError, "missing label in row 0"),
        ({"effects": {"herd": PENS}}, TypeError, "every level would be new"),
        ({"effects": {"herd": (HERDS, Y)}}, ValueError, "has no slopes"),
        ({"effects": {"slope": HERDS}}, ValueError, r"pass the pair \(labels, by\)"),
        ({"effects": {"slope": (HERDS, Y[:2])}}, ValueError, "by of .* has 2 rows"),
        ({"effects": {"pen": (PENS, np.ones((6, 3)))}}, ValueError, "has 3 columns"),
        ({"effects": {"curve": np.ones((5, 2))}}, ValueError, "has 5 rows"),
        ({"offset": [1, 2]}, ValueError, "each of the 6 rows"),
        ({"offset": np.nan}, ValueError, "must be finite"),
    ],
)
def test_bad_input_to_predict_is_named(fit, options, error, message):
    with pytest.raises(error, match=message):
        fit.predict(**options)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda fit: pickle.loads(pickle.dumps(fit))])
def test_a_copy_does_all_that_the_fit_does(fit, clone):
    other = clone(fit)
    assert (other, str(other)) == (fit, str(fit))
    assert np.array_equal(other.to_arviz(True)["log_likelihood"]["y"], pointwise(fit))


def test_a_likelihood_that_cannot_be_pickled_costs_no_draws():
    fit = made(log_likelihood=lambda fit: pointwise(fit))
    saved = pickle.loads(pickle.dumps(fit))
    assert np.array_equal(saved.predict(), fit.predict())
    with pytest.raises(ValueError, match="pickled without its loglik"):
        saved.to_arviz(log_likelihood=True)


def test_arviz_gets_names_and_levels(fit):
    data = fit.to_arviz()
    posterior = data["posterior"]
    assert list(posterior.data_vars) == list(fit)
    assert np.array_equal(posterior["herd"].sel(herd_level="c"), fit["herd"][..., 2])
    assert np.array_equal(posterior["pen"].sel(pen_level=10, pen_column="t"), fit["pen"][..., 1, 1])
    assert np.array_equal(data["observed_data"]["y"], Y)
    assert not hasattr(data, "log_likelihood")


# ArviZ warns of the constant diagonal of a correlation, and Matplotlib of calls by ArviZ 0.x.
@pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore::DeprecationWarning")
def test_arviz_summarises_compares_and_plots(fit):
    from matplotlib import pyplot

    data = fit.to_arviz(log_likelihood=True)
    mean = arviz.summary(data, round_to="none").loc["coefficients[t]", "mean"]
    assert mean == pytest.approx(fit["coefficients"][..., 1].mean())
    # The draws hardly depend on any one observation, so leaving it out changes little.
    assert np.sum(arviz.loo(data, pointwise=True)["elpd_i" if is_new_arviz() else "loo_i"]) == (
        pytest.approx(pointwise(fit).mean(axis=(0, 1)).sum(), abs=0.01)
    )
    pyplot.switch_backend("agg")
    arviz.plot_trace(data, var_names=["coefficients", "pen", "herd_scale"])
    assert pyplot.gcf().axes[0].lines
    pyplot.close("all")


def is_new_arviz():
    return not arviz.__version__.startswith("0.")


def test_awkward_names_reach_arviz():
    factor = ars.Effects([(1, "a"), (2, "b")])._factor
    draws = np.random.default_rng(1).normal(size=(2, 50, 2))
    variables = [coefficient_variable(draws, ["t", "t"]), Variable("coefficient", draws[..., 0])]
    variables += effect_variables("chain", factor, draws)
    fit = ars.Fit(variables, design=np.eye(2), names=None, offset=np.zeros(2), factors={})
    assert list(arviz.summary(fit.to_arviz(), kind="stats").index) == [
        "coefficients[t]",
        "coefficients[t_]",
        "coefficient",
        "chain_[(1, 'a')]",
        "chain_[(2, 'b')]",
    ]


def test_without_arviz_the_error_says_what_to_install(fit, monkeypatch):
    monkeypatch.setitem(sys.modules, "arviz", None)
    with pytest.raises(ImportError, match="pip install arviz"):
        fit.to_arviz()
