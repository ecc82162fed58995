"""The swarm that runs when no algorithm is named."""

from dataclasses import KW_ONLY

from mopso.algorithms.method import Algorithm
from mopso.algorithms.registry import Entry, register
from mopso.parts import (
    ClampAndReverse,
    Crossover,
    Differential,
    Flight,
    Hop,
    HypervolumeArchive,
    Inertia,
    Niches,
    Polynomial,
    Portfolio,
    RandomMember,
)
from mopso.parts.base import Count


class Budgeted(Algorithm):
    """The usual loop, with a swarm whose size follows the budget unless it is given.

    The size is a tenth of the budget to the power 2/3, from 8 to 200: 16 particles for 2,000
    evaluations, and 85 for 25,000.
    """

    _: KW_ONLY
    swarm_size: Count | None = None  # type: ignore[assignment]

    def particles(self, budget: int) -> int:
        return self.swarm_size or min(max(round(budget ** (2 / 3) / 10), 8), 200)


RECIPE = Budgeted(
    leader=RandomMember(),
    velocity=Inertia(inertia=0.3, c1=1.5, c2=2.4),
    boundary=ClampAndReverse(rebound=0.0),
    mutation=Portfolio(
        moves=(Flight(), Differential(), Crossover(), Hop()),
        then=Polynomial(every=2, index=5.0),
    ),
    memory=Niches(),
    archive=HypervolumeArchive(size=100),
)

register(Entry("default", "The default", RECIPE, "beyond", "", "original"))
