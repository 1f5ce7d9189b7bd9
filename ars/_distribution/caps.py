"""The mass between the last panel and an end of the support, which follows a power law."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ars._base.arguments import Floats
from ars._distribution.panels import LogDensity

LARGE_DRIFT = 0.01  # a drift in the power that a first-order correction cannot follow


class PowerCap(NamedTuple):
    """Mass that goes as a power of the distance from ``anchor``, from ``start`` to ``end``."""

    start: float
    end: float
    anchor: float
    value: float  # the log-density at the start
    power: float  # positive at a finite end, and negative at an infinite one
    drift: float  # the change in the power, from the start to twice as far from the end

    @property
    def is_upper(self) -> bool:
        """Whether the end lies above the start."""
        return self.end > self.start

    @property
    def tilt(self) -> float:
        """The rise of the log-density, beyond the power's, from a finite end to the start."""
        if math.isfinite(self.end) and abs(self.drift) < LARGE_DRIFT:
            return self.drift * math.log(2)
        return 0.0

    @property
    def log_mass(self) -> float:
        width = math.log(abs(self.start - self.anchor)) - math.log(abs(self.power))
        return self.value + width - self.tilt / (abs(self.power) + 1)

    def holds(self, x: Floats) -> Any:
        return (min(self.start, self.end) <= x) & (x <= max(self.start, self.end))

    def log_ratio(self, x: Floats) -> Floats:
        """Return the log of the distance from the anchor, over that of the start."""
        return np.log(np.abs(x - self.anchor)) - math.log(abs(self.start - self.anchor))

    def log_share(self, x: Floats) -> Floats:
        """Return the log of the share of the mass that lies between ``x`` and the end."""
        log_ratio = self.log_ratio(x)
        return np.minimum(self.power * (log_ratio + self._correction(log_ratio)), 0)

    def quantile(self, share: Floats) -> Floats:
        """Return the x that has ``share`` of the mass between it and the end."""
        log_ratio = uncorrected = np.log(share) / self.power
        for _ in range(3):
            log_ratio = uncorrected - self._correction(log_ratio)
        return self.anchor + (self.start - self.anchor) * np.exp(log_ratio)

    def _correction(self, log_ratio: Floats) -> Floats:
        return self.tilt / (abs(self.power) + 1) * np.expm1(np.minimum(log_ratio, 0))

    def mean_of(self, func: Callable[[float], float], slack: float) -> float:
        """Return the mean of ``func`` towards a finite end, taking it to follow a power too.

        It counts as constant if it changes by less than ``slack``.
        """
        near, middle, far = (func(self.end + (self.start - self.end) * k) for k in (1, 2, 4))
        if abs(middle - far) <= slack:
            return near
        ratio = (near - middle) / (middle - far)  # of its changes, each time the distance halves
        if not ratio > 0:
            return near
        growth = math.log(ratio)
        spare = self.power * math.log(2) - growth
        if not spare > 1e-9:  # it grows as fast as the mass shrinks
            return math.nan
        factor = -growth / math.expm1(-growth) if growth else 1.0
        return near + (near - middle) / spare * factor


def measure_cap(values_at: LogDensity, start: float, end: float, anchor: float) -> PowerCap | None:
    """Return the cap from ``start`` to ``end``, or None if no power there gives a finite mass.

    The power is measured at three points, which cancels the first correction to it.
    """
    ratio = 2.0 if math.isfinite(end) else 0.5
    x = anchor + (start - anchor) * ratio ** np.arange(3.0)
    values = values_at(x)
    outer, inner = np.diff(values) / np.log((x[1:] - anchor) / (x[:-1] - anchor))
    power = float(2 * outer - inner + 1)
    if not math.isfinite(power) or (power > 0) != math.isfinite(end):
        return None
    drift = float(inner - outer)
    is_rounding = abs(drift) < 8 * math.ulp(values[0])
    return PowerCap(start, end, anchor, float(values[0]), power, 0.0 if is_rounding else drift)
