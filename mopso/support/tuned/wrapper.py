"""The way from Python into a kernel that only borrows its arrays.

numba's own wrapper checks again what the dispatcher has checked, and is often longer than the
kernel.
"""

import struct
from functools import reduce
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.callconv import RETCODE_NONE, RETCODE_OK
from numba.core.callwrapper import PyCallWrapper

from mopso.support.tuned.folding import FoldingBuilder, drop_unused
from mopso.support.tuned.indexing import SCALARS, members

# Places, in words, in CPython's tuple and in NumPy's array. Their headers vary with Python's build.
_WORD = struct.calcsize("P")
_ITEMS, _DATA = tuple.__basicsize__ // _WORD, object.__basicsize__ // _WORD
_SHAPE, _STRIDES = _DATA + 2, _DATA + 3
_READERS = {types.float64: "PyFloat_AsDouble", types.int64: "PyLong_AsLongLong"}


def suits(arguments: Any, result: Any) -> bool:
    """Whether `ShortWrapper` can pass these."""
    entries = [kind.dtype if type(kind) is types.Array else kind for kind in arguments]
    return all(isinstance(kind, SCALARS) for kind in entries) and all(
        isinstance(kind, (*SCALARS, types.NoneType)) for kind in members(result)
    )


class ShortWrapper(PyCallWrapper):
    """Reads arrays and numbers, calls the kernel, and returns its result or raises its error."""

    def __init__(self, context: Any, kernel: Any, fndesc: Any) -> None:
        module = context.create_module("wrapper")
        callee = ir.Function(module, kernel.ftype, kernel.name)
        super().__init__(context, module, callee, fndesc, None, None, False)
        ends = [block.terminator for block in kernel.blocks]
        self.fallible = any(
            isinstance(end, ir.Ret) and end.return_value not in (RETCODE_OK, RETCODE_NONE)
            for end in ends
        )

    def build_wrapper(self, api: Any, builder: Any, closure: Any, args: Any, kws: Any) -> None:
        block, builder = builder.block, FoldingBuilder()
        builder.position_at_end(block)
        api, kinds = self.context.get_python_api(builder), self.fndesc.argtypes
        items = builder.bitcast(args, api.pyobj.as_pointer())
        values = [self._read(api, k, _at(builder, items, _ITEMS + i)) for i, k in enumerate(kinds)]
        if not all(type(kind) is types.Array for kind in kinds):
            with builder.if_then(api.c_api_error(), likely=False):  # an integer is too large
                builder.ret(api.get_null_object())
        convention, result = self.context.call_conv, self.fndesc.restype
        status, value = convention.call_function(builder, self.func, result, kinds, values)
        if self.fallible:
            with builder.if_then(status.is_error, likely=False):
                convention.raise_error(builder, api, status)
                builder.ret(api.get_null_object())
        builder.ret(api.from_native_return(result, value, None))
        drop_unused(builder.function)

    def _read(self, api: Any, kind: Any, item: Any) -> Any:
        b, made = api.builder, self.context.get_value_type(kind)
        if kind in _READERS:
            reader = api._get_function(ir.FunctionType(made, [api.pyobj]), _READERS[kind])
            return b.call(reader, [item])
        if type(kind) is not types.Array:
            return api.to_native_value(kind, item).value
        words, size = b.bitcast(item, cgutils.intp_t.as_pointer().as_pointer()), cgutils.intp_t
        shape, strides = (
            [_at(b, table, axis) for axis in range(kind.ndim)]
            for table in (_at(b, words, _SHAPE), _at(b, words, _STRIDES))
        )
        entry = self.context.get_data_type(kind.dtype)
        fields = [
            made.elements[0](None),  # no reference is counted
            item,
            reduce(b.mul, shape) if shape else size(1),
            size(getattr(kind.dtype, "bitwidth", 8) // 8),
            b.bitcast(_at(b, words, _DATA), entry.as_pointer()),
            cgutils.pack_array(b, shape, size),
            cgutils.pack_array(b, strides, size),
        ]
        return cgutils.make_anonymous_struct(b, fields)


def _at(builder: Any, table: Any, place: int) -> Any:
    return builder.load(builder.gep(table, [cgutils.intp_t(place)]) if place else table)
