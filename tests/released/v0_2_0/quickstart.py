"""A million exact draws from a non-conjugate posterior, given as a plain function.

The data are the failures of ten power-plant pumps, as analysed by George, Makov and Smith (1993).
Each pump's failure rate is gamma with shape `alpha` and rate 1, so its count is negative binomial.
`alpha` has an exponential prior, and no standard distribution is its posterior.
"""

import math
import time

import numpy as np

import ars

FAILURES = [5, 1, 5, 14, 3, 19, 1, 1, 4, 22]
HOURS = [94.3, 15.7, 62.9, 126, 5.24, 31.4, 1.05, 1.05, 2.1, 10.5]  # in thousands


def log_posterior(alpha: float) -> float:
    return -alpha + sum(
        math.lgamma(alpha + count) - math.lgamma(alpha) - alpha * math.log1p(hours)
        for count, hours in zip(FAILURES, HOURS, strict=True)
    )


def main() -> None:
    rng = np.random.default_rng(1)
    begin = time.perf_counter()
    sampler = ars.AdaptiveRejectionSampler(log_posterior, domain=(0, None), rng=rng)
    draws = sampler.sample(1_000_000)
    seconds = time.perf_counter() - begin

    low, high = np.quantile(draws, [0.025, 0.975])
    print(f"{len(draws):,} draws in {seconds * 1000:.0f} ms")
    print(f"log_posterior was called {sampler.stats.evaluations} times")
    print(f"alpha: mean {draws.mean():.3f}, 95% interval {low:.3f} to {high:.3f}")


if __name__ == "__main__":
    main()
