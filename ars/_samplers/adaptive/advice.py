"""Start and probe a hull, and for a refused target find by trial a remedy that fits."""

from __future__ import annotations

import math
from typing import Any

from ars._base.errors import ARSError
from ars._core import methods as _methods
from ars._core.state import LOG_CONCAVE, LOG_SCALE
from ars._core.store import Evidence
from ars._faults import remedies as _remedies
from ars._faults.dent import Dent, find_dent
from ars._faults.explain import explain
from ars._faults.fault import Fault
from ars._faults.vocabulary import PLAIN, Vocabulary
from ars._samplers.adaptive.choice import checked
from ars._targets.target import Target

_NIL = 50.0  # so far below the top, no draw will ever fall


def refusal(fault: Fault, words: Vocabulary = PLAIN, has_tried: bool = False) -> ARSError:
    """Return the error for ``fault``, with remedies that pass the probe.

    The caller ``has_tried`` the other methods if it chooses among them itself.
    """
    if not fault.is_not_concave or fault.target is None:
        return explain(fault, words)
    evidence, look = fault.evidence, fault.target.look
    logpdf, args = fault.target.given, fault.target.args
    dent, domain = find_dent(evidence), (evidence.lower, evidence.upper)

    def passes(function: Any, method: int, ends: Any = domain, x: Any = None) -> bool:
        try:
            target = Target(function, "secant", None, args if function is logpdf else ())
            (target.lower, target.upper), target.method = ends, method
            checked(target, x, True, [fault] if ends is domain else [])
        except Exception:  # whatever went wrong, the first error is the one to report
            return False
        return True

    method, remedies = evidence.method, []
    if (
        evidence.has_derivative
        and not fault.brings_slopes
        and not dent.depth
        and passes(logpdf, method)
    ):
        remedies = [f"With secants it passes the probe. {_remedies.wrong_slope(words)}"]
    else:
        for other in () if has_tried else _remedies.other_methods(fault, words):
            if passes(logpdf, other):
                remedies.append(f"It passes the probe with {_methods.advice(other)}.")
                break
        if (
            not remedies
            and domain[0] < 0 < evidence.known[0][0]
            and not look(-1.0) > -math.inf
            and passes(logpdf, LOG_SCALE, (0.0, domain[1]))
        ):
            change = _methods.advice(LOG_SCALE)
            remedies.append(f"On domain=(0, {domain[1]}) it passes the probe with {change}.")
        body = _body(evidence, look, dent)
        if body is not None and passes(logpdf, method, body[:2], [body[2]]):
            remedies.append(
                f"That is far below the peak: if no other mode lies beyond, pass"
                f" domain=({body[0]!r}, {body[1]!r}), which holds all the mass seen."
            )
        if not remedies and not fault.is_log and passes(lambda x: -look(x), LOG_CONCAVE):
            remedies.append(_remedies.LOST_SIGN)
        elif not remedies and 0 < dent.depth < 1e-2 and _is_noisy(dent, look):
            remedies.append(_remedies.noise(words))
        elif not remedies and _remedies.may_be_density(fault):
            remedies.append(words.if_density)
        remedies.append(_remedies.last_resort(fault, words))
    tried = ["No other method passes the probe."] if has_tried else []
    return explain(fault, words, [*tried, *remedies[:2]])


def _is_noisy(dent: Dent, look: Any) -> bool:
    """Whether close points near the dent are rougher than a smooth curve would leave them."""
    (xa, _), (xb, _) = dent.pairs[0], dent.pairs[-1]

    def roughness(share: float, parts: int) -> float:
        a, b, c, d, e = (look(xa + (xb - xa) * (share + step / parts)) for step in range(5))
        return float(abs(a - 4 * b + 6 * c - 4 * d + e))

    least = max(dent.depth / 100, 1e-8)  # a kink is rough in one place only
    shares = 0.05, 0.2, 0.35, 0.5, 0.65, 0.8
    return any(sum(roughness(at, parts) > least for at in shares) > 1 for parts in (32, 4096))


def _body(evidence: Evidence, look: Any, dent: Dent) -> tuple[float, float, float] | None:
    """Return a range that holds the mass and not the dent, and the peak, if there is one."""
    seen = [*evidence.known, *[pair for pair in [evidence.summit] if not math.isnan(pair[0])]]
    peak, top = max(seen, key=lambda pair: pair[1])
    if max(value for _, value in dent.pairs[1:] if value < math.inf) > top - 2 * _NIL:
        return None
    ends = [evidence.lower, evidence.upper]
    for side, sign in enumerate((-1, 1)):
        deep = [x for x, value in seen if sign * (x - peak) > 0 and value < top - _NIL]
        if deep:
            reach = min(abs(x - peak) for x in deep)
            while look(peak + sign * reach / 2) < top - _NIL:
                reach /= 2
            digits = 2 - math.floor(math.log10(reach))
            ends[side] = round(peak + sign * reach * 1.01, digits)
    is_lost = any(
        value > top - _NIL and not ends[0] < x < ends[1] for x, value in seen + dent.pairs
    )
    return None if is_lost else (ends[0], ends[1], peak)
