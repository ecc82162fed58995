"""What does the archive keep? Nothing that the swarm has left behind."""

from mopso.arrays import Indices
from mopso.parts.archives import UnboundedArchive
from mopso.parts.swarm import Points, Swarm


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
