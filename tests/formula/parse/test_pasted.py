"""Text from other languages and from print: one reading is taken, and a doubtful one is told."""

import math
import pickle
import re
from math import e, exp, log, pi, sin, sqrt

import mpmath
import numpy as np
import pytest
import sympy
from scipy import special, stats

import ars
from ars import Formula
from tests.support.gof import assert_exact

X = 3.0
NUMPY = {
    "np.log(x) - math.exp(x) + numpy.pi": log(X) - exp(X) + pi,
    "scipy.special.gammaln(x) + sp.special.expit(x)": log(2) + special.expit(X),
    "np.where(x > 5, x, -np.inf)": -math.inf,
    "np.square(x) + np.clip(x, 0, 1) + special.xlogy(0, x - 3)": 10,
    "math.log(x, 2)": math.log2(X),
    "stats.norm.logpdf(x, 1, scale=2)": stats.norm.logpdf(X, 1, 2),
    "norm.logsf(20*x)": stats.norm.logsf(60),
    "scipy.stats.logistic.cdf(x, loc=1)": stats.logistic.cdf(2),
    "lambda x: x if x < 0 else -float('inf')": -math.inf,
    "f = lambda t: -t**2": -9,
    "def logpdf(x):\n    return -x**2": -9,
}
R = {
    "function(x) -x^2/2": -4.5,
    "f <- function(x) { return(-x^2) }": -9,
    "\\(t) -t": -3,
    "lp <- -x": -3,
    "x <- 1": 0,
    "lbeta(x, 2) + lchoose(5, x) + lfactorial(x) + choose(x, 2)": log(10 * 6 / 12) + 3,
    "dnorm(x, log=TRUE)": stats.norm.logpdf(X),
    "dnorm(x,0,2)": stats.norm.pdf(X, 0, 2),
    "dnorm(x, sd = 2, mean = 1, log = T)": stats.norm.logpdf(X, 1, 2),
    "dnorm(100*x, 0, 1, TRUE)": stats.norm.logpdf(300),
    "pnorm(x) + plogis(x) + qlogis(1/x)": special.ndtr(X) + special.expit(X) - log(2),
    "pnorm(20*x, lower.tail=FALSE, log.p=TRUE)": stats.norm.logsf(60),
    "dlogis(x, 1, 2)": stats.logistic.pdf(X, 1, 2),
    "ifelse(x > 0 & x < 1, 0, -Inf)": -math.inf,
    "ifelse(x < 0 | x > 5 | x == 3, 1, 2)": 1,
    "ifelse(x > 2 || x > 5 && !(x > 1), 1, 2)": 1,
    "pmax(x, 4) + log(x, base=9)": 4.5,
    "besselI(x, 1)": special.iv(1, X),
}
MATLAB = {
    "-x.^2./2 + 2.*x;": 1.5,
    "@(x) 2.^x": 8,
    "(x ~= 3) + ...\n x": 3,
    "normpdf(x, 1, 2) + normcdf(x, 1, 2)": stats.norm.pdf(X, 1, 2) + special.ndtr(1),
    "psi(x) + nchoosek(5, x)": special.psi(X) + 10,
}
MATHEMATICA = {
    "Log[x] - Sqrt[x] + ArcTan[x]": log(X) - sqrt(X) + math.atan(X),
    "Log[9, x]": 0.5,
    "1/Sqrt[2 Pi] E^(-x^2/2)": stats.norm.pdf(X),
    r"-\[Pi] \[Lambda]^2": -9 * pi,
    "E^-x": exp(-X),
    "f[t_] := 1/2 t Log[t]": 1.5 * log(X),
    "Gamma[2, x] + LogGamma[x] + BesselK[1, x]": 4 * exp(-X) + log(2) + special.kv(1, X),
    "If[x > 0 && x < 1, 0, -Infinity]": -math.inf,
    "Piecewise[{{1, x < 0}, {2, x < 1}}] + Piecewise[{{1, x < 0}}, 7]": 7,
    "1.5*^-3 x + Boole[x > 1] + UnitStep[x - 3]": 2.0045,
}
PRINT = {
    "-2x + 2(x + 1) + (x - 1)(x + 1) + x(1 - x)": 4,
    "-πx²": -9 * pi,
    "−𝜋𝑥²": -9 * pi,
    "-2πt": -6 * pi,
    "-½x² + x^½": sqrt(X) - 4.5,
    "-xˆ2/2": -4.5,
    "-lnx": -log(X),
    "xlnx - 2logx + sinx": log(X) + sin(X),
    "ln x + x log x + sin x cos x": 4 * log(X) + sin(6) / 2,
    "xe^(-x) + x²e⁻ˣ + 2e^-x + xexp(-x)": 17 * e**-X,
    "x^(3-1)(5 - x)^2 + x^2 exp(0)": 45,
    "sin²(x) + cos^2 x + log^2(x)": 1 + log(X) ** 2,
    "-|x| + 2|1 - x| + ||x| - 5| + ln|x|": 3 + log(X),
    "-2|x| if |x| < 1 or x < 0 else -3|x - 1|": -6,
    "√x + √(2π)x + √x/2": 1.5 * sqrt(X) + sqrt(2 * pi) * X,
    "x! + (x + 1)!/2": 18,
    "—x ‒ 1 － 1": -5,
    "log\u2061(x) + 2\u2062x + exp\u2061〖−x〗": log(X) + 6 + exp(-X),
    "-[x + 1] + e^{-x}": exp(-X) - 4,
    "LOG(x) + Exp(x) + log₁₀(x)": log(X) + exp(X) + math.log10(X),
    "f(x) = -x": -3,
    "log p(θ) ∝ -θ": -3,
    "y = -x": -3,
}


