"""`ars.draw_batch` against SciPy tuned for single use, and against a loop of `ars.draw`.

The target is a random effect of the germination model. Each row has its own linear predictor m, and
starts from the draw of an earlier sweep.
"""

import functools
import math

import numpy as np
from scipy.stats.sampling import TransformedDensityRejection

import ars
from tests.benchmarks.timing import best_times, print_table, print_versions

SCALE = 0.25
PEER_ROWS = 4000  # about as long a run as 1e5 rows, so that both meet the same noise
FORMULA = ars.Formula("10*(m + b) - 39*log(1 + exp(m + b)) - 5*b^2", var="b", params=("m",))


def logpdf(b, m):
    return 10 * (m + b) - 39 * np.log1p(np.exp(m + b)) - 5 * b * b


def dlogpdf(b, m):
    return 10 - 39 / (1 + np.exp(-m - b)) - 10 * b


def float_logpdf(b, m):
    return 10 * (m + b) - 39 * math.log1p(math.exp(m + b)) - 5 * b * b


def float_dlogpdf(b, m):
    return 10 - 39 / (1 + math.exp(-m - b)) - 10 * b


class Density:
    """The same conditional as SciPy wants it. The constant keeps its top near 1."""

    def __init__(self, m):
        self.m = m

    def pdf(self, b):
        return math.exp(float_logpdf(b, self.m) + 23)

    def dpdf(self, b):
        return self.pdf(b) * float_dlogpdf(b, self.m)


def rows(size, rng):
    m = rng.normal(-0.55, 0.1, size)
    return ars.draw_batch(logpdf, np.zeros(size), args=(m,), rng=rng), m


def peer(x0, m, rng):
    for mean in m.tolist():
        TransformedDensityRejection(
            Density(mean),
            c=0.0,
            construction_points=[-0.7, -0.25, 0.2],
            use_dars=False,
            random_state=rng,
        ).rvs()


def loop(x0, m, rng, derivative=True):
    slopes = float_dlogpdf if derivative else None
    for guess, mean in zip(x0.tolist(), m.tolist(), strict=True):
        ars.draw(float_logpdf, guess, dlogpdf=slopes, scale=SCALE, args=(mean,), rng=rng)


def batch(x0, m, rng, derivative=True):
    slopes = dlogpdf if derivative else None
    ars.draw_batch(logpdf, x0, dlogpdf=slopes, scale=SCALE, args=(m,), rng=rng)


def formula(x0, m, rng):
    ars.draw_batch(FORMULA, x0, scale=SCALE, args=(m,), rng=rng)


def against_scipy(rng):
    sizes = [20, 10**3, 10**4, 10**5, 10**6]
    ways = {
        "derivative": batch,
        "secant": functools.partial(batch, derivative=False),
        "formula": formula,
    }
    jobs, counts = {"peer": functools.partial(peer, *rows(PEER_ROWS, rng), rng)}, {}
    for size in sizes:
        # The number of rounds is random, so small batches are timed many together.
        sweeps = [rows(size, rng) for _ in range(max(1, PEER_ROWS // size))]
        counts[size] = size * len(sweeps)
        for name, way in ways.items():
            jobs[size, name] = lambda way=way, sweeps=sweeps: [way(*data, rng) for data in sweeps]
    times = best_times(jobs, repeats=12)
    unit = times["peer"] / PEER_ROWS
    table = []
    for size in sizes:
        each = [times[size, name] / counts[size] for name in ways]
        table.append([f"{size:,}", *(f"{t * 1e6:.2f} us, {unit / t:.1f}x" for t in each)])
    title = f"Time for a row, and speed over SciPy's tuned TDR ({unit * 1e6:.1f} us)"
    print_table(title, ["rows", *ways], table)


def against_a_loop(rng):
    sizes = [2, 5, 10, 15, 20, 30, 50, 100, 200]
    ratios = {}
    for derivative in True, False:
        ratios[derivative] = []
        for size in sizes:
            # The number of rounds is random, so each timing is the sum over several batches.
            sweeps = [rows(size, rng) for _ in range(10)]
            jobs = {
                way: lambda way=way, sweeps=sweeps, derivative=derivative: [
                    way(*data, np.random.default_rng(seed), derivative)
                    for seed, data in enumerate(sweeps)
                ]
                for way in (loop, batch)
            }
            times = best_times(jobs, repeats=5)
            ratios[derivative].append(times[loop] / times[batch])
    table = [
        [size, f"{first:.2f}x", f"{second:.2f}x"]
        for size, first, second in zip(sizes, *ratios.values(), strict=True)
    ]
    crossings = [np.interp(1.0, np.maximum.accumulate(found), sizes) for found in ratios.values()]
    table.append(["overtakes at", *(f"{size:.0f} rows" for size in crossings)])
    print_table("Speed over a loop of ars.draw", ["rows", "derivative", "secant"], table)


if __name__ == "__main__":
    print_versions()
    generator = np.random.default_rng(0)
    against_scipy(generator)
    against_a_loop(generator)
