"""`Regression.fit` on public data, against the posteriors that other samplers found."""

import numpy as np
import pytest
from scipy import stats

from tests.support.gof import ALPHA
from tests.support.mcmc import effective_size
from tests.support.multilevel_cases import CASES

# Draws for each of four chains.
QUICK = {"eight schools": 2500, "sleepstudy": 1500, "kidney": 2000, "cbpp": 1500}
LARGE = {"grouseticks": 2500, "VerbAgg": 1000, "InstEval": 400}


def series(fit, key, index):
    """One entry's chains, one after another. A correlation's entries are above its diagonal."""
    draws = fit[key]
    if key.endswith("_correlation"):
        draws = draws[:, :, *np.triu_indices(draws.shape[-1], 1)]
    return draws.reshape(*draws.shape[:2], -1)[..., index].ravel()


def failures(case, fit):
    """The moments that are off, with their errors in standard errors beyond the rounding.

    The standard errors include the reference's own. The false-alarm rate is about ALPHA, as
    far as the chains are long enough for their averages to be normal.
    """
    found = {}
    for key, index, moment, value, rounding in case.expected():
        draws = series(fit, key, index)
        mean, sd = draws.mean(), draws.std()
        estimate, terms = (mean, draws) if moment == "mean" else (sd, (draws - mean) ** 2 / sd / 2)
        size = effective_size(terms)
        assert size > 200, f"{key} has too few effective draws to be judged"
        error = np.sqrt(terms.var() / size + (case.slack * sd) ** 2)
        found[f"{moment} of {key}[{index}]"] = (abs(estimate - value) - rounding) / error
    limit = stats.norm.isf(ALPHA / (2 * len(found)))
    return {name: z for name, z in found.items() if not z < limit}


def test_every_case_is_run():
    assert list(CASES) == [*QUICK, *LARGE]


@pytest.mark.parametrize(
    "name", [*QUICK, *(pytest.param(name, marks=pytest.mark.slow) for name in LARGE)]
)
def test_the_posterior_is_the_reference(name, caplog):
    case = CASES[name]()
    fit = case.model().fit((QUICK | LARGE)[name], rng=1)
    assert not failures(case, fit)
    assert not caplog.records


@pytest.mark.parametrize("name", ["eight schools", "sleepstudy", "kidney", "cbpp"])
@pytest.mark.slow
def test_a_lost_jacobian_would_be_seen(name):
    """A move on the log of a scale that forgot its Jacobian would shift it by as much as this."""
    case = CASES[name]()
    wrong = case._replace(scale_prior=f"{case.scale_prior} + log(x)")
    assert any("_scale" in each for each in failures(case, wrong.model().fit(QUICK[name], rng=1)))
