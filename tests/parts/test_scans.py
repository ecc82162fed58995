import numpy as np
import pytest

from mopso.parts.scans import pop, rising


@pytest.mark.parametrize("places", [[0], [63], [0, 63], [5, 52, 53, 62], range(64)])
def test_pop_gives_the_set_bits_in_order(places):
    bits, found = sum(-(2**63) if place == 63 else 2**place for place in places), []
    while bits:
        place, bits = pop(bits)
        found.append(place)
    assert found == list(places)


@pytest.mark.parametrize("levels", [1, 3, 40, 10**9])
def test_rising_is_a_stable_argsort(levels):
    rng = np.random.default_rng(levels)
    for count in 0, 1, 7, 300:
        values = rng.integers(levels, size=(count, 2)).astype(float)[:, 0]
        np.testing.assert_array_equal(rising(values), values.argsort(kind="stable"))
