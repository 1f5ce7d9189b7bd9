"""Values and slopes of formulas, against mpmath."""

import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import special

from ars import Formula, from_pdf
from ars._formula.formula import program_of
from ars._formula.parse.functions import FUNCTIONS
from ars._targets.source import unpack
from tests.support.formula_reference import NAMES, Undefined, exact, exact_slope, formulas, mp


def both_ways(function, x, *args):
    """The results on a float and on an array that is long enough for a vector loop."""
    return [function(x, *args), function(np.full(5, x), *args)[1]]


def check(text, x, rel=1e-12, **params):
    formula = Formula(text, params=tuple(params))
    for function, reference in (formula, exact), (formula.derivative, exact_slope):
        expected = float(reference(text, x, **params))
        found = both_ways(function, x, *params.values())
        assert found == pytest.approx([expected] * 2, rel=rel, abs=1e-70)


@pytest.mark.parametrize("name", sorted(set(FUNCTIONS) & set(NAMES)))
def test_every_function(name):
    first = "2, " if FUNCTIONS[name].fewest == 2 else ""
    x = 2.6 if name in ("acosh", "zeta") else 0.8
    if name == "zeta":
        assert Formula("zeta(x)")(2.0) == pytest.approx(math.pi**2 / 6)
        return
    check(f"{name}({first}x/2)", x)
    check(f"log(abs({name}({first}x/2)))", x)


@pytest.mark.parametrize("name", ["pow", "beta", "betaln", "binomial", "logaddexp", "max", "min"])
def test_functions_of_two_varying_arguments(name):
    check(f"{name}(3*x, x*x)", 0.8)


@pytest.mark.parametrize(
    ("text", "points"),
    [
        ("log(1 + exp(x))", [-5000, -50, 0.5, 50, 5000]),
        ("log1p(exp(-x))", [-5000, 50, 5000]),
        ("log(0.5 + 3*exp(2*x))", [-5000, 5000]),
        ("log(exp(x) + exp(2*x) + exp(-x))", [-5000, 0.1, 5000]),
        ("log(a*exp(-x**2) + (1 - a)*exp(-(x - 1)**2))", [-300, 0.2, 300]),
        ("log(x + exp(x))", [-0.5, 1, 5000]),
        ("log(1/(1 + exp(-x)))", [-5000, 50]),
        ("log(1 - 1/(1 + exp(-x)))", [-50, 100]),
        ("log(exp(x)/(1 + exp(x))**2)", [-5000, 5000]),
        ("exp(x)/(1 + exp(x))", [-30, 30, 5000]),
        ("exp(x)**0.001", [5000]),
        ("log(gamma(x))", [1e-200, -1.5, 0.5, 1000, 9e4]),
        ("log(gamma(x + a)/gamma(x))", [50]),
        ("log(binomial(2000, x))", [700.5]),
        ("log(beta(x, 900))", [800]),
        ("log(Phi(x))", [-9e4, -40, 0.5, 10]),
        ("log(1 - Phi(x))", [-10, 15]),
        ("log((1 + erf(x/sqrt(2)))/2)", [-15, 3]),
        ("log(0.5 - 0.5*erf(x))", [10]),
        ("log(erfc(x))", [-1, 1000]),
        ("log(1 + tanh(x))", [-50]),
        ("log(Phi(x + 1) - Phi(x))", [-100, 0.2, 12]),
        ("log(expit(x + 1) - expit(x - 1))", [-3000, 0.3, 100]),
        ("log(cosh(x))", [-5000, 0.5, 5000]),
        ("log(sinh(x))", [1e-200, 0.5, 5000]),
        ("log(1 - exp(-x))", [1e-30, 0.5, 50]),
        ("log(exp(x) - 1)", [1e-30, 5000]),
        ("log(-expm1(-exp(x)))", [-3000, -10, 2]),
        ("log(log1p(exp(x)))", [-3000, -41, -39, 2, 3000]),
        ("log(x*x*softplus(x))", [-3000, 2]),
        ("log(-log1p(-exp(x)))", [-3000, -1]),
        ("log(-log_ndtr(x))", [-3, 8, 100]),
        ("log(atan(exp(x)))", [-3000, -39, 2]),
        ("log(-erf(-exp(x)))", [-3000, 0.5]),
        ("log(log1p(sinh(exp(x))))", [-3000, 0.5]),
        ("log(1 + x)", [1e-30]),
        ("log(besseli(2, x))", [-3, 3000]),
        ("log(besselk(1, x))", [0.1, 3000]),
        ("log(x**999*exp(-x)/gamma(1000))", [1e-5, 900, 5e4]),
        ("log(10**400*x)", [2]),
        ("log(max(exp(x), exp(2*x)))", [-5000, 5000]),
        ("-(1e5*(x - 1e6))**2", [1e6 + 1e-5]),
        ("exp(x - 1000.0)", [1001]),
    ],
)
def test_stable_where_the_typed_formula_is_not(text, points):
    for x in points:
        check(text, float(x), rel=1e-11, a=0.25)


