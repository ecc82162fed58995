"""The archive's protocol, and the plainest archives."""

import numpy as np

from mopso.parts.archives.crowding import insert_anywhere, insert_on_staircase
from mopso.parts.archives.shelf import can_shelve, shelve
from mopso.parts.base import Count, Part
from mopso.parts.dominance import nondominated
from mopso.parts.swarm import Points, Swarm
from mopso.support.arrays import Floats, Indices
from mopso.support.jit import copy_rows, kernel

_LARGE = 300  # members, from which it pays not to copy their positions


class Archive(Part):
    """Keeps the nondominated points found so far. A subclass defines `select`.

    Constraints come first: `select` sees only the points that break them least. It never sees a
    point whose evaluation failed.
    """

    def __call__(self, swarm: Swarm, candidates: Points) -> None:
        """Offer new points to the swarm's archive."""
        swarm.archive, swarm.origin = self.merge(swarm.archive, candidates, swarm)

    def merge(self, members: Points, candidates: Points, swarm: Swarm) -> tuple[Points, Indices]:
        """The next members, and where each came from, as in ``swarm.origin``."""
        most, objectives = len(members.f) + len(candidates.f), candidates.f.shape[1]
        f, origin = np.empty((most, objectives)), np.empty(most, np.int64)
        count, held, violation = pool(
            members.f, members.violation, candidates.f, candidates.violation, f, origin
        )
        if count < most:
            f, origin = f[:count], origin[:count]
            if not count:
                return members, origin
        origin = origin[self.select(f, held, swarm)]
        size, variables = len(origin), candidates.x.shape[1]
        kept = Points(np.empty((size, variables)), np.empty((size, objectives)), np.empty(size))
        old, new = (members.x, members.f), (candidates.x, candidates.f)
        _fill(old, new, origin, violation, kept.x, kept.f, kept.violation)
        return kept, origin

    def select(self, f: Floats, held: int, swarm: Swarm) -> Indices:
        """The rows of ``f`` to keep. The first ``held`` are those kept last time, in order."""
        raise NotImplementedError

    def capacity(self, budget: int) -> int:
        """How many members to allow for, when estimating memory."""
        return min(getattr(self, "size", budget // 10), budget)


class UnboundedArchive(Archive):
    """Keeps every nondominated point."""

    def merge(self, members: Points, candidates: Points, swarm: Swarm) -> tuple[Points, Indices]:
        large = type(self) is UnboundedArchive and len(members) >= _LARGE
        if large and can_shelve(members, candidates):
            return shelve(members, candidates)
        return super().merge(members, candidates, swarm)

    def select(self, f: Floats, held: int, swarm: Swarm) -> Indices:
        return nondominated(f, held)


class NoArchive(UnboundedArchive):
    """Holds only the nondominated points of the latest swarm, for methods with no archive."""

    def merge(self, members: Points, candidates: Points, swarm: Swarm) -> tuple[Points, Indices]:
        latest, origin = super().merge(members.none(), candidates, swarm)
        # A swarm that failed outright still needs its leaders.
        return (latest, origin) if len(latest) else super().merge(members, candidates, swarm)

    def capacity(self, budget: int) -> int:
        return 0


class PersonalBestFront(NoArchive):
    """Holds only the nondominated personal bests."""

    def __call__(self, swarm: Swarm, candidates: Points) -> None:
        super().__call__(swarm, swarm.best)


class ThinnedArchive(Archive):
    """Keeps every nondominated point while they fit its ``size``. A subclass defines `thin`."""

    size: Count = 100

    def select(self, f: Floats, held: int, swarm: Swarm) -> Indices:
        rows = nondominated(f, held)
        return rows if len(rows) <= self.size else self.thin(f, held, rows, swarm)

    def thin(self, f: Floats, held: int, rows: Indices, swarm: Swarm) -> Indices:
        """Which ``size`` of the nondominated ``rows`` to keep."""
        raise NotImplementedError


class CrowdingArchive(Archive):
    """Takes points one by one, and drops its most crowded member whenever it is over size."""

    size: Count = 100

    def select(self, f: Floats, held: int, swarm: Swarm) -> Indices:
        if f.shape[1] == 2:
            return insert_on_staircase(f, held, self.size, False)
        return insert_anywhere(f, held, self.size)


@kernel
def pool(
    old_f: Floats,
    old_violation: Floats,
    new_f: Floats,
    new_violation: Floats,
    f: Floats,
    origin: Indices,
) -> tuple[int, int, float]:
    """List the least violating points. Return their count, that of members, and the violation."""
    least = old_violation[0] if len(old_f) else 1.7976931348623157e308
    for i in range(len(new_f)):
        if new_violation[i] < least:
            least = new_violation[i]
    count = held = len(old_f) if len(old_f) and old_violation[0] == least else 0
    for i in range(held):
        origin[i] = i
    for i in range(len(new_f)):
        origin[count] = ~i
        count += new_violation[i] == least
    gather(old_f, new_f, origin[:count], f)
    return count, held, least


@kernel
def _fill(
    old: tuple[Floats, Floats],
    new: tuple[Floats, Floats],
    origin: Indices,
    least: float,
    x: Floats,
    f: Floats,
    violation: Floats,
) -> None:
    gather(old[0], new[0], origin, x)
    gather(old[1], new[1], origin, f)
    for i in range(len(violation)):
        violation[i] = least


@kernel
def gather(old: Floats, new: Floats, origin: Indices, out: Floats) -> None:
    """Copy the rows that ``origin`` names, a stretch of neighbours at a time."""
    start = 0
    while start < len(origin):
        source, stop = origin[start], start + 1
        step = 1 if source >= 0 else -1
        while stop < len(origin) and origin[stop] == source + step * (stop - start):
            stop += 1
        if source >= 0:
            copy_rows(old, source, out, start, stop - start)
        else:
            copy_rows(new, ~source, out, start, stop - start)
        start = stop
