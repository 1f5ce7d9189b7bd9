"""The error for each way in which a cover can fail."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ars._base.arguments import Floats
from ars._base.errors import ARSError, EvaluationError, ImproperDensityError
from ars._base.rounding import COARSE, HUGE, PILE
from ars._faults.vocabulary import Vocabulary
from ars._samplers.adaptive.cells.cell import BLURRED, Cells
from ars._samplers.adaptive.cells.limits import FAR, LEAST_FALL, LOG_LOSS, NEAR, BoundsAt, Stop

_CUT_OFF = "cut that part off with domain if its mass does not matter"


class Inconclusive(NamedTuple):
    """Why there is no proof, in an error that need not hold for another method."""

    reason: str
    peaks: list[float]  # where mass was seen


def check_proper(bounds_at: BoundsAt, stop: Stop) -> None:
    """Refuse a density whose mass per log(distance) certainly does not fall towards the stop."""
    x, logs = stop.probes(16, 2.0**16, 2.0**40 if math.isinf(stop.place) else 2.0**24)
    low, high = bounds_at(x)
    falls = (high[1:] + logs[1:] - low[:-1] - logs[:-1]) / np.abs(np.diff(logs))
    # The nearest point's distance from a pole is rough. It only rules out a narrow peak.
    is_level = falls[1] < LEAST_FALL and (math.isinf(stop.place) or falls[0] < 0.1)
    if low[1] > FAR or (low[1] > -FAR and is_level):
        raise improper(stop, x, low)


def check_losses(stops: list[Stop], log_shares: Floats, cells: Cells) -> None:
    """Raise if the share of the mass that is left out at some stop is not negligible."""
    if not stops or log_shares.max() <= LOG_LOSS:
        return
    stop, log_share = stops[np.argmax(log_shares)], log_shares.max()
    error = beyond_floats(stop, log_share)
    if _may_round(stop, log_share):
        reason = f"some mass lies too close to x={stop.place:.12g} for floats to tell"
        _mark_inconclusive(error, reason, cells)
    raise error


def improper(stop: Stop, x: Floats, values: Floats, may_be_density: bool = False) -> ARSError:
    """Return the error for an infinite integral. The target ``may_be_density``, not its log."""
    side = "left" if stop.side < 0 else "right"
    if math.isinf(stop.place):
        fault = f"does not fall off faster than 1/|x| to the {side}, as far as x={x[0]:.3g}"
        remedy = "If the support ends there, pass domain."
    else:
        fault = f"rises towards x={stop.place:.12g} as fast as 1/distance or faster"
        remedy = "If the support ends short of that point, pass domain."
    if may_be_density:
        remedy = f"{Vocabulary().if_density} {remedy}"
    else:
        remedy = f"Check the signs and parameters of logpdf. {remedy}"
    error = ImproperDensityError(
        f"the density {fault}, so its integral is infinite. {remedy}",
        points=x.tolist(),
        values=values,
    )
    error.side = side
    return error


def beyond_floats(stop: Stop, log_share: float) -> ARSError:
    share = f"about {math.exp(log_share) / 2:.1g}" if log_share < -1 else "much"
    variable = "log(abs(x))"
    if math.isinf(stop.place):
        limit = "overflow" if stop.reach >= FAR else "miss whole numbers"
        where = f"beyond x={stop.side * stop.reach:g}, where floats {limit}"
    elif stop.place == 0:
        where = f"within {stop.reach:.1g} of x=0, where floats underflow"
    else:
        where = f"within {stop.reach:.1g} of x={stop.place:.12g}, too close for floats to tell"
        variable = "the log of the distance from that point"
    remedies = f"Write the density of {variable} and sample that, or {_CUT_OFF}."
    if _may_round(stop, log_share):
        remedies = (
            "If that is an end of domain, try method='unconstrained', which rounds so little to the"
            f" last float. Or write the density of {variable} and sample that."
        )
    return EvaluationError(
        f"{share} of the mass lies {where}. {remedies}",
        points=[stop.place],
        values=[math.nan],
    )


def undefined(fault: str, outer: float, inner: float, value: float, place: float) -> ARSError:
    """Return the error for a target that has ``value`` at ``inner``, and none at ``outer``."""
    side = "below" if outer < inner else "above"
    place = 0.0 if abs(place) <= NEAR else place
    return EvaluationError(
        f"{fault} just {side} x={place:.12g}, where its density is not negligible. If the support"
        " ends there, pass domain, or write '... if condition else -inf'.",
        points=[outer, inner],
        values=[math.nan, value],
    )


def no_mass() -> ARSError:
    return EvaluationError(
        "the formula is -inf, undefined or below -1e280 throughout the domain. Check domain, and"
        " look for a NaN among the parameters."
    )


def crossed(x: float, lower: float, upper: float) -> ARSError:
    return EvaluationError(
        f"at x={x:.12g} the formula's lower bound, {lower:.6g}, is above its upper bound,"
        f" {upper:.6g}: one of its functions is not computed correctly there. Rewrite it on the"
        f" log scale, or {_CUT_OFF}.",
        points=[x],
        values=[math.nan],
    )


def unresolved(cell: Cells, cells: Cells) -> ARSError:
    """Return the error for mass in one of the cells, which no cut would improve."""
    x, value, noise = float(cell["upper"]["anchor"]), cell["upper"]["value"], cell["noise"]
    is_bounds_fault = False  # as opposed to one of the values themselves
    if COARSE < abs(value) < HUGE or cell["lower"]["value"] > COARSE:
        size = value if value < HUGE else cell["lower"]["value"]
        fault = f"the log-density reaches {size:.3g}, too large for floats to resolve"
        remedy = "Check that it is the log of the density, and leave out large constants."
    elif not noise > BLURRED:
        fault = "the density changes too much from one float to the next"
        remedy = "Shift the variable, so that the mass lies near zero."
    elif noise < math.inf:
        fault = f"rounding may change the log-density by {noise:.2g}"
        remedy = "Leave out large constants, and rewrite large terms that cancel."
    else:
        fault = "the formula is infinite, or overflows or underflows"
        remedy = f"Rewrite it on the log scale, or {_CUT_OFF}."
        is_bounds_fault = True
    error = EvaluationError(
        f"near x={x:.12g}, where the mass is not negligible, {fault}. {remedy}",
        points=[x],
        values=[value],
    )
    if is_bounds_fault:
        _mark_inconclusive(error, f"near x={x:.12g} {fault}", cells)
    return error


def not_closed(bounds_at: BoundsAt, open_cells: Cells, stops: list[Stop], cells: Cells) -> ARSError:
    """Return the error for those of the cells whose bounds are wide when the work is spent."""
    for stop in stops:
        # Rounding can hide a flat tail from the test at FAR, so look as far as values are sharp.
        x = stop.side * 10.0 ** np.arange(1, 30)
        low, high = bounds_at(x)
        sharp = np.flatnonzero(high - low < 1)[-4:]
        masses = low[sharp] + np.log(np.abs(x[sharp]))
        if len(sharp) == 4 and sharp[0] > 4 and np.all(np.diff(masses) > 1):
            return improper(stop, x[sharp[::-1]], low[sharp[::-1]])
    x = np.array([open_cells["begin"][0], open_cells["end"][-1]])
    first, last = np.where(np.abs(x) < FAR, x, x * np.inf)
    fault = (
        f"interval arithmetic cannot bound the formula closely between x={first:.6g} and {last:.6g}"
    )
    error = ARSError(
        f"{fault}: its terms cancel there, it oscillates too fast, or no bound is known for one"
        " of its functions. Pass a domain that leaves that part out if it holds no mass, or rewrite"
        " the formula so that x appears fewer times. With method='auto' it may be sampled without"
        " a proof.",
        points=x.tolist(),
        values=bounds_at(x)[1],
    )
    _mark_inconclusive(error, fault, cells)
    return error


def _may_round(stop: Stop, log_share: float) -> bool:
    """Whether a change of variable may round what is left out to the last float."""
    return 0 < abs(stop.place) < math.inf and log_share < math.log(PILE)


def _mark_inconclusive(error: ARSError, reason: str, cells: Cells) -> None:
    masses = cells["lower"]["log_mass"]
    is_peak = np.diff(np.sign(np.diff(cells["lower"]["value"], prepend=-HUGE, append=-HUGE))) < 0
    is_heavy = masses > masses.max() + 2 * LOG_LOSS
    peaks = cells["lower"]["anchor"][is_peak & is_heavy].tolist()
    vars(error)["_inconclusive"] = Inconclusive(reason, peaks)


def inconclusive(error: ARSError) -> Inconclusive | None:
    """Return what a failed cover has found, or None if its error rules out every method."""
    return vars(error).get("_inconclusive")


def negative(x: float, log_size: float) -> ARSError:
    return EvaluationError(
        f"pdf is negative at x={x}: it returned {-math.exp(log_size):.4g}, which is too much to be"
        " noise. If the support ends before that point, pass domain=(lower, upper) or return 0"
        " outside it. If the function is already a log-density, pass it without from_pdf.",
        points=[x],
        values=[math.nan],
    )


def nothing_found(count: int) -> ARSError:
    return EvaluationError(
        f"logpdf has no finite value at any of {count} points of all magnitudes. If its support is"
        " narrow, pass a point of it in initial_points, or its ends in domain. For a mass function,"
        " pass integer=True. Otherwise look for a NaN among its parameters, or an underflow."
    )


def too_rough(x: float) -> ARSError:
    return EvaluationError(
        f"near x={x:.6g} the values of logpdf keep falling outside the bounds that their neighbours"
        " suggest: it is noisy, or has too much fine detail. Make it smoother, pass the places of"
        f" its narrow peaks in initial_points, or {_CUT_OFF}.",
        points=[x],
        values=[math.nan],
    )


def not_a_function(x: float, first: float, second: float) -> ARSError:
    return EvaluationError(
        f"at x={x:.6g} logpdf gave {first:.6g} and then {second:.6g}, but exact draws need one"
        " value at each point. If it is a simulation, fix its seed.",
        points=[x, x],
        values=[first, second],
    )
