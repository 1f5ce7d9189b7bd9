"""The refusal of one conditional, in the terms of `ars.gibbs`."""

from __future__ import annotations

from dataclasses import replace
from math import isfinite

from ars._base.errors import ARSError, located
from ars._faults.fault import Fault
from ars._faults.vocabulary import Vocabulary, vector_text
from ars._mcmc.gibbs.approach import is_too_deep
from ars._mcmc.gibbs.line import ON_ANY_LINE, Line
from ars._mcmc.runner import Chain
from ars._samplers.adaptive.advice import refusal

_ON_AN_AXIS = Vocabulary(
    derivative="grad",
    any_shape=(
        "For any density, multimodal too, pass method='slice' for this coordinate. In a sweep of"
        " your own, RejectionSampler may serve too."
    ),
    any_mass_function=(
        "For any other mass function, write the sweep yourself and try ars.sample with"
        " integer=True and method='auto'."
    ),
    if_discrete="Try method='integer' for this coordinate.",
    if_no_slope="Correct it, or leave it out.",
)
_OFF_THE_AXES = replace(
    _ON_AN_AXIS,
    methods=ON_ANY_LINE,
    any_shape="For any density, multimodal too, pass method='slice' for all that this step moves.",
)


def explain_fault(fault: Fault, chain: Chain, line: Line, start_height: float) -> ARSError:
    """Return the error for a fault on ``line``, and blame the chain's start if that may be why."""
    words = _ON_AN_AXIS if line.direction is None else _OFF_THE_AXES
    error = refusal(fault, words)
    locate(error, chain, line)
    if chain.sweeps == 0 and not isfinite(start_height):
        error.add_note("logpdf is not finite at x0, perhaps because of another coordinate.")
    elif chain.sweeps == 0 and is_too_deep(start_height):
        error.add_note(f"logpdf is {start_height:.3g} at x0. A start nearer the mode may help.")
    if fault.is_not_concave and line.direction is not None:
        error.add_note("If logpdf is concave only in each coordinate, pass directions='axes'.")
    return error


def locate(error: ARSError, chain: Chain, line: Line) -> None:
    """Mark ``error`` with its coordinate, and say where the chain stood."""
    located(error, f"coordinate {line.axis}", line.axis)
    if line.direction is None:
        meaning = f"x[{line.axis}]"
    else:
        meaning = f"the step along {vector_text(line.direction)}"
    error.add_note(
        f"Here x stands for {meaning}. Chain {chain.number} was at {vector_text(chain.x)} in sweep"
        f" {chain.sweeps}."
    )
