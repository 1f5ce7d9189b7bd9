"""Temporary."""

from __future__ import annotations

try:
    import cython
except ModuleNotFoundError:
    from ars import _shim as cython  # type: ignore[no-redef]

if not cython.compiled:
    from ars._core.floats import INF, divide, exp, expm1


def line_mass(height: float, rate: float, width: float) -> float:
    """Return the integral of ``exp(height - rate * t)`` over ``0 < t < width``, ``rate >= 0``."""
    if not height < 700.0:
        return INF
    fall = rate * width
    return exp(height) * (divide(-expm1(-fall), rate) if fall > 1e-17 else width)
