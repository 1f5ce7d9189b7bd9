import os

from hypothesis import HealthCheck, Phase, settings

os.environ.setdefault("MPLBACKEND", "Agg")

_COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
# Shrinking a failure can take minutes, so it is left to HYPOTHESIS_PROFILE=thorough.
_UNSHRUNK = (Phase.explicit, Phase.generate)
settings.register_profile("quick", max_examples=100, derandomize=True, phases=_UNSHRUNK, **_COMMON)
settings.register_profile("thorough", max_examples=3000, **_COMMON)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))
