"""Remedies for a target that is not concave, judged from the values that the hull has seen.

A few values prove little, so all of these are worded as possibilities. Where the target can be
evaluated again, `ars._samplers.adaptive.advice` tries remedies instead.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

from ars._core import methods, state
from ars._core.store import Evidence, is_concave
from ars._faults.dent import Dent, Pair
from ars._faults.fault import Fault
from ars._faults.vocabulary import Vocabulary

SHALLOW = 1e-2  # a dent that rounding noise could have made
NARROW = 1e-6  # a stretch on which 1 + x, or a single-precision x, may not change at all

LOST_SIGN = "It curves upwards without limit: is a minus sign lost?"
STAIRS = (
    "it moves in steps, which may be rounding: write exp(u) - 1 as expm1(u) and log(1 + u) as"
    " log1p(u), and avoid other differences of close numbers."
)
TRIED = "Remedies were then tried on the target."
NOT_TRIED = "Compiled code cannot try remedies on the target. The same call from Python does."


def noise(words: Vocabulary) -> str:
    return (
        f"So small a dent may be rounding noise: compute {words.function} in double precision,"
        " without differences of large terms."
    )


def stairs(x: float, words: Vocabulary) -> str:
    return f"Near {words.variable}={x:.3g} {STAIRS}"


def wrong_slope(words: Vocabulary) -> str:
    return f"Check the sign and factors of {words.derivative}, or leave it out."


def last_resort(fault: Fault, words: Vocabulary) -> str:
    """Return the caller's remedy for a target of any shape."""
    if fault.evidence.method == state.INTEGER:
        return words.any_mass_function
    if fault.is_formula and words.any_formula:
        return words.any_formula
    return words.any_shape


def other_methods(evidence: Evidence, words: Vocabulary) -> list[int]:
    """Return the other methods that the domain allows and the caller can offer."""
    offered, used = words.methods, methods.NAMES[evidence.method]
    if words.is_one_of_many and used in offered:
        # An earlier method may be the very one that another of the targets has ruled out.
        offered = offered[offered.index(used) :]
    allowed = methods.others(evidence.method, evidence.lower, evidence.upper)
    return [method for method in allowed if methods.NAMES[method] in offered]


def values_seen(evidence: Evidence) -> list[Pair]:
    """Return the finite values that the hull has seen, in the order of their points."""
    pairs = {*evidence.known, (evidence.x, evidence.value)}
    return sorted(pair for pair in pairs if math.isfinite(pair[1]))


def may_be_density(fault: Fault, more: Sequence[Pair] = ()) -> bool:
    """Whether the values seen, and some ``more``, look like a density passed for its log.

    Many a log-density is positive wherever it was seen. A density also falls to zero at an end.
    """
    evidence = fault.evidence
    seen = values_seen(evidence)
    values = [value for _, value in sorted([*seen, *more])]
    if fault.is_log or not values or min(values) < 0 or not 0 < max(values) < 1e30:
        return False
    top = max(values)
    if min(values[0], values[-1]) < top / 1000:
        return True
    if min(values) == 0:
        return False
    # It has not been followed that far. Then it must be on its way there, as a density would be.
    peak = max(seen, key=lambda pair: pair[1])
    has_left_tail = peak != seen[0] and (evidence.lower == -math.inf or peak != seen[-1])
    has_right_tail = peak != seen[-1] and evidence.upper == math.inf
    is_falling = (has_left_tail or has_right_tail) and (top <= 1 or min(values) < top / 2)
    logs = [(x, math.log(value)) for x, value in seen]
    return is_falling and is_concave(state.HEAVY_TAILED, evidence.lower, evidence.upper, logs)


def guessed_remedies(fault: Fault, dent: Dent, words: Vocabulary) -> list[str]:
    """Return what may help, the likeliest first."""
    evidence = fault.evidence
    if dent.depth and _rises_without_limit(evidence):
        return [LOST_SIGN]
    remedies = []
    if not dent.depth and fault.has_users_slopes:
        remedies.append(f"{wrong_slope(words)} If it is right, {words.function} is not concave.")
    if may_be_density(fault):
        remedies.append(words.if_density)
    if (step := _flat_step(evidence)) is not None and dent.depth < math.inf:
        remedies.append(stairs(step, words))
    elif dent.depth < math.inf and (wider := _wider_methods(evidence, words)):
        remedies.append(wider)
    elif 0 < dent.depth < SHALLOW:
        remedies.append(noise(words))
    return [*remedies, last_resort(fault, words)]


def _rises_without_limit(evidence: Evidence) -> bool:
    """Whether a climb went on rising far beyond the hull's points, towards an infinite end."""
    seen = values_seen(evidence)
    summit, height = evidence.summit
    end = evidence.upper if summit > evidence.x else evidence.lower
    span = seen[-1][0] - seen[0][0]
    return math.isinf(end) and height > 0 and abs(summit - evidence.x) > 1e9 * span > 0


def _flat_step(evidence: Evidence) -> float | None:
    """Return a place where two close points have one value, and the target then drops or rises."""
    seen = values_seen(evidence)
    near = [pair for pair in seen if abs(pair[0] - evidence.x) < NARROW]
    changes = [abs(b[1] - a[1]) for a, b in pairwise(near)]
    return evidence.x if changes and min(changes) < 1e-12 and max(changes) > SHALLOW else None


def _wider_methods(evidence: Evidence, words: Vocabulary) -> str:
    """Return which kinds of method the values allow, and how to find out if one fits.

    A change of variable is not named, since most values allow one that the tails do not.
    """
    ends, seen = (evidence.lower, evidence.upper), values_seen(evidence)
    others = other_methods(evidence, words)
    allowed = {method for method in others if is_concave(method, *ends, seen)}
    kinds = []
    if state.HEAVY_TAILED in allowed:
        kinds.append("method='heavy-tailed'")
    if allowed & {state.LOG_SCALE, state.UNCONSTRAINED}:
        kinds.append("a change of variable")
    if not kinds:
        return ""
    return (
        f"The values seen suggest that {' or '.join(kinds)} may fit. To find out, look at"
        " AdaptiveRejectionSampler(..., method='auto').method."
    )
