"""The sweeps of `ars.gibbs`: one draw along each of some lines through a joint log-density."""

from __future__ import annotations

from math import inf
from typing import Any

import numpy as np

from ars._base.arguments import Floats
from ars._base.errors import ARSError
from ars._faults.fault import Fault
from ars._mcmc.conditional import update
from ars._mcmc.directions import Window
from ars._mcmc.gibbs.approach import approach
from ars._mcmc.gibbs.errors import explain_fault, locate
from ars._mcmc.gibbs.line import ON_ANY_LINE, Conditional, JointTarget, Line
from ars._mcmc.runner import Chain

# Two draws from one normal are 0.75 standard deviations apart in the geometric mean. The scale
# that costs the fewest evaluations is a little over one standard deviation.
_SCALE_PER_JUMP = 1.5
_MEMORY = 16  # sweeps over which the jumps are averaged
SHORTEST_WINDOW = 5  # sweeps from which directions are learnt


class _Learnt:
    """What a chain has found out about the target."""

    def __init__(self, lines: list[Line], window: Window | None) -> None:
        self.lines = list(lines)
        self.scales = [1.0] * len(lines)  # of the conditional along each line
        self.window = window  # None unless directions are still being learnt


class Sweeps:
    """The sweeps through a joint target, as a model for the runner."""

    def __init__(
        self, target: JointTarget, lines: list[Line], burn: int, learns_directions: bool
    ) -> None:
        self.target, self.lines = target, lines
        self.burn, self.learns_directions = burn, learns_directions

    def inputs(self) -> dict[str, Any]:
        return {"logpdf": self.target.logpdf, "grad": self.target.grad, "args": self.target.args}

    def height(self, x: Floats) -> float:
        return self.target.height(x)

    def advice(self, index: int) -> tuple[str, str]:
        if self._could_learn_directions(index):
            remedy = "Coordinates may be correlated: pass directions='learn' with burn=200 or more."
        else:
            remedy = "Raise burn and draws, and check that the joint density is proper."
        return f"x[{index}]", remedy

    def _could_learn_directions(self, index: int) -> bool:
        """Whether the sweeps keep to the axes, though a coordinate could move with another."""
        if self.learns_directions or any(line.direction is not None for line in self.lines):
            return False
        method = self.lines[index].method
        return method in ON_ANY_LINE and len(self._coordinates_with(method)) > 1

    def _coordinates_with(self, method: str) -> list[int]:
        return [line.axis for line in self.lines if line.method == method]

    def fill(self, chain: Chain, path: Floats) -> None:
        along = Conditional(self.target, chain.x, self.lines[0])
        start_height = 0.0
        if chain.learnt is None:
            start_height = self.height(chain.x)
            approach(along, self.lines, start_height, chain.rng)
            chain.learnt = _Learnt(self.lines, Window(chain.x) if self.learns_directions else None)
        try:
            for row in path:
                self._sweep(along, chain)
                row[:] = chain.x
                chain.sweeps += 1
                if chain.learnt.window is not None:
                    self._learn(chain)
        except Fault as fault:
            raise explain_fault(fault, chain, along.line, start_height) from fault.cause
        except ARSError as error:  # such as for a result that is no number
            locate(error, chain, along.line)
            raise

    def _sweep(self, along: Conditional, chain: Chain) -> None:
        scales, rng = chain.learnt.scales, chain.rng
        slope = None if self.target.grad is None else along.slope
        weight = 1 / min(chain.sweeps + 1, _MEMORY)
        for number, line in enumerate(chain.learnt.lines):
            old, scale = along.turn_to(line), scales[number]
            new = update(line.method, along.value, slope, old, scale, along.domain, rng, along.cuts)
            along.move(new)
            # A draw is exact whatever its scale, so learning for ever does not bias the chain.
            # A slice step is not, so its scale is frozen with the directions.
            is_frozen = line.method == "slice" and chain.sweeps >= self.burn
            wanted = _SCALE_PER_JUMP * abs(new - old)
            if 0.0 < wanted < inf and not is_frozen:
                scales[number] = scale ** (1 - weight) * wanted**weight

    def _learn(self, chain: Chain) -> None:
        """Note a sweep of the burn-in, and renew the directions if it ends a window."""
        chain.learnt.window.add(chain.x)
        if not _ends_window(chain.sweeps, self.burn):
            return
        for method in ON_ANY_LINE:
            group = self._coordinates_with(method)
            if len(group) > 1:
                self._renew_directions(chain, method, group)
        chain.learnt.window = Window(chain.x) if chain.sweeps < self.burn else None

    def _renew_directions(self, chain: Chain, method: str, group: list[int]) -> None:
        learnt = chain.learnt
        old = [learnt.lines[axis].direction for axis in group]
        directions = np.eye(len(chain.x))[:, group] if old[0] is None else np.column_stack(old)
        steps = directions * [learnt.scales[axis] for axis in group]
        with np.errstate(all="ignore"):
            steps = learnt.window.improve(steps, group, chain.x, self.height)
        for axis, step in zip(group, steps.T, strict=True):
            learnt.lines[axis] = Line(axis, method, step.copy())
            learnt.scales[axis] = 1.0


def _ends_window(sweeps: int, burn: int) -> bool:
    """Whether ``sweeps`` is ``burn``, or a half of it, or a quarter, and so on."""
    halvings = burn.bit_length() - sweeps.bit_length()
    return sweeps >= SHORTEST_WINDOW and sweeps == burn // 2**halvings
