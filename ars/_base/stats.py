"""The counts that both samplers keep."""

from __future__ import annotations

import math
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Stats:
    """What a sampler has done so far: an immutable snapshot.

    Attributes
    ----------
    proposed : int
        Candidates tested.
    accepted : int
        Candidates that became draws.
    squeezed : int
        Draws that the squeeze accepted, with no evaluation.
    evaluations : int
        Points at which ``logpdf`` was called, set-up included.

    Examples
    --------
    >>> import ars
    >>> sampler = ars.AdaptiveRejectionSampler(lambda x: -x * x / 2, rng=1)
    >>> draws = sampler.sample(10_000)
    >>> sampler.stats.accepted, sampler.stats.squeeze_rate > 0.98
    (10000, True)
    """

    proposed: int = 0
    accepted: int = 0
    squeezed: int = 0
    evaluations: int = 0

    @property
    def acceptance_rate(self) -> float:
        """``accepted / proposed``; NaN before the first candidate."""
        return self.accepted / self.proposed if self.proposed else math.nan

    @property
    def squeeze_rate(self) -> float:
        """``squeezed / proposed``; NaN before the first candidate."""
        return self.squeezed / self.proposed if self.proposed else math.nan
