"""Decide whether a posterior has a finite integral, which its conditionals cannot show.

A log-concave density is proper unless there is a ray along which it never falls. Far along a ray
each term is linear, so the slopes of the terms at infinity settle the question, and finding such
a ray is a linear programme. Under separation, for one, no term of a logistic likelihood falls.
"""

from __future__ import annotations

import logging
from typing import Any

import numpy as np

from ars._base.arguments import Floats
from ars._base.errors import ImproperDensityError
from ars._formula.parse.reading import warn
from ars._mcmc.directions import whiten
from ars._mcmc.regression.parameters import argument_names
from ars._mcmc.regression.posterior import Posterior
from ars._mcmc.regression.terms import Terms

_RUNGS = 2.0 ** np.array([-2, *range(11), 12, 16, 24, 32, 48, 64, 128, 256, 400])
# Each of these is a multiple of the slopes that a term has near its start.
_NOISE, _LEVEL, _STEEP = 1e-12, 1e-6, 1e9
_DENSE = 400  # the most coefficients for which a dense decomposition serves
_DEPENDENT = 1e-11  # a singular value, relative to the largest, that is only rounding
_NEWTON = 2000  # and the most for which Newton's method does
_SECONDS = 20.0


def check_proper(posterior: Posterior, state: Floats) -> None:
    """Raise `ImproperDensityError` unless the posterior, finite at ``state``, is proper.

    The parameters are held fixed. The effects need no look, since their prior is normal.
    """
    (loglik, predictors), *priors = posterior.parts(state)
    rising = _rising_term(loglik, predictors)
    ray = _improper_ray(posterior, loglik, predictors, priors)
    if ray is not None:
        raise _improper(posterior, ray / abs(ray).max(), state, rising)
    if rising is not None:
        warn([f"{rising} Only the other terms and the prior hold it back."])


def _improper_ray(
    posterior: Posterior, loglik: Terms, predictors: Floats, priors: list[tuple[Terms, Floats]]
) -> Floats | None:
    lower, upper = posterior.bounds
    size = posterior.n_coefficients
    own = np.zeros((2, size))
    for terms, beta in priors:
        members = slice(None) if terms.members is None else terms.members
        own[:, members] = _far_slopes(terms, beta)[:, members]
    own[np.isfinite([upper, lower])] = -np.inf
    if np.isinf(own).all():  # A concave likelihood rises no faster than a line.
        return None
    slopes = _far_slopes(loglik, predictors)
    # Far out, a step u changes a term by  tilt * u - loss * |u|,  with a loss for each side.
    both = np.hstack([slopes, own])
    tilts = both[0].clip(min=0) - both[1].clip(min=0)
    losses = np.array([tilts, -tilts]) - both
    losses[losses < 1e-9 * abs(tilts)] = 0.0
    count = len(posterior.offset)
    rise = posterior.design.T @ tilts[:count] + tilts[count:]
    if not rise.any():
        losses[losses > 0] = np.inf  # Nothing could make up for a loss.
    free = np.flatnonzero(~np.isinf(losses[:, count:]).all(axis=0))
    if not len(free):
        return None
    from scipy import sparse

    rows = sparse.vstack([sparse.csr_array(posterior.design), sparse.eye_array(size)])
    felt = losses.any(axis=0)
    found = _find_ray(sparse.csr_array(rows)[felt][:, free], losses[:, felt], rise[free])
    if found is None:
        return None
    ray = np.zeros(size)
    ray[free] = found
    return ray


def _rising_term(loglik: Terms, x: Floats) -> str | None:
    """Describe a curved term that rises for ever, as a logistic one does with ``y = 2``.

    A straight one may be meant: a point process has such a term for each point.
    """
    if not any((loglik.at(x + 2 * far) > loglik.at(x + far) + 1e-3).any() for far in (256, -256)):
        return None
    bends = 2 * loglik.at(x) - loglik.at(x - 256) - loglik.at(x + 256)
    rises = (_far_slopes(loglik, x) > 0) & (bends > 1e-6 * (1 + abs(loglik.at(x))))
    if not rises.any():
        return None
    rows = np.flatnonzero(rises.any(axis=0))
    row = int(rows[0])
    names = argument_names(loglik.role, loglik.given, loglik.n_given)
    data = [
        f"{name}={np.asarray(arg)[row]:g}"
        for name, arg in zip(names, loglik.args, strict=False)
        if np.ndim(arg) == 1 and np.asarray(arg).dtype.kind in "biuf"
    ]
    where = f", where {', '.join(data)}" if data else ""
    others = f" So do {len(rows) - 1:,} other terms." if len(rows) > 1 else ""
    return (
        f"The term of loglik in row {row}{where}, rises without limit as x"
        f" {'grows' if rises[0, row] else 'falls'}, which no log-likelihood does.{others} Check how"
        " the data are coded: a binary response must be 0 or 1."
    )


