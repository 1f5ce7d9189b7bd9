"""One target, called with one number at a time, as the core's drivers see it."""

from __future__ import annotations

import math
from functools import partial
from types import FunctionType
from typing import Any

import numpy as np

from ars._base.arguments import Domain, Floats, as_float, domain_ends
from ars._base.rounding import HUGE
from ars._core.methods import code_of
from ars._faults.fault import failure
from ars._formula.formula import program_of
from ars._targets import source
from ars._targets.overflow.cuts import CutWarning
from ars._targets.overflow.walls import LOST_RANGE, Verdict, judge
from ars._targets.results import Function, as_value, is_math_error, why_nan

try:
    import cython
except ModuleNotFoundError:
    from ars._base import shim as cython

if not cython.compiled:
    from ars._core.ask_tell import tell
    from ars._core.buffers import check_signals
    from ars._core.floats import INF, NAN, fabs
    from ars._core.state import (
        BAD_DOMAIN,
        CLIMBING,
        DERIVATIVE,
        INTEGER,
        LOG_CONCAVE,
        NO_SUPPORT,
        SEARCHING,
        SECANT,
        STUCK,
        UNCOMPUTABLE,
        Hull,
    )
    from ars._core.store import evidence_of
    from ars._formula.evaluate.machine import Machine

_LOW_PRECISION = (np.float32, np.float16)
_NO_LOOP = object()


