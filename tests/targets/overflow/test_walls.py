"""A true wall against an infinity that comes from lost range."""

import sys
import warnings

import numpy as np
import pytest
from scipy import special

from ars._targets.overflow.walls import flag_bits, lost_range, lost_rows
from tests.support.wall_cases import (
    DATA,
    INF,
    LOST,
    LOST_SCALAR,
    WALLS,
    WALLS_SCALAR,
    only_floats,
    quiet,
    softplus,
)


def cells(lost, walls):
    return [
        pytest.param(function, float(x), kind is lost, id=f"{name}: {label}")
        for label, kind in (("lost", lost), ("wall", walls))
        for name, (function, x) in kind.items()
    ]


@pytest.mark.parametrize(
    ("function", "x", "lost"), cells(LOST, WALLS) + cells(LOST_SCALAR, WALLS_SCALAR)
)
def test_one_point(function, x, lost):
    if function is WALLS["unrelated overflow"][0] and np.__version__.startswith("2.0."):
        pytest.xfail("NumPy 2.0 does the sum in float16, with no call of __array_ufunc__")
    assert np.isinf(quiet(function)(x))
    assert bool(lost_range(function, x)) is lost
    if function is not only_floats:
        assert bool(lost_range(lambda v, i: function(v[i]), np.array([0.0, x]), (1,))) is lost


@pytest.mark.parametrize(("function", "x", "lost"), cells(LOST, WALLS))
def test_rows(function, x, lost):
    assert lost_rows(lambda x, rows: function(x), np.full(3, x)).tolist() == [lost] * 3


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
        warnings.warn("again", stacklevel=1)
        kept.append(v)
        v[0] = 1000.0
        raise RuntimeError

    x = np.zeros(1)
    assert lost_range(noisy, x) is None
    assert (x[0], warnings.filters, sys.getprofile()) == (0, filters, None)
    assert special.gamma(kept[0]).tolist() == [INF]

    def interrupted(x):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        lost_range(interrupted, 0.0)
