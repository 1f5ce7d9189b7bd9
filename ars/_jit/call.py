"""What a call of `ars.jit.draw` becomes in the user's compiled code.

The call is lowered straight to a loop that hands the user's values to the core through `bridge`.
So Numba has next to nothing to compile.
"""

# Numba has no type annotations.
# mypy: allow-untyped-decorators

from __future__ import annotations

import ctypes
import inspect
from collections.abc import Callable
from math import inf
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing import templates
from numba.extending import get_cython_function_address, intrinsic, lower_builtin, overload

from ars._core.methods import CODES
from ars._core.state import ABSENT, DERIVATIVE, FINITE_DIFFERENCE, INTEGER, SECANT, SLICE
from ars._core.store import IS_COMPILED
from ars._jit import bridge, stack
from ars._jit.faults import BadMethod, Fault
from ars._jit.target import CALLBACK_ARGS, FUNCTION, OPTIONS, Callback, Typed, emit_call, enclose

FAILURE, FINISHED, VALUE, VALUE_AND_SLOPE = bridge.CODES
_INT, _DOUBLE, _POINTER = cgutils.int32_t, ir.DoubleType(), cgutils.voidptr_t
_NAMES = tuple(CODES)  # in the order of their codes
_KEPT: list[Any] = []  # callbacks into an interpreted core


def _export(name: str, kinds: list[Any]) -> None:
    """Let compiled code find a function of the bridge by name, so that it can be cached."""
    if IS_COMPILED:
        address = get_cython_function_address(bridge.__name__, name)
    else:
        _KEPT.append(stack.as_callback(getattr(bridge, name), kinds, bridge.EVIDENCE))
        address = ctypes.cast(_KEPT[-1], ctypes.c_void_p).value
    binding.add_symbol(f"ars_{name}", address)


_export("open_draw", [ctypes.c_int] * 2 + [ctypes.c_double] * 4)
_export("answer_draw", [ctypes.c_double] * 2)


def register(function: Callable[..., Any]) -> None:
    """Teach Numba `ars.jit.draw` or `ars.jit.slice_step`."""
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
            if _complaint(**kinds) is None:
                for kind in kinds["logpdf"], kinds.get("dlogpdf"):
                    if isinstance(kind, FUNCTION):  # a mismatch with args shows here
                        self.context.resolve_function_type(
                            kind, (types.float64, *kinds["args"]), {}
                        )
            result = types.int64 if _constant(kinds.get("integer")) is True else types.float64
            return result(*kinds.values()).replace(pysig=form)

    @lower_builtin(function, types.VarArg(types.Any))
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def emit(inner: Any, _: Any, *items: Typed) -> Any:
            given = dict(zip(form.parameters, items, strict=True))
            complaint = _complaint(**{name: item.kind for name, item in given.items()})
            if complaint is None:
                return _emit_loop(context, inner, given)
            # Raised while compiling, this would be lost in the pages of a TypingError.
            with inner.if_then(cgutils.true_bit):
                context.call_conv.return_user_exc(inner, TypeError, (complaint,))
            return _DOUBLE(0)

        # In a function of its own: under the user's try, raising in place would not leave the loop.
        loop, frame = enclose(context, builder, map(Typed, signature.args, values), emit)
        status, draw = context.call_conv.call_function(
            builder, loop, types.float64, CALLBACK_ARGS, [frame, _DOUBLE(0)]
        )
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)
        return context.cast(builder, draw, types.float64, signature.return_type)


def _constant(kind: Any) -> Any:
    """Return the value that a type stands for, or None if it is known only at run time."""
    return kind.value if isinstance(kind, types.Omitted) else getattr(kind, "literal_value", None)


