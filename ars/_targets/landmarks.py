"""Places at which a SciPy object is known to have mass, for a search that knows nothing else."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ars._base.arguments import Floats
from ars._targets import scipy_distribution

_SHARES = np.array([1e-9, 1e-3, 0.1, 0.3, 0.5, 0.7, 0.9, 1 - 1e-3, 1 - 1e-9])
_DISTANCES = np.geomspace(1e-3, 1e3, 40)  # from a family's location, in units of its scale


class Landmarks(NamedTuple):
    points: Floats
    are_enough: bool  # whether every mode is near one of them, or can be climbed from one


def landmarks(target: Any, args: tuple[Any, ...]) -> Landmarks:
    """Return the landmarks of whatever was passed as ``logpdf``. A plain function has none."""
    if not scipy_distribution.is_from_scipy(target):
        return Landmarks(np.empty(0), False)
    from scipy import stats

    family = getattr(target, "dist", target)
    location, scale = scipy_distribution.loc_and_scale(target, args)
    if isinstance(target, stats.gaussian_kde):  # one of the data in each bandwidth
        data = np.ravel(target.dataset)
        bandwidth = np.sqrt(target.covariance.item())
        points = data[np.unique(np.floor(data / bandwidth), return_index=True)[1]]
    elif isinstance(family, stats.rv_histogram):
        # The bins have no public name. Without them it is scanned like any function.
        edges = np.asarray(getattr(family, "_hbins", ()), float)
        points = location + scale * (edges[:-1] + edges[1:]) / 2
    elif hasattr(family, "xk"):  # a table of whole numbers
        points = location + np.asarray(family.xk, float)
    elif hasattr(target, "icdf"):
        parts = getattr(target, "components", [target])
        points = np.concatenate([np.ravel(part.icdf(_SHARES)) for part in parts])
    else:  # the older classes can take seconds over a quantile
        points = location + scale * np.concatenate([-_DISTANCES, _DISTANCES])
    points = points[np.isfinite(points)]
    is_built_in = type(family).__module__.startswith("scipy.stats") and hasattr(family, "support")
    is_kernel_estimate = isinstance(target, stats.gaussian_kde)
    return Landmarks(points, len(points) > 0 and (is_built_in or is_kernel_estimate))
