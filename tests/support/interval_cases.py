"""Targets for ``method="interval"``, each with a reference that shares no code with it."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import integrate, special, stats

from ars import Formula
from tests.support.gof import quadrature_cdf

LINE, POSITIVE = (-math.inf, math.inf), (0, math.inf)
SPIKE = "log(exp(-x^2/2) + 1e6*exp(-((x - 1234.5)*1e6)^2/2))"
DIRICHLET = "{}*log(x) - 1e-4*x + lgamma(x) - lgamma(x + 1e4)"
ROOT_TWO_PI = math.sqrt(2 * math.pi)


@dataclass(frozen=True)
class Case:
    text: str
    domain: tuple
    reference: Callable  # returns the CDF and the log of the integral
    data: dict | None = None

    @property
    def formula(self):
        return Formula(self.text, params=tuple(self.data or ()))

    @property
    def args(self):
        return tuple((self.data or {}).values())

    @functools.cached_property
    def cdf(self):
        return self.reference()[0]

    @functools.cached_property
    def log_mass(self):
        return self.reference()[1]


def closed(text, domain, law, log_factor):
    """A formula that is ``law.logpdf + log_factor`` on the domain."""
    above, beyond = law.sf(domain)
    share = above - beyond
    return Case(
        text,
        domain,
        lambda: (lambda x: (above - law.sf(x)) / share, log_factor + math.log(share)),
    )


def numeric(text, domain, logpdf, span, data=None, in_logs=False):
    """A formula equal to ``logpdf``, whose mass lies in ``span``."""
    change = np.log if in_logs else np.asarray
    changed = (lambda t: logpdf(math.exp(t)) + t) if in_logs else logpdf

    @functools.cache
    def reference():
        grid = np.linspace(*change(span), 8001)
        values = np.array([changed(t) for t in grid])
        mass = integrate.simpson(np.exp(values - values.max()), x=grid)
        cdf = quadrature_cdf(changed, *change(span), points=8001)
        return lambda x: cdf(change(x)), values.max() + math.log(mass)

    return Case(text, domain, reference, data)


def normal(mean, sd, offset=0.0):
    text = f"{offset} - ((x - {mean})/{sd})^2/2"
    return closed(text, LINE, stats.norm(mean, sd), offset + math.log(sd * ROOT_TWO_PI))


def cauchy(centre, scale, domain):
    text = f"-log1p(((x - {centre})/{scale})**2)"
    return closed(text, domain, stats.cauchy(centre, scale), math.log(math.pi * scale))


def gamma(shape):
    return closed(f"{shape - 1}*log(x) - x", POSITIVE, stats.gamma(shape), math.lgamma(shape))


def _spike():
    def cdf(x):
        return (special.ndtr(x) + special.ndtr((x - 1234.5) * 1e6)) / 2

    return cdf, math.log(2 * ROOT_TWO_PI)


def _gap():
    tail = special.ndtr(-1)
    return (
        lambda x: np.where(x < 0, special.ndtr(x), 2 * tail - special.ndtr(-x)) / (2 * tail),
        math.log(2 * tail * ROOT_TWO_PI),
    )


def _far_normal():
    top = special.log_ndtr(-1e3)
    return lambda x: -np.expm1(special.log_ndtr(-x) - top), top + math.log(ROOT_TWO_PI)


TABLE = {
    "narrow Cauchy": cauchy(1, 0.01, (0, 10)),
    "half Cauchy": cauchy(1, 0.1, POSITIVE),
    "sliver of a gamma": closed(
        "-0.95*log(x) - x", (1e-6, 1e-5), stats.gamma(0.05), math.lgamma(0.05)
    ),
    "power law": numeric(
        "-1.3*log(x) - x",
        (1e-10, 100),
        lambda x: -1.3 * math.log(x) - x,
        (1e-10, 100),
        in_logs=True,
    ),
    "Dirichlet process": numeric(
        DIRICHLET.format(79.0001),
        POSITIVE,
        lambda x: 79.0001 * math.log(x) - 1e-4 * x + math.lgamma(x) - math.lgamma(x + 1e4),
        (2, 30),
    ),
    "arcsine": closed("-0.5*log(x) - 0.5*log(1 - x)", (0, 1), stats.arcsine(), math.log(math.pi)),
    "double well": numeric("-(x**2 - 4)**2", LINE, lambda x: -((x * x - 4) ** 2), (-4, 4)),
    "von Mises": closed(
        "5*cos(x)", (-math.pi, math.pi), stats.vonmises_line(5), math.log(2 * np.pi * np.i0(5))
    ),
    "spike": Case(SPIKE, LINE, _spike),
}

_RNG = np.random.default_rng(0)
_Z, _C = _RNG.normal(size=300), _RNG.standard_cauchy(300)
_Y, _K = _RNG.random(300) < special.expit(_Z), _RNG.negative_binomial(3, 0.3, 100)
_FEW = np.array([-6.0, -5.5, 0.5, 6.0, 6.2])

CASES = {
    **TABLE,
    "offset": normal(1e6, 1, offset=-1e6),
    "tiny scale": normal(0, 1e-12, offset=1e6),
    "huge scale": cauchy(0, 1e12, LINE),
    "very heavy tails": closed(
        "-0.6*log(1 + x^2/0.2)", LINE, stats.t(0.2), -stats.t(0.2).logpdf(0)
    ),
    "far heavy tail": closed(
        "-2*log(1 + x^2/3)", (1e6, math.inf), stats.t(3), -stats.t(3).logpdf(0)
    ),
    "far light tail": Case("-x^2/2", (1e3, math.inf), _far_normal),
    "strong pole": gamma(0.05),
    "inner pole": closed(
        "-0.5*log(abs(x - 1)) - abs(x - 1)", LINE, stats.dgamma(0.5, 1), math.log(2 * np.pi**0.5)
    ),
    "gap": Case("-x^2/2 if abs(x) > 1 else -inf", LINE, _gap),
    "undefined outside": Case("log(x) - x", LINE, lambda: (stats.gamma(2).cdf, 0)),
    "terms that overflow": numeric("x^5 - x^6", LINE, lambda x: x**5 - x**6, (-2, 2.2)),
    "logistic regression": numeric(
        "sum(y*z*x - log(1 + exp(z*x)))",
        LINE,
        lambda x: np.sum(_Y * _Z * x - np.logaddexp(0, _Z * x)),
        (-1, 3),
        {"y": _Y, "z": _Z},
    ),
    "Cauchy location": numeric(
        "-sum(log1p((y - x)^2))",
        LINE,
        lambda x: -np.log1p((_FEW - x) ** 2).sum(),
        (-100, 100),
        {"y": _FEW},
    ),
    "kernel estimate": Case(
        "log(sum(exp(-(x - y)^2/2)))",
        LINE,
        lambda: (
            lambda x: special.ndtr(x[:, None] - _FEW).mean(axis=1),
            math.log(5 * ROOT_TWO_PI),
        ),
        {"y": _FEW},
    ),
    "Huber loss": numeric(
        "-sum((y - x)^2/2 if abs(y - x) < 1 else abs(y - x) - 0.5)",
        LINE,
        lambda x: -special.huber(1, _C - x).sum(),
        (-1.5, 1.5),
        {"y": _C},
    ),
    "dispersion": numeric(
        "sum(lgamma(k + x) - lgamma(x) + x*log(x/(x + 7)) - k*log(x + 7)) - x",
        POSITIVE,
        lambda x: (
            np.sum(special.gammaln(_K + x) - math.lgamma(x) - _K * math.log(x + 7))
            + len(_K) * x * math.log(x / (x + 7))
            - x
        ),
        (0.3, 30),
        {"k": _K},
    ),
}
