"""The checks where a function's values end: in the tails, at poles, and where it fails."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ars._base.arguments import Floats
from ars._base.errors import ARSError, EvaluationError
from ars._base.rounding import HUGE
from ars._samplers.adaptive.cells import limits
from ars._samplers.adaptive.cells.cell import Mask
from ars._samplers.adaptive.cells.limits import LEAST_FALL, Stop
from ars._samplers.adaptive.cells.reader import Reader
from ars._samplers.adaptive.cells.scan import LOG_ENDED

_FAR_OUT = 1e9  # a tail that is level up to a failure beyond this is improper
_MOST_WALLS = 16  # that get a second look, the highest first
_LOG_SUBNORMAL = -690.0  # a density that ends below this has underflowed


def tail(x: Floats, values: Floats, side: int) -> tuple[Stop, float]:
    """Return the stop at one infinite end of a scan, and the log of the mass beyond it.

    Raise if the density does not fall off there. The ``values`` are raw: an overflow is +inf.
    """
    x, values = x[::-side], values[::-side]  # from the far end inwards
    stop = Stop(side * math.inf, side, abs(float(x[0])), math.inf)
    finite = np.flatnonzero((np.abs(values) < HUGE) & (side * x > 0))
    if len(finite) < 2:
        return stop, -math.inf
    last = finite[0]
    overflows = last > 0 and values[last - 1] >= HUGE
    fails_far_out = last > 0 and math.isnan(values[last - 1]) and abs(x[last]) > _FAR_OUT
    if last > 0 and not overflows and not fails_far_out:
        return stop, -math.inf  # the support ends, or `failure_risks` judges it
    masses = values + np.log(np.abs(x))  # for each log(distance)
    if masses[finite[:3]].max() < masses[finite].max() + 2 * LOG_ENDED:
        return stop, -math.inf

    pair = finite[:2] if overflows else _crests(x, masses, finite)
    log_distances = np.log(np.abs(x[pair]))
    is_level = masses[pair[1]] - masses[pair[0]] < LEAST_FALL * np.ptp(log_distances)
    if is_level and masses[pair[0]] >= masses[finite].max() + LOG_ENDED:
        raise limits.improper(stop, x[pair], values[pair])
    if last > 0:
        return stop, -math.inf
    return stop, limits.log_power_mass(values[pair], log_distances, stop.reach)


def _crests(x: Floats, masses: Floats, finite: Any) -> Any:
    """Return where the mass is greatest at the end of a tail, which may be wavy, and before it."""
    powers = np.log10(np.abs(x[finite]))
    length = max(powers[0] / 20, 1)  # of each stretch, in powers of ten
    back = (powers[0] - powers) / length
    outer, inner = finite[back < 1], finite[(back >= 1) & (back < 2)]
    if not len(inner):
        return finite[:2]
    return np.array([stretch[np.argmax(masses[stretch])] for stretch in (outer, inner)])


def is_pole(x: Floats, logs: Floats, is_least: Mask) -> Mask:
    """Whether each cell cannot be cut, and lies beside a peak that gets steeper towards its top."""
    is_peak = np.zeros(len(x), bool)
    for peak in np.flatnonzero(np.append(is_least, False) | np.append(False, is_least)):
        if logs[peak] == logs[max(peak - 1, 0) : peak + 2].max():
            for side in -1, 1:
                others = np.clip([peak + side, peak + 3 * side], 0, len(x) - 1)
                drops = logs[peak] - logs[others]
                near, far = drops / np.abs(x[peak] - x[others])
                is_peak[peak] |= 0.01 < drops[0] + 0.01 < drops[1] < math.inf and near > 1.2 * far
    return is_least & (is_peak[:-1] | is_peak[1:])


def failure_risks(x: Floats, values: Floats, middle: float, spread: float) -> tuple[Mask, Floats]:
    """Return the cells that lead from a value to a failure, and the log mass that each may hide.

    That is the mass if the density stayed level across the failures, or for as far again as they
    are from the bulk, whose ``middle`` and ``spread`` are given.
    """
    indices, risks = [], []
    for begin, end in limits.runs(np.isnan(values)).tolist():
        width = x[end - 1] - x[begin]
        if begin == 0 or end == len(x):
            width = math.inf
        for cell, beside in (begin - 1, begin - 1), (end - 1, end):
            if 0 <= beside < len(x) and values[beside] > -math.inf:
                reach = min(width + x[cell + 1] - x[cell], abs(x[beside] - middle) + spread)
                indices.append(cell)
                risks.append(values[beside] + math.log(reach))
    return np.array(indices, int), np.array(risks)


def check_walls(reader: Reader, x: Floats, values: Floats, log_least: float) -> None:
    """Refuse a zero beside a value above ``log_least``, if it comes from lost range."""
    is_zero = values == -np.inf
    is_zero[[0, -1]] = False  # these are the ends of the domain, or beyond all mass
    lefts = np.flatnonzero(is_zero[:-1] & (values[1:] > log_least))
    rights = np.flatnonzero(is_zero[1:] & (values[:-1] > log_least)) + 1
    walls = [(i, i + 1) for i in lefts] + [(i, i - 1) for i in rights]
    for outer, inner in sorted(walls, key=lambda wall: -values[wall[1]])[:_MOST_WALLS]:
        if reader.is_from_scipy and values[inner] > _LOG_SUBNORMAL:
            continue  # such as an empty bin
        if x[outer] not in reader.negatives and math.isnan(reader.target.value(float(x[outer]))):
            raise failed(reader, float(x[outer]), float(x[inner]), float(values[inner]))


def failed(reader: Reader, outer: float, inner: float, value: float) -> ARSError:
    """Return the error for a target that has ``value`` at ``inner``, and none at ``outer``."""
    cause = reader.why_no_value(outer)
    fault = "logpdf cannot be computed" if cause is None else f"logpdf cannot be computed ({cause})"
    error = limits.undefined(
        fault, outer, inner, value, place=outer if not reader.integer else inner
    )
    error.__cause__ = cause
    return error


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
        " suggest: it is noisy or random, or has too much fine detail. Make it deterministic and"
        " smoother, or cut that part off with domain if it holds no mass.",
        points=[x],
        values=[math.nan],
    )
