"""The grid of targets on the first draws of a batch: exact from any guess, or refused by row.

Each `assert_exact` has a false-alarm rate of 1e-6. test_mutations.py shows that they bite.
"""

import pickle
import zlib

import numpy as np
import pytest
from scipy import stats

import ars
from tests.support.cases import EXACT, REFUSED, SLOPES
from tests.support.gof import assert_exact, assert_rejected

ON_ARRAYS = [name for name, case in EXACT.items() if case.takes_arrays]
SKEWED = EXACT["overflow, numpy"]
each_source = pytest.mark.parametrize("slopes", SLOPES)


@pytest.fixture
def rng(request):
    """A stream that the test's name fixes, so that nobody picks it."""
    return np.random.default_rng(zlib.crc32(request.node.name.encode()))


def first_draws(case, slopes, rng, size, magnitudes=0):
    """One batch, from guesses that are wrong by up to ``10**magnitudes``.

    With 0 there are only two starts. That shows a bias best: those of many hulls tend to cancel.
    """
    x0, scale = 10.0 ** rng.uniform(-magnitudes, magnitudes, (2, size))
    x0 *= rng.choice([-1, 1], size)
    return ars.draw_batch(case.logpdf, x0, scale=scale, rng=rng, **case.keywords(slopes))


def by_row(functions):
    """Join ``functions`` into one of ``(x, k)``, which applies number k."""

    def joined(x, k):
        values = np.empty(len(x))
        for number in np.unique(k):
            values[k == number] = functions[number](x[k == number])
        return values

    return joined


def mixed_keywords(cases, slopes, k):
    """The keywords for a batch whose row i is ``cases[k[i]]``."""
    ends = np.array([case.domain or (None, None) for case in cases], dtype=float)
    ends = np.where(np.isnan(ends), [-np.inf, np.inf], ends)
    derivative = by_row([case.derivative for case in cases])
    return {
        "logpdf": by_row([case.logpdf for case in cases]),
        "dlogpdf": derivative if slopes == "derivative" else slopes,
        "domain": ends[k].T,
        "args": (k,),
    }


def assert_mixed_batch_exact(slopes, rng, each, magnitudes):
    """Put the whole grid in one batch, where it shares the many rounds of a bad guess."""
    cases = [EXACT[name] for name in ON_ARRAYS]
    k = rng.permutation(np.arange(len(cases)).repeat(each))
    x0, scale = 10.0 ** rng.uniform(-magnitudes, magnitudes, (2, len(k)))
    x0 *= rng.choice([-1, 1], len(k))
    draws = ars.draw_batch(x0=x0, scale=scale, rng=rng, **mixed_keywords(cases, slopes, k))
    quantiles = by_row([case.cdf for case in cases])(draws, k)
    assert np.all(np.abs(quantiles - 0.5) < 0.5 - 1e-7 / len(k))
    assert_exact(quantiles, lambda u: u)


@each_source
@pytest.mark.parametrize("name", ON_ARRAYS)
def test_first_draws_are_exact(name, slopes, rng):
    assert_exact(first_draws(EXACT[name], slopes, rng, 1000, 3), EXACT[name].cdf)


@each_source
def test_many_first_draws_from_sensible_guesses(slopes, rng):
    assert_exact(first_draws(SKEWED, slopes, rng, 60_000), SKEWED.cdf)


@each_source
def test_guesses_wrong_by_twenty_orders(slopes, rng):
    assert_mixed_batch_exact(slopes, rng, 15, 20)


def test_guesses_wrong_by_any_amount(rng):
    assert_mixed_batch_exact("derivative", rng, 2, 300)


@pytest.mark.slow
@each_source
def test_many_guesses_wrong_by_any_amount(slopes, rng):
    assert_mixed_batch_exact(slopes, rng, 100, 300)


@pytest.mark.slow
@each_source
@pytest.mark.parametrize("name", ON_ARRAYS)
def test_many_first_draws(name, slopes, rng):
    assert_exact(first_draws(EXACT[name], slopes, rng, 200_000), EXACT[name].cdf)


@pytest.mark.parametrize("slopes", SLOPES[:2])
@pytest.mark.parametrize("name", sorted(set(EXACT) - set(ON_ARRAYS)))
def test_scalar_functions_that_raise_once_vectorized(name, slopes, rng):
    case = EXACT[name]
    dlogpdf = np.vectorize(case.derivative) if slopes == "derivative" else slopes
    x0, scale = rng.normal(0, 3, 300), 10.0 ** rng.uniform(-1, 3.5, 300)
    draws = ars.draw_batch(np.vectorize(case.logpdf), x0, dlogpdf=dlogpdf, scale=scale, rng=rng)
    assert_exact(draws, case.cdf)


