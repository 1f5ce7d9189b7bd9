"""For a target that is not concave, find by trial a remedy that fits it."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from ars._base.errors import ARSError
from ars._core import methods
from ars._core.state import INTEGER, LOG_CONCAVE, LOG_SCALE
from ars._faults import remedies, symptoms
from ars._faults.dent import find_dent
from ars._faults.explain import explain
from ars._faults.fault import Fault
from ars._faults.vocabulary import DRAW, Vocabulary
from ars._samplers.adaptive.choice import checked
from ars._targets.target import Target


def refusal(fault: Fault, words: Vocabulary) -> ARSError:
    """Return the error for ``fault``. This calls the target again, to try remedies on it."""
    return explain(fault, words, _tried(fault, words))


def refusal_of_draw(fault: Fault) -> ARSError:
    """Return the error that compiled code raises, which can try nothing, with the trials as a note.

    Only where they overturn its guess at a slip of the user's do they take the guess's place.
    """
    error, tried = explain(fault), _tried(fault, DRAW)
    if not tried:
        return error
    found = " ".join(filter(None, tried))
    slips = remedies.LOST_SIGN, DRAW.if_density, remedies.STAIRS
    if any((slip in found) != (slip in str(error)) for slip in slips):
        return explain(fault, DRAW, tried)
    error.add_note(f"{remedies.TRIED} {found}")
    return error


def _tried(fault: Fault, words: Vocabulary) -> list[str]:
    if not fault.is_not_concave or fault.target is None:
        return []
    try:
        return _Trials(fault, words).remedies()
    except Exception:  # the target has raised somewhere else, but the first fault comes first
        return []


class _Trials:
    """Trials of the target behind one fault. Each gives a remedy, or else an empty text."""

    def __init__(self, fault: Fault, words: Vocabulary) -> None:
        self.fault, self.words, self.evidence = fault, words, fault.evidence
        self.look: Callable[[float], float] = fault.target.look
        self.domain = fault.evidence.lower, fault.evidence.upper
        self.dent = find_dent(fault.evidence)
        self.dents = [self.dent]  # that of each method which has been tried

    def remedies(self) -> list[str]:
        if slip := self._wrong_slope() or self._lost_sign():
            return [slip]
        found = [self._other_method() or self._positive_domain(), self._narrower_domain()]
        if not any(found):
            if rounding := self._stairs():
                return [rounding]  # a method for any shape would sample the steps
            found = [self._noise() or self._density()]
        return [*found, remedies.last_resort(self.fault, self.words)]

    def _passes(
        self,
        method: int,
        domain: tuple[float, float] | None = None,
        guess: float | None = None,
        function: Any = None,
    ) -> bool:
        """Whether the target, or another ``function``, passes the probe of a method."""
        original = self.fault.target
        if function is None:
            target = Target(original.given, "secant", None, original.args)
        else:
            target = Target(function, "secant", None, ())
        target.lower, target.upper = domain or self.domain
        target.method = method
        guesses = None if guess is None else [guess]
        suspects = [] if domain else [self.fault]
        try:
            checked(target, guesses, True, suspects)
        except Fault as fault:
            if fault.is_not_concave and function is None:
                self.dents.append(find_dent(fault.evidence))
            return False
        except (ArithmeticError, ValueError):
            return False
        return True

    def _wrong_slope(self) -> str:
        if (
            self.fault.has_users_slopes
            and not self.dent.depth
            and self._passes(self.evidence.method)
        ):
            return f"With secants it passes the probe. {remedies.wrong_slope(self.words)}"
        return ""

    def _lost_sign(self) -> str:
        """A log-convex density is in order between two ends, unless its poles are too strong."""
        if self.fault.is_log:
            return ""
        is_bounded = all(map(math.isfinite, self.domain))
        if is_bounded and not symptoms.has_strong_pole(self.look, *self.domain):
            return ""
        method = INTEGER if self.evidence.method == INTEGER else LOG_CONCAVE
        negative_passes = self._passes(method, function=lambda x: -self.look(x))
        return remedies.LOST_SIGN if negative_passes else ""

    def _other_method(self) -> str:
        for method in remedies.other_methods(self.evidence, self.words):
            if self._passes(method):
                return self._passed(f"with {methods.advice(method)}")
        return ""

    def _positive_domain(self) -> str:
        """A density of a positive variable is often passed without its domain."""
        lower, upper = self.domain
        if self.evidence.method == INTEGER or "log-scale" not in self.words.methods:
            return ""
        is_positive = lower < 0 < self.evidence.known[0][0] and not self.look(-1.0) > -math.inf
        if is_positive and self._passes(LOG_SCALE, (0.0, upper)):
            return self._passed(f"with domain=(0, {upper}) and {methods.advice(LOG_SCALE)}")
        return ""

    def _passed(self, how: str) -> str:
        if self.words.is_one_of_many:
            return f"This density passes the probe {how}, though the next one may not."
        return f"It passes the probe {how}."

    def _narrower_domain(self) -> str:
        if self.words.is_one_of_many:  # the mass of the others lies elsewhere
            return ""
        body = symptoms.body_without_dent(self.look, self.evidence, self.dent)
        if body is None or not self._passes(self.evidence.method, body.domain, body.peak):
            return ""
        return (
            "That is far below the peak: if no other mode lies beyond, pass"
            f" domain={body.domain!r}, which holds all the mass seen."
        )

    def _stairs(self) -> str:
        for dent in self.dents if self.evidence.method != INTEGER else ():
            if symptoms.has_tiny_steps(self.look, dent):
                return remedies.stairs(dent.pairs[1][0], self.words)
        return ""

    def _noise(self) -> str:
        is_shallow = self.evidence.method != INTEGER and 0 < self.dent.depth < remedies.SHALLOW
        if is_shallow and symptoms.is_noisy(self.look, self.dent):
            return remedies.noise(self.words)
        return ""

    def _density(self) -> str:
        if self.fault.is_log:
            return ""
        far_values = symptoms.values_towards_the_ends(self.look, self.evidence)
        return self.words.if_density if remedies.may_be_density(self.fault, far_values) else ""
