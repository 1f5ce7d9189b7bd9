"""Warn, once, of a wall that the second look could not explain, if mass lies beside it."""

from __future__ import annotations

import logging
import math
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from ars._base.arguments import Floats
from ars._targets.overflow.edges import ValuesAt, edges_with_mass
from ars._targets.overflow.walls import LOG_SCALE_REMEDY, comparisons, second_look
from ars._targets.overflow.written import is_round, reports_infinities
from ars._targets.results import show
from ars._targets.scipy_distribution import LOG_UNDERFLOW, is_from_scipy

_MOST_ROWS = 8  # that are looked into, of those with mass at their edge

# The functions of the latest warnings, each with its Generator. See `CutWarning.loop`.
_LATEST: deque[tuple[Any, Any]] = deque(maxlen=32)


class CutWarning:
    """The one warning of a sampler or a run. ``function`` and ``args`` are the user's own.

    Attributes
    ----------
    name, variable, remedy : str
        What the message calls the function and its argument, and what it says to pass if the
        support does end there. The default remedy gives ``domain``.
    point_at : callable or None
        For a variable that runs along a line: the user's coordinates at each of its values.
    loop : tuple or None
        For calls such as `ars.draw`, which keep nothing: their function and ``rng``. One function
        is warned of once, and so are those made afresh by one definition for one Generator.
    """

    name, variable, remedy = "logpdf", "x", ""
    point_at: Callable[[float], Floats] | None = None
    loop: tuple[Any, Any] | None = None

    def __init__(self, function: Any = None, args: tuple[Any, ...] = ()) -> None:
        self._function, self._args, self._is_given = function, args, False

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_function": None, "_args": (), "point_at": None, "loop": None}

    @property
    def is_given(self) -> bool:
        if self.loop is None or self._is_given:
            return self._is_given
        return any(_is_same_loop(self.loop, other) for other in list(_LATEST))

    @classmethod
    def muted(cls) -> CutWarning:
        """Return one that never warns, for a search whose target is not the user's."""
        cuts = cls()
        cuts._is_given = True
        return cuts

    def check(
        self,
        function: Callable[..., Any],
        args: tuple[Any, ...],
        wall: float,
        draw: float,
        integer: bool = False,
    ) -> None:
        """Look between a ``wall`` of ``function(x, *args)`` and a point in the mass, as a draw."""

        def call(x: Any) -> Any:
            return function(x, *args)

        def values_at(x: Floats, rows: Any) -> Floats:
            return np.array([_as_float(_result(call, point)) for point in x.tolist()])

        if self._is_open() and not second_look(call, wall, 1, False).watch.may_have_rounded:
            return  # which saves the search for the edge
        self.check_rows(values_at, lambda row: call, np.array([wall]), np.array([draw]), integer)

    def check_rows(
        self,
        values_at: ValuesAt,
        function_of: Callable[[int], Callable[[Any], Any]],
        walls: Floats,
        draws: Floats,
        integer: bool,
    ) -> None:
        """Like `check`, for many rows. ``function_of(row)`` takes one number."""
        if self.is_given:
            return
        with np.errstate(all="ignore"):
            rows, inner, outer = edges_with_mass(values_at, walls, draws, integer)
        if not integer and self.point_at is None:
            rows = rows[~is_round(inner[rows], draws[rows])]
        for row in rows[:: max(len(rows) // _MOST_ROWS, 1)].tolist():
            edge = float(inner[row]), float(outer[row])
            self.check_edge(function_of(row), *edge, float(draws[row]), integer)

    def check_edge(
        self, function: Callable[[Any], Any], inner: Any, outer: Any, start: Any, integer: bool
    ) -> None:
        """Warn of an edge with mass beside it, unless it is meant.

        ``function`` is finite at ``inner`` and not at ``outer``, which a bisection from ``start``
        has brought together.
        """
        if self.is_given:
            return
        with np.errstate(all="ignore"):
            if self._is_meant(function, inner, outer, start, integer):
                return
        self._is_given = True
        if self.loop is not None:
            _LATEST.append(self.loop)
        is_upper = bool(np.all(start < outer))
        if integer:
            inner = math.floor(inner) if is_upper else math.ceil(inner)
        domain = (None, inner) if is_upper else (inner, None)
        variable, place = self.variable, inner
        if self.point_at is not None:
            place = self.point_at(inner)
            moved = np.flatnonzero(self.point_at(outer) != self.point_at(start))
            if len(moved) == 1:
                variable, place = f"{variable}[{moved[0]}]", place[moved[0]]
        logging.getLogger("ars").warning(
            "%s drops to -inf at %s=%s, where the target still has mass. That is taken for the end"
            " of the support, but it may come from an overflow, an underflow or rounding, and the"
            " draws then lack the mass beyond. If the support does end there, %s. If not, %s.",
            self.name,
            variable,
            show(place),
            self.remedy or f"pass domain={domain}",
            LOG_SCALE_REMEDY,
        )

    def _is_meant(
        self, function: Callable[[Any], Any], inner: Any, outer: Any, start: Any, integer: bool
    ) -> bool:
        look = second_look(function, outer, 1, False)
        if look.is_mended or look.shows_loss:
            return False
        if look.is_wall:
            return True
        if comparisons(function, inner) != comparisons(function, outer):
            return True  # a condition on x changes just here
        inside, outside = _result(function, inner), _result(function, outer)
        has_own_return = type(outside) is float and type(inside) is not float
        if (has_own_return or self._is_open()) and not look.watch.may_have_rounded:
            return True
        is_deep = _as_float(inside) < LOG_UNDERFLOW
        if _is_scipy_density(self._function) and not is_deep:
            return True  # the end of its support, or an empty bin
        # A mass function of SciPy's ends at a whole number even where it underflows.
        if integer and (look.watch.has_hidden_pole or is_deep):
            return False
        if self.point_at is not None:
            inner, start = self.point_at(inner), self.point_at(start)
            has_moved = self.point_at(outer) != start
            inner, start = inner[has_moved], start[has_moved]
        return bool(np.any(is_round(inner, start)))

    def _is_open(self) -> bool:
        """Whether the user's function is known to leave a trace of each infinity it computes."""
        return self._function is not None and reports_infinities((self._function, self._args))


def _is_scipy_density(function: Any) -> bool:
    is_density = getattr(function, "__name__", "") in ("logpdf", "logpmf")
    return is_density and is_from_scipy(getattr(function, "__self__", None))


def _is_same_loop(one: tuple[Any, Any], other: tuple[Any, Any]) -> bool:
    (function, rng), (other_function, other_rng) = one, other
    if function is other_function:
        return True
    definitions = [getattr(f, "__code__", type(f)) for f in (function, other_function)]
    is_one_generator = isinstance(rng, np.random.Generator) and rng is other_rng
    return is_one_generator and definitions[0] is definitions[1]


def _result(function: Callable[[Any], Any], x: Any) -> Any:
    """Call at a point that no sampler asked for, such as between two whole numbers."""
    try:
        return function(x)
    except Exception:
        return None


def _as_float(result: Any) -> float:
    try:
        return float(np.asarray(result).item())
    except (TypeError, ValueError):
        return math.nan
