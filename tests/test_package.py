"""What importing the package loads and shows."""

import doctest
import pkgutil
import subprocess
import sys

import pytest

import ars
from tests.support.modules import MODULES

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
