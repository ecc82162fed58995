import math
import platform

import numpy as np
import pytest

from mopso.problems.cosines import cosines

RNG = np.random.default_rng(0)
ANGLES = {
    "wide": RNG.uniform(-1100, 1100, 300_000),
    "small": RNG.normal(size=50_000) * 10.0 ** RNG.integers(-20, 1, 50_000),
    "at the table's steps and half way": np.arange(-8192, 8192) * math.tau / 2048,
    "near zeros and peaks": RNG.integers(-600, 600, 50_000) * math.pi / 2
    + RNG.normal(size=50_000) * 10.0 ** RNG.integers(-12, -1, 50_000),
    "huge": np.array([1e6, -1e17, 1e300]),
    "none": np.empty(0),
}


@pytest.mark.parametrize("kind", ANGLES)
def test_cosines_are_the_maths_librarys(kind):
    expected = np.array([math.cos(angle) for angle in ANGLES[kind]])
    # Another library may err by more than the margin, and then ours is the nearer value.
    slack = 0 if platform.libc_ver()[0] == "glibc" else np.spacing(abs(expected))
    assert (abs(cosines(ANGLES[kind]) - expected) <= slack).all()


def test_an_angle_that_is_no_number_has_no_cosine():
    assert np.isnan(cosines(np.array([np.nan, np.inf, -np.inf]))).all()
