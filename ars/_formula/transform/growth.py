"""How fast a part of a tree may grow or shrink, and so whether floats can be trusted to hold it.

The measure is a degree, as of a polynomial in the symbols: 3 for ``a*x**2``, and infinity for
``exp(x)``. A part of degree 4 stays within the floats while its inputs lie between 1e-77 and 1e77.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ars._formula.operations import OPERATIONS, Growth, operations_where
from ars._formula.transform.building import other_operand
from ars._formula.tree import ZERO, Node, apply, fold, symbol, symbols


class Limits(NamedTuple):
    """The greatest degree at which a part inside a log is computed as it was typed.

    That is quicker and, where terms cancel, more accurate.
    """

    product: float
    sum: float
    # Beyond this degree in one symbol, a product among other factors, or the argument of a function
    # that passes through zero, is tested for underflow, and split after all where the test fails.
    untested: float = 1.1


USUAL = Limits(product=4, sum=12)

FRAGILE = operations_where(lambda row: row.growth is Growth.FRAGILE)
EXPONENTIAL = FRAGILE | operations_where(lambda row: row.growth is Growth.FAST)
SLOPES_AT_ZERO = {op: row.slope_at_zero for op, row in OPERATIONS.items() if row.slope_at_zero}
_SLOW = operations_where(lambda row: row.growth is Growth.SLOW)
_DIGITS_PER_DEGREE = 25  # so that a constant of 1e100 counts as four factors


def degree(u: Node, below: list[float]) -> float:
    """Return the degree of ``u``, given those of its arguments."""
    if u.op == "number":
        size = abs(u.value)
        return abs(math.log10(size)) / _DIGITS_PER_DEGREE if 0 < size < math.inf else 0
    if u.op in ("mul", "div"):
        return sum(below)
    if u.op == "pow":
        exponent = u.args[1]
        return below[0] * abs(exponent.value) if exponent.op == "number" else math.inf
    if u.op == "choose":
        _, then, _, otherwise = below
        return max(then, otherwise)
    if u.op == "signed":
        return below[0]
    if u.op in EXPONENTIAL or vanishing_tail(u):
        return math.inf
    if u.op in SLOPES_AT_ZERO:  # it underflows when its argument does
        return below[0]
    return 1 if u.op in _SLOW else max(below, default=1)


def degree_in_one_symbol(u: Node) -> float:
    """Return the greatest degree of ``u`` in any symbol, the others being of moderate size."""
    names = [symbol(name) for name in symbols(u)]
    others = ({other: 0.0 for other in names if other is not name} for name in names)
    return max((fold(u, degree, done=fixed) for fixed in others), default=0)


def vanishing_tail(u: Node) -> Node | None:
    """Return what ``u`` tends to, if it is the log of a number that tends to one in a tail."""
    if u.op == "log_ndtr":
        return -apply("ndtr", -u.args[0])
    if u.op in ("logaddexp", "logsubexp") and ZERO in u.args:
        term = apply("exp", other_operand(u, ZERO))
        return term if u.op == "logaddexp" else -term
    return None
