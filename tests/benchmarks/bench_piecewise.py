"""A million draws from a plain function, set-up included, beside SciPy's inversion.

Run as ``python -m tests.benchmarks.bench_piecewise``. Both sides get the same function and domain.
Each side's error is a share of the mass. Ours is what lies outside the hulls. That of
``NumericalInversePolynomial`` is the largest distance between u and the true CDF at its quantile.
The reference CDFs are quadratures, which are good to about 1e-9.
"""

import math
import warnings
from types import SimpleNamespace

import numpy as np
from scipy.stats.sampling import NumericalInversePolynomial, UNURANError

from tests.benchmarks.timing import best_times, print_table, print_versions
from tests.support.shapes import TABLE, mass_outside

DRAWS, REPEATS = 10**6, 5
CHEAP = "two humps", "two humps, of a float", "wavy", "two poles", "table", "two normals"


def inversion(shape):
    """SciPy's sampler with its defaults, and a centre in the mass, which it needs and we do not."""
    lower, upper = shape.domain or (-math.inf, math.inf)
    grid = np.linspace(*shape.span, 1001)
    median = float(grid[np.searchsorted(shape.cdf(grid), 0.5)])
    return lambda: NumericalInversePolynomial(
        SimpleNamespace(pdf=shape.logpdf.pdf),
        center=median,
        domain=(lower, math.inf if upper is None else upper),
        random_state=np.random.default_rng(1),
    )


def measure(name, shape):
    sampler = shape.sampler("auto")
    evaluations = sampler.stats.evaluations
    our_error = mass_outside(sampler, shape.pdf, shape.span)
    jobs = {"ours": lambda: shape.sampler("auto").sample(DRAWS)}
    make = inversion(shape)
    try:
        u = (np.arange(20_000) + 0.5) / 20_000
        their_error = np.abs(shape.cdf(make().ppf(u)) - u).max()
        jobs["theirs"] = lambda: make().rvs(DRAWS)
    except (UNURANError, ArithmeticError, ValueError):
        their_error = None
    times = best_times(jobs, REPEATS)
    ours = name, evaluations, f"{times['ours'] * 1e3:.0f}", f"{our_error:.0e}"
    if their_error is None:
        return *ours, "refused", "", ""
    ratio = times["theirs"] / times["ours"]
    return *ours, f"{times['theirs'] * 1e3:.0f}", f"{their_error:.0e}", f"{ratio:.2f}"


def main():
    print_versions()
    header = "Target", "Set-up evaluations", "ms", "Error", "SciPy, ms", "SciPy's error", "Speed-up"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        rows = [measure(name, TABLE[name]) for name in CHEAP]
    print_table("A million draws by method='auto'", header, rows)


if __name__ == "__main__":
    main()
