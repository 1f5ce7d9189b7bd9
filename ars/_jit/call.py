"""What a call of `ars.jit.draw` becomes in the user's compiled code.

The call is lowered straight to a loop that hands the user's values to the core through `bridge`.
So Numba has next to nothing to compile.
"""

# Numba has no type annotations.
# mypy: allow-untyped-decorators

from __future__ import annotations

import inspect
from collections.abc import Callable
from math import inf
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.core.typing import templates
from numba.extending import lower_builtin

from ars._core.state import ABSENT
from ars._jit import bridge, link, stack
from ars._jit.arguments import (
    constant_of,
    emit_ends,
    emit_method,
    emit_real,
    emit_slopes,
    wrong_type,
)
from ars._jit.emit import (
    CALLBACK_ARGS,
    DOUBLE,
    FUNCTION,
    INT,
    POINTER,
    Typed,
    ask_interpreter,
    enclose,
)
from ars._jit.faults import FailedHull, StaleCache
from ars._jit.internals import BIT_GENERATOR_FIELDS
from ars._jit.old_caches import refuse_old_caches
from ars._jit.target import Callback

FAILURE, FINISHED, VALUE, VALUE_AND_SLOPE = bridge.CODES


def install(*functions: Callable[..., Any]) -> None:
    """Teach Numba `ars.jit.draw` and `ars.jit.slice_step`."""
    refuse_old_caches()
    for function in functions:
        _register(function)
    # Numba reads what is registered as a compilation starts. After a plain `import ars`, one may be
    # under way: it is then Numba's own look at the attribute `jit` that is loading this module.
    cpu_target.target_context.refresh()


def _register(function: Callable[..., Any]) -> None:
    form = inspect.signature(function)

    @templates.infer_global(function)
    class Typer(templates.AbstractTemplate):  # type: ignore[misc]
        prefer_literal = True  # so that integer=True can give an int

        def generic(self, args: Any, keywords: Any) -> Any:
            kinds = form.bind(*args, **keywords).arguments
            kinds = {
                name: kinds.get(name, types.Omitted(parameter.default))
                for name, parameter in form.parameters.items()
            }
            kinds["args"] = types.unliteral(kinds["args"])
            if wrong_type(kinds) is None:
                call_kinds = (types.float64, *kinds["args"])
                for kind in kinds["logpdf"], kinds.get("dlogpdf"):
                    if isinstance(kind, FUNCTION):  # a mismatch with args shows here
                        self.context.resolve_function_type(kind, call_kinds, {})
            result = types.int64 if constant_of(kinds.get("integer")) is True else types.float64
            return result(*kinds.values()).replace(pysig=form)

    @lower_builtin(function, types.VarArg(types.Any))
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def emit(inner: Any, _: Any, *items: Typed) -> Any:
            given = dict(zip(form.parameters, items, strict=True))
            complaint = wrong_type({name: item.kind for name, item in given.items()})
            if complaint is None:
                return _emit_loop(context, inner, given)
            # Raised while compiling, this would be lost in the pages of a TypingError.
            with inner.if_then(cgutils.true_bit):
                context.call_conv.return_user_exc(inner, TypeError, (complaint,))
            return DOUBLE(0)

        # In a function of its own: under the user's try, raising in place would not leave the loop.
        loop, frame = enclose(context, builder, map(Typed, signature.args, values), emit)
        status, draw = context.call_conv.call_function(
            builder, loop, types.float64, CALLBACK_ARGS, [frame, DOUBLE(0)]
        )
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)
        return context.cast(builder, draw, types.float64, signature.return_type)


