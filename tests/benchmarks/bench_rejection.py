"""RejectionSampler against a hand-written NumPy loop over the same functions.

Run as ``python -m tests.benchmarks.bench_rejection``. The loop runs at several block sizes, and
its best time counts. It checks no bound and keeps no diagnostics.
"""

import math
from functools import partial

import numpy as np
from scipy import stats

import ars
from tests.benchmarks.timing import best_times, print_table, print_versions

DRAWS = 1_000_000
BLOCKS = 2**12, 2**14, 2**16, 2**20


def by_hand(logpdf, sample, log_proposal, log_bound, block):
    rng = np.random.default_rng(1)
    parts, count = [], 0
    while count < DRAWS:
        x = sample(block, rng)
        parts.append(x[np.log(rng.random(block)) < logpdf(x) - (log_proposal(x) + log_bound)])
        count += len(parts[-1])
    return np.concatenate(parts)[:DRAWS]


def by_library(logpdf, proposal, log_bound):
    return ars.RejectionSampler(logpdf, proposal, log_bound=log_bound, rng=1).sample(DRAWS)


def box(lower, upper):
    proposal = ars.Box(lower, upper)
    lower, width = proposal.lower, proposal.upper - proposal.lower
    level = -proposal.log_volume
    return proposal, lambda n, rng: lower + width * rng.random((n, *lower.shape)), lambda x: level


def frozen(law):
    return law, lambda n, rng: law.rvs(size=n, random_state=rng), law.logpdf


def functions(sample, logpdf):
    return ars.Proposal(sample, logpdf), sample, logpdf


def two_modes(x):
    return np.log(0.3 * np.exp(-0.2 * x**2) + 0.7 * np.exp(-0.2 * (x - 10) ** 2))


def two_modes_in_the_plane(points):
    x, y = points.T
    first = (x + 1) ** 2 - 0.8 * (x + 1) * (y + 1) + (y + 1) ** 2
    second = (x - 1) ** 2 + 0.8 * (x - 1) * (y - 1) + (y - 1) ** 2
    return np.log(np.exp(-first / 0.84) + np.exp(-second / 0.84))


def disc(points):
    return np.where(points[:, 0] ** 2 + points[:, 1] ** 2 < 1, 0.0, -np.inf)


CASES = {
    "two modes, Box": (two_modes, *box(-10, 20)),
    "Beta(2.5, 2.5), Box": (lambda x: 1.5 * np.log(x * (1 - x)), *box(0, 1)),
    "nearly flat (acceptance 0.99), Box": (lambda x: -0.02 * x, *box(0, 1)),
    "double well, SciPy normal": (lambda x: -((x * x - 1) ** 2), *frozen(stats.norm())),
    "normal, Laplace Proposal": (
        lambda x: -x * x / 2,
        *functions(lambda n, rng: rng.laplace(size=n), lambda x: -np.abs(x) - math.log(2)),
    ),
    "2-D two modes, Box": (two_modes_in_the_plane, *box([-4, -4], [4, 4])),
    "2-D disc, Box": (disc, *box([-1, -1], [1, 1])),
    "2-D two modes, SciPy normal": (
        two_modes_in_the_plane,
        *frozen(stats.multivariate_normal([0, 0], 2)),
    ),
}


def main():
    print_versions()
    rows = []
    for name, (logpdf, proposal, sample, log_proposal) in CASES.items():
        bound = ars.RejectionSampler(logpdf, proposal).log_bound
        jobs = {n: partial(by_hand, logpdf, sample, log_proposal, bound, n) for n in BLOCKS}
        jobs["given"] = partial(by_library, logpdf, proposal, bound)
        jobs["found"] = partial(by_library, logpdf, proposal, None)
        times = best_times(jobs, repeats=7)
        hand = min(times[n] for n in BLOCKS)
        ratios = [f"{times[job] / hand:.2f}" for job in ("given", "found")]
        rows.append([name, f"{times['given'] / DRAWS * 1e9:.0f}", *ratios])
    header = ["target, proposal", "ns a draw", "time / loop", "with the bound search"]
    print_table(f"{DRAWS:,} draws, set-up included", header, rows)

    sampler = ars.RejectionSampler(two_modes, ars.Box(-10, 20), rng=1)
    rng = np.random.default_rng(1)
    calls = range(20_000)
    times = best_times(
        {
            "RejectionSampler.sample()": lambda: [sampler.sample() for _ in calls],
            "Generator.normal()": lambda: [rng.normal() for _ in calls],
        }
    )
    peer = times["Generator.normal()"]
    rows = [[name, f"{t / len(calls) * 1e9:.0f}", f"{t / peer:.1f}"] for name, t in times.items()]
    print_table("One draw a call", ["call", "ns a draw", "time / NumPy"], rows)


if __name__ == "__main__":
    main()
