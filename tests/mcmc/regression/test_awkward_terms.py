"""Priors and likelihoods that a sweep could take for simpler ones."""

import numpy as np
import pytest
from scipy import sparse, stats

import ars
from tests.support.mcmc import moment_failures
from tests.support.regression_cases import DESIGN, LEVEL, NORMAL

pytestmark = pytest.mark.skipif(not ars.compiled, reason="takes minutes when interpreted")


def two_bumps(x):
    return 0.0 if 1 < x < 1.5 or 10 <= x < 10.5 else -np.inf


@pytest.mark.parametrize(
    ("unknown", "mean", "sd"),
    [
        (ars.Unknown(stats.rv_discrete(values=([1, 2, 9], [1 / 3] * 3))), 4.0, (38 / 3) ** 0.5),
        (ars.Unknown(two_bumps, domain=(0, 12)), 5.75, (4.5**2 + 1 / 48) ** 0.5),
    ],
)
def test_an_unknown_crosses_the_gaps_of_its_prior(unknown, mean, sd):
    loglik = ars.Formula("-x^2/2 + 0*k", params="k")
    path = ars.Regression(loglik, [[1.0]], args=(unknown,)).fit(12_000, chains=1, rng=1)["k"].T
    assert not moment_failures(path, [mean], [sd])


def test_an_unknown_that_starts_at_one_does_not_hide_a_position():
    def loglik(x, s):
        return -((x * s ** np.linspace(0, 1, len(x))) ** 2) / 2

    effects = {"g": ars.Effects(np.arange(300) // 100, scale=100.0)}
    s = ars.Unknown("-1e6*(x - 4)^2", domain=(0, None))
    s._typical = 1.0
    model = ars.Regression(loglik, np.zeros((300, 1)), prior="-x^2", args=(s,), effects=effects)
    path = model.fit(800, burn=0, chains=1, rng=1)["g"][0]
    sds = (16 ** np.linspace(0, 1, 300)).reshape(3, 100).sum(axis=1) ** -0.5
    assert not moment_failures(path, np.zeros(3), sds)


def test_the_end_of_a_truncated_normal_may_be_negative():
    upper = ars.Unknown(stats.norm(), domain=(-0.8, 3))
    model = ars.Regression("0*x", [[1.0]], prior=stats.truncnorm, prior_args=(-0.9, upper))
    law = stats.truncnorm(-0.8, 3)
    path = model.fit(6000, chains=1, rng=1)["b"].T
    assert not moment_failures(path, [law.mean()], [law.std()])


def test_a_proof_of_concavity_does_not_outlive_its_arguments():
    prior = {"prior": "-abs(x)^p", "prior_args": (2.0,), "method": "slice"}
    model = ars.Regression("0*x", [[1.0]], **prior)
    rng, path = np.random.default_rng(1), [np.ones(1)]
    for _ in range(5000):
        path.append(model.sweep(path[-1], prior_args=(0.5,), rng=rng))
    assert not moment_failures(stats.gennorm(0.5).cdf(path), [0.5], [12**-0.5])


def test_levels_without_data_do_not_make_a_flat_scale_proper():
    groups = np.arange(30) % 6
    effects = {"g": ars.Effects(groups, by=(groups == 0) * 1.0, scale=ars.Unknown())}
    model = ars.Regression(NORMAL, DESIGN, args=(LEVEL,), prior="-x^2", effects=effects)
    with pytest.raises(ars.ImproperDensityError, match="g_scale"):
        model.fit(10)


def test_sparse_group_level_columns_stay_sparse():
    levels = np.arange(4000) // 2
    design = sparse.hstack([np.ones((4000, 1)), sparse.eye_array(200).tocsr()[levels // 10]])
    effects = {"g": ars.Effects(levels, scale=1.0)}
    model = ars.Regression("-x^2/2", design, prior="-x^2/2", effects=effects)
    steps = model._planned().walker.steps
    (centring,) = [s.keywords["lines"] for s in steps if not s.keywords["lines"].paces.has_entries]
    assert len(centring.moves.arrays.weights) < 5000


def test_rounding_is_named_when_the_response_dwarfs_its_noise():
    rng, groups = np.random.default_rng(1), np.arange(2000) % 20
    y = 1e11 + 100 * rng.normal(size=20)[groups] + rng.normal(size=2000)
    effects = {"g": ars.Effects(groups)}
    with pytest.raises(ars.NotLogConcaveError, match="subtract a constant"):
        ars.Regression("normal", np.ones((2000, 1)), args=(y,), effects=effects).fit(rng=1)
