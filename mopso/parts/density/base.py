"""The estimator's protocol, and crowding distance."""

import numpy as np

from mopso.parts.base import Part
from mopso.parts.scans import settle_ties
from mopso.support.arrays import Floats, Indices
from mopso.support.jit import kernel


class Density(Part):
    """Measures how much empty space, or room, each point of a front has around it.

    A higher score means more room.
    """

    def __call__(self, f: Floats) -> Floats:
        raise NotImplementedError


class CrowdingDistance(Density):
    """The gap between a point's two neighbours, summed over the objectives (Deb et al., 2002).

    This is the nearest-neighbour estimator. The ends of a front score infinity, and each gap is
    divided by its objective's range unless ``normalize`` is off.
    """

    normalize: bool = True

    def __call__(self, f: Floats) -> Floats:
        distance = np.empty(len(f))
        if along_staircase(f, self.normalize, distance):
            return distance
        _crowding(f, f.T.argsort(), self.normalize, distance)
        return distance


def room(by: Density, f: Floats) -> Floats:
    """An estimator's scores, if it gives one a point: kernels would not notice."""
    scores = np.ascontiguousarray(by(f), dtype=float)
    if scores.shape != (len(f),):
        raise ValueError(
            f"{by!r} must return one score for each of {len(f)} points, "
            f"not an array of shape {scores.shape}."
        )
    return scores


@kernel
def along_staircase(f: Floats, normalize: bool, distance: Floats) -> bool:
    """Whether ``f`` is a sorted two-objective front, or empty. If so, fill in its distances."""
    last = len(f) - 1
    if f.shape[1] != 2 or last < 0:
        return last < 0
    for i in range(last):
        if f[i, 0] >= f[i + 1, 0] or f[i, 1] <= f[i + 1, 1]:
            return False
    across = 1 / (f[last, 0] - f[0, 0]) if normalize else 1.0
    down = 1 / (f[0, 1] - f[last, 1]) if normalize else 1.0
    distance[0] = distance[last] = np.inf
    for i in range(1, last):
        distance[i] = (f[i + 1, 0] - f[i - 1, 0]) * across + (f[i - 1, 1] - f[i + 1, 1]) * down
    return True


@kernel
def _crowding(f: Floats, order: Indices, normalize: bool, distance: Floats) -> None:
    last = len(f) - 1
    for i in range(len(f)):
        distance[i] = 0.0
    for k in range(f.shape[1]):
        values, rows = f[:, k], order[k]
        settle_ties(values, rows)
        extent = values[rows[last]] - values[rows[0]]
        if extent > 0 or last == 0:
            scale = 1 / extent if normalize else 1.0
            distance[rows[0]] = distance[rows[last]] = np.inf
            for i in range(1, last):
                distance[rows[i]] += (values[rows[i + 1]] - values[rows[i - 1]]) * scale
