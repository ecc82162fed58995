import numpy as np
import pytest
import xarray as xr

import mopso
from mopso.analysis import replication
from mopso.problems import VELOCITY_SUITE, get

PERIOD = {"period": replication.period_scores}


def on_zdt1(**runs):
    """A study in which all three period indicators take the given values."""
    values = ("algorithm", "problem", "run"), np.array(list(runs.values()), float)[:, None]
    variables = {f"period_{name}": values for name in replication.INDICATORS}
    return xr.Dataset(variables, {"algorithm": list(runs), "problem": ["zdt1"]})


def test_the_tables_hold_every_scheme_on_every_problem():
    table = replication.published_medians()
    assert int(table["median"].count()) == 315
    assert tuple(table["problem"].values) == VELOCITY_SUITE
    assert {*table["algorithm"].values} == {*mopso.algorithms.names("velocity")}


@pytest.mark.parametrize(
    ("indicator", "problem", "algorithm", "median", "tolerance"),
    [
        ("epsilon", "dtlz3", "omopso", 29.9, 59 + 0.05),
        ("spread", "wfg4", "mohpso", 0.206, 0.053 + 0.0005),
        ("hypervolume", "wfg7", "omopso", 0.21, 0.00016 + 0.0005),  # a trailing zero is a digit
        ("hypervolume", "zdt4", "omopso", 0, 0.005),
    ],
)
def test_tolerances_worked_from_the_printed_page(indicator, problem, algorithm, median, tolerance):
    table = replication.published_medians()
    cell = table.sel(indicator=indicator, problem=problem, algorithm=algorithm)
    assert [cell["median"], cell["tolerance"]] == pytest.approx([median, tolerance])


@pytest.mark.parametrize(
    ("median", "reproduced"),
    [(0.005534, False), (0.005536, True), (0.006484, True), (0.006486, False)],
)
def test_the_rule_at_its_edges(median, reproduced):
    found = replication.medians(on_zdt1(omopso=[0, median, 9])).sel(indicator="epsilon").squeeze()
    assert found["deviation"] == pytest.approx((median - 0.00601) / 0.000475)
    assert found["reproduced"] == reproduced


def test_a_missing_or_infinite_median_is_a_miss():
    found = replication.medians(on_zdt1(omopso=[np.nan], smpso=[np.inf]))
    assert not found["reproduced"].any()


def test_medians_are_matched_by_label_or_with_a_named_scheme():
    found = replication.medians(on_zdt1(smpso=[0], omopso=[0])).sel(indicator="epsilon")
    assert found["published"].values.tolist() == [[0.00563, 0.00601]]
    variants = on_zdt1(near=[0.0057], far=[0.007])
    found = replication.medians(variants, algorithm="mopso-tvac").sel(indicator="epsilon")
    assert found["published"].values.tolist() == [[0.00569, 0.00569]]
    assert found["reproduced"].values.tolist() == [[True, False]]


def test_verdicts_follow_each_indicators_direction():
    rows = replication.verdicts(on_zdt1(omopso=[5, 6, 7, 8], smpso=[1, 2, 3, 4]), "3.5")
    assert rows[["indicator", "published", "ours"]].values.tolist() == [
        ["epsilon", "better", "better"],
        ["spread", "same", "better"],
        ["hypervolume", "better", "worse"],
    ]


def test_too_few_runs_for_a_verdict_still_lean():
    rows = replication.verdicts(on_zdt1(smpso=[1, 2], mohpso=[3, 4], smhpso=[3, 4]), "3.6")
    assert {*rows["ours"]} == {"same"}
    assert rows.groupby("algorithm")["leaning"].agg(list).to_dict() == {
        "smpso": ["better", "better", "worse"],
        "mohpso": ["same"] * 3,
    }


def test_a_perfect_front_is_2_from_the_period_front_of_wfg3():
    problem = get("wfg3")
    scores = replication.period_scores(problem, problem.front())
    # Scaled, the line runs from (0, 1) to (2/3, 1/3): a triangle and a rectangle of 2/9 each.
    assert scores == pytest.approx({"epsilon": 2, "spread": 1 / 3, "hypervolume": 4 / 9}, abs=1e-3)


def test_real_runs_reproduce_wfg3_against_the_period_front_alone():
    study = mopso.study.run("smpso", "wfg3", 5, workers=1, indicators=PERIOD, progress=False)
    assert replication.medians(study, "period")["reproduced"].sel(indicator="epsilon").all()
    assert not replication.medians(study, "exact")["reproduced"].any()


def test_bad_input_names_the_cause():
    study = on_zdt1(smpso=[1])
    with pytest.raises(ValueError, match="Did you mean 'period'"):
        replication.medians(study, "periodic")
    with pytest.raises(ValueError, match="Run it with indicators="):
        replication.medians(study.drop_vars("period_spread"))
    with pytest.raises(ValueError, match="published algorithm 'mine'"):
        replication.medians(on_zdt1(mine=[1]))
    with pytest.raises(ValueError, match="published problem 'zdt5'"):
        replication.medians(study.assign_coords(problem=["zdt5"]))
    with pytest.raises(ValueError, match="Unknown table"):
        replication.verdicts(study, "3.7")
    with pytest.raises(ValueError, match="compares no two"):
        replication.verdicts(study, "3.5")
