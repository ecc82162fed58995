import numpy as np
import pandas as pd
import pytest

from mopso.analysis import tables
from mopso.analysis.claims import Claim

pytestmark = pytest.mark.filterwarnings("error")


def texts(table):
    return [[str(cell) for cell in row] for row in table.body]


def test_medians(study):
    table = tables.medians(study)
    first, second = texts(table)
    assert first == ["zdt1", "1.20e-01 (2.0e-02)", "3.20e-01 (2.0e-02)", "5.20e-01 (2.0e-02)", "+"]
    assert second[-1] == "−"
    for shown in table, tables.medians(study.epsilon):
        marks = [[cell.mark for cell in row[1:4]] for row in shown.body]
        assert marks == [["", "second", "best"], ["", "", ""]]
    assert texts(tables.medians(study, transpose=True))[-1] == ["Differ", "+", "−"]


def test_medians_of_missing_and_infinite_scores(study):
    assert texts(tables.medians(study, "spread"))[0][1:] == ["n/a"] * 4
    study.epsilon[0] = np.inf
    row = tables.medians(study.sel(problem="zdt1"), "epsilon").body[0]
    assert (row[1].text, row[3].mark, row[4].text) == ("inf", "best", "+")


def test_verdicts(study):
    table = tables.verdicts(study, ["smpso", "omopso"], "<i>$a_$")
    assert [row[1:] for row in texts(table)] == [
        ["▲", "n/a", "▲", "▽", "n/a", "▽"],
        ["–", "n/a", "–"] * 2,
    ]
    assert "cannot find" in tables.verdicts(study.isel(run=[0, 1, 2]), "smpso", "omopso").note
    with pytest.raises(ValueError, match="Did you mean 'smpso'"):
        tables.verdicts(study, "smpos", "omopso")


def test_frame():
    data = pd.DataFrame({"n": [123456, 2], "x": [25000.0, np.nan], "ok": [True, False]})
    assert texts(tables.frame(data)) == [["123456", "25000", "yes"], ["2", "n/a", "no"]]
    assert texts(tables.frame(data.set_index(["n", "ok"]) / 3e4))[0] == ["123456", "True", "0.8333"]


def test_names_stay_text(study):
    for table in (
        tables.medians(study, caption='"><i>'),
        tables.verdicts(study, "<i>$a_$", "smpso"),
        tables.claims([Claim("<i>", "holds", "<i>")]),
        tables.frame(pd.DataFrame({"<i>": ["<i>"]}, index=["<i>"])),
    ):
        assert "<i>" not in table._repr_html_()
        assert "&lt;i&gt;" in table._repr_html_()
        assert "<i>" in str(table)
