"""Targets for `slice_step`, and steps taken from exact draws of them."""

import numpy as np
from scipy import stats

import ars


class TwoModes:
    """A needle beside a broad mode, for which doubling needs its acceptance test."""

    parts = stats.norm(0, 0.1), stats.norm(3, 1.0)

    def logpdf(self, x):
        return np.logaddexp(np.log(10) - 50 * x**2, -((x - 3) ** 2) / 2)

    def cdf(self, x):
        return (self.parts[0].cdf(x) + self.parts[1].cdf(x)) / 2

    def rvs(self, size, random_state):
        both = [part.rvs(size, random_state=random_state) for part in self.parts]
        return np.where(random_state.random(size) < 0.5, *both)


# name: (law, logpdf, domain)
TARGETS = {
    "two modes": (TwoModes(), TwoModes().logpdf, None),
    "cauchy": (stats.cauchy(), lambda x: -np.log1p(x * x), None),
    "poles": (stats.arcsine(), "-log(x*(1 - x))/2", (0, 1)),
    "wall": (stats.expon(), lambda x: np.where(x > 0, -x, -np.inf), None),
    "domain forgotten": (stats.gamma(3), lambda x: 2 * np.log(x) - x, None),
    "overflow": (stats.gumbel_l(), lambda x: x - np.exp(x), None),
    "far": (stats.norm(1e12), lambda x: -((x - 1e12) ** 2) / 2, None),
}


def stepped(name, scale, size, steps, seed):
    law, logpdf, domain = TARGETS[name]
    rng = np.random.default_rng(seed)
    x = start = law.rvs(size, random_state=rng)
    for _ in range(steps):
        x = ars.slice_step(logpdf, x, scale=scale, domain=domain, rng=rng)
    return start, x
