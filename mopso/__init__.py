"""Multi-objective particle swarm optimisation."""

from mopso.problem import Problem

__all__ = ["Problem"]
