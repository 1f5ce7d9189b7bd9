"""The public, read-only view of a sampler's hull."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ars._arguments import Floats
from ars._hull.envelope import ArrayHull, line_masses


class Envelope:
    """The envelope (upper hull) and squeeze (lower hull) of a target, on the log scale.

    This is an immutable snapshot. Get one from `AdaptiveRejectionSampler.envelope`; the
    constructor is not part of the public interface.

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

    __slots__ = ("_hull",)

    def __init__(self, hull: ArrayHull, /) -> None:
        self._hull = hull

    @property
    def points(self) -> Floats:
        """The points at which both hulls touch the target, in increasing order."""
        points = self._hull.x.copy()
        points.flags.writeable = False
        return points

    @property
    def domain(self) -> tuple[float, float]:
        """The range of the envelope: the domain, less what proved to hold no mass."""
        return float(self._hull.edges[0]), float(self._hull.edges[-1])

    @property
    def log_upper_mass(self) -> float:
        """The log of the integral of ``exp(upper)``."""
        return float(self._hull.peak + np.log(self._hull.total))

    @property
    def log_lower_mass(self) -> float:
        """The log of the integral of ``exp(lower)``."""
        hull = self._hull
        # Relative to the squeeze's own top: a loose envelope's peak would make it underflow.
        top = hull.values.max()
        with np.errstate(all="ignore"):
            heights = np.maximum(hull.values[:-1], hull.values[1:]) - top
            return float(top + np.log(line_masses(heights, np.abs(hull.chords), hull.gaps).sum()))

    @property
    def squeeze_ratio(self) -> float:
        """Squeeze mass over envelope mass: the chance that a candidate needs no evaluation."""
        with np.errstate(all="ignore"):
            return min(float(self._hull.squeeze_masses.sum() / self._hull.total), 1.0)

    def upper(self, x: ArrayLike) -> Any:
        """Return the envelope at ``x``, and -inf outside `domain`."""
        return self._evaluate(self._hull.upper, x)

    def lower(self, x: ArrayLike) -> Any:
        """Return the squeeze at ``x``, and -inf outside the range of `points`."""
        return self._evaluate(self._hull.lower, x)

    def ppf(self, u: ArrayLike) -> Any:
        """Return the quantiles of the normalised envelope, and NaN for ``u`` outside [0, 1]."""
        hull = self._hull
        u = np.asarray(u, dtype=float)
        lower, upper = self.domain
        with np.errstate(all="ignore"):
            x, piece = hull.locate(np.where((u > 0) & (u < 1), u, 0.5))
            # locate() resolves shares of a piece to 1e-16, but u can be far smaller than that.
            slope = hull.slopes[0]
            if slope * hull.widths[0] > 1:
                log_share = np.log(u * hull.total * slope) + (hull.peak - hull.heights[0])
                shift = np.logaddexp(log_share, -slope * hull.widths[0]) / slope
                x = np.where(piece == 0, hull.x[0] + shift, x)
        cases = [u == 0, u == 1, (u > 0) & (u < 1)]
        return np.select(cases, [lower, upper, np.clip(x, lower, upper)], np.nan)[()]

    def _evaluate(self, line: Callable[..., Floats], x: ArrayLike) -> Any:
        hull = self._hull
        x = np.asarray(x, dtype=float)
        nearest = np.minimum(hull.x.searchsorted(x), len(hull.x) - 1)
        with np.errstate(all="ignore"):
            heights = line(x, hull.piece_of(x))
        outside = (x < hull.edges[0]) | (x > hull.edges[-1])
        cases = [np.isnan(x), outside, x == hull.x[nearest]]
        return np.select(cases, [np.nan, -np.inf, hull.values[nearest]], heights)[()]

    def __reduce__(self) -> tuple[type[Envelope], tuple[ArrayHull]]:
        return Envelope, (self._hull,)

    def __repr__(self) -> str:
        lower, upper = self.domain
        return (
            f"<Envelope of {len(self._hull.x)} points on ({lower:.6g}, {upper:.6g}),"
            f" squeeze_ratio={self.squeeze_ratio:.6g}>"
        )
