"""The standard velocity rules and the move that follows them, as one kernel.

It calls the kernels that the parts would call, so the results are the same.
"""

import math

import numpy as np

from mopso.parts.boundaries.base import Boundary, ClampAndReverse, clamp
from mopso.parts.schedules import Interval, Uniform, interval
from mopso.parts.swarm import Swarm
from mopso.parts.velocity.base import (
    Constricted,
    Inertia,
    Restarting,
    Velocity,
    accelerate,
    constrict,
    draw_coefficients,
    restart,
)
from mopso.support.arrays import Floats, Stream
from mopso.support.jit import kernel

Settings = tuple[bool, float, bool, float, bool, float, float]

_LONG = 10_000  # evaluations: a shorter run is not worth compiling for


class PlainFlight:
    """A velocity rule and a boundary rule, with what is constant in them worked out once."""

    def __init__(self, rule: Inertia, reach: float, boundary: ClampAndReverse) -> None:
        self.coefficients = rule.inertia, rule.c1, rule.c2
        steady = all(type(each) in (float, Uniform) for each in self.coefficients)
        self._steady = tuple(interval(each, 0.0) for each in self.coefficients) if steady else None
        chi = False, 1.0, False
        if isinstance(rule, Constricted):
            chi = True, rule.otherwise, rule.absolute
        speed = rule.limit or math.inf, rule.per_coordinate, reach, -boundary.rebound
        self.settings: Settings = *chi, *speed

    def ranges(self, swarm: Swarm) -> tuple[Interval, ...]:
        """The present ranges of w, c1 and c2."""
        if self._steady:
            return self._steady
        (w, c1, c2), spent = self.coefficients, swarm.progress
        return interval(w, spent), interval(c1, spent), interval(c2, spent)

    def move(self, swarm: Swarm, bests: Floats, leaders: Floats) -> None:
        """Give the swarm its new velocities and positions."""
        x, v, lower, upper = swarm.x, swarm.v, swarm.lower, swarm.upper
        ranges, new = self.ranges(swarm), (np.empty(x.shape), np.empty(x.shape))
        fly(x, v, bests, leaders, lower, upper, ranges, self.settings, swarm.stream, new)
        swarm.x, swarm.v = new


# Not kept on the recipe, whose `vars` are its settings. Hashing the parts would take too long.
_latest: tuple[object, object, PlainFlight | None] = None, None, None


def plain_flight(velocity: Velocity, boundary: Boundary, budget: int) -> PlainFlight | None:
    """These parts as one, if `fly` does just what they would. A subclass might not."""
    global _latest
    if budget < _LONG:
        return None
    known = _latest  # another thread may replace it
    if known[0] is not velocity or known[1] is not boundary:
        known = _latest = velocity, boundary, _joined(velocity, boundary)
    return known[2]


def _joined(velocity: Velocity, boundary: Boundary) -> PlainFlight | None:
    rule, reach = velocity, 0.0
    if type(velocity) is Restarting:
        rule, reach = velocity.rule, velocity.reach
    if (type(rule) is Inertia or type(rule) is Constricted) and type(boundary) is ClampAndReverse:
        return PlainFlight(rule, reach, boundary)
    return None


@kernel
def fly(
    x: Floats,
    v: Floats,
    bests: Floats,
    leaders: Floats,
    lower: Floats,
    upper: Floats,
    ranges: tuple[Interval, ...],
    settings: Settings,
    stream: Stream,
    new: tuple[Floats, Floats],
) -> None:
    """Fill ``new`` with the next positions and velocities."""
    constricted, otherwise, absolute, limit, per_coordinate, reach, rebound = settings
    (new_x, new_v), coefficients = new, np.empty((len(x), 3))
    draw_coefficients(ranges[0], ranges[1], ranges[2], stream, coefficients)
    if constricted:
        constrict(coefficients, otherwise, absolute)
    accelerate(
        v, x, bests, leaders, coefficients, lower, upper, limit, per_coordinate, stream, new_v
    )
    if reach:
        restart(new_v, lower, upper, reach, stream)
    clamp(x, new_v, lower, upper, rebound, new_x)
