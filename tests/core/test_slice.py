"""`slice_step` must turn exact draws into exact draws, and move them.

Each `assert_exact` has a false-alarm rate of 1e-6. test_mutations.py shows that they bite.
"""

import math

import numpy as np
import pytest
from scipy import stats

import ars
from tests.support.gof import assert_exact
from tests.support.slice_cases import TARGETS, stepped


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


@pytest.mark.parametrize("x", [0.0, 3.0])
def test_a_slice_step_refuses_a_mass_function(x):
    logpmf = stats.poisson(3).logpmf
    for start in x, np.full(2, x):
        with pytest.raises(ars.EvaluationError, match="looks discrete"):
            ars.slice_step(logpmf, start, rng=1)
    with pytest.raises(ars.EvaluationError, match="method='integer'"):
        ars.gibbs(lambda v: logpmf(v[0]), [x], 2, method="slice", rng=1)
