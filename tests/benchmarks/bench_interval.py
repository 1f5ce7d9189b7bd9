"""The interval method's set-up time, and its cost a draw over the default method's on a normal.

Run as ``python -m tests.benchmarks.bench_interval``. Formulas are read beforehand. A draw's cost
is that of 1e6 from a sampler that is already set up, so less is better.
"""

from functools import partial

import numpy as np

import ars
from tests.benchmarks.timing import best_times, print_table, print_versions
from tests.support.interval_cases import CASES, TABLE

DRAWS, REPEATS = 10**6, 5


def measure(name, formula, **keywords):
    make = partial(ars.AdaptiveRejectionSampler, formula, method="interval", rng=1, **keywords)
    usual = partial(ars.AdaptiveRejectionSampler, "-x^2/2", rng=1)
    turns = range(2 * REPEATS)  # a short job runs twice in its turn
    fresh = {"ours": [make() for _ in turns], "usual": [usual() for _ in turns]}
    times = best_times(
        {
            "set-up": make,
            **{key: lambda key=key: fresh[key].pop().sample(DRAWS) for key in fresh},
        },
        REPEATS,
    )
    envelope = make().envelope
    return (
        name,
        f"{times['set-up'] * 1e3:.0f}",
        len(envelope.points),
        f"{envelope.squeeze_ratio:.4f}",
        f"{times['ours'] / DRAWS * 1e9:.1f}",
        f"{times['ours'] / times['usual']:.2f}",
    )


def main():
    print_versions()
    header = "Target", "Set-up, ms", "Points", "Squeeze ratio", "ns a draw", "Over the default"
    rows = [measure(name, CASES[name].formula, domain=CASES[name].domain) for name in TABLE]
    print_table("Formulas", header, rows)
    cauchy, rng = ars.Formula("-sum(log1p((y - x)^2))", params="y"), np.random.default_rng(0)
    rows = [measure(n, cauchy, args=(rng.standard_cauchy(n),)) for n in (10, 100, 1000, 10_000)]
    print_table("A Cauchy likelihood", ("Observations", *header[1:]), rows)


if __name__ == "__main__":
    main()
