"""Send a call straight to a kernel's machine code, if its arguments are of the expected types.

numba's dispatcher works out each argument's type and then rates every signature, which takes as
long as a small kernel. A guard only compares a few words. Any other call goes to the dispatcher.
"""

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.np.numpy_support import as_dtype

from mopso.support.tuned import layout
from mopso.support.tuned.indexing import SCALARS
from mopso.support.tuned.layout import at
from mopso.support.tuned.library import Library

_NUMBERS = {types.float64: float, types.int64: int, types.boolean: bool}
_C, _F, _ALIGNED, _WRITEABLE = 0x1, 0x2, 0x100, 0x400  # NumPy's flags
_VARARGS_AND_KEYWORDS = 0x3
_WORD = cgutils.intp_t
_WORDS = _WORD.as_pointer()

_new_function = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, *[ctypes.py_object] * 2)(
    ("PyCFunction_NewEx", ctypes.pythonapi)
)


def guarded(context: Any, compiled: Any, otherwise: Callable[..., Any]) -> Callable[..., Any]:
    """A function that calls ``compiled`` if the arguments suit it, and ``otherwise`` if not."""
    try:
        expected = np.array(_expected(compiled.signature.args), np.uintp)
    except KeyError:  # a type that only the dispatcher knows
        return otherwise
    own = expected, compiled.entry_point, otherwise
    function: Callable[..., Any] = _new_function(_method(context), own, None)
    return function


def _expected(kinds: Any) -> list[int]:
    """A tuple's length, and then for each member its class, and the words that `_matches` needs."""
    words = [len(kinds)]
    for kind in kinds:
        if type(kind) in (types.Tuple, types.UniTuple):
            words += [id(tuple), *_expected(kind)]
        elif type(kind) is types.Array and isinstance(kind.dtype, SCALARS):
            mask = _C | _F * (kind.layout != "C") | _ALIGNED | _WRITEABLE
            flags = {"C": _C, "F": _F, "A": 0}[kind.layout]
            flags |= _ALIGNED * kind.aligned | _WRITEABLE * kind.mutable
            words += [id(np.ndarray), id(as_dtype(kind.dtype)), kind.ndim, mask, flags]
        else:
            words.append(id(_NUMBERS[kind]))
    return words


@cache
def _method(context: Any) -> Any:
    """CPython's description of the guard as a built-in function."""
    module, library = context.create_module("guard"), Library(context.codegen(), "guard")
    guard = ir.Function(module, ir.FunctionType(_WORDS, [_WORDS] * 3), "mopso_guard")
    call = ir.Function(module, guard.ftype, "PyObject_Call")
    (own, args, keywords), b = guard.args, ir.IRBuilder(guard.append_basic_block())
    expected, kernel, otherwise = (_follow(b, own, layout.ITEMS + i) for i in range(3))
    rest = b.call(_matches(module), [args, _follow(b, expected, layout.DATA)])
    suited = b.and_(cgutils.is_not_null(b, rest), cgutils.is_null(b, keywords))
    b.ret(b.call(call, [b.select(suited, kernel, otherwise), args, keywords]))
    library.add_ir_module(module)
    library.finalize()
    address = library.get_pointer_to_function(guard.name)
    method = ctypes.pointer(_Method(b"kernel", address, _VARARGS_AND_KEYWORDS, None))
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(method))  # guards read it until Python has ended
    return method


def _matches(module: Any) -> Any:
    """Code that compares a tuple with `_expected`, and returns the words after those, or null."""
    function = ir.Function(module, ir.FunctionType(_WORDS, [_WORDS] * 2), "mopso_matches")
    (values, words), b = function.args, ir.IRBuilder(function.append_basic_block())
    left = cgutils.alloca_once_value(b, words)

    def take() -> Any:
        b.store(b.gep(here := b.load(left), [_WORD(1)]), left)
        return b.load(here)

    def require(found: Any, expected: Any) -> None:
        with b.if_then(b.icmp_unsigned("!=", found, expected), likely=False):
            b.ret(_WORDS(None))

    def small(array: Any, place: int) -> Any:
        field = b.bitcast(b.gep(array, [_WORD(place)]), cgutils.int32_t.as_pointer())
        return b.zext(b.load(field), _WORD)

    require(length := at(b, values, layout.LENGTH), take())
    with cgutils.for_range(b, length) as loop:
        value = _follow(b, b.gep(values, [loop.index]), layout.ITEMS)
        require(kind := at(b, value, layout.CLASS), take())
        with b.if_then(b.icmp_unsigned("==", kind, _WORD(id(np.ndarray)))):
            require(at(b, value, layout.DTYPE), take())
            require(small(value, layout.AXES), take())
            require(b.and_(small(value, layout.FLAGS), take()), take())
        with b.if_then(b.icmp_unsigned("==", kind, _WORD(id(tuple)))):
            b.store(rest := b.call(function, [value, b.load(left)]), left)
            require(cgutils.is_null(b, rest), cgutils.false_bit)
    b.ret(b.load(left))
    return function


def _follow(b: Any, words: Any, place: int) -> Any:
    return b.inttoptr(at(b, words, place), _WORDS)


class _Method(ctypes.Structure):
    _fields_ = (
        ("name", ctypes.c_char_p),
        ("function", ctypes.c_void_p),
        ("flags", ctypes.c_int),
        ("doc", ctypes.c_char_p),
    )