def _emit_loop(context: Any, builder: Any, given: dict[str, Typed]) -> Any:
    """Emit a whole draw, and return its value. In Python it would read::

    need = open_draw(memory, bits, method, slopes, lower, upper, x0, scale)
    while need > FINISHED:
        x = memory[0]
        need = answer_draw(memory, bits, logpdf(x, *args), dlogpdf(x, *args))
    if need == FAILURE:
        raise FailedHull
    return memory[0]
    """
    memory = cgutils.alloca_once(builder, DOUBLE, size=stack.WORDS)
    bits = _emit_bits(context, builder, given["rng"])
    addresses = _emit_bridge(context, builder)
    need = cgutils.alloca_once(builder, INT)

    def call_bridge(name: str, *values: Any) -> None:
        arguments = [builder.bitcast(memory, POINTER), bits, *values]
        kind = ir.FunctionType(INT, [argument.type for argument in arguments])
        address = builder.load(builder.gep(addresses, [INT(list(link.SIGNATURES).index(name))]))
        builder.store(builder.call(builder.bitcast(address, kind.as_pointer()), arguments), need)

    def need_is(comparison: str, code: int) -> Any:
        return builder.icmp_signed(comparison, builder.load(need), INT(code))

    logpdf = Callback(context, builder, given["logpdf"], given["args"], is_slope=False)
    dlogpdf = given.get("dlogpdf", Typed(types.none, None))
    ends = emit_ends(context, builder, given["domain"])
    method = emit_method(context, builder, given, ends)
    slopes = emit_slopes(context, builder, dlogpdf)
    guess = emit_real(context, builder, given["x0" if "x0" in given else "x"], ABSENT)
    scale = emit_real(context, builder, given["scale"], ABSENT)
    call_bridge("open_draw", method, slopes, *ends, guess, scale)

    test, body, done = (builder.append_basic_block(name) for name in ("test", "body", "done"))
    builder.branch(test)
    builder.position_at_end(test)
    builder.cbranch(need_is(">", FINISHED), body, done)

    builder.position_at_end(body)
    x = builder.load(memory)
    value = logpdf.watched_call(x)
    slope = cgutils.alloca_once_value(builder, DOUBLE(inf))
    if isinstance(dlogpdf.kind, FUNCTION):
        is_finite = builder.fcmp_ordered("==", builder.fsub(value, value), DOUBLE(0))
        with builder.if_then(builder.and_(need_is("==", VALUE_AND_SLOPE), is_finite), likely=True):
            derivative = Callback(context, builder, dlogpdf, given["args"], is_slope=True)
            builder.store(derivative.call(x), slope)
    call_bridge("answer_draw", value, builder.load(slope))
    builder.branch(test)

    builder.position_at_end(done)
    with cgutils.if_unlikely(builder, need_is("==", FAILURE)):
        context.call_conv.return_user_exc(builder, FailedHull, ())
    return builder.load(memory)


def _emit_bits(context: Any, builder: Any, rng: Typed) -> Any:
    """Emit a copy of NumPy's bitgen_t. Numba keeps its fields, but not its address."""
    generator = context.make_helper(builder, rng.kind, rng.value)
    kind = context.data_model_manager[rng.kind].get_type("bit_generator")
    bit_generator = context.make_helper(builder, kind, generator.bit_generator)
    fields = [getattr(bit_generator, name) for name in BIT_GENERATOR_FIELDS]
    copy = cgutils.alloca_once_value(builder, cgutils.pack_array(builder, fields))
    return builder.bitcast(copy, POINTER)


def _emit_bridge(context: Any, builder: Any) -> Any:
    """Emit the array of the bridge's addresses, which is looked up on the first call alone."""
    module = builder.module
    found = ir.GlobalVariable(module, POINTER, module.get_unique_name("ars_bridge"))
    found.linkage, found.initializer = "internal", POINTER(None)
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.load(found))):
        stamp, size = context.insert_const_string(module, link.STAMP), INT(len(link.STAMP))
        answer = ask_interpreter(context, builder, link.find_bridge, stamp, size, POINTER)
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, answer)):
            context.call_conv.return_user_exc(builder, StaleCache, ())
        builder.store(answer, found)
    return builder.bitcast(builder.load(found), POINTER.as_pointer())
