"""A target with its sampler and, once it is needed, its table."""

from __future__ import annotations

import copy
import math
import sys
from functools import cached_property
from typing import Any

import numpy as np

from ars._base.arguments import Floats, as_args
from ars._distribution.inverse import InverseTable
from ars._distribution.ladder import Quartiles
from ars._distribution.probabilities import ProbabilityTable
from ars._distribution.refine import tabulate
from ars._distribution.survey import survey_of
from ars._samplers.adaptive.cells import CheckedCover
from ars._samplers.adaptive.cells.piecewise.reader import Reader
from ars._samplers.adaptive.sampler import AdaptiveRejectionSampler
from ars._targets.source import takes_arrays

_FEW = 4  # points; fewer are not worth a call on an array
_LOG_LEAST_NORMAL = math.log(sys.float_info.min)


class NormalisedTarget:
    """The state that the copies of one distribution share; SciPy makes one as it freezes."""

    def __init__(self, logpdf: Any, args: Any, **keywords: Any) -> None:
        # The table is built later, by when the caller may have refilled an array of data.
        args = tuple(
            copy.copy(arg) if isinstance(arg, list) or hasattr(arg, "__array__") else arg
            for arg in as_args(args)
        )
        self.sampler = AdaptiveRejectionSampler(logpdf, args=args, **keywords)  # only copies draw
        self.integer, target = self.sampler._integer, self.sampler._target
        self.support = target.lower, target.upper
        if self.integer:
            self.support = float(np.ceil(target.lower)), float(np.floor(target.upper))
        envelope = self.sampler.envelope
        self.quartiles = Quartiles(*envelope.ppf([0.25, 0.5, 0.75]).tolist())
        # Not if much of the density is so small, nor for masses, which may be exact fractions.
        is_faint = envelope.log_upper_mass < _LOG_LEAST_NORMAL + 50
        self._can_spare_subnormals = not (is_faint or self.integer)
        self._is_scanned = keywords["method"] in ("auto", "piecewise")
        cover = self.sampler._stream.cover
        if isinstance(cover, CheckedCover):
            self._reading = copy.copy(cover.reading)  # which knows what is noise
        else:
            self._reading = Reader(target, self.integer).reading

    @cached_property
    def table(self) -> ProbabilityTable:
        survey = survey_of(self.sampler)
        return tabulate(self.values, survey, self.quartiles, self.support, self.integer)

    @cached_property
    def inverse(self) -> InverseTable:
        return InverseTable(self.table)

    def quantile(self, p: Floats, upper: bool) -> Floats:
        """Return the least x whose lower tail reaches ``p``, or whose upper tail falls to it."""
        return self.table.quantile(p, upper) if self.integer else self.inverse.quantile(p, upper)

    def raw_moment(self, order: Any) -> float:
        return self.table.moment(int(order))

    def values(self, x: Floats) -> Floats:
        """Return the log-density as it was given. NaN and -inf may stand for each other."""
        target, flat = self.sampler._target, x.ravel()
        with self.sampler._lock, np.errstate(all="ignore"):
            if self._is_scanned and not takes_arrays(target.given):
                values = self._read_as_the_scan_did(flat)
            elif x.size >= _FEW and takes_arrays(target.given):
                values = np.array(target.values(flat), dtype=float)
            else:
                values = np.array([target.value(at, False) for at in flat.tolist()])
            values[self._reading.is_noise(flat, values)] = -np.inf
            for i in np.flatnonzero(values == np.inf):  # a pole, or an overflow
                values[i] = target.look(float(flat[i]))
        return values.reshape(x.shape)

    def _read_as_the_scan_did(self, x: Floats) -> Floats:
        """Call a function on arrays if it takes them, and let its density be negative noise."""
        reader = Reader(self.sampler._target, self.integer, self._reading)
        values = reader.raw(x)
        if reader.is_density and self._can_spare_subnormals:
            values[values < _LOG_LEAST_NORMAL] = np.nan  # too few digits to give a tail's power
        return values

    def log_density(self, x: Floats) -> Floats:
        """Return the normalised log-density at points of the support, its ends included."""
        lower, upper = self.support
        inside = np.isfinite(x) & (self.integer | ((lower < x) & (x < upper)))
        values = np.full(x.shape, np.nan)
        values[inside] = self.table.normalised(self.values(x[inside]))
        unknown = ~(values > -np.inf)
        values[unknown] = self.table.extrapolate(x[unknown])
        return values
