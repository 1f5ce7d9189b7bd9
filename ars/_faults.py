"""Turn the evidence that the hull maths finds into an error with a cause and a remedy."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from ars._errors import ARSError, EvaluationError, ImproperDensityError, NotLogConcaveError
from ars._rounding import CANCELLATION, COARSE, HUGE, RELATIVE

# Plain integers, since compiled code reports them.
NOT_CONCAVE, IMPROPER, UNCOMPUTABLE, NO_SUPPORT, NO_SLOPE, STUCK = range(6)

_Pair = tuple[float, float]


class Uncomputable(float):
    """A NaN that remembers the exception that ``logpdf`` raised in place of a value."""

    cause: Exception

    @classmethod
    def because(cls, cause: Exception) -> Uncomputable:
        value = cls("nan")
        value.cause = cause
        return value


class Evidence(NamedTuple):
    """The point ``x`` at which a fault showed, and what was known around it."""

    x: float
    value: float
    known: Sequence[_Pair]  # (point, finite value), in increasing order of point
    lower: float
    upper: float
    has_derivative: bool


def diagnose(fault: int, evidence: Evidence) -> Exception:
    """Return the exception to raise for ``fault``, one of the codes above."""
    cause = getattr(evidence.value, "cause", None)
    if isinstance(cause, ZeroDivisionError):
        # Backing off did not help, so this is no pole at the edge but an error of the user's own.
        return cause
    error = _BUILDERS[fault](evidence)
    error.__cause__ = cause
    return error


def _build(kind: type[ARSError], message: str, pairs: Sequence[_Pair]) -> ARSError:
    return kind(message, points=[float(x) for x, _ in pairs], values=[f for _, f in pairs])


def _apart(*numbers: float) -> list[str]:
    """Format ``numbers`` with as few digits as keep them distinct."""
    for digits in range(4, 18):
        texts = [f"{number:.{digits}g}" for number in numbers]
        if len(set(texts)) == len(set(numbers)):
            break
    return texts


def _density_hint(pairs: Sequence[_Pair]) -> str:
    if any(value < 0 for _, value in pairs):
        return ""
    return (
        " No value seen is negative: if this function is the density and not its log,"
        " pass ars.from_pdf(function)."
    )


def _deepest_dent(pairs: Sequence[_Pair], index: int) -> tuple[float, float, int]:
    """Return the depth, chord and place of the worst dent in triples that hold ``index``."""
    worst = (0.0, math.nan, -1)
    for middle in range(max(index - 1, 1), min(index + 2, len(pairs) - 1)):
        (xa, fa), (x, value), (xb, fb) = pairs[middle - 1 : middle + 2]
        chord = fa * ((xb - x) / (xb - xa)) + fb * ((x - xa) / (xb - xa))
        depth = chord - value
        if depth > max(worst[0], CANCELLATION / 4 + RELATIVE * abs(chord)):
            worst = (depth, chord, middle)
    return worst


def _not_concave(evidence: Evidence) -> ARSError:
    here = (evidence.x, evidence.value)
    pairs = sorted([*evidence.known, here])
    index = pairs.index(here)
    depth, chord, middle = _deepest_dent(pairs, index)
    if middle >= 0:
        shown = pairs[middle - 1 : middle + 2]
        xa, x, xb = _apart(*(point for point, _ in shown))
        value, line = _apart(shown[1][1], chord)
        message = (
            f"logpdf is not concave: at x={x} it is {value}, below the chord from x={xa} to"
            f" x={xb} ({line})."
        )
        if depth < 1e-2:
            message += (
                " So small a dent may be rounding noise: compute logpdf in double precision,"
                " without differences of large terms."
            )
    else:
        shown = pairs[max(index - 1, 0) : index + 2]
        places = ", ".join(_apart(*(point for point, _ in shown)))
        values = ", ".join(_apart(*(value for _, value in shown)))
        message = f"At x={places} logpdf is {values}, which is above a line that should bound it."
        if evidence.has_derivative:
            message += (
                " Either dlogpdf is not the derivative of logpdf (check its sign and factors, or"
                " leave it out), or logpdf is not concave."
            )
        else:
            message += " So logpdf is not concave."
    message += _density_hint(pairs)
    if math.isfinite(evidence.lower) or math.isfinite(evidence.upper):
        message += (
            " A change of variable may help: for x > 0, y = log(x) has the log-density"
            " logpdf(exp(y)) + y, which is concave for every gamma and log-normal."
        )
    message += " For a multimodal or heavy-tailed density use RejectionSampler."
    return _build(NotLogConcaveError, message, shown)


def _improper(evidence: Evidence) -> ARSError:
    pairs = evidence.known
    side, (x, value) = ("left", pairs[0]) if evidence.x <= pairs[0][0] else ("right", pairs[-1])
    message = (
        f"The density has no finite integral: logpdf does not fall off to the {side}"
        f" (at x={x:.4g} it is {value:.4g}). Give domain a finite {side} end, or check the sign"
        f" of logpdf and its prior.{_density_hint(pairs)}"
    )
    error = ImproperDensityError(message, points=[float(x)], values=[value])
    error.side = side
    return error


def _outcome(value: float) -> str:
    cause = getattr(value, "cause", None)
    if cause is not None:
        return f"failed with {type(cause).__name__} ({cause})"
    return "returned NaN" if math.isnan(value) else f"returned {value:+.4g}"


def _uncomputable(evidence: Evidence) -> ARSError:
    message = (
        f"logpdf {_outcome(evidence.value)} at x={evidence.x:.6g}, where the mass may not be"
        " negligible. If the support ends there, pass domain=(lower, upper) or return -inf beyond"
        " it. Otherwise rewrite logpdf so that it is finite there; a density with a pole is not"
        " log-concave."
    )
    return _build(EvaluationError, message, [(evidence.x, evidence.value)])


def _no_support(evidence: Evidence) -> ARSError:
    message = (
        f"logpdf is not finite at any point tried; at x={evidence.x:.6g} it"
        f" {_outcome(evidence.value)}. Check its parameters for NaN. If the support is narrow or"
        " far away, pass domain or a starting point inside it."
    )
    return _build(EvaluationError, message, [(evidence.x, evidence.value)])


def _no_slope(evidence: Evidence) -> ARSError:
    x, value = evidence.known[0]
    message = (
        f"dlogpdf gave no finite number at any point, for example at x={x:.6g} where logpdf is"
        f" {value:.4g}. Correct dlogpdf, or pass dlogpdf='secant'."
    )
    return _build(EvaluationError, message, [(x, value)])


def _stuck(evidence: Evidence) -> ARSError:
    x, value = max(evidence.known, key=lambda pair: pair[1], default=(evidence.x, -HUGE))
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
    NOT_CONCAVE: _not_concave,
    IMPROPER: _improper,
    UNCOMPUTABLE: _uncomputable,
    NO_SUPPORT: _no_support,
    NO_SLOPE: _no_slope,
    STUCK: _stuck,
}
