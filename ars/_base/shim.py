"""What a compiled module needs of the package ``cython`` when it runs interpreted without it."""

from contextlib import nullcontext

compiled = False
nogil = gil = nullcontext()
