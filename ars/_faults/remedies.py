"""Remedies for a target that is not concave, judged from the values that the hull has seen."""

from __future__ import annotations

import math

from ars._core import methods, state
from ars._core.store import is_concave
from ars._faults.dent import Dent
from ars._faults.fault import Fault
from ars._faults.vocabulary import Vocabulary

LOST_SIGN = "It curves upwards: is a minus sign lost?"


def noise(words: Vocabulary) -> str:
    return (
        f"So small a dent may be rounding noise: compute {words.function} in double precision,"
        " without differences of large terms."
    )


def wrong_slope(words: Vocabulary) -> str:
    return f"Check the sign and factors of {words.derivative}, or leave it out."


def last_resort(fault: Fault, words: Vocabulary, kind: str = "") -> str:
    if words.any_shape is not None:
        return words.any_shape
    if fault.is_formula:
        return "For any formula, multimodal too, use ars.sample with method='interval'."
    return f"For a {kind}multimodal density, or any other, use RejectionSampler."


def may_be_density(fault: Fault) -> bool:
    evidence = fault.evidence
    values = [value for _, value in evidence.known] + [evidence.value] * (evidence.value < math.inf)
    return not fault.is_log and min(values) >= 0 and 0 < max(values) < 1e30


def other_methods(fault: Fault, words: Vocabulary) -> list[int]:
    """Return the other methods that the domain allows and the caller takes."""
    evidence = fault.evidence
    allowed = methods.others(evidence.method, evidence.lower, evidence.upper)
    return [method for method in allowed if methods.NAMES[method] in words.methods]


def guessed_remedies(fault: Fault, dent: Dent, words: Vocabulary) -> list[str]:
    """Advise from the values seen. A trial can do better: see `ars._samplers.adaptive.advice`."""
    evidence = fault.evidence
    seen = [*evidence.known, (evidence.x, evidence.value)]
    ends, remedies = (evidence.lower, evidence.upper), []
    others = other_methods(fault, words) if dent.depth < math.inf else []
    fitting = next((method for method in others if is_concave(method, *ends, seen)), None)
    if fitting is not None:
        remedies.append(f"The values seen allow {methods.advice(fitting)}.")
    if may_be_density(fault) and words.if_density:
        remedies.append(words.if_density)
    span = max(x for x, _ in seen) - min(x for x, _ in seen)
    if dent.depth and abs(evidence.summit[0] - evidence.x) > 1e9 * span > 0 < evidence.summit[1]:
        remedies = [LOST_SIGN]
    elif not dent.depth and evidence.has_derivative and not fault.brings_slopes:
        if fitting == state.HEAVY_TAILED:  # so few values say little
            remedies.pop(0)
        other = remedies[:1] or [last_resort(fault, words, "heavy-tailed or ")]
        first = f"{wrong_slope(words)} If it is right, {words.function} is not concave."
        remedies = [first, *other]
    elif fitting is None and 0 < dent.depth < 1e-2:
        remedies.append(noise(words))
    return [*remedies, last_resort(fault, words)][:2]
