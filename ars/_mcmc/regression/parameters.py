"""The numbers of a model besides its coefficients and effects, each with its place in the state."""

from __future__ import annotations

import inspect
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ars._base.arguments import Floats
from ars._base.errors import EvaluationError
from ars._formula.formula import Formula, program_of
from ars._mcmc.regression.terms import OneTerm, Role, Terms
from ars._mcmc.regression.unknown import Unknown
from ars._targets import source

_MAGNITUDES = 10.0 ** np.arange(-12, 12.1, 0.5)
_COUNTED = 200  # consecutive integers at which a discrete prior is tried
_FAINT, _VALLEY = 15.0, 2.0  # depths of the log-prior


@dataclass(frozen=True, eq=False)
class Parameter:
    """An unknown between ``lower`` and ``upper``. Messages call it ``label``."""

    label: str
    place: int
    prior: Terms
    lower: float
    upper: float
    is_integer: bool
    key: str | None  # in the fit, unless it is only an entry of some effects' scales
    description: str | None  # of a default prior
    modes: tuple[float, float] | None = None  # their range, if its prior has several

    def candidates(self) -> Floats:
        """Return values of all sizes inside the domain."""
        return _candidates(self.lower, self.upper, self.is_integer)


class Parameters:
    """Gives out the places in the state from ``first`` on, and keeps a start value for each.

    A known scale has a place too, but no `Parameter`, and so is never updated.
    """

    def __init__(self, first: int) -> None:
        self.first = first
        self.starts: list[float] = []
        self.unknowns: list[Parameter] = []
        self._by_origin: dict[int, int] = {}  # the index in `unknowns` of a user's object

    def start_at(self, place: int) -> float:
        return self.starts[place - self.first]

    def add_known(self, value: float) -> int:
        self.starts.append(value)
        return self.first + len(self.starts) - 1

    def add_argument(self, unknown: Unknown, name: str) -> int:
        """Return the place of an unknown that fills the argument ``name``."""
        return self._add_once(unknown, unknown._name or name)

    def add_scale(self, unknown: Unknown, label: str) -> int:
        """Return the place of a scale: a new one, unless the unknown has a key of its own."""
        if unknown._name is None and id(unknown._origin) not in self._by_origin:
            return self._add(unknown, label, None)
        return self._add_once(unknown, unknown._name or label)

    def add_partial_correlation(self, shape: float, label: str) -> int:
        """Return the place of a number in (-1, 1) with a symmetric beta prior."""
        prior = Formula("power*log1p(-x^2)", params=("power",))
        terms = OneTerm(_role_of(label), prior, (shape - 1.0,), 1)
        terms.needs_slices = True
        place = self.add_known(0.0)
        self.unknowns.append(Parameter(label, place, terms, -1.0, 1.0, False, None, None))
        return place

    def _add_once(self, unknown: Unknown, key: str) -> int:
        index = self._by_origin.get(id(unknown._origin))
        if index is None:
            if any(key == other.key for other in self.unknowns):
                raise ValueError(
                    f"Two unknowns are named {key!r}. If they are one number, pass the same Unknown"
                    " in both places. Otherwise give one another name, with Unknown(..., name=...)."
                )
            self._by_origin[id(unknown._origin)] = len(self.unknowns)
            return self._add(unknown, key, key)
        known = self.unknowns[index]
        if unknown._domain[0] > known.lower:  # Its new role makes it positive.
            unknown = unknown._narrowed(known.lower, known.upper, known.label)
            self.unknowns[index], start = _made(unknown, known.label, known.key, known.place)
            self.starts[known.place - self.first] = start
        return known.place

    def _add(self, unknown: Unknown, label: str, key: str | None) -> int:
        parameter, start = _made(unknown, label, key, self.first + len(self.starts))
        self.unknowns.append(parameter)
        return self.add_known(start)


def _role_of(label: str) -> Role:
    return Role(f"the prior of {label}", "args", "unknown")


def flat_prior(label: str) -> Terms:
    return OneTerm(_role_of(label), Formula("0*x"), (), 1)


def _made(unknown: Unknown, label: str, key: str | None, place: int) -> tuple[Parameter, float]:
    """Return the parameter for an unknown, and a value to start from."""
    given = Formula("0*x") if unknown._prior is None else unknown._prior
    prior, is_integer = OneTerm(_role_of(label), given, (), 1), source.is_discrete(given)
    prior.needs_slices = True  # until it is proved concave
    lower, upper = unknown._domain
    if is_integer:  # Each allowed integer has the unit interval around it.
        lower, upper = float(np.floor(lower)) + 0.5, float(np.ceil(upper)) - 0.5
    lower, upper = max(lower, float(prior.support[0])), min(upper, float(prior.support[1]))
    if not lower < upper:
        raise ValueError(
            f"The prior of {label} has its support on {prior.support}, outside the values that"
            f" {label} may have, which are {unknown._domain}"
        )
    made = Parameter(
        label, place, prior, float(lower), float(upper), is_integer, key, unknown._description
    )
    if unknown._typical is not None:  # a default prior
        return made, unknown._typical
    values, heights = _scan(made)
    return replace(made, modes=_range_of_modes(values, heights)), _typical(made, values, heights)