def _emit_loop(context: Any, builder: Any, given: dict[str, Typed]) -> Any:
    def call(name: str, *values: Any) -> Any:
        kind = ir.FunctionType(_INT, [_POINTER, _POINTER, *(value.type for value in values)])
        function = cgutils.get_or_insert_function(builder.module, kind, f"ars_{name}")
        return builder.call(function, [builder.bitcast(memory, _POINTER), bits, *values])

    def need_is(code: int) -> Any:
        return builder.icmp_signed("==", builder.load(need), _INT(code))

    memory = cgutils.alloca_once(builder, _DOUBLE, size=stack.WORDS)
    generator = context.make_helper(builder, *given["rng"])
    inner = context.data_model_manager[given["rng"].kind].get_type("bit_generator")
    source = context.make_helper(builder, inner, generator.bit_generator)
    # Numba keeps the fields of NumPy's bitgen_t, but not its address.
    fields = (
        source.state,
        source.fnptr_next_uint64,
        source.fnptr_next_uint32,
        source.fnptr_next_double,
    )
    bits = builder.bitcast(
        cgutils.alloca_once_value(builder, cgutils.pack_array(builder, fields)), _POINTER
    )
    logpdf = Callback(context, builder, given["logpdf"], given["args"], False)
    dlogpdf = given.get("dlogpdf", Typed(types.none, None))
    ends = _emit_ends(context, builder, given["domain"])
    hints = given.get("x0") or given["x"], given["scale"]
    need = cgutils.alloca_once_value(
        builder,
        call(
            "open_draw",
            _emit_method(context, builder, given, ends),
            _emit_slopes(context, builder, dlogpdf),
            *ends,
            *(_emit_real(context, builder, hint, ABSENT) for hint in hints),
        ),
    )
    test, body, done = (builder.append_basic_block(name) for name in ("test", "body", "done"))
    builder.branch(test)
    builder.position_at_end(test)
    builder.cbranch(builder.icmp_signed(">", builder.load(need), _INT(FINISHED)), body, done)
    builder.position_at_end(body)
    x = builder.load(memory)
    value, slope = logpdf.watched_call(x), cgutils.alloca_once_value(builder, _DOUBLE(inf))
    if isinstance(dlogpdf.kind, FUNCTION):
        is_finite = builder.fcmp_ordered("==", builder.fsub(value, value), _DOUBLE(0))
        with builder.if_then(builder.and_(need_is(VALUE_AND_SLOPE), is_finite), likely=True):
            builder.store(Callback(context, builder, dlogpdf, given["args"], True).call(x), slope)
    builder.store(call("answer_draw", value, builder.load(slope)), need)
    builder.branch(test)
    builder.position_at_end(done)
    with cgutils.if_unlikely(builder, need_is(FAILURE)):
        context.call_conv.return_user_exc(builder, Fault, ())
    return builder.load(memory)


def _emit_real(context: Any, builder: Any, item: Typed, default: float) -> Any:
    """Emit a number that may be None as a double."""
    if isinstance(item.kind, types.NoneType):
        return _DOUBLE(default)
    if not isinstance(item.kind, types.Optional):
        return context.cast(builder, item.value, item.kind, types.float64)
    maybe = context.make_helper(builder, item.kind, item.value)
    number = context.cast(builder, maybe.data, item.kind.type, types.float64)
    return builder.select(cgutils.as_bool_bit(builder, maybe.valid), number, _DOUBLE(default))


def _emit_ends(context: Any, builder: Any, domain: Typed) -> list[Any]:
    if isinstance(domain.kind, types.NoneType):
        return [_DOUBLE(-inf), _DOUBLE(inf)]
    if not isinstance(domain.kind, types.BaseTuple):
        domain = emit_call(context, builder, _ends, domain)
    ends = map(Typed, domain.kind, cgutils.unpack_tuple(builder, domain.value))
    return [_emit_real(context, builder, *both) for both in zip(ends, (-inf, inf), strict=True)]


def _emit_slopes(context: Any, builder: Any, dlogpdf: Typed) -> Any:
    if isinstance(types.unliteral(dlogpdf.kind), types.UnicodeType):
        return builder.trunc(
            emit_call(context, builder, _slopes, _plainly(context, builder, dlogpdf)).value, _INT
        )
    return _INT(DERIVATIVE if isinstance(dlogpdf.kind, FUNCTION) else SECANT)


def _emit_method(context: Any, builder: Any, given: dict[str, Typed], ends: list[Any]) -> Any:
    if "method" not in given:
        return _INT(SLICE)
    method, integer = (_constant(given[name].kind) for name in ("method", "integer"))
    if (integer is False and method in CODES) or (integer is True and method == _NAMES[0]):
        return _INT(INTEGER if integer else CODES[method])
    choice = [_plainly(context, builder, given[name]) for name in ("method", "integer")]
    code = emit_call(
        context, builder, _method, *choice, *(Typed(types.float64, end) for end in ends)
    )
    return builder.trunc(code.value, _INT)


def _plainly(context: Any, builder: Any, item: Typed) -> Typed:
    """Emit a literal or a default as an ordinary value."""
    constant = _constant(item.kind)
    if constant is None:
        return item
    kind = context.typing_context.resolve_value_type(constant)
    return Typed(kind, context.get_constant_generic(builder, kind, constant))


