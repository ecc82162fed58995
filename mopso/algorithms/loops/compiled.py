"""The usual loop as one kernel, for recipes like those of the velocity study.

Their parts do so little that calling them from Python takes longer than their work. Here the same
kernels are called from one other, on a workspace that lasts the run. The results are the same.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from mopso.algorithms.loops.flight import PlainFlight, Settings, fly
from mopso.parts.archives.base import CrowdingArchive, gather, pool
from mopso.parts.archives.crowding import fill_staircase
from mopso.parts.density.base import CrowdingDistance, along_staircase
from mopso.parts.leaders.base import Tournament, hold_tournaments
from mopso.parts.memory.base import PersonalBest, remember
from mopso.parts.mutation.base import NoMutation, Polynomial, UniformAndNonUniform
from mopso.parts.schedules import Interval
from mopso.parts.swarm import Points, Swarm
from mopso.support.arrays import Floats, Indices, Stream
from mopso.support.jit import kernel

Step = Callable[[Floats, Floats], Floats]


def can_compile(recipe: Any, swarm: Swarm) -> bool:
    """Whether `compiled_step` does just what the parts besides the flight would."""
    return (
        swarm.objectives == 2
        and type(recipe.leader) is Tournament
        and type(recipe.leader.by) is CrowdingDistance
        and isinstance(recipe.mutation, NoMutation | Polynomial | UniformAndNonUniform)
        and type(recipe.mutation).__module__.startswith("mopso.")
        and type(recipe.memory) is PersonalBest
        and type(recipe.archive) is CrowdingArchive
        and along_staircase(swarm.archive.f, False, np.empty(len(swarm.archive)))
    )


@contextmanager
def compiled_step(recipe: Any, flight: PlainFlight, swarm: Swarm) -> Iterator[Step]:
    """`Method.stepping` in one kernel. The swarm's archive is brought up to date at the end."""
    mutate, members, steps = recipe.mutation.__call__, len(swarm.archive), 0
    (particles, variables), box = swarm.x.shape, (swarm.lower, swarm.upper)
    most = members + min(recipe.archive.size, swarm.budget) + particles
    # Each iteration reads one of these and writes the other: positions, velocities and archive.
    now, then = (
        (swarm.x.copy(), swarm.v.copy(), np.empty((most, variables)), np.empty((most, 2)))
        for _ in range(2)
    )
    now[2][:members], now[3][:members] = swarm.archive.x, swarm.archive.f
    best, zeros = (swarm.best.x, swarm.best.f, swarm.best.violation), np.zeros(particles)
    indices = np.empty((4, most), np.int64)
    work = np.empty(swarm.x.shape), np.empty((most, 2)), np.empty((3, most))
    keeping = recipe.memory.newest, recipe.archive.size, recipe.leader.by.normalize
    fixed = best, zeros, box, keeping, flight.settings, swarm.stream, indices, work

    def step(_: Floats, f: Floats) -> Floats:
        nonlocal now, then, members, steps
        members = _iterate(f, members, now, then, flight.ranges(swarm), *fixed)
        now, then, steps = then, now, steps + 1
        swarm.x, swarm.v, swarm.f = now[0], now[1], f
        mutate(swarm)
        return swarm.x

    try:
        yield step
    finally:
        if steps:
            swarm.archive = Points(now[2][:members], now[3][:members], np.zeros(members))
            swarm.origin, swarm.chosen = indices[2, :members], indices[3, :particles]
            swarm.violation, swarm.iteration = zeros, swarm.iteration + steps


@kernel
def _iterate(
    f: Floats,
    members: int,
    now: tuple[Floats, Floats, Floats, Floats],
    then: tuple[Floats, Floats, Floats, Floats],
    ranges: tuple[Interval, ...],
    best: tuple[Floats, Floats, Floats],
    zeros: Floats,
    box: tuple[Floats, Floats],
    keeping: tuple[float, int, bool],
    flying: Settings,
    stream: Stream,
    indices: Indices,
    work: tuple[Floats, Floats, Floats],
) -> int:
    """Accept the particles' objectives, move the particles, and return the archive's new size."""
    x, v, archive_x, archive_f = now
    new_x, new_v, kept_x, kept_f = then
    leaders, pooled, steps = work
    sources, rows, origin, chosen = indices[0], indices[1], indices[2], indices[3]
    newest, size, normalize = keeping
    lower, upper = box

    remember(best[0], best[1], best[2], x, f, zeros, newest, stream)

    count, held, _ = pool(archive_f[:members], zeros, f, zeros, pooled, sources)
    members = fill_staircase(pooled[:count], held, size, False, steps, rows)
    for i in range(members):
        origin[i] = sources[rows[i]]
    gather(archive_x, x, origin[:members], kept_x)
    gather(archive_f, f, origin[:members], kept_f)

    room, chosen = steps[0][:members], chosen[: len(x)]
    along_staircase(kept_f[:members], normalize, room)
    hold_tournaments(room, stream, chosen)
    gather(kept_x, kept_x, chosen, leaders)

    fly(x, v, best[0], leaders, lower, upper, ranges, flying, stream, (new_x, new_v))
    return members
