"""Swarms that borrow a step from genetic algorithms: the archive breeds, or the swarm itself."""

from dataclasses import KW_ONLY

import numpy as np

from mopso.algorithms.method import Algorithm, Method
from mopso.parts import (
    Archive,
    CrowdingDistance,
    Density,
    FromElite,
    Learning,
    Mutation,
    NoArchive,
    Points,
    Polynomial,
    SimulatedBinary,
    Survivors,
    Swarm,
    Truncation,
)
from mopso.parts.base import Count
from mopso.parts.density.base import room
from mopso.parts.stream import any_below
from mopso.support.arrays import Floats


class Breeding(Algorithm):
    """After each move of the swarm, every member of the archive has a child, which may enter it.

    A member's mate is any of the better half, as ``mates`` scores them. The child comes from
    ``crossover``, and ``then`` is mutated.
    """

    _: KW_ONLY
    mates: Density = CrowdingDistance()
    crossover: SimulatedBinary = SimulatedBinary()
    then: Mutation = Polynomial()

    def propose(self, swarm: Swarm) -> Floats:
        if not swarm.state.get("breeding"):
            return super().propose(swarm)
        count = len(swarm.archive)
        ranked = (-room(self.mates, swarm.archive.f)).argsort(kind="stable")
        mates = ranked[any_below(swarm.rng, (count + 1) // 2, count)]
        return mutated(self.crossover(swarm, mates), self.then, swarm)

    def accept(self, swarm: Swarm, points: Points) -> None:
        if bred := swarm.state.get("breeding"):
            self.archive(swarm, points)
        else:
            super().accept(swarm, points)
        swarm.state["breeding"] = not bred


class Generations(Method):
    """Particles have no memory. They make offspring, and the next swarm is chosen from both.

    Each point keeps the velocity with which it was made. The archive only gathers the answer.

    Parameters
    ----------
    first
        How many swarms of random points to choose the first swarm from.
    """

    _: KW_ONLY
    learning: Learning = FromElite()
    mutation: Mutation = Polynomial()
    survivors: Survivors = Truncation()
    archive: Archive = NoArchive()
    first: Count = 1

    def particles(self, budget: int) -> int:
        return self.first * self.swarm_size

    def start(self, swarm: Swarm, points: Points) -> None:
        self._select(swarm, points, np.zeros_like(points.x))

    def propose(self, swarm: Swarm) -> Floats:
        if vacant := len(swarm.state["vacant"]):
            shares = swarm.rng.random((vacant, len(swarm.lower)))
            return swarm.lower + shares * (swarm.upper - swarm.lower)
        x, swarm.state["offspring.v"] = self.learning(swarm)
        np.minimum(np.maximum(x, swarm.lower, out=x), swarm.upper, out=x)
        return mutated(x, self.mutation, swarm)

    def accept(self, swarm: Swarm, points: Points) -> None:
        vacant = swarm.state["vacant"]
        if len(vacant):
            swarm.x[vacant], swarm.f[vacant], swarm.v[vacant] = points.x, points.f, 0
            swarm.violation[vacant], swarm.state["vacant"] = points.violation, vacant[:0]
            self.archive(swarm, swarm.points)
        else:
            v = np.concatenate((swarm.v, swarm.state["offspring.v"]))
            self._select(swarm, swarm.points.join(points), v)

    def _select(self, swarm: Swarm, pool: Points, v: Floats) -> None:
        rows = self.survivors(pool, self.swarm_size, swarm)
        swarm.points = swarm.best = pool.take(rows)
        swarm.v, swarm.state["vacant"] = v.take(rows, 0), (rows < 0).nonzero()[0]
        self.archive(swarm, swarm.best)


def mutated(x: Floats, mutation: Mutation, swarm: Swarm) -> Floats:
    """Points that are not the swarm's own positions, after a mutation."""
    positions, swarm.x = swarm.x, x
    try:
        mutation(swarm)
        return swarm.x
    finally:
        swarm.x = positions
