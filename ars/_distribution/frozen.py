"""The subclasses through which SciPy sees a target. The hooks are those that SciPy documents."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

from ars._base.arguments import Floats
from ars._distribution.expectation import expectation
from ars._distribution.normalised import NormalisedTarget

_DISTANT = 500  # interquartile ranges from zero. Raw moments there give the variance to 1e-9.


def freeze(target: NormalisedTarget) -> Any:
    """Return the frozen SciPy distribution of ``target``."""
    is_distant = abs(target.quartiles.median) > _DISTANT * target.quartiles.spread
    family: type[_Hooks]
    if target.integer:
        family = DistantDiscreteFamily if is_distant else DiscreteFamily
    else:
        family = DistantContinuousFamily if is_distant else ContinuousFamily
    lower, upper = target.support
    unfrozen: Any = family(target, a=lower, b=upper, name="ars.distribution")
    return unfrozen()


class _Hooks:
    """The methods that SciPy calls, as far as continuous and discrete families share them."""

    def __new__(cls, *args: Any, **keywords: Any) -> Any:
        return object.__new__(cls)  # that of rv_discrete takes no argument of ours

    def __init__(self, target: NormalisedTarget, **keywords: Any) -> None:
        self._target = target
        # The distant families hide their _munp from SciPy's newer interface, which looks at the
        # class. The older one looks here.
        vars(self)["_munp"] = target.raw_moment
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

    def _cdf(self, x: Any) -> Any:
        below, _ = self._tails(x)
        self._target.table.roughness.warn_for(below)
        return below

    def _sf(self, x: Any) -> Any:
        _, above = self._tails(x)
        self._target.table.roughness.warn_for(above)
        return above

    def _logcdf(self, x: Any) -> Floats:
        below, above = self._tails(x)
        self._target.table.roughness.warn_for(below)
        return _log_of_tail(below, other_tail=above)

    def _logsf(self, x: Any) -> Floats:
        below, above = self._tails(x)
        self._target.table.roughness.warn_for(above)
        return _log_of_tail(above, other_tail=below)

    def _quantile(self, p: Any, upper: bool) -> Floats:
        return self._target.quantile(np.ravel(p).astype(float), upper).reshape(np.shape(p))

    def _ppf(self, p: Any) -> Floats:
        self._target.table.roughness.warn_for(p)
        return self._quantile(p, upper=False)

    def _isf(self, p: Any) -> Floats:
        self._target.table.roughness.warn_for(p)
        return self._quantile(p, upper=True)

    def _munp(self, order: Any) -> float:
        return self._target.raw_moment(order)

    def _stats(self) -> tuple[float, float, float, float]:
        """Moments are taken about the median, so that a distant distribution keeps its digits."""
        table = self._target.table
        median = float(table.quantile(np.array([0.5]), upper=False)[0])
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
            if self._target.integer:
                return 0.0  # an empty sum
            reverse = self.expect(func, args, loc, scale, ub, lb, conditional, **keywords)
            return reverse if conditional else -reverse
        if func is None:
            func = np.asarray

        def at_standard(x: Any, *more: Any) -> Any:
            return func(loc + scale * x, *more)

        return expectation(self._target, at_standard, lower, upper, conditional, keywords)


@np.errstate(all="ignore")
def _log_of_tail(tail: Floats, other_tail: Floats) -> Floats:
    """Take the log from the smaller of the two, which has all its digits."""
    return np.where(tail < other_tail, np.log(tail), np.log1p(-other_tail))


class ContinuousFamily(_Hooks, stats.rv_continuous):  # type: ignore[misc]
    """A continuous distribution made by `ars.distribution`."""

    def ppf(self, q: Any, *args: Any, **keywords: Any) -> Any:
        """Return the quantiles of the lower tail."""
        if args or keywords or not _are_plain_probabilities(q):
            return super().ppf(q, *args, **keywords)
        return self._ppf(q)[()]

    def isf(self, q: Any, *args: Any, **keywords: Any) -> Any:
        """Return the quantiles of the upper tail."""
        if args or keywords or not _are_plain_probabilities(q):
            return super().isf(q, *args, **keywords)
        return self._isf(q)[()]


def _are_plain_probabilities(q: Any) -> bool:
    """Whether ``q`` needs none of SciPy's handling, which takes longer than the quantiles do."""
    if type(q) is np.ndarray and q.dtype == float and q.size:
        return bool(q.min() > 0 and q.max() < 1)
    return isinstance(q, float) and 0 < q < 1


class DiscreteFamily(_Hooks, stats.rv_discrete):  # type: ignore[misc]
    """A discrete distribution made by `ars.distribution`."""

    _pmf, _logpmf = _Hooks._pdf, _Hooks._logpdf

    def expect(
        self, func: Any = None, args: Any = (), loc: Any = 0, *rest: Any, **keywords: Any
    ) -> Any:
        return super().expect(func, args, loc, 1, *rest, **keywords)


# If a class has a _munp of its own, stats.make_distribution derives the variance from the raw
# moments, which cancel for a distribution far from zero. Without one it asks _stats.
class DistantContinuousFamily(ContinuousFamily):
    _munp = stats.rv_continuous._munp


class DistantDiscreteFamily(DiscreteFamily):
    _munp = stats.rv_discrete._munp
