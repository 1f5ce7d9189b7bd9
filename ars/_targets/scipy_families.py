"""SciPy's common families as formulas, which are many times quicker to evaluate.

Only SciPy's own classes are recognised, since a subclass may have another density. Whatever is
not recognised, or has invalid parameters, is left to SciPy's ``logpdf`` and to the checks in
`ars._targets.scipy_distribution`.
"""

from __future__ import annotations

import functools
import math
import re
import sys
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ars._base.arguments import Floats, real_array
from ars._formula.formula import Formula

_Parameter = float | Floats


class _Family(NamedTuple):
    """A family in standard form: a complete log-density in ``z = (x - loc) / scale``."""

    log_density: str
    shapes: tuple[str, ...] = ()  # SciPy's names, in SciPy's order
    lower: float | str = -math.inf  # of z: a number, or the name of a shape
    upper: float | str = math.inf
    is_valid: Callable[..., Any] | None = None  # of the shapes; by default each must be positive
    is_open: bool = False  # The formula has no value at the lower end itself.
    is_discrete: bool = False  # Then there is no scale.

    @property
    def params(self) -> tuple[str, ...]:
        return (*self.shapes, "loc") if self.is_discrete else (*self.shapes, "loc", "scale")


def _is_count(n: Any) -> Any:
    return (n >= 0) & (n % 1 == 0)


def _is_chance(p: Any) -> Any:
    return (p > 0) & (p < 1)


_NORMAL = "-z^2/2 - log(2*pi)/2"
_FAMILIES = {
    "norm": _Family(_NORMAL),
    "t": _Family("-(df + 1)/2*log1p(z^2/df) - log(df)/2 - betaln(df/2, 1/2)", ("df",)),
    "cauchy": _Family("-log1p(z^2) - log(pi)"),
    "laplace": _Family("-abs(z) - log(2)"),
    "logistic": _Family("-softplus(z) - softplus(-z)"),
    "gumbel_r": _Family("-z - exp(-z)"),
    "gumbel_l": _Family("z - exp(z)"),
    "uniform": _Family("0", lower=0.0, upper=1.0),
    "beta": _Family("xlogy(a - 1, z) + xlog1py(b - 1, -z) - betaln(a, b)", ("a", "b"), 0.0, 1.0),
    "truncnorm": _Family(
        f"{_NORMAL} - log(Phi(b) - Phi(a))", ("a", "b"), "a", "b", lambda a, b: a < b
    ),
    "expon": _Family("-z", lower=0.0),
    "halfnorm": _Family(f"{_NORMAL} + log(2)", lower=0.0),
    "halfcauchy": _Family("-log1p(z^2) + log(2/pi)", lower=0.0),
    "rayleigh": _Family("log(z) - z^2/2", lower=0.0),
    "gamma": _Family("xlogy(a - 1, z) - z - lgamma(a)", ("a",), 0.0),
    "chi2": _Family("xlogy(df/2 - 1, z) - z/2 - lgamma(df/2) - df/2*log(2)", ("df",), 0.0),
    "weibull_min": _Family("log(c) + xlogy(c - 1, z) - z^c", ("c",), 0.0),
    "invgamma": _Family("-(a + 1)*log(z) - 1/z - lgamma(a)", ("a",), 0.0, is_open=True),
    "lognorm": _Family(
        "-(log(z)/s)^2/2 - log(z) - log(s) - log(2*pi)/2", ("s",), 0.0, is_open=True
    ),
    "pareto": _Family("log(b) - (b + 1)*log(z)", ("b",), 1.0),
    "poisson": _Family("z*log(mu) - mu - lgamma(z + 1)", ("mu",), 0.0, is_discrete=True),
    "geom": _Family(
        "(z - 1)*log1p(-p) + log(p)", ("p",), 1.0, is_valid=_is_chance, is_discrete=True
    ),
    "binom": _Family(
        "lgamma(n + 1) - (lgamma(z + 1) + lgamma(n - z + 1)) + z*log(p) + (n - z)*log1p(-p)",
        ("n", "p"),
        0.0,
        "n",
        lambda n, p: _is_count(n) & _is_chance(p),
        is_discrete=True,
    ),
    "nbinom": _Family(
        "lgamma(n + z) - lgamma(z + 1) - lgamma(n) + n*log(p) + z*log1p(-p)",
        ("n", "p"),
        0.0,
        is_valid=lambda n, p: (n > 0) & _is_chance(p),
        is_discrete=True,
    ),
}
# SciPy's newer classes: the older family, and its arguments.
_NEWER: dict[str, tuple[str, Callable[[Any], tuple[Any, ...]]]] = {
    "Normal": ("norm", lambda law: (law.mu, law.sigma)),
    "StandardNormal": ("norm", lambda law: ()),
    "Logistic": ("logistic", lambda law: ()),
    "Uniform": ("uniform", lambda law: (law.a, law.b - law.a)),
    "Binomial": ("binom", lambda law: (law.n, law.p)),
}


