"""The quick switch for NumPy's warnings, and its fallback."""

import contextvars

import numpy as np
import pytest

from ars._base import silence as module


def with_another_variable():
    """Choose where NumPy's variable cannot be picked out, as after a change in NumPy."""
    contextvars.ContextVar("other").set(1)
    return module._choose_switch()


@pytest.mark.parametrize("is_fallback", [False, True])
def test_warnings_are_silenced_and_then_restored(is_fallback):
    silence, restore = module.silence, module.restore
    if is_fallback:
        silence, restore = contextvars.Context().run(with_another_variable)
        assert silence is module._enter_errstate
    with np.errstate(all="raise"):
        token = silence()
        assert np.log(np.zeros(1))[0] == -np.inf
        restore(token)
        assert set(np.geterr().values()) == {"raise"}
