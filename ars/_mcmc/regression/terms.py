"""A likelihood or a prior: one function, with a term for each observation or coefficient."""

from __future__ import annotations

from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ars._base.arguments import Floats, as_args, real_array, unmasked
from ars._base.errors import EvaluationError
from ars._formula.evaluate.machine import Machine
from ars._formula.formula import program_of
from ars._targets.source import is_formula, unpack

Rows = NDArray[np.intp]

_NAMES = {"loglik": ("args", "observations"), "prior": ("prior_args", "coefficients")}
_FEW = 256  # terms that NumPy evaluates in about the time that it takes to pick some out


class Terms:
    """The ``count`` terms of the function called ``name``, with its arguments bound.

    Attributes
    ----------
    program : Program or None
        That of a formula which the compiled sweep can evaluate.
    whole : bool or None
        What `needs_all` has found.
    """

    def __init__(self, name: str, given: Any, args: Any, count: int) -> None:
        self.name, self.given, self.count = name, given, count
        self.args_name, self.noun = _NAMES[name]
        args = as_args(args, self.args_name)
        self.program = None
        try:
            self.source = unpack(given, len(args), arrays=True, name=name, args_name=self.args_name)
        except ValueError as error:
            if is_formula(given):  # whose reader does not know which argument it reads
                raise ValueError(f"{name}: {error}") from None
            raise
        self.bounded = np.isfinite([self.source.lower, self.source.upper]).any()
        if is_formula(given) and not self.bounded:
            program = program_of(given, len(args))
            self.program = program if program.has_slope else None
        self.args = tuple(self._checked(at, arg) for at, arg in enumerate(args))
        self.whole: bool | None = None
        if self.program and self.program.layout.data and {*map(np.ndim, self.args)} - {0} == {1}:
            raise ValueError(
                f"{name} is the term of one of the {self.noun}, and Regression adds them up."
                " Leave sum() out."
            )
        self.machine()  # Binding finds what else is wrong.

    def __reduce__(self) -> tuple[Any, ...]:
        return Terms, (self.name, self.given, self.args, self.count), {"whole": self.whole}

    def rebound(self, args: Any) -> Terms:
        """Return the same terms with other arguments."""
        args = as_args(args, self.args_name)
        if len(args) != len(self.args):
            raise ValueError(
                f"{self.args_name} must hold as many values as the model was made with"
                f" ({len(self.args)}), not {len(args)}"
            )
        other = object.__new__(Terms)
        vars(other).update(vars(self), whole=None)
        other.args = tuple([self._checked(at, arg) for at, arg in enumerate(args)])
        return other

    def machine(self) -> Machine | None:
        """Return a new evaluator, for one thread, if this is a formula."""
        if self.program is None:
            return None
        return self.program.bind(self.args, rows=self.count, noun=self.noun)

    def _checked(self, position: int, arg: Any) -> Any:
        """Return a copy of one argument, so that nothing changes behind the model's back."""
        label, program = f"{self.args_name}[{position}]", self.program
        arg = unmasked(arg)
        numbers = real_array(arg, bools=True) if np.ndim(arg) or isinstance(arg, Real) else None
        if program is not None:
            label = f"{program.names[position + 1]} in {self.args_name}"
            if (numbers := real_array(arg, bools=True)) is None:
                raise TypeError(f"{label} must hold real numbers, not {arg!r:.60}")
            arg = numbers if numbers.ndim else numbers.item()
        elif np.ndim(arg):
            arg = arg.copy() if hasattr(arg, "columns") else np.array(arg)
        # A function may take a table with a row for each term, and so may a formula's sum().
        shape = np.shape(arg)[:1] if program is None else np.shape(arg)
        if shape not in ((), (self.count,)) and not (program and program.layout.data):
            raise ValueError(
                f"{label} must be a scalar or have an entry for each of the {self.count}"
                f" {self.noun}, but its shape is {np.shape(arg)}"
            )
        if numbers is not None and np.isnan(numbers).any():
            where = f" in row {np.argwhere(np.isnan(numbers))[0, 0]}" if numbers.ndim else ""
            raise ValueError(f"{label} holds NaN{where}; drop or fill in missing values")
        return arg

    def cut(self, rows: Rows) -> tuple[Any, ...]:
        """Return the arguments of some terms."""
        return tuple(getattr(a, "iloc", a)[rows] if np.ndim(a) else a for a in self.args)

    def values(self, x: Floats, args: tuple[Any, ...] | None = None) -> Floats:
        """Return the terms at ``x``, which the function may write to."""
        outside = (x <= self.source.lower) | (x >= self.source.upper) if self.bounded else None
        args = self.args if args is None else args
        if self.program is None:  # and so it may to these
            args = tuple([arg.copy() if type(arg) is np.ndarray else arg for arg in args])
        values = self.source.logpdf(x, *args)
        if type(values) is not np.ndarray or values.dtype != float:
            values = real_array(values, bools=True)
        if values is None or values.shape != x.shape:
            found = "something else" if values is None else f"the shape {values.shape}"
            raise EvaluationError(
                f"{self.name} must return a real number for each entry of x, of shape {x.shape},"
                f" but it returned {found}. Leave the sum to Regression, and pass data as"
                " one-dimensional arrays."
            )
        return values if outside is None else np.where(outside, -np.inf, values)

    def at(self, x: Floats) -> Floats:
        """Return all the terms at ``x``, with NaN where one cannot be computed."""
        machine = self.machine()
        if machine is not None:
            values: Floats = machine.evaluate(x)[0]
            return values
        try:
            return self.values(x.copy()).copy()  # the function may use its array again
        except ArithmeticError:
            return np.full(self.count, np.nan)
        except EvaluationError:
            raise
        except (TypeError, ValueError) as error:
            error.add_note(f"{self.name} is called with arrays: use NumPy, not math or if.")
            raise

    def needs_all(self, x: Floats) -> bool:
        """Whether to give the function every term, unless it is seen to give the same for some.

        One that holds its data in a closure, or treats an entry by its position, does not.
        """
        if self.whole is None:
            self.whole = self.count <= _FEW or not self._takes_parts(x)
        return self.whole

    @np.errstate(all="ignore")
    def _takes_parts(self, x: Floats) -> bool:
        rows, shifts = np.roll(np.arange(self.count), 1)[:-1], np.linspace(1, 2, self.count)
        args = self.cut(rows)
        for size in 1e-3, 1.0, -1.0, 1e3, -1e3:  # a wall shows only from its far side
            moved = x + size * shifts
            try:
                expected, found = self.at(moved)[rows], self.values(moved[rows], args)
            except (ArithmeticError, IndexError, ValueError):
                return False
            if not np.allclose(found, expected, rtol=1e-12, atol=0.0, equal_nan=True):
                return False
        return True
