"""Pump failures: a Gibbs sampler in which one conditional has no standard form.

Ten pumps fail y times in t thousand hours, as analysed by George, Makov and Smith (1993):

    y[i] ~ Poisson(theta[i] t[i])       alpha ~ Exponential(1)
    theta[i] ~ Gamma(alpha, rate beta)  beta ~ Gamma(0.1, rate 1)

theta and beta have gamma conditionals, which NumPy draws. That of alpha is log-concave, because
lgamma is convex, so ars.draw takes it as it stands.
"""

import math

import numpy as np

import ars

FAILURES = np.array([5, 1, 5, 14, 3, 19, 1, 1, 4, 22])
HOURS = np.array([94.3, 15.7, 62.9, 126, 5.24, 31.4, 1.05, 1.05, 2.1, 10.5])
PUMPS = len(FAILURES)


def alpha_logpdf(alpha, log_product):
    """The conditional of alpha, where log_product is the sum of log(beta * theta[i])."""
    return alpha * (log_product - 1) - PUMPS * math.lgamma(alpha)


def run(sweeps, rng=None):
    """Return the path of (alpha, beta)."""
    rng = np.random.default_rng(rng)  # once: a seed passed to every draw would repeat itself
    path = np.empty((sweeps, 2))
    alpha = beta = 1.0
    for sweep in range(sweeps):
        theta = rng.gamma(alpha + FAILURES, 1 / (beta + HOURS))
        beta = rng.gamma(0.1 + PUMPS * alpha, 1 / (1 + theta.sum()))
        log_product = float(np.log(beta * theta).sum())
        alpha = ars.draw(
            alpha_logpdf, alpha, scale=0.2, domain=(0, None), args=(log_product,), rng=rng
        )
        path[sweep] = alpha, beta
    return path


if __name__ == "__main__":
    kept = run(10_000, rng=1)[500:]
    for name, values in zip(["alpha", "beta"], kept.T, strict=True):
        print(f"{name:5}  mean {values.mean():.3f}  SD {values.std():.3f}")
