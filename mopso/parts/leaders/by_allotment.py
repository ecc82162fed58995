"""Leaders from an archive that is divided up: among the particles, or among regions."""

import numpy as np

from mopso.parts.archives.regions import regions
from mopso.parts.density.base import room
from mopso.parts.leaders.base import Leader, Tournament, tournament
from mopso.parts.stream import any_below
from mopso.parts.swarm import Swarm
from mopso.support.arrays import Indices


class Dealt(Leader):
    """Deals the archive's members to the particles like cards, so each has an equal following.

    Without ``shuffle``, particle i follows member i.
    """

    shuffle: bool = True

    def choose(self, swarm: Swarm) -> Indices:
        count = len(swarm.archive)
        deck = swarm.rng.permutation(count) if self.shuffle else np.arange(count)
        return deck.take(np.arange(swarm.size), mode="wrap")


class RegionTournament(Tournament):
    """A tournament within one region of a `RegionArchive`, which each particle draws at random."""

    def choose(self, swarm: Swarm) -> Indices:
        if "reference_points" not in swarm.state:
            return super().choose(swarm)
        f, winners = swarm.archive.f, []
        for inside in regions(f, swarm.state["reference_points"]):
            rows = np.flatnonzero(inside) if inside.any() else np.arange(len(f))
            winners.append(rows[tournament(room(self.by, f[rows]), swarm.size, swarm.stream)])
        drawn = any_below(swarm.rng, len(winners), swarm.size)
        return np.asarray(np.array(winners)[drawn, np.arange(swarm.size)])
