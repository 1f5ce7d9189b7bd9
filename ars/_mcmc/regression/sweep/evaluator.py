"""Evaluate the likelihood, or one block of a prior: by a machine if it can be, else in Python."""

from __future__ import annotations

from typing import Any

import numpy as np

from ars._base.arguments import Floats

try:
    import cython
except ModuleNotFoundError:
    from ars._base import shim as cython

if not cython.compiled:
    from ars._core.floats import NAN, isfinite
    from ars._formula.evaluate.lanes import (
        NO_ROWS,
        Pointer,
        address,
        expand,
        integers,
        move,
        rows_after,
        total,
    )

_ARRAY, _FLOAT = np.ndarray, np.dtype(float)


def is_flat_array(array: Any, size: int) -> bool:
    """Whether this is ``size`` contiguous floats, which compiled code can read as they are."""
    if type(array) is not _ARRAY or array.dtype is not _FLOAT:
        return False
    return bool(array.shape == (size,) and array.flags.c_contiguous)


def evaluator_of(terms: Any, x: Floats) -> Evaluator:
    """Return an evaluator, for one thread, of `Terms` whose present points are kept in ``x``."""
    if terms.program is None:
        return FunctionEvaluator(terms, x)
    return FormulaEvaluator(terms, x)


class Evaluator:
    """What the updates ask of any terms. Sums are left in ``value`` and ``slope``.

    A slot is an argument that an unknown fills: it has a position among the arguments, and a place
    in the state.
    """

    def __init__(self, terms: Any, x: Floats) -> None:
        self.terms, self.count, self.n_slots = terms, terms.count, len(terms.slots)
        positions = np.array(list(terms.slots), np.intp)
        places = np.array(list(terms.slots.values()), np.intp)
        self.x, self._arrays = x, (positions, places, terms.members)
        self.start, self.positions, self.places = address(x), integers(positions), integers(places)
        if terms.members is None:
            self.members, self.n_members = rows_after(NO_ROWS, 0), self.count
        else:
            self.members, self.n_members = integers(terms.members), len(terms.members)
        self.value = self.slope = NAN
        self.has_slope = self.needs_all = self.is_compiled = self.is_rebound = False
        self.cause: Exception | None = None  # why the last NaN was one, if that is known
        self.lock: Any = None  # the Generator's, while a sweep holds it

    def uses(self, place: int) -> bool:
        for slot in range(self.n_slots):  # noqa: SIM110 (a generator would not compile to C)
            if self.places[slot] == place:
                return True
        return False

    def set_parameter(self, place: int, value: float) -> int:
        for slot in range(self.n_slots):
            if self.places[slot] == place:
                self.set_argument(slot, value)
        return 0

    def set_argument(self, slot: int, value: float) -> int:
        raise NotImplementedError

    def along(
        self, start: Pointer, pace: Pointer, step: float, rows: Pointer, n: int, sloped: bool
    ) -> int:
        """Sum n terms: term ``r = rows[i]``, or without rows i, at ``start[r] + step*pace[i]``."""
        raise NotImplementedError

    def block(
        self, x: Pointer, rows: Pointer, n: int, values: Pointer, slopes: Pointer, sloped: bool
    ) -> int:
        """Write the value of term ``rows[i]`` at ``x[i]``, and its slope if that is asked for."""
        raise NotImplementedError

    def sum_at(self, x: Pointer) -> int:
        """Sum the values of all the terms at ``x``."""
        return self.along(x, x, 0.0, self.members, self.n_members, False)

    def sum_run(self, x: Pointer, first: int, n: int) -> int:
        """Sum the values of n terms from ``first`` on. Unless ``is_compiled``, they must be all."""
        return self.sum_at(x)

    def rebind(self, args: Any) -> int:
        """Take new arguments, or for None those of the model."""
        if args is None:
            if self.is_rebound:
                self.take(self.terms)
        elif not self.rebind_quickly(args):
            self.take(self.terms.rebound(args))
        self.is_rebound, self.new_args = args is not None, args
        return 0

    def bound_terms(self) -> Any:
        """Return the terms with the arguments that are in use."""
        return self.terms.rebound(self.new_args) if self.is_rebound else self.terms

    def rebind_quickly(self, args: Any) -> bool:
        """Take arguments that need no closer look, and say whether they were such."""
        return False

    def take(self, terms: Any) -> int:
        """Evaluate with the arguments of ``terms`` from now on."""
        raise NotImplementedError


