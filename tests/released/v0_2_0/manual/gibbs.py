import math

import numpy as np

import ars

rng = np.random.default_rng(1)
data = rng.gamma(3.0, 0.5, size=200)
n, total, log_total = len(data), data.sum(), np.log(data).sum()


def shape_logpdf(a, rate):
    return a * (n * math.log(rate) + log_total - 1) - n * math.lgamma(a)


shape = 1.0
for _ in range(1000):
    rate = rng.gamma(1 + n * shape, 1 / (1 + total))
    shape = ars.draw(shape_logpdf, shape, scale=0.1, domain=(0, None), args=(rate,), rng=rng)

for rate in 0.1, 2.0, 50.0:
    ars.AdaptiveRejectionSampler(shape_logpdf, domain=(0, None), args=(rate,))

counts = rng.poisson(4, 5000)
effect = ars.Formula("y*x - exp(x) - tau*x^2/2", params=("y", "tau"))
effects = ars.draw_batch(effect, np.zeros(5000), args=(counts, 4.0), rng=rng)

from numba import njit

import ars.jit

compiled_logpdf = njit(shape_logpdf)


@njit
def last_shape(shape, rng):
    for _ in range(1000):
        rate = rng.standard_gamma(1 + n * shape) / (1 + total)
        shape = ars.jit.draw(compiled_logpdf, None, shape, 0.1, (0, None), (rate,), rng)
    return shape


print(last_shape(3.0, rng))

centre = 1.0
for _ in range(100):
    centre = ars.slice_step(lambda m: -np.log1p((data - m) ** 2).sum(), centre, scale=0.2, rng=rng)

design = np.column_stack([np.ones(40), np.linspace(4, 6, 40)])
events = rng.poisson(np.exp(design @ [-1, 0.5]))


def posterior(beta):
    return events @ design @ beta - np.exp(design @ beta).sum() - beta @ beta / 200


path = ars.gibbs(posterior, [0, 0], 250, burn=200, chains=2, directions="learn", rng=1)
assert path.shape == (2, 250, 2)  # chains, draws, coordinates, as ArviZ reads them
