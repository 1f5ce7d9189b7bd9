"""Exact, independent draws by adaptive rejection sampling (Gilks and Wild 1992)."""

import logging as _logging
from importlib import import_module as _import_module
from types import ModuleType as _ModuleType

from ars._base.errors import (
    ARSError,
    BoundError,
    EvaluationError,
    ImproperDensityError,
    NotLogConcaveError,
)
from ars._base.release import VERSION as _VERSION
from ars._base.stats import Stats
from ars._core.store import IS_COMPILED as compiled
from ars._distribution import distribution
from ars._formula.formula import Formula
from ars._mcmc.gibbs.joint import gibbs
from ars._mcmc.regression.effects import Effects
from ars._mcmc.regression.fit import Fit
from ars._mcmc.regression.model import Regression
from ars._mcmc.regression.unknown import Unknown
from ars._samplers.adaptive.sampler import AdaptiveRejectionSampler, sample
from ars._samplers.adaptive.snapshot import Envelope
from ars._samplers.batch.draw import draw_batch
from ars._samplers.rejection.proposal import Box, Proposal
from ars._samplers.rejection.sampler import RejectionSampler
from ars._samplers.single import draw, slice_step
from ars._targets.density import from_pdf

__version__ = _VERSION

__all__ = [
    "ARSError",
    "AdaptiveRejectionSampler",
    "BoundError",
    "Box",
    "Effects",
    "Envelope",
    "EvaluationError",
    "Fit",
    "Formula",
    "ImproperDensityError",
    "NotLogConcaveError",
    "Proposal",
    "Regression",
    "RejectionSampler",
    "Stats",
    "Unknown",
    "compiled",
    "distribution",
    "draw",
    "draw_batch",
    "from_pdf",
    "gibbs",
    "sample",
    "slice_step",
]

if not compiled:
    _logging.getLogger("ars").warning(
        "ars runs interpreted, and many times slower, since %s holds no compiled core. Install a C"
        " compiler and then reinstall ars. In a clone, use pip install -e . or leave its folder.",
        __path__[0],
    )


def __getattr__(name: str) -> _ModuleType:
    """Load `ars.jit` and `ars.plot` on first use, since each needs an extra."""
    if name in ("jit", "plot"):
        return _import_module(f"ars.{name}")
    raise AttributeError(f"module 'ars' has no attribute {name!r}")
