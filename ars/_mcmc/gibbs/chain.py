"""The sweeps of `ars.gibbs`: one draw along each of some lines through a joint log-density."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from math import inf, isfinite, log, nan
from typing import Any, NamedTuple

import numpy as np

from ars._base.arguments import Floats, as_float
from ars._base.errors import ARSError, EvaluationError, located
from ars._base.rounding import COARSE
from ars._faults.fault import Fault
from ars._faults.vocabulary import Vocabulary, vector_text
from ars._mcmc.conditional import update
from ars._mcmc.directions import Window
from ars._mcmc.runner import Chain
from ars._samplers.adaptive.advice import refusal
from ars._targets.overflow.watch import is_watched, watched
from ars._targets.results import as_value

# The methods whose assumption does not rest on a coordinate's own axis.
ON_ANY_LINE = ("log-concave", "heavy-tailed", "slice")

# Two draws from one normal are 0.75 standard deviations apart in the geometric mean. The scale
# that costs the fewest evaluations is a little over one standard deviation.
_SCALE_PER_JUMP = 1.5
_FLOAT = np.dtype(float)
_MEMORY = 16  # sweeps over which the jumps are averaged
SHORTEST_WINDOW = 5  # sweeps from which directions are learnt

_TEMPERED_DEPTH = 2.0**20  # the size to which `_uphill` shrinks the log-density
_APPROACH_MOVES = 15_000
_APPROACH_LAG = 8  # sweeps over which the pace of an approach is judged

_AXES = "If logpdf is concave only in each coordinate, pass directions='axes'."
_WORDS = Vocabulary(
    derivative="grad",
    any_shape=(
        "For any density, multimodal too, pass method='slice' for this coordinate. In a sweep of"
        " your own, RejectionSampler may serve too."
    ),
    any_mass_function=(
        "For any other mass function, write the sweep yourself and try ars.sample with"
        " integer=True and method='auto'."
    ),
    if_discrete="Try method='integer' for this coordinate.",
    if_no_slope="Correct it, or leave it out.",
)


class Line(NamedTuple):
    """A coordinate's axis, or else a direction, which errors ascribe to that coordinate."""

    axis: int
    method: str
    direction: Floats | None = None


class _Learnt:
    """What a chain has found out about the target."""

    def __init__(self, lines: list[Line], window: Window | None) -> None:
        self.lines, self.window = list(lines), window
        self.scales = [1.0] * len(lines)


