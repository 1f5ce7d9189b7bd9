"""Silence NumPy's floating-point warnings, for calls so short that ``np.errstate`` would show::

    token = silence()
    try:
        ...
    finally:
        restore(token)

``np.errstate`` sets a context variable, and to set that directly costs a tenth as much. That is
not NumPy's promise, so it is tried once, and ``np.errstate`` itself is used if it does not work.
"""

from __future__ import annotations

import contextvars
import functools
from collections.abc import Callable
from typing import Any

import numpy as np

Switch = tuple[Callable[[], Any], Callable[[Any], Any]]


def _enter_errstate() -> Any:
    state = np.errstate(all="ignore")
    state.__enter__()
    return state


def _exit_errstate(state: Any) -> None:
    state.__exit__(None, None, None)


def _choose_switch() -> Switch:
    """Return the two functions. Run this in an empty context, where NumPy's variable is alone."""
    before = np.geterr()
    with np.errstate(all="ignore"):
        settings = list(contextvars.copy_context().items())
    if len(settings) == 1:
        variable, value = settings[0]
        token = variable.set(value)
        is_silent = set(np.geterr().values()) == {"ignore"}
        variable.reset(token)
        if is_silent and np.geterr() == before:
            return functools.partial(variable.set, value), variable.reset
    return _enter_errstate, _exit_errstate


silence, restore = contextvars.Context().run(_choose_switch)
