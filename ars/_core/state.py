"""What the core remembers. This file is never compiled: ``state.pxd`` has the same as C structs.

A hull works in its own variable, the *place*. That is the user's ``x``, the *point*, unless the
method changes the variable. A side is 0 for the left and 1 for the right.
"""

from __future__ import annotations

import struct
import sys
from dataclasses import dataclass, field, fields
from typing import Any

# A hull's status: it has work of its own, asks for a value, needs only chance, or is finished.
WORKING, ASKING, IDLE, DRAWN, FAILED = range(5)
# Its stage; `machine.advance` says who serves each.
OPEN, SEARCHING, STEPPING, LOOKING, CLIMBING, DESCENDING, SAMPLING, SLICING = range(8)
# The kind of a request for a value. ADD makes it a point, and CANDIDATE decides on a draw
# too. OFFER passes over a value that is not finite, BARE wants no slope, and PEEK keeps nothing.
ADD, CANDIDATE, OFFER, BARE, PEEK = range(5)
# The shape of the pieces, and the change of variable: see `pieces` and `variable`.
EXPONENTIAL, INVERSE_SQUARE, GEOMETRIC = range(3)
SAME, ABOVE, BELOW, BETWEEN = range(4)
SECANT, FINITE_DIFFERENCE, DERIVATIVE = range(3)  # where slopes come from
LOG_CONCAVE, LOG_SCALE, UNCONSTRAINED, HEAVY_TAILED, INTEGER, SLICE = range(6)  # methods
# Faults of the target, and of the arguments. `ars._faults` turns them into errors.
NOT_CONCAVE, IMPROPER, UNCOMPUTABLE, NO_SUPPORT, NO_SLOPE, STUCK, OUT_OF_RANGE = range(7)
BAD_DOMAIN, UNFIT, BAD_GUESS, BAD_SCALE = range(7, 11)

FEW_POINTS = 32  # the capacity of a hull for a single draw
ABSENT = -sys.float_info.max  # stands for a guess or a scale of None; NaN has to be refused


@dataclass(slots=True)
class Point:
    """The line through it with slope ``left`` bounds the target to its left, and so for ``right``.

    An infinite slope bounds nothing. A slope stays a true bound whatever happens to other points.
    """

    x: float = 0.0
    value: float = 0.0
    left: float = 0.0
    right: float = 0.0


@dataclass(slots=True)
class Piece:
    """The line through ``(x, value)`` from ``begin`` to ``end``."""

    begin: float = 0.0
    end: float = 0.0
    x: float = 0.0
    value: float = 0.0
    slope: float = 0.0
    floor: float = 0.0  # the height, as a density, of a rectangle that is cut out from under it
    mass: float = 0.0  # of this piece and all before it
    rate: float = 0.0  # of the fall from its high end; for a cap of the table, its thickness
    lost: float = 0.0  # expm1 of the whole fall


@dataclass(slots=True)
class Curve:
    """Pieces in increasing order: an envelope or a squeeze. Masses are relative to exp(top)."""

    room: int
    pieces: dict[int, Piece] = field(default_factory=dict)
    count: int = 0
    found: int = 0  # the piece of the last `pieces.locate`
    top: float = 0.0
    total: float = 0.0
    shape: int = 0


def _pair() -> list[float]:
    return [0.0, 0.0]


