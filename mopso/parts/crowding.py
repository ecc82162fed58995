"""The kernels of the crowding archive: one for two objectives, and one for any number.

Both take the objectives of the members followed by those of the candidates, and give the same
answer: the rows to keep, by the first objective. Of equally crowded members the first goes.
"""

import numpy as np

from mopso.arrays import Floats, Indices
from mopso.jit import kernel
from mopso.parts.dominance import covers


@kernel
def insert_on_staircase(f: Floats, held: int, size: int) -> Indices:
    """Two objectives: f1 rises along the members as f2 falls, so bisection finds a place."""
    f1, f2, rows = np.empty(len(f) + 1), np.empty(len(f) + 1), np.empty(len(f) + 1, np.int64)
    for i in range(held):
        f1[i], f2[i], rows[i] = f[i, 0], f[i, 1], i
    count = held
    for row in range(held, len(f)):
        place, span = 0, count
        while span:
            half = span // 2
            right = f1[place + half] < f[row, 0]
            place += (half + 1) * right
            span = span - half - 1 if right else half
        if place and f2[place - 1] <= f[row, 1]:
            continue
        if place < count and f1[place] == f[row, 0] and f2[place] <= f[row, 1]:
            continue
        beaten = place
        while beaten < count and f2[beaten] >= f[row, 1]:
            beaten += 1
        count = _shift(f1, f2, rows, beaten, place + 1, count)
        f1[place], f2[place], rows[place] = f[row, 0], f[row, 1], row
        if count > size:
            crowded = _most_crowded_step(f1, f2, count)
            count = _shift(f1, f2, rows, crowded + 1, crowded, count)
    return rows[:count]


@kernel
def _shift(f1: Floats, f2: Floats, rows: Indices, start: int, to: int, count: int) -> int:
    """Move the members from ``start`` on so that they begin at ``to``; return the new count."""
    if to < start:
        for i in range(count - start):
            source, target = np.uint64(start + i), np.uint64(to + i)
            f1[target], f2[target], rows[target] = f1[source], f2[source], rows[source]
    elif to > start:
        for i in range(count - start):
            source, target = np.uint64(count - 1 - i), np.uint64(count - i)
            f1[target], f2[target], rows[target] = f1[source], f2[source], rows[source]
    return count + to - start


@kernel
def _most_crowded_step(f1: Floats, f2: Floats, count: int) -> int:
    across, down = 1 / (f1[count - 1] - f1[0]), 1 / (f2[0] - f2[count - 1])
    crowded, least = 0, np.inf
    for i in range(count - 2):
        distance = (f1[i + 2] - f1[i]) * across + (f2[i] - f2[i + 2]) * down
        if distance < least:
            crowded, least = i + 1, distance
    return crowded


@kernel
def insert_anywhere(f: Floats, held: int, size: int) -> Indices:
    """Any number of objectives: the members are kept in order along each of them."""
    order = np.empty((f.shape[1], len(f)), np.int64)
    distance = np.empty(len(f))
    count = 0
    for row in range(len(f)):
        if row >= held:
            refused = False
            for i in range(count - 1, -1, -1):
                if covers(f, order[0, i], f, row):
                    refused = True
                    break
                if covers(f, row, f, order[0, i]):
                    count = _remove(order, count, order[0, i])
            if refused:
                continue
        for k in range(f.shape[1]):
            place = count
            while place and f[order[k, place - 1], k] > f[row, k]:
                order[k, place] = order[k, place - 1]
                place -= 1
            order[k, place] = row
        count += 1
        if count > size:
            count = _remove(order, count, _most_crowded(f, order, count, distance))
    return order[0, :count]


@kernel
def _remove(order: Indices, count: int, row: int) -> int:
    for k in range(len(order)):
        kept = 0
        for i in range(count):
            member = order[k, i]
            order[k, kept] = member
            kept += member != row
    return count - 1


@kernel
def _most_crowded(f: Floats, order: Indices, count: int, distance: Floats) -> int:
    for i in range(count):
        distance[order[0, i]] = 0
    for k in range(f.shape[1]):
        first, last = order[k, 0], order[k, count - 1]
        if f[last, k] > f[first, k]:
            scale = 1 / (f[last, k] - f[first, k])
            distance[first] = distance[last] = np.inf
            for i in range(count - 2):
                distance[order[k, i + 1]] += (f[order[k, i + 2], k] - f[order[k, i], k]) * scale
    crowded = order[0, 0]
    for i in range(count):
        if distance[order[0, i]] < distance[crowded]:
            crowded = order[0, i]
    return crowded
