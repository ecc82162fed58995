"""The personal archives of Bartz-Beielstein et al. (2003), which recall and drop by roulette."""

import numpy as np

from mopso.parts.archives.roulette import Deletion, DistanceMetric, one_a_slot
from mopso.parts.base import Count
from mopso.parts.leaders.by_selection import Members, Selection, Tally, UniformSelection
from mopso.parts.memory.personal_archives import Memories, PersonalArchive, Recall, spin
from mopso.parts.swarm import Swarm
from mopso.support.arrays import Floats, Indices
from mopso.support.jit import kernel


class RecallSelection(Recall):
    """A member of each particle's archive, drawn in proportion to its ``selection`` score."""

    selection: Selection = UniformSelection()
    deletion: Deletion = DistanceMetric()

    def __call__(self, memories: Memories, swarm: Swarm, leaders: Floats) -> Indices:
        # The eight bytes that move with a member hold both of its counts.
        tally = memories.tally[..., None].view(np.int32)
        members = Members(memories.f, memories.count, tally)
        if self.selection.learns and "recalled" in swarm.state:
            _credit_bests(tally, memories.born, swarm.state["recalled"], swarm.origin)
        scores = self.selection(members, self.deletion, swarm)
        slots = spin(one_a_slot(scores, memories.f, self.selection), memories.count, swarm.stream)
        if self.selection.learns:  # members change slots, but keep their dates of birth
            swarm.state["recalled"] = _in_slots(memories.born, slots)
        return slots


class PersonalRouletteArchive(PersonalArchive):
    """An archive for each particle, which drops members as `RouletteArchive` does."""

    size: Count = 10
    rule: Recall = RecallSelection()
    deletion: Deletion = DistanceMetric()
    greedy: bool = False

    def evict(self, memories: Memories, swarm: Swarm) -> Indices:
        count = _overfull(memories.count, self.size)  # only they need scores
        scores = one_a_slot(self.deletion(memories.f, count, swarm), memories.f, self.deletion)
        if self.greedy:
            scores = 1.0 * (scores == scores.max(axis=1, keepdims=True))
        return spin(scores, count, swarm.stream)


@kernel
def _overfull(count: Indices, size: int) -> Indices:
    over = np.empty(len(count), np.int64)
    for i in range(len(count)):
        over[i] = count[i] if count[i] > size else 0
    return over


@kernel
def _in_slots(values: Floats, slots: Indices) -> Floats:
    picked = np.empty(len(slots))
    for i in range(len(slots)):
        picked[i] = values[i, slots[i]]
    return picked


@kernel
def _credit_bests(tally: Tally, born: Floats, recalled: Floats, origin: Indices) -> None:
    """Count the last move for each personal best that is still a member."""
    admitted = np.zeros(len(recalled), np.int32)
    for source in origin:
        if 0 <= ~source < len(admitted):
            admitted[~source] = 1
    for i in range(min(len(tally), len(recalled))):
        for slot in range(born.shape[1]):
            if born[i, slot] == recalled[i]:
                tally[i, slot, 0] += 1
                tally[i, slot, 1] += admitted[i]
                break
