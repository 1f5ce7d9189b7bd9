"""Data for each named family, and its log-density as SciPy has it."""

import numpy as np
from scipy import special, stats

REALS = np.array([-3.5, 0.0, 0.25, 7.0])
FLAGS = np.array([0.0, 1.0, 1.0, 0.0])
COUNTS = np.array([0.0, 1.0, 7.0, 40.0])
TIMES = np.array([0.01, 0.7, 3.0, 55.0])


def weibull(x, time, seen, shape):
    law = stats.weibull_min(shape, scale=np.exp(x))
    return np.where(seen, law.logpdf(time), law.logsf(time))


# Each family's arguments, and its log-density.
CASES = {
    "normal": ((REALS, 1.7), lambda x, y, sigma: stats.norm.logpdf(y, x, sigma)),
    "student-t": ((REALS, 1.7, 3.5), lambda x, y, sigma, df: stats.t.logpdf(y, df, x, sigma)),
    "bernoulli": ((FLAGS,), lambda x, y: stats.bernoulli.logpmf(y, special.expit(x))),
    "binomial": ((COUNTS, 40), lambda x, y, n: stats.binom.logpmf(y, n, special.expit(x))),
    "probit": ((FLAGS,), lambda x, y: np.where(y, stats.norm.logcdf(x), stats.norm.logsf(x))),
    "poisson": ((COUNTS,), lambda x, y: stats.poisson.logpmf(y, np.exp(x))),
    "negative-binomial": (
        (COUNTS, 2.5),
        lambda x, y, size: stats.nbinom.logpmf(y, size, size / (size + np.exp(x))),
    ),
    "gamma": ((TIMES, 2.5), lambda x, y, k: stats.gamma.logpdf(y, k, scale=np.exp(x) / k)),
    "weibull": ((TIMES, FLAGS, 1.3), weibull),
}
