"""Dynamic neighbourhoods."""

import numpy as np
import pytest

import mopso
from mopso.algorithms import get
from mopso.parts import DynamicNeighbourhood, Swarm

POINTS = [[0, 5], [1, 7], [3, 2], [7, 4]]


def test_dnpso_follows_the_lower_f2_of_the_two_nearest_in_f1():
    leaders = get("dnpso").leader(Swarm.sketch(POINTS))
    assert leaders.tolist() == [[0, 5], [0, 5], [3, 2], [3, 2]]


def test_the_order_of_the_objectives_can_be_reversed():
    leaders = get("dnpso", optimised=0).leader(Swarm.sketch(POINTS))
    assert leaders.tolist() == [[0, 5], [0, 5], [3, 2], [0, 5]]


def test_in_the_memory_the_larger_f1_always_wins():
    swarm = Swarm.sketch(POINTS, archive=[[0, 3], [2.5, 2], [5, 1], [8, 0]])
    assert get("dnpso-memory").leader(swarm).tolist() == [[2.5, 2], [2.5, 2], [5, 1], [8, 0]]


def test_dnpso_answers_with_its_bests_which_only_dominance_replaces():
    method, swarm = get("dnpso"), Swarm.sketch([[1, 5], [5, 1]])
    method.start(swarm, swarm.points)
    method.accept(swarm, Swarm.sketch([[2, 2], [4, 1]]).points)
    assert method.front(swarm).f.tolist() == [[1, 5], [4, 1]]


@pytest.mark.parametrize("objectives", [1, 2, 4])
@pytest.mark.parametrize("neighbours", [1, 3, 99])
def test_against_sorting(objectives, neighbours):
    rng = np.random.default_rng(neighbours)
    swarm = Swarm.sketch(rng.random((30, objectives)))
    swarm.f, swarm.best.violation[:] = rng.random(swarm.f.shape), rng.choice([0, 1, np.inf], 30)
    pool, violation = swarm.best.f, swarm.best.violation
    for f, leader in zip(swarm.f, DynamicNeighbourhood(neighbours)(swarm), strict=True):
        distance = np.where(violation < np.inf, ((pool - f)[:, :-1] ** 2).sum(axis=1), np.inf)
        near = np.lexsort((pool[:, -1], distance))[:neighbours]
        assert (leader == pool[min(near, key=lambda i: (violation[i], pool[i, -1]))]).all()


def test_an_objective_that_does_not_exist_is_refused():
    with pytest.raises(ValueError, match="one of the 2 objectives, not 2"):
        mopso.minimize("zdt1", "dnpso", 300, optimised=2)
