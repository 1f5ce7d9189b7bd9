"""What `ars.Regression` refuses, and near relatives that it must not."""

import math

import numpy as np
import pytest
from numpy.random import default_rng
from scipy import sparse, special, stats

import ars
from tests.support.regression_cases import DESIGN, DOSE, EVENT, LEVEL, LOGISTIC, NORMAL

POISSON = "y*x - exp(x)"
SPLIT = (DOSE > 2.5) * 1.0
RARE = np.column_stack([DESIGN, (EVENT == 1) & (DOSE > 3)])  # a level with events only
TIED = np.array([[1, -1], [1, 0], [1, 0], [1, 1]])
POINTS = ars.Formula("y*x - w*exp(x)", params=("y", "w"))  # with w = 0, a term rises for ever
_rng = default_rng(1)
WIDE = _rng.normal(size=(5, 9))
TALL = _rng.normal(size=(20_000, 4))
SIGNS = (TALL @ [1, -2, 3, 0.5] > 0) * 1.0
BROAD = _rng.normal(size=(1200, 120))
LEVELS = sparse.kron(sparse.eye_array(500), np.ones((2, 1)))


def flipped(y, *rows):
    y = y.copy()
    y[list(rows)] = 1 - y[list(rows)]
    return y


IMPROPER = {
    "complete separation": (LOGISTIC, DESIGN, (SPLIT,), {}, "separated"),
    "in raw units": (LOGISTIC, DESIGN + np.array([0, 1.7e9]), (SPLIT,), {}, "finite integral"),
    "quasi-complete": (LOGISTIC, TIED, ([0, 0, 1, 1],), {}, r"beta\[1\] by 1\. .*separated"),
    "a rare level": (LOGISTIC, RARE, (EVENT,), {}, r"moves beta\[2\] by 1\."),
    "many rows": (LOGISTIC, TALL, (SIGNS,), {}, "separated"),
    "many columns": (LOGISTIC, BROAD, (BROAD.sum(axis=1) > 0,), {}, "114 more.*separated"),
    "probit": (lambda x, y: special.log_ndtr((2 * y - 1) * x), DESIGN, (SPLIT,), {}, "separated"),
    "overflowing": (lambda x, y: y * x - np.log(1 + np.exp(x)), DESIGN, (SPLIT,), {}, "separated"),
    "rounding to one": (
        lambda x, y: y * np.log(special.expit(x)) + (1 - y) * np.log(1 - special.expit(x)),
        *(DESIGN, (SPLIT,), {}, "separated"),
    ),
    "hinge": ("-max(0, 1 - y*x)", DESIGN, (2 * SPLIT - 1,), {}, "separated"),
    "a level of zero counts": (POISSON, RARE, (1 - EVENT,), {}, r"beta\[2\] by -1"),
    "a bound on the wrong side": (LOGISTIC, RARE, (EVENT,), {"domain": (-9, None)}, "separated"),
    "a prior on the others": (
        *(LOGISTIC, RARE, (EVENT,)),
        *({"prior": "-t*x^2", "prior_args": ([1, 1, 0],)}, r"beta\[2\]"),
    ),
    "a prior that rises": (LOGISTIC, DESIGN, (EVENT,), {"prior": "40*x"}, "finite integral"),
    "points beyond the window": (POINTS, TIED, ([0, 0, 0, 1], [1, 1, 1, 0]), {}, "finite integral"),
    "collinear": (NORMAL, np.column_stack([DESIGN, 0.1 + DOSE / 3]), (LEVEL,), {}, "collinear"),
    "a column of zeros": (NORMAL, DESIGN * [1, 0], (LEVEL,), {}, "zero"),
    "wide": (NORMAL, WIDE, (WIDE[:, 0],), {}, "more coefficients than"),
    "an intercept and every level": (
        *(NORMAL, sparse.hstack([LEVELS, np.ones((1000, 1))]), (1.0,), {}, "collinear"),
    ),
    "one level of many": (LOGISTIC, LEVELS, (flipped(np.arange(1000) % 2, 6),), {}, r"beta\[3\]"),
}
PROPER = {
    "one overlap": (LOGISTIC, DESIGN, (flipped(SPLIT, DOSE.argsort()[3]),), {}),
    "a narrow overlap": (LOGISTIC, [[1, -1], [1, 1e-4], [1, 0], [1, 1]], ([0, 0, 1, 1],), {}),
    "two overlaps in many rows": (LOGISTIC, TALL, (flipped(SIGNS, 7, 12_345),), {}),
    "many columns": (LOGISTIC, BROAD, (np.arange(1200) % 2,), {}),
    "a vague prior": (LOGISTIC, DESIGN, (SPLIT,), {"prior": "-x^2/2e6"}),
    "a faint Laplace prior": (LOGISTIC, DESIGN, (SPLIT,), {"prior": "-abs(x)/1e6"}),
    "a bound on the right side": (LOGISTIC, RARE, (EVENT,), {"domain": (None, 9)}),
    "a box": (NORMAL, WIDE, (WIDE[:, 0],), {"domain": (-1, 1)}),
    "a prior that rises slowly": (LOGISTIC, DESIGN, (EVENT,), {"prior": "x/10"}),
    "points inside the window": (POINTS, TIED, ([0, 1, 0, 0], [1, 0, 1, 1]), {}),
    "nearly collinear": (NORMAL, np.column_stack([DESIGN, DOSE + 1e-7 * EVENT]), (LEVEL,), {}),
    "a distant median": ("-abs(y - x)", DESIGN, (LEVEL + 1e7,), {}),
    "huge counts": (POISSON, DESIGN, (np.round(1e7 * np.exp(DOSE)),), {}),
    "every level": (LOGISTIC, LEVELS, (np.arange(1000) % 2,), {}),
}


