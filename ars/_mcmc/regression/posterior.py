"""The density of a regression: its data, its terms, its effects and its parameters.

The state of a chain is one vector. It holds the coefficients, then the effects of each grouping
level by level, then the parameters. The first two kinds enter the predictor, and are "linear".
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ars._base.arguments import Floats
from ars._mcmc.regression.factor import Factor
from ars._mcmc.regression.parameters import Parameter
from ars._mcmc.regression.terms import Terms


class Grouping(NamedTuple):
    """Where one `Effects` lies in the state."""

    key: str
    factor: Factor
    design: Any  # a csc_array, with a column for each effect
    first: int
    scales: list[int]  # the place of each column's scale
    partials: list[int]  # those of the partial correlations below the diagonal, row by row
    lkj: float | None
    alias: str | None  # a name that the user has given to all its scales

    @property
    def levels(self) -> int:
        return self.factor.n_levels

    @property
    def k(self) -> int:
        return self.factor.k

    @property
    def span(self) -> slice:
        return slice(self.first, self.first + self.levels * self.k)

    def places(self, column: int) -> Any:
        """Return the places of one column's effects."""
        return np.arange(self.first + column, self.span.stop, self.k)


@dataclass(frozen=True, eq=False)
class Posterior:
    design: Any  # a Fortran-ordered array, or a csc_array
    joint: Any  # that, with the designs of any effects after it
    names: list[Any] | None
    offset: Floats
    loglik: Terms
    priors: tuple[Terms, ...]  # blocks, of which at most one has a term for a coefficient
    bounds: Floats  # on the coefficients: the domain, within the support of the priors
    groupings: tuple[Grouping, ...]
    parameters: tuple[Parameter, ...]
    origin: Floats  # a state with zero for all that is linear, and typical parameters

    @property
    def n_coefficients(self) -> int:
        return int(self.design.shape[1])

    @property
    def n_linear(self) -> int:
        return int(self.joint.shape[1])

    @property
    def needs_slices(self) -> bool:
        return any(terms.needs_slices for terms in (self.loglik, *self.priors))

    def scaled_by(self, parameter: Parameter) -> list[tuple[Grouping, int]]:
        """Return the columns of effects that have this scale, unless it has another role too."""
        if any(parameter.place in terms.slots.values() for terms in (self.loglik, *self.priors)):
            return []
        return [
            (grouping, column)
            for grouping in self.groupings
            for column, place in enumerate(grouping.scales)
            if place == parameter.place
        ]

    def parts(self, state: Floats) -> list[tuple[Terms, Floats]]:
        """Return the likelihood and the priors' blocks, each with its points at ``state``."""
        beta = state[: self.n_coefficients]
        parts = [(self.loglik, self.pace(state) + self.offset)]
        parts += [(terms, beta) for terms in self.priors]
        return [(terms.given_state(state), x) for terms, x in parts]

    def pace(self, move: Floats) -> Floats:
        """Return what a change of the state adds to the predictors."""
        return self.joint @ move[: self.n_linear]  # type: ignore[no-any-return]

    def height(self, state: Floats) -> float:
        """Return the log-likelihood plus the log-prior of the coefficients."""
        with np.errstate(all="ignore"):
            return float(sum(terms.at(x).sum() for terms, x in self.parts(state)))

    def label(self, place: int) -> str:
        """Return what a message calls a coefficient or an effect."""
        for grouping in self.groupings:
            if grouping.first <= place < grouping.span.stop:
                level = grouping.factor.levels[(place - grouping.first) // grouping.k]
                return f"{grouping.key}[{level}]"
        return f"beta[{place}]" if self.names is None else repr(str(self.names[place]))
