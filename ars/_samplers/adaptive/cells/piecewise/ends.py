"""The checks where a function's values end: in the tails, at walls, and where it fails."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ars._base.arguments import Floats
from ars._base.errors import ARSError
from ars._base.rounding import HUGE
from ars._samplers.adaptive.cells import limits, refusals
from ars._samplers.adaptive.cells.cell import Mask
from ars._samplers.adaptive.cells.limits import LEAST_FALL, Stop
from ars._samplers.adaptive.cells.piecewise.grids import LOG_ENDED
from ars._samplers.adaptive.cells.piecewise.reader import Reader
from ars._targets import source

_FAR_OUT = 1e9  # a tail that is level up to a failure beyond this is improper
_MOST_WALLS = 16  # that get a second look, the highest first
_MOST_HALVINGS = 32
_LEAST_STEP, _SUDDEN = 1e-5, 64  # a step rises by this, and so many times more than its neighbours
_LOG_SUBNORMAL = -690.0  # a density that ends below this has underflowed


def tail(reader: Reader, x: Floats, values: Floats, side: int) -> tuple[Stop, float]:
    """Return the stop at one infinite end of a scan, and the log of the mass beyond it.

    Raise if the density does not fall off there. The ``values`` are raw: an overflow is +inf.
    """
    x, values = x[::-side], values[::-side]  # from the far end inwards
    stop = Stop(side * math.inf, side, abs(float(x[0])), math.inf)
    finite = np.flatnonzero((np.abs(values) < HUGE) & (side * x > 0))
    if len(finite) < 2:
        return stop, -math.inf
    last = finite[0]
    # A lone infinity is a pole at the end of the support.
    overflows = last > 0 and bool(np.all(values[max(last - 2, 0) : last] >= HUGE))
    is_far_out = last > 0 and abs(x[last]) > _FAR_OUT and not overflows
    fails_far_out = is_far_out and _fails(reader, float(x[last - 1]), values[last - 1])
    if last > 0 and not overflows and not fails_far_out:
        return stop, -math.inf  # the support ends, or `failure_risks` judges it
    masses = values + np.log(np.abs(x))  # for each log(distance)
    if masses[finite[:3]].max() < masses[finite].max() + 2 * LOG_ENDED:
        return stop, -math.inf

    pair = finite[:2] if overflows else _crests(x, masses, finite)
    log_distances = np.log(np.abs(x[pair]))
    is_level = masses[pair[1]] - masses[pair[0]] < LEAST_FALL * np.ptp(log_distances)
    if is_level and masses[pair[0]] >= masses[finite].max() + LOG_ENDED:
        is_log = source.traits(reader.target.given)[1]
        fades = values[finite].min() >= 0 and values[last] < values[finite].max() / 1000
        raise refusals.improper(stop, x[pair], values[pair], may_be_density=fades and not is_log)
    if last > 0:
        return stop, -math.inf
    return stop, limits.log_power_mass(values[pair], log_distances, stop.reach)


def _fails(reader: Reader, x: float, value: float) -> bool:
    """Whether a value cannot be computed, or is zero by lost range. That may take a second look."""
    if value != -math.inf:
        return math.isnan(value)
    is_noise = reader.raw(np.array([x]))[0] > -math.inf or x in reader.negatives
    return not is_noise and math.isnan(reader.target.value(x))


def _crests(x: Floats, masses: Floats, finite: Any) -> Any:
    """Return where the mass is greatest at the end of a tail, which may be wavy, and before it."""
    powers = np.log10(np.abs(x[finite]))
    length = max(powers[0] / 20, 1)  # of each stretch, in powers of ten
    back = (powers[0] - powers) / length
    outer, inner = finite[back < 1], finite[(back >= 1) & (back < 2)]
    if not len(inner):
        return finite[:2]
    return np.array([stretch[np.argmax(masses[stretch])] for stretch in (outer, inner)])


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
    """Refuse a zero beside a value over ``log_least`` if it is lost range; if it may be, warn."""
    is_zero = values == -np.inf
    is_zero[[0, -1]] = False  # these are the ends of the domain, or beyond all mass
    lefts = np.flatnonzero(is_zero[:-1] & (values[1:] > log_least))
    rights = np.flatnonzero(is_zero[1:] & (values[:-1] > log_least)) + 1
    walls = [(i, i + 1) for i in lefts.tolist()] + [(i, i - 1) for i in rights.tolist()]
    for outer, inner in sorted(walls, key=lambda wall: -values[wall[1]])[:_MOST_WALLS]:
        if reader.is_from_scipy and values[inner] > _LOG_SUBNORMAL:
            continue  # such as an empty bin
        if _fades(reader, float(x[outer]), float(x[inner]), log_least):
            continue
        if _only_looks_lost(reader, x, values, outer, inner):
            continue
        if _fails(reader, float(x[outer]), -math.inf):
            raise failed(reader, float(x[outer]), float(x[inner]), float(values[inner]))
        reader.target.check_walls(float(x[inner]))


def _fades(reader: Reader, outer: float, inner: float, log_least: float) -> bool:
    """Whether the density falls below ``log_least`` on its way to a zero, as a kernel does."""
    for _ in range(0 if reader.integer else _MOST_HALVINGS):
        middle = inner + (outer - inner) / 2
        value = reader.at(middle)
        if -math.inf < value <= log_least:
            return True
        if value > log_least:
            inner = middle
        else:
            outer = middle
    return False


def _only_looks_lost(reader: Reader, x: Floats, values: Floats, outer: int, inner: int) -> bool:
    """Whether a wall is true, although the term of a distant mode underflows there.

    That term underflows on both sides of the wall. So does a factor that takes the whole density to
    zero, but on its way it passes through the subnormal floats, and the density falls in steps. A
    log can hide those steps, so there the term must underflow all along the stretch inside.
    """
    if values[inner] < _LOG_SUBNORMAL:
        return False
    inside = values[inner :: inner - outer]
    length = np.argmin(np.append(inside, -np.inf) > -np.inf)  # of the run of finite values
    rises = np.diff(inside[:length])
    if reader.integer:
        is_step = rises[:1] > 0
    else:
        beside = np.maximum(np.abs(rises[:-2]), np.abs(rises[2:]))
        is_step = rises[1:-1] > _LEAST_STEP + _SUDDEN * beside
    looks = 1 if reader.is_density else 16
    along = inner + (inner - outer) * np.linspace(0, length - 1, looks).astype(int)
    return not is_step.any() and all(
        reader.float_faults(float(point)) - {"divide by zero"} == {"underflow"}
        for point in (x[outer], *x[along])
    )


def failed(reader: Reader, outer: float, inner: float, value: float) -> ARSError:
    """Return the error for a target that has ``value`` at ``inner``, and none at ``outer``."""
    cause = reader.why_no_value(outer)
    fault = "logpdf cannot be computed" if cause is None else f"logpdf cannot be computed ({cause})"
    error = refusals.undefined(
        fault, outer, inner, value, place=outer if not reader.integer else inner
    )
    error.__cause__ = cause
    return error
