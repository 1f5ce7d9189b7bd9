"""Pickle a user's input so that it comes back the same."""

from __future__ import annotations

import io
import pickle
from typing import Any


class Faithful:
    """Holds ``value`` through pickling and copying.

    SciPy's ``Normal(mu=1, sigma=2)`` unpickles as a standard normal, because ``Normal.__new__``
    picks that subclass when it gets no arguments. Draws from it would be silently wrong.
    """

    def __init__(self, value: Any) -> None:
        self.value = value

    def __reduce__(self) -> tuple[Any, tuple[Any]]:
        data = io.BytesIO()
        pickler = _Pickler(data)
        try:
            pickler.dump(self.value)
        except (pickle.PicklingError, AttributeError, TypeError):
            return Faithful, (self.value,)  # The caller's pickler may manage, as cloudpickle does.
        return (_load, (data.getvalue(),)) if pickler.met_normal else (Faithful, (self.value,))


class _Pickler(pickle.Pickler):
    met_normal = False

    def reducer_override(self, value: Any) -> Any:
        kind = type(value)
        if kind.__name__ != "Normal" or not kind.__module__.startswith("scipy.stats"):
            return NotImplemented
        self.met_normal = True
        return _blank, (kind,), vars(value)


def _blank(kind: type) -> Any:
    return object.__new__(kind)


def _load(data: bytes) -> Faithful:
    return Faithful(pickle.loads(data))
