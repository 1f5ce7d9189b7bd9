"""Write the trees of a value and a slope as one list of instructions for the `Interpreter`.

======================  ===========================================================================
Instruction             Effect
======================  ===========================================================================
ADD ... SELECT          ``out = f(a, b, c)``. A condition is 1 or 0
SKIP a b                pass over the next b instructions if a holds in every lane
LOAD out a              bring in argument number a
SPREAD out a            bring register a into a sum: the same number for each observation
START out a             set a running total to the constant a
BEGIN a b ... NEXT b    loop over the observations of extent number a; b is the loop's other end
SUM out a b, TOP out a  add a to the total, with its error in b; or keep the largest
======================  ===========================================================================
"""

from __future__ import annotations

import itertools
from array import array
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from ars._formula.evaluate import lanes
from ars._formula.evaluate.loops import NO_LOOP, inner_loop
from ars._formula.evaluate.sums import REDUCTIONS, levels
from ars._formula.operations import OPERATIONS, on_arrays
from ars._formula.tree import MINUS_INF, NAN, ZERO, Node, apply, fold, nodes, rebuild, symbol

_CODES = {
    "add": lanes.ADD,
    "sub": lanes.SUB,
    "mul": lanes.MUL,
    "div": lanes.DIV,
    "lt": lanes.LESS,
    "le": lanes.AT_MOST,
    "minus_abs": lanes.MINUS_ABS,
    "ramp_plus": lanes.RAMP_PLUS,
    "if_negative": lanes.IF_NEGATIVE,
    "select": lanes.SELECT,
}


class Tape:
    """The instructions for ``value`` and ``slope``, trees in the variable and parameters ``names``.

    ``data`` holds the symbols that may run over observations. ``for_infinities`` and ``for_kinks``
    return tapes whose value replaces an infinite value and a missing slope.

    ``sizes``, ``results`` and ``flags`` are tuples, which `Interpreter.load` unpacks at once.
    """

    def __init__(
        self,
        value: Node,
        slope: Node,
        names: Sequence[str],
        data: Collection[Node] = (),
        for_infinities: Callable[[], Tape] | None = None,
        for_kinks: Callable[[], Tape] | None = None,
    ) -> None:
        self.for_infinities, self.for_kinks = for_infinities, for_kinks
        self.n_params = len(names) - 1
        both = fold(apply("both", value, slope), _as_computed)
        writer = _Writer(both, names, data)
        results = writer.write(both.args, writer.known)
        registers = _allocate(writer.steps, results, len(writer.constants) + 1)
        self.results = tuple(registers[result] for result in results)
        self.functions = [step.function for step in writer.steps]
        # Every new machine asks for their addresses, which NumPy's arrays are slower to give.
        fields = [field for step in writer.steps for field in step.encoded(registers)]
        self.code = array(np.dtype(np.intp).char, fields)
        self.constants = array("d", writer.constants)
        self.extents = writer.extents
        n_registers = max(registers.values()) + 1
        self.sizes = len(self.code), n_registers, len(self.constants), len(self.extents)
        uses_scipy = not all(_is_numpys(f) for f in self.functions if f is not None)
        self.flags = for_infinities is not None, for_kinks is not None, slope is not NAN, uses_scipy


def _is_numpys(function: Any) -> bool:
    return getattr(np, function.__name__, None) is function


def _as_computed(node: Node, args: list[Node]) -> Node:
    """Spell an operation in those that the machine has."""
    row = OPERATIONS.get(node.op)
    return row.computed_as(*args) if row and row.computed_as else rebuild(node, args)


class _Step(NamedTuple):
    """An instruction on numbered values, before they share registers."""

    code: int
    out: int = 0
    operands: tuple[int, ...] = ()
    numbers: tuple[int, ...] = ()  # fields that follow the operands and are no registers
    function: Any = None

    def encoded(self, registers: dict[int, int]) -> list[int]:
        fields = [registers[operand] for operand in self.operands] + list(self.numbers)
        loop = inner_loop(self.function, len(fields)) if self.function else NO_LOOP
        while len(fields) < 3:  # the interpreter reads the step of all three operands
            fields.append(fields[0])
        return [self.code, registers[self.out], *fields, *loop]