def test_tails_beyond_the_reference_precision():
    lower_tail = float(mp.log(mp.ncdf(-1000)))
    for text in "1 - Phi(x)", "(1 - erf(x/sqrt(2)))/2", "Phi(x + 1) - Phi(x)":
        assert from_pdf(text)(1000.0) == pytest.approx(lower_tail, rel=1e-14)
    assert from_pdf("1 - exp(x)/(1 + exp(x))")(5000.0) == -5000


@pytest.mark.parametrize(
    ("text", "x", "a", "expected"),
    [
        ("exp(2*log(x))", -1, 0, math.nan),
        ("sqrt(x)**2", -1, 0, math.nan),
        ("sqrt(x)**a", -1, 0, math.nan),
        ("0*log(x)", -1, 0, math.nan),
        ("log(x) - log(x)", -1, 0, math.nan),
        ("x**(1/3)", -8, 0, math.nan),
        ("log(x**20)", -2, 0, 20 * math.log(2)),
        ("log(x**21)", -2, 0, math.nan),
        ("log((x**0.5)**20)", -2, 0, math.nan),
        ("log(x**a)", -2, 4, math.log(16)),
        ("log(x**a)", -2, 3, math.nan),
        ("log(-x**a)", -2, 3, math.log(8)),
        ("log((x**a)**2)", -2, 0.5, math.nan),
        ("log(x**a*exp(-x))", 0, 0, 0),
        ("log(x**a*exp(-x))", 0, 2, -math.inf),
        ("log((x - 1)*(x - 2)*exp(x))", 0, 0, math.log(2)),
        ("log((x - 1)*(x - 2)*exp(x))", 1.5, 0, math.nan),
        ("log(gamma(x))", -0.5, 0, math.nan),
        ("loggamma(x)", -1.5, 0, math.nan),
        ("log(a*exp(x) + 1)", 0, -0.5, math.log(0.5)),
        ("log(a*exp(x) + 1)", 1, -0.5, math.nan),
        ("log(a*exp(x) + 1)", 5000, 0, 0),
        ("log(max(0, 1 - x**2)*(x + 2)*exp(x))", -5, 0, -math.inf),
        ("log(exp(x)*(a if x < 0 else sqrt(x)))", -1, 1, -1),
        ("log(Heaviside(x)*x**a*exp(-x))", -1, 0.5, -math.inf),
        ("max(0, a) + x", 1, math.nan, math.nan),
        ("min(a, 0) + x", 1, math.nan, math.nan),
        ("1 if x > a else 0", 1, math.nan, math.nan),
        ("Piecewise((1, x > 0))", -1, 0, math.nan),
        ("x - exp(x)", 1000, 0, -math.inf),
        ("-1/x", 0, 0, -math.inf),
    ],
)
def test_the_support_is_the_typed_formulas(text, x, a, expected):
    found = both_ways(Formula(text, params="a"), float(x), a)
    assert found == pytest.approx([expected] * 2, nan_ok=True)


@given(
    formulas(),
    st.booleans(),
    st.sampled_from([-2.3, -0.6, 0.3, 0.8, 1.7]),
    st.sampled_from([2.0, 3.0, -1.0, 0.7]),
)
def test_random_formulas_keep_their_values_support_and_slopes(text, logged, x, a):
    text = f"log({text})" if logged else text

    def reference(function, precision):
        try:
            with mp.workprec(precision):
                return float(function(text, x, a=a))
        except Undefined:
            return math.nan
        except (ArithmeticError, ValueError):
            assume(False)

    value = reference(exact, 400)
    # Only where double precision is enough for the formula as typed.
    assume(reference(exact, 50) == pytest.approx(value, rel=1e-12, nan_ok=True))
    try:
        formula = Formula(text, params="a")
    except ValueError as error:
        assume("the formula holds" not in str(error))  # such as log(-1)
        raise
    assert both_ways(formula, x, a) == pytest.approx([value] * 2, rel=1e-9, abs=1e-9, nan_ok=True)
    slopes = both_ways(formula.derivative, x, a)
    assume(math.isfinite(value) and not np.isnan(slopes).any())
    assert slopes == pytest.approx([reference(exact_slope, 400)] * 2, rel=1e-7, abs=1e-7)


@pytest.mark.parametrize(
    ("text", "x", "slope"),
    [
        ("-abs(x)", 0, -1),
        ("-abs(2 - x)", 2, -1),
        ("abs(-x) - 2*abs(x)", 0, -1),
        ("min(x, 1 - 2*x, 5)", 1 / 3 - 1e-9, 1),
        ("min(3*x, -x)", 0, -1),
        ("min(-x, 3*x)", 0, -1),
        ("max(-x, x) - 3*max(x, -x)", 0, -2),
        ("Piecewise((x, x <= 0), (-2*x, True))", 0, -2),
        ("(x <= 0)*x - (x >= 0)*2*x", 0, -2),
        ("(x < 0)*x - (x > 0)*2*x", 0, -2),
        ("-x**2 if x <= 1 else -inf", 1, -2),
        ("-x**2 if x >= 1 else -inf", 1, -2),
        ("-abs(x)**1.5", 0, 0),
        ("-log(1 + x**100)", 0, 0),
        ("log(x + exp(x))", 0, 2),
    ],
)
def test_a_kink_gets_a_one_sided_slope(text, x, slope):
    assert both_ways(Formula(text).derivative, float(x)) == pytest.approx([slope] * 2)
    for arrays in False, True:
        assert unpack(text, 0, arrays=arrays).derivative(float(x)) == pytest.approx(slope)


