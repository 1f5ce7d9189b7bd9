"""The proposals that users build: a box, or a pair of functions."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ars._base.arguments import Floats, Seed, as_count, as_generator, real_array
from ars._base.pickling import HoldsInputs

_FEW_COLUMNS = 4


class Box:
    """The uniform proposal on an interval, or on a box in any dimension.

    Parameters
    ----------
    lower, upper : float or array_like
        Opposite corners. Two numbers give points of shape ``(n,)``; corners of length d give
        ``(n, d)``. A number stands for every coordinate if the other corner is a vector.

    Attributes
    ----------
    lower, upper : ndarray
        The corners, read-only.
    log_volume : float
        The proposal's density is ``exp(-log_volume)``, so for a target whose log-density is at
        most ``top``, ``log_bound`` is ``top + log_volume``.

    Examples
    --------
    >>> import ars
    >>> box = ars.Box([0, -1], [4, 1])
    >>> box.sample(3, rng=1).shape
    (3, 2)
    >>> box.logpdf([[1, 0], [5, 0]]).round(3).tolist()
    [-2.079, -inf]
    """

    def __init__(self, lower: ArrayLike, upper: ArrayLike) -> None:
        low, high = _as_corner("lower", lower), _as_corner("upper", upper)
        if low.ndim and high.ndim and low.shape != high.shape:
            raise ValueError(
                f"lower and upper must have the same length, not {len(low)} and {len(high)}"
            )
        self._lower, self._upper = (np.array(end) for end in np.broadcast_arrays(low, high))
        with np.errstate(over="ignore"):
            self._width = self._upper - self._lower
        if not np.all(self._width > 0):
            raise ValueError(
                f"lower must be below upper in every coordinate, not {self!r}. The arguments are"
                " two opposite corners, not one range for each coordinate."
            )
        if not np.all(np.isfinite(self._width)):
            raise ValueError(f"upper - lower overflows in {self!r}; rescale the variable")
        # The product of the widths would overflow or underflow in many dimensions.
        self._log_volume = float(np.sum(np.log(self._width)))

    @property
    def lower(self) -> Floats:
        return np.broadcast_to(self._lower, self._lower.shape)

    @property
    def upper(self) -> Floats:
        return np.broadcast_to(self._upper, self._upper.shape)

    @property
    def log_volume(self) -> float:
        return self._log_volume

    def sample(self, n: int, rng: Seed = None) -> Floats:
        """Return ``n`` independent uniform points."""
        points = as_generator(rng).random((as_count("n", n), *self._lower.shape))
        if self._lower.ndim and len(self._lower) <= _FEW_COLUMNS:
            # Broadcasting over short rows runs NumPy's inner loop on two or three numbers.
            for column, width, lower in zip(points.T, self._width, self._lower, strict=True):
                column *= width
                column += lower
        elif self._lower.ndim or self._lower != 0 or self._width != 1:
            points *= self._width
            points += self._lower
        return points

    def logpdf(self, x: ArrayLike) -> Floats:
        """Return the log-density at the points ``x``: ``-log_volume`` inside, ``-inf`` outside."""
        points = np.asarray(x, dtype=float)
        if self._lower.ndim and points.shape[-1:] != self._lower.shape:
            raise ValueError(f"x must have shape (n, {len(self._lower)}), not {points.shape}")
        inside = (self._lower <= points) & (points <= self._upper)
        covered = inside.all(axis=-1) if self._lower.ndim else inside
        return np.where(covered, -self._log_volume, -math.inf)

    def __repr__(self) -> str:
        return f"Box({_brief(self._lower)}, {_brief(self._upper)})"


@dataclass(frozen=True, repr=False)
class Proposal(HoldsInputs):
    """A proposal given by two functions.

    Parameters
    ----------
    sample : callable
        ``sample(n, rng)`` returns n independent points, of shape ``(n,)`` or ``(n, d)``, and
        takes all its randomness from the NumPy Generator ``rng``.
    logpdf : callable
        ``logpdf(points)`` returns the log-density of ``sample`` at each point, and ``-inf``
        outside its support. A missing constant leaves the draws exact, but shifts ``log_bound``
        and the estimate of the target's integral.

    Examples
    --------
    >>> import ars
    >>> import numpy as np
    >>> laplace = ars.Proposal(lambda n, rng: rng.laplace(size=n), lambda x: -abs(x) - np.log(2))
    >>> sampler = ars.RejectionSampler(lambda x: -x * x / 2, laplace, rng=1)
    >>> round(sampler.log_bound, 1)  # 1/2 + log(2)
    1.2
    """

    sample: Callable[[int, np.random.Generator], ArrayLike]
    logpdf: Callable[[Any], ArrayLike]

    def __post_init__(self) -> None:
        for name, function in ("sample", self.sample), ("logpdf", self.logpdf):
            if not callable(function):
                raise TypeError(f"{name} must be callable, not {type(function).__name__}")

    def __repr__(self) -> str:
        names = (getattr(f, "__name__", type(f).__name__) for f in (self.sample, self.logpdf))
        return f"Proposal({', '.join(names)})"


def _as_corner(name: str, value: ArrayLike) -> Floats:
    corner = real_array(value, bools=False)
    if corner is None:
        raise TypeError(f"{name} must be a number or a vector of numbers, not {value!r}")
    if corner.ndim > 1 or not corner.size:
        raise ValueError(f"{name} must be a number or a vector, not of shape {corner.shape}")
    if not np.all(np.isfinite(corner)):
        raise ValueError(
            f"{name} must be finite, not {value!r}. For an unbounded target, use a proposal with"
            " tails, such as scipy.stats.t(3)."
        )
    return corner


def _brief(corner: Floats) -> str:
    if not corner.ndim:
        return f"{corner:.15g}"
    if len(corner) > _FEW_COLUMNS:
        return f"[{corner[0]:.15g}, ... {len(corner)} in all]"
    return "[" + ", ".join(f"{x:.15g}" for x in corner) + "]"
