"""Formulas against functions written by hand, and the cost of passing text at every draw.

Run as ``python -m tests.benchmarks.bench_formula``. Every ratio is the formula's time over the
other's, so less is better.
"""

import math
import timeit
from functools import partial

import numpy as np

import ars
from ars._inputs.source import unpack
from tests.benchmarks.timing import best_times, print_table, print_versions
from tests.formula_reference import calls_into_sympy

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
        inside = unpack(formula, 2, arrays=False)
        ours = formula, formula.derivative, inside.logpdf, inside.derivative
        rows.append([f"`{formula._recipe.expression}`", *map(ratio, ours, [value, slope] * 2)])
    header = ["formula", "value", "slope", "value in a sampler", "slope in a sampler"]
    print_table("One call on floats, over a hand-written function (aim: 1.5)", header, rows)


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
