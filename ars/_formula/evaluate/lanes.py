"""Loops over short runs of floats, for where the package is not compiled.

Compiled modules take them from ``lanes.pxd``. A pointer there is a flat array here (`after` makes
one of a memoryview), and NULL is None. A ``step`` is 1, or 0 where one number stands for the whole
run. ``rows`` holds row numbers; None means that they count up from ``first``.
"""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np

Pointer: TypeAlias = Any

NO_ROWS = NO_DIRECTION = None
BLOCK = 4096  # the longest run; compiled it is shorter, so that all registers stay in the cache
FIELDS = 7  # of an instruction: its code, its result, three operands, a C loop and that loop's data

# The codes of the instructions, which `tape` explains. Keep the order of lanes.pxd.
ADD, SUB, MUL, DIV, UNARY, BINARY = range(6)
LESS, AT_MOST, MINUS_ABS, RAMP_PLUS, IF_NEGATIVE, SELECT = range(6, 12)
SKIP, LOAD, SPREAD, START, BEGIN, SUM, TOP, NEXT = range(12, 20)


def allocate(n: int) -> Any:
    return np.empty(n)


def address(array: Any) -> Pointer:
    """Return the start of a contiguous array, which the caller must keep alive."""
    return np.asarray(array).reshape(-1)


def integers(array: Any) -> Pointer:
    return address(array)


def aligned(p: Pointer) -> Pointer:
    return p


def as_pointers(p: Pointer, n: int) -> Pointer:
    return [None] * n


def as_integers(p: Pointer, n: int) -> Pointer:
    return np.zeros(n, np.intp)


def after(p: Pointer, k: int) -> Pointer:
    return np.asarray(p)[k:]


def rows_after(rows: Pointer, k: int) -> Pointer:
    return None if rows is None else after(rows, k)


def check_interrupt() -> int:
    """Raise Ctrl-C, or an error that one of SciPy's loops has set. The interpreter does both."""
    return 0


def may_have_error() -> bool:
    """Whether one of SciPy's loops may have set an error that is yet to be raised."""
    return False


def clear_flags() -> None:
    """Clear the processor's floating-point flags. Interpreted, NumPy has done so."""


def call_loop(*arguments: Any) -> bool:
    """Run the inner loop of a ufunc, and return whether there was one to run."""
    return False


def by_fours() -> int:
    """Return the address of an inner loop for glibc's vector functions, or 0 where none would pay.

    It takes contiguous floats. Its data are the addresses of the vector form and the scalar one.
    """
    return 0


def expand(out: Pointer, a: Pointer, step: int, n: int) -> None:
    out[:n] = a[:n] if step else a[0]


def tile(
    out: Pointer,
    data: Pointer,
    rows: Pointer,
    first: int,
    count: int,
    row_step: int,
    step: int,
    width: int,
) -> Pointer:
    """Return ``width`` numbers from each of ``count`` rows: in ``out``, or where they lie."""
    if count == 1:
        return data[(first if rows is None else rows[0]) * row_step :]
    numbers = np.arange(first, first + count) if rows is None else rows[:count]
    out[: count * width] = data[numbers[:, None] * row_step + np.arange(width) * step].ravel()
    return out


def combine(op: int, out: Pointer, a: Pointer, b: Pointer, n: int) -> None:
    """Carry out an operation that would take NumPy several loops, or a slow one."""
    a, b = a[:n], b[:n]
    if op in (LESS, AT_MOST):
        out[:n] = a < b if op == LESS else a <= b
    elif op == MINUS_ABS:
        out[:n] = -abs(a)
    elif op == RAMP_PLUS:
        out[:n] = np.fmax(a, 0.0) + b
    else:
        out[:n] = np.where(a < 0.0, b, 1.0)


def select(out: Pointer, test: Pointer, a: Pointer, b: Pointer, n: int) -> None:
    out[:n] = np.where(test[:n], a[:n], b[:n])


def move(out: Pointer, start: Pointer, direction: Pointer, step: float, n: int) -> None:
    out[:n] = start[:n] + step * direction[:n]


def total(a: Pointer, n: int) -> float:
    return float(np.add.reduce(a[:n]))


def dot(a: Pointer, b: Pointer, n: int) -> float:
    return total(a[:n] * b[:n], n)


def largest(a: Pointer, n: int, top: float) -> float:
    return float(np.fmax.reduce(a[:n], initial=top))


def pick(
    picked: Pointer,
    picked_rows: Pointer,
    rows: Pointer,
    first: int,
    values: Pointer,
    slopes: Pointer,
    at_kinks: bool,
    n: int,
) -> int:
    """Count and list the infinite values, or else the finite ones that have no slope."""
    unusual = np.isnan(slopes[:n]) & np.isfinite(values[:n]) if at_kinks else np.isinf(values[:n])
    found = np.flatnonzero(unusual)
    picked[: len(found)] = found
    picked_rows[: len(found)] = first + found if rows is None else rows[found]
    return len(found)


def scatter(out: Pointer, picked: Pointer, a: Pointer, step: int, n: int) -> None:
    out[picked[:n]] = a[:n] if step else a[0]
