"""Which of the parents and their offspring make up the next swarm?"""

import math
from functools import lru_cache

import numpy as np

from mopso.parts.base import NonNegative, Part
from mopso.parts.decomposition import ideal_point, rays
from mopso.parts.density.distances import squared_distances
from mopso.parts.density.niches import extremes
from mopso.parts.dominance import compare, nondominated, ranks
from mopso.parts.scans import first_least, least_bits
from mopso.parts.swarm import Points, Swarm
from mopso.support.arrays import Floats, Indices
from mopso.support.jit import from_bits, kernel


class Survivors(Part):
    """Chooses which of the parents and offspring form the next swarm.

    It returns at most ``count`` of their rows, preferring those that break the constraints least. A
    row of -1 asks for a new random point in that place.
    """

    def __call__(self, pool: Points, count: int, swarm: Swarm) -> Indices:
        raise NotImplementedError


class Truncation(Survivors):
    """CMOPSO's rule: keeps the least dominated points, and thins out the closest pairs.

    It takes the nondominated points, then those that only they dominate, and so on. From the first
    such layer that does not fit, it drops one by one the point that is nearest to another. A tie is
    settled by the second nearest neighbour, and so on, as in SPEA2. Each objective is scaled to its
    range in the first layer.
    """

    def __call__(self, pool: Points, count: int, swarm: Swarm) -> Indices:
        rank = ranks(pool)
        rows = (rank == 0).nonzero()[0]
        whole, f = rows[:0], pool.f.take(rows, 0)
        low, high = extremes(f)
        if len(rows) < count:
            last = np.bincount(rank).cumsum().searchsorted(min(count, len(pool)))
            whole, rows = (rank < last).nonzero()[0], (rank == last).nonzero()[0]
            f = pool.f.take(rows, 0)
        f /= high - low + (high == low)
        kept = _truncate(squared_distances(f, False), count - len(whole))
        return np.concatenate((whole, rows[kept]))


class Sectors(Survivors):
    """MPSO/D's rule: each ray keeps one of the points that are nearer to it than to any other.

    Among those that no other in the sector dominates, it keeps the one with the greatest
    ``cos θ / length ** 0.2``, seen from the ideal point. An empty sector gets a random point.
    """

    def __call__(self, pool: Points, count: int, swarm: Swarm) -> Indices:
        ideal, unit = ideal_point(swarm, pool), rays(count, swarm.objectives)
        sector, cosine, length = _nearest_rays(pool.f, ideal, unit)
        return _one_a_sector(pool.f, pool.violation, sector, -cosine / length**0.2, count)


class AnglePenalty(Survivors):
    """LMOCSO's rule: of the nondominated points, each ray keeps the best that is nearest to it.

    A point costs its distance from the ideal point, times ``1 + k t ** power θ / γ``. Here k is
    the number of objectives, t the share of the budget spent, θ the angle to the ray, and γ that
    between neighbouring rays (Cheng et al., 2016). Empty sectors stay so: the swarm can shrink.
    """

    power: NonNegative = 2.0

    def __call__(self, pool: Points, count: int, swarm: Swarm) -> Indices:
        rows = nondominated(pool.f)
        if np.count_nonzero(pool.violation):
            rows = np.flatnonzero(pool.violation == pool.violation.min())
            rows = rows[nondominated(pool.f.take(rows, 0))]
        f, k = pool.f.take(rows, 0), swarm.objectives
        sector, cosine, length = _nearest_rays(f, extremes(f)[0], rays(count, k))
        penalty = k * swarm.progress**self.power * np.arccos(cosine) / _spacing(count, k)[sector]
        best = _one_a_sector(f, pool.violation[rows], sector, (1 + penalty) * length, count)
        return rows[best[best >= 0]]


@lru_cache(maxsize=64)
def _spacing(count: int, objectives: int) -> Floats:
    """The angle from each ray to the nearest other."""
    unit = rays(count, objectives)
    cosines = unit @ unit.T - np.eye(count)
    return np.asarray(np.arccos(cosines.max(axis=1).clip(0, 1 - 1e-12)))


@kernel
def _nearest_rays(f: Floats, ideal: Floats, unit: Floats) -> tuple[Indices, Floats, Floats]:
    """Seen from the ideal point: each row's nearest ray, their cosine, and the row's length."""
    sector, cosine, length = np.empty(len(f), np.int64), np.empty(len(f)), np.empty(len(f))
    short = np.empty(len(unit))  # 2 less the cosine, which is never negative
    for i in range(len(f)):
        squared = 1e-200
        for k in range(len(ideal)):
            squared += (f[i, k] - ideal[k]) * (f[i, k] - ideal[k])
        length[i] = math.sqrt(squared)
        for k in range(len(ideal)):
            component = (f[i, k] - ideal[k]) / length[i]
            for ray in range(len(unit)):
                short[ray] = (short[ray] if k else 2.0) - component * unit[ray, k]
        sector[i] = first_least(short, len(unit))
        cosine[i] = min(2 - short[sector[i]], 1.0)
    return sector, cosine, length


@kernel
def _one_a_sector(
    f: Floats, violation: Floats, sector: Indices, cost: Floats, count: int
) -> Indices:
    """The cheapest row of each sector that no other there beats, or -1. None that failed."""
    best, newest = np.empty(count, np.int64), np.empty(count, np.int64)
    previous = np.empty(len(f), np.int64)  # each sector is a linked list
    for own in range(count):
        best[own] = newest[own] = -1
    for i in range(len(f)):
        previous[i], newest[sector[i]] = newest[sector[i]], i
    for i in range(len(f)):
        own = sector[i]
        if violation[i] < math.inf and (best[own] < 0 or cost[i] < cost[best[own]]):
            rival = newest[own]
            while rival >= 0 and compare(f, rival, violation[rival], f, i, violation[i]) < 1:
                rival = previous[rival]
            if rival < 0:
                best[own] = i
    return best


@kernel
def _truncate(table: Floats, size: int) -> Indices:
    """The rows to keep, given the distances between all. The others are moved to infinity."""
    total = len(table)
    nearest, rows, work = np.empty(total), np.empty(total, np.int64), np.empty((2, total))
    for i in range(total):
        nearest[i], rows[i] = from_bits(least_bits(table[i], total)), i
    for _ in range(total - size):
        crowded = first_least(nearest, total)
        for rival in range(crowded + 1, total):
            if nearest[rival] == nearest[crowded] and table[crowded, rival] > 0:  # not a copy
                crowded = _more_crowded(table, crowded, rival, work)
        nearest[crowded], rows[crowded] = math.inf, -1
        for i in range(total):
            lost, table[i, crowded] = table[i, crowded] == nearest[i], math.inf
            if lost and rows[i] >= 0:
                nearest[i] = from_bits(least_bits(table[i], total))
    kept = 0
    for i in range(total):
        rows[kept] = rows[i]
        kept += rows[i] >= 0
    return rows[:kept]


@kernel
def _more_crowded(table: Floats, one: int, other: int, work: Floats) -> int:
    """Whichever has the smaller distances, compared in rising order until they differ."""
    total, mine, theirs = len(table), work[0], work[1]
    for i in range(total):
        mine[i], theirs[i] = table[one, i], table[other, i]
    mine[other] = theirs[one] = math.inf  # both have this distance, so it settles nothing
    while True:
        a, b = first_least(mine, total), first_least(theirs, total)
        if mine[a] != theirs[b] or mine[a] == math.inf:
            return other if theirs[b] < mine[a] else one
        mine[a] = theirs[b] = math.inf
