"""Reading text: what is accepted, what is refused, and that nothing is ever evaluated."""

import builtins
import contextlib
import math
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

import ars
from ars import Formula


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2/2", -4.5),
        ("2^x^2", 512),
        ("2^-x*4", 0.5),
        ("ln(x)", math.log(3)),
        ("log(x, 9)", 0.5),
        ("-abs(1 - x)", -2),
        ("e^x + pi", math.exp(3) + math.pi),
        ("2*π*x", 6 * math.pi),
        ("  - x\n\t+ 1 \r\n", -2),
        ("x + \\\n 1", 4),
        ("log (x)\u00a0*\u200b0", 0),
        ("−x − 1e−1", -3.1),
        ("2×x·x ÷ 4 – 1", 3.5),
        ("-x²/2 + x⁻¹", -4.5 + 1 / 3),
        ("1_000*x + .5 + 5. + 007", 3012.5),
        ("1/2*x", 1.5),
        ("Γ(x) + Φ(0)", 2.5),
        ("Max(x, 1, 7) + min(x, 1)", 8),
        ("x if 1 < x ≤ 3 else -∞", 3),
        ("x if not (x > 1 and x != 3) else 0", 3),
        ("Piecewise((1, (x < 0) | (x > 5)), (2, x == 3), (3, True))", 2),
        ("where(x > 5, x, -oo)", -math.inf),
        ("(x > 5)*sqrt(x - 5) + Heaviside(x - 3)", 0.5),
        ("7", 7),
    ],
)
def test_text_as_people_type_it(text, expected):
    assert Formula(text)(3.0) == pytest.approx(expected, rel=1e-15)


NAMES = (
    "beta gamma lambda N S E I Q O e pi λ μ σ_1 x0 log np in None result v1 t0 float type _"
    " sum Total choose psi square Pi Inf TRUE T function ln lnx πx vx x2"
)


@pytest.mark.parametrize("name", NAMES.split())
def test_any_name_can_be_a_parameter_or_the_variable(name):
    assert Formula(f"{name}*x - x", params=(name,))(2.0, 5) == 8
    assert Formula(f"-{name}^2", var=name).derivative(2.0) == -4


def test_a_name_can_be_a_parameter_and_a_function():
    assert Formula("gamma*gamma(x)", params="gamma")(4.0, 2) == 12


def test_names_that_look_alike_are_one():
    assert Formula("x - \N{MICRO SIGN}", params=["\N{GREEK SMALL LETTER MU}"])(3.0, 1) == 2