@pytest.mark.parametrize("text", ["abs(x) - x**2", "log(Heaviside(x)) - x"])
def test_samplers_get_no_slope_that_fails_on_one_side(text):
    # Both are concave on a half-line that ends at zero, where a sampler may have a point.
    for arrays in False, True:
        assert math.isnan(unpack(text, 0, arrays=arrays).derivative(0.0))


def test_samplers_never_take_overflow_or_underflow_for_the_end_of_the_support():
    text = "-(1 + exp(x))**0.001 if x > -1 else -inf"
    assert math.isnan(unpack(text, 0, arrays=False).logpdf(800.0))
    values = unpack(text, 0, arrays=True).logpdf(np.array([-2, 0, 800.0]))
    assert values == pytest.approx([-math.inf, -(2**0.001), math.nan], nan_ok=True)
    assert math.isnan(Formula("x + log(gammaincc(2, x))")(800.0))


@pytest.mark.parametrize("text", ["log(besseli(x, 2))", "-zeta(x)", "log(gammainc(x, 2))"])
def test_without_a_closed_form_there_is_no_derivative(text):
    assert unpack(text, 0, arrays=False).derivative is None
    assert math.isnan(Formula(text).derivative(2.0))


@pytest.mark.parametrize(
    ("text", "x", "expected"),
    [
        ("-x*x", 1e200, math.nan),
        ("-lgamma(x)", 1e307, math.nan),
        ("-1/(x*x)", 1e-200, math.nan),
        ("log(x*x)", 1e-200, math.nan),
        ("-besseli(0, x)", 800, math.nan),
        ("-1/softplus(x)", -800, math.nan),
        ("log(x*x)", 0, -math.inf),
        ("-1/x", 0, -math.inf),
        ("-lgamma(x)", -3, -math.inf),
        ("log(max(0, 1 - x^2))", 1e200, -math.inf),
        ("log(x - 900) - exp(x) + exp(-x)", 900, -math.inf),
        ("-exp(x) if x < 1 else -inf", 900, -math.inf),
        ("1/(2 + exp(x))", 900, 0),
    ],
)
def test_an_infinity_reaches_a_sampler_only_if_it_is_true(text, x, expected):
    machine = program_of(text, 0).bind(())
    machine.at(x, 0)
    found = [machine.value, machine.evaluate([0.5, x, x])[0][2]]
    assert found == pytest.approx([expected] * 2, nan_ok=True)


def test_an_error_in_scipy_is_not_lost():
    machine = program_of("-x^2 + digamma(x) + zeta(x + 2)", 0).bind(())
    with special.errstate(singular="raise"), pytest.raises(special.SpecialFunctionError):
        machine.at(0.0, 0)


@pytest.mark.parametrize(
    ("frame", "joint", "term"),
    [
        ("log(exp(x) - {})", " - ", "exp(-{}*x)"),
        ("log({})", " + ", "(x - {0}/50)*exp(-{0}*x)"),
        ("log(max({}))", ", ", "exp(x/{}) - 2"),
        ("max({})", ", ", "x/{}"),
    ],
)
def test_long_formulas(frame, joint, term):
    def text(count):
        return frame.format(joint.join(term.format(i) for i in range(1, count + 1)))

    check(text(90), 1.23, rel=1e-10)
    sizes = [len(program_of(text(count), 0)._sampler_tape.code) for count in (45, 90)]
    assert sizes[1] < 2.2 * sizes[0]


@pytest.mark.parametrize("name", ["exp", "expm1", "log", "log1p"])
def test_blocks_of_any_length_are_right_to_four_units_in_the_last_place(name):
    """Some processors take these four numbers at a time, and the rest of a block singly."""
    rng, formula = np.random.default_rng(1), Formula(f"{name}(x)")
    edges = [0.0, -1.0, 1.0, 5e-324, 709.7, 710.0, -740.0, -750.0, 1e308, np.inf, -np.inf, np.nan]
    for size in [*range(1, 14), 511, 512, 513, 1030]:
        x = rng.normal(size=size) * 10.0 ** rng.uniform(-18, 3, size)
        x = np.where(rng.random(size) < 0.2, rng.choice(edges, size), x)
        with np.errstate(all="ignore"):
            expected = getattr(np, name)(x)
        is_finite = np.isfinite(expected) & np.isfinite(x)
        with mp.workdps(40):
            expected[is_finite] = [float(getattr(mp, name)(at)) for at in x[is_finite]]
        found = formula(x)
        np.testing.assert_array_equal(found[~is_finite], expected[~is_finite])
        np.testing.assert_array_max_ulp(found[is_finite], expected[is_finite], 4)
