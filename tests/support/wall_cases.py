"""Functions with a true wall, and functions with an infinity that comes from lost range."""

import math

import numpy as np
from scipy import special, stats

INF = math.inf
DATA = np.array([0.0, 1.0, -2.0])


def quiet(function):
    return np.errstate(all="ignore")(function)


def softplus(x):
    return 0.999 * x - np.log(1 + np.exp(x))


def in_place(x):
    y = x * 1.0
    y -= 1
    y *= 1e308
    return -y


def only_floats(x):
    assert type(x) in (float, np.ndarray)
    return softplus(x)


def filled_in(x):
    values = np.zeros_like(x)
    values[...] = stats.gamma.logsf(x, 3)
    return values


# Each works on floats and on arrays.
LOST = {
    "overflow": (softplus, 710),
    "own errstate": (quiet(softplus), 710),
    "underflow": (lambda x: np.log(np.exp(-x * x)), 30),
    "underflow, own errstate": (quiet(lambda x: 2 * np.log(np.exp(-x * x)) + x), 30),
    "+inf": (lambda x: np.log(np.cosh(x)) - x, 800),
    "gamma": (lambda x: x * math.log(170) - np.log(special.gamma(x)), 172),
    "gamma, just": (lambda x: -np.log(special.gamma(x)), 171.62437695630274),
    "ndtr": (lambda x: np.log(special.ndtr(x)), -40),
    "expit": (lambda x: np.log(special.expit(x)), -800),
    "beta": (lambda x: np.log(special.beta(x, x)), 600),
    "binom": (lambda x: -np.log(special.binom(2000, x)), 1000),
    "i0": (lambda x: x - np.log(special.i0(x)), 800),
    "iv": (lambda x: x - np.log(special.iv(0, x)), 800),
    "kv": (lambda x: x + np.log(special.kv(0, x)), 800),
    "gammaincc": (lambda x: np.log(special.gammaincc(3, x)), 900),
    "1 - expit": (lambda x: 5 * x + 10 * np.log(1 - special.expit(x)), 37),
    "1 - logistic": (lambda x: np.log(1 - 1 / (1 + np.exp(-x))), 37),
    "1 - odds": (lambda x: np.log1p(-np.exp(x) / (1 + np.exp(x))), 38),
    "1 - tanh": (lambda x: np.log(1 - np.tanh(x)), 20),
    "1 - erf": (lambda x: np.log(1 - 0.5 * (1 + special.erf(x))), 7),
    "1 - erf, just": (lambda x: np.log(1 - 0.5 * (1 + special.erf(x))), 5.9),
    "1 - root": (lambda x: np.log(1 - special.expit(x) ** 0.1), 35.5),
    "1 - root of logistic": (lambda x: np.log(1 - (1 / (1 + np.exp(-x))) ** 0.1), 35.5),
    "1 - exp": (lambda x: np.log(1 - np.exp(-np.exp(x))), -40),
    "pdf": (lambda x: np.log(stats.norm.pdf(x)), 40),
    "softplus": (lambda x: np.log(np.logaddexp(0, x)), -800),
    "power": (lambda x: -np.log(np.power(x, 200)), -100),
    "product": (lambda x: np.log(np.prod(np.multiply.outer(x, np.ones(200)), axis=-1)), 1e-3),
    "branch taken": (lambda x: np.where(x > 0, -np.log(special.gamma(x)), -INF), 200),
    "after where": (lambda x: -np.log(special.gamma(np.where(x > 0, x, 1))), 200),
    "after clip": (lambda x: -np.log(special.gamma(np.clip(x, 1, None))), 200),
    "asarray": (lambda x: softplus(np.asarray(x)), 710),
    "vectorize": (np.vectorize(lambda x: -x * 1e308), 10),
    "in place": (in_place, 10),
    "only floats": (only_floats, 710),
}
# Range is lost where the second look cannot see it.
HIDDEN = {
    "1 - cdf": (lambda x: np.log(1 - stats.norm.cdf(x)), 9),
    "sf": (lambda x: np.log(x * stats.norm.sf(x, 1, 2)), 90),
    "logpdf": (lambda x: stats.laplace.logpdf(x), 800),
    "logsf": (lambda x: stats.gamma.logsf(x, 3) + stats.norm.logcdf(x), 900),
    "beta.pdf": (lambda x: np.log(stats.beta.pdf(1 / (1 + x * x), 300, 2)), 9),
    "factorial": (lambda x: x * math.log(170) - np.log(special.factorial(x)), 172),
    "gamma": (lambda x: -np.log(special.gamma(np.asarray(x))), 172),
    "gamma in where": (lambda x: np.where(x > 0, -np.log(special.gamma(np.array(x))), -INF), 172),
    "kv": (lambda x: np.log(x * special.kv(0, np.asarray(x))), 800),
    "1 - expit": (lambda x: np.log(1 - special.expit(np.array(x))), 37),
    "1 - logistic": (lambda x: np.log(1 - 1 / (1 + np.exp(-np.asarray(x)))), 37),
    "own errstate": (quiet(lambda x: 2 * np.log1p(-np.tanh(np.asarray(x))) + 1), 20),
    "mixture": (lambda x: np.log(1 - (0.999 + 0.001 * special.expit(x))), 37),
    "cancellation": (lambda x: np.log(x * x - x * x * stats.norm.cdf(x)), 9),
    "filled in": (filled_in, 900),
    "vectorize": (np.vectorize(lambda x: -math.log(special.gamma(abs(x)))), 172),
}
WALLS = {
    "where": (lambda x: np.where(x > 0, -x, -INF), -1),
    "overflow not taken": (lambda x: np.where(x > 0, -np.exp(-x), -INF), -800),
    "gamma not taken": (lambda x: np.where(x < 5, -np.log(special.gamma(x)), -INF), 800),
    "unrelated underflow": (lambda x: np.exp(-x * x) + np.log(x > 0), -40),
    "unrelated overflow": (lambda x: np.log(x > 0) - np.exp(-x), -800),
    "unrelated cdf": (lambda x: np.log(x < 5) + np.log(stats.norm.cdf(10 * x)), 6),
    "indicator": (lambda x: np.log(x > 0), -1),
    "factor": (lambda x: np.log((x > 0) * np.exp(-x * x)), -40),
    "maximum": (lambda x: np.log(np.maximum(1 - x, 0)), 2),
    "clip": (lambda x: np.log(np.clip(1 - x * x, 0, None)), 2),
    "heaviside": (lambda x: np.log(np.heaviside(x, 0)), -2),
    "log 0": (lambda x: np.log(x) - x, 0),
    "log 1 - 1": (lambda x: np.log(1 - x * x), 1),
    "log1p": (lambda x: np.log1p(-x), 1),
    "1 - cos": (lambda x: np.log(1 - np.cos(x)), 0),
    "power": (lambda x: np.log(np.power(x, 100)), 0),
    "pole": (lambda x: -0.5 * np.log(x), 0),
    "xlogy": (lambda x: special.xlogy(2, x) + special.xlog1py(0, -x), 0),
    "entr": (special.entr, -1),
    "gammaln": (lambda x: x - special.gammaln(x + 1), -3),
    "gammaln, far": (lambda x: -special.gammaln(11 - x), 1e12),
    "rgamma": (lambda x: np.log(special.rgamma(x)), -3),
    "binom": (lambda x: np.log(special.binom(10, x)), 11),
    "gammainc": (lambda x: np.log(special.gammainc(100, np.maximum(x, 0))), -1),
    "betainc": (lambda x: np.log(1 - special.betainc(2, 90, np.minimum(x, 1))), 3),
    "logpdf": (lambda x: stats.gamma.logpdf(x, 3) - x * x, -1),
    "logpmf": (lambda x: stats.binom.logpmf(x, 10, 0.3), 11),
    "cdf": (lambda x: np.log(1 - stats.uniform.cdf(x)), 2),
    "own ufunc": (np.vectorize(lambda x: -x if x > 0 else -INF), -1),
}
LOST_SCALAR = {
    "python": (lambda x: -x * x, 1e200),
    "special, then math": (lambda x: x - math.log(special.gamma(x)), 200),
    "data": (lambda x: np.sum(np.log(1 - special.expit(DATA * x))), 40),
    "float": (lambda x: -float(x) * 1e308, 10),
}
HIDDEN_SCALAR = {
    "math, then numpy": (lambda x: np.log(math.exp(-x * x)), 30),
    "math.erf": (lambda x: x + np.log(1 - math.erf(x)), 7),
    "float": (lambda x: -math.log(special.gamma(float(x))), 172),
    "float, guarded": (lambda x: -INF if x <= 0 else -math.log(special.gamma(float(x))), 172),
    "math, guarded": (lambda x: -INF if x <= 0 else -math.log(special.gamma(math.exp(x))), 6),
    "float of logsf": (lambda x: float(stats.gamma.logsf(x, 3)), 900),
}
WALLS_SCALAR = {
    "return": (lambda x: -x if x > 0 else -INF, -1),
    "max": (lambda x: np.log(max(1 - x, 0)), 2),
    "data": (lambda x: np.log(x < 9) - np.sum(np.log1p(np.exp(DATA * x))), 800),
}