@pytest.mark.parametrize(("text", "value"), (NUMPY | R | MATLAB | MATHEMATICA | PRINT).items())
def test_text_with_one_reading(text, value):
    assert Formula(text)(X) == pytest.approx(value, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "params", "value"),
    [
        ("-a x^2 + a(x - 1) + b (x)", "a b", 1),
        ("αlnx - βx", "α β", 2 * log(X) - 15),
        ("xᵃ⁻¹(b - x)", "a b", 6),
        ("beta (x - 1) + E Log[x]", "beta E", 4 + 5 * log(X)),
        ("np.pi*pi + sum*x", "pi sum", 2 * pi + 15),
        ("f(x; b, a) = b*x - a", None, 1),
        ("function(t, b, a) b*t - a", None, 1),
        ("L(θ | x, n) = x*θ - n", None, 1),
        ("f(x, b, a) = b*x - a", "a b", 13),
    ],
)
def test_parameters(text, params, value):
    assert Formula(text, params=params)(X, 2, 5) == pytest.approx(value, rel=1e-14)


@pytest.mark.parametrize("text", ["np.sum(y*x)", "Total[y x]", "SUM(y*x)", "Σ(y·x)", "∑(y x)"])
def test_spellings_of_sum(text):
    assert Formula(text, params="y")(X, [1.0, 4.0]) == 15


def test_a_parameter_called_sum_inside_a_sum():
    assert Formula("sum(sum*x)", params="sum")(X, [1.0, 4.0]) == 15


@pytest.mark.parametrize(
    ("target", "domain", "args", "law"),
    [
        ("-πx²", None, (), stats.norm(0, (2 * pi) ** -0.5)),
        (ars.from_pdf("f(x) ∝ e^(−πx²)"), None, (), stats.norm(0, (2 * pi) ** -0.5)),
        ("-½x²", None, (), stats.norm()),
        ("2lnx - x", (0, None), (), stats.gamma(3)),
        ("-λx", (0, None), (4,), stats.expon(0, 1 / 4)),
        ("-Pi (x - m)^2", None, (4,), stats.norm(4, (2 * pi) ** -0.5)),
        ("-(x - Pi)^2/2", None, (4,), stats.norm(4)),
        ("-(x - sum)^2/2", None, (4,), stats.norm(4)),
    ],
)
def test_draws(target, domain, args, law):
    assert_exact(ars.sample(target, 5000, domain=domain, args=args, rng=1), law.cdf)


PLAIN = "theta t mu xi x0 x1 x_2 x₂ sigma2 flux max cost logit log_x π0 λ Δt sd sum Pi"


@pytest.mark.parametrize("name", PLAIN.split())
def test_plain_names_are_silent(name):
    assert Formula(f"-{name}^2/2")(2.0) == -2


@pytest.mark.parametrize(
    ("name", "other"),
    [
        ("vx", "v*x"),
        ("x2", "x^2"),
        ("λx", "λ*x"),
        ("pix", "pi*x"),
        ("logx", "log(x)"),
        ("ax2", "a*x^2"),
        ("sin2x", "sin(2*x)"),
        ("ex", "e^x"),
        ("λt", "λ*t"),
        ("t2", "t^2"),
    ],
)
def test_a_doubtful_name_is_kept_and_told(name, other):
    with pytest.warns(UserWarning, match=rf"{re.escape(other)} .* var='{name}'"):
        assert Formula(f"-{name}^2").var == name
    with pytest.warns(UserWarning, match=f"params='{name}'"):
        assert abs(ars.draw(f"-(x - {name})^2", args=(100,), rng=1) - 100) < 10
    assert Formula(f"-{name}^2", var=name)(2.0) == -4


def test_a_variable_named_after_a_parameter_stays_the_variable():
    with pytest.warns(UserWarning, match=re.escape("log(a)")):
        assert Formula("-a*loga", params="a")(3.0, 2) == -6


def test_a_glued_parameter_is_refused():
    for attempt in lambda: Formula("-ax", params="a"), lambda: ars.draw("-ax", args=(2,)):
        with pytest.raises(ValueError, match=re.escape("did you mean a*x?")):
            attempt()
    with pytest.raises(ValueError, match=re.escape("did you mean rate*t?")):
        Formula("-ratet + 0*t", var="t", params="rate")
    with pytest.raises(ValueError, match=re.escape("did you mean a*t?")):
        Formula("-at", params="a")
    with pytest.raises(ValueError, match=re.escape("did you mean π*x^2?")):
        Formula("-πx2")


