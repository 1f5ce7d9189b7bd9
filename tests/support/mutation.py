"""Break one function in a small way. Compiled code cannot be patched, so it runs interpreted."""

import inspect
import os
import subprocess
import sys
import textwrap

import pytest

import ars


def assert_pass_interpreted(file, *options):
    """Run the mutations of ``file`` in a process of their own, where only the caller is skipped."""
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *options, file]
    done = subprocess.run(
        command, env=os.environ | {"ARS_INTERPRETED": "1"}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout
    assert " passed, 1 skipped" in done.stdout


@pytest.fixture
def mutate(monkeypatch):
    if ars.compiled:
        pytest.skip("test_every_mutation_is_caught runs it")

    def replace(owner, name, old, new):
        function, scope = getattr(owner, name), {}
        source = textwrap.dedent(inspect.getsource(function))
        assert source.count(old) == 1
        exec(source.replace(old, new), function.__globals__, scope)
        monkeypatch.setattr(function, "__code__", scope[name].__code__)

    return replace
