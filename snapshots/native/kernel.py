"""The decorators that turn annotated functions into numba kernels. All compile flags are here.

The annotations are the signature, so each kernel compiles exactly once, when first needed. Kernels
run without numba's runtime: they take structs, vectors and scalars, and allocate no numpy arrays.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast, get_args, get_origin

from numba.core import registry, types
from numba.core.compiler_lock import global_compiler_lock

from snapshots.native.cache import KernelCache, note_sources
from snapshots.native.layout import c_type
from snapshots.native.lowering import numba_type, widened

Function = TypeVar("Function", bound=Callable[..., Any])

_FLAGS = {"nopython": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def _annotated_type(annotation: Any) -> Any:
    if annotation is None:
        return types.none
    if get_origin(annotation) is tuple:
        return types.Tuple([_annotated_type(part) for part in get_args(annotation)])
    return widened(numba_type(c_type(annotation)))


def signature_of(function: Callable[..., Any]) -> Any:
    *parameters, result = map(_annotated_type, function.__annotations__.values())
    return result(*parameters)


class _Kernel(registry.CPUDispatcher):
    _can_compile: bool
    is_entry = False

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        self._compile_as_annotated()
        return super().get_call_template(arguments, keywords)

    def _compile_for_args(self, *_arguments: Any, **_keywords: Any) -> Any:
        assert self.is_entry, f"{self.__name__} is not an entry: Python cannot call it"
        self._compile_as_annotated()
        return self

    def _compile_as_annotated(self) -> None:
        with global_compiler_lock:
            if self._can_compile:
                if self.is_entry:
                    self._cache = KernelCache(self.py_func)
                self.compile(signature_of(self.py_func))
                self.disable_compile()


def kernel(function: Function) -> Function:
    """A function that other kernels call."""
    return cast(Function, _Kernel(function, targetoptions={**_FLAGS, "no_cpython_wrapper": True}))


def inline(function: Function) -> Function:
    """A kernel on a hot path, which is always merged into its callers."""
    flags = {**_FLAGS, "no_cpython_wrapper": True, "forceinline": True}
    return cast(Function, _Kernel(function, targetoptions=flags))


def entry(function: Function) -> Function:
    """A kernel that Python calls. It releases the GIL, and is cached on disk with all that it calls."""
    compiled = _Kernel(function, targetoptions={**_FLAGS, "nogil": True})
    compiled.is_entry = True
    note_sources(function)

    # Holding the arguments here lets a Ctrl-C surface now, and not in a finaliser, where it would be lost.
    @wraps(function)
    def call(*arguments: Any) -> Any:
        return compiled(*arguments)

    vars(call)["dispatcher"] = compiled
    return cast(Function, call)
