"""Effective sample sizes and R-hat, against ArviZ and closed forms."""

import logging

import arviz
import numpy as np
import pytest
from scipy import signal

from ars._mcmc.diagnostics import measure_mixing, warn_unless_mixed


def autoregression(correlation, shape, seed=1):
    noise = np.random.default_rng(seed).normal(size=shape)
    noise[:, 0] /= np.sqrt(1 - correlation**2)
    return signal.lfilter([1], [1, -correlation], noise, axis=1)


def assorted(chains, draws):
    """Paths that are quick, slow, antithetic, heavy-tailed, tied, apart and of unequal spread."""
    plain = [autoregression(r, (chains, draws), seed) for seed, r in enumerate((0, 0.9, -0.6, 0.5))]
    number = np.arange(chains)[:, None]
    others = [plain[3] / plain[0], plain[3].round(), plain[0] + number, plain[0] * (1 + number)]
    return np.stack([*plain, *others, plain[0] + np.linspace(0, 3, draws)], axis=2)


@pytest.mark.parametrize(("chains", "draws"), [(4, 1000), (2, 3000), (3, 200), (2, 40)])
def test_the_statistics_are_those_of_arviz(chains, draws):
    path = assorted(chains, draws)
    mixing = measure_mixing(path)
    for at, series in enumerate(np.moveaxis(path, 2, 0)):
        assert mixing.bulk_ess[at] == pytest.approx(arviz.ess(series, method="bulk"), rel=1e-6)
        tail = arviz.ess(series, method="tail", prob=(0.05, 0.95))
        assert mixing.tail_ess[at] == pytest.approx(tail, rel=1e-6)
        assert mixing.r_hat[at] == pytest.approx(arviz.rhat(series), rel=1e-6)


@pytest.mark.parametrize("shape", [(1, 4001, 40), (4, 1000, 40)])
def test_the_effective_size_of_an_autoregression(shape):
    sizes = measure_mixing(autoregression(0.5, shape)).bulk_ess
    # One estimate has an SD of about 7% and a bias of about 2%, so the mean of 40 is within 6%.
    assert sizes.mean() == pytest.approx(4000 / 3, rel=0.06)


def test_units_do_not_matter():
    path = autoregression(0.5, (2, 100, 1)) * [1, 2.0**-900, 2.0**900]
    assert np.ptp(measure_mixing(path), axis=1).tolist() == [0, 0, 0]


@pytest.mark.parametrize("path", [np.ones((2, 100, 1)), autoregression(0, (2, 3, 1))])
def test_a_constant_or_a_short_run_has_no_statistics(path):
    assert np.isnan(measure_mixing(path)).all()


def test_chains_that_stand_apart_are_seen():
    mixing = measure_mixing(np.arange(4.0)[:, None, None] + np.zeros((4, 100, 1)))
    assert mixing.bulk_ess < 10
    assert mixing.r_hat > 10


@pytest.mark.parametrize("unit", [1e-200, 1, 1e200])
def test_the_warning_names_the_slow_coordinate(unit, caplog):
    path = autoregression(0.3, (2, 2000, 30))
    with caplog.at_level(logging.WARNING, "ars"):
        warn_unless_mixed(unit * path, lambda index: (f"b{index}", "Wait."))
        assert not caplog.text
        path[:, :, 21] = autoregression(0.995, (2, 2000))
        warn_unless_mixed(unit * path, lambda index: (f"b{index}", "Wait."))
    assert "4000 draws of b21" in caplog.text
