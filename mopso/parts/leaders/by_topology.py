"""Leaders found among the personal bests, by who is whose neighbour."""

from typing import Literal

import numpy as np

from mopso.parts.base import Count
from mopso.parts.leaders.base import Leader
from mopso.parts.memory.weighted import (
    champions,
    members_of,
    precedes,
    weighted_sums,
    weights_in_force,
)
from mopso.parts.swarm import Swarm, copy_row
from mopso.support.arrays import Floats, Indices
from mopso.support.jit import kernel


class Topology(Leader):
    """A leader rule in which each particle follows the best personal best among its neighbours.

    It needs no archive. "Best" means the least weighted sum of the objectives, with the weights of
    `WeightedBest`. Under any other memory, the weights are equal.
    """


class Star(Topology):
    """Every particle follows the best of its whole subswarm: the global variant, gbest."""

    def __call__(self, swarm: Swarm) -> Floats:
        best = swarm.best
        return _handed_out(best.x, champions(best, weights_in_force(swarm)), len(best.x))


class Ring(Topology):
    """Every particle follows the best within ``radius`` places of it: the local variant, lbest.

    Each subswarm is a ring of its own.
    """

    radius: Count = 1

    def __call__(self, swarm: Swarm) -> Floats:
        weights, best = weights_in_force(swarm), swarm.best
        sums = weighted_sums(best.f, weights)
        return best.x.take(_ring(sums, best.violation, len(weights), self.radius), 0)


class Migration(Topology):
    """Every subswarm follows the best point that another subswarm last sent it.

    Parameters
    ----------
    direction
        Which way the bests travel round the ring of subswarms. Forward, subswarm s hears from
        s - 1. With "random", each hears from any other, drawn at each exchange.
    every
        The iterations from one exchange to the next.
    """

    direction: Literal["forward", "backward", "random"] = "forward"
    every: Count = 1

    def __call__(self, swarm: Swarm) -> Floats:
        weights = weights_in_force(swarm)
        count = len(weights)
        if swarm.iteration % self.every == 0 or "migrants" not in swarm.state:
            senders = champions(swarm.best, weights)[self._donors(swarm, count)]
            swarm.state["migrants"] = swarm.best.positions(senders)
        return _handed_out(swarm.state["migrants"], np.arange(count), swarm.size)

    def _donors(self, swarm: Swarm, count: int) -> Indices:
        """The subswarm that each hears from. A negative index counts from the last."""
        if self.direction == "random":
            return np.arange(count) - swarm.rng.integers(1, max(count, 2), count)
        first = -1 if self.direction == "forward" else 1 - count
        return np.arange(first, first + count)


@kernel
def _handed_out(x: Floats, rows: Indices, particles: int) -> Floats:
    """For each particle, the row of ``x`` that its subswarm is to follow."""
    leaders = np.empty((particles, x.shape[1]))
    for own in range(len(rows)):
        start, stop = members_of(own, len(rows), particles)
        for i in range(start, stop):
            copy_row(x, rows[own], leaders, i)
    return leaders


@kernel
def _ring(sums: Floats, violation: Floats, swarms: int, radius: int) -> Indices:
    leaders = np.empty(len(sums), np.int64)
    for own in range(swarms):
        first, stop = members_of(own, swarms, len(sums))
        size = stop - first
        reach = min(radius, size // 2)
        for place in range(size):
            best = first + place
            for other in range(place - reach, place + reach + 1):
                i = first + other % size
                if precedes(sums[i], violation[i], sums[best], violation[best]):
                    best = i
            leaders[first + place] = best
    return leaders