@pytest.mark.parametrize("name", IMPROPER)
def test_an_improper_posterior_is_refused(name):
    loglik, design, args, keywords, words = IMPROPER[name]
    model = ars.Regression(loglik, design, args=args, **keywords)
    with pytest.raises(ars.ImproperDensityError, match=words) as caught:
        model.sample(10, chains=2)
    assert [len(path) for path in caught.value.draws] == [0, 0]
    for own in None, args:
        with pytest.raises(ars.ImproperDensityError, match=words):
            model.sweep(np.zeros(design.shape[1]), args=own)


@pytest.mark.parametrize("name", PROPER)
def test_a_proper_relative_is_sampled(name, caplog):
    loglik, design, args, keywords = PROPER[name]
    model = ars.Regression(loglik, design, args=args, **keywords)
    assert np.isfinite(model.sample(5, burn=0, rng=1)).all()
    assert not caplog.records


def with_nan(array, place):
    array = np.array(array, float)
    array[place] = np.nan
    return array


@pytest.mark.parametrize(
    ("keywords", "kind", "words"),
    [
        ({"design": DOSE}, ValueError, r"design .* shape is \(30,\)"),
        ({"design": DESIGN[:, :0]}, ValueError, "design must have"),
        ({"design": DESIGN.astype(str)}, TypeError, "design must"),
        ({"design": DESIGN * 1j}, TypeError, "design must"),
        ({"design": with_nan(DESIGN, (4, 1))}, ValueError, "column 1 holds NaN in row 4"),
        ({"design": sparse.csr_array(with_nan(DESIGN, (4, 1)))}, ValueError, "column 1 .* row 4"),
        ({"design": np.ma.masked_greater(DESIGN, 3)}, ValueError, "column 1 holds NaN"),
        ({"offset": np.ma.masked_greater(DOSE, 3)}, ValueError, "offset must be finite.*NaN"),
        ({"design": DESIGN.T}, ValueError, r"\by\b.*2 observations"),
        ({"args": (with_nan(EVENT, 3),)}, ValueError, r"\by\b.*NaN"),
        ({"args": (EVENT[:, None],)}, ValueError, r"\by\b"),
        ({"args": (["yes"] * 30,)}, TypeError, r"\by\b"),
        ({"args": EVENT}, TypeError, "args must be a tuple"),
        ({"args": ()}, ValueError, "loglik"),
        ({"loglik": np.minimum, "args": (EVENT[1:],)}, ValueError, r"args\[0\] .* 30 observations"),
        ({"loglik": np.minimum, "args": (with_nan(EVENT, 3),)}, ValueError, "NaN in row 3"),
        ({"loglik": 5}, TypeError, "^loglik must"),
        ({"loglik": lambda x, y: -np.sum((x - y) ** 2)}, ars.EvaluationError, "Leave the sum"),
        ({"loglik": lambda x, y: -math.exp(x)}, TypeError, "called with arrays"),
        ({"loglik": lambda x, y: np.log(y - 0.5) - x * x}, ars.EvaluationError, "observation"),
        ({"loglik": "y*x - x^2/9 + 3*cos(3*x)"}, ars.NotLogConcaveError, "loglik"),
        ({"prior": "-log1p(x^2)"}, ars.NotLogConcaveError, "prior"),
        ({"loglik": "-log1p((y - x)^2/0.01)"}, ars.NotLogConcaveError, "loglik"),
        ({"prior": "-t*x^2", "prior_args": ([1, 2, 3],)}, ValueError, r"\bt\b.*2 coefficients"),
        ({"prior": np.minimum, "prior_args": 1.0}, TypeError, "^prior_args must"),
        ({"prior_args": (1.0,)}, ValueError, "^prior_args must"),
        ({"offset": DOSE[1:]}, ValueError, "^offset must"),
        ({"offset": with_nan(DOSE, 2)}, ValueError, "^offset .* 2 is NaN"),
        ({"domain": [(0, 1)] * 3}, ValueError, "^domain must"),
        ({"directions": "whiten"}, ValueError, "^directions must"),
        ({"directions": [[1, 2], [2, 4]]}, ValueError, "^directions must"),
    ],
)
def test_bad_input_is_named(keywords, kind, words):
    good = {"loglik": LOGISTIC, "design": DESIGN, "args": (EVENT,)}
    with pytest.raises(kind, match=words):
        ars.Regression(**good | keywords).sample(200, rng=1)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"beta": np.zeros(3)}, "^beta must"),
        ({"beta": np.zeros((2, 1))}, "^beta must"),
        ({"beta": np.array([0, np.nan])}, "^beta must"),
        ({"beta": np.array([0, 10.0])}, "^beta must lie"),
        ({"args": ()}, "^args must"),
        ({"args": (with_nan(EVENT, 0),)}, r"\by\b"),
        ({"prior_args": (1.0,)}, "^prior_args must"),
    ],
)
def test_bad_input_to_a_sweep_is_named(keywords, words):
    model = ars.Regression(LOGISTIC, DESIGN, args=(EVENT,), domain=(-9, 9))
    with pytest.raises(ValueError, match=words):
        model.sweep(**{"beta": np.zeros(2)} | keywords)


