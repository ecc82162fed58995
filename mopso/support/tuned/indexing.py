"""Short code for a contiguous array's entries, rows and shape.

numba writes some 40 instructions for ``x[i, j]``, and LLVM then spends its time removing them.
Whatever is not recognised here goes numba's own way.
"""

from functools import reduce
from typing import Any, cast

from numba.core import cgutils, types
from numba.core.lowering import Lower

SCALARS = types.Integer, types.Float, types.Boolean


class IndexLower(Lower):
    """Needs a `FoldingBuilder`."""

    def lower_getitem(self, result: Any, expr: Any, array: Any, index: Any, signature: Any) -> Any:
        if not (indexed := self._indexed_axes(array, index)):
            return super().lower_getitem(result, expr, array, index, signature)
        kind, b, start = self.typeof(array.name), self.builder, self._address(array, index)
        if indexed == kind.ndim:
            return self._cast(self.context.unpack_value(b, kind.dtype, start), kind.dtype, result)
        owner, parent, _, size, _, *axes = cgutils.unpack_tuple(b, self.loadvar(array.name))
        shape, strides = (cgutils.unpack_tuple(b, each)[indexed:] for each in axes)
        axes = [cgutils.pack_array(b, shape), cgutils.pack_array(b, strides)]
        fields = [owner, parent, reduce(b.mul, shape), size, start, *axes]
        self.incref(signature.return_type, row := cgutils.make_anonymous_struct(b, fields))
        return self._cast(row, signature.return_type, result)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        kind, indexed = self.typeof(array.name), self._indexed_axes(array, index)
        if not (indexed and indexed == kind.ndim and isinstance(self.typeof(value.name), SCALARS)):
            return super().lower_setitem(array, index, value, signature)
        entry, place = self._cast_var(value, kind.dtype), self._address(array, index)
        return self.context.pack_value(self.builder, kind.dtype, entry, place)

    def _indexed_axes(self, array: Any, index: Any) -> int:
        """How many integers index a contiguous array of numbers, or 0 for other indexing."""
        kind, kinds = self.typeof(array.name), members(self.typeof(index.name))
        plain = (
            type(kind) is types.Array
            and (kind.layout, kind.aligned) == ("C", True)
            and isinstance(kind.dtype, SCALARS)
            and all(isinstance(each, types.Integer) for each in kinds)
            and not self.context.enable_boundscheck
        )
        return len(kinds) if plain else 0

    def _address(self, array: Any, index: Any) -> Any:
        """Where the entry is, or where the row starts."""
        b, kind, given = self.builder, self.typeof(index.name), self.loadvar(index.name)
        indices = cgutils.unpack_tuple(b, given) if isinstance(kind, types.BaseTuple) else [given]
        sizes, place = cgutils.unpack_tuple(b, self._field(array, "shape")), None
        for value, each, size in zip(indices, members(kind), sizes, strict=False):
            at = self._cast(value, each, types.intp)
            if each.signed and not b.is_natural(at):
                at = b.select(b.icmp_signed("<", at, at.type(0)), b.add(at, size), at)
            place = at if place is None else b.add(b.mul(place, size), at)
        return b.gep(self._field(array, "data"), [reduce(b.mul, sizes[len(indices) :], place)])

    def _field(self, array: Any, name: str) -> Any:
        position = self.context.data_model_manager[self.typeof(array.name)].get_field_position(name)
        return self.builder.extract_value(self.loadvar(array.name), position)

    def _cast(self, value: Any, old: Any, new: Any) -> Any:
        return self.context.cast(self.builder, value, old, new)


def members(kind: Any) -> list[Any]:
    """The types in a tuple's type, or any other type alone."""
    return list(cast(Any, kind)) if isinstance(kind, types.BaseTuple) else [kind]
