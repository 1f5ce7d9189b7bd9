"""The choices of warm-up: which steps a model gets, and how well they mix.

The bounds on effective sizes are far from what the faults that they guard against would give.
"""

import copy
import pickle

import numpy as np
import pytest
from numpy.random import default_rng
from scipy import special, stats

import ars
from ars._mcmc.regression.sweep.whole_vector import WholeVector
from tests.support.gof import assert_exact, assert_rejected
from tests.support.mcmc import effective_size, moment_failures
from tests.support.regression_cases import DESIGN, EVENT, LEVEL, LOGISTIC, NORMAL

pytestmark = pytest.mark.skipif(not ars.compiled, reason="takes minutes when interpreted")


def least_size(path):
    return min(map(effective_size, path.T))


def takes_whole_vector_steps(model):
    model.sample(0)
    return model._chains.walker.steps[0].func is WholeVector


def simulated(rows, columns, seed=1):
    rng = default_rng(seed)
    design = np.column_stack([np.ones(rows), rng.normal(size=(rows, columns - 1))])
    return design, rng.random(rows) < special.expit(design @ rng.normal(size=columns) / 3)


def logistic(rows=400, columns=8, **keywords):
    design, y = simulated(rows, columns)
    return ars.Regression(LOGISTIC, design, args=(y,), **{"prior": "-x^2/2"} | keywords)


@pytest.mark.parametrize(
    ("keywords", "is_taken"),
    [
        ({}, True),
        ({"prior": stats.norm()}, True),
        ({"prior": lambda x: -x * x / 2}, True),
        ({"domain": (-50, 50)}, True),
        ({"directions": "learn"}, False),
        ({"directions": "axes"}, False),
        ({"columns": 1}, False),
        ({"columns": 250}, False),
        ({"domain": (0, None), "columns": 20}, False),
        ({"prior": "-50*abs(x)", "columns": 40}, False),
        ({"prior": stats.cauchy(), "method": "slice"}, False),
    ],
)
def test_whole_vector_steps_are_taken_where_they_pay(keywords, is_taken):
    assert takes_whole_vector_steps(logistic(**keywords)) == is_taken


def test_whole_vector_steps_mix_as_well_as_sweeps_on_a_skewed_posterior():
    data = pytest.importorskip("sklearn.datasets").load_breast_cancer()
    design = np.column_stack([np.ones(569), stats.zscore(data.data)])
    model = ars.Regression(LOGISTIC, design, args=(data.target,), prior="-x^2/2")
    assert takes_whole_vector_steps(model)
    (path,) = model.sample(8000, rng=1)
    tails = [path < np.quantile(path, 0.05, axis=0), path > np.quantile(path, 0.95, axis=0)]
    # Sweeps give about 0.8 of the draws. A proposal from the mean curvature gave 0.3.
    assert min(least_size(values * 1.0) for values in [path, *tails]) > 0.7 * len(path)


@pytest.mark.parametrize("rows", [12, 3000])
def test_an_unknown_sigma_does_not_spoil_the_steps(rows):
    rng = default_rng(2)
    design, y = rng.normal(size=(rows, 6)), rng.normal(size=rows)
    sigma = ars.Unknown("-log(x)")
    model = ars.Regression("normal", design, args=(y, sigma))
    assert takes_whole_vector_steps(model) == (rows > 100)
    (path,) = model.sample(3000, rng=1)
    best, (squares,) = np.linalg.lstsq(design, y)[:2]
    scales = np.sqrt(np.linalg.inv(design.T @ design).diagonal() * squares / (rows - 6))
    levels = stats.t(rows - 6).cdf((path - best) / scales)
    assert not moment_failures(levels, [0.5] * 6, [12**-0.5] * 6)
    assert least_size(levels) > 2000


def test_a_proposal_that_cannot_be_computed_hands_the_chain_back_to_the_lines():
    """The term overflows where the posterior has 0.02% of its mass, too little for warm-up."""

    def loglik(x):
        return -x * x / 2 - np.log1p(np.exp(190 * x)) * 1e-300

    model = ars.Regression(loglik, np.eye(2), prior="0*x")
    with pytest.raises(ars.EvaluationError, match="overflow"):
        model.sample(50_000, rng=1)


