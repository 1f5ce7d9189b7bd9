"""Exact, independent draws by adaptive rejection sampling (Gilks and Wild 1992)."""

from ars._batch import draw_batch
from ars._conditional import draw
from ars._density import from_pdf
from ars._errors import (
    ARSError,
    BoundError,
    EvaluationError,
    ImproperDensityError,
    NotLogConcaveError,
)
from ars._formula import Formula
from ars._gibbs import gibbs
from ars._proposal import Box, Proposal
from ars._rejection import RejectionSampler
from ars._sampler import AdaptiveRejectionSampler, sample
from ars._snapshot import Envelope
from ars._stats import Stats

__version__ = "0.1.0"

__all__ = [
    "ARSError",
    "AdaptiveRejectionSampler",
    "BoundError",
    "Box",
    "Envelope",
    "EvaluationError",
    "Formula",
    "ImproperDensityError",
    "NotLogConcaveError",
    "Proposal",
    "RejectionSampler",
    "Stats",
    "draw",
    "draw_batch",
    "from_pdf",
    "gibbs",
    "sample",
]
