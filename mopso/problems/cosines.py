"""The maths library's cosines of many angles, in a third of its time.

The library branches on each angle, and among a swarm's the processor guesses wrong. Here a table
and a short series give each cosine with some bits to spare. If those bits show that a good library
must round it as we do, it stands. Otherwise, about one time in seven, the library is asked. This is
the rounding test of Ziv (1991).
"""

import math
from decimal import Decimal, localcontext

import numpy as np

from mopso.support.arrays import Floats
from mopso.support.jit import kernel, to_bits

_STEPS = 1024  # of the table, in one turn
_STEP = float(np.float32(math.tau / _STEPS))  # so short that its multiples are exact
_STEP_REST = math.tau / _STEPS - _STEP - math.sin(math.tau) / _STEPS  # sin(τ) is τ's own rounding
_WHOLE = 1.5 * 2.0**52  # adding this rounds to a whole number, and leaves that in the lowest bits
_WIDEST, _ERROR = 1000.0, 2.0**-59  # up to this angle, the error before the last rounding
_MARGIN = 0.5 / 0.47  # for a library that errs by less than 0.53 of the last place


def _table() -> Floats:
    """The cosine at each step, as a float and what that leaves over."""
    with localcontext(prec=40):
        first = Decimal(-1)
        for _ in range(_STEPS.bit_length() - 2):  # halve the angle, from π down to one step
            first = ((1 + first) / 2).sqrt()
        exact = [Decimal(1), first]
        while len(exact) < _STEPS:
            exact.append(2 * first * exact[-1] - exact[-2])
        return np.array([(high := float(each), float(each - Decimal(high))) for each in exact])


_TABLE = _table()


@kernel
def cosines(angles: Floats) -> Floats:
    """``math.cos`` of each of a flat array's entries."""
    count, last = len(angles), _STEPS - 1
    cos, rest, sin = np.empty(count), np.empty(count), np.empty(count)
    for i in range(count):
        step = to_bits(angles[i] * (_STEPS / math.tau) + _WHOLE)
        cos[i], rest[i] = _TABLE[step & last, 0], _TABLE[step & last, 1]
        sin[i] = _TABLE[(step - _STEPS // 4) & last, 0]
    for i in range(count):
        cos[i] = _beyond_step(angles[i], cos[i], rest[i], sin[i])
    doubtful, doubts = np.empty(count, np.uint64), np.uint64(0)
    for i in range(count):
        doubtful[doubts] = i
        doubts += np.uint64(math.isnan(cos[i]))
    for i in doubtful[:doubts]:
        cos[i] = math.cos(angles[i])
    return cos


@kernel
def _beyond_step(angle: float, cos: float, rest: float, sin: float) -> float:
    """The angle's cosine from the table's values at the nearest step, or NaN if it is in doubt."""
    steps = angle * (_STEPS / math.tau) + _WHOLE - _WHOLE
    r = angle - steps * _STEP - steps * _STEP_REST
    rr = r * r
    sin_r = r - r * rr * (1 / 6 - rr * (1 / 120))
    one_less_cos_r = rr * (1 / 2 - rr * (1 / 24 - rr * (1 / 720)))
    change = rest - cos * one_less_cos_r - sin * sin_r
    value = cos + change
    doubt = (abs(cos - value + change) + _ERROR) * _MARGIN
    return value if (abs(value) - doubt == abs(value)) & (abs(angle) < _WIDEST) else math.nan
