"""The passes that take a kernel from Python's bytecode to a library of LLVM's."""

import inspect
from functools import cache, partial
from typing import Any

from numba.core import cgutils, ir, types
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.typed_passes import AnnotateTypes, IRLegalization, NativeLowering, NopythonRewrites
from numba.core.untyped_passes import InlineClosureLikes
from numba.extending import intrinsic

from mopso.support.tuned.library import InnerLibrary, Library
from mopso.support.tuned.lowering import ShortLower

# A report that nobody reads, the fusing of array expressions, and a step that `_Economise` takes.
_NEEDLESS = AnnotateTypes, NopythonRewrites, IRLegalization
_VIEWS = "getiter", "iternext", "pair_first", "build_tuple", "exhaust_iter", "null"


@intrinsic
def copy_rows(_: Any, source: Any, start: Any, target: Any, at: Any, count: Any) -> Any:
    """`jit.copy_rows` as one move of memory. A slice is slow to compile, and a loop to run."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if (source.layout, target.layout, source.dtype) != ("C", "C", target.dtype):
            return context.compile_internal(builder, _copy_entries, signature, values)

        def row(kind: Any, value: Any, index: Any) -> tuple[Any, Any]:
            array, width = context.make_array(kind)(context, builder, value), index.type(1)
            for length in cgutils.unpack_tuple(builder, array.shape)[1:]:
                width = builder.mul(width, length)
            return builder.gep(array.data, [builder.mul(index, width)]), width

        (old, width), (new, _) = row(source, *values[:2]), row(target, *values[2:4])
        size = context.get_abi_sizeof(context.get_data_type(source.dtype))
        cgutils.raw_memmove(builder, new, old, builder.mul(values[4], width), size)
        return context.get_dummy_value()

    return types.none(source, types.intp, target, types.intp, types.intp), build


def _reinterpreting(old: Any, new: Any) -> Any:
    """A number's bits as another type. For a scalar's ``view``, numba would compile a function."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(new))

    return intrinsic(lambda _, value: (new(old), build))


to_bits = _reinterpreting(types.float64, types.int64)
from_bits = _reinterpreting(types.int64, types.float64)


def _copy_entries(source: Any, start: int, target: Any, at: int, count: int) -> None:
    """For tables that are strided or of two kinds."""
    for i in range(count):
        for k in range(source.shape[1]):
            target[at + i, k] = source[start + i, k]


class Compiler(CompilerBase):
    """Compiles a kernel to be called from Python."""

    inner = False

    def define_pipelines(self) -> list[Any]:
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        nested = any(map(inspect.iscode, self.state.func_id.code.co_consts))  # a closure
        needless = _NEEDLESS if nested else (*_NEEDLESS, InlineClosureLikes)
        passes.passes = [
            (_Economise if step is NativeLowering else step, name)
            for step, name in passes.passes
            if step not in needless
        ]
        passes.finalize()
        passes._runPass = partial(_run_plainly, passes)
        return [passes]


def _run_plainly(passes: Any, _: int, step: Any, state: Any) -> None:
    """Run a pass without numba's timing, tracing and checks of its own work."""
    step.analysis = passes._analysis
    step.run_pass(state)


class InnerCompiler(Compiler):
    """Compiles a kernel to be called from kernels, without the code that reads Python's objects."""

    inner = True


@register_pass(mutates_CFG=True, analysis_only=False)
class _Economise(NativeLowering):
    """Turns a typed kernel into machine code, leaving out what it does not need."""

    _name = "mopso_economise"
    lowering_class = ShortLower

    def run_pass(self, state: Any) -> bool:
        inner = state.pipeline.inner
        state.flags.no_cfunc_wrapper = True
        state.flags.noalias = getattr(state.func_id.func, "apart", False)
        state.flags.no_cpython_wrapper = state.flags.no_compile = inner
        if _only_borrows(state):
            # Counting the references to its arguments is most of the cost of calling a kernel.
            state.targetctx = state.targetctx.subtarget(enable_nrt=False)
            vars(state.targetctx).pop("nrt", None)
        else:
            IRLegalization().run_pass(state)  # marks where each reference ends
        kind = InnerLibrary if inner else Library
        state.library = kind(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        super().run_pass(state)
        if inner:
            _offer_to_callers(state)
        return True


def _offer_to_callers(state: Any) -> None:
    """Tell numba where an inner kernel's code is. It files that under the kernel's entry point."""
    context, library, made = state.targetctx, state.library, state.cr
    library.finalize()
    entry = object() if library.plain else context.get_executable(library, made.fndesc, made.env)
    context.insert_user_function(entry, made.fndesc, [library])
    state.cr = made._replace(cfunc=entry)


def _only_borrows(state: Any) -> bool:
    """Whether every array in a kernel is an argument or a view of one, and none is returned."""

    @cache
    def counted(kind: Any) -> bool:
        return bool(state.targetctx.data_model_manager[kind].contains_nrt_meminfo())

    def borrows(line: Any) -> bool:
        if isinstance(line, ir.SetItem | ir.StaticSetItem):
            return not counted(state.typemap[line.value.name])  # a slice may be copied first
        if not isinstance(line, ir.Assign) or not counted(state.typemap[line.target.name]):
            return True
        if not isinstance(line.value, ir.Expr):
            return True
        if line.value.op in ("getitem", "static_getitem"):  # an array as an index makes a copy
            return sum(counted(state.typemap[name.name]) for name in line.value.list_vars()) == 1
        return line.value.op in _VIEWS

    lines = [line for block in state.func_ir.blocks.values() for line in block.body]
    return not counted(state.return_type) and all(map(borrows, lines))
