"""How are positions disturbed after a move? Where the swarm is thickest."""

from mopso.parts.density import CrowdingDistance, Density
from mopso.parts.leaders_density import room
from mopso.parts.mutation import Mutation
from mopso.parts.swarm import Swarm


class ReplaceCrowded(Mutation):
    """NSPSO's mutation: the particle that had least room starts again anywhere, at rest."""

    by: Density = CrowdingDistance()

    def __call__(self, swarm: Swarm) -> None:
        crowded = room(self.by, swarm.f).argmin()
        shares = swarm.rng.random(len(swarm.lower))
        swarm.x[crowded], swarm.v[crowded] = swarm.lower + shares * (swarm.upper - swarm.lower), 0
