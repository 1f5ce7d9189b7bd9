"""A true wall against an infinity that comes from lost range."""

import sys
import warnings

import numpy as np
import pytest
from scipy import special

from ars._targets.overflow.flags import flag_bits
from ars._targets.overflow.walls import Verdict, judge, judge_rows
from tests.support.wall_cases import (
    DATA,
    HIDDEN,
    HIDDEN_SCALAR,
    INF,
    LOST,
    LOST_SCALAR,
    WALLS,
    WALLS_SCALAR,
    only_floats,
    quiet,
    softplus,
)

# At these points a difference is exactly zero, as it is when a probability rounds to 1.
AT_A_CANCELLATION = "log 1 - 1", "log1p", "1 - cos", "betainc"


def lost_range(function, x, args=()):
    return judge(lambda point: function(point, *args), x) is Verdict.LOST


def lost_rows(call, x):
    return judge_rows(call, x) == Verdict.LOST


def cells(lost, hidden, walls):
    kinds = ("lost", lost), ("hidden", hidden), ("wall", walls)
    return [
        pytest.param(function, float(x), kind, id=f"{name}: {kind}")
        for kind, cases in kinds
        for name, (function, x) in cases.items()
    ]


# A true wall that is out of sight is UNKNOWN too. test_cuts.py shows that it stays quiet.
RIGHT = {
    "lost": {Verdict.LOST},
    "hidden": {Verdict.LOST, Verdict.UNKNOWN},
    "wall": {Verdict.WALL, Verdict.UNKNOWN},
}


@pytest.mark.parametrize(
    ("function", "x", "kind"),
    cells(LOST, HIDDEN, WALLS) + cells(LOST_SCALAR, HIDDEN_SCALAR, WALLS_SCALAR),
)
def test_one_point(function, x, kind):
    assert np.isinf(quiet(function)(x))
    assert judge(function, x) in RIGHT[kind]
    if function is not only_floats:
        assert judge(lambda v: function(v[1]), np.array([0.0, x])) in RIGHT[kind]


@pytest.mark.parametrize(("function", "x", "kind"), cells(LOST, HIDDEN, WALLS))
def test_rows(function, x, kind):
    assert set(judge_rows(lambda x, rows: function(x), np.full(3, x))) <= RIGHT[kind]


@pytest.mark.parametrize(
    "name",
    sorted(WALLS.keys() - {"logpdf", "logpmf", "cdf", "own ufunc", "entr", *AT_A_CANCELLATION}),
)
def test_a_wall_in_plain_sight_is_known_for_one(name):
    function, x = WALLS[name]
    assert judge(function, float(x)) is Verdict.WALL
    assert set(judge_rows(lambda x, rows: function(x), np.full(3, float(x)))) == {Verdict.WALL}


@pytest.mark.parametrize("name", ["return", "data"])
def test_a_branch_is_known_for_a_wall(name):
    function, x = WALLS_SCALAR[name]
    assert judge(function, float(x)) is Verdict.WALL


@pytest.mark.parametrize("power", [0.001, 0.1, 0.5])
def test_a_root_of_a_probability_that_rounds_to_one(power):
    def function(x):
        return np.log(1 - (1 / (1 + np.exp(-x))) ** power)

    x = np.linspace(28, 38, 201)
    x = x[np.isinf(quiet(function)(x))]
    assert len(x) > 20
    assert lost_rows(lambda x, rows: function(x), x).all()
    assert all(lost_range(function, point) for point in x.tolist())


def test_a_vector_that_is_unpacked_or_multiplied():
    def unpacked(v):
        a, b = v
        return -np.log(special.gamma(a + b))

    assert lost_range(unpacked, np.array([100.0, 100.0]))
    for product in (np.matmul, np.dot, lambda a, b: np.einsum("ij,j", a, b)):
        assert lost_range(
            lambda v, f: np.log(1 - special.expit(f(np.eye(2), v))).sum(),
            np.array([0.0, 40.0]),
            (product,),
        )


@pytest.mark.parametrize(("convert", "most"), [(np.asanyarray, 2), (np.asarray, 300)])
@pytest.mark.parametrize("n_lost", [0, 1, 50_000, 100_000])
def test_rows_of_both_kinds_take_few_calls(convert, most, n_lost):
    x = np.random.default_rng(1).permutation(np.arange(100_000.0) + n_lost - 100_000) + 0.5
    calls = []

    def call(part, rows):
        calls.append(np.array_equal(part, x[rows]))
        return np.where(part > 0, softplus(convert(part) + 800 * (part > 0)), -INF)

    assert np.array_equal(lost_rows(call, x), x > 0)
    assert all(calls)
    assert len(calls) <= most


def test_data_in_a_frame():
    frame = pytest.importorskip("pandas").DataFrame({"z": DATA})
    assert lost_range(lambda x, d: np.log(1 - special.expit(d.z * x)).sum(), 40.0, (frame,))
    assert lost_range(lambda x, d: -np.log(special.gamma(x + d["z"])).sum(), 400.0, (frame,))
    assert lost_range(lambda x, d: -np.exp(d.z * x).iloc[1], 800.0, (frame,))
    assert not lost_range(lambda x, d: np.log(np.maximum(x - d.z, 0)).sum(), 0.5, (frame,))


def test_compiled_code():
    numba = pytest.importorskip("numba")
    assert len(flag_bits()) == 3
    compiled = numba.njit(lambda x: -np.log(1 + np.exp(x)) + np.log(np.maximum(x, 0.0)))
    assert compiled(800.0) == compiled(-1.0) == compiled(np.array([800.0]))[0] == -INF
    assert lost_range(compiled, 800.0)
    assert lost_range(compiled, -800.0)  # an underflow, then a log of zero
    assert not lost_range(compiled, -1.0)
    x = np.array([800.0, -1.0, 900.0, -2.0])
    assert np.array_equal(lost_rows(lambda x, rows: compiled(x), x), x > 0)
    assert len(compiled.signatures) == 2


def test_nothing_escapes_or_is_left_behind():
    kept, filters = [], list(warnings.filters)

    def noisy(v):
        assert (warnings.filters, sys.getprofile()) == (filters, None)
        kept.append(v)
        v[0] = 1000.0
        raise RuntimeError

    x = np.zeros(1)
    assert judge(noisy, x) is Verdict.UNKNOWN
    assert (x[0], warnings.filters, sys.getprofile()) == (0, filters, None)
    assert special.gamma(kept[0]).tolist() == [INF]

    def interrupted(x):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        lost_range(interrupted, 0.0)