class Joint:
    """The joint target, as a model for the runner."""

    def __init__(
        self,
        logpdf: Callable[..., Any],
        grad: Callable[..., Any] | None,
        args: tuple[Any, ...],
        bounds: Floats,
        lines: list[Line],
        burn: int,
        learn: bool,
    ) -> None:
        self.logpdf, self.grad, self.args = logpdf, grad, args
        self.lines, self.burn, self.learn = lines, burn, learn
        self.bounds, self.domains = bounds, [tuple(pair) for pair in bounds.T.tolist()]
        self.inside = np.nextafter(bounds, bounds[::-1]) if np.isfinite(bounds).any() else None
        for line in lines:
            if self.inside is not None and line.method == "integer":
                self.inside[:, line.axis] = bounds[:, line.axis]

    def inputs(self) -> dict[str, Any]:
        return {"logpdf": self.logpdf, "grad": self.grad, "args": self.args}

    def advice(self, index: int) -> tuple[str, str]:
        turned = self.learn or any(line.direction is not None for line in self.lines)
        shared = sum(line.method == self.lines[index].method for line in self.lines) > 1
        if not turned and shared and self.lines[index].method in ON_ANY_LINE:
            remedy = "Coordinates may be correlated: pass directions='learn' with burn=200 or more."
        else:
            remedy = "Raise burn and draws, and check that the joint density is proper."
        return f"x[{index}]", remedy

    def height(self, x: Floats) -> float:
        if self.inside is not None and not ((self.inside[0] <= x) & (x <= self.inside[1])).all():
            return -inf
        try:
            with np.errstate(all="ignore"):
                return as_float("logpdf", np.asarray(self.logpdf(x.copy(), *self.args)))
        except (ArithmeticError, TypeError, ValueError):  # A draw will say what is wrong.
            return nan

    def fill(self, chain: Chain, path: Floats) -> None:
        along = _Conditional(self, chain.x)
        height = 0.0
        if chain.learnt is None:
            height = self.height(chain.x)
            _approach(along, height, chain.rng)
            chain.learnt = _Learnt(self.lines, Window(chain.x) if self.learn else None)
        try:
            for row in path:
                self._sweep(along, chain)
                row[:] = chain.x
                chain.sweeps += 1
                if chain.learnt.window is not None:
                    self._learn(chain)
        except Fault as fault:
            error = refusal(fault, _vocabulary(along.line))
            _add_notes(error, chain, along.line, height)
            if fault.is_not_concave and along.line.direction is not None:
                error.add_note(_AXES)
            raise error from fault.cause
        except ARSError as error:  # such as for a result that is no number
            words = _vocabulary(along.line)
            _add_notes(located(error, words.place, words.index), chain, along.line, height)
            raise

    def _sweep(self, along: _Conditional, chain: Chain) -> None:
        scales, rng = chain.learnt.scales, chain.rng
        slope = None if self.grad is None else along.slope
        weight = 1 / min(chain.sweeps + 1, _MEMORY)
        for number, line in enumerate(chain.learnt.lines):
            place, scale = along.turn_to(line), scales[number]
            new = update(line.method, along.value, slope, place, scale, along.domain, rng)
            along.move(new)
            wanted = _SCALE_PER_JUMP * abs(new - place)
            # A draw is exact whatever its scale, so learning for ever does not bias the chain.
            # A slice step is not, so its scale is frozen with the directions.
            if 0.0 < wanted < inf and (line.method != "slice" or chain.sweeps < self.burn):
                scales[number] = scale ** (1 - weight) * wanted**weight

    def _learn(self, chain: Chain) -> None:
        """Note a sweep of the burn-in. Windows double in length, and the last ends with it."""
        learnt = chain.learnt
        learnt.window.add(chain.x)
        halvings = self.burn.bit_length() - chain.sweeps.bit_length()
        if chain.sweeps < SHORTEST_WINDOW or chain.sweeps != self.burn >> halvings:
            return
        axes = np.eye(len(chain.x))
        for method in ON_ANY_LINE:
            group = [line.axis for line in self.lines if line.method == method]
            if len(group) > 1:
                old = [learnt.lines[at].direction for at in group]
                steps = axes[:, group] if old[0] is None else np.column_stack(old)
                steps = steps * [learnt.scales[at] for at in group]
                with np.errstate(all="ignore"):
                    steps = learnt.window.improve(steps, group, chain.x, self.height)
                for at, step in zip(group, steps.T, strict=True):
                    learnt.lines[at], learnt.scales[at] = Line(at, method, step.copy()), 1.0
        learnt.window = Window(chain.x) if chain.sweeps < self.burn else None


class _Conditional:
    """The joint target along one line through ``x``, with a memory of the last call.

    The variable is the coordinate itself on an axis, and the step from ``x`` on any other line.
    A draw that needed an evaluation is where the next line starts, so that start is free.
    The user's functions get a new array each time, and may keep it or write to it.
    """

    def __init__(self, model: Joint, x: Floats) -> None:
        self.model, self.x, self.line = model, x, model.lines[0]
        self.domain: Any = None
        self.place = self.value_place = self.gradient_place = self.last_value = nan
        self.last_gradient: list[Any] = []

    def turn_to(self, line: Line) -> float:
        """Follow ``line`` from now on, and return where ``x`` stands on it."""
        self.line, model = line, self.model
        if line.direction is None:
            place, self.domain = self.x.item(line.axis), model.domains[line.axis]
        elif model.inside is None:
            place, self.domain = 0.0, None
        else:
            moved = line.direction != 0
            with np.errstate(over="ignore"):
                steps = (model.bounds - self.x)[:, moved] / line.direction[moved]
            place, self.domain = 0.0, (steps.min(axis=0).max(), steps.max(axis=0).min())
        self.value_place = place if self.value_place == self.place else nan
        self.gradient_place = place if self.gradient_place == self.place else nan
        self.place = place
        return place

    def point(self, place: float) -> Floats:
        index, _, direction = self.line
        if direction is None:
            point = self.x.copy()
            point[index] = place
            return point
        point, inside = self.x + place * direction, self.model.inside
        return point if inside is None else point.clip(*inside)  # rounding may reach a bound

    def move(self, place: float) -> None:
        self.x[:], self.place = self.point(place), place

    def value(self, place: float) -> Any:
        if place == self.value_place:
            return self.last_value
        if type(place) is not float and is_watched(place):  # a second opinion on an infinity
            return self.model.logpdf(watched(self.point(float(place))), *self.model.args)
        value = self.model.logpdf(self.point(place), *self.model.args)
        # Only a plain number is remembered: later, an overflow's -inf would pass for a true one.
        if isinstance(value, float) and -inf < value < inf:
            self.value_place, self.last_value = place, value
        return value

    def slope(self, place: float) -> Any:
        if place != self.gradient_place:
            assert self.model.grad is not None
            gradient = self.model.grad(self.point(place), *self.model.args)
            self.last_gradient = _as_slopes(gradient, len(self.x), place)
            self.gradient_place = place
        index, _, direction = self.line
        if direction is None:
            return self.last_gradient[index]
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


