import pytest

from mopso.parts.scans import pop


@pytest.mark.parametrize("places", [[0], [63], [0, 63], [5, 52, 53, 62], range(64)])
def test_pop_gives_the_set_bits_in_order(places):
    bits, found = sum(-(2**63) if place == 63 else 2**place for place in places), []
    while bits:
        place, bits = pop(bits)
        found.append(place)
    assert found == list(places)
