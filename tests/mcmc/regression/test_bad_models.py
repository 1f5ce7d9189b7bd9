"""Multilevel models that cannot be fitted: the error names the cause, before any sampling."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ars
from tests.support.regression_cases import COUNT, DESIGN, DOSE, EVENT, LEVEL, LOGISTIC

GROUPS = np.arange(30) % 5
FRAME = pd.DataFrame(DESIGN, columns=["one", "dose"])
HERD = ars.Effects(GROUPS)


def positive(name=None):
    return ars.Unknown("-x", domain=(0, None), name=name)


def model(loglik="normal", design=DESIGN, args=(LEVEL,), **options):
    return ars.Regression(loglik, design, args=args, **options)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"loglik": "gaussian"}, ValueError, "Did you mean 'normal'"),
        ({"loglik": "poisson"}, ValueError, "y of the poisson family must be a whole number"),
        ({"loglik": "bernoulli", "args": (EVENT + 1,)}, ValueError, "must be 0 or 1"),
        ({"args": (LEVEL[1:],)}, ValueError, "each of the 30 observations"),
        ({"args": (LEVEL, stats.halfnorm())}, TypeError, r"ars\.Unknown\(prior\)"),
        ({"args": (LEVEL, "-x")}, TypeError, r"ars\.Unknown\(prior\)"),
        ({"args": (LEVEL, ars.Unknown)}, TypeError, "sigma"),
        ({"args": (LEVEL, [positive()] * 30)}, TypeError, "Unknown"),
        ({"args": (LEVEL, ars.Unknown(stats.uniform(-2, 1)))}, ValueError, "sigma.*support"),
        ({"effects": HERD}, TypeError, "must map names to Effects"),
        ({"effects": {"herd": GROUPS}}, TypeError, r"ars\.Effects\(labels\)"),
        ({"effects": {1: HERD}}, TypeError, "must be a string"),
        ({"effects": {"herd": ars.Effects(GROUPS[1:])}}, ValueError, "'herd'.* 30 .* 29"),
        ({"effects": {"sigma": HERD}}, ValueError, "named 'sigma'"),
        ({"effects": {"coefficients": HERD}}, ValueError, "named 'coefficients'"),
        ({"effects": {"herd": HERD, "herd_scale": HERD}}, ValueError, "named 'herd_scale'"),
        ({"loglik": "-(y - x)^2/2", "effects": {"herd": HERD}}, ValueError, "need a scale"),
        (
            {"effects": {"herd": ars.Effects(GROUPS, scale=positive("sigma"))}},
            ValueError,
            "Two unknowns are named 'sigma'",
        ),
        (
            {"loglik": "student-t", "args": (LEVEL, positive("s"), positive("s"))},
            ValueError,
            "Two unknowns are named 's'",
        ),
        ({"prior": ["-x^2/2"]}, ValueError, "each of the 2 coefficients"),
        ({"prior": {"dose": "-x^2/2"}}, ValueError, "no column names"),
        ({"prior": {"doze": "-x^2/2"}, "design": FRAME}, ValueError, "'doze'.*'dose'"),
        ({"prior": [None, 2.5]}, TypeError, "prior"),
        ({"prior": "normal"}, ValueError, "cannot be given by a name such as 'normal'"),
        ({"prior": [None, "half-cauchy"]}, ValueError, "cannot be given by a name"),
        ({"prior": positive()}, TypeError, "prior_args"),
        ({"prior_args": (positive(),)}, ValueError, "no prior"),
        ({"offset": ars.Unknown()}, TypeError, "offset cannot be an Unknown"),
        ({"method": "nuts"}, ValueError, "'log-concave' or 'slice'"),
    ],
)
def test_the_constructor_refuses(options, error, message):
    with pytest.raises(error, match=message):
        model(**options)


@pytest.mark.parametrize(
    "options",
    [
        {"prior": "-t*x^2/2"},
        {"prior": "log(t) - t*x^2/2"},
        {"prior": "t*x - x^2/2"},
        {"prior": "-abs(x)^t"},
        {"prior": "-log1p((x/t)^2)"},
        {"prior": lambda x, t: -t * x**2 / 2},
        {"prior": ["-x^2/2", "-t*abs(x)"]},
        {"prior": "log(t)/2 - t*x^2/2", "domain": (-1, 2)},
    ],
)
def test_a_prior_must_be_complete_in_its_unknown(options):
    with pytest.raises(ValueError, match=r"prior of beta\[.\] is not complete in t"):
        model(prior_args=(positive(),), method="slice", **options)


@pytest.mark.parametrize(
    ("options", "key"),
    [
        ({"prior": "log(t)/2 - t*x^2/2"}, "t"),
        ({"prior": "log(t)/2 - t*x^2/2", "domain": (0, None)}, "t"),
        ({"prior": "-(x - t)^2/2"}, "t"),
        ({"prior": "-log(t) - log1p((x/t)^2)"}, "t"),
        ({"prior": "log(t) - lgamma(1/t) - abs(x)^t"}, "t"),
        ({"prior": [None, "log(t) - t*abs(x)"]}, "t"),
        ({"prior": stats.t}, "df"),
        ({"prior": stats.laplace, "prior_args": (0, ars.Unknown("-x"))}, "scale"),
        ({"prior": stats.norm.logpdf, "prior_args": (0, positive())}, "scale"),
    ],
)
def test_a_complete_prior_is_let_through(options, key, caplog):
    complete = model(**{"prior_args": (positive(),), "method": "slice"} | options)
    assert not caplog.records
    assert list(complete.fit(2, burn=0, chains=1, rng=1)) == ["coefficients", "sigma", key]


def test_a_term_that_rises_for_ever_is_named_under_a_proper_prior_too():
    with pytest.warns(UserWarning, match="row 0, where y=2, rises without limit") as caught:
        model(LOGISTIC, args=(EVENT + 1,), prior="-x^2/200").fit(2, rng=1)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"design": np.c_[DESIGN, 2 * DOSE]}, "collinear"),
        ({"loglik": "bernoulli", "args": (DOSE > 2,), "effects": {"herd": HERD}}, "separated"),
        (
            {"loglik": "poisson", "args": (0 * COUNT,), "effects": {"herd": HERD}},
            r"beta\[0\] by -1",
        ),
        ({"args": (1 + 2 * DOSE,)}, "sigma has run away.*fit the data exactly"),
        ({"args": (GROUPS,), "effects": {"herd": HERD}}, "sigma has run away"),
        ({"loglik": "gamma", "args": (np.ones(30),)}, "shape has run away"),
        ({"loglik": "student-t", "args": (LEVEL, None, ars.Unknown())}, "df has run away"),
        ({"loglik": "negative-binomial", "args": (COUNT, ars.Unknown())}, "size has run away"),
        ({"effects": {"herd": ars.Effects(GROUPS, scale=ars.Unknown("-log(x)"))}}, "near zero"),
        ({"loglik": LOGISTIC, "args": (EVENT + 1,)}, "row 0, where y=2, rises without limit"),
        ({"effects": {"herd": ars.Effects(GROUPS > 2, scale=ars.Unknown())}}, "herd_scale"),
        (
            {
                "loglik": ars.Formula("-((y - x)/s)^2/2", params=("y", "s")),
                "args": (LEVEL, ars.Unknown(domain=(0, None))),
            },
            r"\bs\b",
        ),
    ],
)
def test_an_improper_posterior_is_refused(options, message):
    with pytest.raises(ars.ImproperDensityError, match=message):
        model(**options).fit(rng=1)


def test_a_heavy_tailed_prior_is_sent_to_slice_steps():
    options = {"prior": stats.cauchy(scale=0.1), "effects": {"herd": HERD}}
    with pytest.raises(
        ars.NotLogConcaveError, match=r"prior of coefficient .* below the chord.*method='slice'"
    ):
        model(**options).fit(100, rng=1)
    assert np.ptp(model(**options, method="slice").fit(100, rng=1)["coefficients"]) > 0


@pytest.mark.parametrize("options", [{}, {"args": (LEVEL, 1.0), "effects": {"herd": HERD}}])
def test_sweep_refuses_unknowns_and_effects(options):
    with pytest.raises(ValueError, match="Call fit"):
        model(**options).sweep([0, 0])


@pytest.mark.parametrize(
    "options", [{"draws": 0}, {"draws": 1.5}, {"burn": -1}, {"chains": 0}, {"executor": 4}]
)
def test_a_bad_option_of_fit_is_named(options):
    with pytest.raises((TypeError, ValueError), match=next(iter(options))):
        model().fit(**options)
