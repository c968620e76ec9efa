import numpy as np
import pytest

from geoplan.radio import capacity
from geoplan.radio.metrics import measure
from tests import scenes


@pytest.mark.parametrize("users", [5, 30, 200])
def test_expected_capacity_matches_a_monte_carlo_of_poisson_users(users):
    rng, pixels = np.random.default_rng(users), scenes.disc(1500)
    field = scenes.field_of(scenes.mixed_cells(rng, 1500), pixels)
    demand = scenes.hot_spots(rng, pixels, users)
    slot, efficiency = field.service.slot.ravel(), field.service.efficiency.ravel()
    share = demand.users.ravel() / demand.users.sum(dtype=float)

    drawn_mbps = []
    for n in rng.poisson(users, 3000):
        at = rng.choice(len(share), n, p=share / share.sum(dtype=float))
        sharing = np.bincount(slot[at], minlength=20)[slot[at]]
        drawn_mbps.append((field.data_mhz[slot[at]] * efficiency[at] / sharing).sum())
    network = measure(field, demand, pixels, np.ones(20, bool))[0]
    print(f"expected / drawn: {network.capacity_mbps / np.mean(drawn_mbps):.4f}")
    assert network.capacity_mbps == pytest.approx(np.mean(drawn_mbps), rel=0.03)


def test_an_overloaded_cell_carries_what_fits():
    # 36 users at 1 bit/s/Hz and 0.5 Mbit/s ask for 18 MHz.
    sums, data_mhz = np.full((2, 3), 36.0), np.array([9.0, 36.0])
    assert capacity.load(sums, data_mhz, 0.5).tolist() == [2, 0.5]
    assert capacity.served_mbps(sums, data_mhz, 0.5).tolist() == [9, 18]


def test_users_beyond_the_resource_blocks_get_none():
    efficiency = np.r_[np.ones(50), np.full(10, 6.0)]
    found_mbps = capacity.whole_block_capacity_mbps(np.zeros(60, int), efficiency, np.array([9.0]))
    assert found_mbps == pytest.approx(9)
