"""Multi-objective particle swarm optimisation."""

import importlib
from types import ModuleType

from mopso import algorithms, parts, problems
from mopso.algorithms import Algorithm, Method
from mopso.driver import EvaluationError
from mopso.files import StoredFileError
from mopso.optimizer import Optimizer
from mopso.problem import Problem
from mopso.result import InfeasibleWarning, Result, Solution
from mopso.solve import minimize

__all__ = [
    "Algorithm",
    "EvaluationError",
    "InfeasibleWarning",
    "Method",
    "Optimizer",
    "Problem",
    "Result",
    "Solution",
    "StoredFileError",
    "algorithms",
    "minimize",
    "parts",
    "problems",
]


def __getattr__(name: str) -> ModuleType:
    # These load xarray and matplotlib, which solving a problem does not need.
    if name in ("analysis", "study"):
        return importlib.import_module(f"mopso.{name}")
    raise AttributeError(f"module 'mopso' has no attribute {name!r}")
