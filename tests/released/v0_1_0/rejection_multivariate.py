"""Rejection sampling in several dimensions, and where it stops being of use."""

import math

import numpy as np
from scipy import stats

import ars


def two_modes():
    first = stats.multivariate_normal([-1, -1], [[0.5, 0.2], [0.2, 0.5]])
    second = stats.multivariate_normal([1, 1], [[0.5, -0.2], [-0.2, 0.5]])

    def logpdf(points):
        return np.logaddexp(first.logpdf(points), second.logpdf(points)) - np.log(2)

    box = ars.Box([-4, -4], [4, 4])
    print("Two modes in the plane")
    for name, log_bound in ("density under 0.2", np.log(0.2) + box.log_volume), ("searched", None):
        sampler = ars.RejectionSampler(logpdf, box, log_bound=log_bound, rng=1)
        covariance = np.cov(sampler.sample(20_000).T)[0, 1]
        rate = sampler.stats.acceptance_rate
        print(f"  {name:<18} accepted {rate:.4f}, covariance {covariance:.3f} (theory 1)")


def log_eigenvalues(r, sigma):
    """The ordered log-eigenvalues of a Riemannian Gaussian on 2 by 2 positive definite matrices."""
    gap = r[:, 0] - r[:, 1]
    value = np.log(np.sinh(gap / 2)) - np.sum(r**2, axis=1) / (2 * sigma**2)
    return np.where(gap >= 0, value, -np.inf)


def riemannian_gaussian():
    print("\nRiemannian Gaussian\n  sigma  log-bound found   theory   accepted   erf(sigma/2)")
    for sigma in 0.1, 0.5, 1, 2, 5:
        proposal = stats.multivariate_normal([sigma**2 / 2, -(sigma**2) / 2], sigma**2)
        sampler = ars.RejectionSampler(log_eigenvalues, proposal, args=(sigma,), rng=2)
        sampler.sample(20_000)
        theory = math.log(math.pi * sigma**2) + sigma**2 / 4
        print(
            f"{sigma:7g}{sampler.log_bound:17.4f}{theory:9.4f}"
            f"{sampler.stats.acceptance_rate:11.4f}{math.erf(sigma / 2):15.4f}"
        )


def ball(points):
    return np.where(np.sum(points**2, axis=1) <= 1, 0.0, -np.inf)


def balls():
    print("\nThe unit ball in its cube\n  dimension     theory   accepted")
    for d in 1, 2, 3, 5, 8, 12, 20:
        cube = ars.Box(-np.ones(d), np.ones(d))
        sampler = ars.RejectionSampler(ball, cube, log_bound=cube.log_volume, rng=3)
        theory = math.pi ** (d / 2) / math.gamma(d / 2 + 1) / 2**d
        try:
            sampler.sample(500, max_tries=50_000)
        except ars.BoundError as error:
            print(f"{d:11}{theory:11.3g}   {error}")
        else:
            print(f"{d:11}{theory:11.3g}{sampler.stats.acceptance_rate:11.3g}")


if __name__ == "__main__":
    two_modes()
    riemannian_gaussian()
    balls()
