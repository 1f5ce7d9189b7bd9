"""What the squeeze, blocks, the table, the look-ahead and the check each do to evaluations."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

from numpy.random import Generator

from .charts import Report
from .estimate import Estimate, mean
from .page import count, table
from .plan import Plan
from .shapes import NORMAL, evaluations
from .variants import no_look_ahead, no_table, one_at_a_time

_RUNS = {1: 2000, 100: 400, 1000: 200, 30_000: 40}  # by number of draws

Findings: TypeAlias = dict[str, dict[int, Estimate]]


def _loop(n: int, rng: Generator, *, squeeze: bool) -> int:
    sampler = NORMAL.sampler(rng=rng)
    one_at_a_time(sampler, n, squeeze=squeeze)
    return sampler.stats.evaluations


def _blocks(n: int, rng: Generator) -> int:
    with no_table():
        return _tabulated(n, rng)


def _tabulated(n: int, rng: Generator) -> int:
    with no_look_ahead():
        return _shipped(n, rng)


def _shipped(n: int, rng: Generator, *, check: bool = False) -> int:
    return evaluations(NORMAL.sampler(rng=rng, check=check), n)


# Each adds one part to the one before.
VARIANTS: dict[str, Callable[[int, Generator], int]] = {
    "one at a time, no squeeze": partial(_loop, squeeze=False),
    "+ squeeze": partial(_loop, squeeze=True),
    "+ blocks": _blocks,
    "+ table": _tabulated,
    "+ look-ahead (`check=False`)": _shipped,
    "+ check (the default)": partial(_shipped, check=True),
}


def measure(plan: Plan) -> Findings:
    rng = plan.rng("parts")
    return {
        name: {n: mean([variant(n, rng) for _ in plan.runs(_RUNS[n])]) for n in _RUNS}
        for name, variant in VARIANTS.items()
    }


def report(findings: Findings) -> Report:
    header = ["Variant", *(f"n = {count(n)}" for n in findings["+ squeeze"])]
    return {"parts": table(header, ([name, *row.values()] for name, row in findings.items()))}
