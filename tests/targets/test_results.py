"""What a user's function may return or raise."""

import math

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
