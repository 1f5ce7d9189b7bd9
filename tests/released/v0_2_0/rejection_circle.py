"""Angles from the von Mises law: a proposal that follows the target against one that does not.

As the concentration grows, the uniform proposal wastes ever more candidates. The wrapped Cauchy
proposal of Best and Fisher narrows with the target, and keeps about two thirds.
"""

import numpy as np
from scipy import special, stats

import ars


def von_mises(angle, kappa):
    return kappa * np.cos(angle)


def wrapped_cauchy(kappa):
    root = np.sqrt(1 + 4 * kappa**2)
    # The usual (tau - sqrt(2 tau)) / (2 kappa), with tau = 1 + root, cancels to 0 for small kappa.
    rho = 2 * kappa / (1 + root + np.sqrt(2 + 2 * root))

    def sample(n, rng):
        return 2 * np.arctan((1 - rho) / (1 + rho) * rng.standard_cauchy(n))

    def logpdf(angle):
        return np.where(abs(angle) <= np.pi, stats.wrapcauchy.logpdf(abs(angle), rho), -np.inf)

    return ars.Proposal(sample, logpdf)


def main():
    print(f"{'':13}{'acceptance rate':^36}{'mean of cos':^20}")
    print("concentration   uniform    theory  wrapped Cauchy     draws    theory")
    for kappa in 1e-8, 0.1, 1, 10, 100:
        flat = ars.RejectionSampler(
            von_mises,
            ars.Box(-np.pi, np.pi),
            log_bound=kappa + np.log(2 * np.pi),
            args=(kappa,),
            rng=1,
        )
        fitted = ars.RejectionSampler(von_mises, wrapped_cauchy(kappa), args=(kappa,), rng=1)
        flat.sample(50_000)
        angles = fitted.sample(50_000)
        print(
            f"{kappa:13g}{flat.stats.acceptance_rate:10.4f}{special.i0e(kappa):10.4f}"
            f"{fitted.stats.acceptance_rate:16.4f}"
            f"{np.cos(angles).mean():10.4f}{special.i1e(kappa) / special.i0e(kappa):10.4f}"
        )


if __name__ == "__main__":
    main()
