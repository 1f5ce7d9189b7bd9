"""Judge SciPy's distributions by their own densities."""

import warnings

import numpy as np


def quietly(function, x):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return function(x)


def has_dent(law, points):
    """Whether SciPy's density at the middle of three points is clearly below the chord."""
    (xa, x, xb), (fa, f, fb) = points, quietly(law.logpdf, np.array(points))
    with np.errstate(invalid="ignore"):
        chord = (fa * (xb - x) + fb * (x - xa)) / (xb - xa)
    return bool(np.any(f < chord - 1e-7 * (1 + abs(chord))))
