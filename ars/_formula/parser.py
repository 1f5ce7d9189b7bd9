"""Build a tree from text, through a whitelist over Python's ``ast``. Nothing is evaluated."""

from __future__ import annotations

import ast
import bisect
import difflib
import functools
import itertools
import math
import sys
from collections.abc import Callable, Collection

from ars._formula import functions
from ars._formula.functions import CONSTANTS, FUNCTIONS, as_number
from ars._formula.tokens import MAX_NESTING, Token, complaint, tokenize, too_deep
from ars._formula.tree import (
    CONDITIONS,
    FALSE,
    TRUE,
    Node,
    apply,
    at_most,
    equal,
    less,
    number,
    opposite,
    symbol,
    where,
)

_ARITHMETIC: dict[type, Callable[[Node, Node], Node]] = {
    ast.Add: Node.__add__,
    ast.Sub: Node.__sub__,
    ast.Mult: functions.multiply,
    ast.Div: functions.divide,
    ast.Pow: functions.power,
}
_COMPARISONS: dict[type, Callable[[Node, Node], Node]] = {
    ast.Lt: less,
    ast.LtE: at_most,
    ast.Gt: lambda a, b: less(b, a),
    ast.GtE: lambda a, b: at_most(b, a),
    ast.Eq: equal,
    ast.NotEq: lambda a, b: opposite(equal(a, b)),
}
_LOGIC = {ast.And: "and", ast.BitAnd: "and", ast.Or: "or", ast.BitOr: "or"}
_CALLABLE = (*FUNCTIONS, "Piecewise", "where")


def parse(text: str, declared: Collection[str]) -> tuple[Node, dict[str, int]]:
    """Return the tree of ``text``, and the place at which each symbol first appears.

    A name in ``declared`` is a symbol even if a constant has the same name.
    """
    reader = _Reader(text, declared)
    tree = reader.value(reader.syntax(), 0)
    for name, place in reader.calls.items():
        if name in declared and name not in reader.places:
            problem = f"{name} is declared as a symbol but only called as a function"
            raise complaint(text, place, problem, f"Write {name}*(...) for a product.")
    return tree, reader.places


