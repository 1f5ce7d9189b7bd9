"""The three steps of Gilks and Wild (1992). `ask_tell` runs them, between its safeguards."""

from __future__ import annotations

from ars._base.rounding import HUGE

try:
    import cython
except ModuleNotFoundError:
    from ars._base import shim as cython

if not cython.compiled:
    from ars._core.floats import NAN, log
    from ars._core.pieces import line_at, locate
    from ars._core.points import ask, squeeze_at
    from ars._core.state import CANDIDATE, UNCHANGED, Hull, piece
    from ars._core.variable import snap, to_point


def propose(hull: Hull, u: float, v: float) -> None:
    """Step 1: turn two uniform variates into a place and a height, uniform under the envelope."""
    place = locate(hull.curve, u)
    if hull.variable == UNCHANGED:
        place = to_point(hull, place)  # never on an end
    line = piece(hull.curve, hull.curve.found)
    squeeze_test(hull, place, line_at(hull.shape, line.x, line.value, line.slope, place) + log(v))


def squeeze_test(hull: Hull, place: float, height: float) -> None:
    """Step 2: accept a candidate under the squeeze. For any other, ask for the target's value."""
    if hull.variable != UNCHANGED:
        place = snap(hull, place)
    hull.candidate, hull.height = place, height
    if height < squeeze_at(hull, place):
        hull.proposed += 1
        hull.squeezed += 1
    elif not (hull.ends[0] < place < hull.ends[1] and ask(hull, place, CANDIDATE)):
        rejection_test(hull, NAN)


def rejection_test(hull: Hull, value: float) -> None:
    """Step 3: accept a candidate under the target. `ask_tell.tell` then adds it to both hulls."""
    hull.proposed += 1
    if not hull.height < value < HUGE:
        hull.candidate = NAN
