"""The velocity rule of Multi-Species PSO (Chow and Tsui, 2004)."""

import math

import numpy as np

from mopso.parts.memory.weighted import champions, members_of, weights_in_force
from mopso.parts.swarm import Swarm
from mopso.parts.velocity.base import Inertia
from mopso.support.arrays import Floats
from mopso.support.jit import kernel


class Species(Inertia):
    """The standard rule, plus a pull towards the best of every other subswarm.

    Parameters
    ----------
    average
        Whether those pulls are averaged, or summed as the survey prints.
    random
        Whether c1 and c2 are multiplied by r1 and r2. The survey prints neither.
    """

    average: bool = True
    random: bool = True

    def __call__(self, swarm: Swarm, bests: Floats, leaders: Floats) -> Floats:
        x, coefficients = swarm.x, self.coefficients(swarm)
        shape = 2, len(x), x.shape[1] if self.per_coordinate else 1
        r = swarm.rng.random(shape) if self.random else np.ones(shape)
        heads = swarm.best.x.take(champions(swarm.best, weights_in_force(swarm)), 0)
        others = len(heads) - 1
        centres, pull = (heads.sum(axis=0) - heads) / max(others, 1), 1 if self.average else others
        top = (self.limit or math.inf) * (swarm.upper - swarm.lower)
        return _pulled(swarm.v, x, bests, leaders, coefficients, r, centres, pull, top)


@kernel
def _pulled(
    v: Floats,
    x: Floats,
    bests: Floats,
    leaders: Floats,
    coefficients: Floats,
    r: Floats,
    centres: Floats,
    pull: int,
    top: Floats,
) -> Floats:
    new, each = np.empty(v.shape), r.shape[2] > 1
    for own in range(len(centres)):
        start, stop = members_of(own, len(centres), len(x))
        for i in range(start, stop):
            w, c1, c2 = coefficients[i, 0], coefficients[i, 1], coefficients[i, 2]
            for j in range(x.shape[1]):
                speed = w * v[i, j] + c1 * r[0, i, j * each] * (bests[i, j] - x[i, j])
                speed += c2 * r[1, i, j * each] * (leaders[i, j] - x[i, j])
                if len(centres) > 1:
                    speed += pull * (centres[own, j] - x[i, j])
                new[i, j] = min(max(speed, -top[j]), top[j])
    return new
