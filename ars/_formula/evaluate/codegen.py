"""Write a tree as Python statements on floats, the quickest form for one short direct call.

The source holds only the templates of `operations`, numbers, and names made up here (``v0`` for
the variable, ``v1`` on for parameters, ``t0`` on for parts). No text of the user's reaches it.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from ars._formula.operations import OPERATIONS, namespace
from ars._formula.tree import NAN, ZERO, Node, fold, nodes, symbol

_MAX_INLINE = 150  # characters, which keeps brackets within what Python's parser accepts
_MAX_BRANCHING = 80  # Python accepts 100 levels of indentation
_MAX_STEPS = 5_000
_SOFTPLUS = "(# if # > 40.0 else log1p(exp(#)))"  # beyond 40 the rest is lost in rounding


class TooLargeError(Exception):
    """Cases within cases repeat what they share, so the code can grow far beyond the tree."""


def function(tree: Node, names: Sequence[str], frame: str, **helpers: Any) -> Callable[..., Any]:
    """Compile ``frame``, the source of a function ``formula``, around the code for ``tree``.

    In ``frame``, ``{args}`` stands for the arguments, and a line ``{body}`` for the statements
    that must run before ``{value}``, the value of the tree. It may use the ``helpers`` by name.
    """
    writer = _Writer(tree)
    args = [f"v{index}" for index in range(len(names))]
    known = dict(zip(map(symbol, names), args, strict=True))
    frame = frame.replace("{value}", writer.write(tree, known, 0))
    before, after = frame.replace("{args}", ", ".join(args)).split("{body}")
    margin = "\n" + before.rpartition("\n")[2]
    source = before + margin.join(writer.lines) + after
    scope = namespace(source) | helpers
    exec(compile(source, "<formula>", "exec"), scope)
    made: Callable[..., Any] = scope["formula"]
    return made


class _Writer:
    def __init__(self, tree: Node) -> None:
        self.lines: list[str] = []
        self.names = (f"t{index}" for index in itertools.count())
        self.steps = 0
        self.uses: Counter[Node] = Counter()
        for node in nodes(tree):
            for index, arg in enumerate(node.args):
                self.uses[arg] += 1 if node.op == "choose" else self.mentions(node, index)

    def template(self, node: Node) -> str:
        if node.op == "pow" and node.args[1].op == "number":
            exponent = node.args[1].value
            if exponent == 2:
                return "({0} * {0})"
            if exponent and exponent.is_integer():
                return "({0} ** {1})"
        if node.op == "logaddexp" and ZERO in node.args:
            return _SOFTPLUS.replace("#", "{1}" if node.args[0] is ZERO else "{0}")
        return OPERATIONS[node.op]

    def mentions(self, node: Node, index: int) -> int:
        return self.template(node).count(f"{{{index}}}")

    def write(self, root: Node, known: dict[Node, str], depth: int) -> str:
        """Emit what ``root`` needs and return its code; ``known`` has that of finished parts."""

        def needed(node: Node) -> Sequence[Node]:
            # A branch not taken must not run, as it may raise.
            return node.args[:3:2] if node.op == "choose" else node.args

        def rule(node: Node, codes: list[str]) -> str:
            self.steps += 1
            if self.steps > _MAX_STEPS or depth > _MAX_BRANCHING:
                raise TooLargeError
            if node.op == "number":
                return self.number(node.value)
            if node.op == "choose":
                return self.choose(node, codes, known, depth)
            code = self.template(node).format(*codes)
            if self.uses[node] > 1 or len(code) > _MAX_INLINE:
                return self.assign(next(self.names), code, depth)
            return code

        return fold(root, rule, needed, known)

    def number(self, value: float) -> str:
        return f"({value!r})" if math.copysign(1, value) < 0 else repr(value)

    def emit(self, line: str, depth: int) -> None:
        self.lines.append("    " * depth + line)

    def assign(self, name: str, code: str, depth: int) -> str:
        self.emit(f"{name} = {code}", depth)
        return name

    def choose(self, node: Node, codes: list[str], known: dict[Node, str], depth: int) -> str:
        name = next(self.names)
        for word, condition, branch in zip(("if", "elif"), codes, node.args[1::2], strict=True):
            self.emit(f"{word} {condition}:", depth)
            self.assign(name, self.write(branch, known.copy(), depth + 1), depth + 1)
        self.emit("else:", depth)
        return self.assign(name, self.number(NAN.value), depth + 1)
