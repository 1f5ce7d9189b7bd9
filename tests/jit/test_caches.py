"""Numba's cache across processes and releases, and versions of Numba that break `ars.jit`."""

import tomllib
from pathlib import Path

import pytest

from tests.support.scripts import run_script

numba = pytest.importorskip("numba")

ROOT = Path(__file__).parents[2]

# The variable BEFORE holds what else the process does first.
PROGRAM = """
import os
import numpy as np
from numba import njit
import ars

exec(os.environ.get("BEFORE", ""))

@njit(cache=True)
def logpdf(x):
    return -x * x / 2

@njit(cache=True)
def one(rng):
    return ars.jit.draw(logpdf, None, 0.5, 1.0, None, (), rng)

@njit(cache=True, nogil=True)
def outer(rng):
    return ars.jit.slice_step(logpdf, one(rng), 1.0, None, (), rng)

rng = np.random.default_rng(1)
expected = ars.slice_step(logpdf.py_func, ars.draw(logpdf.py_func, 0.5, rng=rng), rng=rng)
for _ in range(2):
    try:
        print(abs(outer(np.random.default_rng(1)) - expected) < 1e-9)
    except RuntimeError as error:
        print(error)
print(len(outer.stats.cache_hits))
"""


def printed(folder, before=""):
    return run_script(PROGRAM, folder, BEFORE=before).stdout.splitlines()


@pytest.fixture(scope="module")
def cached(tmp_path_factory):
    """A folder where the program has run once, with no ``import ars.jit``."""
    folder = tmp_path_factory.mktemp("cached")
    assert printed(folder) == ["True", "True", "0"]
    return folder


def test_another_process_runs_the_cache_after_a_plain_import(cached):
    assert printed(cached) == ["True", "True", "1"]


@pytest.mark.parametrize(
    "change",
    [
        "from ars._base import release; release.VERSION = '99.0'",
        "from ars._jit import stack; stack.WORDS *= 2; import ars.jit",
    ],
    ids=["release", "size of a hull"],
)
def test_a_cache_of_another_release_raises(cached, change):
    first, second, hits = printed(cached, change)
    assert "Numba cache that another release" in first
    assert "Delete the .nbi" in first
    assert (second, hits) == (first, "1")


# What 0.2.0 left in a cache: a call of a symbol, and on its -1 an exception class.
OLD_PROGRAM = """
import os
from llvmlite import ir
from numba import extending, njit, types
from numba.core import cgutils
import ars

exec(os.environ["BEFORE"])

@extending.intrinsic
def old_draw(typing):
    def emit(context, builder, signature, values):
        from ars._jit.faults import Fault
        kind = ir.FunctionType(cgutils.int32_t, [])
        function = cgutils.get_or_insert_function(builder.module, kind, "ars_open_draw")
        need = builder.call(function, [])
        with builder.if_then(builder.icmp_signed("==", need, need.type(-1))):
            context.call_conv.return_user_exc(builder, Fault, ())
        return need
    return types.int32(), emit

@njit(cache=True)
def one():
    return old_draw()

try:
    one()
except RuntimeError as error:
    print(len(one.stats.cache_hits), error)
"""


def test_a_cache_of_release_0_2_0_raises(tmp_path):
    loaded = run_script(OLD_PROGRAM, tmp_path, BEFORE="import ars.jit").stdout
    assert loaded.startswith("0 This function comes from a Numba cache")

    # The entry points as an installation would list them, beside the script.
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    info = tmp_path / "ars_entry_points-0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: ars-entry-points\nVersion: 0\n")
    entry = project["entry-points"]["numba_extensions"]["init"]
    (info / "entry_points.txt").write_text(f"[numba_extensions]\ninit = {entry}\n")
    plain = run_script(OLD_PROGRAM, tmp_path, BEFORE="").stdout
    assert plain.startswith("1 This function comes from a Numba cache")


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        ("numba.core.cgutils.pack_array", None, "numba.core.cgutils.pack_array"),
        ("numba.core.pythonapi.PythonAPI.gil_ensure", None, "PythonAPI.gil_ensure"),
        ("numba.core.callconv.Status", None, "numba.core.callconv.Status"),
        ("numba.core.callconv.PICKLE_BUFSZ_IDX", 2, "the layout of an exception"),
        ("ars._jit.internals.BIT_GENERATOR_FIELDS", ("gone",), "the layout of a Generator"),
        ("ars._jit.internals.BIT_GENERATOR_FIELDS", ("parent",), "the layout of a Generator"),
    ],
)
def test_a_change_in_numba_is_named(monkeypatch, path, value, words):
    from ars._jit.internals import check_numba

    if value is None:
        monkeypatch.delattr(path)
    else:
        monkeypatch.setattr(path, value)
    with pytest.raises(ImportError, match=f"Numba {numba.__version__}.*{words}.*Upgrade ars"):
        check_numba()


def test_the_check_comes_before_any_use(tmp_path):
    code = (
        "import numba.core.imputils, numba.extending\n"
        "del numba.core.imputils.impl_ret_borrowed\n"
        "try: import ars.jit\nexcept ImportError as error: print(error)"
    )
    assert run_script(code, tmp_path).stdout.startswith("ars.jit does not work with Numba")
