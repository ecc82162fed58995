"""The deletion functions of Bartz-Beielstein et al. (2003), and the archive that they thin.

Equation numbers are theirs.
"""

import math

import numpy as np

from mopso.parts.archives.base import ThinnedArchive
from mopso.parts.base import Count, Part, Positive
from mopso.parts.density.niches import normalize
from mopso.parts.stream import below, spin
from mopso.parts.swarm import Swarm
from mopso.support.arrays import Floats, Indices, Stream
from mopso.support.jit import copy_rows, kernel

_TABLED = 1000  # points, whose distances take 8 MB


class Deletion(Part):
    """Scores how crowded the members of archives are. A higher score is likelier to go.

    One call scores many archives, since each particle may have its own.
    """

    def __call__(self, f: Floats, count: Indices, swarm: Swarm) -> Floats:
        """One score a slot, given ``f`` as ``(archives, slots, objectives)``.

        Archive ``a`` uses its first ``count[a]`` slots. The scores of the rest are ignored.
        """
        raise NotImplementedError


class AdaptiveGrid(Deletion):
    """Scores a member by the square of the number of members in its cell of a grid.

    A cell's edge is ``pressure`` times the archive's range in that objective, divided by the number
    of particles. These are equations 2 and 3 of the archiving study.
    """

    pressure: Positive = 0.5

    def __call__(self, f: Floats, count: Indices, swarm: Swarm) -> Floats:
        return _crowds(f, count, min(swarm.size / self.pressure, 2.0**52))


class DistanceMetric(Deletion):
    """Scores a member by how near it is to all the others.

    The score is the sum of ``distance ** -pressure`` to every other member, with each objective
    scaled to its range in the archive (equations 4 and 5 of the archiving study). Scoring n members
    takes n² steps.
    """

    pressure: Positive = 0.5

    def __call__(self, f: Floats, count: Indices, swarm: Swarm) -> Floats:
        return _closeness(f, count, self.pressure, False, swarm.stream)


class RandomizedDistance(Deletion):
    """As `DistanceMetric`, but summed over ⌊√n⌋ other members, drawn afresh at each call."""

    pressure: Positive = 0.5

    def __call__(self, f: Floats, count: Indices, swarm: Swarm) -> Floats:
        return _closeness(f, count, self.pressure, True, swarm.stream)


class RouletteArchive(ThinnedArchive):
    """Drops points at random, favouring crowded ones, until it is within its size.

    A point's chance is in proportion to its ``deletion`` score, and the scores are computed again
    after each drop. No point is safe, not even an end of the front. If ``greedy``, the draw is only
    among the points with the highest score.
    """

    size: Count = 50
    deletion: Deletion = DistanceMetric()
    greedy: bool = False

    def thin(self, f: Floats, held: int, rows: Indices, swarm: Swarm) -> Indices:
        rows = np.ascontiguousarray(rows)
        front, count, deletion = f.take(rows, 0)[None], np.array([len(rows)]), self.deletion
        if type(deletion) is DistanceMetric and len(rows) <= _TABLED:
            _thin_by_distance(front, rows, self.size, deletion.pressure, self.greedy, swarm.stream)
        else:
            for _ in range(len(rows) - self.size):
                scores = one_a_slot(deletion(front, count, swarm), front, deletion)
                _drop(front, rows, count, scores, self.greedy, swarm.stream)
        return rows[: self.size]


def one_a_slot(scores: Floats, f: Floats, part: Part) -> Floats:
    """What a part returned, if it has one score a slot: kernels would not notice."""
    scores = np.ascontiguousarray(scores, dtype=float)
    if scores.shape != f.shape[:2]:
        raise ValueError(
            f"{part!r} must return an array of shape {f.shape[:2]}, one row an archive and one "
            f"score a slot, not {scores.shape}."
        )
    return scores


@kernel
def _drop(
    f: Floats, rows: Indices, count: Indices, scores: Floats, greedy: bool, stream: Stream
) -> int:
    """Draw a member of the only archive, close the gap that it leaves, and return its place."""
    n = count[0]
    weights, wheel, drawn = scores[0][:n], np.empty(n), np.empty(1, np.int64)
    if greedy:
        most = -math.inf
        for i in range(n):
            most = max(most, weights[i])
        for i in range(n):
            wheel[i] = weights[i] == most
    spin(stream, wheel if greedy else weights, wheel, drawn)
    loser, count[0] = drawn[0], n - 1
    copy_rows(rows, loser + 1, rows, loser, n - 1 - loser)
    copy_rows(f[0], loser + 1, f[0], loser, n - 1 - loser)
    return int(loser)


