"""The kernel's `Hull` for Numba: the same fields, on the stack, with lists of fixed capacity.

Allocating and counting references would cost more than the rest of a draw. Every index and every
change of length is checked, so a kernel that outgrew a list would raise, and not overrun it.
"""

# Numba has no type annotations.
# mypy: allow-untyped-decorators, allow-subclassing-any

from __future__ import annotations

import operator
from typing import Any, get_args

from llvmlite import ir
from numba import typeof, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    overload,
    overload_method,
    register_model,
    type_callable,
)

from ars._hull.kernel import CAPACITY, Hull, Piece, Point, find

# Unless stated, Numba copies these from the caller. The kernel relies on infinities and NaN,
# which fastmath assumes away.
OPTIONS = {
    "fastmath": False,
    "forceinline": False,
    "error_model": "numpy",
    "_nrt": True,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


class ListType(types.Type):
    """A pointer to a length, followed by room for ``capacity`` items."""

    def __init__(self, item: Any, capacity: int) -> None:
        self.item, self.capacity = item, capacity
        super().__init__(f"ars.List({item}, {capacity})")


class HullType(types.Type):
    """A pointer to the values of FIELDS."""

    def __init__(self) -> None:
        super().__init__("ars.Hull")


_EMPTY = Hull(0.0, 0.0, 0)
_ROWS = {
    # A full hull takes in a point before it drops one, and each point has at most two lines.
    "points": ListType(types.UniTuple(types.float64, len(get_args(Point))), CAPACITY + 1),
    "pieces": ListType(types.UniTuple(types.float64, len(get_args(Piece))), 2 * (CAPACITY + 1)),
}


def _field_type(name: str) -> Any:
    value = getattr(_EMPTY, name)
    if name in _ROWS:
        return _ROWS[name]
    return ListType(typeof(value[0]), len(value)) if isinstance(value, list) else typeof(value)


FIELDS = {name: _field_type(name) for name in Hull.__slots__}


def _storage(manager: Any, kind: Any) -> Any:
    """Return the LLVM type in which a field is stored: a list lies in place."""
    stored = manager.lookup(kind).get_value_type()
    return stored.pointee if isinstance(kind, ListType) else stored


@register_model(ListType)
class _ListModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: ListType) -> None:
        items = ir.ArrayType(_storage(manager, kind.item), kind.capacity)
        super().__init__(manager, kind, ir.LiteralStructType([cgutils.intp_t, items]).as_pointer())


@register_model(HullType)
class _HullModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: HullType) -> None:
        fields = [_storage(manager, field) for field in FIELDS.values()]
        super().__init__(manager, kind, ir.LiteralStructType(fields).as_pointer())


def _field(builder: Any, hull: Any, name: str) -> Any:
    return cgutils.gep_inbounds(builder, hull, 0, list(FIELDS).index(name))


def _length(builder: Any, items: Any) -> Any:
    return cgutils.gep_inbounds(builder, items, 0, 0)


