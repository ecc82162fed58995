"""Write no instruction that LLVM would only have to remove."""

from typing import Any

from llvmlite import ir

_PURE = ir.InsertValue, ir.ExtractValue, ir.LoadInstr, ir.SelectInstr, ir.ICMPInstr


class FoldingBuilder(ir.IRBuilder):
    """Takes a field straight from where it was put in, which leaves most structs unused."""

    def __init__(self, block: Any = None) -> None:
        super().__init__(block)
        self.natural: set[int] = (
            set()
        )  # ids of counters that start at 0 or more, and of their values

    def is_natural(self, value: Any) -> bool:
        """Whether an integer is known not to be negative."""
        known = getattr(value, "constant", None)
        return 0 <= known < 2**63 if isinstance(known, int) else id(value) in self.natural

    def extract_value(self, agg: Any, idx: Any, name: str = "") -> Any:
        path = list(idx) if isinstance(idx, tuple | list) else [idx]
        while path and isinstance(agg, ir.InsertValue) and len(agg.indices) == 1:
            agg, path = (
                (agg.value, path[1:]) if agg.indices[0] == path[0] else (agg.aggregate, path)
            )
        return super().extract_value(agg, path, name) if path else agg


def drop_unused(function: Any) -> None:
    """Remove the instructions that have no effect, and whose values nothing reads."""
    waiting = [i for block in function.blocks for i in block.instructions if type(i) not in _PURE]
    used = set(map(id, waiting))
    while waiting:
        step = waiting.pop()
        for value in [*step.operands, *(value for value, _ in getattr(step, "incomings", ()))]:
            if type(value) in _PURE and id(value) not in used:
                used.add(id(value))
                waiting.append(value)
    for block in function.blocks:
        block.instructions[:] = [step for step in block.instructions if id(step) in used]
