"""Expression trees that keep the order of operations as it was typed."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar
from weakref import WeakValueDictionary

K = TypeVar("K")
V = TypeVar("V")


class Node:
    """An operation and its arguments, a ``"number"`` or a ``"symbol"``.

    Equal trees are one object, so comparing and hashing cost nothing and a repeated part is
    computed once. The operators build trees and simplify nothing.
    """

    __slots__ = ("__weakref__", "args", "op", "value")
    op: str
    args: tuple[Node, ...]
    value: Any  # the float of a number, the name of a symbol

    def __add__(self, other: Node | float) -> Node:
        return apply("add", self, other)

    def __radd__(self, other: float) -> Node:
        return apply("add", other, self)

    def __sub__(self, other: Node | float) -> Node:
        return apply("sub", self, other)

    def __rsub__(self, other: float) -> Node:
        return apply("sub", other, self)

    def __mul__(self, other: Node | float) -> Node:
        return apply("mul", self, other)

    def __rmul__(self, other: float) -> Node:
        return apply("mul", other, self)

    def __truediv__(self, other: Node | float) -> Node:
        return apply("div", self, other)

    def __rtruediv__(self, other: float) -> Node:
        return apply("div", other, self)

    def __neg__(self) -> Node:
        if self.op == "number":
            return number(-self.value)
        return self.args[0] if self.op == "neg" else apply("neg", self)


_NODES: WeakValueDictionary[tuple[Any, ...], Node] = WeakValueDictionary()


def _intern(op: str, args: tuple[Node, ...], value: Any) -> Node:
    # Ids, because a key that held the arguments would free a long chain recursively; and repr,
    # because NaN does not equal itself.
    key = (op, *map(id, args)) if args else (op, repr(value))
    node = _NODES.get(key)
    if node is None:
        node = Node()
        node.op, node.args, node.value = op, args, value
        node = _NODES.setdefault(key, node)
    return node


def number(value: float) -> Node:
    return _intern("number", (), float(value) + 0.0)  # adding zero turns -0.0 into 0.0


def symbol(name: str) -> Node:
    return _intern("symbol", (), name)


def apply(op: str, *args: Node | float) -> Node:
    return _intern(op, tuple([a if isinstance(a, Node) else number(a) for a in args]), None)


ZERO, ONE, TWO, MINUS_ONE = number(0), number(1), number(2), number(-1)
INF, MINUS_INF, NAN = number(math.inf), number(-math.inf), number(math.nan)
TRUE, FALSE = apply("true"), apply("false")
CONDITIONS = frozenset({"lt", "le", "and", "or", "true", "false"})


def fold(
    root: K,
    rule: Callable[[K, list[V]], V],
    children: Callable[[Any], Iterable[K]] = lambda node: node.args,
    done: dict[K, V] | None = None,
) -> V:
    """Return ``rule(root, results for its children)``, visiting each distinct node once.

    There is no recursion, since a sum of a thousand terms is a thousand levels deep.
    """
    done = {} if done is None else done
    stack: list[tuple[K, list[K] | None]] = [(root, None)]
    while stack:
        node, below = stack.pop()
        if below is not None:
            done[node] = rule(node, [done[child] for child in below])
        elif node not in done:
            below = list(children(node))
            stack.append((node, below))
            stack += [(child, None) for child in below[::-1] if child not in done]
    return done[root]


def nodes(root: Node, children: Callable[[Node], Iterable[Node]] = lambda n: n.args) -> list[Node]:
    """Return the distinct nodes of a tree, each after its arguments."""
    done: dict[Node, None] = {}
    fold(root, lambda node, below: None, children, done)
    return list(done)


def symbols(root: Node) -> list[str]:
    """Return the names in a tree, in order of first appearance."""
    return [node.value for node in nodes(root) if node.op == "symbol"]


def rebuild(node: Node, args: Sequence[Node]) -> Node:
    return apply(node.op, *args) if args and tuple(args) != node.args else node


def substitute(root: Node, changes: Mapping[Node, Node]) -> Node:
    return fold(root, rebuild, done=dict(changes))


def less(a: Node | float, b: Node | float) -> Node:
    return apply("lt", a, b)


def at_most(a: Node | float, b: Node | float) -> Node:
    return apply("le", a, b)


def equal(a: Node | float, b: Node | float) -> Node:
    return apply("and", at_most(a, b), at_most(b, a))


def opposite(condition: Node) -> Node:
    """Return the contrary condition. Where an operand is NaN, neither of the two holds."""

    def rule(node: Node, below: list[Node]) -> Node:
        if node.op in ("lt", "le"):
            return apply("le" if node.op == "lt" else "lt", node.args[1], node.args[0])
        return apply({"and": "or", "or": "and", "true": "false", "false": "true"}[node.op], *below)

    return fold(condition, rule, lambda node: node.args if node.op in ("and", "or") else ())


def choose(first: Node, then: Node, second: Node, otherwise: Node) -> Node:
    """Return ``then if first else otherwise if second else NaN``."""
    if first is TRUE:
        return then
    if first is FALSE and second is TRUE:
        return otherwise
    return apply("choose", first, then, second, otherwise)


def where(condition: Node, then: Node, otherwise: Node) -> Node:
    """Return ``then if condition else otherwise``, or NaN if the condition cannot be computed."""
    return choose(condition, then, opposite(condition), otherwise)