def _candidates(lower: float, upper: float, is_integer: bool) -> Floats:
    if math.isfinite(lower) and math.isfinite(upper):
        shares = np.r_[_MAGNITUDES[_MAGNITUDES < 0.05], np.linspace(0.05, 0.95, 19)]
        values = lower * (1 - shares) + upper * shares
    elif math.isfinite(lower):
        values = lower + _MAGNITUDES
    elif math.isfinite(upper):
        values = upper - _MAGNITUDES
    else:
        values = np.r_[_MAGNITUDES, -_MAGNITUDES]
    if is_integer:
        values = np.unique(np.round(values))
    return values[(lower < values) & (values < upper)]  # type: ignore[no-any-return]


def _scan(parameter: Parameter) -> tuple[Floats, Floats]:
    """Return ascending values of all sizes, and the log-prior at each."""
    values, guess = parameter.candidates(), source.guess(parameter.prior.given, ())[0]
    if parameter.is_integer:  # Its mass may lie on a few of them.
        first = math.ceil(max(parameter.lower, -_COUNTED / 2))
        values = np.r_[values, np.arange(first, first + _COUNTED), np.floor(parameter.upper)]
    elif guess is not None:
        values = np.r_[values, guess]
    values = np.unique(values[(parameter.lower < values) & (values < parameter.upper)])
    with np.errstate(all="ignore"):
        return values, np.array([parameter.prior.at(np.array([value]))[0] for value in values])


def _range_of_modes(values: Floats, heights: Floats) -> tuple[float, float] | None:
    """Return where the prior has mass, if a gap or a deep valley lies in between."""
    heights = np.where(np.isfinite(heights), heights, -np.inf)
    first, last = np.flatnonzero(heights >= heights.max() - _FAINT)[[0, -1]]
    inner = heights[first : last + 1]
    rims = np.minimum(np.maximum.accumulate(inner), np.maximum.accumulate(inner[::-1])[::-1])
    return (float(values[first]), float(values[last])) if (inner < rims - _VALLEY).any() else None


def _typical(parameter: Parameter, values: Floats, heights: Floats) -> float:
    """Return a value where the prior has much mass. If it is improper, one of about unit size."""
    lower, upper = parameter.lower, parameter.upper
    guess = source.guess(parameter.prior.given, ())[0]
    with np.errstate(all="ignore"):
        room = np.minimum(values - lower, upper - values)
        sizes = np.log(np.where(np.isfinite(room), room, abs(values)) + 1e-300)
    masses = np.where(np.isfinite(heights), heights + sizes, -np.inf)
    if not np.isfinite(masses).any():
        raise EvaluationError(
            f"The prior of {parameter.label} is not finite at any value tried. If its support is"
            " narrow, pass that as the domain of the Unknown."
        )
    best = len(masses) - 1 - int(masses[::-1].argmax())  # Of two equals, take the positive.
    if abs(sizes[best]) > math.log(_MAGNITUDES[-2]) and values[best] != guess:
        best = int(np.where(np.isfinite(masses), abs(sizes) + 1e-9 * (values < 0), np.inf).argmin())
    return float(values[best])


def argument_names(role: Role, given: Any, count: int) -> list[str]:
    """Return what a likelihood or prior calls its first ``count`` arguments after ``x``."""
    names: list[str] = []
    family = getattr(given, "__self__", given)  # A SciPy family's logpdf has the family's names.
    if source.is_formula(given):
        names = list(program_of(given, count).names[1:])
    elif hasattr(family, "shapes") and hasattr(family, "numargs"):
        names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
    else:
        names = [each.name for each in positional_parameters(given)[1:] if not _is_starred(each)]
    return [*names, *(f"{role.args_name}_{at}" for at in range(len(names), count))][:count]


def positional_parameters(function: Any) -> list[inspect.Parameter]:
    """Return those of a function, or none if it does not show them."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [each for each in parameters if each.kind < inspect.Parameter.KEYWORD_ONLY]


def _is_starred(parameter: inspect.Parameter) -> bool:
    return parameter.kind is inspect.Parameter.VAR_POSITIONAL
