"""Bracket the log of the target's integral between the masses of the two hulls."""

from __future__ import annotations

import math

import numpy as np

from ars._bulk.prepare import columns, tighten
from ars._hull.adapt import refine
from ars._hull.envelope import ArrayHull, tighten_slopes
from ars._hull.kernel import Hull
from ars._inputs.target import FINITE_DIFFERENCE, SECANT, Target

FINEST = 1e-10  # the gap falls as 1 / points**2, and this takes about 200,000 points
_ROUNDS = 60


def bracket(target: Target, hull: Hull, tol: float) -> tuple[float, float]:
    """Refine ``hull``, whatever its capacity, until its log masses are within ``tol``."""
    hull.capacity = 1 << 62
    if hull.slopes == FINITE_DIFFERENCE:
        hull.slopes = SECANT  # at this density of points, partners would only double the work
    tighten(target, hull)
    margin = math.ulp(abs(hull.top) + 64)
    if tol < 6 * margin:
        raise ValueError(
            f"tol must be at least {6 * margin:.1g} here: logpdf is near {hull.top:.4g}, where"
            " floats are no finer. Raise tol, or leave the large constant out of logpdf."
        )
    for _ in range(_ROUNDS):
        arrays = _freeze_finely(hull, tol / 64)
        inner = arrays.squeeze_masses
        low = float(arrays.peak + np.log(inner.sum())) - margin
        high = float(arrays.peak + np.log(arrays.total)) + margin
        if high - low <= tol:
            return low, high
        # Interval i lies between points i - 1 and i; the first and last are the tails.
        bounds = np.concatenate([[0.0], arrays.cumulative[0::2], [arrays.total]])
        masses = np.add.reduceat(arrays.masses, np.r_[0, 1 : len(arrays.masses) : 2])
        gaps = masses - np.concatenate([[0.0], inner, [0.0]])
        wide = (gaps >= 0.7 * gaps.mean()).nonzero()[0]
        places = arrays.inside(arrays.locate((bounds[wide] + masses[wide] / 2) / arrays.total)[0])
        if len(hull.points) > 10 / math.sqrt(tol) + 10_000:
            break
        for x in places.tolist():
            if hull.ends[0] < x < hull.ends[-1]:
                refine(target, hull, x)
    raise ValueError(
        f"tol={tol:g} cannot be reached: rounding in logpdf keeps the bracket {high - low:.2g}"
        " wide. Raise tol."
    )


def _freeze_finely(hull: Hull, allowance: float) -> ArrayHull:
    """Return the array hull, with secants widened by less than sampling can afford."""
    x, values, left, right = columns(hull)
    gaps = np.diff(x)
    error = allowance + np.spacing(np.maximum(np.abs(values[:-1]), np.abs(values[1:])))
    tighten_slopes(left, right, np.diff(values) / gaps, error / gaps)
    return ArrayHull(x, values, left, right, hull.ends[0], hull.ends[-1])
