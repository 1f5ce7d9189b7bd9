"""The user's compiled functions, behind pointers so that one compiled kernel serves them all.

A compiled target is three addresses: a callback for ``logpdf``, one for ``dlogpdf`` (null if there
is none), and the frame from which both take the user's function and its ``args``.
"""

# Numba has no type annotations.
# mypy: allow-untyped-decorators

from __future__ import annotations

from math import inf, nan
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload, register_jitable

from ars._inputs.target import slope_at, value_at
from ars._jit.faults import LOST_RANGE_BITS, BadResult, mark_math_error
from ars._jit.hull import OPTIONS
from ars._jit.overflow import clear_flags, flag_bits, read_flags

FUNCTION = types.Callable | types.FunctionType  # the second is a cfunc, or a function in a list
TARGET = types.UniTuple(types.voidptr, 3)
_CALLBACK_ARGS = (types.voidptr, types.float64)  # the frame and x


def _real(is_slope: bool, x: float, result: Any) -> Any:
    """Return what a user's function gave as a float, by the rules of `as_value`."""


@overload(_real, jit_options=OPTIONS)
def _real_by_type(is_slope: Any, x: Any, result: Any) -> Any:
    def from_real(is_slope: Any, x: Any, result: Any) -> Any:
        return result * 1.0

    def from_complex(is_slope: Any, x: Any, result: Any) -> Any:
        return result.real if result.imag == 0 else nan

    def from_array(is_slope: Any, x: Any, result: Any) -> Any:
        if result.size != 1:
            raise BadResult(is_slope, x, result)
        return _real(is_slope, x, result.item())

    def from_optional(is_slope: Any, x: Any, result: Any) -> Any:
        if result is None:
            raise BadResult(is_slope, x, None)
        return result * 1.0

    def refuse(is_slope: Any, x: Any, result: Any) -> Any:
        raise BadResult(is_slope, x, result)

    for kind, convert in (
        (types.Complex, from_complex),
        (types.Number | types.Boolean, from_real),
        (types.Array, from_array),
        (types.Optional, from_optional),
    ):
        if isinstance(result, kind):
            return convert
    return refuse


@register_jitable(**OPTIONS)
def _apply(function: Any, is_slope: bool, x: float, args: tuple[Any, ...]) -> Any:
    return _real(is_slope, x, function(x, *args))


class Typed(NamedTuple):
    """A value in the code being emitted, with its Numba type."""

    kind: Any
    value: Any


def emit_call(context: Any, builder: Any, function: Any, *arguments: Typed) -> Typed:
    """Emit a call of a Python function that Numba knows how to compile."""
    kinds, values = zip(*arguments, strict=True)
    callee = context.typing_context.resolve_value_type(function)
    signature = context.typing_context.resolve_function_type(callee, kinds, {})
    return Typed(signature.return_type, context.get_function(callee, signature)(builder, values))


def without_address(context: Any, item: Typed) -> Typed:
    """Blank the value of a jitted function, which its type identifies anyway.

    That value is the address of a Python object, which would rule out ``cache=True``.
    """
    if isinstance(item.kind, types.Dispatcher):
        return Typed(item.kind, context.get_constant_null(item.kind))
    return item


def pack_target(context: Any, builder: Any, logpdf: Typed, dlogpdf: Typed, args: Typed) -> Typed:
    """Emit the target. It lasts until the calling function returns."""
    kinds = logpdf.kind, dlogpdf.kind, args.kind
    values = [without_address(context, item).value for item in (logpdf, dlogpdf, args)]
    frame = cgutils.alloca_once_value(builder, cgutils.make_anonymous_struct(builder, values))
    addresses = [
        _emit_callback(context, builder.module, kinds, frame.type, which)
        if isinstance(kinds[which], FUNCTION)
        else cgutils.voidptr_t(None)
        for which in (0, 1)
    ]
    addresses = [builder.bitcast(address, cgutils.voidptr_t) for address in (*addresses, frame)]
    return Typed(TARGET, context.make_tuple(builder, TARGET, addresses))


