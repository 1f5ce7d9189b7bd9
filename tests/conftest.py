import importlib
import os
import pkgutil

from hypothesis import HealthCheck, Phase, settings

import ars

os.environ.setdefault("MPLBACKEND", "Agg")

# Hypothesis draws on the constants of the modules loaded so far. Loading them all now keeps its
# seeded examples from depending on which tests a worker happened to run before.
MODULES = [
    importlib.import_module(module.name)
    for module in pkgutil.walk_packages(ars.__path__, "ars.")
    if module.name != "ars._build"
]

_COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
# Shrinking a failure can take minutes, so it is left to HYPOTHESIS_PROFILE=thorough.
_UNSHRUNK = (Phase.explicit, Phase.generate)
settings.register_profile("quick", max_examples=100, derandomize=True, phases=_UNSHRUNK, **_COMMON)
settings.register_profile("thorough", max_examples=3000, **_COMMON)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))