class FormulaForm(NamedTuple):
    """A SciPy distribution as ``formula(x, *args)``: its normalised log-density.

    The formula is -inf outside the support. That of a discrete family holds at whole numbers only.
    It does not check its parameters, so new values must go through `as_formula` again.
    """

    formula: Formula  # Its params are SciPy's: the shapes, loc and, if continuous, scale.
    args: tuple[_Parameter, ...]  # one for each of these, defaults included
    lower: _Parameter  # The ends of the support are arrays if they differ between parameters.
    upper: _Parameter
    is_discrete: bool


def as_formula(target: Any, args: Sequence[Any] = ()) -> FormulaForm | None:
    """Return a frozen distribution, or a family with its ``args``, as a formula; or else None.

    Parameters may be arrays. Making the formula and taking its values does not load SymPy.
    """
    found = _name_and_arguments(target, args)
    if found is None:
        return None
    name, positional, keywords = found
    family = _FAMILIES[name]
    values = _parameters(family, positional, keywords)
    if values is None or not _are_valid(family, values):
        return None
    loc, scale = values["loc"], values.get("scale", 1.0)
    lower, upper = (values[e] if isinstance(e, str) else e for e in (family.lower, family.upper))
    ends = loc + scale * lower, loc + scale * upper
    return FormulaForm(_formula(name), tuple(values.values()), *ends, family.is_discrete)


def _name_and_arguments(
    target: Any, args: Sequence[Any]
) -> tuple[str, Sequence[Any], dict[str, Any]] | None:
    """Return the name of a known family, with its positional and keyword arguments."""
    kind = type(target)
    if not str(kind.__module__).startswith("scipy.stats") or _has_own_density(target):
        return None
    if kind.__name__ in _NEWER and not args:
        older_name, arguments_of = _NEWER[kind.__name__]
        return older_name, arguments_of(target), {}
    if kind.__name__ in ("rv_continuous_frozen", "rv_discrete_frozen") and not args:
        family, args, keywords = target.dist, target.args, target.kwds
    else:
        family, keywords = target, {}
    name: Any = getattr(family, "name", None)
    original: Any = getattr(sys.modules["scipy.stats"], name, None) if name in _FAMILIES else None
    # Freezing copies the family, and anyone may make a copy with another support.
    if type(family) is not type(original) or (family.a, family.b) != (original.a, original.b):
        return None
    return None if _has_own_density(family) else (name, args, keywords)


def _has_own_density(target: Any) -> bool:
    """Whether the user has replaced a method on this very object."""
    return not {"logpdf", "logpmf", "_logpdf", "_pdf"}.isdisjoint(getattr(target, "__dict__", ()))


def _parameters(
    family: _Family, positional: Sequence[Any], keywords: dict[str, Any]
) -> dict[str, _Parameter] | None:
    """Return the value of each parameter in order, or None if the arguments do not fit."""
    names = family.params
    given = {"loc": 0.0, "scale": 1.0, **dict(zip(names, positional, strict=False)), **keywords}
    if len(positional) > len(names) or not all(name in given for name in names):
        return None
    values: dict[str, _Parameter] = {}
    for name in names:
        value = given[name]
        if type(value) is not float:
            value = real_array(value, bools=True)
            if value is None:
                return None
        values[name] = value if type(value) is float or value.ndim else value.item()
    return values


def _are_valid(family: _Family, values: dict[str, _Parameter]) -> bool:
    """Whether the formula holds. It need not at a limit that SciPy allows, such as ``df=inf``."""
    loc, shapes = values["loc"], [values[name] for name in family.shapes]
    ends: tuple[Any, ...] = (family.lower, family.upper) if not family.is_discrete else ()
    must_be_finite: list[Any] = [value for name, value in values.items() if name not in ends]
    if not all(_holds(abs(value) < math.inf) for value in must_be_finite):
        return False
    checks: list[Any] = [loc % 1 == 0 if family.is_discrete else values["scale"] > 0]
    try:
        checks += [family.is_valid(*shapes)] if family.is_valid else [s > 0 for s in shapes]
        if not all(type(value) is float for value in values.values()):
            np.broadcast_shapes(*map(np.shape, values.values()))
    except ValueError:  # arrays that do not broadcast
        return False
    return all(map(_holds, checks))


def _holds(check: Any) -> bool:
    return check if type(check) is bool else bool(check.all())


@functools.cache
def _formula(name: str) -> Formula:
    family = _FAMILIES[name]
    text = family.log_density if family.is_discrete else f"{family.log_density} - log(scale)"
    inside = []
    if family.lower != -math.inf:
        inside.append(f"z {'>' if family.is_open else '>='} {family.lower}")
    if family.upper != math.inf:
        inside.append(f"z <= {family.upper}")
    if inside:
        text = f"{text} if {' and '.join(inside)} else -inf"
    z = "(x - loc)" if family.is_discrete else "((x - loc)/scale)"
    return Formula(re.sub(r"\bz\b", z, text), "x", family.params)
