"""The answers that a swarm can give to each question of its loop. They combine freely."""

from mopso.parts.archives import Archive, CrowdingArchive, UnboundedArchive
from mopso.parts.archives_none import NoArchive
from mopso.parts.base import Part, rebuild
from mopso.parts.boundaries import Boundary, Clamp, ClampAndReverse
from mopso.parts.density import CrowdingDistance, Density
from mopso.parts.leaders import Leader, Tournament
from mopso.parts.memory import Memory, PersonalBest
from mopso.parts.mutation import Mutation, NoMutation, Polynomial, UniformAndNonUniform
from mopso.parts.rankings import Maximin, MaximinSorting, NondominatedSorting, Ranking
from mopso.parts.schedules import Linear, Schedule, Uniform
from mopso.parts.swarm import Points, Swarm
from mopso.parts.velocity import Constricted, Inertia, Restarting, Velocity

__all__ = [
    "Archive",
    "Boundary",
    "Clamp",
    "ClampAndReverse",
    "Constricted",
    "CrowdingArchive",
    "CrowdingDistance",
    "Density",
    "Inertia",
    "Leader",
    "Linear",
    "Maximin",
    "MaximinSorting",
    "Memory",
    "Mutation",
    "NoArchive",
    "NoMutation",
    "NondominatedSorting",
    "Part",
    "PersonalBest",
    "Points",
    "Polynomial",
    "Ranking",
    "Restarting",
    "Schedule",
    "Swarm",
    "Tournament",
    "UnboundedArchive",
    "Uniform",
    "UniformAndNonUniform",
    "Velocity",
    "rebuild",
]
