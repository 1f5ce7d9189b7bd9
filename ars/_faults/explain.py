"""Put a fault into its caller's words: an error with the evidence, the cause and a remedy."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from ars._base.errors import (
    ARSError,
    EvaluationError,
    FailedTarget,
    ImproperDensityError,
    NotLogConcaveError,
    located,
)
from ars._base.rounding import COARSE
from ars._core import state
from ars._core.store import Evidence
from ars._faults.dent import describe_dent, find_dent
from ars._faults.fault import Fault
from ars._faults.remedies import guessed_remedies, may_be_density
from ars._faults.vocabulary import DRAW, Vocabulary


def explain(fault: Fault, words: Vocabulary = DRAW, tried: Sequence[str] = ()) -> ARSError:
    """Return the error to raise for ``fault``.

    For a target that is not concave, remedies that have been ``tried`` take the place of those
    that its values suggest.
    """
    evidence = fault.evidence
    if fault.looks_discrete:
        error = _discrete(fault, words)
    elif evidence.fault == state.NOT_CONCAVE:
        error = _not_concave(fault, words, tried)
    else:
        error = _EXPLAINERS[evidence.fault](fault, words)
    error.__cause__ = fault.cause
    error._seen = [x for x, _ in evidence.known], [value for _, value in evidence.known]
    if fault.target is not None:
        attach_curve(error, fault.target)
    return located(error, words.place, words.index) if words.place else error


def attach_curve(error: ARSError, target: Any) -> None:
    """Let a plot of ``error`` draw the `Target` that caused it."""
    error._curve = FailedTarget(
        target.look, (target.lower, target.upper), target.method == state.INTEGER
    )


def is_improper(evidence: Evidence) -> bool:
    """Whether the density has no finite integral, and not merely mass that floats cannot reach."""
    if evidence.fault != state.OUT_OF_RANGE:
        return evidence.fault == state.IMPROPER
    # It is, if it is highest at the last float, and does not bend down on the way there.
    places = evidence.places
    end, end_value = evidence.place
    span = places[-1][0] - places[0][0]

    def nearest(share: float) -> tuple[float, float]:
        return min(places, key=lambda pair: abs(abs(pair[0] - end) - share * span))

    (near, near_value), far = nearest(0.1), nearest(0.25)
    is_straight = near in (end, far[0]) or near_value - 0.01 <= evidence.chord(
        evidence.place, far, near
    )
    return is_straight and end_value >= max(value for _, value in places) - 1e-5


def _evaluation_error(message: str, evidence: Evidence) -> ARSError:
    return EvaluationError(message, points=[float(evidence.x)], values=[evidence.value])


def _discrete(fault: Fault, words: Vocabulary) -> ARSError:
    message = (
        f"{words.function} is finite only at whole numbers, so the target looks discrete."
        f" {words.if_discrete}"
    )
    return _evaluation_error(message, fault.evidence)


def _not_concave(fault: Fault, words: Vocabulary, tried: Sequence[str]) -> ARSError:
    dent = find_dent(fault.evidence)
    fact = describe_dent(dent, fault.evidence.method, words)
    remedies = tried or guessed_remedies(fault, dent, words)
    return NotLogConcaveError(
        " ".join(filter(None, [fact, *remedies])),
        points=[float(x) for x, _ in dent.pairs],
        values=[value for _, value in dent.pairs],
    )


def _improper(fault: Fault, words: Vocabulary) -> ARSError:
    evidence, function = fault.evidence, words.function
    if evidence.known:
        is_left = evidence.x <= evidence.known[0][0]
        x, value = evidence.known[0 if is_left else -1]
    else:
        is_left = evidence.x < 0
        x, value = evidence.x, evidence.value
    side = "left" if is_left else "right"
    if abs(x) > 1e15:
        fact = f"{function} does not fall off"
        cut = f"If the support ends on that side, give domain a finite {side} end."
    else:
        fact = "it has too strong a pole"
        cut = f"If the support ends before the pole, move the {side} end of domain there."
    if evidence.known and words.if_density and may_be_density(fault):
        slip = words.if_density
    else:
        slip = f"Check the sign of {function}, and its prior."
    message = (
        f"The density has no finite integral: {fact} to the {side} (at {words.variable}={x:.4g}"
        f" {function} is {value:.4g}). {slip} {cut}"
    )
    error = ImproperDensityError(message, points=[float(x)], values=[value])
    error.side = side
    return error


def _out_of_range(fault: Fault, words: Vocabulary) -> ARSError:
    evidence, x = fault.evidence, words.variable
    if is_improper(evidence):
        return _improper(fault, words)
    its_log = f"y = log({x}), adding y to {words.function}"
    if evidence.method == state.INTEGER:
        limit, instead = "where floats miss whole numbers", "the offset from a point near the mode"
    elif abs(evidence.x) < 1e-290:
        limit, instead = f"where {x} would underflow to zero", its_log
    elif abs(evidence.x) > 1e290:
        limit, instead = f"where {x} would overflow", its_log
    else:
        limit, instead = "the last float before the end of the domain", "the distance from that end"
    message = (
        f"The density has mass beyond {x}={evidence.x:.17g}, {limit}. Try sampling {instead}."
        " If that mass does not matter, leave it out with domain."
    )
    return _evaluation_error(message, evidence)


def _outcome(fault: Fault) -> str:
    """Return what the function did at the fault."""
    if fault.cause is not None:
        return f"failed with {type(fault.cause).__name__} ({fault.cause})"
    value = fault.evidence.value
    return "returned NaN" if math.isnan(value) else f"returned {value:+.4g}"


def _uncomputable(fault: Fault, words: Vocabulary) -> ARSError:
    remedy = words.if_support_ends
    if not isinstance(fault.cause, FloatingPointError):  # whose own words hold a remedy
        remedy += f" Otherwise rewrite {words.function} so that it is finite there."
    message = (
        f"{words.function} {_outcome(fault)} at {words.variable}={fault.evidence.x:.6g}, where the"
        f" mass may not be negligible. {remedy}"
    )
    return _evaluation_error(message, fault.evidence)


def _no_support(fault: Fault, words: Vocabulary) -> ARSError:
    function, value = words.function, fault.evidence.value
    found = f"at {words.variable}={fault.evidence.x:.6g} it {_outcome(fault)}"
    if fault.evidence.method == state.SLICE:
        sentences = [f"{function} must be finite where a slice step starts, but {found}."]
        elsewhere = "Start inside the support."
    else:
        sentences = [f"{function} is not finite at any point tried; {found}."]
        elsewhere = (
            "If the support is narrow or far away, pass a domain or a starting point inside it."
        )
    if value != -math.inf:
        sentences.append("Check its parameters for NaN.")
    if value != -math.inf or fault.evidence.method != state.SLICE:
        sentences.append(
            "A constant factor may underflow to 0 or overflow: leave the normalising constant out,"
            " and write the rest as a sum of logs."
        )
    if value != math.inf:
        sentences.append(elsewhere)
    return _evaluation_error(" ".join(sentences), fault.evidence)


def _no_slope(fault: Fault, words: Vocabulary) -> ARSError:
    evidence = fault.evidence
    name = "The formula's derivative" if fault.brings_slopes else words.derivative
    message = (
        f"{name} gave no finite number at any point, for example at"
        f" {words.variable}={evidence.x:.6g} where {words.function} is {evidence.value:.4g}."
        f" {words.if_no_slope}"
    )
    return _evaluation_error(message, evidence)


def _stuck(fault: Fault, words: Vocabulary) -> ARSError:
    evidence, function = fault.evidence, words.function
    x, value = max(evidence.known, key=lambda pair: pair[1], default=(evidence.x, evidence.value))
    if abs(value) > COARSE:
        message = (
            f"{function} is {value:.4g} at its highest known point, {words.variable}={x:.6g}, and"
            f" double precision resolves such values only to {math.ulp(value):.2g}. Leave the"
            f" large constant out of {function}, by writing it relative to its value near the mode."
        )
    else:
        message = (
            f"The envelope cannot be tightened near {words.variable}={x:.17g}, where floats are"
            f" {math.ulp(x):.2g} apart and the density is narrower than that. Sample the offset"
            " from this point, or rescale the variable."
        )
    return EvaluationError(message, points=[float(x)], values=[value])


_EXPLAINERS = {
    state.IMPROPER: _improper,
    state.UNCOMPUTABLE: _uncomputable,
    state.NO_SUPPORT: _no_support,
    state.NO_SLOPE: _no_slope,
    state.STUCK: _stuck,
    state.OUT_OF_RANGE: _out_of_range,
}
