"""Run an array of hulls in rounds: ask every unfinished one, make one call, tell each."""

from __future__ import annotations

from typing import Any

import numpy as np

from ars._base.arguments import Floats

try:
    import cython
except ModuleNotFoundError:
    from ars._base import shim as cython

if not cython.compiled:
    from ars._core.ask_tell import begin, needs_value, tell
    from ars._core.buffers import Bits, bits_of, check_signals, doubles, indices, lock_of
    from ars._core.floats import NAN
    from ars._core.state import (
        DRAWN,
        FEW_POINTS,
        Hull,
        curve_in,
        hull_after,
        hull_in,
        new_curve,
        new_hulls,
        prefetch_hull,
    )
    from ars._core.store import evidence_of

PATIENCE = 16  # evaluations after which a row counts as slow
CACHED = 256  # so few hulls stay in the cache by themselves
CROWD = 16  # with so many slow rows, one goes ahead: if the target is at fault, it will show that


class Rounds:
    """Some slots, each of which takes up the next row as soon as its own is finished.

    ``settings`` are the lower and upper ends, guesses and scales: each one number, or one a row.
    """

    def __init__(self, method: int, slopes: int, settings: list[Floats], size: int, slots: int):
        self.method, self.slopes, self.size, self.slots = method, slopes, size, slots
        self.draws, self.x = np.empty(size), np.empty(slots)
        self.rows = np.empty(slots, np.intp)
        books = np.zeros(4 * slots, np.intp)  # four arrays in one allocation
        hulls, pieces = new_hulls(slots, FEW_POINTS), new_curve(2 * FEW_POINTS + 4)
        self._kept_alive = hulls, pieces, books, settings  # The pointers below lead into these.
        self._first = hull_in(hulls, 0, FEW_POINTS, curve_in(pieces))
        self._draws, self._x, self._rows = doubles(self.draws), doubles(self.x), indices(self.rows)
        # Slots in the order of their rows, the free ones last. For each slot, its row, its
        # evaluations, and its place in this round's call or -1.
        self._order, self._row = indices(books), indices(books[slots:])
        self._spent, self._place = indices(books[2 * slots :]), indices(books[3 * slots :])
        for slot in range(self.slots):
            self._order[slot] = slot
        lower, upper, x0, scale = settings
        self._lower, self._upper = doubles(lower), doubles(upper)
        self._x0, self._scale = doubles(x0), doubles(scale)
        # From one row to the next: 0 where one number serves them all.
        self._lower_step, self._upper_step = lower.size > 1, upper.size > 1
        self._scale_step = scale.size > 1
        self._busy = self._begun = self._slow = self.asked = self.sloped = 0
        self._patience, self._failed = PATIENCE, -1

    def run(self, target: Any, generator: Any) -> Floats:
        """Return all the draws. ``target`` is an `ars._samplers.batch.target.BatchTarget`."""
        bits, lock = bits_of(generator), lock_of(generator)
        machine = target.machine if target.derivative is None else None
        values, slopes = np.empty(self.slots), np.empty(self.slots)
        while True:
            told, sloped = doubles(values), doubles(slopes)
            with lock, cython.nogil:
                self._round(told, sloped, bits)
            if self._failed >= 0:
                evidence = evidence_of(hull_after(self._first, self._failed))
                raise target.error(evidence, self._row[self._failed])
            if self.asked == 0:
                return self.draws
            check_signals()
            if machine is not None:
                with cython.nogil:
                    machine.block(self._x, self._rows, self.asked, told, sloped)
                continue
            values, slopes = target.evaluate(
                self.x[: self.asked], self.rows[: self.asked], self.sloped
            )

    def _round(self, values: Any, slopes: Any, bits: Bits) -> None:
        """Tell each hull its answer, and collect the next questions."""
        is_crowded, busy = self._slow >= CROWD, self._busy
        self._busy = self._slow = self.asked = self.sloped = at = 0
        while self._failed < 0:
            if self.slots > CACHED and at + 3 < self.slots:
                prefetch_hull(self._first, self._order[at + 3])
            if at < busy:
                slot = self._order[at]
                hull, place = hull_after(self._first, slot), self._place[slot]
                if place >= 0:
                    tell(hull, values[place], slopes[place] if hull.wants_slope else NAN)
            elif self._busy < self.slots and self._begun < self.size:
                at = busy = self._busy
                slot = self._order[at]
                hull = hull_after(self._first, slot)
                self._begin_next_row(slot, hull)
            else:
                break
            if needs_value(hull, bits):
                self._order[at], self._order[self._busy] = self._order[self._busy], slot
                self._busy += 1
                self._ask(slot, hull, is_crowded)
            elif hull.status == DRAWN:
                self._draws[self._row[slot]] = hull.point
                if is_crowded and self._spent[slot] >= self._patience:
                    self._patience = 2 * self._spent[slot]
            else:
                self._failed = slot
            at += 1

    def _begin_next_row(self, slot: int, hull: Hull) -> None:
        row = self._begun
        self._begun += 1
        self._row[slot], self._spent[slot] = row, 0
        lower = self._lower[row * self._lower_step]
        upper = self._upper[row * self._upper_step]
        scale = self._scale[row * self._scale_step]
        begin(hull, self.method, self.slopes, lower, upper, self._x0[row], scale)

    def _ask(self, slot: int, hull: Hull, is_crowded: bool) -> None:
        """Put a hull's question into the next call, unless it must let a slow row go ahead."""
        is_slow = self._spent[slot] >= self._patience
        self._slow += is_slow
        if is_slow and is_crowded and self._slow > 1:
            self._place[slot] = -1
            return
        self._place[slot] = self.asked
        self._x[self.asked], self._rows[self.asked] = hull.point, self._row[slot]
        self._spent[slot] += 1
        self.asked += 1
        self.sloped += hull.wants_slope
