"""What a call of `ars.jit.draw` becomes in the user's compiled code.

The call is lowered in place. As an overload it would be a function of its own, for which Numba
would optimise the whole kernel once more.
"""

# Numba has no type annotations.
# mypy: allow-untyped-decorators

from __future__ import annotations

from math import nan
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.extending import intrinsic, overload

from ars._inputs.target import DERIVATIVE, FINITE_DIFFERENCE, SECANT
from ars._jit.hull import OPTIONS
from ars._jit.kernel import GENERATOR, SIGNATURE, compiled_draw
from ars._jit.target import FUNCTION, Typed, emit_call, pack_target, without_address


def type_draw(typing: Any) -> Any:
    """Return the function that gives Numba the result type of a call."""

    def result_type(
        logpdf: Any, dlogpdf: Any, x0: Any, scale: Any, domain: Any, args: Any, rng: Any
    ) -> Any:
        if _complaint(logpdf, dlogpdf, x0, scale, domain, args, rng) is None:
            compiled_draw()
            for function in logpdf, dlogpdf:
                if isinstance(function, FUNCTION):  # a mismatch with args shows here
                    typing.resolve_function_type(function, (types.float64, *args), {})
        return types.float64

    return result_type


def lower_draw(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Emit a call of the compiled kernel on the user's functions."""
    complaint = _complaint(*signature.args)
    if complaint is not None:
        # Raised while compiling, this would be lost in the pages of a TypingError.
        with builder.if_then(cgutils.true_bit):
            context.call_conv.return_user_exc(builder, TypeError, (complaint,))
        return context.get_constant(types.float64, nan)
    logpdf, dlogpdf, x0, scale, domain, args, rng = map(Typed, signature.args, values)
    target = pack_target(context, builder, logpdf, dlogpdf, args)
    slopes = emit_call(context, builder, _slopes, without_address(context, dlogpdf))
    ends = emit_call(context, builder, _ends, domain)
    lower, upper = map(Typed, ends.kind, cgutils.unpack_tuple(builder, ends.value))
    arguments = [
        context.cast(builder, given.value, given.kind, kind)
        for given, kind in zip(
            (target, slopes, x0, scale, lower, upper, rng), SIGNATURE.args, strict=True
        )
    ]
    return context.get_function(types.Dispatcher(compiled_draw()), SIGNATURE)(builder, arguments)


def _complaint(
    logpdf: Any, dlogpdf: Any, x0: Any, scale: Any, domain: Any, args: Any, rng: Any
) -> str | None:
    """Return what is wrong with the types of the arguments, if anything."""
    if not isinstance(logpdf, FUNCTION):
        return f"logpdf must be a function compiled by numba.njit, not {logpdf}"
    if not isinstance(types.unliteral(dlogpdf), FUNCTION | types.NoneType | types.UnicodeType):
        return (
            "dlogpdf must be a function compiled by numba.njit, 'secant', 'finite-difference' or"
            f" None, not {dlogpdf}"
        )
    for name, kind in ("x0", x0), ("scale", scale):
        if not _is_real_or_none(kind):
            return f"{name} must be a real number or None, not {kind}"
    if not _is_domain(domain):
        return f"domain must be None or a pair (lower, upper) of real numbers or None, not {domain}"
    if not isinstance(args, types.BaseTuple):
        return f"args must be a tuple, not {args}; write args=(value,), or () for none"
    if rng != GENERATOR:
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
    def whole_line(domain: Any) -> Any:
        return None, None

    def pair(domain: Any) -> Any:
        if len(domain) != 2:
            raise ValueError("domain must be a pair (lower, upper)")
        return domain[0], domain[1]

    def maybe_pair(domain: Any) -> Any:
        lower = upper = None
        if domain is not None:
            lower, upper = _ends(_present(domain))
        return lower, upper

    if isinstance(domain, types.Optional):
        return maybe_pair
    return whole_line if isinstance(domain, types.NoneType) else pair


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
    source = DERIVATIVE if isinstance(dlogpdf, FUNCTION) else SECANT

    def fixed(dlogpdf: Any) -> int:
        return source

    def named(dlogpdf: Any) -> int:
        if dlogpdf == "finite-difference":
            return FINITE_DIFFERENCE
        if dlogpdf == "secant":
            return SECANT
        raise ValueError("dlogpdf must be callable, 'secant', 'finite-difference' or None")

    return named if isinstance(dlogpdf, types.UnicodeType) else fixed
