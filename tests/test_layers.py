"""Imports point one way: down the layers of the package, and from tests to their support."""

import re
from pathlib import Path

import pytest

import ars

PACKAGE, TESTS = Path(ars.__file__).parent, Path(__file__).parent

# A module belongs to the longest name that it starts with. It may import from that part of the
# package, and from the layers before its own.
LAYERS = [
    "_base _build",
    "_core",
    "_faults _formula",
    "_interval",
    "_formula.formula",
    "_targets",
    "_samplers.adaptive.cells",
    "_samplers.adaptive _samplers.rejection",
    "_samplers.batch",
    "_samplers",
    "_mcmc",
    "_mcmc.gibbs",
    "_mcmc.regression _distribution",
    "_jit _plot",
    "jit plot __init__",
]
RANK = {part: rank for rank, layer in enumerate(LAYERS) for part in layer.split()}


def imported(text):
    """The dotted names that Python or Cython source imports, each in full."""
    text = re.sub(r"#.*", "", text)
    for package, names in re.findall(r"^ *from (\S+) c?import (\([^)]*\)|.*)", text, re.M):
        for name in re.findall(r"(\w+|\*)(?: as \w+)?", names):
            yield f"{package}.{name}"
    for names in re.findall(r"^ *c?import (.*)", text, re.M):
        yield from re.findall(r"([\w.]+)(?: as \w+)?", names)


def part_of(module):
    return max((part for part in RANK if f"{module}.".startswith(f"{part}.")), key=len)


def upward_imports(module, text):
    own = part_of(module)
    names = list(imported(text))
    used = {part_of(name.removeprefix("ars.")) for name in names if name.startswith("ars.")}
    relative = {name for name in names if name.startswith(".")}
    return relative | {part for part in used if part != own and RANK[part] >= RANK[own]}


def test_imports_point_down_the_layers():
    for path in [*PACKAGE.rglob("*.py"), *PACKAGE.rglob("*.pxd")]:
        module = ".".join(path.relative_to(PACKAGE).with_suffix("").parts)
        assert not upward_imports(module, path.read_text(encoding="utf-8")), path


@pytest.mark.parametrize(
    "line",
    [
        "from ars._targets.target import Target",
        "    from ars import _base, _targets as targets",
        "from ars import (\n    _base,  # (a leaf)\n    _targets,\n)",
        "import numpy, ars._targets.target",
        "from ars._targets.target cimport *",
        "cimport ars._targets.target as target",
        "from .. import _targets",
    ],
)
def test_each_spelling_of_an_upward_import_is_seen(line):
    assert upward_imports("_core.steps", line)


def test_no_test_file_imports_another():
    for path in TESTS.rglob("*.py"):
        names = imported(path.read_text(encoding="utf-8"))
        assert not [name for name in names if re.match(r"tests\..*\b(test_|conftest)", name)], path
