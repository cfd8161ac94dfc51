"""Compile steps only as parts of kernels.

Numba optimises every function and makes machine code of it, together with all that it calls. A
step that lies five calls deep would go through that six times, which was over half of a first run.
This leans on private parts of Numba; if they are missing, `jit.py` does without it.
"""

from typing import Any

import llvmlite.binding as llvm
from numba.core import config
from numba.core.codegen import JITCodeLibrary, JITCPUCodegen
from numba.core.compiler import Compiler

for _owner, _part in (
    (JITCodeLibrary, "_optimize_functions"),
    (JITCodeLibrary, "_optimize_final_module"),
    (JITCPUCodegen, "_pass_builder"),
    (Compiler, "compile_extra"),
):
    getattr(_owner, _part)


class _NoEngine:
    """A code generator that keeps no Python objects, since a step has no machine code."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, name: str, environment: Any) -> None:
        pass


class _Library(JITCodeLibrary):
    """A library that skips the passes for pruning reference counts, since our kernels have none."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        # Unrolling costs a tenth of a first run, and makes no benchmark faster.
        tuning = llvm.create_pipeline_tuning_options(int(config.OPT))
        tuning.loop_unrolling = tuning.loop_interleaving = tuning.slp_vectorization = False
        tuning.loop_vectorization = bool(config.LOOP_VECTORIZE)
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class _StepLibrary(_Library):
    """A library that holds only a step's own LLVM code and a list of what it calls."""

    @property
    def codegen(self) -> Any:
        return _NoEngine(self._codegen)

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _KernelLibrary(_Library):
    _linking_libraries: list[Any]

    def finalize(self) -> None:
        # Callers before their callees: a function that nothing calls yet would not be linked.
        order: dict[Any, None] = {}

        def visit(library: Any) -> None:
            if library not in order:
                callees = library._linking_libraries if isinstance(library, _StepLibrary) else []
                for callee in callees:
                    visit(callee)
                order[library] = None

        for library in self._linking_libraries:
            visit(library)
        self._linking_libraries = list(reversed(order))
        super().finalize()


def _pipeline(library: type) -> type:
    class Pipeline(Compiler):
        def compile_extra(self, function: Any) -> Any:
            self.state.library = library(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
            return super().compile_extra(function)

    return Pipeline


STEP_PIPELINE, KERNEL_PIPELINE = _pipeline(_StepLibrary), _pipeline(_KernelLibrary)
