"""Quicker ways through numba's front end, to the same results. They apply only within `taken`."""

import gc
import importlib
import operator
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

from llvmlite.binding import ffi, set_option
from numba.core import ir, postproc, transforms, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.imputils import lower_builtin
from numba.cpython.builtins import do_minmax

_CALLS: dict[Any, Any] = {}
_resolve, _post_process = types.Function.get_call_type, postproc.PostProcessor.run


@contextmanager
def taken() -> Iterator[None]:
    """Hold numba's lock, so that no other thread compiles meanwhile, and take the shortcuts."""
    with global_compiler_lock, ExitStack() as stack:
        if gc.isenabled():
            gc.disable()  # the collector would take a tenth of the time
            stack.callback(gc.enable)
        if types.Function.get_call_type is _resolve:  # not within another kernel's compilation
            # LLVM would put back the branches that a bisection was written to avoid.
            set_option("", "--x86-cmov-converter=false")
            stack.callback(set_option, "", "--x86-cmov-converter=true")
        # numba times each call to LLVM, for a report that nobody reads.
        stack.enter_context(_replaced(ffi.lib._lock, "_cblist", []))
        stack.enter_context(_replaced(types.Function, "get_call_type", _call_type))
        stack.enter_context(_replaced(postproc.PostProcessor, "run", _tidy))
        stack.enter_context(_replaced(ir.Inst, "_rec_list_vars", _variables))
        yield


@cache
def load_definitions(context: Any) -> None:
    """Have numba learn NumPy's functions, without importing SciPy just to see that it is there."""
    linalg: Any = importlib.import_module("numba.np.linalg")
    with _replaced(linalg, "ensure_blas", lambda: None):
        importlib.import_module("numba.np.arraymath")
    context.refresh()


@contextmanager
def _replaced(owner: Any, name: str, value: Any) -> Iterator[None]:
    before = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, before)


def _call_type(function: Any, context: Any, args: Any, kws: Any) -> Any:
    """Work out the type of a call such as ``x[i, j]`` once, not in every line."""
    key = function, tuple(args), tuple(dict(kws).items())
    if key not in _CALLS:
        kinds, builtin = [*map(types.unliteral, args)], function.typing_key
        plain = not kws and all(isinstance(kind, types.Integer | types.Float) for kind in kinds)
        # For these numba would compile a function, once for each mix of types.
        if plain and builtin in (min, max) and len(kinds) > 1:
            _CALLS[key] = context.unify_types(*kinds)(*kinds), _least if builtin is min else _most
        elif builtin is int and len(kinds) == 1 and (plain or kinds == [types.boolean]):
            whole = kinds[0] if isinstance(kinds[0], types.Integer) else types.intp
            _CALLS[key] = whole(*kinds), _least  # the least of one number is that number, converted
        else:
            signature = _resolve(function, context, args, kws)
            _CALLS[key] = signature, function.get_impl_key(signature)
    signature, function._impl_keys[signature.args] = _CALLS[key]
    return signature


def _extreme(beats: Any) -> Any:
    """Code that converts numbers to the result's type, and picks the one that beats the rest."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result, pairs = signature.return_type, zip(values, signature.args, strict=True)
        values = [context.cast(builder, value, kind, result) for value, kind in pairs]
        return do_minmax(context, builder, [result] * len(values), values, beats)

    return lower_builtin(build, types.VarArg(types.Any))(build)


_least, _most = _extreme(operator.lt), _extreme(operator.gt)


def _tidy(processor: Any, emit_dels: bool = False, extend_lifetimes: bool = False) -> None:
    """Between passes, leave the lifetimes of variables until something asks for them."""
    function = processor.func_ir
    if emit_dels or function.is_generator:
        return _post_process(processor, emit_dels, extend_lifetimes)
    function.blocks = transforms.canonicalize_cfg(function.blocks)
    function.variable_lifetime = postproc.VariableLifetime(function.blocks)
    function.generator_info = None


def _variables(line: Any, fields: Any) -> list[Any]:
    """The variables among a line's fields, without a call for each field that is none."""
    found = []
    for field in fields.values() if isinstance(fields, dict) else fields:
        if type(field) is ir.Var:
            found.append(field)
        elif isinstance(field, ir.Inst):
            found += field.list_vars()
        elif isinstance(field, (list, tuple, dict)) and field:
            found += _variables(line, field)
    return found
