"""Timing and table printing that the benchmarks share."""

import platform
import resource
import time

import numpy as np
import scipy


def clock():
    """CPU seconds, with those of finished child processes, such as JAGS or a C compiler."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def best_times(jobs, repeats=7):
    """The least CPU seconds that each of ``jobs`` (name: function) takes.

    The jobs take turns, so that a drift in the machine's speed cannot favour one of them. A short
    job runs twice in its turn, or the one before it would decide what is in the caches.
    """
    best = dict.fromkeys(jobs, np.inf)
    for _ in range(repeats):
        for name, job in jobs.items():
            for _ in range(2 if best[name] < 0.01 else 1):
                start = clock()
                job()
                best[name] = min(best[name], clock() - start)
    return best


def print_table(title, header, rows):
    """Print a Markdown table."""
    print(f"\n{title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")


def print_versions():
    print(f"Python {platform.python_version()}, NumPy {np.__version__}, SciPy {scipy.__version__}")
