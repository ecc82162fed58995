"""An archive that keeps the points which add most hypervolume."""

from functools import cache

import numpy as np

from mopso.arrays import Floats, Indices
from mopso.jit import kernel
from mopso.parts.archives import Archive
from mopso.parts.base import Count
from mopso.parts.dominance import nondominated
from mopso.parts.swarm import Swarm

_RAYS = 32
_REFERENCE = 1.1


class HypervolumeArchive(Archive):
    """Drops the member that alone dominates the least volume, until it is within its size.

    With two objectives the volumes are exact, and the ends of the front stay. With more, each
    is estimated from the lengths of rays cast from the member (Shang, Ishibuchi and Ni, 2020),
    up to a reference point a tenth of the front's extent beyond its worst values.
    """

    size: Count = 100

    def select(self, f: Floats, held: int, swarm: Swarm) -> Indices:
        rows = nondominated(f, held)
        if len(rows) <= self.size:
            return rows
        if f.shape[1] == 2:
            return _thin_staircase(f, rows, self.size)
        front = f[rows]
        extent = np.ptp(front, axis=0)
        scaled = (front - front.min(axis=0)) / np.where(extent > 0, extent, 1)
        return rows[_thin_by_rays(scaled, _slowness(f.shape[1]), self.size)]


@kernel
def _thin_staircase(f: Floats, rows: Indices, size: int) -> Indices:
    count = len(rows)
    before, after = np.empty(count, np.int64), np.empty(count, np.int64)
    area = np.full(count, np.inf)
    for i in range(count):
        before[i], after[i] = i - 1, i + 1
        if 0 < i < count - 1:
            area[i] = _step(f, rows[i - 1], rows[i], rows[i + 1])
    for _ in range(count - max(size, 2)):
        least, smallest = after[0], np.inf
        for i in range(count):
            if area[i] < smallest:
                least, smallest = i, area[i]
        left, right = before[least], after[least]
        after[left], before[right], area[least] = right, left, np.inf
        for i in (left, right):
            if 0 < i < count - 1:
                area[i] = _step(f, rows[before[i]], rows[i], rows[after[i]])
    kept, i = np.empty(size, np.int64), 0
    for place in range(size):
        kept[place], i = rows[i], after[i]
    return kept


@kernel
def _step(f: Floats, left: int, row: int, right: int) -> float:
    return (f[right, 0] - f[row, 0]) * (f[left, 1] - f[row, 1])


@cache
def _slowness(objectives: int) -> Floats:
    """The reciprocals of fixed unit directions, as ``(objectives, rays)``."""
    rng = np.random.default_rng(0)
    pool = abs(rng.standard_normal((200 * _RAYS, objectives)))
    pool /= np.linalg.norm(pool, axis=1, keepdims=True)
    rays = pool[:_RAYS]
    for _ in range(20):
        nearest = (pool @ rays.T).argmax(axis=1)
        rays = rays + np.eye(_RAYS)[nearest].T @ pool
        rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    return np.ascontiguousarray(1 / rays.T)


@kernel
def _thin_by_rays(f: Floats, slowness: Floats, size: int) -> Indices:
    count = len(f)
    columns = np.empty((f.shape[1], count), np.float32)
    for i in range(count):
        for k in range(f.shape[1]):
            columns[k, i] = f[i, k]
    alive, volume = np.ones(count, np.bool_), np.empty(count)
    for i in range(count):
        volume[i] = _volume(f, i, alive, slowness)
    measured = np.full(count, count)
    while count > size:
        least = 0
        for i in range(len(f)):
            if volume[i] < volume[least]:
                least = i
        # A volume only grows as others leave, so an old one is a lower bound.
        if measured[least] == count:
            alive[least], volume[least] = False, np.inf
            count -= 1
        else:
            volume[least], measured[least] = _volume(f, least, alive, slowness), count
    return np.nonzero(alive)[0]


@kernel
def _volume(f: Floats, row: int, alive: Floats, slowness: Floats) -> float:
    objectives, rays = slowness.shape
    length, entry = np.full(rays, np.inf), np.empty(rays)
    for k in range(objectives):
        for ray in range(rays):
            length[ray] = min(length[ray], (_REFERENCE - f[row, k]) * slowness[k, ray])
    longest = np.inf
    # Members are in order of the first objective, so working outwards meets near ones early.
    for step in range(1, 2 * len(f)):
        other = row + (step + 1) // 2 * (1 if step % 2 else -1)
        if not (0 <= other < len(f) and alive[other]):
            continue
        distance = 0.0
        for k in range(objectives):
            distance += max(f[other, k] - f[row, k], 0.0) ** 2
        if distance >= longest**2:
            continue
        for ray in range(rays):
            entry[ray] = 0
        for k in range(objectives):
            gap = f[other, k] - f[row, k]
            for ray in range(rays):
                entry[ray] = max(entry[ray], gap * slowness[k, ray])
        longest = 0.0
        for ray in range(rays):
            length[ray] = min(length[ray], entry[ray])
            longest = max(longest, length[ray])
    volume = 0.0
    for ray in range(rays):
        volume += length[ray] ** objectives
    return volume
