"""The answers that a swarm can give to each question of its loop. They combine freely."""

from mopso.parts.adaptation import (
    AdaptiveInertia,
    AdaptiveLeader,
    Greedy,
    Proportional,
    Softmax,
    Strategy,
)
from mopso.parts.ageing import Ageing, Coupled, RecallAgeing
from mopso.parts.archives import (
    Archive,
    CrowdingArchive,
    NoArchive,
    PersonalBestFront,
    UnboundedArchive,
)
from mopso.parts.archives_epsilon import EpsilonArchive
from mopso.parts.archives_hypervolume import HypervolumeArchive
from mopso.parts.archives_jin import JinArchive
from mopso.parts.archives_pruned import ClusteringArchive, PrunedArchive, SharingArchive
from mopso.parts.archives_replacing import GridArchive, RandomCrowdingArchive
from mopso.parts.base import Part, rebuild
from mopso.parts.boundaries import Boundary, Clamp, ClampAndReverse
from mopso.parts.boundaries_inside import Exponential, Resample, Shrink
from mopso.parts.deletion import (
    AdaptiveGrid,
    Deletion,
    DistanceMetric,
    RandomizedDistance,
    RouletteArchive,
)
from mopso.parts.density import CrowdingDistance, Density
from mopso.parts.density_niches import Hypercubes, NicheCount
from mopso.parts.leaders import Leader, Tournament
from mopso.parts.leaders_density import RandomMember, Roulette, Top
from mopso.parts.leaders_direction import DominatedTree, Sigma
from mopso.parts.leaders_dominance import Dominating, Prob, Rounds
from mopso.parts.leaders_ordering import DynamicNeighbourhood
from mopso.parts.leaders_swarm import Clustered, MeanOfBests, PerCoordinate
from mopso.parts.leaders_topology import Migration, Ring, Star, Topology
from mopso.parts.memory import Memory, PersonalBest
from mopso.parts.memory_archives import (
    Memories,
    PersonalArchive,
    Recall,
    RecallIsolated,
    RecallNearLeader,
    RecallRandom,
    RecallSum,
)
from mopso.parts.memory_niches import Niches
from mopso.parts.memory_weighted import WeightedBest
from mopso.parts.moves import Crossover, Differential, Flight, Hop, Move
from mopso.parts.mutation import Mutation, NoMutation, Polynomial, UniformAndNonUniform
from mopso.parts.portfolio import Portfolio
from mopso.parts.rankings import Maximin, MaximinSorting, NondominatedSorting, Ranking
from mopso.parts.schedules import Linear, Schedule, Uniform
from mopso.parts.selection import (
    AntiClustering,
    Members,
    PersonalRouletteArchive,
    RecallSelection,
    Selection,
    SelectionLeader,
    SuccessBased,
    UniformSelection,
)
from mopso.parts.stripes import StripeArchive, Stripes
from mopso.parts.swarm import Points, Swarm
from mopso.parts.turbulence import (
    Craziness,
    Fading,
    ProportionalTurbulence,
    ReplaceCrowded,
    Turbulence,
)
from mopso.parts.velocity import Constricted, Inertia, Restarting, Velocity
from mopso.parts.velocity_species import Species
from mopso.parts.weights import (
    BangBangWeights,
    FixedWeights,
    OneObjectiveEach,
    RandomWeights,
    SineWeights,
    SpreadWeights,
    Weights,
    WeightSeries,
)

__all__ = [
    "AdaptiveGrid",
    "AdaptiveInertia",
    "AdaptiveLeader",
    "Ageing",
    "AntiClustering",
    "Archive",
    "BangBangWeights",
    "Boundary",
    "Clamp",
    "ClampAndReverse",
    "Clustered",
    "ClusteringArchive",
    "Constricted",
    "Coupled",
    "Craziness",
    "Crossover",
    "CrowdingArchive",
    "CrowdingDistance",
    "Deletion",
    "Density",
    "Differential",
    "DistanceMetric",
    "DominatedTree",
    "Dominating",
    "DynamicNeighbourhood",
    "EpsilonArchive",
    "Exponential",
    "Fading",
    "FixedWeights",
    "Flight",
    "Greedy",
    "GridArchive",
    "Hop",
    "Hypercubes",
    "HypervolumeArchive",
    "Inertia",
    "JinArchive",
    "Leader",
    "Linear",
    "Maximin",
    "MaximinSorting",
    "MeanOfBests",
    "Members",
    "Memories",
    "Memory",
    "Migration",
    "Move",
    "Mutation",
    "NicheCount",
    "Niches",
    "NoArchive",
    "NoMutation",
    "NondominatedSorting",
    "OneObjectiveEach",
    "Part",
    "PerCoordinate",
    "PersonalArchive",
    "PersonalBest",
    "PersonalBestFront",
    "PersonalRouletteArchive",
    "Points",
    "Polynomial",
    "Portfolio",
    "Prob",
    "Proportional",
    "ProportionalTurbulence",
    "PrunedArchive",
    "RandomCrowdingArchive",
    "RandomMember",
    "RandomWeights",
    "RandomizedDistance",
    "Ranking",
    "Recall",
    "RecallAgeing",
    "RecallIsolated",
    "RecallNearLeader",
    "RecallRandom",
    "RecallSelection",
    "RecallSum",
    "ReplaceCrowded",
    "Resample",
    "Restarting",
    "Ring",
    "Roulette",
    "RouletteArchive",
    "Rounds",
    "Schedule",
    "Selection",
    "SelectionLeader",
    "SharingArchive",
    "Shrink",
    "Sigma",
    "SineWeights",
    "Softmax",
    "Species",
    "SpreadWeights",
    "Star",
    "Strategy",
    "StripeArchive",
    "Stripes",
    "SuccessBased",
    "Swarm",
    "Top",
    "Topology",
    "Tournament",
    "Turbulence",
    "UnboundedArchive",
    "Uniform",
    "UniformAndNonUniform",
    "UniformSelection",
    "Velocity",
    "WeightSeries",
    "WeightedBest",
    "Weights",
    "rebuild",
]
