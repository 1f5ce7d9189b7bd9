"""A joint target, and its conditional along one line."""

from __future__ import annotations

from collections.abc import Callable
from math import inf, nan
from typing import Any, NamedTuple

import numpy as np

from ars._base.arguments import Floats, as_float
from ars._base.errors import EvaluationError
from ars._targets.overflow.cuts import CutWarning
from ars._targets.overflow.watched import is_watched, watched
from ars._targets.results import as_value

# The methods whose assumption does not rest on a coordinate's own axis.
ON_ANY_LINE = ("log-concave", "heavy-tailed", "slice")

_FLOAT = np.dtype(float)


class Line(NamedTuple):
    """A coordinate's axis, or else a direction, which errors ascribe to that coordinate."""

    axis: int
    method: str
    direction: Floats | None = None


class JointTarget:
    """The user's functions of a vector, and its domain.

    Attributes
    ----------
    bounds : ndarray of shape (2, d)
        The lower ends, and under them the upper ends.
    domains : list of pairs
        The same, as a pair of floats for each coordinate.
    extremes : ndarray of shape (2, d), or None if no bound is finite
        The least and the greatest value that each coordinate may take.
    """

    def __init__(
        self,
        logpdf: Callable[..., Any],
        grad: Callable[..., Any] | None,
        args: tuple[Any, ...],
        bounds: Floats,
        is_integer: Any,
    ) -> None:
        self.logpdf, self.grad, self.args = logpdf, grad, args
        self.bounds = bounds
        self.domains = [tuple(pair) for pair in bounds.T.tolist()]
        self.extremes: Floats | None = None
        if np.isfinite(bounds).any():
            # Only the domain of a whole number includes its ends.
            self.extremes = np.where(is_integer, bounds, np.nextafter(bounds, bounds[::-1]))

    def height(self, x: Floats) -> float:
        """Return the log-density at ``x``, or NaN where it cannot be computed."""
        if self.extremes is not None:
            least, greatest = self.extremes
            if not np.all((least <= x) & (x <= greatest)):
                return -inf
        try:
            with np.errstate(all="ignore"):
                return as_float("logpdf", np.asarray(self.logpdf(x.copy(), *self.args)))
        except (ArithmeticError, TypeError, ValueError):  # A draw will say what is wrong.
            return nan


class Conditional:
    """The joint target along one line through ``x``, with a memory of the last call.

    The variable, ``place``, is the coordinate itself on an axis, and the step from ``x`` on any
    other line. A draw that needed an evaluation is where the next line starts, so that start is
    free. The user's functions get a new array each time, and may keep it or write to it.
    """

    def __init__(self, target: JointTarget, x: Floats, line: Line) -> None:
        self.target, self.x, self.line = target, x, line
        self.domain: Any = None
        self.place = nan
        self.last_value, self.last_value_place = nan, nan
        self.last_gradient: list[Any] = []
        self.last_gradient_place = nan
        self.cuts = CutWarning(target.logpdf, target.args)
        self.cuts.point_at, self.cuts.remedy = self.point, "pass that end in domain"
        self.cuts.loop = target, None  # one warning for all the chains

    def turn_to(self, line: Line) -> float:
        """Follow ``line`` from now on, and return where ``x`` stands on it."""
        self.line = line
        if line.direction is None:
            place, self.domain = self.x.item(line.axis), self.target.domains[line.axis]
        else:
            place, self.domain = 0.0, self._allowed_steps(line.direction)
        # Only what was computed at ``x`` itself lies on the new line too.
        self.last_value_place = place if self.last_value_place == self.place else nan
        self.last_gradient_place = place if self.last_gradient_place == self.place else nan
        self.place = place
        return place

    def _allowed_steps(self, direction: Floats) -> tuple[float, float] | None:
        if self.target.extremes is None:
            return None
        is_moved = direction != 0
        with np.errstate(over="ignore"):
            steps_to_bounds = (self.target.bounds - self.x)[:, is_moved] / direction[is_moved]
        backward, forward = steps_to_bounds.min(axis=0), steps_to_bounds.max(axis=0)
        return backward.max(), forward.min()

    def point(self, place: float) -> Floats:
        """Return the vector that stands at ``place``."""
        axis, _, direction = self.line
        if direction is None:
            point = self.x.copy()
            point[axis] = place
            return point
        point, extremes = self.x + place * direction, self.target.extremes
        return point if extremes is None else point.clip(*extremes)  # rounding may reach a bound

    def move(self, place: float) -> None:
        self.x[:] = self.point(place)
        self.place = place

    def value(self, place: float) -> Any:
        target = self.target
        if type(place) is not float and is_watched(place):  # a second look at an infinity
            return target.logpdf(watched(self.point(float(place))), *target.args)
        if place == self.last_value_place:
            return self.last_value
        value = target.logpdf(self.point(place), *target.args)
        # Only a plain number is remembered: later, an overflow's -inf would pass for a true one.
        if isinstance(value, float) and -inf < value < inf:
            self.last_value, self.last_value_place = value, place
        return value

    def slope(self, place: float) -> Any:
        if place != self.last_gradient_place:
            assert self.target.grad is not None
            gradient = self.target.grad(self.point(place), *self.target.args)
            self.last_gradient = _as_slopes(gradient, len(self.x), place)
            self.last_gradient_place = place
        axis, _, direction = self.line
        if direction is None:
            return self.last_gradient[axis]
        pairs = zip(self.last_gradient, direction.tolist(), strict=True)
        return sum([slope * weight for slope, weight in pairs if weight])


def _as_slopes(gradient: Any, size: int, place: float) -> list[Any]:
    """Return the entries of ``gradient`` as floats; NaN for one that is complex or masked."""
    if not isinstance(gradient, np.ndarray):
        gradient = np.array(gradient, dtype=object)  # entries of unequal shapes must not raise here
    if gradient.size != size:
        found = f"{gradient.size} values" if gradient.ndim else repr(gradient.item())
        raise EvaluationError(
            f"grad returned {found:.60}. It must return one slope for each of the {size}"
            " coordinates.",
            points=[place],
            values=[nan],
        )
    slopes: list[Any] = gradient.ravel().tolist()
    if gradient.dtype is _FLOAT and type(gradient) is np.ndarray:
        return slopes
    numbers = [as_value("grad", place, slope) for slope in gradient.ravel()]
    return [number if isinstance(number, float) else nan for number in numbers]
