"""is_log_concave."""

import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from ars import Formula, from_pdf
from tests.support.formula_reference import formulas

LINE, POSITIVE, UNIT = None, (0, None), (0, 1)

# Each family as a log-density and as a density, in a and b.
FAMILIES = {
    "normal": (LINE, "-((x - a)/b)**2/2", "exp(-(x - a)**2/(2*b**2))/(b*sqrt(2*pi))"),
    "gamma": (POSITIVE, "(a - 1)*log(x) - b*x", "b**a*x**(a - 1)*exp(-b*x)/gamma(a)"),
    "beta": (UNIT, "(a - 1)*log(x) + (b - 1)*log(1 - x)", "x**(a - 1)*(1 - x)**(b - 1)/beta(a, b)"),
    "logistic": (
        LINE,
        "-(x - a)/b - 2*log(1 + exp(-(x - a)/b))",
        "exp(-(x - a)/b)/(b*(1 + exp(-(x - a)/b))**2)",
    ),
    "gumbel": (LINE, "-(x - a)/b - exp(-(x - a)/b)", "exp(-(x - a)/b)*exp(-exp(-(x - a)/b))/b"),
    "weibull": (POSITIVE, "(a - 1)*log(x) - (x/b)**a", "(a/b)*(x/b)**(a - 1)*exp(-(x/b)**a)"),
    "cauchy": (LINE, "-log(1 + ((x - a)/b)**2)", "b/(pi*(b**2 + (x - a)**2))"),
    "student": (LINE, "-(a + 1)/2*log(1 + (x/b)**2/a)", "(1 + (x/b)**2/a)**(-(a + 1)/2)"),
}
TRUTH = {
    "gamma": lambda a, b: a >= 1,
    "weibull": lambda a, b: a >= 1,
    "beta": lambda a, b: min(a, b) >= 1,
    "cauchy": lambda a, b: False,
    "student": lambda a, b: False,
}
PARAMETERS = [(1, 1), (2, 3), (2.5, 0.3), (0.5, 2), (1 - 1e-12, 7), (1e6, 1e-5), (1.001, 1e8)]


@pytest.mark.parametrize("name", FAMILIES)
def test_the_standard_families_are_settled(name):
    domain, log_density, density = FAMILIES[name]
    for formula in Formula(log_density, params="a b"), from_pdf(density, params="a b"):
        for args in PARAMETERS:
            truth = TRUTH.get(name, lambda a, b: True)(*args)
            assert formula.is_log_concave(domain, args) is truth, (formula, args)


@pytest.mark.parametrize(
    ("text", "domain", "verdict"),
    [
        ("0*x", LINE, True),
        ("5", LINE, True),
        ("-x*x", LINE, True),
        ("-abs(x - 1)**1.5 - 2*abs(x)", LINE, True),
        ("min(x, -2*x, 1 - x**2)", LINE, True),
        ("log(Phi(x)) - x**2", LINE, True),
        ("-2*log(cosh(x/2))", LINE, True),
        ("-x**2/4 + log(sinh(x/2))", POSITIVE, True),
        ("3*x - 10*log(gamma(x))", POSITIVE, True),
        ("log(1 - exp(-x)) - x", POSITIVE, True),
        ("log(1 - x**2)", (-1, 1), True),
        ("log(sin(x))", (0, math.pi), True),
        ("-sqrt(1 + x**2)", LINE, True),
        ("-x*log(x)", POSITIVE, True),
        ("-x**2/2 + log(1 + x**2)/4", LINE, True),
        ("-log(1 + x**2)", (-0.99, 0.99), True),
        ("log(x) - x if x > 0 else -inf", LINE, True),
        ("-log(1 + x**2)", (-1.01, 1), False),
        ("x**2 - x**4", LINE, False),
        ("1e9 + abs(x) - x**2", LINE, False),
        ("abs(x - 3)/1000 - x**2", LINE, False),
        ("-x**2 + 1e-6*exp(-((x - 7)/1e-4)**2)", LINE, False),
        ("logaddexp(-x**2/2, -(x - 50)**2/2)", LINE, False),
        ("-log(x)**2/2 - log(x)", POSITIVE, False),
        ("-x**2 + (x > 1)", LINE, False),
        ("-x**2 if abs(x) > 1 else -inf", LINE, False),
        ("log(abs(x)) - x**2", LINE, False),  # concave on each side of a hole
        ("-x**-2", LINE, False),
        ("x*log(x)", POSITIVE, False),
        ("digamma(x)", LINE, None),
        ("log(x) - x", LINE, None),  # undefined on half of the domain
        ("log(besselk(1, x))", POSITIVE, False),
        ("log(abs(x/2)) - x", POSITIVE, True),
        ("lgamma(x) - lgamma(x + 3) + 5*log(x)", (1, 1e100), True),
        ("log(besseli(x, 1))", POSITIVE, None),  # no bound is known for a varying order
    ],
)
def test_verdicts(text, domain, verdict):
    assert Formula(text).is_log_concave(domain) is verdict


def test_undefined_parameters_prove_nothing():
    assert Formula("-a*x**2", params="a").is_log_concave(None, (math.nan,)) is None
    assert Formula("-x**2/a", params="a").is_log_concave(None, (0,)) is None


def test_bad_arguments():
    formula = Formula("-a*x**2", params="a")
    with pytest.raises(ValueError, match="parameters a"):
        formula.is_log_concave()
    with pytest.raises(TypeError, match="parameter a"):
        formula.is_log_concave(None, ([1, 2],))
    with pytest.raises(ValueError, match="domain"):
        formula.is_log_concave((2, 1), (1,))


@settings(max_examples=settings().max_examples // 3)
@given(formulas(4), st.sampled_from([(-3, 2), (0.1, 0.6), (1.2, 6)]))
def test_verdicts_agree_with_second_differences(text, domain):
    try:
        formula = Formula(text, params="a")
    except ValueError:
        assume(False)
    verdict = formula.is_log_concave(domain, (0.7,))
    values = formula(np.linspace(*domain, 1001)[1:-1], 0.7)
    if verdict:
        assert not np.isnan(values).any()
    assume(np.all(np.abs(values) < 1e100))
    bends, noise = np.diff(values, 2), 1e-11 * (1 + np.abs(values[1:-1]))
    if verdict is not None:
        assert np.all(bends <= noise) if verdict else np.any(bends > -noise)