def test_an_overflow_does_not_end_the_support():
    def loglik(x):  # -inf from 709.78 on, where half of the mass lies
        return x - np.log(1 + np.exp(x))

    with pytest.raises(ars.EvaluationError, match="overflow"):
        ars.Regression(loglik, [[1.0]], prior="-x^2/2e6").sample(100, rng=1)


def test_a_frame_gives_its_names_to_the_model_and_to_errors():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame({"one": True, "dose": pandas.array(DOSE, "Float64")})
    model = ars.Regression(LOGISTIC, frame, args=(pandas.Series(EVENT == 1),))
    plain = ars.Regression(LOGISTIC, DESIGN, args=(EVENT,))
    assert (model.names, plain.names) == (["one", "dose"], None)
    assert np.array_equal(model.sample(5, rng=1), plain.sample(5, rng=1))
    for column, kind, words in [
        ("north", TypeError, "'extra' holds .*'north'"),
        ("1.5", TypeError, "'extra' holds"),
        (pandas.Categorical([1, 2] * 15), TypeError, "'extra' holds category"),
        (pandas.Timestamp("2020-01-01"), TypeError, "'extra' holds datetime"),
        (pandas.array([1, None] * 15, "Int64"), ValueError, "'extra' holds NaN in row 1"),
        (2 * DOSE, ars.ImproperDensityError, "'dose' by .*'extra' by"),
    ]:
        with pytest.raises(kind, match=words):
            ars.Regression(LOGISTIC, frame.assign(extra=column), args=(EVENT,)).sample(1)


def test_a_start_is_found_inside_a_narrow_prior():
    zeros, exact = np.zeros(4), stats.truncnorm(2, 4, scale=0.5)
    model = ars.Regression(NORMAL, np.ones((4, 1)), args=(zeros,), prior=stats.uniform(1, 1))
    draws = model.sample(300, burn=1, rng=1).ravel()  # independent, with one coefficient
    assert stats.kstest(draws, exact.cdf).pvalue > 1e-3
    assert stats.kstest(draws, stats.uniform(1, 1).cdf).pvalue < 1e-3


@pytest.mark.parametrize("prior", [None, "-x^2/200"])
@pytest.mark.parametrize("loglik", ["log(1 + exp(x)) - y*x", "(100*y - x)^2/2"])
def test_a_lost_minus_sign_is_named(loglik, prior):
    model = ars.Regression(loglik, np.ones((50, 1)), args=(np.arange(50) % 2,), prior=prior)
    with pytest.raises(ars.NotLogConcaveError, match="Check its sign"):
        model.sample(10, rng=1)


def test_a_dent_beyond_the_bounds_is_no_fault():
    model = ars.Regression("log(abs(x)) - x^2", [[1.0]], prior="log(abs(x))", domain=(0, None))
    assert model.sample(10, rng=1).min() > 0


def test_advice_is_in_a_regressions_own_terms():
    design, y = np.c_[np.ones(4), np.arange(4)], np.array([3, 1, 0, 0])
    with pytest.raises(ValueError, match=r"Leave sum\(\) out"):
        ars.Regression("sum(-(y - x)^2/2)", design, args=(y,))
    with pytest.raises(ValueError, match="var='eta'"):
        ars.Regression("y*eta - exp(eta)", design, args=(y,))
    with pytest.raises(ValueError, match=r"prior=stats\.norm with prior_args"):
        ars.Regression("-x^2", design, prior=stats.norm([0, 1], [1, 2]))
    with pytest.raises(ars.EvaluationError, match="else -inf"):
        ars.Regression("y*log(x) - x", design, args=(y,)).sample(200, rng=1)
