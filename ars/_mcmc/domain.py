"""The domain of a vector: an interval for each coordinate."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from ars._base.arguments import Floats, as_domain

_OFF_BOUND = 2.0**-20  # small, so as not to break a constraint that logpdf holds
_BOUNDS = "For all the lower ends and all the upper ends, pass scipy.optimize.Bounds(lower, upper)."


def as_bounds(domain: Any, size: int) -> Floats:
    """Return the lower ends of ``size`` coordinates, and under them the upper ends."""
    if hasattr(domain, "lb") and hasattr(domain, "ub"):  # a scipy.optimize.Bounds
        ends = np.column_stack(np.broadcast_arrays(domain.lb, domain.ub)).tolist()
        domain = ends[0] if len(ends) == 1 else ends
    elif hasattr(domain, "to_numpy"):  # iterating over a frame would give its column names
        domain = domain.to_numpy()
    entries = list(domain) if np.iterable(domain) else []
    is_one_pair = len(entries) == 2 and not any(map(np.iterable, entries))
    if is_one_pair or not entries:
        lower, upper = as_domain(entries or domain)
        return np.array([[lower] * size, [upper] * size])

    # Two entries may have been meant as all the lower ends and all the upper ends.
    remedy = f". {_BOUNDS}" if len(entries) == 2 else ""
    if len(entries) != size:
        raise ValueError(
            f"domain must be one pair (lower, upper) or a pair for each of the {size} coordinates,"
            f" not {domain!r:.60}{remedy}"
        )
    try:
        pairs = [as_domain(entry) for entry in entries]
    except (TypeError, ValueError) as error:
        raise type(error)(f"{error}{remedy}") from None
    if size == 2 and _spelled_as_ends(domain, pairs):
        warnings.warn(
            f"domain was read as a pair for each coordinate: {pairs[0]} for the first and"
            f" {pairs[1]} for the second. If that is meant, write it as a list of tuples."
            f" {_BOUNDS}",
            stacklevel=3,
        )
    return np.array(pairs).T.copy()


def _spelled_as_ends(domain: Any, pairs: list[tuple[float, float]]) -> bool:
    """Whether two pairs look like ``(lowers, uppers)``, and would mean something else as such."""
    lowers, uppers = pairs
    could_be_ends = lowers[0] < uppers[0] and lowers[1] < uppers[1]
    means_the_same = lowers[1] == uppers[0]
    if isinstance(domain, np.ndarray) or means_the_same or not could_be_ends:
        return False
    # A tuple is how a pair is written, and so is a list within a list.
    pair_types = tuple if isinstance(domain, tuple) else tuple | list
    return not any(entry is None or isinstance(entry, pair_types) for entry in domain)


def move_inside(name: str, x: Floats, bounds: Floats) -> Floats:
    """Return ``x``, moved off any bound that it is on, where a density need not be defined."""
    lower, upper = bounds
    outside = np.argwhere((x < lower) | (x > upper))
    if len(outside):
        index = outside[0, -1]
        raise ValueError(
            f"{name} must lie in the domain, but coordinate {index} is {x[*outside[0]]}, outside"
            f" {tuple(bounds[:, index].tolist())}"
        )
    step = np.maximum(_OFF_BOUND, np.abs(x) * 2.0**-48)  # at least 16 floats
    step = np.minimum(step, upper / 2 - lower / 2)  # and no further than the middle
    return np.where(x == lower, x + step, np.where(x == upper, x - step, x))
