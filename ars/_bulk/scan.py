"""Search a target that is known to take arrays for dents too narrow for candidates to find soon.

The dip of a double gamma at zero, or a bump in a kernel estimate, can lie under a squeeze for
thousands of draws. For a formula or a SciPy distribution, one call looks at a thousand points.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ars._bulk.prepare import freeze
from ars._hull.adapt import refine
from ars._hull.kernel import Hull
from ars._hull.points import deep_noise
from ars._inputs.source import takes_arrays, unpack
from ars._inputs.target import Target

# Quantiles of the envelope: evenly through its body, and out to 1e-12 in each tail.
_TAIL = np.geomspace(1e-12, 1 / 1024, 128, endpoint=False)
_SHARES = np.concatenate([_TAIL, np.linspace(1 / 1024, 1 - 1 / 1024, 768), 1 - _TAIL[::-1]])
# Among so many close points, rounding alone makes dents: 3e-5 deep in stats.gamma(1e10).
_LEAST_DEPTH = 1e-4
# A wide, shallow dent reaches that depth only under a long chord.
_STRIDES = (1, 4, 16, 64)
_PLACES = np.concatenate(
    [np.arange(0, len(_SHARES) - 2 * k, k) + k * np.arange(3)[:, None] for k in _STRIDES], axis=1
)


def scan(logpdf: Any, target: Target, hull: Hull) -> None:
    """Raise if ``logpdf``, as the user passed it, has a dent. The tight hull stays as it is."""
    if not takes_arrays(logpdf):
        return
    args, envelope = target[2], freeze(hull)
    x = envelope.inside(envelope.locate(_SHARES)[0])
    values = np.ravel(unpack(logpdf, len(args), arrays=True).logpdf(x, *args))
    xa, xm, xb = x[_PLACES]
    fa, fm, fb = np.where(np.isnan(values), -np.inf, values)[_PLACES]
    chord = fa + (fb - fa) * ((xm - xa) / (xb - xa))
    noise = _LEAST_DEPTH + 4 * deep_noise(hull.top - np.minimum(fa, fb))
    dents = (chord - fm) / noise
    worst = np.fmax(dents, 0.0).argmax()
    if dents[worst] > 1.0:
        # This only names suspects. The hull judges them, with its allowance for rounding.
        hull = hull.copy()
        hull.capacity += 6
        for point in map(float, (xa[worst], xb[worst], xm[worst])):
            if hull.ends[0] < point < hull.ends[-1]:
                refine(target, hull, point)
