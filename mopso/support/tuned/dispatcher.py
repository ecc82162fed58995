"""A kernel that the tuned compiler compiles, with a disk cache that checks its files."""

import hashlib
import inspect
import pickle
import sys
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, NullCache
from numba.core.registry import CPUDispatcher
from numba.core.serialize import dumps
from numba.core.types import unliteral

from mopso.support.files import atomic
from mopso.support.tuned import compiler, guard, shortcuts


class _Compiled(CPUDispatcher):
    """A function that one of our compilers compiles."""

    def __init__(self, function: Any, pipeline: type) -> None:
        options = {"nopython": True, "error_model": "numpy"}
        super().__init__(function, {}, options, pipeline_class=pipeline)

    def compile(self, signature: Any) -> Any:
        if isinstance(signature, tuple):  # else each constant argument is compiled afresh
            signature = tuple(map(unliteral, signature))
        with shortcuts.taken():
            shortcuts.load_definitions(self.targetctx)
            return super().compile(signature)


class _Inner(_Compiled):
    """A kernel as other kernels call it. It is cached as a part of them."""

    def add_overload(self, compiled: Any) -> None:
        self.overloads[tuple(compiled.signature.args)] = compiled


class Kernel(_Compiled):
    """A function compiled one way for Python and another for kernels.

    ``digest`` stands for its sources: what is on disk is used only if it has the same.
    """

    def __init__(self, function: Any, digest: bytes) -> None:
        super().__init__(function, compiler.Compiler)
        self._digest = digest
        del self._cache  # a run uses few of the kernels, so each finds its folder when called

    @cached_property
    def _cache(self) -> Any:
        with suppress(RuntimeError, OSError):  # with nowhere to write, it is not cached
            return _Cache(self.py_func, self._digest)
        return NullCache()

    def add_overload(self, compiled: Any) -> None:
        super().add_overload(compiled)
        call = guard.guarded(self.targetctx, compiled, self.__call__)
        # Python looks for `__call__` on the class, so each kernel needs one of its own.
        self.__class__ = type(Kernel.__name__, (Kernel,), {"__call__": call})

    @cached_property
    def _twin(self) -> Any:
        return _Inner(self.py_func, compiler.InnerCompiler)

    @property
    def _numba_type_(self) -> Any:
        """What another kernel sees when it calls this one. A recursive call finds it itself."""
        return super()._numba_type_ if self.is_compiling else self._twin._numba_type_


class _Cache(FunctionCache):
    """One file a signature, which begins with a checksum of itself and of the kernel's sources."""

    def __init__(self, function: Any, digest: bytes) -> None:
        super().__init__(function)
        self._stem = f"{Path(inspect.getfile(function)).stem}.{function.__name__}"
        self._variant = sys.implementation.cache_tag
        self._sources = digest

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(OSError):
            stored = self._path(signature, context.codegen()).read_bytes()
            if stored[:32] == self._checksum(stored[32:]):
                return self._impl.rebuild(context, pickle.loads(stored[32:]))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if self._impl.check_cachable(compiled):
            payload = dumps(self._impl.reduce(compiled))
            path = self._path(signature, compiled.codegen)
            with suppress(OSError), atomic(path, durable=False) as scratch:
                scratch.write_bytes(self._checksum(payload) + payload)

    def _path(self, signature: Any, codegen: Any) -> Path:
        variant = repr((signature, codegen.magic_tuple(), self._variant)).encode()
        return Path(self.cache_path, f"{self._stem}-{hashlib.sha256(variant).hexdigest()[:16]}.nbc")

    def _checksum(self, payload: bytes) -> bytes:
        return hashlib.sha256(numba.__version__.encode() + self._sources + payload).digest()
