import numpy as np
import pytest
import xarray as xr


@pytest.fixture
def study():
    """Three algorithms, worst first. On the second problem every run scores 0."""
    dims = "algorithm", "problem", "run"
    scores = (np.c_[[0.1, 0.3, 0.5]] + np.array([4, 0, 2, 1, 3]) / 100)[:, None] * np.c_[[1, 0]]
    front = np.full((3, 2, 5, 4, 2), np.nan)
    front[..., :2, :] = scores[..., None, None] + np.eye(2)
    return xr.Dataset(
        {
            "hypervolume": (dims, scores),
            "epsilon": (dims, 1 - scores),
            "spread": (dims, np.full_like(scores, np.nan)),
            "front": ((*dims, "point", "objective"), front),
            "history": ((*dims, "evaluations"), scores[..., None] * [0.5, 1]),
        },
        {
            "algorithm": ["omopso", "<i>$a_$", "smpso"],
            "problem": ["zdt1", "<i>$b_$"],
            "evaluations": [100, 200],
        },
    )
