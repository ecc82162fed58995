"""Random numbers inside kernels.

Passing a NumPy generator to a kernel costs more than most kernels do, so they draw from
SplitMix64 (Steele, Lea and Flood, 2014), whose whole state is an array of one integer.
"""

import math

import numpy as np

from mopso.support.arrays import Floats, Indices, Stream
from mopso.support.jit import kernel

_STRIDE = np.uint64(0x9E3779B97F4A7C15)


@kernel
def uniform(stream: Stream) -> float:
    """A number in [0, 1)."""
    stream[0] += _STRIDE
    return _mix(stream[0])


@kernel
def reserve(stream: Stream, count: int) -> np.uint64:
    """Set aside the next ``count`` numbers of `uniform`, for `reserved` to give in any order.

    A loop that draws in this way can be vectorised.
    """
    start: np.uint64 = stream[0]
    stream[0] += np.uint64(count) * _STRIDE
    return start


@kernel
def reserved(start: np.uint64, place: int) -> float:
    """One of the numbers that `reserve` set aside, counting from 0."""
    return _mix(start + np.uint64(place + 1) * _STRIDE)


@kernel
def _mix(z: np.uint64) -> float:
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    z ^= z >> np.uint64(31)
    return float(np.int64(z >> np.uint64(11))) * 2.0**-53


@kernel
def below(stream: Stream, count: int) -> int:
    """A whole number in [0, count)."""
    return int(uniform(stream) * count)


@kernel
def normal(stream: Stream) -> float:
    """A standard normal number, by the Box-Muller transform."""
    radius = math.sqrt(-2 * math.log(1 - uniform(stream)))
    return radius * math.cos(2 * math.pi * uniform(stream))


@kernel
def miss_rate(probability: float) -> float:
    """What `misses` needs of the chance of success: the logarithm of that of failure."""
    return math.log1p(-probability) if probability < 1 else -math.inf


@kernel
def misses(stream: Stream, rate: float) -> int:
    """How many trials fail before one succeeds: one draw in place of one a trial."""
    if rate == -math.inf:
        return 0
    gap = math.log(1 - uniform(stream)) / rate
    return int(gap) if 0 <= gap < 1e15 else 10**15


def any_below(rng: np.random.Generator, stop: int, count: int) -> Indices:
    """``count`` whole numbers in [0, stop), sooner than ``rng.integers`` gives them."""
    chosen = np.empty(count, np.int64)
    _round_down(rng.random(count), stop, chosen)
    return chosen


@kernel
def _round_down(shares: Floats, stop: int, chosen: Indices) -> None:
    for i in range(len(shares)):
        chosen[i] = int(shares[i] * stop)


def roulette(stream: Stream, weights: Floats, count: int) -> Indices:
    """``count`` indices, each drawn in proportion to its weight; uniformly if all are zero."""
    chosen = np.empty(count, np.int64)
    spin(stream, weights, np.empty(len(weights)), chosen)
    return chosen


@kernel
def spin(stream: Stream, weights: Floats, wheel: Floats, chosen: Indices) -> None:
    """Fill ``chosen`` as `roulette` does. ``wheel`` is room for as many numbers as ``weights``."""
    total = 0.0
    for i in range(len(weights)):
        total += weights[i]
        wheel[i] = total
    for draw in range(len(chosen)):
        if not 0 < total < math.inf:
            chosen[draw] = below(stream, len(weights))
            continue
        ball, low, left = uniform(stream) * total, 0, len(weights)
        while left > 1:
            half = left >> 1
            low += half * (wheel[low + half - 1] <= ball)  # no branch to mispredict
            left -= half
        chosen[draw] = low
