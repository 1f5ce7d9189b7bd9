"""What the core remembers. This file is never compiled: ``state.pxd`` has the same as C structs.

A hull works in its own variable, the *place*. That is the user's ``x``, the *point*, unless the
method changes the variable. A side is 0 for the left and 1 for the right.
"""

from __future__ import annotations

import struct
import sys
from dataclasses import dataclass, field, fields
from itertools import takewhile
from typing import Any

# A hull's status: it has work of its own, asks for a value, needs only chance, or is finished.
WORKING, ASKING, IDLE, DRAWN, FAILED = range(5)
# Its stage; `ask_tell.advance` says who serves each.
UNSTARTED, SEARCHING, STEPPING, LOOKING_AFIELD, CLIMBING, DESCENDING, SAMPLING, SLICING = range(8)
# What becomes of a value that is asked for. ADD makes it a point, and CANDIDATE decides on a draw
# too. The first three also want a slope, if there is a derivative.
ADD, CANDIDATE, ADD_IF_FINITE, ADD_WITHOUT_SLOPE, VALUE_ONLY = range(5)
# The shape of the pieces, and the change of variable: see `pieces` and `variable`.
EXPONENTIAL, INVERSE_SQUARE, GEOMETRIC = range(3)
UNCHANGED, LOG_ABOVE, LOG_BELOW, LOGIT = range(4)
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
    cumulative_mass: float = 0.0  # of this piece and all before it
    rate: float = 0.0  # of the fall from its high end
    fall_expm1: float = 0.0  # expm1 of the change in the log-density from its high end to its low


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
    difference_place: float = 0.0  # where a finite difference still needs a value, or NaN
    ends: list[float] = field(default_factory=_pair)  # the open range of the envelope
    # No mass lies beyond the limits. They are the ends, unless a failure is open.
    limits: list[float] = field(default_factory=_pair)
    failures: list[float] = field(default_factory=_pair)  # the unusable value at each end, or 0
    scale: float = 0.0  # the guess at the spread
    step: float = 0.0  # of stepping out, or of a climb
    growth: float = 0.0  # the factor by which that step grows next
    least: float = 0.0  # the first and last x that may be asked for or drawn
    greatest: float = 0.0
    lower: float = 0.0  # the domain as it was given
    upper: float = 0.0
    origin: float = 0.0  # of the change of variable
    width: float = 0.0
    failed_guess: float = 0.0  # the place of a first guess without a finite value, or NaN
    failed_guess_value: float = 0.0
    fault_place: float = 0.0
    fault_value: float = 0.0
    peak_place: float = 0.0  # the highest that a climb has reached
    peak_value: float = 0.0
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
    side: int = 0  # that the present stage works on
    turns: int = 0  # taken in this stage
    candidates: int = 0  # made for this draw
    attempts: int = 0  # all steps since the last draw
    difficulty: int = 0  # of the start: 1 for each step, and more for each surprise
    has_slope: int = 0  # whether the derivative has given a finite number
    is_stale: int = 0  # whether ``curve`` holds anything but the envelope
    points: list[Point] = field(default_factory=list)
    curve: Curve = field(default_factory=lambda: Curve(0))  # room for two pieces a point
    block: list[Hull] = field(default_factory=list)  # in C, the hulls that follow in memory
    slice_step: Any = None  # in C, it takes the memory of the points: see `slice_state`


_STORED = list(takewhile(lambda entry: entry.name != "points", fields(Hull)))
_LAYOUT = struct.Struct("29d3q18i")  # of those fields in C
_POINT_LAYOUT = struct.Struct("4d")


def point(hull: Hull, index: int) -> Point:
    if not 0 <= index <= hull.capacity:
        raise IndexError(index)
    return hull.points[index]


def outermost(hull: Hull, side: int) -> Point:
    return point(hull, hull.count - 1 if side else 0)


def piece(curve: Curve, index: int) -> Piece:
    if not 0 <= index < min(curve.count, curve.room):
        raise IndexError(index)
    if index not in curve.pieces:
        curve.pieces[index] = Piece()
    return curve.pieces[index]


def open_slot(hull: Hull, index: int) -> None:
    """Make room for a point at ``index``. Like C, keep what lies beyond the last one."""
    spare = hull.points.pop(hull.count) if hull.count < len(hull.points) else Point()
    hull.points.insert(index, spare)
    hull.count += 1


def remove_point(hull: Hull, index: int) -> None:
    hull.count -= 1
    hull.points.insert(hull.count, hull.points.pop(index))


def new_hulls(count: int, capacity: int) -> Any:
    """Return the memory for some hulls. Whoever uses them keeps it alive."""
    return [Hull(capacity=capacity) for _ in range(count)]


def hull_in(block: Any, index: int, capacity: int, curve: Curve) -> Hull:
    hull: Hull = block[index]
    hull.curve = curve
    hull.block = block if len(block) > 1 else []  # a lone hull is spared the reference cycle
    return hull


def hull_after(first: Hull, index: int) -> Hull:
    """Like `hull_in`, from the first hull of the block and without the GIL."""
    hull = first.block[index] if index else first
    hull.curve = first.curve
    return hull


def prefetch_hull(first: Hull, index: int) -> None:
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
    points = (_POINT_LAYOUT.pack(p.x, p.value, p.left, p.right) for p in hull.points[: hull.count])
    return _LAYOUT.pack(*numbers) + b"".join(points)


def load(hull: Hull, data: bytes) -> bool:
    """Undo `dump`. Return False, and change nothing, unless that is one whole hull that fits."""
    if len(data) < _LAYOUT.size:
        return False
    numbers = iter(_LAYOUT.unpack_from(data))
    stored: dict[str, Any] = {}
    for entry in _STORED:
        is_pair = isinstance(getattr(hull, entry.name), list)
        stored[entry.name] = [next(numbers), next(numbers)] if is_pair else next(numbers)
    if not 0 <= stored["count"] <= hull.capacity + 1:
        return False
    if len(data) != _LAYOUT.size + stored["count"] * _POINT_LAYOUT.size:
        return False
    stored.update(capacity=hull.capacity, is_stale=True)
    for name, value in stored.items():
        setattr(hull, name, value)
    hull.points = [Point(*row) for row in _POINT_LAYOUT.iter_unpack(data[_LAYOUT.size :])]
    return True
