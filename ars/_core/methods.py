"""The names of the methods, and which of them fit a domain."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ars._core.state import HEAVY_TAILED, INTEGER, LOG_CONCAVE, LOG_SCALE, UNCONSTRAINED

CODES = {
    "log-concave": LOG_CONCAVE,
    "log-scale": LOG_SCALE,
    "unconstrained": UNCONSTRAINED,
    "heavy-tailed": HEAVY_TAILED,
}
NAMES = {INTEGER: "log-concave"} | {code: name for name, code in CODES.items()}
SCANNING = ("piecewise", "auto")  # with "interval", these survey the target before the first draw


def others(method: int, lower: float, upper: float) -> list[int]:
    """Return the different methods that a domain allows, in the order in which to try them."""
    found = [LOG_CONCAVE]
    if not lower < 0 < upper:
        found.append(LOG_SCALE)
    if math.isfinite(upper - lower) or any(0 < abs(end) < math.inf for end in (lower, upper)):
        found.append(UNCONSTRAINED)
    return [] if method == INTEGER else [code for code in (*found, HEAVY_TAILED) if code != method]


def advice(method: int) -> str:
    kind = ", a change of variable" if method in (LOG_SCALE, UNCONSTRAINED) else ""
    return f"method={NAMES[method]!r}{kind}"


def listing(lower: float, upper: float, *more: str, but: int = -1) -> str:
    names = [name for name, code in CODES.items() if code != but]
    names = [name for name in names if name != "log-scale" or not lower < 0 < upper]
    return f"The methods that fit are {', '.join(map(repr, (*names, *more)))}."


def code_of(method: Any, integer: Any, lower: float, upper: float, *more: str) -> int:
    """Return the core's code for two arguments. ``more`` are methods that the caller serves."""
    if not isinstance(integer, bool | np.bool_):
        raise TypeError(f"integer must be True or False, not {integer!r}")
    is_text = isinstance(method, str)
    if integer and is_text and method == "log-concave":
        return INTEGER
    if not integer and is_text and method in CODES:
        return CODES[method]
    fitting = listing(lower, upper, *more)
    if not is_text or method not in (*CODES, "interval", *SCANNING):
        reason = "is unknown"
    elif not more and method not in CODES:
        reason = (
            "surveys the whole target before the first draw, so it serves only ars.sample,"
            " AdaptiveRejectionSampler and distribution; for one draw of any shape at a time, use"
            " slice steps"
        )
    elif integer:
        reason = "does not serve whole numbers"
    else:
        reason = "needs a formula: text, a SymPy expression or a Formula"
    if integer and more:
        fitting = "With integer=True only 'log-concave', 'piecewise' and 'auto' fit."
    elif integer:
        fitting = "With integer=True only 'log-concave' fits."
    kind = ValueError if is_text else TypeError
    raise kind(f"method={method!r} {reason}. {fitting}")
