"""A target with its sampler and, once it is needed, its table."""

from __future__ import annotations

import copy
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
from ars._samplers.adaptive.sampler import AdaptiveRejectionSampler
from ars._targets.source import takes_arrays

_FEW = 4  # points; fewer are not worth a call on an array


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
        self.quartiles = Quartiles(*self.sampler.envelope.ppf([0.25, 0.5, 0.75]).tolist())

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
        target, cover, flat = self.sampler._target, self.sampler._stream.cover, x.ravel()
        with self.sampler._lock, np.errstate(all="ignore"):
            if isinstance(cover, CheckedCover):  # it knows what is noise, and may use arrays
                values = cover.read(target, flat)
            elif x.size >= _FEW and takes_arrays(target.given):
                values = np.array(target.values(flat), dtype=float)
            else:
                values = np.array([target.value(at, False) for at in flat.tolist()])
            for i in np.flatnonzero(values == np.inf):  # a pole, or an overflow
                values[i] = target.look(float(flat[i]))
        return values.reshape(x.shape)

    def log_density(self, x: Floats) -> Floats:
        """Return the normalised log-density at points of the support, its ends included."""
        lower, upper = self.support
        inside = np.isfinite(x) & (self.integer | ((lower < x) & (x < upper)))
        values = np.full(x.shape, np.nan)
        values[inside] = self.table.normalised(self.values(x[inside]))
        unknown = ~(values > -np.inf)
        values[unknown] = self.table.extrapolate(x[unknown])
        return values