@pytest.mark.parametrize(
    ("text", "place", "advice"),
    [
        ("2e-x", "e", "2*e"),
        ("x - lgo(x)", "lgo", "Did you mean log?"),
        ("x - a*x**b", "a", "ars.Formula('x - a*x**b', var='x', params=('a', 'b'))"),
        ("x - E**x", "E", "did you mean e?"),
        ("x + exp*2", "exp", "exp(x)"),
        ("x - beta(x)", "beta", "beta*(...)"),
        ("x - exp(x, 1)", "exp", "takes 1 argument, not 2"),
        ("x // 2", "//", "single"),
        ("2*(x + 1", "(", "never closed"),
        ("x + 1)", ")", "closes nothing"),
        ("x + * 2", "*", "missing before"),
        ("x -", "-", "missing after"),
        ("0,5*x", "0", "decimal mark"),
        ("x if x else 1", "x else", "condition"),
        ("Piecewise(x, x > 0)", "P", "pairs"),
        ("x + 1e400", "1e400", "range of floats"),
        ("x*1e-400", "1e-400", "range of floats"),
        ("μ²\n + σ x 2", "2", "x*2 for a product, or x^2"),
        ("x y", "y", "params=('y',)"),
        ("1/2x", "x", "(1/2)*x or 1/(2*x)"),
        ("-x²/2π", "π", "above or below"),
        ("1/2 x", "x", "above or below"),
        ("1/2(x + 1)", "(x", "above or below"),
        ("1/√2π - x", "π", "argument of √"),
        ("e^-2x", "x", "exponent"),
        ("x^2(1 - x)", "(1", "exponent"),
        ("e⁻ˣ²", "⁻", "an operator is missing"),
        ("x.^2.^3", ".^", "MATLAB"),
        ("(x - 1)2", "2", "for a power"),
        ("1 000*x", "000", "an operator is missing"),
        ("1½*x", "½", "an operator is missing"),
        ("-x^2\nlog(x)", "log", "an operator is missing"),
        ("ln x^2", "^", "in brackets"),
        ("lnx²", "²", "in brackets"),
        ("log x/2", "/", "in brackets"),
        ("sin 2x", "x", "in brackets"),
        ("sin^-1(x)", "^", "two readings"),
        ("cos⁻¹(x)", "⁻", "two readings"),
        ("|2|x| - 1|", "x", "an operator is missing"),
        ("sum(y*x for y in z)", "for", "no meaning"),
        ("-x, x > 0", ",", "A list"),
        ("np.log", "np", "log(x)"),
        ("x!!", "!!", "no meaning"),
        ("(x + 1]", "]", "closed by"),
        ("x[1]^2", "x", "index"),
        ("-x(1)^2", "x", "x*(...)"),
        ("e(-x)", "e", "exp(...)"),
        ("log(x+0,5)-x", "0,5", "Write 0.5"),
        ("ln(0,5*x)", "0,5", "Write 0.5"),
        ("log(x + 1,05)", "1,05", "Write 1.05"),
        ("max(x - 0,5, 0)", "0,5", "Write 0.5"),
        ("exp(-0,5*x^2)", "exp", "decimal mark"),
        ("Log(2, x)", "Log", "log(x, base)"),
        ("LOG(x) - LN(x)", "LOG", "log10"),
        ("=-x^2", "=", "spreadsheet"),
        ("np.max(x, 0)", "np", "axis"),
        ("np.log(x, 2)", "np", "no base"),
        ("np.sum(x, axis=0)", "axis", "cannot take"),
        ("gammainc(x.^2, 3)", "gammainc", "opposite orders"),
        ("dnorm(x, 1, mean=2)", "mean", "cannot take"),
        ("dnorm(x, log=x)", "dnorm", "TRUE or FALSE"),
        ("x = x^2", "=", "both sides"),
        ("p(x) ∝ exp(-x)", "∝", "from_pdf"),
        ("f(t) = -x^2", "x", "x is not declared"),
        ("x - x2", "x2", "did you mean x^2?"),
        ("x - cost*t", "cost", "not declared"),
        ("x - gama(x)", "gama", "Did you mean gamma?"),
    ],
)
def test_the_message_points_at_the_place_and_gives_the_fix(text, place, advice):
    with pytest.raises(ValueError, match=re.escape(advice)) as caught:
        Formula(text)
    *_, shown, caret = str(caught.value).splitlines()
    assert shown[caret.index("^") :].startswith(place)


def test_a_parameter_that_is_only_called_is_a_missing_operator():
    with pytest.raises(ValueError, match=re.escape("gamma*(...)")):
        Formula("-gamma(x - 1)**2", params="gamma")


def test_joined_names_are_a_missing_operator():
    with pytest.raises(ValueError, match=re.escape("did you mean b*x?")):
        Formula("-bx", var="x", params="b")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("x + 9**9**9**9", "range of floats"),
        ("log(9**9**9**9) - x", "range of floats"),
        ("x*factorial(10**9)", "range of floats"),
        ("x*exp(-1000)", "range of floats"),
        ("x + " + "9" * 5000, "range of floats"),
        ("x + 1/0", "not a real number"),
        ("x + log(-1)", "not a real number"),
        ("x + (-8)**(1/3)", "not a real number"),
        ("x + " * 6000 + "x", "limit is 20,000"),
        ("2x" + " x" * 1500, "1,000 operators"),
        ("x<" * 1500 + "x", "1,000 operators"),
        ("max(" + "x," * 1500 + "x)", "1,000 operators"),
        ("√" * 9000 + "x", "50 levels"),
        ("ln " * 6000 + "x", "50 levels"),
        ("|" * 9000 + "x" + "|" * 9000, "50 levels"),
        ("x+" * 1500 + "x", "1,000 operators"),
        ("(" * 60 + "x" + ")" * 60, "50 levels"),
        ("-" * 900 + "x", "50 levels"),
        ("x**" * 900 + "x", "50 levels"),
        ("x if x > 0 else " * 300 + "x", "50 levels"),
        ("Piecewise(" + "(x, x < 1), " * 60 + ")", "limit is 50"),
    ],
    ids=lambda value: value[:20],
)
def test_limits(text, message):
    with pytest.raises(ValueError, match=message):
        Formula(text)


