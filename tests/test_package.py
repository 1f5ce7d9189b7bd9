"""What importing the package loads and shows."""

import doctest
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest

import ars
from tests.conftest import MODULES

EXAMPLES = [test for module in MODULES for test in doctest.DocTestFinder().find(module)]


@pytest.mark.parametrize("test", [t for t in EXAMPLES if t.examples], ids=lambda test: test.name)
def test_docstring_examples(test):
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test).failed == 0


def test_sampling_a_function_loads_only_numpy():
    code = (
        "import sys, ars\n"
        "ars.sample(lambda x: -x * x, 10_000), ars.draw(lambda x: -x * x)\n"
        "print(sorted({'scipy', 'sympy', 'numba', 'matplotlib'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_only_the_intended_names_are_public():
    optional = {"jit", "plot"}
    assert {name for name in dir(ars) if name[0] != "_"} - optional == set(ars.__all__)
    modules = {module.name for module in pkgutil.iter_modules(ars.__path__)}
    assert {name for name in modules if name[0] != "_"} == optional


def test_optional_modules_load_on_first_use():
    pytest.importorskip("matplotlib")
    code = "import ars; print(ars.plot.envelope.__name__)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "envelope"
    with pytest.raises(AttributeError, match="plots"):
        _ = ars.plots


# Each layer may import only from those before it.
LAYERS = [
    "_errors _rounding _stats _arguments _pickling _progress _shim _build",
    "_core",
    "_methods",
    "_faults _formula",
    "_inputs",
    "_proof",
    "_bulk _batch _rejection",
    "_gibbs",
    "_regression _distribution",
    "_jit _plot",
    "jit plot __init__",
]


def test_imports_point_one_way():
    rank = {name: number for number, layer in enumerate(LAYERS) for name in layer.split()}
    root = Path(ars.__file__).parent
    for path in root.rglob("*.py"):
        own = path.relative_to(root).parts[0].removesuffix(".py")
        for used in re.findall(r"^ *from ars\.(\w+)", path.read_text(encoding="utf-8"), re.M):
            assert used == own or rank[used] < rank[own], f"{path.name} imports {used}"
