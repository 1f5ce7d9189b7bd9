"""The build step that compiles every module with a ``.pxd`` file beside it: all of them, or none.

Only setuptools runs this file, and nothing in the package imports it.
"""

from __future__ import annotations

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension
from setuptools.command.build_ext import build_ext
from setuptools.errors import CCompilerError, ExecError, PlatformError

_DIRECTIVES = {
    "language_level": 3,
    "annotation_typing": False,  # the annotations are for mypy; C types come from the .pxd files
    "infer_types": True,
    "cdivision": True,  # so 1 / 2 is 0, as in C: write 1.0 / 2
    "cpow": True,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "auto_pickle": False,
}
# Fused multiply-adds would round otherwise than the interpreter does. Never add fast-math.
_FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno"]


class BuildCore(build_ext):  # type: ignore[misc]
    """Without a working C compiler this builds nothing, and the same source runs interpreted."""

    def finalize_options(self) -> None:
        sources = [path.with_suffix(".py") for path in sorted(Path("ars").rglob("*.pxd"))]
        self.distribution.ext_modules = [
            Extension(".".join(path.with_suffix("").parts), [path.as_posix()], optional=True)
            for path in sources
            if "import cython" in path.read_text(encoding="utf-8")  # the others are stand-ins
        ]
        super().finalize_options()
        self.parallel = os.cpu_count()

    def build_extensions(self) -> None:
        flags = [] if self.compiler.compiler_type == "msvc" else _FLAGS
        translated = cythonize(
            self.extensions, build_dir="build/c", compiler_directives=_DIRECTIVES, quiet=True
        )
        for extension, made in zip(self.extensions, translated, strict=True):
            extension.sources, extension.extra_compile_args = made.sources, flags
            extension.optional = False
        try:
            super().build_extensions()
        except (CCompilerError, ExecError, PlatformError) as error:
            self.warn(f"ars will run interpreted, and slowly: {error}")
            for extension in self.extensions:
                extension.optional = True
                Path(self.get_ext_fullpath(extension.name)).unlink(missing_ok=True)
