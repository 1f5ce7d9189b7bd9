"""The stand-in for ``items.pxd``, through which compiled code reads a tuple without the GIL."""

from __future__ import annotations

from typing import Any, TypeAlias

Items: TypeAlias = Any


def items_of(sequence: tuple[Any, ...]) -> Items:
    """Return the start of the items of a tuple, which the caller must keep alive."""
    return sequence
