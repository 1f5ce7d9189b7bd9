"""What is made from one formula: its trees, their tapes, and machines that run them.

Samplers and direct calls get different tapes. To a sampler -inf ends the support, and a slope is a
promise about both sides. So in its ``safe`` tapes an overflow gives NaN, which means "cannot be
computed", and so does the slope at a kink that bends upwards.

All that concerns the slope is made when it is first needed, because that loads SymPy.
"""

from __future__ import annotations

import functools
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from ars._base.arguments import Floats
from ars._base.second_call import SECOND_CALL
from ars._formula.evaluate.direct import DirectCall
from ars._formula.evaluate.layout import Layout, as_array
from ars._formula.evaluate.machine import Machine, Part
from ars._formula.evaluate.prepared import Preparation
from ars._formula.evaluate.tape import Tape
from ars._formula.transform.constants import check_constants, fold_constants
from ars._formula.transform.derivative import differentiate, has_derivative
from ars._formula.transform.second_look import slope_at_kinks, unless_out_of_range
from ars._formula.transform.stable import stabilize
from ars._formula.tree import NAN, ZERO, Node, symbol


class Program:
    """The runnable forms of ``typed``, a tree in ``names``: the variable, then the parameters.

    Attributes
    ----------
    typed : Node
        The formula as it was written, with its constants folded.
    tree : Node
        Its stable form.
    """

    def __init__(self, typed: Node, names: Sequence[str], support: tuple[float, float]) -> None:
        self.names, self.support, self.variable = names, support, symbol(names[0])
        self.layout = Layout(typed, names[1:])
        self.typed = fold_constants(self.layout.tree)
        self.tree = stabilize(self.typed)
        check_constants(self.tree)
        self._tapes: dict[tuple[Node, Node, bool], Tape] = {}
        self._second_tapes: dict[tuple[bool, bool], Tape] = {}
        self._preparations: dict[bool, Preparation] = {}

    @functools.cached_property
    def slope(self) -> Node:
        return differentiate(self.tree, self.variable)

    @functools.cached_property
    def has_slope(self) -> bool:
        return has_derivative(self.tree, self.variable)

    def bind(
        self,
        args: Sequence[Any],
        rows: int | None = None,
        *,
        reused: bool = False,
        noun: str = "rows of x0",
        changing: Collection[int] = (),
        slopes: bool = True,
    ) -> Machine:
        """Return a sampler's machine for one density, or for ``rows`` of them, called ``noun``.

        ``reused`` says that it will be run so often that any preparation pays. ``changing`` holds
        the positions of the parameters, each a single number, that `Machine.set_parameter` will
        change. Without ``slopes`` only values are computed, and every slope is NaN.
        """
        layout = self.layout
        checked = layout.for_one(args) if rows is None else layout.for_rows(args, rows, noun)
        may_prepare = reused or rows is not None or layout.data
        if slopes and not (changing or may_prepare):  # a short cut for the usual single draw
            return Machine(self._sampler_tape, checked)
        for index in changing:
            if np.size(checked[index]) != 1:
                raise ValueError(f"{layout.labels[index]} is to change, so it must be one number")
        parts: Sequence[Part] = ()
        if may_prepare:
            plan = self._preparation(slopes)
            parts = plan.parts(checked, reused)
        if parts:
            tape = self._tape(plan.value, plan.slope, True, plan)
        else:
            tape = self._sampler_tape if slopes else self._tape(self.tree, NAN, True)
        machine = Machine(tape, checked)
        if parts or changing:
            machine.prepare(parts, changing)
        return machine

    def by_name(self, args: Sequence[Any]) -> dict[str, Any]:
        """Return the parameters of one density: floats, and data of shape ``(1, m)``."""
        return dict(zip(self.names[1:], self.layout.for_one(args), strict=True))

    def for_user(self, *, slope: bool, pickled_as: Any) -> DirectCall:
        """Return the function for direct calls, in which each x may have data of its own."""
        return self._function(slope, False, True, pickled_as)

    def for_one(self, *, slope: bool, safe: bool) -> DirectCall:
        """Return a function of x and the parameters of one density, for a sampler in Python."""
        return self._function(slope, safe, False, None)

    def _function(self, slope: bool, safe: bool, by_point: bool, pickled_as: Any) -> DirectCall:
        on_arrays = functools.partial(self._on_arrays, slope, safe, by_point)
        make_machine = functools.partial(self._scalar_machine, slope, safe)
        has_data = bool(self.layout.data)
        return DirectCall(
            self.names, slope, None if has_data else make_machine, on_arrays, pickled_as
        )

    def _scalar_machine(self, slope: bool, safe: bool) -> Machine:
        n_params = len(self.names) - 1
        machine = Machine(self._tape_for_one_result(slope, safe), [0.0] * n_params, is_scalar=True)
        machine.prepare((), range(n_params))
        return machine

    def _on_arrays(
        self, slope: bool, safe: bool, by_point: bool, args: Sequence[Any]
    ) -> Floats | float:
        """Return the values or the slopes, as a fresh array or a float."""
        layout, x = self.layout, as_array(self.names[0], args[0])
        if not layout.extents:
            x, checked = layout.broadcast_with(x, args[1:])
        elif by_point and x.ndim:
            checked = layout.for_points(x.shape, args[1:])
        else:
            checked = layout.for_one(args[1:])
        machine = Machine(self._tape_for_one_result(slope, safe), checked)
        values, slopes = machine.evaluate(x, None, not slope, slope)
        result: Floats = slopes if slope else values
        if not (slope or safe) and SECOND_CALL.is_running and np.isinf(result).any():
            safe_result = self._on_arrays(False, True, by_point, args)
            if np.any(np.isinf(result) & np.isnan(safe_result)):
                SECOND_CALL.lost_range = True
        return result if result.ndim else float(result)

    def _slope_if(self, is_wanted: bool) -> Node:
        return self.slope if is_wanted and self.has_slope else NAN

    def _preparation(self, slopes: bool) -> Preparation:
        if slopes not in self._preparations:
            slope = self._slope_if(slopes)
            self._preparations[slopes] = Preparation(self.tree, slope, self.variable, self.layout)
        return self._preparations[slopes]

    @functools.cached_property
    def _sampler_tape(self) -> Tape:
        return self._tape(self.tree, self._slope_if(True), True)

    def _tape_for_one_result(self, slope: bool, safe: bool) -> Tape:
        return self._tape(ZERO, self.slope, safe) if slope else self._tape(self.tree, NAN, safe)

    def _tape(self, value: Node, slope: Node, safe: bool, plan: Preparation | None = None) -> Tape:
        """Return a tape that looks again at kinks, and at infinities if it is to be ``safe``."""
        key = value, slope, safe
        if key not in self._tapes:
            names, data = (plan.names, plan.data) if plan else (self.names, self.layout.data)
            for_infinities = for_kinks = None
            if safe:
                for_infinities = functools.partial(self._second_tape, False, True)
            if slope is not NAN and self.has_slope:
                for_kinks = functools.partial(self._second_tape, True, safe)
            self._tapes[key] = Tape(value, slope, names, data, for_infinities, for_kinks)
        return self._tapes[key]

    def _second_tape(self, at_kinks: bool, safe: bool) -> Tape:
        """Return a tape whose value replaces a missing slope, or else an infinite value."""
        if (at_kinks, safe) not in self._second_tapes:
            if at_kinks:
                tree = slope_at_kinks(self.tree, self.typed, self.variable, safe)
            else:
                tree = unless_out_of_range(self.tree)
            self._second_tapes[at_kinks, safe] = Tape(tree, NAN, self.names, self.layout.data)
        return self._second_tapes[at_kinks, safe]
