"""Updates of a scale that hold the standardised effects fixed.

Given its effects, a scale can hardly move if the data say little about them. Given the effects
divided by it, it can hardly move if the data say much. A sweep takes both steps, so that the user
need not choose (Yu and Meng 2011). The standardised effects have a prior that is free of the
parameter: the Jacobian of the change cancels the normal density's own dependence on it. So these
updates leave that normal block out.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ars._mcmc.regression.sweep.workspace import Workspace

try:
    import cython
except ModuleNotFoundError:
    from ars._base import shim as cython

if not cython.compiled:
    from ars._formula.evaluate.lanes import integers
    from ars._mcmc.regression.sweep.columns import Columns
    from ars._mcmc.regression.sweep.one_parameter import ParameterUpdate


class Rescaling(ParameterUpdate):
    """A scale that takes its effects, the entries ``members`` of the state, along with it."""

    def __init__(
        self,
        space: Workspace,
        parameter: Any,
        spread: Any,
        is_concave: bool,
        sloped: bool,
        members: Any,
    ) -> None:
        ParameterUpdate.__init__(self, space, parameter, spread, is_concave, sloped)
        self._members_array = np.ascontiguousarray(members, np.intp)
        self.members, self.n_members = integers(self._members_array), len(members)
        self.old = 1.0

    def rescale(self) -> float:
        """Draw the scale, multiply its effects to match, and return how much it has grown."""
        drawn, x = self.draw(self.old), self.space.x
        for i in range(self.n_members):
            x[self.members[i]] *= drawn / self.old
        self.space.set_parameter(self.place, drawn)
        return drawn - self.old


class Interweave(Rescaling):
    """The predictors follow. They are linear in the scale, so a concave likelihood stays so."""

    def __init__(self, space: Workspace, parameter: Any, spread: Any, members: Any) -> None:
        is_concave, sloped = not space.loglik.terms.needs_slices, space.loglik.has_slope
        Rescaling.__init__(self, space, parameter, spread, is_concave, sloped, members)

    def apply(self) -> int:
        self.old = self.space.x[self.place]
        self.space.clear_pace()
        for i in range(self.n_members):
            j = self.members[i]
            self.space.design.add(j, self.space.x[j] / self.old, self.space.pace)
        self.space.take_pace(self.rescale())
        return 0

    def evaluate(self, value: float) -> int:
        self.space.sum_along_pace(value - self.old, self.sloped)
        self.value, self.slope = self.space.loglik.value, self.space.loglik.slope
        return 0


class NestedRescale(Rescaling):
    """The effects nested under them make up the change, so the predictors stay as they are.

    The children are the entries ``places`` of the state, in the normal ``block``. ``shares`` has a
    row for each, and a column for each member: how much of its change the child must take back.
    """

    def __init__(
        self,
        space: Workspace,
        parameter: Any,
        spread: Any,
        members: Any,
        block: int,
        places: Any,
        shares: Columns,
    ) -> None:
        Rescaling.__init__(self, space, parameter, spread, True, True, members)
        self.children, self.shares = space.normals[block], shares
        ends = [0, len(places)]
        self.direction = Columns(ends, np.zeros(len(places)), ends, places)

    def apply(self) -> int:
        self.old = self.space.x[self.place]
        moves = self.direction.weights_of(0)
        for i in range(self.direction.length(0)):
            moves[i] = 0.0
        for i in range(self.n_members):
            self.shares.add(i, -self.space.x[self.members[i]] / self.old, moves)
        self.children.along(self.direction, 0)
        self.direction.add(0, self.rescale(), self.space.x)
        return self.space.spend(self.direction.length(0))

    def evaluate(self, value: float) -> int:
        step = value - self.old
        self.value = step * (self.children.slope - 0.5 * self.children.curvature * step)
        self.slope = self.children.slope - self.children.curvature * step
        return 0
