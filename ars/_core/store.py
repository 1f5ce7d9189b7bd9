"""Python objects that own the core's memory, and what they show of it."""

from __future__ import annotations

import pickle
import zlib
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from ars._base.arguments import Floats
from ars._base.release import stamped

try:
    import cython
except ModuleNotFoundError:
    from ars._base import shim as cython

if not cython.compiled:
    from ars._core.buffers import doubles
    from ars._core.climb import add_point
    from ars._core.envelope import append_envelope, append_squeeze
    from ars._core.floats import INF, NAN, log
    from ars._core.pieces import append, chord_at, clear, greatest_height, height_at, locate, weigh
    from ars._core.state import (
        BAD_DOMAIN,
        DERIVATIVE,
        FAILED,
        FEW_POINTS,
        INTEGER,
        Curve,
        Hull,
        curve_in,
        dump,
        hull_in,
        load,
        new_curve,
        new_hulls,
        piece,
        point,
    )
    from ars._core.variable import log_jacobian, reset, to_place, to_point

IS_COMPILED = cython.compiled
MOST_POINTS = 2**30 - 4  # so that the count of their pieces fits an int of C


class Evidence(NamedTuple):
    """A failed hull in the user's terms. For a fault of the arguments, ``x`` is the argument."""

    fault: int
    x: float
    value: float
    known: list[tuple[float, float]]  # (x, logpdf there), in increasing order
    places: list[tuple[float, float]]  # the same in the hull's variable
    place: tuple[float, float]  # and the same of x and value
    summit: tuple[float, float]  # the highest that a climb reached; NaN if there was none
    lower: float
    upper: float
    method: int
    has_derivative: bool
    shape: int

    def chord(self, a: tuple[float, float], b: tuple[float, float], place: float) -> float:
        """Return the chord between two of ``places``."""
        return chord_at(self.shape, a[0], a[1], b[0], b[1], place)


def evidence_of(hull: Hull) -> Evidence:
    """Return what a `Fault` holds."""
    places, known = [], []
    for index in range(hull.count):
        places.append((point(hull, index).x, point(hull, index).value))
        known.append(_in_x(hull, point(hull, index).x, point(hull, index).value))
    place = here = hull.fault_place, hull.fault_value
    if hull.fault < BAD_DOMAIN:
        here = _in_x(hull, hull.fault_place, hull.fault_value)
    summit = NAN, NAN
    if hull.peak_value > -INF:
        summit = _in_x(hull, hull.peak_place, hull.peak_value)
    return Evidence(
        fault=hull.fault,
        x=here[0],
        value=here[1],
        known=known,
        places=places,
        place=place,
        summit=summit,
        lower=hull.lower,
        upper=hull.upper,
        method=hull.method,
        has_derivative=hull.slopes == DERIVATIVE,
        shape=hull.shape,
    )


def _in_x(hull: Hull, place: float, value: float) -> tuple[float, float]:
    return to_point(hull, place), value - log_jacobian(hull, place)


