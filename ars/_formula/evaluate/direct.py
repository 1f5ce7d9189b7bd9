"""Call a formula from Python. Single numbers take a machine that is kept between calls."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ars._base.second_call import SECOND_CALL

try:
    import cython
except ModuleNotFoundError:
    from ars._base import shim as cython

if not cython.compiled:
    from math import isinf

    from ars._formula.evaluate.lanes import clear_flags
    from ars._formula.evaluate.machine import Machine

_SCALARS = frozenset({int, bool, np.float32, np.int64, np.int32})  # besides kinds of float


class DirectCall:
    """The value or the slope of a formula, as a function of the variable and parameters ``names``.

    ``make_machine`` returns a machine in which every parameter can be changed; it is None for a
    formula with data. ``on_arrays`` takes the arguments that no such machine can, as a tuple.
    ``pickled_as`` is what ``__reduce__`` returns.
    """

    def __init__(
        self,
        names: Sequence[str],
        is_slope: bool,
        make_machine: Callable[[], Machine] | None,
        on_arrays: Callable[[tuple[Any, ...]], Any],
        pickled_as: Any = None,
    ) -> None:
        self.names, self.is_slope = tuple(names), is_slope
        self.__name__ = "derivative" if is_slope else "formula"
        self.make_machine, self.on_arrays, self.pickled_as = make_machine, on_arrays, pickled_as
        # A call takes its machine out, so that no other thread or nested call can have it too.
        self.idle: list[Machine] = []

    def __call__(self, /, *args: Any, **named: Any) -> Any:
        if named or len(args) != len(self.names):
            return self.call(self.in_order(args, named))
        return self.call(args)

    def call(self, args: tuple[Any, ...]) -> Any:
        if self.make_machine is None:
            return self.on_arrays(args)
        for arg in args:
            if not isinstance(arg, float) and type(arg) not in _SCALARS:
                return self.on_arrays(args)
        try:
            machine = self.idle.pop()
        except IndexError:
            machine = None
        if machine is None:
            machine = self.make_machine()
        for index in range(1, len(args)):
            machine.set_parameter(index - 1, float(args[index]))
        machine.at(float(args[0]), 0)
        result = machine.slope if self.is_slope else machine.value
        self.idle.append(machine)
        clear_flags()  # or a caller such as np.vectorize would warn of a branch not taken
        if isinf(result) and SECOND_CALL.is_running:
            return self.on_arrays(args)  # which tells the sampler of an overflow
        return result

    def in_order(self, args: tuple[Any, ...], named: dict[str, Any]) -> tuple[Any, ...]:
        """Return all the arguments by position, or say which is missing or too many."""
        call = f"{self.__name__}({', '.join(self.names)})"
        if len(args) > len(self.names):
            raise TypeError(f"{call} takes {len(self.names)} arguments, but {len(args)} were given")
        rest = self.names[len(args) :]
        for name in named:
            if name not in rest:
                problem = "multiple values for" if name in self.names else "an unexpected keyword"
                raise TypeError(f"{call} got {problem} argument {name!r}")
        missing = [repr(name) for name in rest if name not in named]
        if missing:
            raise TypeError(f"{call} is missing a value for {' and '.join(missing)}")
        return (*args, *[named[name] for name in rest])

    @property
    def __signature__(self) -> inspect.Signature:
        kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
        return inspect.Signature([inspect.Parameter(name, kind) for name in self.names])

    def __repr__(self) -> str:
        return f"<{self.__name__}({', '.join(self.names)})>"

    def __reduce__(self) -> Any:
        if self.pickled_as is None:
            raise TypeError("pickle the formula, not a function that a sampler made of it")
        return self.pickled_as
