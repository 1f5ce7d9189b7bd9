"""Check the parts of Numba that `ars.jit` uses, which lie outside its stable interface.

A missing name would fail with a puzzling error in the middle of the user's compilation. A changed
layout would not fail at all, and give code that reads the wrong memory.
"""

from __future__ import annotations

import pkgutil
from collections.abc import Iterator

import numba

_NAMES = {
    "numba.core.callconv:CPUCallConv": (
        "call_function decode_arguments get_function_type return_exc return_status_propagate"
        " return_user_exc return_value"
    ),
    "numba.core.callconv:Status": "excinfoptr is_error is_user_exc",
    "numba.core.cgutils": (
        "alloca_once alloca_once_value as_bool_bit get_or_insert_function if_unlikely int32_t"
        " is_not_null is_null make_anonymous_struct pack_array true_bit unpack_tuple voidptr_t"
    ),
    "numba.core.cpu:CPUContext": (
        "call_conv cast get_constant get_constant_generic get_constant_null get_function"
        " get_python_api insert_const_string make_helper refresh"
    ),
    "numba.core.imputils": "impl_ret_borrowed",
    "numba.core.pythonapi:PythonAPI": (
        "bytes_from_string_and_size call_function_objargs decref float_as_double gil_ensure"
        " gil_release long_as_voidptr serialize_object unserialize"
    ),
    "numba.core.registry": "cpu_target",
    "numba.core.types": "NumPyRandomGeneratorType Omitted unliteral",
    "numba.core.typing.context:Context": "resolve_function_type resolve_value_type",
    "numba.core.typing.templates": "AbstractTemplate infer_global",
}
# Numba's names for the fields of NumPy's bitgen_t, in their order there.
BIT_GENERATOR_FIELDS = "state", "fnptr_next_uint64", "fnptr_next_uint32", "fnptr_next_double"


def check_numba() -> None:
    """Raise ImportError if this version of Numba has changed something that `ars.jit` needs."""
    changed = list(_missing_names())
    if not changed and not _knows_generators():
        changed.append("the layout of a Generator")
    if not changed and not _knows_exceptions():
        changed.append("the layout of an exception")
    if changed:
        raise ImportError(
            f"ars.jit does not work with Numba {numba.__version__}, which has changed or removed"
            f" {', '.join(changed[:3])}. Upgrade ars, or install a Numba from 0.60 to 0.68."
            " ars.draw and ars.draw_batch need no Numba.",
            name="ars.jit",
        )


def _missing_names() -> Iterator[str]:
    for path, names in _NAMES.items():
        dotted = path.replace(":", ".")
        try:
            owner = pkgutil.resolve_name(path)
        except (ImportError, AttributeError):
            yield dotted
        else:
            yield from (f"{dotted}.{name}" for name in names.split() if not hasattr(owner, name))


def _knows_generators() -> bool:
    """Whether a Generator holds its bit generator's state and functions, as addresses."""
    try:
        from numba.core.datamodel import default_manager as models
        from numba.np.random import generator_core  # noqa: F401 (it registers the models)

        generator = numba.types.NumPyRandomGeneratorType("NumPyRandomGeneratorType")
        bit_generator = models[models[generator].get_type("bit_generator")]
        kinds = [bit_generator.get_type(name) for name in BIT_GENERATOR_FIELDS]
    except (ImportError, AttributeError, KeyError, TypeError):
        return False
    return all(kind == numba.types.uintp for kind in kinds)


def _knows_exceptions() -> bool:
    """Whether the record of a raised exception begins with the address and size of its pickle."""
    from numba.core import callconv, cgutils

    try:
        positions = callconv.PICKLE_BUF_IDX, callconv.PICKLE_BUFSZ_IDX
        kinds = tuple(callconv.excinfo_t.elements[:2])
    except AttributeError:
        return False
    return positions == (0, 1) and kinds == (cgutils.voidptr_t, cgutils.int32_t)
