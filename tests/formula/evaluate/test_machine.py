"""Machines whose parameters change, that give values only, and that run in several threads."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import special, stats

from ars import Formula
from ars._formula.formula import program_of

COUNTS = (
    "lgamma(y + size) - lgamma(size) - lgamma(y + 1) + size*log(size) + y*x"
    " - (y + size)*log(size + exp(x))"
)


def bind(text, params, args, rows=None, **options):
    return program_of(Formula(text, params=params), len(args)).bind(args, rows, **options)


def counts_reference(x, y, size):
    return stats.nbinom.logpmf(y, size, size / (size + np.exp(x)))


@pytest.mark.parametrize("slopes", [False, True])
@pytest.mark.parametrize(("n", "reused"), [(1, True), (7, False), (7, True), (1300, False)])
def test_a_changed_parameter_reaches_the_prepared_parts(n, reused, slopes):
    rng = np.random.default_rng(1)
    x, y = rng.normal(size=n), rng.poisson(4, n)
    machine = bind(COUNTS, "y size", (y, 1.0), n, reused=reused, changing=[1], slopes=slopes)
    for size in 2.5, 0.3, 40.0:
        machine.set_parameter(1, size)
        values, found = machine.evaluate(x)
        np.testing.assert_allclose(values, counts_reference(x, y, size), rtol=1e-11)
        expected = y - (y + size) * special.expit(x - math.log(size))
        np.testing.assert_allclose(found, expected if slopes else np.nan, rtol=1e-11)
        y = rng.poisson(4, n)
        assert machine.rebind((y, 3))
        np.testing.assert_allclose(machine.evaluate(x)[0], counts_reference(x, y, 3), rtol=1e-11)


def test_a_changed_parameter_within_a_sum():
    y = np.arange(12.0).reshape(3, 4)
    x = np.array([0.1, 0.5, 0.9])
    machine = bind(f"sum({COUNTS})", "y size", (y, 1.0), 3, reused=True, changing=[1])
    assert machine.rebind((y + 1, 7.0))
    machine.set_parameter(1, 2.5)
    expected = counts_reference(x[:, None], y + 1, 2.5).sum(axis=1)
    np.testing.assert_allclose(machine.evaluate(x)[0], expected, rtol=1e-12)


def test_second_looks_see_the_new_parameters():
    machine = bind("-exp(x) - abs(x - a) if x > a - 1 else -inf", "a", (0.0,), changing=[0])
    for a in 0.0, 900.0, 2.0:
        machine.set_parameter(0, a)
        machine.at(800.0, 0)  # a wall, or else an overflow
        assert machine.value == pytest.approx(-math.inf if a > 800 else math.nan, nan_ok=True)
    machine = bind("-abs(x - a) - abs(x - b)", "a b", (0.0, 5.0), changing=[0])
    for a, b, slope in (0.0, 5.0, 0), (7.0, 5.0, -2), (7.0, 9.0, 0):
        assert machine.rebind((1.0, b))
        machine.set_parameter(0, a)
        machine.at(a, 0)
        assert machine.slope == slope


def test_only_declared_numbers_change():
    with pytest.raises(ValueError, match="must be one number"):
        bind(COUNTS, "y size", (np.ones(3), 1.0), 3, changing=[0])
    machine = bind(COUNTS, "y size", (np.ones(3), 1.0), 3, changing=[1])
    for index in -1, 0, 2:
        with pytest.raises(ValueError, match="not bound as one that changes"):
            machine.set_parameter(index, 1.0)


@pytest.mark.parametrize(
    "args",
    [
        (np.zeros(3),),
        (np.zeros(4), 2.0),
        (np.zeros(3), np.ones(3)),
        (0.0, 2.0),
        ([0.0, 0.0, 0.0], 2.0),
        (np.array([0, np.nan, 0]), 2.0),
        (np.zeros(3), math.nan),
        (np.ma.masked_equal([0.0, 1.0, 2.0], 1), 2.0),
    ],
)
def test_arguments_that_need_a_closer_look_change_nothing(args):
    machine, x = bind(COUNTS, "y size", (np.ones(3), 1.0), 3, reused=True), np.zeros(3)
    assert not machine.rebind(args)
    np.testing.assert_allclose(machine.evaluate(x)[0], counts_reference(x, 1, 1.0))


def test_each_thread_has_its_own_machine_and_its_own_errors():
    x, y = np.linspace(-1, 1, 3000), np.arange(3000) % 9

    def work(size):
        machine = bind(COUNTS, "y size", (y, 1.0), len(y), changing=[1])
        for _ in range(5):
            machine.set_parameter(1, size)
            np.testing.assert_allclose(machine.evaluate(x)[0], counts_reference(x, y, size))

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(work, [0.5, 2.0, 9.0]))
        machine = bind("digamma(x)", (), ())

        def fail():
            with special.errstate(singular="raise"):
                machine.evaluate(np.zeros(3000))

        with pytest.raises(special.SpecialFunctionError):
            pool.submit(fail).result()


@pytest.mark.parametrize("x", [1.0, np.ones(9)])
@pytest.mark.parametrize(
    ("text", "expected"),
    [("exp(-800*x) + erf(x)", math.erf(1)), ("1/(2 + exp(800*x)) + lgamma(3*x)", math.log(2))],
)
def test_scipy_is_not_blamed_for_the_flags_of_another_function(text, expected, x):
    with special.errstate(all="raise"):
        assert Formula(text)(x) == pytest.approx(expected)
        assert bind(text, (), (), slopes=False).evaluate(x)[0] == pytest.approx(expected)