class FormulaEvaluator(Evaluator):
    """Two machines, since values alone cost less. The one for slopes takes parameters lazily."""

    def __init__(self, terms: Any, x: Floats) -> None:
        Evaluator.__init__(self, terms, x)
        self.has_slope, self.is_compiled = terms.program.has_slope, True
        self.is_translated = terms.is_translated
        self.take(terms)
        self._pending_array = np.array([terms.args[position] for position in terms.slots], float)
        self.pending, self.is_behind = address(self._pending_array), False

    def take(self, terms: Any) -> int:
        self.for_values, self.for_slopes = terms.machine(slopes=False), terms.machine(slopes=True)
        return 0

    def set_argument(self, slot: int, value: float) -> int:
        self.pending[slot], self.is_behind = value, True
        self.for_values.set_parameter(self.positions[slot], value)
        return 0

    def _catch_up(self) -> int:
        if self.is_behind:
            for slot in range(self.n_slots):
                self.for_slopes.set_parameter(self.positions[slot], self.pending[slot])
            self.is_behind = False
        return 0

    def along(
        self, start: Pointer, pace: Pointer, step: float, rows: Pointer, n: int, sloped: bool
    ) -> int:
        if sloped:
            self._catch_up()
            self.for_slopes.along(start, pace, step, rows, n)
            self.value, self.slope = self.for_slopes.value, self.for_slopes.slope
        else:
            self.for_values.along(start, pace, step, rows, n)
            self.value, self.slope = self.for_values.value, NAN
        return 0

    def block(
        self, x: Pointer, rows: Pointer, n: int, values: Pointer, slopes: Pointer, sloped: bool
    ) -> int:
        if sloped:
            self._catch_up()
            self.for_slopes.block(x, rows, n, values, slopes)
        else:
            self.for_values.block(x, rows, n, values, slopes)
        return 0

    def sum_at(self, x: Pointer) -> int:
        if self.n_members < self.count:
            return self.along(x, x, 0.0, self.members, self.n_members, False)
        return self.sum_run(x, 0, self.count)

    def sum_run(self, x: Pointer, first: int, n: int) -> int:
        self.for_values.sum_run(x, first, n)
        self.value = self.for_values.value
        return 0

    def rebind_quickly(self, args: Any) -> bool:
        if self.is_translated or type(args) is not tuple:
            return False
        return bool(self.for_slopes.rebind(args) and self.for_values.rebind(args))


class FunctionEvaluator(Evaluator):
    """Calls a Python function, which gets new arrays and may use the sweep's Generator."""

    def __init__(self, terms: Any, x: Floats) -> None:
        Evaluator.__init__(self, terms, x)
        self.is_plain = terms.members is None and not terms.is_bounded
        self.take(terms)

    def take(self, terms: Any) -> int:
        self.args, self.needs_all = list(terms.args), terms.needs_all(self.x)
        return 0

    def set_argument(self, slot: int, value: float) -> int:
        with cython.gil:
            self.args[self.positions[slot]] = float(value)
        return 0

    def along(
        self, start: Pointer, pace: Pointer, step: float, rows: Pointer, n: int, sloped: bool
    ) -> int:
        with cython.gil:
            self._along(start, pace, step, rows, n)
        return 0

    def _along(self, start: Pointer, pace: Pointer, step: float, rows: Pointer, n: int) -> int:
        is_cut = rows is not NO_ROWS and not self.needs_all
        size = n if is_cut else self.count
        points = np.empty(size)
        x = address(points)
        if rows is NO_ROWS:
            move(x, start, pace, step, n)
        elif is_cut:
            for i in range(n):
                x[i] = start[rows[i]] + step * pace[i]
        else:
            expand(x, start, 1, size)
            for i in range(n):
                x[rows[i]] += step * pace[i]
        self._call(points, self._listed(rows, n) if is_cut else None)
        return 0

    def block(
        self, x: Pointer, rows: Pointer, n: int, values: Pointer, slopes: Pointer, sloped: bool
    ) -> int:
        with cython.gil:
            points = np.empty(n)
            expand(address(points), x, 1, n)
            found = self._call(points, self._listed(rows, n))
            expand(values, address(found), 1, n)
        return 0

    def _listed(self, rows: Pointer, n: int) -> Any:
        array = np.empty(n, np.intp)
        listed = integers(array)
        for i in range(n):
            listed[i] = rows[i]
        return array

    def _call(self, x: Floats, rows: Any) -> Any:
        """Return the terms of ``rows``, or all of them, and leave their sum in ``value``."""
        if self.lock is not None:
            self.lock.__exit__(None, None, None)
        try:
            values = self.terms.call(x, self.args, rows)
            if not (self.is_plain and is_flat_array(values, len(x))):
                values = self.terms.read(values, x, rows)
            self.value = total(address(values), len(x))
            if not isfinite(self.value):
                values, self.cause = self.terms.second_look(x, self.args, rows, self.x)
                self.value = total(address(values), len(x))
            return values
        finally:
            if self.lock is not None:
                self.lock.__enter__()
