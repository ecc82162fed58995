"""WFG1 to 9 (Huband, Hingston, Barone and While, 2006), for any number of objectives m.

The first k of the n variables give the position on the front, and the rest the distance from it.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from mopso.problems import fronts
from mopso.problems.benchmark import Benchmark, sized
from mopso.problems.wfg_toolkit import (
    BEST,
    b_flat,
    b_param,
    b_poly,
    concave,
    convex,
    linear,
    normalized,
    r_nonsep,
    r_nonsep_pairs,
    r_sum,
    s_decept,
    s_linear,
    s_multi,
)
from mopso.support.arrays import Floats
from mopso.support.checks import whole
from mopso.support.jit import kernel

_Shape = Callable[[Floats, Floats], None]


def wfg(
    number: int, variables: int | None = None, objectives: int = 2, position: int | None = None
) -> Benchmark:
    """One of WFG1 to 9, by default with 2(m − 1) position and 4 distance variables."""
    transform, shape = _FAMILY[number]
    m = whole("objectives", objectives, 2)
    k = 2 * (m - 1) if position is None else whole("position", position)
    n = k + 4 if variables is None else whole("variables", variables, m)
    paired = number in (2, 3)
    fitting = [size for size in range(m - 1, n, m - 1) if not (paired and (n - size) % 2)]
    default = min(fitting, key=lambda size: abs(size - 2 * (m - 1)), default=k)
    k = default if position is None else k
    if k not in fitting:
        raise ValueError(
            f"wfg{number} with {m} objectives cannot have {n} variables, {k} of them for position: "
            f"position must be a multiple of {m - 1}, and leave "
            f"{'an even number of distance variables' if paired else 'a distance variable'}."
        )
    implied = (2 * (m - 1) if k == default else k) + 4  # n, had the name left it out
    upper = 2.0 * np.arange(1, n + 1)

    def function(x: Floats) -> Floats:
        t, f = np.empty((len(x), m)), np.empty((len(x), m))
        transform(x, k, n, t)
        shape(t, f)
        return f

    # Beyond two objectives WFG3's line is only a part of its front (Ishibuchi et al., 2016).
    known = number != 3 or m == 2
    return Benchmark(
        function,
        np.column_stack([np.zeros(n), upper]),
        name=sized(f"wfg{number}", m=(m, 2), n=(n, implied), k=(k, default)),
        objectives=m,
        optimum=_optimum(number, k, n) * upper,
        front=partial(_front, shape, m) if known else None,
    )


@kernel
def _wfg1(x: Floats, k: int, n: int, t: Floats) -> None:
    y = normalized(x)
    s_linear(y, k, n)
    b_flat(y, k, n)
    b_poly(y, 0, n)
    r_sum(y, k, t, True)


@kernel
def _wfg2(x: Floats, k: int, n: int, t: Floats) -> None:
    y = normalized(x)
    s_linear(y, k, n)
    r_nonsep_pairs(y, k, n)
    r_sum(y, k, t, False)


@kernel
def _wfg4(x: Floats, k: int, n: int, t: Floats) -> None:
    y = normalized(x)
    s_multi(y, 0, n, 10.0)
    r_sum(y, k, t, False)


@kernel
def _wfg5(x: Floats, k: int, n: int, t: Floats) -> None:
    y = normalized(x)
    s_decept(y, 0, n)
    r_sum(y, k, t, False)


@kernel
def _wfg6(x: Floats, k: int, n: int, t: Floats) -> None:
    y = normalized(x)
    s_linear(y, k, n)
    r_nonsep(y, k, t)


@kernel
def _wfg7(x: Floats, k: int, n: int, t: Floats) -> None:
    y = normalized(x)
    b_param(y, 0, k, True)
    s_linear(y, k, n)
    r_sum(y, k, t, False)


@kernel
def _wfg8(x: Floats, k: int, n: int, t: Floats) -> None:
    y = normalized(x)
    b_param(y, k, n, False)
    s_linear(y, k, n)
    r_sum(y, k, t, False)


@kernel
def _wfg9(x: Floats, k: int, n: int, t: Floats) -> None:
    y = normalized(x)
    b_param(y, 0, n - 1, True)
    s_decept(y, 0, k)
    s_multi(y, k, n, 95.0)
    r_nonsep(y, k, t)


@kernel
def _mixed(t: Floats, f: Floats) -> None:
    convex(t, f, False)


@kernel
def _disconnected(t: Floats, f: Floats) -> None:
    convex(t, f, True)


def _optimum(number: int, k: int, n: int) -> Floats:
    y = np.full(n, np.nan)
    if number != 8:  # whose best distance variables depend on the position
        y[k:] = BEST
    if number == 9:  # undo b_param, from the last variable backwards
        for j in range(n - 2, k - 1, -1):
            y[j] = BEST ** (1 / (0.02 + 1.96 * y[j + 1 :].mean()))
    return y


def _front(shape: _Shape, m: int, points: int) -> Floats:
    def at(positions: Floats) -> Floats:
        t, f = np.zeros((len(positions), m)), np.empty((len(positions), m))
        t[:, :-1] = positions.reshape(len(positions), -1)
        shape(t, f)
        return f

    def surface(cube: Floats) -> Floats:
        # The convex shape packs most of the cube near the axes; the roots spread it out again.
        first = fronts.onto(pieces, cube[:, 0])
        return at(np.column_stack([first, np.sqrt(cube[:, 1:])]))

    if shape is concave:
        return fronts.sphere(m, points) * 2 * np.arange(1, m + 1)
    pieces = fronts.descents(lambda p: at(p)[:, -1]) if shape is _disconnected else fronts.WHOLE
    return fronts.along(at, points, pieces) if m == 2 else fronts.over(surface, m, points)


_FAMILY: dict[int, tuple[Callable[[Floats, int, int, Floats], None], _Shape]] = {
    1: (_wfg1, _mixed),
    2: (_wfg2, _disconnected),
    3: (_wfg2, linear),
    4: (_wfg4, concave),
    5: (_wfg5, concave),
    6: (_wfg6, concave),
    7: (_wfg7, concave),
    8: (_wfg8, concave),
    9: (_wfg9, concave),
}
