"""Properties of the hull, over generated concave functions and points."""

import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import integrate

import ars
from ars._core.state import ADD
from ars._samplers.adaptive.shaping import evaluate_at
from tests.support.hulls import (
    assert_encloses,
    check_hulls_enclose_targets,
    grid_for,
    slope_sources,
    started,
)
from tests.support.strategies import (
    Concave,
    concave_functions,
    functions_with_points,
    powers_of_ten,
)

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning:tests.support.strategies")


def test_target_lies_between_the_hulls():
    check_hulls_enclose_targets()


@given(functions_with_points(min_size=3), slope_sources)
@example(  # a neighbour one float away, whose line is far steeper than that of the lower point
    (
        Concave((("falling", 1.3, 0.0),), (1.0, 0.0), (0.0, math.inf), 0.0, 1e-8, 0.0),
        [3e-13, 3.0000000000000003e-13],
    ),
    "secant",
)
def test_a_new_point_loosens_neither_hull(problem, slopes):
    function, points = problem
    sampler = started(function, points[:1], slopes)
    for point in points[1:]:
        before = sampler.envelope
        with np.errstate(all="ignore"):
            evaluate_at(sampler._stream.store, sampler._target, point, ADD)
        after = sampler.envelope
        x = np.concatenate([grid_for(before), grid_for(after)])
        old = before.upper(x)
        rounding = function.rounding(x) + 1e-13 * np.abs(old - function(x))
        # Where two lines cross is itself rounded, by a few floats.
        shift = 32 * np.spacing(np.abs(x))
        near = np.maximum.reduce([old, before.upper(x - shift), before.upper(x + shift)])
        assert np.all(after.upper(x) <= near + rounding)
        assert np.all(after.lower(x) >= before.lower(x) - rounding)


def mass_between(curve, a, b, reference):
    """Integrate ``exp(curve - reference)`` on a grid that thickens towards both ends."""
    shares = np.r_[np.geomspace(1e-9, 0.01, 400), np.linspace(0.0101, 0.9899, 4001)]
    shares = np.r_[shares, 1 - shares[399::-1]]
    return (b - a) * integrate.trapezoid(np.exp(curve(a + shares * (b - a)) - reference), shares)


@given(concave_functions(), slope_sources)
def test_masses_and_quantiles_agree_with_quadrature(function, slopes):
    envelope = started(function, None, slopes).envelope
    u = np.array([1e-9, 0.01, 0.2, 0.5, 0.77, 0.999, 1 - 1e-9])
    quantiles = envelope.ppf(u)
    cuts = np.union1d(np.clip(envelope.points, quantiles[0], quantiles[-1]), quantiles)
    pairs = pairwise(cuts)
    masses = [mass_between(envelope.upper, a, b, envelope.log_upper_mass) for a, b in pairs]
    cdf = np.r_[0, np.cumsum(masses)]
    assert cdf[np.searchsorted(cuts, quantiles)] == pytest.approx(u, abs=2e-4)

    pairs = pairwise(envelope.points)
    total = sum(mass_between(envelope.lower, a, b, envelope.log_lower_mass) for a, b in pairs)
    assert total == pytest.approx(1, abs=2e-4)
    gap = envelope.log_lower_mass - envelope.log_upper_mass
    assert envelope.squeeze_ratio == pytest.approx(math.exp(gap), rel=1e-5)


@given(concave_functions(), slope_sources, st.integers(0, 2**32), st.sampled_from([3, 20, 10_000]))
def test_a_valid_target_is_never_refused(function, slopes, seed, max_points):
    sampler = started(function, None, slopes, check=True, rng=seed, max_points=max_points)
    draws = sampler.sample(6000 if max_points > 20 else 100)
    assert np.all((function.domain[0] < draws) & (draws < function.domain[1]))
    assert len(sampler.envelope.points) <= max_points
    assert_encloses(sampler.envelope, function)


@given(
    concave_functions(),
    slope_sources,
    st.floats(allow_nan=False, allow_infinity=False),
    powers_of_ten(-300, 300),
)
@example(
    Concave(
        (
            ("absolute", 1.0, -2.7130956781210753),
            ("falling", 0.26826609009479363, -2.2562450276066843),
            ("falling", 0.25503594606781665, -0.8436174344139644),
            ("absolute", 1.5233020361626104, -6.323125852573108e-22),
        ),
        (0.0, 0.0),
        (-math.inf, math.inf),
        shift=0.0,
        scale=1.0,
        offset=1e7,
    ),
    "finite-difference",
    1e308,
    0.26826609009479363,
)
def test_a_single_draw_survives_any_guess(function, slopes, x0, scale):
    if function.cancels_far_out:  # its values there are noisier than the manual allows
        x0 = float(np.clip(x0, function.place(-1e4), function.place(1e4)))
        scale = min(scale, 1e4 * function.scale)
    keywords = {"dlogpdf": function.dlogpdf(slopes), "domain": function.domain, "rng": 0}
    x = ars.draw(function, x0, scale=scale, **keywords)
    # A log-concave density falls 40 below its top with a chance under 1e-15.
    typical = ars.sample(function, **keywords)
    assert function(x) > function(typical) - 40
