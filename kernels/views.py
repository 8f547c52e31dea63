"""Views that merge some axes of a contiguous array, so that a kernel can walk it by a flat index.

Each is the `reshape` that its body shows. In a kernel it is compiled to a few instructions instead, since Numba's own
`reshape` is slow to compile and hides the new shape from the optimiser.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any, TypeVar

import numpy as np
from numba.core import cgutils, ir_utils, types
from numba.core.imputils import impl_ret_borrowed
from numba.extending import lower_builtin, type_callable
from numba.np.arrayobj import populate_array

View = TypeVar("View", bound=Callable[[np.ndarray], np.ndarray])


def _merging(axes: slice, of_vectors: bool = False) -> Callable[[View], View]:
    """Teach Numba a view that merges these `axes`. One `of_vectors` has a component for each of them."""

    def type_view(array: Any) -> Any:
        if isinstance(array, types.Array) and array.layout == "C":
            return array.copy(ndim=array.ndim + 1 - len(range(array.ndim)[axes]))
        return None

    def lower_view(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        old = context.make_array(signature.args[0])(context, builder, arguments[0])
        shape = cgutils.unpack_tuple(builder, old.shape)
        if of_vectors:
            shape[-1] = context.get_constant(types.intp, len(shape) - 1)
        shape[axes] = [reduce(builder.mul, shape[axes])]
        strides = [reduce(builder.mul, shape[axis + 1 :], old.itemsize) for axis in range(len(shape))]
        new = context.make_array(signature.return_type)(context, builder)
        populate_array(new, old.data, shape, strides, old.itemsize, old.meminfo, old.parent)
        return impl_ret_borrowed(context, builder, signature.return_type, new._getvalue())

    def register(view: View) -> View:
        type_callable(view)(lambda _: type_view)
        lower_builtin(view, types.Array)(lower_view)
        ir_utils.alias_func_extensions[view.__name__, __name__] = _note_alias  # type: ignore[attr-defined]
        return view

    return register


def _note_alias(view: str, arguments: Any, aliases: Any, of_arguments: Any) -> None:
    """Or a threaded kernel would drop what it writes to a view."""
    ir_utils._add_alias(view, arguments[0].name, aliases, of_arguments)  # type: ignore[attr-defined]


@_merging(slice(0, None))
def flat(field: np.ndarray) -> np.ndarray:
    return field.reshape(-1)


@_merging(slice(0, -1), of_vectors=True)
def by_cell(field: np.ndarray) -> np.ndarray:
    """[cell, component] of a vector field on a window."""
    return field.reshape(-1, field.ndim - 1)


@_merging(slice(0, -1))
def as_rows(field: np.ndarray) -> np.ndarray:
    """The same for a last axis of any length."""
    return field.reshape(-1, field.shape[-1])


@_merging(slice(1, None))
def by_component(field: np.ndarray) -> np.ndarray:
    """[component, cell] of one of the flow's fields."""
    return field.reshape(len(field), np.prod(field.shape[1:]))


@_merging(slice(2, None))
def by_layer(fields: np.ndarray) -> np.ndarray:
    """[layer, component, cell] of several."""
    return fields.reshape(*fields.shape[:2], -1)
