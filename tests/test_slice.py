"""`slice_step` must turn exact draws into exact draws, and move them.

Each `assert_exact` has a false-alarm rate of 1e-6. test_mutations.py shows that they bite.
"""

import math

import numpy as np
import pytest
from scipy import stats

import ars
from tests.gof import assert_exact


class TwoModes:
    """A needle beside a broad mode, for which doubling needs its acceptance test."""

    parts = stats.norm(0, 0.1), stats.norm(3, 1.0)

    def logpdf(self, x):
        return np.logaddexp(np.log(10) - 50 * x**2, -((x - 3) ** 2) / 2)

    def cdf(self, x):
        return (self.parts[0].cdf(x) + self.parts[1].cdf(x)) / 2

    def rvs(self, size, random_state):
        both = [part.rvs(size, random_state=random_state) for part in self.parts]
        return np.where(random_state.random(size) < 0.5, *both)


# name: (law, logpdf, domain)
TARGETS = {
    "two modes": (TwoModes(), TwoModes().logpdf, None),
    "cauchy": (stats.cauchy(), lambda x: -np.log1p(x * x), None),
    "poles": (stats.arcsine(), "-log(x*(1 - x))/2", (0, 1)),
    "wall": (stats.expon(), lambda x: np.where(x > 0, -x, -np.inf), None),
    "domain forgotten": (stats.gamma(3), lambda x: 2 * np.log(x) - x, None),
    "overflow": (stats.gumbel_l(), lambda x: x - np.exp(x), None),
    "far": (stats.norm(1e12), lambda x: -((x - 1e12) ** 2) / 2, None),
}


def stepped(name, scale, size, steps, seed):
    law, logpdf, domain = TARGETS[name]
    rng = np.random.default_rng(seed)
    x = start = law.rvs(size, random_state=rng)
    for _ in range(steps):
        x = ars.slice_step(logpdf, x, scale=scale, domain=domain, rng=rng)
    return start, x


@pytest.mark.parametrize("scale", [1e-6, 0.3, 1e4])
@pytest.mark.parametrize("name", TARGETS)
def test_rows_keep_their_law_and_move(name, scale):
    start, x = stepped(name, scale, 1500, 2, 1)
    assert_exact(x, TARGETS[name][0].cdf)
    assert np.median(np.abs(x - start)) > 0.05


def test_a_scale_beyond_where_logpdf_overflows():
    assert abs(ars.slice_step(lambda x: -(x**2), 1.0, scale=1e300, rng=1)) < 7


@pytest.mark.slow
@pytest.mark.parametrize("name", TARGETS)
def test_many_rows_keep_their_law(name):
    assert_exact(stepped(name, 0.7, 300_000, 5, 2)[1], TARGETS[name][0].cdf)


def test_one_float_is_one_row_and_compiles():
    def logpdf(x, a):
        return -((x * x - a) ** 2)

    def chain(function, rng):
        x = 0.5
        for _ in range(50):
            x = ars.jit.slice_step(function, x, None, (-3, None), (2.0,), rng)
        return x

    numba = pytest.importorskip("numba")
    rng, x = np.random.default_rng(3), np.array([0.5])
    for _ in range(50):
        x = ars.slice_step(logpdf, x, domain=(-3, None), args=(2.0,), rng=rng)
    single = chain(logpdf, np.random.default_rng(3))
    assert type(single) is float
    assert single == pytest.approx(x[0])
    assert numba.njit(chain)(numba.njit(logpdf), np.random.default_rng(3)) == pytest.approx(single)


@pytest.mark.parametrize("x", [0.5, [0.5, 0.5]])
@pytest.mark.parametrize(
    ("logpdf", "keywords", "kind", "words"),
    [
        (lambda x: 0 * x, {}, ars.ImproperDensityError, "no finite integral"),
        (lambda x: 0 * x - math.inf, {}, ars.EvaluationError, "finite where a slice step starts"),
        (lambda x: np.sqrt(x - 0.3) - x, {}, ars.EvaluationError, "domain"),
        (lambda x: 0.999 * x - np.log(1 + np.exp(x)), {}, ars.EvaluationError, "overflow"),
        (lambda x: 1e17 - x * x, {}, ars.EvaluationError, "constant"),
        (lambda x: -x, {"domain": (1, 2)}, ValueError, "strictly inside"),
        (lambda x: -x * x, {"scale": 0}, ValueError, "scale"),
        (stats.poisson(3), {}, TypeError, "discrete"),
    ],
)
def test_refusals(x, logpdf, keywords, kind, words):
    def walk(x, rng):
        for _ in range(500):
            x = ars.slice_step(logpdf, x, rng=rng, **keywords)

    with pytest.raises(kind, match=words):
        walk(x, np.random.default_rng(4))
