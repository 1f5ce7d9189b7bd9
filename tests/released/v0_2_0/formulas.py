"""Targets that are not Python functions: text, SymPy expressions, densities, SciPy distributions.

Each line of output sets the mean of the draws beside the exact one.
"""

import numpy as np
import sympy
from scipy import special, stats

import ars

DRAWS = 20_000


def show(name, draws, exact):
    error = draws.std() / np.sqrt(draws.size)
    print(f"{name:36} mean {draws.mean():9.3f} +- {error:.3f}   exact {exact:9.3f}")


def main(rng=1):
    rng = np.random.default_rng(rng)

    # Text is a log-density. Its tangents are exact, since it brings its own derivative.
    show("gamma, as text", ars.sample("2*log(x) - x", DRAWS, domain=(0, None), rng=rng), 3)

    # A symbol's assumptions set the support.
    r = sympy.Symbol("r", positive=True)
    draws = ars.sample(sympy.log(r) - r**2 / 2, DRAWS, rng=rng)
    show("Rayleigh, as a SymPy expression", draws, np.sqrt(np.pi / 2))

    # x**999 overflows from x = 2.04 on, but the log is taken before anything is computed.
    draws = ars.sample(ars.from_pdf("x^999 * exp(-x)"), DRAWS, domain=(0, None), rng=rng)
    show("gamma, as a density", draws, 1000)

    # This tail holds 3e-83 of the mass.
    draws = ars.sample(stats.gamma(3), DRAWS, domain=(200, None), rng=rng)
    tail_mean = 3 * stats.gamma(4).sf(200) / stats.gamma(3).sf(200)
    show("SciPy's gamma beyond 200", draws, tail_mean)

    # The log-odds of a success rate after k successes in n trials, with a uniform prior on the
    # rate. One formula serves every k, here with one draw for each.
    log_odds = ars.Formula("(k + 1)*θ - (n + 2)*ln(1 + e^θ)", params=("k", "n"))
    successes = rng.integers(30, 41, DRAWS)
    draws = ars.draw_batch(log_odds, np.zeros(DRAWS), args=(successes, 50), rng=rng)
    means = special.digamma(successes + 1) - special.digamma(51 - successes)
    show("log-odds, less each one's own mean", draws - means, 0)

    # A Poisson rate, from counts y over exposures t. The arrays run over the observations.
    rate = ars.Formula("sum(y*log(t*x) - t*x)", params=("y", "t"))
    exposures = rng.uniform(1, 5, 200)
    counts = rng.poisson(2 * exposures)
    draws = ars.sample(rate, DRAWS, domain=(0, None), args=(counts, exposures), rng=rng)
    show("a rate, as a sum over data", draws, (counts.sum() + 1) / exposures.sum())

    weibull = ars.Formula("(k - 1)*log(x) - x^k", params="k")
    for shape in 2, 0.5:
        verdict = weibull.is_log_concave(domain=(0, None), args=(shape,))
        print(f"Weibull with shape {shape} is log-concave: {verdict}")


if __name__ == "__main__":
    main()
