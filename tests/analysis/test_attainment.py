import math

import moocore
import numpy as np
import pytest

from mopso.analysis.attainment import attainment_surfaces, r_indicators

BOX = {"ideal": [0, 0], "nadir": [1, 1]}


def test_r_indicators_in_closed_form():
    # The mean of max(w, 1 - w) is 3/4.
    r = r_indicators([[0.4, 0.4]], [[0, 0]], **BOX, weights=2001)
    assert r == pytest.approx({"r1": 0, "r2": 0.3, "r3": 0.3}, abs=1e-3)
    # The mean of 0.2 m / (1 - 0.2 m), for m uniform on [1/2, 1].
    r = r_indicators([[0.4, 0.4]], [[0.2, 0.2]], **BOX, weights=2001)
    assert r["r3"] == pytest.approx(10 * math.log(9 / 8) - 1, abs=1e-3)
    # (0, 0.6) is preferred to (0.3, 0) when w > 2/3.
    assert r_indicators([[0, 0.6]], [[0.3, 0]], **BOX)["r1"] == pytest.approx(1 / 3, abs=3e-3)


def test_r2_agrees_with_the_exact_integral():
    front = np.random.default_rng(0).random((20, 2))
    r2 = r_indicators(front, [[0, 0]], **BOX)["r2"]
    assert r2 == pytest.approx(moocore.r2_exact(front, [0, 0]), abs=1e-3)


def test_r_indicators_of_equal_mirrored_and_empty_fronts():
    front, other = np.random.default_rng(0).random((2, 9, 3))
    box = np.array([[0, 0, 0], [1, 1, 1]])
    assert r_indicators(front, front, *box) == {"r1": 0.5, "r2": 0, "r3": 0}
    assert r_indicators(-front, -other, *-box) == r_indicators(front, other, *box)
    assert r_indicators([], other, *box) == {"r1": 0, "r2": math.inf, "r3": math.inf}


@pytest.mark.parametrize("objectives", [2, 3])
@pytest.mark.parametrize(("percentile", "needed"), [(0, 1), (40, 2), (50, 3), (80, 4), (100, 5)])
def test_surfaces_bound_what_enough_runs_attain(objectives, percentile, needed):
    rng = np.random.default_rng(1)
    runs = [*rng.random((4, 6, objectives)), []]
    goals = rng.random((300, 1, objectives))
    attained = sum((run <= goals).all(axis=2).any(axis=1) for run in runs[:4])
    corners = attainment_surfaces(runs, [percentile])[percentile]
    assert ((corners <= goals).all(axis=2).any(axis=1) == (attained >= needed)).all()


def test_maximised_surface():
    surfaces = attainment_surfaces([[[1, 3]], [[2, 2]]], [100], maximize=[True, True])
    assert surfaces[100].tolist() == [[1, 2]]