def _far_slopes(terms: Terms, x: Floats) -> Floats:
    """Return what each term gains for a unit step far to the right, and under it to the left.

    It is -inf at a wall, and for a term that falls faster than any line.
    """
    overflows: list[object] = []
    slopes, broken, overflowed = np.full((2, len(x)), np.inf), *np.zeros((2, 2, len(x)), bool)
    near = np.zeros(len(x))
    with np.errstate(all="ignore", over="call", call=lambda *event: overflows.append(event)):
        for side, sign in enumerate((1.0, -1.0)):
            last, last_step, alive = terms.at(x), 0.0, np.ones(len(x), bool)
            for step in _RUNGS:
                overflows.clear()
                values = terms.at(x + sign * step)
                lost = alive & ~np.isfinite(values)
                overflowed[side] |= lost & (bool(overflows) | (values != -np.inf))
                alive &= ~lost
                if not alive.any():
                    break
                change = values - last
                secant = change / (step - last_step)
                # A step that rounding has swallowed says nothing, and neither does its noise.
                alive_here = alive & (step > 2.0**-30 * abs(x))
                secant[abs(change) < 2.0**-46 * abs(last)] = 0.0
                swallowed = (secant == 0) & (step < _RUNGS[-1]) & (abs(last) > 2.0**30)
                alive_here &= ~swallowed
                np.minimum(slopes[side], secant, out=slopes[side], where=alive_here)
                np.maximum(
                    near, abs(secant), out=near, where=alive_here & ((step <= 4) | (near == 0))
                )
                last, last_step = values, step
            broken[side] = ~alive
    level = (-_NOISE * near <= slopes) & (slopes <= _LEVEL * near)
    # A term that has levelled off before its arithmetic breaks down has met no wall.
    wall = broken & ~(level & overflowed & (near > 0))
    return np.where(wall | (slopes < -_STEEP * near), -np.inf, np.where(level, 0.0, slopes))


