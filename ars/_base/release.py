"""The release's number, and pickles that only the release that wrote them will read."""

from __future__ import annotations

import pickle
from collections.abc import Callable
from typing import Any

VERSION = "0.3.0"


def stamped(build: Callable[..., Any], *parts: Any) -> tuple[Any, ...]:
    """Return what ``__reduce__`` needs to call ``build(*parts)``, in this release and no other.

    Compiled code trusts its own state, so another release's could crash the process.
    """
    return unpickle, (VERSION, build, parts)


def unpickle(version: str, build: Callable[..., Any], parts: tuple[Any, ...]) -> Any:
    if version != VERSION:
        raise pickle.UnpicklingError(
            f"This pickle was written by ars {version}, and ars {VERSION} cannot read it. Build"
            " the object again, or load it with the release that wrote it."
        )
    return build(*parts)
