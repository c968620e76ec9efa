"""The network of Kuang, Yu and Utschick, section 4.1: three sectors with four picos each."""

import numpy as np

from geoplan.model.arrays import Floats, Ints
from geoplan.model.units import from_db
from geoplan.planning.coordination.cluster import Cluster
from geoplan.propagation.antenna import antenna_loss_db

#: Of a sector's hexagon, where three-sector sites are 500 m apart.
SIDE_M = 500 / 3
_AZIMUTHS_DEG = np.array([0.0, 120.0, 240.0])


def kuang_town(
    seed: int, *, n_nodes: int = 50, rate_mbps: float = 1, n_picos: int = 12, side_m: float = SIDE_M
) -> Cluster:
    """Return the scene, with the usual 3GPP values for the radio table that the paper omits."""
    rng = np.random.default_rng(seed)
    picos_m = _in_sectors(rng, np.arange(n_picos) % 3, side_m, 75)
    nodes_m = _in_sectors(rng, rng.integers(0, 3, n_nodes), side_m, 35)
    is_pico = np.arange(3 + n_picos) >= 3
    east_m, north_m = (nodes_m - np.vstack([np.zeros((3, 2)), picos_m])[:, None]).transpose(2, 0, 1)
    distance_km = np.hypot(east_m, north_m) / 1000
    # The sectors share a mast, and so their shadowing.
    macro_db = 46 + 15 - 128.1 - 37.6 * np.log10(distance_km[:3]) + rng.normal(0, 8, n_nodes)
    for n, azimuth_deg in enumerate(_AZIMUTHS_DEG):
        offsets_m = east_m[n].copy(), north_m[n].copy()
        macro_db[n] -= antenna_loss_db(*offsets_m, np.full(n_nodes, azimuth_deg))
    pico_db = 30 + 5 - 140.7 - 36.7 * np.log10(np.maximum(distance_km[3:], 0.01))
    pico_db += rng.normal(0, 10, pico_db.shape)
    indoor_db, noise_dbm = 20, -174 + 70 + 9
    return Cluster(
        snr=from_db(np.vstack([macro_db, pico_db]) - indoor_db - noise_dbm),
        carrier=np.zeros(len(is_pico), np.int64),
        data_mhz=np.full(len(is_pico), 10.0),
        can_mute=np.ones(len(is_pico), np.bool_),
        max_load=np.ones(len(is_pico)),
        static_w=np.where(is_pico, 19.0, 439.0),
        dynamic_w=np.where(is_pico, 19.0, 0.0),
        units=np.eye(len(is_pico), dtype=np.bool_),
        demand_mbps=np.full(n_nodes, float(rate_mbps)),
    )


def _in_sectors(rng: np.random.Generator, sectors: Ints, side_m: float, clear_m: float) -> Floats:
    """Return a random place in each sector's hexagon, clear of the mast at its corner."""
    places_m = []
    for azimuth in np.radians(_AZIMUTHS_DEG[sectors]):
        while True:
            across_m, along_m = rng.uniform(-1, 1, 2) * side_m * [np.sqrt(3) / 2, 1]
            is_inside = abs(along_m) <= side_m - abs(across_m) / np.sqrt(3)
            if is_inside and np.hypot(across_m, along_m + side_m) >= clear_m:
                break
        place = (along_m + side_m + 1j * across_m) * np.exp(1j * azimuth)
        places_m.append([place.imag, place.real])
    return np.array(places_m).reshape(-1, 2)
