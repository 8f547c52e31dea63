"""All that touches Numba's private API. If a new Numba breaks this package, look here first."""

from collections.abc import Callable
from functools import reduce
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numba.core import caching, cgutils, event, ir_utils, serialize, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.imputils import impl_ret_borrowed
from numba.extending import lower_builtin, type_callable
from numba.np.arrayobj import populate_array

from eulerfsi_kernels.cache import KernelFiles, say_once

View = TypeVar("View", bound=Callable[[np.ndarray], np.ndarray])

COMPILER_LOCK = global_compiler_lock


def before_compiling(call: Callable[[Any], None]) -> None:
    """It is given each kernel that the cache lacks."""

    class Listener(event.Listener):
        def on_start(self, compiling: Any) -> None:
            call(compiling.data["dispatcher"])

        def on_end(self, compiling: Any) -> None:
            pass

    event.register("numba:compile", Listener())


def merging(axes: slice, of_vectors: bool = False) -> Callable[[View], View]:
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
        ir_utils.alias_func_extensions[view.__name__, view.__module__] = _note_alias  # type: ignore[attr-defined]
        return view

    return register


def _note_alias(view: str, arguments: Any, aliases: Any, of_arguments: Any) -> None:
    """Or a threaded kernel would drop what it writes to a view."""
    ir_utils._add_alias(view, arguments[0].name, aliases, of_arguments)  # type: ignore[attr-defined]


def install_cache(kernel: Any, function: Any) -> None:
    try:
        kernel._cache = _Cache(function)
    except (RuntimeError, OSError):  # as in a read-only install, with no home folder
        kernel._cache = _NoCache()


class _Cache(caching.FunctionCache):
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        details: Any = self
        self._cache_file: Any = KernelFiles(
            Path(self.cache_path),
            details._impl.filename_base,
            details._impl.locator.get_source_stamp(),
            serialize.dumps,
        )

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception as error:
            say_once(f"the kernel cache in {self.cache_path} cannot be read ({_cause(error)})")
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception as error:
            say_once(f"the kernel cache in {self.cache_path} cannot be written ({_cause(error)})")


class _NoCache(caching.NullCache):
    def save_overload(self, sig: Any, cres: Any) -> None:
        say_once("there is no folder that the kernel cache can be written to")


def _cause(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)
