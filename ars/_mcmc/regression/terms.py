"""A likelihood or a prior: one function, with a term for each observation or coefficient."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ars._base.arguments import Floats, as_args, real_array
from ars._base.errors import EvaluationError
from ars._formula.evaluate.machine import Machine
from ars._formula.evaluate.program import Program
from ars._formula.formula import program_of
from ars._mcmc.regression.term_walls import check_term_walls
from ars._targets.overflow.cuts import CutWarning
from ars._targets.overflow.walls import LOST_RANGE, Verdict, judge, judge_rows
from ars._targets.results import as_value, as_values, is_math_error
from ars._targets.rows import as_row_argument, as_row_numbers, cut, refuse_missing
from ars._targets.scipy_families import as_formula
from ars._targets.source import is_discrete, is_formula, takes_arrays, unpack

Rows = NDArray[np.intp]

_FEW = 256  # terms that NumPy evaluates in about the time that it takes to pick some out
_IF_SINGLE, _IF_OTHER = "Leave the sum to Regression.", "Pass data as one-dimensional arrays."


class Role(NamedTuple):
    """What messages call some terms, their arguments and the thing that has one term."""

    name: str
    args_name: str
    noun: str


LOGLIK = Role("loglik", "args", "observation")
PRIOR = Role("prior", "prior_args", "coefficient")


class Terms:
    """``count`` terms of the function ``given``, with its arguments bound.

    Attributes
    ----------
    program : Program or None
        That of a formula, or of a SciPy family that has one, which runs compiled.
    args : tuple
        Checked copies, as the program or else the function takes them.
    support : (lower, upper)
        What the function declares, whatever its arguments.
    members : array or None
        The terms that exist, if not all do. The others count as zero.
    slots : dict
        For the position of each argument that is unknown, its place in the state of a chain.
    needs_slices : bool
        Whether the terms may not be concave.
    is_proved : bool
        Whether they would need slices but for a proof, which holds for these arguments only.
    takes_args : bool
        Whether its arguments are the user's, which `Regression.sweep` may replace.
    """

    def __init__(
        self, role: Role, given: Any, args: Any, count: int, members: Rows | None = None
    ) -> None:
        self.role, self.given, self.count, self.members = role, given, count, members
        self.slots: dict[int, int] = {}
        self.needs_slices, self.is_proved, self.takes_args = False, False, True
        args = as_args(args, role.args_name)
        self.n_given = len(args)
        form = as_formula(given, args)
        self.program: Program | None = None
        self.is_translated = form is not None and not form.is_discrete
        if form is not None and self.is_translated:
            self.program = program_of(form.formula, len(form.args))
            self.support = (-math.inf, math.inf) if args else (form.lower, form.upper)
            if any(map(np.ndim, self.support)):
                self._unpack(args)  # which refuses a frozen array of distributions
        else:
            self._unpack(args)
        self._bind(args)
        self.cuts = CutWarning.muted() if takes_arrays(given) else CutWarning(given, self.args)
        self.cuts.name = role.name
        self.cuts.remedy = "write np.where(inside, value, -np.inf), with a test of x"
        if self.program and self.program.layout.data and {*map(np.ndim, self.args)} - {0} == {1}:
            raise ValueError(
                f"{role.name} is the term of one of the {role.noun}s, and Regression adds them up."
                " Leave sum() out."
            )
        if self.program:
            self.machine(slopes=False)  # Binding finds what else is wrong.

    def _unpack(self, args: tuple[Any, ...]) -> None:
        name, args_name, _ = self.role
        try:
            source = unpack(self.given, len(args), arrays=True, name=name, args_name=args_name)
        except ValueError as error:
            if is_formula(self.given):  # whose reader does not know which argument it reads
                raise ValueError(f"{name}: {error}") from None
            raise
        self.function, self.support = source.logpdf, (source.lower, source.upper)
        # A machine does not keep to a declared support. A prior's becomes part of the domain.
        if is_formula(self.given) and not (self.role == LOGLIK and self.is_bounded):
            self.program = program_of(self.given, len(args))

    @property
    def is_bounded(self) -> bool:
        return self.support != (-math.inf, math.inf)

    def __reduce__(self) -> tuple[Any, ...]:
        made_from = self.role, self.given, self.args[: self.n_given], self.count, self.members
        names = "slots", "needs_slices", "is_proved", "takes_args", "_needs_all"
        learnt = {name: vars(self)[name] for name in names}
        return type(self), made_from, learnt

    def _bind(self, args: tuple[Any, ...]) -> None:
        if self.is_translated:
            form = as_formula(self.given, args)
            if form is None:
                raise ValueError(
                    f"{self.role.args_name} must hold valid parameters of {self.role.name}, not"
                    f" {args!r:.60}"
                )
            args = form.args
        self.args = tuple([self._checked(position, arg) for position, arg in enumerate(args)])
        self._needs_all: bool | None = None

    def _checked(self, position: int, arg: Any) -> Any:
        """Return a copy of one argument, so that nothing changes behind the model's back."""
        nouns = f"{self.role.noun}s"
        if self.program is None:
            label = f"{self.role.args_name}[{position}]"
            refuse_missing(label, arg)
            checked = as_row_argument(label, arg, self.count, nouns)
            return cut([checked], np.arange(self.count))[0]
        label = f"{self.program.names[position + 1]} in {self.role.args_name}"
        table = real_array(arg, bools=True) if self.program.layout.data else None
        if table is None or not table.ndim:
            return as_row_numbers(label, arg, self.count, nouns)
        refuse_missing(label, table)  # A formula's sum() may take a row for each term.
        return table

    def rebound(self, args: Any) -> Terms:
        """Return the same terms with other arguments."""
        args = as_args(args, self.role.args_name)
        if len(args) != self.n_given:
            raise ValueError(
                f"{self.role.args_name} must hold as many values as the model was made with"
                f" ({self.n_given}), not {len(args)}"
            )
        other = self._copy()
        other._bind(args)
        return other

    def given_state(self, state: Floats | dict[int, float]) -> Terms:
        """Return the same terms with the values that their unknowns have in ``state``."""
        if not self.slots:
            return self
        args, other = list(self.args), self._copy()
        for position, place in self.slots.items():
            args[position] = float(state[place])
        other.args = tuple(args)
        return other

    def without_proof(self) -> Terms:
        """Return the same terms, fit to take any new arguments."""
        other = self._copy()
        other.needs_slices |= self.is_proved and self.takes_args and self.n_given > 0
        return other

    def _copy(self) -> Terms:
        other = object.__new__(type(self))
        vars(other).update(vars(self), _spare=(None, None))
        return other

    def machine(self, *, slopes: bool) -> Machine:
        """Return a new machine, for one thread."""
        assert self.program is not None
        nouns, changing = f"{self.role.noun}s", list(self.slots)
        return self.program.bind(
            self.args, self.count, reused=True, noun=nouns, changing=changing, slopes=slopes
        )

    def at(self, x: Floats) -> Floats:
        """Return all the terms at ``x``, with NaN where one cannot be computed."""
        if self.program is None:
            return self.values(x, self.args, None)
        # Threads may share these terms, so each call takes the spare machine or makes its own.
        args, machine = vars(self).pop("_spare", (None, None))
        if args is not self.args:
            machine = self.machine(slopes=False)
        values: Floats = machine.evaluate(x, slopes=False)[0]
        self._spare = self.args, machine
        return self._of_members(values, None)

    def values(self, x: Floats, args: Sequence[Any], rows: Rows | None) -> Floats:
        """Return the terms ``rows``, or all, of a Python function."""
        return self.read(self.call(x, args, rows), x, rows)

    def call(self, x: Floats, args: Sequence[Any], rows: Rows | None) -> Any:
        """Return the function's result, or the error that its arithmetic has raised."""
        try:
            return (
                self.function(x.copy(), *_copies(args, rows)) if args else self.function(x.copy())
            )
        except Exception as error:
            if is_math_error(error):
                return error
            if type(error) in (TypeError, ValueError):
                note = f"{self.role.name} is called with arrays: use NumPy, not math or if."
                error.add_note(note)
            raise

    def read(self, result: Any, x: Floats, rows: Rows | None) -> Floats:
        """Return a result of `call` as a new array."""
        if isinstance(result, Exception):
            return np.full(len(x), np.nan)
        values = as_values(self.role.name, x, result, if_single=_IF_SINGLE, if_other=_IF_OTHER)
        if self.is_bounded:
            values[self._is_outside(x)] = -np.inf
        return self._of_members(values, rows)

    def _is_outside(self, x: Floats) -> NDArray[np.bool_]:
        return (x <= self.support[0]) | (x >= self.support[1])

    def _of_members(self, values: Floats, rows: Rows | None) -> Floats:
        if self.members is None:
            return values
        is_member = np.zeros(self.count, bool)
        is_member[self.members] = True
        return np.where(is_member if rows is None else is_member[rows], values, 0.0)

    def second_look(
        self, x: Floats, args: Sequence[Any], rows: Rows | None, present: Floats
    ) -> tuple[Floats, Exception | None]:
        """Return `values`, with NaN for an infinity that is only lost range, and a NaN's cause.

        ``present`` holds where all the terms stand in the chain's state.
        """
        result = self.call(x, args, rows)
        values = self.read(result, x, rows)
        if isinstance(result, Exception):
            if rows is not None and len(x) > 1:
                # One term's exception must not spoil the others, which may be another line's.
                alone = [self.second_look(x[[i]], args, rows[[i]], present) for i in range(len(x))]
                values = np.concatenate([values for values, _ in alone])
            return values, result
        infinite = np.flatnonzero(np.isinf(values) & ~self._is_outside(x))
        if not len(infinite):
            return values, None
        if rows is None:
            verdict = judge(
                lambda all_x: self.function(all_x, *_copies(args, None))[infinite].sum(), x
            )
            verdicts = np.full(len(infinite), verdict)
        else:
            numbers = rows[infinite]
            verdicts = judge_rows(
                lambda part, some: self.function(part, *_copies(args, numbers[some])), x[infinite]
            )
        unknown = infinite[(verdicts == Verdict.UNKNOWN) & (values[infinite] < 0)]
        if len(unknown):

            def call(part: Any, some: Rows | None) -> Any:
                return self.function(part, *_copies(args, some))

            numbers = unknown if rows is None else rows[unknown]
            check_term_walls(self.cuts, call, numbers, x[unknown], present, rows is not None)
        lost = verdicts == Verdict.LOST
        values[infinite[lost]] = np.nan
        return values, FloatingPointError(LOST_RANGE) if lost.any() else None

    def needs_all(self, x: Floats) -> bool:
        """Whether to give the function every term, unless it is seen to give the same for some.

        One that holds its data in a closure, or treats an entry by its position, does not.
        """
        if self._needs_all is None:
            versions = [self]
            for factor in (0.63, 1.37) if self.slots else ():  # A start of 1 could hide a position.
                moved = {place: factor * (self.args[at] or 1.0) for at, place in self.slots.items()}
                versions.append(self.given_state(moved))
            self._needs_all = self.count <= _FEW or not all(v._takes_parts(x) for v in versions)
        return self._needs_all

    @np.errstate(all="ignore")
    def _takes_parts(self, x: Floats) -> bool:
        rows, shifts = np.roll(np.arange(self.count), 1)[:-1], np.linspace(1, 2, self.count)
        for size in 1e-3, 1.0, -1.0, 1e3, -1e3:  # a wall shows only from its far side
            moved = x + size * shifts
            try:
                expected, found = self.at(moved)[rows], self.values(moved[rows], self.args, rows)
            except (IndexError, ValueError, EvaluationError):
                return False
            if not np.allclose(found, expected, rtol=1e-12, atol=0.0, equal_nan=True):
                return False
        return True


class OneTerm(Terms):
    """The prior of an unknown. Like any target of `sample`, it may take only single floats."""

    def _unpack(self, args: tuple[Any, ...]) -> None:
        if is_formula(self.given):
            super()._unpack(args)
            return
        source = unpack(self.given, 0, arrays=False, name=self.role.name)
        self._scalar_function, self.support = source.logpdf, (source.lower, source.upper)
        if is_discrete(self.given):  # whose ends belong to it
            self.support = source.lower - 0.5, source.upper + 0.5

    def function(self, x: Floats) -> Floats:
        value = as_value(self.role.name, x[0], self._scalar_function(x[0]))
        return np.array([np.nan if isinstance(value, Exception) else value])


def _copies(args: Sequence[Any], rows: Rows | None) -> Sequence[Any]:
    """Return the arguments of some terms, or of all, in arrays that the function may write to."""
    if rows is not None:
        return cut(args, rows)
    return [arg.copy() if type(arg) is np.ndarray else arg for arg in args]
