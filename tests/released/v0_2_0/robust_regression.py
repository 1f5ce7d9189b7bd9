"""Robust regression by ars.gibbs with conditionals that are not log-concave.

On 21 days a plant that oxidises ammonia lost some of it up the stack (Brownlee 1965). A few days
lie far off the line of loss against air flow, so the errors get heavy tails:

    loss[i] = intercept + slope flow[i] + scale e[i]        e[i] ~ Student t with 4 degrees

The priors are flat on the coefficients and on log(scale). The conditional of the scale is
log-concave in log(scale), so it is drawn exactly by method "log-scale". Those of the coefficients
can have several modes, so they take slice steps, along directions learnt during the burn-in.
"""

import numpy as np

import ars

FLOW = np.repeat([80, 75, 62, 58, 50, 56, 70], [2, 1, 5, 6, 5, 1, 1])
LOSS = np.array([42, 37, 37, 28, 18, 18, 19, 20, 15, 14, 14, 13, 11, 12, 8, 7, 8, 8, 9, 15, 15])
DEGREES = 4
NAMES = ["intercept", "slope", "scale"]


def logpdf(x):
    intercept, slope, scale = x
    errors = (LOSS - intercept - slope * FLOW) / scale
    fit = -(DEGREES + 1) / 2 * np.log1p(errors**2 / DEGREES).sum()
    return fit - (len(LOSS) + 1) * np.log(scale)


def run(draws, rng=None):
    """Return an array of shape (chains, draws, parameters)."""
    return ars.gibbs(
        logpdf,
        [0, 0, 1],
        draws,
        burn=300,
        domain=[None, None, (0, None)],
        method=["slice", "slice", "log-scale"],
        directions="learn",
        rng=rng,
    )


if __name__ == "__main__":
    (kept,) = run(3000, rng=1)
    for name, values in zip(NAMES, kept.T, strict=True):
        print(f"{name:9}  mean {values.mean():7.3f}  SD {values.std():.3f}")
