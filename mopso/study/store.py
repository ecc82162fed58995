"""A folder of finished runs, so that no study does a run twice."""

import warnings
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np

from mopso.problems import Benchmark
from mopso.study.cells import Cell, Record
from mopso.study.fingerprint import code_digest, fingerprint, versions
from mopso.support.files import PathLike, StoredFileError, expanded, load_arrays, save_arrays

FORMAT = 1
_KIND = "chunk of runs"


@cache
def environment() -> str:
    """A digest of the package's code and the libraries' versions in this process."""
    return fingerprint([FORMAT, code_digest(), versions()])[:16]


class Shelf:
    """The stored runs of one cell, in ``store/environment/cell/first run-last run.npz``."""

    def __init__(self, store: PathLike, cell: Cell, algorithm: str, problem: str) -> None:
        settings = cell.labels, cell.budgets, cell.study_seed, cell.self_scoring
        key = fingerprint([algorithm, problem, settings])[:32]
        self.folder = expanded(store) / environment() / key
        # Waiting for the disk would cost more than ever repeating a benchmark's lost runs.
        self._durable = not isinstance(cell.problem, Benchmark)

    def load(self, runs: int) -> list[Record]:
        """What there is of the first ``runs`` runs. A damaged file is reported and removed."""
        found: dict[int, Record] = {}
        for path in sorted(self.folder.glob("[0-9]*-*.npz")):
            if int(path.name.split("-")[0]) < runs:
                try:
                    found |= {record.run: record for record in _read(path)}
                except StoredFileError as error:
                    warnings.warn(f"{error} Its runs are done again.", stacklevel=5)
                    path.unlink(missing_ok=True)
        return [record for run, record in found.items() if run < runs]

    def save(self, records: Sequence[Record]) -> None:
        """Keep finished runs, atomically."""
        fronts = [front for record in records for front in record.fronts]
        header = {
            "runs": [record.run for record in records],
            "seconds": [record.seconds for record in records],
            "shapes": [front.shape for front in fronts],
        }
        arrays = {
            "fronts": np.concatenate([front.ravel() for front in fronts]),
            "scores": np.array([record.scores for record in records]),
        }
        name = f"{records[0].run}-{records[-1].run}.npz"
        save_arrays(self.folder / name, _KIND, FORMAT, header, arrays, self._durable)


def shelves(store: PathLike, cells: Sequence[Cell]) -> list[Shelf]:
    """A shelf for each cell. Take them before any run, which may change a function's globals."""
    distinct = {id(value): value for cell in cells for value in (cell.algorithm, cell.problem)}
    keys = {identity: fingerprint(value) for identity, value in distinct.items()}
    expanded(store).mkdir(parents=True, exist_ok=True)
    return [Shelf(store, cell, keys[id(cell.algorithm)], keys[id(cell.problem)]) for cell in cells]


def _read(path: Path) -> list[Record]:
    header, arrays = load_arrays(path, _KIND, FORMAT)
    ends = np.cumsum([0, *(rows * columns for rows, columns in header["shapes"])])
    fronts = [
        arrays["fronts"][start:stop].reshape(shape)
        for (start, stop), shape in zip(pairwise(ends), header["shapes"], strict=True)
    ]
    each = len(fronts) // len(header["runs"])
    return [
        Record(run, header["seconds"][i], fronts[i * each : (i + 1) * each], arrays["scores"][i])
        for i, run in enumerate(header["runs"])
    ]


def run_chunk(task: tuple[Cell, Sequence[int]]) -> tuple[list[Record], str]:
    """Do some runs of a cell, and say in which environment."""
    cell, runs = task
    return [cell.record(run) for run in runs], environment()
