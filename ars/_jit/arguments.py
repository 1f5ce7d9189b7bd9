"""The arguments of `ars.jit.draw`: check their types, and emit them as the core takes them."""

# Numba has no type annotations.
# mypy: allow-untyped-decorators

from __future__ import annotations

from math import inf
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.extending import intrinsic, overload

from ars._core.methods import CODES
from ars._core.state import DERIVATIVE, FINITE_DIFFERENCE, INTEGER, SECANT, SLICE
from ars._jit.emit import DOUBLE, FUNCTION, INT, OPTIONS, Typed, emit_call
from ars._jit.faults import BadMethod

_NAMES = tuple(CODES)  # in the order of their codes


def constant_of(kind: Any) -> Any:
    """Return the value that a type stands for, or None if it is known only at run time."""
    return kind.value if isinstance(kind, types.Omitted) else getattr(kind, "literal_value", None)


def wrong_type(kinds: dict[str, Any]) -> str | None:
    """Return what is wrong with the types of the arguments, if anything."""
    logpdf, dlogpdf = kinds["logpdf"], kinds.get("dlogpdf", types.none)
    if not isinstance(logpdf, FUNCTION):
        return f"logpdf must be a function compiled by numba.njit, not {logpdf}"
    if not isinstance(types.unliteral(dlogpdf), FUNCTION | types.NoneType | types.UnicodeType):
        return (
            "dlogpdf must be a function compiled by numba.njit, 'secant', 'finite-difference' or"
            f" None, not {dlogpdf}"
        )
    for name in "x0", "scale":
        if name in kinds and not _is_real_or_none(kinds[name]):
            return f"{name} must be a real number or None, not {kinds[name]}"
    if "x" in kinds and not _is_real(kinds["x"]):
        return f"x must be a real number, not {kinds['x']}"
    if "method" in kinds and not _is_kind_or_omitted(kinds["method"], types.UnicodeType):
        return f"method must be text, not {kinds['method']}"
    if "integer" in kinds and not _is_kind_or_omitted(kinds["integer"], types.Boolean):
        return f"integer must be True or False, not {kinds['integer']}"
    domain, args, rng = kinds["domain"], kinds["args"], kinds["rng"]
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


def _without_optional(kind: Any) -> Any:
    return kind.type if isinstance(kind, types.Optional) else kind


def _is_real(kind: Any) -> bool:
    return isinstance(_without_optional(kind), types.Integer | types.Float | types.Boolean)


def _is_real_or_none(kind: Any) -> bool:
    return _is_real(kind) or isinstance(kind, types.NoneType)


def _is_kind_or_omitted(kind: Any, wanted: Any) -> bool:
    return isinstance(types.unliteral(kind), wanted | types.Omitted)


def _is_domain(kind: Any) -> bool:
    kind = _without_optional(kind)
    if isinstance(kind, types.BaseTuple):
        return len(kind) == 2 and all(map(_is_real_or_none, kind))
    if isinstance(kind, types.Array | types.List | types.ListType):
        return getattr(kind, "ndim", 1) == 1 and _is_real_or_none(kind.dtype)
    return isinstance(kind, types.NoneType)


def emit_real(context: Any, builder: Any, item: Typed, default: float) -> Any:
    """Emit a number that may be None as a double."""
    if isinstance(item.kind, types.NoneType):
        return DOUBLE(default)
    if not isinstance(item.kind, types.Optional):
        return context.cast(builder, item.value, item.kind, types.float64)
    maybe = context.make_helper(builder, item.kind, item.value)
    number = context.cast(builder, maybe.data, item.kind.type, types.float64)
    return builder.select(cgutils.as_bool_bit(builder, maybe.valid), number, DOUBLE(default))


def emit_ends(context: Any, builder: Any, domain: Typed) -> list[Any]:
    if isinstance(domain.kind, types.NoneType):
        return [DOUBLE(-inf), DOUBLE(inf)]
    if not isinstance(domain.kind, types.BaseTuple):
        domain = emit_call(context, builder, _ends, domain)
    lower, upper = map(Typed, domain.kind, cgutils.unpack_tuple(builder, domain.value))
    return [emit_real(context, builder, lower, -inf), emit_real(context, builder, upper, inf)]


def emit_slopes(context: Any, builder: Any, dlogpdf: Typed) -> Any:
    if isinstance(types.unliteral(dlogpdf.kind), types.UnicodeType):
        name = _as_ordinary_value(context, builder, dlogpdf)
        return builder.trunc(emit_call(context, builder, _slopes, name).value, INT)
    return INT(DERIVATIVE if isinstance(dlogpdf.kind, FUNCTION) else SECANT)


def emit_method(context: Any, builder: Any, given: dict[str, Typed], ends: list[Any]) -> Any:
    if "method" not in given:
        return INT(SLICE)
    method, integer = (constant_of(given[name].kind) for name in ("method", "integer"))
    if integer is False and method in CODES:
        return INT(CODES[method])
    if integer is True and method == "log-concave":
        return INT(INTEGER)
    choice = [_as_ordinary_value(context, builder, given[name]) for name in ("method", "integer")]
    domain = [Typed(types.float64, end) for end in ends]
    code = emit_call(context, builder, _method, *choice, *domain)
    return builder.trunc(code.value, INT)


def _as_ordinary_value(context: Any, builder: Any, item: Typed) -> Typed:
    """Emit a literal or a default as an ordinary value."""
    constant = constant_of(item.kind)
    if constant is None:
        return item
    kind = context.typing_context.resolve_value_type(constant)
    return Typed(kind, context.get_constant_generic(builder, kind, constant))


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
            lower, upper = _ends(_known_not_none(domain))
        return lower, upper

    return maybe_pair if isinstance(domain, types.Optional) else pair


@intrinsic
def _known_not_none(typing: Any, maybe: Any) -> Any:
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
