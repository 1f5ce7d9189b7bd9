"""The grid of targets for the methods beyond "log-concave", with independent references."""

import numpy as np
from scipy import special, stats

from tests.support.cases import Case
from tests.support.gof import quadrature_cdf


class Law:
    def __init__(self, cdf):
        self.cdf = cdf


def on_log_scale(logpdf, lower, upper):
    """The law of ``logpdf`` by quadrature in log(x)."""
    cdf = quadrature_cdf(lambda y: logpdf(np.exp(y)) + y, np.log(lower), np.log(upper), 8001)
    return Law(lambda x: cdf(np.log(x)))


def cut(law, lower, upper=np.inf):
    return Law(lambda x: (law.sf(lower) - law.sf(x)) / (law.sf(lower) - law.sf(upper)))


def student(freedom, loc=0.0, scale=1.0, domain=None, offset=0.0):
    law = stats.t(freedom, loc, scale)
    return Case(
        lambda x: offset - (freedom + 1) / 2 * np.log1p(((x - loc) / scale) ** 2 / freedom),
        lambda x: -(freedom + 1) * (x - loc) / (freedom * scale**2 + (x - loc) ** 2),
        cut(law, *domain) if domain else law,
        domain,
    )


def gamma(shape, scale=1.0, loc=0.0, sign=1):
    law = stats.gamma(shape, scale=scale)
    return Case(
        lambda x: (shape - 1) * np.log(sign * (x - loc)) - sign * (x - loc) / scale,
        lambda x: (shape - 1) / (x - loc) - sign / scale,
        Law(lambda x: law.cdf(x - loc) if sign > 0 else law.sf(loc - x)),
        (loc, None) if sign > 0 else (None, loc),
    )


def beta(a, b, lower=0.0, upper=1.0):
    return Case(
        lambda x: (a - 1) * np.log(x - lower) + (b - 1) * np.log(upper - x),
        lambda x: (a - 1) / (x - lower) - (b - 1) / (upper - x),
        stats.beta(a, b, lower, upper - lower),
        (lower, upper),
    )


def power_law(power, lower, upper):
    def logpdf(x):
        return -power * np.log(x) - x

    law = on_log_scale(logpdf, lower, upper)
    return Case(logpdf, lambda x: -power / x - 1, law, (lower, upper))


def concentration(x, power=79.0001):
    """The conditional of a Dirichlet process's concentration."""
    return power * np.log(x) - 1e-4 * x + special.gammaln(x) - special.gammaln(x + 1e4)


def _concentration_slope(x):
    return 79.0001 / x - 1e-4 + special.digamma(x) - special.digamma(x + 1e4)


WIDER = {
    "heavy-tailed": {
        "cauchy": student(1),
        "t(3), far and narrow": student(3, 1e6, 1e-3, offset=1e6),
        "tiny cauchy": student(1, 0, 1e-12, offset=-1e6),
        "huge t(1.5)": student(1.5, -1e6, 1e12),
        "spike on an interval": student(1, 1, 0.01, (0, 10)),
        "spike on a half-line": student(1, 1, 0.1, (0, np.inf)),
        "far tail": student(3, domain=(1e6, np.inf)),
        "pareto": Case(lambda x: -2 * np.log(x), lambda x: -2 / x, stats.pareto(1), (1, None)),
        "normal": Case(lambda x: -x * x / 2, lambda x: -x, stats.norm()),
        "overflow": Case(lambda x: x - np.exp(x), lambda x: 1 - np.exp(x), stats.gumbel_l()),
        "flat": Case(lambda x: 0 * x, lambda x: 0 * x, stats.uniform(1, 19), (1, 20)),
    },
    "log-scale": {
        "gamma(0.05)": gamma(0.05),
        "tiny gamma": gamma(0.5, 1e-12),
        "huge gamma": gamma(300, 1e12),
        "negative": gamma(0.3, sign=-1),
        "log-normal": Case(
            lambda x: -np.log(x) - np.log(x) ** 2 / 18,
            lambda x: -(1 + np.log(x) / 9) / x,
            stats.lognorm(3),
            (0, None),
        ),
        "inverse gamma": Case(
            lambda x: -1.5 * np.log(x) - 1 / x,
            lambda x: (1 / x - 1.5) / x,
            stats.invgamma(0.5),
            (0, None),
        ),
        "narrow power law": power_law(0.95, 1e-6, 1e-5),
        "wide power law": power_law(1.3, 1e-10, 100),
        "concentration": Case(
            concentration, _concentration_slope, on_log_scale(concentration, 3, 30), (0, None)
        ),
    },
    "unconstrained": {
        "arcsine": beta(0.5, 0.5),
        "beta(0.05, 0.25)": beta(0.05, 0.25),
        "sharp beta": beta(500, 300, -3, 1e12),
        "far beta": beta(0.5, 2, 1e6, 1e6 + 1),
        "shifted gamma": gamma(0.5, loc=-1e6),
        "mirrored gamma": gamma(0.5, 1e-3, 7.0, -1),
        "whole line": Case(lambda x: -x * x / 2, lambda x: -x, stats.norm()),
    },
}
