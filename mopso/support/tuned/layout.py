"""Places, in words, in CPython's tuple and in NumPy's array. Their headers vary with the build."""

import struct
from typing import Any

from numba.core import cgutils

_WORD = struct.calcsize("P")
_HEADER = object.__basicsize__ // _WORD

CLASS = _HEADER - 1
LENGTH, ITEMS = _HEADER, tuple.__basicsize__ // _WORD
DATA, AXES, SHAPE, STRIDES, BASE, DTYPE, FLAGS = range(_HEADER, _HEADER + 7)


def at(builder: Any, table: Any, place: int) -> Any:
    """Code that reads the word at this place."""
    return builder.load(builder.gep(table, [cgutils.intp_t(place)]) if place else table)
