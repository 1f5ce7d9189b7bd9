"""Weakly informative priors for what the user leaves out. Each is text, so it runs compiled."""

from __future__ import annotations

import math

import numpy as np

from ars._base.arguments import Floats
from ars._mcmc.regression.unknown import Unknown

_ROUNDING = 1e-12  # values that agree to this share of their size are one constant


def half_student(unit: float) -> Unknown:
    """Return a standard deviation of about ``unit``, with a heavy tail in case that is far off."""
    text = f"-2*log1p((x/{unit!r})^2/3)"
    return _default(text, 0.0, unit, f"half-Student-t(3 degrees of freedom, scale {unit:.3g})")


def log_normal(sd: float) -> Unknown:
    """Return a positive number without units, whose log is normal around zero."""
    text = f"-log(x) - (log(x)/{sd!r})^2/2"
    return _default(text, 0.0, 1.0, f"log-normal(median 1, SD of the log {sd:g})")


def degrees_of_freedom() -> Unknown:
    """Return those of a Student t: anything from a Cauchy distribution to nearly a normal."""
    return _default("log(x) - x/10", 1.0, 10.0, "gamma(shape 2, rate 0.1), above 1")


def _default(text: str, lower: float, typical: float, description: str) -> Unknown:
    unknown = Unknown(text, domain=(lower, None))
    unknown._typical, unknown._description = typical, description
    return unknown


def unit_of(values: Floats) -> float:
    """Return the SD of ``values``; if they are constant their size, and if they are zero 1."""
    size = float(np.abs(values).max(initial=0.0))
    if size == 0:
        return 1.0
    spread = float(np.std(values / size))  # squares of the values themselves might overflow
    return size * spread if spread > _ROUNDING else size


def length_of_rows(entries: Floats, n_rows: int) -> float:
    """Return the root mean square length of the rows of a matrix, or 1 if it is zero."""
    size = float(np.abs(entries).max(initial=0.0))
    if size == 0:
        return 1.0
    return size * math.sqrt(float(np.square(entries / size).sum()) / n_rows)
