"""The stable forms and their derivatives, against mpmath over the whole range of floats.

The slow run has more points.
"""

import math

import numpy as np
import pytest

from ars import Formula
from ars._formula.formula import program_of
from tests.support.special_reference import mp, slope_at, value_at

# mpmath computes these as they are typed, with enough digits for all that cancels.
ELEMENTARY = [
    *("1 + exp(x)", "exp(x) + exp(2*x) + exp(-x)", "1/(1 + exp(-x))", "exp(x)/(1 + exp(x))**2"),
    *("cosh(x)", "sinh(x)", "sinh(x)/x", "tanh(x)/x", "x**999*exp(-x)", "log1p(exp(x))"),
    *("1 - exp(-x)", "exp(x) - 1", "-1 + exp(x)", "-exp(-x) + 1", "exp(-x) - exp(-2*x)"),
    *("2 - 2*exp(-x)", "-2 + 2*exp(x)", "-2*exp(-x) + 2", "x - x*exp(-x)", "x*exp(x) - x"),
    *("(1 - exp(-x))/x", "(1 - 2**(-x))/x", "x**3/(exp(x) - 1)", "log1p(x)/x"),
    *("(1 - exp(-x**2/2))/x**2", "x**(-2)*(1 - exp(-0.5*x*x))", "(1 - exp(-x**1.4))/x**1.4"),
    *("(1 - cos(x))/x**2", "(cosh(x) - 1)/x**2", "sin(x)**2/x**2"),
    *("1 - (1 + x)**(-3)", "1 - (1 - x)**3", "(1 + x)**2 - 1", "1 - (1 - x**2)**2.5"),
    *("1 - sqrt(1 - x**2)", "1 - 1/(1 + x)", "1 - 1/(1 + x)**2", "1 - 1/sqrt(1 + x)"),
]
# Each of these comes with a spelling in which nothing cancels, or None if it is one.
SPECIAL = {
    "log(1 - 1/(1 + exp(-x)))": "-softplus(x)",
    "log(1 + tanh(x))": "log(2*expit(2*x))",
    "log(1 - tanh(x)**2)": "-2*log(cosh(x))",
    "log(Phi(x))": "log_ndtr(x)",
    "log(1 - Phi(x))": "log_ndtr(-x)",
    "log(Phi(x) - 0.5)": "log(erf(x/sqrt(2))/2)",
    "log(Phi(x) - Phi(-x))": "log(erf(x/sqrt(2)))",
    "log(1 - Phi(x)**3)": "log(-expm1(3*log_ndtr(x)))",
    "log(erfc(x))": None,
    "log(erf(x)**2/x**2)": None,
    "log(gamma(x))": None,
    **{f"log(besseli({order}, x))": None for order in (0, 1, -0.5, -2.5, 29.5, 149, 999, 1e6)},
    **{f"log(besselk({order}, x))": None for order in (0.3, 29.5, 150, 1e6)},
}
# No form is known for the logs of these where they leave the floats.
FRAGILE = {
    "log(1 - gammainc(3, x))": "log(gammaincc(3, x))",
    **dict.fromkeys(["log(gammainc(150, x))", "log(gammaincc(2.5, x))", "log(-Ei(-x))"]),
    **dict.fromkeys(["log(erfcx(x))", "log(erfi(x))"]),
}
# Inside these logs the slope is about -1/x**2, which underflows beyond 1e154. Zero comes out.
SLOPE_UNDERFLOWS = "log(tanh(x)/x)", "log(log1p(x)/x)", "log(erfcx(x))"
sizes = pytest.mark.parametrize("count", [1, pytest.param(20, marks=pytest.mark.slow)])


def points(text, count):
    rng = np.random.default_rng(1)
    x = [1e-300, 1e-160, 1e-20, 1e-8, 38, 720, 1e16]
    x += [*10 ** rng.uniform(-3, 3, 2 * count), *10 ** rng.uniform(-300, 300, count)]
    return np.array(x if "," in text else [*x, *np.negative(x)])


def check(text, x, reference, digits, *, may_be_nan=False):
    """Compare a value and a slope at one point, and return whether there was one to compare."""
    formula, truth = Formula(text), value_at(reference, x, digits)
    if not abs(truth) < 1e300:
        return False
    if may_be_nan and abs(truth) > 700 and math.isnan(formula(x)):
        return False
    assert abs(formula(x) - truth) <= 1e-11 * (1 + abs(truth)), x
    slope = slope_at(reference, x, digits)
    # The slopes of two factors, each of size 1/x, may cancel.
    floor = max(1e-13 / mp.mpf(abs(x)), 1e-154 if text in SLOPE_UNDERFLOWS else 0)
    assert abs(formula.derivative(x) - slope) <= 1e-8 * abs(slope) + floor, x
    return True


@sizes
@pytest.mark.parametrize("inside", ELEMENTARY)
def test_elementary_forms(inside, count):
    text = f"log({inside})"
    x = points(text, count)
    digits = 40 + 2 * np.abs(np.log10(np.abs(x))).astype(int)
    assert sum(check(text, at, text, n) for at, n in zip(x, digits.tolist(), strict=True)) >= 4


@sizes
@pytest.mark.parametrize("text", [*SPECIAL, *FRAGILE])
def test_forms_with_special_functions(text, count):
    reference = (SPECIAL | FRAGILE)[text] or text
    x = points(text, count)
    assert sum(check(text, at, reference, 40, may_be_nan=text in FRAGILE) for at in x) >= 2


@pytest.mark.parametrize("u", [9971540.0, 9984189.0, 9988000.0, 10000001.0])
def test_an_incomplete_gamma_function_of_large_shape(u):
    assert check("log(gammainc(1e7, x))", u, "log(gammainc(1e7, x))", 40)


@pytest.mark.parametrize(
    ("text", "x", "value"),
    [
        ("log(besseli(999, x))", 2 * math.sqrt(1000), -2453.797),
        ("log((1 - exp(-x^2/2))/x^2)", 1e-200, -0.693147),
        ("log((1 - exp(-x^2/2))/x^2)", -1e-200, -0.693147),
    ],
)
def test_values_that_underflow_on_the_way(text, x, value):
    machine = program_of(text, 0).bind(())
    machine.at(x, 0)
    found = [Formula(text)(x), *Formula(text)([1.0, x, x])[1:], machine.value]
    assert found == pytest.approx([value] * 4, rel=1e-6)


def test_a_slope_whose_next_bessel_function_underflows():
    formula = Formula("20*(149*log(x) - log(besseli(149, x))) + 0.4*x")
    assert formula.derivative(1.035) == pytest.approx(0.331001, abs=1e-6)


def test_a_difference_of_log_gammas_is_as_accurate_as_its_terms():
    text = "log(gamma(x + 2.5)/gamma(x))"
    for x in 10.0 ** np.arange(1, 17):
        assert abs(Formula(text)(x) - value_at(text, x)) <= 1e-15 * x * math.log(x)
