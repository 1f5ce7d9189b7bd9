"""A library's own random variate function, with ars behind it.

The modified half-normal law has a density proportional to

    x ** (alpha - 1) * exp(-beta * x**2 + gamma * x),    x > 0,

which is log-concave for alpha >= 1. The wrapper feels like one of NumPy's: it takes size and rng,
keeps no state, and reports failures in terms of its own parameters.
"""

import math

import numpy as np

import ars


class SamplingError(RuntimeError):
    """The library's own error, so that its users need not know about ars."""


def _logpdf(x, alpha, beta, gamma):
    return (alpha - 1) * math.log(x) - beta * x * x + gamma * x


def _slope(x, alpha, beta, gamma):
    return (alpha - 1) / x - 2 * beta * x + gamma


def modified_half_normal(alpha, beta, gamma, size=None, *, rng=None):
    """Return one draw, or an array of shape ``size``. ``rng`` is a Generator, a seed or None."""
    # Check what is known in advance: a single draw may not come across the convex part.
    if not alpha >= 1:
        raise ValueError(f"alpha must be at least 1, not {alpha}")
    # rng goes through untouched. ars advances a Generator, and makes a new one from a seed.
    keywords = {"dlogpdf": _slope, "domain": (0, None), "args": (alpha, beta, gamma), "rng": rng}
    try:
        if size is None:
            return ars.draw(_logpdf, **keywords)  # the least set-up
        return ars.sample(_logpdf, size, **keywords)  # the least cost a draw
    except ars.ImproperDensityError as error:
        raise SamplingError(
            f"beta={beta} and gamma={gamma} leave infinite mass on the {error.side}"
        ) from error
    except ars.ARSError as error:
        raise SamplingError(
            f"cannot sample with alpha={alpha}, beta={beta} and gamma={gamma}:"
            f" the log-density is {error.values} at {error.points}"
        ) from error


if __name__ == "__main__":
    rng = np.random.default_rng(1)
    print(f"one draw: {modified_half_normal(3, 1, -2, rng=rng):.3f}")
    print(f"mean of many: {modified_half_normal(3, 1, -2, 100_000, rng=rng).mean():.3f}")
    for parameters in (1, 0, 1), (3, math.nan, 0):
        try:
            modified_half_normal(*parameters, rng=rng)
        except SamplingError as error:
            print(f"refused: {error}")
