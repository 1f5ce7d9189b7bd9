"""Carry out the instructions of a `Tape`, on a block of numbers at a time.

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
    from ars._core.floats import isfinite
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
        expand,
        integers,
        largest,
        may_have_error,
        rows_after,
        select,
        tile,
        total,
    )

_PATIENCE = 200_000_000  # arithmetic operations between two looks for Ctrl-C
_SPECIAL_COST = 20  # how much slower a tape with special functions is taken to be
_GAP = 8  # between blocks; it spreads them over the cache, and keeps NumPy from seeing an overlap
_N_SPARE = 9  # blocks before the registers: three for operands, and six that `Machine` names
_N_TABLES = 8  # short arrays after the registers


class Interpreter:
    """The registers of a tape, and the places of its arguments. `Machine` adds the entry points.

    Register 0 is x, and the constants follow.

    Attributes
    ----------
    place, step : array
        For each register: where its numbers are, and 1 for a block or 0 for a single number.
    data, heights, widths : array
        For each argument: where its numbers are, and its counts of rows and of observations.
    is_changing : array
        For each argument: whether `Machine.set_parameter` may write to it.
    lengths : array
        For each sum: the number of its observations.
    """

    def load(self, tape: Any, args: Any, longest: int) -> int:
        """Make room to run ``tape`` on ``args``, with at most ``longest`` numbers in a block."""
        self.tape, self.args = tape, args
        self.code = integers(tape.code)
        self.end, n_registers, n_constants, n_sums = tape.sizes
        self.value_register, self.slope_register = tape.results
        self.checks_infinities, self.checks_kinks, self.has_slopes, self.uses_scipy = tape.flags
        self.work = 0
        self.cost = (1 + self.end // FIELDS) * (_SPECIAL_COST if self.uses_scipy else 1)

        n_args = max(len(args), tape.n_params)
        self.make_room(longest, n_registers, max(n_registers, n_args, n_sums))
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
                if self.widths[index] != 1:
                    self.lengths[i] = self.widths[index]
        return 0

    def make_room(self, longest: int, n_registers: int, size: int) -> int:
        """Cut one allocation into blocks, and tables of ``size``: a Gibbs draw pays for each."""
        self.stride = longest + _GAP
        n_blocks = _N_SPARE + n_registers + 1  # aligning the first may take up part of the last
        self.memory = allocate(n_blocks * self.stride + _N_TABLES * size)
        self.blocks = aligned(address(self.memory))
        tables = self.buffer(n_registers)
        self.scalars = tables  # the arguments that came as floats
        self.place = as_pointers(after(tables, size), size)
        self.data = as_pointers(after(tables, 2 * size), size)
        self.step = as_integers(after(tables, 3 * size), size)
        self.heights = as_integers(after(tables, 4 * size), size)
        self.widths = as_integers(after(tables, 5 * size), size)
        self.lengths = as_integers(after(tables, 6 * size), size)
        self.is_changing = as_integers(after(tables, 7 * size), size)
        return 0

    def point_at_arguments(self) -> int:
        self.n_rows = 1
        for i in range(len(self.args)):
            arg = self.args[i]
            if isinstance(arg, float):
                self.scalars[i], self.data[i] = arg, after(self.scalars, i)
                self.heights[i] = self.widths[i] = 1
            else:
                self.data[i] = address(arg)
                self.heights[i], self.widths[i] = arg.shape
                if self.heights[i] != 1:
                    self.n_rows = self.heights[i]
        return 0

    def spare(self, index: int) -> Pointer:
        return after(self.blocks, index * self.stride)

    def buffer(self, register: int) -> Pointer:
        """Return a register's own block. Its numbers may be elsewhere, as x and the data are."""
        return self.spare(_N_SPARE + register)

    def full(self, register: int, spare: int, n: int) -> Pointer:
        """Return a register as n numbers, spread over a spare block if it holds only one."""
        if self.step[register] or n == 1:
            return self.place[register]
        expand(self.spare(spare), self.place[register], 0, n)
        return self.spare(spare)

    def run(self, x: Pointer, rows: Pointer, first: int, n: int) -> int:
        """Carry out the tape at n points: for ``rows``, or else for the rows from ``first`` on."""
        code = self.code
        self.place[0], self.step[0] = after(x, 0), n > 1
        # The lanes are ``width`` observations from ``start``, of ``count`` points from ``point``.
        point, count, start, width, lanes = 0, n, 0, 1, n
        length = 1  # of the sum under way
        at = 0
        while at < self.end:
            op = code[at]
            if op <= SELECT:
                self.compute(at, lanes)
            elif op == LOAD:
                self.fetch(at, rows_after(rows, point), first + point, count, start, width)
            elif op == SPREAD:
                self.spread(at, point, count, width)
            elif op == SKIP:
                at = self.skip(at, lanes)
            elif op == START:
                out = code[at + 1]
                self.place[out], self.step[out] = self.buffer(out), n > 1
                expand(self.place[out], self.place[code[at + 2]], 0, n)
            elif op in (BEGIN, NEXT):
                if op == BEGIN:
                    length = self.lengths[code[at + 2]]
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
                if (op == NEXT and goes_on) or (op == BEGIN and not goes_on):
                    at = code[at + 3] * FIELDS  # the loop's other end
                self.count_work(lanes)
            else:
                self.reduce(at, point, count, width)
            at += FIELDS
        return self.count_work(n)

    def fetch(self, at: int, rows: Pointer, first: int, count: int, start: int, width: int) -> None:
        """Bring in ``width`` observations from ``start``, for ``count`` rows of an argument."""
        out, index = self.code[at + 1], self.code[at + 2]
        row_step = self.widths[index] if self.heights[index] != 1 else 0
        step = 1 if self.widths[index] != 1 else 0
        source = after(self.data[index], start * step)
        if row_step or step:
            source = tile(self.buffer(out), source, rows, first, count, row_step, step, width)
        self.place[out] = source
        self.step[out] = (step and count * width > 1) or (row_step and count > 1)

    def spread(self, at: int, point: int, count: int, width: int) -> None:
        """Repeat a register's number at each of ``count`` points for ``width`` observations."""
        out, register = self.code[at + 1], self.code[at + 2]
        source = self.place[register]
        if self.step[register]:
            source = tile(self.buffer(out), source, NO_ROWS, point, count, 1, 0, width)
        self.place[out], self.step[out] = source, self.step[register] and count > 1

    def skip(self, at: int, lanes: int) -> int:
        """Return the last instruction passed over, or ``at`` unless every lane passes the test."""
        test, count = self.code[at + 2], self.code[at + 3]
        if total(self.full(test, 0, lanes), lanes) == lanes:
            for _ in range(count):
                at += FIELDS
                out = self.code[at + 1]
                self.place[out], self.step[out] = self.place[0], 0  # it is read, but never chosen
        return at

    def compute(self, at: int, lanes: int) -> int:
        code = self.code
        op, out, a, b, c = code[at], code[at + 1], code[at + 2], code[at + 3], code[at + 4]
        n = lanes if self.step[a] | self.step[b] | self.step[c] else 1
        result, u, v = self.buffer(out), self.place[a], self.place[b]
        self.place[out], self.step[out] = result, n > 1
        if n == 1 and op <= DIV:
            result[0] = arithmetic(op, u[0], v[0])
        elif op <= BINARY:
            u_step, v_step = self.step[a], self.step[b]
            if op == BINARY:  # these loops, unlike arithmetic, are slow against a single number
                u, v, u_step, v_step = self.full(a, 0, n), self.full(b, 1, n), 1, 1
            if self.uses_scipy and op >= UNARY:
                clear_flags()  # or SciPy would blame its function for those of an earlier one
            loop, data = code[at + 5], code[at + 6]
            if not call_loop(loop, data, op == UNARY, result, u, u_step, v, v_step, n):
                with cython.gil:
                    self.call(at, n)
        elif op != SELECT:
            combine(op, result, self.full(a, 0, n), self.full(b, 1, n), n)
        else:
            select(result, self.full(a, 0, n), self.full(b, 1, n), self.full(c, 2, n), n)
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
        """Take ``width`` terms into the running result of each of ``count`` points."""
        code = self.code
        results, terms = self.place[code[at + 1]], self.full(code[at + 2], 0, count * width)
        errors = self.place[code[at + 3]]
        for i in range(point, point + count):
            if code[at] == SUM:
                accumulate(after(results, i), after(errors, i), total(terms, width))
            else:
                results[i] = largest(terms, width, results[i])
            terms = after(terms, width)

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


def arithmetic(op: int, a: float, b: float) -> float:
    if op == ADD:
        return a + b
    if op == SUB:
        return a - b
    return a * b if op == MUL else a / b


def accumulate(running: Pointer, error: Pointer, term: float) -> None:
    """Add the total of a block by Kahan's method, so that the error does not grow with length."""
    term -= error[0]
    result = running[0] + term
    error[0] = (result - running[0]) - term if isfinite(result) else 0.0
    running[0] = result


def vector_loop() -> int:
    """Show `by_fours` to Python."""
    return by_fours()


def run_loop(loop: int, data: int, operands: list[Any], out: Any) -> bool:
    """Run an inner loop on contiguous arrays as a tape would, and return whether it could be."""
    u, v = address(operands[0]), address(operands[len(operands) - 1])
    clear_flags()
    has_run = call_loop(loop, data, len(operands) == 1, address(out), u, 1, v, 1, len(out))
    clear_flags()
    check_interrupt()
    return has_run
