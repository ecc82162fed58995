"""The bounds, disturbances and personal archives of the Pareto-based methods."""

import numpy as np
import pytest
from scipy import stats

from mopso import parts
from mopso.parts import PersonalArchive, Points, Swarm


def in_unit_box(x, v=0.0):
    swarm = Swarm.sketch(x)
    swarm.lower[:], swarm.upper[:], swarm.v[:] = 0, 1, v
    return swarm


def test_shrink_keeps_the_direction():
    swarm = in_unit_box([[0.5, 0.5], [1, 0.5], [0.5, 0.5]], [[1, -0.5], [1, 0.25], [0.25, 0]])
    parts.Shrink()(swarm)
    assert swarm.x.tolist() == [[1, 0.25], [1, 0.75], [0.75, 0.5]]
    assert swarm.v.tolist() == [[0.5, -0.25], [0, 0.25], [0.25, 0]]


def test_resample_redraws_only_what_leaves_and_then_gives_up():
    swarm = in_unit_box([[0.5, 0.5, 0.5]])
    draws = iter(np.array([[[0.25, 1, 2]], [[-0.25, -1, 2]], [[0, -0.25, 2]]]))
    parts.Resample(tries=2).move(swarm, lambda: next(draws))
    assert swarm.x.tolist() == [[0.75, 0.25, 1]]


def test_exponential_lands_between_the_particle_and_the_bound():
    swarm = in_unit_box([[0.2, 0.9, 0.5]] * 3000, [5, -5, 0.25])
    parts.Exponential()(swarm)
    assert stats.kstest(1 - swarm.x[:, 0], stats.truncexpon(0.8).cdf).pvalue > 0.01
    assert stats.kstest(swarm.x[:, 1], stats.truncexpon(0.9).cdf).pvalue > 0.01
    np.testing.assert_allclose(swarm.x - swarm.v, [[0.2, 0.9, 0.5]] * 3000)
    assert (swarm.x[:, 2] == 0.75).all()


def test_turbulence_is_laplace_noise():
    swarm = Swarm.sketch(np.zeros((3000, 3)))  # in [-10, 10]³
    parts.Turbulence(probability=0.3, scale=0.1)(swarm)
    assert (swarm.x != 0).mean(axis=0) == pytest.approx(0.3, abs=0.03)
    assert stats.kstest(swarm.x[swarm.x != 0], stats.laplace(scale=2).cdf).pvalue > 0.01


def test_proportional_turbulence_only_pushes_away_from_zero():
    swarm = Swarm.sketch([[0, -2]] * 3000)
    parts.ProportionalTurbulence(probability=0.3)(swarm)
    moved = swarm.x[swarm.x[:, 1] != -2, 1]
    assert not swarm.x[:, 0].any() and len(moved) == pytest.approx(900, abs=90)
    assert stats.kstest(moved, stats.uniform(-4, 2).cdf).pvalue > 0.01


@pytest.mark.parametrize("objectives", [2, 3])
@pytest.mark.parametrize("size", [1, 4, None])
def test_personal_archives_against_naive_ones(objectives, size):
    rng, memory = np.random.default_rng(0), PersonalArchive(size)
    swarm, lists = Swarm.sketch(np.zeros((5, objectives))), [[] for _ in range(5)]
    for step in range(40):
        f = (rng.dirichlet(np.ones(objectives), 5) + rng.uniform(0, 0.1, (5, 1))).round(1)
        violation = rng.choice([0, 0, 0, 1, np.inf] if step > 2 else [1, 2], 5)
        swarm.points = Points(-f, f, violation)
        memory(swarm)
        memories = memory.memories(swarm)
        for i, own in enumerate(lists):
            if not any(v < violation[i] or (v == violation[i] and all(g <= f[i])) for v, g in own):
                own[:] = [(v, g) for v, g in own if v == violation[i] and not all(f[i] <= g)]
                own[:] = [*own, (violation[i], f[i])][-(size or 40) :]
            kept = memories.f[i, : memories.count[i]]
            assert sorted(map(tuple, kept)) == sorted(tuple(g) for _, g in own)
            np.testing.assert_array_equal(memories.x[i, : len(kept)], -kept)


def recalled(rule, leader=0):
    """What the first particle recalls, of (0, 9), (4, 4) and (9, 1), now that it is at (5, 10)."""
    swarm, memory = Swarm.sketch([[0, 0]] * 3, [[-1, 8], [8, -1]]), PersonalArchive(rule=rule)
    for position in [0, 9], [4, 4], [9, 1], [5, 10]:
        swarm.points = Swarm.sketch([position, [4, 5], [9, 2]]).points
        memory(swarm)
    swarm.chosen = np.full(3, leader)
    return {tuple(memory.recall(swarm, swarm.archive.x[swarm.chosen])[0]) for _ in range(30)}


def test_each_rule_of_recall():
    assert recalled(parts.RecallRandom()) == {(0, 9), (4, 4), (9, 1)}
    assert recalled(parts.RecallSum()) == {(4, 4)}
    assert recalled(parts.RecallSum(weighted=True)) == {(9, 1)}  # weights 6 and 11: 99, 68, 65
    assert recalled(parts.RecallNearLeader(), leader=0) == {(0, 9)}
    assert recalled(parts.RecallNearLeader(), leader=1) == {(9, 1)}
    assert recalled(parts.RecallIsolated()) == {(0, 9)}
