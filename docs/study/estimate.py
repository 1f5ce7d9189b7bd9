"""Means with their standard errors."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike


class Estimate(NamedTuple):
    """A value and its standard error."""

    value: float
    error: float

    def times(self, factor: float) -> Estimate:
        return Estimate(self.value * factor, self.error * factor)

    def __str__(self) -> str:
        """Round to the error's first digit, or to its second if the first is a 1."""
        if self.error <= 1e-12 * abs(self.value):
            return f"{self.value:,.6g} ± 0"
        digits = max(-math.floor(math.log10(self.error / 2)), 0)
        return f"{self.value:z,.{digits}f} ± {self.error:,.{digits}f}"


def mean(runs: ArrayLike) -> Estimate:
    """Return the mean of independent runs."""
    values = np.asarray(runs, dtype=float)
    return Estimate(float(values.mean()), float(values.std(ddof=1) / math.sqrt(len(values))))


def exponent(x: ArrayLike, runs: ArrayLike) -> Estimate:
    """Fit a power of ``x`` to each row of ``runs``, and return the mean exponent.

    The values of one run are correlated, so the error comes from the spread between runs.
    """
    return mean(np.polyfit(np.log(x), np.log(runs).T, 1)[0])
