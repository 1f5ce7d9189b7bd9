"""The list of updates that make up one sweep.

1. Each level's effects.
2. Centring: each line along which a change is taken back by the effects under it.
3. Each scale and correlation, given its effects.
4. Each scale of a factor in which another is nested, while the children make up the change.
5. Each scale again, or the whole covariance of correlated effects, given the standardised effects.
6. The coefficients, along lines on which any effects follow their conditional mean.
7. The other unknowns.

Steps 2 to 4 evaluate only priors. They are cheap, so with nested factors or correlations they are
repeated. See Papaspiliopoulos, Stumpf-Fétizon and Zanella (arXiv 2103.10875) for why such a sweep
scales.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from ars._mcmc.regression.basis import axes_in, axis_lines, basis_lines, following_lines
from ars._mcmc.regression.curvature import Curvatures
from ars._mcmc.regression.levels import common_directions, has_plain_axes, level_lines
from ars._mcmc.regression.matrices import as_columns
from ars._mcmc.regression.nesting import Nesting, centring_lines, find_nestings
from ars._mcmc.regression.parameters import Parameter, flat_prior
from ars._mcmc.regression.posterior import Grouping, Posterior
from ars._mcmc.regression.sweep.along_lines import AlongLines
from ars._mcmc.regression.sweep.gauge import WhenShrunk
from ars._mcmc.regression.sweep.lines import Lines
from ars._mcmc.regression.sweep.one_parameter import GivenTheRest
from ars._mcmc.regression.sweep.rescaling import Interweave, NestedRescale
from ars._mcmc.regression.sweep.reshaping import Reshape
from ars._mcmc.regression.sweep.workspace import Update, Workspace

# A step makes an update for a workspace. Unlike the update, it can be shared and pickled.
Step: TypeAlias = Callable[[Workspace], Update]
# The typical SD of a draw, by the class of the update and the place of its parameter.
Spreads: TypeAlias = Mapping[tuple[type, int], float]

_REPEATS = 3
_SHRUNK = 0.25  # of a scale's typical value


def along(posterior: Posterior, lines: Lines, curvatures: Curvatures) -> Step:
    """Return the step that draws along each of ``lines``."""
    own = np.zeros(posterior.n_linear)
    own[: posterior.n_coefficients] = curvatures.prior
    typical = lines.paces.weighted_squares(curvatures.loglik) + lines.moves.weighted_squares(own)
    return partial(AlongLines, lines=lines, curvatures=typical)


def missing_axes(posterior: Posterior, basis: Any, curvatures: Curvatures) -> Step | None:
    """Return the step along those axes of the coefficients that are not in ``basis``, if any."""
    if basis is None:
        return None
    places = np.setdiff1d(np.arange(posterior.n_coefficients), axes_in(basis))
    return along(posterior, axis_lines(posterior, places), curvatures) if len(places) else None


class Schedule:
    """What the structure of a posterior says of its sweep. Warm-up supplies the rest."""

    def __init__(self, posterior: Posterior) -> None:
        self.posterior, self.nestings = posterior, find_nestings(posterior)
        size, end = posterior.n_coefficients, posterior.n_linear
        self.of_coefficients = _with_parents([each.among(0, size) for each in self.nestings])
        self.of_effects = _with_parents([each.among(size, end) for each in self.nestings])
        self.nested_lines = [centring_lines(posterior, each, None) for each in self.of_effects]
        self.level_lines: dict[str, Lines] = {}

    def steps(
        self, curvatures: Curvatures, basis: Any, spreads: Spreads, is_ours: bool
    ) -> list[Step]:
        """Return a sweep. ``basis`` is for the coefficients, and may be added to if it is ours."""
        posterior = self.posterior

        def draw(kind: type, parameter: Parameter, **keywords: Any) -> Step:
            spread = spreads.get((kind, parameter.place))
            return partial(kind, parameter=parameter, spread=spread, **keywords)

        of_effects = [each for each in posterior.parameters if self._governs_effects(each)]
        others = [each for each in posterior.parameters if each not in of_effects]
        has_correlations = any(grouping.partials for grouping in posterior.groupings)
        among_priors = self._centring(curvatures)
        among_priors += [draw(GivenTheRest, each) for each in of_effects]
        among_priors += self._nested_rescaling(draw)
        return [
            *self._levels(curvatures),
            *among_priors * (_REPEATS if self.nested_lines or has_correlations else 1),
            *self._interweaving(draw, curvatures),
            *self._coefficients(curvatures, basis, is_ours),
            *(draw(GivenTheRest, each) for each in others),
        ]

    def _governs_effects(self, parameter: Parameter) -> bool:
        is_partial = any(parameter.place in each.partials for each in self.posterior.groupings)
        return is_partial or bool(self.posterior.scaled_by(parameter))

    def _levels(self, curvatures: Curvatures) -> list[Step]:
        for grouping in self.posterior.groupings:
            if grouping.key not in self.level_lines or not has_plain_axes(grouping):
                self.level_lines[grouping.key] = level_lines(self.posterior, grouping, curvatures)
        return [along(self.posterior, lines, curvatures) for lines in self.level_lines.values()]

    def _centring(self, curvatures: Curvatures) -> list[Step]:
        whitened = [
            centring_lines(self.posterior, each, curvatures) for each in self.of_coefficients
        ]
        return [along(self.posterior, lines, curvatures) for lines in self.nested_lines + whitened]

    def _nested_rescaling(self, draw: Callable[..., Step]) -> list[Step]:
        steps = []
        for parameter in self.posterior.parameters:
            scaled = self.posterior.scaled_by(parameter)
            if len(scaled) != 1:
                continue
            grouping, column = scaled[0]
            members = grouping.places(column)
            has_rows = np.diff(self.posterior.joint.indptr)[members] > 0
            for nesting in self.of_effects:
                is_member = np.isin(nesting.parents, members)
                if is_member.any() and is_member.sum() == has_rows.sum():
                    children = self.posterior.groupings[nesting.block]
                    shares = _spread_out(nesting.shares[:, is_member], has_rows)
                    links = {"block": nesting.block, "places": children.places(nesting.column)}
                    steps.append(
                        draw(NestedRescale, parameter, members=members, shares=shares, **links)
                    )
        return steps

    def _interweaving(self, draw: Callable[..., Step], curvatures: Curvatures) -> list[Step]:
        posterior, steps = self.posterior, []
        left = {each.place: each for each in posterior.parameters if posterior.scaled_by(each)}
        for block, grouping in enumerate(posterior.groupings):
            scales = [left[place] for place in grouping.scales if place in left]
            is_own = [len(posterior.scaled_by(s)) == 1 and not s.is_integer for s in scales]
            if grouping.partials and sum(is_own) == grouping.k:
                directions = common_directions(grouping, curvatures)
                sources = np.linalg.inv(directions)
                for i, j, parameter in _amounts(grouping, scales):
                    along_map = {"towards": directions[:, i], "source": sources[j]}
                    steps.append(draw(Reshape, parameter, block=block, scales=scales, **along_map))
                left = {place: each for place, each in left.items() if each not in scales}
        for parameter in left.values():
            places = [each.places(column) for each, column in posterior.scaled_by(parameter)]
            steps.append(draw(Interweave, parameter, members=np.concatenate(places)))
        return steps

    def _coefficients(self, curvatures: Curvatures, basis: Any, is_ours: bool) -> list[Step]:
        posterior = self.posterior
        if not (is_ours and posterior.groupings):
            steps = [along(posterior, basis_lines(posterior, basis), curvatures)]
        else:
            steps = [along(posterior, following_lines(posterior, curvatures, basis), curvatures)]
            # As a scale shrinks, it pins every line that moves one of its effects.
            scales = {place for grouping in posterior.groupings for place in grouping.scales}
            places = [each.place for each in posterior.parameters if each.place in scales]
            if places:
                alone = along(posterior, basis_lines(posterior, basis), curvatures)
                limits = _SHRUNK * curvatures.state[places]
                steps.append(partial(WhenShrunk, places=places, limits=limits, step=alone))
        # So does a prior's unknown for its coefficients, but which way it pins them is not known.
        if is_ours and any(terms.slots for terms in posterior.priors):
            steps += filter(None, [missing_axes(posterior, basis, curvatures)])
        return steps


def _amounts(grouping: Grouping, scales: list[Parameter]) -> Iterator[tuple[int, int, Parameter]]:
    """Yield each entry of a triangular map, with a parameter for how far it stretches or shears.

    Each borrows the place of one of the grouping's own, under which its spread is kept.
    """
    partials, label = iter(grouping.partials), f"the covariance of {grouping.key}"
    flat = flat_prior(label)
    for i, j in zip(*np.tril_indices(grouping.k), strict=True):
        place, lower = (scales[i].place, 0.0) if i == j else (next(partials), -np.inf)
        yield int(i), int(j), Parameter(label, place, flat, lower, np.inf, False, None, None)


def _with_parents(nestings: list[Nesting]) -> list[Nesting]:
    return [nesting for nesting in nestings if len(nesting.parents)]


def _spread_out(shares: Any, has_rows: Any) -> Any:
    """Return the columns of ``shares``, with an empty one for each effect that has no rows."""
    from scipy import sparse

    return as_columns(shares @ sparse.eye_array(len(has_rows), format="csc")[has_rows])
