"""Probabilities, quantiles and moments from the finished panels."""

from __future__ import annotations

import math
import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebder, chebval

from ars._base.arguments import Floats
from ars._distribution.caps import PowerCap
from ars._distribution.panels import TOLERANCE, Panels, masses_beside, to_t, to_x

_NEWTON_STEPS = 60  # enough for bisection, where the density vanishes
_STEADY_DRIFT = 1e-6  # the drift of a power that counts as constant
_quietly = np.errstate(all="ignore")


class Roughness(NamedTuple):
    """Probabilities ``below`` this miss their accuracy, for want of panels ``near`` a point."""

    below: float
    near: float

    def warn_for(self, p: Any) -> None:
        """Warn if ``p`` holds such a probability."""
        if self.below and np.any((p > 0) & (p < self.below)):
            warnings.warn(
                f"logpdf is too rough near x={self.near:.6g} to integrate to 1e-8, so probabilities"
                f" below {self.below:.1g} are less accurate. If that is rounding, write logpdf so"
                " that its terms do not cancel.",
                RuntimeWarning,
                stacklevel=4,
            )


class ProbabilityTable:
    """A normalised distribution. Each tail is summed from its own end, which keeps it accurate."""

    def __init__(
        self, panels: Panels, caps: list[PowerCap], roughness: Roughness, integer: bool
    ) -> None:
        self.integer, self.caps, self.roughness = integer, caps, roughness
        self.spans = panels.spans
        # The normaliser is in two parts, since a large offset would swallow the digits of the sum.
        self.top = float(panels.level.max())
        unit = np.exp(panels.level - self.top)
        total = float(panels.mass @ unit)
        self.log_total = math.log(total)
        self.mass = panels.mass * unit / total
        self.left, self.right = masses_beside(self.mass)
        # An error that refinement left above its tolerance is the log-density's, not the series'.
        error = panels.error * unit / total
        is_noise = error > TOLERANCE * np.minimum(self.left, self.right)
        self.fitting_error = np.where(is_noise, 0, error)
        # The share of a panel's mass that lies to the left of t, in a column for each panel.
        shares = np.nan_to_num(panels.series.T / panels.mass, posinf=0, neginf=0)
        self.series = np.vstack([np.zeros(len(unit)), shares])
        self.series[0] = -chebval(-1.0, self.series)
        self.slopes = chebder(self.series)
        self.cap_rows = [int(panels.a.searchsorted(min(cap.start, cap.end))) for cap in caps]
        # A rule of quadrature for the whole support, but for the caps.
        used = (panels.weights != 0) & np.isfinite(panels.values)
        self.nodes, self.weights = panels.x[used], panels.weights[used]
        self.values = self.normalised(panels.values[used])

    def normalised(self, value: Any) -> Any:
        return value - self.top - self.log_total

    @_quietly
    def tails(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the probabilities of ``X <= x`` and of ``X > x``."""
        if self.integer:
            x = np.floor(x) + 1
        rows = np.maximum(self.spans.a.searchsorted(x, "right") - 1, 0)
        a, b, anchor = self.spans.take(rows)
        to_left = chebval(to_t(x, a, b, anchor), self.series[:, rows], tensor=False)
        to_left = np.where(x <= a, 0.0, np.where(x >= b, 1.0, np.clip(to_left, 0, 1)))
        to_right = 1 - to_left
        for cap, row in zip(self.caps, self.cap_rows, strict=True):
            here = rows == row
            if here.any():
                log_share = cap.log_share(np.clip(x, a, b)[here])
                outer, inner = (to_right, to_left) if cap.is_upper else (to_left, to_right)
                outer[here], inner[here] = np.exp(log_share), -np.expm1(log_share)
        below = self.left[rows] + self.mass[rows] * to_left
        above = self.right[rows] + self.mass[rows] * to_right
        is_lower = below < above
        return np.where(is_lower, below, 1 - above), np.where(is_lower, 1 - below, above)

    @_quietly
    def quantile(self, p: Floats, upper: bool) -> Floats:
        """Return the least x whose lower tail reaches ``p``, or whose upper tail falls to it."""
        if self.integer:
            return self._bisect(p, upper)
        from_right = (p > 0.5) != upper
        tail = np.minimum(p, 1 - p)
        rows_from_left = self.left.searchsorted(tail) - 1
        rows_from_right = len(self.mass) - self.right[::-1].searchsorted(tail)
        rows = np.where(from_right, rows_from_right, rows_from_left)
        beyond = np.where(from_right, self.right[rows], self.left[rows])
        outer = np.minimum((tail - beyond) / self.mass[rows], 1)
        to_left = np.where(from_right, 1 - outer, outer)
        to_right = np.where(from_right, outer, 1 - outer)
        x = to_x(self._solve(rows, to_left), *self.spans.take(rows))
        for cap, row in zip(self.caps, self.cap_rows, strict=True):
            here = rows == row
            x[here] = cap.quantile(to_right[here] if cap.is_upper else to_left[here])
        return x

    def _solve(self, rows: Any, share: Floats) -> Floats:
        """Return the t that has ``share`` of each panel to its left, by Newton within a bracket."""
        t, low, high = 2 * share - 1, np.full(len(rows), -1.0), np.ones(len(rows))
        todo = np.arange(len(rows))
        for _ in range(_NEWTON_STEPS):
            now, columns = t[todo], rows[todo]
            miss = chebval(now, self.series[:, columns], tensor=False) - share[todo]
            low[todo[miss < 0]], high[todo[miss > 0]] = now[miss < 0], now[miss > 0]
            step = now - miss / chebval(now, self.slopes[:, columns], tensor=False)
            inside = (low[todo] <= step) & (step <= high[todo])
            t[todo] = np.where(inside, step, (low[todo] + high[todo]) / 2)
            todo = todo[np.abs(t[todo] - now) > np.where(inside, 1e-9, 1e-16)]
            if not len(todo):
                break
        return t

    def _bisect(self, p: Floats, upper: bool) -> Floats:
        """Search the very probabilities that `tails` gives, so that the two are inverses."""
        lasts = self.spans.b - 1
        below, above = self.tails(lasts)
        rows = (-above).searchsorted(-p) if upper else below.searchsorted(p)
        rows = np.minimum(rows, len(lasts) - 1)
        low, high = self.spans.a[rows] - 1, lasts[rows]
        for _ in range(int(np.max(high - low - 1, initial=0)).bit_length()):
            middle = low + np.ceil((high - low) / 2)
            below, above = self.tails(middle)
            reached = above <= p if upper else below >= p
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return np.where(np.isnan(p), np.nan, high)

    @_quietly
    def extrapolate(self, x: Floats) -> Floats:
        """Return the log-density where it cannot be computed: a cap's, or else -inf."""
        values = np.full(x.shape, -np.inf)
        for cap in self.caps:
            here = cap.holds(x) if abs(cap.drift) < _STEADY_DRIFT else x == cap.end
            values[here] = self.normalised(cap.value) - cap.tilt
            if abs(cap.power - 1) > _STEADY_DRIFT:
                values[here] += (cap.power - 1) * cap.log_ratio(x[here])
        return values

    @_quietly
    def moment(
        self, order: int, about: float = 0.0, shift: float = 0.0, unit: float = 1.0
    ) -> float:
        """Return the mean of ``((X - about - shift) / unit) ** order``, or inf or NaN if none."""
        if order == 0:
            return 1.0

        def terms(x: Any, log_weight: Any) -> Any:
            z = np.divide(x - about - shift, unit)
            return np.sign(z) ** order * np.exp(order * np.log(np.abs(z)) + log_weight)

        body = np.sign(self.weights) * terms(self.nodes, self.values + np.log(np.abs(self.weights)))
        total = float(body.sum())
        for cap in self.caps:
            log_mass = self.normalised(cap.log_mass)
            if math.isfinite(cap.end):
                centre = cap.anchor + (cap.start - cap.anchor) / (1 + 1 / cap.power)
                total += terms(centre, log_mass)
                continue
            spare = -cap.power - order  # by how much the tail falls faster than the moment needs
            if spare < 1e-9:
                total += cap.end**order  # infinite, with the sign that this tail gives it
                continue
            tail = terms(cap.start, log_mass) * -cap.power / spare
            # A power that still drifts, as with a factor of log(x), may yet reach the order.
            is_sure = abs(tail) * abs(cap.drift) <= 1e-8 * spare * spare * np.abs(body).sum()
            total += tail if is_sure else math.nan
        return float(total)

    @_quietly
    def entropy(self) -> float:
        masses = np.sign(self.weights) * np.exp(self.values + np.log(np.abs(self.weights)))
        total = masses @ self.values
        for cap, row in zip(self.caps, self.cap_rows, strict=True):
            total += self.mass[row] * (self.normalised(cap.value) - 1 + 1 / cap.power)
        return -float(total)
