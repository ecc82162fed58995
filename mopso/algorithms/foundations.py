"""Single-objective PSO, with the velocity rules of the survey's background section.

Any of the rules goes with either topology, as in ``get("pso", velocity=FALLING, leader=Ring())``.
"""

from mopso.algorithms.method import Algorithm
from mopso.algorithms.registry import Entry, register
from mopso.parts import Constricted, Inertia, Linear, Star, WeightedBest

# Equation 4, before the inertia weight: nothing but the speed limit holds the swarm together.
UNDAMPED = Inertia(inertia=1.0, c1=2.0, c2=2.0, limit=0.5, per_coordinate=True)
FIXED = UNDAMPED.replace(inertia=0.65)
FALLING = UNDAMPED.replace(inertia=Linear(0.9, 0.4))
# Equation 6, with χ = 0.7298.
CONSTRICTED = Constricted(1.0, 2.05, 2.05, limit=0.5, per_coordinate=True, absolute=True)

PSO = Algorithm(leader=Star(), velocity=CONSTRICTED, memory=WeightedBest())

register(
    Entry(
        "pso",
        "Single-objective PSO",
        PSO,
        "foundations",
        "clerc2002",
        "gaps filled",
        gaps="The rule and its coefficients are as the survey gives them. The start from rest, "
        "the speed limit and the rebound are our choices. Given several objectives, it minimises "
        "their mean and returns the nondominated points that it passed.",
    )
)
