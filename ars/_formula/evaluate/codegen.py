"""Write a tree as Python statements on floats, the quickest form for one short direct call.

The source holds only the templates of `operations`, numbers, and names made up here (``v0`` for
the variable, ``v1`` on for parameters, ``t0`` on for parts). No text of the user's reaches it.
"""

from __future__ import annotations

import itertools
import math
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from ars._formula.tree import NAN, ZERO, Node, fold, nodes, symbol

_MAX_INLINE = 150  # characters, which keeps brackets within what Python's parser accepts
_MAX_BRANCHING = 80  # Python accepts 100 levels of indentation
_MAX_STEPS = 5_000
_SOFTPLUS = "(# if # > 40.0 else log1p(exp(#)))"  # beyond 40 the rest is lost in rounding


_MATH = ("exp", "expm1", "log", "log1p", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh")
_INVERSE = ("asin", "acos", "atan", "asinh", "acosh", "atanh")
_FROM_MATH = (*_MATH, *_INVERSE, "gamma", "lgamma", "erf", "erfc")  # lgamma is log(abs(gamma))
_SPECIAL = ("erfcx", "erfi", "log_ndtr", "digamma", "expi", "zeta", "gammasgn")
_SPECIAL_OF_TWO = ("betaln", "gammainc", "gammaincc", "iv", "ive", "kv", "kve", "jv", "polygamma")

# Templates, in which {0} and {1} stand for the arguments. They may raise where a function of
# arrays gives NaN or an infinity.
OPERATIONS = {
    "add": "({0} + {1})",
    "sub": "({0} - {1})",
    "mul": "({0} * {1})",
    "div": "({0} / {1})",
    "neg": "(-{0})",
    "pow": "pow({0}, {1})",  # ** gives a complex number for a negative base
    # The built-in max and min would swallow a NaN.
    "max": "({0} if {0} >= {1} else {1} if {0} < {1} else nan)",
    "min": "({0} if {0} <= {1} else {1} if {0} > {1} else nan)",
    "lt": "({0} < {1})",
    "le": "({0} <= {1})",
    "and": "({0} and {1})",
    "or": "({0} or {1})",
    "true": "True",
    "false": "False",
    **{name: name + "({0})" for name in ("abs", *_FROM_MATH)},
    **{name: f"float(special.{name}({{0}}))" for name in _SPECIAL},
    **{name: f"float(special.{name}({{0}}, {{1}}))" for name in _SPECIAL_OF_TWO},
    "ndtr": f"(0.5 * erfc({-math.sqrt(0.5)!r} * {{0}}))",
    "expit": "(1.0 / (1.0 + exp(-{0})) if {0} > -700.0 else exp({0}))",
    "logaddexp": (
        "({0} + log1p(exp({1} - {0})) if {0} > {1} else {1} + log1p(exp({0} - {1})) if {0} != {1}"
        f" else {{0}} + {math.log(2)!r})"
    ),
    # The rest are written only by the stable rewriting.
    "logsubexp": "logsubexp({0}, {1})",
    # A product in which zero times infinity is zero, as log(0**0) is.
    "scale": "({0} * {1} if {0} or {1} != {1} else 0.0)",
    # The log of a number, given the log of its size and its sign.
    "signed": "({0} if {1} > 0.0 or {0} == -inf else nan)",
    # The argument, unless it has underflowed or overflowed.
    "intact": "({0} if tiny <= abs({0}) < inf else nan)",
}


def _logsubexp(a: float, b: float) -> float:
    """Return ``log(abs(exp(a) - exp(b)))``."""
    top, gap = (a, b - a) if a > b else (b, a - b)
    if a == b < math.inf:
        return -math.inf
    # Each form loses its digits where the other is used (Maechler's log1mexp).
    return top + (math.log(-math.expm1(gap)) if gap > -0.7 else math.log1p(-math.exp(gap)))


def namespace(source: str) -> dict[str, Any]:
    """Return the global names that ``source``, made from the templates, needs."""
    names = {name: getattr(math, name) for name in (*_FROM_MATH, "pow", "inf", "nan")}
    names.update(tiny=sys.float_info.min, logsubexp=_logsubexp)
    if "special." in source:
        from scipy import special

        names["special"] = special
    return names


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
