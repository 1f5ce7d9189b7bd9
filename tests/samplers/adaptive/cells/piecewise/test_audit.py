"""A value outside the lines mends them, and the request starts afresh."""

import logging

import numpy as np
import pytest
from scipy import special

import ars
from tests.support.gof import assert_exact
from tests.support.shapes import hidden_bump

SIZE = 50_000


@pytest.mark.parametrize(("method", "first"), [("piecewise", "piecewise"), ("auto", "log-concave")])
def test_a_bump_that_is_found_late_leaves_the_draws_exact(method, first, caplog):
    logpdf, place, cdf = hidden_bump(method, 1, SIZE)
    sampler = ars.AdaptiveRejectionSampler(logpdf, method=method, rng=1)
    assert sampler.method == first
    assert sampler.envelope.upper(place) < logpdf(place) - 10
    assert_exact(sampler.sample(SIZE), cdf)
    assert sampler.method == "piecewise"
    assert sampler.envelope.upper(place) >= logpdf(place)
    assert sampler.stats.accepted == SIZE
    assert sampler.stats.proposed > 1.5 * SIZE  # so over half of the request had been drawn
    assert not caplog.records


def test_an_interrupted_mending_keeps_none_of_the_earlier_draws():
    logpdf, place, cdf = hidden_bump("piecewise", 1, SIZE)
    calls_since = []

    def interrupted(x):
        if calls_since or x == place:
            calls_since.append(x)
        if len(calls_since) == 20:
            raise KeyboardInterrupt
        return logpdf(x)

    sampler = ars.AdaptiveRejectionSampler(interrupted, method="piecewise", rng=1)
    with pytest.raises(KeyboardInterrupt):
        sampler.sample(SIZE)
    assert_exact(sampler.sample(SIZE), cdf)


def notched():
    """A flat density with a notch that lies between the first points, and so under the squeeze."""
    flat = ars.AdaptiveRejectionSampler(lambda x: 0.0, domain=(0, 1), method="piecewise")
    points = flat.envelope.points
    cell = np.argmax(np.diff(points))
    begin, end = np.interp([0.05, 0.95], [0, 1], points[cell : cell + 2])
    return (lambda x: -np.inf if begin < x < end else 0.0), begin, end


def test_a_larger_request_is_audited_more_and_earlier_draws_are_reported(caplog):
    logpdf, begin, end = notched()
    sampler = ars.AdaptiveRejectionSampler(logpdf, domain=(0, 1), method="piecewise", rng=1)
    assert sampler.envelope.lower((begin + end) / 2) > -1
    sampler.sample(10)
    with caplog.at_level(logging.WARNING, "ars"):
        draws = sampler.sample(4_000_000)
    assert not np.any((begin < draws) & (draws < end))
    (record,) = caplog.records
    assert "the 10 draws of earlier calls may be biased" in record.getMessage()


@pytest.mark.slow
def test_a_function_that_keeps_changing_is_refused_for_good():
    shift = [0.0]

    def drifting(x):
        return np.logaddexp(-x * x / 2, -((x - 5) ** 2) / 2) + shift[0] * np.sin(1e9 * x) ** 9001

    sampler = ars.AdaptiveRejectionSampler(drifting, method="piecewise", rng=1)
    assert_exact(sampler.sample(5000), lambda x: (special.ndtr(x) + special.ndtr(x - 5)) / 2)
    shift[0] = 8.0
    for _ in range(2):
        with pytest.raises(ars.EvaluationError, match="keep falling outside"):
            sampler.sample(1_000_000)
