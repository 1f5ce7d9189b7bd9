"""The errors that a target can cause, each holding its evidence."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple


class FailedTarget(NamedTuple):
    """The target behind an error, for a plot of it."""

    logpdf: Callable[[float], float]  # NaN where it cannot be computed
    domain: tuple[float, float]
    is_integer: bool


class ARSError(ValueError):
    """The target cannot be sampled exactly. The message gives the cause and the remedy.

    Attributes
    ----------
    points : tuple
        Where the fault showed: floats, or tuples of floats in several dimensions.
    values : tuple of float
        What ``logpdf`` gave at each of ``points``; NaN where it gave no number.
    index : int or None
        The row in `draw_batch` or the coordinate in `gibbs`; otherwise None.
    draws : list of ndarray or None
        From `gibbs` and `Regression.sample`, each chain's finished sweeps; otherwise None.

    Examples
    --------
    >>> import ars
    >>> try:
    ...     ars.sample(lambda x: -x / 2)
    ... except ars.ARSError as error:
    ...     print(type(error).__name__, error.side)
    ImproperDensityError left
    """

    # For plots. A slot is not pickled, and `_curve` may hold the user's function.
    __slots__ = ("_curve",)
    _curve: FailedTarget
    _seen: Any  # all the points of the hull, and their values
    draws: Any = None

    # Exceptions pickle as (class, message, __dict__), so every other argument needs a default.
    def __init__(
        self,
        message: str,
        *,
        points: Iterable[float | tuple[float, ...]] = (),
        values: Iterable[float] = (),
        index: int | None = None,
    ) -> None:
        super().__init__(message)
        self.points = tuple(points)
        self.values = tuple(float(value) for value in values)
        self.index = index


class NotLogConcaveError(ARSError):
    """The values of ``logpdf``, or the slopes of ``dlogpdf``, contradict concavity."""


class ImproperDensityError(ARSError):
    """The density does not fall off on one side, so its integral is infinite.

    Attributes
    ----------
    side : {"left", "right"}
    """

    side: str | None = None


class EvaluationError(ARSError):
    """``logpdf`` gave no usable number where the sampler needs one."""


class BoundError(ARSError):
    """The proposal, bound or squeeze of a `RejectionSampler` does not fit the target.

    Attributes
    ----------
    needed_log_bound : float or None
        The least ``log_bound`` that holds at ``points[0]``; ``inf`` if no bound can hold. None
        if the fault lies elsewhere.
    acceptance_rate : float or None
        The estimated rate, if the fault is that it is hopelessly low.
    """

    needed_log_bound: float | None = None
    acceptance_rate: float | None = None


def located(error: ARSError, place: str, index: int | None) -> ARSError:
    """Mark ``error`` with where it arose, such as "row 3", and return it."""
    error.index = index
    error.args = (f"{place}: {error.args[0]}",)
    return error