def _complaint(
    logpdf: Any, scale: Any, domain: Any, args: Any, rng: Any, **rest: Any
) -> str | None:
    """Return what is wrong with the types of the arguments, if anything."""
    dlogpdf = rest.get("dlogpdf", types.none)
    if not isinstance(logpdf, FUNCTION):
        return f"logpdf must be a function compiled by numba.njit, not {logpdf}"
    if not isinstance(types.unliteral(dlogpdf), FUNCTION | types.NoneType | types.UnicodeType):
        return (
            "dlogpdf must be a function compiled by numba.njit, 'secant', 'finite-difference' or"
            f" None, not {dlogpdf}"
        )
    for name, kind in ("x0", rest.get("x0", types.none)), ("scale", scale):
        if not _is_real_or_none(kind):
            return f"{name} must be a real number or None, not {kind}"
    if isinstance(_plain(rest.get("x")), types.NoneType) or not _is_real_or_none(
        rest.get("x", scale)
    ):
        return f"x must be a real number, not {rest['x']}"
    for name, wanted, words in (
        ("method", types.UnicodeType, "text"),
        ("integer", types.Boolean, "True or False"),
    ):
        kind = rest.get(name, types.Omitted(None))
        if not isinstance(types.unliteral(kind), wanted | types.Omitted):
            return f"{name} must be {words}, not {kind}"
    if not _is_domain(domain):
        return f"domain must be None or a pair (lower, upper) of real numbers or None, not {domain}"
    if not isinstance(args, types.BaseTuple):
        return f"args must be a tuple, not {args}; write args=(value,), or () for none"
    if not isinstance(rng, types.NumPyRandomGeneratorType):
        return (
            f"rng must be a NumPy Generator, not {rng}; make one with np.random.default_rng(seed)"
            " and pass it into the compiled function"
        )
    return None


def _plain(kind: Any) -> Any:
    return kind.type if isinstance(kind, types.Optional) else kind


def _is_real_or_none(kind: Any) -> bool:
    return isinstance(_plain(kind), types.Integer | types.Float | types.Boolean | types.NoneType)


def _is_domain(kind: Any) -> bool:
    kind = _plain(kind)
    if isinstance(kind, types.BaseTuple):
        return len(kind) == 2 and all(map(_is_real_or_none, kind))
    if isinstance(kind, types.Array | types.List | types.ListType):
        return getattr(kind, "ndim", 1) == 1 and _is_real_or_none(kind.dtype)
    return isinstance(kind, types.NoneType)


def _ends(domain: Any) -> Any:
    """Return the two ends of ``domain``, each a number or None."""


@overload(_ends, jit_options=OPTIONS)
def _ends_by_type(domain: Any) -> Any:
    def pair(domain: Any) -> Any:
        if len(domain) != 2:
            raise ValueError("domain must be a pair (lower, upper)")
        return domain[0], domain[1]

    def maybe_pair(domain: Any) -> Any:
        lower = upper = None
        if domain is not None:
            lower, upper = _ends(_present(domain))
        return lower, upper

    return maybe_pair if isinstance(domain, types.Optional) else pair


@intrinsic
def _present(typing: Any, maybe: Any) -> Any:
    """Return an optional value, known not to be None, under its plain type."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return impl_ret_borrowed(context, builder, maybe.type, args[0])

    return maybe.type(maybe.type), generate


def _slopes(dlogpdf: Any) -> Any:
    """Return the source of slopes that ``dlogpdf`` asks for."""


@overload(_slopes, jit_options=OPTIONS)
def _slopes_by_type(dlogpdf: Any) -> Any:
    def named(dlogpdf: Any) -> int:
        if dlogpdf == "finite-difference":
            return FINITE_DIFFERENCE
        if dlogpdf == "secant":
            return SECANT
        raise ValueError("dlogpdf must be callable, 'secant', 'finite-difference' or None")

    return named


def _method(method: Any, integer: Any, lower: Any, upper: Any) -> Any:
    """Return the core's code for a method that is known only at run time."""


@overload(_method, jit_options=OPTIONS)
def _method_by_type(method: Any, integer: Any, lower: Any, upper: Any) -> Any:
    def by_name(method: Any, integer: Any, lower: Any, upper: Any) -> int:
        for code in range(1 if integer else len(_NAMES)):
            if method == _NAMES[code]:
                return INTEGER if integer else code
        raise BadMethod(method, integer, lower, upper)

    return by_name
