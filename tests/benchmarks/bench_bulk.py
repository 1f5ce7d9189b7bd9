"""Many draws from one density, set-up included: python -m tests.benchmarks.bench_bulk"""

import itertools
import math
import tracemalloc
import warnings
from types import SimpleNamespace

import numpy as np
from scipy import optimize, special
from scipy.stats import sampling

import ars
from tests.benchmarks.timing import best_times, print_table, print_versions

RNG = np.random.default_rng(0)
DOSE = RNG.normal(size=50)
SIGNED_DOSE = np.where(RNG.random(50) < special.expit(DOSE), DOSE, -DOSE)

# name: (logpdf, derivative, domain, an interval around the mode)
TARGETS = {
    "normal": (lambda x: -x * x / 2, lambda x: -x, (-math.inf, math.inf), (-1, 1)),
    "gamma(3)": (lambda x: 2 * math.log(x) - x, lambda x: 2 / x - 1, (0, math.inf), (1, 3)),
    "beta(5, 2)": (
        lambda x: 4 * math.log(x) + math.log1p(-x),
        lambda x: 4 / x - 1 / (1 - x),
        (0, 1),
        (0.5, 0.9),
    ),
    "normal beyond 35": (lambda x: -x * x / 2, lambda x: -x, (35, math.inf), (35, 36)),
    "logistic posterior": (
        lambda b: -np.logaddexp(0, -b * SIGNED_DOSE).sum() - b * b / 200,
        lambda b: SIGNED_DOSE @ special.expit(-b * SIGNED_DOSE) - b / 100,
        (-math.inf, math.inf),
        (-5, 5),
    ),
}
HEAVY_TAILS = {
    "Cauchy": (
        lambda x: -math.log1p(x * x),
        lambda x: -2 * x / (1 + x * x),
        (-math.inf, math.inf),
        (-1, 1),
    ),
    "t(3)": (
        lambda x: -2 * math.log1p(x * x / 3),
        lambda x: -4 * x / (3 + x * x),
        (-math.inf, math.inf),
        (-1, 1),
    ),
}
# method: (its targets, the peer's transformations that fit them)
FAMILIES = {"log-concave": (TARGETS, (-0.5, 0.0)), "heavy-tailed": (HEAVY_TAILS, (-0.5,))}


def peers(logpdf, derivative, domain, around, powers=(-0.5, 0.0)):
    """Makers of SciPy's samplers. They get the mode and a scaled density, free of charge."""
    mode = optimize.minimize_scalar(lambda x: -logpdf(x), bounds=around, method="bounded").x
    top = logpdf(mode)

    def pdf(x):
        return math.exp(logpdf(x) - top) if domain[0] < x < domain[1] else 0.0

    def dpdf(x):
        return pdf(x) * derivative(x) if domain[0] < x < domain[1] else 0.0

    law = SimpleNamespace(pdf=pdf, dpdf=dpdf)
    shared = {"domain": domain, "random_state": RNG, "center": mode}

    def rejection(c, points, ratio):
        return lambda: sampling.TransformedDensityRejection(
            law, c=c, construction_points=points, max_squeeze_hat_ratio=ratio, mode=mode, **shared
        )

    settings = itertools.product(powers, (5, 10, 30), (0.8, 0.9, 0.99, 0.999))
    inversion = lambda: sampling.NumericalInversePolynomial(law, **shared)  # noqa: E731
    return [rejection(*setting) for setting in settings], inversion


def fastest(makers, n):
    """The maker whose sampler gives ``n`` draws soonest, among those that work."""
    jobs = {}
    for maker in makers:
        try:
            maker()
        except sampling.UNURANError:
            continue
        jobs[maker] = lambda maker=maker: maker().rvs(min(n, 10**6))
    times = best_times(jobs, 15 if n <= 10**3 else 3)
    return min(times, key=times.get)


def speed(n, repeats, method="log-concave"):
    rows, (targets, powers) = [], FAMILIES[method]
    for name, (logpdf, derivative, domain, around) in targets.items():
        rejections, inversion = peers(logpdf, derivative, domain, around, powers)
        rejection = fastest(rejections, n)

        def ours(dlogpdf, logpdf=logpdf, domain=domain):
            return lambda: ars.sample(
                logpdf, n, dlogpdf=dlogpdf, domain=domain, rng=RNG, method=method
            )

        jobs = {
            "peer": lambda maker=rejection: maker().rvs(n),
            "secants": ours(None),
            "tangents": ours(derivative),
            "inversion": lambda maker=inversion: maker().rvs(n),
            "floor": lambda: RNG.random(n),
        }
        times = best_times(jobs, repeats)
        peer = times.pop("peer")
        cells = [f"{t / n * 1e9:.1f} ({peer / t:.2f}x)" for t in times.values()]
        rows.append([name, f"{peer / n * 1e9:.1f}", *cells])
    header = ["target", "SciPy TDR", "ars", "ars, derivative", "SciPy inversion", "floor"]
    print_table(f"{n:,} draws, {method}: ns a draw (speed over TDR's)", header, rows)


def single_draws(n=200_000):
    sampler = ars.AdaptiveRejectionSampler(TARGETS["normal"][0], rng=RNG)
    sampler.sample(10**5)

    def loop(call):
        def job():
            for _ in range(n):
                call()

        return job

    times = best_times({"ars": loop(sampler.sample), "floor": loop(RNG.random)})
    row = [f"{t / n * 1e9:.0f}" for t in times.values()] + [f"{times['ars'] / times['floor']:.2f}"]
    print_table("One call on a warm sampler: ns", ["sample()", "random()", "cost ratio"], [row])


def evaluations():
    logpdf, derivative, _, _ = TARGETS["normal"]
    rows = []
    for n, starts, runs in (1, (-10, 10), 5000), (10**3, None, 500), (10**6, None, 30):
        counts = []
        for _ in range(runs):
            sampler = ars.AdaptiveRejectionSampler(
                logpdf, starts, dlogpdf=derivative, check=False, rng=RNG
            )
            sampler.sample(n)
            counts.append(sampler.stats.evaluations)
        error = np.std(counts) / math.sqrt(runs)
        rows.append([f"{n:,}", starts or "none", f"{np.mean(counts):.2f} ± {error:.2f}"])
    print_table("Evaluations: normal, tangents, check=False", ["draws", "starts", "mean"], rows)


def memory():
    rows = []
    for n in 10**7, 10**8:
        seconds = best_times({n: lambda n=n: ars.sample(TARGETS["normal"][0], n, rng=RNG)}, 4)[n]
        tracemalloc.start()
        ars.sample(TARGETS["normal"][0], n, rng=RNG)
        extra = tracemalloc.get_traced_memory()[1] - 8 * n
        tracemalloc.stop()
        rows.append([f"{n:,}", f"{seconds / n * 1e9:.1f}", f"{extra / 1e6:.1f}"])
    print_table("Scaling, on the normal", ["draws", "ns a draw", "MB beyond the output"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # some settings of the peer warn of a loose hat
    print_versions()
    for size, repeats in (10**7, 5), (10**6, 9), (10**5, 30), (10**3, 200):
        speed(size, repeats)
    for size, repeats in (10**6, 9), (10**3, 200):
        speed(size, repeats, "heavy-tailed")
    single_draws()
    evaluations()
    memory()
