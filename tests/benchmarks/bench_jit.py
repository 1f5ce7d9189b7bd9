"""`ars.jit.draw` against UNU.RAN's ARS in C, and what it adds to the time that Numba compiles.

python -m tests.benchmarks.bench_jit
"""

import ctypes
import functools
import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numba
import numpy as np

import ars.jit
from tests.benchmarks.bench_gibbs import COMPILED_CALLS, GUESS, SCALE, M, logpdf, slope
from tests.benchmarks.timing import best_times, print_table, print_versions

# The peer's settings: its starting points, in scales from the guess, or else the quantiles of its
# last envelope. Those suit it all the better here, where the target never moves.
POINTS = [(-step, step) for step in (0.7, 1, 1.4, 2)] + [(-1, 0, 1), (-1.4, 0, 1.4), (-2, 0, 2)]
SHARES = [(0.25, 0.75), (0.2, 0.8), (0.1, 0.9), (0.15, 0.5, 0.85)]


def load_driver(folder):
    """Compile the C loop and return it, or None without a compiler or the library."""
    source, binary = Path(__file__).with_name("unuran_driver.c"), Path(folder, "driver.so")
    flags = ["-O3", "-fno-math-errno", "-shared", "-fPIC"]
    try:
        command = ["cc", *flags, source, "-o", binary, "-lunuran", "-lm"]
        subprocess.run(command, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    driver = ctypes.CDLL(str(binary)).sum_of_draws
    driver.argtypes = ctypes.c_int, ctypes.c_double, ctypes.c_int, *[ctypes.c_void_p] * 4
    driver.restype = ctypes.c_double
    return driver


def against_unuran(driver):
    rng = np.random.default_rng(1)
    bits = rng.bit_generator.ctypes  # both sides take their uniforms from here
    fast_logpdf, fast_slope = numba.njit(logpdf), numba.njit(slope)

    @numba.njit
    def ours(dlogpdf, m, rng):
        total = 0.0
        for _ in range(COMPILED_CALLS):
            total += ars.jit.draw(fast_logpdf, dlogpdf, GUESS, SCALE, None, (m,), rng)
        return total

    def peer(steps, shares=None):
        doubles = ctypes.c_double * len(steps)
        points, shares = doubles(*(GUESS + SCALE * s for s in steps)), shares and doubles(*shares)
        return driver(COMPILED_CALLS, M, len(steps), points, shares, bits.next_double, bits.state)

    peers = {f"UNU.RAN, points {steps}": functools.partial(peer, steps) for steps in POINTS}
    for shares in SHARES:
        steps = np.linspace(-1, 1, len(shares))
        peers[f"UNU.RAN, quantiles {shares}"] = functools.partial(peer, steps, shares)
    jobs = peers | {
        "`jit.draw`, derivative": lambda: ours(fast_slope, M, rng),
        "`jit.draw`, secant": lambda: ours(None, M, rng),
    }
    grid = np.linspace(-3, 3, 601)
    mean = np.average(grid, weights=np.exp([logpdf(b, M) for b in grid]))
    for name, job in jobs.items():
        assert abs(job() / COMPILED_CALLS - mean) < 6 * SCALE / math.sqrt(COMPILED_CALLS), name
    best = best_times(jobs, repeats=40)
    tuned = min(best[name] for name in peers)
    rows = [[k, f"{t / COMPILED_CALLS * 1e9:.0f}", f"{tuned / t:.2f}"] for k, t in best.items()]
    header = ["Sampler", "ns a draw", "Speed over UNU.RAN's best"]
    print_table("One draw from a germination random effect", header, rows)


LOOP = """
import math, time, numba, numpy as np, ars.jit

@numba.njit
def logpdf(b, m):
    return 10 * (m + b) - 39 * math.log(1 + math.exp(m + b)) - 5 * b * b

@numba.njit
def slope(b, m):
    return 10 - 39 / (1 + math.exp(-m - b)) - 10 * b

@numba.njit
def loop(m, rng):
    b = 0.0
    for _ in range(10):
        b = {step}
    return b

{before}
rng, began = np.random.default_rng(1), time.process_time()
loop(-0.55, rng)
print(time.process_time() - began)
"""
STEPS = {  # the plain loop compiles the same two functions, and uses the Generator
    "without": "1e-3 * (logpdf(b, m) + slope(b, m)) + rng.random()",
    "with": "ars.jit.draw(logpdf, slope, b, 0.25, None, (m,), rng)",
}
STARTS = {"the first in its process": "", "after Numba has started": "numba.njit(lambda: 0)()"}


def cold_compile(step, before):
    with tempfile.TemporaryDirectory() as cache:
        command = [sys.executable, "-c", LOOP.format(step=step, before=before)]
        return float(subprocess.check_output(command, env=os.environ | {"NUMBA_CACHE_DIR": cache}))


def cold_compiles(repeats=3):
    rows = []
    for name, before in STARTS.items():
        runs = [[cold_compile(step, before) for step in STEPS.values()] for _ in range(repeats)]
        plain, ours = np.min(runs, axis=0)
        rows.append([name, f"{plain:.2f}", f"{ours:.2f}", f"{ours / plain:.2f}"])
    header = ["Compilation", "Without `jit.draw`", "With it", "Cost ratio"]
    print_table("CPU seconds to compile a loop, in a new process with no cache", header, rows)


if __name__ == "__main__":
    print_versions()
    print(f"Numba {numba.__version__}")
    with tempfile.TemporaryDirectory() as scratch:
        found = load_driver(scratch)
        if found is None:
            print("\nUNU.RAN is left out: it needs cc, and Debian's libunuran-dev or the like.")
        else:
            against_unuran(found)
    cold_compiles()
