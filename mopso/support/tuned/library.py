"""How LLVM turns a kernel's instructions into machine code."""

from functools import cached_property
from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary


class Library(JITCodeLibrary):
    """Optimises once and lightly, where numba does so three times, and leaves loops rolled.

    An unrolled loop takes longer to compile, and its body is longer than a row of variables.
    """

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        module = self._final_module
        for function in module.functions:
            # Only Python's way in is called from outside, so the rest may be inlined and dropped.
            ours = function.name.startswith("_ZN") and not function.name.startswith("_ZN7cpython")
            if ours and not function.is_declaration:
                function.linkage = "internal"
        counting = self._mentions("NRT_incref")
        if counting:  # references that are counted inside a loop keep it from being vectorised
            pruning = llvm.create_new_module_pass_manager()
            pruning.add_sroa_pass()
            pruning.add_simplify_cfg_pass()
            pruning.add_instruction_combine_pass()
            pruning.add_refprune_pass()
            pruning.run(module, self._builder())
        builder = self._builder()
        passes = builder.getModulePassManager()
        if counting:
            passes.add_refprune_pass()
        passes.run(module, builder)

    def _mentions(self, prefix: str) -> bool:
        symbols = [*self._final_module.functions, *self._final_module.global_variables]
        return any(symbol.name.startswith(prefix) for symbol in symbols)

    def _builder(self) -> Any:
        tuning = llvm.create_pipeline_tuning_options(speed_level=1)
        tuning.loop_vectorization, tuning.slp_vectorization = True, False
        tuning.loop_unrolling = tuning.loop_interleaving = False
        return llvm.create_pass_builder(self._codegen._tm, tuning)


class InnerLibrary(Library):
    """Stays as it was written, to be optimised as a part of each kernel that calls it."""

    @cached_property
    def plain(self) -> bool:
        """Whether it can do without machine code: it makes no Python object, as `print` does."""
        return not self._mentions("Py")

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        if self.plain:
            self._finalized = True
        else:
            super()._finalize_final_module()
