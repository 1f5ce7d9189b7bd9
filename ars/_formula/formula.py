"""The public `Formula`."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from ars._base.arguments import Domain, as_args, as_domain
from ars._formula import slips
from ars._formula.evaluate.direct import DirectCall
from ars._formula.evaluate.program import Program
from ars._formula.parse.reading import Recipe, bare_recipe, call_text, read, recipe, warn
from ars._interval.concavity import is_concave

_CACHE_SIZE = 512


class Formula:
    """A log-density written as text or as a SymPy expression, with its exact derivative.

    The formula is read, differentiated and compiled once, and the same arguments give the same
    object again. Text is never evaluated as Python code. Call the result as ``f(x, *args)``, on
    floats or on arrays that broadcast; it is NaN where the formula is undefined.

    Parameters
    ----------
    expression : str or SymPy expression
        The log of the density, up to a constant.
    var : str or SymPy symbol, optional
        The variable. By default ``x``, or else the one symbol that is not a parameter.
    params : sequence of str or of SymPy symbols, optional
        The other symbols, in the order in which ``args`` gives their values.

    Attributes
    ----------
    var : str
    params : tuple of str
    derivative : callable
        ``derivative(x, *args)``, on floats or arrays. At a kink it is the slope to the right, or
        to the left if the support ends there.

    Raises
    ------
    ValueError
        If the formula is ambiguous or too large. The message points at the place.

    Examples
    --------
    >>> import ars
    >>> f = ars.Formula("(a - 1)*log(x) - b*x", params=("a", "b"))
    >>> f(1.0, 3, 2), f.derivative(0.5, 3, 2)
    (-2.0, 2.0)
    >>> ars.sample(f, 5, domain=(0, None), args=(3, 2), rng=1).shape
    (5,)
    """

    # As a slot, __call__ leads straight to the compiled function. A method that passed the call
    # on would cost more than most formulas do.
    __slots__ = ("__call__", "__weakref__", "_cautions", "_program", "_recipe", "derivative")
    __call__: Callable[..., Any]
    derivative: Callable[..., Any]
    _cautions: tuple[str, ...]
    _program: Program
    _recipe: Recipe

    def __new__(cls, expression: Any, var: Any = None, params: Any = None) -> Formula:
        return make(recipe(expression, var, params, is_density=False))

    @property
    def var(self) -> str:
        return self._program.names[0]

    @property
    def params(self) -> tuple[str, ...]:
        return tuple(self._program.names[1:])

    def is_log_concave(self, domain: Domain = None, args: Sequence[Any] = ()) -> bool | None:
        """Decide whether the density is log-concave, that is, whether the formula is concave.

        Parameters
        ----------
        domain : (lower, upper), optional
            The open interval to decide on; by default the whole line.
        args : tuple
            The values of the parameters: numbers, or arrays for those within ``sum()``.

        Returns
        -------
        bool or None
            True with a proof and False with a witness, both by interval arithmetic. None if a
            fixed amount of work finds neither, as when the formula is undefined in part of
            ``domain``.

        Examples
        --------
        >>> import ars
        >>> gamma = ars.Formula("(a - 1)*log(x) - x", params="a")
        >>> gamma.is_log_concave((0, None), (3,)), gamma.is_log_concave((0, None), (0.5,))
        (True, False)
        """
        (lower, upper), args = as_domain(domain), as_args(args)
        _check_count(self, len(args))
        program = self._program
        lower, upper = max(lower, program.support[0]), min(upper, program.support[1])
        return is_concave(program.typed, program.by_name(args), lower, upper)

    def __repr__(self) -> str:
        return call_text(self._recipe, self.var, self.params)

    def __reduce__(self) -> tuple[Any, ...]:
        return build, (self._recipe,)

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError("a Formula is shared and cannot be changed; make a new one")


def make(made_from: Recipe) -> Formula:
    """Return the formula, and issue its warnings whether or not it was in the cache."""
    formula = build(made_from)
    warn(formula._cautions)
    return formula


@functools.lru_cache(_CACHE_SIZE)
def build(made_from: Recipe) -> Formula:
    tree, names, support, cautions = read(made_from)
    program = Program(tree, names, support)
    if made_from.is_guess:
        cautions = (*cautions, *slips.misplaced_data(program))
    formula = object.__new__(Formula)
    for name, value in {
        "__call__": program.for_user(slope=False, pickled_as=(getattr, (formula, "__call__"))),
        "derivative": program.for_user(slope=True, pickled_as=(getattr, (formula, "derivative"))),
        "_cautions": cautions,
        "_program": program,
        "_recipe": made_from,
    }.items():
        object.__setattr__(formula, name, value)
    return formula


def _check_count(formula: Formula, n_args: int, args_name: str = "args") -> None:
    params = formula.params
    if n_args == len(params):
        return
    wanted = f"the parameters {', '.join(params)}" if params else "no parameters"
    note = "" if n_args < len(params) else " Names such as e and pi are constants unless declared."
    held = "1 value" if n_args == 1 else f"{n_args} values"
    raise ValueError(
        f"{args_name} holds {held}, but this formula in {formula.var} has {wanted}.{note}"
    )


@functools.lru_cache(_CACHE_SIZE)
def _resolve(target: Any, n_args: int, args_name: str) -> tuple[Formula, tuple[str, ...]]:
    formula = target if isinstance(target, Formula) else build(bare_recipe(target, n_args))
    _check_count(formula, n_args, args_name)
    return formula, () if formula is target else formula._cautions  # a Formula warned when made


def program_of(target: Any, n_args: int, args_name: str = "args") -> Program:
    """Return the program of a formula, text or expression that is to get ``n_args`` values."""
    formula, cautions = _resolve(target, n_args, args_name)
    if cautions:
        warn(cautions)
    return formula._program


def warn_if_density(target: Any, args: Sequence[Any], lower: float, upper: float) -> None:
    """Warn if a formula, text or expression seems to lack `from_pdf` on this domain."""
    formula, _ = _resolve(target, len(args), "args")
    warn(slips.unlogged_density(formula._program, args, lower, upper))


def for_sampler(
    target: Any, n_args: int, hull: bool, args_name: str
) -> tuple[DirectCall, DirectCall | None, float, float]:
    """Return the value, the derivative and the support of a formula, text or expression."""
    program = program_of(target, n_args, args_name)
    value = program.for_one(slope=False, safe=hull)
    slope = program.for_one(slope=True, safe=True)
    lower, upper = program.support
    return value, slope if program.has_slope else None, lower, upper
