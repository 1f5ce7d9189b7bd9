"""The forms that plain arguments may take."""

import numpy as np
import pytest
from scipy import optimize, stats

import ars
from tests.support.gof import assert_exact

pandas = pytest.importorskip("pandas")


def normal(x):
    return -x * x / 2


def test_a_frame_as_domain_has_a_pair_in_each_row():
    assert_exact(
        ars.sample(normal, 2000, domain=pandas.DataFrame([[2, 9]]), rng=1),
        stats.truncnorm(2, 9).cdf,
    )
    for pairs in [[2, 3], [5, 6]], [[2, 3], [5, 6], [7, 8]]:
        frame = pandas.DataFrame(pairs)
        draws = ars.draw_batch(normal, frame[0], domain=frame, rng=1)
        assert np.array_equal(np.floor(draws), frame[0])


def test_bounds_may_leave_an_end_open():
    assert ars.draw(normal, domain=optimize.Bounds(2, None), rng=1) > 2
    assert ars.draw_batch(normal, [0.0], domain=optimize.Bounds(None, -2), rng=1) < -2
