"""Compiles a kernel that Python calls, with all that it calls, as one program.

Left to itself, numba optimises and assembles each function together with all its callees, so a
call chain ten deep is compiled ten times over, and that takes minutes.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import binding as llvm
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher


class _Unassembled(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Linked(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        # Once LLVM knows that it sees every call, it inlines well and drops unused arguments.
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = llvm.Linkage.internal
        tuning = llvm.create_pipeline_tuning_options(speed_level=3)
        tuning.loop_unrolling = tuning.loop_vectorization = tuning.loop_interleaving = False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class WholeProgram(Compiler):
    """Numba's pipeline for an entry, which links in all its parts and optimises them once."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _Linked(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _PartOfProgram(Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _Unassembled(self.state.targetctx.codegen(), function.__qualname__)
        self.state.flags.no_compile = True
        return super().compile_extra(function)


class Part(CPUDispatcher):
    """A function that becomes machine code only inside the programs that call it."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        options |= {"nopython": True, "no_cpython_wrapper": True}
        super().__init__(function, targetoptions=options, pipeline_class=_PartOfProgram)

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """One version serves every constant that it is called with."""
        return super().get_call_template(tuple(map(types.unliteral, arguments)), keywords)

    def add_overload(self, compiled: Any) -> None:
        # Numba knows a version by its Python entry point. A part has none, so any token will do.
        token = object()
        self.overloads[tuple(compiled.signature.args)] = compiled._replace(entry_point=token)
        self.targetctx.insert_user_function(token, compiled.fndesc, [compiled.library])

    def __call__(self, *arguments: Any) -> Any:
        raise TypeError(f"only a kernel can call {self.py_func.__name__}")
