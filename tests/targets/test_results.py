"""What a user's function may return or raise."""

import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

import ars
from tests.support.gof import assert_exact

pandas = pytest.importorskip("pandas")


def normal(x):
    return -x * x / 2


@pytest.mark.parametrize("words", ["expected argument value > -1", "expected a positive input"])
def test_math_errors_in_the_words_of_python_3_14(words):
    def logpdf(x):
        if x <= -1:
            raise ValueError(f"{words}, got {x}")
        return 50 * math.log1p(x) - 50 * x

    assert_exact(ars.sample(logpdf, 5000, rng=4), stats.gamma(51, -1, 1 / 50).cdf)


@pytest.mark.parametrize(
    "failure",
    [
        lambda: math.log1p(-3.5),
        lambda: math.acos(7.0),
        lambda: math.atanh(1.0),
        lambda: math.lgamma(-4.0),
        lambda: math.pow(-8.0, 1 / 3),
        lambda: math.sqrt((-1) ** 0.5),
    ],
)
def test_math_errors_in_the_words_of_this_python(failure):
    draws = ars.sample(lambda x: normal(x) if x < 20 else failure(), 2000, rng=5)
    assert_exact(draws, stats.norm.cdf)


@pytest.mark.parametrize("wrap", [lambda v: [v], lambda v: (v,), lambda v: pandas.Series([v], [7])])
def test_a_sequence_of_one_number_is_that_number(wrap):
    expected = ars.draw(normal, 0.5, dlogpdf=np.negative, rng=8)
    found = ars.draw(lambda x: wrap(normal(x)), wrap(0.5), dlogpdf=lambda x: wrap(-x), rng=8)
    assert found == expected


ENTRIES = {
    "sample": lambda f: ars.sample(f, 2000, domain=(0, 1), rng=1),
    "draw_batch": lambda f: ars.draw_batch(f, np.full(2000, 0.5), domain=(0, 1), rng=1),
    "slice_step": lambda f: ars.slice_step(f, np.linspace(0, 1, 2002)[1:-1], domain=(0, 1), rng=1),
}


@pytest.mark.parametrize("entry", ENTRIES)
def test_truth_values_as_logs_are_read_with_a_warning(entry):
    with pytest.warns(UserWarning, match="logpdf returned True or False.*indicator"):
        draws = ENTRIES[entry](lambda x: (x > 0) & (x < 1))
    assert_exact(draws, stats.uniform.cdf)


def test_truth_values_are_plain_as_densities_and_slopes():
    assert_exact(ENTRIES["sample"](ars.from_pdf(lambda x: x < 0.5)), stats.uniform(0, 0.5).cdf)
    draws = ars.sample(
        lambda x: min(x, 0.0), 2000, dlogpdf=lambda x: x < 0, domain=(None, 0), rng=1
    )
    assert_exact(-draws, stats.expon.cdf)


@pytest.mark.parametrize("entry", ["sample", "draw_batch"])
@pytest.mark.parametrize("wrap", [Fraction, Decimal, complex])
def test_numbers_of_any_class_are_read_alike(entry, wrap):
    def logpdf(x):
        return [wrap(value) for value in np.ravel(normal(x)).tolist()]

    assert np.array_equal(ENTRIES[entry](logpdf), ENTRIES[entry](normal))
