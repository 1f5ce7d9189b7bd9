"""Build steps, which compile every module with a ``.pxd`` file beside it: all of them, or none.

Only setuptools runs this file, by its path, where neither NumPy nor ars can be imported.
"""

from __future__ import annotations

import os
import shutil
from fnmatch import fnmatch
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py
from setuptools.command.sdist import sdist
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
# Fused multiply-adds would round otherwise than the interpreter does. Fast-math, which
# CFLAGS might hold, would remove the checks for NaN.
_FLAGS = ["-O3", "-g0", "-fno-fast-math", "-ffp-contract=off", "-fno-math-errno"]
_SOURCE_FOLDERS = "ars", "tests", "docs", "examples", ".ci"
_GENERATED = "*/__pycache__/*", "*/.*", "*.so", "*.pyd", "ars/*.c", "docs/generated/*"


class BuildCore(build_ext):  # type: ignore[misc]
    """Without a working C compiler this builds nothing, and the same source runs interpreted."""

    extensions: list[Extension]

    def finalize_options(self) -> None:
        sources = [path.with_suffix(".py") for path in sorted(Path("ars").rglob("*.pxd"))]
        self.distribution.ext_modules = [
            Extension(".".join(path.with_suffix("").parts), [path.as_posix()])
            for path in sources
            if "import cython" in path.read_text(encoding="utf-8")  # the others are stand-ins
        ]
        super().finalize_options()
        self.parallel = os.cpu_count()
        if self.editable_mode or not self.inplace:
            self.force = True  # an installation does not trust the dates of what lies in build/

    def run(self) -> None:
        folder, is_in_place = Path("ars"), self.inplace
        try:
            super().run()
        except (CCompilerError, ExecError, PlatformError) as error:
            self.warn(f"ars will run interpreted, and slowly: {error}")
            self.extensions = []
            folder = folder if is_in_place else Path(self.build_lib, folder)
        else:
            if not is_in_place:
                return
        # A binary takes precedence over its source, so none may outlive the build that made it.
        built = {Path(self.get_ext_filename(extension.name)) for extension in self.extensions}
        for binary in set(folder.rglob(self.get_ext_filename("*"))) - built:
            binary.unlink()

    def build_extensions(self) -> None:
        self._try_compiler()
        translated = cythonize(
            self.extensions,
            build_dir="build/c",
            compiler_directives=_DIRECTIVES,
            force=bool(self.force),
            quiet=True,
        )
        flags = [] if self.compiler.compiler_type == "msvc" else _FLAGS
        flags = flags + os.environ.get("ARS_CFLAGS", "").split()  # unlike CFLAGS, these come last
        for extension, made in zip(self.extensions, translated, strict=True):
            extension.sources, extension.extra_compile_args = made.sources, flags
            if self.compiler.compiler_type != "msvc":
                extension.libraries = ["m"]  # or glibc gives its old, slower exp
        super().build_extensions()

    def _try_compiler(self) -> None:
        """Fail before the slow translation to C, without a compiler or Python's headers."""
        trial = Path("build/c/trial.c")
        trial.parent.mkdir(parents=True, exist_ok=True)
        trial.write_text("#include <Python.h>\n")
        self.compiler.compile([trial.as_posix()], output_dir=self.build_temp)


class CopySource(build_py):  # type: ignore[misc]
    """A wheel takes all that lies in the build folder, so this empties it first."""

    def run(self) -> None:
        shutil.rmtree(Path(self.build_lib, "ars"), ignore_errors=True)
        super().run()


class PackSource(sdist):  # type: ignore[misc]
    """The sdist holds all that the tests and the manual need, and nothing generated."""

    def make_release_tree(self, base_dir: str, files: list[str]) -> None:
        paths = [*map(Path, files), *(p for top in _SOURCE_FOLDERS for p in Path(top).rglob("*"))]
        names = sorted({path.as_posix() for path in paths if path.is_file()})
        kept = [name for name in names if not any(fnmatch(name, kind) for kind in _GENERATED)]
        super().make_release_tree(base_dir, kept)