def _callback_type(context: Any) -> Any:
    return context.call_conv.get_function_type(types.float64, _CALLBACK_ARGS)


def _emit_callback(context: Any, module: Any, kinds: Any, frame_type: Any, which: int) -> Any:
    """Emit a function of ``(frame, x)`` that calls ``logpdf`` (0) or ``dlogpdf`` (1)."""
    callback = ir.Function(module, _callback_type(context), module.get_unique_name("ars_callback"))
    callback.linkage = "internal"
    builder = ir.IRBuilder(callback.append_basic_block())
    address, x = context.call_conv.decode_arguments(builder, _CALLBACK_ARGS, callback)
    frame = builder.load(builder.bitcast(address, frame_type))
    function, args = (Typed(kinds[i], builder.extract_value(frame, i)) for i in (which, 2))
    is_slope = Typed(types.boolean, context.get_constant(types.boolean, bool(which)))
    kind, value = emit_call(
        context, builder, _apply, function, is_slope, Typed(types.float64, x), args
    )
    if kind == types.none:  # _real() refuses the function's result, so this is never reached
        kind, value = types.float64, context.get_constant(types.float64, nan)
    context.call_conv.return_value(builder, context.cast(builder, value, kind, types.float64))
    return callback


@intrinsic
def _guarded_call(typing: Any, callback: Any, frame: Any, x: Any) -> Any:
    """Return the callback's value at ``x``, or NaN if it is null or raises a math error."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result = cgutils.alloca_once_value(builder, context.get_constant(types.float64, nan))
        with builder.if_then(cgutils.is_not_null(builder, args[0])):
            function = builder.bitcast(args[0], _callback_type(context).as_pointer())
            status, value = context.call_conv.call_function(
                builder, function, types.float64, _CALLBACK_ARGS, args[1:]
            )
            builder.store(value, result)
            with cgutils.if_unlikely(builder, status.is_error):
                builder.store(_excuse(context, builder, status), result)
        return builder.load(result)

    return types.float64(types.voidptr, *_CALLBACK_ARGS), generate


def _excuse(context: Any, builder: Any, status: Any) -> Any:
    """Emit code that passes the exception on, unless `mark_math_error` gives a NaN for it.

    A compiled ``except`` cannot tell one class from another, so this asks the interpreter.
    """
    with builder.if_then(builder.not_(status.is_user_exc)):
        context.call_conv.return_status_propagate(builder, status)
    python = context.get_python_api(builder)
    gil = python.gil_ensure()
    info = builder.load(status.excinfoptr)
    size = builder.sext(builder.extract_value(info, 1), python.py_ssize_t)
    raised = python.bytes_from_string_and_size(builder.extract_value(info, 0), size)
    judge = python.unserialize(python.serialize_object(mark_math_error))
    verdict = python.call_function_objargs(judge, [raised])
    python.decref(judge)
    python.decref(raised)
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, verdict)):  # Ctrl-C, for example
        python.gil_release(gil)
        context.call_conv.return_exc(builder)
    mark = python.float_as_double(verdict)
    python.decref(verdict)
    python.gil_release(gil)
    with builder.if_then(builder.fcmp_ordered("==", mark, mark)):
        context.call_conv.return_status_propagate(builder, status)
    return mark


@overload(value_at, jit_options=OPTIONS, strict=False)
def _value_at(target: Any, x: Any) -> Any:
    bits = flag_bits()
    if bits is None:
        return lambda target, x: _guarded_call(target[0], target[2], x)
    overflow, underflow, pole = bits

    def watched(target: Any, x: Any) -> Any:
        value = _guarded_call(target[0], target[2], x)
        if value == -inf:  # Clearing the flags before every call would cost more than this repeat.
            _guarded_call(clear_flags(target[0]), target[2], x)
            seen = read_flags()
            if seen & overflow or (seen & underflow and seen & pole):
                return np.int64(LOST_RANGE_BITS).view(np.float64)
        return value

    return watched


@overload(slope_at, jit_options=OPTIONS, strict=False)
def _slope_at(target: Any, x: Any) -> Any:
    return lambda target, x: _guarded_call(target[1], target[2], x)