def _approach(along: _Conditional, height: float, rng: np.random.Generator) -> None:
    """Move a start uphill while it is so far down that no conditional can be resolved there.

    What the other coordinates add to ``logpdf`` can round the effect of this one away. Along a
    ridge the axes crawl, so two more lines follow each sweep: that of the last two sweeps, and
    that to the origin. The approach is given up once its pace shows that it would take too long.
    """
    if not -inf < height < -COARSE / 2:
        return
    lines, x = along.model.lines, along.x
    free = np.ones(len(x))
    free[[line.axis for line in lines if line.method == "integer"]] = 0.0
    trail, depths = [x.copy()] * 2, [log(-height)]
    for left in range(max(_APPROACH_MOVES // (2 * len(x) + 1), _APPROACH_LAG), 0, -1):
        for line in *lines, *lines[-2::-1]:
            height = _uphill(along, line, height, rng)
        for target in trail[0], 0.0:
            if (direction := (x - target) * free).any():
                height = _uphill(along, Line(0, "log-concave", direction), height, rng)
        if not -inf < height < -COARSE / 2:
            return
        trail, depths = [trail[1], x.copy()], [*depths[-_APPROACH_LAG:], log(-height)]
        pace = (depths[0] - depths[-1]) / _APPROACH_LAG
        if len(depths) > _APPROACH_LAG and 4 * pace * left < log(-height / COARSE * 2):
            return


def _uphill(along: _Conditional, line: Line, height: float, rng: np.random.Generator) -> float:
    """Move to a point near the mode on ``line``, and return the log-density there.

    A draw from a small multiple of ``logpdf`` comes across such a point.
    """
    if not -inf < height < -COARSE / 2:
        return height
    factor, place = _TEMPERED_DEPTH / -height, along.turn_to(line)
    seen = {place: -_TEMPERED_DEPTH}

    def tempered(at: float) -> Any:
        value = factor * along.value(at)
        if np.size(value) == 1 and np.isrealobj(value) and np.isfinite(value):
            seen[at] = np.asarray(value).item()
        return value

    try:
        update(line.method, tempered, None, place, max(abs(place), 1.0), along.domain, rng)
    except (Fault, ARSError):  # Its evidence is scaled too, so leave it for the sweeps to find.
        return height
    # The draw itself may lie very far out, where the other coordinates could not follow.
    top = max(seen.values())
    high = [at for at, value in seen.items() if value > top - 1.0]
    along.move(min(high, key=lambda at: abs(at - place)))
    return along.model.height(along.x)


def _vocabulary(line: Line) -> Vocabulary:
    words = replace(_WORDS, place=f"coordinate {line.axis}", index=line.axis)
    if line.direction is None:
        return words
    any_shape = "For any density, multimodal too, pass method='slice' for all that this step moves."
    return replace(words, methods=ON_ANY_LINE, any_shape=any_shape)


def _add_notes(error: ARSError, chain: Chain, line: Line, start_height: float) -> None:
    """Say where the chain stood, and blame its start if that may be the cause."""
    meaning = f"x[{line.axis}]"
    if line.direction is not None:
        meaning = f"the step along {vector_text(line.direction)}"
    error.add_note(
        f"Here x stands for {meaning}. Chain {chain.number} was at {vector_text(chain.x)} in sweep"
        f" {chain.sweeps}."
    )
    if chain.sweeps == 0 and not isfinite(start_height):
        error.add_note("logpdf is not finite at x0, perhaps because of another coordinate.")
    elif chain.sweeps == 0 and start_height < -COARSE / 2:
        error.add_note(f"logpdf is {start_height:.3g} at x0. A start nearer the mode may help.")
