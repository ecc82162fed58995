"""A short run with a history takes the general path, which short cuts must match bit for bit."""

from unittest.mock import patch

import numpy as np
import pytest

import mopso
from mopso.algorithms import method
from mopso.algorithms.loops import compiled, flight
from mopso.parts import ClampAndReverse, Inertia, Polynomial, Restarting


@pytest.fixture(autouse=True)
def compiled_runs(monkeypatch):
    """Lists the runs that use the compiled iteration."""
    used = []
    monkeypatch.setattr(
        method, "compiled_step", lambda *given: used.append(1) or compiled.compiled_step(*given)
    )
    return used


def state(optimizer):
    swarm = optimizer.swarm
    arrays = [swarm.v, swarm.origin, swarm.chosen, swarm.stream]
    for points in swarm.points, swarm.best, swarm.archive:
        arrays += [points.x, points.f, points.violation]
    return arrays, swarm.iteration, swarm.evaluations, optimizer.failed, optimizer.cause


def assert_paths_agree(problem, algorithm, **options):
    quick = mopso.Optimizer(problem, algorithm, 2950, seed=1)
    general = mopso.Optimizer(problem, algorithm, 2950, seed=1, history=True)
    for until in 900, None:
        with patch.object(flight, "_LONG", 0):
            quick.run(until, **options)
        general.run(until, **options)
        np.testing.assert_equal(state(quick), state(general))
    return quick


def bowls(x):
    return np.column_stack([(x**2).sum(axis=1), -((x - 2) ** 2).sum(axis=1)])


@pytest.mark.parametrize("name", [*mopso.algorithms.names("velocity"), "smhpso"])
@pytest.mark.parametrize(
    "settings", [{}, {"archive_size": 5, "newest": 0.5, "per_coordinate": True, "normalize": False}]
)
def test_the_compiled_iteration_is_the_usual_loop(name, settings, compiled_runs):
    assert_paths_agree("zdt3", mopso.algorithms.get(name, **settings))
    assert compiled_runs


@pytest.mark.parametrize("name", mopso.algorithms.names())
def test_every_method_flies_alike_with_three_objectives(name, compiled_runs):
    assert_paths_agree("dtlz2-m3", name)
    assert not compiled_runs


@pytest.mark.parametrize("name", ["smpso", "omopso-2005", "nspso", "default"])
def test_a_recipe_that_has_run_holds_only_its_settings(name):
    recipe = mopso.algorithms.get(name)
    assert_paths_agree("zdt1", recipe)
    assert type(recipe)(**vars(recipe)) == recipe


@pytest.mark.parametrize("name", ["smpso", "mopso", "default"])
def test_a_users_function_with_signs_and_whole_numbers(name):
    options = {"vectorized": True, "maximize": [False, True], "integer": [True, False, False]}
    assert_paths_agree(mopso.Problem(bowls, [(-5, 5)] * 3, **options), name)


@pytest.mark.parametrize(
    "problem", ["zdt4", "dtlz9", "welded-beam", "zdt1+folded", "wfg4+shift0.13"]
)
@pytest.mark.parametrize("name", ["dops", "default"])
def test_a_built_in_problem_under_a_callback(problem, name):
    assert_paths_agree(problem, name, callback=lambda _: None)


@pytest.mark.parametrize("moved", [False, True])
def test_a_benchmark_of_the_users_own_may_overwrite_its_input(moved):
    def careless(x):
        f, x[:] = bowls(x) * [1, -1], 7
        return f

    problem = mopso.problems.Benchmark(careless, [(-5, 5)] * 3, name="own", optimum=1)
    assert_paths_agree(mopso.problems.off_centre(problem) if moved else problem, "smpso")


@pytest.mark.parametrize("fault", ["nan", "error"])
def test_points_that_fail_on_the_way(fault):
    def function(x):
        broken = abs(x[:, 0] - 1) < 0.003
        if fault == "error" and broken.any():
            raise ArithmeticError
        return np.where(broken[:, None], np.nan, bowls(x) * [1, -1])

    problem = mopso.Problem(function, [(-5, 5)] * 3, vectorized=True)
    assert 0 < assert_paths_agree(problem, "smpso", on_error="fail").failed < 20


def test_an_interrupted_run_goes_on_as_if_it_had_not_been(monkeypatch):
    monkeypatch.setattr(flight, "_LONG", 0)
    calls = []

    def function(x):
        calls.append(1)
        if len(calls) == 9:
            raise KeyboardInterrupt
        return bowls(x) * [1, -1]

    problem = mopso.Problem(function, [(-5, 5)] * 3, vectorized=True)
    broken, whole = (mopso.Optimizer(problem, "smpso", 2000, seed=1) for _ in range(2))
    with pytest.raises(KeyboardInterrupt):
        broken.run()
    broken.run()
    whole.run()
    np.testing.assert_equal(state(broken), state(whole))


class Halved(Inertia):
    def __call__(self, swarm, bests, leaders):
        return super().__call__(swarm, bests, leaders) / 2


class Copying(Polynomial):
    def __call__(self, swarm):
        swarm.x[0] = swarm.archive.x[0]


class Sticky(ClampAndReverse):
    def __call__(self, swarm):
        super().__call__(swarm)
        swarm.v /= 2


@pytest.mark.parametrize(
    "part",
    [
        {"velocity": Halved()},
        {"velocity": Restarting(Halved())},
        {"boundary": Sticky()},
        {"mutation": Copying()},
    ],
)
def test_a_subclass_in_numpy_is_called(part, compiled_runs):
    assert_paths_agree("zdt3", mopso.algorithms.get("smpso", **part))
    assert not compiled_runs
