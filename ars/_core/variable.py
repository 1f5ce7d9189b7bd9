"""Set a hull up for its method and domain, and convert between the user's x and the hull's place.

| Variable | x at the place y |
|---|---|
| UNCHANGED | y |
| LOG_ABOVE | origin + exp(y) |
| LOG_BELOW | origin - exp(-y) |
| LOGIT | lower + width / (1 + exp(-y)) |

Where places go on beyond what floats can hold, the hull ends short of its limit. That is an open
failure like any other, which `back_off` has to settle.
"""

from __future__ import annotations

from ars._base.rounding import HUGE

try:
    import cython
except ModuleNotFoundError:
    from ars._base import shim as cython

if not cython.compiled:
    from ars._core.floats import INF, NAN, exp, fabs, floor, log, log1p, nextafter
    from ars._core.state import (
        BAD_DOMAIN,
        EXPONENTIAL,
        FAILED,
        GEOMETRIC,
        HEAVY_TAILED,
        INTEGER,
        INVERSE_SQUARE,
        LOG_ABOVE,
        LOG_BELOW,
        LOG_SCALE,
        LOGIT,
        SECANT,
        UNCHANGED,
        UNCONSTRAINED,
        UNFIT,
        UNSTARTED,
        WORKING,
        Hull,
    )

TINY = 2.2250738585072014e-308  # below this, floats lose digits
LARGEST = 1.7976931348623157e308
LAST_WHOLE = 2.0**53  # beyond this, floats miss whole numbers


def fail(hull: Hull, fault: int, place: float, value: float) -> None:
    """End the hull's work, with the fault and its evidence."""
    hull.status, hull.fault = FAILED, fault
    hull.fault_place, hull.fault_value = place, value


def reset(hull: Hull, method: int, slopes: int, lower: float, upper: float) -> None:
    """Empty the hull, for a new target."""
    hull.status, hull.stage, hull.method, hull.slopes = WORKING, UNSTARTED, method, slopes
    hull.shape = INVERSE_SQUARE if method == HEAVY_TAILED else EXPONENTIAL
    hull.variable, hull.is_stale = UNCHANGED, True
    hull.count = hull.turns = hull.candidates = hull.attempts = 0
    hull.difficulty = hull.has_slope = 0
    hull.proposed = hull.accepted = hull.squeezed = 0
    hull.top = hull.judged = hull.peak_value = -INF
    hull.candidate = hull.difference_place = hull.failed_guess = NAN
    hull.failures[0] = hull.failures[1] = 0.0
    hull.lower = hull.ends[0] = hull.limits[0] = lower
    hull.upper = hull.ends[1] = hull.limits[1] = upper
    hull.scale = 1.0
    if method == INTEGER:
        hull.shape, hull.slopes = GEOMETRIC, SECANT  # a tangent says nothing of whole numbers
        hull.limits[0], hull.limits[1] = -floor(-lower) - 1.0, floor(upper) + 1.0
        hull.ends[0] = max(hull.limits[0], -LAST_WHOLE)
        hull.ends[1] = min(hull.limits[1], LAST_WHOLE)
        hull.least, hull.greatest = hull.ends[0] + 1.0, hull.ends[1] - 1.0
    else:
        hull.least = nextafter(lower, INF) if lower != -INF else -LARGEST
        hull.greatest = nextafter(upper, -INF) if upper != INF else LARGEST
    if not (hull.least <= hull.greatest and lower < INF and upper > -INF):
        fail(hull, BAD_DOMAIN, lower, upper)
    elif method == LOG_SCALE and lower < 0.0 < upper:
        fail(hull, UNFIT, lower, upper)
    elif method == LOG_SCALE:
        _change_variable(hull, LOG_ABOVE if lower >= 0.0 else LOG_BELOW, 0.0)
    elif method == UNCONSTRAINED and lower > -HUGE:
        hull.width = upper - lower
        _change_variable(hull, LOGIT if upper < HUGE else LOG_ABOVE, lower)
    elif method == UNCONSTRAINED and upper < HUGE:
        _change_variable(hull, LOG_BELOW, upper)


def _change_variable(hull: Hull, variable: int, origin: float) -> None:
    hull.variable, hull.origin = variable, origin
    near = TINY * max(hull.width, 1.0) if variable == LOGIT else TINY
    hull.least = max(hull.least, hull.lower + near, -HUGE)
    hull.greatest = min(hull.greatest, hull.upper - near, HUGE)
    for side in range(2):
        limit = hull.limits[side] = hull.ends[side] = to_place(hull, hull.ends[side])
        if fabs(limit) == INF:  # a little beyond the last float, so that it can be reached
            last = to_place(hull, hull.greatest if side else hull.least)
            hull.ends[side] = last + 0.25 if side else last - 0.25
    if not (hull.least <= hull.greatest and nextafter(hull.ends[0], INF) < hull.ends[1]):
        fail(hull, UNFIT, hull.lower, hull.upper)


def to_point(hull: Hull, place: float) -> float:
    """Return the user's x, moved inside the domain if rounding has put it on an end."""
    x = place
    if hull.variable == LOG_ABOVE:
        x = hull.origin + exp(place)
    elif hull.variable == LOG_BELOW:
        x = hull.origin - exp(-place)
    elif hull.variable == LOGIT:
        odds = exp(-fabs(place))
        inset = hull.width * (odds / (1.0 + odds))
        x = hull.lower + inset if place < 0.0 else hull.upper - inset
    return min(max(x, hull.least), hull.greatest)


def to_place(hull: Hull, x: float) -> float:
    if hull.variable == UNCHANGED:
        return x
    if hull.variable == LOGIT:
        return log(x - hull.lower) - log(hull.upper - x)
    return log(x - hull.origin) if hull.variable == LOG_ABOVE else -log(hull.origin - x)


def snap(hull: Hull, place: float) -> float:
    """Return the place of the x that stands for ``place``: near an end, floats are far apart."""
    if hull.variable != UNCHANGED and hull.ends[0] < place < hull.ends[1]:
        exact = to_place(hull, to_point(hull, place))
        return exact if hull.ends[0] < exact < hull.ends[1] else place
    if hull.shape == GEOMETRIC and fabs(place) < 2.0**52:
        return floor(place + 0.5)
    return place


def log_jacobian(hull: Hull, place: float) -> float:
    """Return the log of dx / dy, which turns a log-density of x into one of the place y."""
    if hull.variable == LOGIT:
        return log(hull.width) - fabs(place) - 2.0 * log1p(exp(-fabs(place)))
    if hull.variable == UNCHANGED:
        return 0.0
    return place if hull.variable == LOG_ABOVE else -place


def to_slope(hull: Hull, place: float, slope: float) -> float:
    """Return the slope at a place, from that of the user's function in x."""
    jacobian_slope = 1.0 if hull.variable == LOG_ABOVE else -1.0
    if hull.variable == LOGIT:
        jacobian_slope = 2.0 / (1.0 + exp(place)) - 1.0
    return slope * exp(log_jacobian(hull, place)) + jacobian_slope


def place_sensitivity(hull: Hull, place: float) -> float:
    """Return how far the place moves for a relative change in x, where the variable is changed."""
    return fabs(to_point(hull, place)) * exp(-log_jacobian(hull, place))
