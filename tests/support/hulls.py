"""The property that every hull must have, over generated concave functions and points."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import ars
from tests.support.cases import SLOPES
from tests.support.strategies import functions_with_points

slope_sources = st.sampled_from(SLOPES)


def started(function, points, slopes, **keywords):
    keywords = {"check": False, "rng": 0, "domain": function.domain, **keywords}
    return ars.AdaptiveRejectionSampler(
        function, points, dlogpdf=function.dlogpdf(slopes), **keywords
    )


def grid_for(envelope):
    """Places in every interval, near its ends too, in both tails, and where the mass is."""
    points = envelope.points
    shares = np.array([0, 1e-9, 1e-3, 0.1, 0.3, 0.5, 0.7, 0.9, 1 - 1e-3, 1 - 1e-9, 1])
    inner = points[:-1, None] + shares * np.diff(points)[:, None]
    quantiles = envelope.ppf(np.r_[1e-12, np.linspace(0.001, 0.999, 41), 1 - 1e-12])
    x = np.concatenate([points, inner.ravel(), quantiles])
    return x[(x > envelope.domain[0]) & (x < envelope.domain[1])]


def assert_encloses(envelope, function):
    x = grid_for(envelope)
    values, rounding = function(x), function.rounding(x)
    assert np.all(envelope.lower(x) <= values + rounding)
    assert np.all(values <= envelope.upper(x) + rounding)


@given(functions_with_points(), slope_sources, st.sampled_from([0, 3, 300]))
def check_hulls_enclose_targets(problem, slopes, draws):
    function, points = problem
    sampler = started(function, points, slopes)
    sampler.sample(draws)
    assert_encloses(sampler.envelope, function)
