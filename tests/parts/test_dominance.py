import moocore
import numpy as np
import pytest

from mopso.parts import PersonalBest, Points, Swarm
from mopso.parts.dominance import nondominated, ranks


@pytest.mark.parametrize("objectives", [2, 3, 4])
@pytest.mark.parametrize("levels", [4, 1000])
def test_filtering_and_sorting_agree_with_moocore(objectives, levels):
    rng = np.random.default_rng(objectives)
    f, violation = rng.integers(levels, size=(200, objectives)) * 1.0, rng.integers(3, size=200)
    violation = np.array([0, 1, np.inf])[violation]
    assert sorted(nondominated(f)) == np.flatnonzero(moocore.is_nondominated(f)).tolist()
    found, offset = ranks(Points(f, f, violation)), 0
    for rows in violation == 0, violation == 1, violation == np.inf:
        expected = moocore.pareto_rank(f[rows])
        np.testing.assert_array_equal(found[rows], expected - expected.min() + offset)
        offset = found[rows].max() + 1


@pytest.mark.parametrize("count", [1, 200, 900])
@pytest.mark.parametrize("levels", [1, 6, 1000])
def test_feasible_points_of_two_objectives_are_ranked_as_moocore_ranks_them(count, levels):
    f = np.random.default_rng(count).integers(levels, size=(count, 2)) * 1.0
    expected = moocore.pareto_rank(f)
    np.testing.assert_array_equal(ranks(Points(f, f, np.zeros(count))), expected - expected.min())


@pytest.mark.parametrize(("newest", "replaced"), [(1, [1, 0, 1, 0, 1]), (0, [1, 0, 0, 0, 1])])
def test_personal_bests(newest, replaced):
    swarm = Swarm.sketch(np.ones((5, 2)))
    swarm.best.violation[4] = 1
    # Better, worse, neither, better but infeasible, and worse but newly feasible.
    f = np.array([[0.0, 1], [2, 1], [0, 2], [0, 0], [5, 5]])
    swarm.points = Points(f, f, np.array([0.0, 0, 0, 1, 0]))
    PersonalBest(newest)(swarm)
    np.testing.assert_array_equal((swarm.best.x == f).all(axis=1), replaced)


def test_a_large_set_is_sifted_as_moocore_sifts_it():
    f = np.random.default_rng(0).dirichlet(np.ones(4), 1500).round(1)  # with copies and ties
    assert sorted(nondominated(f)) == moocore.is_nondominated(f).nonzero()[0].tolist()


@pytest.mark.parametrize("objectives", [1, 2, 3, 5])
@pytest.mark.parametrize("count", [1, 63, 64, 65, 129, 900])
@pytest.mark.parametrize("in_order", [False, True])
def test_members_and_newcomers_are_sifted_as_every_pair_would_be(objectives, count, in_order):
    rng = np.random.default_rng(count)
    old, new = rng.dirichlet(np.ones(objectives), (2, count)).round(1)
    new += rng.choice([-0.1, 0, 0, 0.1], new.shape)
    members = old[nondominated(old)]
    members = members if in_order else rng.permutation(members)
    f = np.concatenate((members, new))
    covers = (f[:, None] <= f).all(axis=2)
    beaten = (covers & (~covers.T | ~np.tri(len(f), dtype=bool))).any(axis=0)
    expected = [row for row in f[:, 0].argsort(kind="stable") if not beaten[row]]
    assert nondominated(f, len(members)).tolist() == expected
