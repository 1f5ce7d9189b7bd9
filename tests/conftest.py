import importlib
import os
import pkgutil
import signal

import pytest
from hypothesis import HealthCheck, Phase, settings

import ars

os.environ.setdefault("MPLBACKEND", "Agg")

OPTIONAL = {"arviz", "matplotlib", "numba", "llvmlite", "pandas", "sklearn"}  # all in the extra


def is_optional(error):
    return (error.name or "").partition(".")[0] in OPTIONAL


# Hypothesis draws on the constants of the modules loaded so far. Loading them all now keeps its
# seeded examples from depending on which tests a worker happened to run before.
MODULES = []
for _module in pkgutil.walk_packages(ars.__path__, "ars."):
    try:
        if _module.name != "ars._build":
            MODULES.append(importlib.import_module(_module.name))
    except ImportError as _error:
        if not is_optional(_error):
            raise


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    """Skip a test, such as of an example or a page, that turns out to need a missing package."""
    try:
        return (yield)
    except ImportError as error:
        if is_optional(error):
            pytest.skip(f"needs {error.name}")
        raise


_COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
# Shrinking a failure can take minutes, so it is left to HYPOTHESIS_PROFILE=thorough.
_UNSHRUNK = (Phase.explicit, Phase.generate)
settings.register_profile("quick", max_examples=100, derandomize=True, phases=_UNSHRUNK, **_COMMON)
settings.register_profile("thorough", max_examples=3000, **_COMMON)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))

# A shell's background job starts with Ctrl-C ignored, and some tests send it.
signal.signal(signal.SIGINT, signal.default_int_handler)
