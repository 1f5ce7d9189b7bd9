"""The words of one public call: what it calls things, and which remedies it can offer."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ars._base.arguments import Floats


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """All that a message needs to know of its caller. The defaults are those of `ars.draw`.

    A remedy is a whole sentence. One that is empty is not offered.
    """

    function: str = "logpdf"  # or a phrase, such as "the prior of sigma"
    derivative: str = "dlogpdf"
    variable: str = "x"
    place: str = ""  # begins the message, as in "coordinate 3: "
    index: int | None = None  # becomes the error's attribute

    # Those of the hull's methods that the caller's `method` takes.
    methods: tuple[str, ...] = ("log-concave", "log-scale", "unconstrained", "heavy-tailed")
    # The remedy for a target that none of them fits. None stands for the samplers' own.
    any_shape: str | None = None
    if_discrete: str = "Pass integer=True."
    if_support_ends: str = "If the support ends there, pass domain=(lower, upper)."
    if_density: str = "If it is the density and not its log, pass ars.from_pdf(function)."
    if_no_slope: str = "Correct it, or pass dlogpdf='secant'."


PLAIN = Vocabulary()


def vector_text(vector: Floats) -> str:
    """Return a vector as a message shows it."""
    return np.array2string(vector, separator=", ", threshold=20)
