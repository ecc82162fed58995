"""The kernels of the crowding archive: one for two objectives, and one for any number.

Both take the objectives of the members followed by those of the candidates, and give the same
answer: the rows to keep, by the first objective. Of equally crowded members the first goes.
"""

import numpy as np

from mopso.parts.dominance import covers
from mopso.parts.scans import any_covering, bisect, first_least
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
    shape = f.shape[1], len(f)
    # Along each objective, the members and their values of it. Then all values, along the first.
    order, values, columns = np.empty(shape, np.int64), np.empty(shape), np.empty(shape)
    distance, count = np.empty(len(f)), 0
    for row in range(len(f)):
        if row >= held and any_covering(columns, count, f[row], 0, 1.0):
            continue
        if row >= held and any_covering(columns, count, f[row], 0, -1.0):
            for i in range(count - 1, -1, -1):
                if covers(f, row, f, order[0, i]):
                    count = _update(f, order[0, i], False, order, values, columns, count)
        count = _update(f, row, True, order, values, columns, count)
        if count > size:
            crowded = _most_crowded(order, values, count, distance)
            count = _update(f, crowded, False, order, values, columns, count)
    return order[0, :count]


@kernel
def _update(
    f: Floats, row: int, entering: bool, order: Indices, values: Floats, columns: Floats, count: int
) -> int:
    """Let a row in, after its equals, or take it out. Return the new count."""
    for k in range(f.shape[1]):
        place = bisect(values[k], count, f[row, k])
        while place < count and values[k, place] == f[row, k] and order[k, place] != row:
            place += 1
        start, to = (place, place + 1) if entering else (place + 1, place)
        copy_rows(order[k], start, order[k], to, count - start)
        copy_rows(values[k], start, values[k], to, count - start)
        if entering:
            order[k, place], values[k, place] = row, f[row, k]
        for j in range(0 if k else f.shape[1]):
            copy_rows(columns[j], start, columns[j], to, count - start)
            if entering:
                columns[j, place] = f[row, j]
    return count + 1 if entering else count - 1


@kernel
def _most_crowded(order: Indices, values: Floats, count: int, distance: Floats) -> int:
    rows = order.view(np.uint64)  # which need no check for a negative index
    for i in range(count):
        distance[rows[0, i]] = 0
    for k in range(len(order)):
        if values[k, count - 1] > values[k, 0]:
            scale = 1 / (values[k, count - 1] - values[k, 0])
            distance[rows[k, 0]] = distance[rows[k, count - 1]] = np.inf
            ahead, middle = values[k, 2:], rows[k, 1:]
            for i in range(count - 2):
                distance[middle[i]] += (ahead[i] - values[k, i]) * scale
    crowded, least = 0, distance[rows[0, 0]]
    for i in range(count):
        if distance[rows[0, i]] < least:
            crowded, least = i, distance[rows[0, i]]
    return order[0, crowded]
