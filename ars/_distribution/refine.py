"""Divide panels until each is accurate beside the smaller of the masses on its two sides."""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np

from ars._base.arguments import Floats
from ars._distribution.ladder import PLUNGE, Ladder, PowerCap, nearest_to
from ars._distribution.panels import (
    NARROW,
    LogDensity,
    Panels,
    fitted_panels,
    flat_panels,
    join,
    spacing,
    to_x,
)
from ars._distribution.probabilities import ProbabilityTable, Roughness

_TOLERANCE = 1e-10  # for one panel
_PROMISE, _PROMISED_TO = 1e-8, 1e-100
_NOISY = 1e-6  # the accuracy that the sampler asks of logpdf
_FLOOR = 1e-300  # Smaller probabilities get no relative accuracy.
_STEEPEST = 1e4  # the most mass in a panel, over that beyond it: more would lose digits
_FALL = 5.0  # of the log mass, across a panel that is likely to pass
_AT_ONCE, _MOST_SPLITS = 512, 20_000


@np.errstate(all="ignore")
def tabulate(
    values_at: LogDensity,
    points: Floats,
    quartiles: Floats,
    support: tuple[float, float],
    integer: bool,
) -> ProbabilityTable:
    """Return the table of a density, from the points of its hull and its rough quartiles."""
    cuts = set(support)
    if not integer and points[0] < 0 < points[-1] and not np.isfinite(values_at(np.zeros(1))[0]):
        cuts.add(0.0)  # Halving would take a thousand rounds to reach a pole here.
    while True:
        edges, caps = _first_panels(values_at, points, quartiles, sorted(cuts), integer)
        panels, roughness, singular = _refine(values_at, edges, caps, integer)
        if singular <= cuts:
            roughness.warn_for(_NOISY)  # so large a share bears on every result
            return ProbabilityTable(panels, caps, roughness, integer)
        cuts |= singular


def _first_panels(
    values_at: LogDensity, points: Floats, quartiles: Floats, cuts: list[float], integer: bool
) -> tuple[Floats, list[PowerCap]]:
    """Return rows of starts, stops and anchors, and the caps, for each stretch between cuts."""
    rows, caps = [], []
    spread = float(quartiles[2] - quartiles[0])
    for lower, upper in itertools.pairwise(cuts if len(cuts) > 1 else cuts * 2):
        first, last = (
            end if integer or math.isinf(end) else end + way * 4 * nearest_to(end)
            for end, way in ((lower, 1), (upper, -1))
        )
        if first > last:  # too few floats for caps
            edges = np.linspace(lower, upper, 17)
            rows.append([edges[:-1], edges[1:], edges[:-1] - (upper - lower)])
            continue
        inside = points[(lower <= points) & (points <= upper)]
        inside = np.unique(np.clip(inside, first, last))
        values = values_at(inside)
        is_finite = np.isfinite(values)
        inside, values = inside[is_finite], values[is_finite]
        if not len(inside):
            continue
        held = np.flatnonzero(values >= values.max() - PLUNGE)
        inside = inside[held[0] : held[-1] + 1]
        # Start near the median, or near another quartile if the median is at a pole.
        near = np.abs(inside - quartiles[[1, 0, 2], None]).argmin(axis=1)
        room = np.minimum(inside[near] - lower, upper - inside[near])
        best = int(near[np.argmax(room.clip(max=spread / 4))])
        least = float(spacing(inside[best], inside[best], integer))
        scale = max(math.ceil(spread) if integer else spread, NARROW * least)
        scale = scale if integer else min(scale, inside[best] - lower, upper - inside[best])
        for end, outwards in (lower, inside[best::-1]), (upper, inside[best:]):
            if end != inside[best]:
                edges, anchors, cap = Ladder(values_at, outwards, scale, integer).lay(end)
                caps += [cap] if cap else []
                edges = edges + (integer and end == upper)
                rows.append([*np.sort([edges[:-1], edges[1:]], axis=0), anchors])
        if integer:
            rows.append([inside[[best]], inside[[best]] + 1, inside[[best]] - scale])
    return np.concatenate(rows, axis=1), caps


