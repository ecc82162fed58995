"""The kernels of the crowding archive: one for two objectives, and one for any number.

Both take the objectives of the members followed by those of the candidates, and give the same
answer: the rows to keep, by the first objective. Of equally crowded members the first goes.
"""

import numpy as np

from mopso.parts.dominance import covers
from mopso.parts.scans import bisect, first_least
from mopso.support.arrays import Floats, Indices
from mopso.support.jit import copy_rows, kernel

Trio = tuple[float, float, float]


def insert_on_staircase(f: Floats, held: int, size: int, by_area: bool) -> Indices:
    """Two objectives: f1 rises along the members as f2 falls, so bisection finds a place.

    With ``by_area``, a member's room is the area that it alone dominates.
    """
    rows = np.empty(len(f), np.int64)
    return rows[: fill_staircase(f, held, size, by_area, np.empty((3, len(f))), rows)]


@kernel
def fill_staircase(
    f: Floats, held: int, size: int, by_area: bool, work: Floats, rows: Indices
) -> int:
    """Write the answer of `insert_on_staircase` into ``rows``, and return its length."""
    f1, f2, room = work[0], work[1], work[2]
    for i in range(held):
        f1[i], f2[i], rows[i] = f[i, 0], f[i, 1], i
    count, least = held, -1.0  # the least room of a full archive, or -1 if it is not known
    for row in range(held, len(f)):
        x, y = f[row, 0], f[row, 1]
        place = bisect(f1, count, x)
        if place and f2[place - 1] <= y:
            continue
        if place < count and f1[place] == x and f2[place] <= y:
            continue
        if place == count or f2[place] < y:  # it beats nobody, so needs a new place
            if count == size and 1 < place < count - 1:
                if least < 0:
                    least = room[_least_step(f1, f2, count, by_area, room) - 1]
                if _leaves_at_once(f1, f2, count, by_area, place, x, y, least):
                    continue
            _shift(f1, f2, rows, place, place + 1, count)
            count += 1
        f1[place], f2[place], rows[place], least = x, y, row, -1.0
        while count > size or (place + 1 < count and f2[place + 1] >= f2[place]):
            leaving = _least_step(f1, f2, count, by_area, room) if count > size else place + 1
            _shift(f1, f2, rows, leaving + 1, leaving, count)
            count -= 1
    return count


@kernel
def _shift(f1: Floats, f2: Floats, rows: Indices, start: int, to: int, count: int) -> None:
    """Move the members from ``start`` on, to open a gap or close one."""
    copy_rows(f1, start, f1, to, count - start)
    copy_rows(f2, start, f2, to, count - start)
    copy_rows(rows, start, rows, to, count - start)


@kernel
def _room(x: Trio, y: Trio, by_area: bool, across: float, down: float) -> float:
    """The room of the middle one of three neighbours."""
    if by_area:
        return (x[2] - x[1]) * (y[0] - y[1])
    return (x[2] - x[0]) * across + (y[0] - y[2]) * down


@kernel
def _least_step(f1: Floats, f2: Floats, count: int, by_area: bool, room: Floats) -> int:
    across, down = 1 / (f1[count - 1] - f1[0]), 1 / (f2[0] - f2[count - 1])
    for i in range(count - 2):
        x, y = (f1[i], f1[i + 1], f1[i + 2]), (f2[i], f2[i + 1], f2[i + 2])
        room[i] = _room(x, y, by_area, across, down)
    return 1 + first_least(room, count - 2) if count > 2 else int(by_area)


@kernel
def _leaves_at_once(
    f1: Floats, f2: Floats, count: int, by_area: bool, place: int, x: float, y: float, least: float
) -> bool:
    """Whether a newcomer would have least room of all, as most do. It changes only two others'."""
    across, down = 1 / (f1[count - 1] - f1[0]), 1 / (f2[0] - f2[count - 1])
    a, b, c, d = place - 2, place - 1, place, place + 1
    own = _room((f1[b], x, f1[c]), (f2[b], y, f2[c]), by_area, across, down)
    before = _room((f1[a], f1[b], x), (f2[a], f2[b], y), by_area, across, down)
    after = _room((x, f1[c], f1[d]), (y, f2[c], f2[d]), by_area, across, down)
    return (own < least) & (own < before) & (own < after)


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
