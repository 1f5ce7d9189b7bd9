"""The size and seed of a run."""

from __future__ import annotations

import zlib
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Plan:
    """A full run by default. A quick one has fewer repeats and stops at fewer draws."""

    seed: int = 1992
    quick: bool = False

    def rng(self, question: str) -> np.random.Generator:
        """Return a stream for one question, so that changing another leaves it as it is."""
        return np.random.default_rng([self.seed, zlib.crc32(question.encode())])

    def runs(self, full: int) -> range:
        """Return the repeats of a measurement that has ``full`` of them in a full run."""
        return range(max(full // 25, 4) if self.quick else full)

    def sizes(self, *full: int) -> list[int]:
        """Return those numbers of draws that this run can afford."""
        return [n for n in full if not self.quick or n <= 100_000]