def _refine(
    values_at: LogDensity, new: Floats, caps: list[PowerCap], integer: bool
) -> tuple[Panels, Roughness, set[float]]:
    """Return the panels, where they fall short, and any poles or walls inside them."""
    # Stand-ins, which hold the caps' masses and places in the order.
    ends = np.array([sorted((cap.start, cap.end)) for cap in caps]).reshape(-1, 2).T
    starts = np.array([cap.start for cap in caps])
    panels = flat_panels(starts, starts + 1, starts, np.full(len(caps), -np.inf))._replace(
        a=ends[0], b=ends[1], level=np.array([cap.log_mass for cap in caps])
    )
    panels.weights[:] = 0
    settled = set(panels.a.tolist())  # by their starts: those that halving cannot improve
    singular: set[float] = set()
    splits = 0
    while True:
        narrow = new[1] - new[0] < NARROW * spacing(new[0], new[1], integer)
        singles = [
            _one_panel_each(values_at, a, b, integer, singular) for a, b in new[:2, narrow].T
        ]
        settled.update(a for part in singles for a in part.a.tolist())
        a, b, anchor = new[:, ~narrow]
        panels = join(panels, fitted_panels(values_at, a, b, anchor, integer), *singles)

        unit = np.exp(panels.level - panels.level.max())
        mass, error = panels.mass * unit, panels.error * unit
        left, right = np.cumsum([0, *mass[:-1]]), np.cumsum([0, *mass[:0:-1]])[::-1]
        outside = np.maximum(np.minimum(left, right), _FLOOR * mass.sum())
        steep = mass > _STEEPEST * outside
        wanted = (steep | (error > _TOLERANCE * outside)) & ~np.isin(panels.a, list(settled))
        rows = np.flatnonzero(wanted)
        rows = rows[np.argsort(-error[rows])[:_AT_ONCE]]
        if not len(rows) or splits > _MOST_SPLITS:
            break
        suspect = rows[~steep[rows] & (error[rows] < 0.1 * mass[rows])]
        noisy = suspect[
            error[suspect] <= mass[suspect] * _noise(values_at, panels, suspect, integer)
        ]
        settled.update(panels.a[noisy].tolist())
        rows = np.setdiff1d(rows, noisy)
        new = _divide(panels.take(rows), np.log(mass[rows] / outside[rows]), integer)
        splits += new.shape[1] - len(rows)
        panels = panels.take(np.setdiff1d(np.arange(len(mass)), rows))

    poor = wanted & (error > _PROMISE * outside) & (outside > _PROMISED_TO * mass.sum())
    worst = np.argmax(poor * outside)
    roughness = Roughness(
        poor[worst] * (outside[worst] + mass[worst]) / mass.sum(), panels.a[worst]
    )
    if error.sum() > _NOISY * mass.sum():
        roughness = Roughness(1.0, panels.a[np.argmax(error)])
    return panels, roughness, singular


def _divide(panels: Panels, falls: Floats, integer: bool) -> Floats:
    """Return the starts, stops and anchors of the parts: two, or more where the mass falls far."""
    room = (panels.b - panels.a) / (NARROW * spacing(panels.a, panels.b, integer))
    parts = np.fmin(np.ceil(falls / _FALL), room).clip(2, 16).astype(int)
    a, b, anchor, count = (np.repeat(v, parts) for v in (panels.a, panels.b, panels.anchor, parts))
    place = np.arange(len(a)) - np.repeat(parts.cumsum() - parts, parts)
    starts = to_x(2 * place / count - 1, a, b, anchor)
    starts = np.rint(starts) if integer else starts
    return np.array([starts, np.where(place == count - 1, b, np.roll(starts, -1)), anchor])


def _one_panel_each(
    values_at: LogDensity, a: float, b: float, integer: bool, singular: set[float]
) -> Panels:
    """Return a panel for each integer or float from ``a`` to ``b``, and note where values end."""
    step = float(spacing(np.array(a), np.array(b), integer))
    x = np.append(a + step * np.arange(math.ceil((b - a) / step)), b)
    x = np.unique(x)
    if integer:
        return flat_panels(x[:-1], x[1:], x[:-1], values_at(x[:-1]))
    values = values_at(x)
    known = np.isfinite(values)
    changes = np.flatnonzero(known[:-1] != known[1:])
    if len(changes) <= 2:  # more are the stutter of rounding
        singular.update(x[changes + known[changes]].tolist())
    return flat_panels(x[:-1], x[1:], x[:-1], np.logaddexp(values[:-1], values[1:]) - math.log(2))


def _noise(values_at: LogDensity, panels: Panels, rows: Any, integer: bool) -> Floats:
    """Return the rounding noise of the log-density in some panels, from fourth differences."""
    a, b, anchor = (column[rows, None] for column in (panels.a, panels.b, panels.anchor))
    least = spacing(a, b, integer)
    starts = least * np.rint(to_x(np.array([-0.3, 0.2, 0.5]), a, b, anchor) / least)
    room = np.minimum(starts - a, b - starts)
    steps = least * np.ceil(room * [3e-4, 3e-4, 1e-8] / least)
    values = values_at(starts[..., None] + steps[..., None] * np.arange(11))
    # A kink spoils three differences of the seven, and two kinks seldom spoil two places. Long
    # steps are needed to cross the stairs of a large offset, but may take a ripple for noise.
    one, other, close = np.median(np.abs(np.diff(values, 4)), axis=2).T
    return np.asarray(np.fmax(np.minimum(one, other).clip(max=_NOISY), close))
