"""Formulas against functions written by hand, and the cost of passing text at every draw.

Run as ``python -m tests.benchmarks.bench_formula``. Every ratio is the formula's time over the
other's, so less is better.
"""

import math
import timeit
from functools import partial

import numpy as np

import ars
from ars._formula.formula import program_of
from tests.benchmarks.timing import best_times, print_table, print_versions
from tests.support.formula_reference import calls_into_sympy

CALLS, SWEEPS = 1000, 100  # short runs, so that some escape the machine's other work
ROOT_HALF, ROOT_TWO_PI = math.sqrt(0.5), math.sqrt(2 * math.pi)

# The formula in x, a and b, and its value and slope as one would write them with the math module.
# These take no care against overflow; the formula does.
CASES = [
    (
        ars.Formula("-(x - a)^2/(2*b^2)", params="a b"),
        lambda x, a, b: -((x - a) ** 2) / (2 * b**2),
        lambda x, a, b: -(x - a) / b**2,
    ),
    (
        ars.Formula("(a - 1)*log(x) - b*x", params="a b"),
        lambda x, a, b: (a - 1) * math.log(x) - b * x,
        lambda x, a, b: (a - 1) / x - b,
    ),
    (
        ars.Formula("a*x - b*log(1 + exp(x)) - x^2/2", params="a b"),
        lambda x, a, b: a * x - b * math.log(1 + math.exp(x)) - x**2 / 2,
        lambda x, a, b: a - b / (1 + math.exp(-x)) - x,
    ),
    (
        ars.Formula("a*x - b*log(gamma(x))", params="a b"),
        lambda x, a, b: a * x - b * math.lgamma(x),
        None,  # math has no digamma
    ),
    (
        ars.Formula("log(Phi(a*x)) - b*x^2", params="a b"),
        lambda x, a, b: math.log(math.erfc(-a * x * ROOT_HALF) / 2) - b * x**2,
        lambda x, a, b: (
            2 * a * math.exp(-((a * x) ** 2) / 2) / (ROOT_TWO_PI * math.erfc(-a * x * ROOT_HALF))
            - 2 * b * x
        ),
    ),
    (
        ars.Formula("-abs(x - a)/b", params="a b"),
        lambda x, a, b: -abs(x - a) / b,
        lambda x, a, b: -1 / b if x > a else 1 / b,
    ),
    (
        ars.from_pdf("x^(a - 1)*(1 - x)^(b - 1)", params="a b"),
        lambda x, a, b: (a - 1) * math.log(x) + (b - 1) * math.log1p(-x),
        lambda x, a, b: (a - 1) / x - (b - 1) / (1 - x),
    ),
]
POINT = 0.7, 3.0, 2.0


def ratio(ours, theirs):
    """Time two functions at POINT, after checking that they agree."""
    if theirs is None:
        return "-"
    assert math.isclose(ours(*POINT), theirs(*POINT))
    timers = [timeit.Timer(f"f{POINT}", globals={"f": function}) for function in (ours, theirs)]
    best = best_times({timer: partial(timer.timeit, CALLS) for timer in timers}, repeats=200)
    return f"{best[timers[0]] / best[timers[1]]:.2f}"


def single_calls():
    rows = []
    for formula, value, slope in CASES:
        ours = formula, formula.derivative
        rows.append([f"`{formula._recipe.expression}`", *map(ratio, ours, [value, slope])])
    header = ["formula", "value", "slope"]
    print_table("One call on floats, over a hand-written function (aim: 1.5)", header, rows)


def logistic(x, y, z, sloped):
    eta = z * x
    odds = np.exp(eta)  # several times as fast as np.logaddexp, though it may overflow
    value = np.sum(y * eta - np.log1p(odds))
    return (value, z @ (y - odds / (1 + odds))) if sloped else value


def poisson(x, y, z, sloped):
    eta = z * x
    mean = np.exp(eta)
    value = np.sum(y * eta - mean)
    return (value, z @ (y - mean)) if sloped else value


def normal(x, y, z, sloped):
    residual = y - z * x
    value = -np.sum(residual**2)
    return (value, 2 * (z @ residual)) if sloped else value


SUMS = {
    "sum(y*(z*x) - softplus(z*x))": logistic,
    "sum(y*(z*x) - exp(z*x))": poisson,
    "-sum((y - z*x)^2)": normal,
}


def sums():
    rng, rows, lengths = np.random.default_rng(1), [], (20, 1000, 30_000, 1_000_000)
    for text, by_hand in SUMS.items():
        formula = ars.Formula(text, params="y z")
        rows.append([f"`{text}`"])
        for length in lengths:
            data = rng.integers(0, 2, length).astype(float), rng.normal(size=length)
            machine = program_of(formula, 2).bind(data)
            machine.at(0.3, 0)
            assert np.allclose((machine.value, machine.slope), by_hand(0.3, *data, True))
            calls = [
                partial(machine.at, 0.3, 0),
                partial(by_hand, 0.3, *data, True),
                partial(formula, 0.3, *data),
                partial(by_hand, 0.3, *data, False),
            ]
            number = 1 + 30_000 // (length + 500)
            jobs = {i: partial(timeit.Timer(call).timeit, number) for i, call in enumerate(calls)}
            best = best_times(jobs, repeats=20)
            rows[-1].append(f"{best[0] / best[1]:.2f}; {best[2] / best[3]:.2f}")
    title = "A sum over NumPy: value and slope in a sampler; a direct call, which checks the data"
    print_table(title, ["formula", *(f"{length:,} terms" for length in lengths)], rows)


def long_formula():
    text = "log(exp(x) - " + " - ".join(f"exp(-{k}*x)" for k in range(1, 900)) + ")"
    jobs = {"read": lambda: ars.Formula(text), "first call": lambda: ars.Formula(text)(1.0)}
    jobs["first value and slope"] = lambda: program_of(text, 0).bind(()).at(1.0, 0)
    rows = [[name, f"{seconds:.2f}"] for name, seconds in best_times(jobs, repeats=1).items()]
    print_table("The log of 900 terms, step by step", ["step", "seconds"], rows)


def sweep(make_target, dlogpdf=None):
    rng, x = np.random.default_rng(1), 1.0
    for shape in np.linspace(2, 5, SWEEPS).tolist():
        x = ars.draw(make_target(), x, dlogpdf=dlogpdf, domain=(0, None), args=(shape,), rng=rng)


def gibbs_loop():
    text = "(a - 1)*log(x) - x"
    formula = ars.Formula(text, params="a")

    def logpdf(x, a):
        return (a - 1) * math.log(x) - x

    jobs = {
        "functions": partial(sweep, lambda: logpdf, lambda x, a: (a - 1) / x - 1),
        "one Formula": partial(sweep, lambda: formula),
        "the same string": partial(sweep, lambda: text),
        "Formula(text) anew": partial(sweep, lambda: ars.Formula(text, params="a")),
    }
    best = best_times(jobs, repeats=60)
    rows = [
        [name, f"{best[name] / best['functions']:.2f}", calls_into_sympy(job)]
        for name, job in jobs.items()
    ]
    header = ["passed at every sweep", "time", "calls into SymPy"]
    print_table("ars.draw in a loop, over hand-written value and slope functions", header, rows)


if __name__ == "__main__":
    print_versions()
    single_calls()
    gibbs_loop()
    sums()
    long_formula()
