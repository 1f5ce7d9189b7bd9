"""Errors from compiled code, equal to the interpreter's in type, message and evidence.

Compiled code can only name an exception class and its arguments; Numba calls the class when the
error reaches Python. Each class here uses that call to raise the real error in its own place.
"""

# Numba has no type annotations.
# mypy: allow-untyped-decorators

from __future__ import annotations

import pickle
import struct
import sys
import threading
from math import nan
from typing import Any, NoReturn

import numpy as np
from numba.extending import overload

from ars._arguments import Floats
from ars._faults import Uncomputable
from ars._gibbs import conditional
from ars._hull.kernel import Hull, fail
from ars._inputs.overflow import LOST_RANGE
from ars._inputs.target import as_value, is_math_error
from ars._jit.hull import OPTIONS


class _Deferred(Exception):
    def __new__(cls, *evidence: Any) -> NoReturn:
        try:
            cls.replay(*evidence)
        except Exception as error:
            if sys._getframe().f_back is None:
                # No Python code is waiting on this thread: it is a worker of a prange loop, whose
                # exceptions Numba drops in silence.
                error.add_note("Raised in a prange loop, which has skipped some of its iterations.")
                report = (type(error), error, error.__traceback__, None)
                threading.excepthook(threading.ExceptHookArgs(report))
            raise
        raise AssertionError(f"the interpreter accepts what compiled code refused: {evidence}")

    @staticmethod
    def replay(*evidence: Any) -> object:
        """Do in the interpreter what failed in compiled code."""


class BadArguments(_Deferred):
    @staticmethod
    def replay(*evidence: Any) -> object:
        x0, scale, lower, upper = evidence
        return conditional.draw(lambda x: -abs(x), x0, scale=scale, domain=(lower, upper))


class BadResult(_Deferred):
    @staticmethod
    def replay(*evidence: Any) -> object:
        is_slope, x, result = evidence
        return as_value("dlogpdf" if is_slope else "logpdf", x, result)


class _Fault(_Deferred):
    @staticmethod
    def replay(*evidence: Any) -> object:
        fault, x, value, known, lower, upper, slopes = evidence
        hull = Hull(lower, upper, slopes)
        hull.points = [(point, height, nan, nan) for point, height in known.tolist()]
        fail(fault, hull, x, _with_cause(value))


@overload(fail, jit_options=OPTIONS)
def _fail(fault: Any, hull: Any, x: Any, value: Any) -> Any:
    def raise_fault(fault: Any, hull: Any, x: Any, value: Any) -> None:
        known: Floats = np.empty((len(hull.points), 2))
        for index in range(len(hull.points)):
            known[index, 0] = hull.points[index][0]
            known[index, 1] = hull.points[index][1]
        raise _Fault(fault, x, value, known, hull.ends[0], hull.ends[1], hull.slopes)

    return raise_fault


# The compiled form of Uncomputable is a NaN whose spare bits are a key to its cause.
_MARK = 0x7FFA_A500_0000_0000
_MARKS: dict[bytes, float] = {}  # one entry for each place in the user's code that has raised
LOST_RANGE_BITS = _MARK | 2**41  # fixed, since the kernel on disk holds it
_CAUSES = {
    struct.pack("Q", LOST_RANGE_BITS): pickle.dumps((FloatingPointError, (LOST_RANGE,), None))
}


def _unpickle(raised: bytes) -> Any:
    """Return the exception that Numba stores as ``raised``, less any text made at run time."""
    kind, args, _ = pickle.loads(raised)
    return kind(*(arg for arg in args or () if isinstance(arg, str | int | float)))


def mark_math_error(raised: bytes) -> float:
    """Return a NaN that stands for the user's exception, or 0 if that must pass through."""
    if raised not in _MARKS:
        try:
            excused = is_math_error(_unpickle(raised))
        except Exception:  # a class that needs its run-time arguments, so none of the math module's
            excused = False
        bits = struct.pack("Q", _MARK | hash(raised) % 2**40)
        _CAUSES[bits] = raised
        _MARKS[raised] = struct.unpack("d", bits)[0] if excused else 0.0
    return _MARKS[raised]


def _with_cause(value: float) -> float:
    raised = _CAUSES.get(struct.pack("d", value))
    return value if raised is None else Uncomputable.because(_unpickle(raised))
