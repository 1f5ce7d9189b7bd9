"""Special functions of arrays, for the arguments at which SciPy's overflow, underflow or are wrong.

They run in Python, so a formula tries SciPy's own loop first.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ars._base.arguments import Floats

# Towards the ends of the floats SciPy's functions give zero or infinity too early.
SMALLEST_TRUSTED, LARGEST_TRUSTED = 1e-290, 1e290

# From this value of hypot(order, u), so many terms of Debye's expansion are right to 1e-14.
_DEBYE_FROM, _DEBYE_TERMS = 30, 13
# Up to this many times ``order + 1``, the first term of the power series is right to 1e-15.
_SMALL_ARGUMENT = 1e-9

# SciPy sums at most 2,000 terms of the series for gammainc. Beyond this shape they are too few,
# from 4.5 standard deviations below the mean, where its other method ends, to 2% below.
LARGE_SHAPE = 1e5


def _on_floats(function: Callable[[Floats, Floats], Floats]) -> Callable[[Any, Any], Floats]:
    """Let a function take numbers or arrays, and compute the branches that it drops in silence."""

    @functools.wraps(function)
    def wrapped(first: Any, second: Any) -> Floats:
        with np.errstate(all="ignore"):
            return function(
                *np.broadcast_arrays(np.asarray(first, float), np.asarray(second, float))
            )

    return wrapped


@_on_floats
def iv(order: Floats, u: Floats) -> Floats:
    """Return the modified Bessel function of the first kind, ``I(order, u)``."""
    from scipy import special

    value = special.iv(order, u)
    has_unknown_sign = (order < 0) & (order % 1 != 0)
    sign = np.where((u < 0) & (order % 2 == 1), -1, 1)
    return np.where(_is_trusted(value) | has_unknown_sign, value, sign * np.exp(log_iv(order, u)))


@_on_floats
def kv(order: Floats, u: Floats) -> Floats:
    """Return the modified Bessel function of the second kind, ``K(order, u)``."""
    from scipy import special

    value = special.kv(order, u)
    return np.where(_is_trusted(value), value, np.exp(log_kv(order, u)))


@_on_floats
def log_iv(order: Floats, u: Floats) -> Floats:
    """Return ``log(abs(I(order, u)))``."""
    return _bessel_i(order, u).log


@_on_floats
def iv_ratio(order: Floats, u: Floats) -> Floats:
    """Return ``I(order + 1, u)/I(order, u)``."""
    return _bessel_i(order, u).ratio


@_on_floats
def log_kv(order: Floats, u: Floats) -> Floats:
    """Return ``log(K(order, u))``."""
    return _bessel_k(np.abs(order), u).log


@_on_floats
def kv_ratio(order: Floats, u: Floats) -> Floats:
    """Return ``K(abs(order) + 1, u)/K(order, u)``."""
    return _bessel_k(np.abs(order), u).ratio


class _Bessel(NamedTuple):
    log: Floats  # of the function's size
    ratio: Floats  # of the function of the next order to this one


def _where(condition: Any, then: _Bessel, otherwise: _Bessel) -> _Bessel:
    return _Bessel(*np.where(condition, then, otherwise))


def _is_trusted(value: Floats) -> Any:
    return (np.abs(value) > SMALLEST_TRUSTED) & (np.abs(value) < LARGEST_TRUSTED)


def _if_trusted(value: Floats) -> Floats:
    return np.where(_is_trusted(value), value, np.nan)


def _bessel_i(order: Floats, u: Floats) -> _Bessel:
    from scipy import special

    is_whole, v, size = order % 1 == 0, np.abs(order), np.abs(u)
    # I(-v) is I(v) plus a multiple of K(v), which is zero for whole v and fades as u grows.
    is_mirrored = (order < 0) & (is_whole | (size > 2 * v + _DEBYE_FROM))
    v = np.where(is_mirrored, v, order)

    scaled = _if_trusted(special.ive(v, size))
    found = _Bessel(np.log(np.abs(scaled)) + size, _if_trusted(special.ive(v + 1, size)) / scaled)
    power = special.xlogy(v, size) - v * math.log(2)
    first_term = _Bessel(power - special.gammaln(v + 1), size / (2 * (v + 1)))
    found = _where(size < _SMALL_ARGUMENT * np.abs(v + 1), first_term, found)
    has_expansion = (np.hypot(v, size) >= _DEBYE_FROM) & (v >= 0)
    found = _where(has_expansion, _debye(v, size, 1), found)

    ratio = np.where(is_mirrored, found.ratio + 2 * v / size, found.ratio)
    found = _Bessel(found.log, np.where(u < 0, -ratio, ratio))
    return _Bessel(*np.where(is_whole | (u >= 0), found, np.nan))


def _bessel_k(v: Floats, u: Floats) -> _Bessel:
    from scipy import special

    scaled = _if_trusted(special.kve(v, u))
    # K(v + 1) overflows long before K(v - 1), from which the recurrence gives it.
    found = _Bessel(np.log(scaled) - u, _if_trusted(special.kve(v - 1, u)) / scaled + 2 * v / u)
    power = (v - 1) * math.log(2) - v * np.log(u)
    first_term = _Bessel(power + special.gammaln(v), 2 * v / u)
    found = _where((u < _SMALL_ARGUMENT * (v + 1)) & (v >= 0.9), first_term, found)
    found = _where(np.hypot(v, u) >= _DEBYE_FROM, _debye(v, u, -1), found)
    return _Bessel(*np.where(u > 0, found, np.where(u == 0, np.inf, np.nan)))


@functools.cache
def _debye_coefficients() -> Floats:
    """Return ``c``, where Debye's polynomial number k is the sum of ``c[k, j]*p**(k + 2*j)``."""
    table = np.zeros((_DEBYE_TERMS, _DEBYE_TERMS))
    table[0, 0] = 1
    for k in range(_DEBYE_TERMS - 1):
        for j in range(k + 1):  # their recurrence, applied to one power of p
            power = k + 2 * j
            table[k + 1, j] += table[k, j] * (power / 2 + 1 / (8 * (power + 1)))
            table[k + 1, j + 1] -= table[k, j] * (power / 2 + 5 / (8 * (power + 3)))
    return table


