"""The public, read-only view of a sampler's hull."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ars._base.arguments import Floats
from ars._core.store import Outline, Store


class Envelope:
    """The envelope (upper hull) and squeeze (lower hull) of a target, on the log scale.

    It speaks of x whatever the method, and is an immutable snapshot. Get one from
    `AdaptiveRejectionSampler.envelope`; the constructor is not part of the public interface.

    Examples
    --------
    >>> import ars
    >>> sampler = ars.AdaptiveRejectionSampler(
    ...     lambda x: -x * x / 2, [-1, 1], dlogpdf=lambda x: -x, check=False
    ... )
    >>> envelope = sampler.envelope
    >>> envelope.upper([0, 2]).round(6).tolist(), envelope.lower([0, 2]).tolist()
    ([0.5, -1.5], [-0.5, -inf])
    >>> round(envelope.squeeze_ratio, 4)
    0.3679
    """

    __slots__ = ("_lower", "_points", "_store", "_upper")

    def __init__(self, store: Store, upper: Outline, lower: Outline, points: Floats, /) -> None:
        self._store, self._upper, self._lower, self._points = store, upper, lower, points

    @property
    def points(self) -> Floats:
        """The points at which both hulls touch the target, in increasing order.

        With ``method="interval"`` or ``"piecewise"`` they are the edges of the cells.
        """
        points = self._points.copy()
        points.flags.writeable = False
        return points

    @property
    def domain(self) -> tuple[float, float]:
        """The range of the envelope: the domain, less what proved to hold no mass."""
        return self._store.domain

    @property
    def log_upper_mass(self) -> float:
        """The log of the integral of ``exp(upper)``."""
        return self._upper.log_mass

    @property
    def log_lower_mass(self) -> float:
        """The log of the integral of ``exp(lower)``."""
        return self._lower.log_mass

    @property
    def squeeze_ratio(self) -> float:
        """Squeeze mass over envelope mass: the chance that a candidate needs no evaluation."""
        return math.exp(min(self.log_lower_mass - self.log_upper_mass, 0.0))

    def upper(self, x: ArrayLike) -> Any:
        """Return the envelope at ``x``, and -inf outside `domain`."""
        return self._evaluate(self._upper, x)

    def lower(self, x: ArrayLike) -> Any:
        """Return the squeeze at ``x``, and -inf outside the range of `points`."""
        return self._evaluate(self._lower, x)

    def ppf(self, u: ArrayLike) -> Any:
        """Return the quantiles of the normalised envelope, and NaN for ``u`` outside [0, 1]."""
        u = np.asarray(u, dtype=float)
        is_inner = (u > 0) & (u < 1)
        x = self._store.to_points(self._upper.quantiles(np.where(is_inner, u, 0.5)))
        return np.select([u == 0, u == 1, is_inner], [*self.domain, x], np.nan)[()]

    def _evaluate(self, outline: Outline, x: ArrayLike) -> Any:
        x, (lower, upper) = np.asarray(x, dtype=float), self.domain
        places, logs = self._store.to_places(x)
        with np.errstate(all="ignore"):
            heights = outline.heights(places) - logs
        known, values = (np.append(column, np.nan) for column in self._store.known())
        nearest = known[:-1].searchsorted(x)
        is_outside = (x < lower) | (x > upper) | np.isinf(places)
        cases = [np.isnan(x), is_outside, x == known[nearest]]
        return np.select(cases, [np.nan, -np.inf, values[nearest]], heights)[()]

    def __reduce__(self) -> tuple[Any, ...]:
        return Envelope, (self._store, self._upper, self._lower, self._points)

    def __repr__(self) -> str:
        lower, upper = self.domain
        return (
            f"<Envelope of {len(self._points)} points on ({lower:.6g}, {upper:.6g}),"
            f" squeeze_ratio={self.squeeze_ratio:.6g}>"
        )
