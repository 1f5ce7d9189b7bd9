"""Goodness-of-fit checks, and reference CDFs that share no code with the samplers.

Each call of `assert_exact` has a false-alarm rate of at most ALPHA, split evenly between its
checks, so a thousand calls raise a false alarm for at most one choice of seeds in a thousand.
"""

import numpy as np
from scipy import integrate, interpolate, stats

ALPHA = 1e-6


def p_values(u):
    """P-values for the claim that ``u`` is independent and uniform on (0, 1)."""
    n = len(u)
    bins = int(np.clip(n // 200, 4, 500))
    counts = np.bincount(np.minimum((u * bins).astype(int), bins - 1), minlength=bins)
    found = {
        "body (Kolmogorov-Smirnov)": stats.kstest(u, "uniform", method="asymp").pvalue,
        "body (chi-square)": stats.chisquare(counts).pvalue,
    }
    for share in {0.02, min(0.01, 30 / n)}:
        for side, count in ("left", np.sum(u < share)), ("right", np.sum(u > 1 - share)):
            law = stats.binom(n, share)
            found[f"{side} tail of {share:.1g}"] = 2 * min(law.cdf(count), law.sf(count - 1))
    # The distance from the median is what a squeeze decides on, so order faults show in it.
    position = (np.arange(n) + 0.5) / n - 0.5
    for name, score in ("value", u - 0.5), ("distance", 2 * np.abs(u - 0.5) - 0.5):
        for test, other in ("lag 1", score[1:]), ("trend", position[1:]):
            z = 12 * np.dot(score[:-1], other) / np.sqrt(n - 1)
            found[f"{test} of {name}"] = 2 * stats.norm.sf(abs(z))
    return found


def failures(draws, cdf):
    """The checks that ``draws`` fail, with their p-values."""
    draws = np.ravel(draws)
    assert np.isfinite(draws).all()
    found = p_values(np.asarray(cdf(draws)))
    return {name: p for name, p in found.items() if not p > ALPHA / len(found)}


def assert_exact(draws, cdf):
    failed = failures(draws, cdf)
    assert not failed, f"the draws do not follow the reference: {failed}"


def assert_rejected(draws, cdf):
    assert failures(draws, cdf), "draws from a wrong law passed every check"


def quadrature_cdf(logpdf, lower, upper, points=40_001):
    """The CDF by Simpson's rule, for a ``logpdf`` whose mass lies in (lower, upper)."""
    grid = np.linspace(lower, upper, points)
    with np.errstate(all="ignore"):
        values = np.array([logpdf(x) for x in grid], dtype=float)
    density = np.exp(values - values.max())
    panels = integrate.simpson([density[:-2:2], density[1::2], density[2::2]], axis=0)
    mass = np.concatenate([[0.0], np.cumsum(panels)])
    curve = interpolate.PchipInterpolator(grid[::2], mass / mass[-1])
    return lambda x: curve(np.clip(x, lower, upper))


def spread_out(draws, cdf, rng):
    """Return uniform variates if ``draws`` follow ``cdf``: each is put at random in its step."""
    assert draws.dtype == np.int64
    low = cdf(draws - 1)
    return low + rng.random(draws.shape) * (cdf(draws) - low)