def test_unused_proposals_travel_with_a_chain():
    model = logistic()
    whole = model.sample(300, rng=1)
    assert np.array_equal(model.sample(77, rng=1), whole[:, :77])
    for twin in pickle.loads(pickle.dumps(model)), copy.deepcopy(model):
        assert np.array_equal(twin.sample(300, rng=1), whole)


@pytest.mark.parametrize(
    "loglik",
    [LOGISTIC, "-softplus((1 - 2*y)*x)", "y*log(expit(x)) + (1 - y)*log(1 - expit(x))"],
)
@pytest.mark.parametrize("sd", [100, 1000])
def test_separated_data_mix_however_the_likelihood_is_spelled(loglik, sd):
    x, y = pytest.importorskip("sklearn.datasets").load_iris(return_X_y=True)
    design = np.column_stack([np.ones(100), x[:100]])
    model = ars.Regression(loglik, design, args=(y[:100],), prior=f"-(x/{sd})^2/2")
    assert least_size(model.sample(3000, rng=1)[0]) > 700  # 100 on the axes


GROUPS = np.column_stack([np.ones(200), np.eye(20)[np.arange(200) % 20]])
RESPONSE = default_rng(3).normal(size=200)


def swept(model, sweeps, **keywords):
    rng, path = default_rng(4), [np.zeros(21)]
    for _ in range(sweeps):
        path.append(model.sweep(path[-1], rng=rng, **keywords))
    return np.array(path[100:])


@pytest.mark.parametrize(
    "prior", ["-t*x^2/2", pytest.param(lambda x, t: -t * x * x / 2, marks=pytest.mark.slow)]
)
@pytest.mark.parametrize(("built", "run"), [(0.25, 1e4), (1e4, 0.25), (1e4, 1e-3), (0.25, 0.25)])
def test_a_sweep_mixes_when_the_prior_has_moved_far(prior, built, run):
    built, run = (np.r_[0.01, np.full(20, precision)] for precision in (built, run))
    model = ars.Regression(NORMAL, GROUPS, args=(RESPONSE,), prior=prior, prior_args=(built,))
    path = swept(model, 1100, prior_args=(run,))
    assert least_size(path) > 500  # 5 on the constructor's lines alone
    root = np.linalg.cholesky(GROUPS.T @ GROUPS + np.diag(run))
    standard = (path @ root - np.linalg.solve(root, GROUPS.T @ RESPONSE))[::4]
    assert_exact(standard.T, stats.norm.cdf)
    assert_rejected(1.15 * standard.T, stats.norm.cdf)


@pytest.mark.parametrize("run", [1e-5, 1e5])
def test_a_sweep_mixes_when_the_likelihood_has_moved_far(run):
    loglik = ars.Formula("-t*(y - x)^2/2", params=("y", "t"))
    precisions = np.r_[1e-9, np.full(20, 10.0)]
    model = ars.Regression(
        loglik, GROUPS, args=(RESPONSE, 1.0), prior="-t*x^2/2", prior_args=(precisions,)
    )
    assert least_size(swept(model, 1100, args=(RESPONSE, run))) > 500


def test_a_scale_near_zero_does_not_pin_the_coefficients():
    effects = {"g": ars.Effects(np.arange(30) % 5, scale=ars.Unknown(stats.gamma(0.1)))}
    model = ars.Regression("bernoulli", DESIGN, args=(EVENT,), effects=effects)
    assert least_size(model.sample(2000, rng=1)[0]) > 600


def test_an_uncentred_slope_does_not_pin_the_covariance():
    rng = default_rng(5)
    subject, age = np.arange(120) // 4, np.tile([28.0, 30, 32, 34], 30)
    design = np.column_stack([np.ones(120), age])
    y = rng.normal(0, 2, 30)[subject] + rng.normal(0, 0.2, 30)[subject] * (age - 31)
    effects = {"s": ars.Effects(subject, by=design, scale=ars.Unknown("-x/10"))}
    model = ars.Regression("normal", design, args=(y + np.tile(LEVEL, 4),), effects=effects)
    fit = model.fit(2000, chains=1, rng=1)
    assert least_size(fit["s_scale"][0]) > 100
