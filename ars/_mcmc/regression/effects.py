"""The public `Effects`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ars._base.arguments import as_float
from ars._mcmc.regression.factor import as_factor
from ars._mcmc.regression.unknown import Unknown

Scale = float | Unknown


class Effects:
    """Random effects: a term ``u[group]`` of the predictor, with ``u`` normal around zero.

    Pass them to `Regression` as ``effects={"herd": Effects(...)}``. Factors may be crossed or
    nested. The `Fit` then has the keys ``"herd"``, ``"herd_scale"`` if the scale is unknown, and
    ``"herd_correlation"`` if there are correlated effects. The data are copied.

    Parameters
    ----------
    groups : array_like of shape (n,), or a matrix or data frame of shape (n, m)
        Each observation's label, of any kind. The levels are the labels that occur, sorted. A
        dense or sparse matrix holds basis functions, as for a spline, and adds ``groups @ u``.
    by : array_like of shape (n,) or (n, k), optional
        Predictors whose slopes vary by group. No intercept is added, so lme4's ``(1 + t | g)``
        needs a column of ones beside ``t``.
    scale : float, Unknown or a list of k of these, optional
        The SD of the effects. Each column of ``by`` gets its own copy of an `Unknown`. With a
        family it may be left out, and then has a half-Student-t prior in the units of the data.
    lkj : float or None, optional
        The shape of the LKJ prior on the correlations of a group's k effects: 1 is uniform, and
        more favours small ones. None makes the effects independent.

    Examples
    --------
    >>> import ars
    >>> ars.Effects(["b", "a", "b", "c"], scale=ars.Unknown("-x^2/2"))
    <Effects of 3 levels on 4 observations>
    """

    def __init__(
        self,
        groups: Any,
        *,
        by: ArrayLike | None = None,
        scale: Scale | Sequence[Scale] | None = None,
        lkj: float | None = 1.0,
    ) -> None:
        self._factor = as_factor(groups, by)
        self._scale = None if scale is None else _as_scales(scale, self._factor.k)
        self._lkj = None if lkj is None else _as_lkj(lkj)

    def __repr__(self) -> str:
        return f"<Effects of {self._factor.describe()} on {self._factor.n_rows:,} observations>"


def _as_scales(scale: Any, k: int) -> Scale | list[Scale]:
    if not isinstance(scale, list | tuple) and np.ndim(scale) == 0:
        return _as_scale(scale)
    if len(scale) != k:
        raise ValueError(
            f"scale must be one value, or a list with one for each of a group's {k} effects (the"
            f" columns of by), but it holds {len(scale)}"
        )
    return [_as_scale(each) for each in scale]


def _as_scale(scale: Any) -> Scale:
    if isinstance(scale, Unknown):
        return scale._narrowed(0.0, math.inf, "A scale")
    try:
        number = as_float("scale", scale)
    except TypeError:
        raise TypeError(
            f"scale must be a number or an Unknown, not {scale!r:.60}. To give it a prior, pass"
            " scale=ars.Unknown(prior)."
        ) from None
    if not 0 < number < math.inf:
        raise ValueError(f"scale must be positive and finite, not {scale!r}")
    return number


def _as_lkj(lkj: Any) -> float:
    if isinstance(lkj, bool) or not 0 < as_float("lkj", lkj) < math.inf:
        raise ValueError(
            f"lkj must be a positive number, or None for independent effects, not {lkj!r}"
        )
    return as_float("lkj", lkj)
