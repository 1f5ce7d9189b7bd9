"""Errors from compiled code, equal to the interpreter's in type, message and evidence.

Compiled code can only name an exception class and its arguments; Numba calls the class when the
error reaches Python. Each class here uses that call to raise the real error in its own place.
"""

from __future__ import annotations

import pickle
import struct
import sys
import threading
from typing import Any, NoReturn

from ars._base.release import VERSION
from ars._core.methods import code_of
from ars._faults import fault
from ars._faults.explain import explain
from ars._faults.remedies import NOT_TRIED
from ars._jit.bridge import EVIDENCE
from ars._targets.overflow.walls import LOST_RANGE
from ars._targets.results import as_value, is_math_error


class _Deferred(Exception):
    def __new__(cls, *evidence: Any) -> NoReturn:
        try:
            cls.replay(*evidence)
        except BaseException as error:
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


class BadMethod(_Deferred):
    @staticmethod
    def replay(*evidence: Any) -> object:
        return code_of(*evidence)


class BadResult(_Deferred):
    @staticmethod
    def replay(*evidence: Any) -> object:
        is_slope, x, result = evidence
        return as_value("dlogpdf" if is_slope else "logpdf", x, result)


class StaleCache(_Deferred):
    @staticmethod
    def replay(*_: Any) -> object:
        raise RuntimeError(
            "This function comes from a Numba cache that another release of ars wrote, and ars"
            f" {VERSION} cannot run it. Delete the .nbi and .nbc files in the __pycache__ folder"
            " beside its source (or in NUMBA_CACHE_DIR), and start Python again."
        )


Fault = StaleCache  # what code that was cached under 0.2.0 raises: see `old_caches`


class FailedHull(_Deferred):
    @staticmethod
    def replay(*_: Any) -> object:
        evidence = EVIDENCE.pop(threading.get_ident())
        if isinstance(evidence, BaseException):
            raise evidence
        raised = _CAUSES.get(struct.pack("d", evidence.value))
        error = fault.failure(evidence, None if raised is None else _unpickle(raised))
        if not isinstance(error, fault.Fault):
            raise error
        refusal = explain(error)
        if error.is_not_concave:
            refusal.add_note(NOT_TRIED)
        raise refusal


# A value that cannot be computed is a NaN whose spare bits are a key to its cause.
_MARK = 0x7FFA_A500_0000_0000
_MARKS: dict[bytes, float] = {}  # one entry for each place in the user's code that has raised
LOST_RANGE_BITS = _MARK | 2**41  # fixed, since cached code holds it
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