@each_source
@pytest.mark.parametrize(("name", "guesses"), [("noisy tail", (20, 38)), ("underflow", (26, 27.4))])
def test_a_guess_in_a_noisy_tail(name, guesses, slopes, rng):
    case, scale = EXACT[name], 10.0 ** rng.uniform(-6, 1, 1000)
    x0 = rng.uniform(*guesses, 1000)
    draws = ars.draw_batch(case.logpdf, x0, scale=scale, rng=rng, **case.keywords(slopes))
    assert_exact(draws, case.cdf)


def test_a_guess_next_to_values_that_cannot_be_computed(rng):
    def logpdf(x):
        return np.where(np.abs(x) < 700, -np.abs(x), np.nan)

    x0 = rng.uniform(660, 700, 1000) * rng.choice([-1, 1], 1000)
    assert_exact(ars.draw_batch(logpdf, x0, scale=1e4, rng=rng), stats.laplace.cdf)


@each_source
def test_a_true_dent_in_a_deep_tail_is_not_taken_for_noise(slopes, rng):
    def logpdf(x):
        return -np.abs(x) - 20.0 * (np.abs(x - 30) < 2)

    dlogpdf = (lambda x: -np.sign(x)) if slopes == "derivative" else slopes
    with pytest.raises(ars.NotLogConcaveError) as caught:
        ars.draw_batch(logpdf, [0.0, 33.0], dlogpdf=dlogpdf, rng=rng)
    assert caught.value.index == 1


# Only the tail probe, which a batch leaves out, reaches the second mode. Text has no row.
@each_source
@pytest.mark.parametrize("name", sorted(set(REFUSED) - {"distant mixture", "text"}))
def test_a_refusal_is_that_of_draw_and_names_its_row(name, slopes, rng):
    case, kind, words = REFUSED[name]
    k = (np.arange(1000) % 2 == 1).astype(int)
    keywords = mixed_keywords([EXACT["normal"], case], slopes, k)
    with pytest.raises(kind, match=words) as caught:
        ars.draw_batch(x0=np.full(len(k), 0.1), rng=rng, **keywords)
    error = pickle.loads(pickle.dumps(caught.value))
    assert k[error.index] == 1
    assert str(error).startswith(f"row {error.index}: ")
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(error.values, case.logpdf(np.array(error.points)))

    with pytest.raises(ars.ARSError) as single:
        [ars.draw(case.logpdf, 0.1, rng=rng, **case.keywords(slopes)) for _ in k]
    assert type(error) is type(single.value)


@pytest.mark.parametrize("name", ["flat", "NaN past a heavy edge"])
def test_one_row_is_enough_to_show_a_fault_that_takes_many_steps(name, rng):
    (case, kind, _), sizes = REFUSED[name], []

    def logpdf(x):
        sizes.append(len(x))
        return case.logpdf(x)

    with pytest.raises(kind):
        ars.draw_batch(logpdf, np.ones(1000), rng=rng)
    assert len(sizes) > 50
    assert sum(sizes) < 20 * 1000


def test_rows_that_waited_for_a_suspect_one_are_finished(rng):
    draws = ars.draw_batch(lambda x: -x * x / 2, np.zeros(1000), scale=1e-20, rng=rng)
    assert_exact(draws, stats.norm.cdf)


@pytest.mark.parametrize("factor", [-1, 0.5, 2])
def test_a_wrong_derivative_is_named(factor, rng):
    with pytest.raises(ars.NotLogConcaveError, match="dlogpdf"):
        ars.draw_batch(lambda x: -x * x / 2, np.ones(100), dlogpdf=lambda x: -factor * x, rng=rng)


def test_a_derivative_that_is_never_finite_is_named(rng):
    with pytest.raises(ars.EvaluationError, match="dlogpdf gave no finite") as caught:
        ars.draw_batch(
            lambda x, c: -x * x / 2,
            np.zeros(3),
            dlogpdf=lambda x, c: c * x,
            args=([-1, -1, np.nan],),
            rng=rng,
        )
    assert caught.value.index == 2


@each_source
@pytest.mark.parametrize("offset", [1e17, -1e17])
def test_a_constant_beyond_precision_is_refused_at_once(offset, slopes, rng):
    calls = []

    def logpdf(x):
        calls.append(x)
        return offset + 0 * x

    dlogpdf = np.zeros_like if slopes == "derivative" else slopes
    with pytest.raises(ars.EvaluationError, match="constant"):
        ars.draw_batch(logpdf, np.zeros(5), dlogpdf=dlogpdf, domain=(-3, 3), rng=rng)
    assert len(calls) < 30


def test_a_density_narrower_than_the_floats_is_refused(rng):
    with pytest.raises(ars.EvaluationError, match="narrower") as caught:
        ars.draw_batch(lambda x, s: -np.abs(x - 1) / s, [0, 0], args=([1, 1e-25],), rng=rng)
    assert caught.value.index == 1


def test_a_slightly_wrong_law_is_rejected(rng):
    draws = first_draws(EXACT["normal"], "derivative", rng, 200_000)
    assert_exact(draws, stats.norm.cdf)
    assert_rejected(draws, stats.norm(0, 1.03).cdf)
    assert_rejected(draws, stats.norm(0.03).cdf)
