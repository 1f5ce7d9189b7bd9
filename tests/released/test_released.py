"""Programs written against a release keep working. The copies in its folder never change."""

import importlib
import inspect
import json
import pickle
import pydoc
import re
import runpy
from pathlib import Path

import pytest

import ars
from tests.support import interface
from tests.support.mcmc import GERMINATION, PUMPS, moment_failures

FOLDER = Path(__file__).with_name("v0_1_0")
RELEASES = {
    path.parent.name: json.loads(path.read_text())
    for path in sorted(Path(__file__).parent.glob("*/interface.json"))
}
RELEASED = [name for names in RELEASES.values() for name in names]
FUNCTIONS = [name for name in RELEASED if name.startswith("ars.")]
FUNCTIONS += [f"ars.{name}" for name in ars.__all__ if name != "compiled"]


@pytest.fixture(scope="module")
def instances():
    return interface.instances()


def find(name, instances):
    owner, _, member = name.rpartition(".")
    return getattr(
        instances[owner] if owner in instances else importlib.import_module(owner), member
    )


def breaks(old, new):
    """The reasons why a call that fits the ``old`` parameters may not fit the ``new``."""
    positional = [[p for p in each if " POSITIONAL" in p] for each in (old, new)]
    found = [f"lost or changed: {p}" for p in old if p not in new]
    found += [f"required: {p}" for p in new if p not in old and " = " not in p and " VAR_" not in p]
    return found + ["reordered"] * (positional[1][: len(positional[0])] != positional[0])


@pytest.mark.parametrize(("release", "name"), [(r, name) for r in RELEASES for name in RELEASES[r]])
def test_names_and_signatures(release, name, instances):
    then, now = RELEASES[release][name], find(name, instances)
    if then is not None:
        assert not breaks(then, interface.parameters(now))


@pytest.mark.parametrize(
    ("new", "is_broken"),
    [
        (lambda a, b=1, e=0, *, d=0, c=2: None, False),
        (lambda a, b=1: None, True),
        (lambda a, b=2, *, c=2: None, True),
        (lambda a, *, b=1, c=2: None, True),
        (lambda a, d=0, b=1, *, c=2: None, True),
        (lambda a, b=1, *, c=2, d: None, True),
    ],
)
def test_a_break_would_be_noticed(new, is_broken):
    old = interface.parameters(lambda a, b=1, *, c=2: None)
    assert bool(breaks(old, interface.parameters(new))) == is_broken


def test_errors_keep_their_ancestors():
    errors = [getattr(ars, name[4:]) for name in RELEASED if re.fullmatch(r"ars\.\w+Error", name)]
    assert len(set(errors)) == 5
    assert all(issubclass(error, ars.ARSError) for error in errors)
    assert issubclass(ars.ARSError, ValueError)


@pytest.mark.parametrize("name", sorted(set(FUNCTIONS)))
def test_help_and_pickling_by_name(name):
    function = find(name, {})
    assert pickle.loads(pickle.dumps(function)) is function
    page = pydoc.render_doc(function, renderer=pydoc.plaintext)
    assert inspect.getdoc(function).splitlines()[0] in page
    if not isinstance(function, type):
        shown = page.partition(f"\n{function.__name__}(")[2].partition(
            "\n    " + function.__doc__[:20]
        )[0]
        assert [p for p in inspect.signature(function).parameters if p not in shown] == []


def load(name, as_script=False):
    return runpy.run_path(str(FOLDER / f"{name}.py"), run_name="__main__" if as_script else name)


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
@pytest.mark.parametrize(
    ("name", "says"),
    [
        ("quickstart", "1,000,000 draws"),
        ("formulas", "is log-concave: True"),
        ("library_wrapper", "leave infinite mass on the right"),
        ("logistic_regression", "mean radius"),
        ("plots", "There is no display"),
        ("rejection_circle", "wrapped Cauchy"),
        ("rejection_line", "."),
        ("rejection_multivariate", "."),
    ],
)
def test_examples_run(name, says, capsys):
    load(name, as_script=True)
    assert says in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "sweeps", "reference"),
    [
        ("pumps", 10_000, PUMPS),
        ("germination", 15_000, GERMINATION),
        ("germination_compiled", 30_000, GERMINATION),
    ],
)
def test_example_chains_find_their_posteriors(name, sweeps, reference):
    path = load(name)["run"](sweeps, 1)[500:]
    assert not moment_failures(path, **reference)
    assert moment_failures(path * 1.2, **reference)
