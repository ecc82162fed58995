import pickle

import pytest

from mopso.problems import VALIDATION_SUITE, VELOCITY_SUITE, get, names


def test_sizes_of_the_velocity_study():
    sizes = [get(name).variables for name in VELOCITY_SUITE]
    assert sizes == [30, 30, 30, 10, 10, 7, 12, 12, 12, 12, 12, 22, *[6] * 9]


def test_every_listed_problem_has_its_listed_name():
    for name in *names(), *VALIDATION_SUITE:
        assert get(name.upper()).name == name


def test_validation_problems_can_be_scored_and_are_new():
    assert all(get(name).has_front for name in VALIDATION_SUITE)
    assert not set(VALIDATION_SUITE) & set(VELOCITY_SUITE)


@pytest.mark.parametrize(
    ("family", "sizes", "name", "variables"),
    [
        ("zdt1", {"variables": 30, "objectives": 2}, "zdt1", 30),
        ("zdt1", {"variables": 300}, "zdt1-n300", 300),
        ("dtlz2", {"variables": 12, "objectives": 3}, "dtlz2-m3", 12),
        ("dtlz2", {"objectives": 5}, "dtlz2-m5", 14),
        ("wfg4", {"objectives": 3}, "wfg4-m3", 8),
        ("wfg2", {"variables": 7}, "wfg2-n7", 7),
        ("wfg1", {"position": 4}, "wfg1-k4", 8),
        ("wfg1", {"position": 4, "variables": 6}, "wfg1-n6-k4", 6),
        ("kursawe-cubed", {"variables": 10}, "kursawe-cubed-n10", 10),
        ("zdt4+shift-.20+rescaled", {"variables": 4}, "zdt4-n4+shift-0.2+rescaled", 4),
        ("zdt1+folded+shift1e-05", {}, "zdt1+folded+shift1e-05", 30),
    ],
)
def test_a_name_is_enough_to_build_the_problem_again(family, sizes, name, variables):
    problem = get(family, **sizes)
    assert (problem.name, problem.variables) == (name, variables)
    pickled = pickle.dumps(problem)
    assert len(pickled) < 150
    x = problem.bounds @ [0.3, 0.7]
    for again in get(name), pickle.loads(pickled):
        assert again.name == name
        assert (again.evaluate(x) == problem.evaluate(x)).all()


@pytest.mark.parametrize(
    ("name", "sizes", "message"),
    [
        ("dtzl2", {}, "Did you mean 'dtlz2'"),
        ("zdt1", {"varables": 3}, "Did you mean 'variables'"),
        ("zdt1", {"objectives": 3}, "always has 2 objectives"),
        ("zdt1-k2", {}, "Unknown size of zdt1 'position'"),
        ("zdt1", {"variables": 1}, "at least 2"),
        ("zdt1-n5", {"variables": 6}, "contradicts"),
        ("dtlz2", {"variables": 2, "objectives": 3}, "at least 3"),
        ("wfg4-m3-k3", {}, "multiple of 2"),
        ("wfg2-m3-n7", {}, "even number of distance variables"),
        ("zdt1+foled", {}, "Did you mean 'folded'"),
        ("zdt4+shift0.7", {}, "shift must be"),
    ],
)
def test_bad_requests_name_their_cause(name, sizes, message):
    with pytest.raises(ValueError, match=message):
        get(name, **sizes)
