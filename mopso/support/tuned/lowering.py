"""Short code for a kernel's variables, loops and lengths. Anything else goes numba's own way."""

import operator
from collections import defaultdict
from typing import Any

from numba.core import cgutils, ir, types
from numba.core.analysis import compute_cfg_from_blocks, must_use_alloca

from mopso.support.tuned import wrapper
from mopso.support.tuned.folding import FoldingBuilder, drop_unused
from mopso.support.tuned.indexing import SCALARS, IndexLower


class ShortLower(IndexLower):
    """Turns a typed kernel into LLVM's instructions."""

    def setup_function(self, fndesc: Any) -> None:
        super().setup_function(fndesc)
        self.builder = FoldingBuilder(self.entry_block)

    def lower_normal_function(self, fndesc: Any) -> None:
        super().lower_normal_function(fndesc)
        drop_unused(self.function)

    def create_cpython_wrapper(self, release_gil: bool = False) -> None:
        kinds, result = self.fndesc.argtypes, self.fndesc.restype
        if not (all(map(wrapper.suits, kinds)) and wrapper.suits(result, returned=True)):
            return super().create_cpython_wrapper(release_gil)
        made = wrapper.ShortWrapper(self.context, self.function, self.fndesc)
        made.build()
        return self.library.add_ir_module(made.module)

    def _find_singly_assigned_variable(self) -> None:
        """Keep in a register, not in memory, whatever is set once and before each of its uses."""
        super()._find_singly_assigned_variable()
        if self.func_ir.is_generator:
            return
        sets, uses = defaultdict(list), defaultdict(set)
        for label, block in self.blocks.items():
            for line in block.body:
                if isinstance(line, ir.Assign):
                    sets[line.target.name].append(label)
                for variable in line.list_vars():
                    uses[variable.name].add(label)
        before = compute_cfg_from_blocks(self.blocks).dominators()
        for name in sets.keys() - self._singly_assigned_vars - must_use_alloca(self.blocks):
            (label, *others), model = sets[name], self.context.data_model_manager[self.typeof(name)]
            if others or (self.context.enable_nrt and model.contains_nrt_meminfo()):
                continue
            # Blocks are lowered in the order of their labels.
            if all(label <= use and label in before[use] for use in uses[name]):
                self._singly_assigned_vars.add(name)

    def lower_call(self, result: Any, expr: Any) -> Any:
        function = getattr(self.typeof(expr.func.name), "typing_key", None)
        kinds = [self.typeof(argument.name) for argument in expr.args]
        if expr.kws or expr.vararg or function not in (len, range):
            return super().lower_call(result, expr)
        returned = self.fndesc.calltypes[expr].return_type
        if function is len and type(kinds[0]) is types.Array and kinds[0].ndim:
            length = self.builder.extract_value(self._field(expr.args[0], "shape"), 0)
            return self._cast(length, types.intp, result)
        if function is range and returned == types.range_state64_type:
            ends = [self._cast_var(argument, types.int64) for argument in expr.args]
            ends = [ends[0].type(0), *ends] if len(ends) == 1 else ends
            return cgutils.make_anonymous_struct(self.builder, [*ends, ends[0].type(1)][:3])
        return super().lower_call(result, expr)

    def lower_binop(self, result: Any, expr: Any, op: Any) -> Any:
        # numba leaves a square to a loop, which keeps the loop around it from being vectorised.
        squared = op is operator.pow and self.typeof(expr.rhs.name) == types.literal(2)
        if squared and self.typeof(expr.lhs.name) == types.float64:
            value = self.loadvar(expr.lhs.name)
            return self._cast(self.builder.fmul(value, value), types.float64, result)
        return super().lower_binop(result, expr, op)

    def lower_expr(self, result: Any, expr: Any) -> Any:
        b = self.builder
        if expr.op in ("pair_first", "pair_second") and isinstance(result, SCALARS):
            return b.extract_value(self.loadvar(expr.value.name), int(expr.op == "pair_second"))
        shape = expr.op == "getattr" and expr.attr == "shape"
        if shape and type(self.typeof(expr.value.name)) is types.Array:
            return self._field(expr.value, "shape")
        if expr.op == "getiter" and self._is_plain_range(expr.value):
            start, stop, step = cgutils.unpack_tuple(b, self.loadvar(expr.value.name), 3)
            count = b.select(b.icmp_signed(">", stop, start), b.sub(stop, start), stop.type(0))
            at, left = cgutils.alloca_once_value(b, start), cgutils.alloca_once_value(b, count)
            if b.is_natural(start):
                b.natural.add(id(at))
            return cgutils.make_anonymous_struct(b, [at, stop, step, left])
        if expr.op == "iternext" and self.typeof(expr.value.name) == types.range_iter64_type:
            at, _, step, left = cgutils.unpack_tuple(b, self.loadvar(expr.value.name), 4)
            value, count = b.load(at), b.load(left)
            if id(at) in b.natural:
                b.natural.add(id(value))
            b.store(b.add(value, step), at)
            b.store(b.sub(count, count.type(1), flags=["nsw"]), left)
            return cgutils.make_anonymous_struct(
                b, [value, b.icmp_signed(">", count, count.type(0))]
            )
        return super().lower_expr(result, expr)

    def _is_plain_range(self, variable: Any) -> bool:
        """Whether it was made on the spot by ``range``, with no step."""
        made = self.func_ir._definitions[variable.name]
        return (
            self.typeof(variable.name) == types.range_state64_type
            and [(type(m), getattr(m, "op", "")) for m in made] == [(ir.Expr, "call")]
            and getattr(self.typeof(made[0].func.name), "typing_key", None) is range
            and 0 < len(made[0].args) < 3
            and not made[0].vararg
        )
