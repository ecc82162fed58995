"""Leaders drawn at random, with or without a bias towards members that have room."""

import math
from functools import lru_cache

import numpy as np

from mopso.parts.base import Probability
from mopso.parts.density.base import CrowdingDistance, Density, room
from mopso.parts.density.niches import NicheCount
from mopso.parts.leaders.base import Leader
from mopso.parts.scans import bisect
from mopso.parts.stream import any_below, roulette
from mopso.parts.swarm import Swarm
from mopso.support.arrays import Floats, Indices
from mopso.support.jit import copy_rows, kernel


class RandomMember(Leader):
    """Any member of the archive, with equal chances."""

    def choose(self, swarm: Swarm) -> Indices:
        return any_below(swarm.rng, len(swarm.archive), swarm.size)


class Roulette(Leader):
    """Draws a member of the archive at random, favouring those with empty space around them.

    A member's chance is in proportion to its score under ``by``. An infinite score counts as the
    largest finite one. If any score is negative, the least is subtracted from all.
    """

    by: Density = NicheCount()

    def choose(self, swarm: Swarm) -> Indices:
        return roulette(swarm.stream, wheel(room(self.by, swarm.archive.f)), swarm.size)


class Top(Leader):
    """Any of the ``share`` of the members that have most room, with equal chances.

    Members that tie with the last of those count too. Otherwise the order of the objectives would
    decide between the ends of a small front, and the whole swarm could follow one of them.
    """

    share: Probability = 0.1
    by: Density = CrowdingDistance()

    def choose(self, swarm: Swarm) -> Indices:
        scores = room(self.by, swarm.archive.f)
        best = _top(scores, portion(self.share, len(scores)))
        return best[any_below(swarm.rng, len(best), swarm.size)]


class Ageing(Roulette):
    """As `Roulette`, but it also favours members that nobody has followed for a while.

    A member's score is multiplied by one plus the iterations since it was last followed.
    """

    def choose(self, swarm: Swarm) -> Indices:
        known = "ages" in swarm.state
        ages = swarm.carry(swarm.state["ages"]) if known else np.zeros(len(swarm.archive))
        ages += 1
        chosen = roulette(swarm.stream, ages * wheel(room(self.by, swarm.archive.f)), swarm.size)
        ages[chosen] = 0
        swarm.state["ages"] = ages
        return chosen


@lru_cache(maxsize=1024)
def portion(share: float, count: int) -> int:
    """A share of so many, rounded up to at least one. Seven hundredths of 100 is 7, not 8."""
    return max(1, math.ceil(round(share * count, 9)))


@kernel
def _top(scores: Floats, count: int) -> Indices:
    """The rows of the ``count`` highest scores and of any that tie with them, highest first."""
    rows, negated, held = np.empty(len(scores), np.int64), np.empty(len(scores)), 0
    for row in range(len(scores) - 1, -1, -1):
        value = np.inf if math.isnan(scores[row]) else -scores[row]
        if held >= count and value > negated[count - 1]:
            continue
        place = bisect(negated, held, value)
        copy_rows(rows, place, rows, place + 1, held - place)
        copy_rows(negated, place, negated, place + 1, held - place)
        rows[place], negated[place], held = row, value, held + 1
        while held > count and negated[held - 1] > negated[count - 1]:
            held -= 1
    return rows[:held]


@kernel
def wheel(scores: Floats) -> Floats:
    """Scores as finite, non-negative shares of a roulette wheel."""
    least = most = 0.0
    for score in scores:
        if math.isfinite(score):
            least, most = min(least, score), max(most, score)
    weights = np.empty(len(scores))
    for i in range(len(scores)):
        weights[i] = max(0.0, min(scores[i], most) - least)
    return weights
