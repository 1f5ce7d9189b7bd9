"""What no method can sample is refused, with its true reason."""

import math
import pickle

import numpy as np
import pytest

import ars
from ars import EvaluationError, ImproperDensityError, from_pdf
from tests.support.shapes import two_humps

POSITIVE = {"domain": (0, None)}
COUNTS = {"domain": (1, None), "integer": True}
_RNG = np.random.default_rng(0)


@pytest.mark.parametrize("method", ["piecewise", "auto"])
@pytest.mark.parametrize(
    ("logpdf", "keywords", "side"),
    [
        (lambda x: 0.0, {}, "left"),
        (lambda x: x * x, {}, "left"),
        (lambda x: -x * x + 1e-6 * x**4, {}, "left"),
        (lambda x: -0.4 * np.log1p(x * x), {}, "left"),
        (np.cos, POSITIVE, "right"),
        (from_pdf(lambda x: 1 / (1 + math.exp(-x))), {}, "right"),
        (from_pdf(lambda x: (2 + np.sin(x)) / (1 + x)), POSITIVE, "right"),
        (from_pdf(lambda x: np.sin(x) ** 2), POSITIVE, "right"),
        (from_pdf(lambda x: two_humps(x) + 1e-16), {}, "left"),
        (from_pdf(lambda x: two_humps(x) + 1e-6 / (1 + x)), POSITIVE, "right"),
        (from_pdf(lambda x: np.interp(x, [0, 1, 2], [0, 1, 0.1])), {}, "right"),
        (from_pdf(lambda x: two_humps(x) / x), POSITIVE, "left"),
        (from_pdf(lambda x: two_humps(x) / (x - 0.123) ** 2), {}, "right"),
        (from_pdf(lambda k: 1 / k), COUNTS, "right"),
    ],
)
def test_an_improper_density(logpdf, keywords, side, method):
    with pytest.raises(ImproperDensityError, match="integral is infinite") as caught:
        ars.AdaptiveRejectionSampler(logpdf, method=method, **keywords)
    assert caught.value.side == side


def test_from_pdf_is_named_only_for_what_looks_like_a_density():
    with pytest.raises(ImproperDensityError, match="from_pdf"):
        ars.sample(two_humps, method="auto")
    with pytest.raises(ImproperDensityError) as caught:
        ars.sample(lambda x: 70 + np.cos(x), method="auto")
    assert "from_pdf" not in str(caught.value)


@pytest.mark.parametrize(
    ("logpdf", "keywords", "words"),
    [
        (from_pdf(np.sin), {"domain": (0, 6)}, "negative at x=3.14"),
        (from_pdf(lambda x: np.exp(-x * x / 2) * (1 + (x**3 - 3 * x) / 10)), {}, "negative at"),
        (from_pdf(lambda x: 1 / (1 + x * x) - 1e-7), {}, "negative at"),  # it cuts off 4e-4
        (from_pdf(lambda x: 1 / np.sqrt(1 - x * x)), {}, "cannot be computed"),
        (from_pdf(lambda x: np.exp(-x) ** 0.01 * (2 + np.sin(x / 50))), POSITIVE, "underflow"),
        (from_pdf(lambda x: np.exp(-x) * np.exp(x / 2) * np.exp(0.499 * x)), POSITIVE, "underflow"),
        (from_pdf(lambda k: np.exp(-3.0 * k) ** 0.001), COUNTS, "underflow"),
        (from_pdf(lambda x: two_humps(x) * x**-0.99), POSITIVE, "where floats underflow"),
        (from_pdf(lambda k: k**-1.1), COUNTS, "miss whole numbers"),
        (lambda x: 1e15 - (x * x - 4) ** 2, {}, "too large for floats"),
        (lambda x: -x * x / 2 + _RNG.normal(size=np.shape(x)), {}, "one value at each point"),
        (lambda x: math.nan, {"domain": (0, 1)}, "no finite value"),
    ],
)
def test_a_density_that_cannot_be_evaluated(logpdf, keywords, words):
    with pytest.raises(EvaluationError, match=words) as caught:
        ars.AdaptiveRejectionSampler(logpdf, method="piecewise", **keywords)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


@pytest.mark.slow
def test_more_spikes_than_any_scan_exhausts():
    def heaped(k):
        return math.log(1 + 99 * (k % 1000 == 0)) - ((k - 5e6) / 5e5) ** 2 / 2

    with pytest.raises(EvaluationError, match="too much fine detail"):
        ars.AdaptiveRejectionSampler(heaped, method="auto", integer=True)


def test_a_mistake_in_the_function_is_not_hidden():
    with pytest.raises(KeyError):
        ars.sample(from_pdf(lambda x: {}["rate"] * x), method="piecewise")
