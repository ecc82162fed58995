"""An archive for each particle, and the rules that pick a personal best from it."""

import math
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from mopso.parts.base import Count, Part
from mopso.parts.density.niches import extremes
from mopso.parts.dominance import covers
from mopso.parts.memory.base import Memory, PersonalBest
from mopso.parts.stream import below, uniform
from mopso.parts.swarm import Swarm, copy_row
from mopso.support.arrays import Floats, Indices, Stream
from mopso.support.jit import kernel


class Memories(NamedTuple):
    """The particles' archives, as arrays with one row a particle and one column a slot.

    Particle ``i`` uses its first ``count[i]`` slots, in no order, and they share one
    ``violation[i]``. ``born`` is the update at which a member came. ``tally`` starts at 0 and moves
    with its member: a rule may count in it what it likes.
    """

    x: Floats
    f: Floats
    born: Floats
    tally: Floats
    violation: Floats
    count: Indices  # type: ignore[assignment]


class Recall(Part):
    """Picks each particle's personal best from its archive."""

    def __call__(self, memories: Memories, swarm: Swarm, leaders: Floats) -> Indices:
        """One slot a particle, below its ``memories.count``."""
        raise NotImplementedError


class RecallRandom(Recall):
    """Any member, with equal chances."""

    def __call__(self, memories: Memories, swarm: Swarm, leaders: Floats) -> Indices:
        return (swarm.rng.random(swarm.size) * memories.count).astype(np.int64)


class RecallSum(Recall):
    """The member with the least sum of objectives, each scaled to the global archive's extent.

    If ``weighted``, each objective counts in proportion to the particle's present value of it,
    measured from the archive's best.
    """

    weighted: bool = False

    def __call__(self, memories: Memories, swarm: Swarm, leaders: Floats) -> Indices:
        return _least_sum(memories.f, memories.count, swarm.f, swarm.archive.f, self.weighted)


class RecallNearLeader(Recall):
    """The member nearest the particle's leader in objective space.

    If the leaders are not members of the global archive, it is the nearest in position.
    """

    def __call__(self, memories: Memories, swarm: Swarm, leaders: Floats) -> Indices:
        if len(swarm.chosen) != swarm.size:
            return _nearest(memories.x, memories.count, leaders, swarm.upper - swarm.lower)
        f = swarm.archive.f
        return _nearest(memories.f, memories.count, f.take(swarm.chosen, 0), _frame(f)[1])


class RecallIsolated(Recall):
    """The member that is farthest, in objective space, from the nearest other particle."""

    def __call__(self, memories: Memories, swarm: Swarm, leaders: Floats) -> Indices:
        extent = _frame(swarm.archive.f)[1]
        return _isolated(memories.f, memories.count, swarm.f, swarm.violation, extent)


class RecallAgeing(Recall):
    """A random member, favouring those that have not been used for a while.

    Its weight is one plus the iterations since it was last recalled.
    """

    def __call__(self, memories: Memories, swarm: Swarm, leaders: Floats) -> Indices:
        ages = memories.tally
        ages += 1
        slots = spin(ages, memories.count, swarm.stream)
        ages[np.arange(len(slots)), slots] = 0
        return slots


class PersonalArchive(Memory):
    """Lets each particle remember up to ``size`` of its own nondominated positions.

    At each move, ``rule`` picks one of them as the personal best. The oldest goes when there are
    too many; override `evict` for another choice. With a size of ``None`` a position goes only when
    it is dominated.
    """

    size: Count | None = 20
    rule: Recall = RecallRandom()

    def __call__(self, swarm: Swarm) -> None:
        _NEWEST(swarm)
        memories = self.memories(swarm)
        now = swarm.state["memories.updates"] = swarm.state.get("memories.updates", 0) + 1
        if _offer(*memories, swarm.x, swarm.f, swarm.violation, now) < memories.x.shape[1]:
            return
        if self.size:
            _trim(*memories[:4], memories.count, self.evict(memories, swarm))
        else:  # The next offer needs a free slot.
            doubled = [np.hstack((slots, np.zeros_like(slots))) for slots in memories[:4]]
            swarm.state.update(zip(_KEYS, doubled, strict=False))

    def recall(self, swarm: Swarm, leaders: Floats) -> Floats:
        memories = self.memories(swarm)
        slots = np.asarray(self.rule(memories, swarm, leaders))
        if slots.shape != memories.count.shape:  # one slot for all
            slots = np.full(swarm.size, slots)
        return _recalled(memories.x, slots)

    def evict(self, memories: Memories, swarm: Swarm) -> Indices:
        """One slot a particle, to be emptied if the particle has ``size + 1`` members."""
        return memories.born.argmin(axis=1)

    def memories(self, swarm: Swarm) -> Memories:
        """The archives, which live in ``swarm.state`` and begin with the present positions."""
        if len(swarm.state.get(_KEYS[0], ())) != swarm.size:
            slots = swarm.size, (self.size or 1) + 1
            x, f = np.zeros((*slots, len(swarm.lower))), np.zeros((*slots, swarm.objectives))
            x[:, 0], f[:, 0] = swarm.x, swarm.f
            count = np.ones(swarm.size, np.int64)
            first = x, f, np.zeros(slots), np.zeros(slots), swarm.violation.copy(), count
            swarm.state.update(zip(_KEYS, first, strict=True))
        return Memories._make(_from_state(swarm.state))


