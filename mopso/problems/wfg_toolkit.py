"""The transformations and shapes of the WFG toolkit (Huband, Hingston, Barone and While, 2006).

Each works on a whole batch, and keeps the name that it has in the paper's Tables X and XI. Shifts
and biases change columns ``start`` to ``stop`` of ``y`` in place; their constants are the ones
that WFG1 to 9 share.
"""

import math

import numpy as np

from mopso.problems.cosines import cosines
from mopso.support.arrays import Floats
from mopso.support.jit import kernel

BEST = 0.35  # the value that every shift sends to 0


@kernel
def normalized(x: Floats) -> Floats:
    """Each variable scaled to [0, 1]. Counting from 1, variable j has the upper bound 2j."""
    y = np.empty(x.shape)
    for j in range(x.shape[1]):
        for i in range(len(x)):
            y[i, j] = x[i, j] / (2.0 * (j + 1))
    return y


@kernel
def s_linear(y: Floats, start: int, stop: int) -> None:
    """Shift the optimum to `BEST`."""
    for i in range(len(y)):
        for j in range(start, stop):
            offset = y[i, j] - BEST
            # No float divided by 6 is 0.35, and b_poly would turn that last bit into 0.48.
            if abs(offset) < 2e-16:
                offset = 0.0
            y[i, j] = offset / (1 - BEST) if offset >= 0 else -offset / BEST


@kernel
def s_decept(y: Floats, start: int, stop: int) -> None:
    """Hide the optimum in a narrow well, with deceptive minima at both bounds."""
    width, deceptive = 0.001, 0.05
    for i in range(len(y)):
        for j in range(start, stop):
            outside = abs(y[i, j] - BEST) - width
            room = (BEST if y[i, j] < BEST else 1 - BEST) - width
            y[i, j] = 1 + outside / width if outside < 0 else 1 - (1 - deceptive) * outside / room


@kernel
def s_multi(y: Floats, start: int, stop: int, hills: float) -> None:
    """Surround the optimum with local minima, between hills of the given size."""
    minima, width = 30, stop - start
    offsets, angles = np.empty(len(y) * width), np.empty(len(y) * width)
    for i in range(len(y)):
        for j in range(width):
            offsets[i * width + j] = y[i, start + j]
    for n in range(len(offsets)):
        offsets[n] = (BEST - offsets[n]) / (2 * (BEST if offsets[n] <= BEST else BEST - 1))
        angles[n] = (4 * minima + 2) * math.pi * (0.5 - offsets[n])
    waves = cosines(angles)
    for n in range(len(waves)):
        waves[n] = (1 + waves[n] + 4 * hills * offsets[n] * offsets[n]) / (hills + 2)
    for i in range(len(y)):
        for j in range(width):
            y[i, start + j] = waves[i * width + j]


@kernel
def b_flat(y: Floats, start: int, stop: int) -> None:
    """Map [0.75, 0.85] to 0.8. Written piecewise, since the printed form can round below 0."""
    for i in range(len(y)):
        for j in range(start, stop):
            if y[i, j] < 0.75:
                y[i, j] *= 0.8 / 0.75
            else:
                y[i, j] = 0.8 + 0.2 * max(y[i, j] - 0.85, 0.0) / 0.15


@kernel
def b_poly(y: Floats, start: int, stop: int) -> None:
    """Bias towards 1."""
    for i in range(len(y)):
        for j in range(start, stop):
            y[i, j] **= 0.02


@kernel
def b_param(y: Floats, start: int, stop: int, by_later: bool) -> None:
    """Bias each variable by the mean of all later ones, or else of all earlier ones."""
    n = y.shape[1]
    for i in range(len(y)):
        total = 0.0
        for seen in range(n):
            j = n - 1 - seen if by_later else seen
            value = y[i, j]
            if start <= j < stop:
                u = total / seen
                y[i, j] = value ** (0.02 + 1.96 * u if u <= 0.5 else 1 + 98 * (u - 0.5))
            total += value


@kernel
def r_sum(y: Floats, k: int, t: Floats, weighted: bool) -> None:
    """Reduce each group to its mean, weighted by the variables' numbers or else equally."""
    for group in range(t.shape[1]):
        start, stop = _group(group, k, y.shape[1], t.shape[1])
        for i in range(len(y)):
            total = weights = 0.0
            for j in range(start, stop):
                weight = j + 1.0 if weighted else 1.0
                total += weight * y[i, j]
                weights += weight
            t[i, group] = total / weights


@kernel
def r_nonsep(y: Floats, k: int, t: Floats) -> None:
    """Reduce each group so that all its variables depend on each other."""
    for group in range(t.shape[1]):
        start, stop = _group(group, k, y.shape[1], t.shape[1])
        half = (stop - start + 1) // 2
        for i in range(len(y)):
            total = 0.0
            for j in range(start, stop):
                total += y[i, j]
                for other in range(start, j):
                    total += 2 * abs(y[i, j] - y[i, other])
            t[i, group] = total / (half * (1 + 2 * (stop - start - half)))


@kernel
def r_nonsep_pairs(y: Floats, start: int, stop: int) -> None:
    """Reduce each pair as `r_nonsep` does. Both members take the value, which keeps the mean."""
    for i in range(len(y)):
        for j in range(start, stop, 2):
            a, b = y[i, j], y[i, j + 1]
            y[i, j] = y[i, j + 1] = (a + b + 2 * abs(a - b)) / 3


@kernel
def _group(group: int, k: int, n: int, m: int) -> tuple[int, int]:
    size = k // (m - 1)
    return group * size, (group + 1) * size if group < m - 1 else n


# A shape turns t, which is m − 1 positions and then the distance, into the objectives f.


@kernel
def concave(t: Floats, f: Floats) -> None:
    """An ellipsoid."""
    last = t.shape[1] - 1
    for i in range(len(t)):
        product = 1.0
        for j in range(last):
            angle = t[i, j] * math.pi / 2
            f[i, last - j] = product * math.cos(angle)
            product *= math.sin(angle)
        f[i, 0] = product
    _place(t, f)


@kernel
def linear(t: Floats, f: Floats) -> None:
    """A plane, which narrows to a line as the distance falls."""
    last = t.shape[1] - 1
    for i in range(len(t)):
        product = 1.0
        for j in range(last):
            position = t[i, j] if j == 0 else t[i, last] * (t[i, j] - 0.5) + 0.5
            f[i, last - j] = product * (1 - position)
            product *= position
        f[i, 0] = product
    _place(t, f)


@kernel
def convex(t: Floats, f: Floats, disconnected: bool) -> None:
    """A convex surface whose last objective is disconnected, or else mixed."""
    last = t.shape[1] - 1
    for i in range(len(t)):
        first = t[i, 0]
        if disconnected:
            f[i, last] = 1 - first * math.cos(5 * math.pi * first) ** 2
        else:
            f[i, last] = 1 - first + math.sin(10 * math.pi * first) / (10 * math.pi)
        product = 1 - math.cos(first * math.pi / 2)
        for j in range(1, last):
            angle = t[i, j] * math.pi / 2
            f[i, last - j] = product * (1 - math.sin(angle))
            product *= 1 - math.cos(angle)
        f[i, 0] = product
    _place(t, f)


@kernel
def _place(t: Floats, f: Floats) -> None:
    m = t.shape[1]
    for i in range(len(t)):
        for j in range(m):
            f[i, j] = t[i, m - 1] + 2 * (j + 1) * max(f[i, j], 0.0)
