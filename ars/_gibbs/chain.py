"""One Gibbs chain, advanced a stretch at a time so that any worker can carry it on."""

from __future__ import annotations

import copy
from math import inf, isfinite, nan
from time import monotonic
from typing import Any

import numpy as np

from ars._arguments import Floats
from ars._errors import ARSError, EvaluationError, at_index
from ars._hull import adapt
from ars._hull.kernel import Hull
from ars._hull.start import start
from ars._inputs.overflow import watch
from ars._inputs.target import DERIVATIVE, SECANT, Function, value_at
from ars._pickling import Faithful
from ars._rounding import COARSE

# Two draws from one normal are 0.75 standard deviations apart in the geometric mean. The scale
# that costs the fewest evaluations is a little over one standard deviation.
_SCALE_PER_JUMP = 1.5
_MEMORY = 16  # sweeps over which the jumps are averaged

_TEMPERED_DEPTH = 2.0**20  # the size to which `_uphill` shrinks the log-density
_APPROACH_SWEEPS = 5000


class Model:
    """The joint target: what all chains share and none changes."""

    def __init__(
        self,
        logpdf: Function,
        grad: Function | None,
        args: tuple[Any, ...],
        domains: list[tuple[float, float]],
    ) -> None:
        self.logpdf, self.grad, self.args, self.domains = logpdf, grad, args, domains

    def __getstate__(self) -> Faithful:
        return Faithful(vars(self))

    def __setstate__(self, state: Faithful) -> None:
        vars(self).update(state.value)


class Chain:
    """All that the next sweep depends on."""

    def __init__(self, number: int, x: Floats, rng: np.random.Generator) -> None:
        self.number, self.x, self.rng = number, x, rng
        self.scales = [1.0] * len(x)
        self.sweeps = 0


class _Conditional:
    """The joint target along one coordinate of ``x``, with a memory of the last call.

    A draw that needed an evaluation is where the next coordinate starts, so that start is free.
    The user's functions get a new array each time, and may keep it or write to it.
    """

    def __init__(self, model: Model, x: Floats) -> None:
        self.model, self.x = model, x
        self.index = 0
        self.value_place = self.gradient_place = nan
        self.last_value = nan
        self.last_gradient: list[Any] = []

    def _evaluate(self, function: Any, place: float) -> Any:
        point = self.x.copy()
        point[self.index] = place
        return function(point, *self.model.args)

    def _logpdf(self, place: float) -> Any:
        return self._evaluate(self.model.logpdf, place)

    def value(self, place: float) -> float:
        """Return the log-density with this coordinate at ``place``; NaN if it is uncomputable."""
        if place != self.value_place:
            # Judged before it is remembered: later, an overflow's -inf would pass for a true one.
            self.last_value = value_at((self._logpdf, None, ()), place)
            self.value_place = place
        return self.last_value

    def slope(self, place: float) -> Any:
        if place != self.gradient_place:
            gradient = self._evaluate(self.model.grad, place)
            self.last_gradient = _as_slopes(gradient, len(self.x), place)
            self.gradient_place = place
        return self.last_gradient[self.index]

    def height(self) -> float:
        """Return the log-density at ``x``, or NaN where it cannot be computed."""
        return self.value(self.x.item(self.index))

    def move_on(self, draw: float) -> float:
        """Set this coordinate to ``draw``, turn to the next one, and return where that stands."""
        self.x[self.index] = draw
        self.index = (self.index + 1) % len(self.x)
        place: float = self.x.item(self.index)
        self.value_place = place if self.value_place == draw else nan
        self.gradient_place = place if self.gradient_place == draw else nan
        return place


def _as_slopes(gradient: Any, size: int, place: float) -> list[Any]:
    """Return the entries of ``gradient``. Each is checked to be a number when it is used."""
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
    return slopes


def advance(model: Model, chain: Chain, until: int, seconds: float) -> tuple[Chain, Floats]:
    """Sweep for about ``seconds``, or up to sweep ``until``; return the new chain and its path.

    The draws do not depend on where a stretch ends. ``chain`` is left as it is, since a cluster
    may run a task twice.
    """
    chain = copy.deepcopy(chain)
    conditional = _Conditional(model, chain.x)
    deadline = monotonic() + seconds
    path, start_is_finite = [], True
    try:
        with watch():
            if chain.sweeps == 0:
                start_is_finite = isfinite(conditional.height())
                _approach(conditional, chain.rng)
            while True:
                _sweep(conditional, chain)
                path.append(chain.x.copy())
                if chain.sweeps == until or monotonic() > deadline:
                    return chain, np.array(path)
    except ARSError as error:
        _explain(error, chain, conditional.index)
        if chain.sweeps == 0 and not start_is_finite:
            error.add_note("logpdf is not finite at x0, perhaps because of another coordinate.")
        raise


def _sweep(conditional: _Conditional, chain: Chain) -> None:
    model, scales, rng = conditional.model, chain.scales, chain.rng
    slopes = SECANT if model.grad is None else DERIVATIVE
    target = (conditional.value, None if model.grad is None else conditional.slope, ())
    # Each draw is exact whatever its scale, so learning for ever does not bias the chain.
    weight = 1 / min(chain.sweeps + 1, _MEMORY)
    place = chain.x.item(0)
    for index, (lower, upper) in enumerate(model.domains):
        hull = Hull(lower, upper, slopes)
        start(target, hull, place, scales[index])
        draw = adapt.draw(target, hull, rng)
        wanted = _SCALE_PER_JUMP * abs(draw - place)
        if 0.0 < wanted < inf:
            scales[index] = scales[index] ** (1 - weight) * wanted**weight
        place = conditional.move_on(draw)
    chain.sweeps += 1


def _approach(conditional: _Conditional, rng: np.random.Generator) -> None:
    """Move a start uphill while it is so far down that no conditional can be resolved there.

    What the other coordinates add to ``logpdf`` can round the effect of this one away.
    """
    for _ in range(_APPROACH_SWEEPS):
        before = conditional.x.copy()
        for lower, upper in conditional.model.domains:
            place, height = conditional.x.item(conditional.index), conditional.height()
            if -inf < height < -COARSE / 2:
                place = _uphill(conditional, Hull(lower, upper, SECANT), place, height, rng)
            conditional.move_on(place)
        if np.array_equal(before, conditional.x):
            return


def _uphill(
    conditional: _Conditional, hull: Hull, place: float, height: float, rng: np.random.Generator
) -> float:
    """Return a point near the mode. A draw from a small multiple of ``logpdf`` comes across one."""
    factor = _TEMPERED_DEPTH / -height
    target = (lambda x: factor * conditional.value(x), None, ())
    try:
        start(target, hull, place, max(abs(place), 1.0))
        adapt.draw(target, hull, rng)
    except ARSError:  # Its evidence is scaled too, so leave the fault for the real sweeps to find.
        return place
    # The draw itself may lie very far out, where the other coordinates could not follow.
    high = [x for x, value, _, _ in hull.points if value > hull.top - 1.0]
    return min(high, key=lambda x: abs(x - place))


def _explain(error: ARSError, chain: Chain, index: int) -> None:
    """Put ``error``, which speaks of one variable, in the terms of `gibbs`."""
    message = error.args[0].replace("pass dlogpdf='secant'", "leave it out")
    error.args = (message.replace("dlogpdf", "grad"),)
    at_index(error, "coordinate", index)
    state = np.array2string(chain.x, separator=", ", threshold=20)
    error.add_note(
        f"Here x stands for x[{index}]. Chain {chain.number} was at {state} in sweep"
        f" {chain.sweeps}."
    )
