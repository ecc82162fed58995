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
        return -_maximin(np.ascontiguousarray(f), f[:, 0].argsort())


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
    for i in order:
        rows[count] = i
        count += not fitness[i]
    among = _maximin(f, rows[:count])
    for i in rows[:count]:
        fitness[i] = among[i]
    return fitness


@kernel
def _maximin(f: Floats, rows: Indices) -> Floats:
    """The fitness of these rows among themselves. They come in order of the first objective."""
    columns, fitness = np.empty((f.shape[1], len(rows))), np.empty(len(f))
    for k in range(f.shape[1]):
        for i in range(len(rows)):
            columns[k, i] = f[rows[i], k]
    in_order = _by_bisection(columns[0], columns[1]) if f.shape[1] == 2 else _by_pairs(columns)
    for i in range(len(rows)):
        fitness[rows[i]] = in_order[i]
    return fitness


@kernel
def _by_bisection(f1: Floats, f2: Floats) -> Floats:
    """Along the rivals, u's lag in f1 falls as `_lag` rises. The fitness is where they cross."""
    count, fitness = len(f1), np.empty(len(f1))
    least, second, a, b = np.empty(count), np.empty(count), np.inf, np.inf
    for v in range(count):
        a, b = min(a, f2[v]), min(b, max(a, f2[v]))
        least[v], second[v] = a, b
    for u in range(count):
        v, left = 0, count
        while left > 1:
            half = left >> 1
            v += half * (_lag(f2, least, second, u, v + half) <= f1[u] - f1[v + half])
            left -= half
        fitness[u] = -np.inf
        for near in range(v, min(v + 2, count)):
            fitness[u] = max(fitness[u], min(f1[u] - f1[near], _lag(f2, least, second, u, near)))
    return fitness


@kernel
def _lag(f2: Floats, least: Floats, second: Floats, u: int, v: int) -> float:
    """How far u is behind the best of the others up to v, in the second objective."""
    lowest, next_lowest = least[np.uint64(v)], second[np.uint64(v)]
    return float(f2[u] - (next_lowest if (u <= v) & (f2[u] == lowest) else lowest))


@kernel
def _by_pairs(columns: Floats) -> Floats:
    objectives, count = columns.shape
    fitness, lag = np.full(count, -np.inf), np.full(count, np.inf)
    first, last = columns[0], columns[objectives - 1]
    for v in range(count):
        for k in range(1, objectives - 1):
            rival = columns[k, v]
            for u in range(count):
                lag[u] = min(lag[u] if k > 1 else np.inf, columns[k, u] - rival)
        a, b, own = first[v], last[v], fitness[v]
        for u in range(count):
            fitness[u] = max(fitness[u], min(lag[u], min(first[u] - a, last[u] - b)))
        fitness[v] = own
    return fitness
