"""Find the three values that best show a target not to be concave, and say what they show."""

from __future__ import annotations

import math
from typing import NamedTuple, TypeAlias

from ars._base.rounding import CANCELLATION, RELATIVE
from ars._core import state
from ars._core.store import Evidence
from ars._faults.vocabulary import Vocabulary

Pair: TypeAlias = tuple[float, float]  # x, and logpdf there


class Dent(NamedTuple):
    """Neighbouring values that contradict concavity."""

    pairs: list[Pair]  # in increasing order
    depth: float  # of the middle one below the chord; 0 if only a slope shows the dent
    chord: float  # the value that would have put the middle one on the chord


def find_dent(evidence: Evidence) -> Dent:
    """Return the worst triple of neighbours that holds the value at which the hull failed."""
    pair_at = dict(zip(evidence.places, evidence.known, strict=True))
    pair_at[evidence.place] = evidence.x, evidence.value
    places = sorted(pair_at)
    last = places.index(evidence.place)

    def around(middle: int) -> list[Pair]:
        return [pair_at[place] for place in places[max(middle - 1, 0) : middle + 2]]

    worst = Dent(around(last), 0.0, math.nan)
    for middle in range(max(last - 1, 1), min(last + 2, len(places) - 1)):
        place, value = places[middle]
        chord = evidence.chord(places[middle - 1], places[middle + 1], place)
        depth = chord - value
        if depth > max(worst.depth, CANCELLATION / 4 + RELATIVE * abs(chord)):
            pairs = around(middle)
            # The depth is the same in x as in the hull's variable, though the values are not.
            worst = Dent(pairs, depth, pairs[1][1] + depth if depth < math.inf else chord)
    return worst


def describe_dent(dent: Dent, method: int, words: Vocabulary) -> str:
    """Return the sentence that gives the evidence against ``method``."""
    function, x = words.function, words.variable
    points = _distinct(*(point for point, _ in dent.pairs))
    if not dent.depth:
        values = _distinct(*(value for _, value in dent.pairs))
        return (
            f"At {x}={', '.join(points)} {function} is {', '.join(values)}, which is above a line"
            " that should bound it."
        )
    assumed_concave = {
        state.LOG_SCALE: f"The log-density of log({x})",
        state.UNCONSTRAINED: "The log-density of the unconstrained variable",
        state.HEAVY_TAILED: "-1/sqrt(density)",
    }.get(method, function)
    subject = "it" if assumed_concave == function else function
    left, middle, right = points
    value, chord = _distinct(dent.pairs[1][1], dent.chord)
    return (
        f"{assumed_concave} is not concave: at {x}={middle} {subject} is {value}, below the chord"
        f" from {x}={left} to {x}={right} ({chord})."
    )


def _distinct(*numbers: float) -> list[str]:
    """Format ``numbers`` with as few digits as keep them distinct."""
    for digits in range(4, 18):
        texts = [f"{number:.{digits}g}" for number in numbers]
        if len(set(texts)) == len(set(numbers)):
            break
    return texts
