"""The points and envelopes of a batch, held against the kernel's and against the target."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ars
from ars._hull import kernel
from ars._hull.envelope import ArrayHull
from ars._hull.points import Points
from ars._inputs.target import DERIVATIVE, SECANT
from tests.cases import SLOPES
from tests.strategies import concave_functions, functions_with_points, powers_of_ten


@pytest.fixture(autouse=True)
def _quiet():
    with np.errstate(all="ignore"):
        yield


def kernel_insert(hull, x, value, slope):
    return kernel.insert(hull, kernel.find(hull.points, x), x, value, slope)


def build_both(rows, domains):
    """Give each row's ``(x, value, slope)`` in turn to a kernel hull and to a column of a batch.

    Both must find the same dents. A row is left as it is once it has one.
    """
    hulls = [kernel.Hull(*domain, SECANT) for domain in domains]
    for hull, row in zip(hulls, rows, strict=True):
        kernel_insert(hull, *row[0])
    points = Points.first(*np.array([row[0] for row in rows]).T)
    columns, sound = np.arange(len(rows)), np.ones(len(rows), bool)
    for turn in range(1, max(map(len, rows))):
        x, value, slope = np.array([row[min(turn, len(row) - 1)] for row in rows]).T
        index, is_known = points.find(columns, x)
        new = (sound & ~is_known).nonzero()[0]
        points = points.with_room(columns, index, sound & ~is_known)
        sound[new] = ~points.fill(new, index[new], x[new], value[new], slope[new])
        for i in new:
            assert kernel_insert(hulls[i], *map(float, (x[i], value[i], slope[i]))) == sound[i]
    return hulls, points, sound


def evaluated(function, places, slopes):
    return [
        (x, float(function(x)), float(function.derivative(x)) if slopes == DERIVATIVE else math.nan)
        for x in places
    ]


batches = st.lists(functions_with_points(min_size=3), min_size=1, max_size=2)
slope_sources = st.sampled_from([DERIVATIVE, SECANT])


@given(batches, slope_sources, st.floats(0.01, 0.99))
def test_a_batch_has_the_points_slopes_and_envelope_of_the_kernel(batch, slopes, u):
    domains = [function.domain for function, _ in batch]
    hulls, points, sound = build_both([evaluated(*row, slopes) for row in batch], domains)
    assert sound.all()
    columns = np.arange(len(batch))
    frozen = points.freeze(columns, *np.array(domains).T)
    below, above = (frozen.locate(np.full(len(batch), u + d))[0] for d in (-1e-5, 1e-5))
    for i, hull in enumerate(hulls):
        count = points.count[i]
        np.testing.assert_allclose(points.table[:, :count, i].T, hull.points, rtol=1e-13)
        assert np.isnan(points.table[:, count:, i]).all()
        assert points.top[i] == hull.top
        assert points.squeeze_mass(columns)[i] == pytest.approx(kernel.squeeze_mass(hull))
        total = kernel.lay_out(hull)
        if 0.0 < total < math.inf:
            log_mass = frozen.peak[i] - hull.top + np.log(frozen.total[i])
            assert log_mass == pytest.approx(math.log(total), abs=2e-6)
            x = kernel.locate(hull, u * total)[0]
            assert below[i] - 4 * math.ulp(x) <= x <= above[i] + 4 * math.ulp(x)


@given(functions_with_points(min_size=4), slope_sources, powers_of_ten(-8, 3), st.integers(0, 99))
def test_a_batch_finds_the_dents_that_the_kernel_does(problem, slopes, size, which):
    row = evaluated(*problem, slopes)
    x, value, slope = row[which % len(row)]
    changes = [(value - size, slope), (value + size, slope), (value, slope * (1 + size))]
    rows = [[(x, *change) if old[0] == x else old for old in row] for change in changes]
    hulls, points, sound = build_both(rows, [problem[0].domain] * 3)
    for i in sound.nonzero()[0]:
        found = points.table[:, : points.count[i], i].T
        np.testing.assert_allclose(found, hulls[i].points, rtol=1e-13)


def test_a_better_slope_reaches_every_point_beyond():
    # Rounding swamps the chords within each cluster, so only the middle point gives a slope.
    places = [-5 - 2e-12, -5 - 1e-12, -5, 5, 5 + 1e-12, 5 + 2e-12, 0]
    _, points, _ = build_both([[(x, -x * x / 2, math.nan) for x in places]], [(-9, 9)])
    _, _, left, right = points.table[:, :7, 0]
    assert left[:3] == pytest.approx([2.5] * 3)
    assert right[4:] == pytest.approx([-2.5] * 3)


def test_a_full_hull_drops_the_point_that_the_kernel_does():
    rng = np.random.default_rng(1)
    places = [rng.choice([-1, 1], n) * 10.0 ** rng.uniform(-9, 9, n) for n in range(5, 40)]
    rows = [[(x, -abs(x), math.nan) for x in row.tolist()] for row in places]
    hulls, points, _ = build_both(rows, [(-math.inf, math.inf)] * len(rows))
    keep = rng.integers(points.count)
    expected = [kernel.most_crowded(*pair) for pair in zip(hulls, keep, strict=True)]
    assert points.most_crowded(np.arange(len(rows)), keep).tolist() == expected


@pytest.mark.parametrize("mirror", [1, -1])
def test_a_steep_line_does_not_overshoot_its_crossing(mirror):
    # A level line from 0 meets a cliff through 1.5 that falls by 1e14 from one float to the next.
    depth = np.random.default_rng(2).uniform(1e29, 5e29, 200)
    rows = np.zeros((3, 2, 200))
    rows[:, 1] = np.broadcast_arrays(1.5 * mirror, -depth, -1e30 * mirror)
    x, values, slopes = rows[:, ::mirror]
    hull = ArrayHull(x, values, slopes, slopes, x[0] - 1, x[1] + 1)
    assert np.all(hull.peak == 0.0)
    np.testing.assert_allclose(hull.total, 2.5 - depth / 1e30, rtol=1e-13)


@settings(max_examples=settings().max_examples // 2)
@given(concave_functions(), st.sampled_from(SLOPES), st.integers(0, 2**32))
def test_a_valid_target_is_never_refused(function, slopes, seed):
    rng = np.random.default_rng(seed)
    x0 = function.place(rng.normal(0, 10, 20))
    scale = function.scale * 10.0 ** rng.uniform(-3, 3, 20)
    # A flat function's derivative is one number, and a batch wants one for each row.
    dlogpdf = (lambda x: 0 * x + function.derivative(x)) if slopes == "derivative" else slopes
    keywords = {"dlogpdf": dlogpdf, "domain": function.domain, "rng": rng}
    draws = ars.draw_batch(function, x0, scale=scale, **keywords)
    assert np.all((function.domain[0] < draws) & (draws < function.domain[1]))
    # A log-concave density falls 40 below its top with a chance under 1e-15.
    assert np.all(function(draws) > function(ars.draw(function, **keywords)) - 40)
