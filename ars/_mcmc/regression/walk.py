"""Run the sweep on a posterior: bind its terms, draw for NumPy functions, and explain faults."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ars._base.arguments import Floats
from ars._base.errors import ARSError
from ars._faults.explain import explain
from ars._faults.fault import Fault
from ars._faults.vocabulary import Vocabulary, vector_text
from ars._mcmc.conditional import update
from ars._mcmc.regression.columns import Columns, Lines
from ars._mcmc.regression.posterior import Posterior, label
from ars._mcmc.regression.sweep import Sweeper
from ars._mcmc.regression.terms import Rows, Terms
from ars._mcmc.runner import Chain

NOT_CONCAVE = "Check its sign. For a heavy tail or a mixture, use gibbs with method='slice'."
_WALL = "If a term's support ends there, give it -inf beyond, as in 'y*log(x) if x > 0 else -inf'."


def walk(
    posterior: Posterior,
    lines: Lines,
    beta: Floats,
    path: Floats,
    rng: np.random.Generator,
    power: float = 1.0,
    chain: Chain | None = None,
) -> Sweeper:
    """Move ``beta`` by a sweep for each row of ``path``, and count them in ``chain``."""
    loglik, prior = posterior.loglik, posterior.prior
    if loglik.program is not None and (prior is None or prior.program is not None):
        machines, other = (loglik.machine(), prior and prior.machine()), None
    else:
        machines, other = (None, None), partial(_draw, posterior, lines, rng, power)
    sweeper = Sweeper(lines, *machines, other, posterior.offset, beta, power)
    try:
        sweeper.run(path, rng)
    except Fault as fault:
        raise refusal(fault, posterior, lines, sweeper) from fault.cause
    finally:
        if chain is not None:
            chain.sweeps += sweeper.done
    return sweeper


def _column(columns: Columns, index: int, size: int = 0) -> tuple[Rows | None, Floats]:
    """Return the rows and entries of a column. If it is full, or spread to ``size``, no rows."""
    starts, weights, places, rows = columns.arrays
    listed = rows[places[index] : places[index + 1]]
    entries = weights[starts[index] : starts[index + 1]]
    if len(listed) < len(entries):
        return None, entries
    return (None, np.bincount(listed, entries, size).astype(float)) if size else (listed, entries)


def _draw(
    posterior: Posterior,
    lines: Lines,
    rng: np.random.Generator,
    power: float,
    sweeper: Sweeper,
    line: int,
    place: float,
    scale: float,
    domain: tuple[float, float],
) -> float:
    parts: list[tuple[Terms, Floats, Floats, tuple[Any, ...] | None]] = []
    for terms, columns, start in (
        (posterior.loglik, lines.effects, sweeper.predictors),
        (posterior.prior, lines.moves, sweeper.coefficients),
    ):
        if terms is None:
            continue
        rows, pace = _column(columns, line)
        if rows is not None and terms.needs_all(start):
            rows, pace = _column(columns, line, len(start))
        if not pace.any():
            continue
        if rows is None:
            parts.append((terms, start, pace, None))
        else:
            parts.append((terms, start[rows], pace, terms.cut(rows)))

    def logpdf(step: float) -> Any:
        total = 0.0
        for terms, start, pace, args in parts:
            total = total + terms.values(start + step * pace, args).sum()
        return power * total

    return update("log-concave", logpdf, None, place, scale, domain, rng)


def refusal(fault: Fault, posterior: Posterior, lines: Lines, sweeper: Sweeper) -> ARSError:
    """Return the error for ``fault``, which is about one line, in the terms of a regression."""
    direction = _column(lines.moves, sweeper.line, len(sweeper.coefficients))[1]
    index = int(abs(direction).argmax())
    name = label(posterior.names, index)
    words = Vocabulary(
        function="loglik" if posterior.prior is None else "loglik + prior",
        place=name,
        index=index,
        methods=(),
        any_shape=NOT_CONCAVE,
        if_discrete="Use a continuous density.",
        if_support_ends=_WALL,
        if_density="",
    )
    error = explain(fault, words)
    is_axis = np.count_nonzero(direction) == 1
    meaning = name if is_axis else f"the step along {vector_text(direction)}"
    rest = vector_text(sweeper.coefficients)
    error.add_note(f"Here x stands for {meaning}, with the rest at {rest}.")
    return error
