"""The disturbances of the early Pareto-based swarms: turbulence and its like."""

import math

from mopso.parts.base import NonNegative, Probability
from mopso.parts.density.base import CrowdingDistance, Density, room
from mopso.parts.mutation.base import Mutation
from mopso.parts.stream import below, miss_rate, misses, normal, uniform
from mopso.parts.swarm import Swarm
from mopso.support.arrays import Floats, Stream
from mopso.support.jit import kernel


class Turbulence(Mutation):
    """Adds Laplace noise to each coordinate with ``probability``.

    The mean size of a step is ``scale`` times the variable's range.
    """

    probability: Probability = 0.01
    scale: NonNegative = 0.1

    def __call__(self, swarm: Swarm) -> None:
        _laplace(swarm.x, swarm.lower, swarm.upper, self.probability, self.scale, swarm.stream)


class ProportionalTurbulence(Mutation):
    """The sigma method's mutation, which turns a coordinate x into ``x + r x``.

    Each coordinate mutates with ``probability``. As r is random in [0, 1], this only ever pushes
    away from zero, and cannot move a zero.
    """

    probability: Probability = 0.05

    def __call__(self, swarm: Swarm) -> None:
        struck = swarm.rng.random(swarm.x.shape) < self.probability
        swarm.x[struck] *= 1 + swarm.rng.random(struck.sum())


class Fading(Mutation):
    """MOPSO's mutation, which dies out when the share ``until`` of the budget is spent.

    At strength ``s = (1 - progress / until) ** power``, each particle mutates with probability
    s: one coordinate is redrawn within a window of s times its range, cut to the box.
    """

    until: Probability = 0.5
    power: NonNegative = 1.5

    def __call__(self, swarm: Swarm) -> None:
        if swarm.progress < self.until:
            strength = (1 - swarm.progress / self.until) ** self.power
            _redraw(swarm.x, swarm.lower, swarm.upper, strength, swarm.stream)


class ReplaceCrowded(Mutation):
    """NSPSO's mutation: the most crowded particle starts again at a random place, at rest."""

    by: Density = CrowdingDistance()

    def __call__(self, swarm: Swarm) -> None:
        crowded = room(self.by, swarm.f).argmin()
        shares = swarm.rng.random(len(swarm.lower))
        swarm.x[crowded], swarm.v[crowded] = swarm.lower + shares * (swarm.upper - swarm.lower), 0


@kernel
def _laplace(
    x: Floats, lower: Floats, upper: Floats, probability: float, scale: float, stream: Stream
) -> None:
    rate = miss_rate(probability)
    entry = misses(stream, rate)
    while entry < x.size:
        i, j = divmod(entry, len(lower))
        step = scale * (upper[j] - lower[j]) * math.log(1 - uniform(stream))
        x[i, j] += step if uniform(stream) < 0.5 else -step
        entry += 1 + misses(stream, rate)


@kernel
def add_noise(
    v: Floats, lower: Floats, upper: Floats, probability: float, scale: float, stream: Stream
) -> None:
    for i in range(len(v)):
        for j in range(len(lower)):
            if uniform(stream) < probability:
                v[i, j] += scale * (upper[j] - lower[j]) * normal(stream)


@kernel
def _redraw(x: Floats, lower: Floats, upper: Floats, strength: float, stream: Stream) -> None:
    for i in range(len(x)):
        if uniform(stream) < strength:
            j = below(stream, len(lower))
            reach = strength * (upper[j] - lower[j]) / 2
            low, high = max(x[i, j] - reach, lower[j]), min(x[i, j] + reach, upper[j])
            x[i, j] = low + uniform(stream) * (high - low)
