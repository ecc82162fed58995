import io

import numpy as np
import pandas as pd
import pytest

from mopso.analysis.reading import read_front

FRONT = [[0.001, 1.5], [0.25, -0.5], [1.0, -2.0]]
CLEAN = "0.001,1.5\n0.25,-0.5\n1,-2\n"


def spelt(delimiter, mark="."):
    return CLEAN.translate(str.maketrans({",": delimiter, ".": mark}))


@pytest.fixture
def read(tmp_path):
    def read(content, objectives=2, **options):
        path = tmp_path / "front.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_front(path, objectives, **options).tolist()

    return read


@pytest.mark.parametrize("delimiter", [";", "\t", " ", "   ", "; ", "\t\t", " \t"])
@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize("top", ["", "f1{0}f2\n", "Run 3 of NSGA-II, ZDT1\n\ncost{0}mass\n"])
def test_delimiters_marks_and_headings(read, delimiter, mark, top):
    assert read(top.format(delimiter) + spelt(delimiter, mark)) == FRONT


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(read, encoding):
    assert read(f"coût,durée\n{CLEAN}".encode(encoding)) == FRONT


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("\n", "\n\n,,\n# 1,2\n% note\n"),
        CLEAN.replace("\n", " # knee\n"),
        CLEAN.replace("-", "−"),
        spelt(", "),
        spelt(" ").replace("\n", " \n"),
        "sep=|\n" + spelt("|", ","),
        "Pareto front,,\n" + CLEAN,
        "f1,f2\n[-],[-]\n" + CLEAN,
        CLEAN.replace("0.25", "０．２５"),
        '"0,001","1,5"\n"0,25","-0,5"\n"1","-2"\n',
        "   1.0000000e-03   1.5000000e+00\n   2.5E-001  -5.0D-01\n   +1.  -.2e1\n",
        pd.DataFrame(FRONT).to_csv(),
        pd.DataFrame(FRONT, columns=["a", "b"]).to_csv(sep=";", decimal=","),
    ],
)
def test_other_spellings(read, text):
    assert read(text) == FRONT


def test_columns(read):
    text = "name,x,f2,f1\nfirst run,7,1.5,0.001\nb,8,-0.5,0.25\nc,9,-2,1\n"
    assert read(text, ["f1", "f2"]) == FRONT
    assert read(text, columns=["F1", "f2"]) == read(text, columns=[-1, "2"]) == FRONT
    for columns, message in (["f1", "f22"], "mean 'f2'"), ([2, 4], "0 to 3"), ([2], "name 2"):
        with pytest.raises(ValueError, match=message):
            read(text, columns=columns)


def test_options_settle_doubt(read):
    assert read("1.234;2.345", decimal=",") == [[1234, 2345]]
    assert read("1.234;2.345", decimal=".") == read("1.234,2.345") == [[1.234, 2.345]]
    assert read("1.234,5;2,345") == [[1234.5, 2.345]]
    numbered = pd.DataFrame(FRONT).to_csv(index=False)
    assert read(numbered, header=True) == FRONT
    assert read(numbered, header=False) == read("0,1\n" + CLEAN) == [[0, 1], *FRONT]


def npy():
    file = io.BytesIO()
    np.save(file, FRONT)
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no numbers"),
        ("f1,f2\n", "no numbers"),
        (npy(), "binary"),
        ("# title\n1,234;2,345\n", "line 2: .* decimals or thousands"),
        ("0,5;1.234\n", "line 1: .* decimals or thousands"),
        ("0,5;0,1\n0.7;0.2\n", "line 2: .* decimal mark"),
        ("0,1\n0.5,0.5\n", "line 1: .* header"),
        ("0,5,0,25\n", "line 1: expected 2 objectives.* 4 values"),
        ("0.5\n0.25\n", "line 1: expected 2 objectives"),
        (CLEAN + "0.5\n", "line 4: expected 2 values"),
        (CLEAN + ",0.5\n", "line 4: a value is missing"),
        (CLEAN + "1e999,1\n", "line 4: .* not a finite"),
        (CLEAN + "#N/A,#N/A\n", "line 4: .* not a finite"),
        ("NaN,NaN\n" + CLEAN, "line 1: .* not a finite"),
        ("O.5,0.5\n" + CLEAN, "line 1: 'O.5' is not a number"),
        ("0.5;0.5\n" + CLEAN, "line 1: expected 2 values"),
        (CLEAN + "mean,0.3\n", "line 4: 'mean' is not a number"),
    ],
)
def test_refusals_name_the_line_and_cause(read, content, message):
    with pytest.raises(ValueError, match=f"front.csv: .*{message}"):
        read(content)
