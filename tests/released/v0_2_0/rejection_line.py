"""Rejection sampling on the line: mixtures, a squeeze, and truncated laws."""

import numpy as np
from scipy import stats

import ars

DRAWS = 50_000


def report(name, sampler):
    sampler.sample(DRAWS)
    found = sampler.diagnostics
    print(
        f"  {name:<30} bound {np.exp(sampler.log_bound):8.4f}"
        f"   accepted {found.observed_rate:.4f} (theory {found.expected_rate:.4f})"
        f"   mass {found.integral:.4f} +/- {found.integral_error:.4f}"
    )


def two_bumps(x):
    return np.logaddexp(np.log(0.3) - 0.2 * x**2, np.log(0.7) - 0.2 * (x - 10) ** 2)


def two_normals(x):
    return np.logaddexp(stats.norm.logpdf(x, 30, 10), stats.norm.logpdf(x, 80, 20))


def mixtures():
    print("Mixtures, of mass sqrt(5 pi) = 3.9633 and 2")
    box, wide = ars.Box(-10, 20), stats.norm(50, 30)
    report(
        "two bumps, bound given", ars.RejectionSampler(two_bumps, box, log_bound=np.log(21), rng=1)
    )
    report("two normals, bound found", ars.RejectionSampler(two_normals, wide, rng=1))

    grid = np.arange(-50, 151)
    on_grid = np.max(two_normals(grid) - wide.logpdf(grid))
    try:
        ars.RejectionSampler(two_normals, wide, log_bound=on_grid, rng=1).sample(DRAWS)
    except ars.BoundError as error:
        print(
            f"  The maximum over a grid, {np.exp(on_grid):.5f}, is no bound:"
            f" x = {error.points[0]:.2f} needs {np.exp(error.needed_log_bound):.5f}"
        )


def betas():
    print("\nBeta laws from a uniform proposal")
    unit = ars.Box(0, 1)
    report("Beta(4, 2)", ars.RejectionSampler(stats.beta(4, 2), unit, rng=2))
    report("Beta(2.5, 2.5)", ars.RejectionSampler(stats.beta(2.5, 2.5), unit, rng=2))
    loose = ars.RejectionSampler(stats.beta(2.5, 2.5), unit, log_bound=np.log(1.875), rng=2)
    report("the same with a loose bound", loose)

    # Beta(5, 2) is concave on (0.6, 1), so a tent with its tip at the mode lies under it.
    top = stats.beta.pdf(0.8, 5, 2)

    def log_tent(x):
        return np.log(top * np.maximum(1 - np.abs(x - 0.8) / 0.2, 0))

    sampler = ars.RejectionSampler(
        stats.beta(5, 2), unit, log_bound=np.log(top), log_squeeze=log_tent, rng=2
    )
    report("Beta(5, 2) with a squeeze", sampler)
    saved = 1 - sampler.stats.evaluations / sampler.stats.proposed
    print(f"  The squeeze holds 20% of the envelope's mass, and saves {saved:.1%} of evaluations")


def acceptance(sampler):
    try:
        sampler.sample(2000)
    except ars.BoundError:
        return "hopeless"
    return f"{sampler.stats.acceptance_rate:.4f}"


def truncated():
    print(
        f"\n{'Acceptance for truncated laws':<32}{'uniform':>12}{'untruncated':>12}{'adaptive':>12}"
    )
    for name, law, domain in [
        ("normal", stats.norm(), (-1, 2)),
        ("normal", stats.norm(), (2, 4)),
        ("normal", stats.norm(), (8, 12)),
        ("exponential", stats.expon(), (0, 1)),
        ("exponential", stats.expon(), (3, 30)),
    ]:
        samplers = [
            ars.RejectionSampler(law, ars.Box(*domain), domain=domain, rng=3),
            ars.RejectionSampler(law, law, domain=domain, rng=3),
            ars.AdaptiveRejectionSampler(law, domain=domain, rng=3),
        ]
        print(f"  {f'{name} on {domain}':<30}" + "".join(f"{acceptance(s):>12}" for s in samplers))


if __name__ == "__main__":
    mixtures()
    betas()
    truncated()
