"""The subclasses through which SciPy sees a target. The hooks are those that SciPy documents."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import integrate, stats

from ars._base.arguments import Floats
from ars._distribution.normalised import NormalisedTarget

_REACH = 1e-100  # of each tail in an expectation, beyond which a user's function may well overflow
_MOST_TERMS = 10**7


def freeze(target: NormalisedTarget) -> Any:
    family = Discrete if target.integer else Continuous
    return family(target, a=target.support[0], b=target.support[1], name="ars.distribution")()


class _Hooks:
    """What the two kinds share."""

    def __new__(cls, *args: Any, **keywords: Any) -> Any:
        return object.__new__(cls)  # that of rv_discrete takes no argument of ours

    def __init__(self, target: NormalisedTarget, **keywords: Any) -> None:
        self._target = target
        super().__init__(**keywords)

    def _updated_ctor_param(self) -> dict[str, Any]:
        """Freezing builds a second instance from these."""
        return {**super()._updated_ctor_param(), "target": self._target}  # type: ignore[misc]

    def _shape_info(self) -> list[Any]:
        return []

    def _rvs(self, size: Any = None, random_state: Any = None) -> Any:
        if not isinstance(random_state, np.random.Generator):
            random_state = np.random.default_rng(random_state.randint(2**32, size=4, dtype="u4"))
        return np.asarray(self._target.sampler._sample_with(random_state, size))

    def _logpdf(self, x: Any) -> Floats:
        return self._target.log_density(np.asarray(x, dtype=float))

    def _pdf(self, x: Any) -> Floats:
        with np.errstate(all="ignore"):
            return np.exp(self._logpdf(x))

    def _tails(self, x: Any) -> Floats:
        return np.reshape(self._target.table.tails(np.ravel(x).astype(float)), (2, *np.shape(x)))

    def _quantile(self, p: Any, upper: bool) -> Floats:
        return self._target.table.quantile(np.ravel(p).astype(float), upper).reshape(np.shape(p))

    def _log_of_first(self, p: Floats, rest: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.where(
                p < rest, np.log(self._target.table.roughness.warn_for(p)), np.log1p(-rest)
            )

    def _cdf(self, x: Any) -> Any:
        return self._target.table.roughness.warn_for(self._tails(x)[0])

    def _sf(self, x: Any) -> Any:
        return self._target.table.roughness.warn_for(self._tails(x)[1])

    def _logcdf(self, x: Any) -> Floats:
        return self._log_of_first(*self._tails(x))

    def _logsf(self, x: Any) -> Floats:
        return self._log_of_first(*self._tails(x)[::-1])

    def _ppf(self, p: Any) -> Floats:
        return self._quantile(self._target.table.roughness.warn_for(p), upper=False)

    def _isf(self, p: Any) -> Floats:
        return self._quantile(self._target.table.roughness.warn_for(p), upper=True)

    def _munp(self, order: Any) -> float:
        return self._target.table.moment(int(order))

    def _stats(self) -> tuple[float, float, float, float]:
        """Moments are taken about the median, so that a distant distribution keeps its digits."""
        table, median = self._target.table, float(self._ppf(0.5))
        shift = table.moment(1, median)
        if not math.isfinite(shift):
            return shift, abs(shift), math.nan, math.nan
        variance = table.moment(2, median, shift)
        if not 0 < variance < math.inf:
            return median + shift, variance, math.nan, math.nan
        skew, kurtosis = (table.moment(k, median, shift, math.sqrt(variance)) for k in (3, 4))
        return median + shift, variance, skew, kurtosis - 3

    def _entropy(self) -> float:
        return self._target.table.entropy()

    def expect(
        self,
        func: Callable[[Any], Any] | None = None,
        args: tuple[()] = (),
        loc: float = 0,
        scale: float = 1,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
        **keywords: Any,
    ) -> Any:
        """SciPy's own would miss mass that is narrow, distant or at a pole."""
        if func is None and lb is None and ub is None:
            return loc + scale * self._stats()[0]
        lower = -math.inf if lb is None else (lb - loc) / scale
        upper = math.inf if ub is None else (ub - loc) / scale
        if lower > upper:
            reverse = self.expect(func, args, loc, scale, ub, lb, conditional, **keywords)
            return 0.0 if self._target.integer else reverse if conditional else -reverse
        if self._target.integer:
            lower, upper = np.ceil(lower) - 1, np.floor(upper)
        (below, up_to), (from_on, above) = self._tails([lower, upper])
        chance = up_to - below if below < above else from_on - above
        if chance <= 0:
            return math.nan if conditional else 0.0
        least = max(_REACH * chance, 1e-300)
        first, last = (
            max(lower, float(self._quantile(least, False)) - self._target.integer),
            min(upper, float(self._quantile(least, True))),
        )
        total = self._total(
            lambda x: (func or np.asarray)(loc + scale * x),
            first,
            last,
            (first > lower, last < upper),
            keywords,
        )
        return np.divide(total, chance) if conditional else total

    _total: Callable[..., Any]


