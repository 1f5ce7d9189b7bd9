"""Small tools for emitting code, which know nothing of sampling."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils

INT, DOUBLE, POINTER = cgutils.int32_t, ir.DoubleType(), cgutils.voidptr_t
FUNCTION = types.Callable | types.FunctionType  # the second is a cfunc, or a function in a list
OPTIONS = {"fastmath": False}  # or the caller's setting would be inherited
CALLBACK_ARGS = (types.voidptr, types.float64)  # the frame and x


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


def enclose(
    context: Any, builder: Any, items: Iterable[Typed], emit: Callable[..., Any]
) -> tuple[Any, Any]:
    """Emit a function of ``(frame, x)`` that reports exceptions as a status, and its frame.

    ``emit(builder, x, *items)`` writes its body and returns its value. A jitted function is left
    out of the frame, since its type identifies it. Its value is the address of a Python object,
    which would rule out ``cache=True``.
    """
    kinds, values = zip(*items, strict=True)
    blanked = [
        context.get_constant_null(kind) if isinstance(kind, types.Dispatcher) else value
        for kind, value in zip(kinds, values, strict=True)
    ]
    frame = cgutils.alloca_once_value(builder, cgutils.make_anonymous_struct(builder, blanked))
    form = context.call_conv.get_function_type(types.float64, CALLBACK_ARGS)
    function = ir.Function(builder.module, form, builder.module.get_unique_name("ars_callback"))
    function.linkage = "internal"
    inner = ir.IRBuilder(function.append_basic_block())
    address, x = context.call_conv.decode_arguments(inner, CALLBACK_ARGS, function)
    fields = cgutils.unpack_tuple(inner, inner.load(inner.bitcast(address, frame.type)), len(kinds))
    context.call_conv.return_value(inner, emit(inner, x, *map(Typed, kinds, fields)))
    return function, builder.bitcast(frame, cgutils.voidptr_t)


def ask_interpreter(
    context: Any, builder: Any, function: Callable[[bytes], Any], text: Any, size: Any, kind: Any
) -> Any:
    """Emit a call of a Python function on ``size`` bytes at ``text``, with the GIL held.

    Its result is read as a DOUBLE or a POINTER, and its exception, such as Ctrl-C, is passed on.
    The code holds the function as a pickle of its name, so it can be cached.
    """
    python = context.get_python_api(builder)
    gil = python.gil_ensure()
    argument = python.bytes_from_string_and_size(text, builder.sext(size, python.py_ssize_t))
    callee = python.unserialize(python.serialize_object(function))
    answer = python.call_function_objargs(callee, [argument])
    python.decref(callee)
    python.decref(argument)
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, answer)):
        python.gil_release(gil)
        context.call_conv.return_exc(builder)
    result = python.float_as_double(answer) if kind == DOUBLE else python.long_as_voidptr(answer)
    python.decref(answer)
    python.gil_release(gil)
    return result
