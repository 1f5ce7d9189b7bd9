"""Compiled code cannot call its target again, so its advice comes from the values seen."""

import math
import re

import numpy as np
import pytest

numba = pytest.importorskip("numba")

import ars  # noqa: E402
import ars.jit  # noqa: E402

COUNTS = np.array([0.0, 0, 1, 1, 2, 3, 3, 5, 8, 9, 14, 22])


@numba.njit
def negative_binomial_size(r):
    mean, total = COUNTS.mean(), -0.99 * math.log(r) - 0.01 * r
    for count in COUNTS:
        total += math.lgamma(count + r) - math.lgamma(r)
        total -= r * math.log1p(mean / r) + count * math.log(r + mean)
    return total


@numba.njit
def logpdf(x, name):
    """All the targets in one function, so that there is little to compile."""
    if name == 0:
        return negative_binomial_size(x)
    if name == 1:
        return 70 - math.log1p(x * x)
    if name == 2:
        return x - math.log(1 - x * x) / 2
    if name == 3:
        return -1e6 * (math.exp(2 * x) - 1) - 2e8 * math.sqrt(math.exp(2 * x) - 1)
    return math.exp(-x * x / 2) if name == 4 else x * x / 2


@numba.njit
def loop(name, lower, upper, rng, method):
    x = 0.5
    for _ in range(2000):
        x = ars.jit.draw(logpdf, None, x, 1.0, (lower, upper), (name,), rng, method)


@pytest.mark.parametrize(
    ("name", "domain", "wanted", "unwanted"),
    [
        (0, (0.0, math.inf), "'heavy-tailed'.* may fit", "log-scale"),
        (1, (-math.inf, math.inf), "'heavy-tailed'.* may fit", "from_pdf"),
        (2, (-1.0, 1.0), "try slice_step", "minus sign"),
        (3, (0.0, math.inf), "change of variable may fit", "minus sign"),
        (4, (-math.inf, math.inf), "from_pdf", "minus sign"),
        (5, (-math.inf, math.inf), "minus sign", "from_pdf"),
    ],
)
def test_the_guess_fits_and_claims_no_trial(name, domain, wanted, unwanted):
    for seed in range(10):
        with pytest.raises(ars.ARSError, match=wanted) as caught:
            loop(name, *domain, np.random.default_rng(seed), "log-concave")
        assert not re.search(f"{unwanted}|passes the probe", str(caught.value))


def test_rounding_is_named_once_the_hull_has_come_upon_its_steps():
    for seed in range(10):
        with pytest.raises(ars.NotLogConcaveError, match="rounding"):
            loop(3, 0.0, math.inf, np.random.default_rng(seed), "log-scale")