def _find_ray(rows: Any, losses: Floats, rise: Floats) -> Floats | None:
    """Return a direction in which ``rise`` makes up for all losses, if there is one.

    Leaving out rows can only admit more directions. So a few rows usually prove that there is
    none, and more are added only as a direction found proves to lose by them.
    """
    count, size = rows.shape
    units = np.sqrt(rows.multiply(rows).sum(axis=0))
    units[units == 0] = 1.0
    rows, rise = rows.multiply(1 / units).tocsr(), rise / units
    batch = 200 + 10 * size
    used = np.zeros(count, bool)
    used[:: 1 + count // batch] = True
    while (ray := _ray_past(rows[used], losses[:, used], rise)) is not None:
        steps = rows @ ray
        felt = abs(steps) > 1e-9 * (abs(rows) @ np.full(size, abs(ray).max()))
        harm = abs(steps) * (felt & ~used & (np.where(steps > 0, losses[0], losses[1]) > 0))
        if not harm.any():
            return np.where(abs(ray) > 1e-9 * abs(ray).max(), ray / units, 0.0)
        worst = np.argsort(-harm)[:batch]
        used[worst[harm[worst] > 0]] = True
        batch *= 2
    return None


def _ray_past(rows: Any, losses: Floats, rise: Floats) -> Floats | None:
    from scipy import optimize, sparse

    count, size = rows.shape
    basis = sparse.eye_array(size)
    if size <= _DENSE:
        padded = np.vstack([rows.toarray(), np.zeros((size, size))])
        _, singular, right = np.linalg.svd(padded, full_matrices=False)
        if singular[-1] <= _DEPENDENT * singular[0]:
            return _uphill(right[-1], rise)
        if singular[-1] < 1e-3 * singular[0]:  # Raw predictors would defeat the solver's tolerance.
            basis = right.T / singular
    else:
        guess = np.random.default_rng(0).normal(size=size)
        null = guess - sparse.linalg.lsqr(rows, rows @ guess, 0.0, 1e-15, 1e-15, 1e14, 2000)[0]
        if np.linalg.norm(rows @ null) < 1e-7 * np.linalg.norm(null) > 1e-10:
            return _uphill(null, rise)
    # The unknowns are the ray, and each row's step up and step down, which cannot all be zero.
    possible = np.isfinite(losses.ravel())
    if not possible.any():
        return None
    rows = rows @ basis
    if not rise.any() and size <= _NEWTON:
        is_settled, ray = _by_newton(
            rows.toarray() if size <= _DENSE and sparse.issparse(rows) else rows, losses
        )
        if is_settled:
            return None if ray is None else basis @ ray
    steps = sparse.hstack([-sparse.eye_array(count), sparse.eye_array(count)]).tocsc()[:, possible]
    moved = np.r_[np.zeros(size), np.ones(steps.shape[1])]
    fall = np.r_[-rise @ basis, losses.ravel()[possible]]
    fall /= abs(fall).max() or 1.0
    result = optimize.linprog(
        fall,  # Any gain to spare could otherwise go to rows that step both ways at once.
        A_ub=[fall],
        b_ub=[0.0],
        A_eq=sparse.vstack([sparse.hstack([sparse.csr_array(rows), steps]), moved[None]]),
        b_eq=np.r_[np.zeros(count), count],
        bounds=np.column_stack([np.where(moved, 0.0, -np.inf), np.full(len(moved), np.inf)]),
        options={"time_limit": _SECONDS},
    )
    if result.status not in (0, 2):
        logging.getLogger("ars").warning(
            "Could not decide whether the posterior is proper. A proper prior would make it so."
        )
    ray = result.x[:size] if result.status == 0 else np.zeros(size)
    # A loss within the solver's tolerance lets a row step both ways at once, with no ray at all.
    return basis @ ray if abs(rows @ ray).sum() > count / 2 else None


def _by_newton(rows: Any, losses: Floats) -> tuple[bool, Floats | None]:
    """Settle a clear case far sooner than the programme would: return whether, and any ray.

    Minimise the sum of exp(u) over the rows that lose on one side, with u their step to that side,
    and of u**2 / 2 over the rest. If every u is negative, that is a ray. If a Newton step changes
    none by as much as 1, the exp(u) * (1 + change) are positive weights under which the rows
    cancel, so there is no ray (Stiemke's lemma).
    """
    signs, both = np.where(losses[0] > 0, 1.0, -1.0), losses.all(axis=0)
    ray, u = np.zeros(rows.shape[1]), np.zeros(len(signs))
    for _ in range(20):
        weights = np.where(both, 1.0, np.exp(u))
        gram = rows.T @ (rows * weights[:, None])
        root = whiten(gram + np.zeros(gram.shape))
        if root is None or (gram.diagonal() * (root**2).sum(axis=1)).max() > 1e8:
            break
        step = -root @ ((signs * np.where(both, u, weights)) @ rows @ root)
        change = signs * (rows @ step)
        if abs(change[~both]).max(initial=0.0) < 0.5:
            return True, None
        share = 1 / max(1.0, change[~both].max() / 2)
        ray, u = ray + share * step, u + share * change
        if not both.any() and u.max() < -1e-6 * abs(u).max():
            return True, ray
    return False, None


def _uphill(line: Floats, rise: Floats) -> Floats:
    return -line if rise @ line < 0 else line


def _improper(
    posterior: Posterior, ray: Floats, state: Floats, rising: str | None
) -> ImproperDensityError:
    moved = np.flatnonzero(ray)
    shown = ", ".join(f"{posterior.label(at)} by {ray[at]:.3g}" for at in moved[:6])
    if len(moved) > 6:
        shown += f" and {len(moved) - 6} more"
    design = posterior.design
    if abs(design @ ray).max(initial=0.0) > 1e-6 * (abs(design) @ abs(ray)).max(initial=0.0):
        cause = "The data may be separated: that combination of columns never predicts wrongly."
    elif design.shape[0] < design.shape[1]:
        cause = "There are more coefficients than observations."
    elif len(moved) > 1:
        cause = "Those columns of design are collinear."
    else:
        cause = "That column of design is all zero."
    advice = rising or f"{cause} Pass a proper prior, such as prior='-x^2/200', or drop a column."
    error = ImproperDensityError(
        f"The posterior has no finite integral: it never falls along the line that moves {shown}."
        f" {advice}",
        points=[tuple(state[: len(ray)].tolist())],
        values=[posterior.height(state)],
        index=int(moved[0]),
    )
    error.side = "right" if ray[moved[0]] > 0 else "left"
    return error