def _debye(v: Floats, u: Floats, sign: int) -> _Bessel:
    """Expand I, for a ``sign`` of 1, or K, for -1, by Debye's uniform series.

    Written in powers of ``1/hypot(v, u)``, the series serves a large order and a large argument
    alike. The ratio follows from the derivative of the log.
    """
    radius, counts = np.hypot(v, u), np.arange(_DEBYE_TERMS)
    by_k = (sign / radius)[..., None] ** counts
    by_j = (v / radius)[..., None] ** (2 * counts)
    table = _debye_coefficients()
    powers = counts[:, None] + 2 * counts  # of 1/radius in each term
    series = (by_k @ table * by_j).sum(axis=-1)
    mean_power = (by_k @ (table * powers) * by_j).sum(axis=-1) / series

    angle = np.arcsinh(v / u)
    angle = np.where(np.isinf(angle), np.log(2 * v) - np.log(u), angle)
    log_factor = (math.log(math.pi / 2) if sign < 0 else -math.log(2 * math.pi)) - np.log(radius)
    log = sign * (radius - v * angle) + log_factor / 2 + np.log(series)
    leading = u / (radius + v) if sign > 0 else (radius + v) / u
    ratio = leading - sign * (u / radius) / radius * (0.5 + mean_power)
    is_endless = (u == np.inf) & (v < np.inf)
    return _Bessel(np.where(is_endless, sign * np.inf, log), np.where(is_endless, 1, ratio))


@_on_floats
def gammainc(shape: Floats, u: Floats) -> Floats:
    """Return the regularised lower incomplete gamma function."""
    from scipy import special

    value = np.minimum(special.gammainc(shape, u), 1)
    return np.where(_is_cut_short(shape, u), _lower_tail(shape, u), value)


@_on_floats
def gammaincc(shape: Floats, u: Floats) -> Floats:
    """Return the regularised upper incomplete gamma function."""
    from scipy import special

    return np.where(_is_cut_short(shape, u), 1 - _lower_tail(shape, u), special.gammaincc(shape, u))


def _is_cut_short(shape: Floats, u: Floats) -> Any:
    return (shape > LARGE_SHAPE) & (u > 0.97 * shape) & (u - shape < -4 * np.sqrt(shape))


def _lower_tail(shape: Floats, u: Floats) -> Floats:
    """Return gammainc for a large shape and ``u`` a little below it, by Temme's expansion."""
    from scipy import special

    gap = (u - shape) / shape
    # gap - log1p(gap) would cancel, and its error is multiplied by the shape.
    excess = sum((-gap) ** k / k for k in range(13, 1, -1))
    eta = -np.sqrt(2 * excess)
    correction = (1 / gap - 1 / eta) - (1 / 540 + eta / 288) / shape
    scaled = special.erfcx(np.sqrt(shape * excess)) / 2 - correction / np.sqrt(2 * np.pi * shape)
    result: Floats = np.exp(-shape * excess) * scaled
    return result
