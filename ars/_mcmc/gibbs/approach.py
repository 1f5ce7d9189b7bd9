"""Move a start uphill while it is so far down that no conditional can be resolved there.

What the other coordinates add to ``logpdf`` can round the effect of this one away.
"""

from __future__ import annotations

from collections import deque
from math import inf, log
from typing import Any

import numpy as np

from ars._base.errors import ARSError
from ars._base.rounding import COARSE
from ars._faults.fault import Fault
from ars._mcmc.conditional import update
from ars._mcmc.gibbs.line import Conditional, Line
from ars._targets.overflow.cuts import CutWarning

_DEEPEST = COARSE / 2  # from above minus this, the sweeps can take over
_TEMPERED_DEPTH = 2.0**20  # the size to which `_uphill` shrinks the log-density
_MOST_MOVES = 15_000
_LAG = 8  # sweeps over which the pace is judged


def is_too_deep(height: float) -> bool:
    return -inf < height < -_DEEPEST


def approach(
    along: Conditional, lines: list[Line], height: float, rng: np.random.Generator
) -> None:
    """Move ``along.x`` up from ``height``, and give up once that would clearly take too long.

    Each sweep goes through the lines and back. Along a ridge the axes crawl, so two more lines
    follow it: that of the last two sweeps, and that to the origin.
    """
    if not is_too_deep(height):
        return
    x = along.x
    is_continuous = np.ones(len(x), bool)
    is_continuous[[line.axis for line in lines if line.method == "integer"]] = False
    there_and_back = lines + lines[-2::-1]
    recent_points = deque([x.copy()], maxlen=2)
    log_depths = deque([log(-height)], maxlen=_LAG + 1)
    most_sweeps = max(_MOST_MOVES // (2 * len(x) + 1), _LAG)

    for sweeps_left in range(most_sweeps, 0, -1):
        for line in there_and_back:
            height = _uphill(along, line, height, rng)
        for anchor in recent_points[0], 0.0:
            direction = (x - anchor) * is_continuous
            if direction.any():
                height = _uphill(along, Line(0, "log-concave", direction), height, rng)
        if not is_too_deep(height):
            return
        recent_points.append(x.copy())
        log_depths.append(log(-height))
        pace = (log_depths[0] - log_depths[-1]) / _LAG
        is_hopeless = 4 * pace * sweeps_left < log(-height / _DEEPEST)  # even at four times this
        if len(log_depths) > _LAG and is_hopeless:
            return


def _uphill(along: Conditional, line: Line, height: float, rng: np.random.Generator) -> float:
    """Move to a point near the mode on ``line``, and return the log-density there.

    A draw from a small multiple of ``logpdf`` comes across such a point.
    """
    if not is_too_deep(height):
        return height
    factor = _TEMPERED_DEPTH / -height
    start = along.turn_to(line)
    seen = {start: -_TEMPERED_DEPTH}

    def tempered(place: float) -> Any:
        value = factor * along.value(place)
        if np.size(value) == 1 and np.isrealobj(value) and np.isfinite(value):
            seen[place] = np.asarray(value).item()
        return value

    try:
        scale = max(abs(start), 1.0)
        update(line.method, tempered, None, start, scale, along.domain, rng, CutWarning.muted())
    except (Fault, ARSError):  # Its evidence is scaled too, so leave it for the sweeps to find.
        return height
    # The draw itself may lie very far out, where the other coordinates could not follow.
    top = max(seen.values())
    near_top = [place for place, value in seen.items() if value > top - 1.0]
    along.move(min(near_top, key=lambda place: abs(place - start)))
    return along.target.height(along.x)
