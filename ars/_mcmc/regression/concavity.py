"""Prove that some terms are concave, or find one that is not."""

from __future__ import annotations

import functools
import math

import numpy as np

from ars._base.arguments import Floats
from ars._base.errors import NotLogConcaveError
from ars._faults.dent import Dent, describe_dent
from ars._faults.vocabulary import Vocabulary
from ars._formula.evaluate.program import Program
from ars._interval.concavity import is_concave
from ars._mcmc.regression.terms import Terms

NOT_CONCAVE = "Check its sign. For a heavy tail or a mixture, pass method='slice'."

_MOST_PROOFS = 4  # terms with different arguments for which a proof each is worth its time
_PROBES = np.array([-8.0, -4, -1, 0, 1, 4, 8])  # in half-widths of a term's range


def is_proved_concave(terms: Terms, bounds: Floats | None = None) -> bool:
    """Whether interval arithmetic shows each term to be concave within the widest of ``bounds``."""
    program = terms.program
    if program is None or terms.slots or program.layout.data:
        return False
    members = np.arange(terms.count) if terms.members is None else terms.members
    lower, upper = -math.inf, math.inf
    if bounds is not None:
        lower, upper = float(bounds[0, members].min()), float(bounds[1, members].max())
    rows = distinct_rows(terms)
    if len(rows) > _MOST_PROOFS:
        return False
    return all(_proved(program, arguments_of(terms, row), lower, upper) for row in rows)


@functools.lru_cache(256)
def _proved(program: Program, args: tuple[float, ...], lower: float, upper: float) -> bool:
    return is_concave(program.typed, program.by_name(args), lower, upper) is True


def distinct_rows(terms: Terms, *more: Floats) -> list[int]:
    """Return one term for each set of numeric arguments, and of the columns ``more``."""
    members = np.arange(terms.count) if terms.members is None else terms.members
    columns = [*more, *(arg for arg in terms.args if isinstance(arg, np.ndarray) and arg.ndim)]
    numeric = [column for column in columns if column.dtype.kind in "biuf"]
    if not numeric or not len(members):
        return members[:1].tolist()  # type: ignore[no-any-return]
    table = np.column_stack([column.reshape(terms.count, -1) for column in numeric])[members]
    return members[np.unique(table, axis=0, return_index=True)[1]].tolist()  # type: ignore[no-any-return]


def arguments_of(terms: Terms, row: int) -> tuple[float, ...]:
    return tuple(float(arg[row]) if np.ndim(arg) else arg for arg in terms.args)


def check_concave(terms: Terms, middle: Floats, half: Floats, reach: Floats | None) -> None:
    """Refuse a term with a clear dent. The sum may hide it here, and have a mode elsewhere.

    Points beyond ``reach``, the least and the greatest x that each term can have, do not count.
    """
    if terms.needs_slices:
        return
    points = middle + _PROBES[:, None] * half
    values = np.array([terms.at(row) for row in points])
    if reach is not None:
        values[(points < reach[0]) | (points > reach[1])] = np.nan
    for first in range(len(_PROBES) - 2):
        three = slice(first, first + 3)
        error = dent_error(terms, _PROBES[three], points[three], values[three], 1e-4)
        if error is not None:
            raise error


def dent_error(
    terms: Terms, steps: Floats, points: Floats, values: Floats, noise: float
) -> NotLogConcaveError | None:
    """Return the error for the term whose middle value, of three, is furthest below its chord."""
    chords = values[0] + (values[2] - values[0]) * (steps[1] - steps[0]) / (steps[2] - steps[0])
    # The last allowance is for the log of a probability that has been clipped or rounded.
    allowed = noise + 1e-9 * abs(values).max(axis=0)
    if terms.program is None:
        allowed += np.exp(-values.min(axis=0) - 24)
    depths = chords - values[1] - allowed
    if not (depths > 0).any():
        return None
    at = int(np.nanargmax(depths))
    pairs = sorted(zip(points[:, at].tolist(), values[:, at].tolist(), strict=True))
    words = Vocabulary(function=f"The {terms.role.name} of {terms.role.noun} {at}")
    fact = describe_dent(Dent(pairs, float(depths[at]), float(chords[at])), 0, words)
    return NotLogConcaveError(
        f"{fact} {NOT_CONCAVE}", points=[x for x, _ in pairs], values=[v for _, v in pairs]
    )
