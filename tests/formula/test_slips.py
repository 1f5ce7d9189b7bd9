"""Text that is well formed but probably not what was meant. Any other warning fails a test."""

import numpy as np
import pytest
import sympy
from scipy import stats

import ars
from ars import Formula
from ars._formula.formula import program_of

DATA = np.array([0.2, 0.5, 0.9, 0.4])


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("sum(log(rate) - rate*x)", "rate"),
        ("sum(x*log(λ) - λ - lgamma(x + 1))", "λ"),
        ("sum(x*log(p) + (1 - x)*log(1 - p))", "p"),
        ("-sum(log(sigma) + x^2/(2*sigma^2))", "sigma"),
        ("sum(dnorm(x, 0, sd, log=TRUE))", "sd"),
        ("sum((alpha - 1)*log(x) - lgamma(alpha))", "alpha"),
        ("sum(mu - x - exp(mu - x))", "mu"),
        ("sum(log(theta*exp(-theta*x)))", "theta"),
        ("sum(log_rate - exp(log_rate)*x)", "log_rate"),
        ("sum(log(b) - b*x)", "b"),
    ],
)
def test_data_that_fill_the_unknown(text, name):
    with pytest.warns(UserWarning, match=f"data in args fill {name},.*var='{name}', params='x'"):
        program_of(text, 1)
    program_of(Formula(text, params=name), 1)
    program_of(Formula(text, var=name, params="x"), 1)


def test_the_advice_about_data_gives_the_posterior():
    text = "sum(log(rate) - rate*x)"
    with pytest.warns(UserWarning, match="fill rate") as caught:
        ars.sample(text, args=(DATA,), domain=(0, None))
    assert caught[0].filename == __file__
    meant = Formula(text, var="rate", params="x")
    assert ars.distribution(meant, args=(DATA,), domain=(0, None)).mean() == pytest.approx(5 / 2)


@pytest.mark.parametrize(
    "text",
    [
        "sum(y*x - exp(x))",
        "sum(y*log(x) - x - lgamma(y + 1))",
        "sum(log(x) - x*data)",
        "sum(-log(income) - (log(income) - x)^2/2)",
        "sum(-log(t) - (log(t) - x)^2/2)",
        "sum(a*x - exp(x))",
        "-sum((x - mu)^2)/2",
        "-sum(log(1 + (theta - x)^2))",
        "sum(log(x)/2 - x*beta^2/2)",
        "sum((x - 1)*log(lam) - lgamma(x))",
        "3*log(x) - x*sum(theta)",
        "log(rate) - rate*x",
    ],
)
def test_ordinary_data_bring_no_warning(text):
    assert len(program_of(text, 1).names) == 2


@pytest.mark.parametrize(
    ("target", "options"),
    [
        ("0.001257*x^4*e^(-0.285714*x)", {"domain": (0, 100)}),
        ("exp(-x^2/2)/sqrt(2*pi)", {"domain": (-5, 5)}),
        ("x*exp(-x)", {"domain": (0, 2), "method": "log-concave"}),
        ("0.3*dnorm(x) + 0.7*dnorm(x, 3, 1)", {"domain": (-4, 7)}),
        ("x^3/(exp(x) - 1)", {"domain": (0.1, 20)}),
        ("(x > 0)*(1 - x)*exp(-x)", {"domain": (-1, 1)}),
        ("sum(exp(-(x - y)^2))", {"domain": (-3, 3), "args": (DATA,)}),
        ("3^x/x!", {"domain": (0, 20), "integer": True}),
        (Formula("x^(a - 1)*exp(-b*x)", params="a b"), {"domain": (0, 9), "args": (2, 1)}),
        (sympy.exp(2 * sympy.cos(sympy.Symbol("x"))), {"domain": (-3, 3)}),
    ],
)
def test_a_density_without_from_pdf(target, options):
    with pytest.warns(UserWarning, match=r"pass ars\.from_pdf") as caught:
        ars.sample(target, **{"method": "auto", **options})
    assert [warning.filename for warning in caught] == [__file__]


def test_a_density_without_from_pdf_under_a_proposal():
    with pytest.warns(UserWarning, match=r"pass ars\.from_pdf"):
        ars.RejectionSampler("x*exp(-x)", stats.uniform(0, 9))
    ars.RejectionSampler("x*exp(-x)", stats.uniform(-1, 9))


@pytest.mark.parametrize(
    ("target", "domain", "args"),
    [
        (ars.from_pdf("x^4*exp(-x)"), (0, 9), ()),
        ("x*exp(-x) - 1", (0, 2), ()),
        ("x*exp(-x)", (-1, 2), ()),
        ("-exp(x)", (0, 2), ()),
        ("a*exp(x)", (0, 2), (-1,)),
        ("70 + 3*x - exp(x)", (0, 2), ()),
        ("x*(1 - x)", (0, 1), ()),
        ("log(1 + exp(x))", (0, 1), ()),
        ("x*exp(2)", (0, 1), ()),
    ],
)
def test_ordinary_log_densities_bring_no_warning(target, domain, args):
    assert domain[0] < ars.sample(target, domain=domain, args=args, method="auto") < domain[1]


@pytest.mark.parametrize(
    "text",
    ["@(x) 2^x^2", "f = @(x) 2^(x)^2", "1.*x./x*2^x^2", "2^x.^2", "2.^x^2", "(x ~= 5)*2^x^2"],
)
def test_a_chain_of_powers_from_matlab(text):
    with pytest.warns(UserWarning, match=r"MATLAB reads it as \(a\^b\)\^c"):
        assert Formula(text)(0.7) == pytest.approx(2**0.49)


@pytest.mark.parametrize(
    "text", ["2^x^2", "2.**x**2", "function(x) 2^x^2", "@(x) 2^(x^2)", "@(x) (2^x)^0.7", "2^x²"]
)
def test_other_chains_of_powers_bring_no_warning(text):
    assert Formula(text)(0.7) == pytest.approx(2**0.49)
