"""Pickle a user's input so that it comes back the same."""

from __future__ import annotations

import io
import pickle
import sys
from typing import Any

# A pickler that takes functions by value also takes their closures and globals. Whichever of
# these the caller's process has loaded may be the one at work.
_BY_VALUE = ("cloudpickle", "joblib.externals.cloudpickle", "ray.cloudpickle")


class PickleSafe:
    """Holds ``value`` through pickling and copying.

    SciPy's ``Normal(mu=1, sigma=2)`` unpickles as a standard normal, because ``Normal.__new__``
    picks that subclass when it gets no arguments. Draws from it would be silently wrong.
    """

    def __init__(self, value: Any) -> None:
        self.value = value

    def __reduce__(self) -> tuple[Any, tuple[Any]]:
        normal = getattr(sys.modules.get("scipy.stats"), "Normal", None)
        if normal is not None:
            loaded = [sys.modules[name].Pickler for name in _BY_VALUE if name in sys.modules]
            for base in *loaded[:1], pickle.Pickler:
                try:
                    data = _mended(self.value, normal, base)
                except (pickle.PicklingError, AttributeError, TypeError):
                    continue  # The caller's pickler will manage, or raise this itself.
                if data is not None:
                    return _load, (data,)
                break
        return PickleSafe, (self.value,)


class HoldsInputs:
    """A base for a class whose attributes may hold the user's objects."""

    def __getstate__(self) -> PickleSafe:
        return PickleSafe(dict(vars(self)))

    def __setstate__(self, state: PickleSafe) -> None:
        vars(self).update(state.value)


def _mended(value: Any, fragile: type, base: Any) -> bytes | None:
    """Return the pickle of ``value`` if it holds an instance of ``fragile``, at any depth."""
    met = []

    class Pickler(base):  # type: ignore[misc]
        def reducer_override(self, part: Any) -> Any:
            if issubclass(type(part), fragile):
                met.append(part)
                return _blank, (type(part),), vars(part)
            return NotImplemented if base is pickle.Pickler else super().reducer_override(part)

    data = io.BytesIO()
    Pickler(data).dump(value)
    return data.getvalue() if met else None


def _blank(kind: type) -> Any:
    return object.__new__(kind)


def _load(data: bytes) -> PickleSafe:
    return PickleSafe(pickle.loads(data))