class Continuous(_Hooks, stats.rv_continuous):  # type: ignore[misc]
    """A continuous distribution made by `ars.distribution`."""

    def _total(self, func: Any, first: float, last: float, cut: Any, keywords: Any) -> Any:
        """Integrate panel by panel. NaN if that fails, or if a tail ``cut`` short counts."""
        target, table = self._target, self._target.table
        caps = dict(zip(table.cap_rows, table.caps, strict=True))
        rows = np.flatnonzero((table.spans.b > first) & (table.spans.a < last) & (table.mass > 0))
        starts, stops = (
            np.maximum(table.spans.a[rows], first),
            np.minimum(table.spans.b[rows], last),
        )
        rough = table.mass[rows] * np.array([func(x) for x in starts / 2 + stops / 2], dtype=float)
        slack = 1e-13 * np.abs(rough).sum()
        is_slight = (np.abs(rough) < slack) & (table.mass[rows] < 1e-13 * table.mass[rows].sum())
        options = {"epsabs": slack, "epsrel": 1e-10, "limit": 2000, **keywords, "full_output": True}
        points = np.ravel(options.pop("points", [])).astype(float)

        def integrand(x: float) -> Any:
            value = table.normalised(target.values(np.array(x)))
            return func(x) * math.exp(value) if math.isfinite(value) else 0.0

        parts, unknown = [], 0.0
        for row, a, b in zip(*(v[~is_slight] for v in (rows, starts, stops)), strict=True):
            if row in caps:  # beyond what quadrature can reach
                tails = self._tails([a, b])
                cap, mass = caps[row], np.ptp(tails[np.argmin(tails[:, 0])])
                if math.isinf(cap.end):
                    parts.append(func(cap.start) * mass)
                    unknown += abs(parts[-1])
                elif mass > 0:
                    parts.append(cap.mean_of(lambda x: 1.0 * func(x), slack / mass) * mass)
            else:
                inside = points[(a < points) & (points < b)].tolist() or None
                part, error, _, *failed = integrate.quad(integrand, a, b, points=inside, **options)
                parts.append(part)
                unknown += error / 100 if failed else 0.0  # The estimate is then a cautious one.
        tails = self._tails([first, last]).diagonal()
        for x, is_cut, tail in zip((first, last), cut, tails, strict=True):
            if is_cut and 0 < tail < 2 * _REACH:
                unknown += abs(func(x)) * tail
        return np.float64(math.nan) if unknown > 1e-8 * np.abs(parts).sum() else np.sum(parts)


class Discrete(_Hooks, stats.rv_discrete):  # type: ignore[misc]
    """A discrete distribution made by `ars.distribution`."""

    _pmf, _logpmf = _Hooks._pdf, _Hooks._logpdf

    def expect(
        self, func: Any = None, args: Any = (), loc: Any = 0, *rest: Any, **keywords: Any
    ) -> Any:
        return super().expect(func, args, loc, 1, *rest, **keywords)

    def _total(self, func: Any, first: float, last: float, cut: Any, _: Any) -> Any:
        if last - first > _MOST_TERMS:
            raise ValueError(
                f"expect would sum {last - first:.2g} terms. Use mean, var or moment, or narrow the"
                " range with lb and ub."
            )
        k = np.arange(first + 1, last + 1)  # as floats, since powers of integers wrap round
        try:
            terms = func(k) * self._pdf(k)
        except (IndexError, TypeError):  # It looks k up, or takes its bits.
            terms = func(k.astype(np.int64)) * self._pdf(k)
        is_cut = np.array(cut) & (self._tails([first, last]).diagonal() > 0)
        unknown = np.abs(terms[[0, -1]][is_cut]).sum() if len(k) > 1 else 0.0
        return np.float64(math.nan) if unknown > 1e-10 * np.abs(terms).sum() else np.sum(terms)
