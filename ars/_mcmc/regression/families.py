"""The likelihoods that have a name: their densities, and the data that they allow."""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ars._base import frames
from ars._base.arguments import Floats, as_args, real_array
from ars._formula.formula import Formula
from ars._mcmc.regression import default_priors
from ars._mcmc.regression.factor import Factor
from ars._mcmc.regression.unknown import Unknown, is_mere_name


class _Values(NamedTuple):
    """The finite values that an argument may have."""

    allows: Callable[[Floats], Any]
    wording: str


_REAL = _Values(np.isfinite, "finite")
_POSITIVE = _Values(lambda v: v > 0, "positive and finite")
_BINARY = _Values(lambda v: (v == 0) | (v == 1), "0 or 1")
_COUNT = _Values(lambda v: (v >= 0) & (v == np.floor(v)), "a whole number from 0 up")


class _Argument(NamedTuple):
    """Data, or else a parameter, for which ``default`` makes an unknown from the unit of ``x``."""

    name: str
    values: _Values
    remedy: str = ""
    default: Callable[[float], Unknown] | None = None


@dataclass(frozen=True)
class Family:
    """A likelihood with its complete density, as a function of the predictor ``x``.

    The response comes first among its ``arguments``, then any other data, then the parameters.
    With ``has_units``, ``x`` is in the units of the response. Otherwise it is a log or the like.
    """

    name: str
    text: str
    arguments: tuple[_Argument, ...]
    is_concave: bool = True
    has_units: bool = False

    def __reduce__(self) -> tuple[Any, ...]:
        return family_named, (self.name,)

    @property
    def params(self) -> tuple[str, ...]:
        return tuple(argument.name for argument in self.arguments)

    @property
    def formula(self) -> Formula:
        return Formula(self.text, var="x", params=self.params)

    def bind(self, args: Any, n_rows: int, offset: Floats | float = 0.0) -> tuple[Any, ...]:
        """Return a checked value for each argument: a float, ``n_rows`` floats or an `Unknown`.

        A parameter that is left out, or is None, becomes an unknown with a default prior.
        """
        given = as_args(args)
        self._check_count(len(given))
        given += (None,) * (len(self.arguments) - len(given))
        bound: list[Any] = []
        for argument, value in zip(self.arguments, given, strict=True):
            if argument.default is not None and value is None:
                unknown = argument.default(self._unit(bound[0], offset))
                unknown._name = argument.name
                bound.append(unknown)
            elif argument.default is not None and isinstance(value, Unknown):
                bound.append(value._narrowed(0.0, np.inf, self._label(argument)))
            else:
                bound.append(self._checked(argument, value, n_rows))
        if self.name == "binomial":
            _check_successes(*bound)
        return tuple(bound)

    def default_scale(
        self, args: tuple[Any, ...], factor: Factor, offset: Floats | float = 0.0
    ) -> list[Unknown]:
        """Return an SD for each column of ``factor``, given the ``args`` that `bind` returned.

        A typical effect then moves the predictor by about one of its units.
        """
        if factor.by is None:
            sizes = [default_priors.length_of_rows(factor.design().data, factor.n_rows)]
        else:
            sizes = [default_priors.unit_of(column) for column in factor.by.T]
        unit = self._unit(args[0], offset)
        return [default_priors.half_student(unit / size) for size in sizes]

    def _unit(self, response: Floats, offset: Floats | float) -> float:
        return default_priors.unit_of(response - offset) if self.has_units else 1.0

    def _label(self, argument: _Argument) -> str:
        return f"{argument.name} of the {self.name} family"

    def _check_count(self, count: int) -> None:
        optional = [each.name for each in self.arguments if each.default is not None]
        if len(self.arguments) - len(optional) <= count <= len(self.arguments):
            return
        wanted = ", ".join(self.params) if len(self.params) > 1 else f"{self.params[0]},"
        message = f"The {self.name} family takes args=({wanted})"
        if optional:
            message += f", of which {' and '.join(optional)} may be left out"
        raise ValueError(f"{message}, but args holds {count}.")

    def _checked(self, argument: _Argument, value: Any, n_rows: int) -> Floats | float:
        """Return a copy of one argument in floats, or say what the family cannot have."""
        label = self._label(argument)
        if value is None or isinstance(value, Unknown):
            raise TypeError(f"{label} is data, so it cannot be {value!r}")
        numbers = real_array(value, bools=True)
        if numbers is None:
            remedy = ""
            if argument.values is _BINARY:
                remedy = f" {argument.remedy}"
            elif argument.default is not None:
                remedy = " To give it a prior, pass ars.Unknown(prior) in its place."
            raise TypeError(f"{label} must hold real numbers, not {_example(value)}.{remedy}")
        if numbers.shape == (n_rows, 1):
            numbers = numbers[:, 0]
        is_response = argument is self.arguments[0]
        if numbers.shape != (n_rows,) and (is_response or numbers.ndim):
            raise ValueError(
                f"{label} must have an entry for each of the {n_rows} observations, but its shape"
                f" is {numbers.shape}"
            )
        is_allowed = np.isfinite(numbers) & argument.values.allows(numbers)
        if not is_allowed.all():
            row = int(is_allowed.argmin())
            found = float(numbers.flat[row])
            where = f" in row {row}" if numbers.ndim else ""
            if np.isnan(found):
                raise ValueError(f"{label} holds NaN{where}; drop or fill in missing values")
            fact = f"{label} must be {argument.values.wording}, but it is {_shown(found)}{where}."
            raise ValueError(f"{fact} {argument.remedy}".rstrip())
        return numbers if numbers.ndim else float(numbers)


