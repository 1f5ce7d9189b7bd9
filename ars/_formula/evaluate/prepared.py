"""Find the costly parts of a formula that are free of x, so that they can be computed ahead."""

from __future__ import annotations

import functools
import math
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from ars._formula.evaluate.layout import Layout, with_a_row_for_each_point
from ars._formula.evaluate.machine import Part
from ars._formula.evaluate.sums import levels
from ars._formula.evaluate.tape import Tape
from ars._formula.operations import operations_where
from ars._formula.tree import NAN, Node, apply, nodes, substitute, symbol

_CHEAP = operations_where(lambda row: row.is_cheap) | {"number", "symbol"}
_WORTH_PREPARING = 300  # numbers in the largest argument


class _Plan(NamedTuple):
    """How to compute one part."""

    tape: Tape
    used: frozenset[int]  # the positions of its parameters
    is_observed: bool  # whether it differs between the observations of a sum


class Preparation:
    """A value and a slope in which a further parameter stands for each part.

    Attributes
    ----------
    value, slope : Node
    names : tuple of str
        The variable, the parameters, then the parts.
    data : set of Node
        The symbols among them that may run over observations.
    plans : list
        One for each part. It is empty if there is nothing to prepare.
    """

    def __init__(self, value: Node, slope: Node, variable: Node, layout: Layout) -> None:
        both = apply("both", value, slope)
        level = levels(both, layout.data)
        own_names = (variable.value, *layout.params)
        self.plans: list[_Plan] = []
        self.data = set(layout.data)
        stand_ins: dict[Node, Node] = {}
        for part in _costly_parts(both, variable, layout):
            stand_ins[part] = symbol(f"part {len(stand_ins)}")
            inside = set(nodes(part))
            used = frozenset(i for i, name in enumerate(layout.symbols) if name in inside)
            tape = Tape(part, NAN, own_names, layout.data)
            self.plans.append(_Plan(tape, used, level[part].is_observed))
            if level[part].is_observed:
                self.data.add(stand_ins[part])
        self.names = (*own_names, *(stand_in.value for stand_in in stand_ins.values()))
        self.value, self.slope = substitute(both, stand_ins).args

    def parts(self, args: list[Any], is_reused: bool) -> list[Part]:
        """Return the parts for checked arguments: none if they would not pay, or be too large."""
        if not self.plans:
            return []
        largest = max([arg.size for arg in args if type(arg) is not float], default=1)
        if largest < _WORTH_PREPARING and not is_reused:
            return []
        parts = []
        for tape, used, is_observed in self.plans:
            shapes = [args[index].shape for index in used if type(args[index]) is not float]
            if not is_observed:
                shapes = [(n_rows, 1) for n_rows, _ in shapes]
            shape = np.broadcast_shapes((1, 1), *shapes)
            if math.prod(shape) > largest:
                return []
            arrange = functools.partial(_by_observation, used, shape) if is_observed else list
            parts.append(Part(tape, used, arrange, shape))
        return parts


def _costly_parts(root: Node, variable: Node, layout: Layout) -> list[Node]:
    """Return the largest parts that are free of the variable and hold a costly operation."""
    level = levels(root, layout.data)
    staying, costly = {variable, root}, set[Node]()
    for node in nodes(root):
        # A term that holds a sum of its own cannot be computed an observation at a time.
        holds_inner_sum = level[node].is_observed and level[node].depth > 0
        if holds_inner_sum or staying.intersection(node.args):
            staying.add(node)
        if node.op not in _CHEAP or costly.intersection(node.args):
            costly.add(node)
    reached = nodes(root, lambda node: node.args if node in staying else ())
    return [node for node in reached if node in costly and node not in staying]


def _by_observation(used: Collection[int], shape: tuple[int, ...], args: list[Any]) -> list[Any]:
    """Return the ``used`` arguments with a row for each observation of each row."""
    own = [np.asarray(arg if index in used else 0.0) for index, arg in enumerate(args)]
    return with_a_row_for_each_point(shape, own)
