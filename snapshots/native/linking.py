"""Compiles an entry and all that it calls as one program.

Left alone, numba optimises each function and makes machine code of it, and does so again inside each
of its callers, and theirs. Here a callee stays LLVM code until an entry needs it.
"""

from typing import Any

from llvmlite import binding
from numba.core import codegen, compiler


class _Part(codegen.JITCodeLibrary):
    def finalize(self) -> None:
        self._finalized = True


class _Program(codegen.JITCodeLibrary):
    _linking_libraries: list[Any]

    def finalize(self) -> None:
        needed = list(dict.fromkeys(self._linking_libraries))
        for library in needed:
            if isinstance(library, _Part):
                needed.extend(
                    other for other in dict.fromkeys(library._linking_libraries) if other not in needed
                )
        parts = [library._final_module for library in needed if isinstance(library, _Part)]
        for part in parts:
            self._final_module.link_in(part, preserve=True)
        for part in parts:
            for function in part.functions:
                if not function.is_declaration and function.linkage == binding.Linkage.external:
                    self._final_module.get_function(function.name).linkage = "internal"
        self._linking_libraries = [library for library in needed if not isinstance(library, _Part)]
        super().finalize()


class PartCompiler(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Part(self.state.targetctx.codegen(), function.__qualname__)
        self.state.flags.no_compile = True
        return super().compile_extra(function)


class ProgramCompiler(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Program(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)