class _Reader:
    def __init__(self, text: str, declared: Collection[str]) -> None:
        self.text, self.declared = text, declared
        self.tokens = tokenize(text)
        self.places: dict[str, int] = {}
        self.calls: dict[str, int] = {}
        # Python's parser sees only operators and one stand-in for every name and number, so
        # `lambda` is a name like any other. A column leads back to the token.
        words = [token.text if token.kind == "mark" else "_" for token in self.tokens]
        self.skeleton = " ".join(words)
        self.columns = [0, *itertools.accumulate(len(word) + 1 for word in words[:-1])]

    def syntax(self) -> ast.expr:
        try:
            return ast.parse(self.skeleton, mode="eval").body
        except SyntaxError as error:
            token = self.token(max((error.offset or 1) - 1, 0))
            raise complaint(self.text, token.start, "this is not an expression") from None
        except (RecursionError, MemoryError):
            raise too_deep(self.text, 0) from None

    def token(self, column: int) -> Token:
        return self.tokens[bisect.bisect_right(self.columns, column) - 1]

    def refuse(self, node: ast.expr, problem: str, advice: str = "") -> ValueError:
        return complaint(self.text, self.token(node.col_offset).start, problem, advice)

    def value(self, node: ast.expr, depth: int) -> Node:
        return as_number(self.read(node, depth))

    def condition(self, node: ast.expr, depth: int) -> Node:
        return self.as_condition(self.read(node, depth), node)

    def as_condition(self, tree: Node, node: ast.expr) -> Node:
        if tree.op not in CONDITIONS:
            advice = "Write a comparison, in brackets next to & or |: (x > 0) & (x < 1)."
            raise self.refuse(node, "a condition is needed here", advice)
        return tree

    def read(self, node: ast.expr, depth: int) -> Node:
        if depth > MAX_NESTING:
            raise too_deep(self.text, self.token(node.col_offset).start)
        depth += 1
        match node:
            case ast.Name():
                return self.atom(node)
            case ast.Constant(value=bool(truth)):
                return TRUE if truth else FALSE
            case ast.BinOp():
                return self.chain(node, depth)
            case ast.UnaryOp(op=ast.USub()):
                return -self.value(node.operand, depth)
            case ast.UnaryOp(op=ast.UAdd()):
                return self.value(node.operand, depth)
            case ast.UnaryOp():
                return opposite(self.condition(node.operand, depth))
            case ast.BoolOp():
                parts = [self.condition(part, depth) for part in node.values]
                return functools.reduce(functools.partial(apply, _LOGIC[type(node.op)]), parts)
            case ast.Compare():
                sides = [self.value(side, depth) for side in (node.left, *node.comparators)]
                pairs = zip(node.ops, itertools.pairwise(sides), strict=True)
                parts = [_COMPARISONS[type(op)](*pair) for op, pair in pairs]
                return functools.reduce(functools.partial(apply, "and"), parts)
            case ast.IfExp():
                then, test = self.value(node.body, depth), self.condition(node.test, depth)
                return where(test, then, self.value(node.orelse, depth))
            case ast.Call(func=ast.Name()):
                return self.call(node, depth)
        advice = "Commas separate the arguments of a function; the decimal mark is a point."
        raise self.refuse(node, "this is not a number", advice)

    def chain(self, node: ast.expr, depth: int) -> Node:
        """Read ``a + b - c ...``, which leans to the left, without counting it as nesting."""
        steps = []
        while isinstance(node, ast.BinOp):
            steps.append(node)
            node = node.left
        tree = self.read(node, depth)
        for step in reversed(steps):
            kind = type(step.op)
            if kind in _LOGIC:
                left = self.as_condition(tree, step.left)
                tree = apply(_LOGIC[kind], left, self.condition(step.right, depth))
            else:
                tree = _ARITHMETIC[kind](as_number(tree), self.value(step.right, depth))
        return tree

    def atom(self, node: ast.Name) -> Node:
        kind, word, start = self.token(node.col_offset)
        if kind == "number":
            value = float(word)
            is_zero = not word.lower().partition("e")[0].strip("-0._")
            if not (is_zero or sys.float_info.min <= abs(value) < math.inf):
                problem = "this number is outside the range of floats, 2.3e-308 to 1.7e308"
                raise self.refuse(node, problem, "Leave out constant factors, or rescale.")
            return number(value)
        if word in CONSTANTS and word not in self.declared:
            return number(CONSTANTS[word])
        self.places.setdefault(word, start)
        return symbol(word)

    def call(self, node: ast.Call, depth: int) -> Node:
        _, name, start = self.token(node.func.col_offset)
        self.calls.setdefault(name, start)
        count = len(node.args)
        if name == "Piecewise":
            pairs = [a.elts for a in node.args if isinstance(a, ast.Tuple) and len(a.elts) == 2]
            if not 0 < len(pairs) == count:
                advice = "Write Piecewise((-x, x > 0), (2*x, True))."
                raise self.refuse(node, "Piecewise takes pairs (value, condition)", advice)
            pieces = [(self.value(v, depth), self.condition(c, depth)) for v, c in pairs]
            return functions.piecewise(pieces)
        if name == "where":
            if count != 3:
                raise self.refuse(node, "where takes a condition and two values")
            test = self.condition(node.args[0], depth)
            return where(test, *(self.value(arg, depth) for arg in node.args[1:]))
        product = f"{name}*(...) for a product."
        if name not in FUNCTIONS:
            close = difflib.get_close_matches(name.lower(), _CALLABLE, n=1, cutoff=0.65)
            guess = close and len(name) > 1 and name not in self.declared
            advice = f"Did you mean {close[0]}? Or write {product}" if guess else f"Write {product}"
            raise self.refuse(node, f"{name} is not a known function", advice)
        build, fewest, most = FUNCTIONS[name]
        if not fewest <= count <= most:
            wanted = (
                f"{fewest}" if fewest == most else f"{fewest} or {most if most < 9 else 'more'}"
            )
            problem = f"{name} takes {wanted} argument{'s' * (most > 1)}, not {count}"
            raise self.refuse(node, problem, f"Write {product}" if count == 1 else "")
        return build(*(self.value(arg, depth) for arg in node.args))