def test_formulas_just_inside_the_limits_work():
    squares = Formula("0" + "".join(f" - (x - {i})^2" for i in range(450)))
    assert squares(1.0) == -sum((1 - i) ** 2 for i in range(450))
    assert squares.derivative([1.0])[0] == -2 * sum(1 - i for i in range(450))
    product = ars.from_pdf("*".join(f"(x + {i})" for i in range(500)))
    assert product(1.0) == pytest.approx(math.lgamma(501))
    nested = Formula("abs(" * 40 + "x" + " - 1)" * 10 + ")" * 30)
    assert (nested(20.0), nested.derivative(20.0), nested.derivative(10.0)) == (10, 1, 1)
    steps = Formula("Piecewise(" + "".join(f"({i}*x, x < {i}), " for i in range(50)) + ")")
    assert steps(47.5) == steps([47.5])[0] == 48 * 47.5
    assert steps.derivative(47.0) == 48


@pytest.mark.parametrize(
    "text",
    [
        "print(1)",
        "x + open(x)",
        "__import__('math')",
        "x.real",
        "(lambda: 1)()",
        "[x for x in (1, 2)]",
        "(y := 1)",
        "f'{x}'",
        "x; x",
        "x # note",
        "exp(x)(x)",
        "exp(*x)",
        "exp(**x)",
        "True(x)",
        "x\0",
    ],
)
def test_python_is_not_a_formula(text):
    with pytest.raises(ValueError, match="cannot read the formula"):
        Formula(text)


def test_no_text_of_the_users_reaches_the_compiler(monkeypatch):
    seen = []

    def recording(source, *args, compile=compile, **keywords):
        seen.append(str(source))
        return compile(source, *args, **keywords)

    monkeypatch.setattr(builtins, "compile", recording)
    formula = Formula("zebra*ln(quagga) - 0123", var="quagga", params="zebra")
    assert formula([1.0], 2.0) == [-123]
    assert not any(re.search(r"zebra|quagga|\b0123\b", source) for source in seen)


WORDS = (
    "x x x a 1 2.5 1e308 0 inf + - * / ** ^ ² ( ( ) ) , < >= == & | ~ if else and not True"
    " log( exp( max( gamma( Piecewise(( where( ."
    " | √ ! [ ] Log[ πx lnx sin dnorm( log= T f(x)= ½ np."
)


@pytest.mark.filterwarnings("ignore:.* is read as")
@given(st.text(max_size=30) | st.lists(st.sampled_from(WORDS.split()), max_size=12).map(" ".join))
def test_any_text_gives_a_formula_or_a_value_error(text):
    formula = None
    with contextlib.suppress(ValueError):
        formula = Formula(text, params="a")
    if formula is not None:
        assert type(formula(0.5, 2.0)) is type(formula.derivative(0.5, 2.0)) is float


ARITHMETIC = st.recursive(
    st.sampled_from(["x", "0.1", "3.0", "1e9"]),
    lambda parts: (
        st.builds("{} {} {}".format, parts, st.sampled_from("+-*/"), parts)
        | st.builds("({})".format, parts)
        | st.builds("-{}".format, parts)
    ),
    max_leaves=12,
)


@given(ARITHMETIC, st.floats(0.01, 100), st.sampled_from(["", "\n", "  "]))
def test_arithmetic_is_done_as_typed_to_the_last_bit(text, x, space):
    try:
        expected = eval(text, {"x": x})
    except ZeroDivisionError:
        return
    assert Formula(text.replace(" ", space).replace("-", "−"))(x) == expected
