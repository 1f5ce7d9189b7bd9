"""Exact, independent draws by adaptive rejection sampling (Gilks and Wild 1992)."""

from ars._conditional import draw
from ars._errors import (
    ARSError,
    BoundError,
    EvaluationError,
    ImproperDensityError,
    NotLogConcaveError,
)
from ars._sampler import AdaptiveRejectionSampler, sample
from ars._snapshot import Envelope
from ars._stats import Stats

__version__ = "0.1.0"

__all__ = [
    "ARSError",
    "AdaptiveRejectionSampler",
    "BoundError",
    "Envelope",
    "EvaluationError",
    "ImproperDensityError",
    "NotLogConcaveError",
    "Stats",
    "draw",
    "sample",
]
