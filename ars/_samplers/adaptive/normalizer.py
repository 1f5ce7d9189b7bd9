"""Bracket the log of the target's integral between the masses of the two hulls."""

from __future__ import annotations

import math

try:
    import cython
except ModuleNotFoundError:
    from ars._base import shim as cython

if not cython.compiled:
    from ars._core.bisection import mass_beyond_end
    from ars._core.envelope import lay_out, squeeze_mass
    from ars._core.floats import INF, fabs, log
    from ars._core.pieces import run_for
    from ars._core.state import ADD, DERIVATIVE, SECANT, Hull, outermost, point
    from ars._core.store import Store
    from ars._core.variable import to_place
    from ars._samplers.adaptive.shaping import evaluate_at, settle, splitting_places, tighten
    from ars._targets.target import Target

FINEST = 1e-10  # the gap falls as 1 / points**2, and this takes about 200,000 points


def _sharpened(store: Store, allowance: float) -> Store:
    """Return a copy whose secants are widened by less than sampling can afford."""
    twin = store.copy()
    hull = twin.hull
    for index in range(1, hull.count):
        a, b = point(hull, index - 1), point(hull, index)
        error = allowance + 2.0**-52 * max(fabs(a.value), fabs(b.value))
        change, width = b.value - a.value, b.x - a.x
        a.left = max(a.left, run_for(hull.shape, change - error) / width)
        b.right = min(b.right, -run_for(hull.shape, -change - error) / width)
    return twin


def bracket(store: Store, target: Target, tol: float) -> tuple[float, float]:
    """Refine a hull of the normaliser's own until its two log masses are within ``tol``."""
    if settle(store, target).slopes != DERIVATIVE:
        store.hull.slopes = SECANT  # at this density of points, partners would only double the work
    tighten(store, target, False)
    margin = math.ulp(fabs(store.hull.top) + 64)
    if tol < 6 * margin:
        raise ValueError(
            f"tol must be at least {6 * margin:.1g} here: logpdf is near {store.hull.top:.4g},"
            " where floats are no finer. Raise tol, or leave the large constant out of logpdf."
        )
    for _ in range(60):
        sharp = _sharpened(store, tol / 64)
        hull = sharp.hull
        inner, outer = squeeze_mass(hull), lay_out(hull)
        low = hull.top + log(inner) - margin
        high = hull.top + log(outer + _left_out(hull)) + margin
        if high - low <= tol:
            return low, high
        if hull.count > 10 / math.sqrt(tol) + 10_000:
            break
        # With each part's gap at the unit, the whole gap is about the unit times the points.
        unit = (
            (outer - inner) / (hull.count + 1) * max(min(tol * inner / (outer - inner), 0.7), 0.02)
        )
        for place in splitting_places(hull, unit, INF) if outer > inner else ():
            evaluate_at(store, target, place, ADD)
        for side in range(2):
            if store.hull.failures[side] == 0.0 and _left_out(hull) > tol * inner / 8:
                evaluate_at(
                    store, target, (store.hull.ends[side] + outermost(store.hull, side).x) / 2, ADD
                )
    raise ValueError(
        f"tol={tol:g} cannot be reached: rounding in logpdf or in x keeps the bracket"
        f" {high - low:.2g} wide. Raise tol."
    )


def _left_out(hull: Hull) -> float:
    """Return the envelope's mass beyond what floats can hold."""
    mass = 0.0
    for side in range(2):
        limit = to_place(hull, hull.upper if side else hull.lower)
        if hull.failures[side] == 0.0 and fabs(limit) == INF:
            mass += mass_beyond_end(hull, side, limit)
    return mass
