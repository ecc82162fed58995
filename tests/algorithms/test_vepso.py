"""The vector evaluated methods."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mopso
from mopso.algorithms import get
from mopso.parts import Swarm


def started(name, f, **settings):
    """A method and its swarm, in which each particle stands at its own index."""
    method, swarm = get(name, **settings), Swarm.sketch(f, x=np.c_[: len(f)])
    method.start(swarm, swarm.points)
    return method, swarm


def test_each_swarm_follows_the_best_of_the_other_by_the_others_objective():
    method, swarm = started("vepso", [[2, 0], [1, 9], [9, 3], [0, 4]])
    assert method.leader(swarm)[:, 0].tolist() == [2, 2, 1, 1]


@pytest.mark.parametrize(("direction", "donors"), [("forward", [2, 0, 1]), ("backward", [1, 2, 0])])
def test_bests_travel_round_the_ring(direction, donors):
    method, swarm = started("vepso-ring", np.zeros((3, 2)), swarms=3, direction=direction)
    assert method.leader(swarm)[:, 0].tolist() == donors


def test_a_random_donor_is_any_other_swarm():
    method, swarm = started("vepso-ring", np.zeros((4, 2)), swarms=4, direction="random")
    assert {method.leader(swarm)[1, 0] for _ in range(60)} == {0, 2, 3}


def test_news_waits_for_the_next_exchange():
    method, swarm = started("vepso", np.zeros((2, 2)), leader_every=3)
    heard = []
    for swarm.iteration in range(7):
        swarm.best.x[1] = swarm.iteration
        heard.append(method.leader(swarm)[0, 0])
    assert heard == [0, 0, 0, 3, 3, 3, 6]


def test_workers_do_not_change_the_run():
    problem = mopso.problems.get("convex-pair")
    serial, shared = (mopso.minimize(problem, "vepso-ring", 500, seed=1, workers=n) for n in (1, 2))
    assert_array_equal(serial.x, shared.x)


def test_the_printed_species_rule_by_hand():
    method, swarm = started("multi-species", np.zeros((3, 3)), printed=True)
    swarm.x[:], swarm.v[:] = 4, 1
    # For the first: 1 + 2(0 - 4) + 2(0 - 4) + (1 - 4) + (2 - 4).
    assert method.velocity(swarm, swarm.best.x, method.leader(swarm)).tolist() == [
        [-20],
        [-17],
        [-14],
    ]


def test_the_default_averages_the_other_species_and_limits_the_speed():
    method, swarm = started("multi-species", np.zeros((3, 3)))
    assert_allclose(method.velocity(swarm, swarm.x, swarm.x), [[1.5], [0], [-1.5]])
    slow = method.velocity.replace(limit=1 / 60)  # the box is 60 wide
    assert_allclose(slow(swarm, swarm.x, swarm.x), [[1], [0], [-1]])


def test_with_fixed_attractors_the_default_stays_near_and_the_printed_rule_diverges():
    def distance(printed):
        method, swarm = started("multi-species", np.zeros((2, 2)), printed=printed, limit=None)
        for _ in range(60):
            swarm.v = method.velocity(swarm, swarm.best.x, method.leader(swarm))
            swarm.x = swarm.x + swarm.v
        return abs(swarm.x - 0.5).max()

    assert distance(printed=False) < 3 and distance(printed=True) > 1e20
