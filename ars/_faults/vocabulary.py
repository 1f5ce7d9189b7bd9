"""The words of one public call: what it calls things, and which remedies it can offer."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ars._base.arguments import Floats


@dataclass(frozen=True)
class Vocabulary:
    """All that a message needs to know of its caller. The defaults suit `ars.draw`.

    A remedy is a whole sentence, and one that is empty is not offered. These are never tried on
    the target, so each must be worded as a possibility unless it cannot fail.
    """

    function: str = "logpdf"  # or a phrase, such as "the prior of sigma"
    derivative: str = "dlogpdf"
    variable: str = "x"
    place: str = ""  # begins the message, as in "coordinate 3: "
    index: int | None = None  # becomes the error's attribute

    # Those of the hull's methods that the caller takes, in the order in which they are offered.
    methods: tuple[str, ...] = ("log-concave", "log-scale", "unconstrained", "heavy-tailed")
    # Whether the same method has to serve other targets too, as the conditionals of a sweep.
    is_one_of_many: bool = True

    any_shape: str = (
        "For a multimodal density, or any other, try slice_step, ars.sample with method='auto', or"
        " RejectionSampler."
    )
    any_formula: str = ""  # if there is more to offer a formula than `any_shape`
    any_mass_function: str = "For any other mass function, try ars.sample with method='auto'."
    if_discrete: str = "Try integer=True."
    if_support_ends: str = "If the support ends there, pass domain=(lower, upper)."
    if_density: str = "If it is the density and not its log, pass ars.from_pdf(function)."
    if_no_slope: str = "Correct it, or pass dlogpdf='secant'."


DRAW = Vocabulary(
    any_formula=(
        "For any formula, multimodal too, try slice_step, or ars.sample with method='auto' or"
        " 'interval'."
    )
)
SAMPLER = Vocabulary(
    is_one_of_many=False,
    any_shape="For a multimodal density, or any other, try method='auto' or RejectionSampler.",
    any_formula="For any formula, multimodal too, try method='auto', or 'interval' for a proof.",
    any_mass_function="For any other mass function, try method='auto'.",
)
# The user has passed method="auto" already, so naming it would lead nowhere.
AUTO = Vocabulary(
    is_one_of_many=False,
    any_shape="Otherwise try RejectionSampler.",
    any_mass_function="",
)


def vector_text(vector: Floats) -> str:
    """Return a vector as a message shows it."""
    return np.array2string(vector, separator=", ", threshold=20, max_line_width=1000)