def test_a_doubtful_comma_is_kept_and_told():
    with pytest.warns(UserWarning, match=r"2 as the base of log\. Write 1\.2 .* or 1, 2"):
        assert Formula("log(x+1,2)")(X) == 2
    with pytest.warns(UserWarning, match="Write 1.5"):
        assert Formula("max(x, 1,5)")(X) == 5
    assert Formula("log(x+1, 2) + log(x,9) + max(0,5*x)")(X) == 17.5


@pytest.mark.parametrize(
    "use",
    [
        lambda: Formula("-vx^2"),
        lambda: ars.from_pdf("exp(-vx^2)"),
        lambda: ars.sample("-vx^2", 3),
        lambda: ars.draw("-vx^2"),
        lambda: ars.draw_batch("-vx^2", [0.0, 1.0, 2.0]),
        lambda: ars.AdaptiveRejectionSampler("-vx^2"),
        lambda: ars.RejectionSampler("-vx^2", stats.norm()),
    ],
)
def test_every_use_warns_at_the_callers_line(use):
    for _ in range(2):
        with pytest.warns(UserWarning, match="vx is read as one name") as caught:
            use()
        assert {(w.filename, w.lineno) for w in caught} == {(__file__, use.__code__.co_firstlineno)}


def test_a_formula_that_has_warned_is_then_silent():
    with pytest.warns(UserWarning, match="vx"):
        formula = Formula("-vx^2")
    assert ars.draw(pickle.loads(pickle.dumps(formula)), rng=1) == ars.draw(formula, rng=1)


def test_a_head_says_which_scale_it_is_on():
    with pytest.raises(ValueError, match="without from_pdf"):
        ars.from_pdf("log f(x) = -x^2")
    with pytest.warns(UserWarning, match="listed first"):
        assert Formula("f(a, x) = -(a - x)^2").var == "a"


OTHERS = "qnorm rnorm dgamma dt norminv lognpdf phi PHI erfinv sinc sind i1 log3 lg expm BESSELI"


@pytest.mark.parametrize("name", [*OTHERS.split(), "stats.gamma", "np.random.gamma", "t.logpdf"])
def test_no_other_function_is_read_or_offered(name):
    with pytest.raises(ValueError, match="not a known function") as caught:
        Formula(f"{name}(x)")
    assert "mean" not in str(caught.value)


@pytest.mark.parametrize(
    ("name", "a", "b"),
    [
        *(("binomial", n, 2) for n in (5, 171, 200, 1e12, -200.5)),
        *(("binomial", *pair) for pair in [(1000, 400.5), (0.5, 200), (200, 250), (-2.5, 3)]),
        *(("beta", *pair) for pair in [(170.5, 2), (2, 1e12), (300, 200.5), (-200.5, 2.25)]),
    ],
)
def test_beta_and_binomial_outside_a_log(name, a, b):
    with mpmath.workdps(60):
        exact = getattr(mpmath, name)
        value, slope = float(exact(a, b)), float(mpmath.diff(lambda u: exact(u, b), a))
    general, fixed = Formula(f"{name}(x, b)", params="b"), Formula(f"{name}(x, {b})")
    found = [general(a, b), general(np.array([a]), b)[0], fixed(a), fixed(np.array([a]))[0]]
    assert found == pytest.approx([value] * 4, rel=1e-11, abs=0)
    assert ars.from_pdf(f"exp({name}(x, {b}))")(a) == fixed(a)
    if value and b < 1e6:
        assert fixed.derivative(a) == pytest.approx(slope, rel=1e-9, abs=0)


def test_binomial_from_sympy():
    assert Formula(sympy.binomial(sympy.Symbol("x"), 2))(200.0) == 19900


@pytest.mark.parametrize(
    "text",
    [
        *("-Lnx", "-Logx", "-log₂x", "-xLnx", "-log1px", "-tlnt", "-Pix^2", "5costheta"),
        *("3*lnx - exp(lnx)", "-(sqrtx - 3)^2", "-(πi - 3)^2"),
    ],
)
def test_a_name_with_two_readings_is_kept_with_a_warning(text):
    with pytest.warns(UserWarning, match="is read as one name"):
        assert len(ars.Formula(text).var) > 1


def test_texts_with_one_reading_are_silent():
    assert ars.Formula("-(lnx)^2/2 - lnx")(math.e) == -1.5
    assert ars.Formula("-0·5x²")(2.0) == -2
    assert ars.Formula("2·10⁻¹x + x^2·3")(1.0) == 3.2
    for name in "Cost", "Theta", "logit_p", "Pi_1", "exposure":
        assert ars.Formula(f"-{name}^2").var == name
    with pytest.warns(UserWarning, match="read as a product"):
        assert ars.Formula("2·5x")(1.0) == 10
