"""Which points of a pool survive?"""

import numpy as np

from mopso.parts.base import Part
from mopso.parts.density.base import CrowdingDistance, Density
from mopso.parts.dominance import covers, ranks
from mopso.parts.swarm import Points
from mopso.support.arrays import Flags, Floats, Indices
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
        rank = ranks(pool)
        order = rank.argsort(kind="stable")
        last = rank[order[count - 1]]
        start, stop = rank[order].searchsorted((last, last + 1))
        if stop > count:
            rows = order[start:stop]
            order[start:stop] = rows[(-self.by(pool.f.take(rows, 0))).argsort(kind="stable")]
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
        rows = np.flatnonzero(pool.violation == pool.violation.min())
        rows = rows[_firsts(pool.f.take(rows, 0))]
        fitness = np.full(len(pool), np.inf)
        fitness[rows] = -Maximin()(pool.f.take(rows, 0))
        return np.lexsort((fitness, pool.violation))[:count]


@kernel
def _firsts(f: Floats) -> Flags:
    """Whether each row differs from all before it."""
    leading, first = f[:, 0].copy(), np.ones(len(f), np.bool_)
    for i in range(len(f)):
        alike = False
        for j in range(i):
            alike |= leading[j] == leading[i]
        for j in range(i if alike else 0):
            if leading[j] == leading[i] and covers(f, i, f, j) and covers(f, j, f, i):
                first[i] = False
                break
    return first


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
