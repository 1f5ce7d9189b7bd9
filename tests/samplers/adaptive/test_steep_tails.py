"""Under "heavy-tailed", a line from deep in a steep tail has its pole right beside the next point.

Rounding must not put the crossing of two lines beyond that pole.
"""

import numpy as np
import pytest
from scipy import stats

import ars
from tests.support.gof import assert_exact


def truncated_t(df, centre, scale, lower):
    """Return the log-density, its derivative, the domain and the CDF."""
    law = stats.t(df, centre, scale)

    def logpdf(x):
        return -(df + 1) / 2 * np.log1p(((x - centre) / scale) ** 2 / df)

    def derivative(x):
        return -(df + 1) * (x - centre) / (df * scale**2 + (x - centre) ** 2)

    return logpdf, derivative, (lower, None), lambda x: 1 - law.sf(x) / law.sf(lower)


def test_a_truncated_t_with_many_degrees_of_freedom():
    logpdf, _, domain, cdf = truncated_t(100, 3, 1, 2)
    draws = ars.sample(logpdf, 200_000, domain=domain, method="heavy-tailed", rng=1)
    assert_exact(draws, cdf)
    assert draws.mean() == pytest.approx(3.29237, abs=5 * draws.std() / np.sqrt(len(draws)))


@pytest.mark.parametrize(("size", "targets"), [(1, 400), (1000, 200)])
def test_any_truncated_t(size, targets):
    rng, shares = np.random.default_rng(1), []
    for _ in range(targets):
        df, scale = 10 ** rng.uniform(0, 4), 10 ** rng.uniform(-4, 4)
        centre = rng.normal() * 10 ** rng.uniform(0, 5)
        lower = centre + scale * rng.choice([rng.normal(), -(10 ** rng.uniform(0, 4))])
        logpdf, derivative, domain, cdf = truncated_t(df, centre, scale, lower)
        slopes = rng.choice([derivative, "secant", "finite-difference"])
        keywords = {"dlogpdf": slopes, "domain": domain, "method": "heavy-tailed", "rng": rng}
        shares.append(cdf(ars.sample(logpdf, size, **keywords)))
    assert_exact(np.ravel(shares), stats.uniform.cdf)
