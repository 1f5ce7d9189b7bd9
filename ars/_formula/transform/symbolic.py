"""The bridge to SymPy: its expressions as trees, and its derivatives of single operations."""

from __future__ import annotations

import functools
import math
import sys
from typing import Any

from ars._formula.operations import OPERATIONS, SLOTS
from ars._formula.parse import functions
from ars._formula.parse.functions import FUNCTIONS
from ars._formula.parse.tokens import plain_name
from ars._formula.transform.building import all_of, any_of
from ars._formula.tree import (
    FALSE,
    NAN,
    ONE,
    TRUE,
    Node,
    apply,
    fold,
    number,
    opposite,
    symbol,
)


class UnsupportedError(ValueError):
    """A SymPy expression holds something that has no numerical counterpart here."""


def is_expression(value: Any) -> bool:
    """Whether ``value`` comes from SymPy, found out without importing it."""
    sympy = sys.modules.get("sympy")
    return sympy is not None and isinstance(value, sympy.Basic)


def from_sympy(expression: Any) -> Node:
    """Return the tree of a SymPy expression."""
    names = [plain_name(str(free)) for free in expression.free_symbols]
    for name in names:
        if names.count(name) > 1:
            raise ValueError(
                f"the expression has two different symbols called {name}, perhaps made with"
                " different assumptions. Make the symbol once and use it throughout."
            )
    return functions.as_number(fold(expression, _convert, _operands))


def assumed_support(expression: Any, name: str) -> tuple[float, float]:
    """Return the range that a symbol's assumptions allow; SymPy has simplified with them."""
    for free in expression.free_symbols:
        if plain_name(str(free)) == name:
            if free.is_integer:
                raise ValueError(f"the variable {name} is an integer; it must be continuous")
            lower = 0.0 if free.is_nonnegative else -math.inf
            upper = 0.0 if free.is_nonpositive else math.inf
            return lower, upper
    return -math.inf, math.inf


@functools.cache
def partial(op: str, index: int) -> Node:
    """Return SymPy's derivative of an operation by one of its `SLOTS`, or NaN if it has none."""
    import sympy

    row = OPERATIONS[op]
    slots = [sympy.Symbol(slot.value, real=True) for slot in SLOTS[: row.arity]]
    if callable(row.in_sympy):
        expression = row.in_sympy(sympy, *slots)
    else:
        expression = getattr(sympy, str(row.in_sympy))(*slots)
    derivative = expression.diff(slots[index])
    try:
        # SymPy's slope of a**b is b*a**b/a, which fails at zero until the powers are joined.
        return from_sympy(sympy.powsimp(derivative) if op == "pow" else derivative)
    except UnsupportedError:
        return NAN


def _operands(expression: Any) -> list[Any]:
    import sympy

    if isinstance(expression, sympy.Piecewise):
        return [part for piece in expression.args for part in piece.args]
    is_relation = isinstance(expression, sympy.Rel)
    known = is_relation or type(expression).__name__ in (*FUNCTIONS, *_STRUCTURE)
    if known and not isinstance(expression, sympy.core.function.AppliedUndef):
        return list(expression.args)
    if str(type(expression).__module__).startswith("sympy.stats"):
        raise UnsupportedError(
            "the expression holds a random variable or distribution of sympy.stats. Pass its"
            " density: ars.from_pdf(sympy.stats.density(X)(x))."
        )
    is_number = expression.is_Atom and expression.is_number and expression.is_extended_real
    if expression.is_Symbol or is_number:
        return []
    if expression in (sympy.true, sympy.false, sympy.nan):
        return []
    if expression in (sympy.I, sympy.zoo):
        raise UnsupportedError(f"the expression holds {expression}, which is not a real number")
    advice = "Call .doit() on it, or pass" if hasattr(expression, "variables") else "Pass"
    raise UnsupportedError(
        f"the expression holds {type(expression).__name__}, which cannot be turned into numerical"
        f" code. {advice} the log-density as a Python function."
    )


def _convert(expression: Any, args: list[Node]) -> Node:
    name = type(expression).__name__
    if expression.is_Symbol:
        return symbol(plain_name(str(expression)))
    if name in ("BooleanTrue", "BooleanFalse"):
        return TRUE if expression else FALSE
    if name == "Piecewise":
        return functions.piecewise(list(zip(args[::2], args[1::2], strict=True)))
    if expression.is_Relational:
        return functions.COMPARISONS[expression.rel_op](*args)
    if name in _STRUCTURE:
        return _STRUCTURE[name](*args)
    if not args:
        return _number(expression)
    build, fewest, most, *_ = FUNCTIONS[name]
    if not fewest <= len(args) <= most:
        raise UnsupportedError(f"{name} is not supported with {len(args)} arguments")
    return build(*args)


def _number(value: Any) -> Node:
    """Return a number. One beyond floats becomes ``m * 2**k``, whose log can still be taken."""
    import mpmath

    precise = mpmath.mpmathify(value.evalf(20))
    mantissa, exponent = mpmath.frexp(precise) if mpmath.isfinite(precise) else (precise, 0)
    if abs(exponent) < 1020:
        return number(float(value))
    return float(mantissa) * apply("pow", 2, max(-1e300, min(exponent, 1e300)))


def _sum(total: Node, *terms: Node) -> Node:
    for term in terms:
        total = total - term.args[0] if term.op == "neg" else total + term
    return total


def _is_reciprocal(node: Node) -> bool:
    return node.op == "div" and node.args[0] is ONE


def _product(*factors: Node) -> Node:
    if factors[0] is number(-1):
        return -_product(*factors[1:])
    below = [factor.args[1] for factor in factors if _is_reciprocal(factor)]
    above = [factor for factor in factors if not _is_reciprocal(factor)] or [ONE]
    above.sort(key=lambda factor: factor.op == "choose")  # a switch applies to all before it
    numerator = functools.reduce(functions.multiply, above)
    return functools.reduce(functions.divide, below, numerator)


def _power(base: Node, exponent: Node) -> Node:
    if exponent.op == "number" and exponent.value < 0:
        return 1 / _power(base, -exponent)
    if exponent is number(0.5):
        return apply("sqrt", base)
    return base if exponent is ONE else functions.power(base, exponent)


_STRUCTURE: dict[str, functions.Builder] = {
    "Add": _sum,
    "Mul": _product,
    "Pow": _power,
    "UnevaluatedExpr": lambda inside: inside,
    "And": all_of,
    "Or": any_of,
    "Not": opposite,
    "ITE": lambda test, a, b: any_of(all_of(test, a), all_of(opposite(test), b)),
}
