"""Emit guarded calls of the user's compiled functions."""

# Numba has no type annotations.
# mypy: allow-untyped-decorators

from __future__ import annotations

from math import inf, nan
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import overload

from ars._jit.emit import CALLBACK_ARGS, DOUBLE, OPTIONS, Typed, ask_interpreter, emit_call, enclose
from ars._jit.faults import LOST_RANGE_BITS, BadResult, mark_math_error
from ars._targets.overflow.flags import flag_bits

_ALL = -1  # C libraries ignore the bits that stand for no flag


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


def _apply(function: Any, is_slope: bool, x: float, args: tuple[Any, ...]) -> Any:
    """Call any kind of function, and convert any kind of result."""


@overload(_apply, jit_options=OPTIONS, strict=False)
def _apply_by_type(function: Any, is_slope: Any, x: Any, args: Any) -> Any:
    return lambda function, is_slope, x, args: _real(is_slope, x, function(x, *args))


class Callback:
    """One of the user's functions with its ``args``."""

    def __init__(self, context: Any, builder: Any, function: Typed, args: Typed, is_slope: bool):
        def emit(inner: Any, x: Any, function: Typed, args: Typed) -> Any:
            kind, value = _emit_body(context, inner, function, is_slope, x, args)
            if kind == types.none:  # _real() refuses the function's result, so this is not reached
                return context.get_constant(types.float64, nan)
            return context.cast(inner, value, kind, types.float64)

        self.context, self.builder = context, builder
        self.function, self.frame = enclose(context, builder, (function, args), emit)

    def call(self, x: Any) -> Any:
        """Emit the function's value at ``x``, or a NaN if it raises a math error."""
        context, builder = self.context, self.builder
        status, value = context.call_conv.call_function(
            builder, self.function, types.float64, CALLBACK_ARGS, [self.frame, x]
        )
        result = cgutils.alloca_once_value(builder, value)
        with cgutils.if_unlikely(builder, status.is_error):
            builder.store(_excuse(context, builder, status), result)
        return builder.load(result)

    def watched_call(self, x: Any) -> Any:
        """Like `call`, with a NaN for a -inf that the processor's flags show to be lost range."""
        builder, value, bits = self.builder, self.call(x), flag_bits()
        if bits is None:
            return value
        result = cgutils.alloca_once_value(builder, value)
        # Clearing the flags before every call would cost more than this repeat.
        with cgutils.if_unlikely(builder, builder.fcmp_ordered("==", value, value.type(-inf))):
            _on_all_flags(builder, "feclearexcept")
            # LLVM assumes that nobody reads the flags. If it could see into the function, it might
            # reuse the first result, or move the arithmetic across the calls around it.
            identity = ir.FunctionType(self.function.type, [self.function.type])
            hidden = builder.asm(identity, "", "=r,0", [self.function], side_effect=True)
            self.context.call_conv.call_function(
                builder, hidden, types.float64, CALLBACK_ARGS, [self.frame, x]
            )
            seen = _on_all_flags(builder, "fetestexcept")
            overflow, underflow, pole = (
                cgutils.is_not_null(builder, builder.and_(seen, seen.type(bit))) for bit in bits
            )
            mark = builder.bitcast(ir.IntType(64)(LOST_RANGE_BITS), value.type)
            is_lost = builder.or_(overflow, builder.and_(underflow, pole))
            builder.store(builder.select(is_lost, mark, value), result)
        return builder.load(result)


def _emit_body(
    context: Any, builder: Any, function: Typed, is_slope: bool, x: Any, args: Typed
) -> Typed:
    kinds = (types.float64, *args.kind)
    signature = context.typing_context.resolve_function_type(function.kind, kinds, {})
    if (
        isinstance(function.kind, types.Dispatcher)
        and tuple(signature.args) == tuple(map(types.unliteral, kinds))
        and isinstance(signature.return_type, types.Float | types.Integer)
    ):  # the usual case, which leaves Numba nothing to compile
        values = [x, *cgutils.unpack_tuple(builder, args.value)]
        values = [
            context.cast(builder, *both) for both in zip(values, kinds, signature.args, strict=True)
        ]
        call = context.get_function(function.kind, signature)
        return Typed(signature.return_type, call(builder, values))
    flag = Typed(types.boolean, context.get_constant(types.boolean, is_slope))
    return emit_call(context, builder, _apply, function, flag, Typed(types.float64, x), args)


def _on_all_flags(builder: Any, name: str) -> Any:
    # By name and not by address, so that the code can be cached.
    kind = ir.FunctionType(cgutils.int32_t, [cgutils.int32_t])
    function = cgutils.get_or_insert_function(builder.module, kind, name)
    return builder.call(function, [cgutils.int32_t(_ALL)])


def _excuse(context: Any, builder: Any, status: Any) -> Any:
    """Emit code that passes the exception on, unless `mark_math_error` gives a NaN for it.

    A compiled ``except`` cannot tell one class from another, so this asks the interpreter.
    """
    with builder.if_then(builder.not_(status.is_user_exc)):
        context.call_conv.return_status_propagate(builder, status)
    exception = builder.load(status.excinfoptr)
    pickled, size = builder.extract_value(exception, 0), builder.extract_value(exception, 1)
    mark = ask_interpreter(context, builder, mark_math_error, pickled, size, DOUBLE)
    with builder.if_then(builder.fcmp_ordered("==", mark, mark)):
        context.call_conv.return_status_propagate(builder, status)
    return mark
