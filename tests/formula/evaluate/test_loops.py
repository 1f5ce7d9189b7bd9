"""The C loops that are borrowed from NumPy, SciPy and glibc, and what happens without them."""

import ctypes
import math

import numpy as np
import pytest
from scipy import special

import ars
from ars import Formula
from ars._formula.evaluate import loops
from ars._formula.evaluate.loops import NO_LOOP, inner_loop
from ars._formula.operations import OPERATIONS, on_arrays

compiled_only = pytest.mark.skipif(not ars.compiled, reason="interpreted, no loop is borrowed")


@pytest.fixture
def fresh_loops():
    inner_loop.cache_clear()
    yield
    inner_loop.cache_clear()


@pytest.mark.parametrize("name", ["exp", "expm1", "log", "log1p"])
def test_every_lane_of_a_vector_function(name):
    for n in *range(1, 18), 515:
        x = np.linspace(0.5, 3, n)
        expected = [getattr(math, name)(point) for point in x]
        np.testing.assert_allclose(Formula(f"{name}(x)")(x), expected, rtol=2e-15)


@compiled_only
def test_every_ufunc_of_the_table_lends_its_loop(fresh_loops):
    """A failure here means no wrong number, but that formulas have become much slower."""
    with np.errstate(all="raise"), special.errstate(all="raise"):
        for name, row in OPERATIONS.items():
            if row.function and isinstance(on_arrays(name), np.ufunc) and name not in ("lt", "le"):
                assert inner_loop(on_arrays(name), row.arity) != NO_LOOP, name


@compiled_only
def test_a_wrong_loop_gives_way_to_the_next(monkeypatch, fresh_loops):
    wrong, right = loops._from_ufunc(np.expm1, 1), loops._from_ufunc(np.exp, 1)
    monkeypatch.setattr(loops, "_from_glibc", lambda function: wrong)
    assert inner_loop(np.exp, 1) == right
    monkeypatch.setattr(loops, "_from_ufunc", lambda function, n_inputs: wrong)
    assert inner_loop(np.sin, 1) == NO_LOOP


@pytest.mark.parametrize("position", range(1, 8))
def test_a_struct_of_another_layout_is_not_trusted(monkeypatch, position):
    fields = list(loops._Ufunc._fields_)
    fields.insert(position, ("new", ctypes.c_int64))
    monkeypatch.setattr(loops, "_Ufunc", type("Other", (ctypes.Structure,), {"_fields_": fields}))
    assert loops._from_ufunc(np.add, 2) == NO_LOOP


def test_formulas_work_on_a_numpy_that_lends_no_loop(monkeypatch, fresh_loops):
    monkeypatch.setattr(np, "__version__", "3.0.0")
    assert inner_loop(np.multiply, 2) == NO_LOOP
    formula = Formula("sum(max(y*x, 0.37) - erf(x + y)/y)", params="y")
    x, y = np.linspace(-1, 1, 7), np.arange(1.0, 600)
    terms = np.maximum(y * x[:, None], 0.37) - special.erf(x[:, None] + y) / y
    np.testing.assert_allclose(formula(x, y), terms.sum(axis=1), rtol=1e-13)
