"""Turn the evidence in a failed hull into an error with a cause and at most two remedies."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from ars._base.errors import ARSError, EvaluationError, ImproperDensityError, NotLogConcaveError
from ars._base.rounding import CANCELLATION, COARSE, RELATIVE
from ars._core import methods as _methods
from ars._core import state
from ars._core.store import Evidence, is_concave

_Pair = tuple[float, float]

FROM_PDF = (
    "No value seen is negative: if this function is the density and not its log, pass"
    " ars.from_pdf(function)."
)
LOST_SIGN = "It curves upwards: is a minus sign lost?"
NOISE = (
    "So small a dent may be rounding noise: compute logpdf in double precision, without"
    " differences of large terms."
)
INTEGER = "Pass integer=True."
DOMAIN = "If the support ends there, pass domain=(lower, upper)."
WRONG_SLOPE = "Check the sign and factors of dlogpdf, or leave it out."
_CONCAVE_FORM = {
    state.LOG_SCALE: "The log-density of log(x)",
    state.UNCONSTRAINED: "The log-density of the unconstrained variable",
    state.HEAVY_TAILED: "-1/sqrt(density)",
}


class Subject(NamedTuple):
    """What a driver knows of the target beyond its values."""

    cause: Exception | None = None  # why there was no value at the fault
    is_formula: bool = False
    is_log: bool = False  # whether it is certainly no density passed by mistake
    brings_slopes: bool = False  # so that the user gave no dlogpdf to blame
    looks_discrete: bool = False


def diagnose(evidence: Evidence, subject: Subject = Subject()) -> Exception:  # noqa: B008
    """Return the exception to raise for a failed hull."""
    if evidence.fault >= state.BAD_DOMAIN:
        return ValueError(_bad_argument(evidence))
    if isinstance(subject.cause, ZeroDivisionError):
        # Backing off did not help, so this is no pole at the edge but an error of the user's own.
        return subject.cause
    if subject.looks_discrete:
        remedy = "Draw it with integer=True instead." if evidence.method == state.SLICE else INTEGER
        message = f"logpdf is finite only at whole numbers, so the target looks discrete. {remedy}"
        error = _build(EvaluationError, message, [(evidence.x, evidence.value)])
    else:
        error = _BUILDERS[evidence.fault](evidence, subject)
    error.__cause__ = subject.cause
    error._seen = [x for x, _ in evidence.known], [value for _, value in evidence.known]
    error._case = evidence, subject
    return error


def _bad_argument(evidence: Evidence) -> str:
    domain = evidence.lower, evidence.upper
    if evidence.fault == state.BAD_SCALE:
        return f"scale must be positive and finite, not {evidence.x}"
    if evidence.fault == state.BAD_GUESS and evidence.method == state.SLICE:
        return f"x must be finite and strictly inside the domain {domain}, not {evidence.x}"
    if evidence.fault == state.BAD_GUESS:
        return f"x0 must be finite, not {evidence.x}"
    if evidence.fault == state.UNFIT:
        need = "to one side of zero" if domain[0] < 0 < domain[1] else "wider than rounding"
        return (
            f"method={_methods.NAMES[evidence.method]!r} needs a domain {need}, not {domain}."
            f" {_methods.listing(*domain, but=evidence.method)}"
        )
    if evidence.method == state.INTEGER:
        return f"domain must be (lower, upper) and hold a whole number below 2**53, not {domain}"
    if domain[0] < domain[1]:
        return f"domain must have a float inside it, not {domain}"
    return f"domain must be (lower, upper) with lower < upper, not {domain}"


def _build(kind: type[ARSError], message: str, pairs: Sequence[_Pair]) -> ARSError:
    return kind(message, points=[float(x) for x, _ in pairs], values=[f for _, f in pairs])


def _apart(*numbers: float) -> list[str]:
    """Format ``numbers`` with as few digits as keep them distinct."""
    for digits in range(4, 18):
        texts = [f"{number:.{digits}g}" for number in numbers]
        if len(set(texts)) == len(set(numbers)):
            break
    return texts


def may_be_density(evidence: Evidence, subject: Subject) -> bool:
    values = [value for _, value in evidence.known] + [evidence.value] * (evidence.value < math.inf)
    return not subject.is_log and min(values) >= 0 and 0 < max(values) < 1e30


class Dent(NamedTuple):
    fact: str
    shown: list[_Pair]
    depth: float  # below the chord; 0 if only a slope shows it


def describe_dent(evidence: Evidence) -> Dent:
    """Say where the values contradict concavity, in the worst triple that holds the last one."""
    rows = dict(zip(evidence.places, evidence.known, strict=True))
    rows[evidence.place] = evidence.x, evidence.value
    places = sorted(rows)
    index, worst, line, middle = places.index(evidence.place), 0.0, math.nan, -1
    for centre in range(max(index - 1, 1), min(index + 2, len(places) - 1)):
        chord = evidence.chord(places[centre - 1], places[centre + 1], places[centre][0])
        depth = chord - places[centre][1]
        if depth > max(worst, CANCELLATION / 4 + RELATIVE * abs(chord)):
            worst, line, middle = depth, chord, centre
    form = _CONCAVE_FORM.get(evidence.method, "logpdf")
    if middle < 0:
        shown = [rows[place] for place in places[max(index - 1, 0) : index + 2]]
        points, values = (", ".join(_apart(*column)) for column in zip(*shown, strict=True))
        fact = f"At x={points} logpdf is {values}, which is above a line that should bound it."
        return Dent(fact, shown, 0.0)
    shown = [rows[place] for place in places[middle - 1 : middle + 2]]
    xa, x, xb = _apart(*(point for point, _ in shown))
    value, chord_text = _apart(shown[1][1], shown[1][1] + worst if worst < math.inf else line)
    fact = (
        f"{form} is not concave: at x={x} {'it' if form == 'logpdf' else 'logpdf'} is {value},"
        f" below the chord from x={xa} to x={xb} ({chord_text})."
    )
    return Dent(fact, shown, worst)


def last_resort(subject: Subject, kind: str = "") -> str:
    if subject.is_formula:
        return "For any formula, multimodal too, use ars.sample with method='interval'."
    return f"For a {kind}multimodal density, or any other, use RejectionSampler."


def _not_concave(evidence: Evidence, subject: Subject) -> ARSError:
    """Advise from the values seen. A sampler can do better: see `ars._samplers.adaptive.advice`."""
    dent, seen = describe_dent(evidence), [*evidence.known, (evidence.x, evidence.value)]
    ends, remedies = (evidence.lower, evidence.upper), []
    methods = _methods.others(evidence.method, *ends) if dent.depth < math.inf else []
    fitting = next((method for method in methods if is_concave(method, *ends, seen)), None)
    if fitting is not None:
        remedies.append(f"The values seen allow {_methods.advice(fitting)}.")
    if may_be_density(evidence, subject):
        remedies.append(FROM_PDF)
    span = max(x for x, _ in seen) - min(x for x, _ in seen)
    if dent.depth and abs(evidence.summit[0] - evidence.x) > 1e9 * span > 0 < evidence.summit[1]:
        remedies = [LOST_SIGN]
    elif not dent.depth and evidence.has_derivative and not subject.brings_slopes:
        if fitting == state.HEAVY_TAILED:  # so few values say little
            remedies.pop(0)
        other = remedies[:1] or [last_resort(subject, "heavy-tailed or ")]
        remedies = [f"{WRONG_SLOPE} If it is right, logpdf is not concave.", *other]
    elif fitting is None and 0 < dent.depth < 1e-2:
        remedies.append(NOISE)
    message = " ".join([dent.fact, *[*remedies, last_resort(subject)][:2]])
    return _build(NotLogConcaveError, message, dent.shown)


def _improper(evidence: Evidence, subject: Subject) -> ARSError:
    pairs = evidence.known or [(evidence.x, evidence.value)]
    is_left = evidence.x <= pairs[0][0] if evidence.known else evidence.x < 0
    side, (x, value) = ("left", pairs[0]) if is_left else ("right", pairs[-1])
    second = FROM_PDF if evidence.known and may_be_density(evidence, subject) else ""
    if abs(x) > 1e15:
        fact, first = "logpdf does not fall off", f"Give domain a finite {side} end"
    else:
        fact, first = "it has too strong a pole", f"Move the {side} end of domain away from it"
    message = (
        f"The density has no finite integral: {fact} to the {side} (at x={x:.4g} logpdf is"
        f" {value:.4g}). {first}. {second or 'Or check the sign of logpdf, and its prior.'}"
    )
    error = ImproperDensityError(message, points=[float(x)], values=[value])
    error.side = side
    return error


def _out_of_range(evidence: Evidence, subject: Subject) -> ARSError:
    (ya, fa), places = evidence.place, evidence.places
    span = places[-1][0] - places[0][0]
    (yb, fb), (yc, fc) = (
        min(places, key=lambda pair: abs(abs(pair[0] - ya) - share * span)) for share in (0.1, 0.25)
    )
    is_straight = ya == yb or yb == yc or fb - 0.01 <= evidence.chord((ya, fa), (yc, fc), yb)
    if is_straight and fa >= max(value for _, value in places) - 1e-5:
        return _improper(evidence, subject)
    if evidence.method == state.INTEGER:
        fact, remedy = "where floats miss whole numbers", "the offset from a point near the mode"
    elif abs(evidence.x) < 1e-290:
        fact, remedy = "where x would underflow to zero", "y = log(x), adding y to logpdf"
    elif abs(evidence.x) > 1e290:
        fact, remedy = "where x would overflow", "y = log(x), adding y to logpdf"
    else:
        fact, remedy = "the last float before the end of the domain", "the distance from that end"
    message = (
        f"The density has mass beyond x={evidence.x:.17g}, {fact}. Sample {remedy}, or leave that"
        " mass out with domain."
    )
    return _build(EvaluationError, message, [(evidence.x, evidence.value)])


def _outcome(value: float, cause: Exception | None) -> str:
    if cause is not None:
        return f"failed with {type(cause).__name__} ({cause})"
    return "returned NaN" if math.isnan(value) else f"returned {value:+.4g}"


def _uncomputable(evidence: Evidence, subject: Subject) -> ARSError:
    remedy = DOMAIN
    if not isinstance(subject.cause, FloatingPointError):  # whose own words hold a remedy
        remedy += " Otherwise rewrite logpdf so that it is finite there."
    message = (
        f"logpdf {_outcome(evidence.value, subject.cause)} at x={evidence.x:.6g}, where the mass"
        f" may not be negligible. {remedy}"
    )
    return _build(EvaluationError, message, [(evidence.x, evidence.value)])


def _no_support(evidence: Evidence, subject: Subject) -> ARSError:
    found = f"at x={evidence.x:.6g} it {_outcome(evidence.value, subject.cause)}"
    message = (
        f"logpdf must be finite where a slice step starts, but {found}. Start inside the support."
        if evidence.method == state.SLICE
        else f"logpdf is not finite at any point tried; {found}. Check its parameters for NaN. If"
        " the support is narrow or far away, pass a domain or a starting point inside it."
    )
    return _build(EvaluationError, message, [(evidence.x, evidence.value)])


def _no_slope(evidence: Evidence, subject: Subject) -> ARSError:
    name = "The formula's derivative" if subject.brings_slopes else "dlogpdf"
    message = (
        f"{name} gave no finite number at any point, for example at x={evidence.x:.6g} where"
        f" logpdf is {evidence.value:.4g}. Correct it, or pass dlogpdf='secant'."
    )
    return _build(EvaluationError, message, [(evidence.x, evidence.value)])


def _stuck(evidence: Evidence, subject: Subject) -> ARSError:
    x, value = max(evidence.known, key=lambda pair: pair[1], default=(evidence.x, evidence.value))
    if abs(value) > COARSE:
        message = (
            f"logpdf is {value:.4g} at its highest known point, x={x:.6g}, and double precision"
            f" resolves such values only to {math.ulp(value):.2g}. Leave the large constant out"
            " of logpdf, by writing it relative to its value near the mode."
        )
    else:
        message = (
            f"The envelope cannot be tightened near x={x:.17g}, where floats are"
            f" {math.ulp(x):.2g} apart and the density is narrower than that. Sample the offset"
            " from this point, or rescale the variable."
        )
    return _build(EvaluationError, message, [(x, value)])


_BUILDERS = {
    state.NOT_CONCAVE: _not_concave,
    state.IMPROPER: _improper,
    state.UNCOMPUTABLE: _uncomputable,
    state.NO_SUPPORT: _no_support,
    state.NO_SLOPE: _no_slope,
    state.STUCK: _stuck,
    state.OUT_OF_RANGE: _out_of_range,
}
