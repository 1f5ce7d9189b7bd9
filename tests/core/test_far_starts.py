"""A first candidate that lands far above every known value, and above its envelope too."""

import numpy as np
import pytest
from scipy import stats

import ars
from tests.support.gof import assert_exact


@pytest.mark.parametrize("has_derivative", [False, True])
@pytest.mark.parametrize("shape", [0.5, 0.9])
@pytest.mark.parametrize("shift", [1e3, 1e6])
def test_a_pole_far_from_the_guess_is_refused(shift, shape, has_derivative):
    def logpdf(x):
        return (shape - 1) * np.log(x + shift) - (x + shift)

    def derivative(x):
        return (shape - 1) / (x + shift) - 1

    rng, slopes = np.random.default_rng(1), derivative if has_derivative else None
    for _ in range(50):
        with pytest.raises(ars.NotLogConcaveError):
            ars.draw(logpdf, dlogpdf=slopes, domain=(-shift, None), rng=rng)


@pytest.mark.parametrize("has_derivative", [False, True])
def test_noise_far_from_the_mass_is_still_forgiven(has_derivative):
    """Deep down, this exponential falls a millionth too slowly."""

    def logpdf(x):
        return -x + 1e-6 * max(x - 1000, 0)

    def derivative(x):
        return -1 + 1e-6 * (x > 1000)

    keywords = {"dlogpdf": derivative if has_derivative else None, "rng": np.random.default_rng(1)}
    draws = [ars.draw(logpdf, 1e6, domain=(0, None), **keywords) for _ in range(2000)]
    assert_exact(draws, stats.expon.cdf)
