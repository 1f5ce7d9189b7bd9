"""Timing and table printing that the benchmarks share."""

import platform
import time

import numpy as np
import scipy


def best_times(jobs, repeats=7):
    """The least seconds that each of ``jobs`` (name: function) takes.

    The jobs take turns, so that a drift in the machine's speed cannot favour one of them. A short
    job runs twice in its turn, or the one before it would decide what is in the caches.
    """
    best = dict.fromkeys(jobs, np.inf)
    for _ in range(repeats):
        for name, job in jobs.items():
            for _ in range(2 if best[name] < 0.01 else 1):
                start = time.perf_counter()
                job()
                best[name] = min(best[name], time.perf_counter() - start)
    return best


def print_table(title, header, rows):
    """Print a Markdown table."""
    print(f"\n{title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")


def print_versions():
    print(f"Python {platform.python_version()}, NumPy {np.__version__}, SciPy {scipy.__version__}")