class _Writer:
    """Writes the steps of a tree. Value 0 is x, the constants follow, and each step makes one more.

    Attributes
    ----------
    fixed : dict
        The value of each constant.
    known : dict
        The value of each node that has been computed outside all sums.
    extents : list of lists of int
        For each loop, the positions of the parameters that it runs over.
    """

    def __init__(self, tree: Node, names: Sequence[str], data: Collection[Node]) -> None:
        order = nodes(tree)
        self.positions = {symbol(name): index for index, name in enumerate(names[1:])}
        numbers = dict.fromkeys([ZERO, MINUS_INF, *(n for n in order if n.op == "number")])
        self.constants = [node.value for node in numbers]
        self.fixed = {node: index for index, node in enumerate(numbers, 1)}
        self.known = {symbol(names[0]): 0, **self.fixed}
        self.fresh = itertools.count(len(self.known))
        self.steps: list[_Step] = []
        self.extents: list[list[int]] = []
        self.levels = levels(tree, data)
        # Sums over the same observations share one loop, unless one needs the other.
        loops: dict[tuple[int, tuple[Node, ...]], list[Node]] = {}
        for node in order:
            if node.op in REDUCTIONS:
                loops.setdefault((self.levels[node].depth, node.args[1:]), []).append(node)
        for key in sorted(loops, key=lambda key: key[0]):
            self.loop(loops[key], key[1])

    def add(
        self, code: int, *operands: int, numbers: tuple[int, ...] = (), function: Any = None
    ) -> int:
        self.steps.append(_Step(code, next(self.fresh), operands, numbers, function))
        return self.steps[-1].out

    def loop(self, sums: list[Node], extent: Sequence[Node]) -> None:
        """Add one loop for ``sums``. What is the same for all observations comes before it."""
        terms = [node.args[0] for node in sums]
        within = nodes(apply("all", *terms), lambda n: n.args if self.is_inside(n) else ())
        brought = [n for n in within if not self.is_inside(n) and n not in self.fixed]
        outside = self.write(brought, self.known)
        for node in sums:
            empty = self.fixed[ZERO if node.op == "sum" else MINUS_INF]
            self.known[node] = self.add(lanes.START, empty)
        errors = [self.add(lanes.START, self.fixed[ZERO]) for _ in sums]
        begin = len(self.steps)
        self.steps.append(_Step(lanes.BEGIN))  # replaced below, once the loop's end is known
        known = {n: self.add(lanes.SPREAD, v) for n, v in zip(brought, outside, strict=True)}
        values = self.write(terms, known | self.fixed)
        for node, value, error in zip(sums, values, errors, strict=True):
            code = lanes.SUM if node.op == "sum" else lanes.TOP
            self.steps.append(_Step(code, self.known[node], (value, error)))
        self.steps[begin] = _Step(lanes.BEGIN, numbers=(len(self.extents), len(self.steps)))
        self.steps.append(_Step(lanes.NEXT, numbers=(0, begin)))
        self.extents.append([self.positions[node] for node in extent])

    def is_inside(self, node: Node) -> bool:
        return node not in self.levels or self.levels[node].is_observed

    def write(self, roots: Sequence[Node], known: dict[Node, int]) -> list[int]:
        """Add the steps for ``roots``, given the values in ``known``, and return their values."""
        order = nodes(apply("all", *roots), lambda n: () if n in known else n.args)[:-1]
        order = [node for node in order if node not in known]
        guards = _guards(order, roots)
        for guard, group in itertools.groupby(order, guards.__getitem__):
            run = list(group)
            is_costly = len(run) > 1 or run[0].op not in (*_CODES, "symbol")
            if guard is not None and is_costly:
                self.steps.append(_Step(lanes.SKIP, 0, (known[guard],), (len(run),)))
            for node in run:
                known[node] = self.operation(node, [known[arg] for arg in node.args])
        for node in order:
            if guards[node] is not None:  # it may have been skipped
                del known[node]
        return [known[root] for root in roots]

    def operation(self, node: Node, operands: list[int]) -> int:
        if node.op == "symbol":
            return self.add(lanes.LOAD, numbers=(self.positions[node],))
        code = _CODES.get(node.op, lanes.UNARY if len(operands) == 1 else lanes.BINARY)
        function = on_arrays(node.op) if code <= lanes.BINARY else None
        return self.add(code, *operands, function=function)


def _guards(order: list[Node], roots: Sequence[Node]) -> dict[Node, Node | None]:
    """Return for each node a condition under which nothing needs it, or None.

    The costly branch of a stable form is the second, and is hardly ever taken.
    """
    guards: dict[Node, Node | None] = dict.fromkeys(roots)
    for node in reversed(order):
        for index, arg in enumerate(node.args):
            guard = guards[node] or (node.args[0] if node.op == "select" and index == 2 else None)
            guards[arg] = guard if guards.get(arg, guard) is guard else None
    return guards


def _allocate(steps: list[_Step], results: list[int], n_fixed: int) -> dict[int, int]:
    """Give each value a register, which is used again once the value has last been read."""
    last: dict[int, int] = {}
    start = end = 0
    for index, step in enumerate(steps):
        if step.code == lanes.BEGIN:
            start, end = index, step.numbers[1]
            older = set(last)
        # What a loop finds at its start, it needs again in the next round.
        for value in step.out, *step.operands:
            last[value] = end if start < index < end and value in older else index
    ending: dict[int, list[int]] = {}
    for value, index in last.items():
        if value >= n_fixed and value not in results:
            ending.setdefault(index, []).append(value)
    registers = {value: value for value in range(n_fixed)}
    unused = itertools.count(n_fixed)
    free: list[int] = []
    for index, step in enumerate(steps):
        if step.out not in registers:
            registers[step.out] = free.pop() if free else next(unused)
        free += [registers[value] for value in ending.get(index, ())]
    return registers
