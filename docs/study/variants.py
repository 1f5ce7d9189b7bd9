"""The sampler with parts switched off. Only this file reaches inside the package."""

from __future__ import annotations

from contextlib import AbstractContextManager
from unittest.mock import patch

from ars import AdaptiveRejectionSampler
from ars._bulk.stream import Stream
from ars._hull.adapt import decide
from ars._hull.kernel import find, insert, lay_out, locate
from ars._inputs.target import slope_at, value_at


def no_look_ahead() -> AbstractContextManager[object]:
    """Within this context, a large request places no points in advance."""
    return patch.object(Stream, "_spread", lambda *_: None)


def no_table() -> AbstractContextManager[object]:
    """Within this context, every block inverts the envelope directly."""
    return patch.object(Stream, "_table_for", lambda *_: None)


def one_at_a_time(sampler: AdaptiveRejectionSampler, n: int, *, squeeze: bool) -> list[float]:
    """Return ``n`` draws by the textbook loop, from a sampler with tangents.

    With no squeeze every candidate is evaluated, and only the rejected join the hull: keeping
    them all would give it ``n`` points.
    """
    target, hull, rng = sampler._target, sampler._stream.hull, sampler._stream.rng
    draws: list[float] = []
    known, total = 0, 0.0
    while len(draws) < n:
        if len(hull.points) != known:
            known, total = len(hull.points), lay_out(hull)
        x, height = locate(hull, rng.random() * total)
        height -= rng.standard_exponential()
        if squeeze:
            if decide(target, hull, x, height):
                draws.append(x)
        elif height < (value := value_at(target, x)):
            draws.append(x)
        else:
            insert(hull, find(hull.points, x), x, value, slope_at(target, x))
    return draws
