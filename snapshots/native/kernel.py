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
from snapshots.native.linking import PartCompiler, ProgramCompiler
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

    def _compile_as_annotated(self) -> None:
        with global_compiler_lock:
            if self._can_compile:
                self.compile(signature_of(self.py_func))
                self.disable_compile()


class _Callee(_Kernel):
    def __init__(self, function: Callable[..., Any], forceinline: bool) -> None:
        # Even False is spelt out, or numba would copy the flag from whichever caller is compiled first.
        options = {**_FLAGS, "forceinline": forceinline, "no_cpython_wrapper": True}
        super().__init__(function, targetoptions=options, pipeline_class=PartCompiler)

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        self._compile_as_annotated()
        return super().get_call_template(arguments, keywords)

    def add_overload(self, compiled: Any) -> None:
        # With no machine code of its own, it is known to its callers by its Python function.
        self.overloads[tuple(compiled.signature.args)] = compiled._replace(entry_point=self.py_func)
        self.targetctx.insert_user_function(self.py_func, compiled.fndesc, [compiled.library])

    def _compile_for_args(self, *_arguments: Any, **_keywords: Any) -> Any:
        raise AssertionError(f"{self.__name__} is not an entry: Python cannot call it")


class _Entry(_Kernel):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function, targetoptions={**_FLAGS, "nogil": True}, pipeline_class=ProgramCompiler)

    def _compile_for_args(self, *_arguments: Any, **_keywords: Any) -> Any:
        with global_compiler_lock:
            self._cache = KernelCache(self.py_func)
            self._compile_as_annotated()
        return self


def kernel(function: Function) -> Function:
    """A function that other kernels call."""
    return cast(Function, _Callee(function, forceinline=False))


def inline(function: Function) -> Function:
    """A kernel on a hot path, which is always merged into its callers."""
    return cast(Function, _Callee(function, forceinline=True))


def compile_callee(callee: Callable[..., Any]) -> Any:
    """numba's result of compiling a `@kernel` or an `@inline`."""
    assert isinstance(callee, _Callee)
    callee._compile_as_annotated()
    [compiled] = callee.overloads.values()
    return compiled


def entry(function: Function) -> Function:
    """A kernel that Python calls. It releases the GIL, and is cached on disk with all that it calls."""
    compiled = _Entry(function)
    note_sources(function)

    # Holding the arguments here lets a Ctrl-C surface now, and not in a finaliser, where it would be lost.
    @wraps(function)
    def call(*arguments: Any) -> Any:
        return compiled(*arguments)

    vars(call)["dispatcher"] = compiled
    return cast(Function, call)
