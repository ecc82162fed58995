"""The way from Python into a kernel, and back.

numba's own wrapper checks again what the dispatcher has checked, and is often longer than the
kernel. It also counts the references to each argument, which the caller keeps alive anyway.
"""

from functools import reduce
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.callconv import RETCODE_NONE, RETCODE_OK
from numba.core.callwrapper import PyCallWrapper
from numba.np.numpy_support import as_dtype

from mopso.support.tuned.folding import FoldingBuilder, drop_unused
from mopso.support.tuned.indexing import SCALARS, members
from mopso.support.tuned.layout import BASE, DATA, ITEMS, SHAPE, STRIDES, at

_READERS = {types.float64: "PyFloat_AsDouble", types.int64: "PyLong_AsLongLong"}


def suits(kind: Any, returned: bool = False) -> bool:
    """Whether `ShortWrapper` can pass a value of this type in, or return it."""
    if type(kind) in (types.Tuple, types.UniTuple):
        return all(suits(member, returned) for member in kind)
    if type(kind) is types.Array:
        return isinstance(kind.dtype, SCALARS) and (kind.mutable or not returned)
    return isinstance(kind, SCALARS) or (returned and kind == types.none)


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
        values = self._read_all(api, kinds, args)
        if not all(type(kind) is types.Array for kind in kinds):
            with builder.if_then(api.c_api_error(), likely=False):  # an integer is too large
                builder.ret(api.get_null_object())
        convention, result = self.context.call_conv, self.fndesc.restype
        status, value = convention.call_function(builder, self.func, result, kinds, values)
        if self.fallible:
            with builder.if_then(status.is_error, likely=False):
                convention.raise_error(builder, api, status)
                builder.ret(api.get_null_object())
        builder.ret(self._write(api, result, value, args))
        drop_unused(builder.function)

    def _read_all(self, api: Any, kinds: Any, entries: Any) -> list[Any]:
        items = api.builder.bitcast(entries, api.pyobj.as_pointer())
        return [self._read(api, k, at(api.builder, items, ITEMS + i)) for i, k in enumerate(kinds)]

    def _read(self, api: Any, kind: Any, item: Any) -> Any:
        b, made = api.builder, self.context.get_value_type(kind)
        if isinstance(kind, types.BaseTuple):
            return self.context.make_tuple(b, kind, self._read_all(api, kind, item))
        if kind in _READERS:
            reader = api._get_function(ir.FunctionType(made, [api.pyobj]), _READERS[kind])
            return b.call(reader, [item])
        if type(kind) is not types.Array:
            return api.to_native_value(kind, item).value
        words, size = b.bitcast(item, cgutils.intp_t.as_pointer().as_pointer()), cgutils.intp_t
        shape, strides = (
            [at(b, table, axis) for axis in range(kind.ndim)]
            for table in (at(b, words, SHAPE), at(b, words, STRIDES))
        )
        entry = self.context.get_data_type(kind.dtype)
        fields = [
            made.elements[0](None),  # no reference is counted
            item,
            reduce(b.mul, shape) if shape else size(1),
            size(getattr(kind.dtype, "bitwidth", 8) // 8),
            b.bitcast(at(b, words, DATA), entry.as_pointer()),
            cgutils.pack_array(b, shape, size),
            cgutils.pack_array(b, strides, size),
        ]
        return cgutils.make_anonymous_struct(b, fields)

    def _write(self, api: Any, kind: Any, value: Any, args: Any) -> Any:
        """A result as Python's object, which takes over the kernel's references."""
        b = api.builder
        if isinstance(kind, types.BaseTuple):
            whole = api.tuple_new(len(kinds := members(kind)))
            for place, part in enumerate(cgutils.unpack_tuple(b, value, len(kinds))):
                api.tuple_setitem(whole, place, self._write(api, kinds[place], part, args))
            return whole
        if type(kind) is not types.Array:
            return api.from_native_return(kind, value, None)
        owner, _, _, _, data, *axes = cgutils.unpack_tuple(b, value)
        pointers = [*(cgutils.alloca_once_value(b, each) for each in axes), data]
        number = cgutils.int32_t
        given = [number(kind.ndim), *(b.bitcast(each, cgutils.voidptr_t) for each in pointers)]
        given += [number(as_dtype(kind.dtype).num), number(0)]
        signature = ir.FunctionType(api.pyobj, [each.type for each in given])
        array = b.call(api._get_function(signature, "numba_ndarray_new"), given)
        with b.if_then(cgutils.is_null(b, array), likely=False):
            b.ret(array)
        base = b.gep(b.bitcast(array, api.pyobj.as_pointer()), [cgutils.intp_t(BASE)])
        with b.if_else(cgutils.is_null(b, owner)) as (borrowed, own):
            with borrowed:  # a view keeps all the arguments alive
                api.incref(args)
                b.store(args, base)
            with own:
                b.store(api.nrt_meminfo_as_pyobject(owner), base)
        return array
