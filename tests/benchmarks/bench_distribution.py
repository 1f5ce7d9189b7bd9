"""ars.distribution against SciPy's two ways to get a distribution from a density.

Run ``python -m tests.benchmarks.bench_distribution``. It takes about a minute. Every contender gets
the same function of one float; SciPy's get it normalised, and the inversion gets the mode too.
"""

import math
from functools import partial

import numpy as np
from scipy import stats
from scipy.stats.sampling import NumericalInversePolynomial

import ars
from tests.benchmarks.timing import best_times, print_table, print_versions

COUNT = 1000
# The log-density, the log of its integral, the mode and the exact law.
TARGETS = {
    "normal": (lambda x: -x * x / 2, math.log(2 * math.pi) / 2, 0, stats.norm()),
    "Gamma(3)": (lambda x: 2 * math.log(x) - x, math.log(2), 2, stats.gamma(3)),
    "t(3)": (lambda x: -2 * math.log1p(x * x / 3), math.log(math.pi * 3**0.5 / 2), 0, stats.t(3)),
}


def makers(logpdf, log_total, mode, exact):
    lower, upper = map(float, exact.support())

    class Subclass(stats.rv_continuous):
        def _pdf(self, x):
            return math.exp(logpdf(x) - log_total) if x > lower else 0.0

    class Density:
        pdf = Subclass._pdf

    return {
        "ars": lambda: ars.distribution(logpdf, domain=(lower, upper)),
        "rv_continuous": lambda: Subclass(a=lower, b=upper)(),
        "inversion": lambda: NumericalInversePolynomial(
            Density(), mode=mode, domain=(lower, upper)
        ),
    }


def calls(law, x, u):
    rng = np.random.default_rng(1)
    return {
        "cdf": partial(law.cdf, x),
        "ppf": partial(law.ppf, u),
        "rvs": partial(law.rvs, size=COUNT, random_state=rng),
    }


def from_scratch(make, x, u):
    for call in calls(make(), x, u).values():
        call()


def worst_error(law, exact, p):
    """The relative error of the lower tail at the quantiles ``p``."""
    return np.abs(law.cdf(exact.ppf(p)) / p - 1).max()


def main():
    print_versions()
    u = (np.arange(COUNT) + 0.5) / COUNT
    times, errors = [], []
    for name, target in TARGETS.items():
        exact, contenders = target[-1], makers(*target)
        x = exact.ppf(u)
        laws = {who: make() for who, make in contenders.items()}
        work = {who: calls(law, x, u) for who, law in laws.items()}
        for who, make in contenders.items():
            work[who]["all three, with set-up"] = partial(from_scratch, make, x, u)
        for job in work["ars"]:
            ours, subclass, inversion = best_times(
                {who: work[who][job] for who in work}, 3
            ).values()
            ratios = f"{subclass / ours:,.0f}", f"{inversion / ours:.2g}"
            times.append([name, job, f"{1000 * ours:.3g}", *ratios])
        for label, p in ("body", u), ("1e-12", np.array([1e-12])), ("1e-100", np.array([1e-100])):
            errors.append(
                [name, label, *(f"{worst_error(d, exact, p):.0e}" for d in laws.values())]
            )
    peers = ["rv_continuous", "NumericalInversePolynomial"]
    header = ["Target", "Work", "ars, ms", *(f"Speed over {peer}" for peer in peers)]
    print_table(f"{COUNT:,} values a call", header, times)
    print_table("Relative error of cdf", ["Target", "At", "ars", *peers], errors)


if __name__ == "__main__":
    main()
