"""The public `Formula`, and the reading of its arguments."""

from __future__ import annotations

import difflib
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, NoReturn

from ars._arguments import Domain, as_args, as_domain, as_float
from ars._formula import symbolic
from ars._formula.concavity import is_concave
from ars._formula.functions import CONSTANTS, FUNCTIONS
from ars._formula.parser import parse
from ars._formula.program import Function, Program
from ars._formula.tokens import complaint, is_name, plain_name
from ars._formula.tree import Node, apply, number, substitute, symbol, symbols

CACHE_SIZE = 512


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

    # As a slot, __call__ leads straight to the generated function. A method that passed the call
    # on would cost more than most formulas do.
    __slots__ = ("__call__", "__weakref__", "_program", "_recipe", "derivative")
    __call__: Callable[..., Any]
    derivative: Callable[..., Any]
    _program: Program
    _recipe: Recipe

    def __new__(cls, expression: Any, var: Any = None, params: Any = None) -> Formula:
        return build(recipe(expression, var, params, is_density=False))

    @property
    def var(self) -> str:
        return self._program.names[0]

    @property
    def params(self) -> tuple[str, ...]:
        return tuple(self._program.names[1:])

    def is_log_concave(self, domain: Domain = None, args: Sequence[float] = ()) -> bool | None:
        """Decide whether the density is log-concave, that is, whether the formula is concave.

        Parameters
        ----------
        domain : (lower, upper), optional
            The open interval to decide on; by default the whole line.
        args : tuple of float
            The values of the parameters.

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
        values = {
            symbol(name): number(as_float(f"the parameter {name}", value))
            for name, value in zip(self.params, args, strict=True)
        }
        program = self._program
        lower, upper = max(lower, program.support[0]), min(upper, program.support[1])
        return is_concave(substitute(program.typed, values), lower, upper)

    def __repr__(self) -> str:
        return _call_text(self._recipe, self.var, self.params)

    def __reduce__(self) -> tuple[Any, ...]:
        return build, (self._recipe,)

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError("a Formula is shared and cannot be changed; make a new one")


class Recipe(NamedTuple):
    """What a formula is made from. It is the key of the cache, and all that is pickled."""

    expression: Any
    var: str | None
    params: tuple[str, ...]
    is_density: bool


def is_formula_input(value: Any) -> bool:
    return isinstance(value, str) or symbolic.is_expression(value)


def recipe(expression: Any, var: Any, params: Any, *, is_density: bool) -> Recipe:
    """Check the arguments of `Formula`, and put them in a form that can be hashed."""
    if not is_formula_input(expression):
        kind = type(expression).__name__
        raise TypeError(f"expression must be text or a SymPy expression, not {kind}")
    if isinstance(params, str):
        params = params.replace(",", " ").split()
    elif params is None or getattr(params, "is_Symbol", False):
        params = () if params is None else (params,)
    elif isinstance(params, set | frozenset | dict) or not hasattr(params, "__iter__"):
        raise TypeError(
            f"params must be a sequence of names, such as ('a', 'b'), not {params!r}. Their"
            " values go in args, in the same order."
        )
    if not isinstance(expression, str):
        if type(expression).__name__ == "Lambda" and var is None and not params:
            (var, *params), expression = expression.variables, expression.expr
        if expression.is_Poly:
            expression = expression.as_expr()
    names = tuple([_name("each of params", name) for name in params])
    return Recipe(expression, None if var is None else _name("var", var), names, is_density)


def _name(argument: str, value: Any) -> str:
    if isinstance(value, str) or getattr(value, "is_Symbol", False):
        return plain_name(str(value).strip())
    raise TypeError(f"{argument} must be a name or a SymPy symbol, not {value!r}")


def _read(made_from: Recipe) -> tuple[Node, dict[str, int]]:
    """Return the tree, and for each symbol its place in the text."""
    expression, var, params, _ = made_from
    declared = params if var is None else (var, *params)
    for name in declared:
        if declared.count(name) > 1:
            raise ValueError(f"{name} appears more than once among var and params")
        if isinstance(expression, str) and not is_name(name):
            raise ValueError(f"var and params must be names, such as 'mu', not {name!r}")
    if isinstance(expression, str):
        return parse(expression, declared)
    tree = symbolic.from_sympy(expression)
    return tree, dict.fromkeys(sorted(symbols(tree)), 0)


@functools.lru_cache(CACHE_SIZE)
def build(made_from: Recipe) -> Formula:
    expression, var, params, is_density = made_from
    tree, places = _read(made_from)
    free = [name for name in places if name not in params]
    if var is None:
        var = "x" if "x" in free or not free else free[0]
        if var in params:
            raise ValueError("every symbol is a parameter; say which is the variable with var=...")
    if any(name != var for name in free):
        raise _undeclared(made_from, var, free, places)
    support = -math.inf, math.inf
    if not isinstance(expression, str):
        support = symbolic.assumed_support(expression, var)
    program = Program(apply("log", tree) if is_density else tree, (var, *params), support)
    formula = object.__new__(Formula)
    for name, value in {
        "__call__": program.direct(slope=False),
        "derivative": program.direct(slope=True),
        "_program": program,
        "_recipe": made_from,
    }.items():
        object.__setattr__(formula, name, value)
    return formula


def _call_text(made_from: Recipe, var: str, params: Sequence[str]) -> str:
    maker = "from_pdf" if made_from.is_density else "Formula"
    declared = f", params={tuple(params)!r}" if params else ""
    return f"{maker}({made_from.expression!r}, var={var!r}{declared})"


def _undeclared(made_from: Recipe, var: str, free: list[str], places: dict[str, int]) -> ValueError:
    unknown = [name for name in free if name != var]
    name, expression = unknown[0], made_from.expression
    problem = f"{', '.join(unknown)} {'is' if len(unknown) == 1 else 'are'} not declared"
    shown = made_from._replace(expression=...) if len(str(expression)) > 200 else made_from
    call = _call_text(shown, var, (*made_from.params, *unknown)).replace("(Ellipsis", "(...")
    advice = f"Write ars.{call} and pass the values in args, in that order."
    if not isinstance(expression, str):
        return ValueError(f"{problem}. {advice}")
    known = (var, *made_from.params)
    close = difflib.get_close_matches(name, known, n=1, cutoff=0.7)
    if name in FUNCTIONS and name.lower() not in ("beta", "gamma", "phi", "φ", "γ"):
        advice += f" Or call the function: {name}({var})."
    elif name.lower() in (*CONSTANTS, *known):
        advice += f" Or did you mean {name.lower()}?"
    elif len(name) > 1 and all(letter in known for letter in name):
        advice += f" Or did you mean {'*'.join(name)}?"
    elif close:
        advice += f" Or did you mean {close[0]}?"
    return complaint(expression, places[name], problem, advice)


def _check_count(formula: Formula, n_args: int) -> None:
    params = formula.params
    if n_args == len(params):
        return
    wanted = f"the parameters {', '.join(params)}" if params else "no parameters"
    note = "" if n_args < len(params) else " Names such as e and pi are constants unless declared."
    raise ValueError(
        f"args holds {n_args} value{'s' * (n_args != 1)}, but this formula in {formula.var} has"
        f" {wanted}.{note}"
    )


def for_sampler(
    target: Any, n_args: int, arrays: bool, hull: bool
) -> tuple[Function, Function | None, float, float]:
    """Return the value, the derivative and the support of a formula, text or expression."""
    if not isinstance(target, Formula):
        made_from = recipe(target, None, None, is_density=False)
        if n_args == 1 and not made_from.params:
            # One symbol besides x, and one value: the only case in which no order is guessed.
            free = list(_read(made_from)[1])
            if len(free) == 2 and "x" in free:
                made_from = made_from._replace(params=(free[free[0] == "x"],))
        target = build(made_from)
    _check_count(target, n_args)
    program = target._program
    if arrays:
        value, slope = program.safe_values if hull else program.values, program.safe_slopes
    else:
        value = program.on_floats(slope=False) if hull else target.__call__
        slope = program.on_floats(slope=True)
    lower, upper = program.support
    return value, slope if program.has_slope else None, lower, upper