@dataclass(slots=True)
class Hull:
    """All that is known of one target. A driver reads ``status``, ``point`` and ``wants_slope``."""

    point: float = 0.0  # where a value is asked for, or the draw
    place: float = 0.0  # the same in the hull's variable
    value: float = 0.0  # the last answer
    candidate: float = 0.0  # the place of one that is undecided, or accepted but not yet delivered
    height: float = 0.0  # of that candidate
    top: float = 0.0  # the highest value seen
    partner: float = 0.0  # a place that a finite difference still needs, or NaN
    ends: list[float] = field(default_factory=_pair)  # the open range of the envelope
    # No mass lies beyond the limits. They are the ends, unless a failure is open.
    limits: list[float] = field(default_factory=_pair)
    failures: list[float] = field(default_factory=_pair)  # the unusable value at each end, or 0
    scale: float = 0.0
    step: float = 0.0
    growth: float = 0.0
    least: float = 0.0  # the first and last x that may be asked for or drawn
    greatest: float = 0.0
    lower: float = 0.0  # the domain as it was given
    upper: float = 0.0
    origin: float = 0.0  # of the change of variable
    width: float = 0.0
    suspect: float = 0.0  # the place of a failed guess, a dent or any other fault
    suspect_value: float = 0.0
    peak: float = 0.0  # the highest place of a climb, and its value
    summit: float = 0.0
    judged: float = 0.0  # the top when the points were last judged again
    proposed: int = 0
    accepted: int = 0
    squeezed: int = 0
    wants_slope: int = 0
    status: int = 0
    stage: int = 0
    request_kind: int = 0
    fault: int = 0
    method: int = 0
    shape: int = 0
    variable: int = 0
    slopes: int = 0
    count: int = 0
    capacity: int = 0  # there is room for one point more
    side: int = 0
    turns: int = 0  # taken in this stage
    tries: int = 0  # candidates made for this draw
    attempts: int = 0  # all steps since the last draw
    doubt: int = 0  # surprises during the start
    has_slope: int = 0  # whether the derivative has given a finite number
    is_stale: int = 0  # whether ``curve`` holds anything but the envelope
    points: list[Point] = field(default_factory=list)
    curve: Curve = field(default_factory=lambda: Curve(0))  # room for two pieces a point
    block: list[Hull] = field(default_factory=list)  # in C, the hulls that follow in memory


_STORED = fields(Hull)[:-3]
_LAYOUT = struct.Struct("27d3q18i")


def point(hull: Hull, index: int) -> Point:
    if not 0 <= index <= hull.capacity:
        raise IndexError(index)
    return hull.points[index]


def outermost(hull: Hull, side: int) -> Point:
    return point(hull, hull.count - 1 if side else 0)


def piece(curve: Curve, index: int) -> Piece:
    if not 0 <= index < min(curve.count, curve.room):
        raise IndexError(index)
    return curve.pieces.get(index) or curve.pieces.setdefault(index, Piece())


def open_place(hull: Hull, index: int) -> None:
    """Make room for a point at ``index``. Like C, keep what lies beyond the last one."""
    hull.points.insert(
        index, hull.points.pop(hull.count) if hull.count < len(hull.points) else Point()
    )
    hull.count += 1


def close_place(hull: Hull, index: int) -> None:
    hull.count -= 1
    hull.points.insert(hull.count, hull.points.pop(index))


def new_hulls(count: int, capacity: int) -> Any:
    """Return the memory for some hulls. Whoever uses them keeps it alive."""
    return [Hull(capacity=capacity) for _ in range(count)]


def hull_in(block: Any, index: int, capacity: int, curve: Curve) -> Hull:
    hull: Hull = block[index]
    hull.curve, hull.block = curve, block if len(block) > 1 else []
    return hull


def hull_after(first: Hull, index: int) -> Hull:
    """Like `hull_in`, from the first hull of the block and without the GIL."""
    hull = first.block[index] if index else first
    hull.curve = first.curve
    return hull


def expect(first: Hull, index: int) -> None:
    """Have the processor fetch a hull of the block into its cache."""


def new_curve(room: int) -> Any:
    return Curve(room)


def curve_in(block: Any) -> Curve:
    curve: Curve = block
    return curve


def dump(hull: Hull) -> bytes:
    """Return the hull and its points as C holds them."""
    numbers: list[float] = []
    for entry in _STORED:
        value = getattr(hull, entry.name)
        numbers += value if isinstance(value, list) else [value]
    points = (struct.pack("4d", p.x, p.value, p.left, p.right) for p in hull.points[: hull.count])
    return _LAYOUT.pack(*numbers) + b"".join(points)


def load(hull: Hull, data: bytes) -> None:
    """Undo `dump`, into a hull that has room."""
    numbers, capacity = iter(_LAYOUT.unpack_from(data)), hull.capacity
    for entry in _STORED:
        is_pair = isinstance(getattr(hull, entry.name), list)
        setattr(hull, entry.name, [next(numbers), next(numbers)] if is_pair else next(numbers))
    hull.points = [Point(*row) for row in struct.iter_unpack("4d", data[_LAYOUT.size :])]
    hull.capacity, hull.is_stale = capacity, True
