"""What a compiled module needs of the package ``cython`` when it runs interpreted without it."""

from contextlib import nullcontext
from typing import Any

compiled = False
nogil = gil = nullcontext()


def cast(kind: Any, value: Any) -> Any:
    return value