def _check_successes(successes: Floats, trials: Floats | float) -> None:
    trials = np.broadcast_to(trials, successes.shape)
    too_many = successes > trials
    if too_many.any():
        row = int(too_many.argmax())
        raise ValueError(
            f"y of the binomial family must be at most n, but in row {row} y is"
            f" {_shown(successes[row])} and n is {_shown(trials[row])}. Pass"
            " args=(successes, trials), where the trials include the successes."
        )


def _example(value: Any) -> str:
    """Return the first text in ``value``, or else the start of the whole."""
    for item in np.array(frames.as_numpy(value), dtype=object).flat:
        if isinstance(item, str):
            return f"text such as {item!r:.30}"
    return f"{value!r:.60}"


def _shown(number: float) -> str:
    """Return all the digits, since 2.0000000001 must not look like a whole number."""
    return repr(float(number)).removesuffix(".0")


_MEASURED = _Argument("y", _REAL)
_OUTCOME = _Argument("y", _BINARY, "Code the outcome as 0 and 1, as y == 'yes' or y == 2 does.")
_COUNTED = _Argument("y", _COUNT, "For a rate, pass the count, with offset=log(exposure).")
_SIGMA = _Argument("sigma", _POSITIVE, default=default_priors.half_student)


def _unitless(name: str, sd_of_log: float) -> _Argument:
    return _Argument(name, _POSITIVE, default=lambda unit: default_priors.log_normal(sd_of_log))


# The terms that are free of x stand together in brackets, so that they are computed only once.
# A difference of lgamma, in place of betaln, would be all rounding at a large df or size.
_TABLE = (
    Family(
        "normal",
        "-((y - x)/sigma)^2/2 - (log(sigma) + log(2*pi)/2)",
        (_MEASURED, _SIGMA),
        has_units=True,
    ),
    Family(
        "student-t",
        "-(df + 1)/2*log1p(((y - x)/sigma)^2/df)"
        " - (betaln(df/2, 1/2) + log(df)/2 + log(sigma))",
        (
            _MEASURED,
            _SIGMA,
            _Argument("df", _POSITIVE, default=lambda unit: default_priors.degrees_of_freedom()),
        ),
        is_concave=False,
        has_units=True,
    ),
    Family("bernoulli", "y*x - softplus(x)", (_OUTCOME,)),
    Family(
        "binomial",
        "y*x - n*softplus(x) + (lgamma(n + 1) - lgamma(y + 1) - lgamma(n - y + 1))",
        (
            _Argument("y", _COUNT, "Pass the number of successes, not their share."),
            _Argument("n", _COUNT),
        ),
    ),
    Family("probit", "log_ndtr((2*y - 1)*x)", (_OUTCOME,)),
    Family("poisson", "y*x - exp(x) - lgamma(y + 1)", (_COUNTED,)),
    Family(
        "negative-binomial",
        "y*x - (y + size)*softplus(x - log(size))"
        " - (betaln(y + 1, size) + log(y + size) + y*log(size))",
        (_COUNTED, _unitless("size", 3.0)),
    ),
    Family(
        "gamma",
        "-shape*(x + exp(log(y) - x)) + (shape*log(shape) - lgamma(shape) + (shape - 1)*log(y))",
        (_Argument("y", _POSITIVE), _unitless("shape", 3.0)),
    ),
    Family(
        "weibull",
        "seen*shape*(log(time) - x) - exp(shape*(log(time) - x)) + seen*(log(shape) - log(time))",
        (
            _Argument("time", _POSITIVE),
            _Argument("seen", _BINARY, "Pass 1 or True for an event, and 0 if it was censored."),
            _unitless("shape", 1.0),
        ),
    ),
)
FAMILIES = {family.name: family for family in _TABLE}

# What other libraries call the families, in lower case and with the letters only.
_OTHER_NAMES = {
    "normal": "gaussian gauss norm linear ols",
    "student-t": "t student studentst robust",
    "bernoulli": "logistic logit binary bernoullilogit",
    "binomial": "binom",
    "negative-binomial": "nb nbinom negbin negbinom negbinomial",
}
_MEANT = {other: name for name, others in _OTHER_NAMES.items() for other in others.split()}
_MEANT |= {name.replace("-", ""): name for name in FAMILIES}


def family_named(text: Any) -> Family | None:
    """Return the family that ``text`` names, or None if it is a formula or no text at all.

    A mere name is never a useful formula: it would be read as the variable, which has no bound.
    """
    if not isinstance(text, str):
        return None
    if text in FAMILIES:
        return FAMILIES[text]
    words = re.fullmatch(r"\s*([A-Za-z][A-Za-z'_ -]*)\d?(\(\))?\s*", text)
    if words is None:
        return None
    letters = re.sub("[^a-z]", "", words[1].lower())
    close = difflib.get_close_matches(letters, _MEANT, n=1, cutoff=0.75)
    # Other text, such as "x" or "y x - exp x", may well be a formula.
    if not close and not is_mere_name(words[1]):
        return None
    suggestion = f" Did you mean {_MEANT[close[0]]!r}?" if close else ""
    raise ValueError(
        f"There is no family named {text!r}.{suggestion} The families are"
        f" {', '.join(map(repr, FAMILIES))}. For any other, pass its log-density as a formula in x."
    )
