"""The public `Unknown`."""

from __future__ import annotations

import copy
import math
import re
from typing import Any, NoReturn

from ars._base.arguments import Domain, as_domain
from ars._base.pickling import PickleSafe
from ars._targets.source import unpack


class Unknown:
    """One number that `Regression.fit` samples along with the coefficients.

    Put it in place of a value in ``args``, in ``prior_args`` or as the ``scale`` of `Effects`.

    Parameters
    ----------
    prior : str, Formula, callable or SciPy distribution, optional
        Its log-prior, as any target that `sample` takes. It need not be log-concave. By default
        it is flat.
    domain : (lower, upper), optional
        The open interval in which it lies. A scale, and a family's parameter, is positive anyway.
    name : str, optional
        Its key in the `Fit`. By default, the name of the parameter that it fills.

    Notes
    -----
    A likelihood or prior of your own must hold every term that depends on the unknown. So a
    normal with an unknown ``s`` is ``-log(s) - (x/s)^2/2``, not ``-(x/s)^2/2``.

    Examples
    --------
    >>> import ars
    >>> ars.Unknown("-x", domain=(0, None), name="sigma")
    Unknown('-x', domain=(0.0, None), name='sigma')
    """

    def __init__(
        self, prior: Any = None, *, domain: Domain = None, name: str | None = None
    ) -> None:
        if prior is not None:
            _check_prior(prior)
        self._prior = prior
        self._domain = as_domain(domain)
        self._name = None if name is None else as_key("name", name)
        self._origin = self  # the user's own object, of which this may be a narrowed copy
        self._description: str | None = None  # of a default prior, for the summary of a fit
        self._typical: float | None = None  # a value of the right size, where one is known

    def _narrowed(self, lower: float, upper: float, role: str) -> Unknown:
        """Return a copy, with the same `_origin`, that lies between ``lower`` and ``upper`` too."""
        domain = max(lower, self._domain[0]), min(upper, self._domain[1])
        if not domain[0] < domain[1]:
            raise ValueError(
                f"{role} lies between {lower:g} and {upper:g}, but the domain of its Unknown is"
                f" {_shown(self._domain)}"
            )
        narrowed = copy.copy(self)
        narrowed._domain = domain
        return narrowed

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_prior": PickleSafe(self._prior)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _prior=state["_prior"].value)

    def __repr__(self) -> str:
        parts = []
        if self._prior is not None:
            parts.append(repr(self._prior))
        if self._domain != (-math.inf, math.inf):
            parts.append(f"domain={_shown(self._domain)}")
        if self._name is not None:
            parts.append(f"name={self._name!r}")
        return f"Unknown({', '.join(parts)})"

    def _refuse_arithmetic(self, *args: Any, **keywords: Any) -> NoReturn:
        raise TypeError(
            "An Unknown has no value to compute with. Pass it whole, in args or prior_args or as"
            " the scale of Effects, and do the arithmetic in the formula, as in"
            " prior='-log(s) - (x/s)^2/2', prior_args=(Unknown(...),). Leave a SciPy family"
            " unfrozen: prior=stats.norm, prior_args=(0, Unknown(...))."
        )

    __add__ = __sub__ = __mul__ = __truediv__ = __pow__ = _refuse_arithmetic
    __radd__ = __rsub__ = __rmul__ = __rtruediv__ = __rpow__ = _refuse_arithmetic
    __lt__ = __le__ = __gt__ = __ge__ = _refuse_arithmetic
    __neg__ = __abs__ = __float__ = __array_ufunc__ = _refuse_arithmetic


def as_key(what: str, key: Any) -> str:
    """Return ``key`` if it can name a variable of a fit."""
    if not isinstance(key, str):
        raise TypeError(f"{what} must be a string, not {key!r:.60}")
    if not key:
        raise ValueError(f"{what} must not be empty")
    return str(key)


def is_mere_name(text: Any) -> bool:
    """Whether ``text`` is a word such as "half-normal", which a formula takes for variables."""
    pattern = r"\s*[A-Za-z_]{3,}(-[A-Za-z]{3,})*\s*"
    return isinstance(text, str) and re.fullmatch(pattern, text) is not None


def refuse_named_prior(prior: Any) -> None:
    """Refuse "normal", which would be read as the log-density ``x``, with no word of warning."""
    if is_mere_name(prior):
        raise ValueError(
            f"A prior cannot be given by a name such as {prior!r}. Pass a SciPy distribution, as"
            " in scipy.stats.norm(0, 2.5), or the log-density as text, as in '-(x/2.5)^2/2'."
        )


def _check_prior(prior: Any) -> None:
    refuse_named_prior(prior)
    try:
        unpack(prior, 0, arrays=False)
    except TypeError:
        raise TypeError(
            "prior must be a log-density, as text, a function or a SciPy distribution, or None for"
            f" a flat one, not {prior!r:.60}. For a known value, pass the number without Unknown."
        ) from None
    except ValueError as error:
        error.add_note("The prior of an Unknown takes no args: write its numbers into it.")
        raise


def _shown(domain: tuple[float, float]) -> tuple[float | None, ...]:
    return tuple(end if math.isfinite(end) else None for end in domain)