_NEWEST = PersonalBest()
_KEYS = [f"memories.{name}" for name in Memories._fields]
_from_state = itemgetter(*_KEYS)


@kernel
def _recalled(x: Floats, slots: Indices) -> Floats:
    positions = np.empty((len(x), x.shape[2]))
    for i in range(len(x)):
        if not -x.shape[1] <= slots[i] < x.shape[1]:
            raise IndexError("A Recall rule must return one slot a particle, within its archive.")
        copy_row(x[i], slots[i] % x.shape[1] if slots[i] < 0 else slots[i], positions, i)
    return positions


@kernel
def spin(scores: Floats, count: Indices, stream: Stream) -> Indices:
    """One slot an archive, drawn in proportion to its score."""
    slots = np.empty(len(scores), np.int64)
    for a in range(len(scores)):
        total = 0.0
        for slot in range(count[a]):
            total += scores[a, slot]
        ball, slot = uniform(stream) * total, 0
        while slot < count[a] - 1 and ball >= scores[a, slot]:
            ball -= scores[a, slot]
            slot += 1
        slots[a] = slot if 0 < total < math.inf else below(stream, count[a])
    return slots


@kernel
def _offer(
    x: Floats,
    f: Floats,
    born: Floats,
    tally: Floats,
    violation: Floats,
    count: Indices,
    new_x: Floats,
    new_f: Floats,
    new_violation: Floats,
    now: int,
) -> int:
    """Offer each particle its position, and return the most members that any now has."""
    most = 0
    for i in range(len(x)):
        if new_violation[i] < violation[i] or violation[i] == math.inf:
            count[i], violation[i] = 0, new_violation[i]
        own, refused, slot = f[i], new_violation[i] > violation[i], count[i] - 1
        while slot >= 0 and not refused:
            refused = covers(own, slot, new_f, i)
            if not refused and covers(new_f, i, own, slot):
                _empty(x, f, born, tally, count, i, slot)
            slot -= 1
        if not refused:
            slot = count[i]
            born[i, slot], tally[i, slot], count[i] = now, 0, slot + 1
            copy_row(new_x, i, x[i], slot)
            for k in range(f.shape[2]):
                f[i, slot, k] = new_f[i, k]
        most = max(most, count[i])
    return most


@kernel
def _trim(
    x: Floats, f: Floats, born: Floats, tally: Floats, count: Indices, slots: Indices
) -> None:
    for i in range(len(x)):
        if count[i] == x.shape[1]:
            _empty(x, f, born, tally, count, i, slots[i])


@kernel
def _empty(
    x: Floats, f: Floats, born: Floats, tally: Floats, count: Indices, i: int, slot: int
) -> None:
    last = count[i] = count[i] - 1
    born[i, slot], tally[i, slot] = born[i, last], tally[i, last]
    copy_row(x[i], last, x[i], slot % x.shape[1] if slot < 0 else slot)
    for k in range(f.shape[2]):
        f[i, slot, k] = f[i, last, k]


@kernel
def _frame(f: Floats) -> tuple[Floats, Floats]:
    low, extent = extremes(f)
    for k in range(len(low)):
        extent[k] = extent[k] - low[k] if extent[k] - low[k] > 1e-100 else 1.0
    return low, extent


@kernel
def _least_sum(f: Floats, count: Indices, now: Floats, front: Floats, weighted: bool) -> Indices:
    (ideal, extent), slots, weights = (
        _frame(front),
        np.zeros(len(f), np.int64),
        np.empty(f.shape[2]),
    )
    for i in range(len(f)):
        for k in range(len(weights)):
            weights[k] = (max(now[i, k] - ideal[k], 0.0) / extent[k] if weighted else 1) / extent[k]
        least = math.inf
        for slot in range(count[i]):
            total = 0.0
            for k in range(f.shape[2]):
                total += weights[k] * f[i, slot, k]
            if total < least:
                slots[i], least = slot, total
    return slots


@kernel
def _nearest(members: Floats, count: Indices, targets: Floats, extent: Floats) -> Indices:
    slots = np.zeros(len(members), np.int64)
    for i in range(len(members)):
        least = math.inf
        for slot in range(count[i]):
            distance = 0.0
            for k in range(len(extent)):
                distance += ((members[i, slot, k] - targets[i, k]) / extent[k]) ** 2
            if distance < least:
                slots[i], least = slot, distance
    return slots


@kernel
def _isolated(
    members: Floats, count: Indices, f: Floats, violation: Floats, extent: Floats
) -> Indices:
    slots, distances = np.zeros(len(f), np.int64), np.empty(len(f))
    columns = np.empty((len(extent), len(f)))
    for j in range(len(f)):
        for k in range(len(extent)):
            columns[k, j] = f[j, k] / extent[k] if violation[j] < math.inf else math.inf
    for i in range(len(f)):
        most = -1.0
        for slot in range(count[i] if count[i] > 1 else 0):
            distances.fill(0)
            for k in range(len(extent)):
                value = members[i, slot, k] / extent[k]
                for j in range(len(f)):
                    distances[j] += (columns[k, j] - value) ** 2
            distances[i] = least = math.inf
            for distance in distances:
                least = min(least, distance)
                if least <= most:
                    break
            if least > most:
                slots[i], most = slot, least
    return slots
