"""Personal bests that are judged by a weighted sum, as in single-objective PSO."""

import numpy as np

from mopso.parts.memory.base import Memory
from mopso.parts.memory.weights import FixedWeights, Weights
from mopso.parts.swarm import Points, Swarm, copy_row
from mopso.support.arrays import Floats, Indices
from mopso.support.jit import kernel


class WeightedBest(Memory):
    """Remembers the position with the smallest weighted sum of the objectives.

    Breaking the constraints less comes first. The objectives are stored, and not their sum, so the
    comparison stays right when the weights change. The weights in force are in
    ``swarm.state["weights"]``, where `Star`, `Ring` and `Migration` find them.
    """

    weights: Weights = FixedWeights()

    def __call__(self, swarm: Swarm) -> None:
        best, x, f, violation = swarm.best, swarm.x, swarm.f, swarm.violation
        _improve(best.x, best.f, best.violation, x, f, violation, weights_in_force(swarm))
        weights = np.asarray(self.weights(swarm), float)
        if weights.shape[1:] != f.shape[1:] or not len(weights):
            raise ValueError(
                f"{self.weights!r} must return an array of shape (subswarms, {f.shape[1]}), "
                f"not {weights.shape}."
            )
        if len(weights) > len(x):
            raise ValueError(f"swarm_size is {len(x)}: too few for {len(weights)} subswarms.")
        swarm.state["weights"] = weights


def weights_in_force(swarm: Swarm) -> Floats:
    """Each subswarm's weights. Under any other memory, one swarm weighs all objectives alike."""
    weights: Floats | None = swarm.state.get("weights")
    return np.ones((1, swarm.objectives)) if weights is None else weights


def champions(points: Points, weights: Floats) -> Indices:
    """The best point of each subswarm, by its own weights."""
    best = np.empty(len(weights), np.int64)
    _champions(points.f, points.violation, weights, best)
    return best


def subswarms(particles: int, count: int) -> Indices:
    """The subswarm of each particle."""
    return np.arange(0, particles * count, count) // particles


@kernel
def weighted_sums(f: Floats, weights: Floats) -> Floats:
    """Each row's objectives, weighted as its subswarm weighs them."""
    sums = np.empty(len(f))
    for own in range(len(weights)):
        start, stop = members_of(own, len(weights), len(f))
        for i in range(start, stop):
            sums[i] = _weighted(f, i, weights, own)
    return sums


@kernel
def members_of(subswarm: int, count: int, particles: int) -> tuple[int, int]:
    """The stretch of particles that `subswarms` gives to one."""
    return -(-subswarm * particles // count), -(-(subswarm + 1) * particles // count)


@kernel
def _weighted(f: Floats, i: int, weights: Floats, subswarm: int) -> float:
    total = 0.0
    for k in range(f.shape[1]):
        total += weights[subswarm, k] * f[i, k]
    return total


@kernel
def precedes(value: float, violation: float, other_value: float, other_violation: float) -> bool:
    """Whether one value is strictly better than another, with feasibility first."""
    return value < other_value if violation == other_violation else violation < other_violation


@kernel
def _champions(f: Floats, violation: Floats, weights: Floats, best: Indices) -> None:
    for own in range(len(weights)):
        start, stop = members_of(own, len(weights), len(f))
        champion, least = start, np.inf
        for i in range(start, stop):
            total = _weighted(f, i, weights, own)
            if i == start or precedes(total, violation[i], least, violation[champion]):
                champion, least = i, total
        best[own] = champion


@kernel
def _improve(
    best_x: Floats,
    best_f: Floats,
    best_violation: Floats,
    x: Floats,
    f: Floats,
    violation: Floats,
    weights: Floats,
) -> None:
    for own in range(len(weights)):
        start, stop = members_of(own, len(weights), len(f))
        for i in range(start, stop):
            new, old = _weighted(f, i, weights, own), _weighted(best_f, i, weights, own)
            if best_violation[i] == np.inf or precedes(new, violation[i], old, best_violation[i]):
                best_violation[i] = violation[i]
                copy_row(f, i, best_f, i)
                copy_row(x, i, best_x, i)
