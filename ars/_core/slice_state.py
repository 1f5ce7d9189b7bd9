"""What a slice step remembers. This is never compiled: ``slice_state.pxd`` has the same in C.

Intervals are kept as offsets from the current x, so that one narrower than the floats there still
doubles and shrinks.
"""

from __future__ import annotations

from dataclasses import dataclass, field

from ars._core.state import Hull

BEGINNING, DOUBLING, SHRINKING, VERIFYING, TESTING = range(5)  # the phases of a step


@dataclass(slots=True)
class Site:
    """Somewhere that the step may need the target's value."""

    offset: float = 0.0
    value: float = 0.0  # NaN until it is known, and -inf if it cannot be computed
    failure: float = 0.0  # what the target gave if it cannot be computed, or else 0


def _two_sites() -> list[Site]:
    return [Site(), Site()]


@dataclass(slots=True)
class SliceStep:
    x: float = 0.0  # where the step starts
    value: float = 0.0  # the log-density there
    scale: float = 0.0  # the width of the first interval
    level: float = 0.0  # the slice is where the log-density exceeds this
    shrunken: list[float] = field(default_factory=lambda: [0.0, 0.0])  # where trials come from
    # The density is known to have died out at each of these x, so a failure beyond is harmless.
    verified: list[float] = field(default_factory=lambda: [0.0, 0.0])
    safe_x: float = 0.0  # while verifying, the last x that could be computed
    failing_x: float = 0.0  # the first that could not
    failure: float = 0.0  # and what the target gave there
    phase: int = BEGINNING
    is_waiting: int = False  # for the value of ``asked``
    has_neighbour: int = False  # whether any other x has had a finite value
    has_parted: int = False  # whether the acceptance test has put x and the trial in two halves
    doubled: list[Site] = field(default_factory=_two_sites)  # the ends of the doubled interval
    tested: list[Site] = field(default_factory=_two_sites)  # and of the acceptance test's
    trial: Site = field(default_factory=Site)  # its offset is NaN while there is none
    middle: Site = field(default_factory=Site)  # between safe_x and failing_x
    asked: Site = field(default_factory=Site)  # one of the above


def new_slice_step(hull: Hull) -> SliceStep:
    """Give a hull the state of a step. In C its numbers are yet to be set."""
    hull.slice_step = SliceStep()
    return slice_step_of(hull)


def slice_step_of(hull: Hull) -> SliceStep:
    step: SliceStep = hull.slice_step
    return step
