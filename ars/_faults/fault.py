"""What a failed hull found, as data, on its way to the caller that can put it into words."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from ars._core import methods, state
from ars._core.store import Evidence


@dataclass(eq=False)
class Fault(Exception):
    """A hull has failed because of its target. Users never see this exception.

    Each public call catches it, and raises what `ars._faults.explain.explain` makes of it in the
    names of that call's own arguments.
    """

    evidence: Evidence
    cause: Exception | None = None  # why there was no value at the fault
    is_formula: bool = False
    is_log: bool = False  # whether it is certainly no density passed by mistake
    brings_slopes: bool = False  # so that the user gave no derivative to blame
    looks_discrete: bool = False
    target: Any = None  # a `Target`, if one can be evaluated again, for trials and plots

    @property
    def is_not_concave(self) -> bool:
        return self.evidence.fault == state.NOT_CONCAVE and not self.looks_discrete

    @property
    def has_users_slopes(self) -> bool:
        return self.evidence.has_derivative and not self.brings_slopes

    def __reduce__(self) -> tuple[Any, ...]:
        # Dask pickles the context of an error too, and a target may hold a lambda.
        return Fault, (self.evidence,), vars(replace(self, target=None))


def failure(evidence: Evidence, cause: Exception | None = None, **facts: Any) -> Exception:
    """Return what to raise for a failed hull: a `Fault` with these facts, if it is the target's."""
    if evidence.fault >= state.BAD_DOMAIN:
        return ValueError(_bad_argument(evidence))
    if isinstance(cause, ZeroDivisionError):
        # Backing off did not help, so this is no pole at the edge but an error of the user's own.
        return cause
    return Fault(evidence, cause, **facts)


def _bad_argument(evidence: Evidence) -> str:
    domain = lower, upper = evidence.lower, evidence.upper
    if evidence.fault == state.BAD_SCALE:
        return f"scale must be positive and finite, not {evidence.x}"
    if evidence.fault == state.BAD_GUESS and evidence.method == state.SLICE:
        return f"x must be finite and strictly inside the domain {domain}, not {evidence.x}"
    if evidence.fault == state.BAD_GUESS:
        return f"x0 must be finite, not {evidence.x}"
    if evidence.fault == state.UNFIT:
        need = "to one side of zero" if lower < 0 < upper else "wider than rounding"
        return (
            f"method={methods.NAMES[evidence.method]!r} needs a domain {need}, not {domain}."
            f" {methods.listing(lower, upper, but=evidence.method)}"
        )
    if evidence.method == state.INTEGER:
        return f"domain must be (lower, upper) and hold a whole number below 2**53, not {domain}"
    if lower < upper:
        return f"domain must have a float inside it, not {domain}"
    return f"domain must be (lower, upper) with lower < upper, not {domain}"
