"""Tests and benchmarks. Importing them makes sure that the core in use is the one in the source.

With ``ARS_INTERPRETED=1`` they pass over the binaries and run that source interpreted.
"""

import os
import sys
from importlib.machinery import EXTENSION_SUFFIXES, FileFinder, SourceFileLoader
from importlib.util import find_spec
from pathlib import Path

PACKAGE = Path(find_spec("ars").origin).parent
INTERPRETED = bool(os.environ.get("ARS_INTERPRETED"))

if INTERPRETED:
    assert "ars" not in sys.modules
    for _init in PACKAGE.rglob("__init__.py"):
        _folder = str(_init.parent)
        sys.path_importer_cache[_folder] = FileFinder(_folder, (SourceFileLoader, [".py"]))
elif (PACKAGE.parent / "pyproject.toml").exists():
    for _binary in PACKAGE.rglob(f"*{EXTENSION_SUFFIXES[0]}"):
        for _suffix in ".py", ".pxd":
            _source = _binary.with_name(_binary.name.split(".")[0] + _suffix)
            if not _source.exists() or _source.stat().st_mtime > _binary.stat().st_mtime:
                raise ImportError(f"{_binary} is stale. Delete it, or run pip install -e . again.")
