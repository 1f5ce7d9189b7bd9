"""Warn where a Python term drops to -inf for a reason that is out of sight."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ars._base.arguments import Floats
from ars._targets.overflow.cuts import CutWarning

Call = Callable[[Any, Any], Any]  # some terms at some points, by their rows; all of them for None


def check_term_walls(
    cuts: CutWarning, call: Call, rows: Any, walls: Floats, present: Floats, takes_parts: bool
) -> None:
    """Look between the ``walls`` of some ``rows`` and where all the terms stand at ``present``.

    A term's own fall stands in for the posterior's. If mass lies beside a wall, the chain soon
    comes close enough to it for that to show.
    """

    def terms_at(x: Any, some: Any) -> Any:
        if takes_parts:
            return call(x, rows[some])
        moved = np.empty_like(x, shape=len(present))  # which is watched if x is
        moved[:] = present
        moved[rows[some]] = x
        return call(moved, None)[rows[some]]

    def values_at(x: Floats, some: Any) -> Floats:
        try:
            return np.asarray(terms_at(x.copy(), some), dtype=float)
        except ArithmeticError:
            return np.full(len(x), np.nan)

    def function_of(index: int) -> Callable[[Any], Any]:
        return lambda x: terms_at(np.reshape(x, 1) * 1.0, [index])

    cuts.check_rows(values_at, function_of, walls, present[rows], False)
