"""Pareto dominance, with feasibility first."""

import numpy as np

from mopso.parts.scans import BLOCK, any_covering, bisect, covering, pop, rising
from mopso.parts.swarm import Points
from mopso.support.arrays import Flags, Floats, Indices
from mopso.support.jit import kernel

_FEW = 500  # points, among which ties can be sorted by insertion
_BATCH = 200  # newcomers, among which every pair can be compared


@kernel
def covers(a: Floats, i: int, b: Floats, j: int) -> bool:
    """Whether row ``i`` of ``a`` is nowhere worse than row ``j`` of ``b``: weak dominance."""
    nowhere_worse = True
    for k in range(a.shape[1]):
        nowhere_worse &= a[i, k] <= b[j, k]
    return nowhere_worse


@kernel
def compare(a: Floats, i: int, a_violation: float, b: Floats, j: int, b_violation: float) -> int:
    """1 if row ``i`` of ``a`` beats row ``j`` of ``b``, -1 if it is beaten, and 0 otherwise.

    The smaller violation wins; between equal ones, Pareto dominance decides.
    """
    better = worse = False
    for k in range(a.shape[1]):
        better |= a[i, k] < b[j, k]
        worse |= a[i, k] > b[j, k]
    if a_violation != b_violation:
        better, worse = a_violation < b_violation, a_violation > b_violation
    return int(better) - int(worse)


def nondominated(f: Floats, held: int = 0) -> Indices:
    """The rows that no other dominates, by the first objective, with the first of any copies.

    The first ``held`` rows are taken to be mutually nondominated, which saves comparing them.
    """
    if f.shape[1] == 2:
        if held and len(f) - held <= _BATCH:
            order = np.empty(len(f), np.int64)
            if count := _join_staircase(f, held, order):
                return order[:count]
        order = f[:, 0].argsort()
        return order[: _sweep(f, order)]
    order = rising(f[:, 0])
    return order[: _sift(f, order, held, np.empty(f.shape[::-1]), np.empty(len(f), bool))]


def front(points: Points) -> Points:
    """The nondominated points among the least violating, leaving out any that failed."""
    least = points.violation.min(initial=np.finfo(float).max)
    rows = np.flatnonzero(points.violation == least)
    return points.take(rows[nondominated(points.f.take(rows, 0))])


def ranks(points: Points) -> Indices:
    """Each point's front in a nondominated sorting, from 0, with feasibility first."""
    f, violation = np.ascontiguousarray(points.f, float), points.violation
    if f.shape[1] != 2:
        return _ranks(f, violation, np.lexsort((*f.T[::-1], violation)))
    order = (f[:, 0] if len(f) <= _FEW else f.view(complex)[:, 0]).argsort()
    if np.count_nonzero(violation):
        order = order[violation[order].argsort(kind="stable")]
    return _staircases(f, violation, order)


@kernel
def _join_staircase(f: Floats, held: int, order: Indices) -> int:
    """As `_sweep`, with no need to sort if the members are in order. If they are not, return 0."""
    f1, place = np.empty(len(f)), np.empty(len(f), np.int64)
    members, newcomers, rows, in_order = f1[:held], f1[held:], np.empty(len(f), np.int64), True
    for i in range(held):
        members[i] = f[i, 0]
        in_order &= f[max(i - 1, 0), 0] <= f[i, 0]
    if not in_order:
        return 0
    count = 0
    for row in range(held, len(f)):  # most are covered by the member before them
        x, y, after = f[row, 0], f[row, 1], bisect(members, held, f[row, 0])
        newcomers[count], place[count], rows[count] = x, after, row
        count += (after == 0) | (f[max(after - 1, 0), 1] > y)
    for i in range(held + count):
        order[i] = -1
    for new in range(count):
        slot, x = place[new], newcomers[new]
        for other in range(count):
            slot += newcomers[other] < x
        while order[slot] >= 0:  # a tie
            slot += 1
        order[slot] = rows[new]
    member = 0
    for i in range(held + count):
        free = order[i] < 0
        order[i], member = order[i] + free * (member + 1), member + free
    return _sweep(f, order[: held + count])


