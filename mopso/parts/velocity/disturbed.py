"""Velocity rules with noise of their own: craziness, and the coupled rule of Ho et al. (2005)."""

from mopso.parts.base import NonNegative, Probability
from mopso.parts.mutation.turbulence import add_noise
from mopso.parts.swarm import Swarm
from mopso.parts.velocity.base import Inertia, Velocity
from mopso.support.arrays import Floats
from mopso.support.jit import kernel


class Craziness(Velocity):
    """Wraps another velocity rule, and adds Gaussian noise to a component with ``probability``.

    The standard deviation is ``scale`` times the variable's range. Unlike a mutation, the noise
    stays in the velocity, and inertia carries it on.
    """

    rule: Velocity = Inertia()
    probability: Probability = 0.2
    scale: NonNegative = 0.1

    def __call__(self, swarm: Swarm, bests: Floats, leaders: Floats) -> Floats:
        v = swarm.checked(self.rule(swarm, bests, leaders), self.rule)
        add_noise(v, swarm.lower, swarm.upper, self.probability, self.scale, swarm.stream)
        return v


class Coupled(Velocity):
    """A velocity rule whose three terms share two random numbers, so that not all are large.

    The new velocity is ``s r2 v + (1 - r2) [c1 r1 (best - x) + c2 (1 - r1) (leader - x)]``, where
    r1 and r2 are drawn once for each particle, and s is a random sign.

    Parameters
    ----------
    reversal
        The probability that s is -1 and not 1.
    reset, reach
        The probability that a component is redrawn, within ``reach`` times the variable's range.
    """

    c1: float = 2.0
    c2: float = 2.0
    reversal: Probability = 0.05
    reset: Probability = 0.01
    reach: NonNegative = 0.5

    def __call__(self, swarm: Swarm, bests: Floats, leaders: Floats) -> Floats:
        r, v = swarm.rng.random((3, swarm.size)), swarm.v.copy()
        _couple(v, swarm.x, bests, leaders, r, self.c1, self.c2, self.reversal)
        i, j = divmod((swarm.rng.random(v.size) < self.reset).nonzero()[0], v.shape[1])
        v[i, j] = swarm.rng.uniform(-1, 1, len(j)) * self.reach * (swarm.upper - swarm.lower)[j]
        return v


@kernel
def _couple(
    v: Floats,
    x: Floats,
    bests: Floats,
    leaders: Floats,
    r: Floats,
    c1: float,
    c2: float,
    reversal: float,
) -> None:
    for i in range(len(x)):
        r1, r2 = r[0, i], r[1, i]
        inertia = -r2 if r[2, i] < reversal else r2
        for j in range(x.shape[1]):
            pull = c1 * r1 * (bests[i, j] - x[i, j]) + c2 * (1 - r1) * (leaders[i, j] - x[i, j])
            v[i, j] = inertia * v[i, j] + (1 - r2) * pull
