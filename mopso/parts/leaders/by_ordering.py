"""Leaders found by putting the objectives in order."""

from typing import Literal

import numpy as np

from mopso.parts.base import Count
from mopso.parts.leaders.base import Leader
from mopso.parts.memory.weighted import precedes
from mopso.parts.scans import first_least
from mopso.parts.swarm import Swarm
from mopso.support.arrays import Floats, Indices
from mopso.support.jit import kernel


class DynamicNeighbourhood(Leader):
    """The best in one objective, among the points nearest to the particle in all the others.

    Parameters
    ----------
    neighbours
        How many of the nearest points compete. Of equally near ones, the better come first.
    optimised
        The index of the objective that they compete in: by default the last.
    among
        Whether the points are the personal bests or the archive's members.
    """

    neighbours: Count = 2
    optimised: int = -1
    among: Literal["bests", "archive"] = "bests"

    def __call__(self, swarm: Swarm) -> Floats:
        k = swarm.objectives
        if not -k <= self.optimised < k:
            raise ValueError(
                f"optimised must be the index of one of the {k} objectives, not {self.optimised}."
            )
        pool = swarm.best if self.among == "bests" else swarm.archive
        count = min(self.neighbours, len(pool))
        columns = np.ascontiguousarray(pool.f.T)
        rows = _best_neighbour(swarm.f, columns, pool.violation, self.optimised % k, count)
        if self.among == "archive":
            swarm.chosen = rows
        return pool.x.take(rows, 0)


@kernel
def _best_neighbour(
    f: Floats, columns: Floats, violation: Floats, optimised: int, count: int
) -> Indices:
    leaders, nearest = np.empty(len(f), np.int64), np.empty(count + 1, np.int64)
    value, distance = columns[optimised], np.empty(len(violation))
    for i in range(len(f)):
        for row in range(len(distance)):
            distance[row] = np.inf if violation[row] == np.inf else 0.0
        for k in range(f.shape[1]):
            own = f[i, k]
            for row in range(len(distance) if k != optimised else 0):
                distance[row] += (columns[k, row] - own) ** 2
        reach, found = _reach(distance, count), 0
        for row in range(len(distance)):
            if distance[row] > reach:
                continue
            place, found = min(found, count), found + 1
            while place:
                ahead = nearest[place - 1]
                if not precedes(value[row], distance[row], value[ahead], distance[ahead]):
                    break
                nearest[place] = ahead
                place -= 1
            nearest[place] = row
            if found >= count:
                reach = distance[nearest[count - 1]]
        best = nearest[0]
        for row in nearest[1:count]:
            if precedes(value[row], violation[row], value[best], violation[best]):
                best = row
        leaders[i] = best
    return leaders


@kernel
def _reach(distance: Floats, count: int) -> float:
    """A distance within which at least ``count`` lie: each of so many slices has one."""
    reach, width = 0.0, len(distance) // count
    for start in range(0, width * count, width):
        reach = max(reach, distance[start + first_least(distance[start:], width)])
    return reach
