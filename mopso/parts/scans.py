"""Scans of arrays, with few branches for the processor to guess."""

import numpy as np

from mopso.support.arrays import Floats, Indices
from mopso.support.jit import kernel, to_bits

BLOCK = 64  # the rivals that `covering` compares at once


def rising(values: Floats) -> Indices:
    """A stable ``argsort``. NumPy's unstable one has no branches, and is thrice as fast."""
    order = values.argsort()
    settle_ties(values, order)
    return order


@kernel
def settle_ties(values: Floats, order: Indices) -> None:
    """Make the order of equal values that of their rows."""
    tied = False
    for place in range(1, len(order)):
        tied |= values[order[place]] == values[order[place - 1]]
    if tied:
        first, free, start = np.empty(len(order), np.int64), np.empty(len(order), np.int64), 0
        for place in range(len(order)):
            start = start if values[order[place]] == values[order[start]] else place
            first[order[place]], free[place] = start, place
        for row in range(len(order)):
            order[free[first[row]]] = row
            free[first[row]] += 1


@kernel
def bisect(values: Floats, count: int, value: float) -> int:
    """How many of the first ``count`` sorted values lie below ``value``."""
    if not count:
        return 0
    low = 0
    while count > 1:
        half = count >> 1
        low += half * (values[np.uint64(low + half)] < value)  # no branch to mispredict
        count -= half
    return low + int(values[low] < value)


@kernel
def first_least(values: Floats, count: int) -> int:
    """Where the least of the first ``count`` values is. None may be negative."""
    least, place = least_bits(values, count), count
    for i in range(count):
        place = min(place, i | (to_bits(values[i]) != least) << 62)
    return place


@kernel
def least_bits(values: Floats, count: int) -> np.int64:
    """Floats that are not negative sort as their bits do, whose minimum can be vectorised."""
    least = np.int64(2**63 - 1)
    for i in range(count):
        least = min(least, to_bits(values[i]))
    return least


@kernel
def covering(columns: Floats, start: int, stop: int, point: Floats, first: int, sign: float) -> int:
    """One bit for each of a block of rivals, set if the rival is nowhere worse than the point.

    The rivals are the first `BLOCK` of ``columns[:, start:stop]``. Only objectives from ``first``
    on count. With a ``sign`` of -1, a bit is set if the rival is nowhere better.
    """
    found = -1 if stop - start >= BLOCK else (1 << stop - start) - 1
    for k in range(first, len(point)):
        bits, value, rivals = 0, sign * point[k], columns[k, start:]
        if stop - start >= BLOCK:  # a loop of fixed length is unrolled
            for i in range(BLOCK):
                bits |= int(sign * rivals[i] <= value) << i
        else:
            for i in range(stop - start):
                bits |= int(sign * rivals[i] <= value) << i
        found &= bits
        if not found:
            break
    return found


@kernel
def any_covering(columns: Floats, count: int, point: Floats, first: int, sign: float) -> bool:
    """Whether `covering` finds any of the first ``count`` rivals. It tries the last ones first."""
    while count > 0 and not covering(columns, max(count - BLOCK, 0), count, point, first, sign):
        count -= BLOCK
    return count > 0


@kernel
def pop(bits: int) -> tuple[int, int]:
    """The place of the lowest bit that is set, and the other bits."""
    lowest = np.float64(bits & -bits)  # a power of two, so its exponent is the place
    return int(to_bits(lowest) >> 52 & 0x7FF) - 1023, bits & (bits - 1)
