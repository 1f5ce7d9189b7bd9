"""Each row of the table of operations is complete, and what it states is true."""

import math

import numpy as np
import pytest
from scipy import special

from ars import Formula
from ars._formula.evaluate.machine import Machine
from ars._formula.evaluate.tape import Tape
from ars._formula.operations import MACHINE_ONLY, OPERATIONS, evaluate, on_arrays, operations_where
from ars._formula.parse.functions import FUNCTIONS, without_gamma_ratios
from ars._formula.transform.derivative import differentiate, has_derivative
from ars._formula.transform.stable import stabilize
from ars._formula.tree import CONDITIONS, NAN, apply, less, nodes, number, symbol
from ars._interval.enclosure import Enclosure

X = symbol("x")
GRID = np.array([-800, -30, -2.5, -1, -0.4, 0, 1e-9, 0.3, 1, 1.7, 45, 800, math.inf, math.nan])
# Conditions, cases and sums are no functions of numbers alone. They have a test of their own.
STRUCTURE = CONDITIONS | {"choose", "sum", "top"}
COMPUTED = sorted(set(OPERATIONS) - STRUCTURE)
FUNCTIONAL = sorted(set(COMPUTED) - set(MACHINE_ONLY))


def of_x(op):
    """The operation with x for its last argument, and 2 for any other."""
    return apply(op, *[2] * (OPERATIONS[op].arity - 1), X)


def by_machine(tree, x):
    return Machine(Tape(tree, NAN, ["x"]), []).evaluate(x)[0]


def by_table(op, x):
    with np.errstate(all="ignore"):
        return on_arrays(op)(*[np.full(np.shape(x), 2.0)] * (OPERATIONS[op].arity - 1), x)


def ordinary_point(op):
    return 1.3 if op in ("acosh", "zeta") else 0.6


@pytest.mark.parametrize("op", COMPUTED)
def test_the_machine_and_the_constant_folder_agree(op):
    folded = [evaluate(op, *[2.0] * (OPERATIONS[op].arity - 1), x) for x in GRID]
    assert np.isfinite(folded).any()
    np.testing.assert_allclose(by_machine(of_x(op), GRID), folded, rtol=1e-14)
    np.testing.assert_allclose(by_table(op, GRID), folded, rtol=1e-14)


@pytest.mark.parametrize(
    ("op", "reference"),
    [
        ("expit", special.expit),
        ("logaddexp", lambda x: np.logaddexp(2, x)),
        ("logsubexp", lambda x: np.log(np.abs(np.exp(2) - np.exp(x)))),
        ("scale", lambda x: 2 * x),
        ("signed", lambda x: np.where(x > 0, 2, np.nan)),
        ("intact", lambda x: np.where(x == 0, np.nan, x)),
    ],
)
def test_operations_written_in_others(op, reference):
    x = GRID[np.abs(GRID) < 100]
    np.testing.assert_allclose(by_table(op, x), reference(x), rtol=1e-14)


@pytest.mark.parametrize("op", FUNCTIONAL)
def test_each_has_its_derivative(op):
    assert not (OPERATIONS[op].slopes and OPERATIONS[op].in_sympy)
    assert has_derivative(of_x(op), X) == (op != "zeta")
    x, step = ordinary_point(op), 1e-6
    expected = np.diff(by_table(op, np.array([x - step, x + step]))) / (2 * step)
    found = by_machine(differentiate(of_x(op), X), [x])
    np.testing.assert_allclose(found, np.nan if op == "zeta" else expected, rtol=1e-7)


@pytest.mark.parametrize("op", FUNCTIONAL)
def test_each_has_narrow_bounds(op):
    x = ordinary_point(op)
    bounds = Enclosure(of_x(op), {}).over(np.array([x - 1e-6]), np.array([x + 1e-6])).value
    value = by_table(op, np.array([x])).item()
    assert value - 1e-3 < bounds.low.item() <= value <= bounds.high.item() < value + 1e-3


def test_the_machine_runs_conditions_cases_and_sums():
    both = apply("and", less(0, X), apply("or", apply("le", X, 1), apply("false")))
    tree = apply("choose", both, X, apply("true"), number(7))
    np.testing.assert_array_equal(by_machine(tree, [0, 0.5, 1, 2]), [7, 0.5, 1, 7])
    formula = Formula("log(sum(exp(y*x)))", params="y")
    assert formula(1.0, [900, 900]) == pytest.approx(900 + math.log(2))
    assert {node.op for node in nodes(tree) + nodes(formula._program.tree)} >= STRUCTURE


@pytest.mark.parametrize("name", sorted(set(FUNCTIONS) - {"sum"}))
def test_whatever_can_be_typed_is_written_in_the_table(name):
    function = FUNCTIONS[name]
    typed = function.build(*[symbol("a")] * (function.fewest - 1), X)
    for tree in typed, apply("log", typed):
        tree = stabilize(without_gamma_ratios(tree))
        for node in nodes(apply("add", tree, differentiate(tree, X))):
            if node.op not in ("number", "symbol"):
                assert len(node.args) == OPERATIONS[node.op].arity
                assert node.op not in MACHINE_ONLY


@pytest.mark.parametrize("op", sorted(operations_where(lambda row: row.monotone or row.falls)))
def test_monotone_functions_are_so(op):
    row = OPERATIONS[op]
    (first, last), (least, most) = row.monotone or ((1e-9, math.inf), (0, math.inf))
    x = GRID[:-1]
    is_inside = (first <= x) & (x <= last)
    values = by_table(op, x[is_inside & np.isfinite(x)])
    assert list(values) == sorted(values, reverse=row.falls)
    assert least <= values.min() < values.max() <= most
    assert not row.monotone or np.isnan(by_table(op, x[~is_inside])).all()


@pytest.mark.parametrize("op", sorted(operations_where(lambda row: row.slope_at_zero)))
def test_slopes_at_zero(op):
    assert evaluate(op, 1e-100) * 1e100 == pytest.approx(OPERATIONS[op].slope_at_zero)


@pytest.mark.parametrize("op", sorted(operations_where(lambda row: row.sigmoid)))
def test_sigmoids(op):
    cdf, stretch, low, high = OPERATIONS[op].sigmoid
    assert evaluate(op, 0.7) == pytest.approx(low + (high - low) * evaluate(cdf, stretch * 0.7))


@pytest.mark.parametrize("op", [op for op in FUNCTIONAL if OPERATIONS[op].arity == 1])
def test_a_function_that_leaves_the_floats_says_so(op):
    values = by_table(op, np.array([-800.5, 800.5]))
    if np.isinf(values).any() or (values == 0).any():
        assert OPERATIONS[op].loses_range or op == "zeta"  # which no stable form rests on


def test_a_sum_over_one_number_is_no_constant_to_fold():
    assert Formula("sum(y) - x^2", params="y").is_log_concave(args=(1.0,))
