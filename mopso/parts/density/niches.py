"""Density estimators that count a point's neighbours: in a niche, or in a cell of a grid."""

import math

import numpy as np

from mopso.parts.base import Count, Positive
from mopso.parts.density.base import Density
from mopso.support.arrays import Floats, Indices
from mopso.support.jit import kernel


class NicheCount(Density):
    """Scores a point by how few others lie within ``radius`` of it: the kernel estimator.

    Each point at a distance d within the radius counts ``1 - (d / radius)²``, and the score is one
    over the total. A point counts itself, so one that is alone scores 1. Each objective is scaled
    to its range on the front. For n points and k objectives the default radius is
    ``2 / n ** (1 / (k - 1))``, about twice their spacing.
    """

    radius: Positive | None = None

    def __call__(self, f: Floats) -> Floats:
        radius = self.radius or niche_radius(*f.shape)
        return 1 / niche_counts(normalized(f), f[:, 0].argsort(kind="stable"), radius)


class Hypercubes(Density):
    """Scores a point by how few share its cell of MOPSO's grid.

    The grid has ``divisions`` cells along each objective. A cell of n points has the weight 1/n,
    which they share equally. So drawing a point in proportion to its score is the same as drawing a
    cell by its weight, and then any one of its points.
    """

    divisions: Count = 30

    def __call__(self, f: Floats) -> Floats:
        return _cell_shares(f, self.divisions)


def niche_radius(points: int, objectives: int) -> float:
    """About twice the spacing of so many points, spread over a front of unit extent."""
    return float(2 / points ** (1 / max(objectives - 1, 1)))


@kernel
def extremes(f: Floats) -> tuple[Floats, Floats]:
    """The least and the greatest value of each objective."""
    low, high = np.empty(f.shape[1]), np.empty(f.shape[1])
    for k in range(f.shape[1]):
        least, most = math.inf, -math.inf
        for i in range(len(f)):
            least, most = min(least, f[i, k]), max(most, f[i, k])
        low[k], high[k] = least, most
    return low, high


def normalized(f: Floats) -> Floats:
    """Each objective scaled to [0, 1]. A constant one becomes 0."""
    return normalize(f, np.empty(f.shape))


@kernel
def normalize(f: Floats, out: Floats) -> Floats:
    """Write `normalized` to the first rows of ``out``."""
    for k in range(f.shape[1]):
        low, high = math.inf, -math.inf
        for i in range(len(f)):
            low, high = min(low, f[i, k]), max(high, f[i, k])
        for i in range(len(f)):
            out[i, k] = (f[i, k] - low) / (high - low) if high > low else 0.0
    return out


@kernel
def squared_distance(a: Floats, i: int, b: Floats, j: int) -> float:
    """The squared Euclidean distance from row ``i`` of ``a`` to row ``j`` of ``b``."""
    total = 0.0
    for k in range(a.shape[1]):
        total += (a[i, k] - b[j, k]) ** 2
    return total


@kernel
def sharing(f: Floats, i: int, j: int, radius: float) -> float:
    """How much two points count against each other."""
    return max(0.0, 1 - squared_distance(f, i, f, j) / radius / radius)


@kernel
def niche_counts(f: Floats, order: Indices, radius: float) -> Floats:
    """Each point's sum of `sharing`, given their order along the first objective."""
    counts = np.ones(len(f))
    for place in range(len(f)):
        i = order[place]
        for j in order[place + 1 :]:
            if f[j, 0] - f[i, 0] >= radius:
                break
            share = sharing(f, i, j, radius)
            counts[i] += share
            counts[j] += share
    return counts


@kernel
def _cell_shares(f: Floats, divisions: int) -> Floats:
    (low, high), cell, crowd = extremes(f), np.empty(len(f), np.int64), np.empty(len(f))
    locate(f, low, high, divisions, cell)
    shares = np.empty(len(f))
    for i in range(len(f)):
        crowd[i] = 0
    for i in range(len(f)):
        crowd[cell[i]] += 1
    for i in range(len(f)):
        shares[i] = 1 / crowd[cell[i]] ** 2
    return shares


@kernel
def locate(f: Floats, low: Floats, high: Floats, divisions: int, cell: Indices) -> None:
    """Label each point with the first row in its cell, or with -1 if it is outside the grid.

    The grid's outer cells are centred on ``low`` and ``high``. Only occupied cells are stored,
    in a hash table, so the cost does not grow with the number of cells.
    """
    place = np.empty(f.shape)
    table = np.full(4 * len(f) + 1, -1)
    for i in range(len(f)):
        key, inside = 0.0, True
        for k in range(f.shape[1]):
            offset = (f[i, k] - low[k]) / (high[k] - low[k]) if f[i, k] != low[k] else 0.0
            place[i, k] = np.floor(offset * (divisions - 1) + 0.5) if divisions > 1 else 0.0
            inside &= 0 <= place[i, k] < divisions
            key = (key + place[i, k] + 1) * 0.6180339887498949 * (k + 1)
        cell[i] = -1
        if inside:
            slot = int((key - np.floor(key)) * (len(table) - 1))
            while table[slot] >= 0 and squared_distance(place, i, place, table[slot]) > 0:
                slot = slot + 1 if slot + 1 < len(table) else 0
            if table[slot] < 0:
                table[slot] = i
            cell[i] = table[slot]