class Store:
    """One hull, whose room grows on demand. It pickles, compiled or not."""

    def __init__(self, capacity: int = 3 * FEW_POINTS) -> None:
        self._allocate(capacity)
        reset(self.hull, 0, 0, -INF, INF)

    def _allocate(self, capacity: int) -> None:
        if not 0 < capacity < MOST_POINTS:
            raise ValueError(f"a hull cannot have room for {capacity} points")
        self._blocks = new_hulls(1, capacity), new_curve(2 * capacity + 4)
        self.hull = hull_in(self._blocks[0], 0, capacity, curve_in(self._blocks[1]))

    def span(self, lower: float, upper: float, integer: bool) -> None:
        """Empty the hull and give it a domain, for a sampler whose pieces come from elsewhere."""
        reset(self.hull, INTEGER if integer else 0, 0, lower, upper)

    def reserve(self, count: int) -> Hull:
        """Make room for so many more points. The hull may move, so use the one returned."""
        if self.hull.count + count > self.hull.capacity:
            data = dump(self.hull)
            self._allocate(2 * (self.hull.count + count))
            load(self.hull, data)
        return self.hull

    def copy(self) -> Store:
        twin = Store(self.hull.capacity)
        load(twin.hull, dump(self.hull))
        return twin

    def __deepcopy__(self, memo: Any) -> Store:
        return self.copy()

    def __reduce__(self) -> tuple[Any, ...]:
        data = dump(self.hull)
        return stamped(_unpickle_store, self.hull.capacity, data, zlib.crc32(data))

    def outlines(self) -> tuple[Outline, Outline]:
        """Return the envelope and the squeeze as they are now."""
        hull = self.hull
        envelope = Outline(hull.shape, None, 2 * hull.count + 2)
        squeeze = Outline(hull.shape, None, hull.count + 1)
        for index in range(hull.count + 1):
            append_envelope(hull, envelope.curve, index - 1, index)
            append_squeeze(hull, squeeze.curve, index - 1, index)
        _weigh_from_top(envelope.curve)
        _weigh_from_top(squeeze.curve)
        return envelope, squeeze

    def known(self) -> Floats:
        """Return the hull's points in x, and under them the values of ``logpdf``."""
        hull = self.hull
        pairs = [_in_x(hull, point(hull, i).x, point(hull, i).value) for i in range(hull.count)]
        return np.reshape(pairs, (-1, 2)).T.copy()

    def to_points(self, places: Floats) -> Floats:
        out = np.array(places, float, order="C")
        x, size = doubles(out), out.size
        for index in range(size):
            x[index] = to_point(self.hull, x[index])
        return out

    def to_places(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the places of some x, and what is added to ``logpdf`` there."""
        out = np.array(points, float, order="C")
        logs = np.empty_like(out)
        x, added, size = doubles(out), doubles(logs), out.size
        for index in range(size):
            x[index] = to_place(self.hull, x[index])
            added[index] = log_jacobian(self.hull, x[index])
        return out, logs

    @property
    def domain(self) -> tuple[float, float]:
        """The user's domain, less what proved to hold no mass."""
        hull = self.hull
        if hull.method == INTEGER:  # both ends are included
            lower = hull.ends[0] + 1.0 if hull.lower > -INF or hull.failures[0] else -INF
            upper = hull.ends[1] - 1.0 if hull.upper < INF or hull.failures[1] else INF
        else:
            lower = hull.lower if hull.failures[0] == 0.0 else to_point(hull, hull.ends[0])
            upper = hull.upper if hull.failures[1] == 0.0 else to_point(hull, hull.ends[1])
        return lower, upper


def _unpickle_store(capacity: int, data: bytes, checksum: int) -> Store:
    store = Store(capacity)
    if zlib.crc32(data) != checksum or not load(store.hull, data):
        raise pickle.UnpicklingError(
            "This pickle of a sampler is damaged: its hull is cut short or altered. Build the"
            " sampler again."
        )
    return store


class Outline:
    """A curve that never changes, from rows of ``(begin, end, x, value, slope)``."""

    def __init__(self, shape: int, rows: Floats | None, room: int = 0) -> None:
        """Without ``rows`` it is empty, with ``room`` for the caller to append pieces."""
        if rows is not None:
            rows = np.array(rows, float, order="C")
            if rows.shape[1:] != (5,):
                raise ValueError(f"the rows of an outline have 5 numbers, not shape {rows.shape}")
            room = len(rows)
        self._block = new_curve(max(room, 0))
        self.curve = curve_in(self._block)
        clear(self.curve, shape, 0.0)
        if rows is not None:
            row, size = doubles(rows), 5 * len(rows)
            for at in range(0, size, 5):
                begin, end = row[at], row[at + 1]
                append(self.curve, row[at + 2], row[at + 3], row[at + 4], begin, end)
            _weigh_from_top(self.curve)

    def __reduce__(self) -> tuple[Any, ...]:
        rows = []
        for index in range(self.curve.count):
            part = piece(self.curve, index)
            rows.append((part.begin, part.end, part.x, part.value, part.slope))
        return stamped(Outline, self.curve.shape, np.reshape(rows, (-1, 5)))

    @property
    def log_mass(self) -> float:
        return self.curve.top + log(self.curve.total)

    def heights(self, places: Floats) -> Floats:
        out = np.array(places, float, order="C")
        x, size = doubles(out), out.size
        for index in range(size):
            x[index] = height_at(self.curve, x[index])
        return out

    def quantiles(self, shares: Floats) -> Floats:
        """Return the places with these shares, each in (0, 1], of the mass to their left."""
        out = np.array(shares, float, order="C")
        x, size = doubles(out), out.size
        for index in range(size):
            x[index] = locate(self.curve, x[index]) if self.curve.count else NAN
        return out


def _weigh_from_top(curve: Curve) -> None:
    """Weigh relative to the curve's own highest point, so that nothing overflows or underflows."""
    top = -INF
    for index in range(curve.count):
        top = max(top, greatest_height(curve.shape, piece(curve, index)))
    curve.top = top if -INF < top < INF else 0.0
    weigh(curve)


def is_concave(method: int, lower: float, upper: float, seen: list[tuple[float, float]]) -> bool:
    """Whether some finite values of ``logpdf`` are what ``method`` assumes."""
    store = Store(len(seen) + 1)
    hull = store.hull
    reset(hull, method, 0, lower, upper)
    for x, value in sorted(seen, key=itemgetter(1), reverse=True):
        place = to_place(hull, x)
        height = value + log_jacobian(hull, place)
        if hull.status == FAILED or not add_point(hull, place, height, NAN):
            return False
    return True
