"""A formula bound to its arguments, with the calls by which samplers get its value and slope.

The `Interpreter` gives raw results. Where one is an infinite value or a missing slope, the machine
takes a second look with a slower tape, which tells a wall from an overflow, or settles a kink.
"""

from __future__ import annotations

from typing import Any

import numpy as np

try:
    import cython
except ModuleNotFoundError:
    from ars._base import shim as cython

if not cython.compiled:
    from ars._core.floats import NAN, isfinite, isnan
    from ars._formula.evaluate.interpreter import Interpreter, accumulate
    from ars._formula.evaluate.lanes import (
        BLOCK,
        NO_DIRECTION,
        NO_ROWS,
        Pointer,
        address,
        after,
        as_integers,
        clear_flags,
        dot,
        expand,
        integers,
        move,
        pick,
        rows_after,
        scatter,
        tile,
        total,
    )
    from ars._formula.evaluate.quick_checks import is_plain_array, is_plain_number, may_hold_nan

_WORTH_RELEASING_GIL = 1000  # points or observations


class Machine(Interpreter):
    """A formula with its arguments and its own scratch space, for one thread at a time.

    Each of ``args`` is a float, or a contiguous array of rows by observations in which either
    length may be 1. They have been checked, and the row numbers given to the methods are trusted.
    A machine that only `at` will call can be made small, with ``is_scalar``.
    """

    def __init__(self, tape: Any, args: Any, is_scalar: bool = False) -> None:
        self.load(tape, args, 1 if is_scalar else BLOCK)
        self.n_params = len(args)
        self.parts: Any = ()
        self.first_changing: Any = None
        self.value = self.slope = NAN
        self.for_infinities: Any = None
        self.for_kinks: Any = None
        # Blocks for points and results that the caller has no room for.
        self.own_x, self.own_values, self.own_slopes = self.spare(3), self.spare(4), self.spare(5)
        # Blocks for the lanes that need a second look.
        self.picked = as_integers(self.spare(6), BLOCK)
        self.picked_rows = as_integers(self.spare(7), BLOCK)
        self.picked_x = self.spare(8)
        # Each is a total, then its rounding error. x is never copied to its block, so that is free.
        self.value_sum = self.buffer(0)
        self.slope_sum = after(self.value_sum, 2)

    def prepare(self, parts: Any, changing: Any) -> int:
        """Compute the ``parts``, whose results follow the parameters among the tape's arguments.

        ``changing`` holds the positions that `set_parameter` will take. Each such number is kept
        in an array of its own, which the machines of the parts and of second looks read too.
        """
        for i in changing:
            self.args[i] = np.array(self.args[i], float).reshape(1, 1)
            self.is_changing[i] = True
        for part in parts:
            part.bind(self.args)
            if not part.used.isdisjoint(changing):
                part.next_changing, self.first_changing = self.first_changing, part
                for i in part.used:
                    part.machine.is_changing[i] = self.is_changing[i]
        self.parts = parts
        for part in parts:
            self.args.append(part.result)
        return self.point_at_arguments()

    def rebind(self, args: Any) -> bool:
        """Take new values for all parameters, and return True. Arrays are not copied.

        Return False, and change nothing, unless they are numbers where numbers were and NumPy
        arrays of the same shapes where arrays were, with no NaN. `Program.bind` checks the rest.
        """
        if len(args) != self.n_params:
            return False
        checked = []
        for i in range(self.n_params):
            arg = self.like_argument(i, args[i])
            if arg is None:
                return False
            checked.append(arg)
        for i in range(self.n_params):
            if self.is_changing[i]:
                self.data[i][0] = checked[i]
            else:
                self.args[i] = checked[i]
        self.point_at_arguments()
        self.for_infinities = self.for_kinks = None
        for part in self.parts:
            part.machine.args = part.arrange(self.args[: self.n_params])
            part.machine.point_at_arguments()
            part.compute()
        return True

    def like_argument(self, index: int, arg: Any) -> Any:
        """Return ``arg`` in the form of the present argument ``index``, or None."""
        present = self.args[index]
        if self.is_changing[index] or isinstance(present, float):
            return float(arg) if is_plain_number(arg) else None
        if not is_plain_array(arg):
            return None
        is_flat = self.widths[index] == 1 or self.n_rows == 1
        if arg.shape != present.shape and not (is_flat and arg.shape == (present.size,)):
            return None
        arg = np.ascontiguousarray(arg, float)
        return None if may_hold_nan(arg) else arg.reshape(present.shape)

    def set_parameter(self, index: int, value: float) -> int:
        """Change a parameter that was bound as ``changing``, and all that was prepared from it."""
        if not (0 <= index < self.n_params and self.is_changing[index]):
            with cython.gil:
                raise ValueError(f"parameter {index} was not bound as one that changes")
        self.data[index][0] = value
        if self.first_changing is not None:
            self.first_changing.refresh(index)
        return 0

    def at(self, x: float, row: int) -> int:
        """Set ``value`` and ``slope`` to those of a row at one point."""
        self.own_x[0] = x
        self.run(self.own_x, NO_ROWS, row, 1)
        self.finish(self.own_x, NO_ROWS, row, 1, self.own_values, self.own_slopes)
        self.value, self.slope = total(self.own_values, 1), total(self.own_slopes, 1)
        return self.raise_if_failed()

    def block(self, x: Pointer, rows: Pointer, n: int, values: Pointer, slopes: Pointer) -> int:
        """Write the value and slope of row ``rows[i]``, or without ``rows`` row i, at ``x[i]``."""
        return self.write(x, rows, 0, n, after(values, 0), True, after(slopes, 0), True)

    def write_run(self, x: Pointer, first: int, n: int, values: Pointer) -> int:
        """Write the value of row ``first + i`` at ``x[i]``, for n rows."""
        return self.write(x, NO_ROWS, first, n, after(values, 0), True, self.own_slopes, False)

    def evaluate(self, x: Any, rows: Any = None, values: bool = True, slopes: bool = True) -> Any:
        """Return the results of `block` as new arrays like ``x``. One not asked for is None."""
        x = np.asarray(x, float, order="C")
        row_numbers = rows_after(NO_ROWS, 0)
        if self.n_rows != 1 and rows is not None:
            rows = np.ascontiguousarray(np.broadcast_to(rows, x.shape), np.intp)
            if rows.size and not 0 <= rows.min() <= rows.max() < self.n_rows:
                raise IndexError(f"rows must lie between 0 and {self.n_rows - 1}")
            row_numbers = integers(rows)
        elif self.n_rows != 1 and x.size != self.n_rows:
            raise ValueError(f"x has {x.size} points for {self.n_rows} rows")
        new_values = np.empty(x.shape) if values else None
        new_slopes = np.empty(x.shape) if slopes else None
        values_out = address(new_values) if values else self.own_values
        slopes_out = address(new_slopes) if slopes else self.own_slopes
        points, n = address(x), x.size
        if max(n, self.lengths[0]) < _WORTH_RELEASING_GIL:
            self.write(points, row_numbers, 0, n, values_out, values, slopes_out, slopes)
        else:
            with cython.nogil:
                self.write(points, row_numbers, 0, n, values_out, values, slopes_out, slopes)
        clear_flags()  # or a caller such as np.vectorize would warn of a branch not taken
        return new_values, new_slopes

    def write(
        self,
        x: Pointer,
        rows: Pointer,
        first: int,
        n: int,
        values: Pointer,
        keeps_values: bool,
        slopes: Pointer,
        keeps_slopes: bool,
    ) -> int:
        """Write n results. Those that are not kept need only one block, which is written over."""
        done = 0
        while done < n:
            count = min(n - done, BLOCK)
            points, own_rows = after(x, done), rows_after(rows, done)
            self.run(points, own_rows, first + done, count)
            self.finish(points, own_rows, first + done, count, values, slopes)
            if keeps_values:
                values = after(values, count)
            if keeps_slopes:
                slopes = after(slopes, count)
            done += count
        return self.raise_if_failed()

    def sum_run(self, x: Pointer, first: int, n: int) -> int:
        """Set ``value`` to the sum of what `write_run` writes."""
        self.start_totals()
        done, has_infinity = 0, False
        while done < n:
            count = min(n - done, BLOCK)
            if self.add_block(after(x, done), NO_ROWS, first + done, count, NO_DIRECTION):
                has_infinity = True
            done += count
        return self.end_totals(has_infinity, False)

    def along(self, eta: Pointer, direction: Pointer, step: float, rows: Pointer, n: int) -> int:
        """Set ``value`` to a sum over n rows, and ``slope`` to its derivative by ``step``.

        Row ``r = rows[i]``, or without ``rows`` row i, is taken at ``eta[r] + step*direction[i]``.
        """
        self.start_totals()
        first, has_infinity = 0, False
        while first < n:
            count = min(n - first, BLOCK)
            own_rows, own_direction = rows_after(rows, first), after(direction, first)
            start = tile(self.own_values, after(eta, 0), own_rows, first, count, 1, 0, 1)
            move(self.own_x, start, own_direction, step, count)
            weights = own_direction if self.has_slopes else NO_DIRECTION
            if self.add_block(self.own_x, own_rows, first, count, weights):
                has_infinity = True
            first += count
        return self.end_totals(has_infinity, self.has_slopes)

    def start_totals(self) -> None:
        self.value_sum[0] = self.value_sum[1] = self.slope_sum[0] = self.slope_sum[1] = 0.0

    def add_block(self, x: Pointer, rows: Pointer, first: int, n: int, direction: Pointer) -> int:
        """Add a block's values to the totals, and its slopes along ``direction`` if that is given.

        Return whether a value is truly infinite.
        """
        self.run(x, rows, first, n)
        value, slope, n_infinite = total(self.full(self.value_register, 0, n), n), 0.0, 0
        if direction is not NO_DIRECTION:
            slope = dot(self.full(self.slope_register, 0, n), direction, n)
        if not isfinite(value) or isnan(slope):
            values, slopes = self.own_values, self.own_slopes
            self.finish(x, rows, first, n, values, slopes)
            value = total(values, n)
            if direction is not NO_DIRECTION:
                slope = dot(slopes, direction, n)
            n_infinite = pick(self.picked, self.picked_rows, rows, first, values, slopes, False, n)
        accumulate(self.value_sum, after(self.value_sum, 1), value)
        accumulate(self.slope_sum, after(self.slope_sum, 1), slope)
        return n_infinite > 0

    def end_totals(self, has_infinity: bool, has_slope: bool) -> int:
        self.value = total(self.value_sum, 1)
        if not (isfinite(self.value) or has_infinity):  # finite terms overflowed when added
            self.value = NAN
        self.slope = total(self.slope_sum, 1) if has_slope else NAN
        return self.raise_if_failed()

    def finish(
        self, x: Pointer, rows: Pointer, first: int, n: int, values: Pointer, slopes: Pointer
    ) -> int:
        """Copy out the results of `run`, and settle the infinite values and the missing slopes."""
        expand(values, self.place[self.value_register], self.step[self.value_register], n)
        expand(slopes, self.place[self.slope_register], self.step[self.slope_register], n)
        if self.checks_infinities and not isfinite(total(values, n)):
            self.look_again(x, rows, first, n, values, slopes, False)
        if self.checks_kinks and isnan(total(slopes, n)):
            self.look_again(x, rows, first, n, values, slopes, True)
        return 0

    def look_again(
        self,
        x: Pointer,
        rows: Pointer,
        first: int,
        n: int,
        values: Pointer,
        slopes: Pointer,
        at_kinks: bool,
    ) -> int:
        """Hand the kinks, or else the infinities, to a machine that is made when first needed."""
        picked, picked_rows = self.picked, self.picked_rows
        count = pick(picked, picked_rows, rows, first, values, slopes, at_kinks, n)
        if count == 0:
            return 0
        points = tile(self.picked_x, x, picked, 0, count, 1, 0, 1)
        if at_kinks:
            if self.for_kinks is None:
                with cython.gil:
                    self.for_kinks = Machine(self.tape.for_kinks(), self.args)
            self.for_kinks.write_scattered(points, picked_rows, count, slopes, picked)
        else:
            if self.for_infinities is None:
                with cython.gil:
                    self.for_infinities = Machine(self.tape.for_infinities(), self.args)
            self.for_infinities.write_scattered(points, picked_rows, count, values, picked)
        return 0

    def write_scattered(self, x: Pointer, rows: Pointer, n: int, out: Pointer, to: Pointer) -> int:
        """Write the value of row ``rows[i]`` at ``x[i]`` to ``out[to[i]]``."""
        self.run(x, rows, 0, n)
        scatter(out, to, self.place[self.value_register], self.step[self.value_register], n)
        return self.raise_if_failed()


class Part:
    """A costly part of a formula that is free of x, computed ahead into ``result``.

    ``used`` holds the positions of its parameters. ``arrange`` turns the formula's arguments into
    those of ``tape``, with a row for each entry of the result.
    """

    def __init__(self, tape: Any, used: Any, arrange: Any, shape: tuple[int, ...]) -> None:
        self.tape, self.used, self.arrange = tape, used, arrange
        self.result = np.zeros(shape)
        self.out, self.size = address(self.result), self.result.size
        self.next_changing: Any = None

    def bind(self, args: list[Any]) -> int:
        self.machine = Machine(self.tape, self.arrange(args))
        return self.compute()

    def compute(self) -> int:
        return self.machine.write_run(self.out, 0, self.size, self.out)  # x is not read

    def refresh(self, index: int) -> int:
        """Compute this part and those after it again, if they depend on parameter ``index``."""
        if self.machine.is_changing[index]:
            self.compute()
        if self.next_changing is not None:
            self.next_changing.refresh(index)
        return 0


if not cython.compiled:  # C does not warn
    for _name in "at", "write", "along", "sum_run":
        setattr(Machine, _name, np.errstate(all="ignore")(getattr(Machine, _name)))
