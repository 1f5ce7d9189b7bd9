"""Interval arithmetic holds the exact result: against fractions, and against mpmath."""

import math
import operator
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from ars import Formula
from ars._interval.arithmetic import TINY, between, exactly, split
from ars._interval.enclosure import Enclosure
from tests.support.formula_reference import exact, mp

FLOATS = st.floats(allow_nan=False, allow_infinity=False)
PAIRS = st.tuples(FLOATS, FLOATS).map(sorted)
ARITHMETIC = st.sampled_from([operator.add, operator.sub, operator.mul, operator.truediv])


def ends_of(operation, *operands):
    with np.errstate(all="ignore"):
        found = operation(*operands)
    return found.low.item(), found.high.item()


@given(FLOATS, FLOATS, ARITHMETIC)
def test_a_result_is_close_to_the_exact_one_and_has_its_sign(a, b, operation):
    assume(b != 0)
    low, high = ends_of(operation, exactly(a), exactly(b))
    truth = operation(Fraction(a), Fraction(b))
    assert low <= truth <= high
    assert low >= 0 if truth >= 0 else high <= 0
    assert math.isinf(high - low) or high - low <= 4 * math.ulp(low) + 2 * TINY


@given(PAIRS, PAIRS, ARITHMETIC, st.sampled_from(["neither", "first", "second"]))
def test_ranges_hold_every_corner(a, b, operation, point):
    a, b = (a[:1] if point == "first" else a), (b[:1] if point == "second" else b)
    low, high = ends_of(operation, *(between(*u) if len(u) == 2 else exactly(*u) for u in (a, b)))
    for p in a:
        for q in filter(None, b):
            assert low <= operation(Fraction(p), Fraction(q)) <= high


@given(st.lists(FLOATS, min_size=2, max_size=40))
def test_a_total_holds_the_exact_sum(terms):
    low, high = ends_of(lambda u: u.total(len(terms)), exactly([terms]))
    assert low <= sum(map(Fraction, terms)) <= high


@given(PAIRS, st.integers(2, 32))
def test_a_split_cell_is_covered_without_gaps(cell, parts):
    assume(cell[0] < cell[1])
    low, high = split(np.array(cell[:1]), np.array(cell[1:]), parts)
    assert [low[0], high[-1]] == cell
    assert np.array_equal(low[1:], high[:-1])
    assert np.all(low < high)
    assert (len(low) == 1) == (math.nextafter(cell[0], math.inf) == cell[1])


UNARY = (
    "exp expm1 log log1p sqrt sin cos tan sinh cosh tanh asin acos atan asinh acosh atanh erf erfc"
    " erfcx erfi Phi log_ndtr expit softplus gamma lgamma digamma trigamma Ei zeta"
)
CALLS = [
    *(f"{name}(x)" for name in UNARY.split()),
    *(f"pow(x, {p})" for p in (3, 4, -1, -2, 0.1, 2.5, -0.3)),
    *(f"bessel{kind}({order}, x)" for kind in "ij" for order in (0, 1, 2.5)),
    *(f"log(bessel{kind}({order}, x))" for kind in "ik" for order in (0, 1.5)),
    *("polygamma(2, x)", "gammainc(2.5, x)", "gammaincc(0.5, x)", "gammainc(x, 2)"),
    *("besselk(0.3, x)", "besselk(x, 2)", "betaln(x, 3)", "pow(2, x)", "log(exp(x) - exp(-3*x))"),
    *("sqrt(1 + x**2)", "2*x*log(x)", "logaddexp(x**2, 1 - x)", "(1 - x)/(2 + x**2)"),
]


@pytest.mark.parametrize("text", CALLS)
def test_functions_hold_their_exact_values_slopes_and_curvatures(text):
    rng = np.random.default_rng(0)
    scales = np.array([1e-30, 0.01, 0.3, 0.3, 1, 1, 3, 10] * 2)
    low = scales * rng.normal(1, 1.2, len(scales))
    high = low + scales * 10 ** rng.uniform(-6, 0.5, len(scales))
    found = Enclosure(Formula(text)._program.tree, {}).over(low, high)
    assert found.value.is_finite().any()
    for row in np.flatnonzero(~found.may_be_undefined):
        x, step = mp.mpf(rng.uniform(low[row], high[row])), mp.mpf(scales[row]) * 1e-20
        before, at, after = (exact(text, x + h) for h in (-step, 0, step))
        truths = at, (after - before) / (2 * step), (after - 2 * at + before) / step**2
        for order, truth in enumerate(map(mp.re, truths)):
            error = abs(at) * 1e-115 / step**order + abs(truth) * 1e-30  # of the reference
            assert found[order].low[row, 0] - error <= truth <= found[order].high[row, 0] + error
