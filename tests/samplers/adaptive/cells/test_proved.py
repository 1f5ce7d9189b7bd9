"""The lines of a cover hold the exact formula between them, and its bracket the integral."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from ars import ARSError, EvaluationError, Formula, ImproperDensityError
from ars._interval.arithmetic import split
from ars._samplers.adaptive.cells import ProvedCover
from ars._samplers.adaptive.cells.proved_lines import Bounder
from tests.support.formula_reference import TooLarge, exact, formulas, mp
from tests.support.interval_cases import CASES, DIRICHLET, LINE, POSITIVE

SPANS = [(-3, 2), (0.1, 0.6), (0.99, 1.01), (1.2, 6), (-800, 900)]


def read(text, **keywords):
    try:
        return Formula(text, **keywords)
    except ValueError:
        assume(False)


def assert_between_lines(cells, log_density):
    """Check both ends of each cell and a point inside. An undefined value must have no squeeze."""
    for cell in cells:
        begin, end = float(cell["begin"]), float(cell["end"])
        for x in begin, begin + 0.37 * (end - begin), end:
            lower, upper = (
                mp.mpf(value) + mp.mpf(slope) * (mp.mpf(x) - anchor)
                if math.isfinite(value)
                else value
                for anchor, value, slope, _ in (cell["lower"].item(), cell["upper"].item())
            )
            try:
                truth = log_density(x)
            except TooLarge:
                continue
            except (ArithmeticError, ValueError):
                assert lower == -math.inf or x in (begin, end), cell
                continue
            is_isolated = cell["void"].all() and x % 1 == 0  # as x**x is at -1
            if not (mp.isnan(truth) or is_isolated):
                # The parts of a formula that are free of x are rounded to floats.
                error = 1e-13 * (1 + abs(truth)) if mp.isfinite(truth) else 0
                assert lower - error <= truth <= upper + error, (x, cell)


def cells_of(formula, args, span, seed):
    edges = np.random.default_rng(seed).uniform(*span, 6)
    edges = np.unique([*edges, *(edges[:3] + 1e-3), *np.clip([-1, 0, 0.4, 1], *span)])
    program = formula._program
    with np.errstate(all="ignore"):
        return Bounder(program.tree, program.by_name(args)).cells(edges[:-1], edges[1:], -math.inf)


@settings(max_examples=settings().max_examples * 2)
@given(formulas(5), st.sampled_from(["{}", "log({})"]), st.sampled_from(SPANS), st.integers(0, 99))
def test_the_lines_hold_any_formula(text, frame, span, seed):
    text = frame.format(text)
    cells = cells_of(read(text, params="a"), (0.75,), span, seed)
    assert_between_lines(cells, lambda x: exact(text, x, a=0.75))


@given(formulas(4), st.sampled_from([sum, math.prod]), st.sampled_from(SPANS), st.integers(0, 99))
def test_the_lines_hold_any_sum(term, kind, span, seed):
    data, term = [-1.0, 0.5, 2.0], term.replace("(x - 1)", "(x - a)")
    text = f"sum({term} + 0*a)" if kind is sum else f"log(sum(exp({term} + 0*a)))"

    def log_density(x):
        terms = [exact(term if kind is sum else f"exp({term})", x, a=a) for a in data]
        return sum(terms) if kind is sum else mp.log(sum(terms))

    assert_between_lines(cells_of(read(text, params="a"), (data,), span, seed), log_density)


@pytest.mark.parametrize(
    "text",
    [
        "-0.6*log(1 + x**2)",
        "x**5 - x**6",
        "loggamma(x) - loggamma(x + 3)",
        "loggamma((x + 1)/2) - loggamma(x/2) - x",
        "x*log(x/(x + 7)) + log((3 + x)/x)",
        "-0.25*log(x**2) - abs(x)",
    ],
)
def test_the_lines_hold_at_every_magnitude(text):
    tree = Formula(text)._program.tree
    begin = split(np.array([1e-280]), np.array([1e280]), 40)[0]
    with np.errstate(all="ignore"), mp.workdps(700):
        cells = Bounder(tree, {}).cells(begin, begin * 1.5, -math.inf)
        assert np.isfinite(cells["upper"]["value"]).all()
        assert_between_lines(cells, lambda x: exact(text, x))


@pytest.mark.parametrize("name", CASES)
def test_a_cover_brackets_the_integral(name):
    case = CASES[name]
    cover = ProvedCover(case.formula, case.args, *case.domain)
    pieces = cover.pieces()
    assert np.all(pieces[:, 0] < pieces[:, 1])
    assert np.all(pieces[:-1, 1] <= pieces[1:, 0])
    for tol in 0.01, 1e-5:
        low, high = cover.bracket(tol)
        assert low <= case.log_mass <= high <= low + tol
    assert np.array_equal(cover.pieces(), pieces)


def test_a_copy_has_the_same_bracket_whatever_becomes_of_the_data():
    data = np.array([0.0, 5.0])
    cover = ProvedCover("-sum(log1p((y - x)^2))", (data,), *LINE)
    data += 100 * data
    assert pickle.loads(pickle.dumps(cover)).bracket(1e-5) == cover.bracket(1e-5)
    low, high = cover.bracket(1e-5)
    assert low <= math.log(2 * math.pi / 29) <= high


def test_a_sum_over_no_data_is_zero():
    low, high = ProvedCover("sum(y*x - exp(x)) - abs(x)", ([],), *LINE).bracket(1e-6)
    assert low <= math.log(2) <= high


def test_a_bracket_that_floats_cannot_give_is_refused():
    with pytest.raises(ValueError, match="larger tol"):
        ProvedCover("1e12 - x^2", (), *LINE).bracket(1e-6)


@pytest.mark.parametrize(
    ("text", "domain", "side"),
    [
        ("x^2", LINE, "left"),
        ("-x", LINE, "left"),
        ("5*cos(x)", POSITIVE, "right"),
        ("-log(x)", (1, math.inf), "right"),
        ("-0.5*log(1 + x^2)", LINE, "left"),
        ("-x^2 + 1e-200*x^4", LINE, "left"),
        ("x - softplus(x)", LINE, "right"),
        ("-log(x)", (0, 1), "left"),
        ("1/x - x", POSITIVE, "left"),
        ("1/(x - 3) - x^2", POSITIVE, "left"),
        ("-log(1 - x)", (0, 1), "right"),
        ("-1.5*log(abs(x^2 - 2))", (0, 3), "right"),
    ],
)
def test_an_improper_density_is_refused(text, domain, side):
    with pytest.raises(ImproperDensityError, match="integral is infinite") as caught:
        ProvedCover(text, (), *domain)
    assert caught.value.side == side


@pytest.mark.parametrize(
    ("text", "domain", "error", "words"),
    [
        (DIRICHLET.format(0.0001), POSITIVE, EvaluationError, "x=0, where floats underflow"),
        ("-0.99*log(x) - x", POSITIVE, EvaluationError, "about 0.001 of the mass"),
        ("-1.01*log(x)", (1, math.inf), EvaluationError, "where floats overflow"),
        ("-0.9*log(1 - x)", (0, 1), EvaluationError, "x=1, too close for floats"),
        ("-(x - 1e17)^2", LINE, EvaluationError, "Shift the variable"),
        ("1e15 - x^2", LINE, EvaluationError, "leave out large constants"),
        ("(1e15 - x^2) - 1e15", (-1, 1), EvaluationError, "rounding may change"),
        ("exp(x)", (0, 1000), EvaluationError, "that it is the log"),
        ("-1e20 if x < 1 else -2e20", (0, 2), EvaluationError, "too large for floats"),
        ("log(1 + 1e14*exp(-(1e20*(x - 1))^2))", (0, 2), EvaluationError, "one float to the next"),
        ("-log(abs(x - 1))/2 - (1e10*(x - 1))^2", LINE, EvaluationError, "too close for floats"),
        ("-x^1.5", LINE, EvaluationError, "undefined just below x=0"),
        ("sqrt(4 - x^2)", LINE, EvaluationError, "undefined just"),
        ("log(-1 - x^2)", LINE, EvaluationError, "throughout the domain"),
        ("log((x - sin(x))/x^3)", (0, 5), ARSError, "terms cancel"),
        ("log(besseli(x, 1))", (1, 2), ARSError, "no bound is known"),
    ],
)
def test_a_refusal_names_its_cause(text, domain, error, words):
    with pytest.raises(error, match=words) as caught:
        ProvedCover(text, (), *domain)
    assert type(caught.value) is error
