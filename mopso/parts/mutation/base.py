"""The mutation's protocol, and the mutations of the velocity study."""

from mopso.parts.base import Count, NonNegative, Part, Probability
from mopso.parts.stream import miss_rate, misses, uniform
from mopso.parts.swarm import Swarm
from mopso.support.arrays import Floats, Stream
from mopso.support.jit import kernel


class Mutation(Part):
    """Changes ``swarm.x`` in place. The optimiser clamps whatever leaves the box."""

    def __call__(self, swarm: Swarm) -> None:
        raise NotImplementedError


class NoMutation(Mutation):
    """Leaves the swarm alone."""

    def __call__(self, swarm: Swarm) -> None:
        pass


class Polynomial(Mutation):
    """Deb's polynomial mutation: mostly small steps, which never leave the bounds.

    It acts on one particle in ``every``. A larger ``index`` makes smaller steps. Each coordinate
    mutates with ``probability``, which is one over the number of variables by default.
    """

    every: Count = 1
    index: NonNegative = 20.0
    probability: Probability | None = None

    def __call__(self, swarm: Swarm) -> None:
        probability = 1 / len(swarm.lower) if self.probability is None else self.probability
        _polynomial(
            swarm.x, swarm.lower, swarm.upper, self.every, self.index, probability, swarm.stream
        )


class UniformAndNonUniform(Mutation):
    """OMOPSO's mutation: uniform on one ``share`` of the swarm, and non-uniform on another.

    A uniform step lies in a window of ``width``, whatever the variable's range. A non-uniform
    step heads for a bound, and shrinks during the run at a pace set by ``decay``. Each
    coordinate mutates with probability one over the number of variables.
    """

    share: Probability = 1 / 3
    width: NonNegative = 0.5
    decay: NonNegative = 0.5

    def __call__(self, swarm: Swarm) -> None:
        count, power = round(self.share * len(swarm.x)), (1 - swarm.progress) ** self.decay
        _two_kinds(swarm.x, count, swarm.lower, swarm.upper, power, self.width, swarm.stream)


@kernel
def polynomial_step(x: float, lower: float, upper: float, index: float, r: float) -> float:
    """Where polynomial mutation takes one coordinate, given a uniform number ``r``."""
    extent, power = upper - lower, index + 1
    room, tail = (x - lower, 2 * r) if r <= 0.5 else (upper - x, 2 - 2 * r)
    step = 1 - (tail + (1 - tail) * (1 - room / extent) ** power) ** (1 / power)
    return min(max(x + (-step if r <= 0.5 else step) * extent, lower), upper)


@kernel
def _polynomial(
    x: Floats,
    lower: Floats,
    upper: Floats,
    every: int,
    index: float,
    probability: float,
    stream: Stream,
) -> None:
    rate = miss_rate(probability)
    j = misses(stream, rate)
    for i in range(0, len(x), every):
        while j < len(lower):
            x[i, j] = polynomial_step(x[i, j], lower[j], upper[j], index, uniform(stream))
            j += 1 + misses(stream, rate)
        j -= len(lower)


@kernel
def _two_kinds(
    x: Floats, count: int, lower: Floats, upper: Floats, power: float, width: float, stream: Stream
) -> None:
    """Non-uniform mutation of the first ``count`` particles, and uniform mutation of the next."""
    rate = miss_rate(1 / len(lower))
    for kind in range(2):
        j = misses(stream, rate)
        for i in range(kind * count, min((kind + 1) * count, len(x))):
            while j < len(lower):
                if kind:
                    x[i, j] += (uniform(stream) - 0.5) * width
                else:
                    bound = upper[j] if uniform(stream) < 0.5 else lower[j]
                    x[i, j] += (bound - x[i, j]) * (1 - uniform(stream) ** power)
                j += 1 + misses(stream, rate)
            j -= len(lower)
