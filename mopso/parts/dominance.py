"""Pareto dominance, with feasibility first."""

import numpy as np

from mopso.parts.swarm import Points
from mopso.support.arrays import Floats, Indices
from mopso.support.jit import kernel

_BLOCK = 512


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
    return order[: _sweep(f, order)] if f.shape[1] == 2 else _sift(f, order, held)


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
def _sift(f: Floats, order: Indices, held: int) -> Indices:
    # A block of rivals at a time, and an objective at a time, so that the loops vectorise.
    columns, alive = np.empty((f.shape[1], len(f))), np.ones(len(f), np.bool_)
    for i in range(len(f)):
        for k in range(f.shape[1]):
            columns[k, i] = f[i, k]
    sides = np.empty(_BLOCK, np.uint8)  # 1 if a rival is better somewhere, plus 2 if it is worse
    for new in range(held, len(f)):
        for start in range(0, new, _BLOCK):
            count = min(_BLOCK, new - start)
            sides[:count].fill(0)
            for k in range(f.shape[1]):
                value, rivals = f[new, k], columns[k, start : start + count]
                for i in range(count):
                    sides[i] |= np.uint8(rivals[i] > value) << 1 | np.uint8(rivals[i] < value)
            least = np.uint8(3)
            for i in range(count):
                least = min(least, sides[i])
            if least < 2:
                alive[new] = False
                break
            for i in range(count if least == 2 else 0):
                alive[start + i] &= sides[i] == 3
    kept = np.empty(len(order), np.int64)
    count = 0
    for row in order:
        kept[count] = row
        count += alive[row]
    return kept[:count]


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
