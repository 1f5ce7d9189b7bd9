"""Densities of any shape, as plain functions, with references that share no code with `ars`."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special, stats

import ars
from tests.support.gof import assert_exact, spread_out


@dataclass
class Shape:
    """A target, and the range that holds all but 1e-12 of its mass."""

    logpdf: Any
    span: tuple[float, float]
    domain: Any = None
    mean: float | None = None
    integer: bool = False
    exact_cdf: Any = None
    pdf: Any = None  # takes arrays
    keywords: dict[str, Any] = field(default_factory=dict)

    def sampler(self, method="piecewise", rng=0):
        keywords = {"domain": self.domain, "integer": self.integer, **self.keywords}
        return ars.AdaptiveRejectionSampler(self.logpdf, method=method, rng=rng, **keywords)

    @cached_property
    def _sums(self):
        """Edges, and the integral up to each: by the midpoint rule, or by adding up."""
        if self.integer:
            k = np.arange(self.span[0], self.span[1] + 1)
            return np.append(k[0] - 1, k), np.append(0, np.cumsum(self.pdf(k)))
        angles = np.linspace(0, np.pi, 200_001)  # x = -cos(angle) takes out a pole at an end
        (a, b), middles = self.span, (angles[1:] + angles[:-1]) / 2
        weights = (b - a) / 2 * np.sin(middles) * angles[1]
        masses = weights * self.pdf(a + (b - a) * np.sin(middles / 2) ** 2)
        return a + (b - a) * np.sin(angles / 2) ** 2, np.append(0, np.cumsum(masses))

    @property
    def integral(self):
        return self._sums[1][-1]

    def cdf(self, x):
        if self.exact_cdf is not None:
            return self.exact_cdf(x)
        return np.interp(x, self._sums[0], self._sums[1] / self.integral)


def of_pdf(pdf, span, domain=None, mean=None, **keywords):
    return Shape(ars.from_pdf(pdf), span, domain, mean, pdf=pdf, **keywords)


def of_scipy(law, span, cdf=None):
    return Shape(law, span, exact_cdf=cdf or law.cdf, pdf=law.pdf)


def two_humps(x):
    return 0.3 * np.exp(-0.2 * x**2) + 0.7 * np.exp(-0.2 * (x - 10) ** 2)


def two_humps_of_a_float(x):
    return 0.3 * math.exp(-0.2 * x**2) + 0.7 * math.exp(-0.2 * (x - 10) ** 2)


def two_normals(x):
    return stats.norm.pdf(x, 30, 10) + stats.norm.pdf(x, 80, 20)


def wavy(x):
    return np.exp(-(x**2) / 2) * (np.sin(6 * x) ** 2 + 3 * np.cos(x) ** 2 * np.sin(4 * x) ** 2 + 1)


def two_poles(x):
    return np.exp(x) / np.sqrt(1 - x**2)


_ENERGIES = np.linspace(0, 0.6, 50)
_SPECTRUM = np.sqrt(_ENERGIES**2 + 1.022 * _ENERGIES) * (0.6 - _ENERGIES) ** 2 * (_ENERGIES + 0.511)


def beta_decay(x):
    return np.interp(x, _ENERGIES, _SPECTRUM)


def polya_gamma(x, shape=2.7, terms=200):
    """An alternating series, which beyond x = 9 leaves only noise of either sign."""
    x, n = np.asarray(x)[..., None], np.arange(terms)
    logs = special.gammaln(n + shape) - special.gammaln(n + 1) - special.gammaln(shape)
    parts = np.exp(logs - (2 * n + shape) ** 2 / (8 * x)) * (2 * n + shape)
    return 2 ** (shape - 1) * np.sum((-1) ** n * parts / np.sqrt(2 * np.pi * x**3), axis=-1)


def two_poissons(k):
    return 0.4 * stats.poisson.pmf(k, 3) + 0.6 * stats.poisson.pmf(k, 40)


def _kernel_estimate():
    rng = np.random.default_rng(0)
    data = np.append(rng.normal(0, 1, 60), rng.normal(8, 0.5, 40))
    law = stats.gaussian_kde(data, 0.1)
    bandwidth = math.sqrt(law.covariance.item())
    return of_scipy(
        law, (-8, 14), lambda x: sum(special.ndtr((x - at) / bandwidth) for at in data) / len(data)
    )


def _histogram():
    counts, edges = np.histogram(np.random.default_rng(0).standard_t(3, 2000), 60)
    return of_scipy(stats.rv_histogram((counts, edges), density=False), (edges[0], edges[-1]))


_NEGATIVE_BINOMIAL = stats.nbinom(0.5, 0.1)
TABLE = {
    "two humps": of_pdf(two_humps, (-15, 25), mean=7),
    "two humps, of a float": Shape(
        ars.from_pdf(two_humps_of_a_float), (-15, 25), mean=7, pdf=two_humps
    ),
    "two normals": of_pdf(two_normals, (-90, 250), mean=55),
    "wavy": of_pdf(wavy, (-8, 8), mean=0),
    "two poles": of_pdf(two_poles, (-1, 1), (-1, 1), 0.446390),
    "table": of_pdf(beta_decay, (0, 0.6), (0, 0.6), 0.227203),
    "kernel estimate": _kernel_estimate(),
    "histogram": _histogram(),
    "noisy series": of_pdf(polya_gamma, (0, 8), (0, None), 0.675),
    "log-convex counts": Shape(
        _NEGATIVE_BINOMIAL, (1, 400), (1, None), 6.581139, True, pdf=_NEGATIVE_BINOMIAL.pmf
    ),
    "two Poissons": of_pdf(two_poissons, (0, 150), (0, None), 25.2, integer=True),
}
if hasattr(stats, "Mixture"):
    _PARTS = [stats.Normal(mu=-3, sigma=0.5), stats.Uniform(a=1, b=2), stats.Normal(mu=5, sigma=2)]
    TABLE["mixture"] = of_scipy(stats.Mixture(_PARTS, weights=[0.2, 0.3, 0.5]), (-12, 22))


def mass_outside(sampler, pdf, span, integer=False, parts=16):
    """The share of the mass above the envelope or missing under the squeeze.

    It is measured on ``parts`` points in every cell, and 100,000 more that are evenly spread.
    """
    envelope = sampler.envelope
    if integer:
        x = np.arange(span[0], span[1] + 1)
        widths = 1.0
    else:
        edges = np.union1d(np.clip(envelope.points, *span), span)
        edges = np.interp(np.arange(parts * (len(edges) - 1) + 1) / parts, range(len(edges)), edges)
        edges = np.union1d(edges, np.linspace(*span, 100_000))
        x, widths = edges[:-1] + np.diff(edges) / 2, np.diff(edges)
        is_inside = (span[0] < x) & (x < span[1])
        x, widths = x[is_inside], widths[is_inside]
    with np.errstate(all="ignore"):
        density = np.concatenate([pdf(block) for block in np.array_split(x, len(x) // 5000 + 1)])
        density = np.where(np.isfinite(density), np.maximum(density, 0), 0)
        held = np.clip(density, np.exp(envelope.lower(x)), np.exp(envelope.upper(x)))
    return np.sum(np.abs(density - held) * widths) / np.sum(density * widths)


def hidden_bump(method, seed, size):
    """A normal with a bump that no scan sees, the place of the bump, and the CDF.

    The bump is a billionth wide and holds a third of the mass. It lies at a candidate that a
    sampler with this seed first evaluates late in a request of this ``size``.
    """
    seen = []

    def normal(x):
        seen.append(float(x))  # which an array does not pass
        return -x * x / 2

    ars.AdaptiveRejectionSampler(normal, method=method, rng=seed).sample(size)
    place, half = seen[-1], 1e-9
    height = math.sqrt(2 * math.pi) / 4 / half

    def logpdf(x):
        is_inside = abs(float(x) - place) < half
        return math.log(math.exp(-x * x / 2) + height) if is_inside else -x * x / 2

    def cdf(x):
        return (2 * special.ndtr(x) + np.clip((x - place + half) / (2 * half), 0, 1)) / 3

    return logpdf, place, cdf


def assert_follows(shape, draws):
    """Judge draws by a shape's reference, whole numbers included."""
    if shape.integer:
        assert_exact(spread_out(draws, shape.cdf, np.random.default_rng(0)), lambda u: u)
    else:
        assert_exact(draws, shape.cdf)
