"""Read the arguments of `Formula`: the tree, which symbol is the variable, and what to warn of."""

from __future__ import annotations

import difflib
import inspect
import math
import warnings
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from ars._formula.parse import text
from ars._formula.parse.functions import CONSTANTS, FUNCTIONS, without_gamma_ratios
from ars._formula.parse.names import other_reading
from ars._formula.parse.tokens import complaint, is_name, plain_name
from ars._formula.transform import symbolic
from ars._formula.tree import Node, apply, symbols

_MAX_CAUTIONS = 3
_USUAL_VARIABLES = "eta", "η", "theta", "θ", "beta", "β", "b"


class Reading(NamedTuple):
    tree: Node  # of the log-density
    names: tuple[str, ...]  # the variable, then the parameters
    support: tuple[float, float]
    cautions: tuple[str, ...]  # the text of each warning


class Recipe(NamedTuple):
    """What a formula is made from. It is the key of the cache, and all that is pickled."""

    expression: Any
    var: str | None
    params: tuple[str, ...]
    is_density: bool
    is_guess: bool = False  # whether params was inferred, and not declared


def is_formula_input(value: Any) -> bool:
    return isinstance(value, str) or symbolic.is_expression(value)


def recipe(expression: Any, var: Any, params: Any, *, is_density: bool) -> Recipe:
    """Check the arguments of `Formula`, and put them in a form that can be hashed."""
    if not is_formula_input(expression):
        kind = type(expression).__name__
        raise TypeError(f"expression must be text or a SymPy expression, not {kind}")
    if isinstance(params, str):
        params = params.replace(",", " ").split()
    elif params is None:
        params = ()
    elif getattr(params, "is_Symbol", False):
        params = (params,)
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


def bare_recipe(expression: Any, n_args: int) -> Recipe:
    """Return the recipe of text or an expression that a sampler is given with ``n_args`` values."""
    made_from = recipe(expression, None, None, is_density=False)
    if n_args != 1 or made_from.params:
        return made_from
    # One symbol besides x, and one value: the only case in which no order is guessed.
    if isinstance(made_from.expression, str):
        param = text.sole_parameter(made_from.expression)
    else:
        free = set(symbols(symbolic.from_sympy(made_from.expression)))
        param = min(free - {"x"}) if len(free) == 2 and "x" in free else None
    return made_from._replace(params=(param,), is_guess=True) if param else made_from


def read(made_from: Recipe) -> Reading:
    expression, var, params, is_density, is_guess = made_from
    _check_declared(expression, var, params)
    support, cautions = (-math.inf, math.inf), list[str]()
    if isinstance(expression, str):
        tree, var, params, places, cautions = text.read(
            expression, var, params, is_density, is_guess
        )
        _check_declared(expression, None, params)
    else:
        tree = symbolic.from_sympy(expression)
        places = dict.fromkeys(sorted(symbols(tree)), 0)
        var = var or text.choose_variable([name for name in places if name not in params])
        support = symbolic.assumed_support(expression, var)
    if var in params:
        raise ValueError("every symbol is a parameter; say which is the variable with var=...")
    if unknown := {name: at for name, at in places.items() if name not in (var, *params)}:
        raise _undeclared(made_from._replace(params=params), var, unknown)
    tree = without_gamma_ratios(apply("log", tree) if is_density else tree)
    return Reading(tree, (var, *params), support, tuple(cautions[:_MAX_CAUTIONS]))


def _check_declared(expression: Any, var: str | None, params: tuple[str, ...]) -> None:
    for name, count in Counter(params if var is None else (var, *params)).items():
        if count > 1:
            raise ValueError(f"{name} appears more than once among var and params")
        if isinstance(expression, str) and not is_name(name):
            raise ValueError(f"var and params must be names, such as 'mu', not {name!r}")


def warn(cautions: Sequence[str]) -> None:
    """Issue each caution as a warning at the first caller outside this package."""
    for caution in cautions:
        frame, level = inspect.currentframe(), 1
        while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "ars":
            frame, level = frame.f_back, level + 1
        warnings.warn(caution, UserWarning, stacklevel=level)


def call_text(made_from: Recipe, var: str, params: Sequence[str]) -> str:
    maker = "from_pdf" if made_from.is_density else "Formula"
    declared = f", params={tuple(params)!r}" if params else ""
    return f"{maker}({made_from.expression!r}, var={var!r}{declared})"


def _undeclared(made_from: Recipe, var: str, places: dict[str, int]) -> ValueError:
    unknown, expression = list(places), made_from.expression
    problem = f"{', '.join(unknown)} {'is' if len(unknown) == 1 else 'are'} not declared"
    shown = made_from._replace(expression=...) if len(str(expression)) > 200 else made_from
    names, condition = [var, *unknown], ""
    if made_from.var is None and var != "x":  # The first name is more often that of the data.
        var = next((name for name in _USUAL_VARIABLES if name in names), var)
        condition = f", if {var} is the variable,"
    params = *made_from.params, *(name for name in names if name != var)
    call = call_text(shown, var, params).replace("(Ellipsis", "(...")
    remedy = f"{condition} ars.{call} and pass their values in that order."
    if not isinstance(expression, str):
        return ValueError(f"{problem}. Write{remedy}")
    name = unknown[0]
    meant = _likely_meaning(name, names[0], made_from.params)
    opening = f"By {name}, did you mean {meant}? If not, write" if meant else "Write"
    return complaint(expression, places[name], problem, opening + remedy)


def _likely_meaning(name: str, var: str, params: Sequence[str]) -> str | None:
    """Return what an undeclared name may be a slip for."""
    known = var, *params
    if name in FUNCTIONS and name.lower() not in ("beta", "gamma", "phi", "φ", "γ"):
        return f"{name}({var})"
    if name.lower() in (*CONSTANTS, *known):
        return name.lower()
    close = difflib.get_close_matches(name, known, n=1, cutoff=0.7)
    return other_reading(name, known) or (close[0] if close else None)
