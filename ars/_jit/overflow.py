"""`ars._inputs.overflow` for compiled code, where only the processor's flags show an overflow."""

# Numba has no type annotations.
# mypy: allow-untyped-decorators

from __future__ import annotations

import ctypes
import functools
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic

_ALL = -1  # C libraries ignore the bits that stand for no flag


@functools.cache
def flag_bits() -> tuple[int, int, int] | None:
    """Return the bits for overflow, underflow and a pole, or None if they cannot be read.

    They differ between platforms, so each is found by provoking it.
    """
    cpu_target.target_context.codegen()  # Once it exists, LLVM sees the symbols of the process.
    addresses = [binding.address_of_symbol(n) for n in ("feclearexcept", "fetestexcept", "log")]
    if not all(addresses):
        return None
    clear, test = map(ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int), addresses[:2])
    log = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(addresses[2])

    def raised(function: Callable[..., Any], *arguments: float) -> int:
        clear(_ALL)
        function(*arguments)
        return int(test(_ALL))

    inexact = raised(operator.truediv, 1.0, 3.0)
    overflow = raised(operator.mul, 1e300, 1e300) & ~inexact
    underflow = raised(operator.mul, 1e-300, 1e-300) & ~inexact
    pole = raised(log, 0.0) & ~inexact
    bits = overflow, underflow, pole
    return bits if all(bits) and sum(bits) == overflow | underflow | pole else None


def _call_on_all_flags(builder: Any, name: str) -> Any:
    # By name and not by address, so that the code can be cached.
    kind = ir.FunctionType(cgutils.int32_t, [cgutils.int32_t])
    function = cgutils.get_or_insert_function(builder.module, kind, name)
    return builder.call(function, [cgutils.int32_t(_ALL)])


@intrinsic
def clear_flags(typing: Any, callback: Any) -> Any:
    """Clear the flags, and return ``callback`` as an address of which LLVM knows nothing.

    LLVM assumes that nobody reads the flags. If it could see into the callback, it might reuse an
    earlier result, or move the arithmetic across the calls that clear and read them.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        _call_on_all_flags(builder, "feclearexcept")
        identity = ir.FunctionType(cgutils.voidptr_t, [cgutils.voidptr_t])
        return builder.asm(identity, "", "=r,0", args, side_effect=True)

    return types.voidptr(types.voidptr), generate


@intrinsic
def read_flags(typing: Any) -> Any:
    """Return the flags raised since `clear_flags`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _call_on_all_flags(builder, "fetestexcept")

    return types.int32(), generate
