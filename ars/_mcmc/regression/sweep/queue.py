"""What a chain that takes whole-vector steps carries from one sweep to the next."""

from __future__ import annotations

from typing import Any

import numpy as np

from ars._base.arguments import Floats

try:
    import cython
except ModuleNotFoundError:
    from ars._base import shim as cython

if not cython.compiled:
    from ars._core.floats import NAN
    from ars._formula.evaluate.lanes import address


class Queue:
    """One chain's proposals that are not yet used, and the weight of its ``present`` point or NaN.

    It travels with the chain, so that the draws do not depend on where a run is broken off.
    """

    def __init__(self) -> None:
        self.fill(np.zeros((0, 0)), np.zeros(0))
        self.present, self.is_abandoned = NAN, False

    def fill(self, points: Floats, weights: Floats) -> int:
        self._arrays, self.left = (points, weights), len(weights)
        self.points, self.weights = address(points), address(weights)
        return 0

    def __reduce__(self) -> tuple[Any, ...]:
        return Queue, (), (self._arrays, self.left, self.present, self.is_abandoned)

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.fill(state[0][0], state[0][1])
        self.left, self.present, self.is_abandoned = state[1:]
