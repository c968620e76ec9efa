import numpy as np
import pytest

from geoplan.propagation import pathloss
from tests.scenes import cells_at


def loss_db(law, distance_km):
    return float((law.at_1_km_db + law.per_decade_db * np.log10(distance_km))[0])


@pytest.mark.parametrize(
    ("environment", "expected_db"), [("urban", 146.80), ("metropolitan", 149.84)]
)
def test_cost231_hata_by_hand(environment, expected_db):
    # 46.3 + 110.354 - 20.414 + 10.604, less 0.043 in a medium city or plus 3.001 in a centre.
    cells = cells_at([0], [0], height_m=30)
    law = pathloss.cost231_hata(cells, user_height_m=1.5, environment=environment)
    assert loss_db(law, 2) == pytest.approx(expected_db, abs=0.01)


def test_a_law_used_out_of_its_range_is_pointed_out():
    assert pathloss.misuses("cost231-hata", cells_at([0], [0])) == []
    (warning,) = pathloss.misuses("cost231-hata", cells_at([0], [0], frequency_mhz=900))
    assert "900 MHz" in warning


def test_cost231_hata_matches_the_value_in_the_ns3_test_suite():
    cells = cells_at([0], [0], height_m=30, frequency_mhz=2114)
    law = pathloss.cost231_hata(cells, user_height_m=1, environment="urban")
    assert loss_db(law, 2) == pytest.approx(150.64, abs=0.01)
