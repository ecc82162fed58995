"""Pareto dominance, with feasibility first."""

import numpy as np

from mopso.parts.scans import BLOCK, any_covering, covering, pop
from mopso.parts.swarm import Points
from mopso.support.arrays import Flags, Floats, Indices
from mopso.support.jit import kernel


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
    order = f[:, 0].argsort(kind="stable")
    if f.shape[1] == 2:
        return order[: _sweep(f, order)]
    return order[: _sift(f, order, held, np.empty(f.shape[::-1]), np.empty(len(f), bool))]


def front(points: Points) -> Points:
    """The nondominated points among the least violating, leaving out any that failed."""
    least = points.violation.min(initial=np.finfo(float).max)
    rows = np.flatnonzero(points.violation == least)
    return points.take(rows[nondominated(points.f.take(rows, 0))])


def ranks(points: Points) -> Indices:
    """Each point's front in a nondominated sorting, from 0, with feasibility first."""
    f, violation = np.ascontiguousarray(points.f, float), points.violation
    if f.shape[1] == 2 and not np.count_nonzero(violation):
        order = f.view(complex)[:, 0].argsort(kind="stable")  # the same order, in half the time
    else:
        order = np.lexsort((*f.T[::-1], violation))
    return _ranks(f, violation, order)


@kernel
def _sweep(f: Floats, order: Indices) -> int:
    """Move the nondominated rows to the front of ``order``, and count them."""
    count = 0
    for i in range(len(order)):
        row = order[i]
        if count and f[row, 1] >= f[order[count - 1], 1]:
            continue
        if count and f[row, 0] == f[order[count - 1], 0]:
            count -= 1
        order[count] = row
        count += 1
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
                # With two objectives, if the newest member does not beat it then none does.
                rival = -1 if f.shape[1] == 2 else previous[rival]
            if rival >= 0:
                low = middle + 1
            else:
                high = middle
        previous[row] = newest[low] if low < fronts else -1
        rank[row], newest[low] = low, row
        fronts = max(fronts, low + 1)
    return rank
