import os
import signal

import pytest
from hypothesis import HealthCheck, Phase, settings

from tests.support.modules import is_optional
from tests.support.mutation import mutate  # noqa: F401 (a fixture)

os.environ.setdefault("MPLBACKEND", "Agg")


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
