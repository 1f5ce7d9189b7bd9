"""Break the sampler in small ways, and demand that the other tests' checks show it."""

import math

import numpy as np
import pytest
from ars._hull import adapt
from ars._hull import table as _table
from scipy import stats

from ars._bulk import stream as _stream
from tests import test_hull_properties
from tests.cases import EXACT, normal
from tests.gof import assert_exact, assert_rejected
from tests.runs import first_requests, mixed_run, single_draws, table_run

NORMAL, SKEWED = EXACT["normal"], EXACT["overflow"]


def after_call(monkeypatch, owner, name, change):
    """Make ``owner.name(*args)`` return ``change(result, *args)``."""
    original = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *args: change(original(*args), *args))


def test_skipping_the_rejection_test(monkeypatch):
    after_call(monkeypatch, adapt, "decide", lambda *_: True)
    assert_rejected(single_draws(SKEWED, "derivative", 1, 30_000), SKEWED.cdf)
    # A long run hides this fault, which is why first draws are tested.
    assert_exact(table_run(NORMAL, "derivative", 1), NORMAL.cdf)


def test_a_squeeze_that_is_too_high(monkeypatch):
    after_call(monkeypatch, adapt, "squeeze_at", lambda height, *_: height + 0.5)
    assert_rejected(single_draws(SKEWED, "secant", 2, 30_000), SKEWED.cdf)


def test_dropping_the_last_piece(monkeypatch):
    def without_last(total, hull):
        return hull.pieces[-2][0] if len(hull.pieces) > 1 and total < math.inf else total

    after_call(monkeypatch, adapt, "lay_out", without_last)
    assert_rejected(first_requests(NORMAL, "secant", 3, 10_000, 1), NORMAL.cdf)


@pytest.mark.filterwarnings("ignore::RuntimeWarning:tests.strategies")
def test_a_central_difference_for_a_bound(monkeypatch):
    def central(_, hull, index, *__):
        points = hull.points
        if 0 < index < len(points) - 1:
            (xa, fa, *_), (x, value, *_), (xb, fb, *_) = points[index - 1 : index + 2]
            points[index] = (x, value, (fb - fa) / (xb - xa), (fb - fa) / (xb - xa))
        return True  # or the concavity check would see it first

    after_call(monkeypatch, adapt, "insert", central)
    # The bias is too small for any run here to show, so this one falls to the hull's property.
    with pytest.raises(AssertionError):
        test_hull_properties.test_target_lies_between_the_hulls()


def test_returning_the_squeezed_draws_first(monkeypatch):
    fill = _stream.Stream.fill

    def squeezed_first(stream, target, out):
        fill(stream, target, out)
        evaluated = np.isin(out, [point[0] for point in stream.hull.points])
        out[:] = out[np.argsort(evaluated, kind="stable")]

    monkeypatch.setattr(_stream.Stream, "fill", squeezed_first)
    assert_rejected(first_requests(normal(starts=(-2, 3)), "secant", 5, 1000, 40).T, NORMAL.cdf)


def test_accepting_all_that_a_block_leaves_undecided(monkeypatch):
    after_call(monkeypatch, _stream.Stream, "_decide", lambda *_: True)
    case = EXACT["eigenvalue gap"]
    assert_rejected(mixed_run(case, "secant", 6, max_points=3), case.cdf)


def test_shifting_one_table_cell(monkeypatch):
    def shift(table, *_):
        table.offsets[len(table.offsets) // 3] += 0.01
        return table

    after_call(monkeypatch, _table.Table, "build", shift)
    monkeypatch.setattr(_stream, "_MOST_CELLS", 2048)
    assert_rejected(table_run(NORMAL, "secant", 7, 3_000_000), NORMAL.cdf)


def test_dropping_the_tails_of_the_table(monkeypatch):
    def without_tails(table, *_):
        table.caps[-2:] = table.caps[-3]
        return table

    after_call(monkeypatch, _table.Table, "build", without_tails)
    assert_rejected(table_run(NORMAL, "secant", 8), NORMAL.cdf)


@pytest.mark.parametrize("wrong", [stats.norm(0.005), stats.norm(0, 1.005), stats.t(150)])
def test_a_slightly_wrong_law(wrong):
    assert_rejected(table_run(NORMAL, "secant", 9, 3_000_000), wrong.cdf)
