"""A large two-objective archive, whose positions stay where they were first put.

Copying every position in every iteration would be most of the work of a long run.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mopso.parts.density.base import along_staircase
from mopso.parts.dominance import nondominated
from mopso.parts.scans import bisect
from mopso.parts.swarm import Points
from mopso.support.arrays import Floats, Indices
from mopso.support.jit import copy_rows, kernel


@dataclass
class _Shelf:
    """Positions, of which the first ``used`` never change."""

    x: Floats
    used: int


class _Shelved(Points):
    """Points sorted by the first objective, whose positions are these rows of a shelf."""

    def __init__(self, shelf: _Shelf, rows: Indices, f: Floats, violation: Floats) -> None:
        self.shelf, self.rows, self.f, self.violation = shelf, rows, f, violation

    @cached_property
    def x(self) -> Floats:  # type: ignore[override]
        return self.shelf.x.take(self.rows, 0)

    def positions(self, rows: Indices) -> Floats:
        return self.shelf.x.take(self.rows.take(rows), 0)


def can_shelve(members: Points, candidates: Points) -> bool:
    """Whether the members are a sorted two-objective front, and no candidate violates less."""
    known = isinstance(members, _Shelved)
    sorted_front = known or along_staircase(members.f, False, np.empty(len(members)))
    return sorted_front and candidates.violation.min(initial=np.inf) >= members.violation[0]


def shelve(members: Points, candidates: Points) -> tuple[Points, Indices]:
    """`Archive.merge` for an archive that keeps every nondominated point."""
    held, violation, most = len(members), members.violation[0], len(members) + len(candidates)
    if isinstance(members, _Shelved) and members.shelf.used + len(candidates) <= len(
        members.shelf.x
    ):
        shelf, old_rows = members.shelf, members.rows
    else:  # a new shelf, without the positions of those that have left
        shelf, old_rows = _Shelf(np.empty((2 * most, candidates.x.shape[1])), held), np.arange(held)
        shelf.x[:held] = members.x
    new = (candidates.violation == violation).nonzero()[0]
    new = new[nondominated(candidates.f.take(new, 0))]
    f, rows, origin = np.empty((most, 2)), np.empty(most, np.int64), np.empty(most, np.int64)
    count, shelf.used = _interleave(
        members.f, old_rows, candidates.x, candidates.f, new, shelf.x, shelf.used, f, rows, origin
    )
    return _Shelved(shelf, rows[:count], f[:count], np.full(count, violation)), origin[:count]


@kernel
def _interleave(
    old_f: Floats,
    old_rows: Indices,
    new_x: Floats,
    new_f: Floats,
    new: Indices,
    shelf: Floats,
    used: int,
    f: Floats,
    rows: Indices,
    origin: Indices,
) -> tuple[int, int]:
    """Merge two sorted fronts. Return the number of members, and of the shelf's rows in use."""
    held, count, done = len(old_f), 0, 0
    for turn in range(len(new) + 1):
        place, last = held, turn == len(new)
        if not last:
            x, y = new_f[new[turn], 0], new_f[new[turn], 1]
            place = bisect(old_f[:, 0], held, x)
            if place and old_f[place - 1, 1] <= y:
                continue
            if place < held and old_f[place, 0] == x and old_f[place, 1] <= y:
                continue
        staying = max(place - done, 0)
        copy_rows(old_f, done, f, count, staying)
        copy_rows(old_rows, done, rows, count, staying)
        sources = origin[count:]
        for i in range(staying):
            sources[i] = done + i
        count, done = count + staying, done + staying
        if not last:
            copy_rows(new_x, new[turn], shelf, used, 1)
            f[count, 0], f[count, 1], rows[count], origin[count] = x, y, used, ~new[turn]
            count, used = count + 1, used + 1
            while done < held and old_f[done, 1] >= y:
                done += 1
    return count, used
