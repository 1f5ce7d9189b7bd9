"""The grid of targets on compiled first draws, against their laws and against `ars.draw`.

Compiling every target would take longer than all the draws, so the compiled kernel reaches the
grid's own Python functions through one C callback.
"""

import ctypes
import math
import re

import numpy as np
import pytest
from scipy import stats

import ars
from ars._targets.target import Target
from tests.support.cases import EXACT, LIKELIHOOD, REFUSED, SLOPES
from tests.support.gof import assert_exact, assert_rejected

numba = pytest.importorskip("numba")

import ars.jit  # noqa: E402

# (x0, scale); NaN stands for None.
FAIR = np.array([(np.nan, np.nan), (0.5, 0.3)])
POOR = np.array([*FAIR, (-7.0, 1e-6), (40.0, 1e6), (27.0, 1.0)])
ABSURD = np.array([(1e12, 1.0), (-1e100, 1e-100), (1e300, 1e300)])  # these overfill a hull

_FUNCTIONS = {}  # logpdf (0) and derivative (1) of the case in hand


@ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int64, ctypes.c_double)
def _callback(which, x):
    return _FUNCTIONS[which].value(x)  # NaN for a math error, as Numba gives


@numba.njit
def _logpdf(x):
    return _callback(0, x)


@numba.njit
def _derivative(x):
    return _callback(1, x)


@numba.njit
def _fill(out, slopes, domain, guesses, rng):
    for i in range(len(out)):
        guess, spread = guesses[i % len(guesses), 0], guesses[i % len(guesses), 1]
        x0, scale = None if math.isnan(guess) else guess, None if math.isnan(spread) else spread
        if slopes == "derivative":
            out[i] = ars.jit.draw(_logpdf, _derivative, x0, scale, domain, (), rng)
        elif slopes == "secant":
            out[i] = ars.jit.draw(_logpdf, None, x0, scale, domain, (), rng)
        else:
            out[i] = ars.jit.draw(_logpdf, slopes, x0, scale, domain, (), rng)


def compiled(case, slopes, count, guesses):
    _FUNCTIONS.update(enumerate(Target(f, None, None, ()) for f in (case.logpdf, case.derivative)))
    lower, upper = case.domain or (None, None)
    domain = float(-np.inf if lower is None else lower), float(np.inf if upper is None else upper)
    out = np.empty(count)
    with np.errstate(all="ignore"):
        _fill(out, slopes, domain, guesses, np.random.default_rng(1))
    return out


def interpreted(case, slopes, count, guesses):
    keywords = case.keywords(slopes) | {"rng": np.random.default_rng(1)}
    hints = np.where(np.isnan(guesses), None, guesses)[np.arange(count) % len(guesses)]
    return np.array([ars.draw(case.logpdf, x0, scale=scale, **keywords) for x0, scale in hints])


def assert_as_interpreted(*arguments):
    expected = interpreted(*arguments)
    np.testing.assert_allclose(compiled(*arguments), expected, rtol=0, atol=1e-6 * expected.std())


@pytest.mark.parametrize("slopes", SLOPES)
@pytest.mark.parametrize("name", EXACT)
def test_first_draws_are_exact(name, slopes):
    assert_exact(compiled(EXACT[name], slopes, 500, POOR), EXACT[name].cdf)


@pytest.mark.slow
@pytest.mark.parametrize("slopes", SLOPES)
@pytest.mark.parametrize("name", EXACT)
def test_many_first_draws_are_exact(name, slopes):
    assert_exact(compiled(EXACT[name], slopes, 20_000, POOR), EXACT[name].cdf)
    assert_exact(compiled(EXACT[name], slopes, 300, ABSURD), EXACT[name].cdf)


def test_a_noisy_likelihood():
    assert_exact(compiled(LIKELIHOOD, "secant", 300, np.array([(3, 0.01)])), LIKELIHOOD.cdf)


@numba.njit
def _gamma_logpdf(x):
    return 2 * math.log(x) - x


@numba.njit
def _fill_gamma(out, rng):
    x = 1.0
    for i in range(len(out)):
        x = out[i] = ars.jit.draw(_gamma_logpdf, None, x, 2.0, None, (), rng)


def test_a_million_draws_that_each_start_from_the_last():
    draws = np.empty(1_000_000)
    _fill_gamma(draws, np.random.default_rng(1))
    assert_exact(draws, stats.gamma(3).cdf)
    assert_rejected(draws * 1.01, stats.gamma(3).cdf)


@pytest.mark.parametrize("slopes", SLOPES)
@pytest.mark.parametrize("name", EXACT)
def test_the_same_draws_as_the_interpreter(name, slopes):
    assert_as_interpreted(EXACT[name], slopes, 3 * len(POOR), POOR)


@pytest.mark.parametrize("slopes", SLOPES)
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=() if name in ("normal", "domain forgotten") else pytest.mark.slow)
        for name in EXACT
    ],
)
def test_the_same_draws_from_absurd_guesses(name, slopes):
    assert_as_interpreted(EXACT[name], slopes, len(ABSURD), ABSURD)


# Only the tail probe reaches the distant mode, and a C callback cannot return text.
@pytest.mark.parametrize("slopes", SLOPES)
@pytest.mark.parametrize("name", sorted(set(REFUSED) - {"text", "distant mixture"}))
def test_the_same_refusal_as_the_interpreter(name, slopes):
    case, kind, words = REFUSED[name]
    errors = []
    for run in compiled, interpreted:
        with pytest.raises(kind) as caught:
            run(case, slopes, 20_000, FAIR)
        errors.append(caught.value)
    found, expected = errors
    assert re.search(words, str(found))
    assert (type(found), str(found)) == (type(expected), str(expected))
    assert vars(found).keys() == vars(expected).keys()
    np.testing.assert_allclose(found.points, expected.points)
    np.testing.assert_allclose(found.values, expected.values)
