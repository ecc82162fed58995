import numpy as np
import pytest
import xarray as xr

import mopso
from mopso import study
from mopso.parts import NoMutation, Polynomial

OPTIONS = {"runs": 2, "evaluations": 300, "workers": 1, "progress": False}


def test_each_cell_holds_the_run_of_its_own_levels():
    mutations = {"none": NoMutation(), "poly": Polynomial()}
    factors = {"swarm_size": np.array([10, 20, 30]), "inertia": [0.3, 0.5], "mutation": mutations}
    design = study.factorial("smpso", ["zdt1", "zdt2"], factors, **OPTIONS)
    assert design["front"].dims == (*factors, "problem", "run", "point", "objective")
    one = design.sel(swarm_size=30, inertia=0.3, mutation="none", problem="zdt2", run=1)
    algorithm = mopso.algorithms.get("smpso", swarm_size=30, inertia=0.3, mutation=NoMutation())
    result = mopso.minimize(
        mopso.problems.get("zdt2"), algorithm, evaluations=300, seed=int(one["seed"])
    )
    assert sorted(result.f.tolist()) == one["front"].dropna("point").values.tolist()


def test_seeds_follow_the_levels_names_and_not_their_order():
    algorithm = mopso.algorithms.get("omopso")
    small = study.factorial(algorithm, "zdt1", {"inertia": [1], "swarm_size": [20]}, **OPTIONS)
    factors = {"swarm_size": [10, 20], "inertia": [0.5, 1.0]}
    large = study.factorial(algorithm, "zdt1", factors, **OPTIONS)
    names, cell = ["seed", "epsilon"], {"inertia": 1, "swarm_size": 20, "drop": True}
    xr.testing.assert_equal(small[names].sel(**cell), large[names].sel(**cell))
    assert len(np.unique(large["seed"])) == 8


@pytest.mark.parametrize(
    ("factors", "message"),
    [
        ({}, "factors must be"),
        ({"swarm_size": 20}, "must be a list"),
        ({"swarm_size": []}, "at least one level"),
        ({"swarm_size": [20, 20.0]}, "no level twice"),
        ({"swarm_sise": [20]}, "Did you mean 'swarm_size'"),
    ],
)
def test_a_bad_design_is_refused(factors, message):
    with pytest.raises((ValueError, TypeError), match=message):
        study.factorial("smpso", "zdt1", factors, **OPTIONS)
