"""Find a jump or a kink of a density, so that panels can meet there.

Dividing panels would close in on it too, but at 48 evaluations for each halving. This takes two.
When the step is halved, a second difference stays as it is at a jump, falls to about a half at a
kink, and falls to a quarter where the density is smooth.
"""

from __future__ import annotations

import numpy as np

from ars._base.arguments import Floats
from ars._distribution.panels import LogDensity, Spans, join_spans, spacing, unknown_as_no_mass

_HALVINGS = 60
_SMOOTH_FALL = 1 / 3  # of the second difference in a halving: between a kink's and a curve's
_FLAT = 1e-13  # A kink is found once its second difference is so small, beside the density.


def cut_at_breaks(values_at: LogDensity, spans: Spans) -> Spans:
    """Return the spans, each cut at one break if any is found. A jump gets a span of its own."""
    before, after = _brackets(values_at, spans.a, spans.b)
    parts = join_spans(
        Spans(spans.a, before, spans.anchor),
        Spans(before, after, spans.anchor),
        Spans(after, spans.b, spans.anchor),
    )
    return parts.take(parts.a < parts.b)


def _brackets(values_at: LogDensity, a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Return the points just before and after a break in each span, or ``a`` twice for none."""
    before, after = a.copy(), a.copy()
    # A row for each span that is still searched, with three evenly spaced points around the break.
    rows = np.arange(len(a))
    x = np.column_stack([a, a / 2 + b / 2, b])
    values = unknown_as_no_mass(values_at(x))
    level = values.max(axis=1, keepdims=True)
    least_bend = np.zeros(len(a))  # the second difference below which it counts as smooth
    for halving in range(_HALVINGS):
        between = x[:, :-1] / 2 + x[:, 1:] / 2
        x = _interleaved(x, between)
        values = _interleaved(values, unknown_as_no_mass(values_at(between)))
        bends = np.abs(np.diff(np.exp(values - level), 2))
        around_greatest = bends.argmax(axis=1, keepdims=True) + np.arange(3)
        x, values = (np.take_along_axis(five, around_greatest, axis=1) for five in (x, values))
        bend = bends.max(axis=1)

        is_break = bend > least_bend
        is_kink = is_break & (bend < _FLAT) & (halving > 0)
        is_at_floats = x[:, 2] - x[:, 0] <= 4 * spacing(x[:, 0], x[:, 2], False)
        is_jump = is_break & ~is_kink & (is_at_floats | (halving == _HALVINGS - 1))
        before[rows[is_kink]] = after[rows[is_kink]] = x[is_kink, 1]
        before[rows[is_jump]], after[rows[is_jump]] = x[is_jump, 0], x[is_jump, 2]

        least_bend = _SMOOTH_FALL * np.maximum(least_bend, bend / 2)
        goes_on = is_break & ~is_jump & (bend >= _FLAT)
        if not goes_on.any():
            break
        rows, x, values, level, least_bend = (
            column[goes_on] for column in (rows, x, values, level, least_bend)
        )
    return before, after


def _interleaved(three: Floats, two: Floats) -> Floats:
    five = np.empty((len(three), 5))
    five[:, ::2], five[:, 1::2] = three, two
    return five
