"""The survey's Pareto-based methods that are the usual loop with other parts."""

from mopso.algorithms.method import Algorithm
from mopso.algorithms.registry import Entry, register
from mopso.parts import (
    Clamp,
    ClusteringArchive,
    Craziness,
    CrowdingDistance,
    DominatedTree,
    Dominating,
    EpsilonArchive,
    Fading,
    GridArchive,
    Hypercubes,
    Inertia,
    NicheCount,
    NoMutation,
    PersonalArchive,
    PersonalBest,
    Prob,
    ProportionalTurbulence,
    RandomCrowdingArchive,
    RecallSum,
    Roulette,
    Rounds,
    SharingArchive,
    Shrink,
    Sigma,
    Top,
    Turbulence,
    UnboundedArchive,
)

_GENTLE = Inertia(inertia=0.4, c1=1.0, c2=1.0, per_coordinate=True)

MOPSO = Algorithm(
    leader=Roulette(by=Hypercubes(divisions=30)),
    velocity=_GENTLE,
    mutation=Fading(until=0.5),
    memory=PersonalBest(newest=0.5),
    archive=GridArchive(size=100, divisions=30),
)
DOMINATED_TREE = Algorithm(
    leader=DominatedTree(),
    velocity=Craziness(_GENTLE, probability=0.2, scale=0.1),
    boundary=Clamp(),
    memory=PersonalArchive(size=None),
    archive=UnboundedArchive(),
)
SIGMA = Algorithm(
    leader=Sigma(),
    velocity=Inertia(inertia=0.4, c1=2.0, c2=2.0),
    mutation=Turbulence(probability=0.05),
    archive=ClusteringArchive(size=100),
)
EPSILON_MOPSO = SIGMA.replace(archive=EpsilonArchive())
PERSONAL_ARCHIVE = SIGMA.replace(memory=PersonalArchive(size=None, rule=RecallSum(weighted=True)))
MOPSO_CD = MOPSO.replace(
    leader=Top(share=0.1, by=CrowdingDistance(normalize=False)),
    archive=RandomCrowdingArchive(size=100, share=0.1),
)
ROUNDS = Algorithm(
    leader=Rounds(),
    velocity=_GENTLE.replace(inertia=0.5),
    boundary=Shrink(),
    mutation=Turbulence(probability=0.01, scale=0.1),
    archive=UnboundedArchive(),
)
MOPSO_FS = Algorithm(
    leader=Roulette(by=NicheCount()),
    velocity=_GENTLE,
    memory=PersonalBest(newest=0.0),
    archive=SharingArchive(size=100),
)


def _filled(
    name: str,
    title: str,
    recipe: Algorithm,
    citation: str,
    gaps: str,
    printed: Algorithm | None = None,
) -> Entry:
    return Entry(name, title, recipe, "pareto", citation, "gaps filled", gaps, printed)


def _unshifted(recipe: Algorithm) -> Algorithm:
    """σ from the origin, as the survey prints it, and the turbulence of Durillo et al. (2009)."""
    return recipe.replace(leader=Sigma(shift=False), mutation=ProportionalTurbulence())


_BY_DOMINANCE = (
    "The coefficients are those of Durillo et al. (2009). The turbulence and the shrinking of "
    "steps at a bound are from memory of the literature, unchecked against the source."
)

register(
    _filled(
        "mopso",
        "MOPSO",
        MOPSO,
        "coello2002",
        "The 2002 paper has 40 particles, a repository of 200 and no mutation, as in the printed "
        "recipe. Retention and the fading mutation follow the authors' later code; fading over "
        "half the run, and fitting the leaders' grid anew at each iteration, are our choices.",
        MOPSO.replace(swarm_size=40, archive_size=200, mutation=NoMutation()),
    ),
    _filled(
        "dominated-tree",
        "Dominated tree",
        DOMINATED_TREE,
        "fieldsend2002",
        "Follows Fieldsend's later code, which has 20 particles and rebuilds the composite points "
        "at each iteration. Here particles start at rest, and a leader that covers the particle "
        "is preferred.",
    ),
    _filled(
        "sigma",
        "Sigma method",
        SIGMA,
        "mostaghim2003sigma",
        "The coefficients and the rate of turbulence are those of Durillo et al. (2009). Measuring "
        "σ from the ideal point and symmetric turbulence are our choices; clustering, and σ beyond "
        "two objectives, are from memory of the literature.",
        _unshifted(SIGMA),
    ),
    _filled(
        "epsilon-mopso",
        "ε-MOPSO",
        EPSILON_MOPSO,
        "mostaghim2003epsilon",
        "The sigma method with the boxes that the survey describes. Their side, a hundredth of the "
        "front's extent for two objectives, is our choice.",
        _unshifted(EPSILON_MOPSO),
    ),
    _filled(
        "mopso-cd",
        "MOPSO-CD",
        MOPSO_CD,
        "raquel2005",
        "Settings follow a copy of the authors' code, where mutation fades and does not strike at "
        "random iterations. The ends of the front get an infinite distance, and the smaller total "
        "violation wins where that code counts violated constraints.",
    ),
    _filled(
        "rounds",
        "Rounds",
        ROUNDS,
        "alvarezbenitez2005",
        f"A particle that no member dominates follows a random one. {_BY_DOMINANCE}",
    ),
    _filled(
        "random-guide",
        "Random",
        ROUNDS.replace(leader=Dominating()),
        "alvarezbenitez2005",
        _BY_DOMINANCE,
    ),
    _filled(
        "prob",
        "Prob",
        ROUNDS.replace(leader=Prob()),
        "alvarezbenitez2005",
        f"The survey gives no weights: ours are one over the number dominated. {_BY_DOMINANCE}",
    ),
    _filled(
        "mopso-fs",
        "MOPSO-fs",
        MOPSO_FS,
        "salazarlechuga2005",
        "The sharing formula is the survey's. The radius, which here follows the archive's size "
        "and extent, is our choice; the coefficients, memory and pruning are from memory of the "
        "literature.",
    ),
    _filled(
        "personal-archive",
        "Personal archives",
        PERSONAL_ARCHIVE,
        "branke2006",
        "The sigma method, where a particle keeps all its nondominated positions. The survey only "
        "names the selection rules, so their formulas are from memory of the literature. Taking "
        "the weighted sum by default, and scaling it, are our choices.",
        _unshifted(PERSONAL_ARCHIVE),
    ),
)
