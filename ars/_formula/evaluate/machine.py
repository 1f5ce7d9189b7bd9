"""Run a `Tape` on one call's arguments: value and slope together, a block of numbers at a time.

Each operation on a block is one call of a ufunc's inner loop, so it is as fast as NumPy's, needs no
GIL and makes no array. A register holds a block, or a single number if all its operands did.
Outside a sum the lanes of a block are points; inside, the observations of one or more points.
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
    from ars._formula.evaluate.lanes import (
        ADD,
        BEGIN,
        BINARY,
        BLOCK,
        DIV,
        FIELDS,
        LOAD,
        MUL,
        NEXT,
        NO_PACE,
        NO_ROWS,
        SELECT,
        SKIP,
        SPREAD,
        START,
        SUB,
        SUM,
        UNARY,
        Pointer,
        address,
        after,
        aligned,
        allocate,
        as_integers,
        as_pointers,
        by_fours,
        call_loop,
        check_interrupt,
        clear_flags,
        combine,
        dot,
        expand,
        integers,
        largest,
        may_have_error,
        move,
        pick,
        rows_after,
        scatter,
        select,
        tile,
        total,
    )

_ARRAY = np.ndarray
_PATIENCE = 200_000_000  # arithmetic operations between two looks for Ctrl-C
_SPECIAL_COST = 20  # how much slower a tape with special functions is taken to be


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


class Machine:
    """A formula with its arguments and its own scratch space, for one thread at a time.

    Each of ``args`` is a float, or a contiguous array of rows by observations in which either
    length may be 1. They have been checked, and the row numbers given to the methods are trusted.

    Register 0 is x, and the constants follow. Below 0 lie spare blocks: -1 to -3 for the operands
    of one instruction, -4 to -6 for `look_again`, and -7 to -9 for `at` and `along`.
    """

    def __init__(self, tape: Any, args: Any, longest: Any = None) -> None:
        self.stride = (BLOCK if longest is None else longest) + 8
        self.tape, self.args, self.n_params = tape, args, len(args)
        self.parts: Any = ()
        self.first_changing: Any = None
        self.value = self.slope = NAN
        self.for_values: Any = None
        self.for_slopes: Any = None
        self.load()

    def load(self) -> int:
        tape = self.tape
        n_args = max(len(self.args), tape.n_params)
        self.end, n_registers, n_constants, n_sums = tape.sizes
        self.value_register, self.slope_register = tape.results
        self.doubts_values, self.doubts_slopes, self.has_slopes, self.uses_scipy = tape.flags
        self.code, self.work = integers(tape.code), 0
        self.cost = (1 + self.end // FIELDS) * (_SPECIAL_COST if self.uses_scipy else 1)
        column = max(n_registers, n_args, n_sums)
        self.memory = allocate((n_registers + 10) * self.stride + 8 * column)
        self.scratch = aligned(address(self.memory))
        self.scalars = self.buffer(n_registers)
        self.place = as_pointers(after(self.scalars, column), column)
        self.data = as_pointers(after(self.scalars, 2 * column), column)
        self.step = as_integers(after(self.scalars, 3 * column), column)
        self.height = as_integers(after(self.scalars, 4 * column), column)
        self.width = as_integers(after(self.scalars, 5 * column), column)
        self.lengths = as_integers(after(self.scalars, 6 * column), column)
        self.is_changing = as_integers(after(self.scalars, 7 * column), column)
        constants = address(tape.constants)
        for i in range(n_constants):
            self.place[1 + i], self.step[1 + i] = after(constants, i), 0
        for i in range(n_args):
            self.is_changing[i] = False
        self.point_at_arguments()
        self.lengths[0] = 1
        for i in range(n_sums):
            self.lengths[i] = 1
            for index in tape.extents[i]:
                if self.width[index] != 1:
                    self.lengths[i] = self.width[index]
        return 0

    def point_at_arguments(self) -> int:
        self.n_rows = 1
        for i in range(len(self.args)):
            arg = self.args[i]
            if isinstance(arg, float):
                self.scalars[i], self.data[i] = arg, after(self.scalars, i)
                self.height[i] = self.width[i] = 1
            else:
                self.data[i] = address(arg)
                self.height[i], self.width[i] = arg.shape
                if self.height[i] != 1:
                    self.n_rows = self.height[i]
        return 0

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
        self.for_values = self.for_slopes = None
        for part in self.parts:
            part.machine.args = part.arrange(self.args[: self.n_params])
            part.machine.point_at_arguments()
            part.compute()
        return True

    def like_argument(self, index: int, arg: Any) -> Any:
        """Return ``arg`` in the form of the present argument ``index``, or None."""
        present = self.args[index]
        if self.is_changing[index] or isinstance(present, float):
            if not (isinstance(arg, float) or (isinstance(arg, int) and abs(arg) < 1e308)):
                return None
            number = float(arg)
            return None if isnan(number) else number
        if type(arg) is not _ARRAY or arg.dtype.kind not in "fiub":
            return None
        is_flat = self.width[index] == 1 or self.n_rows == 1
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
        point, values, slopes = self.buffer(-7), self.buffer(-8), self.buffer(-9)
        point[0] = x
        self.run(point, NO_ROWS, row, 1)
        self.finish(point, NO_ROWS, row, 1, values, slopes)
        self.value, self.slope = total(values, 1), total(slopes, 1)
        return self.raise_if_failed()

    def block(self, x: Pointer, rows: Pointer, n: int, values: Pointer, slopes: Pointer) -> int:
        """Write the value and slope of row ``rows[i]``, or without ``rows`` row i, at ``x[i]``."""
        return self.write(x, rows, 0, n, after(values, 0), True, after(slopes, 0), True)

    def write_run(self, x: Pointer, first: int, n: int, values: Pointer) -> int:
        """Write the value of row ``first + i`` at ``x[i]``, for n rows."""
        return self.write(x, NO_ROWS, first, n, after(values, 0), True, self.buffer(-9), False)

    def sum_run(self, x: Pointer, first: int, n: int) -> int:
        """Set ``value`` to the sum of what `write_run` writes."""
        self.start_totals()
        done, has_infinity = 0, False
        while done < n:
            count = min(n - done, BLOCK)
            if self.add_block(after(x, done), NO_ROWS, first + done, count, NO_PACE):
                has_infinity = True
            done += count
        return self.end_totals(has_infinity, False)

    def along(self, eta: Pointer, direction: Pointer, step: float, rows: Pointer, n: int) -> int:
        """Set ``value`` to a sum over n rows, and ``slope`` to its derivative by ``step``.

        Row ``r = rows[i]``, or without ``rows`` row i, is taken at ``eta[r] + step*direction[i]``.
        """
        x = self.buffer(-7)
        self.start_totals()
        first, has_infinity = 0, False
        while first < n:
            count = min(n - first, BLOCK)
            own, pace = rows_after(rows, first), after(direction, first)
            start = tile(self.buffer(-8), after(eta, 0), own, first, count, 1, 0, 1)
            move(x, start, pace, step, count)
            if self.add_block(x, own, first, count, pace if self.has_slopes else NO_PACE):
                has_infinity = True
            first += count
        return self.end_totals(has_infinity, self.has_slopes)

    def start_totals(self) -> None:
        sums = self.buffer(0)  # x is never copied there, so it is free
        sums[0] = sums[1] = sums[2] = sums[3] = 0.0

    def add_block(self, x: Pointer, rows: Pointer, first: int, n: int, pace: Pointer) -> int:
        """Add a block's values, and its slopes times ``pace`` if that is given, to the totals.

        Return whether a value is truly infinite.
        """
        self.run(x, rows, first, n)
        value, slope, has_infinity = total(self.full(self.value_register, -1, n), n), 0.0, False
        if pace is not NO_PACE:
            slope = dot(self.full(self.slope_register, -1, n), pace, n)
        if not isfinite(value) or isnan(slope):
            values, slopes = self.buffer(-8), self.buffer(-9)
            self.finish(x, rows, first, n, values, slopes)
            value = total(values, n)
            if pace is not NO_PACE:
                slope = dot(slopes, pace, n)
            listed = as_integers(self.buffer(-4), n)
            has_infinity = pick(listed, listed, rows, first, values, slopes, False, n) > 0
        sums = self.buffer(0)
        accumulate(sums, after(sums, 1), value)
        accumulate(after(sums, 2), after(sums, 3), slope)
        return has_infinity

    def end_totals(self, has_infinity: bool, has_slope: bool) -> int:
        sums = self.buffer(0)
        # Finite terms may overflow when they are added.
        self.value = total(sums, 1) if isfinite(sums[0]) or has_infinity else NAN
        self.slope = total(after(sums, 2), 1) if has_slope else NAN
        return self.raise_if_failed()

    def evaluate(self, x: Any, rows: Any = None, values: bool = True, slopes: bool = True) -> Any:
        """Return the results of `block` as new arrays like ``x``. One not asked for is None."""
        x = np.asarray(x, float, order="C")
        numbers = rows_after(NO_ROWS, 0)
        if self.n_rows != 1 and rows is not None:
            rows = np.ascontiguousarray(np.broadcast_to(rows, x.shape), np.intp)
            if rows.size and not 0 <= rows.min() <= rows.max() < self.n_rows:
                raise IndexError(f"rows must lie between 0 and {self.n_rows - 1}")
            numbers = integers(rows)
        elif self.n_rows != 1 and x.size != self.n_rows:
            raise ValueError(f"x has {x.size} points for {self.n_rows} rows")
        results = np.empty(x.shape) if values else None, np.empty(x.shape) if slopes else None
        first = address(results[0]) if values else self.buffer(-8)
        second = address(results[1]) if slopes else self.buffer(-9)
        points, n = address(x), x.size
        if n < 1000 and self.lengths[0] < 1000:
            self.write(points, numbers, 0, n, first, values, second, slopes)
        else:
            with cython.nogil:  # as NumPy does
                self.write(points, numbers, 0, n, first, values, second, slopes)
        clear_flags()  # or a caller such as np.vectorize would warn of a branch not taken
        return results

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
        done = 0
        while done < n:
            count = min(n - done, BLOCK)
            points, own = after(x, done), rows_after(rows, done)
            self.run(points, own, first + done, count)
            self.finish(points, own, first + done, count, values, slopes)
            values = after(values, count * keeps_values)
            slopes = after(slopes, count * keeps_slopes)
            done += count
        return self.raise_if_failed()

    def raise_if_failed(self) -> int:
        """Raise an error that one of SciPy's loops has set, as ``special.errstate`` may ask."""
        if self.uses_scipy and may_have_error():
            check_interrupt()
        return 0

    def count_work(self, lanes: int) -> int:
        """Look for Ctrl-C now and then. That takes the GIL, so it must be rare."""
        self.work += (lanes + 8) * self.cost
        if self.work > _PATIENCE:
            self.work = 0
            check_interrupt()
        return 0

    def buffer(self, register: int) -> Pointer:
        # The gap spreads the blocks over the cache, and keeps NumPy from seeing an overlap.
        return after(self.scratch, (register + 9) * self.stride)

    def full(self, register: int, spare: int, n: int) -> Pointer:
        """Return a register as n numbers, spread over a spare block if it holds only one."""
        if self.step[register] or n == 1:
            return self.place[register]
        expand(self.buffer(spare), self.place[register], 0, n)
        return self.buffer(spare)

    def finish(
        self, x: Pointer, rows: Pointer, first: int, n: int, values: Pointer, slopes: Pointer
    ) -> int:
        """Copy out the results of `run`, and settle the infinite values and the missing slopes."""
        expand(values, self.place[self.value_register], self.step[self.value_register], n)
        expand(slopes, self.place[self.slope_register], self.step[self.slope_register], n)
        if self.doubts_values and not isfinite(total(values, n)):
            self.look_again(x, rows, first, n, values, slopes, False)
        if self.doubts_slopes and isnan(total(slopes, n)):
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
        by_slope: bool,
    ) -> int:
        """Hand the doubtful points to a slower tape, which is made when it is first needed."""
        picked, their_rows = as_integers(self.buffer(-4), n), as_integers(self.buffer(-5), n)
        count = pick(picked, their_rows, rows, first, values, slopes, by_slope, n)
        if count == 0:
            return 0
        points = tile(self.buffer(-6), x, picked, 0, count, 1, 0, 1)
        if by_slope:
            if self.for_slopes is None:
                with cython.gil:
                    self.for_slopes = Machine(self.tape.for_slopes(), self.args)
            self.for_slopes.answer(points, their_rows, count, slopes, picked)
        else:
            if self.for_values is None:
                with cython.gil:
                    self.for_values = Machine(self.tape.for_values(), self.args)
            self.for_values.answer(points, their_rows, count, values, picked)
        return 0

    def answer(self, x: Pointer, rows: Pointer, n: int, out: Pointer, picked: Pointer) -> int:
        self.run(x, rows, 0, n)
        scatter(out, picked, self.place[self.value_register], self.step[self.value_register], n)
        return self.raise_if_failed()

    def run(self, x: Pointer, rows: Pointer, first: int, n: int) -> int:
        """Carry out the tape for at most `BLOCK` points."""
        code = self.code
        self.place[0], self.step[0] = after(x, 0), n > 1
        # The lanes are ``width`` observations from ``start``, of ``count`` points from ``point``.
        point, count, start, width, length, lanes = 0, n, 0, 1, 1, n
        at = 0
        while at < self.end:
            op = code[at]
            if op <= SELECT:
                self.compute(at, lanes)
                at += FIELDS
                continue
            out, a, b = code[at + 1], code[at + 2], code[at + 3]
            if op in (LOAD, SPREAD):
                if op == LOAD:
                    source, own = after(self.data[a], 0), rows_after(rows, point)
                    row_step, step = self.width[a] * (self.height[a] != 1), self.width[a] != 1
                else:
                    source, own = self.place[a], rows_after(NO_ROWS, 0)
                    row_step, step = self.step[a], 0
                source = after(source, start * step)
                if row_step or step:
                    row = first + point if op == LOAD else point
                    source = tile(self.buffer(out), source, own, row, count, row_step, step, width)
                self.place[out] = source
                self.step[out] = (step and lanes > 1) or (row_step and count > 1)
            elif op == SKIP:
                if total(self.full(a, -1, lanes), lanes) == lanes:
                    for _ in range(b):  # their results are read, though never chosen
                        at += FIELDS
                        self.place[code[at + 1]], self.step[code[at + 1]] = self.place[0], 0
            elif op == START:
                self.place[out], self.step[out] = self.buffer(out), n > 1
                expand(self.place[out], self.place[a], 0, n)
            elif op in (BEGIN, NEXT):
                if op == BEGIN:
                    length = self.lengths[a]
                    point = 0 if length else n
                elif start + width < length:
                    start += width
                else:
                    point, start = point + count, 0
                goes_on = point < n
                if goes_on:
                    width = min(length - start, BLOCK)
                    count = min(n - point, max(BLOCK // length, 1))
                else:
                    point, count, width = 0, n, 1
                lanes = count * width
                if goes_on != (op == BEGIN):
                    at = b * FIELDS
                self.count_work(lanes)
            else:
                self.reduce(at, point, count, width)
            at += FIELDS
        return self.count_work(n)

    def compute(self, at: int, lanes: int) -> int:
        code = self.code
        op, out, a, b, c = code[at], code[at + 1], code[at + 2], code[at + 3], code[at + 4]
        n = lanes if self.step[a] | self.step[b] | self.step[c] else 1
        result, u, v = self.buffer(out), self.place[a], self.place[b]
        self.place[out], self.step[out] = result, n > 1
        if n == 1 and op <= DIV:
            s, t = u[0], v[0]
            result[0] = (
                s + t if op == ADD else s - t if op == SUB else s * t if op == MUL else s / t
            )
        elif op <= BINARY:
            u_step, v_step = self.step[a], self.step[b]
            if op == BINARY:  # these loops, unlike arithmetic, are slow against a single number
                u, v, u_step, v_step = self.full(a, -1, n), self.full(b, -2, n), 1, 1
            if self.uses_scipy and op >= UNARY:
                clear_flags()  # or SciPy would blame its function for those of an earlier one
            loop, data = code[at + 5], code[at + 6]
            if not call_loop(loop, data, op == UNARY, result, u, u_step, v, v_step, n):
                with cython.gil:
                    self.call(at, n)
        elif op != SELECT:
            combine(op, result, self.full(a, -1, n), self.full(b, -2, n), n)
        else:
            select(result, self.full(a, -1, n), self.full(b, -2, n), self.full(c, -3, n), n)
        return 0

    def call(self, at: int, n: int) -> int:
        """Carry out an instruction through Python, for a function that shows no inner loop."""
        check_interrupt()
        operands = [np.empty(n)] if self.code[at] == UNARY else [np.empty(n), np.empty(n)]
        for i in range(len(operands)):
            register = self.code[at + 2 + i]
            expand(address(operands[i]), self.place[register], self.step[register], n)
        with np.errstate(all="ignore"):
            result = np.ascontiguousarray(self.tape.functions[at // FIELDS](*operands), float)
        expand(self.place[self.code[at + 1]], address(result), 1, n)
        return 0

    def reduce(self, at: int, point: int, count: int, width: int) -> None:
        code = self.code
        results, terms = self.place[code[at + 1]], self.full(code[at + 2], -1, count * width)
        errors = self.place[code[at + 3]]
        for i in range(point, point + count):
            if code[at] == SUM:
                accumulate(after(results, i), after(errors, i), total(terms, width))
            else:
                results[i] = largest(terms, width, results[i])
            terms = after(terms, width)


def accumulate(running: Pointer, error: Pointer, term: float) -> None:
    """Add the total of a block by Kahan's method, so that the error does not grow with length."""
    term -= error[0]
    result = running[0] + term
    error[0] = (result - running[0]) - term if isfinite(result) else 0.0
    running[0] = result


def vector_loop() -> int:
    """Show `by_fours` to Python."""
    return by_fours()


def may_hold_nan(array: Any) -> bool:
    """A quick test of a contiguous array. Infinities of both signs pass for NaN as well."""
    return isnan(total(address(array), array.size))


def usual_arguments(args: Any, is_data: list[bool], rows: int | None) -> Any:
    """Return arguments as a `Machine` takes them, or None if `Layout` must look more closely.

    Usual are numbers, and flat arrays of one length: the data of one density, or else a number for
    each of ``rows``. A Gibbs sampler passes them at every draw.
    """
    checked, length = list(args), -1 if rows is None else rows
    for i in range(len(checked)):
        arg = checked[i]
        if isinstance(arg, (float, int)) and -1e308 < arg < 1e308:
            checked[i] = float(arg)
            continue
        if type(arg) is not np.ndarray or arg.ndim != 1 or is_data[i] != (rows is None):
            return None
        size = len(arg)
        if arg.dtype.kind not in "fiub" or length not in (-1, size):
            return None
        arg, length = np.ascontiguousarray(arg, float), size
        if rows is None and may_hold_nan(arg):
            return None
        checked[i] = arg[None, :] if rows is None else arg[:, None]
    return checked


if not cython.compiled:  # C does not warn
    _quietly = np.errstate(all="ignore")
    may_hold_nan = _quietly(may_hold_nan)
    for _name in "at", "write", "along", "sum_run":
        setattr(Machine, _name, _quietly(getattr(Machine, _name)))
