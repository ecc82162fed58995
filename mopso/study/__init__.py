"""Studies: algorithm x problem x run in parallel, and the cube that keeps their results."""

import importlib
import sys
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mopso.study import cube
    from mopso.study.chapter import Chapter
    from mopso.study.designs import factorial
    from mopso.study.fingerprint import code_digest
    from mopso.study.runner import run

__all__ = ["Chapter", "code_digest", "cube", "factorial", "run", "score"]

# Loaded on first use: workers import this package, and need neither xarray nor matplotlib.
_HOMES = {
    "Chapter": "chapter",
    "code_digest": "fingerprint",
    "factorial": "designs",
    "run": "runner",
    "score": "score",
}


class _Lazy(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = importlib.import_module(f"{__name__}.{_HOMES.get(name, name)}")
        return getattr(module, name) if name in _HOMES else module

    def __setattr__(self, name: str, value: Any) -> None:
        # Importing the module `score` would otherwise hide the function `score`.
        if not (name in _HOMES and isinstance(value, ModuleType)):
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return __all__


sys.modules[__name__].__class__ = _Lazy