@intrinsic
def new_hull(typing: Any) -> Any:
    """Return ``Hull(0.0, 0.0, 0)``. It lives only until the calling function returns."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        with builder.goto_entry_block():  # cgutils.alloca_once would zero all the spare room
            hull = builder.alloca(context.get_value_type(HullType()).pointee)
        for name, kind in FIELDS.items():
            value, place = getattr(_EMPTY, name), _field(builder, hull, name)
            if isinstance(kind, ListType):
                builder.store(cgutils.intp_t(len(value)), _length(builder, place))
                for index, item in enumerate(value):
                    slot = cgutils.gep_inbounds(builder, place, 0, 1, index)
                    builder.store(context.get_constant(kind.item, item), slot)
            else:
                builder.store(context.get_constant_generic(builder, kind, value), place)
        return hull

    return HullType()(), generate


@infer_getattr
class _HullFields(AttributeTemplate):
    key = HullType

    def generic_resolve(self, hull: HullType, name: str) -> Any:
        return FIELDS.get(name)


@lower_getattr_generic(HullType)
def _get_field(context: Any, builder: Any, kind: Any, hull: Any, name: str) -> Any:
    place = _field(builder, hull, name)
    return place if isinstance(FIELDS[name], ListType) else builder.load(place)


@lower_setattr_generic(HullType)
def _set_field(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    value = context.cast(builder, args[1], signature.args[1], FIELDS[name])
    builder.store(value, _field(builder, args[0], name))


def _require_below(context: Any, builder: Any, number: Any, bound: Any) -> None:
    """Raise unless ``0 <= number < bound``: unsigned, a negative number is a huge one."""
    with cgutils.if_unlikely(builder, builder.icmp_unsigned(">=", number, bound)):
        context.call_conv.return_user_exc(builder, IndexError, ("hull index out of range",))


def _slot(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """Return the address of ``items[index]``, the first two of ``args``."""
    index = context.cast(builder, args[1], signature.args[1], types.intp)
    length = builder.load(_length(builder, args[0]))
    index = builder.select(cgutils.is_neg_int(builder, index), builder.add(index, length), index)
    _require_below(context, builder, index, length)
    return cgutils.gep_inbounds(builder, args[0], 0, 1, index)


@type_callable(len)
def _type_len(context: Any) -> Any:
    return lambda items: types.intp if isinstance(items, ListType) else None


@lower_builtin(len, ListType)
def _len(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.load(_length(builder, args[0]))


@type_callable(operator.getitem)
def _type_get_item(context: Any) -> Any:
    return lambda items, index: items.item if isinstance(items, ListType) else None


@lower_builtin(operator.getitem, ListType, types.Integer)
def _get_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.load(_slot(context, builder, signature, args))


@type_callable(operator.setitem)
def _type_set_item(context: Any) -> Any:
    return lambda items, index, item: types.none if isinstance(items, ListType) else None


@lower_builtin(operator.setitem, ListType, types.Integer, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    item = context.cast(builder, args[2], signature.args[2], signature.args[0].item)
    builder.store(item, _slot(context, builder, signature, args))
    return context.get_dummy_value()


@intrinsic
def _resize(typing: Any, items: Any, length: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        _require_below(context, builder, args[1], cgutils.intp_t(items.capacity + 1))
        builder.store(args[1], _length(builder, args[0]))
        return context.get_dummy_value()

    return types.none(items, types.intp), generate


@overload_method(ListType, "clear", jit_options=OPTIONS)
def _clear(items: Any) -> Any:
    def clear(items: Any) -> None:
        _resize(items, 0)

    return clear


@overload_method(ListType, "append", jit_options=OPTIONS)
def _append(items: Any, item: Any) -> Any:
    def append(items: Any, item: Any) -> None:
        length = len(items)
        _resize(items, length + 1)
        items[length] = item

    return append


@overload_method(ListType, "insert", jit_options=OPTIONS)
def _insert(items: Any, index: Any, item: Any) -> Any:
    def insert(items: Any, index: Any, item: Any) -> None:
        place = len(items)
        _resize(items, place + 1)
        while place > index:
            items[place] = items[place - 1]
            place -= 1
        items[place] = item

    return insert


@overload_method(ListType, "pop", jit_options=OPTIONS)
def _pop(items: Any, index: Any) -> Any:
    def pop(items: Any, index: Any) -> Any:
        item, last = items[index], len(items) - 1
        for place in range(index + len(items) if index < 0 else index, last):
            items[place] = items[place + 1]
        _resize(items, last)
        return item

    return pop


@overload(find, jit_options=OPTIONS)
def _find(rows: Any, key: Any) -> Any:
    def count_below(rows: Any, key: Any) -> int:
        # Among so few rows, counting them all beats a bisection, whose branches are unpredictable.
        count = 0
        for index in range(len(rows)):
            count += rows[index][0] < key
        return count

    return count_below
