"""The Formula object, SymPy input, and formulas at every entry point."""

import copy
import math
import pickle
import re
import subprocess
import sys

import numpy as np
import pytest
import sympy
import sympy.stats
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import ars
from ars import Formula
from ars._targets.source import unpack
from tests.support.formula_reference import calls_into_sympy, exact
from tests.support.gof import assert_exact, assert_rejected, quadrature_cdf

GAMMA = "(a - 1)*log(x) - b*x"
x, t, a, b = sympy.symbols("x t a b")


def test_import_and_plain_callables_load_neither_sympy_nor_scipy():
    code = (
        "import sys, functools, ars\n"
        "ars.sample(lambda x: -x*x, 5)\n"
        "ars.draw(functools.partial(lambda a, x: -a*x*x, 1))\n"
        "ars.draw(ars.from_pdf(lambda x: 2.0**(-x*x)))\n"
        "print(sorted({'sympy', 'mpmath', 'scipy.stats'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_attributes_and_repr():
    formula = Formula(GAMMA, params=["a", b])
    assert (formula.var, formula.params) == ("x", ("a", "b"))
    assert repr(formula) == "Formula('(a - 1)*log(x) - b*x', var='x', params=('a', 'b'))"
    with pytest.raises(AttributeError, match="cannot be changed"):
        formula.derivative = None


def test_the_variable_is_x_or_the_one_free_symbol():
    assert Formula("-theta**2").var == "theta"
    assert Formula("-x*t**2", params="x").var == "t"
    assert Formula(-(t**2)).var == "t"
    assert Formula(-a * t**2, var=t, params=a)(2.0, 3.0) == -12


@pytest.mark.parametrize(
    ("arguments", "kind", "message"),
    [
        ((math.log,), TypeError, "expression must be"),
        (("a*x", 3), TypeError, "var must be"),
        (("a*x", "x", {"a": 1}), TypeError, "values go in args"),
        (("a*b*x", "x", {"a", "b"}), TypeError, "sequence of names"),
        (("a*x", "x", (2.0,)), TypeError, "each of params"),
        (("a*x", "x", ("a", "a")), ValueError, "more than once"),
        (("a*x", "x", ("a", "x")), ValueError, "more than once"),
        (("a*x", "x", ("a", "b+1")), ValueError, "must be names"),
        (("a*x", None, ("a", "x")), ValueError, "which is the variable"),
        (("-t**2", "x"), ValueError, "t is not declared"),
        ((a * b * x,), ValueError, re.escape("Formula(a*b*x, var='x', params=('a', 'b'))")),
        ((sympy.I * x,), ValueError, "not a real number"),
        ((sympy.Function("f")(x),), ValueError, "Python function"),
        ((sympy.Integral(t, (t, 0, x)),), ValueError, "doit"),
        ((sympy.stats.Normal("n", 0, 1) * x,), ValueError, "Pass its density"),
        ((x + sympy.Symbol("x", positive=True),), ValueError, "two different symbols"),
        ((-sympy.Symbol("n", integer=True),), ValueError, "continuous"),
    ],
)
def test_bad_arguments(arguments, kind, message):
    with pytest.raises(kind, match=message):
        Formula(*arguments)


@pytest.mark.parametrize("kind", [int, np.int64, np.uint8, np.float32, np.float16, np.array])
def test_any_scalar_is_computed_in_double_precision(kind):
    formula = Formula("a*a*x/7", params="a")
    in_sampler = unpack(formula, 1, arrays=False).logpdf
    for value in formula(kind(1), kind(100)), in_sampler(1.0, kind(100)):
        assert type(value) is float
        assert value == 10000 / 7


def test_calls_name_what_is_wrong():
    formula = Formula(GAMMA, params="a, b")
    assert formula(1.0, b=2, a=3) == -2
    with pytest.raises(TypeError, match="'b'"):
        formula(1.0, 3)
    for bad in "3", None, 1j:
        with pytest.raises(TypeError, match="parameter a must be a real number"):
            formula(1.0, bad, 2)
    with pytest.raises(TypeError, match="parameter a must be a real number"):
        ars.draw(formula, 1.0, domain=(0, None), args=(np.ones(3), 2))


@pytest.mark.parametrize("text", ["3", "x", "a", "a*x", "-abs(x - a)", "x if a > 0 else 1/x"])
def test_arrays_give_a_fresh_array_of_the_broadcast_shape(text):
    formula = Formula(text, params="a")
    source = unpack(formula, 1, arrays=True)
    row, column = np.array([1.0, 2.0, 3.0]), np.array([[1], [2]])
    for function in formula, formula.derivative, source.logpdf, source.derivative:
        for args in (row, 2.0), (2.0, row), (row, column), (row[:0], 2.0):
            result = function(*args)
            assert result.dtype == float
            assert result.flags.writeable
            assert not np.shares_memory(result, row)
            np.testing.assert_array_equal(
                result, np.vectorize(function, [float])(*args), strict=True
            )


@pytest.mark.parametrize(
    "expression",
    [
        -((x - sympy.Rational(1, 3)) ** 2) / 2 + sympy.pi * sympy.EulerGamma,
        sympy.log(1 + sympy.exp(-x)) / sympy.sqrt(x) - x**-3 + 2.5**x,
        sympy.loggamma(x) + sympy.digamma(x) + sympy.trigamma(x) + sympy.besselk(1, x),
        sympy.Max(x, 1, x**2) - sympy.Min(x, 2) * sympy.Abs(x - 1) * sympy.Heaviside(x),
        sympy.Piecewise((x, (x < 0) | (x > 5)), (x**2, (x >= 1) & sympy.Ne(x, 2)), (0, True)),
        sympy.log(x**999 * sympy.exp(-x) / sympy.gamma(1000)),
        sympy.log(sympy.exp(x - 1000.0)),
    ],
    ids=range(7),
)
def test_sympy_expressions(expression):
    formula, step = Formula(expression), sympy.Rational(1, 10**15)
    below, value, above = (
        expression.subs(x, sympy.Float(1.5, 60) + h).evalf(50) for h in (-step, 0, step)
    )
    assert formula(1.5) == pytest.approx(float(value), rel=1e-13)
    if not expression.has(sympy.Float):
        assert formula.derivative(1.5) == pytest.approx(float((above - below) / (2 * step)))


def test_other_sympy_objects():
    assert unpack(sympy.Lambda((t, a, b), a * t - b), 2, arrays=False).logpdf(2.0, 3.0, 1.0) == 5
    assert Formula(sympy.Poly(1 - x**2))(2.0) == -3


def test_assumptions_on_the_variable_set_the_support():
    positive = sympy.Symbol("x", positive=True)
    draws = ars.sample(-sympy.Abs(positive), 5000, rng=1)  # SymPy has dropped the Abs
    assert_exact(draws, stats.expon.cdf)


def test_formulas_pickle_without_the_cache():
    made = [Formula(GAMMA, params="a b"), Formula(-a * b * t**2, t, (a, b))]
    made.append(ars.from_pdf("x**a*exp(-b*x)", params="a b"))
    data = pickle.dumps(made)
    ars._formula.formula.build.cache_clear()
    for old, new in zip(made, pickle.loads(data), strict=True):
        assert new is not old
        assert (new(2.0, 3, 4), new.derivative(2.0, 3, 4)) == (
            old(2.0, 3, 4),
            old.derivative(2.0, 3, 4),
        )


def test_a_sampler_of_a_formula_pickles():
    sampler = ars.AdaptiveRejectionSampler("2*log(x) - x", domain=(0, None), rng=1)
    twins = pickle.loads(pickle.dumps(sampler)), copy.deepcopy(sampler)
    expected = sampler.sample(50)
    for twin in twins:
        np.testing.assert_array_equal(twin.sample(50), expected)


def test_a_loop_reads_its_formula_once(monkeypatch):
    def sweep(value):
        ars.draw("-(x - m)**2", args=(value,), rng=1)
        ars.draw(-((x - a) ** 2), args=(value,), rng=1)
        ars.draw(Formula(GAMMA, params=["a", "b"]), 1.0, domain=(0, None), args=(value, 1), rng=1)
        return ars.draw(ars.from_pdf("exp(-x**2)"), rng=1)

    first = sweep(2.0)
    for name in "read", "Program":
        monkeypatch.setattr(ars._formula.formula, name, None)
    assert sweep(3.0) == first


def test_the_same_string_never_returns_to_sympy():
    def sweep(shape):
        ars.draw("(a - 1)*log(x) - x", domain=(0, None), args=(shape,), rng=1)
        ars.draw_batch("(a - 1)*log(x) - x", [1.0], domain=(0, None), args=(shape,), rng=1)

    sweep(2.0)
    assert calls_into_sympy(lambda: sweep(3.0)) == 0
    assert calls_into_sympy(lambda: sympy.diff(x**3)) > 0


def test_bare_text_takes_one_parameter_and_never_guesses_an_order():
    assert unpack("rate*x", 1, arrays=False).logpdf(2.0, 3.0) == 6
    assert unpack("x/rate", 1, arrays=False).logpdf(6.0, 3.0) == 2
    call = f"ars.Formula({GAMMA!r}, var='x', params=('a', 'b'))"
    with pytest.raises(ValueError, match=re.escape(call)):
        ars.sample(GAMMA, args=(3, 2))
    with pytest.raises(ValueError, match="not declared"):
        ars.sample("-a*t**2", args=(3,))
    with pytest.raises(ValueError, match="rate is not declared"):
        ars.sample("-rate*x**2")
    with pytest.raises(ValueError, match="constants unless declared"):
        ars.sample("-e*x**2", args=(3,))
    with pytest.raises(ValueError, match=r"args holds 1 value, .* parameters a, b"):
        ars.sample(Formula(GAMMA, params="a b"), args=(3,))


def test_anything_else_is_refused():
    with pytest.raises(TypeError, match="callable, text"):
        ars.sample(3.0)


@pytest.mark.parametrize(
    ("text", "domain", "law"),
    [
        ("2*log(x) - x", (0, None), stats.gamma(3)),
        ("2*log(x) - x", None, stats.gamma(3)),
        ("-((x - 1e6)/1e-3)^2/2", None, stats.norm(1e6, 1e-3)),
        ("499*log(x) + 299*log(1 - x)", (0, 1), stats.beta(500, 300)),
        ("0*x", (1, 20), stats.uniform(1, 19)),
        ("-abs(x)", None, stats.laplace()),
        ("log(Heaviside(x)) - x", None, stats.expon()),
        ("x - exp(x)", None, stats.gumbel_l()),
        ("x/1000 - 2*log(1 + exp(x/1000))", None, stats.logistic(0, 1000)),
        ("log(1 + exp(x)) - 2*x", (3000, None), stats.expon(3000)),
        ("log(Phi(4*x)) - x^2/2", None, stats.skewnorm(4)),
        ("-x if x >= 0 else -inf", None, stats.expon()),
        ("log(max(0, 1 - abs(x)))", None, stats.triang(0.5, -1, 2)),
    ],
)
def test_sample(text, domain, law):
    assert_exact(ars.sample(text, 20_000, domain=domain, rng=1), law.cdf)


def test_a_slightly_wrong_formula_is_noticed():
    draws = ars.sample("2.15*log(x) - x", 20_000, domain=(0, None), rng=1)
    assert_rejected(draws, stats.gamma(3).cdf)


def test_a_formula_without_a_derivative_is_sampled_by_secants():
    draws = ars.sample("log(gammaincc(x, 2)) - x", 5000, domain=(0, None), rng=1)
    assert_exact(draws, quadrature_cdf(lambda x: np.log(special.gammaincc(x, 2)) - x, 0, 40, 4001))


def test_starting_on_a_kink_at_the_bound():
    draws = ars.sample("abs(x) - x**2/2", 5000, initial_points=[0], domain=(None, 0), rng=1)
    assert_exact(draws, stats.truncnorm(-np.inf, 1, loc=-1).cdf)


def test_draw_and_draw_batch():
    formula, rng = Formula(GAMMA, params="a b"), np.random.default_rng(1)
    shapes, keywords = rng.uniform(1, 50, 4000), {"domain": (0, None), "rng": rng}
    singly = [ars.draw(formula, 1.0, args=(shape, 2), **keywords) for shape in shapes]
    together = ars.draw_batch(formula, np.ones(4000), args=(shapes, 2), **keywords)
    for draws in singly, together:
        assert_exact(draws, stats.gamma(shapes, scale=0.5).cdf)
    draws = ars.draw_batch("x - exp(x)", np.full(4000, -900.0), rng=rng)
    assert_exact(draws, stats.gumbel_l.cdf)


@pytest.mark.parametrize("vectorized", [True, False])
def test_rejection_sampler_takes_overflow_as_zero_density(vectorized):
    proposal = stats.cauchy()
    sampler = ars.RejectionSampler("x - exp(x)", proposal, vectorized=vectorized, rng=1)
    assert_exact(sampler.sample(10_000), stats.gumbel_l.cdf)


@pytest.mark.parametrize("vectorized", [True, False])
@pytest.mark.parametrize("is_wrapped", [True, False])
def test_mass_that_a_formula_loses_to_overflow_is_refused(vectorized, is_wrapped):
    formula = Formula("-(1 + exp(x))^0.001")  # -inf from 709.8 on, where it is truly -2
    target = (lambda x: formula(x)) if is_wrapped else formula
    keywords = {"domain": (0, None), "rng": 1}
    with pytest.raises(ars.EvaluationError):
        ars.sample(target, 2000, **keywords)
    keywords.update(log_bound=8, vectorized=vectorized)
    with pytest.raises(ars.EvaluationError, match="overflow"):
        ars.RejectionSampler(target, stats.expon(0, 1500), **keywords).sample(2000)


@pytest.mark.parametrize(
    "text",
    [
        "-log(1 + x^2)",
        "-x^2/2 + 0.1*exp(-((x - 0.7)/0.01)^2)",
        "logaddexp(-x^2/2, -9 - ((x - 4.5)/0.05)^2)",
        "-x^2/2 if abs(x - 0.5) > 0.01 else -inf",
    ],
)
def test_a_formula_that_is_not_concave_is_refused_before_the_first_draw(text):
    with pytest.raises(ars.NotLogConcaveError):
        ars.AdaptiveRejectionSampler(text)


CONCAVE = [
    "-abs({0})",
    "-abs({0})**1.5",
    "-({0})**4",
    "-log(1 + exp({0}))",
    "-log(cosh({0}))",
    "log(Phi({0}))",
    "-exp({0})",
    "min({0}, 0, -2*({0}))",
    "-max(0, {0})**2",
    "Piecewise((-({0})**2/2, abs({0}) < 1), (0.5 - abs({0}), True))",
]
TERMS = st.builds(
    lambda term, scale, centre: term.format(f"{scale}*(x - {centre})"),
    st.sampled_from(CONCAVE),
    st.sampled_from([-3, -1, 0.5, 1]),
    st.integers(-2, 2),
)


@settings(max_examples=settings().max_examples // 2)
@given(st.lists(TERMS, min_size=1, max_size=4), st.sets(st.integers(-3, 3), min_size=1))
def test_the_hull_encloses_the_target_even_from_points_on_kinks(terms, starts):
    formula = Formula(" + ".join(["-x**2/50", *terms]))
    sampler = ars.AdaptiveRejectionSampler(formula, sorted(starts), rng=1)
    grid = np.linspace(-8, 8, 321)
    target = formula(grid)
    slack = 1e-9 * (1 + np.abs(target))
    for start in starts:
        tangent = formula(start) + formula.derivative(start) * (grid - start)
        assert np.all(target <= tangent + slack)
    for size in 0, 50:
        sampler.sample(size)
        assert np.all(sampler.envelope.lower(grid) <= target + slack)
        assert np.all(target <= sampler.envelope.upper(grid) + slack)


@settings(max_examples=settings().max_examples // 2)
@given(
    st.lists(st.sampled_from(CONCAVE), min_size=1, max_size=3),
    st.floats(-1e3, 1e3),
    st.floats(-3, 3).map(lambda power: 10**power),
    st.integers(0, 2**32),
)
def test_the_hull_from_sympys_slopes_encloses_the_exact_target(terms, centre, width, seed):
    # The reference is mpmath's, so a fault that value and slope shared could not hide.
    terms = [term for term in ["-({0})**2/50", *terms] if "Piecewise" not in term]
    text = " + ".join(terms).format("(x - a)/b")
    formula, rng = Formula(text, params="a b"), np.random.default_rng(seed)
    sampler = ars.AdaptiveRejectionSampler(formula, args=(centre, width), rng=rng)
    grid = centre + width * rng.uniform(-6, 6, 12)
    target = np.array([float(exact(text, point, a=centre, b=width)) for point in grid])
    slack = 1e-8 * (1 + np.abs(target))
    for size in 0, 3000:
        sampler.sample(size)
        assert np.all(sampler.envelope.lower(grid) <= target + slack)
        assert np.all(target <= sampler.envelope.upper(grid) + slack)
