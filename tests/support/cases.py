"""The grid of targets that every adaptive sampler must draw from exactly, or refuse.

The functions are written as users write them, overflow and all. Each reference is a closed form
or a quadrature, and shares nothing with the samplers.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

import ars
from tests.support.gof import quadrature_cdf

SLOPES = ["derivative", "secant", "finite-difference"]


@dataclass(frozen=True)
class Case:
    logpdf: Callable
    derivative: Callable
    law: object  # a SciPy distribution, or an interval that holds the mass, for quadrature
    domain: tuple | None = None
    starts: tuple | None = None
    moments: tuple | None = None  # mean and standard deviation, where `law` is an interval
    takes_arrays: bool = True

    @functools.cached_property
    def cdf(self):
        if isinstance(self.law, tuple):
            return quadrature_cdf(self.logpdf, *self.law)
        return self.law.cdf

    def keywords(self, slopes):
        dlogpdf = self.derivative if slopes == "derivative" else slopes
        return {"dlogpdf": dlogpdf, "domain": self.domain}

    def sampler(self, slopes, **keywords):
        return ars.AdaptiveRejectionSampler(
            self.logpdf, self.starts, **self.keywords(slopes), **keywords
        )


def normal(mean=0.0, sd=1.0, offset=0.0, domain=None, starts=None):
    law = stats.norm(mean, sd)
    if domain:
        lower, upper = ((end - mean) / sd for end in domain)
        law = stats.truncnorm(lower, upper, mean, sd)
    return Case(
        lambda x: -(((x - mean) / sd) ** 2) / 2 + offset,
        lambda x: -(x - mean) / sd**2,
        law,
        domain,
        starts,
    )


def _beta_with_edges(x):
    inside = (x > 0) & (x < 1)
    safe = np.where(inside, x, 0.5)
    return np.where(inside, 2 * np.log(safe) + 3 * np.log1p(-safe), -np.inf)


def _sigmoid(x):
    return 1 / (1 + np.exp(-x))


_DATA = np.random.default_rng(0).normal(3, 2, 100_000)
INF = math.inf

EXACT = {
    "normal": normal(),
    "distant mode": normal(100, offset=-1e4),
    "huge offset": normal(1e6, offset=1e9),
    "tiny scale": normal(1, 1e-5),
    "huge scale": normal(0, 1e5),
    "sharp beta": Case(
        lambda x: 499 * np.log(x) + 299 * np.log1p(-x),
        lambda x: 499 / x - 299 / (1 - x),
        stats.beta(500, 300),
        (0, 1),
    ),
    "linear": Case(
        lambda x: -(x + 5) / 30, lambda x: 0 * x - 1 / 30, stats.expon(-5, 30), (-5, None)
    ),
    "flat": Case(lambda x: 0 * x, lambda x: 0 * x, stats.uniform(1, 19), (1, 20)),
    "nearly parallel": Case(
        lambda x: -x - 5e-11 * x**2,
        lambda x: -1 - 1e-10 * x,
        (-1, 1),
        (-1, 1),
        moments=(-0.3130, 0.5253),
    ),
    "nearly flat tangent": normal(1e-13, domain=(-8, 8), starts=(0,)),
    "laplace": Case(
        lambda x: -abs(x + 10) / 100, lambda x: -np.sign(x + 10) / 100, stats.laplace(-10, 100)
    ),
    "kink at the mode": Case(
        lambda x: -2 * abs(x) - x**2,
        lambda x: -2 * np.sign(x) - 2 * x,
        (-6, 6),
        moments=(0, 0.4249),
    ),
    "far tail": normal(domain=(35, INF)),
    "mass beyond the starts": normal(domain=(-3, 3), starts=(-1, 1)),
    "domain too wide": Case(
        _beta_with_edges, lambda x: 2 / x - 3 / (1 - x), stats.beta(3, 4), (-2, 5)
    ),
    "domain forgotten": Case(lambda x: 2 * np.log(x) - x, lambda x: 2 / x - 1, stats.gamma(3)),
    "domain forgotten, math": Case(
        lambda x: 2 * math.log(x) - x, lambda x: 2 / x - 1, stats.gamma(3), takes_arrays=False
    ),
    "domain forgotten, complex": Case(
        lambda x: math.log(x**1.5) - x, lambda x: 1.5 / x - 1, stats.gamma(2.5), takes_arrays=False
    ),
    "overflow": Case(
        lambda x: x - math.exp(x), lambda x: 1 - math.exp(x), stats.gumbel_l(), takes_arrays=False
    ),
    "overflow, numpy": Case(lambda x: x - np.exp(x), lambda x: 1 - np.exp(x), stats.gumbel_l()),
    "underflow": Case(lambda x: np.log(np.exp(-(x**2))), lambda x: -2 * x, stats.norm(0, 0.5**0.5)),
    "real conditional": Case(
        lambda x: 50 * x - 45 * np.logaddexp(x, math.log(0.5)) - 2 * np.sqrt(0.5 + np.exp(x)),
        lambda x: 50 - 45 * special.expit(x + math.log(2)) - np.exp(x) / np.sqrt(0.5 + np.exp(x)),
        (-2, 8),
        moments=(3.4612, 0.5204),
    ),
    "eigenvalue gap": Case(
        lambda x: -(x**2) / 4 + np.log(np.sinh(x / 2)),
        lambda x: -x / 2 + 0.5 / np.tanh(x / 2),
        (0, 14),
        (0, None),
        moments=(1.9212, 0.9986),
    ),
    "noisy tail": Case(
        lambda x: np.log(_sigmoid(x)) + np.log(1 - _sigmoid(x)),
        lambda x: 1 - 2 * _sigmoid(x),
        stats.logistic(),
    ),
    "hidden cancellation": Case(
        lambda x: (1e8 - 1) * np.log(x) - x - special.gammaln(1e8),
        lambda x: (1e8 - 1) / x - 1,
        (1e8 - 8e4, 1e8 + 8e4),
        (0, None),
        moments=(1e8, 1e4),
    ),
    "cliff and overflow": Case(
        lambda x: np.where(x >= 0, -np.exp(x), -np.inf), lambda x: -np.exp(x), (0, 4)
    ),
    "steep up to an edge": Case(
        lambda x: np.where(x > 0.3, -1e4 * x, -np.inf),
        lambda x: 0 * x - 1e4,
        stats.expon(0.3, 1e-4),
    ),
}

# Costly to call, so kept apart from the grid.
LIKELIHOOD = Case(
    lambda m: -np.sum((_DATA - m) ** 2) / 8,
    lambda m: np.sum(_DATA - m) / 4,
    stats.norm(_DATA.mean(), 2 / math.sqrt(len(_DATA))),
    takes_arrays=False,
)


def _mixture(a, b):
    def logpdf(x):
        return np.logaddexp(-((x - a) ** 2) / 2, -((x - b) ** 2) / 2)

    def derivative(x):
        return -x + a + (b - a) * np.exp(-((x - b) ** 2) / 2 - logpdf(x))

    return logpdf, derivative


def _refused(error, words, logpdf, derivative, domain=None, starts=None):
    return Case(logpdf, derivative, None, domain, starts), error, words


_NOT_CONCAVE, _IMPROPER = ars.NotLogConcaveError, ars.ImproperDensityError

# name: (case, error, a pattern that its message holds)
REFUSED = {
    "cauchy": _refused(
        _NOT_CONCAVE, "RejectionSampler", lambda x: -np.log1p(x * x), lambda x: -2 * x / (1 + x * x)
    ),
    "student t": _refused(
        _NOT_CONCAVE,
        "heavy-tailed",
        lambda x: -3 * np.log1p(x * x / 5),
        lambda x: -6 * x / (5 + x * x),
    ),
    "log-normal": _refused(
        _NOT_CONCAVE,
        "change of variable",
        lambda x: -np.log(x) - np.log(x) ** 2 / 2,
        lambda x: -(1 + np.log(x)) / x,
        (0, None),
    ),
    "gamma 0.5": _refused(
        _NOT_CONCAVE,
        "change of variable",
        lambda x: -0.5 * np.log(x) - x,
        lambda x: -0.5 / x - 1,
        (0, None),
    ),
    "mixture": _refused(_NOT_CONCAVE, "multimodal", *_mixture(-3, 3), starts=(-4, 0, 4)),
    "distant mixture": _refused(_NOT_CONCAVE, "multimodal", *_mixture(0, 50)),
    "density for its log": _refused(
        ars.ARSError, "from_pdf", lambda x: np.exp(-x * x / 2), lambda x: -x * np.exp(-x * x / 2)
    ),
    "rising to the left": _refused(_IMPROPER, "left", lambda x: -x / 2, lambda x: 0 * x - 0.5),
    "steeply rising": _refused(
        _IMPROPER, "right", lambda x: 1e30 * x, lambda x: 0 * x + 1e30, (0, None)
    ),
    "flat": _refused(_IMPROPER, "left|right", lambda x: 0 * x, lambda x: 0 * x),
    "always NaN": _refused(ars.EvaluationError, "NaN", lambda x: x * np.nan, lambda x: x * np.nan),
    "always -inf": _refused(ars.EvaluationError, "-inf", lambda x: 0 * x - INF, lambda x: 0 * x),
    "+inf in a tail": _refused(
        ars.EvaluationError, r"\+inf", lambda x: np.where(x > 1, INF, -x * x / 2), lambda x: -x
    ),
    "NaN in the body": _refused(
        ars.EvaluationError,
        "NaN",
        lambda x: np.where(abs(x - 0.5) < 0.2, np.nan, -x * x / 2),
        lambda x: -x,
    ),
    "NaN past a heavy edge": _refused(
        ars.EvaluationError,
        "domain",
        lambda x: np.sqrt(x - 0.3) - x,
        lambda x: 0.5 / np.sqrt(x - 0.3) - 1,
    ),
    "text": _refused(ars.EvaluationError, "real number", lambda x: "-1.5", lambda x: -x),
    "offset beyond precision": _refused(
        ars.EvaluationError, "constant", lambda x: 1e17 - x * x / 2, lambda x: -x
    ),
}