class Target:
    """The user's arguments, resolved into guarded calls, a domain and the core's codes.

    Attributes
    ----------
    given, function : object
        What was passed as ``logpdf``, and the function of ``(x, *args)`` behind it.
    machine : Machine or None
        For a formula, what evaluates it in place of ``function``.
    method, slopes : int
        The core's codes for the method and for the source of slopes.
    brings_slopes : bool
        Whether the slopes are the target's own, since no ``dlogpdf`` was passed.
    sums_data : bool
        Whether a formula runs over arrays of data, so that the GIL is worth releasing.
    """

    def __init__(
        self,
        logpdf: Any,
        dlogpdf: Any,
        domain: Domain,
        args: tuple[Any, ...],
        method: Any = "log-concave",
        integer: Any = False,
        other_methods: tuple[str, ...] = (),
    ) -> None:
        self.given, self.args = logpdf, args
        self.causes: dict[float, Exception] | None = None  # why values could not be computed
        self.derivative: Any = None
        self.function, self.lower, self.upper = logpdf, -INF, INF
        self.evaluations, self.is_calling, self.sums_data = 0, False, False
        self.peak, self.peak_value = NAN, -INF  # the highest point seen
        self.unknown_walls: list[float] | None = None  # that `check_walls` has yet to look into
        self.cuts: CutWarning | None = None  # a driver may set its own
        self.machine: Machine | None = None
        if type(logpdf) is not FunctionType and source.is_formula(logpdf):
            program = program_of(logpdf, len(args))
            self.machine, (self.lower, self.upper) = program.bind(args), program.support
            self.derivative = self.machine if program.has_slope else None
            self.sums_data = bool(program.layout.data)
        elif type(logpdf) is not FunctionType:
            found = source.unpack(logpdf, len(args), arrays=False)
            self.function, self.derivative, self.lower, self.upper = found
            self.machine = source.family_machine(logpdf, args)
            if method != "log-concave":
                self.lower, self.upper = source.declared_ends(logpdf, args, self.lower, self.upper)
            if source.is_discrete(logpdf):
                integer = True
        self.brings_slopes = dlogpdf is None
        if dlogpdf is None:
            self.slopes = SECANT if self.derivative is None else DERIVATIVE
        elif type(dlogpdf) is FunctionType:
            self.derivative, self.slopes = dlogpdf, DERIVATIVE
        else:
            self.derivative, self.slopes = source.choose_slopes(dlogpdf, None)
        if domain is not None:
            self._restrict(domain, integer is True)
        self.method = LOG_CONCAVE
        if integer is not False or type(method) is not str or method != "log-concave":
            if other_methods and method == "auto":
                method = "log-concave"  # the first to try
            self.method = code_of(method, integer, self.lower, self.upper, *other_methods)

    def _restrict(self, domain: Any, is_closed: bool) -> None:
        ends = domain if type(domain) is tuple and len(domain) == 2 else domain_ends(domain)
        lower, upper = _as_end(ends[0], -INF), _as_end(ends[1], INF)
        is_apart = upper < self.lower or self.upper < lower
        is_touching = not is_closed and (upper == self.lower or self.upper == lower)
        if lower < upper and (is_apart or is_touching):
            raise ValueError(
                f"domain {(lower, upper)} lies outside the target's support"
                f" {(self.lower, self.upper)}"
            )
        self.lower, self.upper = max(lower, self.lower), min(upper, self.upper)  # NaN stays

    def _call(self, function: Function, x: Any) -> Any:
        args = self.args
        # A call with a star takes three times as long as a plain one.
        if len(args) == 0:
            return function(x)
        if len(args) == 1:
            return function(x, args[0])
        if len(args) == 2:
            return function(x, args[0], args[1])
        return function(x, *args)

    def _counted(self, x: Any) -> Any:
        self.evaluations += 1
        return self._call(self.function, x)

    def _again(self, x: Any) -> Any:
        """Call ``logpdf`` for a second look, with a float or a watched one."""
        is_whole = type(x) is float and x.is_integer()
        return self._counted(self._argument(x) if is_whole else x)

    def _argument(self, x: float) -> Any:
        return int(x) if self.method == INTEGER else x

    def _no_value(self, x: float, cause: Exception) -> float:
        if self.causes is None:
            self.causes = {}
        self.causes[x] = cause
        return NAN

    def value(self, x: float, judges_infinity: bool = True) -> float:
        """Return ``logpdf`` at ``x``, or NaN where it cannot be computed. Silence NumPy first."""
        machine = self.machine
        if machine is not None:
            self.evaluations += 1
            if self.sums_data or self.evaluations & 255 == 0:  # other threads get a turn
                with cython.nogil:
                    machine.at(x, 0)
            else:
                machine.at(x, 0)
            return machine.value
        try:
            result = self._counted(self._argument(x))
            if not isinstance(result, float):
                if type(result) in _LOW_PRECISION:
                    # A Python float adopts the type of what it meets, such as float32 data or the
                    # float16 of np.log(x > 0). NumPy's own float keeps the sum in double precision.
                    result = self._counted((np.int64 if self.method == INTEGER else np.float64)(x))
                result = as_value("logpdf", x, result)
        except Exception as error:
            if not is_math_error(error):
                raise
            result = error
        if not isinstance(result, float):
            return self._no_value(x, result)
        value = float(result)
        if judges_infinity and fabs(value) == INF:
            return self._judged(x, value)  # type: ignore[no-any-return]
        if self.peak_value < value < HUGE:
            self.peak, self.peak_value = x, value
        return value

    def _judged(self, x: float, infinity: float) -> Any:
        """Return an infinite value as it is, or NaN if it comes from lost range."""
        verdict = judge(self._again, x)
        if verdict is Verdict.LOST:
            return self._no_value(x, FloatingPointError(LOST_RANGE))
        # SciPy's distributions are guarded by their declared support.
        if verdict is Verdict.UNKNOWN and infinity < 0 and not source.takes_arrays(self.given):
            self.unknown_walls = [*(self.unknown_walls or ()), x]
        return infinity

    def check_walls(self, beside: Any = None, rng: Any = _NO_LOOP) -> None:
        """Warn if a wall that the second look could not explain has mass beside it.

        Call this once the mass has been found: at the highest point seen, or else at ``beside``.
        A target that serves for a single draw passes the ``rng`` that the caller was given.
        """
        if self.unknown_walls is not None:
            self._check_nearest_walls(self.peak if beside is None else beside, rng)

    def _check_nearest_walls(self, start: float, rng: Any) -> None:
        walls, self.unknown_walls = self.unknown_walls or [], None
        if self.cuts is None:
            self.cuts = CutWarning(self.given, self.args)
            self.cuts.loop = None if rng is _NO_LOOP else (self.given, rng)
        below, above = [x for x in walls if x < start], [x for x in walls if x > start]
        for wall in sorted(below)[-1:] + sorted(above)[:1]:
            self.cuts.check(self._again, (), wall, start, self.method == INTEGER)

    def slope(self, x: float) -> float:
        """Return ``dlogpdf`` at ``x``, straight after `value`, or NaN if it cannot be computed."""
        if self.machine is not None and self.derivative is self.machine:
            return self.machine.slope
        try:
            result = self._call(self.derivative, x)
            result = result if isinstance(result, float) else as_value("dlogpdf", x, result)
        except Exception as error:
            if not is_math_error(error):
                raise
            return NAN
        return float(result) if isinstance(result, float) else NAN

    def look(self, x: float) -> float:
        """Return `value` for a plot or a message: quietly, and with no trace in the counts."""
        evaluations, walls = self.evaluations, self.unknown_walls
        try:
            with np.errstate(all="ignore"):
                return self.value(x)
        finally:
            self.evaluations, self.unknown_walls, self.causes = evaluations, walls, None

    def values(self, x: Floats) -> Any:
        """Return ``logpdf`` at many points, uncounted, if it `source.takes_arrays`."""
        if self.machine is not None:
            return self.machine.evaluate(x)[0]
        return source.unpack(self.given, len(self.args), arrays=True).logpdf(x, *self.args)

    def answer(self, hull: Hull) -> None:
        """Tell the hull what it asks for."""
        check_signals()
        self.is_calling = True
        # A search or a climb takes no infinity for the end of the support.
        is_idle = hull.stage == CLIMBING or (hull.stage == SEARCHING and hull.turns > 0)
        value, slope = self.value(hull.point, not is_idle), NAN
        if hull.wants_slope and fabs(value) < HUGE:
            slope = self.slope(hull.point)
        self.is_calling = False
        tell(hull, value, slope)

    def error(self, hull: Hull) -> Exception:
        """Return the exception for a failed hull; as a rule, a `Fault`."""
        return self.failure(evidence_of(hull))  # type: ignore[no-any-return]

    def failure(self, evidence: Any) -> Any:
        if evidence.fault >= BAD_DOMAIN:
            return failure(evidence)
        cause = (self.causes or {}).get(evidence.x) if math.isnan(evidence.value) else None
        is_nan = evidence.fault == UNCOMPUTABLE and math.isnan(evidence.value)
        if cause is None and is_nan and self.machine is None:
            cause = why_nan(partial(self._again, evidence.x))
        is_odd = evidence.fault in (NO_SUPPORT, STUCK) or evidence.value == -INF
        is_discrete = is_odd and self.method != INTEGER and self._looks_discrete(evidence)
        is_formula, is_log = source.traits(self.given)
        is_formula = is_formula and self.method != INTEGER  # which no proof serves
        return failure(
            evidence,
            cause,
            is_formula=is_formula,
            is_log=is_log,
            brings_slopes=self.brings_slopes,
            looks_discrete=is_discrete,
            target=self,
        )

    def _looks_discrete(self, evidence: Any) -> bool:
        if "pmf" in getattr(self.given, "__name__", ""):
            return True
        near = round(min(max(evidence.x, -1e15), 1e15))
        for x in near, 0, 1, 2:
            if self.lower < x - 0.25 and x + 0.25 < self.upper and math.isfinite(self.look(x)):
                return self.look(x + 2.0**-20) == self.look(x - 0.25) == -INF
        return False


def _as_end(end: Any, default: float) -> float:
    if end is None:
        return default
    return end if type(end) is float else as_float("each end of domain", end)
