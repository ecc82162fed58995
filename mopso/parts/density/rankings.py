"""Which points of a pool survive?"""

import numpy as np

from mopso.parts.base import Part
from mopso.parts.density.base import CrowdingDistance, Density
from mopso.parts.dominance import covers, ranks
from mopso.parts.scans import rising
from mopso.parts.swarm import Points
from mopso.support.arrays import Floats, Indices
from mopso.support.jit import kernel


class Ranking(Part):
    """Returns the rows of the best ``count`` points. Breaking the constraints less comes first."""

    def __call__(self, pool: Points, count: int) -> Indices:
        raise NotImplementedError


class NondominatedSorting(Ranking):
    """Ranks points in layers: the nondominated, then those that only they dominate, and so on.

    It takes whole layers while they fit, and then the least crowded members of the next.
    """

    by: Density = CrowdingDistance()

    def __call__(self, pool: Points, count: int) -> Indices:
        order, start, stop = _layers(ranks(pool), count)
        if stop > count:
            rows = order[start:stop]
            order[start:stop] = rows[rising(-self.by(pool.f.take(rows, 0)))]
        return order[:count]


class Maximin(Density):
    """Balling's (2003) maximin fitness, negated so that a higher score is better.

    The fitness of u is the maximum over all v ≠ u of the minimum over objectives of
    f(u) - f(v). So the score is how far u could worsen in every objective before another point
    covered it: positive if it is nondominated, and infinite if it is alone. It depends on the
    scales of the objectives.
    """

    def __call__(self, f: Floats) -> Floats:
        return -_maximin(np.ascontiguousarray(f.T))


class MaximinSorting(Ranking):
    """The points of lowest maximin fitness. Copies come last, or each would cancel its twin."""

    def __call__(self, pool: Points, count: int) -> Indices:
        fitness = _unless_repeated(pool.f, pool.violation, pool.f[:, 0].argsort())
        if np.count_nonzero(pool.violation):
            return np.lexsort((fitness, pool.violation))[:count]
        return rising(fitness)[:count]


@kernel
def _layers(rank: Indices, count: int) -> tuple[Indices, int, int]:
    """The rows by rank, and the stretch of them that has the rank of the last of ``count``."""
    order, ends = np.empty(len(rank), np.int64), np.zeros(len(rank) + 1, np.int64)
    for own in rank:
        ends[own + 1] += 1
    for own in range(len(rank)):
        ends[own + 1] += ends[own]
    for row in range(len(rank)):
        order[ends[rank[row]]] = row
        ends[rank[row]] += 1
    if count > len(rank):
        raise IndexError("The pool has fewer points than are to survive.")
    last = rank[order[count - 1]]
    return order, ends[last - 1] if last else 0, ends[last]


@kernel
def _unless_repeated(f: Floats, violation: Floats, order: Indices) -> Floats:
    """The fitness among the least violating, given their order along the first objective.

    It is infinite for the others, and for a copy of an earlier row.
    """
    least, fitness = np.inf, np.empty(len(f))
    for i in range(len(f)):
        least = min(least, violation[i])
    for i in range(len(f)):
        fitness[i] = 0.0 if violation[i] == least else np.inf
    for place in range(len(f)):
        i, before = order[place], place - 1
        while before >= 0 and f[order[before], 0] == f[i, 0] and not fitness[i]:
            j, before = order[before], before - 1
            if not fitness[j] and covers(f, i, f, j) and covers(f, j, f, i):
                fitness[max(i, j)] = np.inf
    rows, count = np.empty(len(f), np.int64), 0
    for i in range(len(f)):
        rows[count] = i
        count += not fitness[i]
    columns = np.empty((f.shape[1], count))
    for k in range(f.shape[1]):
        for i in range(count):
            columns[k, i] = f[rows[i], k]
    for i, value in enumerate(_maximin(columns)):
        fitness[rows[i]] = value
    return fitness


@kernel
def _maximin(columns: Floats) -> Floats:
    objectives, count = columns.shape
    fitness, lag = np.full(count, -np.inf), np.full(count, np.inf)
    first, last = columns[0], columns[objectives - 1]
    for v in range(count):
        for k in range(1, objectives - 1):  # two objectives need only the pass below
            rival = columns[k, v]
            for u in range(count):
                lag[u] = min(lag[u] if k > 1 else np.inf, columns[k, u] - rival)
        a, b, own = first[v], last[v], fitness[v]
        for u in range(count):
            fitness[u] = max(fitness[u], min(lag[u], min(first[u] - a, last[u] - b)))
        fitness[v] = own
    return fitness