@kernel
def _thin_by_distance(
    f: Floats, rows: Indices, size: int, power: float, greedy: bool, stream: Stream
) -> None:
    """`_drop` by `_closeness`, whose terms change only when an end of the front has gone.

    The loser's terms are taken off the totals. They are summed afresh if that would cost one of
    them many digits, or if ties matter.
    """
    n, objectives = f.shape[1], f.shape[2]
    terms, unit, total = np.empty((n, n)), np.empty((objectives, n)), np.empty(n)
    scores, place, count = np.empty((1, n)), np.empty(n, np.int64), np.empty(1, np.int64)
    floor = np.empty(n)
    count[0], width, stale = n, 0, True
    for left in range(n, size, -1):
        if not width:
            width, stale = left, True
            normalize(f[0, :left], unit.T)
            for i in range(left):
                _squared_gaps(unit, i, terms[i][:i])
                _nearness(terms[i][:i], power)
                place[i], terms[i, i] = i, 0.0
                for other in range(i):
                    terms[other, i] = terms[i, other]
        if stale:
            _sum_rows(terms, place[:left], total[:width])
            for i in range(width):
                floor[i] = total[i] / 1024
        for i in range(left):
            scores[0, i] = total[place[i]]
        loser = _drop(f, rows, count, scores, greedy, stream)
        lost, floor[place[loser]], stale = terms[place[loser]], -math.inf, greedy
        for i in range(width):
            total[i] -= lost[i]
            stale |= not total[i] > floor[i]
        for k in range(objectives):
            width = width if 0 < unit[k, place[loser]] < 1 else 0
        copy_rows(place, loser + 1, place, loser, left - 1 - loser)


@kernel
def _sum_rows(table: Floats, rows: Indices, total: Floats) -> None:
    for i in range(len(total)):
        total[i] = 0.0
    for row in rows:
        for i in range(len(total)):
            total[i] += table[row, i]


@kernel
def _crowds(f: Floats, count: Indices, divisions: float) -> Floats:
    # A cell is named by its first member. Cells are chained by their place along the first
    # objective, so a member is compared with few of them.
    archives, slots, objectives = f.shape
    mates, place = np.zeros((archives, slots)), np.empty((objectives, slots))
    head, chain, cell = np.empty((3, slots), np.int64)
    for a in range(archives):
        normalize(f[a, : count[a]], place.T)
        head.fill(-1)
        for i in range(count[a]):
            for k in range(objectives):
                place[k, i] = min(math.floor(place[k, i] * divisions), math.ceil(divisions) - 1)
            bucket = int(place[0, i]) % slots
            first = head[bucket]
            while first >= 0:
                apart = False
                for k in range(objectives):
                    apart |= place[k, i] != place[k, first]
                if not apart:
                    break
                first = chain[first]
            if first < 0:
                first, chain[i], head[bucket] = i, head[bucket], i
            cell[i] = first
            mates[a, first] += 1
        for i in range(count[a] - 1, -1, -1):
            mates[a, i] = mates[a, cell[i]] ** 2
    return mates


@kernel
def _closeness(f: Floats, count: Indices, power: float, sampled: bool, stream: Stream) -> Floats:
    archives, slots, objectives = f.shape
    total, unit = np.zeros((archives, slots)), np.empty((objectives, slots))
    order, squared = np.empty(slots, np.int64), np.empty(slots)
    for a in range(archives):
        n = count[a]
        normalize(f[a, :n], unit.T)
        for i in range(n):
            order[i] = i
        # One sample serves all. A last, spare draw stands in for a member that is in it itself.
        draws = min(int(math.sqrt(n)) + 1, n) if sampled else n
        for draw in range(draws):
            pick = draw + below(stream, n - draw) if sampled else draw
            other, order[pick], order[draw] = order[pick], order[draw], order[pick]
            _squared_gaps(unit, other, squared[:n])
            squared[other] = math.inf
            if sampled and draw == draws - 1:
                for i in range(draws, n):
                    squared[order[i]] = math.inf
            _nearness(squared[:n], power)
            for i in range(n):
                total[a, i] += squared[i]
    return total


@kernel
def _squared_gaps(columns: Floats, other: int, squared: Floats) -> None:
    """From one point to each of the first. It is never 0, so that no score is infinite."""
    for k in range(len(columns)):
        value = columns[k, other]
        for i in range(len(squared)):
            squared[i] = (squared[i] if k else 1e-60) + (columns[k, i] - value) ** 2


@kernel
def _nearness(squared: Floats, power: float) -> None:
    """Turn squared distances into ``distance ** -power``."""
    if power == 1:  # square roots are many times faster than a power
        for i in range(len(squared)):
            squared[i] = 1 / math.sqrt(squared[i])
    elif power == 0.5:
        for i in range(len(squared)):
            squared[i] = 1 / math.sqrt(math.sqrt(squared[i]))
    else:
        for i in range(len(squared)):
            squared[i] **= -power / 2