@kernel
def _sweep(f: Floats, order: Indices) -> int:
    """Move the nondominated rows to the front of ``order``, and count them."""
    count, last, last_x, last_y = min(len(order), 1), 0, 0.0, 0.0
    for i in range(len(order)):
        row = order[i]
        x, y = f[row, 0], f[row, 1]
        tied = x == last_x
        if not i or y < last_y or (tied and y == last_y and row < last):
            count += (i > 0) & (not tied)
            order[count - 1], last, last_x, last_y = row, row, x, y
    return count


@kernel
def _sift(f: Floats, order: Indices, held: int, columns: Floats, alive: Flags) -> int:
    """As `_sweep`, for any number of objectives.

    A new point is dropped if one before it in ``order`` covers it. If not, it drops those that it
    covers: the members after it, and any point that ties with it in the first objective.
    """
    for place in range(len(f)):
        alive[place] = True
        for k in range(f.shape[1]):
            columns[k, place] = f[order[place], k]
    tied = 0  # where the points with this value of the first objective begin
    for place in range(len(f)):
        tied = tied if columns[0, tied] == columns[0, place] else place
        if order[place] < held:
            continue
        point, stop = f[order[place]], len(f) if held else place
        alive[place] = alive[place] and not any_covering(columns, place, point, 1, 1.0)
        for start in range(tied, stop if alive[place] else 0, BLOCK):
            beaten = covering(columns, start, stop, point, 1, -1.0)
            while beaten:
                step, beaten = pop(beaten)
                alive[start + step] = start + step == place
    count = 0
    for place in range(len(f)):
        order[count] = order[place]
        count += alive[place]
    return count


@kernel
def _staircases(f: Floats, violation: Floats, order: Indices) -> Indices:
    """`ranks` for two objectives, given the order by violation and then by the first."""
    for start in range(1, len(order)):
        row, place = order[start], start
        while place and f[order[place - 1], 0] == f[row, 0]:
            ahead = order[place - 1]
            if f[ahead, 1] <= f[row, 1] or violation[ahead] != violation[row]:
                break
            order[place], place = ahead, place - 1
        order[place] = row
    # A point joins the first front that has not come down as far as it in the second objective.
    rank, lowest = np.empty(len(f), np.int64), np.empty(len(f))
    closed, fronts, own, x, y, amount = 0, 0, 0, np.nan, np.nan, np.nan
    for row in order:
        if violation[row] != amount:
            closed, fronts, x, amount = closed + fronts, 0, np.nan, violation[row]
        if f[row, 0] != x or f[row, 1] != y:  # a copy shares its twin's front
            x, y = f[row, 0], f[row, 1]
            own = bisect(lowest, fronts, y)
            while own < fronts and lowest[own] == y:
                own += 1
            lowest[own], fronts = y, max(fronts, own + 1)
        rank[row] = closed + own
    return rank


@kernel
def _ranks(f: Floats, violation: Floats, order: Indices) -> Indices:
    # In this order a point can be beaten only by earlier ones, so bisect over the fronts so far
    # (Zhang et al., 2015). Each front is a linked list, from its newest member.
    rank = np.empty(len(f), np.int64)
    newest, previous = np.empty(len(f), np.int64), np.empty(len(f), np.int64)
    fronts = 0
    for row in order:
        low, high = 0, fronts
        while low < high:
            middle = (low + high) // 2
            rival = newest[middle]
            while rival >= 0 and compare(f, rival, violation[rival], f, row, violation[row]) < 1:
                rival = previous[rival]
            if rival >= 0:
                low = middle + 1
            else:
                high = middle
        previous[row] = newest[low] if low < fronts else -1
        rank[row], newest[low] = low, row
        fronts = max(fronts, low + 1)
    return rank
